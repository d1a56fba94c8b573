"""Finds the values that a statement puts into a list, set or dict, or looks for in one."""

import heapq
import operator
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from numba.core import ir, types
from numba.core.registry import cpu_target

from pregel.compile.scalars.flow import callee
from pregel.compile.scalars.rules import COMPARISONS
from pregel.compile.types.number_classes import item_type, present_type

_HEAP_FUNCTIONS = (heapq.heappush, heapq.heappushpop, heapq.heapreplace)
_STORING_METHODS = ("append", "insert", "add")
_SEARCHING_METHODS = ("count", "index", "remove", "discard")
_MERGING_METHODS = ("extend", "update")


class Item(NamedTuple):
    variable: Any
    held_as: types.Type  # Numba converts it to this type, whatever is lost
    is_stored: bool


def items_of(statement: Any, type_of: Callable[[str], Any]) -> list[Item]:
    """The values that a statement stores or looks up. `type_of` gives None where a type is not known yet."""
    if isinstance(statement, ir.SetItem | ir.StaticSetItem):
        index = statement.index if isinstance(statement, ir.SetItem) else statement.index_var
        return list(_entry(type_of(statement.target.name), index, statement.value))
    if isinstance(statement, ir.DelItem):
        return list(_key(type_of(statement.target.name), statement.index, is_stored=False))
    if not (isinstance(statement, ir.Assign) and isinstance(expression := statement.value, ir.Expr)):
        return []
    if expression.op in ("build_list", "build_set", "build_map"):
        entries = expression.items if expression.op == "build_map" else [(None, item) for item in expression.items]
        return [item for entry in entries for item in _entry(type_of(statement.target.name), *entry)]
    if expression.op in ("getitem", "static_getitem"):
        index = expression.index if expression.op == "getitem" else expression.index_var
        return list(_key(type_of(expression.value.name), index, is_stored=False))
    if expression.op in ("binop", "inplace_binop") and expression.fn in (operator.add, operator.iadd):
        kind = type_of(statement.target.name)
        return [Item(part, kind, True) for part in (expression.lhs, expression.rhs) if isinstance(kind, types.List)]
    if expression.op == "binop" and expression.fn in COMPARISONS:
        return list(_items_compared([expression.lhs, expression.rhs], type_of))
    if expression.op == "call" and expression.args:
        return list(_items_of_call(type_of(expression.func.name), expression.args, type_of))
    return []


def _items_compared(operands: list[Any], type_of: Callable[[str], Any]) -> Iterator[Item]:
    kinds = [type_of(operand.name) for operand in operands]
    if all(isinstance(kind, types.List) for kind in kinds) and (common := _unified(kind.dtype for kind in kinds)):
        yield from (Item(operand, types.List(common), False) for operand in operands)


def _unified(kinds: Iterable[types.Type]) -> types.Type | None:
    return cpu_target.typing_context.unify_types(*kinds)


def _items_of_call(function: Any, arguments: list[Any], type_of: Callable[[str], Any]) -> Iterator[Item]:
    name, container = callee(function), getattr(function, "this", None)
    if name in _HEAP_FUNCTIONS:
        yield from _entry(type_of(arguments[0].name), None, arguments[-1])
    elif name in (min, max) and len(arguments) == 1 and isinstance(parts := type_of(arguments[0].name), types.Tuple):
        if common := _unified(parts):
            yield Item(arguments[0], types.UniTuple(common, len(parts)), False)
    elif isinstance(container, types.DictType | types.List | types.Set) and name in _MERGING_METHODS:
        yield Item(arguments[0], container, True)
    elif isinstance(container, types.DictType):
        if name == "setdefault" and len(arguments) == 2:
            yield from _entry(container, *arguments)
        elif name in ("get", "pop"):
            yield from _key(container, arguments[0], is_stored=False)
    elif isinstance(container, types.List | types.Set):
        if name in _STORING_METHODS:
            yield Item(arguments[-1], container.dtype, True)
        elif name in _SEARCHING_METHODS:
            yield Item(arguments[0], container.dtype, False)


def _entry(container: Any, key: Any, value: Any) -> Iterator[Item]:
    container = present_type(container)
    yield from _key(container, key, is_stored=True)
    if isinstance(container, types.DictType):
        yield Item(value, container.value_type, True)
    elif isinstance(container, types.List | types.Set):
        yield Item(value, item_type(container), True)


def _key(container: Any, key: Any, is_stored: bool) -> Iterator[Item]:
    if isinstance(container := present_type(container), types.DictType) and key is not None:
        yield Item(key, container.key_type, is_stored)
