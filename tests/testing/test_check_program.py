"""check_program passes sound programs, and says where and why unsound ones go wrong."""

import random
from typing import NamedTuple

import networkx as nx
import pytest

import pregel
from pregel import Aggregator, Either, InputError, ProgramError, Sum, VertexId, VertexProgram
from pregel.testing import Disagreement, check_program

KARATE = nx.karate_club_graph()
STAR = [(leaf, 9) for leaf in (1, 2, 4, 8)]
NAMED_STAR = [(leaf, "hub") for leaf in "abcd"]
INTERPRETED = {"modes": ["python"]}


def disagreement(program, graph=STAR, **options):
    with pytest.raises(Disagreement) as caught:
        check_program(program, graph, **options)
    return caught.value, str(caught.value)


class Gather(VertexProgram):
    """Each vertex sends its id once, and `take` makes something of what comes."""

    class State:
        value: float = 0.0

    message = float

    def compute(self, v, messages):
        if v.superstep == 0:
            v.send_to_neighbors(v.id)
        else:
            self.take(v, messages)
        v.vote_to_halt()

    def take(self, v, messages):
        v.state.value = sum(messages)


def test_pagerank_passes():
    result = check_program("pagerank", KARATE, damping=0.7)
    expected = nx.pagerank(KARATE, 0.7, weight=None, tol=1e-13)
    assert result["rank"] == pytest.approx([expected[id] for id in result["id"]], rel=1e-6)


def test_a_chain_with_rows_edge_state_and_intersections_passes():
    result = check_program("truss-groups", KARATE, k_min=4, k_max=4)
    assert result["id"].tolist() == sorted(nx.k_truss(KARATE, 4))


def test_a_loaded_graph_with_text_ids_and_weights_passes():
    graph = pregel.load([("a", "b", 2.5), ("b", "c", 1.0), ("a", "c", 9.0), ("d", "a", 1.0)], simulate=2)
    result = check_program("sssp", graph, source="a", ranks=[2, 7], **INTERPRETED)
    assert result.to_arrow()["distance"].to_pylist() == [0, 2.5, 3.5, None]


def test_a_file_and_a_list_of_programs_pass(tmp_path):
    (tmp_path / "edges.txt").write_text("1 2\n3 2\n7 8\n")
    result = check_program(["components", "bfs"], tmp_path / "edges.txt", directed=False, source=3, **INTERPRETED)
    assert result["depth"].tolist() == [2, 1, 0, None, None]


def test_a_combiner_that_is_not_associative_is_caught():
    class Mean(Gather):
        combiner = staticmethod(lambda first, second: (first + second) / 2)

    error, text = disagreement(Mean)
    assert isinstance(error, AssertionError)
    assert (error.program, error.superstep, error.vertex) == ("Mean", 1, 9)
    assert "A: compiled mode, 1 rank\n" in text
    assert "not associative: f(f(1.0, 2.0), 4.0) is 2.75, but f(1.0, f(2.0, 4.0)) is 2.0" in text


def test_a_combiner_that_is_not_commutative_is_caught():
    class Last(Gather):
        combiner = staticmethod(lambda first, second: second)

    assert "not commutative: f(1.0, 2.0) is 2.0, but f(2.0, 1.0) is 1.0" in disagreement(Last, **INTERPRETED)[1]


class FirstCaller(VertexProgram):
    class State:
        caller: VertexId | None = None

    message = VertexId

    def compute(self, v, messages):
        if v.superstep == 0:
            v.send_to_neighbors(v.id)
        else:
            v.state.caller = messages[0]
        v.vote_to_halt()


def test_depending_on_the_order_of_messages_is_caught_in_the_users_ids():
    error, text = disagreement(FirstCaller, NAMED_STAR)
    assert (error.superstep, error.vertex) == (1, "hub")
    assert "B: compiled mode, 1 rank, messages shuffled" in text
    assert "A: State(caller=None), messages ['a', 'b', 'c', 'd'] -> State(caller='a'), halts" in text
    assert "depends on the order of its messages" in text


def test_either_is_blamed_where_the_choice_matters():
    class AnyCaller(FirstCaller):
        combiner = Either

    assert "Either keeps any one" in disagreement(AnyCaller, **INTERPRETED)[1]


