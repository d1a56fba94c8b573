"""The ways to store one column of state. Whichever it is, Python reads and writes values as a `Table` has them."""

import contextlib
import copy
import ctypes
import weakref
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from pregel.compile.lowlevel.pages import paged_zeros
from pregel.compile.lowlevel.pointers import reallocate, release
from pregel.compile.values.compiled_state import Storage
from pregel.compile.values.fitting import converted_array, fitter_of
from pregel.compile.values.layout import width_of
from pregel.compile.values.packing import packer_of, reader_of
from pregel.io.composite.walk import object_array
from pregel.program.shapes import Field, members_of

DTYPES: dict[type, Any] = {int: np.int64, float: np.float64, bool: np.bool_}


def unpacked(field: Field, words: np.ndarray) -> np.ndarray:
    """A column of the values that are packed in these rows of words. Their size does not vary."""
    if field.optional or field.has_members:
        read, flat = reader_of(field), np.ascontiguousarray(words).reshape(-1).data
        return object_array((read(flat, at)[0] for at in range(0, words.size, words.shape[1])), len(words))
    if field.kind is np.ndarray:
        elements = np.ascontiguousarray(words).view(field.dtype)[:, : np.prod(field.shape)]
        return elements.reshape(-1, *field.shape).copy()
    if field.is_enum:
        return object_array(members_of(field.kind)).take(words[:, 0])
    return words[:, 0].copy().view(np.float64) if field.kind is float else words[:, 0].astype(DTYPES[field.kind])


class Column:
    cells: np.ndarray  # a row for each vertex or half-edge

    def __init__(self, field: Field, label: str, length: int) -> None:
        self.field, self.label, self.fit = field, label, fitter_of(field, label)

    @property
    def second_address(self) -> int:
        """What else compiled code needs, if anything."""
        return 0

    def read(self, indices: Any) -> np.ndarray:
        return self.cells[indices]

    def write(self, indices: Any, values: np.ndarray) -> None:
        """It raises ValueError for a value that does not fit."""
        raise NotImplementedError

    def reset(self, indices: Any) -> None:
        raise NotImplementedError

    def move(self, old: np.ndarray, new: np.ndarray) -> None:
        self.cells[new] = self.cells[old]


class NumPyColumn(Column):
    """Numbers, or fixed arrays of them."""

    def __init__(self, field: Field, label: str, length: int) -> None:
        super().__init__(field, label, length)
        self._first = 0 if field.first_value() is None else field.first_value()
        cells = paged_zeros(length * int(np.prod(field.shape)), field.dtype or DTYPES[field.kind])
        self.cells = cells.reshape(length, *field.shape)
        if np.any(self._first):
            self.reset(slice(None))

    def write(self, indices: Any, values: np.ndarray) -> None:
        if values.dtype.kind not in "biuf" or values.shape[1:] != self.field.shape:
            values = np.array(list(map(self.fit, values)), self.cells.dtype).reshape(-1, *self.field.shape)
        self.cells[indices] = converted_array(values, self.cells.dtype, self.label)

    def reset(self, indices: Any) -> None:
        self.cells[indices] = self._first


class ObjectColumn(Column):
    def __init__(self, field: Field, label: str, length: int) -> None:
        super().__init__(field, label, length)
        self.own_copy = fitter_of(field, label, copies=True)  # so that no two vertices share a container
        if not field.is_public:  # such a field has always been able to hold any object
            self.fit, self.own_copy = _leniently(self.fit), _leniently(self.own_copy)
        self.cells = np.empty(length, object)
        self.reset(slice(None))

    def read(self, indices: Any) -> np.ndarray:
        field, cells = self.field, self.cells[indices]
        if field.kind is np.ndarray and all(_is_like(cell, field) for cell in cells):
            return np.array(cells.tolist(), field.dtype).reshape(-1, *field.shape)
        return cells

    def write(self, indices: Any, values: np.ndarray) -> None:
        self.cells[indices] = object_array(map(self.own_copy, _each(values)), len(values))

    def reset(self, indices: Any) -> None:
        first, count = self.fit(self.field.first_value()), len(self.cells[indices])
        is_plain = all(part.kind is not object for part in self.field.parts())
        own = self.own_copy if is_plain else copy.deepcopy
        self.cells[indices] = object_array(
            (own(first) if self.field.is_mutable else first for _ in range(count)), count
        )


