"""A result as NumPy arrays, for Python callers."""

from typing import NamedTuple

import numpy as np

from pregel.comm import Communicator
from pregel.graph.table import Table
from pregel.io.results.sorting import sorted_part


class UserColumns(NamedTuple):
    """Sorted rows in the user's ids."""

    # int64, float64, bool, or `str` objects for text ids. A cell with no value holds 0, NaN, False or None.
    columns: dict[str, np.ndarray]
    # True where a cell has no value; only for the columns that have such a cell, on whichever rank.
    missing: dict[str, np.ndarray]


def user_columns(comm: Communicator, table: Table, gather: bool) -> UserColumns:
    """The whole sorted table on every rank if `gather`, else this rank's range of it."""
    part = sorted_part(comm, table)
    if gather:
        part.columns = {name: _gathered(comm, column) for name, column in part.columns.items()}
        part.missing = {name: _gathered(comm, mask) for name, mask in part.missing.items()}
    if part.names is None:
        return UserColumns(part.columns, part.missing)

    from pregel.io.results.arrow import user_column

    columns = {
        name: np.array(user_column(part, name).to_pylist(), object) if name in part.id_columns else column
        for name, column in part.columns.items()
    }
    return UserColumns(columns, part.missing)


def _gathered(comm: Communicator, rows: np.ndarray) -> np.ndarray:
    return comm.exchange(np.tile(rows, comm.size), [len(rows)] * comm.size, "gather a result")[0]
