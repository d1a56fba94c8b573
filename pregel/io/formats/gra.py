"""The binary .gra format: little-endian uint32 n and m, then for each vertex its id, degree and neighbours.

Records differ in length, so ranks can divide the file only with its offsets file, which has the byte offset of
each vertex's record.
"""

import bisect
import os
import struct
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from pregel.compile.kernel import kernel
from pregel.errors import printable
from pregel.io import limits
from pregel.io.batch import Batch, in_lockstep, scatter
from pregel.io.context import ReadContext
from pregel.io.files.head import Head
from pregel.io.formats import numbered

TITLE = "a .gra file"
SUFFIXES = (".gra",)
KEYS = ("offsets",)
NEEDS_FILE = True
OFFSETS_BESIDE = "header.dat"

_CUT_OFF = "the file is cut off: {}. Copy or make it again."


def recognises(head: Head) -> bool:
    vertices, edges, first = struct.unpack_from("<III", head.raw.ljust(12, b"\0"))
    return first < vertices and 8 * (1 + vertices + edges) == head.file.size


def read(ctx: ReadContext) -> Iterator[Batch]:
    comm, size = ctx.comm, ctx.head.file.size
    if size < 8 or size % 4:
        raise ctx.error(_CUT_OFF.format(f"{size:,} bytes are not a header and a whole number of 4-byte words"))
    vertices, edges = struct.unpack_from("<II", ctx.head.raw)
    if size < 8 + 8 * vertices + 4 * edges:
        raise ctx.error(_CUT_OFF.format(f"{size:,} bytes cannot hold {vertices:,} vertices and {edges:,} edges"))
    ctx.describe(directed=False, direction_from="its format")
    both_ends, records = numbered.BothEnds(ctx), [0]

    def batches(start: int, end: int) -> Iterator[Batch]:
        for starts, sources, targets in _walk(ctx, start, end, vertices):
            records[0] += len(starts)
            yield both_ends.once(Batch(sources, targets))

    own = _own_range(ctx, vertices, edges)
    yield from in_lockstep(comm, batches(*own)) if own else scatter(comm, batches(8, size))
    numbered.check_count(ctx, vertices, comm.sum(records[0]), "vertex record")
    both_ends.check(edges)
    yield from numbered.declared_vertices(ctx, 0, vertices)


def _own_range(ctx: ReadContext, vertices: int, edges: int) -> tuple[int, int] | None:
    """Collective: this rank's byte range, if there is an offsets file and it is right."""
    given = ctx.spec.offsets
    path = given or os.path.join(os.path.dirname(ctx.head.file.path), OFFSETS_BESIDE)
    own, ascending = None, True
    if given or ctx.comm.size > 1:
        try:
            with open(path, "rb") as file:
                own, ascending = _checked_range(ctx, _Offsets(file, vertices))
        except OSError as error:
            if given:
                problem = f"rank {ctx.comm.rank} cannot read its offsets {printable(path)}: {error.strerror}."
                raise ctx.error(f"{problem} Check input.offsets.") from None
    outcomes = ctx.comm.allgather([own is not None, ascending], "offsets checked")
    if all(is_right for is_right, _ in outcomes):
        return own
    if given and not all(in_order for _, in_order in outcomes):
        ctx.warn("The offsets of {place} do not ascend, so one rank read it all.")
    elif given:
        is_short = ctx.head.file.size < 8 * (1 + vertices + edges)
        cause = "it is cut off. Copy it again" if is_short else "they are another graph's. Leave input.offsets out"
        raise ctx.error(f"its records are not where {printable(path)} says: {cause}.")
    return None


