"""NumPy's archives: a sparse matrix from `scipy.sparse.save_npz`, one array of edges, or an array for each column.

`scipy.sparse.load_npz` would put the whole graph on one rank, so the arrays are streamed instead.
"""

import functools
import re
import zipfile
from collections.abc import Callable, Iterator

import numpy as np

from pregel.io import limits
from pregel.io.batch import Batch
from pregel.io.context import ReadContext
from pregel.io.files.head import Head
from pregel.io.formats import numbered
from pregel.io.formats.arrays import npy
from pregel.io.formats.arrays.entries import numbered_edges
from pregel.io.formats.arrays.stored import StoredArray, refusing_damage
from pregel.io.wording import shown

TITLE = "a NumPy archive"
SUFFIXES = (".npz",)
KEYS = npy.KEYS
ONE_RANK = NEEDS_FILE = True

_PREFIXES = ("", "adj_", "adj_matrix.")  # collections for graph learning keep the matrix beside others
_EDGES, _WEIGHTS = ("edge_index", "edges", "edge_list", "adj"), ("edge_weight", "edge_weights", "weights", "weight")
Arrays = Callable[[str], StoredArray]


def recognises(head: Head) -> bool:
    return re.match(rb"(?s)PK\x03\x04.{26}[^\0]{1,200}?\.npy", head.raw) is not None


def read(ctx: ReadContext) -> Iterator[Batch]:
    with refusing_damage(ctx):
        archive = zipfile.ZipFile(ctx.head.file.path)
    with archive:
        members = {entry.filename.removesuffix(".npy"): entry for entry in archive.infolist()}

        def array(name: str) -> StoredArray:
            if name not in members:
                raise ctx.error(f"the matrix lacks its array {shown(name)}. Save it with scipy.sparse.save_npz.")
            return StoredArray(ctx, functools.partial(archive.open, members[name]), members[name].file_size)

        prefix = next((prefix for prefix in _PREFIXES if {f"{prefix}shape", f"{prefix}data"} <= members.keys()), None)
        if prefix is None:
            yield from _read_dense(ctx, array, list(members))
        else:
            names = {name.removeprefix(prefix) for name in members if name.startswith(prefix)}
            yield from _read_sparse(ctx, lambda name: array(prefix + name), names)


def _read_dense(ctx: ReadContext, array: Arrays, names: list[str]) -> Iterator[Batch]:
    if edges := next((name for name in names if name in _EDGES or len(names) == 1), None):
        weights = next((array(name) for name in names if name in _WEIGHTS and ctx.weighted), None)
        return npy.read_array(ctx, array(edges), weights)
    columns = list(map(array, names))
    if len({column.shape for column in columns}) != 1 or len(columns[0].shape) != 1:
        raise ctx.error(
            f"none of its arrays ({', '.join(map(shown, names[:8]))}) is known to hold the edges. "
            "Name that one edge_index, or save it alone with numpy.save."
        )
    return npy.read_table(
        ctx,
        len(names) if all(name.startswith("arr_") for name in names) else names,
        columns[0].size,
        lambda *span: zip(*(column.pieces(*span) for column in columns), strict=True),
    )


