"""Compiled arithmetic gives what Python and NumPy give. Each expected value comes from running the same text."""

import heapq
import linecache
import math
import warnings
from typing import NamedTuple

import numpy as np
import pytest

import pregel

ARGUMENTS = {
    "zero": 0,
    "three": 3,
    "wide": 2**53 + 1,
    "half": 0.5,
    "yes": True,
    "u8": np.array([200, 200, 7], np.uint8),
    "i32": np.array([2**31 - 1, -5, 7], np.int32),
    "i64": np.array([300, -2, 2**53 + 1]),
    "u64": np.array([2**63 + 12345, 2**60 + 1, 3], np.uint64),
    "f32": np.array([0.1, 0.7, 3.3], np.float32),
    "f64": np.array([0.1, 0.7, 3.3]),
    "flags": np.array([True, True, False]),
    "long": np.int64(300),
}
SIZES = [100, 0, 250]
ONLY_ZERO = [0]
WIDE_AMONG_FLOATS = [2**53 + 1, 0.5]
LARGE_FLOATS = [2**60, 1e300, math.inf]
SCALE = np.float64(0.1)


class Pair(NamedTuple):
    first: int
    second: int


def mix(bits, by):
    return bits * 31 + by


def mean(items):
    total = 0
    for item in items:
        total += item
    return total / len(items)


def either(flag, first, second):
    return first if flag else second


