"""What a frame or an array in memory means: which of its columns make the edges, or that it is an adjacency matrix."""

from collections.abc import Iterable, Sized
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from pregel.errors import InputError
from pregel.graph.ids import strings
from pregel.io.context import ReadContext
from pregel.io.formats.arrays.entries import are_edges
from pregel.io.formats.columnar import choose_stored_columns
from pregel.io.formats.matrix import is_like_adjacency, square_matrix
from pregel.io.spec import InputSpec
from pregel.io.table import columns as chosen
from pregel.io.table.sample import ROWS, Sample
from pregel.io.text.arrow_ids import first_texts, plain_column
from pregel.job.inputs.graph_objects import is_a
from pregel.job.inputs.sources import Columns, as_arrow, graph_columns

_CORNER = 40  # the rows and columns whose values are looked at
_MAY_BE_EDGES = (
    "This 3 x 3 table was read as an adjacency matrix. If its rows are edges, pass source=1, target=2 to pregel.load; "
    "if it is a matrix, pass scipy.sparse.coo_array(matrix)."
)


def edge_table(source: Any, spec: InputSpec) -> Columns:
    """The columns of any source, or of the entries of an adjacency matrix."""
    is_told = spec.source is not None or spec.target is not None
    if isinstance(source, np.ndarray) and source.ndim == 2 and source.size:
        if is_told:
            return Columns("the array", list(np.asarray(source).T))
        if source.dtype.kind in "biuf" and _is_adjacency(cells := np.ma.filled(np.ma.asarray(source), 0)):
            return _entries("the array", np.asarray(cells), strings.from_numpy(np.arange(len(source))), spec)
    given = graph_columns(source, spec)
    given.values = [_indexable(column) for column in given.values]
    if is_told or not (given.is_frame or given.names) or chosen.sure_pair(given.names or [], spec):
        return given
    return _frame_as_matrix(given, source.index if is_a(source, "pandas", "DataFrame") else None, spec) or given


def choose_columns(ctx: ReadContext, given: Columns) -> chosen.Columns:
    def read(positions: list[int]) -> list[list[str]]:
        return [first_texts(_first_rows(given.values[at])) if at < len(given.values) else [] for at in positions]

    if given.vertices is not None and (ctx.spec.bipartite or ctx.spec.missing is not None):
        key = "bipartite" if ctx.spec.bipartite else "missing"
        raise ctx.error(f"it lists its own vertices, so {key} does not apply. Leave it out, or pass a table of edges.")
    sample = Sample(given.names, read, _height(given) <= ROWS, ctx.spec.missing)
    is_ordered = given.names is None and not given.is_frame and ctx.spec.source is None and ctx.spec.target is None
    if is_ordered and len(given.values) == 3 and (given.vertices is not None or sample.columns([2])[0].type != "text"):
        ctx = replace(ctx, spec=replace(ctx.spec, source=1, target=2))  # (source, target, weight), as documented
    columns = choose_stored_columns(ctx, sample, len(given.values))
    return columns if given.vertices is None else columns._replace(suspects=())


def _frame_as_matrix(given: Columns, index: Any, spec: InputSpec) -> Columns | None:
    names = given.names or list(map(str, range(len(given.values))))
    height, width = _height(given), len(names)
    has_labels = index is not None and not is_a(index, "pandas", "RangeIndex")
    if width < 2 or not (0 < height == width - 1 or height == width or (has_labels and index.dtype.kind not in "iu")):
        return None
    first = int(height == width - 1)  # then the first column may have the labels
    corner = _numbers([_first_rows(column)[:_CORNER] for column in given.values[first:][:_CORNER]])
    if corner is None:
        return None
    order, labels = None, as_arrow(given.values[0] if first else index if index is not None else names)
    if height == width - first:
        order = square_matrix(first_texts(labels), names[first:], corner)
        if not (order or first) and has_labels and height > 2 and first_texts(labels) == names:
            order = list(range(height))
        if not (order or first or has_labels or chosen.likely_pair(names)) and is_like_adjacency(corner):
            order, labels = list(range(height)), as_arrow(names)
    if order is None and has_labels and min(corner.shape) > 2 and np.isin(corner[:, :2], (0, 1)).all():
        raise InputError(
            f"{given.title} looks like a matrix, but its rows and columns have different labels. For an edge from row "
            "to column at each value but 0, pass frame.where(frame != 0).stack().dropna().reset_index(name='weight'). "
            "If each row is an edge, pass source and target to pregel.load."
        )
    if order is None or (cells := _numbers(list(map(as_arrow, given.values[first:])))) is None:
        return None
    return _entries(given.title, cells[:, np.argsort(order)], labels, spec, is_labelled=has_labels or bool(first))


def _is_adjacency(cells: np.ndarray) -> bool:
    if cells.shape[0] != cells.shape[1]:
        return False
    corner = np.asarray(cells[:_CORNER, :_CORNER], np.float64)
    cannot_be_edges = cells.dtype == bool or len(cells) > 10 or (len(cells) > 2 and _has_fractions(corner[:, :2]))
    return cannot_be_edges or is_like_adjacency(corner)


def _entries(title: str, cells: np.ndarray, labels: pa.Array, spec: InputSpec, is_labelled: bool = False) -> Columns:
    """An edge from row to column for each value that is neither 0 nor missing."""
    labels = plain_column(labels)
    may_be_edges = len(cells) == 3 and not (is_labelled or cells.dtype == bool or _has_fractions(cells[:, :2]))
    rows, columns = np.nonzero(are_edges(cells))
    weights = cells[rows, columns].astype(np.float64)
    if spec.directed is False and np.array_equal(weights, cells[columns, rows]):  # an edge must not count twice
        upper = rows <= columns
        rows, columns, weights = rows[upper], columns[upper], weights[upper]
    values = [strings.take(labels, rows), strings.take(labels, columns), weights]
    return Columns(title, values, vertices=labels, warnings=[_MAY_BE_EDGES] if may_be_edges else [])


def _has_fractions(cells: np.ndarray) -> bool:
    return bool((np.isfinite(cells) & (cells != np.floor(cells))).any())


def _numbers(columns: list[pa.Array]) -> np.ndarray | None:
    """The columns side by side, with NaN for a missing value. None unless they all hold numbers."""
    kinds = (pa.types.is_integer, pa.types.is_floating, pa.types.is_boolean, pa.types.is_null)
    if len(set(map(len, columns))) != 1 or not all(any(fits(each.type) for fits in kinds) for each in columns):
        return None
    return np.column_stack([each.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False) for each in columns])


def _height(given: Columns) -> int:
    return len(given.values[0]) if len(given.values) and isinstance(given.values[0], Sized) else 0


def _indexable(column: Any) -> Any:
    """A generator or a set becomes a list, so that its first rows can be looked at."""
    is_stream = isinstance(column, Iterable) and not (hasattr(column, "__getitem__") and hasattr(column, "__len__"))
    return list(column) if is_stream else column


def _first_rows(column: Any) -> pa.Array:
    try:
        return as_arrow(getattr(column, "iloc", column)[:ROWS])
    except (TypeError, KeyError, IndexError):  # it cannot be sliced
        return as_arrow(column)[:ROWS]
