"""Reading Parquet and Arrow tables, whose row groups ranks can read independently. This imports pyarrow."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pregel.errors import InputError, printable
from pregel.graph.edge_data import select_data
from pregel.graph.ids import strings
from pregel.io import limits
from pregel.io.batch import Batch, Ids, RowGroups, concatenated_ids, in_lockstep, scatter
from pregel.io.context import Faults, ReadContext
from pregel.io.edge_data import convert, find_columns, headerless_names
from pregel.io.table.columns import Columns, choose_columns, empty_id_cure, report_columns
from pregel.io.table.ids import note_suspects
from pregel.io.table.sample import ROWS, Sample
from pregel.io.table.vertex_list import id_column
from pregel.io.text import values
from pregel.io.text.arrow_ids import first_texts, plain_column, which_word
from pregel.io.text.arrow_values import as_ids, joined_ids, matching, parse_numbers, without_grouping
from pregel.io.wording import counted, shown
from pregel.program.edge_data import DataField

_ROW_CURE = "Mend the row, or set input.bad_lines: skip."


def opened(ctx: ReadContext, open_groups: Callable[[ReadContext], RowGroups]) -> RowGroups:
    with _refusing_damage(ctx):
        return open_groups(ctx)


def read_edges(
    ctx: ReadContext, open_groups: Callable[[ReadContext], RowGroups], is_named: bool = True
) -> Iterator[Batch]:
    """Unless `is_named`, the names were made up, and the table is read like a file that has no header."""
    groups = opened(ctx, open_groups)
    names = groups.names
    columns = choose_stored_columns(ctx, _sample(ctx, names, open_groups, is_named), len(names))
    fields = find_columns(ctx, names if is_named else headerless_names(columns.weight))
    if not ctx.weighted:
        columns = columns._replace(weight=None)
    report_columns(ctx, names if is_named else None, columns)
    wanted = [*columns.used, *fields.values()]

    def edges(rows: pa.RecordBatch, lines: np.ndarray) -> Batch:
        cells = {column: rows.column(names[column]) for column in wanted}
        return edge_batch(ctx, names, columns, cells, {field: cells[at] for field, at in fields.items()}, lines)

    return _batches(ctx, groups, [names[column] for column in wanted], edges)


def choose_stored_columns(ctx: ReadContext, sample: Sample, width: int) -> Columns:
    columns = choose_columns(ctx, sample, list(range(width)), third_is_weight=sample.names is None)
    if max(columns.used) >= width:
        raise ctx.error(f"it has only {counted(width, 'column')}. Edges need a source and a target.")
    return columns


def _sample(
    ctx: ReadContext, names: list[str], open_groups: Callable[[ReadContext], RowGroups], is_named: bool
) -> Sample:
    """Collective, when it is read. Part files all use the first one's rows, so that they choose the same columns."""

    def first_rows(positions: list[int]) -> list[list[str]]:
        if model.head.layers:  # a packed part cannot be opened from here, so names alone decide
            return [[] for _ in positions]
        groups = opened(model, open_groups)  # again, because a stream can be read only once
        wanted = [names[at] for at in positions if at < len(names) and groups.names.count(names[at]) == 1]
        found: dict[str, list[str]] = {name: [] for name in wanted}
        for rows, _ in own_rows(model, groups, wanted, 0, 1, ROWS + 1) if wanted else ():
            for name, cells in found.items():
                cells += first_texts(rows.column(name))
            if len(found[wanted[0]]) > ROWS:
                break
        return [found.get(names[at], [])[: ROWS + 1] if at < len(names) else [] for at in positions]

    def read(positions: list[int]) -> list[list[str]]:
        key = repr((names, positions))
        cells = ctx.comm.broadcast((ctx.cache.get(key) or first_rows(positions)) if ctx.comm.rank == 0 else None)
        ctx.cache[key] = cells
        sample.is_whole = not ctx.first_heads and max(map(len, cells)) <= ROWS
        return cells

    model = replace(ctx, head=ctx.first_heads[0] if ctx.first_heads else ctx.head, advance=lambda fraction: None)
    sample = Sample(names if is_named else None, read, False, ctx.spec.missing)
    return sample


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
    ctx: ReadContext, groups: RowGroups, columns: list[str], rank: int, ranks: int, most_rows: int | None = None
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
                stored = stored.slice(0, most_rows)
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
    return _selected(_checked_ids(ctx, plain_column(column), name, faults), faults.check())