def test_the_first_divergence_is_found_though_states_differ_only_later():
    class Relay(Gather):
        def take(self, v, messages):
            v.send_to_neighbors(messages[0])
            v.state.value = 0 if v.out_degree else messages[0]

    error, text = disagreement(Relay, [*STAR, (9, 10), (10, 11)], **INTERPRETED)
    assert (error.superstep, error.vertex) == (2, 10)
    assert "different messages were sent in superstep 1" in text


def test_relying_on_the_combiner_is_reported_and_can_be_allowed():
    class Count(Gather):
        combiner = Sum

        def take(self, v, messages):
            v.state.value = sum(messages) / len(messages)

    error, text = disagreement(Count, **INTERPRETED)
    assert error.vertex == 9 and "B: python mode, 1 rank, combiner off" in text and "combiner_off=False" in text
    assert check_program(Count, STAR, combiner_off=False, **INTERPRETED)["value"][-1] == 15


def test_an_aggregator_with_a_bad_combiner_is_caught_though_no_result_shows_it():
    class Subtracts(Gather):
        total = Aggregator(int, lambda first, second: first - second)

        def compute(self, v, messages):
            self.total.add(v.id)
            v.vote_to_halt()

    error, text = disagreement(Subtracts, KARATE, **INTERPRETED)
    assert (error.superstep, error.vertex) == (0, None)
    assert "Likely cause: the combiner of the aggregator 'total'" in text


def test_rows_are_compared():
    class Emits(Gather):
        class Row(NamedTuple):
            id: VertexId
            first: float

        def take(self, v, messages):
            v.emit((v.id, messages[0]))

    error, text = disagreement(Emits, NAMED_STAR, **INTERPRETED)
    assert (error.superstep, error.vertex) == (1, "hub") and "Row(id='hub', first=0.0) is emitted" in text


def test_edge_state_is_compared():
    class Marks(Gather):
        class EdgeState:
            mark: float = 0.0

        def take(self, v, messages):
            for edge in v.edges:
                edge.state.mark = messages[0]

    error, text = disagreement(Marks, [*STAR, (9, 10)], **INTERPRETED)
    assert error.vertex == 9 and "its edge to 10 has EdgeState(mark=1.0)" in text


def test_changes_to_the_graph_are_compared():
    class Removes(Gather):
        def take(self, v, messages):
            v.remove_vertex(int(messages[0]))

    error, text = disagreement(Removes, **INTERPRETED)
    assert (error.superstep, error.vertex) == (1, 9) and "calls remove_vertex(1)" in text


def test_an_edge_combiner_is_checked():
    class Differences(Gather):
        undirected = True
        edge_message = int
        edge_combiner = staticmethod(lambda first, second: first - second)

        def compute(self, v, messages):
            for edge in v.edges if v.superstep == 0 else ():
                edge.notify(v.id)
            for _, message in v.edge_messages:
                v.state.value += message
            v.vote_to_halt()

    error, text = disagreement(Differences, KARATE, **INTERPRETED)
    assert error.superstep == 1 and "Likely cause: the edge_combiner" in text


def test_objects_are_checked():
    class Joins(Gather):
        message = object
        combiner = staticmethod(lambda first, second: first + second)

        def compute(self, v, messages):
            v.state.value = messages[0][0] if messages else 0
            if v.superstep == 0:
                v.send_to_neighbors([v.id])
            v.vote_to_halt()

    assert "not commutative: f([1], [2]) is [1, 2], but f([2], [1]) is [2, 1]" in disagreement(Joins)[1]


def test_a_summary_of_one_ranks_share_is_caught():
    class Local(VertexProgram):
        def before_supersteps(self, share):
            pass

        def after_supersteps(self, share):
            return {"vertices": len(share.ids)}

    error, text = disagreement(Local, KARATE)
    assert error.superstep is None and "A: vertices=34" in text and "only at its own share" in text


def test_randomness_from_outside_is_caught():
    class Dice(Gather):
        def take(self, v, messages):
            v.state.value = random.random()

    assert "does not repeat itself" in disagreement(Dice, **INTERPRETED)[1]


