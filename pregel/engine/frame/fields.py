"""Everything that one rank's loops touch during a superstep. Each thread has a frame of its own."""

from typing import Any

import numpy as np

from pregel.compile.frames import Frame, array, buffer, integer
from pregel.graph.local import LocalGraph

AWAKE, HALTED, RETIRED = range(3)  # a vertex's status
PRESENT, LEAVING, GONE = range(3)  # a half-edge's status
DIRECTIONS, IN_WEIGHTS = 1, 2
HIGH, LOW = 32, 2**32 - 1  # the shift and the mask for two numbers in one word


class SharedFields(Frame):
    """What all of a rank's threads see alike. A half-edge is an index into `targets`."""

    rank = integer()
    ranks = integer()
    superstep = integer()
    num_vertices = integer()
    directed = integer()
    seed = integer()
    values = array(np.int64)  # the addresses of the state's columns, then the program's attributes

    # A loop's items, in a share for each thread.
    shares = array(np.int64)  # for each, where its next chunk starts and where it ends
    share_count = integer()  # 0 when one thread works alone
    chunk = integer()
    stride = integer()  # from one chunk of a share to the next

    # The graph: see LocalGraph.
    owned = integer()
    ids = array(np.int64)
    owners = array(np.int32)
    home_slots = array(np.uint32)
    degrees = array(np.uint32)
    offsets = array(np.int64)
    targets = array(np.uint32)
    has_weights = integer()
    weights = array(np.float64)
    has_extras = integer()  # which of the next two arrays are there
    directions = array(np.uint8)
    in_weights = array(np.float64)
    in_offsets = array(np.int64)
    sources = array(np.uint32)
    in_halves = integer()
    fan_offsets = array(np.int64)  # set when first needed
    fan_targets = array(np.uint32)
    source_starts = array(np.int64)
    mirror_offsets = array(np.int64)
    mirror_slots = array(np.uint32)
    copy_offsets = array(np.int64)
    copy_slots = array(np.uint32)
    copy_ranks = array(np.int32)
    lookup = array(np.uint32)
    lookup_mask = integer()  # 0 until the table is needed

    # The vertices that run in this superstep.
    status = array(np.uint8)
    queue = array(np.uint32)
    queued = integer()

    # Mail. A shout is a message to all neighbours, stored once; a post is a message to one vertex.
    width = integer()  # words in a message
    combined = integer()
    inbox = array(np.int64)
    inbox_counts = array(np.uint32)
    inbox_starts = array(np.int64)  # only without a combiner; with one, each vertex has one cell
    inbox_payloads = array(np.int64)
    shouts = array(np.int64)  # a cell for each slot
    deferred = integer()  # the last superstep's shouts are still in `heard`, for each vertex to pull as it runs
    heard = array(np.int64)
    puller = integer()  # the address of the loop that does so
    block_degrees = array(np.uint8)
    shouted = array(np.uint8)
    talkers = integer()  # owned vertices that have an out-edge
    speakers = array(np.uint32)  # the slots that shouted, unless `unanimous`
    speaker_count = integer()
    unanimous = integer()  # every talker on every rank shouted
    pulling = integer()
    pads = integer()  # the combiner has a neutral value
    pull_ratio = integer()  # pull when the shouts would cross more than one in this many edges
    pieces = array(np.int64)  # bounds of runs of vertices with similar numbers of in-edges
    arrivals = buffer()  # (slot, message). Without a combiner, it is the first thread's `posts`
    far_owners = array(np.int32)
    sizes = array(np.int64)  # of the wire's segment for each rank
    cursors = array(np.int64)
    received = array(np.int64)
    tallies = array(np.int64)  # the first thread's contributions to aggregators
    tally_words = integer()
    reports = array(np.int64)  # each rank's tallies
    totals = array(np.int64)
    checksum = integer()

    # Edges.
    symmetric = integer()
    halves = integer()  # later indices stand for guests: other ranks' half-edges, here to be intersected
    half_sources = array(np.uint32)
    twins = array(np.uint32)  # the same edge, as its other end's rank numbers it
    edge_status = array(np.uint8)
    live = array(np.uint32)  # each row's half-edges, with those that are gone squeezed out lazily
    live_targets = array(np.uint32)
    live_ends = array(np.int64)
    live_degrees = array(np.uint32)
    edge_width = integer()
    edge_inbox = array(np.int64)
    edge_has_mail = array(np.uint8)
    mailed_halves = array(np.uint32)  # each row starts with its half-edges that have mail
    mailed_counts = array(np.uint32)
    threads = integer()
    lanes = integer()
    lane_shift = integer()
    block_lanes = array(np.int64)
    lane_ends = array(np.int64)
    lane_threads = array(np.int64)
    thread_starts = array(np.int64)
    letters = integer()  # the address of a row of buffers
    guest_homes = array(np.int64)
    job_heads = array(np.int64)
    job_words = integer()
    quota = integer()  # words of neighbour lists for one rank in one batch
    jobs = buffer()
    hosts = buffer()

    def set_graph(self, graph: LocalGraph) -> None:
        self.owned, self.num_vertices, self.symmetric = graph.owned, graph.total_vertices, graph.symmetric
        self.ids, self.owners, self.home_slots, self.degrees = graph.ids, graph.owners, graph.home_slots, graph.degrees
        self.offsets, self.targets = graph.outgoing.offsets, graph.outgoing.slots
        self.in_offsets, self.sources = graph.incoming.offsets, graph.incoming.slots
        self.mirror_offsets, self.mirror_slots = graph.mirrors.offsets, graph.mirrors.slots
        self.copy_offsets, self.copy_slots, self.copy_ranks = graph.copies.offsets, graph.copies.slots, graph.copy_ranks
        self.source_starts, self.halves = graph.source_starts, len(graph.outgoing.slots)
        self.in_halves = len(graph.incoming.slots)
        self.has_weights = graph.outgoing.weights is not None
        self.has_extras = DIRECTIONS * (graph.directions is not None) | IN_WEIGHTS * (
            graph.incoming.weights is not None
        )
        optional = {"weights": graph.outgoing.weights, "in_weights": graph.incoming.weights}
        for name, values in {**optional, "directions": graph.directions}.items():
            if values is not None:
                setattr(self, name, values)


