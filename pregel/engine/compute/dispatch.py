"""A superstep's computing: which loop runs the vertices, on how many threads, and collecting what they did."""

import math

from pregel.compile.frames import FrameKernel
from pregel.compile.lowlevel.pages import touch
from pregel.compile.types.buffers import move
from pregel.engine.compute.executors import Executor
from pregel.engine.compute.loops import visit_all, visit_hosts, visit_vertices
from pregel.engine.edges.exchange import EdgeExchange
from pregel.engine.edges.ranges import HOSTS, QUEUE
from pregel.engine.frame.fields import RankFrame
from pregel.engine.frame.threads import ThreadPool
from pregel.engine.messages.exchange import MessageExchange
from pregel.engine.messages.pull import borrowed_cells
from pregel.engine.stages import Stage
from pregel.engine.state.aggregators import Aggregators
from pregel.engine.state.columns import Columns
from pregel.engine.user_errors import USER_ERRORS, marked, user_error

_WORDS_FOR_THREADS = 16  # times the chunk size: fewer words on offer are not worth sharing out
_MANY_VERTICES = 4096
_COUNTERS = ("awake", "messages", "shouters", "edge_traffic", "requests")


class Dispatcher:
    def __init__(
        self,
        stage: Stage,
        executor: Executor,
        workers: ThreadPool,
        post: MessageExchange,
        edges: EdgeExchange | None,
        state: Columns,
        aggregators: Aggregators,
        chunk: int,
    ) -> None:
        self._stage, self._executor, self._workers, self._post, self._edges = stage, executor, workers, post, edges
        self._frame, self._state, self._aggregators, self._chunk = workers.frames[0], state, aggregators, chunk
        self._has_touched_state = self._has_touched_inbox = False
        self._first_dense_superstep = _first_dense_superstep(stage, self._frame)
        post.may_defer = self._first_dense_superstep <= 1

    def compute(self) -> None:
        """Collective if the program intersects edges."""
        f = self._frame
        queued = f.queued
        if queued == f.owned and f.superstep >= self._first_dense_superstep:
            self._visit_all()
        elif self._edges and queued + f.mailed >= 2 * self._chunk:  # a few hubs may have most of the work
            chunk = min(self._small_chunk(queued), self._chunk)
            self._visit_together(visit_vertices, queued, chunk, self._edges.grouped_by_thread(QUEUE))
        elif queued >= 2 * self._chunk:
            self._visit_together(visit_vertices, queued, self._chunk)
        elif queued:
            self._visit(visit_vertices, queued)
        if self._edges:
            f.mailed = 0
            if self._stage.declaration.intersects:
                self._edges.intersect(self._visit_hosts)

    def _visit_all(self) -> None:
        f, pieces = self._frame, len(self._frame.pieces) - 1
        if not self._has_touched_state:
            mail = [f.shouted, f.shouts, f.heard] if "send_to_neighbors" in self._stage.names else []
            borrowed = f.inbox[: borrowed_cells(len(self._workers.frames)) * f.width]
            for values in (f.status, borrowed, *self._state.values.values(), *mail):
                touch(values)
            self._has_touched_state = True
        if not self._has_touched_inbox and f.superstep > 0 and not f.deferred:
            touch(f.inbox)
            self._has_touched_inbox = True
        if pieces > 1:
            self._visit_together(visit_all, pieces, 1)
        else:
            self._visit(visit_all, pieces)
        f.deferred = False

    def _small_chunk(self, count: int) -> int:
        return max(1, count // (32 * len(self._workers.frames)))

    def _visit_hosts(self, hosts: int, words: int) -> None:
        if self._edges and hosts > 1 and words >= _WORDS_FOR_THREADS * self._chunk:
            self._visit_together(visit_hosts, hosts, self._small_chunk(hosts), self._edges.grouped_by_thread(HOSTS))
        else:
            self._visit(visit_hosts, hosts)

    def _visit(self, kernel: FrameKernel, count: int) -> None:
        try:
            self._executor.visit(kernel, self._frame, count)
        except USER_ERRORS as error:
            raise self._visit_failed(error, self._frame)  # noqa: B904  # mistake() sets the cause

    def _visit_failed(self, error: BaseException, frame: RankFrame) -> BaseException:
        id = marked(self._frame.ids[frame.current[0]])
        return user_error(error, f"{self._stage.declaration.name} failed at vertex {id} in superstep {frame.superstep}")

    def _visit_together(self, kernel: FrameKernel, count: int, chunk: int, starts: list[int] | None = None) -> None:
        try:
            self._workers.share_out(self._executor.kernels, kernel, count, chunk, starts)
        except USER_ERRORS as error:
            raise self._visit_failed(error, self._workers.frames[self._workers.at_fault])  # noqa: B904
        try:
            for other in self._workers.frames[1:]:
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
        self._aggregators.absorb(f, other)
        self._post.absorb(other)
        if self._edges:
            self._edges.absorb(other)


def _first_dense_superstep(stage: Stage, f: RankFrame) -> float:
    """From when `visit_all` is used if all vertices are awake. A program that halts has to compile it as well.

    Nothing else decides, or a resumed run would add up its floats in another order.
    """
    if stage.interpreted:
        return math.inf
    if not stage.vertices_halt:
        return 0
    return 1 if f.combined and f.owned >= _MANY_VERTICES else math.inf


def combining_failed(error: BaseException, stage: Stage, f: RankFrame) -> BaseException:
    return user_error(error, f"{stage.declaration.name} failed combining values in superstep {f.superstep}")
