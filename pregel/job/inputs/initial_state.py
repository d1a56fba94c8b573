"""Converting a table of vertices to the columns that fill State fields, in the graph's internal ids."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from pregel.comm.redistribute import send_rows
from pregel.engine.stages import plan_stages
from pregel.errors import InputError
from pregel.graph.ids import strings
from pregel.graph.partition import GraphPartition
from pregel.graph.table import Table
from pregel.io.spec import InputSpec
from pregel.io.text.arrow_values import are_plain_integers
from pregel.io.vertex_table import read_vertex_table
from pregel.job.inputs.in_memory import checked_ids, hash_rows, memory_context, own_if_repeated
from pregel.job.inputs.sources import as_arrow, table_columns
from pregel.job.report.wording import counted
from pregel.program.vertex_program import VertexProgram


def initial_state(partition: GraphPartition, state: Any, programs: Sequence[VertexProgram]) -> tuple[Table, list[str]]:
    """Collective: the table and any warnings. In memory, `state` may be the whole on every rank or a part on each."""
    fields = {field.name: field for stage in plan_stages(programs) for field in stage.declaration.state}
    is_file = isinstance(state, str | os.PathLike)
    title = os.fspath(state) if is_file else "the state table"
    given = _named_columns(read_vertex_table(partition.comm, title) if is_file else state)
    if fields.keys().isdisjoint(given):
        raise InputError(
            f"{title} has no column that is named as a field of the program's State "
            f"({', '.join(fields) or 'it has none'}). Rename the columns to fill."
        )
    ids, known = _internal_ids(partition, as_arrow(given["id"]), title)
    rows = np.arange(len(ids))
    if not is_file:
        rows = rows[own_if_repeated(partition.comm, [hash_rows(ids)])[0]]
    given_rows, rows = partition.comm.sum(len(rows)), rows[known[rows]]
    table = Table({"id": ids[rows]})
    for name in filter(fields.__contains__, given):
        column, place = as_arrow(given[name]), f"{title}: the column '{name}'"
        if len(column) != len(ids):
            raise InputError(f"{place} has {len(column)} values for {len(ids)} ids.")
        missing = strings.to_numbers(column.is_null(nan_is_null=True), bool)[rows]
        cells = strings.take(column, rows[~missing])
        values = _vertices(partition, cells, place) if fields[name].is_id else _numbers(partition, cells, place)
        table.columns[name], table.missing[name] = np.zeros(len(rows), values.dtype), missing
        table.columns[name][~missing] = values
    unused = given_rows - _count_vertices(partition, table.columns["id"], title)
    warning = f"{counted(unused, 'row')} of the {given_rows} in {title} named no vertex of the graph, and went unused."
    return table, [warning] if unused else []


def _named_columns(state: Any) -> dict[str, Any]:
    table = table_columns(state)
    if table is None or "id" not in (table.names or []):
        raise InputError(
            "state must be a path, or a table with a column named id: a Result, a DataFrame, an Arrow table or a dict "
            "of columns. If the ids are a DataFrame's index, pass frame.reset_index(names='id')."
        )
    return dict(zip(table.names or [], table.values, strict=True))


def _internal_ids(partition: GraphPartition, column: pa.Array, title: str) -> tuple[np.ndarray, np.ndarray]:
    """Collective: the ids, and which of them can be ids of this graph at all."""
    ids = checked_ids(memory_context(InputSpec(title)), column)
    if partition.names is not None:
        ordinals = partition.names.ordinals(strings.as_text(ids))
        return ordinals, ordinals >= 0
    numbers, known = np.zeros(len(ids), np.int64), np.ones(len(ids), bool)
    if not pa.types.is_integer(ids.type):
        known = np.array(are_plain_integers(ids))
    try:
        numbers[known] = strings.to_numbers(strings.take(ids, np.flatnonzero(known)), np.int64)
    except pa.ArrowInvalid:
        raise InputError(f"{title} has an id of more than 64 bits, which no vertex here has. Remove it.") from None
    return numbers, known


def _vertices(partition: GraphPartition, cells: pa.Array, place: str) -> np.ndarray:
    ids, known = _internal_ids(partition, cells, place)
    if not known.all():
        raise InputError(f"{place} has {str(cells[int(known.argmin())])[:60]!r}, which is not a vertex. Mend that row.")
    return ids


def _count_vertices(partition: GraphPartition, ids: np.ndarray, title: str) -> int:
    """Collective: how many of all ranks' ids are vertices. Refuses an id that comes twice."""
    arrived = np.sort(send_rows(partition.comm, partition.owners(ids), ids, label="the ids of a state table")[0])
    repeated = partition.comm.allgather(arrived[1:][arrived[1:] == arrived[:-1]][:1].tolist())
    if twice := sorted(sum(repeated, []))[:1]:
        name = twice[0] if partition.names is None else partition.names.lookup(np.array(twice))[0].as_py()
        raise InputError(f"{title} has more than one row for the id {name}. Keep one.")
    return partition.comm.sum(int(np.isin(arrived, partition.owned_ids, assume_unique=True).sum()))


def _numbers(partition: GraphPartition, cells: pa.Array, place: str) -> np.ndarray:
    """Collective: in one type on all ranks."""
    cells = cells.dictionary_decode() if pa.types.is_dictionary(cells.type) else cells
    tests = [
        pa.types.is_boolean,
        pa.types.is_integer,
        lambda kind: pa.types.is_floating(kind) or pa.types.is_decimal(kind),
    ]
    level = next((level for level, fits in enumerate(tests) if len(cells) == 0 or fits(cells.type)), None)
    if level is None:
        raise InputError(
            f"{place} holds text or objects, but a State field takes numbers, or true and false. Mend or rename it."
        )
    kind = (bool, np.int64, np.float64)[partition.comm.max(level)]
    try:
        return strings.to_numbers(cells, kind) if len(cells) else np.empty(0, kind)
    except pa.ArrowInvalid:
        raise InputError(f"{place} holds a number that does not fit 64 bits. Mend or rename it.") from None
