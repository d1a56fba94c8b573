"""Signals to a command: Ctrl-C and SIGTERM end it promptly whatever it is doing, and SIGUSR1 never does."""

import contextlib
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from types import FrameType

# Python runs handlers between bytecodes, so never inside a compiled loop or an MPI call that does not return.
_GRACE_SECONDS = 3.0
_STOPPING = (signal.SIGINT, signal.SIGTERM)


class Stop:
    """Why the command was stopped, if it was."""

    reason: str | None = None


@contextlib.contextmanager
def stoppable(print_reason: Callable[[str], None]) -> Iterator[Stop]:
    """Turn both signals into KeyboardInterrupt, so that drafts are removed; exit by force if the block then lingers."""
    stop = Stop()
    if threading.current_thread() is not threading.main_thread():
        yield stop
        return

    def interrupt(number: int, frame: FrameType | None) -> None:
        if stop.reason is None:  # a terminal and a launcher may both send it, and the second must not spoil the tidying
            stop.reason = _reason(number)
            raise KeyboardInterrupt

    def keep_for_engine(number: int, frame: FrameType | None) -> None:
        threading.Thread(target=_pass_on, args=(number, keep_for_engine, finished), daemon=True).start()

    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    finished = threading.Event()
    handlers = {number: interrupt for number in _STOPPING if signal.getsignal(number) != signal.SIG_IGN}
    handlers[signal.SIGUSR1] = keep_for_engine
    earlier = {number: signal.signal(number, handler) for number, handler in handlers.items()}
    earlier_descriptor = signal.set_wakeup_fd(writing, warn_on_full_buffer=False)
    threading.Thread(target=_watch, args=(reading, finished, print_reason), daemon=True).start()
    try:
        yield stop
    finally:
        finished.set()
        signal.set_wakeup_fd(earlier_descriptor)
        os.close(writing)
        for number, handler in earlier.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


def _watch(reading: int, finished: threading.Event, print_reason: Callable[[str], None]) -> None:
    with open(reading, "rb", buffering=0) as arrivals:
        while arrival := arrivals.read(1):
            # A debugger takes over the handler, and then Ctrl-C is meant for it.
            ours = getattr(signal.getsignal(arrival[0]), "__module__", None) == __name__
            if arrival[0] in _STOPPING and ours and not finished.wait(_GRACE_SECONDS):
                print_reason(_reason(arrival[0]))
                time.sleep(0.1)  # lets the launcher pass on rank 0's message before it sees a rank die
                os._exit(1)


def _pass_on(number: int, stand_in: object, finished: threading.Event) -> None:
    """A checkpoint may be asked for while the graph loads. Pass the signal on once the engine has a handler."""
    while not finished.wait(0.02):
        handler = signal.getsignal(number)
        if handler is not stand_in and callable(handler) and not finished.is_set():
            handler(number, None)
            return


def _reason(number: int) -> str:
    return "interrupted" if number == signal.SIGINT else "stopped by SIGTERM"
