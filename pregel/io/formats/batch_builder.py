"""Gathering vertices and edges into batches, for the formats that are parsed one element at a time."""

import math

import numpy as np

from pregel.io import limits
from pregel.io.batch import Batch, Ids
from pregel.io.context import ReadContext
from pregel.io.text import values
from pregel.io.text.records import is_integer, is_number


class BatchBuilder:
    def __init__(self, ctx: ReadContext) -> None:
        self._ctx = ctx
        self._vertices: list[str] = []
        self._edges: list[tuple[str, str, float, bool]] = []

    def add_vertex(self, name: str | None, line: int) -> None:
        if name is not None and self._are_ids([name], line):
            self._vertices.append(name)
        elif name is None:
            self._ctx.bad_lines("a node has no id", line)

    def add_edge(self, ends: list[str | None], weight: str | None, line: int, undirected: bool = False) -> None:
        source, target = ends
        if source is None or target is None:
            self._ctx.bad_lines("an edge lacks its source or its target", line)
        elif self._are_ids([source, target], line):
            value = 1.0 if weight is None else _number(weight.strip())
            if math.isfinite(value):
                self._edges.append((source, target, value, undirected))
            else:
                self._ctx.bad_lines(values.explain_weight(weight or ""), line)

    def drain(self) -> Batch:
        sources, targets, weights, undirected = zip(*self._edges, strict=True) if self._edges else ((),) * 4
        batch = Batch(_ids(list(sources)), _ids(list(targets)), vertices=_ids(self._vertices))
        batch.weights = np.array(weights, np.float64) if self._ctx.weighted else None
        batch.undirected = np.array(undirected, bool)
        self._vertices, self._edges = [], []
        return batch

    def _are_ids(self, names: list[str], line: int) -> bool:
        if all(0 < len(name) <= limits.ID_BYTES for name in names):
            return True
        self._ctx.bad_lines(values.explain_too_long(0) if all(names) else "an id is empty", line)
        return False


def _number(text: str) -> float:
    return float(text) if is_number(text) and not set(text) & set(",dD") else math.nan


def _ids(names: list[str]) -> Ids:
    if all(map(is_integer, names)):
        return np.array(list(map(int, names)), np.int64)
    from pregel.graph.ids import strings

    return strings.from_list(names)
