"""Sets up and drives the edge features of one rank."""

from collections.abc import Callable

import numpy as np

from pregel.comm import Communicator
from pregel.compile.lowlevel.pages import paged_copy, paged_zeros
from pregel.compile.types.buffers import Buffers, extend, move
from pregel.engine.edges import inbox, intersections, ranges, wire
from pregel.engine.frame.fields import GONE, RankFrame
from pregel.engine.frame.kernels import plain_kernels
from pregel.engine.frame.threads import ThreadPool
from pregel.engine.messages.codec import Codec, kernels_for
from pregel.engine.messages.exchange import MessageExchange, hand_over
from pregel.errors import PregelError
from pregel.graph.local import LocalGraph
from pregel.graph.reverse_edges import find_reverse_edges

_BATCH_WORDS = 1 << 19  # of neighbour lists. Larger batches fall out of the cache


class EdgeExchange:
    def __init__(
        self,
        comm: Communicator,
        graph: LocalGraph,
        workers: ThreadPool,
        post: MessageExchange,
        codec: Codec,
        interpreted: bool,
        chunk: int,
    ) -> None:
        self._comm, self._graph, self._workers, self._post, self._width = comm, graph, workers, post, codec.width
        self._frame = f = workers.frames[0]
        self._address, self._has_mail = f.address, codec.traffic.shape is not None
        self._typed = kernels_for(codec, f, interpreted) if self._has_mail else plain_kernels
        self._guest_room, self._chunk = 0, chunk
        self._batch_words = min(_BATCH_WORDS, comm.round_bytes // 8)
        halves, owned, degrees = f.halves, graph.owned, graph.degrees[: graph.owned]
        if halves >= 2**31:
            raise PregelError(f"this program can have 2^31 edges on a rank, and rank {comm.rank} has more. Add ranks.")
        f.half_sources = paged_copy(np.repeat(np.arange(owned, dtype=np.uint32), degrees))
        f.live, f.live_targets = paged_copy(np.arange(halves, dtype=np.uint32)), paged_copy(graph.outgoing.slots)
        f.live_ends, f.live_degrees = graph.outgoing.offsets[1:].copy(), degrees.copy()
        f.edge_status, f.job_heads = paged_zeros(halves, np.uint8), np.zeros(owned, np.int64)
        f.edge_width, f.quota = codec.width, max(1, self._batch_words // comm.size)
        f.edge_inbox = paged_zeros(halves * codec.width, np.int64)
        f.edge_has_mail, f.mailed_halves = paged_zeros(halves, np.uint8), paged_zeros(halves, np.uint32)
        f.mailed_counts = np.zeros(owned, np.uint32)
        for frame in workers.frames:
            frame.marks = paged_zeros(len(graph.ids), np.uint32)
            frame.edge_pending = paged_zeros((halves + 1) * codec.width, np.int64)
            frame.edge_pending_flags = paged_zeros(halves, np.uint8)
        ranges.lay_out_lanes(f, len(workers.frames))
        self._letters = Buffers(f.threads * (f.lanes + 1))
        f.letters = self._letters.address
        if graph.symmetric:
            f.twins = find_reverse_edges(comm, graph)

    def absorb(self, other: RankFrame) -> None:
        """Take over another thread's removals and offers. It keeps its messages, to address them itself."""
        move(self._frame.removals, other.removals)
        move(self._frame.offers, other.offers)

    def _merge_outboxes(self) -> None:
        for other in self._workers.frames[1:]:
            if other.edge_posts.length:
                count = hand_over(self._frame, other.edge_pending, other.edge_pending_flags, other.edge_posts)
                self._typed[wire.take_over_edge_posts](self._address, count)

    def intersect(self, visit_hosts: Callable[[int, int], None]) -> None:
        """Collective: `visit_hosts(hosts, words on offer)` runs the program's hook for each batch of offers."""
        f, address, done, flags = self._frame, self._address, 0, intersections.MORE_TO_COME
        while flags & intersections.MORE_TO_COME:
            done = plain_kernels[intersections.pack_offers](address, done)
            self._make_room_for_guests(self._post.swap("neighbour lists") // 2)
            flags = plain_kernels[intersections.unpack_offers](address, 0)
            if hosts := f.hosts.length:
                visit_hosts(hosts, f.job_words)
                f.hosts.truncate(0)
                f.jobs.truncate(0)
            if flags & intersections.HAS_GUESTS and self._has_mail:
                self._merge_outboxes()
                plain_kernels[wire.pack_for_guests](address, 0)
                self._post.swap("messages to guests")
                self._typed[wire.take_from_hosts](address, 0)
        f.offers.truncate(0)
        if self._comm.size > 1:  # so that a rank has one letter for an edge, and both ends combine the same two
            self._merge_outboxes()

    def _make_room_for_guests(self, guests: int) -> None:
        if guests > self._guest_room:
            f, self._guest_room = self._frame, max(2 * guests, self._batch_words)
            size = f.halves + self._guest_room
            f.guest_homes = np.empty(self._guest_room, np.int64)
            f.live, f.live_targets, f.edge_status = (
                _grown(old, size) for old in (f.live, f.live_targets, f.edge_status)
            )
            for frame in self._workers.frames:
                frame.edge_pending = _grown(frame.edge_pending, size * self._width)
                frame.edge_pending_flags = _grown(frame.edge_pending_flags, size)

    def settle(self) -> None:
        """Collective: carry this superstep's removals and edge messages to both ends of their edges."""
        frames = self._workers.frames
        is_much = len(frames) > 1 and sum(frame.edge_posts.length for frame in frames) >= self._chunk
        used = self._frame.lanes if is_much else 1
        if is_much:
            self._workers.run(plain_kernels, wire.address_letters, used, len(frames))
        elif self._has_mail:
            self._merge_outboxes()
            plain_kernels[wire.address_letters](self._address, used)
        plain_kernels[wire.pack_for_twins](self._address, 0)
        if self._post.swap("edge messages"):
            plain_kernels[wire.unpack_from_twins](self._address, used)
        if self._has_mail:
            self._deliver(used)

    def _deliver(self, used: int) -> None:
        """`used` is the number of lanes that the letters are in."""
        f = self._frame
        if used > 1:
            self._workers.share_out(self._typed, inbox.deliver_letters, used, 1)
            for other in self._workers.frames[1:]:
                f.mailed, other.mailed = f.mailed + other.mailed, 0
        else:
            self._typed[inbox.deliver_letters](self._address, used)
        self._post.queue_the_woken(together=used > 1)

    def grouped_by_thread(self, which: int) -> list[int]:
        """Sort ranges.QUEUE or ranges.HOSTS. Returns the bounds of each thread's part."""
        plain_kernels[ranges.group_by_thread](self._address, which)
        return self._frame.thread_starts[:-1].tolist()

    def gone(self) -> np.ndarray:
        return np.flatnonzero(np.asarray(self._frame.edge_status)[: self._frame.halves] == GONE)

    def inbox(self) -> tuple[np.ndarray, np.ndarray]:
        """The half-edges that have mail, and their messages as rows of words."""
        halves = np.flatnonzero(np.asarray(self._frame.edge_has_mail))
        return halves, np.asarray(self._frame.edge_inbox).reshape(-1, self._width)[halves]

    def restore(self, gone: np.ndarray, halves: np.ndarray, messages: np.ndarray) -> None:
        f = self._frame
        np.asarray(f.edge_status)[gone] = GONE
        np.subtract.at(np.asarray(f.live_degrees), np.asarray(f.half_sources)[gone], 1)
        if len(halves):
            extend(ranges.letters_in(f, 0, 0), np.column_stack([halves, messages]))
            self._deliver(1)


def _grown(old: memoryview, size: int) -> np.ndarray:
    values = np.asarray(old)
    grown = paged_zeros(size, values.dtype)
    grown[: len(values)] = values
    return grown
