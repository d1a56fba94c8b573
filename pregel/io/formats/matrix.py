"""Adjacency matrices written out as a table, as R, pandas, Gephi and spreadsheets save them.

Any matrix is recognised, so that none is taken for a list of edges. Only a square one with labels is read unasked.
`square_matrix` makes the same decision for a table that is in memory.
"""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pregel.io import limits
from pregel.io.batch import Batch, Ids
from pregel.io.context import ReadContext
from pregel.io.files.head import Head
from pregel.io.formats import adjacency
from pregel.io.formats.arrays.entries import are_edges, as_edges, for_a_first_pass, is_like_adjacency
from pregel.io.spec import InputSpec
from pregel.io.table.columns import likely_pair, sure_pair
from pregel.io.table.dialect import DELIMITERS, MOST_TITLES, NAMES, base_dialect, filled, stated_dialect
from pregel.io.table.ids import SIDES
from pregel.io.text import values
from pregel.io.text.pieces import read_records, sample, with_content
from pregel.io.text.records import Cells, Dialect, Records, is_number, split
from pregel.io.text.scanner import MARKED
from pregel.io.wording import counted, shown

TITLE = "an adjacency matrix"
SUFFIXES = ()
KEYS = ("delimiter", "header", "bipartite")

_WORDS = dict.fromkeys(["", "na", "nan", "n/a", "#n/a", "null", "none", "-", ".", "inf", "false"], 0.0) | {"true": 1.0}
_SAMPLE = 40  # the rows and columns whose values are looked at
_FEW = 10  # a table of edges with at most this many rows may be square by chance
_IF_TWO_KINDS = "If rows and columns are different kinds of vertex, set input.bipartite: true."
_IF_EDGES = "If each row is an edge, set input.source and input.target."


def square_matrix(rows: Sequence[str], columns: Sequence[str], cells: np.ndarray) -> list[int] | None:
    """If a table is an adjacency matrix, the row that each column stands for. Its vertices are named by `rows`.

    `rows` and `columns` are the labels as text, and `cells` has the numbers, or their top left corner. Labels that
    only count, as pandas and R make them up, do not show that a small table is a matrix; its values must.
    """
    order = match_labels(rows, columns)
    return order if order and (len(rows) > _FEW or not _are_numbers(rows) or is_like_adjacency(cells)) else None


def match_labels(rows: Sequence[str], columns: Sequence[str]) -> list[int] | None:
    """The row that each column stands for, if the two have the same labels in any order."""
    if len(rows) != len(columns) or len(set(rows)) < len(rows):
        return None
    for form in (str, _bare):
        row_of = {form(label): row for row, label in enumerate(rows)}
        order = [row_of.get(form(label), -1) for label in columns]
        if sorted(order) == list(range(len(rows))):
            return order
    return list(range(len(rows))) if _are_made_up(columns) and _are_made_up(rows) else None


def _bare(label: str) -> str:
    """R makes a column's name of a label by putting X before a digit, and a point for each space or sign."""
    return re.sub(r"^[xv](?=\d)", "", re.sub(r"[\W_]", "", label.casefold()))


def _are_made_up(labels: Sequence[str]) -> bool:
    bare = list(map(_bare, labels))
    return any(bare == list(map(str, range(first, first + len(bare)))) for first in (0, 1))


def _are_numbers(labels: Sequence[str]) -> bool:
    return all(map(is_number, labels))


class _Layout(NamedTuple):
    dialect: Dialect
    preamble: int  # how many lines come before the first row of values
    first: int  # the first column of values
    width: int  # how many columns of values there are
    has_row_labels: bool  # in the column before `first`
    header: list[str]  # the whole line above the values, if there is one
    columns: list[str] | None  # the labels in it
    rows: list[str]  # the labels of the first rows, if they have any
    corner: np.ndarray  # the first values
    height: int  # how many rows the head has


