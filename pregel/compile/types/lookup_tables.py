"""A dict in a global or in `self`, which compiled code can read but not change. Its methods are in `stdlib`."""

import enum
from typing import Any, NamedTuple

import numpy as np
from numba import typeof
from numba.core import types
from numba.core.imputils import lower_constant
from numba.extending import typeof_impl

from pregel.compile.types.handles import Items, handle
from pregel.compile.types.structs import StructType, assemble

_LONGEST_TUPLE = 1000  # that Numba takes
_DTYPES = {int: np.int64, float: np.float64, bool: np.bool_}


@handle("a dict in a global or in self")
class LookupTable(Items):
    _keys: Any
    _values: Any
    _order: Any

    def _count(self) -> int:
        return len(self._order)

    def _at(self, index: int) -> Any:
        return self._keys[index]


class TableParts(NamedTuple):
    """Numbers are in arrays, and anything else in tuples."""

    keys: Any
    values: Any
    order: np.ndarray  # of the keys, if they are numbers


def is_lookup_table(kind: types.Type) -> bool:
    return isinstance(kind, StructType) and kind.name.startswith("LookupTable[")


def table_parts(mapping: Any, if_empty: tuple[type, type] = (int, float)) -> TableParts | None:
    """None unless it is a plain dict whose keys are all of one type, and its values too."""
    if type(mapping) is not dict:
        return None
    keys, values = map(_column, (list(mapping), list(mapping.values())), if_empty)
    if keys is None or values is None:
        return None
    order = np.argsort(keys) if isinstance(keys, np.ndarray) else np.arange(len(keys))
    order.flags.writeable = False
    return TableParts(keys, values, order)


def _column(items: list[Any], if_empty: type) -> Any:
    classes = {*map(type, items)} or {if_empty}
    try:
        if len(classes) == 1 and (dtype := _DTYPES.get(*classes)):
            array: np.ndarray = np.array(items, dtype)
            array.flags.writeable = False
            return array
        is_plain = all(isinstance(item, str | tuple | enum.Enum) for item in items)
        return (
            tuple(items)
            if is_plain and len(items) <= _LONGEST_TUPLE and isinstance(typeof(tuple(items)), types.UniTuple)
            else None
        )
    except (OverflowError, ValueError):
        return None


@typeof_impl.register(TableParts)
def _type_of_table(parts: TableParts, context: Any) -> StructType:
    return LookupTable._kind_of(*map(typeof, parts))  # type: ignore[attr-defined]


@lower_constant(StructType)
def _constant_table(context: Any, builder: Any, kind: StructType, parts: TableParts) -> Any:
    values = [context.get_constant_generic(builder, *pair) for pair in zip(kind.parts, parts, strict=True)]
    return assemble(context, builder, kind, values)
