"""Compressed rows that can gain and lose entries.

A row's entries stay together and in order, so the loops read it like any other. Entries shift within their row. A row
that has no room left moves to the spare end of the arrays, and gets room there for half as many entries again.
"""

import numpy as np

from pregel.compile.kernel import kernel
from pregel.compile.lowlevel.pages import paged_zeros
from pregel.compile.lowlevel.pointers import move_bytes, prefetch
from pregel.graph.ids.search import spans
from pregel.graph.local import Adjacency, offsets_of

_LEAST_SPARE = 1024  # entries
_SEARCHES_AT_ONCE = 32  # each step of a search waits for memory, so several take their steps in turn


class EditableRows(Adjacency):
    """The methods take a row for each entry. A position is an index into `slots`."""

    def __init__(
        self, lengths: np.ndarray, slots: np.ndarray, weights: np.ndarray | None = None, tags: np.ndarray | None = None
    ) -> None:
        """Copies the columns, which hold rows of these lengths with no gaps. `tags` is any further column."""
        super().__init__(offsets_of(lengths), slots, weights)
        self.tags = tags
        self._ends, self._limits = self.offsets[1:].copy(), self.offsets[1:].copy()
        self._reallocate(2 * int(lengths.max(initial=0)))

    @property
    def ends(self) -> np.ndarray:
        return self._ends

    def lengths(self, rows: np.ndarray | slice) -> np.ndarray:
        return self._ends[rows] - self.offsets[:-1][rows]

    def positions(self, rows: np.ndarray) -> np.ndarray:
        """Of all the entries in these rows, one row after another."""
        return spans(self.offsets[rows], self.lengths(rows))

    def indices_among(self, all_rows: np.ndarray, rows: np.ndarray, positions: np.ndarray) -> np.ndarray:
        """Where these entries are in `positions(all_rows)`. `all_rows` ascend."""
        return offsets_of(self.lengths(all_rows))[all_rows.searchsorted(rows)] + positions - self.offsets[rows]

    def find(self, rows: np.ndarray, keys: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where each wanted key is or belongs in its row, and how often it is there. Rows ascend in `keys[slot]`."""
        positions, counts = self.offsets[rows], self.lengths(rows)
        _find(self.slots, keys, np.ascontiguousarray(wanted), self._ends[rows], positions, counts)
        return positions, counts

    def has_room(self, rows: np.ndarray) -> bool:
        """Whether `insert` would keep the arrays at their size. -1 stands for a row that is still to be made."""
        known, counts = np.unique(rows[rows >= 0], return_counts=True)
        return self.used + self._moving(known, counts)[1].sum() + np.count_nonzero(rows < 0) <= len(self.slots)

    def delete(self, rows: np.ndarray, positions: np.ndarray) -> None:
        """The positions ascend, and are distinct."""
        if len(rows):
            firsts, counts, stops, shifts = self._runs(rows, positions)
            self._move(positions + 1 - shifts, positions + 1, stops - positions - 1)
            self._ends[rows[firsts]] -= counts

    def insert(self, rows: np.ndarray, positions: np.ndarray, slots: np.ndarray) -> np.ndarray:
        """Put each slot before the entry at its position, and return where it is then. Sorted by row and position."""
        if not len(rows):
            return positions
        within_row = positions - self.offsets[rows]
        self._make_room(*np.unique(rows, return_counts=True))
        positions = self.offsets[rows] + within_row
        firsts, counts, stops, shifts = self._runs(rows, positions)
        self._move((positions + shifts)[::-1], positions[::-1], (stops - positions)[::-1])
        self._ends[rows[firsts]] += counts
        positions += shifts - 1
        self.slots[positions] = slots
        return positions

    def append(self, rows: np.ndarray, slots: np.ndarray) -> np.ndarray:
        """Like `insert`, at the rows' ends. The rows may come in any order."""
        order, positions = np.argsort(rows, kind="stable"), np.empty(len(rows), np.int64)
        positions[order] = self.insert(rows[order], self._ends[rows[order]], slots[order])
        return positions

    def _runs(self, rows: np.ndarray, positions: np.ndarray) -> tuple[np.ndarray, ...]:
        """Each row's first change and number of changes. For each change, where the entries that it shifts stop, and
        how many changes the row has had so far."""
        firsts = np.flatnonzero(np.append(True, rows[1:] != rows[:-1]))
        afters = np.append(firsts[1:], len(rows))
        stops = np.append(positions[1:], 0)
        stops[afters - 1] = self._ends[rows[firsts]]
        return firsts, afters - firsts, stops, np.arange(1, len(rows) + 1) - np.repeat(firsts, afters - firsts)

    def _moving(self, rows: np.ndarray, gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Those of these distinct rows that must move, and the room that each will get."""
        is_full = self._ends[rows] + gains > self._limits[rows]
        return rows[is_full], self.lengths(rows[is_full]) * 3 // 2 + gains[is_full]

    def _make_room(self, rows: np.ndarray, gains: np.ndarray) -> None:
        rows, sizes = self._moving(rows, gains)
        if len(rows):
            bounds, lengths = self.used + offsets_of(sizes), self.lengths(rows)
            if bounds[-1] > len(self.slots):
                self._reallocate(int(sizes.sum()))
            self._move(bounds[:-1], self.offsets[rows], lengths)
            self.offsets[rows], self._ends[rows], self._limits[rows] = bounds[:-1], bounds[:-1] + lengths, bounds[1:]
            self.offsets[-1] = bounds[-1]

    def _reallocate(self, needed: int) -> None:
        """The spare end takes no memory until rows move there."""
        used = self.used

        def longer(column: np.ndarray) -> np.ndarray:
            copy = paged_zeros(used + used // 4 + needed + _LEAST_SPARE, column.dtype)
            copy[:used] = column[:used]
            return copy

        self.slots = longer(self.slots)
        self.weights, self.tags = (None if column is None else longer(column) for column in (self.weights, self.tags))

    def _move(self, targets: np.ndarray, sources: np.ndarray, lengths: np.ndarray) -> None:
        blocks = [np.ascontiguousarray(column) for column in (targets, sources, lengths)]
        for column in (self.slots, self.weights, self.tags):
            if column is not None:
                _move_blocks(column.view(np.uint8), column.itemsize, *blocks)


@kernel
def _find(
    slots: np.ndarray, keys: np.ndarray, wanted: np.ndarray, ends: np.ndarray, lows: np.ndarray, counts: np.ndarray
) -> None:
    """`lows` and `counts` start as the rows' ranges, and end as the ranges of the wanted keys."""
    for first in range(0, len(wanted), _SEARCHES_AT_ONCE):
        last, unfinished = min(first + _SEARCHES_AT_ONCE, len(wanted)), 1
        while unfinished:
            unfinished = 0
            for index in range(first, last):
                count = counts[index]
                if count:
                    half = count >> 1
                    is_later = int(keys[slots[lows[index] + half]] < wanted[index])
                    lows[index] += is_later * (half + 1)
                    counts[index] = (count - is_later) >> 1
                    prefetch(slots, lows[index] + (counts[index] >> 1))
                    unfinished |= counts[index]
        for index in range(first, last):
            high = lows[index]
            while high < ends[index] and keys[slots[high]] == wanted[index]:
                high += 1
            counts[index] = high - lows[index]


@kernel
def _move_blocks(data: np.ndarray, size: int, targets: np.ndarray, sources: np.ndarray, lengths: np.ndarray) -> None:
    for block in range(len(lengths)):
        move_bytes(data, targets[block] * size, sources[block] * size, lengths[block] * size)