class Tenths(Gather):
    """Adding 0.1, 0.2 and 0.3 gives 0.6 or the next float up, by their order."""

    def take(self, v, messages):
        v.state.value = 0.0
        for message in messages:
            v.state.value += message / 10


TENTHS = [(leaf, hub) for leaf in (1, 2, 3) for hub in range(10, 20)]


def test_rounding_passes_within_the_tolerance_and_is_named_beyond_it():
    assert check_program(Tenths, TENTHS, **INTERPRETED)["value"][-1] == pytest.approx(0.6)
    assert "raise rtol or atol" in disagreement(Tenths, TENTHS, rtol=0, **INTERPRETED)[1]


def test_the_number_of_supersteps_may_differ_by_rounding():
    lengths = set()

    class Settles(Tenths):
        drift: float = 0.0
        over = Aggregator(float, pregel.Min)

        def compute(self, v, messages):
            if v.superstep < 2:
                Tenths.compute(self, v, messages)
            else:
                v.state.value += self.drift
            if v.id >= 10:
                self.over.add(v.state.value)

        def master(self, run):
            if run.superstep == 1 and self.over.value > 0.6:
                run.wake_all()
            elif run.superstep > 0:
                lengths.add(run.superstep)
                run.halt()

    check_program(Settles, TENTHS, **INTERPRETED)
    assert lengths == {1, 2}
    error, text = disagreement(Settles, TENTHS, drift=1e-6, **INTERPRETED)
    assert error.superstep == 1 and "ends after it" in text and "the test for stopping" in text


def test_a_failure_in_only_one_way_is_a_disagreement():
    class Expects(Gather):
        def take(self, v, messages):
            assert messages == sorted(messages)

    error, text = disagreement(Expects, **INTERPRETED)
    assert "Only B fails: Expects failed at vertex 9 in superstep 1" in text
    assert isinstance(error.__cause__, ProgramError) and (error.superstep, error.vertex) == (1, 9)
    assert (
        "A: State(value=0.0), messages [1.0, 2.0, 4.0, 8.0] -> State(value=0.0), halts" in text and "] -> fails" in text
    )


def test_never_halting_in_only_one_way_is_a_disagreement():
    class Spins(Gather):
        def take(self, v, messages):
            if len(messages) == 1 or messages != sorted(messages):
                v.send(v.id, 0)

    _, text = disagreement(Spins, **INTERPRETED)
    assert "Only B fails: it has not halted" in text and "order of its messages" in text


def test_what_only_the_interpreter_can_do_is_a_disagreement():
    class Huge(Gather):
        def take(self, v, messages):
            v.state.value = v.id * 2**62 * 4

    error, text = disagreement(Huge)
    assert "B: python mode" in text and "outgrown 64 bits" in text and "docs/compiled.md" in text


def test_a_failure_in_every_way_is_the_programs_own():
    class Divides(Gather):
        def take(self, v, messages):
            v.state.value = 1 / v.out_degree

    with pytest.raises(ProgramError, match="vertex 9 in superstep 1: ZeroDivisionError"):
        check_program(Divides, STAR, **INTERPRETED)


def test_initial_state_seed_and_limit_reach_every_run():
    seen = set()

    class Endless(Gather):
        def compute(self, v, messages):
            if v.id == 9:
                seen.add((v.superstep, v.state.value, v.random()))

    with pytest.warns(UserWarning, match="limit of 2"):
        state = {"id": [9], "value": [2.5]}
        check_program(Endless, STAR, state=state, seed=5, max_supersteps=2, **INTERPRETED)
    assert sorted(visit[:2] for visit in seen) == [(0, 2.5), (1, 2.5)]


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"ranks": [0]}, "each of ranks must be"),
        ({"modes": ["fast"]}, "mode"),
        ({"modes": []}, "modes is empty"),
        ({"threads": 0}, "threads"),
        ({"shuffles": -1}, "shuffles must be"),
        ({"rtol": float("nan")}, "rtol must be"),
        ({"sorce": 1}, "Did you mean 'source'"),
        ({"source": 77}, "not a vertex"),
    ],
)
def test_bad_arguments_are_refused(options, text):
    with pytest.raises(InputError, match=text):
        check_program("bfs", STAR, **{"source": 1} | options)
