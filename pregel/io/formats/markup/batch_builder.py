"""Gathering vertices and edges into batches, for the formats that are parsed one element at a time."""

import itertools
import math
from collections.abc import Iterable, Mapping

import numpy as np

from pregel.io import limits
from pregel.io.batch import Batch, Ids
from pregel.io.context import ReadContext
from pregel.io.edge_data import EdgeAttributes
from pregel.io.text import values
from pregel.io.text.pieces import GUESSED_ENCODING
from pregel.io.text.records import is_integer, is_number
from pregel.io.wording import shown


class BatchBuilder:
    def __init__(self, ctx: ReadContext, checks_ends: bool = False) -> None:
        """With `checks_ends`, `finish` warns of an edge to a node that the file does not declare."""
        self._ctx = ctx
        self._vertices: list[str] = []
        self._edges: list[tuple[str, str, float, bool, int]] = []
        self._attributes = EdgeAttributes(ctx) if ctx.data_fields else None
        self._declarations = _Declarations() if checks_ends else None

    def add_vertex(self, name: str | None, line: int) -> None:
        if name is None:
            self._ctx.bad_lines("a node has no id", line)
        elif self._is_id(name, line):
            self._vertices.append(name)

    def add_edge(
        self,
        ends: list[str | None],
        weight: str | None,
        attributes: Mapping[str, str | None],
        line: int,
        undirected: bool = False,
    ) -> None:
        source, target = ends
        if source is None or target is None:
            self._ctx.bad_lines("an edge lacks its source or its target", line)
        elif self._is_id(source, line) and self._is_id(target, line):
            value = 1.0 if weight is None else _number(weight.strip())
            if not math.isfinite(value):
                self._ctx.bad_lines(values.explain_weight(weight or ""), line)
                return
            self._edges.append((source, target, value, undirected, line))
            if self._attributes:
                self._attributes.add(attributes, line)

    def drain(self) -> Batch:
        batch, edges = Batch(vertices=self._ids(self._vertices)), self._edges
        if self._attributes:
            batch.data, good = self._attributes.drain()
            edges = edges if isinstance(good, slice) else list(itertools.compress(edges, good))
        sources, targets, weights, undirected, lines = zip(*edges, strict=True) if edges else ((),) * 5
        batch.sources, batch.targets = self._ids(sources), self._ids(targets)
        batch.weights = np.array(weights, np.float64) if self._ctx.weighted else None
        batch.undirected = np.array(undirected, bool)
        if self._declarations:
            self._declarations.add(self._vertices, sources + targets, lines + lines)
        self._vertices, self._edges = [], []
        return batch

    def finish(self) -> None:
        if self._declarations and (undeclared := self._declarations.undeclared):
            line, name = min(undeclared.values())
            template = "{place}: an edge ends at {example}, which no node declares. It was added as a vertex."
            self._ctx.warn(template, line=line, example=shown(name))

    def _is_id(self, name: str, line: int) -> bool:
        if 0 < len(name) <= limits.ID_BYTES:
            return True
        self._ctx.bad_lines(values.explain_too_long(0) if name else "an id is empty", line)
        return False

    def _ids(self, names: Iterable[str]) -> Ids:
        names = list(names)
        if all(map(is_integer, names)):
            return np.array(list(map(int, names)), np.int64)
        from pregel.graph.ids import strings

        if self._ctx.head.encoding.guessed and not all(map(str.isascii, names)):
            self._ctx.warn(GUESSED_ENCODING, example=self._ctx.head.encoding.name)
        return strings.from_list(names)


class _Declarations:
    """Finds the ends of edges that are not declared, before or after. A node costs only the 8 bytes of its hash."""

    def __init__(self) -> None:
        self._hashes = np.empty(0, np.int64)  # sorted
        self.undeclared: dict[str, tuple[int, str]] = {}  # with the line of the first edge

    def add(self, nodes: list[str], ends: tuple[str, ...], lines: tuple[int, ...]) -> None:
        if nodes:
            self._hashes = np.sort(np.concatenate([self._hashes, list(map(hash, nodes))]), kind="stable")
            for node in self.undeclared.keys() & nodes:
                del self.undeclared[node]
        hashes = np.array(list(map(hash, ends)), np.int64)
        is_absent = self._hashes.searchsorted(hashes, "left") == self._hashes.searchsorted(hashes, "right")
        for at in np.flatnonzero(is_absent).tolist():
            found = (lines[at], ends[at])
            self.undeclared[ends[at]] = min(found, self.undeclared.get(ends[at], found))


def _number(text: str) -> float:
    return float(text) if is_number(text) and not set(text) & set(",dD") else math.nan
