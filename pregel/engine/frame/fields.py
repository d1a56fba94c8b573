"""The first groups of the frame's fields: the threads, and the graph.

The frame is one table with everything that a rank's loops touch, and each thread has its own. Each part of the engine
adds a group of fields in a subclass, and its kernels see only that group and the ones before it:

    ThreadFrame < GraphFrame < ActiveFrame < MessageFrame < EdgeFrame < RankFrame
    (this file)                (active.py)   (fields.py in messages/, edges/ and compute/)
"""

import numpy as np

from pregel.compile.frames import ArrayField, BufferField, Frame, IntField
from pregel.graph.local import LocalGraph


class ThreadFrame(Frame):
    """How a loop's items are divided: into a portion for each thread, which is taken a chunk at a time."""

    threads = IntField()
    portions = ArrayField(np.int64)  # for each, where its next chunk starts and where it ends
    portion_count = IntField()  # 0 when one thread works alone
    chunk = IntField()
    chunk_stride = IntField()  # from one chunk of a portion to the next

    thread = IntField(per_thread=True)
    own_address = IntField(per_thread=True)  # compiled code works on a copy of the frame
    portion = IntField(per_thread=True)  # the one that this thread is taking chunks from
    portions_left = IntField(per_thread=True)
    current_slot = ArrayField(np.int64, per_thread=True)  # one word, which an error message reads
    scratch = BufferField(per_thread=True)  # holds nothing between kernels


class GraphFrame(ThreadFrame):
    """The arrays of a LocalGraph, which describes them. A half-edge is an index into `targets`.

    A row need not end where the next one starts. That of `targets` is as long as its slot's degree.
    """

    rank = IntField()
    ranks = IntField()
    num_vertices = IntField()
    directed = IntField()
    symmetric = IntField()

    owned = IntField()
    ids = ArrayField(np.int64)
    owners = ArrayField(np.int32)
    home_slots = ArrayField(np.uint32)
    degrees = ArrayField(np.uint32)
    lookup = ArrayField(np.uint32)  # a hash table from id to slot
    lookup_mask = IntField()  # 0 unless the program needs that table

    half_edge_count = IntField()
    offsets = ArrayField(np.int64)
    targets = ArrayField(np.uint32)
    has_weights = IntField()
    weights = ArrayField(np.float64)
    has_directions = IntField()
    directions = ArrayField(np.uint8)
    has_repeats = IntField()
    repeats = ArrayField(np.int64)

    in_edge_count = IntField()
    in_offsets = ArrayField(np.int64)
    in_ends = ArrayField(np.int64)
    in_sources = ArrayField(np.uint32)
    has_in_weights = IntField()
    in_weights = ArrayField(np.float64)
    lacks_in_data = IntField()

    fanout_offsets = ArrayField(np.int64)  # set when a broadcast may first be pushed
    fanout_ends = ArrayField(np.int64)
    fanout_targets = ArrayField(np.uint32)
    source_starts = ArrayField(np.int64)
    source_ends = ArrayField(np.int64)
    mirror_offsets = ArrayField(np.int64)
    mirror_ends = ArrayField(np.int64)
    mirror_slots = ArrayField(np.uint32)
    copy_offsets = ArrayField(np.int64)
    copy_ends = ArrayField(np.int64)
    copy_slots = ArrayField(np.uint32)
    copy_ranks = ArrayField(np.int32)

    def set_graph(self, graph: LocalGraph) -> None:
        self.owned, self.num_vertices, self.symmetric = graph.owned, graph.total_vertices, graph.symmetric
        self.ids, self.owners, self.home_slots, self.degrees = graph.ids, graph.owners, graph.home_slots, graph.degrees
        self.offsets, self.targets = graph.outgoing.offsets, graph.outgoing.slots
        self.in_offsets, self.in_sources = graph.incoming.offsets, graph.incoming.slots
        self.half_edge_count, self.in_edge_count = len(self.targets), graph.incoming.used
        self.mirror_offsets, self.mirror_slots = graph.mirrors.offsets, graph.mirrors.slots
        self.copy_offsets, self.copy_slots, self.copy_ranks = graph.copies.offsets, graph.copies.slots, graph.copy_ranks
        self.source_starts, self.source_ends = graph.source_starts, graph.source_ends
        self.in_ends, self.mirror_ends, self.copy_ends = graph.incoming.ends, graph.mirrors.ends, graph.copies.ends
        if graph.outgoing.weights is not None:
            self.has_weights, self.weights = True, graph.outgoing.weights
        if graph.incoming.weights is not None:
            self.has_in_weights, self.in_weights = True, graph.incoming.weights
        if graph.outgoing.repeats is not None:
            self.has_repeats, self.repeats = True, graph.outgoing.repeats
        self.lacks_in_data = len(graph.incoming.data) < len(graph.outgoing.data)
        if graph.directions is not None:
            self.has_directions, self.directions = True, graph.directions
