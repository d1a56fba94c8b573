"""A hand-made vertex's edges, laid out in a frame as the engine would lay them out for that program."""

import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from pregel.compile.lowlevel.conversions import fitter
from pregel.engine.compute.fields import RankFrame
from pregel.errors import InputError
from pregel.graph.local import INCOMING, OUTGOING, View

Ends = Iterable[int] | Iterable[tuple[int, float]] | Mapping[int, float]
_MERGES: dict[Any, Any] = {"min": min, "max": max, "sum": sum}


def checked_id(id: Any, label: str) -> int:
    if not isinstance(id, numbers.Integral) or not -(2**63) <= int(id) < 2**63:
        raise InputError(
            f"{label} is {id!r}, but must be an integer of at most 64 bits. Programs see text ids as integers too."
        )
    return int(id)


def lay_out(f: RankFrame, view: View, id: int, edges: Ends, in_edges: Ends, degrees: Mapping[int, int]) -> list[int]:
    """The vertex takes slot 0, and its neighbours are ghosts. Returns the id at the end of each half-edge."""
    leaving, arriving = _pairs(edges, "edges"), _pairs(in_edges, "in_edges")
    # A loop is one edge, which is in both lists whichever it was given in.
    loops = [pair for pair in leaving if pair[0] == id] or [pair for pair in arriving if pair[0] == id]
    loops = loops if view.loops else []
    leaving, arriving = ([pair for pair in pairs if pair[0] != id] for pairs in (leaving, arriving))
    f.symmetric = view.undirected or not f.directed
    targets = _merged(leaving + loops + (arriving if f.symmetric else []), view)
    sources = targets if f.symmetric else _merged(arriving + loops, view)

    slots = {end: slot for slot, end in enumerate(dict.fromkeys([id, *targets, *sources]))}
    for end in degrees.keys() - (slots.keys() - {id}):
        raise InputError(f"degrees has the id {end!r}, which is not a neighbour. Add it to edges, or leave it out.")
    f.owned, f.ids, f.half_edge_count = 1, np.array(list(slots), np.int64), len(targets)
    f.degrees = np.array([degrees.get(end, len(targets)) for end in slots], np.uint32)
    f.offsets, f.in_offsets = (np.array([0, len(row)], np.int64) for row in (targets, sources))
    f.in_ends = np.array([len(sources)], np.int64)
    f.targets, f.in_sources = (np.array([slots[end] for end in row], np.uint32) for row in (targets, sources))
    f.weights, f.in_weights = (np.array(list(row.values()), np.float64) for row in (targets, sources))
    f.has_weights = view.weights is not None
    outgoing, incoming = ({end for end, _ in pairs + loops} if f.directed else targets for pairs in (leaving, arriving))
    f.has_directions = f.has_in_weights = True
    f.directions = np.array([OUTGOING * (end in outgoing) | INCOMING * (end in incoming) for end in targets], np.uint8)
    return list(targets)


def _pairs(ends: Ends, label: str) -> list[tuple[int, float]]:
    pairs = []
    for item in ends.items() if isinstance(ends, Mapping) else ends:
        end, weight = item if isinstance(item, tuple | list) and len(item) == 2 else (item, 1.0)
        pairs.append((checked_id(end, f"an id in {label}"), fitter(float, "a weight")(weight)))
    return pairs


def _merged(pairs: list[tuple[int, float]], view: View) -> dict[int, float]:
    """The weight of the one edge to each id, in order of id."""
    repeats: dict[int, list[float]] = {}
    for end, weight in sorted(pairs):
        repeats.setdefault(end, []).append(weight)
    return {end: _MERGES[view.weights or "min"](weights) for end, weights in repeats.items()}
