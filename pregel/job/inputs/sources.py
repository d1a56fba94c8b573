"""Graphs and tables that are already in memory, as columns. pandas, SciPy and NetworkX are never imported here."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from pregel.errors import InputError
from pregel.graph.ids import strings
from pregel.io.spec import InputSpec
from pregel.io.table.columns import sure_pair
from pregel.io.table.names import is_id, named_pairs
from pregel.job.inputs.graph_objects import GraphObject, graph_object, is_a, weight_columns, with_dicts, without_keys
from pregel.job.result import Result
from pregel.program.ids import id_text

_SHAPES = "Give a row (source, target) or (source, target, weight) for each edge."


@dataclass
class Columns:
    """The columns of a source, each still in the user's own form."""

    title: str  # for messages
    values: Sequence[Any]
    names: list[str] | None = None  # None: a third column is the weight, as in a file with no header
    vertices: Any = None  # those that the source declares
    directed: bool | None = None
    warnings: list[str] = field(default_factory=list)
    attributes: Mapping[str, Any] = field(default_factory=dict)  # more columns by name, which only EdgeData reads
    is_frame: bool = False  # as read from a file: if it has no names, its ends may still be anywhere


def graph_columns(source: Any, spec: InputSpec) -> Columns:
    """The columns of any supported graph object. `spec.directed` decides how a symmetric one is listed."""
    if graph := graph_object(source, spec.directed):
        return _from_graph(graph, spec)
    if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(source):
        return _from_matrix(source, spec.directed)
    if isinstance(source, dict) and source and not _names_its_ends(source, spec):
        raise InputError(
            "a dict must hold columns named source and target. If it maps each vertex to its neighbours, pass "
            "networkx.DiGraph(neighbours), or a list of (source, target) pairs."
        )
    if (table := table_columns(source)) is not None:
        return table
    if isinstance(source, tuple) and len(source) in (2, 3) and not any(isinstance(part, tuple) for part in source):
        return Columns("the tuple of columns", source)
    if hasattr(source, "__array__"):
        return _from_array(np.asanyarray(source))
    if source is None or (isinstance(source, Iterable) and not isinstance(source, bytes)):
        return _from_rows(list(without_keys(source, spec.weight) or ()), spec)
    raise InputError(
        f"a {type(source).__name__} is not a graph. Give a path, a list or an array of edges, a pandas or Arrow "
        "table, a SciPy sparse matrix, or a graph of NetworkX or igraph."
    )


def table_columns(source: Any) -> Columns | None:
    """None unless `source` has named columns."""
    if is_a(source, "polars", "LazyFrame"):
        source = source.collect()
    elif is_a(source, "dask.dataframe", "DataFrame"):
        source = source.compute()
    if is_a(source, "pandas", "DataFrame"):
        values = [source.iloc[:, at] for at in range(source.shape[1])]
        is_unnamed = list(source.columns) == list(range(len(values)))
        return Columns("the DataFrame", values, None if is_unnamed else list(map(str, source.columns)), is_frame=True)
    if isinstance(source, Result):
        source = source.to_arrow()
    if isinstance(source, dict) and source:  # not any Mapping: NetworkX's views of edges are such
        return Columns("the dict of columns", list(source.values()), list(map(str, source)))
    if isinstance(source, np.ndarray) and source.dtype.names:
        return Columns("the array", [source[name] for name in source.dtype.names], list(source.dtype.names))
    if (
        hasattr(source, "__arrow_c_stream__")
        and not isinstance(source, pa.ChunkedArray)
        and not is_a(source, "pandas", "Series")
    ):
        table = source if isinstance(source, pa.Table) else pa.RecordBatchReader.from_stream(source).read_all()
        return Columns("the table", table.columns, table.column_names)
    return None


def as_arrow(values: Any) -> pa.Array:
    """A column that later changes to `values` cannot reach. Where Arrow has no plain type for it, it becomes text."""
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values
    if isinstance(values, str | bytes) or not isinstance(values, Iterable) or getattr(values, "ndim", 1) != 1:
        raise InputError(f"a column must be a list or a one-dimensional array, not a {type(values).__name__}.")
    kind = getattr(values, "dtype", None)
    if isinstance(kind, np.dtype) and kind.kind in "iuf" and not np.ma.is_masked(values):
        return strings.from_numpy(np.array(values, kind.newbyteorder("=")))
    values = values if kind is not None else list(values)
    try:
        array = pa.array(values.copy() if is_a(values, "pandas", "Series") else values, from_pandas=True)
        if not pa.types.is_nested(array.type):
            return as_arrow(array)
    except (pa.ArrowException, OverflowError, TypeError):
        pass
    return pa.array([None if _is_missing(value) else id_text(value) for value in values], pa.large_string())


