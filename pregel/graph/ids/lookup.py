"""A hash table from id to slot, in a plain array that compiled code can probe.

The table holds only slots, and the keys are read from the `ids` array that the graph has anyway. It is open
addressed, probed linearly, and at most half full.
"""

from typing import Any

import numpy as np

from pregel.compile.kernel import kernel, later
from pregel.compile.lowlevel.native import inlinable
from pregel.compile.lowlevel.pages import paged_zeros
from pregel.compile.lowlevel.pointers import prefetch

EMPTY = 2**32 - 1
_AHEAD = 24
_NO_SLOTS = np.empty(0, np.int64)


def build_lookup(ids: np.ndarray, room: int = 0) -> np.ndarray:
    """The table for distinct int64 ids, with space for `room` more. Its mask is `len(table) - 1`."""
    bits = min((2 * (len(ids) + room) - 1).bit_length(), 32)
    table = paged_zeros(1 << bits, np.uint32)
    table.fill(EMPTY)
    _enter(table, np.require(ids, np.int64, ["C", "W"]))
    return table


def update_lookup(
    table: np.ndarray, ids: np.ndarray, leaving: np.ndarray = _NO_SLOTS, entering: np.ndarray = _NO_SLOTS
) -> None:
    """Take some slots out of the table, and put others in."""
    _update(table, ids, leaving, entering)


@inlinable
def find_slot(table: Any, mask: int, ids: Any, id: int) -> int:
    """Where `id` is in `ids`, or -1. `table` and `ids` may be arrays or raw pointers."""
    slot = np.int64(table[find_cell(table, mask, ids, id)])
    return -1 if slot == EMPTY else int(slot)


@inlinable
def find_cell(table: Any, mask: int, ids: Any, id: int) -> np.uint64:
    """The cell of the table that holds the slot of `id`, or else the empty one where it belongs."""
    cell = first_cell(mask, id)
    while table[cell] != EMPTY and ids[table[cell]] != np.int64(id):
        cell = (cell + np.uint64(1)) & np.uint64(mask)
    return cell


@inlinable
def first_cell(mask: int, id: int) -> np.uint64:
    """Where the probe starts. It uses no bit above the 64th, so Python's integers and wrapping ones agree."""
    key = int(np.int64(id))
    mixed = ((key ^ (key >> 32)) * 0x2545F4914F6CDD1D >> 32) & 0xFFFFFFFF
    return np.uint64(((mixed ^ (mixed >> 15)) * 0x5851F42D4C957F2D >> 32) & int(np.int64(mask)))


@inlinable
def search_row(ids: Any, targets: Any, low: int, high: int, id: int) -> int:
    """Where an edge to `id` is among these half-edges, which are in order of id, if there is one."""
    count = high - low
    while count > 1:
        step = count >> 1
        low += step if ids[targets[low + step]] <= id else 0
        count -= step
    return low


@inlinable
def prefetch_probe(table: np.ndarray, ids: np.ndarray, wanted: np.ndarray, index: int) -> None:
    """For a loop that probes for each of the `wanted` in turn: first the cells, then the ids that they lead to."""
    mask = len(table) - 1
    prefetch(table, first_cell(mask, later(wanted, index, 2 * _AHEAD)))
    soon = first_cell(mask, later(wanted, index, _AHEAD))
    for cell in (soon, soon + np.uint64(1) & np.uint64(mask)):
        prefetch(ids, table[cell] * (table[cell] != EMPTY))


@kernel
def _enter(table: np.ndarray, ids: np.ndarray) -> None:
    for slot in range(len(ids)):
        prefetch_probe(table, ids, ids, slot)
        table[find_cell(table, len(table) - 1, ids, ids[slot])] = slot


@kernel
def _update(table: np.ndarray, ids: np.ndarray, leaving: np.ndarray, entering: np.ndarray) -> None:
    mask = len(table) - 1
    for slot in leaving:
        cell = np.int64(find_cell(table, mask, ids, ids[slot]))
        table[cell] = EMPTY
        while table[(cell + 1) & mask] != EMPTY:  # a probe for one of these might now stop at the gap
            cell = (cell + 1) & mask
            other, table[cell] = table[cell], EMPTY
            table[find_cell(table, mask, ids, ids[other])] = other
    for slot in entering:
        table[find_cell(table, mask, ids, ids[slot])] = slot
