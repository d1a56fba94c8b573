"""Vertex programs with arrays and containers, as a user would write them."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from pregel import Sum, VertexId, VertexProgram, vector


class Averaging(VertexProgram):
    """In each round, a vertex takes the mean of the vectors that it is sent."""

    dimensions: int
    rounds: int

    class State:
        x: np.ndarray = vector("dimensions")

    message = np.ndarray
    combiner = Sum  # type: Any

    def compute(self, v: Any, messages: Any) -> None:
        if messages:
            v.state.x = sum(messages) / v.in_degree
        if v.superstep < self.rounds:
            v.send_to_neighbors(v.state.x)
        else:
            v.vote_to_halt()


class AveragingUncombined(Averaging):
    combiner = None


def nearest(first: dict[int, float], second: dict[int, float]) -> dict[int, float]:
    return {id: min(first.get(id, math.inf), second.get(id, math.inf)) for id in first.keys() | second.keys()}


class Landmarks(VertexProgram):
    """Dicts: the number of hops from each landmark."""

    landmarks: list[VertexId]

    class State:
        hops: dict[VertexId, float] = {}
        total: float = 0.0

    message = dict[VertexId, float]
    combiner = nearest

    def compute(self, v: Any, messages: Any) -> None:
        known = {v.id: 0.0} if v.superstep == 0 and v.id in self.landmarks else dict(v.state.hops)
        for message in messages:
            known = nearest(known, message)
        if known != v.state.hops:
            v.state.hops, v.state.total = known, sum(known.values())
            v.send_to_neighbors({id: hops + 1 for id, hops in known.items()})
        v.vote_to_halt()


class Claim(NamedTuple):
    sender: VertexId
    colour: int


class Colouring(VertexProgram):
    """Sets: a vertex takes the least free colour, once its neighbours with lower ids have theirs."""

    class State:
        colour: int = 0
        taken: set[int] = set()
        _awaited: set[VertexId] = set()

    message = Claim

    def compute(self, v: Any, messages: Any) -> None:
        state = v.state
        if v.superstep == 0:
            state._awaited = {id for id in v.neighbors if id < v.id}
        for sender, colour in messages:
            state._awaited.discard(sender)
            state.taken.add(colour)
        if state._awaited:
            v.vote_to_halt()
        else:
            state.colour = next(colour for colour in itertools.count() if colour not in state.taken)
            v.send_to_neighbors(Claim(v.id, state.colour))
            v.retire()


class Paths(VertexProgram):
    """Lists: a shortest path from the source."""

    source: VertexId

    class State:
        path: list[VertexId] = []
        depth: float = math.inf

    message = list[VertexId]

    def compute(self, v: Any, messages: Any) -> None:
        if not v.state.path and (messages or v.id == self.source):
            if messages:
                v.state.path = min([list(path) for path in messages])
            v.state.path.append(v.id)
            v.state.depth = len(v.state.path) - 1
            v.send_to_neighbors(v.state.path)
        v.vote_to_halt()
