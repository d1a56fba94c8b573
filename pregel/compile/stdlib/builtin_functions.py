"""Built-in functions that Numba lacks or does not check, and the helpers that rewritten code calls."""

import builtins
import sys
from typing import Any

import numpy as np
from numba.core import types
from numba.extending import overload

from pregel.compile.stdlib.registry import holds_arrays, is_a, replaces


@replaces(sum, items=lambda kind: not holds_arrays(kind))
def total(items: Any, start: Any = 0) -> Any:
    for item in items:
        start = start + item
    return start


@replaces(map, gives_iterator=True, function=lambda kind: getattr(kind, "typing_key", None) is sum)
def totals(function: Any, groups: Any) -> Any:
    """Numba's `map` would call Numba's `sum`, which wraps around."""
    return [sum(group) for group in groups]


@replaces(any)
def any_of(items: Any) -> bool:
    for item in items:  # noqa: SIM110
        if item:
            return True
    return False


@replaces(all)
def all_of(items: Any) -> bool:
    for item in items:  # noqa: SIM110
        if not item:
            return False
    return True


@replaces(next, iterator=is_a(types.IteratorType))
def next_or(iterator: Any, default: Any) -> Any:
    for item in iterator:
        return item
    return default


def note_truth(done: Any, item: Any, last: bool) -> bool:
    done[0] = bool(item) == last
    return bool(item)


class CompiledExit(Exception):
    """Stands for SystemExit, which compiled code cannot raise."""


@replaces(sys.exit, *(getattr(builtins, name) for name in ("exit", "quit") if hasattr(builtins, name)))
def leave(status: Any = 0) -> None:
    raise CompiledExit


@replaces(pow)
def power(base: Any, exp: Any) -> Any:
    return base**exp


@replaces(divmod)
def quotient_and_remainder(number: Any, by: Any) -> Any:
    return number // by, number % by


for _class, _empty in {int: lambda: 0, float: lambda: 0.0, bool: lambda: False, str: lambda: ""}.items():
    replaces(_class)(_empty)


def false() -> bool:
    return False


def evaluate(value: Any) -> None:
    """Numba would drop `groups[key]` on a line of its own, but a defaultdict gains the key."""


@replaces(reversed)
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
    """`sorted` of a list of (key, item), by a merge sort. Numba's own sort is not stable, and is slow to compile."""
    count, width = len(keyed), 1
    runs, merged = keyed, keyed.copy()
    while width < count:
        for start in range(0, count, 2 * width):
            left, middle, end = start, min(start + width, count), min(start + 2 * width, count)
            right = middle
            for at in range(start, end):
                takes_right = left == middle
                if not takes_right and right < end:
                    first, second = runs[left][0], runs[right][0]
                    takes_right = bool(first < second if reverse else second < first)
                merged[at] = runs[right if takes_right else left]
                left, right = left + (not takes_right), right + takes_right
        runs, merged, width = merged, runs, 2 * width
    return [entry[1] for entry in runs]


def leading(count: int, items: Any) -> Any:
    return items[: max(count, 0)]


def refill(items: Any, new_items: Any) -> None:
    for at, item in enumerate(new_items):
        items[at] = item


def to_unpack(items: Any, least: int) -> Any:
    """The value of `first, *rest = items`, in a form that can be indexed and sliced."""


@replaces(to_unpack, items=is_a(types.BaseTuple))
def _tuple_to_unpack(items: Any, least: int) -> Any:
    if len(items) < least:
        raise ValueError("not enough values to unpack")
    return items


@replaces(to_unpack)
def _list_to_unpack(items: Any, least: int) -> Any:
    return _tuple_to_unpack(list(items), least)
