"""Every field of LocalGraph against a model made of Python lists and dicts.

Run as a script under mpiexec, it does the same on real ranks.
"""

import itertools
import random
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pytest
from support import ROOT, run_command

from pregel.comm import simulate, single
from pregel.errors import PregelError
from pregel.graph.edge_list import EdgeBlock, EdgeList
from pregel.graph.ids.partitioners import HashPartitioner, Partitioner, RangePartitioner
from pregel.graph.local import INCOMING, OUTGOING, View
from pregel.graph.partition import distribute
from pregel.graph.reverse_edges import find_reverse_edges

RULES = {"min": min, "max": max, "sum": sum}
BOTH = OUTGOING | INCOMING
VIEWS = [View(*fields) for fields in itertools.product([0, 1], [0, 1], [None, *RULES], [0, 1], [0, 1], [0, 1])]


class OnLastRank(Partitioner):
    def owners(self, ids, ranks):
        return np.full(len(ids), ranks - 1)


class RoundRobin(Partitioner):
    def owners(self, ids, ranks):
        ids %= ranks
        return ids


@dataclass
class Case:
    edges: list  # source, target, weight; weights are small halves, so their sums are exact
    declared: list
    directed: bool
    keep: bool = False
    partitioner: Partitioner | None = None

    @property
    def vertices(self):
        return sorted({*self.declared, *(end for edge in self.edges for end in edge[:2])})

    def share(self, comm):
        """Deals the edges out unevenly, in blocks of either id type, with and without weights."""
        draw = random.Random(len(self.edges))
        cuts = [0, *sorted(draw.randint(0, len(self.edges)) for _ in range(3 * comm.size - 1)), len(self.edges)]
        blocks = [as_block(self.edges[start:end]) for start, end in itertools.pairwise(cuts)][comm.rank :: comm.size]
        declared = np.array(self.declared[comm.rank :: comm.size] + self.declared[:1], np.int64)
        return distribute(comm, EdgeList(blocks, self.directed, declared), self.partitioner, self.keep)


def as_block(edges):
    small = len(edges) % 2 and all(0 <= end < 2**32 for edge in edges for end in edge[:2])
    sources, targets = (np.array([edge[end] for edge in edges], np.uint32 if small else np.int64) for end in (0, 1))
    weights = np.array([edge[2] for edge in edges], float)
    for column in (sources, targets, weights):
        column.flags.writeable = False
    return EdgeBlock(sources, targets, None if np.all(weights == 1) else weights)


def random_case(seed):
    draw = random.Random(seed)
    count = draw.choice([1, 2, 5, 12, 40])
    start = draw.choice([0, 1, -7, 2**32 - 5, 2**32 - count, 2**63 - count, -(2**63)])
    pool = draw.choice(
        [
            list(range(start, start + count)),
            list(range(count)),
            [draw.randrange(2**32) for _ in range(count)],
            [-(2**63), 2**63 - 1, -1, *(draw.randrange(-(2**63), 2**63) for _ in range(count))],
        ]
    )
    popularity = [1 / (1 + place) for place in range(len(pool))]
    weights = draw.choice([[1], [1], [1, 1, 1, 1, 2], [-3, 0, 0.5, 1, 7]])
    edges = [(*draw.choices(pool, popularity, k=2), draw.choice(weights)) for _ in range(draw.choice([0, 3, 30, 200]))]
    if draw.random() < 0.3:
        edges = list({frozenset(edge[:2]): edge for edge in edges if edge[0] != edge[1]}.values())
    partitioner = draw.choice([None, None, HashPartitioner(seed), RangePartitioner(), OnLastRank(), RoundRobin()])
    return Case(edges, draw.choices(pool, k=draw.choice([0, 4])), draw.random() < 0.6, draw.random() < 0.3, partitioner)


