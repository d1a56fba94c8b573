"""The vertices whose neighbours lie in at least `p` groups of the `k`-truss, ignoring direction and loops.

A group is a connected component of that truss. After truss.py has run, each member broadcasts its group, and each
vertex counts the groups that it receives. `detail` chooses the rows: that count, the members, or the ego network.

>>> pregel.run("influencers", [(1, 2), (2, 3), (1, 3), (3, 4), (4, 5), (5, 6), (4, 6)], k=3, p=2)["id"].tolist()
[3, 4]
"""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from pregel import Share, Sum, Vertex, VertexId, VertexProgram

from .truss import Truss
from .truss_groups import check_k, truss_groups


class Influencers(VertexProgram):
    """Vertices whose neighbours lie in at least p groups of the k-truss. A vertex need not be in a group itself.

    Columns for `count`: id, groups. For `members`: id, group, member. For `ego`: id, source, target.
    """

    k: int  # which truss, from 2
    p: int  # the least number of groups, from 1
    detail: Literal["count", "members", "ego"] = "count"  # their number, their members, or the edges among neighbours

    def chained_programs(self) -> list[VertexProgram]:
        details: dict[str, list[VertexProgram]] = {"count": [], "members": [ListMembers()], "ego": [ListEgoEdges()]}
        return [Truss(), CountGroups(k=self.k, p=self.p), *details[self.detail]]

    def check_parameters(self) -> None:
        check_k("k", self.k)
        if self.p < 1:
            raise ValueError(f"p must be at least 1, not {self.p}")


class _Standing:
    group: VertexId | None = None
    is_influencer: bool = False


class CountGroups(VertexProgram):
    """Members tell their neighbours which group they are in."""

    k: int
    p: int
    State = _Standing

    class EdgeState:
        trussness: int = 0

    class Row(NamedTuple):
        id: VertexId
        groups: int

    undirected = True
    ignore_loops = True
    message = VertexId

    def before_supersteps(self, share: Share) -> None:
        is_member, groups = truss_groups(share, self.k)
        share.state["group"][:] = np.ma.MaskedArray(groups, ~is_member)
        share.state["is_influencer"][:] = False

    def compute(self, v: Vertex[_Standing, int], messages: Sequence[int]) -> None:
        group = v.state.group
        if v.superstep == 0 and group is not None:
            v.send_to_neighbors(group)
        if len(messages) >= self.p and (groups := len(set(messages))) >= self.p:
            v.state.is_influencer = True
            v.emit((v.id, groups))
        v.vote_to_halt()

    def after_supersteps(self, share: Share) -> dict[str, Any]:
        return {"influencers": sum(share.allgather(share.state["is_influencer"].sum()))}


class Notice(NamedTuple):
    group: VertexId
    influencers: list[VertexId]


class ListMembers(VertexProgram):
    """Each group's least member collects the ids of the group's influencers, and the list then floods the group."""

    State = _Standing

    class Row(NamedTuple):
        id: VertexId
        group: VertexId
        member: VertexId

    undirected = True
    ignore_loops = True
    merge_repeats = True
    message = Notice

    def compute(self, v: Vertex[_Standing, Notice], messages: Sequence[Notice]) -> None:
        v.vote_to_halt()
        group = v.state.group
        if v.superstep == 1 and v.state.is_influencer:
            for touched in {notice.group for notice in messages}:
                v.send(touched, Notice(touched, [v.id]))
        elif group is None:
            return
        elif v.superstep == 0:
            v.send_to_neighbors(Notice(group, [v.id]))
        elif v.superstep == 2:
            self._join(v, group, [notice.influencers[0] for notice in messages])
        elif v.superstep > 2:
            for notice in messages:
                if notice.group == group:
                    self._join(v, group, notice.influencers)
                    break

    def _join(self, v: Vertex[_Standing, Notice], group: int, influencers: list[int]) -> None:
        for influencer in influencers:
            v.emit((influencer, group, v.id))
        v.send_to_neighbors(Notice(group, influencers))
        v.retire()


class ListEgoEdges(VertexProgram):
    """Finds the edges among an influencer's neighbours, as the third sides of the triangles that it is in."""

    State = _Standing

    class EdgeState:
        _influential_ends: int = 0

    class Row(NamedTuple):
        id: VertexId
        source: VertexId
        target: VertexId

    undirected = True
    ignore_loops = True
    edge_message = int
    edge_combiner = Sum

    def compute(self, v: Vertex[_Standing, Any], messages: Sequence[Any]) -> None:
        if v.superstep == 0 and v.state.is_influencer:
            for edge in v.edges:
                edge.notify(1)
        for edge, ends in v.edge_messages:
            edge.state._influential_ends = ends
            if edge.ascends:
                edge.intersect()
        v.vote_to_halt()

    def on_intersection(self, v: Vertex[_Standing, Any], edge: Any, shared: Sequence[tuple[Any, Any]]) -> None:
        for ours, _ in shared:
            if v.state.is_influencer and edge.target < ours.target:
                v.emit((v.id, edge.target, ours.target))
            if edge.state._influential_ends > v.state.is_influencer and v.id < ours.target:
                v.emit((edge.target, v.id, ours.target))
