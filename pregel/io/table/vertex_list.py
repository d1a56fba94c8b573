"""A file of vertices: an id a line, or a table with the ids in its first column or in the one named id."""

from collections.abc import Iterator

from pregel.io.batch import Batch
from pregel.io.context import ReadContext
from pregel.io.table.columns import VERTEX_NAMES, plain
from pregel.io.table.dialect import DELIMITERS, base_dialect, first_rows, hint_lines, stated_dialect, with_escapes
from pregel.io.table.plausibility import warn_of_marked_vertices
from pregel.io.text import values
from pregel.io.text.pieces import read_records, with_content
from pregel.io.text.records import Dialect, Row, is_number
from pregel.io.text.scanner import DATA


def id_column(names: list[str]) -> int:
    plains = [plain(name) for name in names]
    return plains.index("id") if "id" in plains else 1 if len(plains) > 1 and not plains[0] else 0


def find_vertex_layout(
    ctx: ReadContext, usual_delimiter: str | None, has_header: bool
) -> tuple[Dialect, Row | None, int]:
    """The dialect, the header if there is one, and the column of the ids."""
    dialect = stated_dialect(ctx.spec, ctx.head) or _dialect(ctx, usual_delimiter, has_header)
    dialect = with_escapes(ctx.head, dialect)
    rows = _plain_rows(ctx, dialect)
    if not rows:
        return dialect, None, 0
    column = id_column(rows[0].cells)
    title = rows[0].cells[column]
    has_header |= plain(title) in VERTEX_NAMES or any(
        (cell or at == column) and not is_number(cell) and _are_numbers(rows[1:], at)
        for at, cell in enumerate(rows[0].cells)
        if at == column or (not is_number(title) and cell.casefold() not in ("na", "nan", "null", "none"))
    )
    if _are_numbers(rows[has_header:], column if has_header else 0):
        dialect = dialect._replace(marks_begin_names=False)
    return (dialect, rows[0], column) if has_header else (dialect, None, 0)


def read_vertices(ctx: ReadContext, usual_delimiter: str | None) -> Iterator[Batch]:
    dialect, header, column = find_vertex_layout(ctx, usual_delimiter, has_header=False)
    for records in read_records(ctx, dialect, header.line if header else hint_lines(ctx.head)):
        warn_of_marked_vertices(ctx, records)
        records, faults = with_content(ctx, records)
        ids = records.column(column)
        faults.add(ids.is_empty, lambda row: f"there is no id in column {column + 1}")
        faults.add(values.too_long(ids), values.explain_too_long)
        if dialect.delimiter is None and header is None:
            cut_in_two = ~ids.is_integer & (records.widths > 1) & ~records.column(1).is_integer
            faults.add(cut_in_two, lambda row: "the id seems to have a space in it", "Put it in quotes.")
        good = faults.check()
        yield Batch(vertices=values.ids(ctx, ids[good], records.lines[good]))


def _dialect(ctx: ReadContext, usual_delimiter: str | None, has_header: bool) -> Dialect:
    """Names may hold any separator, so rows are split only on evidence, or else as the edges were."""
    base = base_dialect(ctx.spec)
    for delimiter in (*DELIMITERS, None):
        rows = _plain_rows(ctx, trial := base._replace(delimiter=delimiter))
        if rows and all(len(row.cells) > 1 for row in rows[: 1 if has_header else 2]):
            names_ids = delimiter and VERTEX_NAMES & {plain(cell) for cell in rows[0].cells}
            if has_header or names_ids or delimiter == "\t" or _are_numbers(rows[1:] or rows, 0):
                return trial
    return base._replace(delimiter=usual_delimiter)


def _plain_rows(ctx: ReadContext, dialect: Dialect) -> list[Row]:
    return [row for row in first_rows(ctx.head, dialect) if row.kind == DATA]


def _are_numbers(rows: list[Row], column: int) -> bool:
    numbers = sum(column < len(row.cells) and is_number(row.cells[column]) for row in rows)
    return 2 * numbers > len(rows)
