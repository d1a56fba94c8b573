"""Breadth-first trees of all components, by messages alone.

Waves elect a leader in each component. The leader takes a census, which finds the component's least id and its size.
A breadth-first search from that id then grows the tree, and tells every member both.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from pregel import Aggregator, Max, Min, Run, Share, Vertex, VertexId, VertexProgram

from .connectivity import describe_sizes

_GROWTH = 8  # the chance of being a candidate is multiplied by this in each round


class Waves(VertexProgram):
    """Candidates flood their components with their ids, and the least wins.

    If every vertex were a candidate, a path numbered in order would be flooded n times. So few are drawn at first, and
    more in each round, among the vertices that no wave has reached. A component of any size then expects only a few.
    """

    class State:
        component: VertexId = 0  # its leader
        _is_reached: bool = False

    undirected = True
    ignore_loops = True
    message = VertexId
    combiner = Min
    anyone_left = Aggregator(bool, Max)
    candidates = 1.0  # the number expected in this round, if every vertex could still be drawn

    def compute(self, v: Vertex[State, int], messages: Sequence[int]) -> None:
        if v.superstep == 0:
            v.state.component = v.id
        if messages:
            self._follow(v, min(messages))
        elif v.state._is_reached or v.out_degree == 0:  # a new round begins, and this component has its leader
            v.retire()
            return
        elif v.random() < self.candidates / v.num_vertices:
            self._follow(v, v.id)
        self.anyone_left.add(True)
        v.vote_to_halt()

    def _follow(self, v: Vertex[State, int], candidate: int) -> None:
        if not v.state._is_reached or candidate < v.state.component:
            v.state._is_reached = True
            v.state.component = candidate
            v.send_to_neighbors(candidate)

    def master(self, run: Run) -> None:
        if run.messages == 0 and self.anyone_left.value:
            self.candidates *= _GROWTH
            run.wake_all()


class Tally(NamedTuple):
    least: VertexId
    size: int


def merged(first: Tally, second: Tally) -> Tally:
    return Tally(min(first.least, second.least), first.size + second.size)


class Census(VertexProgram):
    """Members report to their leader, which sends the component's size to the least of them: the root."""

    class State:
        component: VertexId = 0
        size: int = 0  # of the component at its root, and 0 elsewhere

    undirected = True
    ignore_loops = True
    message = Tally
    combiner = merged

    def compute(self, v: Vertex[State, Tally], messages: Sequence[Tally]) -> None:
        total = Tally(v.id, 0)
        for tally in messages:
            total = merged(total, tally)
        if v.out_degree == 0:
            v.state.size = 1
        elif v.superstep == 0:
            v.state.size = 0
            v.send(v.state.component, Tally(v.id, 1))
        elif v.superstep == 1:
            v.send(total.least, total)
        else:
            v.state.size = total.size
        v.vote_to_halt()


class Invitation(NamedTuple):
    parent: VertexId  # first, so that the least parent wins
    component: VertexId
    size: int


class Search(VertexProgram):
    """Grows the trees from their roots, a level each superstep."""

    class State:
        component: VertexId = 0
        size: int = 0
        parent: VertexId = 0
        depth: int = 0

    undirected = True
    ignore_loops = True
    message = Invitation
    combiner = Min

    def compute(self, v: Vertex[State, Invitation], messages: Sequence[Invitation]) -> None:
        invitation = min(messages) if messages else Invitation(v.id, v.id, v.state.size)
        v.state.parent, v.state.component, v.state.size = invitation
        v.state.depth = v.superstep
        if v.state.size > 0:
            v.send_to_neighbors(Invitation(v.id, v.state.component, v.state.size))
            v.retire()
        else:
            v.vote_to_halt()

    def after_supersteps(self, share: Share) -> dict[str, Any]:
        return describe_sizes(share, share.state["size"][share.state["component"] == share.ids])
