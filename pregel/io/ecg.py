"""The .ecg (or .mpig) format: little-endian uint32 pairs with no header. Undirected; `(u, u)` only declares u."""

import contextlib
import os
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from pregel.comm import Communicator
from pregel.errors import InputError
from pregel.graph.edge_list import EdgeBlock, EdgeList
from pregel.io.files import atomic
from pregel.io.id_file import Checksum, IntegerTable, id_file_path, read_ids, remove_ids, write_ids

if TYPE_CHECKING:
    from pregel.graph.ids.names import NameTable

PAIR_BYTES = 8
MAX_VERTICES = 1 << 32
BLOCK_PAIRS = 1 << 20


class EcgReader:
    """A checked .ecg file, of which each rank reads a byte range. Opening it is collective."""

    def __init__(self, comm: Communicator, path: Path) -> None:
        self._comm = comm
        self._path = path
        self.pairs, numbered = _inspect(comm, path)
        self.ids: IntegerTable | NameTable | None = None  # what the numbers in the file stand for
        if numbered:
            self.ids = self._checked_ids()

    def blocks(self) -> Iterator[np.ndarray]:
        """This rank's pairs, as uint32 arrays of two columns. Every rank gets as many blocks."""
        start, end = (self.pairs * rank // self._comm.size for rank in (self._comm.rank, self._comm.rank + 1))
        longest = -(-self.pairs // self._comm.size)
        with _explained(self._path, self._comm.rank), open(self._path, "rb") as file:
            file.seek(start * PAIR_BYTES)
            for done in range(0, longest, BLOCK_PAIRS):
                block = np.empty((min(BLOCK_PAIRS, end - start - done), 2), "<u4")
                if file.readinto(atomic.as_bytes(block).data) != block.nbytes:
                    raise InputError(f"{self._path} was cut off while it was being read. Run again once it is whole.")
                yield block

    def _checked_ids(self) -> "IntegerTable | NameTable":
        checksum, greatest = Checksum(), -1
        for block in self.blocks():
            checksum = checksum.then(block)
            greatest = max(greatest, int(block.max())) if len(block) else greatest
        side = id_file_path(self._path)
        ids = read_ids(self._comm, side, checksum.across(self._comm))
        if greatest >= ids.count:
            raise InputError(f"{self._path} has a vertex {greatest}, for which {side} has no id. Run txt2mpig again.")
        return ids


def read_ecg(comm: Communicator, path: Path) -> EdgeList:
    """Collective: this rank's part of the graph, in the user's ids if an id file lies beside it."""
    with comm.together():
        reader = EcgReader(comm, path)
        ids = reader.ids
        blocks, declared = [], [np.empty(0, np.int64)]
        for pairs in reader.blocks():
            if isinstance(ids, IntegerTable):
                pairs = ids.lookup(pairs.reshape(-1)).reshape(-1, 2)
            sources, targets = pairs.T
            is_edge = sources != targets
            declared.append(sources[~is_edge])
            if is_edge.any():
                blocks.append(EdgeBlock(sources[is_edge], targets[is_edge]))
    names = None if isinstance(ids, IntegerTable) else ids
    return EdgeList(blocks, False, np.concatenate(declared), names)


class EcgWriter:
    """An .ecg file that the ranks are writing. Get one from `create_ecg`."""

    def __init__(self, comm: Communicator, file: atomic.SharedFile, checksummed: bool) -> None:
        self._comm = comm
        self._file = file
        self.checksum = Checksum() if checksummed else None

    def append(self, pairs: np.ndarray) -> None:
        """Collective: add each rank's pairs, in rank order."""
        pairs = np.ascontiguousarray(pairs, "<u4")
        self._file.append(pairs)
        if self.checksum is not None:
            self.checksum += Checksum().then(pairs).across(self._comm)


@contextlib.contextmanager
def create_ecg(comm: Communicator, path: Path, ids: "IntegerTable | NameTable | None" = None) -> Iterator[EcgWriter]:
    """Collective: write an .ecg whole or not at all, with `ids` as its id file, or else with none.

    Two files cannot be replaced in one step. A new id file comes before its graph and an old one goes after its graph,
    so a job killed in between leaves a pair that is refused, never a numbered graph that passes for a plain one.
    """
    side = id_file_path(path)
    in_place = atomic.goes_to_stream(comm, path)
    if in_place and ids is not None and os.path.realpath(path) != os.devnull:
        raise InputError(
            f"this graph's ids need an id file, which cannot lie beside {path}. Write to an ordinary file."
        )
    with atomic.create(comm, path) as file:
        writer = EcgWriter(comm, file, checksummed=ids is not None and not in_place)
        yield writer
        if ids is not None and writer.checksum is not None:
            file.sync()
            write_ids(comm, side, ids, writer.checksum)
    with comm.together():
        if ids is None and not in_place and comm.rank == 0:
            remove_ids(side)


def _inspect(comm: Communicator, path: Path) -> tuple[int, bool]:
    """The number of pairs, and whether there is an id file."""
    with _explained(path, comm.rank):
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path} is not an ordinary file, which an .ecg must be. Save it as one first.")
        with open(path, "rb") as file:
            _refuse_text(path, file.read(4096))
    views = comm.allgather((status.st_size, os.path.lexists(id_file_path(path))), "inspect an .ecg")
    for rank, view in enumerate(views):
        if view != views[0]:
            raise InputError(
                f"ranks 0 and {rank} see different copies of {path} or of its id file. Put both on a file system that "
                "all hosts share."
            )
    if status.st_size % PAIR_BYTES:
        raise InputError(
            f"{path} is cut off, or is no .ecg file: its {status.st_size:,} bytes are not a whole number of 8-byte "
            "pairs. Copy or make it again."
        )
    return status.st_size // PAIR_BYTES, views[0][1]


def _refuse_text(path: Path, head: bytes) -> None:
    """Any bytes are valid pairs, so a misnamed text file would be misread. A very short one must be all numbers."""
    plain = b"\t\n\r" + (bytes(range(32, 127)) if len(head) >= 24 else b" ,0123456789")
    if head and not head.translate(None, plain):
        raise InputError(
            f"{path} holds text, not the binary pairs of an .ecg. If it is an edge list, give it a name that ends in "
            ".txt; txt2mpig makes an .ecg of it."
        )


@contextlib.contextmanager
def _explained(path: Path, rank: int) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cure = f"Rank {rank} must see it too: use a file system that all hosts share." if rank else "Check the path."
        raise InputError(f"cannot read {path}: {error.strerror}. {cure}") from None