def recognises(head: Head) -> bool:
    if _ends_like_edges(head):
        return False
    spec = InputSpec(head.file.path)
    if (layout := _find_layout(head, spec)) is None or layout.width < 2:
        return False
    columns, rows, corner = layout.columns, layout.rows, layout.corner
    if len(set(rows)) < len(rows) and not (columns and rows == columns[: len(rows)]):
        return False
    is_square = layout.height == layout.width or (not head.is_whole and _FEW <= layout.height < layout.width)
    if columns and rows:
        shared = len({*map(_bare, rows)} & {*map(_bare, columns)})
        if not _are_numbers(rows) and shared >= 2 and 2 * shared >= min(len(rows), len(columns)):
            return True
        if is_square and shared == len(rows) > _FEW:
            return True
    pair = likely_pair(layout.header)
    if sure_pair(layout.header, spec) or (pair and (0 in pair if rows else not is_square)):
        return False
    # A table of edges has a name over its first column, where a matrix often has none.
    names_first_column = bool(rows and columns) and len(layout.header) > layout.width and bool(layout.header[0])
    if names_first_column and _are_numbers(rows) and layout.width < _FEW:
        return is_square and match_labels(rows, columns or []) is not None and is_like_adjacency(corner)
    if is_square and is_like_adjacency(corner):
        # The lines `0 1 2`, `1 0 2` and `2 1 0` are also the adjacency list of a triangle.
        return head.suffix not in adjacency.SUFFIXES or len(set(corner[:, 0])) < len(corner)
    if len(corner) < 2 or layout.width < (3 if columns and rows and not _are_numbers(rows) else _FEW):
        return False
    return _is_like_incidence(corner, may_have_weights=not names_first_column or layout.width >= _FEW)


def _ends_like_edges(head: Head) -> bool:
    """Whether there are many rows, and the last has a few numbers or just three fields. It spares a closer look."""
    lines = head.text[-4096:].splitlines()
    fields = re.split(rb"[\t,;|]" if re.search(rb"[\t,;|]", lines[-1]) else rb" +", lines[-1]) if lines else []
    is_narrow = 1 < len(fields) < 4 or (1 < len(fields) < _FEW and fields[0].isdigit())
    return is_narrow and sum(len(line) > 2 and line[:1] not in b"#%" for line in lines) > _SAMPLE


def _is_like_incidence(cells: np.ndarray, may_have_weights: bool) -> bool:
    """Whether a matrix of any shape has only 0 and 1, or is so sparse that its first columns cannot be ids."""
    cells = np.where(are_edges(cells), cells, 0)
    is_sparse = np.mean(cells != 0) < 0.5 and (np.mean(cells[:, :2] != 0, axis=0) < 0.6).all()
    return bool(np.isin(cells, (0, 1)).all() or (may_have_weights and is_sparse))


def _find_layout(head: Head, spec: InputSpec) -> _Layout | None:
    """None unless the file is a block of numbers, with or without labels above it and on its left."""
    if (dialect := stated_dialect(spec, head) or _find_dialect(head, spec)) is None:
        return None
    records = sample(head, dialect)
    records = records[records.kinds <= MARKED]
    table = [records.row(index, 2 * _SAMPLE) for index in range(min(len(records), _SAMPLE))]
    titles = 0
    while titles < min(MOST_TITLES, len(table) - 1) and _is_title(filled(table[titles]), filled(table[-1])):
        titles += 1
    if len(table) - titles < 1 + bool(spec.header):
        return None
    top, *below = table[titles:]
    margin = min(next(at for at, cell in enumerate([*row.cells, "end"]) if cell) for row in [top, *below])
    top_cells = records.row(titles, limits.NEIGHBOUR_LINE_BYTES).cells[margin:]
    end = int(np.bincount(records.widths[titles + bool(below) : len(table)]).argmax())
    if len(top_cells) > 2 and not top_cells[-1] and not any(row.cells[-1] for row in below):
        top_cells, end = top_cells[:-1], end - 1  # each line ends in a delimiter
    lacks_corner = len(top_cells) == end - margin - 1
    firsts = [row.cells[margin] for row in below if margin < len(row.cells)]
    has_row_labels = not _are_values(firsts)
    has_header = spec.header
    if has_header is None:
        starts_empty = not top_cells[0] and len(set(top_cells)) == len(top_cells) and all(firsts)
        has_corner = not _are_values(top_cells[:1]) and (not has_row_labels or not _are_values(top_cells[1:]))
        has_header = lacks_corner or starts_empty or has_corner or not _are_values(top_cells[1:])
    body = below if has_header else [top, *below]
    if has_header and not has_row_labels:  # labels that are numbers
        is_one_too_wide = len(records) - titles == end - margin or not head.is_whole
        are_distinct = len(set(firsts)) == len(firsts)
        has_row_labels = lacks_corner or not top_cells[0] or (is_one_too_wide and are_distinct)
    first = margin + has_row_labels
    columns = top_cells[has_row_labels and not lacks_corner :] if has_header else None
    if not body or first >= end or (columns is not None and len(columns) != end - first):
        return None
    block = [row.cells[first:end][:_SAMPLE] for row in body]
    block = [cells for cells in block if len(cells) == min(end - first, _SAMPLE) and _are_values(cells)]
    most_bad_rows = len(body) if spec.format else len(body) // 10 + (has_header and has_row_labels and len(body) > 2)
    if not block or len(body) - len(block) > most_bad_rows:
        return None
    rows = [row.cells[margin] for row in body if has_row_labels and margin < len(row.cells)]
    corner = np.array([list(map(_value, cells)) for cells in block])
    height = len(records) - titles - has_header
    labels = (top_cells[:_SAMPLE] if has_header else [], columns, rows)
    return _Layout(dialect, body[0].line - 1, first, end - first, has_row_labels, *labels, corner, height)


