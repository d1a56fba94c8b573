"""Printing safely to a terminal or a log, and finding the terminal's width."""

import contextlib
import os
import stat
import sys
from pathlib import Path
from typing import TextIO

from pregel.errors import printable

_LAUNCHERS = ("mpiexec", "mpirun", "hydra_pmi_proxy", "orterun", "prterun")
_USUAL_WIDTH = 80


def say(text: str, stream: TextIO | None = None) -> None:
    """Print lines, to standard output by default. A reader that has gone away, as `head` does, is no error."""
    stream = stream or sys.stdout
    if stream is None:  # the process was started with it closed
        return
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(printable(text, keep="\n").encode(encoding, "backslashreplace").decode(encoding) + "\n")
        stream.flush()
    except OSError as error:
        # Python flushes again on exit, and would print_error a second time.
        with contextlib.suppress(OSError), open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        if not isinstance(error, BrokenPipeError) and stream is not sys.stderr:
            raise


def warn(text: str) -> None:
    say(f"warning: {text}", sys.stderr)


def print_error(text: str) -> None:
    say(f"error: {text}", sys.stderr)


def terminal_width() -> int | None:
    """The width of the terminal that standard error ends up on, directly or through mpiexec. None if there is none."""
    if os.environ.get("TERM", "dumb") in ("dumb", "unknown"):
        return None
    with contextlib.suppress(OSError, ValueError, AttributeError):
        descriptor = sys.stderr.fileno()
        if os.isatty(descriptor):
            return os.get_terminal_size(descriptor).columns or _USUAL_WIDTH
        if stat.S_ISFIFO(os.fstat(descriptor).st_mode) and (path := _launchers_stderr()).startswith("/dev/pts/"):
            terminal = os.open(path, os.O_WRONLY | os.O_NOCTTY)
            try:
                return os.get_terminal_size(terminal).columns or _USUAL_WIDTH
            finally:
                os.close(terminal)
    return None


def _launchers_stderr() -> str:
    """A launcher gives its ranks pipes, so only its own standard error tells whether anyone is watching."""
    process, target = os.getppid(), ""
    while (
        (status := Path(f"/proc/{process}/stat").read_text(errors="replace")).partition("(")[2].startswith(_LAUNCHERS)
    ):
        target = os.readlink(f"/proc/{process}/fd/2")
        process = int(status.rpartition(")")[2].split()[1])
    return target
