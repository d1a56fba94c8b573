"""Drives one rank's messages: it takes what the threads have sent, exchanges it, and fills the inboxes."""

import numpy as np

from pregel.compile.lowlevel.pages import paged_zeros
from pregel.compile.types.buffers import contents, move, reserve
from pregel.engine.frame.kernels import plain_kernels
from pregel.engine.frame.threads import ThreadPool
from pregel.engine.messages import outbox, payloads, pull, pull_arrays, push, wire
from pregel.engine.messages.codec import Codec
from pregel.engine.messages.codec_source import CELLS_AHEAD
from pregel.engine.messages.delivery import choose_delivery
from pregel.engine.messages.fields import FUSED_PULL, NONE, PULL, MessageFrame
from pregel.graph.ids.search import spans
from pregel.graph.local import LocalGraph
from pregel.graph.partition import GraphPartition

_HEADER_ROOM = 256  # words for each rank, generously
_HUBS = 4 * pull.BLOCK  # the first slots, among which a range may end inside a block


class MessageExchange:
    def __init__(
        self, partition: GraphPartition, graph: LocalGraph, pool: ThreadPool[MessageFrame], codec: Codec, chunk: int
    ) -> None:
        self._partition, self._comm, self._graph, self._pool = partition, partition.comm, graph, pool
        self._codec, self._chunk, self._frame = codec, chunk, pool.frames[0]
        self._address, self._width, self._combines = self._frame.address, codec.width, codec.interpreted.combines
        self._combining_kernels = codec.kernels(self._frame, "codec") if self._combines else plain_kernels
        self.payload_columns = codec.payload_columns
        self._pools = payloads.Pools(self._comm, pool.frames)
        self._pulls = pull_arrays if codec.combines_in_place else pull
        self.has_dense_loop = False
        self._allocate()
        self.follow_graph()

    def _allocate(self) -> None:
        f, graph, width, ranks, combines = self._frame, self._graph, self._width, self._comm.size, self._combines
        slots, owned = len(graph.ids), graph.owned_capacity
        f.width, f.combines, f.takes_any = width, combines, self._codec.interpreted.takes_any
        f.has_identity = self._codec.identity_word is not None
        # These arrays cost nothing until a page is touched, so a program pays only for what it uses.
        f.inbox, f.inbox_counts = paged_zeros(owned * width * combines, np.int64), paged_zeros(owned, np.uint32)
        f.inbox_starts, f.inbox_payloads = np.zeros(0 if combines else owned, np.int64), np.empty(0, np.int64)
        f.broadcasts, f.has_broadcast = paged_zeros(slots * width, np.int64), paged_zeros(slots, np.uint8)
        f.previous_broadcasts = paged_zeros(slots * width * combines, np.int64)
        f.broadcasters, f.totals = np.empty(slots + 1, np.uint32), np.zeros(wire.TOTALS + 1, np.int64)
        f.segment_sizes, f.segment_cursors = np.zeros((2, ranks), np.int64)
        f.broadcast_counts, f.direct_counts, f.by_id_counts = np.zeros((3, ranks), np.int64)
        # There is room for a superstep in which all broadcast. MPI copies faster between huge pages too.
        f.receive_buffer = self._received = paged_zeros((slots - owned) * width + _HEADER_ROOM * ranks, np.int64)
        reserve(f.send_buffer, len(graph.mirrors.slots) * width + _HEADER_ROOM * ranks)
        if not combines:
            f.arrivals = f.outbox  # their records are alike, so a message that stays on its rank is not copied
            return
        for frame in self._pool.frames:
            frame.outbox_cells, frame.outbox_flags = paged_zeros(slots * width, np.int64), paged_zeros(slots, np.uint8)
            frame.block_inbox = np.zeros(2 * pull.BLOCK * width, np.int64)  # the spare half keeps threads apart
            frame.block_inbox_counts = np.zeros(2 * pull.BLOCK, np.uint32)

    def follow_graph(self) -> None:
        """Work out what depends on the graph's rows: at the start, and whenever they have been changed in place."""
        f, owned = self._frame, self._graph.owned
        f.vertices_with_edges = int(np.count_nonzero(self._graph.degrees[:owned]))
        f.slot_ranges = self._balanced_slot_ranges() if f.threads > 1 else np.array([0, owned], np.int64)
        f.block_degrees = np.zeros(self._graph.owned_capacity // pull.BLOCK + 1, np.uint8)
        self._has_fanout = False

    def _balanced_slot_ranges(self) -> np.ndarray:
        """Hubs come first, so equal numbers of vertices would be very unequal work."""
        owned = self._graph.owned
        cuts = np.concatenate([np.arange(min(owned, _HUBS)), np.arange(_HUBS, owned, pull.BLOCK), [owned]])
        work = self._graph.incoming.offsets[cuts] // 32 + cuts
        return cuts[np.diff(work // self._chunk, prepend=-1).astype(bool) | (cuts == owned)]

    def absorb(self, other: MessageFrame) -> None:
        """Take over what another thread has sent."""
        f = self._frame
        if other.outbox.length and self._combines:
            count = outbox.begin_merge(f, other.outbox_cells, other.outbox_flags, other.outbox)
            self._combining_kernels[outbox.merge_outbox](self._address, count)
        move(f.outbox, other.outbox)
        move(f.by_id_outbox, other.by_id_outbox)

    def exchange(self) -> bool:
        """Collective. Returns whether any message came for an id that does not exist."""
        f = self._frame
        if f.by_id_outbox.length:
            if self._combines:
                self._combining_kernels[outbox.combine_by_id](self._address, 0)
            f.by_id_owners = self._partition.owners(contents(f.by_id_outbox)[:: 2 + self._width].copy())
        plain_kernels[wire.pack](self._address, 0)
        self.send_segments("a superstep")
        return plain_kernels[wire.unpack](self._address, 0) > 0

    def send_segments(self, label: str) -> int:
        """Collective: send the packed segments, and point the frame at those that came. Returns their words."""
        if self._comm.size == 1:
            return 0
        f = self._frame
        received, words = self._comm.exchange_words(
            f.send_buffer.words, f.segment_sizes.tolist(), label, self._received
        )
        if received is not self._received:
            f.receive_buffer = self._received = received
        return words

    def deliver(self) -> int:
        """Fill the inboxes and wake the receivers. Returns the mode of delivery."""
        f = self._frame
        if not self._has_fanout and f.broadcaster_count:
            fanout, self._has_fanout = self._graph.fanout, True
            f.fanout_offsets, f.fanout_ends, f.fanout_targets = fanout.offsets, fanout.ends, fanout.slots
        mode = plain_kernels[choose_delivery](self._address, self.has_dense_loop)
        if mode == FUSED_PULL:
            f.pull_block_address = self._combining_kernels.address_of(self._pulls.pull_block)
            self._swap_broadcasts()
            plain_kernels[pull.finish_pull](self._address, 0)
        elif mode != NONE:
            self._push()
            if mode == PULL:
                self._pull()
        return mode

    def _push(self) -> None:
        f, push_count = self._frame, self._frame.push_count
        if not self._combines:
            needed = plain_kernels[push.lay_out_uncombined](self._address, 0)
            needed += CELLS_AHEAD * self._width
            if needed > len(f.inbox):
                f.inbox = np.empty(needed, np.int64)
            plain_kernels[push.push_uncombined](self._address, 0)
        elif push_count >= 4 * self._chunk:
            threads = min(f.threads, push.MOST_THREADS)
            self._pool.run(self._combining_kernels, push.push_combined, threads, threads)
            self.finish_push(was_parallel=True)
        elif push_count:
            self._combining_kernels[push.push_combined](self._address, 1)
            self.finish_push(was_parallel=False)

    def finish_push(self, was_parallel: bool) -> None:
        if was_parallel:
            for other in self._pool.frames[1:]:
                move(self._frame.woken, other.woken)
        plain_kernels[push.finish_push](self._address, 0)

    def _pull(self) -> None:
        kernel = self._pulls.pull_combined if self._combines else pull.pull_uncombined
        count = len(self._frame.slot_ranges) - 1
        if self._codec.identity_word is not None and not self._frame.all_broadcast:
            plain_kernels[pull.fill_with_identity](self._address, self._codec.identity_word)
        if count > 1:
            self._pool.parallel_for(self._combining_kernels, kernel, count, 1)
        else:
            self._combining_kernels[kernel](self._address, count)
        plain_kernels[pull.finish_pull](self._address, 0)

    def _swap_broadcasts(self) -> None:
        f = self._frame
        f.broadcasts, f.previous_broadcasts = np.asarray(f.previous_broadcasts), np.asarray(f.broadcasts)

    def fill_inboxes(self) -> None:
        """Do now a pull that was left to the next superstep, because a checkpoint or a trace reads the inboxes."""
        if self._frame.delivery == FUSED_PULL:
            self._frame.delivery = PULL
            self._swap_broadcasts()
            self._pull()

    def inbox_rows(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The inbox as rows of words, the rows that hold messages, and the slot that each of those is for."""
        self.fill_inboxes()
        f = self._frame
        counts = np.asarray(f.inbox_counts)
        queue = np.asarray(f.queue)[: f.queued]
        slots = np.flatnonzero(counts != 0) if 8 * f.queued > f.owned else queue[counts[queue] > 0].astype(np.int64)
        cells = np.asarray(f.inbox).reshape(-1, self._width)
        if self._combines:
            return cells, slots, slots
        return cells, spans(np.asarray(f.inbox_starts)[slots], counts[slots]), np.repeat(slots, counts[slots])

    def undeliverable_rows(self) -> np.ndarray:
        """A row for each message to an id that does not exist: that id, the sender's id, and the message."""
        return contents(self._frame.undeliverable).reshape(-1, 2 + self._width)

    def shuffle(self, random: np.random.Generator) -> None:
        cells, rows, slots = self.inbox_rows()
        runs = np.cumsum(np.diff(slots, prepend=-1) != 0)
        cells[rows] = cells[rows[np.lexsort([random.random(len(rows)), runs])]]

    def fetch_payloads(self) -> None:
        """Collective: the payloads that the delivered messages refer to."""
        if self._pools.join():
            return
        cells, rows, _ = self.inbox_rows()
        undeliverable, in_inbox = self.undeliverable_rows()[:, 2:], np.ix_(rows, np.array(self.payload_columns))
        references = np.concatenate([cells[in_inbox], undeliverable[:, self.payload_columns]])
        starts = self._pools.fetch(references)
        cells[in_inbox], undeliverable[:, self.payload_columns] = starts[: len(rows)], starts[len(rows) :]
