"""Sets up and drives the edge features of one rank."""

from collections.abc import Callable

import numpy as np

from pregel.comm import Communicator
from pregel.compile.frames import Ints
from pregel.compile.lowlevel.pages import paged_zeros
from pregel.compile.types.buffers import Buffers, extend, move
from pregel.engine.edges import inbox, intersections, ranges, wire
from pregel.engine.edges.fields import GONE, EdgeFrame
from pregel.engine.frame.kernels import plain_kernels
from pregel.engine.frame.threads import ThreadPool
from pregel.engine.messages.codec import Codec
from pregel.engine.messages.exchange import MessageExchange
from pregel.engine.messages.outbox import begin_merge
from pregel.errors import PregelError
from pregel.graph.local import LocalGraph
from pregel.graph.reverse_edges import find_reverse_edges

_BATCH_WORDS = 1 << 19  # of neighbour lists. Larger batches fall out of the cache


class EdgeExchange:
    def __init__(
        self,
        comm: Communicator,
        graph: LocalGraph,
        pool: ThreadPool[EdgeFrame],
        messages: MessageExchange,
        codec: Codec,
        chunk: int,
    ) -> None:
        self._comm, self._pool, self._messages, self._width, self._chunk = comm, pool, messages, codec.width, chunk
        self._frame = f = pool.frames[0]
        self._address, self._has_messages = f.address, codec.interpreted.declared
        self._combining_kernels = codec.kernels(f, "edge_codec") if self._has_messages else plain_kernels
        self._remote_room, self._batch_words = 0, min(_BATCH_WORDS, comm.round_bytes // 8)
        if f.half_edge_count >= 2**31:
            raise PregelError(f"this program can have 2^31 edges on a rank, and rank {comm.rank} has more. Add ranks.")
        f.allocate_edges(codec.width)
        f.request_batch_words, f.last_requesters = max(1, self._batch_words // comm.size), np.zeros(comm.size, np.int64)
        for frame in pool.frames:
            frame.marks = paged_zeros(len(graph.ids), np.uint32)
            frame.edge_outbox_cells = paged_zeros((f.half_edge_count + 1) * codec.width, np.int64)
            frame.edge_outbox_flags = paged_zeros(f.half_edge_count, np.uint8)
        ranges.lay_out_ranges(f)
        self._arrivals = Buffers(f.threads * (f.range_count + 1))
        f.edge_arrivals = self._arrivals.address
        if graph.symmetric:
            f.reverse_edges = find_reverse_edges(comm, graph)

    def absorb(self, other: EdgeFrame) -> None:
        """Take over another thread's removals and requests. It keeps its edge messages, to address them itself."""
        move(self._frame.removals, other.removals)
        move(self._frame.requests, other.requests)

    def _merge_outboxes(self) -> None:
        for other in self._pool.frames[1:]:
            if other.edge_outbox.length:
                count = begin_merge(self._frame, other.edge_outbox_cells, other.edge_outbox_flags, other.edge_outbox)
                self._combining_kernels[wire.merge_edge_outbox](self._address, count)

    def intersect(self, visit_responders: Callable[[int, int], None]) -> None:
        """Collective. For each batch, `visit_responders(their number, the words to match)` runs the program's hook."""
        f, address, done, flags = self._frame, self._address, 0, intersections.MORE_TO_COME
        while flags & intersections.MORE_TO_COME:
            done = plain_kernels[intersections.pack_requests](address, done)
            self._make_room_for_remote_edges(self._messages.send_segments("neighbour lists") // 2)
            flags = plain_kernels[intersections.unpack_requests](address, 0)
            if responders := f.responders.length:
                visit_responders(responders, f.task_words)
                f.responders.truncate(0)
                f.tasks.truncate(0)
            if flags & intersections.HAS_REMOTE_EDGES and self._has_messages:
                self._merge_outboxes()
                plain_kernels[wire.pack_for_remote_edges](address, 0)
                self._messages.send_segments("messages to remote edges")
                self._combining_kernels[wire.unpack_from_responders](address, 0)
        f.requests.truncate(0)
        if self._comm.size > 1:  # so that a rank has one message for an edge, and both ends combine the same two
            self._merge_outboxes()

    def _make_room_for_remote_edges(self, count: int) -> None:
        if count > self._remote_room:
            f, self._remote_room = self._frame, max(2 * count, self._batch_words)
            size = f.half_edge_count + self._remote_room
            f.remote_homes, f.edge_status = np.empty(self._remote_room, np.int64), _grown(f.edge_status, size)
            f.live_edges, f.live_targets = _grown(f.live_edges, size), _grown(f.live_targets, size)
            for frame in self._pool.frames:
                frame.edge_outbox_cells = _grown(frame.edge_outbox_cells, size * self._width)
                frame.edge_outbox_flags = _grown(frame.edge_outbox_flags, size)

    def exchange(self) -> None:
        """Collective: carry this superstep's removals and edge messages to both ends of their edges."""
        frames = self._pool.frames
        is_parallel = len(frames) > 1 and sum(frame.edge_outbox.length for frame in frames) >= self._chunk
        ranges_used = self._frame.range_count if is_parallel else 1
        if is_parallel:
            self._pool.run(plain_kernels, wire.address_both_ends, ranges_used, len(frames))
        elif self._has_messages:
            self._merge_outboxes()
            plain_kernels[wire.address_both_ends](self._address, ranges_used)
        plain_kernels[wire.pack_for_other_ends](self._address, 0)
        if self._messages.send_segments("edge messages"):
            plain_kernels[wire.unpack_from_other_ends](self._address, ranges_used)
        if self._has_messages:
            self._deliver(ranges_used)

    def _deliver(self, ranges_used: int) -> None:
        f = self._frame
        if ranges_used > 1:
            self._pool.parallel_for(self._combining_kernels, inbox.deliver_edge_messages, ranges_used, 1)
            for other in self._pool.frames[1:]:
                f.notified_total, other.notified_total = f.notified_total + other.notified_total, 0
        else:
            self._combining_kernels[inbox.deliver_edge_messages](self._address, ranges_used)
        self._messages.finish_push(was_parallel=ranges_used > 1)

    def grouped_by_thread(self, which: int) -> list[int]:
        """Sort ranges.QUEUE or ranges.RESPONDERS. Returns the bounds of each thread's portion."""
        plain_kernels[ranges.group_by_thread](self._address, which)
        return self._frame.thread_starts[:-1].tolist()

    def is_gone(self) -> np.ndarray:
        """For each half-edge."""
        return np.asarray(self._frame.edge_status)[: self._frame.half_edge_count] == GONE

    def inbox(self) -> tuple[np.ndarray, np.ndarray]:
        """The half-edges that have a message, and those messages as rows of words."""
        half_edges = np.flatnonzero(np.asarray(self._frame.edge_inbox_flags))
        return half_edges, np.asarray(self._frame.edge_inbox).reshape(-1, self._width)[half_edges]

    def restore(self, gone: np.ndarray, half_edges: np.ndarray, messages: np.ndarray) -> None:
        f = self._frame
        np.asarray(f.edge_status)[gone] = GONE
        np.subtract.at(np.asarray(f.live_degrees), np.asarray(f.edge_sources)[gone], 1)
        if len(half_edges):
            extend(ranges.arrivals_of(f, 0, 0), np.column_stack([half_edges, messages]))
            self._deliver(1)


def _grown(old: Ints, size: int) -> np.ndarray:
    values = np.asarray(old)
    grown = paged_zeros(size, values.dtype)
    grown[: len(values)] = values
    return grown
