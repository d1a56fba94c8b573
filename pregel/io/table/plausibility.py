"""Checks for tables that parse as edges but may be something else: an error if that is clear, else a warning."""

import re

from pregel.io.context import ReadContext
from pregel.io.table.columns import Columns
from pregel.io.table.sample import type_of
from pregel.io.text.records import Dialect, Records, Row, is_number
from pregel.io.text.scanner import MARKED
from pregel.io.wording import shown

_BRACKETS = {"(": ")", "[": "]", "{": "}"}


def check_rows(ctx: ReadContext, names: list[str] | None, body: list[Row]) -> None:
    """Check a table that has no names to show that each of its rows is an edge."""
    if not body or ctx.spec.source is not None or ctx.spec.target is not None:
        return
    if all(_is_bracketed(row.cells) for row in body):
        raise ctx.error("the edges are in brackets, which would become part of the ids. Remove them.", body[0].line)
    if names is None and len(body) <= 2 and all(len(row.cells) > 5 and all(map(is_number, row.cells)) for row in body):
        sources, targets = body[0].cells, body[-1].cells
        are_ids = type_of(sources + targets) == "integer" and len({*sources} & {*targets}) > 2
        if len(sources) > 100 or (are_ids and 2 * sum(map(str.__eq__, sources, targets)) < len(sources)):
            raise ctx.error(
                "this looks like a row of sources and a row of targets. Transpose it, as numpy.savetxt(path, edges.T) "
                f"does. If its rows are edges, {ctx.setting(source=1, target=2)}."
            )


def check_first_row(ctx: ReadContext, dialect: Dialect, body: list[Row], columns: Columns) -> None:
    """Warn if the first edge may be a header: its ids are words that never occur again."""
    if len(body) < 3 or dialect.delimiter is None or max(columns.ends) >= len(body[0].cells):
        return
    if any(cell and cell in row.cells for cell in body[0].cells for row in body[1:]):
        return
    ends = [body[0].cells[column] for column in columns.last_parts]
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


def _is_bracketed(cells: list[str]) -> bool:
    closing = _BRACKETS.get(cells[0][:1])
    return closing is not None and closing not in cells[0] and any(cell.endswith(closing) for cell in cells[-2:])
