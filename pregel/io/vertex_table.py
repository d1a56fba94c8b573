"""A table with a row for each vertex, such as an earlier result, from which a program's state is filled."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pregel.comm import Communicator
from pregel.errors import InputError, printable
from pregel.graph.ids import strings
from pregel.io.batch import RowGroups
from pregel.io.context import ReadContext
from pregel.io.files.head import read_head
from pregel.io.files.listing import agree_on_files
from pregel.io.formats import columnar, find_table_format
from pregel.io.interpretation import refuse_contradictions
from pregel.io.spec import InputSpec
from pregel.io.table.vertex_list import find_vertex_layout, id_column
from pregel.io.text.arrow_values import as_ids, matching, parse_numbers, texts
from pregel.io.text.pieces import read_records, with_content
from pregel.io.text.records import is_number
from pregel.io.wording import shown

_GUARDED_FORMULA = r"^'([\s\x00]*[=+\-@\x{FF1D}\x{FF0B}\x{FF0D}\x{FF20}])"  # as results are written
_NOT_FINITE = r"(?i)^[+-]?(inf|infinity|nan)$"
# Digits that a float would change, as in 007, are a name.
_DIGITS_OF_A_NAME = r"^[+-]?(0[0-9]+|[0-9]{19,})$"


def read_vertex_table(comm: Communicator, path: str | Path) -> pa.Table:
    """Collective: this rank's rows of a CSV, TSV, Parquet or Arrow table, with the same schema on every rank.

    The first column is named id: int64 if all ids are plainly written integers, else large_string. In a text file
    the others are the first of int64, float64, bool and large_string that fits all cells, and an empty cell is null.
    """
    spec = InputSpec(str(path))
    with comm.together(), ExitStack() as cleanup:
        file, *others = agree_on_files(comm, spec.path, cleanup)
        if others:
            raise InputError(f"{printable(path)} has {len(others) + 1} files, but a table of vertices is one. Name it.")
        ctx = ReadContext(comm, spec, False, read_head(comm, file, spec))
        module = find_table_format(ctx.head)
        if module and (ctx.head.layers or file.private):
            raise ctx.error(f"{module.TITLE} of vertices must be a plain file. Unpack it, or save it as one.")
        columns = _stored_columns(ctx, columnar.opened(ctx, module.open_groups)) if module else _text_columns(ctx)
        ids = as_ids(columns["id"])
        columns["id"] = strings.from_numpy(ids) if _all(comm, isinstance(ids, np.ndarray)) else strings.as_text(ids)
        return pa.Table.from_arrays(list(columns.values()), list(columns))


def _positions(ctx: ReadContext, names: list[str]) -> dict[str, int]:
    """Where each column is, the ids first. A column without a name is an index that pandas wrote."""
    positions = {"id": id_column(names)}
    for position, name in enumerate(names):
        if name and position != positions["id"] and not name.startswith("__index_level_"):
            if name in positions:
                raise ctx.error(f"two columns are named {shown(name)}. Rename one.")
            positions[name] = position
    return positions


def _stored_columns(ctx: ReadContext, groups: RowGroups) -> dict[str, pa.Array]:
    if not (names := groups.names):
        raise ctx.error("it has no columns.")
    positions = _positions(ctx, names)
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


def _text_columns(ctx: ReadContext) -> dict[str, pa.Array]:
    dialect, header, _ = find_vertex_layout(ctx, ",", has_header=True)
    if header is None or is_number(header.cells[id_column(header.cells)]):
        raise ctx.error("a table of vertices needs a header, such as id,rank.", header.line if header else 0)
    positions = _positions(ctx, header.cells)
    pieces: dict[str, list[pa.Array]] = {name: [strings.from_list([])] for name in positions}
    # Below the header, a line that begins with # is a vertex.
    for records in read_records(ctx, dialect._replace(comment_marks=""), header.line):
        records, faults = with_content(ctx, records)
        width = len(header.cells)
        uneven = (records.widths < width) | ~records.column(width).is_empty
        faults.add(uneven, lambda row: "the row does not have a cell for each column of the header", "Mend it.")
        faults.add(records.column(positions["id"]).is_empty, lambda row: "the row has no id", "Mend it.")
        faults.check()
        for name, position in positions.items():
            pieces[name].append(texts(ctx, records.column(position), records.lines))
    refuse_contradictions(ctx.log.merged(ctx.comm))
    columns = {}
    for name in positions:
        cells = pc.replace_substring_regex(pa.concat_arrays(pieces.pop(name)), _GUARDED_FORMULA, r"\1")
        columns[name] = cells if name == "id" else _typed(ctx.comm, cells, dialect.delimiter)
    return columns


def _typed(comm: Communicator, cells: pa.Array, delimiter: str | None) -> pa.Array:
    filled = strings.to_numbers(pc.binary_length(cells), np.int64) > 0
    given = strings.take(cells, np.flatnonzero(filled))
    cells = pc.if_else(strings.from_numpy(filled), cells, pa.nulls(len(cells), cells.type))
    if _all(comm, isinstance(as_ids(given), np.ndarray)):
        return cells.cast(pa.int64())
    numbers = parse_numbers(cells, delimiter == ";" or ~matching(cells, ","))
    if (special := matching(cells, _NOT_FINITE)).any():
        numbers[special] = strings.to_numbers(strings.take(cells, np.flatnonzero(special)), np.float64)
    are_numbers = (np.isfinite(numbers) | special) & ~matching(cells, _DIGITS_OF_A_NAME)
    if _all(comm, are_numbers[filled].all()):
        return pc.if_else(cells.is_valid(), strings.from_numpy(numbers), pa.nulls(len(cells), pa.float64()))
    if _all(comm, matching(given, "(?i)^(true|false)$").all()):
        return cells.cast(pa.bool_())
    return cells


def _all(comm: Communicator, flag: object) -> bool:
    return not comm.any(not flag)
