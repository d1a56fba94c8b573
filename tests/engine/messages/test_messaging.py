"""Messages, combiners, aggregators and halting, against plain Python."""

import functools
import math
from collections import Counter
from typing import NamedTuple

import networkx as nx
import numpy as np
import pytest
from graphs import cases, column
from hypothesis import given
from hypothesis import strategies as st

import pregel
from pregel import Aggregator, Either, Max, Min, Sum, VertexId, VertexProgram

MODES = pytest.mark.parametrize("mode", ["compiled", "python"])


class Distances(VertexProgram):
    source: VertexId

    class State:
        distance: float = math.inf

    message = float
    combiner = Min
    weighted = True

    def compute(self, v, messages):
        best = 0.0 if v.superstep == 0 and v.id == self.source else math.inf
        for offer in messages:
            best = min(best, offer)
        if best < v.state.distance:
            v.state.distance = best
            for edge in v.edges:
                edge.send(best + edge.weight)
        v.vote_to_halt()


class Rank(VertexProgram):
    damping: float = 0.85

    class State:
        rank: float = 0.0

    message = float
    combiner = Sum
    stranded = Aggregator(float, Sum)
    change = Aggregator(float, Sum)

    def compute(self, v, messages):
        rank = 1 / v.num_vertices
        if v.superstep > 0:
            arriving = sum(messages) + self.stranded.value / v.num_vertices
            rank = (1 - self.damping) / v.num_vertices + self.damping * arriving
        self.change.add(abs(rank - v.state.rank))
        v.state.rank = rank
        if v.out_degree > 0:
            v.send_to_neighbors(rank / v.out_degree)
        else:
            self.stranded.add(rank)

    def master(self, run):
        if self.change.value < 1e-12:
            run.halt()


@given(cases(min_vertices=1))
def test_the_distances_example(case):
    lengths = nx.single_source_dijkstra_path_length(case.networkx(), case.vertices[0])
    expected = {id: lengths.get(id, math.inf) for id in case.vertices}
    assert column(case.run(Distances(source=case.vertices[0])), "distance") == expected


@given(cases())
def test_the_rank_example(case):
    expected = nx.pagerank(case.networkx(), alpha=0.5, weight=None, tol=1e-14, max_iter=1000)
    assert column(case.run(Rank(damping=0.5)), "rank") == pytest.approx(expected, rel=1e-9)


class Note(NamedTuple):
    count: int
    weight: float = 0.5
    flag: bool = False


def merge_notes(first, second):
    return Note(first.count + second.count, max(first.weight, second.weight), first.flag or second.flag)


class EveryWay(VertexProgram):
    """A share of the vertices send in every way there is, so that both pushing and pulling are used."""

    one_in: int
    everyone: list[VertexId]

    class State:
        count: int = 0
        weight: float = 0.0
        flag: bool = False
        received: int = 0

    message = Note
    weighted = True

    def compute(self, v, messages):
        if v.superstep == 0 and v.id in self.everyone[:: self.one_in]:
            v.send_to_neighbors(Note(1))
            v.send_to_neighbors(Note(100, flag=True))
            for edge in v.edges:
                edge.send((10**4, edge.weight, False))
            for back in v.in_edges:
                back.send(Note(10**6, back.weight))
            for id in self.everyone[:3]:
                v.send(id, Note(10**8))
        for note in messages:
            v.state.count += note.count
            v.state.weight = max(v.state.weight, note.weight)
            v.state.flag |= note.flag
        v.state.received = len(messages)
        v.vote_to_halt()


class EveryWayCombined(EveryWay):
    combiner = merge_notes


@given(cases(min_vertices=1), st.sampled_from([EveryWay, EveryWayCombined]), st.sampled_from([1, 2, 100]))
def test_every_way_of_sending(case, program, one_in):
    graph, inboxes = case.networkx().to_directed(), {id: [] for id in case.vertices}
    for sender in case.vertices[::one_in]:
        for _, target, weight in graph.out_edges(sender, data="weight"):
            inboxes[target] += [Note(1), Note(100, flag=True), Note(10**4, weight)]
        for source, _, weight in graph.in_edges(sender, data="weight"):
            inboxes[source].append(Note(10**6, weight))
        for id in case.vertices[:3]:
            inboxes[id].append(Note(10**8))
    result = case.run(program(one_in=one_in, everyone=case.vertices))
    merged = {id: functools.reduce(merge_notes, notes, Note(0, 0.0)) for id, notes in inboxes.items()}
    for field in Note._fields:
        assert column(result, field) == {id: getattr(note, field) for id, note in merged.items()}
    most = 1 if program.combiner else math.inf
    assert column(result, "received") == {id: min(len(notes), most) for id, notes in inboxes.items()}
    assert result.report["messages"] == sum(map(len, inboxes.values()))


