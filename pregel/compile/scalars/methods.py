"""Gives Numba the methods of integers that it lacks, and lets `float`, `int` and `bool` stand for dtypes."""

from typing import Any

import numpy as np
from numba.core import types
from numba.core.imputils import lower_cast
from numba.cpython.unsafe.numbers import leading_zeros
from numba.extending import overload_method, type_callable

from pregel.compile.lowlevel.native import native
from pregel.compile.scalars.flow import callee
from pregel.compile.types.number_classes import PYTHON_CLASSES, STORAGE

_INLINED = {"forceinline": True, "no_cfunc_wrapper": True}


def as_dtype_argument(kind: types.Type) -> types.Type:
    """The type of an argument to NumPy, where Numba would take `np.float64` but not `float`."""
    return types.NumberClass(STORAGE[callee(kind)]) if callee(kind) in PYTHON_CLASSES else kind


@lower_cast(types.Function, types.NumberClass)
def _class_as_dtype(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    return context.get_dummy_value()


@type_callable(format)
def _type_format(context: Any) -> Any:
    """Only so that the name has a type. Users' calls of it get an `InspectionSignature`."""
    return lambda value, specification: None


@native(types.int64, lambda context, builder, sig, args: builder.ctpop(*args))
def _count_ones(bits: Any) -> Any:
    """The number of bits that are set in a uint64."""


@overload_method(types.Integer, "bit_length", strict=False, jit_options=_INLINED)
def _bit_length(*arguments: Any) -> Any:
    return lambda number: 64 - np.int64(leading_zeros(np.uint64(-number) if number < 0 else np.uint64(number)))


@overload_method(types.Integer, "bit_count", strict=False, jit_options=_INLINED)
def _bit_count(*arguments: Any) -> Any:
    return lambda number: _count_ones(np.uint64(-number) if number < 0 else np.uint64(number))
