"""Programs that between them use all that a checkpoint has to keep. Each answer depends on every part of it."""

import enum
import random
from collections import Counter, deque
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pregel import Aggregator, Max, Sum, VertexId, VertexProgram


class Offer(NamedTuple):
    amount: int
    sender: VertexId


class Records(VertexProgram):
    """Record messages and aggregators, edge state, optional fields, random numbers, halting and retiring."""

    start: VertexId

    class State:
        wealth: int = 0
        patron: VertexId | None = None

    class EdgeState:
        uses: int = 0

    message = Offer
    best = Aggregator(Offer, Max)

    def compute(self, v, messages):
        v.state.wealth += self.best.value.amount % 7 + (v.id == self.start)
        for offer in messages:
            v.state.wealth += offer.amount
        if len(messages):
            v.state.patron = max(messages).sender
        self.best.add(Offer(v.state.wealth, v.id))
        for edge in v.edges:
            if v.superstep < 4 and v.random() < 0.7:
                edge.state.uses += 1
                edge.send(Offer(edge.state.uses + v.state.wealth % 5, v.id))
        if v.random() < 0.15:
            v.retire()
        elif v.superstep > 3 or v.random() < 0.5:
            v.vote_to_halt()


class Visit(NamedTuple):
    superstep: int
    heard: frozenset


class Objects(VertexProgram):
    """Objects in messages, and in the state of vertices and edges."""

    class State:
        score: int = 0
        _visits: deque = deque(maxlen=2)

    class EdgeState:
        _sent: Counter = Counter()

    message = object

    def compute(self, v, messages):
        v.state._visits.append(Visit(v.superstep, frozenset(id for message in messages for id in message["path"])))
        v.state.score += sum(visit.superstep * len(visit.heard) for visit in v.state._visits)
        v.state.score += sum(int(message["sizes"].sum()) for message in messages)
        for edge in v.edges if v.superstep < 4 else ():
            edge.state._sent[edge.target % 5] += 1
            edge.send({"path": (v.id, v.state.score), "sizes": np.array([*edge.state._sent.elements()])})
        v.vote_to_halt()


class Phase(enum.Enum):
    GROW = 1
    SHRINK = 2


@dataclass
class Ledger:
    totals: list = field(default_factory=list)


class Mastered(VertexProgram):
    """A master with a memory."""

    scale: int = 2

    class State:
        value: int = 0

    total = Aggregator(int, Sum)
    seen = {}
    grid = [[0], [0]]

    def __init__(self, **parameters):
        super().__init__(**parameters)
        self.dice, self.weights, self.bonus, self.first_time = random.Random(5), np.ones(3, int), 0, True

    def before_supersteps(self, share):
        self.phase, self.ledger, self.draws = Phase.GROW, Ledger(), np.random.default_rng(3)
        self.alias, self.row = self.ledger.totals, self.grid[1]

    def compute(self, v, messages):
        v.state.value += self.bonus * self.scale if self.phase is Phase.GROW else -v.id % 3
        self.total.add(v.state.value)

    def master(self, run):
        self.alias.append(self.total.value)
        self.seen[run.superstep] = Offer(self.dice.randrange(100), 0)
        self.weights[run.superstep % 3] += self.draws.integers(9)
        self.bonus = sum(self.ledger.totals) % 11 + sum(each.amount for each in self.seen.values())
        self.bonus += int(self.weights @ [1, 2, 3]) + 1000 * hasattr(self, "first_time")
        vars(self).pop("first_time", None)
        self.scale += 1
        self.row[0] += run.superstep > 2
        self.phase = Phase.SHRINK if run.superstep == 2 else Phase.GROW
        if run.superstep == 5:
            run.halt()

    def after_supersteps(self, share):
        return {"totals": self.ledger.totals, "grid": self.grid}


class Doubling(VertexProgram):
    """Takes up a column from a vertex table or from an earlier program."""

    class State:
        value: int = 1
        bonus: int | None = None

    def compute(self, v, messages):
        v.state.value = 2 * v.state.value + (v.state.bonus or 0)
        if v.superstep == 2:
            v.vote_to_halt()


class Unravelling(VertexProgram):
    """Removes edges in place, and then vertices, until one is left."""

    class State:
        total: float = 0.0

    class EdgeState:
        age: int = 0

    undirected = True
    weighted = True

    def compute(self, v, messages):
        for edge in v.edges:
            edge.state.age += 1
            v.state.total += edge.weight * edge.state.age
            if edge.state.age > (v.id + edge.target) % 3:
                edge.remove()
        if v.id != 7 and v.superstep == 1 + v.id % 3:
            v.remove_vertex(v.id)
        if v.superstep == 5:
            v.vote_to_halt()
