"""Ending a job in which a rank waits too long. MPI itself waits for ever for a host that has gone silent."""

import contextlib
import socket
import sys
import threading
import time
from collections.abc import Iterator

from pregel.comm import Communicator, launcher, mpi
from pregel.job.report.terminal import print_error


@contextlib.contextmanager
def bounded_waits(comm: Communicator, seconds: float) -> Iterator[None]:
    """End the job if this rank spends `seconds` in one MPI call.

    A thread looks now and then at where the rank is, so the calls themselves pay nothing.
    """
    over = threading.Event()
    if comm.size > 1 and comm.transport.can_hang:
        threading.Thread(target=_watch, args=(comm, seconds, threading.get_ident(), over), daemon=True).start()
    try:
        yield
    finally:
        over.set()


def _watch(comm: Communicator, seconds: float, thread: int, over: threading.Event) -> None:
    # Higher ranks wait a little longer, so that the message is printed once.
    limit = seconds + min(comm.rank, 2)
    last, since = None, time.monotonic()
    while not over.wait(min(seconds / 4, 0.5)):
        frame = sys._current_frames().get(thread)
        is_waiting = frame is not None and frame.f_globals is vars(mpi)
        # The total changes with every collective that begins.
        now = (comm.seconds_waiting, is_waiting)
        del frame
        if now != last or not is_waiting:
            last, since = now, time.monotonic()
        elif time.monotonic() - since > limit:
            print_error(
                f"rank {comm.rank} on {socket.gethostname()} has waited {seconds:g} s for the other ranks. A host may "
                "be lost: run the job again, with --resume if it has checkpoints. If a rank is only slow, raise "
                "max_wait_seconds."
            )
            launcher.abort()
