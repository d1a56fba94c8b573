"""Whatever can be compiled in changes the digest, or else keeps the code out of the cache."""

import operator
import sys
import textwrap
from types import ModuleType

import numba
import numpy as np
import pytest

from pregel.compile.cache.extensions import Extension
from pregel.compile.cache.fingerprint import fingerprint, outlives_process
from pregel.compile.code_walk import globals_used
from pregel.compile.frontend.user_code import Cloner

IMPORTS = """
import ctypes, enum, functools, math, types, typing
import numba, numpy as np
from numba.experimental import jitclass
from numba.extending import intrinsic, overload, overload_method, register_jitable
"""
CALLS_HELPER = "\ndef entry(x): return helper(x)"
CALLS_HELPER_FROM_NUMBA = "\n@numba.njit\ndef outer(x): return helper(x)\ndef entry(x): return outer(x)"


@pytest.fixture
def load(monkeypatch):
    def run_as_module(source):
        module = ModuleType("edited")
        monkeypatch.setitem(sys.modules, "edited", module)
        exec(compile(IMPORTS + textwrap.dedent(source), "edited.py", "exec"), vars(module))
        return module

    return run_as_module


def digest_of(function):
    cloner = Cloner()
    cloner.entry(function)
    return cloner.finish()


# Each has two choices for its {}, of one length, since the columns of code are in the digest too.
EDITS = {
    "vectorize": ("@numba.vectorize\ndef helper(x): return x + {}" + CALLS_HELPER, 1, 2),
    "vectorize's global": ("K = {}\n@numba.vectorize\ndef helper(x): return x + K" + CALLS_HELPER, 1, 2),
    "vectorize's option": ("@numba.vectorize(fastmath={})\ndef helper(x): return x" + CALLS_HELPER, True, False),
    "guvectorize": ("@numba.guvectorize('(n)->(n)')\ndef helper(x, y): y[0] = {}" + CALLS_HELPER, 1, 2),
    "guvectorize's layout": ("@numba.guvectorize('(n)->({})')\ndef helper(x, y): y[0] = 1" + CALLS_HELPER, "n", ""),
    "njit's option": ("@numba.njit(error_model='{}')\ndef helper(x): return 1 / x" + CALLS_HELPER, "numpy", "python"),
    "njit's flags": ("@numba.njit(fastmath={{'{}'}})\ndef helper(x): return x" + CALLS_HELPER, "nnan", "ninf"),
    "njit's locals": ("@numba.njit(locals=dict(y=numba.{}))\ndef helper(y): return y" + CALLS_HELPER, "i1", "i2"),
    "register_jitable's option": (
        "@register_jitable(fastmath={})\ndef helper(x): return x" + CALLS_HELPER_FROM_NUMBA,
        True,
        False,
    ),
    "jitclass": (
        "@jitclass([])\nclass Box:\n def __init__(self): pass\n def __len__(self): return {}\n"
        "@numba.njit\ndef helper(x): return len(Box())" + CALLS_HELPER,
        1,
        2,
    ),
    "jitclass's fields": (
        "@jitclass([('n', numba.{})])\nclass Box:\n def __init__(self, n): self.n = n\n"
        "@numba.njit\ndef helper(x): return Box(x).n" + CALLS_HELPER,
        "int8",
        "int16",
    ),
    "a built-in's wrapper": (
        "@numba.njit\n@functools.wraps(math.exp)\ndef helper(x): return {}" + CALLS_HELPER,
        1,
        2,
    ),
    "a wrapper of a dispatcher": (
        "@numba.njit\ndef inner(x): return x\n@functools.wraps(inner)\ndef helper(x): return {}" + CALLS_HELPER,
        1,
        2,
    ),
    "a closure": ("def make(k): return numba.njit(lambda x: k)\nhelper = make({})" + CALLS_HELPER, 1, 2),
    "a default": ("K = {}\ndef helper(x, k=K): return k" + CALLS_HELPER, 1, 2),
    "a keyword's default": ("K = {}\n@numba.njit\ndef helper(x, *, k=K): return k" + CALLS_HELPER, 1, 2),
    "an inherited attribute": ("class A: K = {}\nclass B(A): pass\ndef entry(x): return B.K", 1, 2),
    "a module that is passed on": (
        "m = types.ModuleType('m'); m.K = {}\n@numba.njit\ndef read(module): return module.K\n"
        "@numba.njit\ndef helper(x): return read(m)" + CALLS_HELPER,
        1,
        2,
    ),
    "a module's __getattr__": (
        "m = types.ModuleType('m'); m.__getattr__ = dict(K={}).__getitem__\n"
        "@numba.njit\ndef helper(x): return m.K" + CALLS_HELPER,
        1,
        2,
    ),
    "getattr": (
        "m = types.ModuleType('m'); m.K = {}\n@numba.njit\ndef helper(x): return getattr(m, 'K')" + CALLS_HELPER,
        1,
        2,
    ),
    "the middle of an array": ("K = np.zeros(5000); K[2500] = {}\ndef entry(x): return K[x]", 1, 2),
    "an array's order": ("K = np.zeros((2, 2), order='{}')\ndef entry(x): return K.strides", "C", "F"),
    "a NaN's sign": ("K = {}math.nan\ndef entry(x): return math.copysign(1, K)", "+", "-"),
    "a number with its own repr": (
        "class Odd(float):\n def __repr__(self): return 'odd'\n"
        "K = Odd({})\n@numba.njit\ndef helper(x): return K" + CALLS_HELPER,
        1,
        2,
    ),
    "a member of an enum with its own repr": (
        "class E(enum.Enum):\n A = {}\n def __repr__(self): return 'e'\nK = E.A\ndef entry(x): return K.value",
        1,
        2,
    ),
    "an exception's base": ("class Oops({}): pass\ndef entry(x): raise Oops", "KeyError", "OSError"),
    "an exception's method": ("class Oops(Exception):\n def __str__(_): return '{}'\ndef entry(x): raise Oops", 1, 2),
}


