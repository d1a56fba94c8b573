"""Arrays, containers, text and enums behave as in Python, in both modes, and survive all that a run does to them."""

import collections
import dataclasses
import enum
from typing import NamedTuple

import numpy as np
import pytest
from engine.checkpoints import saving

import pregel
from pregel import Aggregator, Max, Min, Sum, VertexId, VertexProgram

MODES = pytest.mark.parametrize("mode", ["compiled", "python"])
RING = [("a", "b"), ("b", "c"), ("c", "d"), ("d", "a"), ("a", "c")]


class Colour(enum.Enum):
    RED = 1
    BLUE = 2


class Trail(NamedTuple):
    text: str
    stops: list[VertexId]
    weights: np.ndarray


class Keeps(VertexProgram):
    """Vertex 'c' commits the fault with this number, if there is one, in superstep 1."""

    fault: int = 0
    culprit: VertexId = "c"

    class State:
        x: np.ndarray = np.arange(5, dtype=np.float32)
        y: np.ndarray = pregel.vector(5, np.float32, fill=9)
        old: float = 0.0
        visits: list[int] = [7]
        senders: set[VertexId] = set()
        texts: dict[str, int] = {}
        colour: Colour = Colour.RED

    message = Trail
    least = Aggregator(pregel.vector(2, np.int8), Min)
    colours = Aggregator(tuple[int, np.ndarray], Sum, empty=(0, np.zeros(300, np.int32)))

    def compute(self, v, messages):
        s = v.state
        if self.fault and v.id == self.culprit and v.superstep == 1:
            self.commit(v)
        before = s.x
        s.x, s.y = s.y, s.x
        s.old += before[1]
        visits = s.visits = s.visits[:]
        visits.append(v.superstep + int(self.least.value[1]) + int(self.colours.value[1][299]))
        for message in messages:
            message.weights[0] += 1  # every receiver has its own
            s.x[0] += message.weights[0]
            s.senders.add(message.stops[-1])
            s.texts[message.text] = s.texts.get(message.text, 0) + 1
        s.colour = Colour.BLUE if s.colour == Colour.RED else Colour.RED
        self.least.add([v.out_degree, -v.out_degree])
        self.colours.add((1, np.ones(300)))
        if v.superstep < 2:
            v.send_to_neighbors(Trail("é" * v.out_degree, [v.id], np.zeros(5)))
        else:
            v.vote_to_halt()

    def commit(self, v):
        if self.fault == 1:
            v.state.x = np.zeros(4)
        if self.fault == 2:
            v.send(v.id, Trail("", [v.id], np.zeros(6)))
        if self.fault == 3:
            self.least.add(np.array([1, 200]))
        if self.fault == 4:
            v.state.visits = [0.5]
        if self.fault == 5:
            v.state.senders = {str(v.id)}


KEPT = {
    "id": ["a", "b", "c", "d"],
    "x": [[10, 9, 9, 9, 9], [10, 9, 9, 9, 9], [11, 9, 9, 9, 9], [10, 9, 9, 9, 9]],
    "y": [[1, 1, 2, 3, 4], [1, 1, 2, 3, 4], [2, 1, 2, 3, 4], [1, 1, 2, 3, 4]],
    "old": [11.0] * 4,
    "visits": [[7, 127, 3, 4]] * 4,
    "senders": [{"d"}, {"a"}, {"a", "b"}, {"c"}],
    "texts": [{"é": 2}, {"éé": 2}, {"é": 2, "éé": 2}, {"é": 2}],
    "colour": ["BLUE"] * 4,
}


class KeepsBytes(Keeps):
    class State(Keeps.State):
        _bytes: np.ndarray = np.zeros(3, np.uint8)  # so a bare np.ndarray in a message has no one shape to take


def as_lists(result):
    return {name: result[name].tolist() for name in result}


