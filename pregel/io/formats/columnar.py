"""Reading Parquet and Arrow tables, whose row groups ranks can read independently. This imports pyarrow."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pregel.errors import InputError, printable
from pregel.graph.edge_data import select_data
from pregel.graph.ids import strings
from pregel.io import limits
from pregel.io.batch import Batch, RowGroups, in_lockstep, scatter
from pregel.io.context import Faults, ReadContext
from pregel.io.edge_data import convert, find_columns
from pregel.io.table.columns import Columns, choose_columns, report_columns
from pregel.io.table.vertex_list import id_column
from pregel.io.text import values
from pregel.io.text.arrow_values import as_ids, matching, parse_numbers
from pregel.io.wording import counted, shown
from pregel.program.edge_data import DataField

_ROW_CURE = "Mend the row, or set input.bad_lines: skip."


def opened(ctx: ReadContext, open_groups: Callable[[ReadContext], RowGroups]) -> RowGroups:
    with _refusing_damage(ctx):
        return open_groups(ctx)


def read_edges(ctx: ReadContext, open_groups: Callable[[ReadContext], RowGroups]) -> Iterator[Batch]:
    groups = opened(ctx, open_groups)
    names = groups.names
    usable = [column for column, name in enumerate(names) if not name.startswith("__index_level_")]
    columns = choose_columns(ctx, names, usable)
    if not ctx.weighted:
        columns = columns._replace(weight=None)
    if max(column or 0 for column in columns) >= len(names):
        raise ctx.error(f"it has only {counted(len(names), 'column')}. Edges need a source and a target.")
    report_columns(ctx, names, columns)
    fields = find_columns(ctx, names)
    wanted = [column for column in (*columns, *fields.values()) if column is not None]

    def edges(rows: pa.RecordBatch, lines: np.ndarray) -> Batch:
        cells = {column: rows.column(names[column]) for column in wanted}
        return edge_batch(ctx, names, columns, cells, {field: cells[at] for field, at in fields.items()}, lines)

    return _batches(ctx, groups, [names[column] for column in wanted], edges)


def read_vertices(ctx: ReadContext, open_groups: Callable[[ReadContext], RowGroups]) -> Iterator[Batch]:
    def vertices(rows: pa.RecordBatch, lines: np.ndarray) -> Batch:
        return Batch(vertices=as_ids(good_ids(ctx, rows.column(0), rows.schema.names[0], lines)))

    groups = opened(ctx, open_groups)
    if not groups.names:
        raise ctx.error("it has no columns.")
    return _batches(ctx, groups, [groups.names[id_column(groups.names)]], vertices)


def _batches(
    ctx: ReadContext, groups: RowGroups, columns: list[str], make: Callable[[Any, np.ndarray], Batch]
) -> Iterator[Batch]:
    comm = ctx.comm
    if groups.length >= comm.size:
        return in_lockstep(comm, (make(*rows) for rows in own_rows(ctx, groups, columns, comm.rank, comm.size)))
    return scatter(comm, (make(*rows) for rows in own_rows(ctx, groups, columns, 0, 1)))


def own_rows(
    ctx: ReadContext, groups: RowGroups, columns: list[str], rank: int, ranks: int
) -> Iterator[tuple[Any, np.ndarray]]:
    """A rank's rows in bounded record batches, with their numbers from 1."""
    ctx.unit = "row"
    if repeated := [name for name in columns if groups.names.count(name) > 1]:
        raise ctx.error(f"two columns are named {shown(repeated[0])}. Rename one.")
    own = range(groups.length * rank // ranks, groups.length * (rank + 1) // ranks)
    with _refusing_damage(ctx):
        row = 1 + groups.rows_before(own.start)
        for group in own:
            for stored in groups.read(group, list(dict.fromkeys(columns))):
                stored.validate(full=True)
                for start in range(0, len(stored), limits.BATCH_ROWS):
                    rows = stored.slice(start, limits.BATCH_ROWS)
                    yield rows, np.arange(row, row + len(rows))
                    row += len(rows)
            ctx.advance((group + 1 - own.start) / len(own))


@contextlib.contextmanager
def _refusing_damage(ctx: ReadContext) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (pa.ArrowException, OSError, UnicodeError, KeyError) as error:
        reason = printable(str(error).strip().partition("\n")[0])[:200].rstrip(".")
        raise ctx.error(f"the file is cut off or damaged ({reason}). Download or copy it again.") from None


def good_ids(ctx: ReadContext, column: pa.Array, name: str, lines: np.ndarray) -> pa.Array:
    """A column as numbers or as text. Rows that hold no id are refused or skipped, as the job says."""
    faults = Faults(ctx, lines)
    return _selected(_checked_ids(ctx, column, name, faults), faults.check())


def _checked_ids(ctx: ReadContext, column: pa.Array, name: str, faults: Faults) -> pa.Array:
    """A column as numbers or as text, with the rows that hold no valid id marked bad."""
    column = column.dictionary_decode() if pa.types.is_dictionary(column.type) else column
    faults.add(strings.to_numbers(column.is_null(), bool), lambda row: f"{shown(name)} is empty", _ROW_CURE)
    if pa.types.is_floating(column.type):  # as pandas makes of integers, once one of them is missing
        numbers = strings.to_numbers(column, np.float64)
        exact = 2.0 ** {16: 11, 32: 24, 64: 53}[column.type.bit_width]
        inexact = (numbers != np.floor(numbers)) | (np.abs(numbers) >= exact)
        faults.add(inexact, lambda row: f"the id {numbers[row]} is not exactly an integer", _ROW_CURE)
        return strings.from_numpy(np.where(inexact, 0, numbers).astype(np.int64))
    if not pa.types.is_integer(column.type):
        column = _as_text(ctx, column, name, "ids")
        lengths = strings.to_numbers(pc.binary_length(column), np.int64)
        faults.add(lengths == 0, lambda row: f"{shown(name)} is empty", _ROW_CURE)
        faults.add(lengths > limits.ID_BYTES, values.explain_too_long, _ROW_CURE)
    return column


def edge_batch(
    ctx: ReadContext,
    names: list[str],
    columns: Columns,
    cells: Mapping[int, pa.Array],
    wanted: Mapping[DataField, pa.Array],
    lines: np.ndarray,
) -> Batch:
    """The edges in some rows of a table. `cells` has the chosen columns by position, and `wanted` those of EdgeData."""
    faults = Faults(ctx, lines)
    ends = [_checked_ids(ctx, cells[end], names[end], faults) for end in (columns.source, columns.target)]
    weight = columns.weight if ctx.weighted else None
    weights = None if weight is None else _weights(ctx, cells[weight], names[weight], faults)
    data = {field.key: convert(ctx, field, column, lines, faults) for field, column in wanted.items()}
    good = faults.check()
    batch = Batch(*(as_ids(_selected(ids, good)) for ids in ends))
    batch.weights = None if weights is None else weights[good].copy()
    batch.data = select_data(data, good)
    if columns.direction is not None:
        batch.undirected = _undirected(cells[columns.direction])[good]
    return batch


def _selected(column: pa.Array, good: np.ndarray | slice) -> pa.Array:
    return column if isinstance(good, slice) else strings.take(column, np.flatnonzero(good))


def _weights(ctx: ReadContext, column: pa.Array, name: str, faults: Faults) -> np.ndarray:
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        weights = strings.to_numbers(column.cast(pa.float64(), safe=False), np.float64)
    else:
        text = _as_text(ctx, column, name, "weights")
        weights = parse_numbers(text, ~matching(text, ","))
    weights = np.where(strings.to_numbers(column.is_null(), bool), np.nan, weights)
    faults.add(
        ~np.isfinite(weights),
        lambda row: values.explain_weight(str(column[row]) if column[row].is_valid else ""),
        values.WEIGHT_CURE,
    )
    return weights


def _undirected(types: Any) -> np.ndarray:
    try:
        return matching(types.cast(pa.large_string()), "(?i)^(undirected|mutual)$")
    except pa.ArrowException:
        return np.zeros(len(types), bool)


def _as_text(ctx: ReadContext, column: pa.Array, name: str, role: str) -> pa.Array:
    try:
        return column.cast(pa.large_string())
    except pa.ArrowException:
        raise ctx.error(
            f"the column {shown(name)} holds {printable(column.type)[:80]}, which cannot be {role}. "
            "Choose columns with input.source, input.target and input.weight."
        ) from None
