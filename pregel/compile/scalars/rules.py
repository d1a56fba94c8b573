"""Finds the class of an operation's result, and the types in which it is computed, from its operands' classes.

Python and NumPy are asked for the class, so their rules of promotion are not restated here.
"""

import functools
import itertools
import math
import operator
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

from numba.core import types

from pregel.compile.types.number_classes import (
    ALL_CLASSES,
    PYTHON_CLASSES,
    STORAGE,
    classes_of_value,
    flattened,
    in_order,
    is_float,
)

COMPARISONS = {
    operator.eq: "==", operator.ne: "!=", operator.lt: "<", operator.le: "<=", operator.gt: ">", operator.ge: ">=",
}  # fmt: skip
_ARITHMETIC = ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "lshift", "rshift", "and_", "or_", "xor")
IN_PLACE = {getattr(operator, f"i{name.rstrip('_')}"): getattr(operator, name) for name in _ARITHMETIC}
BINARY = frozenset({*IN_PLACE.values(), *COMPARISONS})
UNARY = frozenset({operator.neg, operator.pos, operator.invert, abs})
TRUTH_TESTS = (bool, operator.not_)
ROUNDINGS = frozenset({round, math.floor, math.ceil, math.trunc})
CONVERSIONS = frozenset({*ALL_CLASSES, *ROUNDINGS}) - {bool}
WHOLE = types.Integer("int128", 128, True)  # holds any integer exactly


class Rule(NamedTuple):
    operand_types: tuple[types.Type, ...]
    result: type
    as_numpy: bool = False  # where that differs from Python, which mostly means that integers wrap


def has_rules(function: Any, count: int) -> bool:
    """Whether we compute this function of so many numbers ourselves."""
    if count == 1:
        return function in UNARY or function in CONVERSIONS
    return (count == 2 and (function in BINARY or function is round)) or (count > 1 and function in (min, max))


def cases(function: Any, operands: Sequence[frozenset[type]]) -> dict[tuple[type, ...], Rule | None]:
    """The rule for each choice of the operands' classes. None where Python raises a TypeError."""
    return {choice: _rule(function, choice) for choice in itertools.product(*map(in_order, operands))}


@functools.cache
def _rule(function: Any, classes: tuple[type, ...]) -> Rule | None:
    result = _class_of_result(function, classes)
    if result is None:
        return None
    exact_types = tuple(types.float64 if is_float(cls) else WHOLE for cls in classes)
    is_numpy = not set(classes) <= set(PYTHON_CLASSES)
    if function is round and len(classes) == 2:
        return Rule((STORAGE[result], types.int64), result, as_numpy=is_numpy)
    if function in CONVERSIONS:
        return Rule(exact_types, result, as_numpy=is_numpy and result not in PYTHON_CLASSES)
    if function in COMPARISONS:
        if not (is_numpy and any(map(is_float, classes))):
            return Rule(exact_types, result)
        return Rule((STORAGE[_class_of_result(operator.add, classes) or float],) * 2, result)
    # NumPy wraps int64 too, with a warning. An error is of more use than that in silence.
    return Rule((STORAGE[result],) * len(classes), result, STORAGE[result] not in (types.int64, types.float64))


def _class_of_result(function: Any, classes: tuple[type, ...]) -> type | None:
    with warnings.catch_warnings(action="ignore"):
        try:
            return next(iter(flattened(classes_of_value(function(*(cls(1) for cls in classes))))), None)
        except TypeError:
            return None
