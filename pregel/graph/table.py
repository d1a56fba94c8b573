"""A table that is spread over the ranks: a run's result, or the vertices' initial state."""

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from pregel.program.shapes import Field

if TYPE_CHECKING:
    from pregel.graph.ids.names import NameTable

_KINDS = {"b": bool, "f": float, "O": object}


@dataclasses.dataclass
class Table:
    """This rank's rows, in any order. A result is sorted by its columns, from the first on.

    A column of numbers is int64, float64 or bool. One of fixed arrays has their dtype, and more dimensions. Any other
    is an array of objects: the values as a program sees them, with None where there is no value.
    """

    columns: dict[str, np.ndarray]  # all of one length; the same names on every rank
    id_columns: frozenset[str] = frozenset()  # each cell is a vertex id, to be shown as the user's own
    missing: dict[str, np.ndarray] = dataclasses.field(default_factory=dict)  # True where a cell has no value
    names: "NameTable | None" = None
    fields: dict[str, Field] = dataclasses.field(default_factory=dict)  # needed only for what is inside objects

    @property
    def rows(self) -> int:
        return max(map(len, self.columns.values()), default=0)

    def field(self, name: str) -> Field:
        column = self.columns[name]
        if column.ndim > 1:
            return Field(name, np.ndarray, dtype=column.dtype, shape=column.shape[1:])
        if column.dtype == object and name in self.fields:
            return self.fields[name]
        return Field(name, _KINDS.get(column.dtype.kind, int), is_id=name in self.id_columns)

    def gaps(self, name: str) -> np.ndarray:
        """True where a cell has no value: where `missing` says so, and where it is NaN or None."""
        column = self.columns[name]
        if column.dtype == object:
            gaps = np.fromiter((value is None for value in column), bool, len(column))
        else:
            gaps = np.isnan(column) if column.dtype.kind == "f" and column.ndim == 1 else np.zeros(len(column), bool)
        if name in self.missing:
            gaps |= self.missing[name]
        return gaps

    def take(self, rows: np.ndarray | slice) -> "Table":
        columns, missing = ({name: each[rows] for name, each in part.items()} for part in (self.columns, self.missing))
        return dataclasses.replace(self, columns=columns, missing=missing)


def holds_numbers(column: np.ndarray) -> bool:
    """Whether each cell is one number."""
    return column.ndim == 1 and column.dtype != object
