"""The errors that users see. Each message gives the cause and the cure, and needs no traceback."""

import difflib
from collections.abc import Iterable


class PregelError(Exception):
    """A run could not be finished. This is the base of pregel's errors; `exit_status` is what a command exits with.

    >>> issubclass(pregel.InputError, pregel.PregelError), pregel.PregelError.exit_status
    (True, 1)
    """

    exit_status = 1


class InputError(PregelError):
    """A job, a parameter, a program's declaration or a graph file is wrong. A program may raise it to refuse a graph.

    >>> pregel.run("bfs", [(1, 2)])
    Traceback (most recent call last):
    pregel.errors.InputError: Bfs needs the parameter 'source' ...
    """

    exit_status = 2


class ProgramError(PregelError):
    """A vertex program failed, or cannot be compiled. The message says where.

    >>> class Broken(pregel.VertexProgram):
    ...     def compute(self, v, messages):
    ...         raise ValueError("oops")
    >>> pregel.run(Broken, [(1, 1)])
    Traceback (most recent call last):
    pregel.errors.ProgramError: Broken failed at vertex 1 in superstep 0: ValueError: oops...
    """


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
