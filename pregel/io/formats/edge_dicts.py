"""The edge lists that NetworkX writes: two nodes and a dict of attributes, as in `a b {'weight': 2, 'kind': 'x'}`.

A node that is a tuple, such as `(0, 1)`, is named by that text, as it is when the graph itself is given.
"""

import ast
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pregel.graph.edge_data import EdgeData
from pregel.io.batch import Batch
from pregel.io.context import Faults, ReadContext
from pregel.io.edge_data import EdgeAttributes
from pregel.io.table.columns import sure_pair
from pregel.io.table.dialect import NAMES, base_dialect, stated_dialect
from pregel.io.table.plausibility import warn_of_marked_vertices
from pregel.io.text import values
from pregel.io.text.pieces import first_lines, first_row, read_records, with_content
from pregel.io.text.records import Cells, Dialect, Records, Selection, is_number
from pregel.io.text.scanner import MARKED
from pregel.io.weight_attribute import report_no_weights
from pregel.io.wording import shown

_DICT = re.compile(r"([ \t,;|])\{(\}|'.*\})[,;]*$")
_TUPLES = re.compile(r"\([^()]*, [^()]*\)([ \t,;|])\([^()]*, [^()]*\)")
_CURE = "Mend the line, write the file with a delimiter that no name has in it, or set input.bad_lines: skip."


class Layout(NamedTuple):
    dialect: Dialect
    has_header: bool
    is_reversed: bool  # the target comes first


def find_layout(ctx: ReadContext) -> Layout | None:
    """None unless the file is such a list."""
    head, spec = ctx.head, ctx.spec
    is_compound = isinstance(spec.source, list) or isinstance(spec.target, list)
    if is_compound or (b"{" not in head.text[:4096] and b"(" not in head.text[:4096]):
        return None
    lines = first_lines(head)
    matches = list(map(_delimiter, lines))
    delimiters = list(filter(None, matches))
    if not delimiters or 2 * len(delimiters) < len(lines):
        return None
    is_spaced = " " in delimiters or any("\t\t" in line or line.count("\t") == 1 for line in lines if "{" in line)
    dialect = stated_dialect(spec, head) or base_dialect(spec)._replace(delimiter=None if is_spaced else delimiters[0])
    names = [] if matches[0] or spec.header is False else lines[0].split(dialect.delimiter)
    named = sure_pair(names, spec) if len(names) > 1 else None
    given = {"1": 0, "2": 1}.get(str(spec.source), spec.source), {"1": 0, "2": 1}.get(str(spec.target), spec.target)
    ends = named if given == (None, None) else None
    if (len(names) > 2 and not ends) or not {*given, *(ends or ())} <= {None, 0, 1} or given in ((0, 0), (1, 1)):
        return None  # it is some other table
    nodes = [line.partition("{")[0] for line in lines]
    are_numbers = 2 * sum(is_number(re.split(r"[ \t,;|]", text)[0]) for text in nodes) > len(nodes)
    dialect = dialect._replace(
        quotes=dialect.quotes and any('"' in text for text in nodes),
        marks_begin_names=dialect.marks_begin_names and not are_numbers,
    )
    return Layout(dialect, bool(ends or spec.header), ends == (1, 0) or given[0] == 1 or given[1] == 0)


def _delimiter(line: str) -> str | None:
    """What separates the parts of a line, if those are two nodes and a dict, or two tuples."""
    with_dict = _DICT.search(line[:2000] + line[2000:][-3:])
    nodes = line[: with_dict.start()] if with_dict else line[:2000]
    if tuples := _TUPLES.fullmatch(nodes):
        return tuples[1]
    if with_dict is None:
        return None
    parts = re.sub(r'"[^"]*"', "name", nodes).split(None if with_dict[1] == " " else with_dict[1])
    return with_dict[1] if len(parts) == 2 or (with_dict[1] == "\t" and len(nodes.split()) == 2) else None


