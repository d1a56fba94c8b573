"""What the user sees during a run, from rank 0: a live line on a terminal, or an occasional plain line in a log."""

import sys
import threading
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Literal, TextIO

from pregel.comm import Communicator
from pregel.engine.outcome import Observer
from pregel.errors import printable
from pregel.job.report.terminal import say, terminal_width

if TYPE_CHECKING:
    from rich.progress import Progress as LiveLine

LOG_SECONDS = 10.0  # before the first plain line; later gaps grow, so that a day's run leaves a short log
_LONGEST_GAP_SECONDS = 300.0
_LIVE_AFTER_SECONDS = 0.7  # a run that is over sooner never pays for importing rich

Style = Literal["none", "log", "live"]


class Progress(Observer):
    """Shows progress inside a `with` block, and counts the bytes that this rank sends while programs compute.

    "live" falls back to "log" where no terminal is watching. Without a stream for `traces`, notes are dropped too.
    `warn` is given each warning once, on rank 0.
    """

    def __init__(
        self,
        comm: Communicator,
        style: Style = "none",
        traces: TextIO | None = None,
        warn: Callable[[str], None] | None = None,
    ) -> None:
        self._comm = comm
        self._prints = comm.rank == 0 and traces is not None
        self._warn = warn if comm.rank == 0 else None
        self._warned: set[str] = set()
        self._traces = traces
        self._width = terminal_width() if style == "live" and comm.rank == 0 else None
        self._logs = style != "none" and comm.rank == 0 and self._width is None
        self._start = time.monotonic()
        self._next_line = self._start + LOG_SECONDS
        self._text = "starting"
        self._fraction: float | None = None
        self._line: LiveLine | None = None
        self._lock = threading.Lock()
        self._over = threading.Event()
        self.bytes_sent = 0
        self._count_from: int | None = None

    def __enter__(self) -> "Progress":
        if self._width is not None:
            threading.Thread(target=self._animate, daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._over.set()
        self._clear_then()

    def phase(self, name: str) -> None:
        if self._count_from is not None:
            self.bytes_sent += self._comm.bytes_sent - self._count_from
        self._count_from = self._comm.bytes_sent if name == "computing" else None
        self._show(name)

    def reading(self, done: int, total: int) -> None:
        self._show("reading", done / total if total else None)

    def superstep(self, program: str, superstep: int, active: int, messages: int) -> None:
        self._show(f"{program}: superstep {superstep}, {active:,} active, {messages:,} messages")

    def note(self, text: str) -> None:
        if self._prints:
            self._clear_then(text, sys.stderr)

    def warning(self, text: str) -> None:
        if self._warn and text not in self._warned:
            self._warned.add(text)
            self._clear_then()
            self._warn(text)

    def trace(self, text: str) -> None:
        if self._prints:
            self._clear_then(printable(text), self._traces)

    def _show(self, text: str, fraction: float | None = None) -> None:
        self._text, self._fraction = text, fraction
        if self._logs and (now := time.monotonic()) >= self._next_line:
            elapsed = now - self._start
            self._next_line = now + min(max(LOG_SECONDS, elapsed / 4), _LONGEST_GAP_SECONDS)
            say(f"[{elapsed:.0f} s] {self._status()}", sys.stderr)

    def _status(self) -> str:
        return printable(self._text) + ("" if self._fraction is None else f" {self._fraction:.0%}")

    def _clear_then(self, text: str | None = None, stream: TextIO | None = None) -> None:
        with self._lock:
            if self._line is not None:
                self._line.stop()
                self._line = None
            if text is not None:
                say(text, stream)

    def _animate(self) -> None:
        if self._over.wait(_LIVE_AFTER_SECONDS):
            return
        from rich import console, progress

        screen = console.Console(file=sys.stderr, force_terminal=True, width=self._width)
        columns = (
            progress.TextColumn("{task.fields[elapsed]:.0f} s"),
            progress.BarColumn(bar_width=16),
            progress.TextColumn("{task.description}", markup=False),
        )
        while not self._over.wait(0.1):
            with self._lock:
                if self._over.is_set():
                    return
                if self._line is None:
                    self._line = progress.Progress(
                        *columns,
                        console=screen,
                        auto_refresh=False,
                        transient=True,
                        redirect_stdout=False,
                        redirect_stderr=False,
                    )
                    self._line.start()
                    screen.show_cursor()  # a job that is killed could not bring it back
                for task in self._line.task_ids:
                    self._line.remove_task(task)
                total, elapsed = None if self._fraction is None else 1000, time.monotonic() - self._start
                self._line.add_task(
                    self._status(), total=total, completed=int(1000 * (self._fraction or 0)), elapsed=elapsed
                )


def print_warning(text: str) -> None:
    say(f"warning: {text}", sys.stderr)
