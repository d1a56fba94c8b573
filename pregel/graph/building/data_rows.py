"""Putting the input's columns beside a view's rows, with each repeated edge kept apart.

The sorts carry one number for each edge where they would carry its weight, and the columns are gathered afterwards.
"""

from dataclasses import replace

import numpy as np

from pregel.graph.building.raw import SOURCE, TARGET, Chunk, RawGraph
from pregel.graph.building.rows import follows_a_repeat, order_of_ties
from pregel.graph.edge_data import REPEAT, DataColumn, default_column, select_data, sort_keys
from pregel.graph.local import Adjacency, View

_ADDED = 1 << 30  # in the number of an added edge, so that the next program never takes it for one of the input's


class DataRows:
    """What a view takes from the raw edges. Making one is not collective: both ends' ranks have all of an edge."""

    def __init__(self, raw: RawGraph, view: View) -> None:
        if view.repeat_numbers:
            number_repeats(raw)
        held = {str(field): raw.data[field.key] for field in raw.data_fields}
        self._data = {field.name: held[str(field)] for field in view.data}
        self._weights = _weights(raw) if view.weights else None
        self._descends = _descends(raw) if view.undirected and raw.directed else None
        self._repeats = raw.data[REPEAT.key].values if view.repeat_numbers else None

    def fill(self, rows: Adjacency, directions: np.ndarray | None) -> None:
        """Replace the edges' numbers in `rows.weights` by their weights and data.

        Repeats are put in order of their data, and in the same order at both ends.
        """
        assert rows.weights is not None
        edges = rows.weights.astype(np.int64)
        keys = [*sort_keys(self._data.values()), self._weights, self._descends, self._repeats]
        tied, order = order_of_ties(
            follows_a_repeat(rows), lambda tied: [key[edges[tied]] for key in keys if key is not None]
        )
        for column in (edges, directions):
            if column is not None:
                column[tied] = column[order]
        rows.data = select_data(self._data, edges)
        rows.weights, rows.repeats = (None if each is None else each[edges] for each in (self._weights, self._repeats))


def with_edge_numbers(raw: RawGraph) -> RawGraph:
    """The same graph with each edge's position in `raw.data` as its weight."""
    spans = zip(raw.chunks, raw.spans(), strict=True)
    chunks = [Chunk(chunk.ends, np.arange(span.start, span.stop, dtype=np.float64)) for chunk, span in spans]
    return replace(raw, chunks=chunks)


def number_repeats(raw: RawGraph) -> None:
    """Give each edge a REPEAT number. An edge keeps the one that it has, and added ones count on from the highest."""
    ends = _ends(raw)
    known = raw.data.get(REPEAT.key, default_column(REPEAT, len(ends))).values
    if REPEAT.key in raw.data and known.min(initial=0) >= 0:
        return
    pairs = np.minimum(*ends.T).astype(np.int64) << 32 | np.maximum(*ends.T)
    edges = np.argsort(pairs)
    follows = np.zeros(len(edges) + 1, np.bool_)
    follows[1:-1] = np.diff(pairs[edges]) == 0
    data = sort_keys(column for key, column in raw.data.items() if key != REPEAT.key)
    # The direction of an undirected edge is only how it was written, so that comes last.
    rest = [_descends(raw), _weights(raw)] if raw.directed else [_weights(raw), _descends(raw)]
    keys = [known < 0, known, *data, *(key for key in rest if key is not None)]
    tied, order = order_of_ties(follows, lambda tied: [key[edges[tied]] for key in keys])
    edges[tied] = edges[order]

    numbers, positions = known[edges], np.arange(len(edges))
    counted_from = np.maximum.accumulate(np.where(follows[:-1] & (numbers < 0), 0, positions))
    repeats = np.empty_like(known)
    repeats[edges] = np.maximum(numbers[counted_from], 0) + positions - counted_from
    if REPEAT.key in raw.data:
        repeats[known < 0] |= _ADDED
    raw.set_data(REPEAT, DataColumn(repeats))


def _ends(raw: RawGraph) -> np.ndarray:
    return np.concatenate([np.empty((0, 2), np.uint32), *(chunk.ends for chunk in raw.chunks)])


def _weights(raw: RawGraph) -> np.ndarray | None:
    weights = [chunk.weights for chunk in raw.chunks if chunk.weights is not None]
    return np.concatenate([np.empty(0), *weights]) if raw.weighted else None


def _descends(raw: RawGraph) -> np.ndarray:
    """Whether each edge points to a lesser id."""
    parts = (raw.ids[chunk.ends[:, SOURCE]] > raw.ids[chunk.ends[:, TARGET]] for chunk in raw.chunks)
    return np.concatenate([np.empty(0, np.bool_), *parts])
