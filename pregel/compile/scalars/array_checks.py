"""Checks the operands of whole-array operations where Numba does not, and would give other numbers than NumPy."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba.core import ir, types

from pregel.compile.lowlevel.error_trail import Limit
from pregel.compile.scalars.arrays import UFUNCS, element_type
from pregel.compile.scalars.flow import callee, positional_operands
from pregel.compile.scalars.rules import IN_PLACE
from pregel.compile.types.number_classes import is_array, present_type


class Check(NamedTuple):
    is_wrong: Callable[..., Any]  # is compiled, and called with the operands
    operands: list[Any]
    error: type[Exception]
    message: str


def array_check(statement: Any, type_of: Callable[[str], Any]) -> Check | None:
    if isinstance(statement, ir.SetItem):
        return _of_index(statement.target, statement.index, type_of)
    if not (isinstance(statement, ir.Assign) and isinstance(expression := statement.value, ir.Expr)):
        return None
    if expression.op == "getitem":
        return _of_index(expression.value, expression.index, type_of)
    if expression.op not in ("binop", "inplace_binop", "call"):
        return None
    function = callee(type_of(expression.func.name)) if expression.op == "call" else expression.fn
    operands = positional_operands(expression)[:2]
    kinds = [type_of(operand.name) for operand in operands]
    if len(kinds) < 2 or not any(map(is_array, kinds)) or any(isinstance(element_type(k), types.Float) for k in kinds):
        return None
    ufunc = function if isinstance(function, np.ufunc) else UFUNCS.get(IN_PLACE.get(function, function))
    if ufunc is np.power:
        return Check(_has_negative, operands[1:], ValueError, "integers to negative integer powers are not allowed")
    if ufunc in (np.left_shift, np.right_shift):
        bits = getattr(element_type(type_of(statement.target.name)), "bitwidth", 8)
        is_too_far = lambda counts: np.any(counts < 0) or np.any(counts >= bits)  # noqa: E731
        return Check(is_too_far, operands[1:], ValueError, Limit(f"this array can be shifted by 0 to {bits - 1} bits"))
    return None


def _of_index(array: Any, index: Any, type_of: Callable[[str], Any]) -> Check | None:
    kinds = [type_of(variable.name) for variable in (array, index)]
    if not all(map(is_array, kinds)) or present_type(kinds[1]).dtype != types.boolean:
        return None
    return Check(_is_other_shape, [array, index], IndexError, "a boolean index does not match the array's shape")


def _has_negative(exponents: Any) -> Any:
    return np.any(exponents < 0)


def _is_other_shape(array: Any, mask: Any) -> Any:
    for axis in range(mask.ndim):  # noqa: SIM110
        if array.shape[axis] != mask.shape[axis]:
            return True
    return False
