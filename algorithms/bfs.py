"""Breadth-first search: each vertex's depth from `source`, following the edges' direction and ignoring weights.

Each superstep reaches one level. On wide levels the engine pulls, as in Beamer, Asanović and Patterson (2012).

>>> pregel.run("bfs", [(1, 2), (2, 3), (4, 1)], source=1)["depth"].tolist()
[0, 1, 2, None]
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pregel import Either, Share, Vertex, VertexId, VertexProgram


class Bfs(VertexProgram):
    """The number of edges on a shortest path from the source. Columns: id, depth, empty where there is no path."""

    source: VertexId  # where the search starts

    class State:
        depth: int | None = None

    message = bool
    combiner = Either

    def compute(self, v: Vertex[State, bool], messages: Sequence[bool]) -> None:
        if v.superstep > 0 or v.id == self.source:  # after superstep 0, only a message wakes a vertex
            v.state.depth = v.superstep
            v.send_to_neighbors(True)
            v.retire()
        else:
            v.state.depth = None
            v.vote_to_halt()

    def after_supersteps(self, share: Share) -> dict[str, Any]:
        depths = np.ma.compressed(share.state["depth"])
        reached, deepest = zip(*share.allgather([len(depths), depths.max(initial=0)]), strict=True)
        return {"reached": sum(reached), "greatest_depth": max(deepest)}
