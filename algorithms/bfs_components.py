"""A breadth-first tree for each connected component, ignoring direction.

`election` says how the roots are found, and does not change the rows. The default, by messages alone, is in waves.py.
With "union-find" they are found as in connectivity.py. A broadcast then grows all the trees, and an upcast counts them.

>>> pregel.run("bfs-components", [(1, 2), (2, 3), (4, 5)])["parent"].tolist()
[1, 1, 2, 4, 4]
"""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

from pregel import Min, Share, Sum, Vertex, VertexId, VertexProgram

from .connectivity import describe_sizes, least_connected_ids
from .waves import Census, Search, Waves


class BfsComponents(VertexProgram):
    """A breadth-first tree for each component, ignoring direction. Columns: id, component, size, parent, depth.

    A component is named by its least id, which is the root and its own parent. Any other parent is the least
    neighbour one level up.
    """

    election: Literal["waves", "union-find"] = "waves"  # find the roots by messages alone, or by union-find
    former_defaults = {"election": "union-find"}

    def chained_programs(self) -> list[VertexProgram]:
        return [Waves(), Census(), Search()] if self.election == "waves" else [Broadcast(), Upcast()]


class Broadcast(VertexProgram):
    """Grows the trees, a level each superstep."""

    class State:
        component: VertexId = 0
        parent: VertexId = 0
        depth: int = 0

    undirected = True
    ignore_loops = True
    message = VertexId
    combiner = Min

    def before_supersteps(self, share: Share) -> None:
        share.state["component"][:] = least_connected_ids(share)
        share.state["parent"][:] = share.ids

    def compute(self, v: Vertex[State, int], messages: Sequence[int]) -> None:
        if messages or v.id == v.state.component:
            v.state.parent = min(messages) if messages else v.id
            v.state.depth = v.superstep
            v.send_to_neighbors(v.id)
            v.retire()
        else:
            v.vote_to_halt()


class Report(NamedTuple):
    children: int  # +1 when a child announces itself, and -1 when it reports its subtree's size
    descendants: int


class Upcast(VertexProgram):
    """Leaves report to their parents, and each parent to its own once it has heard from all its children."""

    class State:
        component: VertexId = 0
        size: int = 0  # of the subtree, until the end
        parent: VertexId = 0
        depth: int = 0
        _unheard: int = 0

    undirected = True
    ignore_loops = True
    message = Report
    combiner = Sum

    def compute(self, v: Vertex[State, Report], messages: Sequence[Report]) -> None:
        is_root = v.state.parent == v.id
        if v.superstep == 0:
            v.state.size = 1
            if v.out_degree == 0:  # a singleton is finished at once, with no message
                v.retire()
            elif not is_root:
                v.send(v.state.parent, Report(1, 0))
            return
        for report in messages:
            v.state._unheard += report.children
            v.state.size += report.descendants
        if v.state._unheard == 0 and not is_root:
            v.send(v.state.parent, Report(-1, v.state.size))
        v.vote_to_halt()

    def after_supersteps(self, share: Share) -> dict[str, Any]:
        sizes, roots = share.state["size"], share.state["component"]
        sizes[:] = share.fetch(sizes, roots)
        return describe_sizes(share, sizes[roots == share.ids])
