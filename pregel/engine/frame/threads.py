"""A rank's threads. They run compiled loops, which release the GIL; only the first one ever communicates.

Waking a thread takes longer than many supersteps do. So between loops the others wait in compiled code, each watching
its row of a board, and sleep only when nothing has come for some milliseconds. Nobody waits for a thread that is asleep
or has no core: an offer that it has not taken up is withdrawn, and the first thread does the work.
"""

import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pregel.compile.frames import Frame, FrameKernel, array
from pregel.compile.frontend.diagnosis import with_lines
from pregel.compile.lowlevel.atomics import call_kernel, fetch_and_add, give_way, observe, replace
from pregel.compile.lowlevel.error_trail import trail
from pregel.compile.lowlevel.native import inlinable
from pregel.engine.frame.fields import RankFrame, SharedFields
from pregel.engine.frame.kernels import Kernels

_STATE, _ENTRY, _FRAME, _ARGUMENT, _ASLEEP = range(5)  # a row of the board
_ROW = 16  # words, so that rows share no cache line
_IDLE, _OFFERED, _TAKEN, _DISMISSED = range(4)
_PATIENCE = 20_000  # looks at the board


class _Desk(Frame):
    board = array(np.int64)


_desk_kernels = Kernels(_Desk.kind("desk", {}))


@inlinable
def next_chunk(f: Any, done: int, count: int) -> tuple[int, int]:
    """This thread's next range of `count` items; an empty one at the end. `done` is where its last one stopped."""
    if f.share_count == 0:
        return done, count
    while f.shares_left > 0:
        start, end = fetch_and_add(f.shares, f.share * _ROW, f.stride), f.shares[f.share * _ROW + 1]
        if start < end:
            return start, min(start + f.chunk, end)
        f.share = (f.share + 1) % f.share_count
        f.shares_left -= 1
    return count, count


@FrameKernel
def _offer(f: Any, threads: int) -> int:
    """Returns how many of the other threads are asleep."""
    sleepers = 0
    for row in range(_ROW, threads * _ROW, _ROW):
        replace(f.board, row + _STATE, _IDLE, _OFFERED)
        sleepers += observe(f.board, row + _ASLEEP)
    return sleepers


@FrameKernel
def _serve(f: Any, worker: int) -> int:
    """Run what is offered. Returns when it is time to sleep, or with the offer still taken if its loop raises."""
    board, row, looks = f.board, worker * _ROW, 0
    replace(board, row + _STATE, _TAKEN, _IDLE)
    replace(board, row + _ASLEEP, 1, 0)
    while observe(board, row + _STATE) != _DISMISSED:
        if observe(board, row + _STATE) == _OFFERED and replace(board, row + _STATE, _OFFERED, _TAKEN):
            call_kernel(board[row + _ENTRY], board[row + _FRAME], board[row + _ARGUMENT])
            replace(board, row + _STATE, _TAKEN, _IDLE)
            looks = 0
        looks += 1
        give_way()
        if looks > _PATIENCE:
            replace(board, row + _ASLEEP, 0, 1)
            if observe(board, row + _STATE) != _OFFERED:
                break
            replace(board, row + _ASLEEP, 1, 0)
    return 0


@FrameKernel
def _gather(f: Any, threads: int) -> int:
    """Withdraw an offer and return whose it was; or, if none is left, wait for all the threads and return 0."""
    for worker in range(1, threads):
        if replace(f.board, worker * _ROW + _STATE, _OFFERED, _IDLE):
            return worker
    for worker in range(1, threads):
        while observe(f.board, worker * _ROW + _STATE) == _TAKEN:
            give_way()
    return 0


