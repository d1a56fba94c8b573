"""Functions of `math`, and built-in functions of integers, that Numba lacks."""

import math
from typing import Any

import numpy as np
from numba.core import types

from pregel.compile.stdlib.registry import is_a, replaces

_is_integer = is_a(types.Integer)


@replaces(math.log)
def logarithm(number: Any, base: Any) -> float:
    return math.log(number) / math.log(base)


@replaces(math.isclose)
def is_close(a: Any, b: Any, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> bool:
    if rel_tol < 0 or abs_tol < 0:
        raise ValueError("tolerances must be non-negative")
    first, second = float(a), float(b)
    if first == second or math.isinf(first) or math.isinf(second):
        return first == second
    gap = abs(first - second)
    return bool(gap <= abs(rel_tol * first) or gap <= abs(rel_tol * second) or gap <= abs_tol)


@replaces(math.dist)
def distance(first: Any, second: Any) -> float:
    if len(first) != len(second):
        raise ValueError("both points must have the same number of dimensions")
    length = 0.0
    for at in range(len(first)):
        length = math.hypot(length, float(first[at]) - float(second[at]))
    return length


@replaces(math.prod)
def product(items: Any, start: Any = 1) -> Any:
    for item in items:
        start = start * item
    return start


@replaces(math.isqrt, number=_is_integer)
def integer_root(number: Any) -> int:
    whole, root = int(number), int(math.sqrt(number))
    while root > 0 and root > whole // root:
        root -= 1
    while root + 1 <= whole // (root + 1):
        root += 1
    return root


@replaces(math.comb, n=_is_integer, k=_is_integer)
def choices(n: Any, k: Any) -> int:
    if n < 0 or k < 0:
        raise ValueError("comb() takes no negative integers")
    ways = int(k <= n)
    for taken in range(min(int(k), int(n) - int(k))):
        common = math.gcd(ways, taken + 1)  # so that only an answer that is too large overflows
        ways = ways // common * ((int(n) - taken) // ((taken + 1) // common))
    return ways


@replaces(math.factorial, n=_is_integer)
def factorial(n: Any) -> int:
    if n < 0:
        raise ValueError("factorial() not defined for negative values")
    return product(range(2, int(n) + 1))


@replaces(math.fsum)
def exact_sum(items: Any) -> float:
    """The sum is kept as floats that share no bits (Shewchuk, 1997), and is rounded once."""
    parts: list[float] = []
    not_finite, infinite = 0.0, 0.0
    for item in items:
        carried, kept = float(item), 0
        if not math.isfinite(carried):
            not_finite, infinite = not_finite + carried, infinite + (carried if math.isinf(carried) else 0.0)
            continue
        for at in range(len(parts)):
            carried, lost = _sum_and_error(carried, parts[at])
            if lost != 0:
                parts[kept], kept = lost, kept + 1
        if not math.isfinite(carried):
            raise OverflowError("intermediate overflow in fsum")
        del parts[kept:]
        parts.append(carried)
    if math.isnan(infinite):
        raise ValueError("-inf + inf in fsum")
    return not_finite if not_finite != 0 else _rounded(parts)


def _sum_and_error(first: float, second: float) -> tuple[float, float]:
    large, small = (first, second) if abs(first) >= abs(second) else (second, first)
    return large + small, small - ((large + small) - large)


def _rounded(parts: list[float]) -> float:
    """The parts ascend in size. Where the leading ones add up to a tie, the sign of the rest breaks it."""
    total, lost = 0.0, 0.0
    while parts and lost == 0:
        total, lost = _sum_and_error(total, parts.pop())
    while parts and parts[-1] == 0:
        parts.pop()
    is_past_the_tie = len(parts) > 0 and (lost < 0) == (parts[-1] < 0) and (total + 2 * lost) - total == 2 * lost
    return total + 2 * lost if is_past_the_tie else total


@replaces(pow, base=_is_integer, exp=_is_integer, mod=_is_integer)
def modular_power(base: Any, exp: Any, mod: Any) -> int:
    if exp < 0 or mod <= 0:
        raise ValueError("compiled code has pow(base, exp, mod) only for exp >= 0 and mod > 0")
    result, square = 1 % mod, base % mod
    while exp > 0:  # as wide integers, the products have 128 bits
        if exp & 1:
            result = int(np.uint64(result)) * square % mod
        square, exp = int(np.uint64(square)) * square % mod, exp >> 1
    return result


@replaces(bin, number=_is_integer)
def binary(number: Any) -> str:
    return format(int(number), "#b")


@replaces(hex, number=_is_integer)
def hexadecimal(number: Any) -> str:
    return format(int(number), "#x")
