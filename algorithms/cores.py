"""Each vertex's core number (Seidman, 1983), ignoring direction, loops and repeated edges.

The method is peeling: all vertices whose remaining degree is at most the current level are removed together.

>>> pregel.run("cores", [(1, 2), (2, 3), (1, 3), (3, 4)])["core"].tolist()
[2, 2, 2, 1]
"""

from collections.abc import Sequence
from typing import Any

from pregel import Aggregator, Min, Run, Share, Sum, Vertex, VertexProgram

_NO_VERTICES = -1


class Cores(VertexProgram):
    """The largest k whose k-core holds each vertex, ignoring direction and loops. Columns: id, core."""

    class State:
        core: int = 0
        _neighbors_gone: int = 0

    undirected = True
    ignore_loops = True
    merge_repeats = True
    message = int
    combiner = Sum
    least_degree = Aggregator(int, Min, empty=_NO_VERTICES)
    level = 0
    sweeping = True  # the level has just risen, so any vertex may be at it

    def compute(self, v: Vertex[State, int], messages: Sequence[int]) -> None:
        v.state._neighbors_gone += sum(messages)
        degree = v.out_degree - v.state._neighbors_gone
        if degree <= self.level:
            v.state.core = self.level
            v.send_to_neighbors(1)
            v.retire()
        else:
            self.least_degree.add(degree)
            v.vote_to_halt()

    def master(self, run: Run) -> None:
        if run.messages > 0:
            self.sweeping = False
        elif not (self.sweeping and self.least_degree.value == _NO_VERTICES):
            # If a sweep of all vertices changed no degree, skip to the least degree that is left.
            self.level = self.least_degree.value if self.sweeping else self.level + 1
            self.sweeping = True
            run.wake_all()

    def after_supersteps(self, share: Share) -> dict[str, Any]:
        return {"max_core": max(share.allgather(share.state["core"].max(initial=0)))}
