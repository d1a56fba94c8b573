"""Operations of sets whose other operand is a view of a dict, a list or a set of another type."""

import operator
from collections.abc import Callable
from typing import Any

from numba.core import types

from pregel.compile.stdlib.registry import is_a, makes_replacement, replaces

_is_set = is_a(types.Set)
_is_set_like = is_a(types.Set, types.DictKeysIterableType, types.DictItemsIterableType)


def _may_be_constant_set(kind: types.Type) -> bool:
    """A set of numbers in a global or in `self` is stored as such an array."""
    return isinstance(kind, types.Array) and kind.ndim == 1 and not kind.mutable


def searchable(items: Any) -> Any:
    """The items, in a form in which `in` is quick."""


replaces(searchable, items=is_a(types.Set, types.DictType, types.DictKeysIterableType))(lambda items: items)
replaces(searchable)(lambda items: set(items))


def union(first: Any, second: Any) -> Any:
    both = set()
    for item in first:
        both.add(item)
    for other in second:
        both.add(other)
    return both


def keys_of_either(first: Any, second: Any) -> Any:
    """`first | second` for the keys of two dicts, where the result is only looped over."""


def _listed_keys(first: Any, second: Any) -> Any:
    both = [key for key in first]
    for key in second:
        if key not in first:
            both.append(key)
    return both


@makes_replacement(keys_of_either, first=is_a(types.DictKeysIterableType), second=is_a(types.DictKeysIterableType))
def _keys_of_either(first: Any, second: Any) -> Any:
    return _listed_keys if first.yield_type == second.yield_type else None


replaces(keys_of_either)(lambda first, second: first | second)


def intersection(first: Any, second: Any) -> Any:
    others = searchable(second)
    return set([item for item in first if item in others])


def difference(first: Any, second: Any) -> Any:
    others = searchable(second)
    return set([item for item in first if item not in others])


def symmetric_difference(first: Any, second: Any) -> Any:
    ours, theirs = searchable(first), searchable(second)
    return union(difference(ours, theirs), difference(theirs, ours))


def is_subset(first: Any, second: Any) -> bool:
    others = searchable(second)
    for item in first:  # noqa: SIM110
        if item not in others:
            return False
    return True


def is_disjoint(first: Any, second: Any) -> bool:
    ours = searchable(first)
    for item in second:  # noqa: SIM110
        if item in ours:
            return False
    return True


@replaces(
    "update()", first=_is_set, second=lambda kind: isinstance(kind, types.IterableType) and not hasattr(kind, "dtype")
)
def add_each(first: Any, second: Any) -> None:
    """Numba's own `update` takes only lists, sets, arrays and tuples."""
    for item in second:
        first.add(item)


def add_all(first: Any, second: Any) -> Any:
    first.update(second)
    return first


def remove_all(first: Any, second: Any) -> Any:
    for item in intersection(first, second):
        first.remove(item)
    return first


def keep_only(first: Any, second: Any) -> Any:
    for item in difference(first, second):
        first.remove(item)
    return first


def _where_numba_cannot(operation: Any, function: Callable[..., Any], is_in_place: bool = False) -> None:
    """Numba has these only for two sets of one type. A view takes any iterable in `|`, `&`, `-` and `^`."""
    takes_any = isinstance(operation, str)

    def choose(first: types.Type, second: types.Type) -> Any:
        is_view = not _is_set(first) and operation in (operator.or_, operator.and_, operator.sub, operator.xor)
        is_allowed = _is_set_like(second) or (isinstance(second, types.IterableType) and (takes_any or is_view))
        is_numbas = _is_set(first) and _is_set(second) and first.dtype == second.dtype
        return function if is_allowed and not is_numbas else None

    makes_replacement(operation, first=_is_set if is_in_place else _is_set_like)(choose)
    if operation not in (operator.eq, operator.ne):  # with a true array, these two would go element by element
        replaces(operation, first=_is_set if is_in_place else _is_set_like, second=_may_be_constant_set)(function)
        if not is_in_place:
            replaces(operation, first=_may_be_constant_set, second=_is_set_like)(function)


def _without_result(function: Callable[..., Any]) -> Callable[..., None]:
    def update(first: Any, second: Any) -> None:
        function(first, second)

    return update


_OPERATIONS: dict[Any, Any] = {
    union: (operator.or_, "union()"),
    intersection: (operator.and_, "intersection()"),
    difference: (operator.sub, "difference()"),
    symmetric_difference: (operator.xor, "symmetric_difference()"),
    is_disjoint: ("isdisjoint()",),
    is_subset: (operator.le, "issubset()"),
    lambda first, second: is_subset(second, first): (operator.ge, "issuperset()"),
    lambda first, second: len(first) < len(second) and is_subset(first, second): (operator.lt,),
    lambda first, second: len(first) > len(second) and is_subset(second, first): (operator.gt,),
    lambda first, second: len(first) == len(second) and is_subset(first, second): (operator.eq,),
    lambda first, second: len(first) != len(second) or not is_subset(first, second): (operator.ne,),
}
_UPDATES = {
    operator.ior: add_all,
    operator.isub: remove_all,
    operator.iand: keep_only,
    "difference_update()": _without_result(remove_all),
    "intersection_update()": _without_result(keep_only),
}
for _function, _operations in _OPERATIONS.items():
    for _operation in _operations:
        _where_numba_cannot(_operation, _function)
for _operation, _function in _UPDATES.items():
    _where_numba_cannot(_operation, _function, is_in_place=True)