def read(ctx: ReadContext, layout: Layout) -> Iterator[Batch]:
    dialect, columns = layout.dialect, ["2", "1"] if layout.is_reversed else ["1", "2"]
    ctx.describe(header=layout.has_header, columns=columns, delimiter=NAMES.get(dialect.delimiter, dialect.delimiter))
    header = first_row(ctx, dialect) if layout.has_header else None
    firsts = [_parse(line[line.index("{") :]) or {} for line in first_lines(ctx.head)[:20] if "{" in line]
    ctx.log.list_columns(name for attributes in firsts for name in attributes)
    key, weighed = ctx.spec.weight if isinstance(ctx.spec.weight, str) else "weight", 0
    for records in read_records(ctx, dialect, header.line if header else 0):
        batch, count = _edges(ctx, records, key)
        weighed += count
        yield replace(batch, sources=batch.targets, targets=batch.sources) if layout.is_reversed else batch
    if ctx.weighted and ctx.comm.any(weighed):
        ctx.describe(weights=f"the attribute {shown(key)}")
    elif not ctx.first_heads or ctx.head.file == ctx.first_heads[0].file:
        numeric = (name for each in firsts for name, value in each.items() if type(value) in (int, float))
        report_no_weights(ctx, numeric)


def _edges(ctx: ReadContext, records: Records, key: str) -> tuple[Batch, int]:
    """The edges, and how many of them have a weight."""
    if (marked := records.kinds == MARKED).any():
        records = records[~marked | (records.fields.finals[records.firsts + records.widths - 1] == ord("}"))]
        warn_of_marked_vertices(ctx, records)
    records, faults = with_content(ctx, records)
    sources, targets, dicts = _parts(records, faults)
    faults.add(values.too_long(sources) | values.too_long(targets), values.explain_too_long)
    weights, has_weight = _weights(ctx, dicts, key, records.lines) if ctx.weighted else (None, np.empty(0))
    if weights is not None:
        faults.add(~np.isfinite(weights), lambda row: f"the weight in {shown(dicts.text(row))} is not a finite number")
    if ctx.data_fields:
        data, good = _edge_data(ctx, dicts, records.lines, faults)
    else:
        data, good = {}, faults.check()
    batch = Batch(*(values.ids(ctx, ends[good], records.lines[good]) for ends in (sources, targets)))
    batch.weights, batch.data = None if weights is None else weights[good], data
    return batch, int(np.count_nonzero(has_weight))


def _edge_data(ctx: ReadContext, dicts: Cells, lines: np.ndarray, faults: Faults) -> tuple[EdgeData, Selection]:
    """The wanted attributes of the good rows, and an index that selects those rows."""
    parsed, attributes = [_parse(dicts.text(row)) for row in range(len(dicts))], EdgeAttributes(ctx)
    faults.add(np.array([each is None for each in parsed], bool), lambda row: f"{shown(dicts.text(row))} is not a dict")
    rows = np.arange(len(dicts))[faults.check()]
    for row in rows.tolist():
        attributes.add(parsed[row] or {}, lines[row])
    data, good = attributes.drain()
    return data, rows[good]


