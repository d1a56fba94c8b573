"""The state of vertices or of edges: a column for each field."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np

from pregel.compile.values.compiled_state import Storage, storage_of
from pregel.engine.state.storage import COLUMN_CLASSES, ObjectColumn
from pregel.errors import InputError, suggestion
from pregel.io.composite.walk import object_array
from pregel.program.shapes import Field

ALL = slice(None)


class Columns:
    """Values are read and written as a `Table` has them: numbers, arrays with a row for each index, or objects."""

    def __init__(
        self, fields: Sequence[Field], title: str, length: int, compiled_names: Collection[str] | None = None
    ) -> None:
        """`compiled_names` are those in the code of a compiled program."""
        self.fields = {field.name: field for field in fields}
        self.title = title
        self.storages = {field.name: storage_of(field, compiled_names, title != "State") for field in fields}
        self._columns = {
            name: COLUMN_CLASSES[storage](self.fields[name], f"{title}.{name}", length)
            for name, storage in self.storages.items()
        }
        self.cells = {name: column.cells for name, column in self._columns.items()}  # as they are stored
        masked = [field for field in fields if field.optional and field.is_number]
        self.absent = {field.name: np.full(length, field.default is None) for field in masked}
        self._open: set[tuple[ObjectColumn, int]] = set()

    def addresses(self) -> list[int]:
        """Two for each field: see `state_type`."""
        masks = {name: mask.ctypes.data for name, mask in self.absent.items()}
        pairs = ((each.cells.ctypes.data, masks.get(name, each.second_address)) for name, each in self._columns.items())
        return [address for pair in pairs for address in pair]

    def read(self, name: str, indices: Any = ALL) -> np.ndarray:
        """It is a view where the column is stored that way."""
        return self._columns[name].read(indices)

    def write(self, name: str, indices: Any, values: np.ndarray) -> None:
        """It raises ValueError for a value that does not fit."""
        self._columns[name].write(indices, values)

    def reset(self, indices: Any) -> None:
        """Give these rows their defaults again."""
        for column in self._columns.values():
            column.reset(indices)
        for name, mask in self.absent.items():
            mask[indices] = self.fields[name].default is None

    def move(self, old: np.ndarray, new: np.ndarray) -> None:
        """Move rows, all at once. One that is left behind must be reset before it is used again."""
        for column in self._columns.values():
            column.move(old, new)
        for mask in self.absent.values():
            mask[new] = mask[old]

    def copy_from(self, other: "Columns") -> None:
        """`other` has the same fields and length, but may store them in another way."""
        for name in self.fields:
            self.write(name, ALL, other.read(name))
        for name, mask in self.absent.items():
            mask[:] = other.absent[name]

    def fill(self, name: str, indices: Any, values: np.ndarray, absent: np.ndarray | None) -> None:
        """Take a column from elsewhere. A field that must have a value keeps its default where there is none."""
        field = self.fields[name]
        if values.dtype == object and field.kind is not object:
            absent = np.array([value is None for value in values], bool) | (False if absent is None else absent)
        if field.optional:
            if name in self.absent:
                self.absent[name][indices] = False if absent is None else absent
            elif absent is not None:
                self.write(name, self._listed(name, indices)[absent], object_array([None] * int(absent.sum())))
        if absent is not None and absent.any():
            indices, values = self._listed(name, indices)[~absent], values[~absent]
        try:
            self.write(name, indices, values)
        except ValueError as error:
            raise InputError(
                f"in the column '{name}', from the vertex table or an earlier program, {error}. Change the field's "
                "type, or rename it."
            ) from None

    def _listed(self, name: str, indices: Any) -> np.ndarray:
        return np.arange(len(self.cells[name]))[indices]

    def viewer(self) -> Callable[[Any, int], Any]:
        """For interpreted code: from a frame and an index to an object whose attributes are that row."""
        title, names = self.title, list(self.fields)

        class State:
            __slots__ = ("__at",)

            def __init__(self, _: Any, index: int) -> None:
                _set_index(self, index)

            def __getattr__(self, name: str) -> Any:
                raise AttributeError(f"{title} has no attribute '{name}'. {suggestion(name, names)}")

            def __setattr__(self, name: str, value: Any) -> None:
                (setters.get(name) or self.__getattr__(name))(index_of(self), value)

            def __repr__(self) -> str:
                return f"{title}({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

        index_of, _set_index = vars(State)["_State__at"].__get__, vars(State)["_State__at"].__set__
        setters = {name: self._setter(name) for name in names}
        for name in names:
            setattr(State, name, property(self._getter(name, index_of)))
        return State

    def close(self) -> None:
        """After a call of interpreted code: check the containers and arrays that it may have changed in place."""
        while self._open:
            column, index = self._open.pop()
            column.cells[index] = column.own_copy(column.cells[index])

    def _cells(self, name: str) -> Any:
        """A memoryview gives Python's own numbers, where an array would give NumPy's, which wrap."""
        return self.cells[name].data if self.storages[name] is Storage.NUMBERS else self.cells[name]

    def _opener(self, name: str) -> Callable[[int], None] | None:
        column, field = self._columns[name], self.fields[name]
        if isinstance(column, ObjectColumn) and field.is_mutable and field.kind is not object:
            return lambda index: self._open.add((column, index))
        return None

    def _getter(self, name: str, index_of: Any) -> Callable[[Any], Any]:
        cells, absent, open_at = self._cells(name), self.absent.get(name), self._opener(name)
        if open_at is not None:
            return lambda row: open_at(index_of(row)) or cells[index_of(row)]
        if absent is None:
            return lambda row: cells[index_of(row)]
        return lambda row: None if absent[index_of(row)] else cells[index_of(row)]

    def _setter(self, name: str) -> Callable[[int, Any], None]:
        cells, absent, fit, open_at = (
            self._cells(name),
            self.absent.get(name),
            self._columns[name].fit,
            self._opener(name),
        )

        def store(index: int, value: Any) -> None:
            if absent is None or value is not None:
                cells[index] = fit(value)
            if absent is not None:
                absent[index] = value is None
            elif open_at is not None:
                open_at(index)

        return store
