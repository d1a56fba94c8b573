"""Random arithmetic on Python's numbers and NumPy's, as source text in terms of an integer called `seen`."""

import math
import warnings

import numpy as np

INTEGERS = ["int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64"]
DEFINITIONS = """
TABLE = [3, 100, 41, 7]
CELLS_bool = np.array([True, False, True, True])
CELLS_float32 = np.array([0.1, -2.7, 3.0, 1e-3], np.float32)
CELLS_float64 = np.array([0.1, -2.7, 3.0, 1e-3])
CELLS_int64 = np.array([300, -2, 70000, 5])
""" + "".join(
    f"CELLS_{name} = np.array([{limits.max}, {limits.min + 5}, {limits.max // 3}, 9], np.{name})\n"
    for name in INTEGERS
    if (limits := np.iinfo(name)).dtype != np.int64
)
DEFINITIONS += """

MASK = (1 << 64) - 1


def mixed(x):
    x = (x + 0x9E3779B97F4A7C15) & MASK
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9 % 2**64
    return x ^ (x >> 31)


def larger(first, second):
    return first if first > second else second


def total_of(items, start):
    for item in items:
        start = start + item
    return start
"""
_DTYPES = [*INTEGERS, "bool", "float32", "float64"]
_FORMS = [
    *(f"({{}} {symbol} {{}})" for symbol in ("+", "+", "-", "*", "*", "&", "|", "^", "<", "==", ">=")),
    *(f"({{}} {symbol} {by})" for symbol in ("//", "%", "/") for by in ("7", "np.uint8(3)", "2.5")),
    "({} % ({} | 1))", "({} << (seen % 9))", "({} >> (seen % 40))", "({} ** 2)", "(-{})", "(~{})", "abs({})",
    "min({}, {})", "max({}, {})", "larger({}, {})", "({} if seen % 3 else {})", "({} or {})", "int({})", "float({})",
    "round({})", "round({}, 1)", "({}, {})[1]", "divmod({}, 5)[0]", "np.minimum({}, {})", "np.float32({})",
    "np.uint16({})", "math.sqrt(abs({}))", "total_of(@[: seen % 4], {})", "(@ + {})[seen % 4]", "(@ * {})[1]",
    "((@ + @) // 2)[seen % 4]", "(sum(@[: seen % 4]) + {})", "(@.max() + {})", "(max(@) - {})",
    "isinstance({}, int)", "isinstance({}, float)", "(larger({}, False) is True)",
    "(mixed(int({}) % 4096 - seen) % 1009)", "(mixed(-seen) / 2**64 * {})", "(mixed(seen) * 1000 >> 64 > {})",
    "int({}).bit_length()", "(mixed(seen).bit_count() + {})", "(@.astype(float)[seen % 4] + {})",
]  # fmt: skip


def _leaf(random):
    dtype = random.choice(INTEGERS)
    return random.choice(
        [
            f"CELLS_{random.choice(_DTYPES)}[seen % 4]",
            f"CELLS_{random.choice(_DTYPES)}[seen // 4 % 4]",
            f"np.{dtype}(seen % 128)",
            str(random.choice([1, 2, 100, 0.1, 2.5, True])),
            random.choice(["(seen % 100)", "(seen % 7 / 4)", "(seen % 2 == 0)", "TABLE[seen % 4]"]),
        ]
    )


def _tree(random, depth):
    if depth == 0:
        return _leaf(random)
    form = random.choice(_FORMS)
    while "@" in form:
        form = form.replace("@", f"CELLS_{random.choice(_DTYPES)}", 1)
    return form.format(*(_tree(random, depth - 1 - random.randrange(depth)) for _ in range(form.count("{}"))))


def integer_expression(random, depth=3):
    """Its value depends on all the bits of some arithmetic that Python can carry out."""
    scope = {"np": np, "math": math}
    exec(DEFINITIONS, scope)
    while True:
        text = _tree(random, depth)
        try:
            with warnings.catch_warnings(action="ignore"):
                code = compile(text, "<expression>", "eval")
                values = [eval(code, scope | {"seen": seen}) for seen in range(0, 1000003, 2003)]
        except (ArithmeticError, TypeError, ValueError):
            continue
        if not any(isinstance(value, float | np.floating) for value in values):
            return f"int({text}) % 1000003"
        if all(math.isfinite(value) and not isinstance(value, np.float16) for value in values):
            return f"int(abs(float({text})) * 2.0**30 % 1000003)"
