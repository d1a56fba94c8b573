"""From what a table of vertices holds, be it Python values, Arrow's or JSON's, to the values of a field."""

import contextlib
import copy
import json
import numbers
import reprlib
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from pregel.errors import printable
from pregel.io.composite.json_text import as_key, from_json_or_text
from pregel.io.text.records import is_integer
from pregel.program.ids import id_text
from pregel.program.shapes import Field

Parser = Callable[[Any], Any]
_COLLECTIONS = (list, tuple, set, frozenset, deque, range, np.ndarray)
NO_VERTEX = -1  # for a null inside a container, which is how a result shows a negative id among text ids


class Misfit(Exception):
    """The text is a clause that says how a value does not fit."""


def misfit(value: Any, expected: str) -> Misfit:
    return Misfit(f"{printable(reprlib.repr(value))} is not {expected}")


def cell_parser(field: Field, has_text_ids: bool) -> Parser:
    """It returns a new value, with ids as the user's own, or raises Misfit. Text for a container is JSON."""
    parse = _parser(field, has_text_ids)
    if not (field.items or field.kind is np.ndarray):
        return parse
    return lambda cell: parse(_from_json(cell) if isinstance(cell, str) else cell)


def _from_json(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise misfit(text, 'JSON, such as [1,2] or {"a":1}') from None


def _parser(field: Field, has_text_ids: bool) -> Parser:
    parse = _required_parser(field, has_text_ids)
    if field.optional or (field.is_id and has_text_ids):
        absent = None if field.optional else NO_VERTEX
        return lambda value: absent if value is None else parse(value)
    return parse


def _required_parser(field: Field, has_text_ids: bool) -> Parser:
    if field.is_id:
        return _text_id if has_text_ids else _integer_id
    if field.is_enum:
        return lambda value: _member(field.kind, value)
    if field.kind is np.ndarray:
        return lambda value: fixed_array(value, field.dtype, field.shape)
    if not field.items:
        return _SCALARS[field.kind]
    parsers = [_parser(item, has_text_ids) for item in field.items]
    if field.kind is dict:
        return _dict_parser(field.items[0], parsers[0], parsers[1], has_text_ids)
    if field.has_members:
        return lambda value: _tuple(field, parsers, value)

    def parse(value: Any) -> Any:
        items = [*map(parsers[0], _items(value, "a list"))]
        return items if field.kind is list else field.kind(items if field.variadic else map(as_key, items))

    return parse


def _items(value: Any, expected: str) -> Iterable[Any]:
    if isinstance(value, np.ndarray) and value.ndim:
        return value.tolist()
    if isinstance(value, np.ndarray) or not isinstance(value, _COLLECTIONS):
        raise misfit(value, expected)
    return value


def _dict_parser(key: Field, parse_key: Parser, parse_item: Parser, has_text_ids: bool) -> Parser:
    is_text = key.kind in (str, object) or key.is_enum or (key.is_id and has_text_ids)

    def key_from(name: Any) -> Any:
        return as_key(parse_key(from_json_or_text(name) if isinstance(name, str) and not is_text else name))

    def parse(value: Any) -> Any:
        pairs = value.items() if isinstance(value, Mapping) else map(_pair, _items(value, "a dict"))
        return {key_from(name): parse_item(item) for name, item in pairs}

    return parse


def _pair(entry: Any) -> Any:
    """pandas makes a list of pairs of an Arrow map, and some writers a list of structs."""
    if isinstance(entry, Mapping) and entry.keys() == {"key", "value"}:
        return entry["key"], entry["value"]
    if isinstance(entry, tuple | list) and len(entry) == 2:
        return entry
    raise misfit(entry, "a key and its value")


def _tuple(field: Field, parsers: list[Parser], value: Any) -> Any:
    names = field.record._fields if field.record else None
    expected = f"a {field.record.__name__} of {', '.join(names)}" if names else f"a tuple of {len(parsers)}"
    if isinstance(value, Mapping) and names and value.keys() != set(names):
        raise misfit(value, expected)
    members = [*map(value.get, names or value)] if isinstance(value, Mapping) else list(_items(value, expected))
    if len(members) != len(parsers) or isinstance(value, set | frozenset):
        raise misfit(value, expected)
    parsed = [parse(member) for parse, member in zip(parsers, members, strict=True)]
    return field.record._make(parsed) if names else tuple(parsed)


def _member(kind: Any, value: Any) -> Any:
    if isinstance(value, kind):
        return value
    if isinstance(value, str) and value in kind.__members__:
        return kind[value]
    for member in kind:  # pandas keeps only the value of an IntEnum or a StrEnum
        if isinstance(value, int | str) and member == value:
            return member
    raise misfit(value, f"the name of a member of {kind.__name__} ({', '.join(kind.__members__):.200})")


def fixed_array(value: Any, dtype: np.dtype, shape: tuple[int, ...]) -> np.ndarray:
    """A copy, in which no integer has changed and no finite float has become infinite."""
    if isinstance(value, np.ndarray) and value.dtype == object:  # pandas makes an array of arrays of nested lists
        value = _as_lists(value)
    try:
        given = np.asarray(value)
    except ValueError:
        raise misfit(value, f"an array of shape {shape}") from None
    if given.shape != shape:
        raise Misfit(f"{printable(reprlib.repr(value))} has the shape {given.shape}, and not {shape}")
    # NumPy makes floats of a list that has both small integers and those that only uint64 holds.
    are_floats = given.dtype.kind == "f" and (dtype.kind == "f" or isinstance(value, np.ndarray))
    if not (are_floats or given.dtype.kind in "biu"):
        items = np.array(value, object).ravel().tolist()
        parse = _float if dtype.kind == "f" else _whole
        parsed = [np.nan if item is None and dtype.kind == "f" else parse(item) for item in items]
        if dtype.kind != "f" and (beyond := [item for item in parsed if not _in_range(item, dtype)]):
            raise Misfit(f"{beyond[0]} does not fit {dtype}")
        given = np.array(parsed, float if dtype.kind == "f" else dtype).reshape(shape)
    with np.errstate(all="ignore"):
        converted = given.astype(dtype)
        changed = np.isinf(converted) & np.isfinite(given) if dtype.kind == "f" else converted != given
    if changed.any():
        raise Misfit(f"{given[changed][0]} does not fit {dtype}")
    return converted


def _as_lists(value: Any) -> Any:
    return [*map(_as_lists, value)] if isinstance(value, np.ndarray) and value.ndim and value.dtype == object else value


def _in_range(number: float, dtype: np.dtype) -> bool:
    return number in (0, 1) if dtype.kind == "b" else np.iinfo(dtype).min <= number <= np.iinfo(dtype).max


def _whole(value: Any) -> int:
    is_whole_float = isinstance(value, float | np.floating) and float(value).is_integer()
    if is_whole_float or isinstance(value, numbers.Integral | np.bool_):
        return int(value)
    raise misfit(value, "an integer")


def _int(value: Any) -> int:
    number = value if type(value) is int else _whole(value)
    if not -(2**63) <= number < 2**63:
        raise misfit(value, "an integer of at most 64 bits")
    return number


def _float(value: Any) -> float:
    if type(value) is float:
        return value
    with contextlib.suppress(OverflowError, TypeError):
        if isinstance(value, numbers.Number | np.bool_):
            return float(value)  # type: ignore[arg-type]
    raise misfit(value, "a number")


def _bool(value: Any) -> bool:
    if isinstance(value, numbers.Real | np.bool_) and value in (0, 1):
        return bool(value)
    raise misfit(value, "true or false")


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise misfit(value, "text")
    return str.__str__(value)


def _object(value: Any) -> Any:
    """A copy where one can be made, so that the program does not change the caller's table."""
    try:
        return copy.deepcopy(value)
    except (TypeError, copy.Error, RecursionError):
        return value


def _integer_id(value: Any) -> int:
    try:
        return int(value) if isinstance(value, str) and is_integer(value) else _int(value)
    except Misfit:
        raise misfit(value, "a vertex") from None


def _text_id(value: Any) -> str:
    return id_text(int(value) if isinstance(value, float) and value.is_integer() else value)


_SCALARS: dict[type, Parser] = {int: _int, float: _float, bool: _bool, str: _text, object: _object}
