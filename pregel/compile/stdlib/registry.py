"""The table of replacements, and the conditions on operands' types by which one is chosen.

An operation is a function, an operator from `operator`, a method as "name()", or an attribute as "name".
"""

import functools
import inspect
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from numba.core import types

from pregel.compile.types.number_classes import number_type, present_type
from pregel.compile.types.structs import is_sequence

Function = TypeVar("Function", bound=Callable[..., Any])
Condition = Callable[[Any], Any]


class Replacement(NamedTuple):
    function: Callable[..., Any]
    gives_iterator: bool  # a function cannot return an iterator, so its caller takes one over the result


class _Entry(NamedTuple):
    replacement: Replacement
    conditions: Mapping[str, Condition]
    is_maker: bool


_entries: dict[Any, list[_Entry]] = defaultdict(list)
ALIASES: dict[Any, Any] = {}  # functions that compiled code takes for others


def replaces(*operations: Any, gives_iterator: bool = False, **conditions: Condition) -> Callable[[Function], Function]:
    """Compile the function in place of these operations, where its parameters' types meet the conditions."""
    return functools.partial(_register, operations, gives_iterator, conditions, False)


def makes_replacement(*operations: Any, **conditions: Condition) -> Callable[[Function], Function]:
    """The function is called with the operands' types, and returns the function to compile, or None."""
    return functools.partial(_register, operations, False, conditions, True)


def _register(operations: Any, gives_iterator: bool, conditions: Any, is_maker: bool, function: Any) -> Any:
    chosen = functools.cache(function) if is_maker else function
    for operation in operations:
        _entries[operation].append(_Entry(Replacement(chosen, gives_iterator), conditions, is_maker))
    return function


def is_replaced(operation: Any) -> bool:
    return (
        (callable(operation) or isinstance(operation, str))
        and isinstance(operation, Hashable)
        and operation in _entries
    )


def replacement_for(
    operation: Any, operands: Sequence[types.Type], keywords: Mapping[str, types.Type]
) -> Replacement | None:
    """The first that was registered for the operation and takes these operands."""
    operands = [*map(present_type, operands)]
    keywords = {name: present_type(kind) for name, kind in keywords.items()}
    for replacement, conditions, is_maker in _entries.get(operation, ()):
        try:
            given = inspect.signature(replacement.function).bind(*operands, **keywords).arguments
        except TypeError:
            continue
        if not all(holds(given[name]) for name, holds in conditions.items() if name in given):
            continue
        if function := replacement.function(*operands, **keywords) if is_maker else replacement.function:
            return replacement._replace(function=function)
    return None


def is_a(*families: Any) -> Condition:
    return lambda kind: isinstance(kind, families)


def equals(value: int) -> Condition:
    """The operand is this constant."""
    return lambda kind: isinstance(kind, types.IntegerLiteral) and kind.literal_value == value


def is_listed(kind: types.Type) -> bool:
    """Whether it is a list, or one of the sequences that a vertex is given, such as `messages`."""
    return isinstance(kind, types.List) or is_sequence(kind)


def yielded(kind: types.Type) -> types.Type | None:
    return kind.iterator_type.yield_type if isinstance(kind, types.IterableType) else None


def holds_numbers(kind: types.Type) -> bool:
    return (item := yielded(kind)) is not None and number_type(item) is not None


def holds_arrays(kind: types.Type) -> bool:
    return isinstance(yielded(kind), types.Array)