class WordColumn(Column):
    def __init__(self, field: Field, label: str, length: int) -> None:
        super().__init__(field, label, length)
        self.cells = paged_zeros(length * width_of(field), np.int64).reshape(length, width_of(field))
        self.reset(slice(None))

    def read(self, indices: Any) -> np.ndarray:
        return unpacked(self.field, self.cells[indices])

    def write(self, indices: Any, values: np.ndarray) -> None:
        self.cells[indices] = self._packed(_each(values))

    def reset(self, indices: Any) -> None:
        self.cells[indices] = self._packed([self.field.first_value()])[0]

    def _packed(self, values: Iterable[Any]) -> np.ndarray:
        content = b"".join(map(packer_of(self.field), map(self.fit, values)))
        return np.frombuffer(content, np.int64).reshape(-1, self.cells.shape[1])


class HeapColumn(Column):
    """The blocks come from C's allocator, which has an arena for each thread and reuses what is freed."""

    def __init__(self, field: Field, label: str, length: int) -> None:
        super().__init__(field, label, length)
        self.cells = paged_zeros(length, np.int64)
        self._default = np.frombuffer(self._block(field.first_value()), np.int64).copy()
        weakref.finalize(self, _release_all, self.cells).atexit = False

    @property
    def second_address(self) -> int:
        return self._default.ctypes.data

    def read(self, indices: Any) -> np.ndarray:
        addresses, read = self.cells[indices].tolist(), reader_of(self.field)

        def value_at(address: int) -> Any:
            content = ctypes.string_at(address + 8, 8 * ctypes.c_int64.from_address(address).value)
            return read(memoryview(content).cast("q"), 0)[0]

        default = self.second_address
        return object_array((value_at(address or default) for address in addresses), len(addresses))

    def write(self, indices: Any, values: np.ndarray) -> None:
        cells = self.cells.data
        for index, value in zip(np.arange(len(cells))[indices].tolist(), _each(values), strict=True):
            block = self._block(value)
            if not (address := reallocate(cells[index], len(block))):
                raise MemoryError("no room for the state of the vertices")
            cells[index] = ctypes.memmove(address, block, len(block))

    def reset(self, indices: Any) -> None:
        _release_all(np.unique(self.cells[indices]))
        self.cells[indices] = 0

    def move(self, old: np.ndarray, new: np.ndarray) -> None:
        """Each block stays in exactly one cell, or it would be freed twice."""
        addresses, self.cells[old] = self.cells[old], 0
        self.reset(new)
        self.cells[new] = addresses

    def _block(self, value: Any) -> bytes:
        content = packer_of(self.field)(self.fit(value))
        return np.int64(len(content) // 8).tobytes() + content


COLUMN_CLASSES: dict[Storage, type[Column]] = {
    Storage.NUMBERS: NumPyColumn,
    Storage.ARRAYS: NumPyColumn,
    Storage.WORDS: WordColumn,
    Storage.HEAP: HeapColumn,
    Storage.OBJECTS: ObjectColumn,
}


def _each(values: np.ndarray) -> Iterable[Any]:
    """Numbers as Python's own."""
    return values.tolist() if values.ndim == 1 else values


def _is_like(cell: Any, array: Field) -> bool:
    return isinstance(cell, np.ndarray) and cell.shape == array.shape and cell.dtype == array.dtype


def _leniently(fit: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def fit_or_keep(value: Any) -> Any:
        with contextlib.suppress(ValueError):
            return fit(value)
        return value

    return fit_or_keep


def _release_all(addresses: np.ndarray) -> None:
    for address in addresses[addresses != 0].tolist():
        release(address)
