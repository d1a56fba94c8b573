"""Telling a table's header and titles from its first edges.

If the evidence is weak, no line is dropped, and `layout` gives a warning.
"""

import re

from pregel.io.context import ReadContext
from pregel.io.table import columns as named
from pregel.io.table.columns import plain
from pregel.io.table.dialect import MOST_TITLES, filled, usual_width
from pregel.io.text.pieces import sample
from pregel.io.text.records import Dialect, Row, is_integer, is_number
from pregel.io.text.scanner import COMMENT, DATA, MARKED

_MISSING = {"na", "nan", "null", "none", ""}


def find_header(ctx: ReadContext, dialect: Dialect, rows: list[Row], peer_rows: list[Row]) -> tuple[int, Row | None]:
    """The index of the first row of edges, and the header if there is one."""
    if ctx.spec.header is False or not rows:
        return 0, None
    for index, row in enumerate(rows):
        above = [title for title in rows[:index] if title.kind == DATA]
        if len(above) > MOST_TITLES:
            break
        below = [other for other in rows[index + 1 :] if other.kind == DATA] or rows[index + 1 :]
        if row.kind == DATA and _is_header(ctx, dialect.delimiter is None, row, above, below, peer_rows):
            return index + 1, row
        if row.kind == DATA and above and _starts_with_numbers(row) and _are_plainly_titles(above, [row, *below]):
            return index, None
    if ctx.spec.header and commented_header(ctx, dialect, rows):
        return 0, None
    if ctx.spec.header and rows[0].kind == MARKED and len(rows[0].cells) == usual_width(rows):
        return 1, rows[0]
    if ctx.spec.header or named.names_a_column(ctx.spec):
        index = next((index for index, row in enumerate(rows) if row.kind == DATA), 0)
        if ctx.spec.header or not _starts_with_numbers(rows[index]):
            return index + 1, rows[index]
    return 0, None


def commented_header(ctx: ReadContext, dialect: Dialect, body: list[Row]) -> Row | None:
    """A last comment such as `# FromNodeId ToNodeId`, if it names all of the columns."""
    plain_rows = [row for row in body if row.kind == DATA]
    if not plain_rows:
        return None
    records = sample(ctx.head, dialect._replace(marks_begin_names=False))
    comments = records[(records.kinds == COMMENT) & (records.lines < plain_rows[0].line)]
    if len(comments) == 0:
        return None
    text = comments.text(len(comments) - 1).lstrip(dialect.comment_marks + " \t")
    names = [name.strip(' "') for name in text.split(dialect.delimiter)]
    if len(names) == usual_width(plain_rows) and named.sure_pair(names, ctx.spec):
        return Row(int(comments.lines[-1]), COMMENT, names, False)
    return None


def has_row_names(ctx: ReadContext, rows: list[Row]) -> bool:
    """R writes a first column of row numbers, for which its header has no name."""
    if [row.cells[0] for row in rows] != [str(number + 1) for number in range(len(rows))] or not rows[0].cells[-1]:
        return all(row.quoted and is_integer(row.cells[0]) for row in rows) and bool(rows[0].cells[-1])
    if rows[0].quoted or isinstance(ctx.spec.source, int) or len(rows) < 3:
        return rows[0].quoted
    raise ctx.error(
        "the rows have one column more than the header, and the first may be row numbers. "
        "Give the columns by number in input.source and input.target.",
        rows[0].line,
    )


def size_line(rows: list[Row]) -> int | None:
    """m, if the first row could be `n m` or `n n m`: the numbers of vertices and edges."""
    first, *rest = rows
    if len(rest) < 3 or not all(is_integer(cell) for cell in first.cells + [c for row in rest for c in row.cells[:2]]):
        return None
    if len(first.cells) == 2 or (len(first.cells) == 3 and first.cells[0] == first.cells[1]):
        vertices, edges = int(first.cells[0]), int(first.cells[-1])
        if max(int(cell) for row in rest for cell in row.cells[:2]) <= vertices and edges >= len(rest):
            return edges
    return None


def names_vertices(names: list[str]) -> bool:
    """Whether this is the header of a table of vertices, such as Gephi exports beside the edges."""
    return [plain(name) for name in names[:2]] in (["id", "label"], ["id", "name"])


