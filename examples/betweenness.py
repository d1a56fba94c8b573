"""Betweenness by Brandes' method, from all sources at once.

The forward phase counts the shortest paths from each source, a level in each superstep. The backward phase passes each
source's dependencies back, from the deepest level to the first. Every vertex keeps an entry for every source that
reaches it, so this suits graphs of some thousands of vertices. The result counts ordered pairs, and is not normalised.

Brandes, "A Faster Algorithm for Betweenness Centrality", Journal of Mathematical Sociology, 2001.

    pregel-run examples/betweenness.py:Betweenness links.csv -o betweenness.csv
"""

from collections import defaultdict
from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from pregel import Run, Vertex, VertexId, VertexProgram


class Phase(Enum):
    FORWARD = auto()
    BACKWARD = auto()


class Amount(NamedTuple):
    source: VertexId
    amount: float


class Betweenness(VertexProgram):
    class State:
        betweenness: float = 0.0
        _distance: dict[VertexId, int] = {}
        _paths: dict[VertexId, float] = {}

    merge_repeats = True
    message = Amount
    phase = Phase.FORWARD
    level = 0

    def compute(self, v: Vertex[State, Amount], messages: Sequence[Amount]) -> None:
        state = v.state
        received: defaultdict[VertexId, float] = defaultdict(float)
        for source, amount in messages:
            received[source] += amount

        if self.phase is Phase.FORWARD:
            if v.superstep == 0:
                received[v.id] = 1.0
            for source in received.keys() - state._distance.keys():
                state._distance[source] = self.level
                state._paths[source] = received[source]
                v.send_to_neighbors(Amount(source, received[source]))
        else:
            for source, distance in state._distance.items():
                if distance == self.level:
                    dependency = state._paths[source] * received[source]
                    state.betweenness += dependency
                    v.send_to_in_neighbors(Amount(source, (1 + dependency) / state._paths[source]))

    def master(self, run: Run) -> None:
        if self.phase is Phase.BACKWARD:
            self.level -= 1
        elif run.messages:
            self.level += 1
        else:
            self.phase = Phase.BACKWARD
        if self.level == 0:
            run.halt()
