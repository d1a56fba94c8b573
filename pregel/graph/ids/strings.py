"""Converting Arrow arrays to and from NumPy, and sending string arrays between ranks.

Arrays are built from buffers because `pyarrow.array` and `pyarrow.scalar` import pandas, which takes half a second.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from pregel.comm import Communicator


def from_bytes(offsets: np.ndarray, data: np.ndarray) -> pa.Array:
    """The large_string array whose item i is `data[offsets[i]:offsets[i + 1]]`. Offsets are int64."""
    return pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, [None, pa.py_buffer(offsets), pa.py_buffer(data)])


def to_bytes(strings: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """The offsets, from 0, and the bytes of a large_string array without nulls."""
    if len(strings) == 0:
        return np.zeros(1, np.int64), np.empty(0, np.uint8)
    _, offset_buffer, data_buffer = strings.buffers()
    offsets = np.frombuffer(offset_buffer, np.int64, len(strings) + 1, 8 * strings.offset)
    return offsets - offsets[0], np.frombuffer(data_buffer or b"", np.uint8)[offsets[0] : offsets[-1]]


def from_list(texts: Sequence[str]) -> pa.Array:
    encoded = [text.encode("utf-8", "surrogatepass") for text in texts]
    return from_bytes(offsets_of([len(item) for item in encoded]), np.frombuffer(b"".join(encoded), np.uint8))


def from_numpy(values: np.ndarray, missing: np.ndarray | None = None) -> pa.Array:
    """An Arrow array of numbers or booleans, with nulls where `missing` is true."""
    data = np.packbits(values, bitorder="little") if values.dtype == bool else np.ascontiguousarray(values)
    valid = None if missing is None else pa.py_buffer(np.packbits(~missing, bitorder="little"))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [valid, pa.py_buffer(data)])


def to_numbers(array: pa.Array, dtype: type) -> np.ndarray:
    """A read-only NumPy array of numbers or booleans that have no nulls."""
    stored = np.dtype(np.uint8 if dtype is bool else dtype)
    array = array.cast(pa.from_numpy_dtype(stored))
    if len(array) == 0:
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, len(array), stored.itemsize * array.offset)


def as_text(ids: np.ndarray | pa.Array | pa.ChunkedArray) -> pa.Array:
    """Integers or any kind of Arrow strings, as one large_string array."""
    text = (from_numpy(ids) if isinstance(ids, np.ndarray) else ids).cast(pa.large_string())
    if isinstance(text, pa.ChunkedArray):
        return pa.concat_arrays([from_list([]), *text.chunks])
    return text


def take(strings: pa.Array, positions: np.ndarray) -> pa.Array:
    return strings.take(from_numpy(positions))


def offsets_of(lengths: Sequence[int] | np.ndarray) -> np.ndarray:
    offsets = np.zeros(len(lengths) + 1, np.int64)
    offsets[1:] = np.cumsum(lengths, dtype=np.int64)
    return offsets


def exchange(comm: Communicator, strings: pa.Array, counts: Sequence[int] | np.ndarray) -> tuple[pa.Array, np.ndarray]:
    """`Communicator.exchange` for a large_string array."""
    offsets, data = to_bytes(strings)
    lengths, received = comm.exchange(np.diff(offsets).astype(np.uint32), counts, "lengths of names")
    data, _ = comm.exchange(data, np.diff(offsets[offsets_of(counts)]), "names")
    return from_bytes(offsets_of(lengths), data), received
