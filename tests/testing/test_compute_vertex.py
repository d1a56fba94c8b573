"""compute_vertex: what one hand-made vertex sees and does."""

import math
from typing import NamedTuple

import pytest
from pregel.algorithms.bfs import Bfs
from pregel.algorithms.bfs_components import BfsComponents, Report, Upcast
from pregel.algorithms.sssp import ShortestPaths
from pregel.algorithms.truss import Truss
from support import run_command

import pregel
from pregel import Aggregator, InputError, Max, Min, Sum, VertexId, VertexProgram
from pregel.testing import compute_vertex


def program(compute, **declarations):
    return type(
        "Program", (VertexProgram,), {"compute": lambda self, v, messages: compute(v, messages), **declarations}
    )


def test_state_and_weighted_sends():
    paths = ShortestPaths(source=0)
    paths.horizon = math.inf
    effects = compute_vertex(paths, 5, state={"distance": 9}, edges={7: 0.5, 6: 2}, messages=[4, 3.0], superstep=2)
    assert (effects.state.distance, effects.sent) == (3.0, {6: [5.0], 7: [3.5]})
    assert (effects.halted, effects.retired, effects.aggregated) == (True, False, {})
    assert compute_vertex(paths, 5, state=effects.state, edges=[6], messages=[3.5], superstep=3).sent == {}


def test_staying_awake_retiring_and_no_value():
    waiting = compute_vertex(ShortestPaths(source=0), 5, messages=[3.0], superstep=1)
    assert (waiting.halted, waiting.aggregated) == (False, {"nearest_waiting": 3.0})
    assert compute_vertex(Bfs(source=1), 2).state.depth is None
    source = compute_vertex(Bfs(source=1), 1, edges=[3, 2])
    assert (source.halted, source.retired, source.sent) == (True, True, {2: [True], 3: [True]})


def test_records_are_combined_and_sent_to_any_id():
    state = {"parent": 40, "size": 1, "_unheard": 2}
    effects = compute_vertex(Upcast, 5, state=state, messages=[(-1, 3), Report(-1, 4)], superstep=3)
    assert effects.sent == {40: [Report(children=-1, descendants=8)]}


class Pair(NamedTuple):
    count: int
    weight: float


def test_aggregators_are_read_and_added_to():
    class Tallies(VertexProgram):
        class State:
            seen: float = 0.0

        both = Aggregator(Pair, Sum)
        least = Aggregator(int, Min, empty=-1)
        most = Aggregator(float, Max)

        def compute(self, v, messages):
            v.state.seen = self.most.value + self.least.value + v.num_vertices
            for id in v.neighbors:
                self.both.add((1, id / 2))
                self.most.add(id)

    effects = compute_vertex(Tallies, edges=[1, 4], aggregates={"most": 0.5}, num_vertices=100)
    assert (effects.state.seen, effects.aggregated) == (99.5, {"both": Pair(2, 2.5), "most": 4.0})
    assert compute_vertex(Tallies, edges=[1], in_edges=[1, 2], aggregates={"most": 1}).state.seen == 3


def test_arrays_and_objects():
    def relay(v, messages):
        v.send_to_neighbors([sum(message) for message in messages])
        v.send(9, messages[0])

    effects = compute_vertex(program(relay, message=list[int]), edges=[1, 2], messages=[[1, 2], [], [5]])
    assert effects.sent == {1: [[3, 0, 5]], 2: [[3, 0, 5]], 9: [[1, 2]]}
    union = program(lambda v, messages: v.send(1, {"all": messages}), message=object, combiner=lambda a, b: a | b)
    assert compute_vertex(union, messages=[{"a"}, {"b"}]).sent == {1: [{"all": [{"a", "b"}]}]}


def test_edge_state_messages_removals_rows_and_intersections():
    truss = Truss()
    truss.level = 1
    effects = compute_vertex(
        truss,
        5,
        edges=[3, 8, 9],
        degrees={3: 7, 8: 1},
        edge_state={3: {"_support": 2}, 8: {"_support": 2}, 9: {"_support": 4}},
        edge_messages={3: -1, 8: -1, 9: -2},
        superstep=4,
    )
    assert {end: (state.trussness, state._support) for end, state in effects.edge_state.items()} == {
        3: (3, 1),
        8: (3, 1),
        9: (0, 2),
    }
    assert (effects.removed_edges, effects.rows, effects.intersected) == ([(5, 3), (5, 8)], [(3, 5, 3)], [3])