@pytest.mark.parametrize("case", EDITS)
def test_an_edit_changes_the_digest(load, case):
    source, before, after = EDITS[case]
    first, again, edited = (digest_of(load(source.format(choice)).entry) for choice in (before, before, after))
    assert outlives_process(first) and first != edited
    assert first == again or "jitclass" in case  # whose type has an address in its name


@pytest.mark.parametrize("decorator", ["njit('{}(int64)')", "vectorize(['{}(int64)'])"])
def test_signatures_count(load, decorator):
    source = f"@numba.{decorator}\ndef helper(x): return x" + CALLS_HELPER
    dispatchers = [load(source.format(kind)).helper for kind in ("int8", "int16")]
    assert fingerprint(dispatchers[0]) != fingerprint(dispatchers[1])


def test_a_constant_put_into_a_library_counts(load, monkeypatch):
    entry = load("def entry(x): return math.tau").entry
    before = digest_of(entry)
    monkeypatch.setattr("math.tau", 6.0)
    assert digest_of(entry) != before


def test_numpys_way_of_printing_does_not_count():
    with np.printoptions(legacy="1.13"):
        assert fingerprint(np.float32(1)) != fingerprint(np.int8(1))
        assert fingerprint(np.float64(0.1)) != fingerprint(np.nextafter(0.1, 1))


@pytest.mark.parametrize("decorator", ["numba.njit", "register_jitable"])
def test_a_helper_that_was_compiled_with_an_older_global_is_not_taken_for_a_fresh_one(load, decorator):
    source = f"K = {{}}\n@{decorator}\ndef helper(x): return x + K" + CALLS_HELPER_FROM_NUMBA
    fresh, older = digest_of(load(source.format(2)).entry), load(source.format(1))
    before = digest_of(older.entry)
    assert older.entry(0) == 1
    assert digest_of(older.entry) == before
    older.K = 2
    assert older.entry(0) == 1  # Numba keeps what it compiled
    assert digest_of(older.entry) not in (fresh, before)


def test_types_count_beyond_their_names(load):
    source = "Pair = typing.NamedTuple('Pair', [(name, int) for name in '{}'])\nMood = enum.Enum('Mood', '{}')"
    first, second = load(source.format("ab", "A B")), load(source.format("ba", "B A"))
    for values in [(first.Pair(1, 2), second.Pair(1, 2)), ((first.Mood.A, 1), (second.Mood.A, 1))]:
        kinds = [numba.typeof(value) for value in values]
        assert str(kinds[0]) == str(kinds[1]) and fingerprint(kinds[0]) != fingerprint(kinds[1])


def test_globals_are_told_from_attributes_in_a_long_function(load):
    names = [f"name{number}" for number in range(300)]
    entry = load(f"def entry(x): return [{', '.join(f'{name}(x.of_{name})' for name in names)}, lambda: inner]").entry
    assert globals_used(entry.__code__) == [*names, "inner"]


BEYOND_A_DIGEST = {
    "cfunc": "@numba.cfunc('int64(int64)')\ndef helper(x): return x" + CALLS_HELPER,
    "ctypes": "helper = ctypes.CDLL(None).labs; helper.argtypes = [ctypes.c_long]" + CALLS_HELPER,
    "intrinsic": "@intrinsic\ndef helper(context, x): pass" + CALLS_HELPER,
    "overload": "def helper(x): pass\n@overload(helper)\ndef choose(x): return lambda x: 1" + CALLS_HELPER_FROM_NUMBA,
    "an overload of a library's function": "@overload(math.ulp)\ndef choose(x): pass\ndef entry(x): return math.ulp(x)",
    "overload_method": "@overload_method(numba.types.Array, 'odd')\ndef choose(x): pass\ndef entry(x): return x.odd()",
    "objmode": "@numba.njit\ndef helper(x):\n with numba.objmode(): print(x)" + CALLS_HELPER,
}


@pytest.mark.parametrize("case", BEYOND_A_DIGEST)
def test_what_no_digest_can_cover_holds_for_one_process_and_one_definition(load, case):
    entry = load(BEYOND_A_DIGEST[case]).entry
    digest = digest_of(entry)
    assert digest_of(entry) == digest
    assert not outlives_process(digest) and not outlives_process(fingerprint(f"Program_{digest}"))
    assert digest_of(load(BEYOND_A_DIGEST[case]).entry) != digest or case == "objmode"
    assert outlives_process(digest_of(load("def entry(x): return math.exp(x.sum())").entry))


@pytest.mark.parametrize(("folder", "is_cached"), [("site-packages", True), ("project", False)])
def test_an_overload_of_an_operator_counts_for_all_code(load, monkeypatch, tmp_path, folder, is_cached):
    module = load("def choose(first, second): pass\ndef entry(x): return x + x")
    (file := tmp_path / folder / "edited.py").parent.mkdir()
    module.__file__ = str(file)
    # Numba cannot forget a real one, which would reach every later test.
    monkeypatch.setattr(
        "pregel.compile.cache.fingerprint._foreign_extensions", [Extension(operator.add, module.choose)]
    )
    file.write_text("before")
    before = digest_of(module.entry)
    file.write_text("after")
    assert outlives_process(before) == is_cached
    assert digest_of(module.entry) != before or not is_cached
