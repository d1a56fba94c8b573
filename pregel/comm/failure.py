"""Passing one rank's exception to the others, and ending the job if they do not answer."""

import contextlib
import os
import sys
import threading
import traceback
from collections.abc import Iterator
from typing import Any, TypeVar

from pregel.errors import InputError, PregelError, ProgramError, printable

# How long a failed rank waits for the others to reach a collective before it ends the job by force.
PATIENCE_SECONDS = 10.0

_KINDS: dict[str, type[BaseException]] = {
    kind.__name__: kind for kind in (InputError, ProgramError, PregelError, KeyboardInterrupt)
}
Notice = dict[str, Any]
Error = TypeVar("Error", bound=BaseException)


def describe_failure(error: BaseException, rank: int) -> Notice:
    """An exception as plain data: the rank, a kind, the message to show and the exit status."""
    kind = next((name for name, kind in _KINDS.items() if isinstance(error, kind)), PregelError.__name__)
    status = 1
    if isinstance(error, PregelError):
        message, status = str(error), error.exit_status
    elif isinstance(error, KeyboardInterrupt):
        message = "interrupted"
    elif isinstance(error, MemoryError):
        message = f"rank {rank} ran out of memory. Give the job more memory, or spread it over more hosts."
    elif isinstance(error, OSError):
        message = f"on rank {rank}: {error}"
    else:
        message = f"unexpected error on rank {rank}:\n" + "".join(traceback.format_exception(error)).rstrip()
    return {"rank": rank, "kind": kind, "message": message, "status": status}


def rebuild_failure(notice: Notice) -> BaseException:
    error = mark_agreed(_KINDS[notice["kind"]](notice["message"]))
    error.__dict__["_copy"] = True
    return error


def is_copy(error: BaseException) -> bool:
    """Whether this error only reports what happened on another rank."""
    return "_copy" in error.__dict__


def mark_agreed(error: Error) -> Error:
    """Note that every rank is now raising this error, so that it is not announced again."""
    error.__dict__["_agreed"] = True
    return error


def is_agreed(error: BaseException) -> bool:
    return "_agreed" in error.__dict__


@contextlib.contextmanager
def exit_if_stuck(notice: Notice, enabled: bool, at_once: bool = False) -> Iterator[None]:
    """End this process, and so the job, if the block takes too long: a peer may be in an endless loop."""
    if not enabled:
        yield
        return

    def give_up() -> None:
        message = notice["message"].replace("\0", "")  # these enclose an id whose name only a collective could find
        print("error:", printable(message, keep="\n"), file=sys.stderr, flush=True)
        os._exit(notice["status"])

    if at_once:
        give_up()
    # Higher ranks wait a little longer, so that an error met by several is printed once.
    timer = threading.Timer(PATIENCE_SECONDS + min(notice["rank"], 5), give_up)
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
