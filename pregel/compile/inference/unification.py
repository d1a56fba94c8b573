"""Finds one type for a variable that is given two, where our answer is not Numba's."""

import copy
import functools
from typing import Any

from numba.core import types

from pregel.compile.types.dicts import DefaultDictType
from pregel.compile.types.number_classes import keeping_integers, number_type, present_type
from pregel.compile.types.structs import is_sequence


@functools.cache
def with_our_unification(context: Any) -> Any:
    """A copy of Numba's typing context."""
    ours = copy.copy(context)
    ours.unify_pairs = functools.partial(_unified, ours)
    return ours


def _unified(context: Any, first: types.Type, second: types.Type) -> types.Type | None:
    pair = first, second
    if first == second:
        return first
    if all(isinstance(kind, types.DictType) for kind in pair) and any(isinstance(k, DefaultDictType) for k in pair):
        return first.unify(context, second) if isinstance(first, DefaultDictType) else None
    usual = keeping_integers(type(context).unify_pairs(context, first, second), pair)
    if not any(isinstance(kind, types.List) or is_sequence(kind) for kind in pair) or usual not in (
        None,
        types.boolean,
    ):
        return usual
    # `messages = [first]` in one branch. Whichever the variable is given is then copied into a list.
    if not all(isinstance(kind, types.List | types.UniTuple) or is_sequence(kind) for kind in pair):
        return None
    item = _unified_items(context, *(kind.iterator_type.yield_type for kind in pair))
    return item and types.List(item)


def _unified_items(context: Any, first: Any, second: Any) -> types.Type | None:
    """A list of numbers in a message arrives as an array, so a message that is made on the spot gets one too."""
    first, second = sorted((first, second), key=lambda kind: not isinstance(kind, types.Array))
    if isinstance(first, types.Array) and first.ndim == 1 and isinstance(second, types.List):
        is_held = second.dtype in (first.dtype, types.int64) and number_type(first.dtype) is not None
        return first if is_held else None
    classes = {getattr(kind, "instance_class", tuple) for kind in (first, second)}
    if all(isinstance(kind, types.BaseTuple) for kind in (first, second)) and len(first) == len(second):
        parts = [_unified_items(context, *pair) for pair in zip(first, second, strict=True)]
        return types.BaseTuple.from_types(parts, *classes) if len(classes) == 1 and None not in parts else None
    unified = context.unify_pairs(first, second)
    return unified if unified is None or present_type(unified) == unified or unified in (first, second) else None