def _parts(records: Records, faults: Faults) -> tuple[Cells, Cells, Cells]:
    """The sources, the targets and the dicts, which are empty where a line has none."""
    sources, targets, third = map(records.column, range(3))
    before = np.minimum(records.widths, 2)  # how many fields come before the dict
    if ((third.initials != ord("{")) & ~third.is_empty).any():
        cells, owners, positions = records.columns_from(2)
        opens = np.flatnonzero((cells.initials == ord("{")) & ~cells.is_empty)[::-1]  # the first is written last
        before = records.widths.copy()
        before[owners[opens]] = 2 + positions[opens]
        half = np.maximum(before // 2, 1)
        sources, targets = _span(records, 0, half), _span(records, half, before)
        are_tuples = before % 2 == 0
        for nodes in (sources, targets):
            are_tuples &= (nodes.initials == ord("(")) & (nodes.finals == ord(")"))
        faults.add((before > 2) & ~are_tuples, lambda row: f"{shown(records.text(row))} has more than two ids", _CURE)
    faults.add(sources.is_empty | targets.is_empty, lambda row: f"{shown(records.text(row))} is too short")
    dicts = _span(records, before, records.widths)
    is_open = ~dicts.is_empty & (dicts.finals != ord("}"))
    if is_open.any():  # a comment or a delimiter may follow
        braces = np.flatnonzero(dicts.data == ord("}"))
        ends = np.append(0, braces + 1)[np.searchsorted(braces, dicts.ends)]
        faults.add(
            is_open & (ends <= dicts.starts), lambda row: f"the dict in {shown(records.text(row))} is not closed"
        )
        dicts = replace(dicts, ends=np.maximum(ends, dicts.starts))
    return sources, targets, dicts


def _span(records: Records, first: np.ndarray | int, end: np.ndarray) -> Cells:
    """In each record, the fields from `first` up to `end` as one."""
    cells = records.fields[np.where(first < end, records.firsts + first, -1)]
    ends = np.where(first < end, records.fields.ends[records.firsts + end - 1], cells.ends)
    return replace(cells, ends=ends, flags=np.where(end - first > 1, 0, cells.flags).astype(np.uint8))


def _weights(ctx: ReadContext, dicts: Cells, key: str, lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each edge's weight, and whether it has one. An edge without the key weighs 1, as in NetworkX."""
    data, label = dicts.data, f"{key!r}:".encode()
    weights, counts = np.ones(len(dicts)), np.zeros(len(dicts), np.int64)
    colons = np.flatnonzero(data == ord(":"))
    colons = colons[colons >= len(label)]
    for back, byte in enumerate(reversed(label[:-1]), 1):
        colons = colons[data[colons - back] == byte]
    if len(colons) == 0 or len(rows := np.flatnonzero(~dicts.is_empty)) == 0:
        return weights, counts
    owners = rows[np.searchsorted(dicts.starts[rows], colons) - 1]
    inside = (dicts.starts[owners] < colons) & (colons < dicts.ends[owners])
    colons, owners = colons[inside], owners[inside]
    stops = np.append(np.flatnonzero((data == ord(",")) | (data == ord("}"))), len(data) - 1)
    starts = colons + 1 + (data[colons + 1] == ord(" "))
    nothing = np.zeros(len(colons), np.uint8)
    written = Cells(data, dicts.dialect, starts, stops[np.searchsorted(stops, colons)], nothing, nothing)
    weights[owners] = values.numbers(ctx, written, lines[owners])
    counts = np.bincount(owners, minlength=len(dicts))

    # Python's parser takes the dicts in which the key may be part of another value, and weights like np.float64(2.5).
    late = owners[colons - len(label) > dicts.starts[owners]]
    marks = np.flatnonzero((data == ord("{")) | (data == ord('"'))) if len(late) else late
    unusual = (counts > 1) | np.isnan(weights)
    unusual[late] |= np.searchsorted(marks, dicts.ends[late]) - np.searchsorted(marks, dicts.starts[late]) > 1
    for row in np.flatnonzero(unusual).tolist():
        parsed = _parse(dicts.text(row))
        weight = None if parsed is None else parsed.get(key, 1)
        weights[row] = float(weight) if isinstance(weight, int | float) and abs(weight) < 1e308 else math.nan
    return weights, counts


def _parse(text: str) -> dict[str, Any] | None:
    """A dict's literal values. Nothing is evaluated; any other value is given as its text."""
    try:
        tree = ast.parse(text or "{}", mode="eval").body
        if not isinstance(tree, ast.Dict):
            return None
        return {str(_literal(key)): _literal(value) for key, value in zip(tree.keys, tree.values, strict=True) if key}
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None


def _literal(node: ast.expr) -> Any:
    if isinstance(node, ast.Call) and len(node.args) == 1:  # np.float64(2.5), Timestamp('2024-01-31')
        return _literal(node.args[0])
    try:
        return ast.literal_eval(node)
    except (ValueError, TypeError):
        return ast.unparse(node)
