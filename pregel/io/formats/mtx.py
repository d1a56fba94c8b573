"""Matrix Market coordinate files. The entry in row i and column j is an edge from i to j."""

import re
from collections.abc import Iterator

from pregel.io.batch import Batch
from pregel.io.context import ReadContext
from pregel.io.files.head import Head
from pregel.io.formats import numbered
from pregel.io.text import values
from pregel.io.text.pieces import first_row, read_records, with_content
from pregel.io.text.records import Dialect
from pregel.io.wording import shown

TITLE = "a Matrix Market file"
SUFFIXES = (".mtx", ".mm")

_BANNER = re.compile(rb"(?:\s*[%#][^\r\n]*[\r\n])*?\s*%%? ?MatrixMarket[ \t]([^\r\n]*)", re.I)
_DIALECT = Dialect(quotes=False)
_SYMMETRIES = ("symmetric", "skew-symmetric", "hermitian")


def recognises(head: Head) -> bool:
    return _BANNER.match(head.text[:4096]) is not None


def read(ctx: ReadContext) -> Iterator[Batch]:
    words = _banner(ctx)
    vertices, promised, size_line = _sizes(ctx)
    symmetry = next((word for word in words if word in _SYMMETRIES), "general")
    ctx.describe(directed=symmetry == "general", direction_from=f"its mark {symmetry}" if words else "default")
    has_values = bool(words) and "pattern" not in words
    if ctx.weighted and has_values:
        ctx.describe(weights="the values")

    found = 0
    for records in read_records(ctx, _DIALECT, size_line):
        records, faults = with_content(ctx, records)
        sources, targets = (numbered.vertex_column(records, column, vertices, faults) for column in (0, 1))
        weights = None
        if has_values:
            faults.add(records.widths < 3, lambda row: "the entry has no value")
        if ctx.weighted and (has_values or (not words and (records.widths > 2).any())):
            ctx.describe(weights="the values")
            weights = values.weights(ctx, records.column(2), records.lines, faults)
        batch = Batch(sources, targets, weights).selected(faults.check())
        found += len(batch.sources)
        yield batch
    numbered.check_count(ctx, promised, ctx.comm.sum(found), "value", size_line)
    yield from numbered.declared_vertices(ctx, 1, vertices)


def _banner(ctx: ReadContext) -> list[str]:
    banner = _BANNER.match(ctx.head.text[:4096])
    words = banner[1].decode("latin-1").lower().split() if banner else []
    if "array" in words:
        raise ctx.error("this is a dense matrix. Write it in coordinate form, as from a sparse matrix.", 1)
    known = {"matrix", "coordinate", "real", "double", "integer", "complex", "pattern", "general", *_SYMMETRIES}
    if unknown := [word for word in words[:4] if word not in known | {"unsigned-integer", "asymmetric"}]:
        raise ctx.error(f"{shown(unknown[0])} is not a word of the Matrix Market banner. Correct it.", 1)
    if ctx.weighted and (odd := {"complex", "skew-symmetric"} & set(words)):
        raise ctx.error(f"a {min(odd)} matrix has no one real weight for each edge. Run without weights.", 1)
    return words


def _sizes(ctx: ReadContext) -> tuple[int, int, int]:
    """The numbers of vertices and entries, and the line that gives them."""
    row = first_row(ctx, _DIALECT)
    cure = "Add it, or set input.format: edges to read every line as an edge."
    if row is None:
        raise ctx.error(f"the size line `rows columns entries` is missing. {cure}")
    if len(row.cells) != 3 or not numbered.are_counts(row.cells):
        found = shown(" ".join(row.cells))
        raise ctx.error(f"the size line `rows columns entries` is missing: {found} is not one. {cure}", row.line)
    rows, columns, entries = map(int, row.cells)
    if rows != columns:
        raise ctx.error(
            f"the size line gives {rows} rows and {columns} columns, but a graph's matrix is square. If rows and "
            "columns are different things, number them apart. If the size line is missing, set input.format: edges.",
            row.line,
        )
    numbered.check_declared(ctx, rows, row.line)
    return rows, entries, row.line
