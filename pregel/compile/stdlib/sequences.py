"""`itertools`, `bisect` and `deque`. Apart from `count`, the iterators work out all their items at once."""

import bisect
import functools
import itertools
import operator
from collections import deque
from typing import Any

from numba.core import types

from pregel.compile.stdlib.registry import ALIASES, equals, is_a, replaces

_is_integer, _is_list = is_a(types.Integer), is_a(types.List)
_VIEWS = (types.DictKeysIterableType, types.DictValuesIterableType, types.DictItemsIterableType)
ALIASES[deque] = list


def _ends(kind: types.Type) -> bool:
    """False for what may be a `count`, whose items cannot all be worked out."""
    return not isinstance(kind, types.RangeIteratorType)


@replaces(itertools.count, gives_iterator=True, start=_is_integer, step=_is_integer)
def count(start: int = 0, step: int = 1) -> Any:
    return range(start, start + (2**62 if step > 0 else -(2**62)), step)


@replaces(itertools.islice, gives_iterator=True, stop=_is_integer)
def first_items(items: Any, stop: int) -> Any:
    if stop < 0:
        raise ValueError("the stop of islice() must not be negative")
    taken = []
    if stop > 0:
        for item in items:
            taken.append(item)
            if len(taken) == stop:
                break
    return taken


@replaces(itertools.chain, gives_iterator=True, first=_ends, second=_ends)
def chain(first: Any, second: Any) -> Any:
    return list(first) + list(second)


@replaces(itertools.chain, gives_iterator=True, first=_ends, second=_ends, third=_ends)
def chain_of_three(first: Any, second: Any, third: Any) -> Any:
    return list(first) + list(second) + list(third)


@replaces(itertools.chain.from_iterable, gives_iterator=True)
def flattened(parts: Any) -> Any:
    return [item for part in parts for item in part]


@replaces(itertools.product, gives_iterator=True)
def product(first: Any, second: Any) -> Any:
    others = list(second)
    return [(item, other) for item in first for other in others]


@replaces(itertools.combinations, gives_iterator=True, r=equals(2))
def pairs(items: Any, r: int) -> Any:
    pool = list(items)
    return [(pool[i], pool[j]) for i in range(len(pool)) for j in range(i + 1, len(pool))]


@replaces(itertools.permutations, gives_iterator=True, r=equals(2))
def ordered_pairs(items: Any, r: int) -> Any:
    pool = list(items)
    return [(pool[i], pool[j]) for i in range(len(pool)) for j in range(len(pool)) if i != j]


@replaces(itertools.pairwise, gives_iterator=True, items=_ends)
def successive_pairs(items: Any) -> Any:
    pool = list(items)
    return [(pool[at - 1], pool[at]) for at in range(1, len(pool))]


@replaces(itertools.accumulate, gives_iterator=True, items=_ends)
def running_totals(items: Any) -> Any:
    totals = list(items)
    for at in range(1, len(totals)):
        totals[at] = totals[at - 1] + totals[at]
    return totals


@replaces(bisect.bisect_left, lo=_is_integer, hi=_is_integer)
def bisect_left(a: Any, x: Any, lo: int = 0, hi: int = -1) -> int:
    low, high = _bounds(lo, hi, len(a))
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if a[middle] < x else (low, middle)
    return low


@replaces(bisect.bisect_right, lo=_is_integer, hi=_is_integer)
def bisect_right(a: Any, x: Any, lo: int = 0, hi: int = -1) -> int:
    low, high = _bounds(lo, hi, len(a))
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if x < a[middle] else (middle + 1, high)
    return low


def _bounds(low: int, high: int, length: int) -> tuple[int, int]:
    if low < 0:
        raise ValueError("lo must be non-negative")
    return int(low), length if high == -1 else int(high)


@replaces(bisect.insort_left, items=_is_list)
def insort_left(items: Any, item: Any) -> None:
    items.insert(bisect_left(items, item), item)


@replaces(bisect.insort_right, items=_is_list)
def insort_right(items: Any, item: Any) -> None:
    items.insert(bisect_right(items, item), item)


@replaces("popleft()", items=_is_list)
def pop_left(items: Any) -> Any:
    return items.pop(0)


@replaces("appendleft()", items=_is_list)
def append_left(items: Any, item: Any) -> None:
    items.insert(0, item)


@replaces(operator.not_, items=is_a(types.List, types.Set, types.DictType, *_VIEWS))
def is_empty(items: Any) -> bool:
    return len(items) == 0


@replaces(bool, items=is_a(*_VIEWS))
def has_items(items: Any) -> bool:
    return len(items) > 0


@replaces(functools.reduce, function=is_a(types.Function))
def fold(function: Any, items: Any) -> Any:
    pool = list(items)
    if not pool:
        raise TypeError("reduce() of an empty sequence with no initial value")
    result = pool[0]
    for at in range(1, len(pool)):
        result = function(result, pool[at])
    return result
