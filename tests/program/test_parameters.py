"""Parameters that are containers, enums and arrays, from Python and as text."""

import collections
import enum

import numpy as np
import pytest

import pregel
from pregel import VertexId, VertexProgram


class Side(enum.Enum):
    LEFT = 1
    RIGHT = 2


class Configured(VertexProgram):
    seeds: set[VertexId] = set()
    labels: dict[VertexId, float] = {}
    window: tuple[int, float] = (0, 1.0)
    pairs: list[tuple[VertexId, str]] = []
    side: Side = Side.LEFT
    size: int = 2
    centre: np.ndarray = pregel.vector("size", np.int8, fill=3)
    extras: dict[str, int] = {}

    class State:
        score: float = 0.0

    def compute(self, v, messages):
        v.state.score = (
            (v.id in self.seeds) + self.labels.get(v.id, 0) + sum(len(x) for id, x in self.pairs if id == v.id)
        )
        v.vote_to_halt()


@pytest.mark.parametrize(
    ("name", "given", "expected"),
    [
        ("seeds", "007,b", {"007", "b"}),
        ("seeds", "{a, b}", {"a", "b"}),
        ("labels", "{007: 1, no: 2e1}", {"007": 1.0, "no": 20.0}),
        ("window", "[3, 4]", (3, 4.0)),
        ("pairs", "[[a, 1.50]]", [("a", "1.50")]),
        ("side", "right", Side.RIGHT),
        ("side", 2, Side.RIGHT),
        ("extras", collections.Counter(a=1), collections.Counter(a=1)),
        ("extras", {"a": [1]}, {"a": [1]}),  # as it always was
    ],
)
def test_a_value_is_converted(name, given, expected):
    found = getattr(Configured(**{name: given}), name)
    assert (found, type(found)) == (expected, type(expected))


def test_a_vector_takes_its_length_from_another_parameter():
    assert Configured(size=3).centre.tolist() == [3, 3, 3]
    assert Configured(centre="1,2").centre.dtype == np.int8


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"side": "up"}, "one of LEFT, RIGHT"),
        ({"window": "1"}, r"tuple\[int, float\]"),
        ({"labels": "{a: x}"}, r"dict\[VertexId, float\]"),
        ({"centre": [1, 2, 3]}, r"shape \(2,\), not \(3,\)"),
        ({"centre": np.array([1, 300])}, "fit its dtype"),
    ],
)
def test_a_wrong_value_is_refused(given, words):
    with pytest.raises(pregel.InputError, match=words):
        Configured(**given)


def test_ids_in_containers_are_the_users_own():
    program = Configured(seeds={"b"}, labels={"c": 10}, pairs=[("a", "four")])
    assert pregel.run(program, [("a", "b"), ("b", "c")], mode="python", simulate=2)["score"].tolist() == [4, 1, 10]
    with pytest.raises(pregel.InputError, match="an item of the parameter 'labels' .* is 'z', which is not a vertex"):
        pregel.run(Configured(labels={"z": 1}), [("a", "b")], mode="python")
