"""Greedy colouring: no edge joins two vertices of one colour.

A vertex takes the least colour that its neighbours have left free, as soon as those that go before it have chosen. They
go in order of degree, the greatest first, and then of id. So the colours are those of the sequential greedy method.

Jones and Plassmann, "A Parallel Graph Coloring Heuristic", SIAM Journal on Scientific Computing, 1993.

    pregel-run examples/colouring.py:Colouring conflicts.csv -o colours.csv
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from pregel import Vertex, VertexId, VertexProgram


class Note(NamedTuple):
    sender: VertexId
    value: int  # its degree in superstep 0, and later its colour


class Colouring(VertexProgram):
    class State:
        colour: int = 0
        _awaited: set[VertexId] = set()
        _taken: set[int] = set()

    undirected = True
    ignore_loops = True
    merge_repeats = True
    message = Note

    def compute(self, v: Vertex[State, Note], messages: Sequence[Note]) -> None:
        state = v.state
        if v.superstep == 0:
            v.send_to_neighbors(Note(v.id, v.out_degree))
            return
        if v.superstep == 1:
            state._awaited = {id for id, degree in messages if (-degree, id) < (-v.out_degree, v.id)}
        else:
            state._awaited -= {note.sender for note in messages}
            state._taken |= {note.value for note in messages}

        if state._awaited:
            v.vote_to_halt()
        else:
            state.colour = next(colour for colour in itertools.count() if colour not in state._taken)
            v.send_to_neighbors(Note(v.id, state.colour))
            v.retire()
