"""The frame's fields for messages between vertices.

A broadcast is a message to all of a vertex's neighbours, and is stored once. A direct message is for one vertex that
has a slot here, owned or a ghost. A by-id message is for one that has none. A cell is the room for one message.
"""

from typing import Any, Protocol

import numpy as np

from pregel.compile.frames import ArrayField, BufferField, IntField, Ints
from pregel.compile.types.buffers import Buffer
from pregel.engine.frame.active import ActiveFrame

NONE, PUSH, PULL, FUSED_PULL = range(4)  # the delivery modes: see delivery.py


class CodecFunctions(Protocol):
    """What codec.py generates for values of one shape. In compiled code, the attributes are constants."""

    width: int  # words in a value
    declared: bool  # the program has such values at all
    combines: bool  # as they are sent and delivered
    combines_late: bool  # only as their receiver reads them
    takes_any: bool  # the combiner is Either, so the first value is enough
    can_fail: bool  # combining may raise

    def fit(self, value: Any) -> Any:
        """The user's value, checked and converted."""

    def encode(self, frame: "MessageFrame | None", value: Any) -> Any:
        """The same, with references in place of its payloads."""

    def decode(self, frame: "MessageFrame", value: Any) -> Any: ...
    def read(self, words: Ints, at: int) -> Any: ...
    def write(self, words: Ints, at: int, value: Any) -> None: ...
    def append(self, buffer: Buffer, value: Any) -> None:
        """Check the user's value, and pack all of it at the end of a buffer."""

    def combine(self, first: Any, second: Any) -> Any: ...
    def combine_at(self, words: Ints, at: int, value: Any) -> None:
        """Combine into a cell that is in use. Arrays are combined in place."""

    def accumulate(self, words: Ints, at: int, value: Any) -> None:
        """Combine into a cell that starts with a word which says whether it is in use."""

    def take(self, frame: "MessageFrame", words: Ints, at: int, count: int) -> Any:
        """The message in a cell, decoded. If messages are combined late, `count` of them combined."""


class MessageFrame(ActiveFrame):
    codec: CodecFunctions  # a constant of the kernels that send or combine messages
    width = IntField()  # this and the next three are for the kernels that have no codec
    combines = IntField()
    takes_any = IntField()
    has_identity = IntField()  # the combiner has a value that changes nothing

    # Sending: outbox.py.
    outbox = BufferField(per_thread=True)  # direct messages as (slot, message); with a combiner, only the slots
    outbox_cells = ArrayField(np.int64, per_thread=True)  # with a combiner, a cell for each slot
    outbox_flags = ArrayField(np.uint8, per_thread=True)  # which of those are in use
    by_id_outbox = BufferField(per_thread=True)  # (id, sender's id, message)
    broadcasts = ArrayField(np.int64)  # a cell for each slot
    has_broadcast = ArrayField(np.uint8)  # which of those are in use
    current_has_broadcast = IntField(per_thread=True)  # that flag of the running vertex, kept in a register
    last_named_slot = IntField(per_thread=True)  # the neighbour whose id was read last: the likeliest receiver
    merging_cells = ArrayField(np.int64)  # another thread's combining outbox, while it is merged into the first's
    merging_flags = ArrayField(np.uint8)
    merging_indices = ArrayField(np.int64)

    # The parts of messages that fit no cell: payloads.py.
    payloads = BufferField(per_thread=True)
    last_payload = IntField(per_thread=True)
    inbox_payloads = ArrayField(np.int64)

    # What a superstep did, for the header of the exchange: wire.py.
    still_awake = IntField(per_thread=True)
    messages_sent = IntField(per_thread=True)
    broadcasts_sent = IntField(per_thread=True)
    edge_traffic = IntField(per_thread=True)  # edge messages and removals
    edit_count = IntField(per_thread=True)  # requests to change the graph
    wants_checkpoint = IntField()
    checksum = IntField()  # of the program's attributes, which all ranks must hold alike
    tallies = ArrayField(np.int64)  # this rank's contributions to the aggregators
    tally_words = IntField()

    # The exchange: wire.py. A segment is what goes to one rank, and the sizes, cursors and counts are for each.
    by_id_owners = ArrayField(np.int32)  # for each by-id message
    segment_sizes = ArrayField(np.int64)
    segment_cursors = ArrayField(np.int64)
    broadcast_counts = ArrayField(np.int64)
    direct_counts = ArrayField(np.int64)
    by_id_counts = ArrayField(np.int64)
    send_buffer = BufferField()
    receive_buffer = ArrayField(np.int64)

    # What the exchange brought.
    totals = ArrayField(np.int64)  # the sums of the headers
    all_tallies = ArrayField(np.int64)  # every rank's
    arrivals = BufferField()  # (slot, message) for owned vertices
    undeliverable = BufferField()  # by-id messages for ids that do not exist
    vertices_with_edges = IntField()  # the owned vertices that can broadcast
    all_broadcast = IntField()  # every vertex that can broadcast did, on every rank
    broadcasters = ArrayField(np.uint32)  # otherwise, the slots that did
    broadcaster_count = IntField()

    # Delivery: delivery.py, push.py and pull.py.
    delivery = IntField()  # the mode
    push_count = IntField()  # the messages that it will push
    slot_ranges = ArrayField(np.int64)  # the bounds of ranges of slots with similar numbers of in-edges
    inbox = ArrayField(np.int64)  # with a combiner, a cell for each owned vertex; without, a range of cells
    inbox_counts = ArrayField(np.uint32)
    inbox_starts = ArrayField(np.int64)  # only without a combiner

    # The fused pull: pull.py.
    previous_broadcasts = ArrayField(np.int64)  # these are read while the vertices write new ones
    pull_block_address = IntField()
    block_degrees = ArrayField(np.uint8)  # for each block, its vertices' common in-degree if that is small
    block_inbox = ArrayField(np.int64, per_thread=True)  # a cell for each vertex of the running block
    block_inbox_counts = ArrayField(np.uint32, per_thread=True)
