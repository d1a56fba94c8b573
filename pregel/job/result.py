"""What `pregel.run` gives back."""

from collections.abc import Iterator, KeysView
from typing import Any

import numpy as np

from pregel.errors import suggestion
from pregel.io.results import UserColumns
from pregel.job.report.first_rows import as_rows
from pregel.job.report.summary import aligned
from pregel.job.report.wording import counted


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

        Where a cell is empty, floats hold NaN, text ids hold None, and an integer or boolean column is a masked array.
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
        """A DataFrame, if pandas is installed. An integer or boolean column with empty cells has a nullable type."""
        import pandas

        nullable = {"i": pandas.arrays.IntegerArray, "b": pandas.arrays.BooleanArray}
        columns = dict(self._table.columns)
        for name, missing in self._table.missing.items():
            if columns[name].dtype.kind in nullable:
                columns[name] = nullable[columns[name].dtype.kind](columns[name], missing)
        return pandas.DataFrame(columns)

    def to_arrow(self) -> Any:
        """A pyarrow Table, with nulls in the empty cells."""
        import pyarrow

        return pyarrow.table(
            {
                name: pyarrow.array(
                    column, pyarrow.string() if column.dtype == object else None, self._table.missing.get(name)
                )
                for name, column in self._table.columns.items()
            }
        )

    def __repr__(self) -> str:
        rows = as_rows(self._table)
        heading = f"<Result of {self.report['program']}: {counted(len(self), 'row')} of {', '.join(self)}>"
        return "\n".join([heading, *aligned(rows), *["    ..."] * (len(self) > len(rows))])
