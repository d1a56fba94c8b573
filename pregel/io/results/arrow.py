"""What the writers have in common: a sorted table in bounded pieces, and its columns as Arrow arrays."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pregel.comm import Communicator
from pregel.comm.redistribute import exchange_rows
from pregel.graph.ids import strings
from pregel.graph.table import Table

_USUAL_WIDTH = 16  # numbers in a row's fixed arrays; a piece of wider rows has fewer of them


def in_pieces(comm: Communicator, part: Table, rows: int, receivers: int) -> Iterator[Table]:
    """Collective: in each round, the next `rows` rows go to each of the first `receivers` ranks in turn.

    So the pieces are the same on any number of ranks. The other ranks get empty ones, to keep collective calls matched.
    """
    width = sum(math.prod(column.shape[1:]) for column in part.columns.values() if column.ndim > 1)
    held, rows = part.rows, max(1, rows * _USUAL_WIDTH // max(width, _USUAL_WIDTH))
    counts = comm.allgather(held, "deal a table")
    first = sum(counts[: comm.rank])
    for start in range(0, sum(counts), rows * receivers):
        borders = np.clip(start - first + rows * np.minimum(np.arange(comm.size + 1), receivers), 0, held)
        sent = part.take(slice(borders[0], borders[-1]))
        columns, missing = (
            {name: exchange_rows(comm, array, np.diff(borders), "deal")[0] for name, array in arrays.items()}
            for arrays in (sent.columns, sent.missing)
        )
        yield dataclasses.replace(part, columns=columns, missing=missing)


def user_column(table: Table, name: str) -> pa.Array:
    """Collective: a column of numbers in the user's ids, with nulls where it has no value."""
    values, missing = table.columns[name], table.missing.get(name)
    if table.names is None or name not in table.id_columns:
        return strings.from_numpy(values, missing)
    if missing is None:
        return table.names.lookup(values)
    return table.names.lookup(values[~missing]).take(strings.from_numpy(np.cumsum(~missing) - 1, missing))


def holds_text(table: Table, name: str) -> bool:
    return table.names is not None and name in table.id_columns


def joined(*parts: pa.Array | str) -> pa.Array:
    """Row by row; a null counts as empty."""
    operands = [strings.from_list([part])[0] if isinstance(part, str) else part for part in (*parts, "")]
    return pc.binary_join_element_wise(*operands, null_handling="replace")