class Pair(NamedTuple):
    first: int
    second: float


@pytest.mark.parametrize(("combiner", "expected"), [(Sum, (6, 9.0)), (Min, (0, 3.0)), (Max, (2, 2.5)), (min, (0, 3.0))])
def test_built_in_combiners_on_records(combiner, expected):
    class Gather(VertexProgram):
        class State:
            first: int = 0
            second: float = 0.0

        message = Pair

        def compute(self, v, messages):
            if v.superstep == 0:
                v.send_to_neighbors(Pair(v.id % 3, v.id / 2))
            for pair in messages:
                v.state.first, v.state.second = pair
            v.vote_to_halt()

    Gather.combiner = combiner
    edges = [(id, 0) for id in (1, 2, 4, 5, 6)] + [(0, 9)]
    result = pregel.run(Gather(), edges, simulate=3, mode="python")
    assert (result["first"][0], result["second"][0]) == expected


@pytest.mark.parametrize(
    ("combiner", "values"),
    [
        (Sum, [-0.0, -0.0, 1.5]),
        (Sum, [-7, 0, 2**40]),
        (Min, [2**63 - 1, 2**63 - 2, 5]),
        (Max, [-(2**63), 1 - 2**63, -5]),
        (Min, [math.inf, 1e308, 5.0]),
        (Max, [-math.inf, -1e308, -5.0]),
        (Min, [True, True, False]),
        (Max, [False, False, True]),
    ],
)
def test_a_silent_neighbour_adds_nothing_to_what_is_pulled(combiner, values):
    kind = type(values[0])

    class SomeShout(VertexProgram):
        said: list[kind]

        class State:
            heard: kind | None = None

        message = kind

        def compute(self, v, messages):
            if v.superstep == 0:
                v.send_to_neighbors(self.said[2])  # so that the silent have something stale in their cells
            elif v.superstep == 1 and v.id % 3 < 2:
                v.send_to_neighbors(self.said[v.id % 3])
            elif v.superstep == 2:
                for message in messages:
                    v.state.heard = message
            if v.superstep > 0:
                v.vote_to_halt()

    SomeShout.combiner = combiner
    graph, fold = nx.gnm_random_graph(90, 300, seed=1, directed=True), {Sum: sum, Min: min, Max: max}[combiner]
    inboxes = {id: [values[source % 3] for source in graph.pred[id] if source % 3 < 2] for id in graph}
    start = {"start": -0.0} if (combiner, kind) == (Sum, float) else {}
    expected = {id: repr(fold(inbox, **start) if inbox else None) for id, inbox in inboxes.items()}
    for ranks in (1, 3):
        heard = column(pregel.run(SomeShout(said=values), graph, simulate=ranks), "heard")
        assert {id: repr(value) for id, value in heard.items()} == expected


class ByNeighbourId(VertexProgram):
    class State:
        total: int = 0

    message = int

    def compute(self, v, messages):
        if v.superstep == 0:
            previous = v.id
            for neighbour in v.neighbors:
                v.send(neighbour, 1)
                v.send(previous, 100)
                previous = neighbour
            for back in v.in_edges:
                v.send(back.source, 10_000)
        v.state.total = sum(messages)
        v.vote_to_halt()


@given(cases())
def test_a_send_goes_to_its_id_whichever_neighbour_was_read_last(case):
    graph, expected = case.networkx().to_directed(), dict.fromkeys(case.vertices, 0)
    for id in graph:
        expected[id] += graph.in_degree(id) + 10_000 * graph.out_degree(id)
        for previous in [id, *sorted(graph[id])][:-1]:
            expected[previous] += 100
    assert column(case.run(ByNeighbourId), "total") == expected