def _find_dialect(head: Head, spec: InputSpec) -> Dialect | None:
    """The first delimiter that cuts one of the head's last two rows into values."""
    lines = (
        line for line in reversed(head.text.splitlines()) if re.search(rb"\w", line) and line[:2] not in (b"# ", b"% ")
    )
    return next(filter(None, (_dialect_of(line, spec) for line in itertools.islice(lines, 2))), None)


def _dialect_of(line: bytes, spec: InputSpec) -> Dialect | None:
    for delimiter in (*(mark for mark in DELIMITERS if mark.encode() in line), None):
        dialect = base_dialect(spec)._replace(delimiter=delimiter)
        records = split(line, dialect)[0]
        cells = records.row(0, _SAMPLE).cells if len(records) else []
        label = next((at for at, cell in enumerate(cells) if cell), 0)
        if len(cells) > (1 if spec.format else 2) and _are_values(cells[label + 1 :]):
            return dialect
    return None


def _is_title(cells: list[str], last: list[str]) -> bool:
    return not _are_values(cells) and (len(cells) == 1 or 2 * len(cells) < len(last))


def _are_values(cells: list[str]) -> bool:
    return all(is_number(cell) or cell.casefold() in _WORDS for cell in cells)


def _value(cell: str) -> float:
    word = cell.casefold()
    return _WORDS[word] if word in _WORDS else float(word.replace(",", ".").replace("d", "e"))


def read(ctx: ReadContext) -> Iterator[Batch]:
    layout = _find_layout(ctx.head, replace(ctx.spec, format="matrix"))
    if layout is None:
        raise ctx.error(
            "this is not a matrix of numbers with the same width in every row. Set input.delimiter or input.header "
            "if it is misread, or input.format: edges if each row is an edge."
        )
    ctx.describe(delimiter=NAMES.get(layout.dialect.delimiter) or shown(layout.dialect.delimiter or ""))
    lines, rows = _row_labels(ctx, layout)
    names, row_vertices, column_vertices = _vertices(ctx, layout, rows)
    ids = _as_ids(names)

    def entries(ctx: ReadContext) -> Iterator[Batch]:
        for records in read_records(ctx, layout.dialect, layout.preamble, limits.NEIGHBOUR_LINE_BYTES):
            row_lines, columns, weights = _entries(ctx, layout, records)
            yield Batch(row_vertices[np.searchsorted(lines, row_lines)], column_vertices[columns], weights)

    for batch in as_edges(ctx, entries):
        yield Batch(_take(ids, batch.sources), _take(ids, batch.targets), batch.weights)
    yield Batch(vertices=_take(ids, np.arange(ctx.comm.rank, len(names), ctx.comm.size)))


def _row_labels(ctx: ReadContext, layout: _Layout) -> tuple[np.ndarray, list[str]]:
    """Collective: the line and the label of every row. They are few, since the file has a cell for each pair."""
    from pregel.io.text.arrow_values import texts

    quiet = for_a_first_pass(ctx)
    own: list[tuple[int, str]] = []
    for records in read_records(quiet, layout.dialect, layout.preamble, limits.NEIGHBOUR_LINE_BYTES):
        records = records[records.kinds <= MARKED]
        labels = texts(ctx, records.column(max(layout.first - 1, 0)), records.lines)
        own += zip(records.lines.tolist(), labels.to_pylist(), strict=True)
    rows = sorted(row for part in ctx.comm.allgather(own, "the labels of a matrix") for row in map(tuple, part))
    return np.array([line for line, _ in rows], np.int64), [label for _, label in rows]


