"""The Arrow type of a field. Where the field says only `object`, the values of all the ranks decide."""

import datetime
import enum
import numbers
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from pregel.comm import Communicator
from pregel.io.composite.walk import flattened, holds_objects, member_names
from pregel.program.shapes import Field

HOLDS_JSON = {b"pregel": b"json"}  # the metadata of a column of text that stands for other values
_MAX_DEPTH = 8
_SCALARS = {bool: pa.bool_(), int: pa.int64(), float: pa.float64(), str: pa.string()}
_BY_NAME = {kind.__name__: arrow for kind, arrow in _SCALARS.items()} | {
    "bytes": pa.binary(),
    "date": pa.date32(),
    "time": pa.timestamp("us"),
    "instant": pa.timestamp("us", "UTC"),
}
_NAMES: list[tuple[Any, str]] = [
    (enum.Enum | str, "str"),
    (bool | np.bool_, "bool"),
    (np.timedelta64, "other"),
    (numbers.Integral, "int"),
    (float | np.floating, "float"),
    (bytes, "bytes"),
    (datetime.datetime, "time"),
    (datetime.date, "date"),
    (Mapping, "map"),
    (list | tuple | set | frozenset | deque | np.ndarray, "list"),
]


def holds_json(field: pa.Field) -> bool:
    return HOLDS_JSON.items() <= (field.metadata or {}).items()


class _NoType(Exception):
    """No one Arrow type has room for all the values."""


def arrow_field(comm: Communicator, name: str, field: Field, column: np.ndarray) -> pa.Field:
    """Collective where the field holds objects. Values that have no type in common become JSON."""
    try:
        return pa.field(name, _declared(comm, field, column.tolist() if holds_objects(field) else []))
    except _NoType:
        return pa.field(name, pa.string(), metadata=HOLDS_JSON)


def _declared(comm: Communicator, field: Field, values: Sequence[Any]) -> pa.DataType:
    given = [value for value in values if value is not None]
    if field.kind is object:
        return _inferred(comm, given, 0)
    if field.kind is np.ndarray:
        kind = pa.from_numpy_dtype(field.dtype if field.dtype.itemsize <= 8 else np.float64)
        for extent in reversed(field.shape):
            kind = pa.list_(kind, extent)
        return kind
    if not field.items:
        return _SCALARS[field.kind]
    if field.kind is dict:
        keys, items = flattened(given), flattened(value.values() for value in given)
        return _map(comm, keys, _declared(comm, field.items[0], keys), _declared(comm, field.items[1], items))
    if not field.has_members:
        return pa.list_(_declared(comm, field.items[0], flattened(given)))
    return pa.struct(
        (item.name or f"_{at}", _declared(comm, item, [value[at] for value in given]))
        for at, item in enumerate(field.items)
    )


def _inferred(comm: Communicator, values: Sequence[Any], depth: int) -> pa.DataType:
    given = [value for value in values if value is not None]
    names = set(flattened(comm.allgather(list(_names_of(given)), "the types in a column")))
    if not names:
        return pa.null()
    if names <= {"int", "wide"}:
        return pa.int64()
    name = "float" if names == {"int", "float"} else names.pop() if len(names) == 1 else "other"
    if name in _BY_NAME:
        return _BY_NAME[name]
    if name == "other" or depth == _MAX_DEPTH:
        raise _NoType
    if name == "list":
        return pa.list_(_inferred(comm, flattened(given), depth + 1))
    if name == "map":
        keys, items = flattened(given), flattened(value.values() for value in given)
        return _map(comm, keys, _inferred(comm, keys, depth + 1), _inferred(comm, items, depth + 1))
    members = name.split()[1:]
    return pa.struct((each, _inferred(comm, [getattr(value, each) for value in given], depth + 1)) for each in members)


def _names_of(values: list[Any]) -> set[str]:
    """A name for each kind of value. A "wide" integer fits int64, but not a float."""
    names = set()
    for kind, example in dict(zip(map(type, values), values, strict=True)).items():
        name = next((name for classes, name in _NAMES if issubclass(kind, classes)), "other")
        alike: Any = (value for value in values if type(value) is kind)
        if members := member_names(example):
            name = " ".join(["struct", *members])
        elif name == "int":
            largest = max(~int(value) if value < 0 else int(value) for value in alike)
            name = "int" if largest < 2**53 else "wide" if largest < 2**63 else "other"
        elif name == "time":
            names |= {"time" if value.utcoffset() is None else "instant" for value in alike}
            continue
        elif isinstance(example, np.ndarray) and not all(value.ndim for value in alike):
            name = "other"
        names.add(name)
    return names


def _map(comm: Communicator, keys: list[Any], key_type: pa.DataType, item_type: pa.DataType) -> pa.DataType:
    if comm.any(any(key is None for key in keys)):
        raise _NoType
    return pa.map_(pa.string() if key_type == pa.null() else key_type, item_type)
