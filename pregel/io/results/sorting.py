"""Sample sort of a table over the ranks.

Rows are compared by every column in turn, which orders them by their keys and leaves no tie to chance. Cells with no
value come last. For sorting, a table is a list of words: arrays of integers or booleans that order as its cells do.
Cells that are not numbers have no words. They are compared in Python, and only where the columns before them tie.
"""

import bisect
import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from pregel.comm import Communicator
from pregel.comm.redistribute import choose_splitters, exchange_rows, sample_positions
from pregel.graph.table import Table, holds_numbers
from pregel.io.composite.ordering import key_for
from pregel.io.composite.walk import object_array
from pregel.io.results.naming import with_names

_SAMPLES_PER_RANK = 128
_ALL_BUT_SIGN = np.int64(2**63 - 1)


def sorted_part(comm: Communicator, table: Table) -> Table:
    """This rank's range of the sorted whole: rank 0 gets the first rows, and all get about as many.

    `missing` has a mask, on every rank, for just the columns that lack a value somewhere. Under it lies 0, NaN or
    None. Columns of objects have been through `with_names`.
    """
    table = with_names(comm, table)
    gaps = {name: table.gaps(name) for name in table.columns}
    layout = _agree_on_layout(comm, table, gaps)
    words, keys = [], {}
    for name, (kind, has_gaps) in layout.items():
        word = _to_word(table.columns[name], kind)
        if has_gaps:
            words.append(gaps[name])
            word = word.copy()
            word[gaps[name]] = None if word.dtype == object else 0
        if kind == "O":
            keys[len(words)] = key_for(table.field(name))
        words.append(word)
    if keys:
        _sort_with_keys(comm, words, keys)
    else:
        sort_rows(comm, words)

    columns, missing = {}, {}
    for name, (kind, has_gaps) in layout.items():
        if has_gaps:
            missing[name] = words.pop(0)
        columns[name] = _flip_negatives(words.pop(0)).view(np.float64) if kind == "f" else words.pop(0)
        if has_gaps and kind == "f":
            columns[name][missing[name]] = np.nan
    return dataclasses.replace(table, columns=columns, missing=missing)


def sort_rows(comm: Communicator, words: list[np.ndarray]) -> None:
    """Replace the arrays in `words` by this rank's range of the sorted rows, one at a time to save memory."""
    _sort_locally(words)
    if comm.size == 1:
        return
    chosen = sample_positions(comm, len(words[0]), _SAMPLES_PER_RANK)
    if splitters := choose_splitters(comm, np.column_stack([word[chosen].astype(np.int64) for word in words])):
        counts = np.diff([0, *(_position(words, row) for row in splitters), len(words[0])])
        for index in range(len(words)):
            words[index] = comm.exchange(words[index], counts, "sort a table")[0]
        _sort_locally(words)


