"""A rank's threads. They run compiled loops, which release the GIL; only the first thread ever communicates.

Waking a thread takes longer than many supersteps do. So between loops the others spin in compiled code, each watching
its row of a control table, and sleep only when nothing has come for some milliseconds. Nobody waits for a thread that
is asleep or has no core: a loop that it has not started is taken back, and the first thread runs it.
"""

import threading
from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

import numpy as np

from pregel.compile.frames import ArrayField, Frame, FrameKernel
from pregel.compile.frontend.diagnosis import with_lines
from pregel.compile.lowlevel.atomics import atomic_load, call_kernel, compare_and_swap, fetch_and_add, yield_core
from pregel.compile.lowlevel.error_trail import trail
from pregel.compile.lowlevel.native import inlinable
from pregel.engine.frame.fields import ThreadFrame
from pregel.engine.frame.kernels import Kernels, plain_kernels

AnyFrame = TypeVar("AnyFrame", bound=ThreadFrame, covariant=True)
_STATE, _KERNEL, _FRAME, _ARGUMENT, _ASLEEP = range(5)  # a row of the control table
_ROW = 16  # words, so that no two rows are in one cache line
_IDLE, _ASSIGNED, _RUNNING, _DISMISSED = range(4)
_SPINS_BEFORE_SLEEP = 20_000


class _ControlFrame(Frame):
    control = ArrayField(np.int64)


@inlinable
def next_chunk(f: ThreadFrame, done: int, count: int) -> tuple[int, int]:
    """This thread's next range of `count` items; an empty one at the end. `done` is where its last one stopped."""
    if f.portion_count == 0:
        return done, count
    while f.portions_left > 0:
        start, end = fetch_and_add(f.portions, f.portion * _ROW, f.chunk_stride), f.portions[f.portion * _ROW + 1]
        if start < end:
            return start, min(start + f.chunk, end)
        f.portion = (f.portion + 1) % f.portion_count
        f.portions_left -= 1
    return count, count


@FrameKernel
def _assign(f: _ControlFrame, threads: int) -> int:
    """Returns how many of the other threads are asleep."""
    sleepers = 0
    for row in range(_ROW, threads * _ROW, _ROW):
        compare_and_swap(f.control, row + _STATE, _IDLE, _ASSIGNED)
        sleepers += atomic_load(f.control, row + _ASLEEP)
    return sleepers


@FrameKernel
def _serve(f: _ControlFrame, thread: int) -> int:
    """Run what is assigned. Returns when it is time to sleep. If a loop raises, the state stays _RUNNING."""
    control, row, spins = f.control, thread * _ROW, 0
    state = row + _STATE
    compare_and_swap(control, state, _RUNNING, _IDLE)
    compare_and_swap(control, row + _ASLEEP, 1, 0)
    while atomic_load(control, state) != _DISMISSED:
        if atomic_load(control, state) == _ASSIGNED and compare_and_swap(control, state, _ASSIGNED, _RUNNING):
            call_kernel(control[row + _KERNEL], control[row + _FRAME], control[row + _ARGUMENT])
            compare_and_swap(control, state, _RUNNING, _IDLE)
            spins = 0
        spins += 1
        yield_core()
        if spins > _SPINS_BEFORE_SLEEP:
            compare_and_swap(control, row + _ASLEEP, 0, 1)
            if atomic_load(control, state) != _ASSIGNED:
                break
            compare_and_swap(control, row + _ASLEEP, 1, 0)
    return 0


@FrameKernel
def _join(f: _ControlFrame, threads: int) -> int:
    """Take back a loop that has not started, and return whose it was. If none is left, wait for all and return 0."""
    for thread in range(1, threads):
        if compare_and_swap(f.control, thread * _ROW + _STATE, _ASSIGNED, _IDLE):
            return thread
    for thread in range(1, threads):
        while atomic_load(f.control, thread * _ROW + _STATE) == _RUNNING:
            yield_core()
    return 0


