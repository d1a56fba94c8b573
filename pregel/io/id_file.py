"""The id file, `NAME.ecg.ids`: the user's ids for an .ecg whose vertices had to be numbered.

Vertex v has the id at position v. The layout is in docs/tools.md. Every version ever written must go on opening.
"""

import functools
import os
import struct
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

import numpy as np

from pregel.comm import Communicator
from pregel.comm.redistribute import ask
from pregel.errors import InputError
from pregel.io.files import atomic

if TYPE_CHECKING:
    from pregel.graph.ids.names import NameTable

_MAGIC = b"\x89PRGIDS\n"
_VERSION = 1
_INTEGERS, _TEXT = 0, 1
_HEADER = struct.Struct("<8sIIQQII")
_CURE = "Run txt2mpig again, or delete the id file to get the numbers in the .ecg as ids."


class _Header(NamedTuple):
    magic: bytes
    version: int
    kind: int
    ids: int
    graph_size: int
    graph_crc: int
    body_crc: int


@dataclass(frozen=True)
class Checksum:
    """The length and CRC-32 of some bytes. Those of consecutive parts add up to that of the whole."""

    size: int = 0
    crc: int = 0

    def then(self, data: atomic.Bytes) -> "Checksum":
        content = atomic.as_bytes(data)
        return Checksum(self.size + len(content), zlib.crc32(content.data, self.crc))

    def __add__(self, later: "Checksum") -> "Checksum":
        # A CRC is a remainder of polynomials: appending n bytes multiplies it by x^(8n).
        return Checksum(self.size + later.size, _times(self.crc, _power_of_x(8 * later.size)) ^ later.crc)

    def across(self, comm: Communicator) -> "Checksum":
        """Collective: of all ranks' parts, in rank order."""
        return sum((Checksum(*part) for part in comm.allgather((self.size, self.crc), "checksum")), Checksum())


class IntegerTable:
    """Ascending int64 ids, each rank holding a range of them: what a NameTable is to text."""

    def __init__(self, comm: Communicator, local: np.ndarray) -> None:
        self._comm = comm
        self.local = local
        parts = comm.allgather((len(local), local[-1] if len(local) else None), "share out ids")
        self._ends = np.cumsum([size for size, _ in parts])
        self._holders = np.flatnonzero([size for size, _ in parts])
        self._greatest = np.array([last for size, last in parts if size], np.int64)
        self.count = int(self._ends[-1])
        self.first = int(self._ends[comm.rank]) - len(local)

    def lookup(self, positions: np.ndarray) -> np.ndarray:
        """Collective: the ids at these positions."""
        ranks = np.searchsorted(self._ends, positions, "right")
        return ask(self._comm, ranks, positions.astype(np.int64), lambda asked: self.local[asked - self.first])

    def find(self, ids: np.ndarray) -> np.ndarray:
        """Collective: the positions of these ids, which must be in the table."""
        ranks = self._holders[np.searchsorted(self._greatest, ids)]
        return ask(self._comm, ranks, ids, lambda asked: np.searchsorted(self.local, asked) + self.first)


def id_file_path(graph: Path) -> Path:
    """It lies beside the file itself, not beside a symbolic link to it."""
    real = Path(os.path.realpath(graph)) if os.path.islink(graph) else Path(graph)
    return real.with_name(real.name + ".ids")


def write_ids(comm: Communicator, path: Path, ids: "IntegerTable | NameTable", graph: Checksum) -> None:
    """Collective: write the id file of the .ecg with this checksum."""
    if isinstance(ids, IntegerTable):
        kind, sections = _INTEGERS, [ids.local.astype("<i8")]
    else:
        from pregel.graph.ids import strings

        offsets, text = strings.to_bytes(ids.local)
        earlier = sum(comm.allgather(len(text))[: comm.rank])
        kind, sections = _TEXT, [(offsets[1:] + earlier).astype("<i8"), text]
    header = _Header(_MAGIC, _VERSION, kind, ids.count, graph.size, graph.crc, _body_crc(comm, sections))
    with atomic.create(comm, path) as file:
        file.append(_HEADER.pack(*header) if comm.rank == 0 else b"")
        for section in sections:
            file.append(section)


def remove_ids(path: Path) -> None:
    """Remove an id file, if one is there. Someone else's file of that name is left alone."""
    try:
        if path.is_file():
            with path.open("rb") as file:
                ours = file.read(len(_MAGIC)) == _MAGIC
            if ours:
                path.unlink()
    except OSError as error:
        raise InputError(
            f"cannot remove {path}, the id file of an earlier graph: {error.strerror}. Delete it."
        ) from None


