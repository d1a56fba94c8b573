"""Adjacency lists: a vertex and then its neighbours on each line, as in `1 2 3`, `1: 2, 3` or `a,b,c`."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from pregel.io import limits
from pregel.io.batch import Batch
from pregel.io.context import ReadContext
from pregel.io.files.head import Head
from pregel.io.table.dialect import base_dialect, stated_dialect
from pregel.io.table.plausibility import warn_of_marked_vertices
from pregel.io.text import values
from pregel.io.text.pieces import first_lines, first_row, read_records, with_content
from pregel.io.text.records import Cells, Dialect, Records

TITLE = "an adjacency list"
SUFFIXES = (".adj", ".adjlist")
KEYS = ("delimiter", "header")

_PUNCTUATION = ",;:[]"
_NUMBERS = re.compile(r"[-0-9\s,;:\[\]>]*")
_NETWORKX = re.compile(rb"#[^\r\n]*[\r\n]+# GMT \w{3} \w{3} ")


def recognises(head: Head) -> bool:
    """True only if the lines cannot reasonably be read as an edge list with extra columns."""
    if _NETWORKX.match(head.text):
        return True
    lines = first_lines(head)
    if not lines or not all(_NUMBERS.fullmatch(line) and not re.search(r"\d-|[,;]\s*[,;]", line) for line in lines):
        return False
    rows = [re.findall(r"-?\d+", line) for line in lines]
    if not all(rows) or len({row[0] for row in rows}) < len(rows):
        return False
    if all(re.match(r"-?\d+\s*(:(\s|$)|->)", line) for line in lines):
        return True
    has_commas = any("," in line for line in lines)
    if has_commas and all(re.fullmatch(r"-?\d+(\s+-?\d+(, ?-?\d+)*)?", line) for line in lines):  # as Hadoop writes
        return True
    decimal_commas = has_commas and any(re.search(r";|\d\s+\d", line) for line in lines)
    widths = Counter(map(len, rows))
    # Short rows of mostly one width, or rows that repeat a number, are edges with weights and a few bad lines.
    like_edges = max(widths) <= 3 and (
        max(widths.values()) > 0.6 * len(rows) or any(len({*row}) < len(row) for row in rows)
    )
    return len(widths) > 2 and not decimal_commas and not like_edges


def read(ctx: ReadContext) -> Iterator[Batch]:
    first = ctx.first_heads[0] if ctx.first_heads else ctx.head
    dialect = stated_dialect(ctx.spec, first) or _dialect(ctx, first_lines(first))
    has_header = ctx.spec.header if ctx.spec.header is not None else _has_header(first_lines(ctx.head))
    has_colons = all(re.match(r'("[^"]*"|[^\s,]+):(\s|$)', line) for line in first_lines(first)[has_header:])
    header_line = header.line if has_header and (header := first_row(ctx, dialect)) else 0
    if has_header:
        ctx.describe(title_lines=1)
    for records in read_records(ctx, dialect, header_line, limits.NEIGHBOUR_LINE_BYTES):
        warn_of_marked_vertices(ctx, records)
        yield _lists(ctx, records, has_colons and ":" not in dialect.also_spaces)


def _has_header(lines: list[str]) -> bool:
    return len(lines) > 1 and not re.search(r"\d", lines[0]) and all(map(_NUMBERS.fullmatch, lines[1:]))


def _dialect(ctx: ReadContext, lines: list[str]) -> Dialect:
    base, text = base_dialect(ctx.spec), "\n".join(lines[_has_header(lines) :])
    if _NUMBERS.fullmatch(text):
        return base._replace(marks_begin_names=False, also_spaces="".join(set(_PUNCTUATION) & set(text)))
    if _NETWORKX.match(ctx.head.text):
        return base._replace(marks_begin_names=False)
    if all(re.match(r"[^\s,]+:(\s|$)", line) for line in lines):
        return base._replace(also_spaces="," if "," in text else "")
    unquoted = re.sub(r'"[^"]*"', "", text)
    return base._replace(delimiter=next((mark for mark in "\t;," if mark in unquoted), None))


def _lists(ctx: ReadContext, records: Records, has_colons: bool) -> Batch:
    records, faults = with_content(ctx, records)
    vertices = records.column(0)
    if has_colons:
        vertices = _without_colons(vertices)
    neighbours, owners, positions = records.columns_from(1)
    wanted = ~neighbours.is_empty & ~((positions == 0) & (neighbours.equal(b"->") | neighbours.equal(b":")))
    neighbours, owners = neighbours[wanted], owners[wanted]
    faults.add(vertices.is_empty, lambda row: "the line does not begin with a vertex")
    faults.add(values.too_long(vertices) | records.any_in(owners, values.too_long(neighbours)), values.explain_too_long)
    faults.add(
        records.any_in(owners, neighbours.initials == ord("{")),
        lambda row: "the line holds edge data in braces, which an adjacency list does not have",
        "Write the graph as an edge list or as GraphML.",
    )
    good, kept = faults.check_cells(owners), faults.good_rows()
    lines = records.lines[owners][good]
    return Batch(
        values.ids(ctx, vertices[owners][good], lines),
        values.ids(ctx, neighbours[good], lines),
        vertices=values.ids(ctx, vertices[kept], records.lines[kept]),
    )


def _without_colons(cells: Cells) -> Cells:
    has_colon = (cells.finals == ord(":")) & (cells.lengths > 1)
    return replace(cells, ends=cells.ends - has_colon)
