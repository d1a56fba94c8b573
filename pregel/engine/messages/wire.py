"""Packing and unpacking the one exchange of a superstep. Counts, votes and aggregates travel with the messages.

The segment for each rank is a header, the sender's tallies, its broadcasts, its direct messages and its by-id messages.
"""

from pregel.compile.frames import FrameKernel, Ints
from pregel.compile.lowlevel.native import inlinable
from pregel.compile.lowlevel.pointers import prefetch
from pregel.engine.frame.active import drop_halted
from pregel.engine.frame.words import copy_words, put_record
from pregel.engine.messages.fields import MessageFrame
from pregel.graph.ids.lookup import find_slot

# The header. Its first TOTALS words are summed over the ranks, into `totals`.
STILL_AWAKE, MESSAGES, COMPUTED, EDGE_TRAFFIC, EDITS, WANT_CHECKPOINT, TOTALS = range(7)
_CHECKSUM, _BROADCASTS, _DIRECT, _BY_ID, _HEADER = range(TOTALS, TOTALS + 5)
OTHER_CHECKSUMS = TOTALS  # the last word of `totals`: how many ranks have another checksum than this one
# In place of a number of broadcasts: all of the sender's vertices have broadcast, so the values follow with no slots.
_ALL = -1
_AHEAD = 8  # broadcasters


@inlinable
def open_segments(f: MessageFrame, header: int) -> Ints:
    """Make room for segments of `segment_sizes`, and point each one's cursor past its header."""
    total = 0
    for rank in range(f.ranks):
        f.segment_cursors[rank] = total + header
        total += f.segment_sizes[rank]
    return f.send_buffer.reset(total)


@inlinable
def incoming(f: MessageFrame) -> Ints:
    return f.send_buffer.words if f.ranks == 1 else f.receive_buffer


@FrameKernel
def pack(f: MessageFrame, _: int) -> int:
    all_here = f.broadcasts_sent == f.vertices_with_edges
    f.broadcaster_count = 0
    if f.broadcasts_sent and not all_here:
        _list_broadcasters(f)
    _size_segments(f, all_here)
    words = open_segments(f, _HEADER + f.tally_words)
    for rank in range(f.ranks):
        _write_header(f, words, rank, all_here)
    for at in range(f.tally_words):
        f.tallies[at] = 0
    if all_here:
        _pack_all_broadcasts(f, words)
    elif f.ranks > 1:
        _pack_listed_broadcasts(f, words)
    if f.combines or f.ranks > 1:  # otherwise the outbox, which is also `arrivals`, is right as it is
        _pack_direct(f, words)
    _pack_by_id(f, words)
    return 0


@inlinable
def _list_broadcasters(f: MessageFrame) -> None:
    count = 0
    for index in range(f.queued):
        slot = f.broadcasters[count] = f.queue[index]
        count += f.has_broadcast[slot]
    f.broadcaster_count = count


