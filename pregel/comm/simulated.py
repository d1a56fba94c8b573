"""Simulated ranks: threads of this process, which run the same engine code as ranks under MPI.

They share users' classes and modules, to which Python itself adds names, so loop over `vars(cls).copy()`.
"""

import itertools
import queue
import threading
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from pregel.comm.communicator import DEFAULT_ROUND_BYTES, Communicator
from pregel.comm.failure import is_copy, mark_agreed
from pregel.errors import PregelError
from pregel.stack import with_stack_room

Returned = TypeVar("Returned")
_WORTH_COPYING = 1 << 16  # bytes: below this, a copy is cheaper than a second barrier


class _World:
    """A barrier that also passes a value from each rank to all. threading.Barrier takes several times as long."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._lock = threading.Lock()
        self._arrived: dict[int, Any] = {}
        self._queues: list[queue.SimpleQueue[Any]] = [queue.SimpleQueue() for _ in range(size)]
        self._stopped = False

    def meet(self, rank: int, value: Any) -> list[Any]:
        """Wait for all ranks, and return every rank's value."""
        with self._lock:
            self._arrived[rank] = value
            if len(self._arrived) == self.size:
                values = [self._arrived.pop(other) for other in range(self.size)]
                for waiting in self._queues:
                    waiting.put(values)
        met = None if self._stopped else self._queues[rank].get()
        if met is None:
            raise mark_agreed(PregelError("the simulation was stopped"))
        return met

    def stop(self) -> None:
        self._stopped = True
        for waiting in self._queues:
            waiting.put(None)


class _SimulatedTransport:
    can_hang = False

    def __init__(self, world: _World, rank: int) -> None:
        self._world = world
        self.rank = rank
        self.size = world.size

    def alltoall(self, send: np.ndarray, receive: np.ndarray) -> None:
        for sender, rows in enumerate(self._meet("alltoall", send.copy())):
            receive[sender] = rows[self.rank]

    def alltoallv(self, send: Any, send_counts: list[int], receive: Any, receive_counts: list[int]) -> None:
        starts = [0, *itertools.accumulate(send_counts)]
        send, is_lent = np.frombuffer(send, np.uint8, starts[-1]), starts[-1] > _WORTH_COPYING
        values = self._meet("alltoallv", (send if is_lent else send.copy(), starts, is_lent))
        parts = [data[starts[self.rank] : starts[self.rank + 1]] for data, starts, _ in values]
        np.concatenate(parts, out=np.frombuffer(receive, np.uint8, sum(receive_counts)))
        if any(is_lent for _, _, is_lent in values):
            self._meet("the return of buffers", None)

    def _meet(self, operation: str, content: Any) -> list[Any]:
        values = self._world.meet(self.rank, (operation, content))
        if any(other != operation for other, _ in values):
            self._world.stop()
            raise mark_agreed(PregelError("a rank left a collective operation halfway"))
        return [content for _, content in values]


def single() -> Communicator:
    """A group of one rank, which needs no MPI."""
    return Communicator(_SimulatedTransport(_World(1), 0))


def simulate(
    ranks: int, work: Callable[[Communicator], Returned], round_bytes: int = DEFAULT_ROUND_BYTES
) -> list[Returned]:
    """Run `work(comm)` on each of `ranks` simulated ranks and return what each returned.

    Ranks in different collectives, or one that leaves early, get an error, as they do on MPI.
    """
    world = _World(ranks)
    results: list[Any] = [None] * ranks
    errors: list[BaseException | None] = [None] * ranks

    def run_rank(rank: int) -> None:
        comm = Communicator(_SimulatedTransport(world, rank), round_bytes)
        try:
            with comm.together():
                results[rank] = with_stack_room(work, comm)
        except BaseException as error:
            errors[rank] = error

    # Rank 0 stays on the caller's thread, where a debugger and Ctrl-C can reach it.
    others = [threading.Thread(target=run_rank, args=(rank,), daemon=True) for rank in range(1, ranks)]
    for thread in others:
        thread.start()
    run_rank(0)
    if isinstance(errors[0], KeyboardInterrupt):
        world.stop()
    for thread in others:
        thread.join()
    failures = [error for error in errors if error is not None]
    if failures:
        # The rank that failed holds the original exception, with its traceback; the others hold copies.
        raise next((error for error in failures if not is_copy(error)), failures[0])
    return results
