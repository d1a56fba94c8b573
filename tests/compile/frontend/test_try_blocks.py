"""An error is caught by the `try` that Python would choose, or by none. Each Python lays these out differently."""

import itertools
import sys

import pytest

import pregel


def tenth(number):
    return 10 // number


def then_a_call(a, b, c):
    try:
        total = tenth(a)
    except Exception:
        total = -1
    return total + tenth(b) + 10 // c


def one_after_another(a, b, c):
    try:
        total = tenth(a)
    except Exception:
        total = -1
    try:
        total += tenth(b)
    except Exception:
        total -= 2
    return total + tenth(c)


def nested(a, b, c):
    total = 0
    try:
        try:
            total += tenth(a)
        except Exception:
            total -= 1
        total += tenth(b)
    except Exception:
        total -= 2
    return total + tenth(c)


def in_a_loop(a, b, c):
    total = 0
    for number in (a, b, a, a, b):
        try:
            total += tenth(number)
        except Exception:
            total -= 1
        total += tenth(c)
    return total


def leaving_a_loop(a, b, c):
    total = 0
    for number in (a, b, a):
        try:
            if tenth(number) > 5:
                break
        except Exception:
            continue
        total += 1
    return total + tenth(c)


def around_a_loop(a, b, c):
    total = 0
    try:
        for number in (a, b):
            total += tenth(number)
    except Exception:
        total -= 1
    return total + tenth(c)


def with_else(a, b, c):
    try:
        total = tenth(a)
    except Exception:
        total = -1
    else:
        total += tenth(b)
    return total + tenth(c)


def with_finally(a, b, c):
    total = 0
    try:
        total = tenth(a) + tenth(b)
    except Exception:
        total = -1
    finally:
        total += 100
    return total + tenth(c)


def raising(a, b, c):
    total = 0
    try:
        if a == 0:
            raise ValueError("none")
        total = 10 // b
    except Exception:
        total = -1
    return total + tenth(c)


def around_a_comprehension(a, b, c):
    total = 0
    try:
        total = len([tenth(number) for number in (a, b)])
    except Exception:
        total = -1
    return total + tenth(c)


def failing_in_an_inner_handler(a, b, c):
    """The handler that Numba picks depends on the lengths of the blocks."""
    total = 1
    if total % 2:
        try:
            try:
                total = (total * 11 + 10 // b) % 1009
            except Exception:
                if c == 0:
                    raise ZeroDivisionError("none")  # noqa: B904
            else:
                total = (total * 11 + 10 // b) % 1009
            try:
                if total % 5 == 0:
                    return total
                total = (total * 7 + tenth(b)) % 1009
            except Exception:
                total = (total * 7 + tenth(c)) % 1009
                total = (total * 11 + 10 // b) % 1009
        except Exception:
            total = (total * 7 + tenth(a)) % 1009
    return total + tenth(c)


def outcome(function, *arguments):
    try:
        return function(*arguments)
    except (ZeroDivisionError, AssertionError):  # Numba gives the second for any error in a handler
        return "an error"


def check_against_python(function):
    compiled, cases = pregel.compiled(function), list(itertools.product(range(3), repeat=3))
    assert [outcome(compiled, *case) for case in cases] == [outcome(function, *case) for case in cases]


@pytest.mark.parametrize(
    "function",
    [
        then_a_call,
        one_after_another,
        nested,
        in_a_loop,
        leaving_a_loop,
        around_a_loop,
        with_else,
        with_finally,
        raising,
        around_a_comprehension,
    ],
)
def test_the_same_as_python(function):
    check_against_python(function)


def test_blocks_that_numba_misreads_are_refused():
    """Whether it misreads these depends on the version of Python."""
    try:
        check_against_python(failing_in_an_inner_handler)
    except pregel.ProgramError as error:
        assert sys.version_info >= (3, 12)
        assert "cannot follow the `try`" in str(error)
