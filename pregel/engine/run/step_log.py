"""The figures of each superstep, kept cheaply on each rank and gathered when they are wanted."""

import math
import reprlib
import time
from collections.abc import Sized
from typing import Any

import numpy as np

from pregel.comm import Communicator
from pregel.compile.cache.machine_code import Ledger
from pregel.engine.messages.delivery import MODE_NAMES
from pregel.engine.outcome import Observer
from pregel.io.composite.json_text import as_json_data

MAX_STEPS = 20_000  # later supersteps count in the totals, but have no line of their own
_PROGRESS_SECONDS = 0.1
_MOST_ITEMS_KEPT = 64  # of an aggregate
_COUNTS = ("superstep", "active", "messages", "delivery")  # in the order in which `record` adds them


class StepLog:
    def __init__(
        self, comm: Communicator, observer: Observer, program: str, aggregators: list[str], steps: list[dict[str, Any]]
    ) -> None:
        self._comm, self._observer, self._program, self._aggregators = comm, observer, program, aggregators
        self._steps = steps
        self._room = MAX_STEPS - len(steps)
        # Flat, since thousands of small tuples would set off the garbage collector.
        self._counts: list[int] = []
        self._aggregates: list[Any] = []
        self._last_progress = -math.inf
        self._start_clocks()

    def _start_clocks(self) -> None:
        self._clocks = [self._comm.bytes_sent, time.perf_counter() - Ledger.seconds, self._comm.seconds_waiting]

    def record(self, superstep: int, active: int, messages: int, delivery: int, aggregates: list[Any]) -> None:
        now, comm = time.perf_counter(), self._comm
        if self._room > 0:
            self._room -= 1
            self._counts += superstep, active, messages, delivery
            self._clocks += comm.bytes_sent, now - Ledger.seconds, comm.seconds_waiting
            self._aggregates += map(_as_plain_data, aggregates)
        if now - self._last_progress > _PROGRESS_SECONDS:
            self._last_progress = now
            self._observer.superstep(self._program, superstep, active, messages)

    def flush(self) -> None:
        """Collective: move the entries into `steps`."""
        counts = {name: self._counts[at :: len(_COUNTS)] for at, name in enumerate(_COUNTS)}
        # What differs between the ranks: bytes sent, seconds, seconds waiting, and the mode of delivery.
        own = np.column_stack([np.diff(np.reshape(self._clocks, (-1, 3)), axis=0), counts.pop("delivery")])
        ranks, label = self._comm.size, "the figures of the supersteps"
        everyones, _ = self._comm.exchange(np.tile(own, (ranks, 1)), [len(own)] * ranks, label)
        sent, seconds, waiting, modes = everyones.reshape(ranks, *own.shape).T
        columns = counts | {
            "bytes": sent.sum(axis=1).astype(np.int64).tolist(),
            "delivery": np.array(MODE_NAMES, object)[modes.astype(np.int64)].tolist(),
            "waiting": waiting.tolist(),
            "computing": np.maximum(seconds - waiting, 0).tolist(),
        }
        values = iter(self._aggregates)
        for row in zip(*columns.values(), strict=True):
            step = dict(zip(columns, row, strict=True), program=self._program)
            step["aggregates"] = {name: next(values) for name in self._aggregators}
            self._steps.append(step)
        self._counts, self._aggregates = [], []
        self._start_clocks()


def _as_plain_data(value: Any) -> Any:
    """An aggregate, for the report and for a checkpoint's manifest. A large one is only described."""
    if value is None or type(value) in (int, float, bool):
        return value
    if isinstance(value, np.ndarray):
        return value.tolist() if value.size <= _MOST_ITEMS_KEPT else f"an array of shape {value.shape}"
    if isinstance(value, tuple | list) and len(value) <= _MOST_ITEMS_KEPT:
        return list(map(_as_plain_data, value))
    is_large = isinstance(value, Sized) and not isinstance(value, str) and len(value) > _MOST_ITEMS_KEPT
    return reprlib.repr(value) if is_large else as_json_data(value)
