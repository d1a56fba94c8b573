"""Pulling: each vertex reads the broadcasts of the vertices on its in-edges.

The fused pull, at the end of this file, is PageRank's inner loop. A block's messages never leave the cache, and the
loop is compiled once for a message type and combiner, apart from any program.
"""

from typing import Any

from pregel.compile.frames import FrameKernel, Ints
from pregel.compile.lowlevel.atomics import call_kernel
from pregel.compile.lowlevel.native import inlinable
from pregel.compile.lowlevel.pointers import prefetch
from pregel.engine.frame.active import AWAKE, RETIRED, queue_awake
from pregel.engine.frame.threads import next_chunk
from pregel.engine.frame.words import copy_words, first_of, pair, second_of
from pregel.engine.messages.fields import MessageFrame
from pregel.engine.messages.push import receive

BLOCK = 256  # vertices
_EDGES_AHEAD, _VERTICES_AHEAD = 256, 24
_UNEVEN = 0  # in `block_degrees`, which is filled as each block is first pulled


@FrameKernel
def fill_with_identity(f: MessageFrame, identity: int) -> int:
    """Vertices that sent nothing get the combiner's identity value, so the pull needs no test for each neighbour."""
    for slot in range(f.source_starts[f.ranks]):
        f.broadcasts[slot] = f.broadcasts[slot] if f.has_broadcast[slot] else identity
    return 0


@FrameKernel
def pull_combined(f: MessageFrame, ranges: int) -> int:
    is_full = f.all_broadcast or f.has_identity
    first, last = next_chunk(f, 0, ranges)
    while first < last:
        for slot in range(f.slot_ranges[first], f.slot_ranges[last]):
            edge, end = f.in_offsets[slot], f.in_ends[slot]
            prefetch(f.in_sources, f.in_offsets[min(slot + _VERTICES_AHEAD, f.owned)])
            if f.status[slot] == RETIRED:
                continue
            while not f.all_broadcast and edge < end and not f.has_broadcast[f.in_sources[edge]]:
                edge += 1
            if edge < end:
                f.current_slot[0] = slot
                total = _gather_all(f, f.broadcasts, edge, end) if is_full else _gather_some(f, edge, end)
                f.status[slot] = AWAKE
                receive(f, slot, total)
        first, last = next_chunk(f, last, ranges)
    return 0


@FrameKernel
def pull_uncombined(f: MessageFrame, ranges: int) -> int:
    first, last = next_chunk(f, 0, ranges)
    while first < last:
        for slot in range(f.slot_ranges[first], f.slot_ranges[last]):
            count, start = f.inbox_counts[slot], f.inbox_starts[slot]
            if f.status[slot] != RETIRED:
                for edge in range(f.in_offsets[slot], f.in_ends[slot]):
                    prefetch(f.broadcasts, f.in_sources[min(edge + _EDGES_AHEAD, f.in_edge_count - 1)] * f.width)
                    copy_words(f.inbox, (start + count) * f.width, f.broadcasts, f.in_sources[edge] * f.width, f.width)
                    count += f.all_broadcast or f.has_broadcast[f.in_sources[edge]]
            f.inbox_counts[slot] = count
            if count:
                f.status[slot] = AWAKE
        first, last = next_chunk(f, last, ranges)
    return 0


@FrameKernel
def finish_pull(f: MessageFrame, _: int) -> int:
    if f.all_broadcast:
        for slot in range(f.owned):
            f.has_broadcast[slot] = 0
    for index in range(f.broadcaster_count):
        f.has_broadcast[f.broadcasters[index]] = 0
    queue_awake(f)
    return 0


@inlinable
def _message_on(f: MessageFrame, cells: Ints, edge: int) -> Any:
    return f.codec.read(cells, f.in_sources[edge] * f.codec.width)


@inlinable
def _gather_some(f: MessageFrame, edge: int, end: int) -> Any:
    """Combine the broadcasts on these in-edges, of which the first has one."""
    total = _message_on(f, f.broadcasts, edge)
    if not f.codec.takes_any:
        for other in range(edge + 1, end):
            if f.has_broadcast[f.in_sources[other]]:
                total = f.codec.combine(total, _message_on(f, f.broadcasts, other))
    return total