def _sort_with_keys(comm: Communicator, words: list[np.ndarray], keys: dict[int, Callable[[Any], Any]]) -> None:
    """`sort_rows`, where the arrays at some positions hold other values, which are compared by these `keys`."""

    def keys_of(rows: Any) -> list[tuple[Any, ...]]:
        cells = [word[rows].tolist() for word in words]
        for index, key in keys.items():
            cells[index] = [() if cell is None else (key(cell),) for cell in cells[index]]
        return list(zip(*cells, strict=True))

    def sort_locally() -> None:
        leading = words[: min(keys)]
        order = _order(leading) if leading else np.arange(len(words[0]))
        same = np.ones(max(len(order) - 1, 0), bool)
        for word in leading:
            same &= word[order[1:]] == word[order[:-1]]
        if same.any():
            tied = np.flatnonzero(np.append(same, False) | np.append(False, same))
            order[tied] = order[tied][sorted(range(len(tied)), key=keys_of(order[tied]).__getitem__)]
        for index in range(len(words)):
            words[index] = words[index].take(order, axis=0)

    sort_locally()
    if comm.size == 1:
        return
    rows = len(words[0])
    sample = object_array(keys_of(sample_positions(comm, rows, _SAMPLES_PER_RANK)))
    ordered = sorted(exchange_rows(comm, sample, [len(sample)] + [0] * (comm.size - 1), "a sample")[0])
    chosen = [ordered[len(ordered) * rank // comm.size] for rank in range(1, comm.size)] if ordered else []
    splitters, _ = exchange_rows(comm, object_array(chosen * comm.size), [len(chosen)] * comm.size, "splitters")
    if len(splitters):
        starts = [bisect.bisect_left(range(rows), key, key=lambda row: keys_of([row])[0]) for key in splitters]
        for index in range(len(words)):
            words[index] = exchange_rows(comm, words[index], np.diff([0, *starts, rows]), "sort a table")[0]
        sort_locally()


def _agree_on_layout(comm: Communicator, table: Table, gaps: dict[str, np.ndarray]) -> dict[str, tuple[str, bool]]:
    """Each column's kind of number, or else "O"; and whether any rank has a gap in it. Ranks with rows decide."""
    mine = {
        name: (column.dtype.kind if holds_numbers(column) else "O", bool(gaps[name].any()))
        for name, column in table.columns.items()
    }
    everyone = comm.allgather((len(next(iter(gaps.values()))), mine), "describe a table")
    layouts = [layout for rows, layout in everyone if rows] or [everyone[0][1]]
    return {name: (layouts[0][name][0], any(layout[name][1] for layout in layouts)) for name in layouts[0]}


def _to_word(column: np.ndarray, kind: str) -> np.ndarray:
    if kind == "O":
        return column
    if kind == "f":
        return _flip_negatives(np.asarray(column, np.float64).view(np.int64))
    return np.asarray(column, bool if kind == "b" else np.int64)


def _flip_negatives(bits: np.ndarray) -> np.ndarray:
    """Floats' bits to integers in the same order, and back."""
    return bits ^ ((bits >> 63) & _ALL_BUT_SIGN)


def _sort_locally(words: list[np.ndarray]) -> None:
    order = _order(words)
    for index in range(len(words)):
        words[index] = words[index].take(order)


def _order(words: list[np.ndarray]) -> np.ndarray:
    """What np.lexsort would give, many times faster: one sort by the leading words, then another for the ties."""
    rows = len(words[0])
    if rows < 2:
        return np.arange(rows)
    key, bits, used = _pack_leading(words)
    row_bits = (rows - 1).bit_length()
    if bits + row_bits < 64:  # sorting values is several times faster than argsort
        key <<= row_bits
        key |= np.arange(rows)
        key.sort()
        order = key & ((1 << row_bits) - 1)
        key >>= row_bits
    else:
        order = np.argsort(key)
        key = key.take(order)
    same = key[1:] == key[:-1]
    if used < len(words) and same.any():
        tied = np.flatnonzero(np.append(same, False) | np.append(False, same))
        tied_rows = order[tied]
        order[tied] = tied_rows[np.lexsort([*(word[tied_rows] for word in reversed(words[used:])), key[tied]])]
    return order


def _pack_leading(words: list[np.ndarray]) -> tuple[np.ndarray, int, int]:
    """One key made of as many leading words as fit; its width in bits; and how many words those are."""
    key, bits = np.zeros(len(words[0]), np.int64), 0
    for used, word in enumerate(words):
        least = int(word.min())
        width = (int(word.max()) - least).bit_length()
        if bits + width > 63:
            return (key, bits, used) if bits else (word, 64, used + 1)
        key <<= width
        key |= word - least
        bits += width
    return key, bits, len(words)


def _position(words: list[np.ndarray], row: list[int]) -> int:
    """How many of the sorted rows come before `row`."""
    start, end = 0, len(words[0])
    for word, value in zip(words, row, strict=True):
        part, cell = word[start:end], word.dtype.type(value)
        start, end = start + int(part.searchsorted(cell, "left")), start + int(part.searchsorted(cell, "right"))
    return start
