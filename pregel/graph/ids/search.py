"""Finding whole arrays of ids and edges in a rank's partition."""

import numpy as np

from pregel.compile.kernel import kernel
from pregel.graph.ids.lookup import EMPTY, find_cell, find_slot, prefetch_probe, search_row
from pregel.graph.local import LocalGraph


def spans(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """The indices in each of these ranges, one range after another."""
    lengths = lengths.astype(np.int64)
    return np.repeat(starts - (np.cumsum(lengths) - lengths), lengths) + np.arange(lengths.sum())


def distinct(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct int64 values in order of appearance, where each first occurs, and each value's index among them."""
    table = np.full(1 << (2 * len(values)).bit_length(), EMPTY, np.uint32)
    keys, firsts, positions = (np.empty(len(values), np.int64) for _ in range(3))
    count = _distinct(table, np.require(values, np.int64, ["C", "W"]), keys, firsts, positions)
    return keys[:count], firsts[:count], positions


@kernel
def _distinct(
    table: np.ndarray, values: np.ndarray, keys: np.ndarray, firsts: np.ndarray, positions: np.ndarray
) -> int:
    count = 0
    for index in range(len(values)):
        prefetch_probe(table, keys, values, index)
        cell = find_cell(table, len(table) - 1, keys, values[index])
        if table[cell] == EMPTY:
            table[cell], keys[count], firsts[count] = count, values[index], index
            count += 1
        positions[index] = table[cell]
    return count


def owned_slots(graph: LocalGraph, lookup: np.ndarray, ids: np.ndarray) -> np.ndarray:
    """The slot of each id, or -1 where this rank owns no such vertex."""
    return _owned_slots(lookup, graph.ids, graph.owned, np.require(ids, np.int64, ["C", "W"]))


def find_slots(lookup: np.ndarray, ids: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Where each wanted id is in `ids`, or -1."""
    return _owned_slots(lookup, ids, len(ids), np.require(wanted, np.int64, ["C", "W"]))


@kernel
def _owned_slots(lookup: np.ndarray, ids: np.ndarray, owned: int, wanted: np.ndarray) -> np.ndarray:
    slots = np.empty(len(wanted), np.int64)
    for index in range(len(wanted)):
        prefetch_probe(lookup, ids, wanted, index)
        slot = find_slot(lookup, len(lookup) - 1, ids, wanted[index])
        slots[index] = slot if slot < owned else -1
    return slots


def find_half_edges(graph: LocalGraph, slots: np.ndarray, target_ids: np.ndarray) -> np.ndarray:
    """The half-edge from each slot to each id, or -1."""
    wanted = [np.require(column, np.int64, ["C", "W"]) for column in (slots, target_ids)]
    return _find_half_edges(graph.outgoing.offsets, graph.outgoing.ends, graph.outgoing.slots, graph.ids, *wanted)


@kernel
def _find_half_edges(
    offsets: np.ndarray, ends: np.ndarray, targets: np.ndarray, ids: np.ndarray, slots: np.ndarray, wanted: np.ndarray
) -> np.ndarray:
    half_edges = np.empty(len(slots), np.int64)
    for index in range(len(slots)):
        slot = slots[index]
        low, end = (offsets[slot], ends[slot]) if slot >= 0 else (0, 0)
        low = search_row(ids, targets, low, end, wanted[index])
        half_edges[index] = low if low < end and ids[targets[low]] == wanted[index] else -1
    return half_edges
