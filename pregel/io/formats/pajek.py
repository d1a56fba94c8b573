"""Pajek networks: `*Vertices n`, then sections of arcs and edges, as pairs, as lists or as a matrix."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pregel.io import limits
from pregel.io.batch import Batch
from pregel.io.context import Faults, ReadContext
from pregel.io.files.head import Head
from pregel.io.formats import numbered
from pregel.io.text import values
from pregel.io.text.pieces import first_lines, read_records, with_content
from pregel.io.text.records import Dialect, Records, Row
from pregel.io.wording import shown

TITLE = "a Pajek network"
SUFFIXES = (".paj", ".pajek")
ONE_RANK = True

_DIALECT = Dialect(quotes=False)  # only labels are quoted, and they are not read
_MOST_TITLES = 30  # lines of text before `*Vertices n`
_ABOUT_VERTICES = ("partition", "vector", "permutation", "cluster", "hierarchy")
# What may follow an edge's two vertices in place of a weight.
_DRAWING_KEYS = rb"c l p w s a ap lp lr lphi lc la fos font h1 h2 a1 a2 k1 k2".split()


def recognises(head: Head) -> bool:
    for number, line in enumerate(first_lines(head)[:_MOST_TITLES]):
        if re.match(r"\*vertices\s+\d" if number else r"\*(network\b|vertices\s+\d)", line, re.I):
            return True
    return False


def read(ctx: ReadContext) -> Iterator[Batch]:
    network = _Network(ctx)
    for records in read_records(ctx, _DIALECT, longest=limits.NEIGHBOUR_LINE_BYTES):
        start = 0
        for heading in np.flatnonzero(records.column(0).initials == ord("*")).tolist():
            yield network.read_lines(records[start:heading])
            network.open_section(records.row(heading))
            start = heading + 1
        yield network.read_lines(records[start:])
    network.close_section()
    if network.vertices is None:
        raise ctx.error("the Pajek line `*Vertices n` is missing. Add it, or set input.format.")
    if not network.has_edge_section and network.vertices:
        ctx.warn("{place} has no *Arcs or *Edges section, so the graph has no edges. The file may be cut off.")
    ctx.describe(directed=network.has_arcs, direction_from="its sections")
    yield from numbered.declared_vertices(ctx, 1, network.vertices)


def _without_relations(records: Records) -> Records:
    """In a network of several relations, a line may begin with the number of its own, as in `2: 1 3`."""
    first = records.column(0)
    if first.is_integer.all():
        return records
    named = (first.finals == ord(":")) & (first.lengths > 1) & (records.widths > 1)
    return replace(records, firsts=records.firsts + named, widths=records.widths - named, stride=0)


def _without_signs(records: Records, columns: int | None) -> Records:
    """Pajek ignores a minus before a vertex's number. The first `columns` hold vertices, or else all do."""
    numbers = records.fields.values
    if numbers.min() >= 0:
        return records
    _, owners, positions = records.columns_from(0)
    vertices = (records.firsts[owners] + positions)[positions < columns if columns else slice(None)]
    numbers = numbers.copy()
    numbers[vertices] = np.abs(numbers[vertices])
    return replace(records, fields=replace(records.fields, values=numbers))


