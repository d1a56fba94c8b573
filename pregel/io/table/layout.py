"""Working out how a table of edges is laid out. Only its start is used, so the number of ranks has no effect."""

import re
from dataclasses import dataclass, replace
from typing import Literal

from pregel.io.context import ReadContext
from pregel.io.files.head import Head
from pregel.io.log import ReadLog
from pregel.io.table import plausibility
from pregel.io.table.columns import Columns, choose_columns, sure_pair
from pregel.io.table.dialect import DOUBLE_COLON, filled, find_dialect, first_rows, hint_lines, usual_width
from pregel.io.table.header import commented_header, find_header, has_row_names, names_vertices, size_line
from pregel.io.table.ids import is_named_like_ratings
from pregel.io.table.names import VERTEX_NAMES, plain
from pregel.io.table.sample import ROWS, Sample
from pregel.io.text.pieces import sample
from pregel.io.text.records import GROUPED, Dialect, Row, are_whole_numbers, is_number
from pregel.io.text.scanner import DATA
from pregel.io.wording import shown


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    columns: Columns
    header: list[str] | None
    width: int  # of an ordinary row
    preamble: int  # how many lines come before the edges
    first_edge_line: int  # where there is no header; comments above it are never edges
    numeric: bool  # whether the first ids are numbers
    marked_names: bool  # whether some targets begin with a comment mark
    extra: Literal["numbers", "words"]  # what follows the ids
    promised: int | None = None  # the number of edges, where a size line gives it
    perhaps_promised: int | None = None  # the same, if what is read as the first edge were a size line


def find_layout(ctx: ReadContext) -> Layout:
    # A small part file gives little evidence of its layout, so every part is read like the first.
    first, *others = ctx.first_heads or [ctx.head]
    if ctx.head.file == first.file:
        return _layout(ctx, find_dialect(ctx.spec, first), others)
    if "layout" not in ctx.cache:
        unlogged = replace(ctx, head=first, log=ReadLog())
        ctx.cache["layout"] = _layout(unlogged, find_dialect(ctx.spec, first), others)
    return _part_layout(ctx, ctx.cache["layout"])


def _layout(ctx: ReadContext, dialect: Dialect, siblings: list[Head]) -> Layout:
    rows = first_rows(ctx.head, dialect)
    peer_rows = [row for sibling in siblings for row in first_rows(sibling, dialect)[:1]]
    start, header = find_header(ctx, dialect, rows, peer_rows)
    body = [row for row in rows[start:] if row.kind == DATA] or rows[start:]
    width = usual_width(body)
    preamble = _last_line(rows[start - 1]) if start else hint_lines(ctx.head)
    _report_titles(ctx, [row for row in rows[:start] if row.kind == DATA and row is not header], header, width)

    names = None
    if header:
        names = [""] * (width == len(header.cells) + 1 and has_row_names(ctx, body)) + header.cells
    elif ctx.spec.header is not False and (comment := commented_header(ctx, dialect, body)):
        names, preamble = comment.cells, max(preamble, comment.line)
    usable = _usable_columns(body, width) or list(range(len(names or [])))
    is_sure = bool(names and sure_pair(names, ctx.spec))
    if not is_sure:
        if names and names_vertices(names) and ctx.spec.source is None:
            raise _table_of_vertices(ctx)
        plausibility.check_rows(ctx, names, body)
    first_cells = _sample(ctx, dialect, names, preamble)
    is_ratings = not names and width > 2 and (dialect.delimiter == DOUBLE_COLON or is_named_like_ratings(ctx.head.name))
    columns = choose_columns(ctx, first_cells, usable, header is None, is_ratings)
    dialect = _with_number_forms(ctx, dialect, first_cells, columns)

    ends = [[row.cells[end] if end < len(row.cells) else "" for end in columns.last_parts] for row in body]
    numeric = 2 * sum(all(map(is_number, pair)) for pair in ends) > len(ends)
    marked_names = any(target[:1] in tuple(dialect.comment_marks) for _, target in ends)
    if numeric and header is None and not marked_names:
        dialect = dialect._replace(marks_begin_names=False)
    first_line = body[0].line if body and not header else 0
    unnamed = [row.cells[len(names or []) :] for row in body]
    if names and not all(cells and all(map(is_number, cells)) for cells in unnamed):
        width = 0  # rows may outrun the header only if they all do, and with numbers
    width = max(len(names or []), width, 2)
    layout = Layout(dialect, columns, names, width, preamble, first_line, numeric, marked_names, _extra(body))
    if header or is_sure or ctx.spec.header is not None:
        return layout
    if numeric:
        return _with_size_line(ctx, layout, body)
    if names is None:
        plausibility.check_first_row(ctx, dialect, body, columns)
    return layout