@MODES
@pytest.mark.parametrize("way", [{}, {"simulate": 3, "threads": 2, "chunk": 1}])
def test_names_and_changes_in_place_follow_python(mode, way):
    result = pregel.run(Keeps, RING, mode=mode, **way)
    assert as_lists(result) == KEPT
    assert result["x"].dtype == np.float32
    assert result.report["steps"][0]["aggregates"] == {"least": [1, -2], "colours": [4, "an array of shape (300,)"]}


@MODES
@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (1, r"State.x, which takes an array of shape \(5,\)"),
        (2, r"the field 'weights' of the message, which takes an array of shape \(5,\)"),
        (3, "the aggregator 'least', which holds int8"),
        (4, "an item of State.visits, which takes a whole number"),
        (5, "an item of State.senders"),
    ],
)
def test_a_misfit_names_the_field_and_the_vertex(mode, fault, words):
    with pytest.raises(
        pregel.ProgramError, match=f"Keeps failed at vertex 'c' in superstep 1: .*{words}.*\n(.*\n)*.*in commit"
    ):
        pregel.run(Keeps(fault=fault), RING, mode=mode, simulate=2)


@pytest.mark.parametrize(("first", "then"), [("compiled", "python"), ("python", "compiled")])
def test_a_checkpoint_resumes_in_the_other_mode_on_other_ranks(first, then, tmp_path):
    saving.run(Keeps, tmp_path / "all", RING, mode=first, simulate=2)
    assert len(saving.saved(tmp_path / "all")) == 2
    for checkpoint in saving.saved(tmp_path / "all"):
        resumed = saving.run(
            Keeps, saving.alone(checkpoint, tmp_path / "one"), RING, mode=then, simulate=3, resume=True
        )
        assert resumed.report["resumed_from"] == saving.superstep_of(checkpoint)
        assert as_lists(resumed) == KEPT


class Lister(VertexProgram):
    class State:
        visits: list[float] = []
        colour: Colour | None = None
        x: np.ndarray = np.zeros(5)

    class Row(NamedTuple):
        id: VertexId
        step: int | None
        visits: tuple[float, ...]
        colour: Colour
        x: np.ndarray

    def before_supersteps(self, share):
        for visits in share.state["visits"]:
            visits.pop()
        share.state["x"][:, 1:] = 0

    def compute(self, v, messages):
        v.emit((v.id, v.superstep or None, v.state.visits[v.superstep :], v.state.colour, v.state.x))
        if v.superstep == 2:
            v.vote_to_halt()


def test_a_chain_hands_them_on_through_checkpoints_hooks_and_rows(tmp_path):
    whole = saving.run([Keeps(), Lister()], tmp_path / "all", RING, simulate=2)
    rows = {(id, step): rest for id, step, *rest in zip(*as_lists(whole).values(), strict=True)}
    assert len(rows) == 12
    assert rows["c", 1] == [(127.0, 3.0), "BLUE", [11, 0, 0, 0, 0]]
    for checkpoint in saving.saved(tmp_path / "all"):
        resumed = saving.run(
            [Keeps(), Lister()], saving.alone(checkpoint, tmp_path / "one"), RING, simulate=3, resume=True
        )
        assert str(as_lists(resumed)) == str(as_lists(whole))


def test_an_array_with_no_fixed_shape_is_interpreted_and_says_how_to_fix_it():
    with pytest.warns(UserWarning, match=r"the message holds Python objects \(.*pregel.vector"):
        assert as_lists(pregel.run(KeepsBytes, RING)) == KEPT


@pytest.mark.parametrize(("dtype", "bytes_each"), [(np.uint8, 1), (np.float16, 2), (np.float32, 4)])
def test_an_array_crosses_ranks_at_its_own_width(dtype, bytes_each):
    class Spread(VertexProgram):
        class State:
            x: np.ndarray = pregel.vector(4096, dtype, fill=1)

        message = np.ndarray
        combiner = Max if dtype is np.float16 else None

        def compute(self, v, messages):
            v.send_to_neighbors(v.state.x) if v.superstep == 0 else v.vote_to_halt()

    result = pregel.run(Spread, [(0, 1)], simulate=2, partitioner="range", mode="python")
    assert 0 <= result.report["steps"][0]["bytes"] - 4096 * bytes_each < 600
    assert result["x"].dtype == dtype


