"""Room on Python's stack, for importing Numba, compiling and running supersteps.

CPython keeps frames in chunks of 16 KiB, and maps and unmaps a chunk for every call that crosses into it (gh-142183).
Deep code has such a call in some hot loop, which made a fifth of a small job's time.
"""

from collections.abc import Callable
from typing import Any, TypeVar

Outcome = TypeVar("Outcome")


def with_stack_room(function: Callable[..., Outcome], *arguments: Any) -> Outcome:
    return function(*arguments)


# A chunk's size is a power of two. So a frame just over 256 KiB gets one with as much again for its callees.
with_stack_room.__code__ = with_stack_room.__code__.replace(co_stacksize=1 << 15)
