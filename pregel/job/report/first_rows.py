"""Finding the first rows of a result for display, without sorting all of it."""

import numpy as np

from pregel.comm import Communicator
from pregel.graph.table import Table, holds_numbers
from pregel.io.results import UserColumns, user_columns
from pregel.job.report.contents import Rows
from pregel.job.report.wording import literal

SHOWN_ROWS = 10
_LONGEST_CONTAINER = 60  # characters


def first_rows(comm: Communicator, table: Table) -> Rows:
    """Collective: the first rows in the user's ids, with None where a cell has no value."""
    return as_rows(user_columns(comm, table.take(_least_rows(table)), gather=True, limit=SHOWN_ROWS))


def as_rows(table: UserColumns) -> Rows:
    """A cell that is neither a number nor text becomes a short text."""
    cells = []
    for name, column in table.columns.items():
        values = [_shown(value) for value in column[:SHOWN_ROWS].tolist()]
        gaps = table.missing[name][:SHOWN_ROWS] if name in table.missing else [False] * len(values)
        cells.append([None if is_gap else value for value, is_gap in zip(values, gaps, strict=True)])
    return [dict(zip(table.columns, row, strict=True)) for row in zip(*cells, strict=True)]


def _shown(value: object) -> object:
    return value if type(value) in (type(None), bool, int, float, str) else literal(value, _LONGEST_CONTAINER)


def _least_rows(table: Table) -> np.ndarray:
    """Narrows the rows down a column at a time, while the columns are numbers. A cell with no value comes last."""
    tied = np.arange(table.rows)
    sure = tied[:0]
    for name, column in table.columns.items():
        if not holds_numbers(column):
            return np.concatenate([sure, tied])
        gaps = table.gaps(name)
        for key in (gaps, np.where(gaps, column.dtype.type(0), column)):
            room = SHOWN_ROWS - len(sure)
            if len(tied) > room:
                values = key[tied]
                limit = np.partition(values, room - 1)[room - 1]
                sure, tied = np.concatenate([sure, tied[values < limit]]), tied[values == limit]
    return np.concatenate([sure, tied])[:SHOWN_ROWS]
