"""From groups to sorted rows without repeats.

Repeats are merged, and degrees counted, within each group. A second counting sort then takes the groups in order of
id and deals them to their near ends, which leaves every row in order of id. No step compares, so a hub costs no more
for each edge than a leaf.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pregel.compile.kernel import kernel, later
from pregel.compile.lowlevel.pages import paged_zeros
from pregel.compile.lowlevel.pointers import prefetch
from pregel.graph.building.bucket_sort import NO_WEIGHTS, Groups
from pregel.graph.ids.lookup import EMPTY
from pregel.graph.local import INCOMING, OUTGOING, Adjacency, View

_KEEP, _MIN, _MAX, _SUM = range(4)
_RULES = {None: _MIN, "min": _MIN, "max": _MAX, "sum": _SUM}
_NO_FLAGS = np.empty(0, np.uint8)
_AHEAD = 32  # entries


@dataclass
class MergeCounts:
    """What merging found."""

    degrees: np.ndarray  # uint32: entries for each owned vertex
    forward: int  # distinct entries from the first column, loops included
    loops: int  # distinct loops, whether or not they were kept
    merged: int  # entries merged into one that was kept


def merge_repeats(groups: Groups, owned: int, view: View, directions: bool) -> MergeCounts:
    """Drop loops and merge repeats in place, as far as the view asks."""
    if view.weights == "sum" and groups.weights is None:
        groups.weights = np.ones(len(groups.nears))
    weights = NO_WEIGHTS if groups.weights is None else groups.weights
    flags = np.empty(len(groups.nears), np.uint8) if directions else _NO_FLAGS
    marks = paged_zeros(2 * owned, np.uint32).reshape(owned, 2)
    marks[:, 0] = EMPTY
    positions = np.empty(owned if len(weights) or len(flags) else 0, np.int64)
    rule = _RULES[view.weights] if view.simple else _KEEP
    counts = _merge(groups.offsets, groups.middles, groups.nears, weights, flags, rule, view.loops, marks, positions)
    groups.middles = groups.offsets[1:]
    groups.directions = flags if directions else None
    return MergeCounts(marks[:, 1].copy(), *counts)


def sorted_rows(
    groups: Groups, degrees: np.ndarray, id_order: np.ndarray, slots: np.ndarray
) -> tuple[Adjacency, np.ndarray | None]:
    """A row for each owned vertex, and its direction flags. `slots` turns a provisional slot into a final one."""
    offsets = paged_zeros(len(degrees) + 1, np.int64)
    offsets[1:][slots[: len(degrees)]] = degrees
    np.cumsum(offsets, out=offsets)
    size = offsets[-1]
    rows = Adjacency(offsets, paged_zeros(size, np.uint32), None if groups.weights is None else np.empty(size))
    directions = None if groups.directions is None else np.empty(size, np.uint8)
    weights = (NO_WEIGHTS, NO_WEIGHTS) if rows.weights is None else (groups.weights, rows.weights)
    flags = (_NO_FLAGS, _NO_FLAGS) if directions is None else (groups.directions, directions)
    cursors = offsets[slots[: len(degrees)]]
    _deal(groups.offsets, groups.nears, id_order, slots, cursors, rows.slots, *weights, *flags)
    return rows, directions


def order_repeats(rows: Adjacency, directions: np.ndarray | None) -> None:
    """Sort kept repeats by weight, then direction, in place. They arrive in an order that depends on the ranks."""
    if columns := [column for column in (rows.weights, directions) if column is not None]:
        tied, order = order_of_ties(follows_a_repeat(rows), lambda tied: [column[tied] for column in columns])
        for column in columns:
            column[tied] = column[order]


def follows_a_repeat(rows: Adjacency) -> np.ndarray:
    """For each entry, and one past the end, whether it repeats the one before it."""
    follows = np.zeros(len(rows.slots) + 1, np.bool_)
    np.equal(rows.slots[1:], rows.slots[:-1], out=follows[1:-1])
    follows[rows.offsets] = False
    return follows


def order_of_ties(
    follows: np.ndarray, keys_of: Callable[[np.ndarray], list[np.ndarray]]
) -> tuple[np.ndarray, np.ndarray]:
    """The entries that are in runs of repeats, and the same with each run sorted by its keys, from the first on."""
    tied = np.flatnonzero(follows[:-1] | follows[1:])
    return tied, tied[np.lexsort([*keys_of(tied)[::-1], np.cumsum(~follows[tied])])]


def transposed(rows: Adjacency, lengths: np.ndarray) -> Adjacency:
    """A row for each slot: the rows that it is in, ascending. `lengths` says how many those are."""
    offsets = paged_zeros(len(lengths) + 2, np.int64)
    np.cumsum(lengths, out=offsets[2:])
    slots = paged_zeros(len(rows.slots), np.uint32)
    in_order = np.arange(len(rows.offsets) - 1, dtype=np.uint32)
    _deal(rows.offsets, rows.slots, in_order, in_order, offsets[1:], slots, *[NO_WEIGHTS] * 2, *[_NO_FLAGS] * 2)
    return Adjacency(offsets[:-1], slots)


def reciprocal_directions(outgoing: Adjacency, incoming: Adjacency, slot_count: int) -> np.ndarray:
    """Flags for a directed view: every edge is OUTGOING, and INCOMING too if the input has its reverse."""
    flags = np.empty(len(outgoing.slots), np.uint8)
    marks = np.full(slot_count, EMPTY, np.uint32)
    _flag_reciprocal(outgoing.offsets, outgoing.slots, incoming.offsets, incoming.slots, marks, flags)
    return flags


@kernel
def _merge(
    offsets: np.ndarray,
    middles: np.ndarray,
    nears: np.ndarray,
    weights: np.ndarray,
    flags: np.ndarray,
    rule: int,
    keep_loops: bool,
    marks: np.ndarray,
    positions: np.ndarray,
) -> tuple[int, int, int]:
    """`marks` has, for each owned vertex, the last group that it was met in and its degree: one cache line for both."""
    kept = forward = loops = merged = start = 0
    for far in range(len(offsets) - 1):
        middle, end = middles[far], offsets[far + 1]
        for entry in range(start, end):
            prefetch(marks, 2 * later(nears, entry, 2 * _AHEAD))
            near = nears[np.uint64(entry)]
            fresh = (marks[near, 0] != far) | (rule == _KEEP)
            marks[near, 0] = far
            forward += fresh & (entry < middle)
            flag = OUTGOING if entry < middle else INCOMING
            if near == far:
                loops += fresh
                flag = OUTGOING | INCOMING
                if not keep_loops:
                    continue
            if fresh:
                marks[near, 1] += 1
                nears[np.uint64(kept)] = near
                if len(positions):
                    positions[near] = kept
                    if len(weights):
                        weights[np.uint64(kept)] = weights[np.uint64(entry)]
                    if len(flags):
                        flags[np.uint64(kept)] = flag
                kept += 1
                continue
            merged += 1
            if len(flags):
                flags[np.uint64(positions[near])] |= flag
            if len(weights):
                position, weight = np.uint64(positions[near]), weights[np.uint64(entry)]
                if rule == _SUM:
                    weights[position] += weight
                elif (weight < weights[position]) == (rule == _MIN):
                    weights[position] = weight
        start = end
        offsets[far + 1] = kept
    return forward, loops, merged


@kernel
def _deal(
    offsets: np.ndarray,
    nears: np.ndarray,
    id_order: np.ndarray,
    slots: np.ndarray,
    cursors: np.ndarray,
    row_slots: np.ndarray,
    weights: np.ndarray,
    row_weights: np.ndarray,
    flags: np.ndarray,
    row_flags: np.ndarray,
) -> None:
    for turn in range(len(id_order)):
        far = id_order[turn]
        slot = slots[far]
        for entry in range(np.uint64(offsets[far]), np.uint64(offsets[far + 1])):
            prefetch(cursors, later(nears, entry, 2 * _AHEAD))
            soon = cursors[later(nears, entry, _AHEAD)]
            prefetch(row_slots, soon)
            near = nears[entry]
            position = np.uint64(cursors[near])
            cursors[near] += 1
            row_slots[position] = slot
            if len(row_weights):
                prefetch(row_weights, soon)
                row_weights[position] = weights[entry]
            if len(row_flags):
                prefetch(row_flags, soon)
                row_flags[position] = flags[entry]


@kernel
def _flag_reciprocal(
    out_offsets: np.ndarray,
    targets: np.ndarray,
    in_offsets: np.ndarray,
    sources: np.ndarray,
    marks: np.ndarray,
    flags: np.ndarray,
) -> None:
    for row in range(len(out_offsets) - 1):
        for entry in range(in_offsets[row], in_offsets[row + 1]):
            marks[sources[entry]] = row
        for entry in range(out_offsets[row], out_offsets[row + 1]):
            flags[entry] = OUTGOING | INCOMING if marks[targets[entry]] == row else OUTGOING