class ThreadPool:
    def __init__(self, threads: int, dynamic: bool, tail_words: int) -> None:
        self.frames = [RankFrame(tail_words) for _ in range(threads)]
        self._dynamic = dynamic
        self._threads: list[threading.Thread] = []
        self._alarms = [threading.Event() for _ in range(threads - 1)]
        self._failures: dict[int, BaseException] = {}  # with the user's lines
        self.at_fault = 0  # the frame whose error was raised
        self.frames[0].shares, self._board = np.zeros((2, threads, _ROW), np.int64)
        self._shares = self.frames[0].shares
        self._desk = _Desk(0)
        self._desk.board = self._board
        for worker, frame in enumerate(self.frames):
            frame.worker, frame.own_address = worker, frame.address
            frame.current = np.full(_ROW, -1, np.int64)
            self._board[worker, _FRAME] = frame.address

    def share_out(
        self, kernels: Kernels, kernel: FrameKernel, count: int, chunk: int, starts: Sequence[int] | None = None
    ) -> None:
        """Run a loop that takes chunks of `count` items with `next_chunk`.

        A static schedule deals the chunks in turn. In a dynamic one each thread has a range, by default an equal one,
        and helps with the others' once it has finished. So a thread meets the same vertices in each superstep.
        """
        first, shares = self.frames[0], self._shares
        threads = len(self.frames) if starts else min(len(self.frames), -(-count // chunk))
        starts = starts or [count * worker // threads for worker in range(threads + 1)]
        first.share_count, first.chunk, first.stride = threads, chunk, chunk if self._dynamic else chunk * threads
        for worker, frame in enumerate(self.frames[:threads]):
            frame.share, frame.shares_left = worker, threads if self._dynamic else 1
            shares[worker * _ROW] = starts[worker] if self._dynamic else worker * chunk
            shares[worker * _ROW + 1] = starts[worker + 1] if self._dynamic else count
        try:
            self.run(kernels, kernel, count, threads)
        finally:
            first.share_count = 0

    def run(self, kernels: Kernels, kernel: FrameKernel, argument: int, threads: int) -> None:
        """Run a loop once on each of the first frames, all at the same time. Raises the first one's error."""
        first, shared, desk = self.frames[0], len(SharedFields.fields), self._desk.address
        call, gather = kernels[kernel], _desk_kernels[_gather]
        for frame in self.frames[1:threads]:
            frame.table[:shared] = first.table[:shared]
        self._board[:, _ENTRY], self._board[:, _ARGUMENT] = kernels.entry_of(kernel), argument
        self._start()
        worker = 0
        try:
            if _desk_kernels[_offer](desk, threads):
                self._wake(threads)
            call(first.address, argument)
            while worker := gather(desk, threads):
                call(self.frames[worker].address, argument)
        except BaseException as error:
            self._failures[worker] = with_lines(error)
            while gather(desk, threads):  # no thread may outlive the arrays that it works on
                pass
        if self._failures:
            self.at_fault = min(self._failures)
            failure, self._failures = self._failures[self.at_fault], {}
            raise failure

    def _start(self) -> None:
        for worker in range(len(self._threads) + 1, len(self.frames)):
            thread = threading.Thread(target=self._work, args=(_desk_kernels[_serve], worker), daemon=True)
            self._threads.append(thread)
            thread.start()

    def _work(self, serve: Callable[[int, int], int], worker: int) -> None:
        alarm = self._alarms[worker - 1]
        while self._board[worker, _STATE] != _DISMISSED:
            try:
                serve(self._desk.address, worker)
            except BaseException as error:
                self._failures[worker] = with_lines(error)
            else:
                alarm.wait()
                alarm.clear()

    def _wake(self, threads: int) -> None:
        for alarm in self._alarms[: threads - 1]:
            alarm.set()

    def close(self) -> None:
        """The frames go too, since they hold the graph and the mailboxes."""
        if self._threads:
            while _desk_kernels[_gather](self._desk.address, len(self._board)):  # after an interrupt
                pass
            self._board[:, _STATE] = _DISMISSED
            self._wake(len(self._board))
        for thread in filter(threading.Thread.is_alive, self._threads):
            thread.join()
        self._threads.clear()
        self.frames.clear()
        trail.clear()  # an error that was passed on as it came must leave no lines for a later run
