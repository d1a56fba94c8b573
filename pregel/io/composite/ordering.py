"""A total order of values of any kind, which is the same in every process."""

import enum
import math
import numbers
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from pregel.comm.objects.parts import attributes_of
from pregel.program.shapes import Field

_NUMBER, _NAN, _TEXT, _SEQUENCE, _OTHER, _NONE = range(6)
_MAX_DEPTH = 20  # an object may contain itself


def sort_key(value: Any, depth: int = 0) -> tuple[Any, ...]:
    """Numbers, text and sequences are in their usual order, and a set or a dict counts as its sorted items."""
    if isinstance(value, np.ndarray | np.number | np.bool_):
        value = value.tolist()
    if value is None or depth > _MAX_DEPTH:
        return (_NONE,)
    if isinstance(value, enum.Enum):
        return _TEXT, name_of_member(value)
    if isinstance(value, str):
        return _TEXT, str.__str__(value)
    if isinstance(value, float):  # equal numbers that are written differently must not tie
        return (_NAN,) if math.isnan(value) else (_NUMBER, value, math.copysign(2, value))
    if isinstance(value, numbers.Real):
        return _NUMBER, value, isinstance(value, bool)
    if isinstance(value, list | tuple | deque):
        return _SEQUENCE, tuple(sort_key(item, depth + 1) for item in value), type(value).__name__
    if isinstance(value, set | frozenset | Mapping):
        items = value.items() if isinstance(value, Mapping) else value
        return _SEQUENCE, tuple(sorted(sort_key(item, depth + 1) for item in items)), type(value).__name__
    attributes = own_attributes(value)
    contents = str(value) if attributes is None else list(attributes.values())
    return _OTHER, type(value).__name__, sort_key(contents, depth + 1)


def key_for(field: Field) -> Callable[[Any], Any]:
    """A key that orders this field's values as `sort_key` does, and is much faster for text and lists of ids."""
    if field.kind is str:
        return str
    is_flat = all(item.kind in (int, bool, str) and not item.optional for item in field.items)
    return tuple if is_flat and field.kind in (list, tuple) else sort_key


def in_order(items: Iterable[Any]) -> list[Any]:
    """A set's items or a dict's keys, sorted."""
    listed = list(items)
    return sorted(listed, key=None if set(map(type, listed)) in ({int}, {str}) else sort_key)


def name_of_member(member: enum.Enum) -> str:
    """A Flag with no bit set has no name."""
    return member.name or str(member.value)


def own_attributes(value: Any) -> dict[str, Any] | None:
    """What a dataclass holds, or an object whose text would only be its address. None for any other."""
    kind: Any = type(value)
    has_no_text = kind.__repr__ is object.__repr__ and kind.__str__ is object.__str__
    return attributes_of(value) if has_no_text or hasattr(kind, "__dataclass_fields__") else None