class RankFrame(SharedFields):
    """Adds what each thread keeps to itself. The first thread's frame also collects the others' work."""

    worker = integer()
    own_address = integer()  # compiled code works on a copy
    share = integer()  # the one that it is taking chunks from
    shares_left = integer()

    current = array(np.int64)  # the slot being worked on, for error messages
    vote = integer()
    draws = integer()
    has_shouted = integer()
    named = integer()  # the neighbour whose id was read last, which is the likeliest to be sent to
    mailed_here = integer()
    intersecting = integer()
    awake = integer()
    messages = integer()
    shouters = integer()
    edge_traffic = integer()
    requests = integer()

    pending = array(np.int64)  # with a combiner, a cell for each slot
    pending_flags = array(np.uint8)
    posts = buffer()  # with a combiner, the slots that have a pending message; without, (slot, message)
    far_posts = buffer()  # (id, sender's id, message), for ids that have no slot here
    payloads = buffer()
    last_payload = integer()
    rows = buffer()
    edits = buffer()

    edge_pending = array(np.int64)
    edge_pending_flags = array(np.uint8)
    edge_posts = buffer()
    woken = buffer()
    mailed = integer()  # half-edges that were given mail
    removals = buffer()
    offers = buffer()
    marks = array(np.uint32)
    scratch = buffer()

    their_cells = array(np.int64)  # another thread's outbox, as it is being taken over
    their_flags = array(np.uint8)
    their_indices = array(np.int64)
    wire = buffer()
    strays = buffer()  # far posts to ids that do not exist

    # Constants of the compiled code; plain attributes when interpreted.
    program: Any
    message: Any
    edge_message: Any
    row: Any
    codec: Any  # one of the message codecs, in the kernels that serve both
    state_at: Any
    edge_state_at: Any
    removes: bool
    intersects: bool


PLAIN = RankFrame.kind("plain", {})  # for kernels that move words without looking at them, and so are compiled once
