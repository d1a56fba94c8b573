"""Finds the dtypes in which NumPy computes with arrays, where Numba would choose others."""

import itertools
import operator
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numba.core import types
from numba.np.numpy_support import as_dtype, from_dtype

from pregel.compile.lowlevel.native import refusal
from pregel.compile.scalars.rules import COMPARISONS, IN_PLACE
from pregel.compile.types.number_classes import (
    PYTHON_CLASSES,
    STORAGE,
    Classes,
    describe,
    flattened,
    in_order,
    is_array,
    is_float,
    likeliest_class,
    number_type,
    present_type,
)

Operand = tuple[types.Type, Classes]
UFUNCS = {
    operator.add: np.add, operator.sub: np.subtract, operator.mul: np.multiply, operator.truediv: np.true_divide,
    operator.floordiv: np.floor_divide, operator.mod: np.remainder, operator.pow: np.power,
    operator.lshift: np.left_shift, operator.rshift: np.right_shift,
    operator.and_: np.bitwise_and, operator.or_: np.bitwise_or, operator.xor: np.bitwise_xor,
    operator.eq: np.equal, operator.ne: np.not_equal, operator.lt: np.less, operator.le: np.less_equal,
    operator.gt: np.greater, operator.ge: np.greater_equal,
    operator.neg: np.negative, operator.pos: np.positive, operator.invert: np.invert, abs: np.absolute,
}  # fmt: skip
_WIDE = (types.int64, types.float64)


def is_list(kind: types.Type, classes: Classes) -> bool:
    """Whether an array stands for a list or set, as those in globals and in `self` do."""
    return is_array(kind) and not flattened(classes).isdisjoint(PYTHON_CLASSES)


def element_type(kind: types.Type) -> types.Type | None:
    kind = present_type(kind)
    return number_type(kind.dtype if isinstance(kind, types.Array) else kind)


def with_element_type(kind: types.Type, element: types.Type) -> types.Type:
    if element_type(kind) == element or not is_array(kind):
        return present_type(kind) if is_array(kind) else element
    return types.Array(element, present_type(kind).ndim, "C")


def ufunc_types(function: Any, operands: Sequence[Operand]) -> tuple[list[types.Type], types.Type] | None:
    """The types that a ufunc or an operator on arrays brings its operands to, and the type of its result's elements."""
    ufunc = function if isinstance(function, np.ufunc) else UFUNCS.get(IN_PLACE.get(function, function))
    if ufunc is None or ufunc.nout != 1 or len(operands) not in (ufunc.nin, ufunc.nargs):
        return None
    if any(element_type(kind) is None for kind, _ in operands):
        return None
    if ufunc is not function and all(is_list(*operand) for operand in operands if is_array(operand[0])):
        raise refusal("operators do not work on a list in a global or in self. Use list(...) or np.array(...) of it")
    inputs, output = operands[: ufunc.nin], operands[0] if function in IN_PLACE else operands[-1]
    is_narrow = any(element_type(kind) not in (*_WIDE, types.boolean) for kind, _ in inputs)
    loops = {_loop(ufunc, choice) for choice in itertools.product(*(_dtypes(*each, is_narrow) for each in inputs))}
    if len(loops) > 1:
        mixed = ", or ".join(describe(classes) for _, classes in inputs if len(classes) > 1)
        raise refusal(f"the result's dtype depends on whether a number is {mixed}. Convert it first, as with float(x)")
    *wanted, result = loops.pop()
    if function in IN_PLACE or len(operands) > ufunc.nin:
        if not np.can_cast(as_dtype(result), as_dtype(element_type(output[0])), "same_kind"):
            raise refusal(f"NumPy cannot put a result of {result} into an array of {element_type(output[0])}")
        if function in IN_PLACE and wanted[0] != element_type(output[0]):
            return None  # a converted copy would be changed in its place
    if ufunc in map(UFUNCS.get, COMPARISONS) and not any(isinstance(kind, types.Float) for kind in wanted):
        return None  # integers are compared exactly, whatever their types
    converted = [with_element_type(kind, element) for (kind, _), element in zip(inputs, wanted, strict=True)]
    return [*converted, *(kind for kind, _ in operands[ufunc.nin :])], result


def _dtypes(kind: types.Type, classes: Classes, is_narrow: bool) -> list[Any]:
    """Python's `int` and `float` give way to the other operand's dtype. Among 64-bit types the stored one serves."""
    if is_array(kind) or (not is_narrow and len(classes) > 1):
        return [as_dtype(element_type(kind))]
    return [cls if cls in (int, float) else np.dtype(cls) for cls in flattened(classes)]


def _loop(ufunc: np.ufunc, dtypes: tuple[Any, ...]) -> tuple[types.Type, ...]:
    if not any(isinstance(dtype, np.dtype) for dtype in dtypes):
        dtypes = tuple(map(np.dtype, dtypes))
    try:
        loop = ufunc.resolve_dtypes((*dtypes, None))
    except TypeError:
        names = " and ".join(getattr(dtype, "__name__", str(dtype)) for dtype in dtypes)
        raise refusal(f"np.{ufunc.__name__} does not take {names}") from None
    if np.float16 in loop:
        raise refusal(f"np.{ufunc.__name__} gives float16 here, which compiled code lacks. Convert to float first")
    return tuple(map(from_dtype, loop))


def result_type(
    function: Callable[..., Any], operands: Sequence[Operand], keywords: Mapping[str, Operand], by_numba: types.Type
) -> types.Type:
    """What any other function of NumPy returns, found by calling it. `by_numba` is the type that Numba gives it."""
    given = [*operands, *keywords.values()]
    classes = flattened(tuple(classes for _, classes in given))
    element = element_type(by_numba)
    if element is None or all(STORAGE[cls] in _WIDE or cls is bool for cls in classes):
        return by_numba
    found = set()
    with warnings.catch_warnings(action="ignore"):
        try:
            for samples in itertools.product(*(_samples(*operand) for operand in given)):
                named = dict(zip(keywords, samples[len(operands) :], strict=True))
                result = function(*samples[: len(operands)], **named)
                found.add(result.dtype)
        except Exception:  # the samples do not suit it
            return by_numba
    if len(found) != 1 or (dtype := found.pop()) == as_dtype(element):
        return by_numba
    if dtype == np.float16 or (is_float(dtype.type) and not np.can_cast(dtype, as_dtype(element))):
        raise refusal(f"NumPy gives {dtype} here, but compiled code would give {element}. Convert the arguments first")
    return with_element_type(by_numba, from_dtype(dtype))


def _samples(kind: types.Type, classes: Any) -> list[Any]:
    kind = present_type(kind)
    if isinstance(kind, types.Literal) and number_type(kind) is not None:
        return [kind.literal_value]
    if number_type(kind) is not None:
        return [cls(1) for cls in in_order(classes)]
    if isinstance(kind, types.Array):
        return [np.ones((2,) * kind.ndim, as_dtype(kind.dtype))]
    if isinstance(kind, types.DTypeSpec):
        return [as_dtype(kind.dtype)]
    if isinstance(kind, types.BaseTuple):
        return list(itertools.product(*map(_samples, kind, classes)))
    if isinstance(kind, types.List) and number_type(kind.dtype) is not None:
        return [[cls(1)] * 2 for cls in likeliest_class(kind.dtype)]
    return []
