"""Finding the first rows of a result for display, without sorting all of it."""

import dataclasses

import numpy as np

from pregel.comm import Communicator
from pregel.graph.table import Table
from pregel.io.results import UserColumns, user_columns
from pregel.job.report.contents import Rows

SHOWN_ROWS = 10


def first_rows(comm: Communicator, table: Table) -> Rows:
    """Collective: the first rows in the user's ids, with None where a cell has no value."""
    chosen = _least_rows(table)
    columns, missing = (
        {name: array[chosen] for name, array in part.items()} for part in (table.columns, table.missing)
    )
    return as_rows(user_columns(comm, dataclasses.replace(table, columns=columns, missing=missing), gather=True))


def as_rows(table: UserColumns) -> Rows:
    masks = {name: mask[:SHOWN_ROWS] for name, mask in table.missing.items()}
    cells = [
        np.ma.array(column[:SHOWN_ROWS], mask=masks.get(name, False)).tolist() for name, column in table.columns.items()
    ]
    return [dict(zip(table.columns, row, strict=True)) for row in zip(*cells, strict=True)]


def _least_rows(table: Table) -> np.ndarray:
    """Narrows the rows down a column at a time. A cell with no value comes last."""
    tied = np.arange(max(map(len, table.columns.values()), default=0))
    sure = tied[:0]
    for name, column in table.columns.items():
        gaps = table.missing.get(name, False) | (column != column)
        for key in (gaps, np.where(gaps, column.dtype.type(0), column)):
            room = SHOWN_ROWS - len(sure)
            if len(tied) > room:
                values = key[tied]
                limit = np.partition(values, room - 1)[room - 1]
                sure, tied = np.concatenate([sure, tied[values < limit]]), tied[values == limit]
    return np.concatenate([sure, tied])[:SHOWN_ROWS]
