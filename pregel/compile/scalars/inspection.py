"""Emits `isinstance`, `is` and `str`, whose answers depend on a number's class and not only on its value."""

import functools
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types

from pregel.compile.lowlevel.conversions import raise_if
from pregel.compile.lowlevel.error_trail import Limit
from pregel.compile.scalars.number import WIDE, Number
from pregel.compile.types.number_classes import describe, in_order, is_float

BOOLEANS = frozenset({bool, np.bool_})


def unknown_class_error(choices: str) -> Limit:
    return Limit(
        f"the result depends on whether a number is {choices}, and compiled code cannot tell for an item of a "
        "container. Convert it first, as with int(x) or float(x)"
    )


def has_class(context: Any, number: Number, classes: Collection[type]) -> Any:
    builder, answer = number.builder, number.may_be(classes)
    message = unknown_class_error(describe(number.classes))
    raise_if(context, builder, builder.and_(answer, number.may_be(number.classes - {*classes})), ValueError, message)
    return answer


def is_same_boolean(context: Any, left: Number, right: Number) -> Any:
    builder, shared = left.builder, in_order(BOOLEANS & left.classes & right.classes)
    both = [builder.and_(has_class(context, left, [cls]), has_class(context, right, [cls])) for cls in shared]
    is_equal = builder.icmp_signed("==", left.whole(), right.whole())
    return builder.and_(is_equal, functools.reduce(builder.or_, both, cgutils.false_bit))


def text_of_number(context: Any, number: Number, specification: Any = None) -> Any:
    builder, whole = number.builder, number.whole()
    is_real = has_class(context, number, [*filter(is_float, number.classes)])
    is_boolean = has_class(context, number, BOOLEANS)
    word = builder.trunc(whole, context.get_value_type(types.int64))

    def box(python: Any) -> Any:
        result = cgutils.alloca_once(builder, python.pyobj)
        with builder.if_else(builder.icmp_signed("<", whole, WIDE(0))) as (negative, otherwise):
            with negative:
                builder.store(python.long_from_longlong(word), result)
            with otherwise:
                builder.store(python.long_from_ulonglong(word), result)
        for condition, make, value in (
            (is_real, python.float_from_double, number.real(types.float64)),
            (is_boolean, python.bool_from_bool, number.wrapped(types.boolean)),
        ):
            with builder.if_then(condition):
                python.decref(builder.load(result))
                builder.store(make(value), result)
        return builder.load(result)

    return _text_from_python(context, builder, box, specification)


def text_of_value(context: Any, builder: Any, value: Any, kind: types.Type, specification: Any = None) -> Any:
    context.nrt.incref(builder, kind, value)  # boxing takes a reference
    constants = context.get_env_manager(builder)
    return _text_from_python(
        context, builder, lambda python: python.from_native_value(kind, value, constants), specification
    )


def _text_from_python(context: Any, builder: Any, box: Callable[[Any], Any], specification: Any) -> Any:
    """Numba's own text for anything but an integer is the name of its type. It has no `format`."""
    python = context.get_python_api(builder)
    gil = python.gil_ensure()
    item = box(python)
    if specification is None:
        text = python.object_str(item)
    else:
        context.nrt.incref(builder, types.unicode_type, specification)
        boxed = python.from_native_value(types.unicode_type, specification)
        kind = ir.FunctionType(python.pyobj, [python.pyobj] * 2)
        text = builder.call(cgutils.get_or_insert_function(builder.module, kind, "PyObject_Format"), [item, boxed])
        python.decref(boxed)
    python.decref(item)
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, text)):
        python.err_clear()
        python.gil_release(gil)
        context.call_conv.return_user_exc(builder, ValueError, ("the format does not suit the value",))
    native = python.to_native_value(types.unicode_type, text).value
    python.decref(text)
    python.gil_release(gil)
    return native
