"""Puts the user's own ids, and the names of enums' members, into a result's columns of Python values."""

import dataclasses
import operator
from typing import Any

import numpy as np

from pregel.comm import Communicator
from pregel.errors import ProgramError
from pregel.graph.table import Table
from pregel.io.composite.walk import Change, changer, ids_in, object_array, with_parts_replaced
from pregel.program.shapes import Field


def with_names(comm: Communicator, table: Table) -> Table:
    """Collective. The new table's fields call those parts text. A column of plain ids is left to the writers."""
    columns, fields = dict(table.columns), dict(table.fields)
    for name, column in table.columns.items():
        if column.dtype == object:
            columns[name], fields[name] = _named(comm, table, name)
    return dataclasses.replace(table, columns=columns, fields=fields)


def _named(comm: Communicator, table: Table, name: str) -> tuple[np.ndarray, Field]:
    column, field = table.columns[name], table.field(name)
    has_text_ids = table.names is not None and field.holds_ids
    texts, lacks_some = _texts_of_ids(comm, table, name) if has_text_ids else ({}, False)

    def change_for(part: Field) -> Change | None:
        return operator.attrgetter("name") if part.is_enum else texts.get if part.is_id and has_text_ids else None

    def as_text(part: Field) -> Field:
        if change_for(part) is None:
            return dataclasses.replace(part, default=None)
        return Field(part.name, str, optional=part.optional or (part.is_id and lacks_some))

    try:
        change = changer(field, change_for)
        return column if change is None else object_array(map(change, column)), with_parts_replaced(field, as_text)
    except (AttributeError, TypeError, ValueError) as error:
        raise _misfit(name, field, error) from None


def _texts_of_ids(comm: Communicator, table: Table, name: str) -> tuple[dict[int, Any], bool]:
    """Also whether any rank has a negative id. That is the usual stand-in for "no vertex", and has no text."""
    assert table.names is not None
    field, values = table.field(name), table.columns[name].tolist()
    try:
        ids = np.array(list(map(operator.index, set(ids_in(field, values)))), np.int64)
    except (AttributeError, TypeError, ValueError, OverflowError) as error:
        raise _misfit(name, field, error) from None
    nameless = ids[ids >= table.names.count].tolist()
    if lacks_some := (ids < 0).any():
        nameless += [id for id in ids_in(field, values, only_keys=True) if id < 0]
    if nameless:
        raise ProgramError(
            f"the program left {min(nameless)} as a VertexId in the field '{name}', but this graph's ids are text, and "
            "that is none of them. Put only the ids of vertices there, or declare it int."
        )
    ids = ids[ids >= 0]
    return dict(zip(ids.tolist(), table.names.lookup(ids).to_pylist(), strict=True)), comm.any(lacks_some)


def _misfit(name: str, field: Field, error: Exception) -> ProgramError:
    return ProgramError(
        f"the column '{name}' holds something that is not {field.annotation()} ({error}). "
        "Mend the program, or declare the field as object."
    )
