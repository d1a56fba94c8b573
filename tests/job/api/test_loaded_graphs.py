"""Whatever has run on a loaded graph, the next run gives what it gives on a graph that was just loaded."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import pytest
from graphs import rows
from pregel.algorithms.pagerank import PageRank

import pregel
from pregel import Min, PregelError, ProgramError, VertexId, VertexProgram
from pregel.graph import partition as graph_share

pytestmark = pytest.mark.filterwarnings("ignore:Skipped")


class Listing(VertexProgram):
    """Emits every edge as its view of the graph has it."""

    undirected: bool = False
    ignore_loops: bool = False
    merge_repeats: bool = False
    weighted: bool = False
    repeated_weights: str = "min"

    class Row(NamedTuple):
        id: VertexId
        other: VertexId
        kind: int
        weight: float

    def compute(self, v, messages):
        for edge in v.edges:
            v.emit((v.id, edge.target, edge.outgoing + 2 * edge.incoming, edge.weight))
        for edge in v.in_edges:
            v.emit((v.id, edge.source, -1, edge.weight))
        v.vote_to_halt()


class Editing(Listing):
    fails: bool = False

    def compute(self, v, messages):
        if v.superstep == 0 and v.neighbors:
            v.add_edge(v.neighbors[-1], v.id, 9.0)
            if v.out_degree > 2:
                v.remove_vertex(v.neighbors[0])
        elif v.superstep == 1 and v.edges:
            v.edges[0].remove()
        elif v.superstep == 2:
            if self.fails:
                raise ValueError("as asked")
            super().compute(v, messages)


def unlock(share, name):
    getattr(share, name).setflags(write=True)
    getattr(share, name)[:] = 0


def scatter(share, name):
    np.subtract.at(getattr(share, name), [0], 1)


@pregel.compiled
def overwrite_the_first(array):
    array.flat[0] = array[-1]


class Assigning(VertexProgram):
    array: str
    weighted = True

    def before_supersteps(self, share):
        getattr(share, self.array)[:] = 0


class Unlocking(Assigning):
    def before_supersteps(self, share):
        unlock(share, self.array)


class Scattering(Assigning):
    def before_supersteps(self, share):
        scatter(share, self.array)


class Flattening(Assigning):
    def before_supersteps(self, share):
        overwrite_the_first(getattr(share, self.array))


class Combining(Assigning):
    def before_supersteps(self, share):
        share.combine(share.ids, share.ids, -1, Min)


WRITERS = [
    *(
        kind(array=array)
        for kind in (Assigning, Unlocking, Scattering, Flattening)
        for array in ("ids", "offsets", "targets", "weights")
    ),
    Combining(array="ids"),
]
VIEWS = [
    dict(zip(("undirected", "ignore_loops", "merge_repeats", "weighted", "repeated_weights"), choice, strict=True))
    for choice in itertools.product(*[(False, True)] * 4, ("min", "max", "sum"))
]
# These are compiled, and so ask for leaner views than an interpreted program gets.
BUILT_INS = ["components", "bfs-components", "strong-components", "truss", ["cores", PageRank(weighted=True)]]


def outcome(program, graph):
    """All that a caller can see but the times. It then spoils what it was given, as a caller may."""
    try:
        result = pregel.run(program, graph, mode="compiled" if program in BUILT_INS else "python", threads=1)
    except PregelError as error:
        return str(error)
    facts = ("input", "vertices", "edges", "loops", "repeats", "supersteps", "messages", "summary", "warnings")
    seen = rows(result), repr([result.report[fact] for fact in facts]), repr(graph)
    result.report["input"].clear()
    for name in result:
        result[name][:] = result[name][::-1].copy()
    return seen


def random_input(random, folder):
    """Edges that may have loops, repeats and bad weights, and the keywords to load them with."""
    names = [range(9), [id << 40 for id in range(-4, 5)], [f"v{id}" for id in range(9)]][random.integers(3)]
    pairs = random.integers(8, size=(20, 2)).tolist()
    if random.integers(2):
        pairs = [pair for pair in pairs if pair[0] != pair[1]]
    if random.integers(2):
        pairs = list({frozenset(pair): pair for pair in pairs}.values())
    edges = [(names[source], names[target], float(random.integers(1, 9))) for source, target in pairs]
    edges += [(names[7], names[8], math.inf)] * int(random.integers(4) > 0)
    if random.integers(2):
        (folder / "edges.txt").write_text("".join(" ".join(map(str, edge)) + "\n" for edge in edges))
        edges = folder / "edges.txt"
    choices = {
        "directed": [True, False],
        "duplicates": ["merge", "keep"],
        "bad_lines": ["skip", "skip", "skip", "error"],
        "weighted": [None, None, None, True, False],
        "partitioner": ["hash", "range"],
        "simulate": [None, 2, 3],
    }
    keys = {key: values[random.integers(len(values))] for key, values in choices.items()}
    return edges, keys | ({"bad_lines": "skip"} if keys["weighted"] else {})


def random_program(random):
    view = VIEWS[random.integers(len(VIEWS))]
    others = [
        Editing(**view),
        Editing(**view, fails=True),
        *(each[random.integers(len(each))] for each in (WRITERS, BUILT_INS)),
    ]
    return others[random.integers(len(others))] if random.integers(2) else Listing(**view)


@pytest.mark.parametrize("seed", range(10))
def test_runs_in_any_order(seed, tmp_path):
    random = np.random.default_rng(seed)
    source, keys = random_input(random, tmp_path)
    graph = pregel.load(source, **keys)
    for _ in range(16):
        program = random_program(random)
        assert outcome(program, graph) == outcome(program, pregel.load(source, **keys))


def test_a_bad_weight_costs_only_the_weighted_runs_their_line():
    graph = pregel.load([(0, 1, 1.0), (1, 2, math.inf)], bad_lines="skip")
    for _ in range(2):
        assert rows(pregel.run("components", graph)) == [(0, 0), (1, 0), (2, 0)]
        with pytest.warns(UserWarning, match="Skipped 1 bad row"):
            assert rows(pregel.run("sssp", graph, source=0)) == [(0, 0.0), (1, 1.0)]
        assert graph.num_vertices == 3


def test_a_checkpoint_resumes_after_weights_were_read(tmp_path):
    graph = pregel.load([(0, 1, 2.0), (1, 2, 3.0)])
    options = {"source": 0, "mode": "python", "checkpoint": {"dir": tmp_path, "every": 2}}
    pregel.run("bfs", graph, **options)
    pregel.run("sssp", graph, source=0, mode="python")
    assert pregel.run("bfs", graph, resume=True, **options).report["resumed_from"] == 2


@pytest.mark.parametrize("writer", WRITERS, ids=lambda writer: f"{type(writer).__name__}-{writer.array}")
def test_a_hook_cannot_write_to_the_graph(writer):
    graph = pregel.load([(1, 2, 3.0), (2, 3, 4.0)], weighted=True)
    with pytest.raises(ProgramError, match="read-only|WRITEABLE"):
        pregel.run(writer, graph, mode="python")
    expected = [(1, 2, 1, 3.0), (2, 1, -1, 3.0), (2, 3, 1, 4.0), (3, 2, -1, 4.0)]
    assert rows(pregel.run(Listing(weighted=True), graph, mode="python")) == expected


def test_a_hook_may_scatter_into_its_own_arrays():
    class InDegrees(VertexProgram):
        class State:
            degree: int = 0

        def before_supersteps(self, share):
            np.add.at(share.state["degree"], share.targets, 1)

    assert rows(pregel.run(InDegrees, [(1, 2), (1, 3), (2, 3)])) == [(1, 0), (2, 1), (3, 2)]


def test_a_view_that_one_rank_failed_to_build_is_kept_by_none(monkeypatch):
    def failing(comm, *arguments, **options):
        built = build_view(comm, *arguments, **options)
        if comm.rank == 1:
            raise MemoryError
        return built

    graph, build_view = pregel.load([(1, 2), (3, 4)], simulate=2), graph_share.build_view
    with monkeypatch.context() as patch, pytest.raises((MemoryError, PregelError)):
        patch.setattr(graph_share, "build_view", failing)
        pregel.run("components", graph)
    assert rows(pregel.run("components", graph)) == [(1, 1), (2, 1), (3, 3), (4, 3)]
