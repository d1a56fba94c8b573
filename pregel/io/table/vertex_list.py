"""A file of vertices: an id a line, or a table with the ids in its first column or in the one named id."""

import re
from collections.abc import Iterator

from pregel.io.batch import Batch
from pregel.io.context import ReadContext
from pregel.io.table.dialect import (
    DELIMITERS,
    MOST_TITLES,
    base_dialect,
    filled,
    first_rows,
    hint_lines,
    stated_dialect,
    with_escapes,
)
from pregel.io.table.header import differs_from_rows
from pregel.io.table.names import VERTEX_NAMES, plain
from pregel.io.table.plausibility import warn_of_marked_vertices
from pregel.io.text import values
from pregel.io.text.pieces import read_records, with_content
from pregel.io.text.records import Dialect, Row, are_whole_numbers, is_number
from pregel.io.text.scanner import DATA


def id_column(names: list[str]) -> int:
    plains = [plain(name) for name in names]
    found = [at for at, name in enumerate(names) if plains[at] == "id" or re.search(r":ID(\(.*\))?$", name)]  # Neo4j's
    return found[0] if found else int(len(names) > 1 and (not plains[0] or names[0] == "Unnamed: 0"))


def find_vertex_layout(
    ctx: ReadContext, usual_delimiter: str | None, has_header: bool
) -> tuple[Dialect, Row | None, int]:
    """The dialect, the header or else the last title if there is one, and the column of the ids."""
    dialect = stated_dialect(ctx.spec, ctx.head) or _dialect(ctx, usual_delimiter, has_header)
    dialect = with_escapes(ctx.head, dialect)
    titles, rows = _first_rows(ctx, dialect)
    if not rows:
        return dialect, None, 0
    column = id_column(rows[0].cells)
    has_header |= _is_header(rows[0], rows[1:])
    if _are_numbers(rows[has_header:], column if has_header else 0):
        ids = [row.cells[column if has_header else 0] for row in rows[has_header:] if column < len(row.cells)]
        dialect = dialect._replace(marks_begin_names=False, floats_are_integers=are_whole_numbers(ids))
    return (dialect, rows[0], column) if has_header else (dialect, titles[-1] if titles else None, 0)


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
        _, rows = _first_rows(ctx, trial := base._replace(delimiter=delimiter))
        if rows and all(len(row.cells) > 1 for row in rows[: 1 if has_header else 2]):
            names_ids = delimiter and (VERTEX_NAMES & {*map(plain, rows[0].cells)} or _is_header(rows[0], rows[1:]))
            if has_header or names_ids or delimiter == "\t" or _are_numbers(rows[1:] or rows, 0):
                return trial
    return base._replace(delimiter=usual_delimiter)


def _first_rows(ctx: ReadContext, dialect: Dialect) -> tuple[list[Row], list[Row]]:
    """The titles, and the rows after them."""
    rows = first_rows(ctx.head, dialect)
    rows = [row for row in rows if row.kind == DATA or (row is rows[0] and plain(row.cells[0]) in VERTEX_NAMES)]
    start = max(at for at in range(min(len(rows), MOST_TITLES) + 1) if at == 0 or _are_titles(rows[:at], rows[at:]))
    return rows[:start], rows[start:]


def _are_titles(above: list[Row], rest: list[Row]) -> bool:
    """Titles are narrower than the table, or are phrases over numbers. A header or an empty row comes after them."""
    if not rest or any(is_number(row.cells[0]) for row in above):
        return False
    first, *below = rest
    are_phrases = all(" " in " ".join(filled(row)) for row in above)
    is_set_off = are_phrases and first.line > above[-1].line + 1
    if all(len(filled(row)) < len(filled(first)) for row in above):
        return is_set_off or _is_header(first, below)
    if len(first.cells) == 1 and plain(first.cells[0]) in VERTEX_NAMES - {"name", "label"}:
        return are_phrases
    return are_phrases and _are_numbers(below, 0) and (is_set_off or not is_number(first.cells[0]))


def _is_header(row: Row, below: list[Row]) -> bool:
    column = id_column(row.cells)
    title = row.cells[column]
    if is_number(title):
        return title == "0" and not row.cells[0]  # pandas, with an index and an unnamed column
    if plain(title) in VERTEX_NAMES or _are_numbers(below, column):
        return True
    return bool(below) and not any(title in other.cells for other in below) and differs_from_rows(row, below)


def _are_numbers(rows: list[Row], column: int) -> bool:
    numbers = sum(column < len(row.cells) and is_number(row.cells[column]) for row in rows)
    return 2 * numbers > len(rows)