@pytest.mark.parametrize("settings", [{"threads": 1}, {"threads": 3}, {"simulate": 2, "threads": 2}])
def test_messages_that_outgrow_their_buffers_many_times(settings):
    edges = np.unique(np.random.default_rng(1).integers(0, 5000, (300_000, 2)), axis=0)
    out, into = (np.bincount(ends) for ends in edges.T)
    expected = 101 * into + 10_000 * out + 100
    np.subtract.at(expected, edges[np.cumsum(out) - 1, 1], 100)  # each vertex's last neighbour is never `previous`
    assert pregel.run(ByNeighbourId, edges, **settings)["total"].tolist() == expected.tolist()


class Lists(NamedTuple):
    sender: VertexId
    neighbors: list[VertexId]
    weights: list[float]


class SharedNeighbors(VertexProgram):
    class State:
        shared: int = 0
        weight: float = 0.0

    message = Lists
    weighted = True

    def compute(self, v, messages):
        if v.superstep == 0:
            lists = Lists(v.id, v.neighbors, [edge.weight for edge in v.edges])
            v.send_to_neighbors(lists)
            for back in v.in_edges:
                back.send(lists)
        for received in messages:
            v.state.weight += received.weights.sum()
            for id in received.neighbors:
                v.state.shared += id in v.neighbors
        v.vote_to_halt()


@given(cases())
def test_array_messages(case):
    graph, result = case.networkx().to_directed(), case.run(SharedNeighbors())
    senders = {id: [*graph.pred[id], *graph.succ[id]] for id in graph}
    shared = {id: sum(len(set(graph[id]) & set(graph[other])) for other in senders[id]) for id in graph}
    assert column(result, "shared") == shared
    weights = {id: sum(graph.out_degree(other, "weight") for other in senders[id]) for id in graph}
    assert column(result, "weight") == weights


class Gossip(VertexProgram):
    class State:
        known: int = 0
        _seen: set = set()

    message = object

    @staticmethod
    def combiner(first, second):
        return {"ids": first["ids"] | second["ids"], "tag": first["tag"]}

    def compute(self, v, messages):
        assert len(messages) <= 1 and all(message["tag"] == ("é", b"\0", None, 2**70) for message in messages)
        news = {v.id}.union(*(message["ids"] for message in messages)) - v.state._seen
        if news:
            v.state._seen |= news
            v.state.known = len(v.state._seen)
            v.send_to_neighbors({"ids": news, "tag": ("é", b"\0", None, 2**70)})
        v.vote_to_halt()


@given(cases())
def test_object_messages(case):
    graph = case.networkx()
    assert column(case.run(Gossip()), "known") == {id: len(nx.ancestors(graph, id) | {id}) for id in graph}


class Star(VertexProgram):
    way: str
    message = float
    combiner = Sum

    def compute(self, v, messages):
        if v.superstep == 0 and self.way == "shout" and v.id == 0:
            v.send_to_neighbors(1.0)
        if v.superstep == 0 and self.way == "converge" and v.id > 0:
            v.send(0, 1.0)
            v.send(1, 1.0)
        v.vote_to_halt()


class StarOfArrays(VertexProgram):
    message = list[int]

    def compute(self, v, messages):
        if v.superstep == 0 and v.id == 0:
            for edge in v.edges:
                edge.send(np.arange(500))
        v.vote_to_halt()


def bytes_in_first_superstep(program, leaves):
    report = pregel.run(program, [(0, leaf) for leaf in range(1, leaves + 1)], simulate=3, mode="python").report
    return report["steps"][0]["bytes"]


@pytest.mark.parametrize("way", ["shout", "converge"])
def test_traffic_does_not_grow_with_the_neighbours(way):
    assert bytes_in_first_superstep(Star(way=way), 2000) == bytes_in_first_superstep(Star(way=way), 20)


def test_an_array_crosses_to_each_rank_once():
    assert 2 * 500 * 8 < bytes_in_first_superstep(StarOfArrays(), 100) < 4 * 500 * 8


