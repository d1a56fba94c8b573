"""DIMACS graphs: `p sp n m` then `a u v weight` for arcs, or `p edge n m` then `e u v`. PACE leaves the letter out."""

import re
from collections.abc import Iterator

import numpy as np

from pregel.io.batch import Batch
from pregel.io.context import Faults, ReadContext
from pregel.io.files.head import Head
from pregel.io.formats import numbered
from pregel.io.text import values
from pregel.io.text.pieces import first_row, read_records, with_content
from pregel.io.text.records import Dialect, Records
from pregel.io.wording import shown

TITLE = "a DIMACS graph"
SUFFIXES = (".gr", ".dimacs", ".col", ".clq")

_DIALECT = Dialect(comment_marks="c#%", quotes=False)
_DIRECTED_PROBLEMS = ("sp", "max", "min", "asn")


def recognises(head: Head) -> bool:
    first = re.search(rb"(?:\A|[\r\n])[ \t]*([^\sc#%][^\r\n]{0,200})", head.text)
    return first is not None and re.fullmatch(rb"p\s+[a-z]{2,}\s+\d+\s+\d+\s*", first[1]) is not None


def read(ctx: ReadContext) -> Iterator[Batch]:
    row = first_row(ctx, _DIALECT)
    if row is None or len(row.cells) != 4 or row.cells[0] != "p" or not numbered.are_counts(row.cells[2:]):
        problem = "the DIMACS line `p sp vertices arcs` is missing. Add it, or set input.format: edges."
        raise ctx.error(problem, row.line if row else 0)
    problem, vertices, promised = row.cells[1], int(row.cells[2]), int(row.cells[3])
    numbered.check_declared(ctx, vertices, row.line)
    if problem in ("cnf", "wcnf") or (ctx.weighted and problem == "min"):
        lack = "one weight for each arc" if problem == "min" else "graph"
        raise ctx.error(f"a DIMACS {problem} problem gives no {lack}. Write the edges as CSV.", row.line)
    directed = problem in _DIRECTED_PROBLEMS
    ctx.describe(directed=directed, direction_from=f"its problem type {shown(problem)}")

    found = 0
    for records in read_records(ctx, _DIALECT, row.line):
        # A line `n` describes a vertex, and is no part of the graph.
        records, faults = with_content(ctx, records[~records.column(0).equal(b"n")])
        batch = _edges(ctx, records, faults, vertices, directed)
        found += len(batch.sources)
        yield batch
    found = ctx.comm.sum(found)
    if directed or 2 * promised != found:  # some undirected files list each edge both ways
        numbered.check_count(ctx, promised, found, "arc" if directed else "edge", row.line)
    yield from numbered.declared_vertices(ctx, 1, vertices)


def _edges(ctx: ReadContext, records: Records, faults: Faults, vertices: int, directed: bool) -> Batch:
    letter, first = "a" if directed else "e", records.column(0)
    lettered = first.equal(letter.encode())
    faults.add(
        ~lettered & (~first.is_integer | directed),
        lambda row: f"{shown(records.text(row))} does not begin with {letter} or c",
    )
    edges = Records(records.fields, records.firsts + lettered, records.widths - lettered, records.lines, records.kinds)
    sources, targets = (numbered.vertex_column(edges, column, vertices, faults) for column in (0, 1))
    weights = None
    if ctx.weighted and (directed or np.any(edges.widths > 2)):
        ctx.describe(weights="the file")
        cells = edges.column(2)
        weights = np.where(cells.is_empty & (not directed), 1.0, values.numbers(ctx, cells, records.lines))
        faults.add(~np.isfinite(weights), lambda row: values.explain_weight(cells.text(row)))
    return Batch(sources, targets, weights).selected(faults.check())
