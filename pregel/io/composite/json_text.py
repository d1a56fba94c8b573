"""Values as JSON. Sets and dicts are sorted, and floats that JSON lacks are Infinity, -Infinity and NaN."""

import datetime
import enum
import json
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from pregel.io.composite.ordering import in_order, name_of_member, own_attributes
from pregel.io.composite.walk import member_names
from pregel.program.shapes import Field

_SCALARS = frozenset({type(None), bool, int, float, str})
_READ_AS = {"f": float, "M": str, "m": str}  # by NumPy's kind; `tolist` would give some times as integers
_encode = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), check_circular=False).encode
_encode_sorted = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), sort_keys=True).encode


def as_json_data(value: Any, key_text: Callable[[Any], str] | None = None, outer: tuple[int, ...] = ()) -> Any:
    """The value in the types that JSON has. What has no such form becomes its text."""
    if type(value) in _SCALARS:
        return value
    if isinstance(value, enum.Enum):
        return name_of_member(value)
    if isinstance(value, str):
        return str.__str__(value)
    if isinstance(value, int | float):
        return float(value) if isinstance(value, float) else int(value)
    if id(value) in outer:
        return "..."
    outer += (id(value),)
    if isinstance(value, np.ndarray | np.generic):
        return as_json_data(np.asarray(value, _READ_AS.get(value.dtype.kind)).tolist(), key_text, outer)
    if names := member_names(value):
        return {name: as_json_data(getattr(value, name), key_text, outer) for name in names}
    if isinstance(value, list | tuple | deque | range):
        return [item if type(item) in _SCALARS else as_json_data(item, key_text, outer) for item in value]
    if isinstance(value, set | frozenset):
        return as_json_data(in_order(value), key_text, outer)
    if isinstance(value, Mapping):
        return {(key_text or _as_text)(key): as_json_data(value[key], key_text, outer) for key in in_order(value)}
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    attributes = own_attributes(value)
    return str(value) if attributes is None else as_json_data(attributes, key_text, outer)


def to_json(value: Any) -> str:
    return _encode(as_json_data(value))


def to_json_or_text(value: Any) -> str:
    """For a cell or a key that may be anything. Text needs no quotes unless it could be taken for JSON."""
    data = as_json_data(value, to_json_or_text)
    return data if isinstance(data, str) and from_json_or_text(data) is data else _encode(data)


def from_json_or_text(text: str) -> Any:
    try:
        return _decode(text)
    except (ValueError, RecursionError):
        return text


def as_key(value: Any) -> Any:
    """JSON and Arrow give a list or a dict for a tuple whose type is not declared."""
    if type(value) not in (list, dict):
        return value
    return tuple(map(as_key, value.values() if isinstance(value, dict) else value))


def _with_typed_keys(pairs: list[tuple[str, Any]]) -> dict[Any, Any]:
    return {as_key(from_json_or_text(key)): item for key, item in pairs}


_decode = json.JSONDecoder(object_pairs_hook=_with_typed_keys).decode


def _as_text(value: Any) -> str:
    data = as_json_data(value)
    return data if isinstance(data, str) else _encode(data)


def _flat_to_json(value: Any) -> str:
    """A shorter way, where `json` needs no help. An interpreted program may have put NumPy's numbers there."""
    try:
        return _encode_sorted(value)
    except (TypeError, ValueError):
        return to_json(value)


def writer_for(field: Field) -> Callable[[Any], str]:
    """From a value to the text of its cell."""
    is_flat = all(item.is_number or item.kind is str for item in field.items)
    if is_flat and (field.kind is list or (field.kind is dict and field.items[0].kind is not float)):
        return _flat_to_json
    return _as_text if field.kind is str else to_json_or_text if field.kind is object else to_json
