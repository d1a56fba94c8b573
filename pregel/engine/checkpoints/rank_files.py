"""A rank's tables as one file of checksummed batches, and those batches dealt out to the ranks that resume."""

import contextlib
import errno
import math
import os
import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pregel.comm.redistribute import send_rows
from pregel.engine.checkpoints.folder import rank_file, reading
from pregel.engine.checkpoints.manifest import Damaged
from pregel.engine.snapshots.snapshot import Rows, Tables
from pregel.errors import PregelError
from pregel.graph.partition import GraphPartition
from pregel.io.files import atomic
from pregel.io.files.freshness import refresh_names

BATCH_BYTES = 4 << 20
Columns = dict[str, list[Any]]  # for each, its dtype and the shape of one row
Index = list[list[Any]]  # for each batch of a file: its table, rows, bytes and CRC-32


class _Batch(NamedTuple):
    file: int
    offset: int
    rows: int
    size: int
    checksum: int


def columns_of(tables: Tables) -> dict[str, Columns]:
    return {
        table: {name: [column.dtype.str, list(column.shape[1:])] for name, column in rows.items()}
        for table, rows in tables.items()
    }


def write_tables(path: Path, tables: Tables, batch_bytes: int) -> Index:
    """Straight from the arrays. Another thread takes the checksums while this one waits for the disk."""
    index, batches = [], []
    for table, rows in tables.items():
        (length,) = {len(column) for column in rows.values()}
        row_bytes = sum(column.itemsize * math.prod(column.shape[1:]) for column in rows.values())
        step = max(1, batch_bytes // row_bytes)
        for start in range(0, length, step):
            count = min(step, length - start)
            batches.append([atomic.as_bytes(column[start : start + count]) for column in rows.values()])
            index.append([table, count, count * row_bytes])
    refresh_names(path)  # rank 0 has just made its folder
    with ThreadPoolExecutor(1) as helper:
        checksums = helper.submit(lambda: [_checksum(pieces) for pieces in batches])
        with atomic.explained(path, PregelError), open(path, "xb", buffering=0) as file:
            _write_and_sync(file.fileno(), batches)
        return [[*entry, checksum] for entry, checksum in zip(index, checksums.result(), strict=True)]


def _write_and_sync(descriptor: int, batches: list[list[np.ndarray]]) -> None:
    """In place, with no draft: nothing reads the file until a manifest lists it."""
    end = 0
    for pieces in batches:
        start = end
        for piece in pieces:
            while len(piece):
                written = os.pwrite(descriptor, piece.data, end)
                piece, end = piece[written:], end + written
        # On Linux this sets the disk to work on one batch while the next is copied. macOS has no such call.
        with contextlib.suppress(AttributeError, OSError):
            os.posix_fadvise(descriptor, start, end - start, os.POSIX_FADV_DONTNEED)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # a file system that has no sync
            raise


def _checksum(pieces: list[np.ndarray]) -> int:
    checksum = 0
    for piece in pieces:
        checksum = zlib.crc32(piece.data, checksum)
    return checksum


def read_tables(partition: GraphPartition, folder: Path, layout: dict[str, Columns], indexes: list[Index]) -> Tables:
    """Collective: each row on the rank that owns its id. Raises Damaged on every rank or on none."""
    refresh_names(folder / rank_file(0))
    reader = _Reader(partition, folder, len(indexes))
    batches: dict[str, list[_Batch]] = {table: [] for table in layout}
    for file, index in enumerate(indexes):
        offset = 0
        for table, rows, size, checksum in index:
            batches[table].append(_Batch(file, offset, rows, size, checksum))
            offset += size
        if file % partition.comm.size == partition.comm.rank:
            reader.check_size(file, offset)
    reader.agree()
    return {table: reader.deal(columns, batches[table]) for table, columns in layout.items()}


class _Reader:
    def __init__(self, partition: GraphPartition, folder: Path, files: int) -> None:
        self._partition, self._comm, self._folder, self._files = partition, partition.comm, folder, files
        self._damage: str | None = None

    def check_size(self, file: int, expected: int) -> None:
        path = self._folder / rank_file(file)
        try:
            with reading(path), open(path, "rb") as stream:
                if (size := os.fstat(stream.fileno()).st_size) != expected:
                    raise Damaged(f"{path.name} has {size:,} bytes instead of {expected:,}")
        except Damaged as damage:
            self._damage = str(damage)

    def agree(self) -> None:
        for damage in filter(None, self._comm.allgather(self._damage, "damage to a checkpoint")):
            raise Damaged(damage)

    def deal(self, columns: Columns, batches: list[_Batch]) -> Rows:
        """A batch a rank in each round. Rows with one id are in one file, and arrive in its order."""
        comm, nothing = self._comm, _as_rows(columns, 0, b"")
        if self._files == comm.size:  # most likely no row has to move
            mine = [batch for batch in batches if batch.file == comm.rank]
        else:
            mine = batches[comm.rank :: comm.size]
        pieces = {name: [empty] for name, empty in nothing.items()}
        for turn in range(comm.max(len(mine))):
            rows = nothing
            try:
                if turn < len(mine) and not self._damage:
                    rows = _as_rows(columns, mine[turn].rows, self._read(mine[turn]))
            except Damaged as damage:
                self._damage = str(damage)
            arrived = (
                send_rows(comm, self._partition.owners(rows["id"]), *rows.values()) if "id" in rows else rows.values()
            )
            for name, column in zip(rows, arrived, strict=True):
                pieces[name].append(column)
        self.agree()
        return {name: np.concatenate(pieces.pop(name)) for name in columns}

    def _read(self, batch: _Batch) -> bytes:
        path = self._folder / rank_file(batch.file)
        with reading(path), open(path, "rb") as file:
            file.seek(batch.offset)
            content = file.read(batch.size)
        if len(content) != batch.size or zlib.crc32(content) != batch.checksum:
            raise Damaged(f"{path.name} does not match its checksum")
        return content


def _as_rows(columns: Columns, count: int, content: bytes) -> Rows:
    rows, offset = {}, 0
    for name, (dtype, shape) in columns.items():
        stored = np.frombuffer(content, dtype, count * math.prod(shape), offset).reshape(count, *shape)
        rows[name] = stored.astype(stored.dtype.newbyteorder("="))  # a copy, which is aligned too
        offset += stored.nbytes
    return rows