class _Offsets:
    """An offsets file as a sequence. It has 4 or 8 bytes a vertex."""

    def __init__(self, file: BinaryIO, vertices: int) -> None:
        self._descriptor, self._count = file.fileno(), vertices
        size = os.fstat(self._descriptor).st_size
        self._width = 8 if size == 8 * vertices else 4
        self.is_complete = size == self._width * vertices

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, vertex: int) -> int:
        return int(self.some(vertex, 1)[0])

    def some(self, first: int, count: int) -> np.ndarray:
        stored = os.pread(self._descriptor, count * self._width, first * self._width)
        return np.frombuffer(stored, f"<u{self._width}").astype(np.int64)


def _checked_range(ctx: ReadContext, offsets: _Offsets) -> tuple[tuple[int, int] | None, bool]:
    """The byte range if the offsets are those of the records in it, and whether they ascend."""
    rank, ranks, size = ctx.comm.rank, ctx.comm.size, ctx.head.file.size
    if not offsets.is_complete:
        return None, True
    for start in range(len(offsets) * rank // ranks, len(offsets) * (rank + 1) // ranks, limits.BATCH_ROWS):
        if np.any(np.diff(offsets.some(start, limits.BATCH_ROWS + 1)) <= 0):
            return None, False
    first, last = (bisect.bisect_left(offsets, size * cut // ranks) for cut in (rank, rank + 1))
    start, end = (offsets[vertex] if vertex < len(offsets) else size for vertex in (first, last))
    if (rank == 0 and start != 8) or start % 4 or end % 4 or not start <= end <= size:
        return None, True
    reached = start
    for position, _, starts, following in _blocks(ctx, start, end):
        if not np.array_equal(position + 4 * starts, offsets.some(first, len(starts))):
            return None, True
        first, reached = first + len(starts), following
    return ((start, end) if (first, reached) == (last, end) else None), True


def _blocks(ctx: ReadContext, start: int, end: int) -> Iterator[tuple[int, np.ndarray, np.ndarray, int]]:
    """For each block: its offset, its words, where records begin in it, and the offset of the first one after."""
    record = start
    with open(ctx.head.file.path, "rb") as file:
        while start < end:
            count = min(max(2, limits.PIECE_BYTES // 4), (end - start) // 4)
            words = np.frombuffer(os.pread(file.fileno(), 4 * count, start), "<u4", count)
            starts = np.empty(count // 2 + 1, np.int64)
            found, following = _find_records(words, (record - start) // 4, starts)
            record = start + 4 * following
            if following == count - 1 and count > 1:  # an id whose degree is in the next block
                words = words[:-1]
            yield start, words, starts[:found], record
            start += 4 * len(words)


def _walk(ctx: ReadContext, start: int, end: int, vertices: int) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """For each block: where records begin, and the sources and targets of its entries."""
    owner, reached = 0, start
    for position, words, starts, following in _blocks(ctx, start, end):
        is_entry = np.ones(len(words), bool)
        is_entry[starts] = is_entry[starts + 1] = False
        is_vertex = is_entry.copy()
        is_vertex[starts] = True
        if (wrong := is_vertex & (words >= vertices)).any():
            at = int(wrong.argmax())
            raise ctx.error(
                f"the id {words[at]} at byte {position + 4 * at:,} is not one of the {vertices:,} declared vertices. "
                "The file is damaged, or is no .gra file."
            )
        owners = np.concatenate([[owner], words[starts]], dtype=np.int64)
        counts = np.diff(np.concatenate([[-2], starts, [len(words)]])) - 2
        yield starts, np.repeat(owners, counts), words[is_entry].astype(np.int64)
        owner, reached = owners[-1], following
        ctx.advance((position + 4 * len(words) - start) / (end - start))
    if reached != end:
        raise ctx.error(_CUT_OFF.format("it ends inside a vertex's record"))


@kernel
def _find_records(words: np.ndarray, at: int, starts: np.ndarray) -> tuple[int, int]:
    """Follow the records from word `at`. Returns how many begin in `words`, and where the next does."""
    found = 0
    while at + 1 < len(words):
        starts[found] = at
        found += 1
        at += 2 + int(words[at + 1])
    return found, at