def _is_header(
    ctx: ReadContext, spaces_separate: bool, row: Row, above: list[Row], below: list[Row], peer_rows: list[Row]
) -> bool:
    """`peer_rows` are the first rows of other part files."""
    if len(filled(row)) < 2:
        return False
    width = usual_width(below)
    fits = width in (0, len(row.cells), len(row.cells) + 1)
    pair = named.sure_pair(row.cells, ctx.spec)
    if pair and spaces_separate and len(row.cells) > width > 0 and max(pair) > 1:
        return False  # its names have spaces in them, as in From Node, so they do not line up with the columns
    if pair and (fits or not _later_header(ctx, below)):
        return _may_be_titles(above, below)
    if _later_header(ctx, below) or not _may_be_titles(above, below):
        return False
    if row.cells[:3] == ["", "0", "1"]:  # pandas, with an index and unnamed columns
        return any(other.cells[0] for other in below)
    if any(map(is_number, row.cells)):
        return False
    if not above and (names_vertices(row.cells) or any(row.cells == peer.cells for peer in peer_rows)):
        return True
    cells = _cells([other for other in below if other.cells != row.cells])
    if not below or cells & set(filled(row)[:2]):  # a name that comes again is a vertex
        return False
    if (pair := named.likely_pair(row.cells)) and not _has_similar_ids(row.cells[pair[0]], cells | _cells(above)):
        return True
    if not _are_plainly_titles(above, below) and not (len(below) > 4 and all(map(_starts_with_numbers, below))):
        return False
    is_table_row = fits or (len(row.cells) < width and not above)
    return is_table_row and any(_is_over_numbers(row, column, below) for column in range(len(row.cells)))


def _has_similar_ids(name: str, cells: set[str]) -> bool:
    """Whether other ids are made like this one, as node7 is like node1 and w like u."""
    stem = re.sub(r"[\W_]*[1aA]$", "", name)
    similar = (cell for cell in cells if (len(cell) == 1 if len(stem) == 1 else cell.startswith(stem)))
    return not all(map(is_number, similar))


def _is_over_numbers(row: Row, column: int, below: list[Row]) -> bool:
    cells = [other.cells[column] for other in below if column < len(other.cells) and other.cells != row.cells]
    cells = [cell for cell in cells if cell.casefold() not in _MISSING]
    if not cells or row.cells[column].casefold() in _MISSING or not is_number(cells[0]):
        return False
    return 3 * sum(map(is_number, cells)) >= 2 * len(cells)


def _later_header(ctx: ReadContext, below: list[Row]) -> bool:
    """Whether one of the next rows, before any numbers, is plainly the header."""
    for index, row in enumerate(below[:MOST_TITLES]):
        if _starts_with_numbers(row):
            return False
        if len(row.cells) > 1 and named.sure_pair(row.cells, ctx.spec):
            return usual_width(below[index + 1 :]) in (0, len(row.cells))
    return False


def _starts_with_numbers(row: Row) -> bool:
    return len(filled(row)) > 1 and all(map(is_number, filled(row)[:2]))


def _may_be_titles(above: list[Row], below: list[Row]) -> bool:
    """Whether these rows can be left out, given a header below them."""
    like_edges = _like_edges(above, below)
    if any(map(_starts_with_numbers, above)) or len(like_edges) > 2:
        return False
    return _are_numeric(below) or not _cells(below) & {cell for row in like_edges for cell in filled(row)[:2]}


def _are_plainly_titles(above: list[Row], below: list[Row]) -> bool:
    """Whether these rows can be left out even with no header below them."""
    if _like_edges(above, below) or any(_starts_with_numbers(row) or is_number(filled(row)[0]) for row in above):
        return False
    return _are_numeric(below) or all(len(filled(row)) == 1 for row in above)


def _like_edges(above: list[Row], below: list[Row]) -> list[Row]:
    return [row for row in above if len(filled(row)) > 1 and len(row.cells) == usual_width(below)]


def _are_numeric(rows: list[Row]) -> bool:
    return 2 * sum(map(_starts_with_numbers, rows)) > len(rows)


def _cells(rows: list[Row]) -> set[str]:
    return {cell for row in rows for cell in filled(row)}
