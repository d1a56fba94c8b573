"""The state of vertices or of edges: a NumPy column for each field."""

import copy
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pregel.compile.lowlevel.conversions import fitter
from pregel.compile.lowlevel.pages import paged_zeros
from pregel.errors import InputError, suggestion
from pregel.program.shapes import Field

DTYPES: dict[type, Any] = {int: np.int64, float: np.float64, bool: np.bool_, object: object}


class Columns:
    def __init__(self, fields: Sequence[Field], title: str, length: int) -> None:
        self.fields = {field.name: field for field in fields}
        self.title = title
        self.values = {field.name: _filled(field, length) for field in fields}
        self.absent = {field.name: np.full(length, field.default is None) for field in fields if field.optional}

    def addresses(self) -> list[int]:
        """Two for each field: its column's and its mask's."""
        pairs = ((values, self.absent.get(name, values)) for name, values in self.values.items())
        return [array.ctypes.data for pair in pairs for array in pair]

    def arrays(self) -> dict[str, np.ndarray]:
        """Writable views. Those of optional fields are masked where there is no value."""
        return {
            name: np.ma.MaskedArray(values, self.absent[name], copy=False) if name in self.absent else values
            for name, values in self.values.items()
        }

    def fill(self, name: str, indices: Any, values: np.ndarray, absent: np.ndarray | None) -> None:
        """Take a column from elsewhere. A field that must have a value keeps its default where there is none."""
        column = self.values[name]
        if absent is not None and name not in self.absent:
            indices, values, absent = np.arange(len(column))[indices][~absent], values[~absent], None
        with np.errstate(invalid="ignore"):
            converted = values.astype(column.dtype, copy=False)
        if converted is not values and column.dtype != np.float64:
            misfits = (converted != values) & (True if absent is None else ~absent)
            if misfits.any():
                raise InputError(
                    f"the column '{name}', from the vertex table or an earlier program, holds {values[misfits][0]}, "
                    f"which does not fit {self.title}.{name}. Change the field's type, or rename it."
                )
        column[indices] = converted
        if name in self.absent:
            self.absent[name][indices] = False if absent is None else absent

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
        setters = {name: self._setter(field) for name, field in self.fields.items()}
        for name in names:
            setattr(State, name, property(self._getter(name, index_of)))
        return State

    def _cells(self, name: str) -> Any:
        """A memoryview gives Python's own numbers, where an array would give NumPy's, which wrap."""
        return self.values[name] if self.fields[name].kind is object else self.values[name].data

    def _getter(self, name: str, index_of: Any) -> Callable[[Any], Any]:
        cells, absent = self._cells(name), self.absent.get(name)
        if absent is None:
            return lambda row: cells[index_of(row)]
        return lambda row: None if absent[index_of(row)] else cells[index_of(row)]

    def _setter(self, field: Field) -> Callable[[int, Any], None]:
        cells, absent = self._cells(field.name), self.absent.get(field.name)
        fit = (lambda item: item) if field.kind is object else fitter(field.kind, f"{self.title}.{field.name}")

        def store(index: int, value: Any) -> None:
            if absent is None or value is not None:
                cells[index] = fit(value)
            if absent is not None:
                absent[index] = value is None

        return store


def _filled(field: Field, length: int) -> np.ndarray:
    if field.kind is object:
        return np.fromiter((copy.deepcopy(field.default) for _ in range(length)), object, length)
    column = paged_zeros(length, DTYPES[field.kind])
    if field.default not in (None, 0):
        column.fill(field.default)
    return column
