"""Implements `round(x, digits)`. Numba rounds Python's floats as NumPy does, and turns integers into floats."""

import math
from typing import Any

import numpy as np
from numba.core import types

from pregel.compile.lowlevel.conversions import TOO_LARGE
from pregel.compile.lowlevel.error_trail import Limit
from pregel.compile.lowlevel.native import native
from pregel.compile.scalars.number import intrinsic

_TOO_MANY_DIGITS = Limit("compiled code rounds to at most 22 digits either side of the point")


@native(types.float64, lambda context, builder, sig, args: intrinsic(builder, "fma", *args))
def _multiply_add(first: float, second: float, third: float) -> Any:
    """`first * second + third`, rounded only once."""


def round_as_python(real: float, digits: int) -> float:
    """Scaling can round a number to an exact half. The rounding error of the scaling then breaks the tie."""
    scale = math.pow(10.0, abs(digits))
    scaled = real * scale if digits >= 0 else real / scale
    if not abs(scaled) < 2.0**53:
        return real
    if abs(digits) > 22:
        raise ValueError(_TOO_MANY_DIGITS)
    lost = _multiply_add(real, scale, -scaled) if digits >= 0 else _multiply_add(-scaled, scale, real)
    nearest = np.rint(scaled)
    if abs(scaled - nearest) == 0.5 and lost != 0:
        nearest = math.copysign(scaled + math.copysign(0.5, lost), scaled)
    return nearest / scale if digits >= 0 else nearest * scale


def round_as_numpy(real: Any, digits: int) -> Any:
    scale = type(real)(math.pow(10.0, abs(digits)))
    return np.rint(real * scale) / scale if digits >= 0 else np.rint(real / scale) * scale


def round_integer(whole: int, digits: int) -> int:
    if digits >= 0:
        return whole
    if digits < -18 or abs(whole + 0.0) > 8e18:
        raise OverflowError(TOO_LARGE)
    unit = 10**-digits
    units, rest = divmod(whole, unit)
    return (units + (2 * rest > unit or (2 * rest == unit and units % 2 == 1))) * unit
