"""Python values that compiled code reads from a table at run time, so that changing them needs no new code."""

import enum
import struct
import typing
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import typeof
from numba.core import cgutils, types
from numba.np.numpy_support import from_dtype

from pregel.compile.lowlevel.conversions import NUMBA_TYPES
from pregel.compile.lowlevel.pointers import WORD, array_over
from pregel.compile.types.lookup_tables import table_parts
from pregel.compile.types.number_classes import (
    STORAGE,
    Classes,
    classes_of_value,
    fitted,
    flattened,
    is_array,
    present_type,
    python_class,
    rounds_an_integer,
)
from pregel.compile.types.structs import Member, StructType, assemble
from pregel.program.annotations import element_of, split_optional
from pregel.program.ids import VertexId

_Words = Callable[[], Any]  # emits a load of the next word


def table_reader(builder: Any, frame: Any, table_field: int, start: int) -> _Words:
    """Reads on from `start` in the table whose address is in a frame's field."""
    cell = builder.gep(builder.extract_value(frame, 0), [WORD(table_field)])
    table, positions = builder.inttoptr(builder.load(cell), WORD.as_pointer()), iter(range(start, 2**31))
    # Reading it is safe anywhere, so sums on a program's attributes move out of the loop even from under an `if`.
    table.set_metadata("dereferenceable", builder.module.add_metadata([WORD(2**31)]))

    def next_word() -> Any:
        word = builder.load(builder.gep(table, [WORD(next(positions))], inbounds=True), align=1)
        word.set_metadata("invariant.load", builder.module.add_metadata([]))  # only Python writes it, between calls
        return word

    return next_word


def make_optional(context: Any, builder: Any, kind: types.Type, item: Any, present: Any) -> Any:
    optional = context.make_helper(builder, types.Optional(kind))
    optional.data, optional.valid = item, present
    return optional._getvalue()


class Value(Member):
    def __init__(self, kind: types.Type, table_field: int, start: int, classes: Classes) -> None:
        self._kind, self._table_field, self._start, self.classes = kind, table_field, start, classes

    def type(self, typing: Any, owner: StructType) -> types.Type:
        return self._kind

    def load(self, context: Any, builder: Any, owner: StructType, value: Any) -> Any:
        return _decode(context, builder, self._kind, table_reader(builder, value, self._table_field, self._start))


def _decode(context: Any, builder: Any, kind: types.Type, next_word: _Words) -> Any:
    if isinstance(kind, types.Optional):
        present = cgutils.is_not_null(builder, next_word())
        return make_optional(context, builder, kind.type, _decode(context, builder, kind.type, next_word), present)
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, [_decode(context, builder, part, next_word) for part in kind])
    if isinstance(kind, types.Array):
        data = builder.inttoptr(next_word(), cgutils.voidptr_t)
        return array_over(context, builder, kind, data, [next_word() for _ in range(kind.ndim)])
    if isinstance(kind, StructType):
        return assemble(context, builder, kind, [_decode(context, builder, part, next_word) for part in kind.parts])
    if is_text(kind):
        text = cgutils.create_struct_proxy(types.unicode_type)(context, builder)
        text.data, text.length, text.hash = builder.inttoptr(next_word(), cgutils.voidptr_t), next_word(), WORD(-1)
        text.kind, text.is_ascii = (builder.trunc(next_word(), text.kind.type) for _ in range(2))
        return text._getvalue()
    word = next_word()
    if isinstance(kind, types.Float):
        return context.cast(builder, builder.bitcast(word, context.get_value_type(types.float64)), types.float64, kind)
    return word if isinstance(kind, types.EnumMember) else context.cast(builder, word, types.int64, kind)


def is_text(kind: types.Type) -> bool:
    """Whether it is text, or an enum whose values are."""
    return types.unicode_type in (kind, isinstance(kind, types.EnumMember) and kind.dtype)


def has_text(kind: types.Type) -> bool:
    kind = present_type(kind)
    return any(map(has_text, kind)) if isinstance(kind, types.BaseTuple) else is_text(kind)


