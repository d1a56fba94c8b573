"""One rank's post office: it takes what the threads have sent, exchanges it, and fills the inboxes."""

import functools
from typing import Any

import numpy as np

from pregel.compile.lowlevel.pages import paged_zeros
from pregel.compile.types.buffers import Buffer, contents, drain, move, reserve
from pregel.engine.frame.fields import RankFrame
from pregel.engine.frame.kernels import plain_kernels
from pregel.engine.frame.threads import ThreadPool
from pregel.engine.messages import inbox, outbox, payloads, pull, push, wire
from pregel.engine.messages.codec import Codec, kernels_for
from pregel.graph.ids.search import distinct, spans
from pregel.graph.local import LocalGraph
from pregel.graph.partition import GraphPartition
from pregel.program.combiners import Either

# Pushing an edge costs several times what pulling one does, and far more if the puller may stop at the first message.
_PULL_RATIO, _PULL_RATIO_IF_STOPPING = 6, 20
_HEADERS = 256  # words for each rank, generously
_HUBS = 4 * pull.BLOCK  # the first slots, among which a piece may end inside a block


class MessageExchange:
    def __init__(
        self,
        partition: GraphPartition,
        graph: LocalGraph,
        workers: ThreadPool,
        codec: Codec,
        interpreted: bool,
        chunk: int,
    ) -> None:
        self._partition, self._comm, self._graph, self._workers = partition, partition.comm, graph, workers
        self._codec, self._chunk = codec, chunk
        self.may_defer = False  # leave the pulling to `visit_all`
        self._frame = f = workers.frames[0]
        self._address, self._width = f.address, codec.width
        self._combined = codec.traffic.combiner is not None
        self._typed = kernels_for(codec, f, interpreted) if self._combined else plain_kernels
        self.handle_columns = [index for index, field in enumerate(codec.shape.fields) if field.varies_in_size]
        self._has_fanout = False
        self._pushers = min(len(workers.frames), push.MOST_PUSHERS)
        self._allocate()

    def _allocate(self) -> None:
        f, graph, width, ranks = self._frame, self._graph, self._width, self._comm.size
        slots, owned = len(graph.ids), graph.owned
        f.width, f.combined, f.talkers = width, self._combined, int(np.count_nonzero(graph.degrees[:owned]))
        f.pads, threads = self._codec.neutral_word is not None, len(self._workers.frames)
        f.pull_ratio = _PULL_RATIO_IF_STOPPING if self._codec.traffic.combiner is Either else _PULL_RATIO * threads
        # These arrays cost nothing until a page is touched, so a program pays only for what it uses.
        cells = max(owned, pull.borrowed_cells(threads))
        f.inbox, f.inbox_counts = paged_zeros(cells * width * self._combined, np.int64), paged_zeros(cells, np.uint32)
        f.block_degrees = np.zeros(owned // pull.BLOCK + 1, np.uint8)
        f.inbox_starts, f.inbox_payloads = np.zeros(0 if self._combined else owned, np.int64), np.empty(0, np.int64)
        f.shouts, f.shouted = paged_zeros(slots * width, np.int64), paged_zeros(slots, np.uint8)
        f.heard = paged_zeros(slots * width * self._combined, np.int64)
        f.speakers = np.empty(slots + 1, np.uint32)
        f.sizes, f.cursors = np.zeros(ranks, np.int64), np.zeros(4 * ranks, np.int64)
        # Room for a superstep in which all shout. MPI copies faster between huge pages too.
        f.received = self._received = paged_zeros((slots - owned) * width + _HEADERS * ranks, np.int64)
        reserve(f.wire, len(graph.mirrors.slots) * width + _HEADERS * ranks)
        f.totals = np.zeros(wire.TOTALS, np.int64)
        f.pieces = self._pieces() if threads > 1 else np.array([0, owned], np.int64)
        if not self._combined:
            f.arrivals = f.posts
        for frame in self._workers.frames if self._combined else ():
            frame.pending, frame.pending_flags = paged_zeros(slots * width, np.int64), paged_zeros(slots, np.uint8)

    def _pieces(self) -> np.ndarray:
        """Hubs come first, so equal numbers of vertices would be very unequal work."""
        owned = self._graph.owned
        cuts = np.concatenate([np.arange(min(owned, _HUBS)), np.arange(_HUBS, owned, pull.BLOCK), [owned]])
        work = self._graph.incoming.offsets[cuts] // 32 + cuts
        return cuts[np.diff(work // self._chunk, prepend=-1).astype(bool) | (cuts == owned)]

    def absorb(self, other: RankFrame) -> None:
        """Take over what another thread has sent."""
        f = self._frame
        if other.posts.length and self._combined:
            count = hand_over(f, other.pending, other.pending_flags, other.posts)
            self._typed[outbox.take_over_posts](self._address, count)
        move(f.posts, other.posts)
        move(f.far_posts, other.far_posts)

    def exchange(self) -> bool:
        """Collective. Returns whether any message came for an id that does not exist."""
        if self._frame.far_posts.length:
            self._address_far_posts()
        plain_kernels[wire.pack](self._address, 0)
        self.swap("a superstep")
        return plain_kernels[wire.unpack](self._address, 0) > 0

    def swap(self, label: str) -> int:
        """Collective: send the wire's segments, and point the frame at those that came. Returns their words."""
        if self._comm.size == 1:
            return 0
        f = self._frame
        received, words = self._comm.exchange_words(f.wire.words, f.sizes.tolist(), label, self._received)
        if received is not self._received:
            f.received = self._received = received
        return words

    def deliver(self) -> None:
        f, kernels = self._frame, self._typed
        if not self._has_fanout and f.speaker_count:
            fanout, self._has_fanout = self._graph.fanout, True
            f.fan_offsets, f.fan_targets = fanout.offsets, fanout.slots
        pushes = plain_kernels[inbox.plan_delivery](self._address, 0)
        if pushes == inbox.MAY_DEFER:
            self._defer_or_pull()
            return
        if not self._combined:
            needed = kernels[inbox.lay_out_lists](self._address, 0)
            if needed > len(f.inbox):
                f.inbox = np.empty(needed, np.int64)
            kernels[inbox.deliver_listed](self._address, 0)
        elif pushes >= 4 * self._chunk:
            self._workers.run(kernels, push.push_combined, self._pushers, self._pushers)
            self.queue_the_woken(together=True)
        elif pushes:
            kernels[push.push_combined](self._address, 1)
            self.queue_the_woken(together=False)
        if f.pulling:
            self._pull()

    def queue_the_woken(self, together: bool) -> None:
        for other in self._workers.frames[1:] if together else ():
            move(self._frame.woken, other.woken)
        plain_kernels[inbox.queue_the_woken](self._address, 0)

    def _defer_or_pull(self) -> None:
        if not self.may_defer:
            self._pull()
            return
        self._frame.puller = self._typed.entry_of(pull.pull_block)
        self._swap_shouts(deferred=True)
        plain_kernels[inbox.finish_pull](self._address, 0)

    def catch_up(self) -> None:
        """Fill the inbox, for whoever wants to see it, if pulling was left to the vertices."""
        if self._frame.deferred:
            self._swap_shouts(deferred=False)
            self._pull()

    def _swap_shouts(self, deferred: bool) -> None:
        f = self._frame
        f.deferred, f.shouts, f.heard = deferred, np.asarray(f.heard), np.asarray(f.shouts)

    def _pull(self) -> None:
        pull, pieces = inbox.pull_combined if self._combined else inbox.pull_listed, len(self._frame.pieces) - 1
        if self._codec.neutral_word is not None and not self._frame.unanimous:
            plain_kernels[inbox.pad_the_silent](self._address, self._codec.neutral_word)
        if pieces > 1:
            self._workers.share_out(self._typed, pull, pieces, 1)
        else:
            self._typed[pull](self._address, pieces)
        plain_kernels[inbox.finish_pull](self._address, 0)

    def _address_far_posts(self) -> None:
        f = self._frame
        if self._combined:
            self._typed[outbox.combine_far_posts](self._address, 0)
        f.far_owners = self._partition.owners(contents(f.far_posts)[:: 2 + self._width].copy())

    def inbox_rows(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The inbox as rows of words, the rows that hold messages, and the slot that each of those is for."""
        self.catch_up()
        f = self._frame
        counts = np.asarray(f.inbox_counts)
        queue = np.asarray(f.queue)[: f.queued]
        slots = np.flatnonzero(counts != 0) if 8 * f.queued > f.owned else queue[counts[queue] > 0].astype(np.int64)
        cells = np.asarray(f.inbox).reshape(-1, self._width)
        if self._combined:
            return cells, slots, slots
        return cells, spans(np.asarray(f.inbox_starts)[slots], counts[slots]), np.repeat(slots, counts[slots])

    def shuffle(self, random: np.random.Generator) -> None:
        cells, rows, slots = self.inbox_rows()
        runs = np.cumsum(np.diff(slots, prepend=-1) != 0)
        cells[rows] = cells[rows[np.lexsort([random.random(len(rows)), runs])]]

    def fetch_payloads(self) -> None:
        """Collective: the arrays and objects that the delivered messages refer to."""
        f, frames = self._frame, self._workers.frames
        cells, rows, _ = self.inbox_rows()
        strays = contents(f.strays).reshape(-1, 2 + self._width)[:, 2:]
        in_inbox = np.ix_(rows, np.array(self.handle_columns))
        handles = np.concatenate([cells[in_inbox], strays[:, self.handle_columns]])
        keys, _, places = distinct(handles.ravel())
        pools = [drain(frame.payloads) for frame in frames]
        for frame in frames:
            frame.last_payload = 0
        locate = functools.partial(_locate, np.cumsum([0, *map(len, pools)]))
        holders = keys >> payloads.RANK_SHIFT
        f.inbox_payloads, starts = payloads.fetch_entries(self._comm, np.concatenate(pools), locate, keys, holders)
        found = starts[places].reshape(handles.shape)
        cells[in_inbox], strays[:, self.handle_columns] = found[: len(rows)], found[len(rows) :]


def _locate(pool_starts: np.ndarray, handles: np.ndarray) -> np.ndarray:
    workers, offsets = np.divmod(handles % (1 << payloads.RANK_SHIFT), 1 << payloads.WORKER_SHIFT)
    return pool_starts[workers] + offsets


def hand_over(frame: RankFrame, cells: Any, flags: Any, touched: Buffer) -> int:
    """Point a frame at another thread's combining outbox. Returns the number of its cells in use."""
    frame.their_cells, frame.their_flags, frame.their_indices = np.asarray(cells), np.asarray(flags), contents(touched)
    touched.truncate(0)
    return len(frame.their_indices)