def _names_its_ends(columns: dict[Any, Any], spec: InputSpec) -> bool:
    """Without such names, {"a": ["b"], "b": ["c"]} could as well be lists of neighbours."""
    names = list(map(str, columns))
    has_id_pair = any(is_id(pair.stem) for pair in named_pairs(names))
    return spec.source is not None or has_id_pair or sure_pair(names, spec) is not None


def _is_missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and value != value) or type(value).__name__ == "NAType"


def _from_array(edges: np.ndarray) -> Columns:
    if edges.size == 0:
        return Columns("the list of edges", [[], []])
    if edges.ndim != 2 or edges.shape[1] not in (2, 3):
        cure = _SHAPES
        if edges.ndim == 2 and edges.shape[0] in (2, 3):
            cure = "If it has a row of sources and a row of targets, pass its transpose, edges.T."
        elif edges.ndim == 2 and edges.shape[0] == edges.shape[1]:
            cure = "If it is an adjacency matrix, pass scipy.sparse.coo_array(matrix)."
        raise InputError(f"an array of shape {edges.shape} is not a list of edges. {cure}")
    return Columns("the array", list((np.asarray(edges) if isinstance(edges, np.matrix) else edges).T))


def _from_rows(rows: list[Any], spec: InputSpec) -> Columns:
    def is_edge(row: Any) -> bool:
        return isinstance(row, tuple | list | np.ndarray) and len(row) in (2, 3)

    names = list(getattr(rows[0], "_fields", ())) if rows else []
    names = names if names and len(set(map(type, rows))) == 1 else []
    if len(names) > 3:  # named tuples, as from a database or DataFrame.itertuples
        return Columns("the list of edges", list(zip(*rows, strict=True)), names)
    if rows and isinstance(rows[0], tuple) and len(rows[0]) == 4 and isinstance(rows[0][3], Mapping):
        rows = [(*row[:2], row[3]) if isinstance(row, tuple) and len(row) == 4 else row for row in rows]  # with keys
    if not all(map(is_edge, rows)):
        number = next(at for at, row in enumerate(rows) if not is_edge(row))
        raise InputError(
            f"item {number + 1} of the edges is {str(rows[number])[:60]!r}, which is not an edge. {_SHAPES}"
        )
    values = [[row[0] for row in rows], [row[1] for row in rows]]
    if max(map(len, rows), default=2) == 3:
        thirds = [row[2] if len(row) == 3 else 1 for row in rows]
        if any(issubclass(kind, Mapping) for kind in set(map(type, thirds))):
            dicts: list[Any] = [row[2] if len(row) == 3 else {} for row in rows]
            dicts = [each if isinstance(each, Mapping) else {"weight": each} for each in dicts]
            return _from_graph(with_dicts("the list of edges", values[0], values[1], dicts), spec)
        values.append(thirds)
    attributes = dict(zip(names, values, strict=False))
    return Columns("the list of edges", values, attributes=attributes)


def _from_matrix(matrix: Any, directed: bool | None) -> Columns:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"an adjacency matrix must be square, but this one has shape {matrix.shape}.")
    entries = matrix.tocoo(copy=True)
    entries.sum_duplicates()  # which is what repeated entries mean to SciPy
    values = [entries.row, entries.col, entries.data.astype(np.float64) if entries.dtype == bool else entries.data]
    if directed is False and (entries != entries.T).nnz == 0:  # each edge is listed twice, and must not count twice
        values = [column[entries.row <= entries.col] for column in values]
    return Columns("the matrix", values, vertices=np.arange(matrix.shape[0]))


def _from_graph(graph: GraphObject, spec: InputSpec) -> Columns:
    weights = weight_columns(graph, spec.weight)
    values, names = [graph.sources, graph.targets, *weights.values()], ["source", "target", *weights]
    return Columns(graph.title, values, names, graph.vertices, graph.directed, [*graph.warnings], graph.attributes)
