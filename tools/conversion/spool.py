"""Arrays that one rank keeps on disk instead of in memory."""

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from pregel.errors import PregelError
from pregel.io.files import atomic


class Spool:
    """A list of flat arrays. Get one from `open_spool`."""

    def __init__(self, file: BinaryIO, output: Path) -> None:
        self._file = file
        self._output = output
        self._places: list[tuple[int, np.dtype, int]] = []

    def __iter__(self) -> Iterator[np.ndarray]:
        return (self.read(index, 0, length) for index, (_, _, length) in enumerate(self._places))

    def append(self, array: np.ndarray) -> None:
        with atomic.explained(self._output, PregelError):
            self._places.append((self._file.seek(0, 2), array.dtype, len(array)))
            self._file.write(atomic.as_bytes(array).data)
            self._file.flush()

    def read(self, index: int, start: int, end: int) -> np.ndarray:
        offset, dtype, _ = self._places[index]
        self._file.seek(offset + start * dtype.itemsize)
        return np.frombuffer(self._file.read((end - start) * dtype.itemsize), dtype)


@contextlib.contextmanager
def open_spool(output: Path) -> Iterator[Spool]:
    """The file has no name, so it goes with the process. It is on the output's disk, because /tmp may be memory."""
    with atomic.explained(output, PregelError):
        file = tempfile.TemporaryFile(dir=None if atomic.is_stream(output) else output.resolve().parent)  # noqa: SIM115
    try:
        yield Spool(file, output)
    finally:
        with contextlib.suppress(OSError):  # on a full disk, closing tries the failed write again
            file.close()
