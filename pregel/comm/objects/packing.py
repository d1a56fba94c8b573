"""Python objects as msgpack. What msgpack has no type for becomes a map from a marker to its tag and its parts."""

import datetime
from typing import Any

import msgpack
import numpy as np

from pregel.comm.objects.classes import UnknownClass, class_named, name_of
from pregel.comm.objects.parts import Unsavable, put_together, take_apart

# Checkpoints store these codes, so they never change.
_TUPLE, _SET, _FROZENSET, _ARRAY, _BIG_INTEGER, _PARTS = range(1, 7)
_COLLECTIONS: dict[int, Any] = {_TUPLE: tuple, _SET: set, _FROZENSET: frozenset}
_PLAIN: tuple[Any, ...] = (int, float, list, dict)
_MARKER, _MARKER_READ = msgpack.ExtType(_PARTS, b""), object()


class Unsendable(TypeError):
    """An object cannot be packed or unpacked. The text says why, and what to do."""


def pack_object(item: Any) -> bytes:
    """It comes back with its class, wherever `take_apart` knows how."""
    try:
        return _pack(item, _as_parts)
    except (ValueError, RecursionError) as error:
        if "recursion" not in str(error):
            raise
    raise Unsendable("an object that contains itself, or is nested hundreds deep, cannot be sent or saved")


def pack_plain(item: Any) -> bytes:
    """It comes back as built-in classes and arrays. Digests in checkpoints are of these bytes, so they never change."""
    return _pack(item, _as_plain)


def unpack_object(content: Any) -> Any:
    """Undo either way of packing."""
    return msgpack.unpackb(
        content, ext_hook=_restore, object_hook=_from_parts, strict_map_key=False, unicode_errors="surrogatepass"
    )


def _pack(item: Any, default: Any) -> bytes:
    return msgpack.packb(item, default=default, strict_types=True, unicode_errors="surrogatepass")


def _as_parts(item: Any) -> Any:
    if type(item) is int or hasattr(type(item), "_at"):
        return _as_plain(item)
    try:
        return {_MARKER: take_apart(item, name_of)}
    except Unsavable:
        if isinstance(item, datetime.datetime):  # such as pandas' Timestamp
            return _as_parts(datetime.datetime.combine(item.date(), item.timetz()))
        return _as_plain(item)


def _from_parts(mapping: dict[Any, Any]) -> Any:
    if (parts := mapping.get(_MARKER_READ)) is None:
        return mapping
    try:
        return put_together(parts[0], parts[1:], class_named)
    except UnknownClass as name:
        raise Unsendable(
            f"an object of the class {name} has arrived on a rank that has no such class. Define or import the class "
            "on every rank, before the run starts"
        ) from None


def _as_plain(item: Any) -> Any:
    for code, collection in _COLLECTIONS.items():
        if isinstance(item, collection):
            return msgpack.ExtType(code, pack_plain(list(item)))
    if isinstance(item, np.ndarray) and item.dtype.kind in "biuf":
        return msgpack.ExtType(_ARRAY, pack_plain([item.dtype.str, list(item.shape), item.tobytes()]))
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
    raise Unsendable(
        f"a {type(item).__name__} cannot be sent or saved. Use numbers, text, bytes, None, dates, containers, arrays, "
        "enums, or instances of plain Python classes that hold those"
    )


def _restore(code: int, content: bytes) -> Any:
    if code == _PARTS:
        return _MARKER_READ
    if code == _BIG_INTEGER:
        return int(content, 16)
    if code == _ARRAY:
        dtype, shape, data = unpack_object(content)
        return np.frombuffer(data, dtype).reshape(shape).copy()
    return _COLLECTIONS[code](unpack_object(content))