class Census(VertexProgram):
    class State:
        seen: int = 0
        runs: int = 0

    total = Aggregator(int, Sum)
    least = Aggregator(Pair, Min)
    odd = Aggregator(bool, Max)
    product = Aggregator(int, lambda first, second: first * second % 1009, empty=-1)
    unused = Aggregator(float, Min)
    scale = 1
    table = [0]
    label = "first"

    def compute(self, v, messages):
        v.state.runs += 1
        v.state.seen = self.total.value * self.scale + self.table[-1] + (self.label == "second")
        if v.superstep == 0:
            self.total.add(v.out_degree)
            self.least.add((-v.out_degree, 0.5))
            self.odd.add(v.out_degree % 2 == 1)
            self.product.add(v.out_degree + 1)
        if v.out_degree == 0:
            v.retire()
        v.vote_to_halt()

    def master(self, run):
        if run.superstep == 0:
            self.first = [self.total.value, self.least.value, self.odd.value, self.product.value, self.unused.value]
            self.scale, self.label = 2.0, "second"  # another type, and another constant
            self.table.append(7)
            run.wake_all()

    def after_supersteps(self, share):
        return {"first": repr(self.first), "last": self.product.value}


@given(cases(min_vertices=1))
def test_aggregators_and_values_from_master(case):
    degrees = dict(case.networkx().to_directed().out_degree)
    result = case.run(Census())
    total, product = sum(degrees.values()), math.prod(degree + 1 for degree in degrees.values()) % 1009
    first = [total, Pair(-max(degrees.values()), 0.5), any(d % 2 for d in degrees.values()), product, math.inf]
    assert result.summary == {"first": repr(first), "last": -1}
    assert column(result, "runs") == {id: 2 if degree else 1 for id, degree in degrees.items()}
    assert column(result, "seen") == {id: 2 * total + 8 if degree else 0 for id, degree in degrees.items()}
    assert Census.table == [0]


class Drawing(VertexProgram):
    dice = np.random.default_rng(1)
    counts = np.zeros(1)

    def compute(self, v, messages):
        v.vote_to_halt()

    def master(self, run):
        self.counts += self.dice.random()

    def after_supersteps(self, share):
        return {"counts": share.allgather(self.counts[0])}


def test_what_master_changes_is_private_to_a_rank_and_a_run():
    for _ in range(2):
        result = pregel.run(Drawing(), [(1, 2)], simulate=2, mode="python")
        assert result.summary["counts"] == [np.random.default_rng(1).random()] * 2


class Relay(VertexProgram):
    class State:
        runs: int = 0

    message = bool
    combiner = Either

    def compute(self, v, messages):
        v.state.runs += 1
        if messages or v.id == 0:
            v.send_to_neighbors(True)
        v.vote_to_halt()


@MODES
def test_only_messages_wake_a_vertex(mode):
    result = pregel.run(Relay(), [(0, 1), (1, 2), (3, 2)], simulate=2, mode=mode)
    assert result["runs"].tolist() == [1, 2, 2, 1]
    assert [(step["active"], step["messages"]) for step in result.report["steps"]] == [(4, 1), (1, 1), (1, 0)]


def test_a_superstep_limit_says_so():
    with pytest.warns(UserWarning, match="limit of 5 supersteps"):
        result = pregel.run(Relay(), [(0, 1), (1, 0)], max_supersteps=5)
    assert result.report["supersteps"] == result.summary["stopped_at_superstep_limit"] == 5


def test_a_program_that_never_halts_is_stopped(monkeypatch):
    monkeypatch.setattr("pregel.engine.run.chain.DEFAULT_LIMIT", 100)
    with pytest.raises(pregel.ProgramError, match="has not halted after 120 supersteps"):
        pregel.run(Relay(), [(0, 1), (1, 0)], simulate=2)


class Dice(VertexProgram):
    class State:
        first: float = 0.0
        second: float = 0.0
        later: float = 0.0

    def compute(self, v, messages):
        if v.superstep == 0:
            v.state.first, v.state.second = v.random(), v.random()
        else:
            v.state.later = v.random()
            v.vote_to_halt()


def test_random_streams_are_uniform_independent_and_the_same_everywhere():
    from scipy import stats

    edges = [(id, -id - 1) for id in range(1500)]
    draws = np.array([pregel.run(Dice(), edges, threads=2, chunk=16)[name] for name in ("first", "second", "later")])
    assert max(Counter(draws.ravel().tolist()).values()) == 1
    assert stats.kstest(draws.ravel(), "uniform").pvalue > 0.01
    assert np.abs(np.corrcoef([*draws[:, 1:], draws[0, :-1]]) - np.eye(4)).max() < 0.07
    assert np.array_equal(pregel.run(Dice(), edges, simulate=3, mode="python")["later"], draws[2])
    assert not np.any(pregel.run(Dice(), edges, seed=1)["later"] == draws[2])
