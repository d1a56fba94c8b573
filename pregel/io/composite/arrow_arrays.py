"""Columns of Python values and of fixed arrays as Arrow arrays, built one level of nesting at a time."""

import array
import enum
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from pregel.errors import ProgramError
from pregel.graph.ids import strings
from pregel.graph.local import offsets_of
from pregel.io.composite.arrow_types import holds_json
from pregel.io.composite.json_text import writer_for
from pregel.io.composite.ordering import in_order, name_of_member
from pregel.io.composite.walk import flattened
from pregel.program.shapes import Field


def arrow_array(declared: Field, field: pa.Field, column: np.ndarray) -> pa.Array:
    """`field` is what `arrow_field` gave for `declared`."""
    if column.dtype != object:
        return _fixed(field.type, column)
    values = column.tolist()
    if holds_json(field):
        write = writer_for(declared)
        values = [None if value is None else write(value) for value in values]
    try:
        return _built(field.type, values)
    except (TypeError, ValueError, OverflowError, AttributeError, LookupError) as error:
        raise ProgramError(
            f"the column '{field.name}' holds something that does not fit its declared type ({error}). "
            "Mend the program, or declare the field as object."
        ) from None


def texts(values: Sequence[str | None]) -> pa.Array:
    """As large_string. Half of a surrogate pair is not valid UTF-8, so it is written as JSON would escape it."""
    encoded = [b"" if value is None else value.encode("utf-8", "backslashreplace") for value in values]
    buffers = [offsets_of(np.fromiter(map(len, encoded), np.int64)), b"".join(encoded)]
    return pa.Array.from_buffers(pa.large_string(), len(values), [_validity(values), *map(pa.py_buffer, buffers)])


def _validity(values: Sequence[Any]) -> pa.Buffer | None:
    if type(None) not in set(map(type, values)):
        return None
    return pa.py_buffer(np.packbits([value is not None for value in values], bitorder="little"))


def _fixed(kind: pa.DataType, rows: np.ndarray) -> pa.Array:
    if rows.ndim == 1:
        return strings.from_numpy(rows if rows.itemsize <= 8 else rows.astype(np.float64))
    inner = _fixed(kind.value_type, rows.reshape(-1, *rows.shape[2:]))
    return pa.Array.from_buffers(kind, len(rows), [None], children=[inner])


def _built(kind: pa.DataType, values: list[Any]) -> pa.Array:
    if kind == pa.string():
        if any(issubclass(each, enum.Enum) for each in set(map(type, values))):
            values = [name_of_member(value) if isinstance(value, enum.Enum) else value for value in values]
        return texts(values).cast(kind)
    valid = _validity(values)
    if kind in (pa.int64(), pa.float64(), pa.bool_()):
        numbers = values if valid is None else [0 if value is None else value for value in values]
        return pa.Array.from_buffers(kind, len(values), [valid, _numbers(kind, numbers)])
    if pa.types.is_struct(kind):
        members = [_built(each.type, _members(values, at, each.name)) for at, each in enumerate(kind)]
        return pa.Array.from_buffers(kind, len(values), [valid], children=members)
    if pa.types.is_fixed_size_list(kind):
        shape: list[int] = []
        inner = kind
        while pa.types.is_fixed_size_list(inner):
            shape, inner = [*shape, inner.list_size], inner.value_type
        blank = np.zeros(shape, inner.to_pandas_dtype())
        rows = np.array([blank if value is None else value for value in values], blank.dtype).reshape(-1, *shape)
        return pa.Array.from_buffers(kind, len(values), [valid], children=[_fixed(kind, rows).values])
    if pa.types.is_map(kind):
        keys = [[] if value is None else in_order(value) for value in values]
        items = [value[key] for value, own in zip(values, keys, strict=True) for key in own]
        children = [_built(kind.key_type, flattened(keys)), _built(kind.item_type, items)]
        pairs = pa.StructArray.from_arrays(children, fields=[kind.key_field, kind.item_field])
        return pa.Array.from_buffers(kind, len(values), [valid, _offsets(keys)], children=[pairs])
    if pa.types.is_list(kind):
        lists = [
            () if each is None else in_order(each) if isinstance(each, set | frozenset) else each for each in values
        ]
        children = [_built(kind.value_type, flattened(lists))]
        return pa.Array.from_buffers(kind, len(values), [valid, _offsets(lists)], children=children)
    return pa.array(values, kind)


def _numbers(kind: pa.DataType, numbers: list[Any]) -> pa.Buffer:
    if kind == pa.bool_():
        return pa.py_buffer(np.packbits(np.array(numbers, bool), bitorder="little"))
    # Unlike NumPy, this neither rounds a float to an integer nor parses text.
    return pa.py_buffer(np.array(array.array("q" if kind == pa.int64() else "d", numbers)))


def _members(records: list[Any], at: int, name: str) -> list[Any]:
    return [
        None if each is None else each[at] if isinstance(each, tuple | list) else getattr(each, name)
        for each in records
    ]


def _offsets(lists: list[Any]) -> pa.Buffer:
    offsets = offsets_of(np.fromiter(map(len, lists), np.int64))
    if offsets[-1] >= 2**31:
        raise OverflowError("an Arrow list has room for 2**31 items")
    return pa.py_buffer(offsets.astype(np.int32))
