"""Truss decomposition by peeling (Cohen, 2008), a whole level at a time as in PKT (Kabir and Madduri, 2017).

An edge's support is the number of triangles that it is still in. Both ends keep it. Edges whose support has fallen to
the current level leave together, and each triangle that they break costs its remaining edges one. Triangles are found
again when they are needed, and never stored.

>>> pregel.run("truss", [(1, 2), (2, 3), (1, 3), (3, 4)])["trussness"].tolist()
[3, 3, 3, 2]
"""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pregel import Aggregator, Edge, Min, Run, Share, Sum, Vertex, VertexId, VertexProgram

_NO_EDGES = -1


class Truss(VertexProgram):
    """For each edge, the largest k whose k-truss holds it. Columns: source, target, trussness.

    In a k-truss, each edge is in at least k - 2 triangles. Direction and loops are ignored.
    """

    class EdgeState:
        trussness: int = 0
        _support: int = 0

    class Row(NamedTuple):
        source: VertexId
        target: VertexId
        trussness: int

    undirected = True
    ignore_loops = True
    edge_message = int  # a change of support
    edge_combiner = Sum
    least_support = Aggregator(int, Min, empty=_NO_EDGES)
    level = 0
    sweeping = False  # the level has just risen, so any edge may be at it

    def compute(self, v: Vertex[Any, Any], messages: Sequence[Any]) -> None:
        if v.superstep == 0:
            for edge in v.edges:
                if edge.ascends:
                    edge.intersect()
        for edge, change in v.edge_messages:
            edge.state._support += change
            if edge.state._support <= self.level and not self.sweeping:
                self._peel(v, edge)
        if self.sweeping:
            for edge in v.edges:
                if edge.state._support <= self.level:
                    self._peel(v, edge)
                else:
                    self.least_support.add(edge.state._support)
        if v.out_degree == 0:
            v.retire()
        v.vote_to_halt()

    def _peel(self, v: Vertex[Any, Any], edge: Edge[Any]) -> None:
        edge.state.trussness = self.level + 2
        edge.remove()
        if edge.ascends:
            v.emit((min(v.id, edge.target), max(v.id, edge.target), self.level + 2))
            if edge.state._support > 0:
                edge.intersect()

    def on_intersection(self, v: Vertex[Any, Any], edge: Edge[Any], shared: Sequence[tuple[Any, Any]]) -> None:
        if v.superstep == 0:
            edge.notify(len(shared))
            return
        for ours, theirs in shared:
            # If two edges of a triangle are removed together, both find it. So that the third edge is notified only
            # once, that is left to the edge whose unshared end has the lesser id.
            if not ours.removed and (not theirs.removed or v.id < ours.target):
                ours.notify(-1)
            if not theirs.removed and (not ours.removed or edge.target < ours.target):
                theirs.notify(-1)

    def master(self, run: Run) -> None:
        if run.superstep > 0 and run.messages > 0:
            self.sweeping = False
            return
        if self.sweeping and self.least_support.value == _NO_EDGES:
            run.halt()
        elif run.superstep > 0:
            # If a sweep of all edges changed no support, skip to the least support that is left.
            self.level = self.least_support.value if self.sweeping else self.level + 1
        self.sweeping = True
        run.wake_all()

    def after_supersteps(self, share: Share) -> dict[str, Any]:
        edges: Counter[int] = Counter()
        for counts in share.allgather(np.bincount(share.rows["trussness"])):
            edges.update(dict(enumerate(counts)))
        greatest = max(edges, default=0)
        in_truss = np.cumsum([edges[k] for k in range(greatest, 1, -1)])[::-1].tolist()
        return {"max_truss": greatest, "trusses": [{"k": k, "edges": count} for k, count in enumerate(in_truss, 2)]}