def _read_sparse(ctx: ReadContext, array: Arrays, names: set[str]) -> Iterator[Batch]:
    with refusing_damage(ctx):
        shape = [int(size) for size in next(array("shape").pieces())]
        layout = "coo" if "row" in names else "csr"
        layout = str(next(array("format").pieces()).astype(str)[0]) if "format" in names else layout
    if len(shape) != 2 or min(shape) < 0 or (shape[0] != shape[1] and not ctx.spec.bipartite):
        raise ctx.error(
            f"the matrix has shape {tuple(shape[:9])}, but an adjacency matrix is square. If rows and columns are "
            "different things, set input.bipartite: true."
        )
    numbered.check_declared(ctx, max(shape))
    if layout not in _LAYOUTS or array("data").dtype.kind not in "iufb":
        raise ctx.error("it is not a sparse matrix of real numbers. Save matrix.tocsr().real.")

    def entries(ctx: ReadContext) -> Iterator[Batch]:
        with refusing_damage(ctx):
            stored_shape = shape[::-1] if layout == "csc" else shape
            for rows, columns, values in _LAYOUTS[layout](array, stored_shape, names):
                ends = [ids.astype(np.int64, casting="same_kind") for ids in (rows, columns)]
                if any((ids.view(np.uint64) >= size).any() for ids, size in zip(ends, stored_shape, strict=True)):
                    raise ValueError("an index is outside the matrix")
                if ctx.weighted and not np.isfinite(values).all():
                    raise ctx.error("a value is not a finite number. Mend the matrix, or run without weights.")
                sources, targets = ends[::-1] if layout == "csc" else ends
                yield Batch(sources, targets, values.astype(np.float64))

    return numbered_edges(ctx, shape, entries)


Entries = Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]  # rows, columns and values


def _coordinates(array: Arrays, shape: list[int], names: set[str]) -> Entries:
    data = array("data")
    if "coords" in names:
        rows, columns = array("coords").pieces(0, data.size), array("coords").pieces(data.size)
    else:
        rows, columns = array("row").pieces(), array("col").pieces()
    for entries in zip(rows, columns, data.pieces(), strict=True):
        if len(set(map(len, entries))) > 1:
            raise ValueError("its arrays differ in length")
        yield entries


def _compressed(array: Arrays, shape: list[int], names: set[str]) -> Entries:
    """CSR, CSC with its ends swapped, or BSR, whose entries are blocks."""
    data, indices = array("data"), array("indices")
    _, height, width = data.shape if len(data.shape) == 3 else (0, 1, 1)
    if data.size != indices.size * height * width or array("indptr").size != shape[0] // height + 1:
        raise ValueError("its arrays differ in length")
    if data.is_by_column and len(data.shape) > 1:
        raise ValueError("its blocks are not stored one after another")
    step = max(limits.BATCH_ROWS // (height * width), 1)
    pieces = zip(indices.pieces(step=step), data.pieces(step=step * height * width), strict=True)
    offsets, window, passed, done = array("indptr").pieces(), np.zeros(0, np.int64), 0, 0
    for columns, values in pieces:
        positions, rows = np.arange(done, done + len(columns)), np.full(len(columns), passed - 1)
        done += len(columns)
        while True:  # an entry's row is the number of offsets that are not beyond it, less one
            rows += np.searchsorted(window, positions, "right")
            if len(window) and window[-1] >= done:
                break
            passed += len(window)
            last, window = window[-1:], next(offsets, window[:0])
            if len(window) == 0 or (np.diff(np.concatenate([last, window]).astype(np.int64)) < 0).any():
                raise ValueError("its offsets do not fit its entries")
        if len(data.shape) == 3:
            blocks = values.reshape(-1, height, width)
            block, row, column = np.nonzero(blocks)
            rows, columns, values = rows[block] * height + row, columns[block] * width + column, blocks[blocks != 0]
        yield rows, columns, values


def _diagonals(array: Arrays, shape: list[int], names: set[str]) -> Entries:
    data, offsets, done = array("data"), array("offsets").whole().astype(np.int64), 0
    for values in data.pieces():
        cells = done + np.flatnonzero(values)
        diagonals, columns = np.unravel_index(cells, data.shape, "F" if data.is_by_column else "C")
        rows = columns - offsets[diagonals]
        inside = (rows >= 0) & (rows < shape[0]) & (columns < shape[1])  # the rest is padding
        yield rows[inside], columns[inside], values[cells - done][inside]
        done += len(values)


_LAYOUTS = {"coo": _coordinates, "csr": _compressed, "csc": _compressed, "bsr": _compressed, "dia": _diagonals}
