"""A table with a row for each vertex, such as an earlier result, from which a program's state is filled."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pregel.comm import Communicator
from pregel.errors import InputError, printable
from pregel.graph.ids import strings
from pregel.io.batch import RowGroups
from pregel.io.composite.arrow_types import HOLDS_JSON, holds_json
from pregel.io.context import ReadContext
from pregel.io.files.head import read_head
from pregel.io.files.listing import agree_on_files
from pregel.io.formats import columnar, find_table_format
from pregel.io.interpretation import refuse_contradictions
from pregel.io.results.formulas import FORMULA
from pregel.io.spec import InputSpec
from pregel.io.table.dialect import (
    DELIMITERS,
    MOST_TITLES,
    base_dialect,
    filled,
    first_rows,
    stated_dialect,
    with_escapes,
)
from pregel.io.table.names import VERTEX_NAMES, plain
from pregel.io.table.vertex_list import find_vertex_layout, id_column
from pregel.io.text.arrow_values import as_ids, matching, parse_numbers, texts
from pregel.io.text.pieces import read_records, with_content
from pregel.io.text.records import Dialect, Records, Row, is_number
from pregel.io.text.scanner import DATA, QUOTED
from pregel.io.wording import shown
from pregel.program.shapes import Field

_GUARDED_ID, _GUARDED_TEXT = f"^'({FORMULA})", f"^'('*{FORMULA})"  # as results are written
_NOT_FINITE = r"(?i)^[+-]?(inf|infinity|nan)$"
# Digits that a float would change, as in 007, are a name.
DIGITS_OF_A_NAME = r"^[+-]?(0[0-9]+|[0-9]{19,})$"


def read_vertex_table(
    comm: Communicator, path: str | Path, fields: Mapping[str, Field] | None = None, has_text_ids: bool = False
) -> pa.Table:
    """Collective: this rank's rows of a CSV, TSV, Parquet or Arrow table, with the same schema on every rank.

    The first column is named id: int64 if all ids are plainly written integers, else large_string. In a text file
    the others are the first of int64, float64, bool and large_string that fits all cells, and an empty cell is null.
    Given `fields`, only their columns are read, and one that is not for a number stays text.
    """
    spec = InputSpec(str(path))
    with comm.together(), ExitStack() as cleanup:
        file, *others = agree_on_files(comm, spec.path, cleanup)
        if others:
            raise InputError(f"{printable(path)} has {len(others) + 1} files, but a table of vertices is one. Name it.")
        ctx = ReadContext(comm, spec, False, read_head(comm, file, spec, of_vertices=True))
        module = find_table_format(ctx.head)
        if module and (ctx.head.layers or file.private):
            raise ctx.error(f"{module.TITLE} of vertices must be a plain file. Unpack it, or save it as one.")
        if module:
            groups = columnar.opened(ctx, module.open_groups)
            columns = _stored_columns(ctx, groups, fields)
            in_json = {each.name for each in groups.schema if holds_json(each)}
        else:
            columns = _text_columns(ctx, fields, has_text_ids)
            in_json = set(columns)
        ids = as_ids(columns["id"])
        columns["id"] = strings.from_numpy(ids) if _all(comm, isinstance(ids, np.ndarray)) else strings.as_text(ids)
        schema = pa.schema(
            pa.field(name, column.type, metadata=HOLDS_JSON if name in in_json else None)
            for name, column in columns.items()
        )
        return pa.Table.from_arrays(list(columns.values()), schema=schema)


def _positions(ctx: ReadContext, names: list[str], fields: Mapping[str, Field] | None) -> dict[str, int]:
    """Where each column is, the ids first. A column without a name is an index that pandas wrote."""
    positions = {"id": id_column(names)}
    for position, name in enumerate(names):
        if name and position != positions["id"] and not name.startswith("__index_level_"):
            if name in positions:
                raise ctx.error(f"two columns are named {shown(name)}. Rename one.")
            positions[name] = position
    return {name: at for name, at in positions.items() if fields is None or name == "id" or name in fields}


def _stored_columns(ctx: ReadContext, groups: RowGroups, fields: Mapping[str, Field] | None) -> dict[str, pa.Array]:
    if not (names := groups.names):
        raise ctx.error("it has no columns.")
    positions = _positions(ctx, names, fields)
    stored = [names[position] for position in positions.values()]
    pieces = [[pa.nulls(0, groups.schema.field(position).type)] for position in positions.values()]
    pieces[0] = [strings.from_list([])]
    for rows, lines in _own_rows(ctx, groups, stored):
        ids = columnar.good_ids(ctx, rows.column(stored[0]), stored[0], lines)
        for column, piece in zip(pieces, [strings.as_text(ids), *map(rows.column, stored[1:])], strict=True):
            column.append(piece)
    return {name: pa.concat_arrays(column) for name, column in zip(positions, pieces, strict=True)}


def _own_rows(ctx: ReadContext, groups: RowGroups, names: list[str]) -> Iterator[tuple[pa.RecordBatch, np.ndarray]]:
    comm = ctx.comm
    if groups.length >= comm.size:
        yield from columnar.own_rows(ctx, groups, names, comm.rank, comm.size)
        return
    for rows, lines in columnar.own_rows(ctx, groups, names, 0, 1):
        mine = np.arange(comm.rank, len(rows), comm.size)
        yield rows.take(strings.from_numpy(mine)), lines[mine]


def _layout(ctx: ReadContext, fields: Mapping[str, Field]) -> tuple[Dialect, Row]:
    """The header is the first row that names a field, and better still the ids too. Any above it are titles."""
    dialect, header, _ = find_vertex_layout(ctx, ",", has_header=True)
    stated = stated_dialect(ctx.spec, ctx.head)
    dialects = [stated] if stated else [base_dialect(ctx.spec)._replace(delimiter=each) for each in (*DELIMITERS, None)]

    def names_ids(row: Row) -> bool:
        return plain(row.cells[id_column(row.cells)]) in VERTEX_NAMES

    def names_a_field(row: Row) -> bool:
        return len(filled(row)) > 1 and not fields.keys().isdisjoint(row.cells)

    if fields and not (header and names_a_field(header) and names_ids(header)):
        found = [(dialect, header)] if header and names_a_field(header) else []
        for trial in (with_escapes(ctx.head, each) for each in dialects):
            rows = [row for row in first_rows(ctx.head, trial) if row.kind == DATA][: MOST_TITLES + 1]
            found += [(trial, row) for row in rows if names_a_field(row)]
        dialect, header = max(found, key=lambda pair: names_ids(pair[1]), default=(dialect, header))
    if header is None or is_number(header.cells[id_column(header.cells)]):
        raise ctx.error("a table of vertices needs a header, such as id,rank.", header.line if header else 0)
    return dialect, header


def _text_columns(ctx: ReadContext, fields: Mapping[str, Field] | None, has_text_ids: bool) -> dict[str, pa.Array]:
    dialect, header = _layout(ctx, fields or {})
    positions = _positions(ctx, header.cells, fields)
    pieces: dict[str, list[pa.Array]] = {name: [strings.from_list([])] for name in positions}
    # Below the header, a line that begins with # is a vertex.
    for records in read_records(ctx, dialect._replace(comment_marks=""), header.line):
        records, faults = with_content(ctx, records[~_repeat_header(records, header)])
        width = len(header.cells)
        uneven = (records.widths < width) | ~records.column(width).is_empty
        faults.add(uneven, lambda row: "the row does not have a cell for each column of the header", "Mend it.")
        faults.add(records.column(positions["id"]).is_empty, lambda row: "the row has no id", "Mend it.")
        faults.check()
        for name, position in positions.items():
            cells = records.column(position)
            written = texts(ctx, cells, records.lines)
            if (absent := cells.is_empty & (cells.flags & QUOTED == 0)).any():  # "" is a text
                written = pc.if_else(strings.from_numpy(absent), pa.nulls(len(written), written.type), written)
            pieces[name].append(written)
    refuse_contradictions(ctx.log.merged(ctx.comm))
    columns = {}
    for name in positions:
        field = (fields or {}).get(name) or Field(name, float)
        guarded = _GUARDED_ID if field.is_number else _GUARDED_TEXT
        cells = pc.replace_substring_regex(pa.concat_arrays(pieces.pop(name)), guarded, r"\1")
        if field.kind not in (str, object):
            cells = pc.if_else(strings.from_numpy(matching(cells, "(?s).")), cells, pa.nulls(len(cells), cells.type))
        stays_text = name == "id" or not field.is_number or (field.is_id and has_text_ids)
        columns[name] = cells if stays_text else _typed(ctx.comm, cells, dialect.delimiter)
    return columns


def _repeat_header(records: Records, header: Row) -> np.ndarray:
    """Which records are the header again, as where files have been joined."""
    same = np.ones(len(records), bool)
    for position, name in enumerate(header.cells):
        if same.any():
            same &= records.column(position).equal(name.encode())
    return same


def _typed(comm: Communicator, cells: pa.Array, delimiter: str | None) -> pa.Array:
    is_given, given = strings.to_numbers(cells.is_valid(), bool), cells.drop_null()
    if _all(comm, isinstance(as_ids(given), np.ndarray)):
        return cells.cast(pa.int64())
    numbers = parse_numbers(cells, delimiter == ";" or ~matching(cells, ","))
    if (special := matching(cells, _NOT_FINITE)).any():
        numbers[special] = strings.to_numbers(strings.take(cells, np.flatnonzero(special)), np.float64)
    are_numbers = (np.isfinite(numbers) | special) & ~matching(cells, DIGITS_OF_A_NAME)
    if _all(comm, are_numbers[is_given].all()):
        return pc.if_else(cells.is_valid(), strings.from_numpy(numbers), pa.nulls(len(cells), pa.float64()))
    if _all(comm, matching(given, "(?i)^(true|false)$").all()):
        return cells.cast(pa.bool_())
    return cells


def _all(comm: Communicator, flag: object) -> bool:
    return not comm.any(not flag)