@inlinable
def _gather_all(f: MessageFrame, cells: Ints, edge: int, end: int) -> Any:
    """Combine the broadcasts on these in-edges, which all have one. Most of the time goes to waiting for memory."""
    codec = f.codec
    total = _message_on(f, cells, edge)
    edge = end if codec.takes_any else edge + 1
    while edge + 4 <= end:
        prefetch(f.in_sources, edge + 4 * _EDGES_AHEAD)
        _prefetch_few(f, cells, min(edge + _EDGES_AHEAD, f.in_edge_count - 4), 4)
        # Pairs are combined first, so that each addition need not wait for the one before.
        left = codec.combine(_message_on(f, cells, edge), _message_on(f, cells, edge + 1))
        right = codec.combine(_message_on(f, cells, edge + 2), _message_on(f, cells, edge + 3))
        total = codec.combine(total, codec.combine(left, right))
        edge += 4
    if edge + _EDGES_AHEAD + 4 <= f.in_edge_count:  # for the rest, and for the next vertex's first
        _prefetch_few(f, cells, edge + _EDGES_AHEAD, 1 if codec.takes_any else 4)
    return _gather_few(f, cells, total, edge, end - edge)


@inlinable
def _prefetch_few(f: MessageFrame, cells: Ints, edge: int, count: int) -> None:
    """For one to four in-edges. `count` is a constant wherever this is inlined."""
    prefetch(cells, f.in_sources[edge] * f.codec.width)
    if count > 1:
        prefetch(cells, f.in_sources[edge + 1] * f.codec.width)
    if count > 2:
        prefetch(cells, f.in_sources[edge + 2] * f.codec.width)
    if count > 3:
        prefetch(cells, f.in_sources[edge + 3] * f.codec.width)


@inlinable
def _gather_few(f: MessageFrame, cells: Ints, total: Any, edge: int, count: int) -> Any:
    """Up to three more, where a loop would cost more than its work."""
    if count > 0:
        total = f.codec.combine(total, _message_on(f, cells, edge))
        if count > 1:
            total = f.codec.combine(total, _message_on(f, cells, edge + 1))
            if count > 2:
                total = f.codec.combine(total, _message_on(f, cells, edge + 2))
    return total


@inlinable
def pull_into_block_inbox(f: MessageFrame, start: int, stop: int) -> None:
    """For some vertices of one block."""
    call_kernel(f.pull_block_address, f.own_address, pair(stop - start, start))


@FrameKernel
def pull_block(f: MessageFrame, count_and_start: int) -> int:
    count, start = first_of(count_and_start), second_of(count_and_start)
    prefetch(f.in_offsets, start + 2 * BLOCK)
    degree = f.block_degrees[start // BLOCK] if count == BLOCK else _UNEVEN
    if degree == 1:
        _pull_evenly(f, start, 1)
    elif degree == 2:
        _pull_evenly(f, start, 2)
    elif degree == 3:
        _pull_evenly(f, start, 3)
    elif degree == 4:
        _pull_evenly(f, start, 4)
    else:
        _pull_unevenly(f, start, count)
    return 0


@inlinable
def _pull_evenly(f: MessageFrame, start: int, degree: int) -> None:
    """Most blocks of a road graph or a grid: all the vertices have the same few in-edges."""
    cells, edge, index = f.previous_broadcasts, f.in_offsets[start], 0
    ahead = min(_EDGES_AHEAD, f.in_edge_count - edge - BLOCK * degree)
    for cell in range(BLOCK):
        f.block_inbox_counts[cell] = 1
    while index < BLOCK:
        if f.codec.can_fail:
            f.current_slot[0] = start + index
        prefetch(f.in_sources, edge + 4 * _EDGES_AHEAD)
        _prefetch_few(f, cells, edge + ahead, degree)
        total = _gather_few(f, cells, _message_on(f, cells, edge), edge + 1, degree - 1)
        f.codec.write(f.block_inbox, index * f.codec.width, total)
        index += 1
        edge += degree


@inlinable
def _pull_unevenly(f: MessageFrame, start: int, count: int) -> None:
    degree = f.in_ends[start] - f.in_offsets[start]
    is_even = degree <= 4
    for cell in range(count):
        edge, end = f.in_offsets[start + cell], f.in_ends[start + cell]
        if f.codec.can_fail:
            f.current_slot[0] = start + cell
        if edge < end:
            f.codec.write(f.block_inbox, cell * f.codec.width, _gather_all(f, f.previous_broadcasts, edge, end))
        f.block_inbox_counts[cell] = edge < end
        is_even &= end - edge == degree
    if count == BLOCK and is_even:
        for slot in range(start + 1, start + BLOCK):
            is_even &= f.in_offsets[slot] == f.in_ends[slot - 1]  # a row of a changed graph may have moved
        f.block_degrees[start // BLOCK] = degree if is_even else _UNEVEN