def type_of_value(value: Any, annotation: Any = None) -> types.Type | None:
    """The compiled type of a number, text, an array, a list, set or dict of numbers, or a tuple of these, or None."""
    annotation, optional = split_optional(annotation)
    wanted = NUMBA_TYPES.get(annotation) if isinstance(annotation, type) else None
    if value is None and annotation is str:
        return types.Optional(types.unicode_type)
    if value is None:
        return types.Optional(type_of_value([], annotation) if element_of(annotation) else wanted or types.int64)
    kind = None
    classes = {type(member.value) for member in type(value)} if isinstance(value, enum.Enum) else None
    if type(value) is str or classes in ({int}, {str}):
        kind = typeof(value)
    elif isinstance(value, dict):
        parts = table_parts(value, _declared_entry(annotation))
        kind = typeof(parts) if parts and all(isinstance(part, np.ndarray) for part in parts) else None
    elif isinstance(value, np.generic):
        kind = next((STORAGE[cls] for cls in flattened(classes_of_value(value))), None)
    elif isinstance(value, bool | float):
        kind = typeof(value)
    elif isinstance(value, int) and -(2**63) <= value < 2**63:
        kind = types.float64 if annotation is float else types.int64
    elif isinstance(value, tuple) and element_of(annotation) is None:
        kinds = [type_of_value(part) for part in value]
        kind = None if None in kinds else types.BaseTuple.from_types(kinds, type(value))
    elif isinstance(value, np.ndarray | list | tuple | set | frozenset):
        array = _as_array(value, element_of(annotation))
        kind = None if array is None else types.Array(from_dtype(array.dtype), array.ndim, "C", readonly=True)
    return types.Optional(kind) if optional and kind is not None else kind


def _declared_entry(annotation: Any) -> Any:
    """The classes of the keys and values of a dict that is still empty."""
    declared = [int if each is VertexId else each for each in typing.get_args(annotation)]
    return declared if len(declared) == 2 and all(each in NUMBA_TYPES for each in declared) else (int, float)


def classes_read(kind: types.Type, value: Any) -> Classes:
    """Those of a value that is read as `kind`. None and an empty list count as Python's own numbers."""
    if isinstance(value, dict):
        return fitted(kind, None, python_class, python_class)
    is_list = is_array(kind) and not isinstance(value, np.ndarray)
    classes = classes_of_value(list(value) if is_list and value is not None else value)
    if is_list:
        return classes or python_class(present_type(kind).dtype)
    is_widened = isinstance(value, int) and present_type(kind) == types.float64
    return fitted(kind, None if value is None or is_widened else classes, python_class, python_class)


def _as_array(value: Any, element: Any) -> np.ndarray | None:
    try:
        items = sorted(value) if isinstance(value, set | frozenset) else value
        array = np.asarray(items)
    except (TypeError, ValueError):
        return None
    if not isinstance(value, np.ndarray) and rounds_an_integer(items, array):
        return None
    if not isinstance(value, np.ndarray) and (element is float or array.size == 0):
        array = array.astype(np.float64 if element is float else np.int64)
    return array if array.dtype.kind in "biuf" and array.dtype != np.float16 else None


def encode(kind: types.Type, value: Any, words: list[int], arrays: list[np.ndarray]) -> None:
    """Append the words that `Value` reads. They may point into `arrays`, which must be kept."""
    if isinstance(kind, types.Optional):
        words.append(value is not None)
        encode(kind.type, _blank(kind.type) if value is None else value, words, arrays)
    elif isinstance(kind, types.BaseTuple):
        for part_type, part in zip(kind, value, strict=True):
            encode(part_type, part, words, arrays)
    elif isinstance(kind, types.Array):
        arrays.append(np.ascontiguousarray(_as_array(value, None), str(kind.dtype)))
        words += [arrays[-1].ctypes.data, *arrays[-1].shape[: kind.ndim]]
    elif isinstance(kind, StructType):
        for part_type, part in zip(kind.parts, table_parts(value) or (), strict=True):
            encode(part_type, part, words, arrays)
    elif is_text(kind):
        text = value.value if isinstance(value, enum.Enum) else value
        greatest = max(map(ord, text), default=0)
        width = 1 if greatest < 2**8 else 2 if greatest < 2**16 else 4  # as in CPython, and so in Numba
        arrays.append(np.array([*map(ord, text), 0], f"u{width}"))
        words += [arrays[-1].ctypes.data, len(text), width, greatest < 2**7]
    elif isinstance(kind, types.Float):
        words += struct.unpack("q", struct.pack("d", value))
    else:
        number = int(value.value if isinstance(value, enum.Enum) else value)
        words.append(number - 2**64 if number >= 2**63 else number)


def _blank(kind: types.Type) -> Any:
    return [] if isinstance(kind, types.Array) else "" if is_text(kind) else {} if isinstance(kind, StructType) else 0
