"""Telling a table's header and titles from its first edges.

If the evidence is weak, no line is dropped, and `layout` gives a warning.
"""

import re

from pregel.io.context import ReadContext
from pregel.io.table.columns import likely_pair, names_a_column, sure_pair
from pregel.io.table.dialect import MOST_TITLES, filled, usual_width
from pregel.io.table.names import is_familiar, is_id, is_quantity, named_pairs, plain, words
from pregel.io.table.sample import type_of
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
        if len(above) > MOST_TITLES or any(map(_starts_with_numbers, above)):
            break
        below = [other for other in rows[index + 1 :] if other.kind == DATA] or rows[index + 1 :]
        if row.kind == DATA and _is_header(ctx, dialect.delimiter is None, row, above, below, peer_rows):
            return index + 1, row
        if row.kind == MARKED and above and _are_plainly_titles(above, below):
            unmarked = row._replace(cells=[row.cells[0][1:], *row.cells[1:]])
            if _may_be_names(unmarked, below) and _names_pair_up(unmarked, _cells(below)):
                return index + 1, unmarked
        if row.kind == DATA and above and _starts_with_numbers(row) and _are_plainly_titles(above, [row, *below]):
            return index, None
    if (ctx.spec.header or names_a_column(ctx.spec)) and commented_header(ctx, dialect, rows):
        return 0, None
    if ctx.spec.header and rows[0].kind == MARKED and len(rows[0].cells) == usual_width(rows):
        return 1, rows[0]
    if ctx.spec.header or names_a_column(ctx.spec):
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
    row = Row(int(comments.lines[-1]), COMMENT, names, False)
    if len(names) != usual_width(plain_rows):
        return None
    if sure_pair(names, ctx.spec):
        return row
    # Where other lines or other ids begin with a mark, this one is an edge like them.
    marks = tuple(dialect.comment_marks)
    ids = [*names[1:2], *(cell for other in body if other.line > row.line for cell in other.cells[:2])]
    has_marked_ids = any(cell.startswith(marks) for cell in ids)
    if has_marked_ids or not _may_be_names(row, plain_rows):
        return None
    is_prose = dialect.delimiter is None or (dialect.delimiter != "\t" and comments.text(len(comments) - 1)[1:2] == " ")
    is_header = _are_familiar(row, plain_rows) if is_prose else differs_from_rows(row, plain_rows)
    return row if is_header or _names_pair_up(row, _cells(plain_rows)) else None


def differs_from_rows(row: Row, below: list[Row]) -> bool:
    """Whether a row is unlike those below it, as a header is."""
    if not row.cells[0] and all(other.cells[0] for other in below):  # the index of a frame has no name
        return True
    over_numbers = any(_is_over_numbers(row, column, below) for column in range(len(row.cells)))
    return over_numbers or _are_familiar(row, below) or _differs_in_style(row, below)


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
    plains = [plain(name) for name in names[:3]]
    return plains[:2] in (["id", "label"], ["id", "name"]) or plains == ["node", "x", "y"]


def _is_header(
    ctx: ReadContext, spaces_separate: bool, row: Row, above: list[Row], below: list[Row], peer_rows: list[Row]
) -> bool:
    """`peer_rows` are the first rows of other part files."""
    if len(filled(row)) < 2:
        return False
    width = usual_width(below)
    fits = width in (0, len(row.cells), len(row.cells) + 1)
    pair = sure_pair(row.cells, ctx.spec)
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
    others = [other for other in below if other.cells != row.cells]
    if not below:
        return _heads_an_empty_export(row.cells)
    if not _may_be_names(row, others):
        return False
    if _names_pair_up(row, _cells(others + above)):
        return True
    if not _are_plainly_titles(above, below) and not (len(below) > 4 and all(map(_starts_with_numbers, below))):
        return False
    is_table_row = fits or (len(row.cells) < width and not above)
    return is_table_row and bool(others) and differs_from_rows(row, others)


def _heads_an_empty_export(names: list[str]) -> bool:
    """Whether a table's only row is a header. A row such as `user1,user2` may as well be an edge."""
    names_ids = any(map(_ends_in_id, names)) or any(is_id(pair.stem) for pair in named_pairs(names))
    has_quantity = len(names) > 2 and any(is_quantity(words(name), holds_numbers=True) for name in names)
    return not names[0] or names_ids or (has_quantity and likely_pair(names) is not None)


