"""The number of triangles at each vertex, ignoring direction, loops and repeated edges.

The end of each edge that has fewer neighbours sends them to the other end, which intersects them with its own.

>>> pregel.run("triangles", [(1, 2), (2, 3), (1, 3), (3, 4)])["triangles"].tolist()
[1, 1, 1, 0]
"""

from collections.abc import Sequence
from typing import Any

from pregel import Edge, Share, Sum, Vertex, VertexProgram


class Triangles(VertexProgram):
    """The number of triangles that each vertex is in, ignoring direction and loops. Columns: id, triangles."""

    class State:
        triangles: int = 0
        _sides: int = 0  # each triangle has two at this vertex

    undirected = True
    ignore_loops = True
    message = int
    combiner = Sum

    def compute(self, v: Vertex[State, int], messages: Sequence[int]) -> None:
        if v.superstep == 0:
            for edge in v.edges:
                if edge.ascends:
                    edge.intersect()
        else:
            v.state.triangles = (v.state._sides + sum(messages)) // 2
            v.vote_to_halt()

    def on_intersection(self, v: Vertex[State, int], edge: Edge[int], shared: Sequence[Any]) -> None:
        if shared:
            v.state._sides += len(shared)
            edge.send(len(shared))

    def after_supersteps(self, share: Share) -> dict[str, Any]:
        return {"triangles": sum(share.allgather(share.state["triangles"].sum())) // 3}
