"""The errors that users see. Each message gives the cause and the cure, and needs no traceback."""

import difflib
from collections.abc import Iterable


class PregelError(Exception):
    """A run could not be finished."""

    exit_status = 1


class InputError(PregelError):
    """A job, a parameter, a program's declaration or a graph file is wrong."""

    exit_status = 2


class ProgramError(PregelError):
    """A vertex program failed, or cannot be compiled."""


def printable(text: object, keep: str = "") -> str:
    """The text with its unprintable characters escaped, except those in `keep`, so it cannot control a terminal."""
    whole = str(text)
    if whole.isprintable():
        return whole
    return "".join(letter if letter.isprintable() or letter in keep else ascii(letter)[1:-1] for letter in whole)


def suggestion(name: str, valid: Iterable[str]) -> str:
    """A sentence that offers the valid name nearest to a wrong one, or else all of them."""
    choices = sorted(valid)
    nearest = difflib.get_close_matches(name, choices, n=1, cutoff=0.5)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(choices)}." if choices else "There are none to choose from."