class _Network:
    def __init__(self, ctx: ReadContext) -> None:
        self._ctx = ctx
        self._section, self._section_line = "", 0
        self._first_mode = 0  # in a two-mode network, how many vertices are of the first kind
        self._matrix_cells = 0
        self.vertices: int | None = None
        self.has_edge_section = self.has_arcs = False

    def open_section(self, heading: Row) -> None:
        self.close_section()
        name, counts = heading.cells[0][1:].lower(), heading.cells[1:3]
        if name == "vertices" and self._section in _ABOUT_VERTICES:
            return
        if name in ("network", "vertices") and self.vertices is not None:
            raise self._ctx.error("a second network begins here. Save each in a file of its own.", heading.line)
        if name == "vertices":
            if not counts or not numbered.are_counts(counts[:1]):
                raise self._ctx.error("*Vertices must be followed by their number.", heading.line)
            self.vertices = int(counts[0])
            self._first_mode = min(int(counts[-1]), self.vertices) if numbered.are_counts(counts) else 0
            numbered.check_declared(self._ctx, self.vertices, heading.line)
        elif name in ("arcs", "edges", "arcslist", "edgeslist", "matrix"):
            if self.vertices is None:
                raise self._ctx.error("the line `*Vertices n` must come before this one.", heading.line)
            self.has_edge_section = True
        elif name not in ("network", *_ABOUT_VERTICES):
            raise self._ctx.error(f"{shown(heading.cells[0])} is not a Pajek section. Correct it.", heading.line)
        self._section, self._section_line, self._matrix_cells = name, heading.line, 0

    def close_section(self) -> None:
        if self._section == "matrix":
            rows, columns, _ = self._matrix_shape()
            numbered.check_count(self._ctx, rows * columns, self._matrix_cells, "value", self._section_line)

    def read_lines(self, records: Records) -> Batch:
        records, faults = with_content(self._ctx, records)
        if len(records) == 0 or self._section in _ABOUT_VERTICES:
            return Batch()
        if self.vertices is None or self._section == "vertices":
            self._check_vertex_lines(records, faults)
            return Batch()
        read = self._matrix if self._section == "matrix" else self._lists if "list" in self._section else self._pairs
        if self._section != "matrix":
            records = _without_signs(_without_relations(records), None if "list" in self._section else 2)
        batch = read(records, faults, self.vertices)
        batch.undirected = np.full(len(batch.sources), self._section.startswith("edges"))
        self.has_arcs |= not self._section.startswith("edges")
        return batch

    def _check_vertex_lines(self, records: Records, faults: Faults) -> None:
        if self.vertices is None:
            like_edges = records.column(0).is_integer & records.column(1).is_integer  # any other line is a title
            faults.add(like_edges, lambda row: "the line comes before `*Vertices n`")
        else:
            numbered.vertex_column(_without_signs(records, 1), 0, self.vertices, faults)
        faults.check()

    def _pairs(self, records: Records, faults: Faults, vertices: int) -> Batch:
        sources, targets = (numbered.vertex_column(records, column, vertices, faults) for column in (0, 1))
        weights, cells = None, records.column(2)
        if self._ctx.weighted and not cells.is_empty.all():
            self._ctx.describe(weights="the file")
            absent = np.logical_or.reduce([cells.is_empty, *(cells.equal(key) for key in _DRAWING_KEYS)])
            weights = np.where(absent, 1.0, values.numbers(self._ctx, cells, records.lines))
            faults.add(~np.isfinite(weights), lambda row: values.explain_weight(cells.text(row)))
        return Batch(sources, targets, weights).selected(faults.check())

    def _lists(self, records: Records, faults: Faults, vertices: int) -> Batch:
        sources = numbered.vertex_column(records, 0, vertices, faults)
        neighbours, owners, _ = records.columns_from(1)
        numbered.check_neighbours(neighbours, owners, records, vertices, faults)
        return Batch(sources[owners], neighbours.values).selected(faults.check_cells(owners))

    def _matrix(self, records: Records, faults: Faults, vertices: int) -> Batch:
        cells, owners, _ = records.columns_from(0)
        entries = values.numbers(self._ctx, cells, records.lines[owners])
        faults.add(records.any_in(owners, ~np.isfinite(entries)), lambda row: "a value is not a finite number")
        is_edge = np.zeros(len(cells), bool)
        is_edge[faults.check_cells(owners)] = True
        is_edge &= entries != 0
        rows, columns, shift = self._matrix_shape()
        sources, targets = np.divmod(self._matrix_cells + np.flatnonzero(is_edge), max(columns, 1))
        self._matrix_cells += len(cells)
        if self._matrix_cells > rows * columns:
            raise self._ctx.error(f"the matrix has more than {rows} by {columns} values.", self._section_line)
        if self._ctx.weighted:
            self._ctx.describe(weights="the matrix")
        return Batch(sources + 1, targets + 1 + shift, entries[is_edge] if self._ctx.weighted else None)

    def _matrix_shape(self) -> tuple[int, int, int]:
        """Rows, columns, and how many vertices come before that of the first column."""
        vertices, first = self.vertices or 0, self._first_mode
        return (first, vertices - first, first) if 0 < first < vertices else (vertices, vertices, 0)
