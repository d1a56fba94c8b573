"""METIS and DIMACS10 graphs: after a header, line i lists the neighbours of vertex i, and a blank line has none."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pregel.io import limits
from pregel.io.batch import Batch
from pregel.io.context import ReadContext
from pregel.io.files.head import Head
from pregel.io.formats import numbered
from pregel.io.text import values
from pregel.io.text.pieces import first_lines, first_row, read_records, with_content
from pregel.io.text.records import Dialect, Records
from pregel.io.text.scanner import BLANK, COMMENT
from pregel.io.wording import counted

TITLE = "a METIS graph"
SUFFIXES = (".metis",)

_DIALECT = Dialect(quotes=False)


class _Header(NamedTuple):
    vertices: int
    edges: int
    skipped: int  # numbers at the start of a line that describe the vertex
    step: int  # 2 where each neighbour is followed by a weight


def recognises(head: Head) -> bool:
    """Other formats use the suffix .graph too, and an edge list can begin with two or three numbers as well."""
    lines = first_lines(head, keep_blank=True)
    header = _header(lines[0].split()) if lines else None
    if header is None:
        return False
    rows = [line.split() for line in lines[1:]]
    while rows and not rows[-1]:
        rows.pop()
    is_ragged = len({len(row) for row in rows if row}) > 1
    if head.suffix == ".graph" and (is_ragged or not rows or any(len(row) not in (2, 3) for row in rows if row)):
        return True
    listed = [row[header.skipped :: header.step] for row in rows]
    if len(rows) > header.vertices or not all(map(numbered.are_counts, listed)):
        return False
    arcs = [(vertex, int(other)) for vertex, row in enumerate(listed, 1) for other in row]
    among_these = {arc for arc in arcs if arc[1] <= len(rows)}
    if any(not 1 <= other <= header.vertices for _, other in arcs) or among_these != {(v, u) for u, v in among_these}:
        return False
    if len(among_these) == len(arcs) == 2 * header.edges > 0:
        return head.suffix == ".graph" or any(len(row) != len(lines[0].split()) for row in rows if row)
    is_partial = not head.is_whole or len(lines) >= limits.SAMPLE_LINES
    return is_partial and (head.suffix == ".graph" or len({len(row) for row in rows if row}) > 2)


def read(ctx: ReadContext) -> Iterator[Batch]:
    row = first_row(ctx, _DIALECT)
    header = _header(row.cells) if row else None
    if row is None or header is None:
        problem = "the METIS header `vertices edges [format [weights]]` is missing. Add it, or set input.format."
        raise ctx.error(problem, row.line if row else 0)
    numbered.check_declared(ctx, header.vertices, row.line)
    ctx.describe(directed=False, direction_from="its format")
    if ctx.weighted and header.step == 2:
        ctx.describe(weights="the file")

    both_ends, next_vertex = numbered.BothEnds(ctx), 1
    for records in read_records(ctx, _DIALECT, row.line, limits.NEIGHBOUR_LINE_BYTES):
        records = records[records.kinds != COMMENT]
        counts = ctx.comm.allgather(len(records), "vertices read")
        vertices = next_vertex + sum(counts[: ctx.comm.rank]) + np.flatnonzero(records.kinds != BLANK)
        next_vertex += sum(counts)
        yield both_ends.once(_entries(ctx, header, records, vertices))
    both_ends.check(header.edges, row.line)
    if next_vertex <= header.vertices:
        # The edges add up, so the lines that are missing were blank: an editor may have trimmed them.
        if header.skipped or next_vertex + 1000 < header.vertices:
            numbered.check_count(ctx, header.vertices, next_vertex - 1, "vertex line", row.line)
        if next_vertex < header.vertices:
            missing = counted(header.vertices - next_vertex + 1, "line")
            ctx.warn("{place} has {example} too few. Those vertices have no edges.", example=missing)
    yield from numbered.declared_vertices(ctx, 1, header.vertices)


def _header(cells: list[str]) -> _Header | None:
    if not 2 <= len(cells) <= 4 or not numbered.are_counts(cells):
        return None
    code = cells[2] if len(cells) > 2 else "0"
    if not re.fullmatch("[01]{1,3}", code) or (len(cells) == 4 and len(cells[3]) > 6):
        return None
    has_size, has_weights, has_edge_weights = map(int, code.zfill(3))
    weights = max(1, int(cells[3])) if len(cells) == 4 else 1
    return _Header(int(cells[0]), int(cells[1]), has_size + has_weights * weights, 1 + has_edge_weights)


def _entries(ctx: ReadContext, header: _Header, records: Records, vertices: np.ndarray) -> Batch:
    records, faults = with_content(ctx, records)
    faults.add(vertices > header.vertices, lambda row: f"the header declares only {header.vertices} vertices")
    lacking = (records.widths < header.skipped) | ((records.widths - header.skipped) % header.step != 0)
    faults.add(lacking, lambda row: "the line is too short: a weight that the header's format promises is missing")
    cells, owners, positions = records.columns_from(header.skipped)
    chosen = np.flatnonzero((positions % header.step == 0) & ~lacking[owners])
    neighbours, owners = cells[chosen], owners[chosen]
    numbered.check_neighbours(neighbours, owners, records, header.vertices, faults)
    weights = None
    if ctx.weighted and header.step == 2:
        weights = values.numbers(ctx, cells[chosen + 1], records.lines[owners])
        faults.add(records.any_in(owners, ~np.isfinite(weights)), lambda row: "a weight is not a finite number")
    return Batch(vertices[owners], neighbours.values, weights).selected(faults.check_cells(owners))
