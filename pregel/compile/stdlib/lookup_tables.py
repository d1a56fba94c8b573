"""Reading a dict that is in a global or in `self`."""

import operator
from typing import Any

from numba.core import types

from pregel.compile.stdlib.registry import replaces
from pregel.compile.types.lookup_tables import is_lookup_table


def place_of(table: Any, key: Any) -> Any:
    """Where the key is among the table's, or -1."""


@replaces(
    place_of, table=lambda kind: isinstance(kind.parts[0], types.Array), key=lambda kind: isinstance(kind, types.Number)
)
def _by_bisection(table: Any, key: Any) -> int:
    low, high = 0, len(table)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if table._keys[table._order[middle]] < key else (low, middle)
    return table._order[low] if low < len(table) and table._keys[table._order[low]] == key else -1


@replaces(place_of)
def _by_comparing_all(table: Any, key: Any) -> int:
    for at in range(len(table)):
        if table._keys[at] == key:
            return at
    return -1


@replaces(operator.contains, table=is_lookup_table)
def has_key(table: Any, key: Any) -> bool:
    return place_of(table, key) >= 0


@replaces(operator.getitem, table=is_lookup_table)
def value_of(table: Any, key: Any) -> Any:
    at = place_of(table, key)
    if at < 0:
        raise KeyError(key)
    return table._values[at]


@replaces("get()", table=is_lookup_table)
def value_or(table: Any, key: Any, default: Any = None) -> Any:
    at = place_of(table, key)
    return default if at < 0 else table._values[at]


@replaces("values()", table=is_lookup_table)
def values(table: Any) -> Any:
    return [table._values[at] for at in range(len(table))]


@replaces("items()", table=is_lookup_table)
def entries(table: Any) -> Any:
    return [(table._keys[at], table._values[at]) for at in range(len(table))]


@replaces(dict, "copy()", table=is_lookup_table)
def as_dict(table: Any) -> Any:
    return {table._keys[at]: table._values[at] for at in range(len(table))}


def _is_either(kind: types.Type) -> bool:
    return is_lookup_table(kind) or isinstance(kind, types.DictType)


@replaces(operator.eq, first=is_lookup_table, second=_is_either)
@replaces(operator.eq, first=_is_either, second=is_lookup_table)
def are_equal(first: Any, second: Any) -> bool:
    return dict(first) == dict(second)


@replaces(operator.ne, first=is_lookup_table, second=_is_either)
@replaces(operator.ne, first=_is_either, second=is_lookup_table)
def differ(first: Any, second: Any) -> bool:
    return dict(first) != dict(second)


@replaces("keys()", table=is_lookup_table)
def keys(table: Any) -> Any:
    return as_dict(table).keys()
