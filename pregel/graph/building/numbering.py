"""Small numbers for the ids that reach a rank, so that an edge can be kept in eight bytes as soon as it arrives."""

from typing import Protocol

import numpy as np

from pregel.compile.kernel import kernel, later
from pregel.compile.lowlevel.pages import paged_copy
from pregel.compile.lowlevel.pointers import prefetch
from pregel.errors import PregelError
from pregel.graph.ids.lookup import EMPTY, build_lookup, find_cell, prefetch_probe

MOST_SLOTS = 2**32 - 1
_MOST_ENTRIES_PER_MENTION = 2  # of a table over the range of ids; each edge mentions two
_AHEAD = 64


class Numbering(Protocol):
    def number(self, ids: np.ndarray) -> np.ndarray:
        """A uint32 for each id, the same whenever that id comes. `ids` may be overwritten."""

    def finish(self) -> tuple[np.ndarray, np.ndarray]:
        """After the last id: the int64 ids, ascending, and their numbers.

        It may renumber, in place, the arrays that `number` returned. Every number is then below twice their total
        length, so a table indexed by number grows with this rank's partition and not with the graph.
        """


def choose_numbering(lowest: int, highest: int) -> Numbering:
    span = highest - lowest + 1
    return _ByOffset(lowest, span) if span <= MOST_SLOTS else _ByArrival()


class _ByOffset:
    """The number is the distance from the lowest id, which needs no hashing if the ids prove to lie close together."""

    def __init__(self, lowest: int, span: int) -> None:
        self._lowest = lowest
        self._span = span
        self._batches: list[np.ndarray] = []

    def number(self, ids: np.ndarray) -> np.ndarray:
        if self._lowest:
            ids -= self._lowest
        self._batches.append(ids.astype(np.uint32, copy=False))
        return self._batches[-1]

    def finish(self) -> tuple[np.ndarray, np.ndarray]:
        batches, self._batches = self._batches, []
        if self._span <= _MOST_ENTRIES_PER_MENTION * sum(map(len, batches)):
            seen = np.zeros(self._span, np.bool_)
            for batch in batches:
                _mark(batch, seen)
            offsets = numbers = np.flatnonzero(seen)
        else:
            by_arrival = _ByArrival()
            for batch in batches:
                batch[:] = by_arrival.number(batch)
            offsets, numbers = by_arrival.finish()
        return offsets + self._lowest, numbers


class _ByArrival:
    """For any ids: each new one takes the next number."""

    def __init__(self) -> None:
        self._count = 0
        self._ids = np.empty(0, np.int64)
        self._grow()

    def number(self, ids: np.ndarray) -> np.ndarray:
        ids = ids.astype(np.int64, copy=False)
        numbers = np.empty(len(ids), np.uint32)
        done = 0
        while True:
            done, self._count = _number_until_full(ids, numbers, done, self._table, self._ids, self._count)
            if done == len(ids):
                return numbers
            self._grow()

    def finish(self) -> tuple[np.ndarray, np.ndarray]:
        numbers = np.argsort(self._ids[: self._count])
        return self._ids[numbers], numbers

    def _grow(self) -> None:
        if self._count == MOST_SLOTS:
            raise PregelError(
                f"one rank's share of this graph touches more than {MOST_SLOTS:,} vertices, the most that a rank can "
                "number. Run it on more ranks."
            )
        room = min(max(self._count, 1024), MOST_SLOTS - self._count)
        self._table = build_lookup(self._ids, room)
        self._ids = paged_copy(np.concatenate([self._ids, np.empty(room, np.int64)]))


@kernel
def _mark(numbers: np.ndarray, seen: np.ndarray) -> None:
    for index in range(len(numbers)):
        prefetch(seen, later(numbers, index, _AHEAD))
        seen[numbers[index]] = True


@kernel
def _number_until_full(
    ids: np.ndarray, numbers: np.ndarray, start: int, table: np.ndarray, known: np.ndarray, count: int
) -> tuple[int, int]:
    """Returns how far it came in `ids`, and how many ids are now known."""
    mask = len(table) - 1
    for index in range(start, len(ids)):
        prefetch_probe(table, known, ids, index)
        cell = find_cell(table, mask, known, ids[index])
        if table[cell] == EMPTY:
            if count == len(known):
                return index, count
            table[cell] = count
            known[count] = ids[index]
            count += 1
        numbers[index] = table[cell]
    return len(ids), count


@kernel
def renumber(numbers: np.ndarray, replacements: np.ndarray) -> None:
    for index in range(len(numbers)):
        prefetch(replacements, later(numbers, index, _AHEAD))
        numbers[index] = replacements[numbers[index]]