def _sample(ctx: ReadContext, dialect: Dialect, names: list[str] | None, preamble: int) -> Sample:
    def read(positions: list[int]) -> list[list[str]]:
        return [rows.column(position).rough_texts() for position in positions]

    records = sample(ctx.head, dialect)
    records = records[(records.kinds == DATA) & (records.lines > preamble)]
    rows = records[:ROWS]
    return Sample(names, read, ctx.head.is_whole and len(records) <= ROWS and not ctx.first_heads, ctx.spec.missing)


def _with_number_forms(ctx: ReadContext, dialect: Dialect, first_cells: Sample, columns: Columns) -> Dialect:
    """Among names, 1.0 is a name. 1,200 is twelve hundred beside 0.5 or 1,200.5, though not beside 1.200."""
    are_integers = are_whole_numbers({cell for end in first_cells.columns(columns.ends) for cell in end.cells})
    weights = first_cells.columns([columns.weight])[0].cells if ctx.weighted and columns.weight is not None else []
    has_points = any(map(re.compile(GROUPED + r"|-?[0-9]*\.([0-9]{1,2}|[0-9]{4,})|-?0\.[0-9]+").fullmatch, weights))
    return dialect._replace(floats_are_integers=are_integers, commas_group=has_points and dialect.delimiter != ";")


def _usable_columns(body: list[Row], width: int) -> list[int]:
    """The columns that are not empty, or an arrow, all the way down."""
    contents = [{row.cells[column] for row in body if column < len(row.cells)} - {""} for column in range(width)]
    usable = [column for column, cells in enumerate(contents) if cells and not (cells == {"->"} and width > 2)]
    some_have_weights = width == 2 and any(len(row.cells) > 2 and is_number(row.cells[2]) for row in body[1:])
    return [*usable, 2] if some_have_weights else usable


def _extra(body: list[Row]) -> Literal["numbers", "words"]:
    thirds = [row.cells[2] for row in body if len(row.cells) > 2]
    return "numbers" if all(map(is_number, thirds)) else "words"


def _with_size_line(ctx: ReadContext, layout: Layout, body: list[Row]) -> Layout:
    """`n n m` over pairs, or `n m` over triples, is a size line. One as wide as the edges may well be an edge."""
    first, *rest = body
    edges = size_line(body)
    if edges is None or {(len(first.cells), len(row.cells)) for row in rest} not in ({(2, 3)}, {(3, 2)}):
        return replace(layout, perhaps_promised=edges)
    ctx.describe(size_line=first.line)
    return replace(layout, promised=edges, preamble=first.line)


def _report_titles(ctx: ReadContext, titles: list[Row], header: Row | None, width: int) -> None:
    if titles:
        ctx.describe(title_lines=len(titles))
    if ambiguous := [row for row in titles if header is None or len(filled(row)) == width]:
        ctx.warn(
            "{place}: {example} was taken for a title. If it is an edge, set input.header: false.",
            line=ambiguous[0].line,
            example=shown(" ".join(ambiguous[0].cells)),
        )


def _part_layout(ctx: ReadContext, model: Layout) -> Layout:
    """The layout of a later part file, which may or may not have a header of its own."""
    rows = first_rows(ctx.head, model.dialect)
    plain_rows = [row for row in rows if row.kind == DATA]
    inherited = replace(model, preamble=hint_lines(ctx.head), promised=None, perhaps_promised=None)
    if not plain_rows or ctx.spec.header is False:
        return inherited
    first = plain_rows[0]
    for row in rows[: rows.index(first) + 1] if model.header else ():
        if [plain(cell) for cell in filled(row)] == [plain(name) for name in model.header or () if name]:
            return replace(inherited, preamble=_last_line(row))
    _, header = find_header(replace(ctx, spec=replace(ctx.spec, header=None)), model.dialect, rows, [])
    if header and sure_pair(header.cells, ctx.spec):
        layout = _layout(ctx, model.dialect, [])
        if (layout.columns.prefixes is None) != (model.columns.prefixes is None):
            raise ctx.error(
                f"its id spaces do not match those of {ctx.first_heads[0].file.label}. Choose among the files with a "
                f"glob, or if no id is in two spaces, {ctx.setting(bipartite=False)}.",
                header.line,
            )
        return layout
    if plain(first.cells[0]) in VERTEX_NAMES and (header or model.header):
        raise _table_of_vertices(ctx)
    if header and model.numeric:
        raise ctx.error(
            f"its header differs from that of {ctx.first_heads[0].file.label}. Give all parts the same columns, "
            "or choose among the files with a glob such as 'folder/part-*'.",
            header.line,
        )
    if model.header and not (model.numeric or model.first_edge_line):
        ctx.warn(
            "{place}: {example} was read as an edge, though the first part has a header. Check that it is one.",
            line=first.line,
            example=shown(" ".join(first.cells)),
        )
    return inherited


def _table_of_vertices(ctx: ReadContext) -> Exception:
    return ctx.error(
        "this is a table of vertices, not of edges. Give the edges as input.path and this file as input.vertices, "
        "or name the columns with input.source and input.target."
    )


def _last_line(row: Row) -> int:
    return row.line + sum(len(re.findall(r"\r\n?|\n", cell)) for cell in row.cells)
