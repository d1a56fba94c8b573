"""Replacements for built-in functions that Numba lacks or does not check. They are compiled like users' code."""

import sys
from typing import Any

import numpy as np
from numba.core import types
from numba.extending import overload


def total(items: Any, start: Any = 0) -> Any:
    for item in items:
        start = start + item
    return start


def any_of(items: Any) -> bool:
    found = False
    for item in items:
        if item:
            found = True
    return found


def all_of(items: Any) -> bool:
    holds = True
    for item in items:
        if not item:
            holds = False
    return holds


def note_truth(done: Any, item: Any, last: bool) -> bool:
    done[0] = bool(item) == last
    return bool(item)


class CompiledExit(Exception):
    """Stands for SystemExit, which compiled code cannot raise."""


def leave(status: Any = 0) -> None:
    raise CompiledExit


def power(base: Any, exponent: Any) -> Any:
    return base**exponent


def quotient_and_remainder(number: Any, by: Any) -> Any:
    return number // by, number % by


def false() -> bool:
    return False


def backwards(items: Any) -> Any:
    return list(items)[::-1]


def least_or(items: Any, default: Any) -> Any:
    best, is_first = default, True
    for item in items:
        if is_first or item < best:
            best, is_first = item, False
    return best


def greatest_or(items: Any, default: Any) -> Any:
    best, is_first = default, True
    for item in items:
        if is_first or item > best:
            best, is_first = item, False
    return best


def _overload(function: Any, operands: list[type], implementation: Any) -> None:
    def choose(*args: Any) -> Any:
        return implementation if len(args) == len(operands) and all(map(isinstance, args, operands)) else None

    overload(function, strict=False)(choose)


_overload(min, [types.BaseTuple] * 2, lambda first, second: second if second < first else first)
_overload(max, [types.BaseTuple] * 2, lambda first, second: second if second > first else first)
_overload(np.array, [types.Array], lambda items: items.copy())


def extreme(keyed: Any, greatest: bool) -> Any:
    """`min` or `max` of a list of (key, item)."""
    if not keyed:
        raise ValueError("min() or max() of an empty sequence")
    best = keyed[0]
    for pair in keyed:
        if pair[0] > best[0] if greatest else pair[0] < best[0]:
            best = pair
    return best[1]


def extreme_or(keyed: Any, greatest: bool, default: Any) -> Any:
    return extreme(keyed, greatest) if keyed else default


def in_order(keyed: Any, reverse: bool) -> Any:
    """`sorted` of a list of (key, item). Positions break ties, so that it is stable."""
    step = -1 if reverse else 1
    order = sorted([(keyed[at][0], step * at) for at in range(len(keyed))])
    return [keyed[step * at][1] for _, at in order[::step]]


def refill(items: Any, new_items: Any) -> None:
    for at, item in enumerate(new_items):
        items[at] = item


FOR_FUNCTION: dict[Any, Any] = {sum: total, pow: power, any: any_of, all: all_of, sys.exit: leave}
FOR_FUNCTION[divmod] = quotient_and_remainder
FOR_NAME: dict[str, Any] = {function.__name__: ours for function, ours in FOR_FUNCTION.items()}
FOR_NAME |= {"quit": leave, "reversed": backwards}
