"""An array in NumPy's .npy form, read a piece at a time. An array of objects is refused, so nothing is unpickled."""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import IO

import numpy as np

from pregel.errors import InputError, printable
from pregel.io import limits
from pregel.io.context import ReadContext


class StoredArray:
    def __init__(self, ctx: ReadContext, open_stream: Callable[[], IO[bytes]], stored_bytes: int) -> None:
        self._ctx, self._open = ctx, open_stream
        with refusing_damage(ctx), open_stream() as stream:
            form = np.lib.format
            read_header = (
                form.read_array_header_1_0 if form.read_magic(stream) == (1, 0) else form.read_array_header_2_0
            )
            self.shape, self.is_by_column, self.dtype = read_header(stream)
            self._start = stream.tell()
            self.size = math.prod(self.shape)
            if self.dtype.hasobject:
                raise ctx.error(
                    "it holds Python objects, which are stored as a pickle and never loaded. "
                    "Save the array as numbers or as text, with array.astype(int) or array.astype(str)."
                )
            if min(self.shape, default=0) < 0 or not 0 < self.dtype.itemsize <= 4 * limits.LINE_BYTES:
                raise ValueError("its header is wrong")
            if self._start + self.size * self.dtype.itemsize > stored_bytes:
                raise ValueError(f"it is too short for an array of shape {self.shape}")

    def pieces(self, start: int = 0, count: int | None = None, step: int = 0) -> Iterator[np.ndarray]:
        """`count` items from `start` on, in the order in which they are stored, `step` at a time."""
        count, step = self.size - start if count is None else count, step or limits.BATCH_ROWS
        with refusing_damage(self._ctx), self._open() as stream:
            stream.seek(self._start + start * self.dtype.itemsize)
            for done in range(0, count, step):
                wanted = min(step, count - done)
                piece = np.frombuffer(stream.read(wanted * self.dtype.itemsize), self.dtype, wanted)
                yield piece.astype(self.dtype.newbyteorder("="), copy=False)

    def whole(self) -> np.ndarray:
        """Only for a small array."""
        items = np.concatenate([np.empty(0, self.dtype), *self.pieces()])
        return items.reshape(self.shape, order="F" if self.is_by_column else "C")


@contextlib.contextmanager
def refusing_damage(ctx: ReadContext) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # NumPy's parser of headers, zipfile and zlib each have errors of their own
        reason = printable(str(error).partition("\n")[0])[:200].rstrip(".")
        raise ctx.error(f"the file is cut off or damaged ({reason}). Download or copy it again.") from None