def _vertices(ctx: ReadContext, layout: _Layout, rows: list[str]) -> tuple[list[str], np.ndarray, np.ndarray]:
    """The names of the vertices, and which of them each row and each column stands for."""
    columns, is_square = layout.columns, len(rows) == layout.width
    size = f"{counted(len(rows), 'row')} and {counted(layout.width, 'column')}"
    if ctx.spec.bipartite:
        ctx.describe(prefixes=list(SIDES))
        rows = rows if layout.has_row_labels else list(map(str, range(len(rows))))
        sides = zip(SIDES, (rows, columns or range(layout.width)), strict=True)
        names = [f"{side}{label}" for side, labels in sides for label in labels]
        _check_labels(ctx, names)
        return names, np.arange(len(rows)), np.arange(len(rows), len(names))
    if columns is None or not layout.has_row_labels:
        labels = rows if layout.has_row_labels else columns
        if not is_square:
            raise ctx.error(
                f"this looks like a matrix of {size}, but an adjacency matrix is square. Fetch it again if it is cut "
                f"off. {_IF_TWO_KINDS} {_IF_EDGES}"
            )
        if ctx.spec.format is None and (labels is None or len(rows) < 4):
            raise ctx.error(
                "this looks like an adjacency matrix, but its rows and columns are not labelled alike. If it is one, "
                f"set input.format: matrix. {_IF_EDGES}"
            )
        rows = columns = labels or list(map(str, range(len(rows))))
    for labels in (rows, columns):
        _check_labels(ctx, labels)
    order = match_labels(rows, columns)
    differing = [pair for pair in zip(rows, columns, strict=False) if _bare(pair[0]) != _bare(pair[1])]
    if order is None and is_square and _are_made_up(columns) and is_like_adjacency(layout.corner):
        order = list(range(len(rows)))
    elif order is None and is_square and ctx.spec.format is None and 4 * len(differing) <= len(rows):
        order = list(range(len(rows)))
        ctx.warn(
            "{place}: the matrix has {example}, which were taken for one vertex. Spell them alike if they are one, "
            "and set input.format: matrix if they are two.",
            example="the row {} where it has the column {}".format(*map(shown, differing[0])),
        )
    if order is not None:
        return rows, np.arange(len(rows)), np.array(order)
    if ctx.spec.format is None:
        raise ctx.error(
            f"this looks like a matrix of {size}, whose labels differ. To take each label for a vertex and each "
            f"value but 0 for an edge from its row to its column, set input.format: matrix. {_IF_TWO_KINDS} "
            f"{_IF_EDGES}"
        )
    row_like = {_bare(label): label for label in rows}
    if len(row_like) == len(rows) and len({*map(_bare, columns)}) == len(columns) and not _are_numbers(rows):
        columns = [row_like.get(_bare(label), label) for label in columns]
    vertex_of = {name: vertex for vertex, name in enumerate(dict.fromkeys([*rows, *columns]))}
    return list(vertex_of), np.arange(len(rows)), np.array([vertex_of[name] for name in columns])


def _check_labels(ctx: ReadContext, labels: list[str]) -> None:
    seen: set[str] = set()
    for label in labels:
        if not label or label in seen:
            problem = f"has the label {shown(label)} twice" if label else "has a row or a column with no label"
            raise ctx.error(f"the matrix {problem}. Give each vertex a label of its own. {_IF_EDGES}")
        if len(label) > limits.ID_BYTES:
            raise ctx.error(f"{values.explain_too_long(0)}. Shorten it.")
        seen.add(label)


def _entries(ctx: ReadContext, layout: _Layout, records: Records) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The line, the column and the value of each cell that is an edge."""
    records, faults = with_content(ctx, records)
    cells, owners, columns = records.columns_from(layout.first)
    wanted = ~cells.is_empty & ~(cells.is_integer & (cells.values == 0))
    cells, owners, columns = cells[wanted], owners[wanted], columns[wanted]
    faults.add(
        (records.widths < layout.first + layout.width) | records.any_in(owners, columns >= layout.width),
        lambda row: f"the row does not have a value for each of the matrix's {layout.width:,} columns",
    )
    numbers = _numbers(ctx, cells, records.lines[owners])
    wrong = np.isnan(numbers)
    faults.add(
        records.any_in(owners, wrong),
        lambda row: f"{shown(cells.text(int((wrong & (owners == row)).argmax())))} in the matrix is not a number",
    )
    good = faults.check_cells(owners)
    edges = np.arange(len(cells))[good][are_edges(numbers[good])]
    return records.lines[owners[edges]], columns[edges], numbers[edges]


def _numbers(ctx: ReadContext, cells: Cells, lines: np.ndarray) -> np.ndarray:
    numbers = np.array(values.numbers(ctx, cells, lines))
    others = np.flatnonzero(~np.isfinite(numbers))
    numbers[others] = math.nan
    for word, value in _WORDS.items() if len(others) else ():
        numbers[others[cells[others].equal(word.encode(), ignore_case=True)]] = value
    return numbers


def _as_ids(names: list[str]) -> Ids:
    from pregel.graph.ids import strings
    from pregel.io.text.arrow_values import as_ids

    return as_ids(strings.from_list(names))


def _take(ids: Ids, positions: np.ndarray) -> Ids:
    from pregel.graph.ids import strings

    return ids[positions] if isinstance(ids, np.ndarray) else strings.take(ids, positions)