def _checked_ids(ctx: ReadContext, column: pa.Array, name: str, faults: Faults, if_empty: str = _ROW_CURE) -> pa.Array:
    """A column as numbers or as text, with the rows that hold no valid id marked bad."""
    faults.add(_are_null(column), lambda row: f"{shown(name)} is empty", if_empty)
    if pa.types.is_floating(column.type):  # as pandas makes of integers, once one of them is missing
        numbers = strings.to_numbers(column, np.float64)
        exact = 2.0 ** {16: 11, 32: 24, 64: 53}[column.type.bit_width]
        inexact = (numbers != np.floor(numbers)) | (np.abs(numbers) >= exact)
        faults.add(inexact, lambda row: f"the id {numbers[row]} is not exactly an integer", _ROW_CURE)
        return strings.from_numpy(np.where(inexact, 0, numbers).astype(np.int64))
    if not pa.types.is_integer(column.type):
        column = _as_text(ctx, column, name, "ids")
        lengths = strings.to_numbers(pc.binary_length(column), np.int64)
        faults.add(lengths == 0, lambda row: f"{shown(name)} is empty", if_empty)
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
    cells, declared = {**cells, **{at: plain_column(cells[at]) for at in columns.ends}}, []
    if ctx.spec.missing is not None:
        lacks = [_lacks_an_end(ctx, names, parts, cells) for parts in (columns.sources, columns.targets)]
        for side, rows in enumerate([~lacks[0] & lacks[1], lacks[0] & ~lacks[1]]):
            declared.append(_declared(ctx, names, columns, side, _selected_rows(cells, rows), lines[rows]))
        whole = ~(lacks[0] | lacks[1])
        cells, wanted, lines = _selected_rows(cells, whole), _selected_rows(wanted, whole), lines[whole]
    faults = Faults(ctx, lines)
    if_empty = empty_id_cure(ctx, columns, len(names))
    ends = {at: _checked_ids(ctx, cells[at], names[at], faults, if_empty) for at in columns.ends}
    weight = columns.weight if ctx.weighted else None
    weights = None if weight is None else _weights(ctx, cells[weight], names[weight], faults)
    data = {field.key: convert(ctx, field, column, lines, faults) for field, column in wanted.items()}
    good = faults.check()
    ends = _selected_rows(ends, good)
    batch = Batch(_ids(columns, 0, ends), _ids(columns, 1, ends), vertices=concatenated_ids(declared))
    for part in ends.values() if batch.has_text and columns.suspects else ():
        if not pa.types.is_integer(part.type):
            note_suspects(ctx, columns.suspects, which_word(part, columns.suspects), lines[good])
    batch.weights = None if weights is None else weights[good].copy()
    batch.data = select_data(data, good)
    if columns.direction is not None:
        batch.undirected = _undirected(cells[columns.direction])[good]
    return batch


def _ids(columns: Columns, side: int, cells: Mapping[int, pa.Array]) -> Ids:
    """The sources, for side 0, or the targets."""
    parts, prefix = columns.end(side)
    return (
        as_ids(cells[parts[0]]) if len(parts) == 1 and not prefix else joined_ids([cells[at] for at in parts], prefix)
    )


def _lacks_an_end(
    ctx: ReadContext, names: list[str], parts: tuple[int, ...], cells: Mapping[int, pa.Array]
) -> np.ndarray:
    words = ["", *(ctx.spec.missing or ())]
    texts = {at: _as_text(ctx, cells[at], names[at], "ids") for at in parts}
    return np.logical_or.reduce([_are_null(cells[at]) | (which_word(texts[at], words) >= 0) for at in parts])


def _declared(
    ctx: ReadContext, names: list[str], columns: Columns, side: int, cells: Mapping[int, pa.Array], lines: np.ndarray
) -> Ids:
    """The sources or the targets of rows that have no other end."""
    faults = Faults(ctx, lines)
    parts = {at: _checked_ids(ctx, cells[at], names[at], faults) for at in columns.end(side)[0]}
    return _ids(columns, side, _selected_rows(parts, faults.check()))


def _are_null(column: pa.Array) -> np.ndarray:
    return strings.to_numbers(column.is_null(nan_is_null=True), bool)


def _selected_rows(cells: Mapping[Any, pa.Array], chosen: np.ndarray | slice) -> dict[Any, pa.Array]:
    return {key: _selected(column, chosen) for key, column in cells.items()}


def _selected(column: pa.Array, good: np.ndarray | slice) -> pa.Array:
    return column if isinstance(good, slice) else strings.take(plain_column(column), np.flatnonzero(good))


def _weights(ctx: ReadContext, column: pa.Array, name: str, faults: Faults) -> np.ndarray:
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        weights = strings.to_numbers(column.cast(pa.float64(), safe=False), np.float64)
    else:
        text, _ = without_grouping(_as_text(ctx, plain_column(column), name, "weights"))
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
        return matching(strings.as_text(plain_column(types)), "(?i)^(undirected|mutual)$")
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
