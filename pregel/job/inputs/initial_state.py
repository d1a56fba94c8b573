"""Converting a table of vertices to the columns that fill State fields, in the graph's internal ids."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from pregel.comm.redistribute import send_rows
from pregel.engine.stages import plan_stages
from pregel.engine.user_errors import users_ids
from pregel.errors import InputError
from pregel.graph.partition import GraphPartition
from pregel.graph.table import Table
from pregel.io.composite.arrow_types import holds_json
from pregel.io.composite.reading import in_memory_cells
from pregel.io.vertex_table import read_vertex_table
from pregel.job.inputs.in_memory import hash_rows, own_if_repeated
from pregel.job.inputs.sources import as_arrow, table_columns
from pregel.job.inputs.state_columns import StateColumn, internal_ids
from pregel.job.report.wording import counted
from pregel.job.result import Result
from pregel.program.shapes import Field
from pregel.program.vertex_program import VertexProgram


def initial_state(partition: GraphPartition, state: Any, programs: Sequence[VertexProgram]) -> tuple[Table, list[str]]:
    """Collective: the table and any warnings. In memory, `state` may be the whole on every rank or a part on each.

    Each column is converted for the first program that has a field of its name.
    """
    fields: dict[str, Field] = {}
    for stage in plan_stages(programs):
        fields |= {field.name: field for field in stage.declaration.state if field.name not in fields}
    is_file = isinstance(state, str | os.PathLike)
    title = os.fspath(state) if is_file else "the state table"
    if is_file:
        state = read_vertex_table(partition.comm, title, fields, has_text_ids=partition.names is not None)
    given = _named_columns(state)
    if fields.keys().isdisjoint(given):
        raise InputError(
            f"{title} has no column that is named as a field of the program's State "
            f"({', '.join(fields) or 'it has none'}). Rename the columns to fill."
        )
    ids, known = internal_ids(partition, as_arrow(given["id"]), title)
    is_own = np.ones(len(ids), bool) if is_file else _own_rows(partition, ids)
    given_rows, rows = partition.comm.sum(int(is_own.sum())), np.flatnonzero(is_own & known)
    table = Table({"id": ids[rows]})
    for name in filter(fields.__contains__, given):
        field, place = fields[name], f"{title}: the column '{name}'"
        cells = _as_column(field, given[name], place)
        if len(cells) != len(ids):
            raise InputError(f"{place} has {len(cells)} values for {len(ids)} ids.")
        is_json = isinstance(state, pa.Table) and holds_json(state.schema.field(name))
        column = StateColumn(partition, field, place, table.columns["id"])
        table.columns[name], table.missing[name] = column.converted(cells, rows, is_json)
        table.fields[name] = field
    unused = given_rows - _count_vertices(partition, table.columns["id"], title)
    warning = f"{counted(unused, 'row')} of the {given_rows} in {title} named no vertex of the graph, and went unused."
    return table, [warning] if unused else []


def _named_columns(state: Any) -> dict[str, Any]:
    if isinstance(state, Result):  # whose objects need not survive a conversion to Arrow
        state = dict(state)
    table = table_columns(state)
    if table is None or "id" not in (table.names or []):
        raise InputError(
            "state must be a path, or a table with a column named id: a Result, a DataFrame, an Arrow table or a dict "
            "of columns. If the ids are a DataFrame's index, pass frame.reset_index(names='id')."
        )
    return dict(zip(table.names or [], table.values, strict=True))


def _as_column(field: Field, values: Any, place: str) -> Any:
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable) or getattr(values, "ndim", 1) == 0:
        raise InputError(f"{place} must be a list or an array with an item for each id, not a {type(values).__name__}.")
    if field.is_number and getattr(values, "ndim", 1) > 1:
        raise InputError(
            f"{place} has several values in each row, but State.{field.name} is one number. "
            "Give one column of it, or declare the field with pregel.vector."
        )
    return as_arrow(values) if field.is_number else in_memory_cells(values)


def _own_rows(partition: GraphPartition, ids: np.ndarray) -> np.ndarray:
    """Collective. Where every rank has the whole table, each keeps its own vertices, so no object has to be sent."""
    is_repeated = not isinstance(own_if_repeated(partition.comm, [hash_rows(ids)])[0], slice)
    if not is_repeated:
        return np.ones(len(ids), bool)
    askable = ids if partition.names is None else np.maximum(ids, 0)  # a name that is no vertex's is -1
    return partition.owners(askable) == partition.comm.rank


def _count_vertices(partition: GraphPartition, ids: np.ndarray, title: str) -> int:
    """Collective: how many of all ranks' ids are vertices. Refuses an id that comes twice."""
    arrived = np.sort(send_rows(partition.comm, partition.owners(ids), ids, label="the ids of a state table")[0])
    repeated = partition.comm.allgather(arrived[1:][arrived[1:] == arrived[:-1]][:1].tolist())
    if twice := sorted(sum(repeated, []))[:1]:
        raise InputError(f"{title} has more than one row for the id {users_ids(partition, twice)[0]}. Keep one.")
    return partition.comm.sum(int(np.isin(arrived, partition.owned_ids, assume_unique=True).sum()))
