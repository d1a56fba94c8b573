"""A superstep's computing: which loop runs the vertices, on how many threads, and collecting what the threads did."""

import math

from pregel.compile.frames import FrameKernel
from pregel.compile.lowlevel.pages import touch
from pregel.compile.types.buffers import move
from pregel.engine.compute.executors import CompiledExecutor, Executor
from pregel.engine.compute.fields import RankFrame
from pregel.engine.compute.loops import visit_all, visit_queue, visit_responders
from pregel.engine.edges.exchange import EdgeExchange
from pregel.engine.edges.ranges import QUEUE, RESPONDERS
from pregel.engine.frame.threads import ThreadPool
from pregel.engine.messages.exchange import MessageExchange
from pregel.engine.messages.fields import FUSED_PULL
from pregel.engine.stages import Stage
from pregel.engine.user_errors import USER_ERRORS, marked, user_error

_WORDS_FOR_THREADS = 16  # times the chunk size: fewer words to match are not worth several threads
_MANY_VERTICES = 4096
_COUNTERS = ("still_awake", "messages_sent", "broadcasts_sent", "edge_traffic", "edit_count")


class Dispatcher:
    def __init__(
        self,
        executor: Executor,
        pool: ThreadPool[RankFrame],
        messages: MessageExchange,
        edges: EdgeExchange | None,
        chunk: int,
    ) -> None:
        self._executor, self._pool, self._messages, self._edges, self._chunk = executor, pool, messages, edges, chunk
        self._stage, self._frame = executor.stage, executor.frame
        self._has_touched_state = self._has_touched_inbox = False
        self._first_dense_superstep = _first_dense_superstep(self._stage, self._frame)
        messages.has_dense_loop = self._first_dense_superstep <= 1

    def compute(self) -> None:
        """Collective if the program intersects edges."""
        f = self._frame
        queued = f.queued
        if queued == f.owned and f.superstep >= self._first_dense_superstep:
            self._visit_all()
        elif self._edges and queued + f.notified_total >= 2 * self._chunk:  # a few hubs may have most of the work
            chunk = min(self._small_chunk(queued), self._chunk)
            self._visit_in_parallel(visit_queue, queued, chunk, self._edges.grouped_by_thread(QUEUE))
        elif queued >= 2 * self._chunk:
            self._visit_in_parallel(visit_queue, queued, self._chunk)
        elif queued:
            self._visit(visit_queue, queued)
        if self._edges:
            f.notified_total = 0
            if self._stage.declaration.intersects:
                self._edges.intersect(self._visit_responders)

    def _visit_all(self) -> None:
        f, count = self._frame, len(self._frame.slot_ranges) - 1
        if not self._has_touched_state:
            sent = [f.has_broadcast, f.broadcasts, f.previous_broadcasts] * ("send_to_neighbors" in self._stage.names)
            for values in (f.status, *self._executor.state.cells.values(), *sent):
                touch(values)
            self._has_touched_state = True
        if not self._has_touched_inbox and f.superstep > 0 and f.delivery != FUSED_PULL:
            touch(f.inbox)
            self._has_touched_inbox = True
        if count > 1:
            self._visit_in_parallel(visit_all, count, 1)
        else:
            self._visit(visit_all, count)

    def _small_chunk(self, count: int) -> int:
        return max(1, count // (32 * len(self._pool.frames)))

    def _visit_responders(self, count: int, words: int) -> None:
        if self._edges and count > 1 and words >= _WORDS_FOR_THREADS * self._chunk:
            starts = self._edges.grouped_by_thread(RESPONDERS)
            self._visit_in_parallel(visit_responders, count, self._small_chunk(count), starts)
        else:
            self._visit(visit_responders, count)

    def _visit(self, loop: FrameKernel, count: int) -> None:
        try:
            self._executor.visit(loop, count)
        except USER_ERRORS as error:
            raise self._visit_failed(error, self._frame)  # noqa: B904  # user_error() sets the cause

    def _visit_failed(self, error: BaseException, frame: RankFrame) -> BaseException:
        id = marked(self._frame.ids[frame.current_slot[0]])
        return user_error(error, f"{self._stage.declaration.name} failed at vertex {id} in superstep {frame.superstep}")

    def _visit_in_parallel(self, loop: FrameKernel, count: int, chunk: int, starts: list[int] | None = None) -> None:
        assert isinstance(self._executor, CompiledExecutor)  # an interpreted program has one thread
        try:
            self._pool.parallel_for(self._executor.kernels, loop, count, chunk, starts)
        except USER_ERRORS as error:
            raise self._visit_failed(error, self._pool.frames[self._pool.at_fault])  # noqa: B904
        try:
            for other in self._pool.frames[1:]:
                self._absorb(other)
        except USER_ERRORS as error:
            raise combining_failed(error, self._stage, self._frame)  # noqa: B904

    def _absorb(self, other: RankFrame) -> None:
        f = self._frame
        for name in _COUNTERS:
            setattr(f, name, getattr(f, name) + getattr(other, name))
            setattr(other, name, 0)
        move(f.rows, other.rows)
        move(f.edits, other.edits)
        self._executor.aggregators.absorb(f, other)
        self._messages.absorb(other)
        if self._edges:
            self._edges.absorb(other)


def _first_dense_superstep(stage: Stage, f: RankFrame) -> float:
    """From which superstep on the dense loop is used whenever all vertices are awake.

    A program whose vertices halt needs the sparse loop anyway, so it compiles the dense one only where that gains most.
    Nothing that a checkpoint could change may count here, or a resumed run would add up its floats in another order.
    """
    if stage.interpreted:
        return math.inf
    if not stage.vertices_halt:
        return 0
    return 1 if f.combines and f.owned >= _MANY_VERTICES else math.inf


def combining_failed(error: BaseException, stage: Stage, f: RankFrame) -> BaseException:
    return user_error(error, f"{stage.declaration.name} failed combining values in superstep {f.superstep}")
