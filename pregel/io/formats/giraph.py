"""Giraph's JSON vertices, one on each line: `[id, value, [[target, weight], ...]]`. The value is not read."""

import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from pregel.io import limits
from pregel.io.batch import Batch, Ids
from pregel.io.context import ReadContext
from pregel.io.files.head import Head
from pregel.io.text.pieces import first_lines, read_records, with_content
from pregel.io.text.records import Dialect, Records
from pregel.io.wording import shown

TITLE = "Giraph's JSON vertices"
SUFFIXES = ()

_WHOLE_LINES = Dialect(delimiter="\x1e", quotes=False)  # JSON cannot hold that character


def recognises(head: Head) -> bool:
    lines = first_lines(head) if b"[" in head.text[:4096] else []
    return bool(lines) and lines[0].startswith("[") and _vertex(lines[0], weighted=False) is not None


def read(ctx: ReadContext) -> Iterator[Batch]:
    if ctx.weighted:
        ctx.describe(weights="the values of the edges")
    for records in read_records(ctx, _WHOLE_LINES, longest=limits.NEIGHBOUR_LINE_BYTES):
        yield _vertices(ctx, records)


def _vertices(ctx: ReadContext, records: Records) -> Batch:
    records, faults = with_content(ctx, records)
    lines = records.column(0)
    parsed = [_vertex(lines.text(row), ctx.weighted) for row in range(len(lines))]
    faults.add(
        np.array([vertex is None for vertex in parsed], bool) | (records.widths > 1),
        lambda row: f"{shown(lines.text(row))} is not [id, value, [[target, weight], ...]]",
    )
    good = [vertex for row in np.arange(len(parsed))[faults.check()].tolist() if (vertex := parsed[row])]
    return Batch(
        _ids([id for id, targets, _ in good for _ in targets]),
        _ids([target for _, targets, _ in good for target in targets]),
        np.array([weight for _, _, weights in good for weight in weights], np.float64) if ctx.weighted else None,
        _ids([id for id, _, _ in good]),
    )


def _vertex(line: str, weighted: bool) -> tuple[int | str, list[int | str], list[float]] | None:
    """The id, the targets and their weights, or None if the line is not a vertex."""
    try:
        id, _, edges = vertex = json.loads(line.removesuffix(","))
        if type(vertex) is not list or type(edges) is not list:
            return None
        targets = [edge[0] if type(edge) is list and len(edge) < 3 else edge for edge in edges]
        weights = [float(edge[1]) if type(edge) is list and len(edge) == 2 else 1.0 for edge in edges * weighted]
        ids = [id, *targets]
        kinds = set(map(type, ids))
        if str in kinds and not all(0 < len(str(each).encode()) <= limits.ID_BYTES for each in ids):
            return None
    except (ValueError, TypeError, IndexError, OverflowError, RecursionError):
        return None
    return (id, targets, weights) if kinds <= {int, str} and all(map(math.isfinite, weights)) else None


def _ids(given: list[Any]) -> Ids:
    if str not in set(map(type, given)) and -(2**63) <= min(given, default=0) <= max(given, default=0) < 2**63:
        return np.array(given, np.int64)
    from pregel.graph.ids import strings
    from pregel.io.text.arrow_values import as_ids

    return as_ids(strings.from_list(list(map(str, given))))
