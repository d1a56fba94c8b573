"""Columns of the input that stay with the edges. pyarrow is imported only for those that hold text."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pregel.comm import Communicator
from pregel.program.edge_data import DataField

DTYPES = {int: np.int64, float: np.float64, bool: np.bool_}
# Tells apart the edges between two vertices, whichever way they point, on any number of ranks. -1 is no number yet.
REPEAT = DataField("repeat number", int, has_default=True, default=-1)


@dataclass
class DataColumn:
    """One field's value for each of some edges."""

    values: Any  # an int64, float64 or bool array, or an Arrow large_string array without nulls
    missing: np.ndarray | None = None  # only for an optional field: true for None, where `values` has 0 or ""
    # Once text has reached its rank: the distinct texts in order. `values` then holds uint32 positions in this.
    vocabulary: Any = None

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, chosen: np.ndarray | slice) -> "DataColumn":
        """The values in a slice, at some positions, or where a mask is true."""
        missing = None if self.missing is None else self.missing[chosen]
        if isinstance(self.values, np.ndarray) or isinstance(chosen, slice):
            return DataColumn(self.values[chosen], missing, self.vocabulary)
        from pregel.graph.ids import strings

        positions = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return DataColumn(strings.take(self.values, positions), missing)

    def coded(self) -> "DataColumn":
        """With any text as positions in a vocabulary, which sort as the text does."""
        if isinstance(self.values, np.ndarray):
            return self
        import pyarrow.compute as pc

        from pregel.graph.ids import strings

        distinct = self.values.dictionary_encode()
        order = strings.to_numbers(pc.sort_indices(distinct.dictionary), np.int64)
        codes = np.argsort(order).astype(np.uint32)[strings.to_numbers(distinct.indices, np.int32)]
        return DataColumn(codes, self.missing, strings.take(distinct.dictionary, order))

    def decoded(self) -> "DataColumn":
        if self.vocabulary is None:
            return self
        from pregel.graph.ids import strings

        return DataColumn(strings.take(self.vocabulary, self.values), self.missing)

    def exchanged(self, comm: Communicator, counts: np.ndarray) -> "DataColumn":
        """Collective: `Communicator.exchange` for a column that is not coded."""
        missing = None if self.missing is None else comm.exchange(self.missing, counts, "edge data")[0]
        if isinstance(self.values, np.ndarray):
            return DataColumn(comm.exchange(self.values, counts, "edge data")[0], missing)
        from pregel.graph.ids import strings

        return DataColumn(strings.exchange(comm, self.values, counts)[0], missing)


EdgeData = dict[str, DataColumn]  # by the field's key


def select_data(data: EdgeData, chosen: np.ndarray | slice) -> EdgeData:
    return {key: column[chosen] for key, column in data.items()}


def join_data(parts: Sequence[EdgeData]) -> EdgeData:
    """The parts, which have the same fields, one after another and not coded."""
    return {key: join_columns([part[key] for part in parts]) for key in parts[0]}


def join_columns(columns: Sequence[DataColumn]) -> DataColumn:
    masks = [column.missing for column in columns if column.missing is not None]
    parts = [column.decoded().values for column in columns]
    missing = np.concatenate(masks) if masks else None
    if isinstance(parts[0], np.ndarray):
        return DataColumn(np.concatenate(parts), missing)
    import pyarrow as pa

    return DataColumn(pa.concat_arrays(parts), missing)


def default_column(field: DataField, length: int) -> DataColumn:
    """For a field with no default, it holds None or else zeros."""
    value = field.kind() if field.default is None else field.default
    missing = np.full(length, field.default is None) if field.optional else None
    if field.kind is not str:
        return DataColumn(np.full(length, value, DTYPES[field.kind]), missing)
    from pregel.graph.ids import strings

    return DataColumn(strings.take(strings.from_list([value]), np.zeros(length, np.int64)), missing)


def with_defaults(data: EdgeData, fields: Iterable[DataField], length: int) -> EdgeData:
    """A column for each of these fields, in their order."""
    return {field.key: data[field.key] if field.key in data else default_column(field, length) for field in fields}


def sort_keys(columns: Iterable[DataColumn]) -> list[np.ndarray]:
    """What coded columns are sorted by, the most significant first. None comes before any value."""
    pairs = ([column.values] if column.missing is None else [~column.missing, column.values] for column in columns)
    return [key for pair in pairs for key in pair]
