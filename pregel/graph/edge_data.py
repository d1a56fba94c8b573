"""Columns of the input that stay with the edges."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pregel.program.edge_data import DataField

DTYPES = {int: np.int64, float: np.float64, bool: np.bool_}


@dataclass
class DataColumn:
    """One field's value for each of some edges."""

    values: Any  # an int64, float64 or bool array, or an Arrow large_string array without nulls
    missing: np.ndarray | None = None  # only for an optional field: true for None, where `values` has 0 or ""

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, chosen: np.ndarray | slice) -> "DataColumn":
        """The values in a slice, at some positions, or where a mask is true."""
        missing = None if self.missing is None else self.missing[chosen]
        if isinstance(self.values, np.ndarray) or isinstance(chosen, slice):
            return DataColumn(self.values[chosen], missing)
        from pregel.graph.ids import strings  # imports pyarrow

        positions = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return DataColumn(strings.take(self.values, positions), missing)


EdgeData = dict[str, DataColumn]  # by the field's name


def select_data(data: EdgeData, chosen: np.ndarray | slice) -> EdgeData:
    return {name: column[chosen] for name, column in data.items()}


def join_data(parts: Sequence[EdgeData]) -> EdgeData:
    """The parts, which have the same fields, one after another."""
    return {name: _joined([part[name] for part in parts]) for name in parts[0]}


def default_column(field: DataField, length: int) -> DataColumn:
    value = field.kind() if field.default is None else field.default
    missing = np.full(length, field.default is None) if field.optional else None
    if field.kind is not str:
        return DataColumn(np.full(length, value, DTYPES[field.kind]), missing)
    from pregel.graph.ids import strings

    return DataColumn(strings.take(strings.from_list([value]), np.zeros(length, np.int64)), missing)


def _joined(columns: list[DataColumn]) -> DataColumn:
    masks = [column.missing for column in columns if column.missing is not None]
    missing = np.concatenate(masks) if masks else None
    if isinstance(columns[0].values, np.ndarray):
        return DataColumn(np.concatenate([column.values for column in columns]), missing)
    import pyarrow as pa

    return DataColumn(pa.concat_arrays([column.values for column in columns]), missing)
