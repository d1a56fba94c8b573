"""A result as NumPy arrays, for Python callers."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pregel.comm import Communicator
from pregel.comm.redistribute import exchange_rows
from pregel.graph.table import Table
from pregel.io.composite.walk import holds_objects
from pregel.io.results.sorting import sorted_part
from pregel.program.shapes import Field


class UserColumns(NamedTuple):
    """Sorted rows in the user's ids."""

    # As in a Table, but with `str` objects for text ids and enums. A cell with no value holds 0, NaN, False or None.
    columns: dict[str, np.ndarray]
    # True where a cell has no value; only for the columns that have such a cell, on whichever rank.
    missing: dict[str, np.ndarray]
    fields: dict[str, Field]
    # Where the Arrow type depends on the values, and other ranks hold some of those.
    arrow_fields: dict[str, Any]


def user_columns(comm: Communicator, table: Table, gather: bool, limit: int | None = None) -> UserColumns:
    """The whole sorted table on every rank if `gather`, else this rank's range of it: at most `limit` rows a rank."""
    part = sorted_part(comm, table).take(slice(limit))
    if gather:
        part.columns = {name: _gathered(comm, column) for name, column in part.columns.items()}
        part.missing = {name: _gathered(comm, mask) for name, mask in part.missing.items()}
    named = UserColumns(dict(part.columns), part.missing, {name: part.field(name) for name in part.columns}, {})
    for name, field in named.fields.items():
        if field.is_id and part.names is not None:
            from pregel.io.results.arrow import user_column

            named.columns[name] = np.array(user_column(part, name).to_pylist(), object)
            named.fields[name] = Field(name, str)
        elif holds_objects(field) and comm.size > 1 and not gather:
            from pregel.io.composite.arrow_types import arrow_field

            named.arrow_fields[name] = arrow_field(comm, name, field, part.columns[name])
    return named


def joined_columns(tables: Sequence[UserColumns]) -> UserColumns:
    """The ranges of all the ranks, as one."""
    first = tables[0]
    if len(tables) == 1:
        return first
    columns = {name: np.concatenate([table.columns[name] for table in tables]) for name in first.columns}
    missing = {name: np.concatenate([table.missing[name] for table in tables]) for name in first.missing}
    return first._replace(columns=columns, missing=missing)


def _gathered(comm: Communicator, rows: np.ndarray) -> np.ndarray:
    return exchange_rows(comm, np.concatenate([rows] * comm.size), [len(rows)] * comm.size, "gather a result")[0]