def model_arcs(case, view):
    """Sorted (source, target, weight, flags), and whether they have weights."""
    symmetric = view.undirected or not case.directed
    pairs = {edge[:2] for edge in case.edges}
    found = defaultdict(list)
    for u, v, weight in case.edges:
        if u == v and not view.loops:
            continue
        both = u == v or not case.directed or (not symmetric and (v, u) in pairs)
        found[u, v].append((weight, BOTH if both else OUTGOING))
        if symmetric and u != v:
            found[v, u].append((weight, BOTH if both else INCOMING))
    weighted = view.weights is not None and any(edge[2] != 1 for edge in case.edges)
    if case.keep and not view.simple:
        arcs = [(*pair, *repeat) for pair, repeats in found.items() for repeat in repeats]
    else:
        arcs = []
        for pair, repeats in found.items():
            weights, flags = zip(*repeats, strict=True)
            arcs.append((*pair, RULES[view.weights or "min"](weights), sum(set(flags)) if BOTH not in flags else BOTH))
            weighted |= view.weights == "sum" and len(repeats) > 1
    return sorted((u, v, weight if weighted else 1, flags) for u, v, weight, flags in arcs), weighted


def rows_of(adjacency, count, *columns):
    assert (adjacency.offsets.dtype, adjacency.slots.dtype) == (np.int64, np.uint32)
    assert (len(adjacency.offsets), adjacency.offsets[0], adjacency.offsets[-1]) == (count + 1, 0, len(adjacency.slots))
    entries = list(zip(*(column.tolist() for column in columns), strict=True))
    return [entries[start:end] for start, end in itertools.pairwise(adjacency.offsets.tolist())]


def degree_class(degree):
    """In a graph whose small vertices all fit one block."""
    return degree if degree <= 8 else 5 + (degree - 1).bit_length()


def check_rank(case, view, graph, rank, owner, slot_on):
    """`owner` maps an id to its rank, and `slot_on[r]` maps an id to its slot on rank r."""
    arcs, weighted = model_arcs(case, view)
    out, into = defaultdict(list), defaultdict(list)
    for u, v, weight, flags in arcs:
        out[u].append((v, weight, flags if view.directions else 0))
        into[v].append((u, weight if view.in_weights or graph.symmetric else 1))
    ids, ranks = graph.ids.tolist(), len(slot_on)

    mine = [id for id in case.vertices if owner[id] == rank]
    owned = sorted(mine, key=lambda id: (-degree_class(len(out[id])), id))
    home = {id: slot_on[owner[id]][id] for id in case.vertices}
    sources = sorted({u for v in mine for u, _ in into[v]} - set(mine), key=lambda id: (owner[id], home[id]))
    others = {v for u in mine for v, _, _ in out[u]} - {*mine, *sources}
    assert graph.owned == len(mine)
    assert ids[: len(owned + sources)] == owned + sources
    assert sorted(ids[len(owned + sources) :]) == sorted(others)
    assert graph.ids[graph.by_id].tolist() == mine
    assert graph.owners.tolist() == [owner[id] for id in ids]
    assert graph.home_slots.tolist() == [home[id] for id in ids]
    assert graph.degrees.tolist() == [len(out[id]) for id in ids]
    assert graph.source_starts.tolist() == [len(mine) + sum(owner[id] < r for id in sources) for r in range(ranks + 1)]
    assert {column.dtype for column in (graph.by_id, graph.home_slots, graph.degrees)} == {np.dtype(np.uint32)}
    assert (graph.owners.dtype, graph.copy_ranks.dtype, graph.source_starts.dtype) == (np.int32, np.int32, np.int64)

    def edges_of(adjacency, *more):
        weights = np.ones(len(adjacency.slots)) if adjacency.weights is None else adjacency.weights
        return rows_of(adjacency, len(mine), graph.ids[adjacency.slots], weights, *more)

    assert graph.symmetric == bool(view.undirected or not case.directed) == (graph.incoming is graph.outgoing)
    assert (graph.outgoing.weights is not None) == weighted
    assert (graph.incoming.weights is not None) == bool(weighted and (view.in_weights or graph.symmetric))
    assert (graph.directions is not None) == bool(view.directions)
    flags = graph.directions if view.directions else np.zeros(len(graph.outgoing.slots))
    assert edges_of(graph.outgoing, flags) == [out[id] for id in owned]
    assert edges_of(graph.incoming) == [into[id] for id in owned]
    assert graph.fanout is graph.outgoing if ranks == 1 else graph.fanout.weights is None
    fanout = [sorted(row) for row in rows_of(graph.fanout, len(ids), graph.ids[graph.fanout.slots])]
    assert fanout == [[(v,) for v, _, _ in out[id] if owner[v] == rank] for id in ids]

    reached = [sorted({owner[v] for v, _, _ in out[id]} - {rank}) for id in owned]
    mirrors = [[(slot,) for slot in range(len(mine)) if r in reached[slot]] for r in range(ranks)]
    assert rows_of(graph.mirrors, ranks, graph.mirrors.slots) == mirrors
    copies = [[(r, slot_on[r][id]) for r in others] for id, others in zip(owned, reached, strict=True)]
    assert rows_of(graph.copies, len(mine), graph.copy_ranks, graph.copies.slots) == copies

    distinct = {edge[:2] if case.directed else frozenset(edge[:2]) for edge in case.edges}
    assert graph.total_vertices == len(case.vertices)
    assert graph.total_edges == len(case.edges if case.keep and not view.simple else distinct)
    assert graph.total_repeats == len(case.edges) - graph.total_edges
    assert graph.total_loops == sum(u == v for u, v, _ in case.edges)


