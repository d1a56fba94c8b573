"""Stores a value only where it fits. Numba alone would truncate or wrap it in silence."""

import functools
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.core import cgutils, types

from pregel.compile.lowlevel.error_trail import Limit
from pregel.compile.lowlevel.native import native, refusal

NUMBA_TYPES = {int: types.int64, float: types.float64, bool: types.boolean}
_WANTED = {int: "a whole number of at most 64 bits", float: "a number", bool: "True or False"}
TOO_LARGE = Limit("an integer has outgrown 64 bits. Use floats, reduce it as you go, or run with --mode python")


def raise_if(context: Any, builder: Any, condition: Any, error: type[Exception], message: str) -> None:
    with cgutils.if_unlikely(builder, condition):
        context.call_conv.return_user_exc(builder, error, (message,))


def emit_fit(context: Any, builder: Any, value: Any, source: types.Type, kind: type, label: str) -> Any:
    """`value`, of the Numba type `source`, as an int, float or bool."""
    _check_type(source, kind, label)
    message = f"the value does not fit {label}, which takes {_WANTED[kind]}"
    if isinstance(source, types.Optional):
        present = cgutils.as_bool_bit(builder, context.make_helper(builder, source, value).valid)
        raise_if(context, builder, builder.not_(present), TypeError, f"None does not fit {label}")
        value, source = context.cast(builder, value, source, source.type), source.type
    if isinstance(source, types.IntEnumMember):
        source = source.dtype
    source, target = types.unliteral(source), NUMBA_TYPES[kind]
    if kind is float or source in (target, types.boolean):
        return context.cast(builder, value, source, target)
    if isinstance(source, types.Float):
        raise_if(context, builder, outside_int64(builder, value), ValueError, message)
        rounded = f"a float beyond 2^53 is stored in {label}, and may have been rounded. Keep it an integer throughout"
        raise_if(context, builder, _outside(builder, value, 1 - 2.0**53, 2.0**53), ValueError, Limit(rounded))
    elif source == types.uint64:
        raise_if(context, builder, builder.icmp_signed("<", value, value.type(0)), ValueError, message)
    fitted = context.cast(builder, value, source, target)
    differs = builder.fcmp_unordered if isinstance(source, types.Float) else builder.icmp_signed
    raise_if(context, builder, differs("!=", context.cast(builder, fitted, target, source), value), ValueError, message)
    return fitted


def outside_int64(builder: Any, number: Any) -> Any:
    return _outside(builder, number, -(2.0**63), 2.0**63)


def _outside(builder: Any, number: Any, least: float, beyond: float) -> Any:
    """True for NaN too."""
    too_low = builder.fcmp_unordered("<", number, number.type(least))
    return builder.or_(too_low, builder.fcmp_unordered(">=", number, number.type(beyond)))


def is_number(source: types.Type) -> bool:
    inner = source.type if isinstance(source, types.Optional) else source
    return isinstance(inner, types.Integer | types.Float | types.Boolean | types.IntEnumMember)


def _check_type(source: types.Type, kind: type, label: str) -> types.Type:
    if not is_number(source):
        raise refusal(f"{label} takes {_WANTED[kind]}, not {type_in_words(source)}")
    return NUMBA_TYPES[kind]


def type_in_words(kind: types.Type) -> str:
    words = {types.BaseTuple: "a tuple", types.List: "a list", types.Array: "an array", types.NoneType: "None"}
    words |= {types.UnicodeType | types.StringLiteral: "text", types.Number | types.Boolean: "a single number"}
    words |= {types.Set: "a set", types.DictType: "a dict", types.EnumMember: "a member of another enum"}
    return next((text for family, text in words.items() if isinstance(kind, family)), getattr(kind, "title", str(kind)))


@functools.cache
def fitter(kind: type, label: str) -> Callable[[Any], Any]:
    """A function, for both modes, that converts a value to `kind` or raises. `label` is named in the error."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return emit_fit(context, builder, args[0], sig.args[0], kind, label)

    @native(lambda source: _check_type(source, kind, label), emit)
    def fit(value: Any) -> Any:
        number: Any = value
        if type(value) is kind and (kind is not int or -(2**63) <= number < 2**63):
            return value
        number = bool(value) if isinstance(value, np.bool_) else value  # which cannot be compared with 2**63
        is_real = isinstance(value, numbers.Real | np.bool_)
        if is_real and (kind is float or (-(2**63) <= number < 2**63 and kind(number) == number)):
            return kind(number)
        raise ValueError(f"the value {value!r:.60} does not fit {label}, which takes {_WANTED[kind]}")

    return fit


@functools.cache
def tuple_check(length: int, wanted: str) -> Callable[[Any], None]:
    """A function, for both modes, that refuses anything but a tuple of this length. `wanted` says so, for errors."""

    def result(source: types.Type) -> types.Type:
        if not isinstance(source, types.BaseTuple) or len(source) != length:
            size = f" of {len(source)}" if isinstance(source, types.BaseTuple) else ""
            raise refusal(f"{wanted}, not {type_in_words(source)}{size}")
        return types.none

    @native(result, lambda *_: None)
    def check(value: Any) -> None:
        if not isinstance(value, tuple) or len(value) != length:
            raise ValueError(f"{wanted}, not {value!r:.60}")

    return check


@functools.cache
def never(reason: str) -> Callable[..., Any]:
    """A function that fails with this reason: as it is compiled, or else as it is called."""

    def result(*_: Any) -> None:
        raise refusal(reason)

    @native(result, lambda *_: None)
    def fail(*_: Any) -> Any:
        raise TypeError(reason)

    return fail


_SUM_TOO_LARGE = "a Sum of integers has outgrown 64 bits. Declare it as float"


def _emit_add_exactly(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    outcome = builder.sadd_with_overflow(*args)
    raise_if(context, builder, builder.extract_value(outcome, 1), OverflowError, _SUM_TOO_LARGE)
    return builder.extract_value(outcome, 0)


@native(types.int64, _emit_add_exactly)
def add_exactly(first: int, second: int) -> int:
    if not -(2**63) <= first + second < 2**63:
        raise OverflowError(_SUM_TOO_LARGE)
    return first + second


@native(types.float64, lambda context, builder, sig, args: builder.fadd(*args, flags=["reassoc"]))
def add_in_any_order(total: float, term: float) -> float:
    """For a running total, which a vectorised loop keeps in several parts."""
    return total + term
