"""The frame's fields for removing edges, sending messages to them, and intersecting their ends.

An undirected edge is stored as two half-edges, one at each end, and each is the other's reverse edge. Indices from
`half_edge_count` on stand for remote edges: other ranks' half-edges, which are here only while they are intersected.
"""

import numpy as np

from pregel.compile.frames import ArrayField, BufferField, IntField
from pregel.compile.lowlevel.pages import paged_copy, paged_zeros
from pregel.engine.messages.fields import CodecFunctions, MessageFrame

PRESENT, LEAVING, GONE = range(3)  # a half-edge's status. It is LEAVING in the superstep that removes it


class EdgeFrame(MessageFrame):
    edge_codec: CodecFunctions  # a constant of the kernels that combine edge messages
    removes_edges: bool  # a constant of the kernels that run a program
    edge_sources = ArrayField(np.uint32)  # the slot that each half-edge starts at
    reverse_edges = ArrayField(np.uint32)  # as the rank of the other end numbers them

    # Removal: live.py.
    edge_status = ArrayField(np.uint8)
    live_edges = ArrayField(np.uint32)  # each row's half-edges. Those that are gone are squeezed out lazily
    live_targets = ArrayField(np.uint32)
    live_ends = ArrayField(np.int64)
    live_degrees = ArrayField(np.uint32)
    removals = BufferField(per_thread=True)

    # Edge messages: wire.py and inbox.py.
    edge_width = IntField()
    edge_outbox = BufferField(per_thread=True)  # the half-edges whose cells are in use
    edge_outbox_cells = ArrayField(np.int64, per_thread=True)
    edge_outbox_flags = ArrayField(np.uint8, per_thread=True)
    edge_arrivals = IntField()  # the address of a row of buffers: see `arrivals_of` in ranges.py
    edge_inbox = ArrayField(np.int64)
    edge_inbox_flags = ArrayField(np.uint8)
    notified_edges = ArrayField(np.uint32)  # each row starts with its half-edges that have a message
    notified_counts = ArrayField(np.uint32)  # how many those are
    notified_total = IntField(per_thread=True)
    current_notified = IntField(per_thread=True)  # the running vertex's count

    # Edge ranges, for threads: ranges.py.
    range_count = IntField()
    range_ends = ArrayField(np.int64)
    range_threads = ArrayField(np.int64)
    range_shift = IntField()
    range_index = ArrayField(np.int64)  # the range that has the half-edge `i << range_shift`, for each i
    thread_starts = ArrayField(np.int64)

    # Intersections: intersections.py.
    requests = BufferField(per_thread=True)  # the half-edges on which `intersect` was called
    request_batch_words = IntField()  # of neighbour lists, for one rank in one batch
    last_requesters = ArrayField(np.int64)  # for each rank, the slot whose list it was sent last
    remote_homes = ArrayField(np.int64)  # for each remote edge, pair(its rank, its half-edge there)
    responders = BufferField()  # the slots that have tasks
    tasks = BufferField()
    first_tasks = ArrayField(np.int64)  # for each owned vertex, one more than where its first task is
    task_words = IntField()  # the length of all the tasks' neighbour lists
    marks = ArrayField(np.uint32, per_thread=True)  # for each slot, one more than a responder's half-edge to it
    matches = BufferField(per_thread=True)

    def allocate_edges(self, width: int) -> None:
        """What all threads use. `width` is that of an edge message."""
        count, degrees = self.half_edge_count, np.asarray(self.degrees)[: len(self.offsets) - 1]
        sources = np.repeat(np.arange(len(degrees), dtype=np.uint32), degrees)
        self.edge_sources = paged_zeros(count, np.uint32)  # a graph that can be patched has spare half-edges and rows
        np.asarray(self.edge_sources)[: len(sources)] = sources
        del sources
        self.live_edges = paged_copy(np.arange(count, dtype=np.uint32))
        self.live_targets, self.edge_status = paged_copy(np.asarray(self.targets)), paged_zeros(count, np.uint8)
        self.live_ends, self.live_degrees = np.array(self.offsets[1:]), degrees.copy()
        self.edge_width, self.edge_inbox = width, paged_zeros(count * width, np.int64)
        self.edge_inbox_flags, self.notified_edges = paged_zeros(count, np.uint8), paged_zeros(count, np.uint32)
        self.notified_counts, self.first_tasks = np.zeros(len(degrees), np.uint32), np.zeros(len(degrees), np.int64)
