"""Each vertex's local clustering coefficient, as LDBC Graphalytics defines it. Loops are ignored.

The ends of each edge intersect their neighbours, and tell each common one in how many directions the edge runs.

>>> pregel.run("clustering", [(1, 2), (2, 3), (1, 3), (3, 4)], directed=False)["clustering"].round(2).tolist()
[1.0, 1.0, 0.33, 0.0]
"""

import math
from collections.abc import Sequence
from typing import Any

from pregel import Edge, Share, Sum, Vertex, VertexProgram


class Clustering(VertexProgram):
    """The share of ordered pairs of a vertex's neighbours that an edge joins. Columns: id, clustering.

    Neighbours are counted whichever way their edge points, but the edges among them keep their direction.
    """

    class State:
        clustering: float = 0.0

    undirected = True
    ignore_loops = True
    message = int
    combiner = Sum

    def compute(self, v: Vertex[State, int], messages: Sequence[int]) -> None:
        if v.superstep == 0:
            for edge in v.edges:
                if edge.ascends:
                    edge.intersect()
        v.state.clustering = sum(messages) / (v.out_degree * (v.out_degree - 1)) if messages else 0.0
        v.vote_to_halt()

    def on_intersection(self, v: Vertex[State, int], edge: Edge[int], shared: Sequence[tuple[Any, Any]]) -> None:
        directions = int(edge.outgoing) + int(edge.incoming)
        for to_corner, _ in shared:
            to_corner.send(directions)

    def after_supersteps(self, share: Share) -> dict[str, Any]:
        total = math.fsum(share.allgather(share.state["clustering"].sum()))
        return {"mean_clustering": total / max(share.num_vertices, 1)}
