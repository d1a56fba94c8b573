"""Python objects as msgpack, with tuples, sets and arrays coming back as what they were. Never pickle."""

from typing import Any

import msgpack
import numpy as np

# Checkpoints store these codes, so they never change.
_TUPLE, _SET, _FROZENSET, _ARRAY, _BIG_INTEGER = range(1, 6)
_COLLECTIONS: dict[int, Any] = {_TUPLE: tuple, _SET: set, _FROZENSET: frozenset}
_PLAIN: tuple[Any, ...] = (int, float, list, dict)


def pack_object(item: Any) -> bytes:
    return msgpack.packb(item, default=_extend, strict_types=True, unicode_errors="surrogatepass")


def unpack_object(content: Any) -> Any:
    return msgpack.unpackb(content, ext_hook=_restore, strict_map_key=False, unicode_errors="surrogatepass")


def _extend(item: Any) -> Any:
    for code, collection in _COLLECTIONS.items():
        if isinstance(item, collection):
            return msgpack.ExtType(code, pack_object(list(item)))
    if isinstance(item, np.ndarray) and item.dtype.kind in "biuf":
        return msgpack.ExtType(_ARRAY, pack_object([item.dtype.str, list(item.shape), item.tobytes()]))
    if type(item) is int:
        return msgpack.ExtType(_BIG_INTEGER, hex(item).encode())
    if isinstance(item, np.generic):
        return item.item()
    if isinstance(item, str):
        return str.__str__(item)  # str() of an enum's member would be its name
    for plain in _PLAIN:  # their subclasses: enums, Counter, defaultdict
        if isinstance(item, plain):
            return plain(item)
    if hasattr(item, "_at"):  # v.neighbors
        return list(item)
    raise TypeError(
        f"a {type(item).__name__} cannot be sent or saved. Use numbers, text, bytes, None, lists, tuples, sets, "
        "dicts and arrays of numbers"
    )


def _restore(code: int, content: bytes) -> Any:
    if code == _BIG_INTEGER:
        return int(content, 16)
    if code == _ARRAY:
        dtype, shape, data = unpack_object(content)
        return np.frombuffer(data, dtype).reshape(shape).copy()
    return _COLLECTIONS[code](unpack_object(content))


def to_words(item: Any) -> np.ndarray:
    """The number of bytes, then the bytes."""
    content = pack_object(item)
    return np.frombuffer(len(content).to_bytes(8, "little") + content + bytes(-len(content) % 8), np.int64)


def from_words(words: np.ndarray) -> Any:
    return unpack_object(words[1:].view(np.uint8)[: words[0]].data)
