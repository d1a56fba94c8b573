"""Strongly connected components by trimming and colouring (Orzan, 2004). Three phases repeat until no vertex is left.

Trim: a vertex with no in-edge or no out-edge left is a component by itself.
Colour: each vertex takes the colour of least priority that can reach it.
Claim: those that can get back to their colour's origin, through that colour, are its component.

Priorities are a shuffle of the colours. If they followed the ids, a cycle numbered in order would be repainted n times,
and a chain of components would lose only one in each round.

>>> pregel.run("strong-components", [(1, 2), (2, 1), (2, 3)])["component"].tolist()
[1, 1, 3]
"""

from collections.abc import Sequence
from typing import Any

from pregel import Aggregator, Max, Min, Run, Share, Vertex, VertexId, VertexProgram

from .connectivity import describe_sizes, group_sizes

TRIM, COLOUR, CLAIM = range(3)
_SOURCE_LEFT, _TARGET_LEFT = range(2)
_LOW_BITS = 2**31 - 1
_TO_COLOUR = 1327217885
_TO_ID = pow(_TO_COLOUR, -1, 2**31)
_ALL_BUT_SIGN = 2**63 - 1
_SHUFFLE = 0x56E8FEB86659FD93  # any odd number with well-mixed bits
_UNSHUFFLE = pow(_SHUFFLE, -1, 2**63)


class StrongComponents(VertexProgram):
    """The sets of vertices that can all reach each other, each named by its least id. Columns: id, component."""

    class State:
        component: VertexId = 0
        _colour: int = 0
        _is_claimed: bool = False
        _sources_gone: int = 0
        _targets_gone: int = 0

    ignore_loops = True
    message = int
    anyone_left = Aggregator(bool, Max)
    phase = TRIM
    starting = True
    _shuffles = False  # until the next phase, since the messages in an older checkpoint hold unshuffled colours

    def compute(self, v: Vertex[State, int], messages: Sequence[int]) -> None:
        v.vote_to_halt()
        self.anyone_left.add(True)
        if self.phase == TRIM:
            self._trim(v, messages)
        elif self.phase == COLOUR:
            self._paint(v, messages)
        elif not v.state._is_claimed and (v.state._colour in messages or v.state._colour == recoded(v.id, _TO_COLOUR)):
            v.state._is_claimed = True
            for edge in v.in_edges:
                edge.send(v.state._colour)

    def _paint(self, v: Vertex[State, int], messages: Sequence[int]) -> None:
        if self.starting:
            v.state._colour = recoded(v.id, _TO_COLOUR)
            v.send_to_neighbors(self._shuffled(v.state._colour, _SHUFFLE))
        elif (priority := min(messages)) < self._shuffled(v.state._colour, _SHUFFLE):
            v.state._colour = self._shuffled(priority, _UNSHUFFLE)
            v.send_to_neighbors(priority)

    def _shuffled(self, number: int, factor: int) -> int:
        return shuffled(number, factor) if self._shuffles else number

    def _trim(self, v: Vertex[State, int], messages: Sequence[int]) -> None:
        for news in messages:
            v.state._sources_gone += news == _SOURCE_LEFT
            v.state._targets_gone += news == _TARGET_LEFT
        if not v.state._is_claimed:
            if v.state._sources_gone < v.in_degree and v.state._targets_gone < v.out_degree:
                return
            v.state._colour = recoded(v.id, _TO_COLOUR)
        v.send_to_neighbors(_SOURCE_LEFT)
        for edge in v.in_edges:
            edge.send(_TARGET_LEFT)
        v.retire()

    def master(self, run: Run) -> None:
        if self.starting and not self.anyone_left.value:
            return
        self.starting = run.messages == 0
        if self.starting:
            self.phase = (self.phase + 1) % 3
            self._shuffles = True
            run.wake_all()

    def before_supersteps(self, share: Share) -> None:
        share.state["_colour"][:] = recoded(share.ids, _TO_COLOUR)

    def after_supersteps(self, share: Share) -> dict[str, Any]:
        origins, least = recoded(share.state["_colour"], _TO_ID), share.ids.copy()
        share.combine(least, origins, share.ids, Min)
        share.state["component"][:] = share.fetch(least, origins)
        return describe_sizes(share, group_sizes(share, origins))


def recoded(number: Any, factor: int) -> Any:
    """From an id to its colour, or back. Checkpoints hold colours, so this cannot change."""
    return (number & ~_LOW_BITS) | ((number & _LOW_BITS) * factor & _LOW_BITS)


def shuffled(number: int, factor: int) -> int:
    """A scrambling of all the bits but the sign, which the factor's inverse undoes."""
    bits = number & _ALL_BUT_SIGN
    for _ in range(2):
        bits = (bits ^ (bits >> 32)) * factor & _ALL_BUT_SIGN
    return (number & ~_ALL_BUT_SIGN) | (bits ^ (bits >> 32))
