"""A hash table that gives each distinct name a small code, batch after batch, and keeps each name once.

Arrow's own dictionary encoder cannot be resumed, so it would need all of a rank's text in memory at once.
"""

import numpy as np
import pyarrow as pa

from pregel.compile.kernel import kernel
from pregel.compile.lowlevel.native import inlinable
from pregel.compile.lowlevel.pages import paged_zeros
from pregel.compile.lowlevel.pointers import prefetch
from pregel.errors import InputError
from pregel.graph.ids import strings
from pregel.io.text.scanner import copy_fields

_MOST_WORDS = 2**32 - 2
_GROUP = 64  # names whose cache misses are left to overlap
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_0, _1, _8, _32 = np.uint64(0), np.uint64(1), np.uint64(8), np.uint64(32)
_LOW = np.uint64(2**32 - 1)


class Interner:
    def __init__(self) -> None:
        # Open addressing. A slot has the upper half of a name's hash, then where the name is stored; 0 is free.
        self._slots = np.zeros(1 << 10, np.uint64)
        # For each name, one word with its code and length, then its bytes padded to whole words.
        self._store = np.zeros(1 << 10, np.uint64)
        self._used = 1
        self._count = 0

    def codes(self, names: np.ndarray | pa.Array) -> np.ndarray:
        """The uint32 code of each name. New names get the next codes. Integers count as their text."""
        offsets, data = strings.to_bytes(strings.as_text(names))
        evicted = self._make_room(len(names), 2 * len(names) + len(data) // 8)
        padded = np.concatenate([data, np.zeros(8, np.uint8)])
        words = np.ndarray((len(data) + 1,), "<u8", padded, strides=(1,))  # the eight bytes from each position on
        codes = np.empty(len(names), np.uint32)
        if len(names):
            table = (self._slots, self._store, evicted)
            self._count, self._used = _intern(offsets, words, table, self._count, self._used, codes)
        return codes

    def names(self) -> pa.Array:
        """The distinct names, in order of code."""
        places = np.sort(self._slots[self._slots != 0] & _LOW).view(np.int64)
        offsets = strings.offsets_of((self._store[places] & _LOW).view(np.int64))
        stored, data = self._store.view(np.uint8), np.empty(offsets[-1], np.uint8)
        stored.flags.writeable = False  # like every other caller's, so that one compiled version serves
        copy_fields(stored, 8 * (places + 1), offsets, data)
        return strings.from_bytes(offsets, data)

    def _make_room(self, names: int, words: int) -> np.ndarray:
        """Grow so that this much more will fit. Returns the slots that must be put back."""
        if self._used + words > _MOST_WORDS:
            raise InputError("one rank has met more than 32 GiB of distinct names. Run on more ranks.")
        if self._used + words > len(self._store):
            larger = paged_zeros(2 * (self._used + words), np.uint64)
            larger[: self._used] = self._store[: self._used]
            self._store = larger
        if 5 * (self._count + names) <= 3 * len(self._slots):
            return self._slots[:0]
        evicted = self._slots[self._slots != 0]
        self._slots = paged_zeros(1 << (5 * (self._count + names) // 3).bit_length(), np.uint64)
        return evicted


@inlinable
def _word(words: np.ndarray, start: np.uint64, end: np.uint64) -> np.uint64:
    """Up to eight bytes of a name, padded with zeros."""
    return words[start] if end - start >= _8 else words[start] & ((_1 << (_8 * (end - start))) - _1)


@kernel
def _intern(
    offsets: np.ndarray,
    words: np.ndarray,
    table: tuple[np.ndarray, np.ndarray, np.ndarray],
    count: int,
    used: int,
    codes: np.ndarray,
) -> tuple[int, int]:
    slots, store, evicted = table
    size = np.uint64(len(slots))
    for entry in evicted:
        slot = ((entry >> _32) * size) >> _32
        while slots[slot]:
            slot = (slot + _1) & (size - _1)
        slots[slot] = entry

    tags = np.empty(_GROUP, np.uint64)
    for first in range(0, len(codes), _GROUP):
        group = min(_GROUP, len(codes) - first)
        for member in range(group):
            at, end = np.uint64(offsets[first + member]), np.uint64(offsets[first + member + 1])
            mixed = end - at
            while at < end:
                mixed = (mixed ^ _word(words, at, end)) * _MULTIPLIER
                mixed ^= mixed >> _32
                at += _8
            tags[member] = (mixed * _MULTIPLIER) >> _32
            prefetch(slots, (tags[member] * size) >> _32)
        for member in range(group):
            slot = (tags[member] * size) >> _32
            while slots[slot] and slots[slot] >> _32 != tags[member]:
                slot = (slot + _1) & (size - _1)
            place, length = slots[slot] & _LOW, offsets[first + member + 1] - offsets[first + member]
            prefetch(store, place)
            prefetch(store, place + np.uint64(length + 7 >> 3))

        for member in range(group):
            start, end = np.uint64(offsets[first + member]), np.uint64(offsets[first + member + 1])
            slot = (tags[member] * size) >> _32
            while True:
                place = slots[slot] & _LOW
                if place == _0:
                    place = np.uint64(used)
                    slots[slot] = (tags[member] << _32) | place
                    store[place] = (np.uint64(count) << _32) | (end - start)
                    count += 1
                    used += 1
                    while start < end:
                        store[used] = _word(words, start, end)
                        used += 1
                        start += _8
                    break
                if slots[slot] >> _32 == tags[member] and store[place] & _LOW == end - start:
                    at, stored = start, place + _1
                    while at < end and store[stored] == _word(words, at, end):
                        at += _8
                        stored += _1
                    if at >= end:
                        break
                slot = (slot + _1) & (size - _1)
            codes[first + member] = store[place] >> _32
    return count, used
