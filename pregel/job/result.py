"""What `pregel.run` gives back."""

import dataclasses
from collections.abc import Iterator, KeysView
from typing import Any

import numpy as np

from pregel.comm import single
from pregel.errors import suggestion
from pregel.graph.table import holds_numbers
from pregel.io.composite.walk import object_array
from pregel.io.results import UserColumns
from pregel.job.report.first_rows import as_rows
from pregel.job.report.summary import aligned
from pregel.job.report.wording import counted


class _Intact:
    """pandas calls `dataclasses.asdict`, which would rebuild a container, and gets some kinds of those wrong."""

    def __init__(self, cell: Any) -> None:
        self._cell = cell

    def __deepcopy__(self, memo: Any) -> Any:
        return self._cell


class Result:
    """What `pregel.run` returns: a sorted table in the user's own ids, which is read like a dict of columns.

    Its `report` is the run's report as a dict, with the keys listed under "Reports" in docs/jobs.md.

    >>> result = pregel.run("bfs", [(1, 2), (3, 1)], source=1)
    >>> list(result), result["depth"].tolist(), result.summary["reached"]
    (['id', 'depth'], [0, 1, None], 2)
    """

    def __init__(self, table: UserColumns, report: dict[str, Any]) -> None:
        self._table = table
        self.report = report

    @property
    def summary(self) -> dict[str, Any]:
        """The run's headline figures, gathered from what each program's `after_supersteps` returned."""
        return self.report["summary"]

    def keys(self) -> KeysView[str]:
        """The names of the columns."""
        return self._table.columns.keys()

    def __getitem__(self, name: str) -> np.ndarray:
        """A column as a NumPy array. An unknown name raises KeyError.

        A field that is a fixed array gives one row for each row of the result. Text, containers and other objects
        give an array of objects, and an enum gives its members' names.

        Where a cell is empty, floats hold NaN, objects are None, and an integer or boolean column is a masked array.
        """
        if name not in self.keys():
            raise KeyError(f"the result has no column {name!r}. {suggestion(str(name), self.keys())}")
        column = self._table.columns[name]
        needs_mask = name in self._table.missing and column.dtype.kind in "ib"
        return np.ma.array(column, mask=self._table.missing[name]) if needs_mask else column

    def __iter__(self) -> Iterator[str]:
        """Iterate over the names of the columns."""
        return iter(self.keys())

    def __len__(self) -> int:
        """The number of rows."""
        return max(map(len, self._table.columns.values()), default=0)

    def to_pandas(self) -> Any:
        """A DataFrame, if pandas is installed. An integer or boolean column with empty cells has a nullable type.

        Each cell of a fixed array's column is an array.
        """
        import pandas

        nullable = {"i": pandas.arrays.IntegerArray, "b": pandas.arrays.BooleanArray}
        columns = {name: object_array(each) if each.ndim > 1 else each for name, each in self._table.columns.items()}
        for name, missing in self._table.missing.items():
            if columns[name].dtype.kind in nullable:
                columns[name] = nullable[columns[name].dtype.kind](columns[name], missing)
        return pandas.DataFrame(columns)

    def to_arrow(self) -> Any:
        """A pyarrow Table, with nulls in the empty cells. Its columns have the types of a Parquet result."""
        import pyarrow

        from pregel.graph.ids.strings import from_numpy
        from pregel.io.composite.arrow_arrays import arrow_array
        from pregel.io.composite.arrow_types import arrow_field

        table, fields, arrays = self._table, [], []
        for name, column in table.columns.items():
            fields.append(table.arrow_fields.get(name) or arrow_field(single(), name, table.fields[name], column))
            if holds_numbers(column):
                arrays.append(from_numpy(column, table.missing.get(name)))
            else:
                arrays.append(arrow_array(table.fields[name], fields[-1], column))
        return pyarrow.Table.from_arrays(arrays, schema=pyarrow.schema(fields))

    def to_polars(self) -> Any:
        """A Polars DataFrame, if Polars is installed, made from `to_arrow()`."""
        import polars

        return polars.from_arrow(self.to_arrow())

    def to_dict(self, column: str) -> dict[Any, Any]:
        """A dict from each row's first cell, which is the vertex's id, to its cell in `column`.

        The values are Python's own, or arrays for a fixed array. ValueError is raised if two rows begin alike.

        >>> pregel.run("bfs", [("a", "b"), ("c", "a")], source="a").to_dict("depth")
        {'a': 0, 'b': 1, 'c': None}
        """
        first = next(iter(self), column)
        found = dict(zip(self._cells(first), self._cells(column), strict=True))
        if len(found) < len(self):
            raise ValueError(f"several rows have the same '{first}', so a dict cannot hold them all. Use to_pandas().")
        return found

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any:
        """The table for any library that takes Arrow's stream interface, such as Polars, DuckDB and pyarrow."""
        return self.to_arrow().__arrow_c_stream__(requested_schema)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        """The rows as instances of a dataclass, which is what lets `pandas.DataFrame(result)` see a table."""
        row = dataclasses.make_dataclass("Row", list(self))
        columns = [self._cells(name) for name in self]
        for index, column in enumerate(self._table.columns.values()):
            if not holds_numbers(column):
                columns[index] = [cell if isinstance(cell, str | None) else _Intact(cell) for cell in columns[index]]
        return object_array(map(row, *columns) if columns else ())

    def _cells(self, name: str) -> list[Any]:
        column = self[name]
        return column.tolist() if column.ndim == 1 else list(column)

    def __repr__(self) -> str:
        rows = as_rows(self._table)
        heading = f"<Result of {self.report['program']}: {counted(len(self), 'row')} of {', '.join(self)}>"
        return "\n".join([heading, *aligned(rows), *["    ..."] * (len(self) > len(rows))])
