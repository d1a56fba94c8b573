"""`v.choice`, `v.send_to_in_neighbors` and `id in v.neighbors`."""

import bisect
import itertools
import math
from typing import NamedTuple

import numpy as np
import pytest
from graphs import rows

import pregel
from pregel import ProgramError, VertexProgram
from pregel.testing import compute_vertex

EDGES = [(source, (source * step + 1) % 23) for source in range(23) for step in (2, 3, 5)]
OUT = {id: sorted({target for source, target in EDGES if source == id}) for id in range(23)}
INTO = {id: sorted({source for source, target in EDGES if target == id}) for id in range(23)}


class Draws(VertexProgram):
    class Row(NamedTuple):
        id: int
        draw: int
        number: float

    def compute(self, v, messages):
        if v.superstep == 1:
            for draw in range(10):
                v.emit((v.id, draw, v.random()))
            v.vote_to_halt()


class Calls(VertexProgram):
    sizes: list[int] = [4, 5, 6]

    class Row(NamedTuple):
        id: int
        case: int
        found: int

    message = int

    def compute(self, v, messages):
        if v.superstep == 0:
            v.send_to_in_neighbors(v.id)
            return
        v.emit((v.id, 0, v.choice(v.neighbors)))
        v.emit((v.id, 1, v.choice(v.edges, [edge.target + 0.5 for edge in v.edges]).target))
        v.emit((v.id, 2, v.choice(range(20, 2, -3))))
        v.emit((v.id, 3, v.choice((7, 8, 9), weights=(1, 0, 2.5))))
        v.emit((v.id, 4, v.choice(np.array([200, 250], np.uint8), np.array([1, 3], np.float32)) + 100))
        v.emit((v.id, 5, v.choice(sorted(messages), (n + 1 for n in v.neighbors))))
        v.emit((v.id, 6, len(v.choice(["a", "bb", "ccc"], self.sizes))))
        v.emit((v.id, 7, v.choice(self.sizes, None if v.id % 2 else range(3))))
        v.emit((v.id, 8, v.choice(messages) in v.neighbors))
        v.emit((v.id, 9, v.choice([(1, 2.0), (3, 4.0)])[0]))
        v.emit((v.id, 10, sum(2**id for id in range(25) if id in v.neighbors) + (-1 in v.neighbors)))
        v.emit((v.id, 11, sum(2**id for id in messages)))
        v.vote_to_halt()


def picked(draw, items, weights=None):
    """As the standard library's random.choices picks."""
    totals = list(itertools.accumulate(weights or [1] * len(items)))
    return items[bisect.bisect(totals, draw * totals[-1])]


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize("way", [{"mode": "python"}, {"mode": "compiled", "simulate": 3, "threads": 1}])
def test_the_calls(way):
    draws = {(id, draw): number for id, draw, number in rows(pregel.run(Draws, EDGES, mode="python"))}
    expected = []
    for id, out in OUT.items():
        choices = [(out,), (out, [n + 0.5 for n in out]), (range(20, 2, -3),), ((7, 8, 9), (1, 0, 2.5))]
        choices += [([44, 94], [1, 3]), (out, [n + 1 for n in out]), ([1, 2, 3], [4, 5, 6])]
        choices += [([4, 5, 6], None if id % 2 else range(3)), ([1],), ([1, 3],)]
        found = [picked(draws[id, case], *choice) for case, choice in enumerate(choices)] + [sum(2**n for n in out)] * 2
        expected += [(id, case, value) for case, value in enumerate(found)]
    assert rows(pregel.run(Calls, EDGES, **way)) == expected


class BadChoice(VertexProgram):
    count: int = 2
    weights = np.ones(2)

    def compute(self, v, messages):
        v.choice(range(self.count), self.weights)
        v.vote_to_halt()


@pytest.mark.parametrize("mode", ["python", "compiled"])
@pytest.mark.parametrize(
    ("count", "weights", "complaint"),
    [
        (0, [], "nothing to choose from"),
        (2, [1], "as many weights as items"),
        (2, [2, -1], "negative or NaN"),
        (2, [1, math.nan], "negative or NaN"),
        (2, [0, 0], "above zero"),
        (2, [1, math.inf], "finite"),
    ],
)
def test_a_bad_choice(mode, count, weights, complaint):
    program = BadChoice(count=count)
    program.weights = np.array(weights, float)
    with pytest.raises(ProgramError, match=rf"(?s){complaint}.*test_vertex_calls.py:\d+, in compute\s+v.choice"):
        pregel.run(program, [(1, 2)], mode=mode)


@pytest.mark.parametrize("mode", ["python", "compiled"])
def test_a_set_has_no_order_to_choose_by(mode):
    class FromSet(VertexProgram):
        def compute(self, v, messages):
            v.choice({1, 2})

    with pytest.raises(ProgramError, match="not a set or a dict"):
        pregel.run(FromSet, [(1, 2)], mode=mode)


class Pruned(VertexProgram):
    class State:
        neighbors: int = 0
        senders: int = 0

    undirected = True
    message = int

    def compute(self, v, messages):
        for edge in v.edges:
            if (v.id + edge.target) % 3 == 0:
                edge.remove()
        if v.superstep == 1:
            v.send_to_in_neighbors(v.id)
        if v.superstep == 2:
            v.state.neighbors = sum(2**id for id in range(23) if id in v.neighbors)
            v.state.senders = sum(2**id for id in messages)
            v.vote_to_halt()


def test_removed_edges_are_left_out():
    kept = [sum(2**n for n in {*OUT[id], *INTO[id]} if (id + n) % 3) for id in range(23)]
    assert rows(pregel.run(Pruned, EDGES, mode="python")) == list(zip(range(23), kept, kept, strict=True))


def test_one_vertex():
    class Answer(VertexProgram):
        message = int

        def compute(self, v, messages):
            v.send_to_in_neighbors(v.choice(v.neighbors, [0, 1]) + 10 * (2 in v.neighbors) + 100 * (8 in v.neighbors))

    assert compute_vertex(Answer, edges=[2, 3], in_edges=[8, 9]).sent == {8: [13], 9: [13]}
