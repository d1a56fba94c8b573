"""Checks for tables that parse as edges but may be something else: an error if that is clear, else a warning."""

import re

from pregel.io.context import ReadContext
from pregel.io.table.columns import Columns
from pregel.io.text.records import Dialect, Records, Row, is_number
from pregel.io.text.scanner import MARKED
from pregel.io.wording import shown

_BRACKETS = {"(": ")", "[": "]", "{": "}"}


def check_columns(ctx: ReadContext, names: list[str] | None, body: list[Row], columns: Columns) -> None:
    """Check columns that were chosen by position alone."""
    if not body or ctx.spec.source is not None or ctx.spec.target is not None:
        return
    if _is_matrix(names, [row.cells for row in body]):
        raise ctx.error(
            "this looks like an adjacency matrix. Write it as a list of edges or as Matrix Market. "
            "If each row is an edge, set input.source and input.target."
        )
    if all(_is_bracketed(row.cells) for row in body):
        raise ctx.error("the edges are in brackets, which would become part of the ids. Remove them.", body[0].line)
    if names is None and columns[:2] == (0, 1) and len(body) > 2 and all(len(row.cells) > 2 for row in body):
        first, second, third = ({row.cells[column] for row in body} for column in range(3))
        if first & third and not second & (first | third) and not any(map(is_number, second)):
            ctx.warn(
                "{place}: column 2 was read as the target, but column 3 shares ids with column 1 and it does not. "
                "Set input.target to 3, or to 2 if that is right."
            )


def check_first_row(ctx: ReadContext, dialect: Dialect, body: list[Row], columns: Columns) -> None:
    """Warn if the first edge may be a header: its ids are words that never occur again."""
    if len(body) < 3 or dialect.delimiter is None or max(columns[:2]) >= len(body[0].cells):
        return
    ends = [body[0].cells[column] for column in columns[:2]]
    if all(re.fullmatch(r"[^\W\d][\w .-]{1,19}", end) and ctx.head.text.count(end.encode()) == 1 for end in ends):
        ctx.warn(
            "{place}: {example} was read as an edge. If it is a header, set input.header: true; if not, false.",
            line=body[0].line,
            example=shown(dialect.delimiter.join(ends)),
        )


def warn_of_marked_vertices(ctx: ReadContext, records: Records) -> None:
    """Where a line may be a single word, the vertex `#tag` cannot be told from a comment."""
    ctx.warn_of_rows(
        "{place} begins with # or %, and was read as a vertex ({lines} in all). "
        "If such lines are comments, set input.comments: '#%'; if not, ''.",
        records.kinds == MARKED,
        records.lines,
    )


def _is_matrix(names: list[str] | None, rows: list[list[str]]) -> bool:
    if names is None and len(rows) > 3 and not is_number(rows[1][0]) and not is_number(rows[0][-1]):
        names, *rows = rows
    if names and len(names) > 3 and len(rows) > 2 and [row[0] for row in rows] == names[1 : len(rows) + 1]:
        return len(rows) == len(names) - 1 or len(rows) >= 100  # its rows are labelled like its columns
    width = len(rows[0])
    if width < 3 or any(len(row) != width for row in rows) or not (len(rows) == width or width > len(rows) >= 10):
        return False
    zero_diagonal = all(re.fullmatch(r"0([.,]0*(e\+00)?)?", row[index]) for index, row in enumerate(rows))
    return zero_diagonal or all(cell in ("0", "1") for row in rows for cell in row)


def _is_bracketed(cells: list[str]) -> bool:
    closing = _BRACKETS.get(cells[0][:1])
    return closing is not None and closing not in cells[0] and any(cell.endswith(closing) for cell in cells[-2:])