def halved(number, times):
    return number if times == 0 else halved(number // 2 + number, times - 1)


def doubles(items):
    for item in items:
        yield item + item


def first_of(*items):
    return items[0]


def leading(item):
    if isinstance(item, (int, float)):
        return item
    return item[0]


def put(items, item):
    items.append(item)


def applied(function, number):
    return function(number)


# Lines are separated by ";;". The last is the result.
SAME = [
    "a = 'ab' if yes else None;;b = 'ab' if zero else None;;s = set();;s.add(a);;"
    "a != 'ab', 'ab' != a, a != b, b != 'ab', b != b, (a, 1) != ('ab', 1.0), a in s, b in s, b not in {'ab': 1}",
    "u8[0] + u8[1], u8[0] + 100, u8[0] + i64[0], u8[0] + long, u8[0] * half, u8[0] - u8[1] - 1, -u8[2], ~u8[2]",
    "u8[0] // 7, u8[0] % 7, u8[0] ** 3, u8[0] << 3, u8[0] << 9, u8[0] >> 9, u8[0] / 3, u8[0] > 300, u8[0] == -56",
    "i32[0] + 1, i32[0] * i32[0], i32[1] // 2, i32[1] % 3, i32[1] >> 40, abs(i32[1]), i32[0] + u8[0], i32[0] + u64[2]",
    "x = np.uint64(three) + np.uint64(2**60);;for k in range(3): x = x + k;;x",
    "u64[0] % 1000, u64[0] // 7, u64[0] >> 11, u64[0] * 0x9E3779B97F4A7C15, u64[0] & 0xFFFF, u64[0] + i64[0]",
    "int(u64[0]) % 1000, int(u64[0]) >> 11, int(u64[0]) & 255, int(u64[0]) - int(u64[1]), int(u8[0]) + int(u8[1])",
    "u64[0] > i64[1], u64[1] == 2**60 + 1, u64[1] > 2**60, u64[0] > -1, float(u64[0]), u64[0] / 3",
    "h = 0;;for x in u64: h = h * 31 + x;;h, h % 1000, h >> 60",
    "h = 0xCBF29CE484222325;;for x in u8: h = (h ^ np.uint64(x)) * 0x100000001B3;;h",
    "f32[0] * 0.1, f32[0] * f64[0], f32[0] * SCALE, f32[0] + 1, f32[0] + i64[0], f32[0] == 0.1, f32[2] % 0.7",
    "float(f32[0]) * 0.1, math.sqrt(f32[0]), np.sqrt(f32[0]), f32[1] ** 2, round(f32[2]), np.float32(wide)",
    "sum(u8), sum(u8) + 200, sum(u8[:0]) + 300, sum(f32) / 3, sum(f32[:0]) / 3, mean(f32), mean(u8), sum(flags)",
    "mix(u64[0], three), mix(u64[2], i64[0]), mix(u8[0], 1), mix(three, u8[2]), halved(u8[0], 3), halved(200, 3)",
    "either(yes, u8[0], 200) + 100, either(not yes, u8[0], 200) + 100",
    "first_of(u8[0], 1) + 100, first_of(long) + u8[0], yes & 2, yes | yes, yes // yes",
    "flags[0] + flags[1], yes + yes, ~flags[0], -yes, flags[0] * flags[2], flags[0] + 1",
    "(f64[0] > 0) + (f64[1] > 0), (half > 0) + (half > 0), (1 if yes else False) + 1, sum(x > 0 for x in f64)",
    "wide == 2.0**53, wide > 2.0**53, 2.0**53 < wide, i64[2] == 2.0**53, wide < math.inf, wide == math.nan",
    "best = math.inf;;for x in (wide + 2, wide): best = min(best, x);;best == wide, best - wide, best % 10, int(best)",
    "best = min([wide], default=math.inf);;best * 3 % 1000, best > wide - 1",
    "best = 2**63 - 1;;for x in f64[:zero]: best = min(best, x);;best == 2**63 - 1, best > 1e18",
    "min(u8[0], 300) + 100, max(u8[0], 300) + 100, max(u64[0], -1), min(math.nan, half), max(half, math.nan)",
    "round(0.155 + zero, 2), round(2.675 + zero, 2), round(np.float64(0.155), 2), round(1250 + zero, -2), round(2.5)",
    "round(wide, 1) - wide, round(wide), math.floor(wide), math.ceil(-half), math.trunc(f64[2]), divmod(u8[0], 7)",
    "divmod(-7, three), wide >> 70, -wide >> 70, zero << 70, 1.1 ** three, three**30, (-1) ** wide",
    "np.uint8(i64[0]), np.int8(u8[0]), np.uint64(i64[1]), np.int32(f64[2]), np.int64(u64[0]), np.bool_(half)",
    "total = 0;;for i, x in enumerate(i64[:2]): total += u8[i] * x + (u8[i] + i);;total",
    "total = 0.0;;for x, y in zip(f32, f64): total += x * y;;total",
    "cells = [u8[0], u8[1]];;pair = (i64[0], 100);;cells[0] + cells[1], u8[0] + pair[0], u8[0] + pair[1]",
    "pair = Pair(u8[0], long);;a, b = pair;;pair.first + 100, pair.second + a, a + b",
    "sums = {};;for x in u8: sums[0] = sums.get(0, 0) + x;;sums[0]",
    "d = {0: u64[0]};;d.get(0, 0), d.get(three, 0) - 0, d.pop(0, 1) % 1000, len(d)",
    "d = {0: u8[0]};;e = {0: f32[0]};;d.get(0, 200) + 100, d.get(1, 200) + 100, e.get(1, 0.1), e.get(0, 0.1) * 0.1",
    "d = {0: wide};;e = {0: half};;d.get(1, math.inf), d.get(0, math.inf) == wide, e.pop(1, wide) == wide",
    "d = {0: (1, 'a')};;d.get(0, (half, 'b'))[1], d.get(1, (half, 'b'))[0], d.pop(0, (2, 'c'))[1], len(d)",
    "d = {0: 1, 3: 2};;cells = [1, 2];;del d[zero];;del cells[0];;len(d), cells[0]",
    "(wide, 1) == (2.0**53, 1), (wide, 1) > (2.0**53, 1), (u64[1], 1) == (2**60, 1), (f32[0], 1) <= (0.1, 1)",
    "('a', (wide, 0)) > ('a', (2.0**53, 1)), (1, 2) < (1.0,), (1,) != (1.0, 2), min((half, wide), (0.25, 1.0))",
    "([1], 2) == ([1], 2.0), Pair(1, 2) == (1, 2)",
    "pairs = [(i % 2, i) for i in range(40)];;pairs.sort(key=lambda p: p[0]);;pairs[1], pairs[7], pairs[25]",
    "rows = [list(range(40))];;same = rows[0];;rows[0].sort(key=lambda n: n % three, reverse=yes);;same[1], same[25]",
    "x = i64.copy();;x[1:] += x[:-1];;y = f64.copy();;y += y[::-1];;y += y;;x[2], y[2]",
    "a = [1, 2, three];;a[::-1] = a;;b = [1, 2, three];;c = b;;b[1:2] = c;;a[0], a[2], b[2], b[3], len(b)",
    "d = {1: 4, 2: 5};;s = {7};;t = 0;;for i, (k, n) in enumerate(zip(d, s)): d[k] = t = i + k + n;;t, d[1]",
    "WIDE_AMONG_FLOATS[0] - wide, LARGE_FLOATS[zero] == 2**60, LARGE_FLOATS[zero + 2]",
    "x = u8.copy();;x[1:] += x[:-1];;x[2]",
    "x = i64.copy();;np.add(x[:-1], x[1:], x[1:]);;m = np.arange(4).reshape(2, 2);;m += m.T;;x[2], m[0, 1], m[1, 0]",
    "d = {k: k for k in range(three)};;for k in d: d[k] += sum(d.values());;for k in list(d)[:2]: del d[k];;d[2]",
    "d = {'count': 1, 'share': half, 'cell': u8[0]};;d['share'], d['count'], d['cell'] + 100",
    "x = np.arange(3);;x[flags] = 5;;(x << three)[0], (1 << x)[2], (x**2)[0], (2**x)[2], (half**-x)[0], f64[flags][1]",
    "(u8 << 7)[2], (i32 >> 31)[1], (u64 >> 63)[0], (u8 << i64[:1] // 30)[0]",
    "total, mixed = 0, [1, 'a', half];;for x in b'xyz': total += x;;total, mixed[0] + 1, mixed[2] * 2",
    "heap = [u8[0]];;heapq.heappush(heap, u8[1]);;heapq.heappop(heap) + 100, max(u8) + 100, sorted(u8)[2] + 100",
    "total = 0;;for x in doubles(u8): total += int(x + 200);;total",
    "u8[0] + SIZES[0], bool(ONLY_ZERO), not SIZES, (np.array(SIZES) * 2).sum(), (u8 * SIZES[2])[0], (u8 + SIZES)[0]",
    "half in [0, 1], half in {0, 1}, half + half in {0, 1}, wide in [2.0**53], (half, 1) in [(0, 1)], 3 in [three]",
    "x = None if yes else 3;;y = 3 if yes else None;;x == 3, x != 3, y == 3, x == y, y + 1",
    "x = None if yes else 3;;y = zero if yes else None;;bool(x), not x, x or 5, y or 5, 1 if y else 2",
    "x = None if yes else [1];;y = [zero] if yes else None;;1 if x else 2, 1 if y else 2",
    "(u8 + 100)[0], ((u8 + u8) // 2)[0], (u8 * long)[0], (u8 / 3)[0], (u8 > 300).sum(), (-u8)[0], (u64 + 1)[0]",
    "(f32 * 0.1)[0], (f32 * SCALE)[0], (f32 * i32)[0], (i64 * f32[0])[0], (f32 / sum(f32))[0], (f32 == 0.1)[0]",
    "((flags + flags) * 2)[0], np.minimum(u8[0], 250) + 100, np.maximum(u64, 1)[0], np.add(u8, 100)[0], np.abs(i32[1])",
    "u8.sum(), u8.max() + 100, np.cumsum(u8)[1], np.where(flags, u8, 0)[0] + 100, u8.mean(), u8.size + u8[0]",
    "cells = u8.copy();;cells += 100;;cells[1] += 250;;cells[2] = i64[0];;cells[0], cells[1], cells[2]",
    "cells = i64.copy();;cells[0] = wide if yes else half;;cells[1] = f64[2];;cells[0], cells[1], (cells * half)[1]",
    "np.array([x + x for x in u8])[0], np.array([[i * j for i in range(3)] for j in range(2)])[1, 2]",
    "a, b = u8[0], 100;;for _ in range(three): a, b = b, a + b;;a, b",
    "applied(lambda x: x + x, u8[0])",
    "x = 1 if yes else half;;isinstance(x, int), isinstance(x, float), isinstance(long, int), isinstance(yes, int)",
    "x = 0;;try: x = half / zero;;except Exception: x = 5;;try: x += mean(u8[:0]);;except Exception: x += 1;;x",
    "leading(three), leading((half, 1)), leading(f64[0]), leading(u8)",
    "x = None if yes else 3;;isinstance(x, int), isinstance(f32[0], (int, float)), isinstance(u8[0], np.uint8)",
    "x = yes if yes else 3;;y = 1 if yes else False;;x is True, y is True, y is not False, (f64[0] > 0) is True",
    "x = yes if yes else None;;y = None if yes else False;;x is True, x is False, y is False, x is not y, y is y",
    "x = wide if yes else half;;y = None if yes else half;;f'{x} {y} {half} {yes} {f64[2]} {u64[0]}', str(f64[0] > 1)",
    "x = -three if yes else None;;f'{x} {(three, half)} {[zero]} {None} {Pair(1, three)} {u8}', str(half * 1e22)",
]

# Python raises, or its answer is one that compiled code cannot hold. Either way there must be no other answer.
ERRORS = {
    "u8[0] + 300 * three": "out of bounds for uint8",
    "np.uint64(zero - 1)": "out of bounds for uint64",
    "cells = u8.copy();;cells[0] = 100 * three;;cells[0]": "out of bounds for uint8",
    "cells = i64.copy();;cells[0] = math.nan;;cells[0]": "cannot convert",
    "int(half * 1e30)": "float that is out of bounds for int64. Limit it first",
    "np.uint16(np.float32(half - three))": "float that is out of bounds for uint16. Limit it first",
    "try: x = np.uint8(np.float64(half * math.nan));;except Exception: x = 5;;x": "out of bounds for uint8",
    "(u8 + 100 * three)[0]": "out of bounds for uint8",
    "cells = i64.copy();;cells += half;;cells[0]": "cannot put a result of float64",
    "flags[0] - flags[1]": "sub does not take np.bool and np.bool",
    "-(zero - 2**63)": "too large|64 bits",
    "abs(zero - 2**62 - 2**62)": "64 bits",
    "(zero - 2**62 - 2**62) // -1": "64 bits",
    "int(u64[0]) * int(u64[0]) * 9 % 7": "64 bits",
    "applied(lambda x: x * x, wide)": "64 bits",
    "[half, wide][1] == wide": "would be changed",
    "cells = [half];;put(cells, wide);;cells[1] == wide": "would be changed",
    "best = (math.inf, 0) if zero else (wide, 1);;best[0] == wide": "would be changed",
    "min((half, wide), (math.inf, math.inf))[1] == wide": "would be changed",
    "max((wide, half)) == wide": "would be changed",
    "{0: (wide, 2)}.get(0, (math.inf, 0))[0] == wide": "would be changed",
    "cells = [half] * 2;;cells += [wide];;cells[2] == wide": "would be changed",
    "cells = [half] * 2;;cells.extend(range(wide, wide + 1));;cells[2] == wide": "would be changed",
    "[wide] == [2.0**53]": "would be changed",
    "d = {u8[0]: 1};;del d[453 + three];;len(d)": "would be changed",
    "{2.0**53: 2}[wide]": "would be changed",
    "cells = [0];;put(cells, u8[0]);;cells[1] + cells[1]": "depends on whether a number is int or np.uint8",
    "isinstance([zero, half][0], int)": "depends on whether a number is int or float",
    "try: x = wide * wide;;except Exception: x = 5;;x": "64 bits",
    "try: x = mix(wide * 100, 1);;except Exception: x = 5;;x": "64 bits",
    "try: x = f64[0] / zero;;except: x = 5;;x": "NumPy would only warn",
    "try: x = round(half * 1e-30, 31);;except Exception: x = 5;;x": "22 digits",
    "try: x = [half, wide][1];;except Exception: x = 5;;x": "would be changed",
    "d = {1: 1, 2: 2};;for k in d: del d[k];;len(d)": "changed size during iteration",
    "d = {1: 1, 2: 2};;for k, n in d.items(): d[k + 9] = n;;len(d)": "changed size during iteration",
    "d = {1: 1, 2: 2};;for i, k in enumerate(d): del d[k];;len(d)": "changed size during iteration",
    "s = {1, 2};;for i, k in zip(range(9), s): s.discard(k);;len(s)": "changed size during iteration",
    "WIDE_AMONG_FLOATS[zero] - wide": "cannot be compiled",
    "s = {1, 2};;for k in s: s.discard(k);;len(s)": "changed size during iteration",
    "cells = [1, 2];;either(yes, cells, cells).sort(key=lambda n: -n);;cells[0]": "cannot keep ties in order",
    "d = {1: half};;d.update({2: wide});;d[2] == wide": "would be changed",
    "(i64 * 2 << 70)[0]": "0 to 63 bits",
    "(i32 >> 40)[1]": "0 to 31 bits",
    "np.power(2, i64)[1]": "negative integer powers",
    "f64[flags[:2]].size": "boolean index does not match",
    "cells = f64[:2].copy();;cells[flags] = 0;;cells[0]": "boolean index does not match",
    "repr(half)": "Use str",
    "x = -1 if yes else u64[0];;x": "both a negative integer and an np.uint64",
    "x = 1 if yes else i64[0];;(u8 + x)[0]": "dtype depends on whether a number is int or np.int64",
    "len(SIZES * 2)": "operators do not work on a list in a global",
    "np.sqrt(u8[0])": "float16",
}


def function_of(text):
    *lines, result = text.split(";;")
    source = f"def case({', '.join(ARGUMENTS)}):\n" + "".join(f"    {line}\n" for line in [*lines, f"return {result}"])
    name = f"<{text}>"
    linecache.cache[name] = (len(source), None, source.splitlines(True), name)
    scope = {**globals(), "heapq": heapq, "math": math}
    exec(compile(source, name, "exec"), scope)
    return scope["case"]


def exactly(value):
    if isinstance(value, tuple):
        return [exactly(part) for part in value]
    value = value.item() if isinstance(value, np.generic) else value
    return "nan" if value != value else value


@pytest.mark.parametrize("text", SAME, ids=range(len(SAME)))
def test_the_same_as_python(text):
    function = function_of(text)
    with warnings.catch_warnings(action="ignore"):
        expected = function(**ARGUMENTS)
    assert exactly(pregel.compiled(function)(**ARGUMENTS)) == exactly(expected)


@pytest.mark.parametrize("text", ERRORS)
def test_an_error_and_not_another_answer(text):
    errors = (ArithmeticError, ValueError, IndexError, RuntimeError, pregel.ProgramError)
    with pytest.raises(errors, match=ERRORS[text]):
        pregel.compiled(function_of(text))(**ARGUMENTS)