def read_ids(comm: Communicator, path: Path, graph: Checksum) -> "IntegerTable | NameTable":
    """Collective: this rank's range of the ids, provided that they were written for the .ecg with this checksum."""
    try:
        with path.open("rb") as file:
            header = _read_header(file, path, graph)
            sections = _read_part(comm, file, path, header)
    except OSError as error:
        raise InputError(f"rank {comm.rank} cannot read the id file {path}: {error.strerror}. {_CURE}") from None
    if _body_crc(comm, sections) != header.body_crc:
        raise _damaged(path)
    if header.kind == _INTEGERS:
        return IntegerTable(comm, sections[0].astype(np.int64, copy=False))
    return _name_table(comm, path, *sections)


def _read_header(file: BinaryIO, path: Path, graph: Checksum) -> _Header:
    content = file.read(_HEADER.size)
    if not _MAGIC.startswith(content[: len(_MAGIC)]):
        raise InputError(f"{path} has the name of this graph's id file, but txt2mpig did not write it. Rename it.")
    if len(content) < _HEADER.size:
        raise _damaged(path)
    header = _Header(*_HEADER.unpack(content))
    if header.version > _VERSION:
        raise InputError(f"{path} is an id file of version {header.version}, from a later pregel. Upgrade pregel.")
    if header.version < 1 or header.kind not in (_INTEGERS, _TEXT):
        raise _damaged(path)
    if (header.graph_size, header.graph_crc) != (graph.size, graph.crc):
        how = "has been changed"
        if graph.size < header.graph_size:
            how = f"has been cut off or changed: it has {graph.size:,} bytes, and had {header.graph_size:,}"
        raise InputError(f"the id file {path} does not belong to the graph beside it, which {how}. {_CURE}")
    return header


def _read_part(comm: Communicator, file: BinaryIO, path: Path, header: _Header) -> list[np.ndarray]:
    """This rank's integers, or its names' end offsets and their bytes."""
    size = os.fstat(file.fileno()).st_size

    def read(start: int, end: int, dtype: str) -> np.ndarray:
        if not _HEADER.size <= start <= end <= size:
            raise _damaged(path)
        file.seek(start)
        return np.frombuffer(file.read(end - start), dtype)

    def words(first: int, last: int) -> np.ndarray:
        return read(_HEADER.size + 8 * first, _HEADER.size + 8 * last, "<i8")

    def text_offset(position: int) -> int:
        return _HEADER.size + 8 * header.ids + (int(words(position - 1, position)[0]) if position else 0)

    if size != (text_offset(header.ids) if header.kind == _TEXT else _HEADER.size + 8 * header.ids):
        raise _damaged(path)
    first, last = (header.ids * rank // comm.size for rank in (comm.rank, comm.rank + 1))
    if header.kind == _INTEGERS:
        return [words(first, last)]
    return [words(first, last), read(text_offset(first), text_offset(last), "u1")]


def _name_table(comm: Communicator, path: Path, ends: np.ndarray, text: np.ndarray) -> "NameTable":
    from pregel.graph.ids import strings
    from pregel.graph.ids.names import NameTable

    try:
        names = strings.from_bytes(np.append(0, ends - (ends[-1] - len(text) if len(ends) else 0)), text)
        names.validate(full=True)
    except ValueError:
        raise _damaged(path) from None
    return NameTable(comm, names)


def _body_crc(comm: Communicator, sections: list[np.ndarray]) -> int:
    return sum((Checksum().then(section).across(comm) for section in sections), Checksum()).crc


def _damaged(path: Path) -> InputError:
    return InputError(f"the id file {path} is cut off or damaged. {_CURE}")


def _times(left: int, right: int) -> int:
    """The product of two polynomials modulo CRC-32's. The top bit stands for x^0."""
    product = 0
    for bit in range(31, -1, -1):
        if left >> bit & 1:
            product ^= right
        right = (right >> 1) ^ (0xEDB88320 if right & 1 else 0)
    return product


@functools.lru_cache(maxsize=1024)
def _power_of_x(exponent: int) -> int:
    if exponent < 32:
        return 1 << (31 - exponent)
    root = _power_of_x(exponent // 2)
    return _times(_times(root, root), _power_of_x(exponent % 2))