@inlinable
def _size_segments(f: MessageFrame, all_here: bool) -> None:
    for rank in range(f.ranks):
        f.broadcast_counts[rank] = f.direct_counts[rank] = f.by_id_counts[rank] = 0
    if f.ranks > 1:
        for index in range(f.broadcaster_count):
            prefetch(f.copy_offsets, f.broadcasters[min(index + 2 * _AHEAD, f.broadcaster_count - 1)])
            soon = f.copy_offsets[f.broadcasters[min(index + _AHEAD, f.broadcaster_count - 1)]]
            prefetch(f.copy_ranks, soon)
            prefetch(f.copy_slots, soon)
            slot = f.broadcasters[index]
            for copy in range(f.copy_offsets[slot], f.copy_ends[slot]):
                f.broadcast_counts[f.copy_ranks[copy]] += 1
        stride = 1 if f.combines else 1 + f.width
        for at in range(0, f.outbox.length, stride):
            slot = f.outbox.words[at]
            prefetch(f.owners, f.outbox.words[min(at + 4 * _AHEAD * stride, f.outbox.length - stride)])
            prefetch(f.home_slots, slot)
            f.direct_counts[f.owners[slot]] += slot >= f.owned
    for index in range(f.by_id_outbox.length // (2 + f.width)):
        f.by_id_counts[f.by_id_owners[index]] += 1
    for rank in range(f.ranks):
        values = f.mirror_ends[rank] - f.mirror_offsets[rank] if all_here else 0
        records = f.broadcast_counts[rank] + f.direct_counts[rank]
        f.segment_sizes[rank] = _segment_size(f, values, records, f.by_id_counts[rank])


@inlinable
def _segment_size(f: MessageFrame, values: int, records: int, by_id: int) -> int:
    """A record is a slot and a value."""
    return _HEADER + f.tally_words + values * f.width + records * (1 + f.width) + by_id * (2 + f.width)


@inlinable
def _write_header(f: MessageFrame, words: Ints, rank: int, all_here: bool) -> None:
    at = f.segment_cursors[rank] - _HEADER - f.tally_words
    words[at + STILL_AWAKE] = f.still_awake
    words[at + MESSAGES] = f.messages_sent
    words[at + COMPUTED] = f.queued
    words[at + EDGE_TRAFFIC] = f.edge_traffic
    words[at + EDITS] = f.edit_count
    words[at + WANT_CHECKPOINT] = f.wants_checkpoint
    words[at + _CHECKSUM] = f.checksum
    words[at + _BROADCASTS] = _ALL if all_here else f.broadcast_counts[rank]
    words[at + _DIRECT] = f.direct_counts[rank]
    words[at + _BY_ID] = f.by_id_counts[rank]
    for word in range(f.tally_words):
        words[at + _HEADER + word] = f.tallies[word]


@inlinable
def _pack_all_broadcasts(f: MessageFrame, words: Ints) -> None:
    width = f.width
    for rank in range(f.ranks):
        first, at = f.mirror_offsets[rank], f.segment_cursors[rank]
        count = f.mirror_ends[rank] - first
        if width == 1:
            for index in range(count):
                words[at + index] = f.broadcasts[f.mirror_slots[first + index]]
        else:
            for index in range(count):
                copy_words(words, at + index * width, f.broadcasts, f.mirror_slots[first + index] * width, width)
        f.segment_cursors[rank] = at + count * width


@inlinable
def _pack_listed_broadcasts(f: MessageFrame, words: Ints) -> None:
    cursors, width = f.segment_cursors, f.width
    for index in range(f.broadcaster_count):
        slot = f.broadcasters[index]
        for copy in range(f.copy_offsets[slot], f.copy_ends[slot]):
            rank = f.copy_ranks[copy]
            cursors[rank] = put_record(words, cursors[rank], f.copy_slots[copy], f.broadcasts, slot * width, width)


@inlinable
def _pack_direct(f: MessageFrame, words: Ints) -> None:
    """Those for this rank's own vertices go straight to `arrivals`, so its cursor points there meanwhile."""
    cursors, width, outbox, length = f.segment_cursors, f.width, f.outbox.words, f.outbox.length
    stride = 1 if f.combines else 1 + width
    f.outbox.truncate(0)
    own_cursor, cursors[f.rank] = cursors[f.rank], f.arrivals.claim(length // stride * (1 + width))
    arrivals, source = f.arrivals.words, f.outbox_cells if f.combines else outbox
    for at in range(0, length, stride):
        later, slot = outbox[min(at + 4 * _AHEAD * stride, length - stride)], outbox[at]
        prefetch(f.owners, later)
        prefetch(f.home_slots, later)
        if f.combines:
            prefetch(f.outbox_cells, later * width)
            f.outbox_flags[slot] = 0
        rank, start = f.owners[slot], slot * width if f.combines else at + 1
        target = arrivals if rank == f.rank else words
        cursors[rank] = put_record(target, cursors[rank], f.home_slots[slot], source, start, width)
    f.arrivals.truncate(cursors[f.rank])
    cursors[f.rank] = own_cursor


@inlinable
def _pack_by_id(f: MessageFrame, words: Ints) -> None:
    stride = 2 + f.width
    for index in range(f.by_id_outbox.length // stride):
        rank = f.by_id_owners[index]
        copy_words(words, f.segment_cursors[rank], f.by_id_outbox.words, index * stride, stride)
        f.segment_cursors[rank] += stride
    f.by_id_outbox.truncate(0)


@FrameKernel
def unpack(f: MessageFrame, _: int) -> int:
    """Broadcasts go into their ghosts' cells, and other messages into `arrivals`. Returns the words undeliverable."""
    words = incoming(f)
    _read_headers(f, words)
    if f.broadcasts_sent == f.vertices_with_edges and f.broadcasts_sent and not f.all_broadcast:
        _list_broadcasters(f)
    at = 0
    for rank in range(f.ranks):
        broadcasts, direct, by_id = words[at + _BROADCASTS], words[at + _DIRECT], words[at + _BY_ID]
        at = _unpack_broadcasts(f, words, at + _HEADER + f.tally_words, rank, broadcasts)
        at = _unpack_messages(f, words, at, direct, by_id)
    drop_halted(f, f.still_awake)
    f.still_awake = f.messages_sent = f.broadcasts_sent = f.edge_traffic = f.edit_count = f.wants_checkpoint = 0
    return f.undeliverable.length


@inlinable
def _read_headers(f: MessageFrame, words: Ints) -> None:
    for word in range(TOTALS + 1):
        f.totals[word] = 0
    at, all_broadcast = 0, True
    for rank in range(f.ranks):
        for word in range(TOTALS):
            f.totals[word] += words[at + word]
        f.totals[OTHER_CHECKSUMS] += words[at + _CHECKSUM] != f.checksum
        for word in range(f.tally_words):
            f.all_tallies[rank * f.tally_words + word] = words[at + _HEADER + word]
        all_there = words[at + _BROADCASTS] == _ALL
        all_broadcast &= all_there
        values = f.source_ends[rank] - f.source_starts[rank] if all_there else 0
        records = words[at + _DIRECT] + (0 if all_there else words[at + _BROADCASTS])
        at += _segment_size(f, values, records, words[at + _BY_ID])
    f.all_broadcast = all_broadcast and (f.broadcasts_sent > 0 or f.in_edge_count > 0)


@inlinable
def _unpack_broadcasts(f: MessageFrame, words: Ints, at: int, rank: int, count: int) -> int:
    width = f.width
    if count != _ALL:
        for start in range(at, at + count * (1 + width), 1 + width):
            copy_words(f.broadcasts, words[start] * width, words, start + 1, width)
            _add_broadcaster(f, words[start])
        return at + count * (1 + width)
    first, end = f.source_starts[rank], f.source_ends[rank]
    for word in range((end - first) * width):
        f.broadcasts[first * width + word] = words[at + word]
    if not f.all_broadcast:
        for slot in range(first, end):
            _add_broadcaster(f, slot)
    return at + (end - first) * width


@inlinable
def _add_broadcaster(f: MessageFrame, slot: int) -> None:
    f.has_broadcast[slot] = 1
    f.broadcasters[f.broadcaster_count] = slot
    f.broadcaster_count += 1


@inlinable
def _unpack_messages(f: MessageFrame, words: Ints, at: int, direct: int, by_id: int) -> int:
    width = f.width
    kept = f.arrivals.claim((direct + by_id) * (1 + width))
    arrivals = f.arrivals.words
    for word in range(direct * (1 + width)):
        arrivals[kept + word] = words[at + word]
    kept += direct * (1 + width)
    at += direct * (1 + width)
    for _ in range(by_id):
        slot = find_slot(f.lookup, f.lookup_mask, f.ids, words[at]) if f.lookup_mask else -1
        if slot >= 0:
            kept = put_record(arrivals, kept, slot, words, at + 2, width)
        else:
            start = f.undeliverable.claim(2 + width)
            copy_words(f.undeliverable.words, start, words, at, 2 + width)
        at += 2 + width
    f.arrivals.truncate(kept)
    return at
