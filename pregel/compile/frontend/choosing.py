"""`v.choice`, which picks an item by one random number, in the same way in both modes."""

import functools
import math
import operator
from collections.abc import Iterable, Mapping, Set
from typing import Any

from numba.core import types
from numba.extending import overload

from pregel.compile.frontend.user_code import Cloner
from pregel.compile.lowlevel.conversions import fitter, type_in_words
from pregel.compile.lowlevel.native import inlinable, native, refusal
from pregel.compile.types.number_classes import present_type

_as_weight = fitter(float, "a weight of v.choice")
_UNORDERED = "v.choice takes a sequence, not a set or a dict. Give it sorted(...) of that"


def choose(v: Any, items: Any, weights: Any) -> Any:
    """When interpreted. Iterators are taken too, because compiled code makes lists of generator expressions."""
    items, weights = (
        list(given) if isinstance(given, Iterable) and not hasattr(given, "__getitem__") else given
        for given in (_ordered(items), _ordered(weights))
    )
    return _choice(v, items, weights)


@functools.cache
def compiled_choice() -> Any:
    """It is compiled like users' code, so that an item of an array is still one of NumPy's numbers."""
    cloner = Cloner()
    dispatcher = cloner.function(_choice)
    cloner.finish()
    return dispatcher


def _choice(v: Any, items: Any, weights: Any = None) -> Any:
    return items[v._draw_position(items, weights)]


@inlinable
def position_of(draw: float, items: Any, weights: Any) -> int:
    count = len(_ordered(items))
    if count == 0:
        raise IndexError("v.choice has nothing to choose from. Check first that the sequence is not empty")
    if weights is None:
        return int(draw * count)
    return _weighted_position(draw, count, _ordered(weights))


@inlinable
def _weighted_position(draw: float, count: int, weights: Any) -> int:
    """The first position at which the running total passes `draw` times the whole."""
    total, given = 0.0, 0
    for weight in weights:
        if not _as_weight(weight) >= 0:
            raise ValueError("a weight of v.choice is negative or NaN")
        total += _as_weight(weight)
        given += 1
    if given != count:
        raise ValueError("v.choice needs as many weights as items")
    if not 0 < total < math.inf:
        raise ValueError("the weights of v.choice must add up to a finite number above zero")
    goal, running, chosen = draw * total, 0.0, 0
    for position, weight in enumerate(weights):
        if _as_weight(weight) > 0:  # even where rounding lets `goal` reach the total
            running += _as_weight(weight)
            chosen = position
            if running > goal:
                break
    return chosen


def _ordered_type(given: types.Type) -> types.Type:
    kind = present_type(given)
    if isinstance(kind, types.Set | types.DictType | types.DictKeysIterableType):
        raise refusal(_UNORDERED)
    if isinstance(kind, types.IteratorType) or not isinstance(kind, types.IterableType | types.BaseTuple):
        raise refusal(f"v.choice takes a sequence, not {type_in_words(kind)}. Give it a list")
    is_mixed = isinstance(kind, types.Tuple) and all(isinstance(part, types.Number | types.Boolean) for part in kind)
    return types.UniTuple(types.float64, len(kind)) if is_mixed and len(kind) else kind


def _emit_ordered(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    sequence = context.cast(builder, args[0], sig.args[0], sig.return_type)
    context.nrt.incref(builder, sig.return_type, sequence)
    return sequence


@native(_ordered_type, _emit_ordered)
def _ordered(given: Any) -> Any:
    if isinstance(given, Set | Mapping):
        raise TypeError(_UNORDERED)
    return given


def _item_of_range(numbers: Any, index: int) -> int:
    if not -len(numbers) <= index < len(numbers):
        raise IndexError("range object index out of range")
    return numbers.start + numbers.step * (index + len(numbers) if index < 0 else index)


@overload(operator.getitem, strict=False)
def _index_range(*args: Any) -> Any:
    return _item_of_range if all(map(isinstance, args, (types.RangeType, types.Integer))) else None