@dataclasses.dataclass(frozen=True)
class Badge:
    owner: str
    level: int


def test_the_interpreter_takes_any_column_in_and_gives_any_out():
    class Collector(VertexProgram):
        class State:
            badge: Badge | None = None
            seen: frozenset[Badge] = frozenset()
            counts: dict[int, int] = collections.Counter()

        message = Badge
        levels = Aggregator(set[int], set.union)

        def compute(self, v, messages):
            if v.superstep == 0:
                v.send_to_neighbors(v.state.badge)
                self.levels.add({v.state.badge.level})
            v.state.seen |= set(messages)
            v.state.counts[sum(self.levels.value)] += 1
            v.vote_to_halt()

    badges = [Badge("Ann", 1), Badge("Bo", 4)]
    with pytest.warns(UserWarning, match="Collector cannot be compiled"):
        result = pregel.run(Collector, [(1, 2), (2, 1)], state={"id": [1, 2], "badge": badges}, simulate=2)
    assert result["seen"].tolist() == [{badges[1]}, {badges[0]}]
    assert result["counts"].tolist() == [{0: 1, 5: 1}] * 2


def test_a_private_field_still_holds_anything_in_the_interpreter():
    class Grower(VertexProgram):
        class State:
            _found: np.ndarray = np.zeros(1)
            _queue: list[int] = collections.deque()
            size: int = 0

        def compute(self, v, messages):
            v.state._found = np.append(v.state._found, 1)
            v.state._queue.appendleft("text")
            v.state.size = len(v.state._found) + len(v.state._queue)
            v.vote_to_halt()

    assert pregel.run(Grower, [(1, 2)], mode="python")["size"].tolist() == [3, 3]


class Extender(VertexProgram):
    class State:
        path: list[int] = []
        doubled: list[int] = []

    message = list[int]

    def compute(self, v, messages):
        for path in messages:
            if path and not path[1:]:
                v.state.doubled = (path + 3) + path
                v.state.path = [1] + path[:] + [v.id]
                path += [2]
                v.state.path += path + []
        v.send_to_neighbors([v.id]) if v.superstep == 0 else v.vote_to_halt()


@MODES
def test_a_list_in_a_message_is_an_array_that_joins_lists(mode):
    result = pregel.run(Extender, [(0, 7)], mode=mode)
    assert (result["path"][1], result["doubled"][1]) == ([1, 0, 7, 0, 2], [3])


@pytest.mark.parametrize(
    ("declared", "words"),
    [
        ({"message": set[int], "combiner": Sum}, r"cannot Sum a set\[int\]"),
        ({"message": tuple[float, Colour], "combiner": Min}, "which has no order"),
        ({"message": pregel.vector(3, bool), "combiner": np.add}, "cannot Sum a bool"),
        ({"message": pregel.vector("size")}, "no such parameter"),
        ({"message": pregel.vector(0)}, "at least 1"),
        ({"message": pregel.vector(2, np.uint8, fill=0.5)}, "does not fit uint8"),
        ({"edge_message": str, "edge_combiner": Min}, "Send anything else to the vertex"),
        (
            {"State": type("State", (), {"__annotations__": {"x": list[int]}, "x": ["a"]})},
            r"does not fit Wrong.State.x",
        ),
    ],
)
def test_a_declaration_that_cannot_work_is_refused(declared, words):
    with pytest.raises(pregel.InputError, match=words):
        pregel.run(type("Wrong", (VertexProgram,), {"compute": lambda self, v, messages: None, **declared}), RING)