class ThreadPool(Generic[AnyFrame]):
    """A thread for each frame. The first is the caller's, and its frame also collects the others' work."""

    def __init__(self, frames: Sequence[AnyFrame], schedule: str) -> None:
        self.frames, self._schedule, first = frames, schedule, frames[0]
        self._threads: list[threading.Thread] = []
        self._alarms = [threading.Event() for _ in frames[1:]]
        self._failures: dict[int, BaseException] = {}  # with the user's lines
        self.at_fault = 0  # the thread whose error was raised
        self._is_common = np.array([not field.per_thread for field in first.fields.values()])
        self._tables = [np.asarray(frame.table)[: len(first.fields)] for frame in frames]
        first.threads, self._controller = len(frames), _ControlFrame()
        first.portions, self._control = np.zeros((2, len(frames), _ROW), np.int64)
        self._controller.control = self._control
        for thread, frame in enumerate(frames):
            frame.thread, frame.own_address = thread, frame.address
            frame.current_slot = np.full(_ROW, -1, np.int64)
            self._control[thread, _FRAME] = frame.address

    def parallel_for(
        self, kernels: Kernels, kernel: FrameKernel, count: int, chunk: int, starts: Sequence[int] | None = None
    ) -> None:
        """Run a loop that takes chunks of `count` items with `next_chunk`.

        A static schedule deals the chunks in turn. In a dynamic one each thread has a portion, by default an equal one,
        and helps with the others' once it has finished. So a thread meets the same vertices in each superstep.
        """
        first, portions, dynamic = self.frames[0], self.frames[0].portions, self._schedule == "dynamic"
        threads = len(self.frames) if starts else min(len(self.frames), -(-count // chunk))
        starts = starts or [count * thread // threads for thread in range(threads + 1)]
        first.portion_count, first.chunk, first.chunk_stride = threads, chunk, chunk if dynamic else chunk * threads
        for thread, frame in enumerate(self.frames[:threads]):
            frame.portion, frame.portions_left = thread, threads if dynamic else 1
            portions[thread * _ROW] = starts[thread] if dynamic else thread * chunk
            portions[thread * _ROW + 1] = starts[thread + 1] if dynamic else count
        try:
            self.run(kernels, kernel, count, threads)
        finally:
            first.portion_count = 0

    def run(self, kernels: Kernels, kernel: FrameKernel, argument: int, threads: int) -> None:
        """Run a kernel once on each of the first frames, all at the same time. Raises the first one's error."""
        call, join, controller = kernels[kernel], plain_kernels[_join], self._controller.address
        for table in self._tables[1:threads]:
            np.putmask(table, self._is_common, self._tables[0])
        self._control[:, _KERNEL], self._control[:, _ARGUMENT] = kernels.address_of(kernel), argument
        self._start()
        thread = 0
        try:
            if plain_kernels[_assign](controller, threads):
                self._wake(threads)
            call(self.frames[0].address, argument)
            while thread := join(controller, threads):
                call(self.frames[thread].address, argument)
        except BaseException as error:
            self._failures[thread] = with_lines(error)
            while join(controller, threads):  # no thread may outlive the arrays that it works on
                pass
        if self._failures:
            self.at_fault = min(self._failures)
            failure, self._failures = self._failures[self.at_fault], {}
            raise failure

    def _start(self) -> None:
        for thread in range(len(self._threads) + 1, len(self.frames)):
            self._threads.append(threading.Thread(target=self._work, args=(plain_kernels[_serve], thread), daemon=True))
            self._threads[-1].start()

    def _work(self, serve: Callable[[int, int], int], thread: int) -> None:
        alarm = self._alarms[thread - 1]
        while self._control[thread, _STATE] != _DISMISSED:
            try:
                serve(self._controller.address, thread)
            except BaseException as error:
                self._failures[thread] = with_lines(error)
            else:
                alarm.wait()
                alarm.clear()

    def _wake(self, threads: int) -> None:
        for alarm in self._alarms[: threads - 1]:
            alarm.set()

    def close(self) -> None:
        """The frames go too, since they hold the graph and the messages."""
        if self._threads:
            while plain_kernels[_join](self._controller.address, len(self._control)):  # after an interrupt
                pass
            self._control[:, _STATE] = _DISMISSED
            self._wake(len(self._control))
        for thread in filter(threading.Thread.is_alive, self._threads):
            thread.join()
        self._threads, self.frames = [], ()
        trail.clear()  # an error that was passed on as it came must leave no lines for a later run
