"""A NumPy array: an edge in each row or in each column, records with named fields, or a dense adjacency matrix."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from pregel.io import limits
from pregel.io.batch import Batch, RowGroups, in_lockstep
from pregel.io.context import ReadContext
from pregel.io.files.head import Head
from pregel.io.formats.arrays.entries import are_edges, is_like_adjacency, numbered_edges
from pregel.io.formats.arrays.stored import StoredArray

TITLE = "a NumPy array"
SUFFIXES = (".npy",)
KEYS = ("source", "target", "weight", "bipartite", "missing")
NEEDS_FILE = True

_MOST_COLUMNS = 16
# Gives a range of edges, from a start and for a count, as a list of columns at a time.
ReadColumns = Callable[[int, int], Iterator[Sequence[np.ndarray]]]


def recognises(head: Head) -> bool:
    return head.raw.startswith(b"\x93NUMPY")


def read(ctx: ReadContext) -> Iterator[Batch]:
    file = ctx.head.file
    yield from read_array(ctx, StoredArray(ctx, lambda: open(file.path, "rb"), file.size))  # noqa: SIM115


def read_array(ctx: ReadContext, array: StoredArray, weights: StoredArray | None = None) -> Iterator[Batch]:
    """Collective. `weights` has a value for each edge of an array that has only their ends."""
    if (names := array.dtype.names) and len(array.shape) == 1:
        return read_table(
            ctx, list(names), array.size, lambda *span: ([rows[n] for n in names] for rows in array.pieces(*span))
        )
    if array.size == 0:
        return iter(())
    if _is_matrix(ctx, array):
        return _read_matrix(ctx, array)
    by_column = _has_an_edge_in_each_column(ctx, array)
    length, width = array.shape[::-1] if by_column else array.shape
    weights = weights if weights and width == 2 and weights.shape in ((length,), (length, 1)) else None

    def read_columns(start: int, count: int) -> Iterator[Sequence[np.ndarray]]:
        if by_column == array.is_by_column:
            pieces = array.pieces(start * width, count * width, limits.BATCH_ROWS * width)
            columns: Iterator[Any] = (piece.reshape(-1, width).T for piece in pieces)
        else:
            columns = zip(*(array.pieces(column * length + start, count) for column in range(width)), strict=True)
        if weights is None:
            return columns
        return ([*ends, last] for ends, last in zip(columns, weights.pieces(start, count), strict=True))

    return read_table(ctx, width + (weights is not None), length, read_columns)


def read_table(ctx: ReadContext, names: list[str] | int, length: int, read_columns: ReadColumns) -> Iterator[Batch]:
    """Collective: hand columns to the reader of tables. `names` is their number if they have none."""
    import pyarrow as pa

    from pregel.io.formats import columnar

    is_named, groups = not isinstance(names, int), ctx.comm.size
    if isinstance(names, int):
        names = [f"column {at + 1}" for at in range(names)]

    def read_group(group: int, wanted: list[str]) -> Iterator[Any]:
        for columns in read_columns(rows_before(group), rows_before(group + 1) - rows_before(group)):
            yield pa.RecordBatch.from_arrays([_as_arrow(ctx, columns[names.index(name)]) for name in wanted], wanted)

    def rows_before(group: int) -> int:
        return length * group // groups

    schema = pa.schema([(name, pa.null()) for name in names])
    return columnar.read_edges(ctx, lambda _: RowGroups(schema, names, groups, read_group, rows_before), is_named)


def _as_arrow(ctx: ReadContext, column: np.ndarray) -> Any:
    import pyarrow as pa

    from pregel.graph.ids import strings

    if column.ndim != 1 or column.dtype.kind not in "iufbSUMm" or column.dtype == np.longdouble:
        raise ctx.error("it has a column that holds neither plain numbers nor text. Convert it with astype.")
    return strings.from_numpy(column) if column.dtype.kind in "iufb" else pa.array(np.ascontiguousarray(column))


def _is_matrix(ctx: ReadContext, array: StoredArray) -> bool:
    size, has_columns = array.shape[0] if array.shape else 0, (ctx.spec.source, ctx.spec.target) != (None, None)
    if len(array.shape) != 2 or size < 3 or has_columns or array.dtype.kind not in "iufb":
        return False
    if array.shape != (size, size):
        return bool(ctx.spec.bipartite) and min(array.shape) > _MOST_COLUMNS
    if size == 3 and not is_like_adjacency(array.whole().astype(np.float64)):
        return False
    if size == 3:
        ctx.warn("{place} was read as an adjacency matrix. If each row is an edge, set input.source: 1.")
    return True


def _has_an_edge_in_each_column(ctx: ReadContext, array: StoredArray) -> bool:
    """As in PyTorch Geometric's edge_index, which has a row of sources and a row of targets."""
    if len(array.shape) != 2 or not 2 <= min(array.shape) <= _MOST_COLUMNS:
        raise ctx.error(
            f"an array of shape {array.shape} is neither a list of edges nor a square adjacency matrix. "
            "Save one of shape (m, 2) or (2, m), or set input.bipartite: true if rows and columns are different things."
        )
    rows, columns = array.shape
    if array.shape != (2, 3):
        return columns > max(rows, 3)
    if ctx.spec.weight is not None or (array.dtype.kind == "f" and (array.whole() % 1).any()):
        return False
    ctx.warn("{place} was read as three edges, one in each column. If it has two with weights, set input.weight: 3.")
    return True


def _read_matrix(ctx: ReadContext, array: StoredArray) -> Iterator[Batch]:
    return numbered_edges(ctx, array.shape, lambda ctx: in_lockstep(ctx.comm, _own_entries(ctx, array)))


def _own_entries(ctx: ReadContext, array: StoredArray) -> Iterator[Batch]:
    start, end = (array.size * rank // ctx.comm.size for rank in (ctx.comm.rank, ctx.comm.rank + 1))
    for piece in array.pieces(start, end - start):
        cells = np.flatnonzero(are_edges(piece))
        rows, columns = np.unravel_index(start + cells, array.shape, "F" if array.is_by_column else "C")
        yield Batch(rows, columns, piece[cells].astype(np.float64))
        start += len(piece)
