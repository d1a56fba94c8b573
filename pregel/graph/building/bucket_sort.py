"""The first counting sort: raw edges into groups by far end.

An entry is an edge seen from an owned vertex, its near end. One pass with a cursor for each far end would miss the
cache twice for each entry once there are millions of vertices. So entries go first to buckets of neighbouring far
ends, with their position in the bucket kept in the bits that the near end leaves free, and each bucket is then split
inside the cache.
"""

from dataclasses import dataclass

import numpy as np

from pregel.compile.kernel import kernel
from pregel.compile.lowlevel.pointers import prefetch
from pregel.graph.building.raw import RawGraph

# Kernels take an empty array for a column that is not wanted, so that each is compiled once.
NO_WEIGHTS = np.empty(0, np.float64)

_BUCKET_BITS = 10
_LINE = 16  # entries in a line of the cache


@dataclass
class Groups:
    """Compressed rows of near ends, one for each far end, all in provisional slots."""

    offsets: np.ndarray
    middles: np.ndarray  # in a directed input, where each group's entries from the first of its columns end
    nears: np.ndarray
    weights: np.ndarray | None
    directions: np.ndarray | None = None


def group_by_far_end(raw: RawGraph, columns: tuple[int, ...], weighted: bool) -> Groups:
    """The entries whose near end is in one of these columns. A loop is entered for the first column only."""
    bits = min(_BUCKET_BITS, 32 - raw.owned.bit_length())
    starts = np.zeros((len(raw.ids) >> bits) + 2, np.int64)
    for near in columns:
        for chunk in raw.chunks:
            _count(chunk.ends.reshape(-1), near, raw.owned, near == columns[0], bits, starts[1:])
    largest = starts.max()
    np.cumsum(starts, out=starts)

    words = np.empty(starts[-1] + 1, np.uint32)
    weights = np.empty(len(words)) if weighted else NO_WEIGHTS
    cursors = starts[:-1].copy()
    for near in columns:
        for chunk in raw.chunks:
            given = NO_WEIGHTS if chunk.weights is None else chunk.weights
            _scatter(chunk.ends.reshape(-1), given, near, raw.owned, near == columns[0], bits, cursors, words, weights)
        if near == columns[0]:
            first_column_ends = cursors.copy()

    offsets = np.zeros(len(raw.ids) + 1, np.int64)
    two_ways = raw.directed and len(columns) > 1
    middles = np.empty(len(raw.ids) if two_ways else 0, np.int64)
    spares = np.empty(largest, np.uint32), np.empty(largest if weighted else 0)
    _split(starts, first_column_ends, bits, words, weights, *spares, offsets[1:], middles)
    return Groups(offsets, middles if two_ways else offsets[1:], words[:-1], weights[:-1] if weighted else None)


@kernel
def _count(ends: np.ndarray, column: int, owned: int, loops: bool, bits: int, counts: np.ndarray) -> None:
    for edge in range(len(ends) // 2):
        near, far = ends[np.uint64(2 * edge + column)], ends[np.uint64(2 * edge + 1 - column)]
        counts[np.uint64(far >> bits)] += (near < owned) & (loops | (near != far))


@kernel
def _scatter(
    ends: np.ndarray,
    given: np.ndarray,
    column: int,
    owned: int,
    loops: bool,
    bits: int,
    cursors: np.ndarray,
    words: np.ndarray,
    weights: np.ndarray,
) -> None:
    """An edge whose near end is a ghost goes to a spare last position, since a branch would be unpredictable."""
    spare = len(words) - 1
    for edge in range(len(ends) // 2):
        near, far = ends[np.uint64(2 * edge + column)], ends[np.uint64(2 * edge + 1 - column)]
        is_entry, bucket = (near < owned) & (loops | (near != far)), np.uint64(far >> bits)
        cursor = cursors[bucket]
        cursors[bucket] = cursor + is_entry
        prefetch(words, cursor + _LINE)
        position = np.uint64(spare + (cursor - spare) * is_entry)
        words[position] = near << bits | far & (1 << bits) - 1
        if len(weights):
            prefetch(weights, cursor + _LINE // 2)
            weights[position] = given[edge]


@kernel
def _split(
    starts: np.ndarray,
    first_column_ends: np.ndarray,
    bits: int,
    words: np.ndarray,
    weights: np.ndarray,
    spare_words: np.ndarray,
    spare_weights: np.ndarray,
    cursors: np.ndarray,
    middles: np.ndarray,
) -> None:
    """Sort each bucket stably, leaving bare near ends. `cursors` starts as zeros and ends as the end of each group."""
    mask = (1 << bits) - 1
    for bucket in range(len(first_column_ends)):
        start = starts[bucket]
        size, first_column_size = starts[bucket + 1] - start, first_column_ends[bucket] - start
        first, last = bucket << bits, min(bucket + 1 << bits, len(cursors))
        for entry in range(size):
            word = spare_words[entry] = words[np.uint64(start + entry)]
            cursors[np.uint64(first + (word & mask))] += 1
            if len(weights):
                spare_weights[entry] = weights[np.uint64(start + entry)]
        for far in range(first, last):
            cursors[far], start = start, start + cursors[far]
        for part in range(2):
            for entry in range(np.uint64(first_column_size * part), np.uint64(size if part else first_column_size)):
                group = np.uint64(first + (spare_words[entry] & mask))
                position = np.uint64(cursors[group])
                cursors[group] += 1
                words[position] = spare_words[entry] >> bits
                if len(weights):
                    weights[position] = spare_weights[entry]
            if part == 0 and len(middles):
                for far in range(first, last):
                    middles[far] = cursors[far]
