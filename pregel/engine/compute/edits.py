"""Requests to change the graph, as vertices record them. pregel.engine.snapshots.mutation applies them."""

import numpy as np

from pregel.compile.lowlevel.native import inlinable
from pregel.compile.lowlevel.pointers import write_float
from pregel.compile.types.buffers import contents
from pregel.engine.compute.fields import RankFrame

REMOVE_EDGE, REMOVE_VERTEX, ADD_VERTEX, ADD_EDGE = range(4)  # they apply in this order
# `asker` is the id of the vertex that made the request. An edit of a vertex has its id in `source`.
# The `weight` of a REMOVE_EDGE is ALL_REPEATS, unless it stands for `edge.remove()`. Then it is the edge's REPEAT
# number, or 0 in a view that has none.
ALL_REPEATS = -1.0
_EDIT = np.dtype([("kind", "i8"), ("asker", "i8"), ("source", "i8"), ("target", "i8"), ("weight", "f8")])
_EDIT_WORDS = _EDIT.itemsize // 8
NO_REQUESTS = np.empty(0, _EDIT)


@inlinable
def record_edit(f: RankFrame, kind: int, slot: int, source: int, target: int, weight: float) -> None:
    at = f.edits.claim(_EDIT_WORDS)
    words = f.edits.words
    words[at], words[at + 1], words[at + 2], words[at + 3] = kind, f.ids[slot], source, target
    write_float(words, at + 4, weight)
    f.edit_count += 1


def edge_removals(edges: np.ndarray, repeats: np.ndarray | int) -> np.ndarray:
    """The requests that would remove these pairs of ids as `edge.remove()` does."""
    requests = np.zeros(len(edges), _EDIT)
    requests["kind"], requests["weight"] = REMOVE_EDGE, repeats
    requests["source"], requests["target"] = edges.T
    return requests


def edits_in(f: RankFrame) -> np.ndarray:
    """A structured array, valid until the next edit."""
    return contents(f.edits).view(_EDIT)