def _ends_in_id(name: str) -> bool:
    return words(name)[1:][-1:] == ("id",)


def _may_be_names(row: Row, below: list[Row]) -> bool:
    """A name that comes again is a vertex."""
    return not any(map(is_number, row.cells)) and _cells(below).isdisjoint(filled(row)[:2])


def _names_pair_up(row: Row, cells: set[str]) -> bool:
    pair = likely_pair(row.cells)
    return pair is not None and not _has_similar_ids(row.cells[pair[0]], cells)


def _are_familiar(row: Row, below: list[Row]) -> bool:
    names = filled(row)
    is_familiar_row = all(map(is_familiar, names[:2])) or any(map(_ends_in_id, names))
    return is_familiar_row and not any(is_familiar(cell) for other in below[:10] for cell in filled(other)[:2])


def _differs_in_style(row: Row, below: list[Row]) -> bool:
    """Whether plain words stand over codes or capitals, or words in lower case over proper names."""

    def style(cell: str) -> str:
        if cell.isupper() or not re.fullmatch(r"[^\W\d]+([ .'-]+[^\W\d]+)*", cell[:100]):
            return "code"
        return "capitalised" if cell[0].isupper() else "lower case"

    styles = {style(cell) for other in below for cell in filled(other)[:2]}
    return len(below) > 2 and {*styles, "code"}.isdisjoint(map(style, filled(row)[:2]))


def _has_similar_ids(name: str, cells: set[str]) -> bool:
    """Whether other ids are made like this one, as node7 is like node1, w like u and hip_l like arm_l."""
    if re.search(r"(?i)[\W_](l|left|x)$", name):
        return any(words(cell)[-1:] == words(name)[-1:] for cell in cells)
    if name == "V1":  # R's name for a first column
        return any(re.fullmatch(r"V[0-9]+", cell) for cell in cells)
    stem = re.sub(r"[\W_]*[1aA]$", "", name)
    similar = (cell for cell in cells if (len(cell) == 1 if len(stem) == 1 else cell.startswith(stem)))
    return not all(map(is_number, similar))


def _is_over_numbers(row: Row, column: int, below: list[Row]) -> bool:
    cells = [other.cells[column] for other in below if column < len(other.cells) and other.cells != row.cells]
    cells = [cell for cell in cells if cell.casefold() not in _MISSING]
    if not cells or row.cells[column].casefold() in _MISSING or is_number(row.cells[column]):
        return False
    if not is_number(cells[0]):
        return type_of(cells) in ("date", "fraction") and not re.search(r"[0-9]", row.cells[column])
    return 3 * sum(map(is_number, cells)) >= 2 * len(cells)


def _later_header(ctx: ReadContext, below: list[Row]) -> bool:
    """Whether one of the next rows, before any numbers, is plainly the header."""
    for index, row in enumerate(below[:MOST_TITLES]):
        if _starts_with_numbers(row):
            return False
        if len(row.cells) > 1 and (sure_pair(row.cells, ctx.spec) or (likely_pair(row.cells) and _are_numeric(below))):
            return usual_width(below[index + 1 :]) in (0, len(row.cells))
    return False


def _starts_with_numbers(row: Row) -> bool:
    return len(filled(row)) > 1 and all(map(is_number, filled(row)[:2]))


def _may_be_titles(above: list[Row], below: list[Row]) -> bool:
    """Whether these rows can be left out, given a header below them."""
    like_edges = _like_edges(above, below)
    if any(map(_starts_with_numbers, above)) or len(like_edges) > 2:
        return False
    return (
        not like_edges
        or _are_numeric(below)
        or not _cells(below) & {cell for row in like_edges for cell in filled(row)[:2]}
    )


def _are_plainly_titles(above: list[Row], below: list[Row]) -> bool:
    """Whether these rows can be left out even with no header below them."""
    if _like_edges(above, below) or any(_starts_with_numbers(row) or is_number(filled(row)[0]) for row in above):
        return False
    return _are_numeric(below) or all(len(filled(row)) == 1 for row in above)


def _like_edges(above: list[Row], below: list[Row]) -> list[Row]:
    width = usual_width(below) if above else 0
    return [row for row in above if len(filled(row)) > 1 and len(row.cells) == width]


def _are_numeric(rows: list[Row]) -> bool:
    return 2 * sum(map(_starts_with_numbers, rows)) > len(rows)


def _cells(rows: list[Row]) -> set[str]:
    return {cell for row in rows for cell in filled(row)}