def check_share(case, share, views):
    """Collective."""
    comm = share.comm
    owner = dict(zip(case.vertices, share.owners(np.array(case.vertices, np.int64)).tolist(), strict=True))
    assert share.owned_ids.tolist() == [id for id in case.vertices if owner[id] == comm.rank]
    assert share.total_vertices == len(case.vertices)
    for number, view in enumerate(views, 1):
        graph = share.view(view, last=number == len(views))
        slot_on = [{id: slot for slot, id in enumerate(ids)} for ids in comm.allgather(graph.ids)]
        check_rank(case, view, graph, comm.rank, owner, slot_on)


def check_seed(comm, seed):
    case = random_case(seed)
    check_share(case, case.share(comm), random.Random(seed).sample(VIEWS, 4))


@pytest.mark.parametrize("ranks", range(1, 8))
def test_random_graphs_match_the_model(ranks):
    for seed in range(1000 * ranks, 1000 * ranks + 120 // ranks):
        simulate(ranks, lambda comm, seed=seed: check_seed(comm, seed))


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_small_rounds_change_nothing(ranks):
    for seed in range(12):
        simulate(ranks, lambda comm, seed=seed: check_seed(comm, seed), round_bytes=(24, 200)[seed % 2])


@pytest.mark.parametrize("bits", [0, 2])
def test_small_buckets_change_nothing(monkeypatch, bits):
    monkeypatch.setattr("pregel.graph.building.bucket_sort._BUCKET_BITS", bits)
    for seed in range(40):
        simulate(1 + seed % 2, lambda comm, seed=seed: check_seed(comm, seed))


def test_random_graphs_match_the_model_on_real_ranks():
    finished = run_command("python", __file__, ranks=2, env={"PYTHONPATH": str(ROOT / "tests")})
    assert (finished.returncode, finished.stdout.split()) == (0, ["checked"]), finished.stderr


@pytest.mark.parametrize("seed", range(24))
def test_every_view_is_right_whatever_was_built_before(seed):
    case = random_case(seed)
    check_share(case, case.share(single()), random.Random(seed).sample(VIEWS, len(VIEWS)))


@pytest.mark.parametrize("spread", [1, 2**40])
def test_a_hub_among_more_vertices_than_the_first_tables_hold(spread):
    case = Case([(0, leaf * spread, 1) for leaf in range(5000, 0, -1)], [], directed=True)
    simulate(2, lambda comm: check_share(case, case.share(comm), [View(), View(undirected=True)]), round_bytes=2**15)


def test_views_that_come_to_the_same_thing_are_shared():
    share = Case([(1, 2, 1), (2, 3, 1)], [], directed=False).share(single())
    graph = share.view(View(), last=True)
    for view in (View(undirected=True), View(loops=False), View(weights="sum", in_weights=True), View(simple=True)):
        assert share.view(view) is graph
    with pytest.raises(PregelError, match="freed"):
        share.view(View(directions=True))


def test_the_blocks_are_consumed():
    edge_list = EdgeList([as_block([(1, 2, 1)]), as_block([])], directed=True)
    distribute(single(), edge_list)
    assert edge_list.blocks == []


def test_too_many_vertices_on_a_rank_is_a_clear_error(monkeypatch):
    monkeypatch.setattr("pregel.graph.building.numbering.MOST_SLOTS", 10)
    assert Case([], list(range(10)), directed=True).share(single()).total_vertices == 10
    with pytest.raises(PregelError, match="more than 10 vertices.*more ranks"):
        Case([], list(range(11)), directed=True).share(single())


@pytest.mark.parametrize("ranks", [1, 2, 3, 5])
def test_edits_apply_in_order(ranks):
    for seed in range(60 // ranks):
        case, draw = random_case(seed), random.Random(seed)
        pool = [*case.vertices, 77, -(2**50)]
        cut = draw.sample(case.edges, len(case.edges) // 8) + [(*draw.choices(pool, k=2), 1) for _ in range(3)]
        dropped, added = draw.choices(pool, k=draw.randrange(3)), draw.choices(pool, k=draw.randrange(3))
        joined = [(*draw.choices(pool, k=2), draw.choice([1, 1, 1, 4])) for _ in range(draw.randrange(4))]
        both_ways = draw.random() < 0.5

        gone = {(u, v) for u, v, _ in cut} | {(v, u) for u, v, _ in cut if both_ways or not case.directed}
        left = [edge for edge in case.edges if edge[:2] not in gone and not {*edge[:2]} & {*dropped}]
        after = Case(left + joined, [*set(case.vertices) - set(dropped), *added], case.directed, case.keep)
        requests = (cut, dropped, added, joined)
        views = [View(weights="min" if any(edge[2] != 1 for edge in after.edges) else None)]

        def work(comm, case=case, after=after, requests=requests, both_ways=both_ways, views=views):
            cut, dropped, added, joined = (items[comm.rank :: comm.size] for items in requests)
            share = case.share(comm)
            edited = share.edited(
                as_block(cut), np.array(dropped, np.int64), np.array(added, np.int64), as_block(joined), both_ways
            )
            assert np.all(share.owners(edited.owned_ids) == comm.rank)
            assert edited.digest() == after.share(comm).digest()
            check_share(after, edited, views)
            check_share(case, share, [View()])

        simulate(ranks, work)


@pytest.mark.parametrize("ranks", [1, 3])
def test_edge_list_gives_each_input_edge_once(ranks):
    for case in map(random_case, range(25)):
        lists = simulate(ranks, lambda comm, case=case: case.share(comm).edge_list())
        edges = [
            (u, v, 1 if block.weights is None else block.weights[place])
            for part in lists
            for block in part.blocks
            for place, (u, v) in enumerate(zip(block.sources.tolist(), block.targets.tolist(), strict=True))
        ]
        assert sorted(edges) == sorted(case.edges)
        assert sorted(id for part in lists for id in part.vertices.tolist()) == case.vertices
        assert {part.directed for part in lists} == {case.directed}


if __name__ == "__main__":
    from pregel.comm.launcher import connect

    everyone = connect()
    assert everyone.size == 2
    with everyone.together():
        for number in range(40):
            everyone.round_bytes = (100, 2**20)[number % 2]
            check_seed(everyone, number)
    if everyone.rank == 0:
        print("checked")


@pytest.mark.parametrize("seed", range(25))
def test_a_twin_is_the_same_edge_from_its_other_end(seed):
    def halves(comm):
        graph = random_case(seed).share(comm).view(View(undirected=True, simple=True))
        targets = graph.outgoing.slots
        sources = np.repeat(graph.ids[: graph.owned], np.diff(graph.outgoing.offsets))
        return list(
            zip(sources, graph.ids[targets], graph.owners[targets], find_reverse_edges(comm, graph), strict=True)
        )

    on_rank = simulate(1 + seed % 5, halves)
    for source, target, rank, twin in itertools.chain(*on_rank):
        assert on_rank[rank][twin][:2] == (target, source)