def test_notifying_and_editing():
    def edit(v, messages):
        v.edges[1].notify(2)
        v.edges[1].notify(3)
        v.add_vertex(10)
        v.remove_vertex(11)
        v.add_edge(v.id, 12, 0.25)
        v.remove_edge(13, 14)

    effects = compute_vertex(program(edit, undirected=True, edge_message=int, edge_combiner=Sum), 1, edges=[2, 3])
    assert (effects.notified, effects.added_vertices, effects.removed_vertices) == ({3: 5}, [10], [11])
    assert (effects.added_edges, effects.removed_edges) == ([(1, 12, 0.25)], [(13, 14)])


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize(
    "declarations",
    [
        {},
        {"weighted": True},
        {"weighted": True, "undirected": True, "repeated_weights": "sum"},
        {"weighted": True, "undirected": True, "ignore_loops": True, "repeated_weights": "max"},
    ],
)
def test_it_sees_what_a_real_run_shows(declarations, directed):
    seen = []

    def look(v, messages):
        v.vote_to_halt()
        if v.id == 5:
            edges = [(edge.target, edge.weight) for edge in v.edges]
            ways = [(edge.outgoing, edge.incoming) for edge in v.edges if declarations.get("undirected")]
            in_edges = [(edge.source, edge.weight) for edge in v.in_edges]
            seen.append((edges, ways, in_edges, v.in_degree, v.num_vertices, v.directed, v.random(), v.random()))

    leaving, arriving = [(9, 2.0), (-3, 1.5), (9, 4.0), (5, 7.0)], [(9, 0.5), (6, 3.0)]
    graph = [(5, *edge) for edge in leaving] + [(source, 5, weight) for source, weight in arriving]
    looker = program(look, **declarations)
    pregel.run(looker, graph, directed=directed, mode="python", seed=11)
    compute_vertex(looker, 5, edges=leaving, in_edges=arriving, directed=directed, seed=11)
    assert len(seen) == 2 and seen[0] == seen[1]


class Counted:
    count: int = 0


@pytest.mark.parametrize(
    ("compute", "error", "text"),
    [
        (lambda v, _: setattr(v.state, "count", 0.5), ValueError, "0.5 does not fit State.count"),
        (lambda v, _: setattr(v.state, "cuont", 1), AttributeError, "Did you mean 'count'"),
        (lambda v, _: v.send_to_neighbors(2**63), ValueError, "does not fit the message"),
        (lambda v, _: v.emit((1,)), TypeError, "declares no Row"),
        (lambda v, _: v.edges[1], IndexError, "out of range"),
    ],
)
def test_the_checks_of_a_real_run_apply(compute, error, text):
    with pytest.raises(error, match=text):
        compute_vertex(program(compute, State=Counted, message=int), edges=[1])


def test_the_users_exception_comes_through_with_its_frame():
    def divide(v, messages):
        return 1 / v.out_degree

    with pytest.raises(ZeroDivisionError) as caught:
        compute_vertex(program(divide))
    assert caught.traceback[-1].name == "divide"


@pytest.mark.parametrize(
    ("arguments", "error", "text"),
    [
        ({"state": {"dept": 1}}, AttributeError, "Did you mean 'depth'"),
        ({"messages": [3]}, ValueError, "does not fit the message"),
        ({"id": "oslo"}, InputError, "must be an integer"),
        ({"edges": ["ab"]}, InputError, "an id in edges is 'ab'"),
        ({"aggregates": {"total": 1}}, InputError, "no aggregator 'total'"),
        ({"edge_state": {4: {}}}, InputError, "no edge to it"),
        ({"degrees": {4: 1}}, InputError, "not a neighbour"),
    ],
)
def test_a_vertex_that_cannot_exist_is_refused(arguments, error, text):
    with pytest.raises(error, match=text):
        compute_vertex(Bfs(source=1), **arguments)


def test_programs_that_cannot_be_called_are_refused():
    class Seeded(VertexProgram):
        seeds: list[VertexId]

        def compute(self, v, messages):
            pass

    with pytest.raises(InputError, match="Waves, Census, Search"):
        compute_vertex(BfsComponents)
    with pytest.raises(InputError, match="'seeds' is 'oslo'"):
        compute_vertex(Seeded(seeds=["oslo"]))
    with pytest.raises(InputError, match="not a vertex program"):
        compute_vertex("bfs")


def test_nothing_is_compiled():
    script = (
        "import numba.core.dispatcher as dispatcher\n"
        "dispatcher.Dispatcher.compile = None\n"
        "from pregel.algorithms.truss import Truss\n"
        "from pregel.testing import compute_vertex\n"
        "print(compute_vertex(Truss, 2, edges=[1, 3], edge_messages={1: 5}).intersected)"
    )
    done = run_command("python", "-c", script)
    assert done.stdout == "[3]\n", done.stderr
