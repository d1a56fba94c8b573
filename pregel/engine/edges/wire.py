"""Carries edge messages and removals to both ends of their edges.

Each segment on the wire is its length, then any removals as ~half-edge, then records of a half-edge and a message.
On its own rank, a record's key is pair(goes first, half-edge). Where an edge joins two ranks, the lower rank's message
goes first at both ends, so they agree even if the combiner is `Either`. For another rank, it is pair(rank, half-edge).
"""

from pregel.compile.frames import FrameKernel, Ints
from pregel.compile.lowlevel.native import inlinable
from pregel.compile.lowlevel.pointers import prefetch
from pregel.engine.edges.fields import EdgeFrame
from pregel.engine.edges.live import mark_gone
from pregel.engine.edges.ranges import arrivals_of, range_of
from pregel.engine.frame.words import first_of, pair, put_record, second_of
from pregel.engine.messages.outbox import combine_into, merge_into
from pregel.engine.messages.wire import incoming, open_segments

AHEAD = 16  # messages to prefetch for. They land all over large arrays, so each would otherwise wait for memory


@inlinable
def _clear_sizes(f: EdgeFrame) -> None:
    for rank in range(f.ranks):
        f.segment_sizes[rank] = 1


@inlinable
def _open(f: EdgeFrame) -> Ints:
    words = open_segments(f, 1)
    for rank in range(f.ranks):
        words[f.segment_cursors[rank] - 1] = f.segment_sizes[rank]
    return words


@FrameKernel
def merge_edge_outbox(f: EdgeFrame, count: int) -> int:
    merge_into(f, f.edge_codec, f.edge_outbox_cells, f.edge_outbox_flags, f.edge_outbox, count)
    return 0


@FrameKernel
def pack_for_remote_edges(f: EdgeFrame, _: int) -> int:
    """Messages to remote edges go to those edges' own ranks, where they join the outbox."""
    outbox, cursors, width, kept = f.edge_outbox.words, f.segment_cursors, f.edge_width, 0
    _clear_sizes(f)
    for index in range(f.edge_outbox.length):
        if outbox[index] >= f.half_edge_count:
            f.segment_sizes[first_of(f.remote_homes[outbox[index] - f.half_edge_count])] += 1 + width
    words = _open(f)
    for index in range(f.edge_outbox.length):
        half_edge = outbox[index]
        if half_edge < f.half_edge_count:
            outbox[kept] = half_edge
            kept += 1
        else:
            home = f.remote_homes[half_edge - f.half_edge_count]
            rank, there = first_of(home), second_of(home)
            f.edge_outbox_flags[half_edge] = 0
            cursors[rank] = put_record(words, cursors[rank], there, f.edge_outbox_cells, half_edge * width, width)
    f.edge_outbox.truncate(kept)
    return 0


@FrameKernel
def unpack_from_responders(f: EdgeFrame, _: int) -> int:
    codec, words, start = f.edge_codec, incoming(f), 0
    for _ in range(f.ranks):
        for at in range(start + 1, start + words[start], 1 + codec.width):
            message = codec.read(words, at + 1)
            combine_into(codec, f.edge_outbox_cells, f.edge_outbox_flags, f.edge_outbox, words[at], message)
        start += words[start]
    return 0


@FrameKernel
def address_both_ends(f: EdgeFrame, ranges: int) -> int:
    """Empty a thread's outbox into a record for each end of each edge."""
    outbox, count, cells, width = f.edge_outbox.words, f.edge_outbox.length, f.edge_outbox_cells, f.edge_width
    for index in range(count):
        later = outbox[min(index + AHEAD, count - 1)]
        prefetch(f.targets, later)
        prefetch(f.reverse_edges, later)
        prefetch(cells, later * width)
        prefetch(f.edge_outbox_flags, later)
        half_edge = outbox[index]
        target, reverse = f.targets[half_edge], f.reverse_edges[half_edge]
        f.edge_outbox_flags[half_edge] = 0
        key = pair(int(f.owners[target] > f.rank), half_edge)
        _add_arrival(f, range_of(f, half_edge) if ranges > 1 else 0, key, cells, half_edge * width)
        is_ghost = target >= f.owned  # used as a number, since a branch on it would be unpredictable
        if is_ghost | (reverse != half_edge):
            edge_range = (range_of(f, reverse * (1 - is_ghost)) if ranges > 1 else 0) + is_ghost * f.range_count
            _add_arrival(f, edge_range, pair(is_ghost * f.owners[target], reverse), cells, half_edge * width)
    f.edge_outbox.truncate(0)
    return 0


@inlinable
def _add_arrival(f: EdgeFrame, edge_range: int, key: int, source: Ints, start: int) -> None:
    arrivals = arrivals_of(f, f.thread, edge_range)
    at = arrivals.claim(1 + f.edge_width)
    put_record(arrivals.words, at, key, source, start, f.edge_width)


@FrameKernel
def pack_for_other_ends(f: EdgeFrame, _: int) -> int:
    """This rank's own removals take effect on the way."""
    removals, cursors, width = f.removals.words, f.segment_cursors, f.edge_width
    removals_elsewhere = _remove_here(f)
    _clear_sizes(f)
    for index in range(removals_elsewhere):
        f.segment_sizes[first_of(removals[index])] += 1
    for thread in range(f.threads):
        leaving = arrivals_of(f, thread, f.range_count)
        for at in range(0, leaving.length, 1 + width):
            f.segment_sizes[first_of(leaving.words[at])] += 1 + width
    words = _open(f)
    for index in range(removals_elsewhere):
        rank = first_of(removals[index])
        words[cursors[rank]] = ~second_of(removals[index])
        cursors[rank] += 1
    for thread in range(f.threads):
        leaving = arrivals_of(f, thread, f.range_count)
        for at in range(0, leaving.length, 1 + width):
            rank, half_edge = first_of(leaving.words[at]), second_of(leaving.words[at])
            cursors[rank] = put_record(words, cursors[rank], half_edge, leaving.words, at + 1, width)
        leaving.truncate(0)
    f.removals.truncate(0)
    return 0


@inlinable
def _remove_here(f: EdgeFrame) -> int:
    """Leaves the reverse edges that are on other ranks at the start of `removals`, and returns their number."""
    removals, count, kept = f.removals.words, f.removals.length, 0
    for index in range(count):
        if f.symmetric:
            later, soon = removals[min(index + 2 * AHEAD, count - 1)], removals[min(index + AHEAD, count - 1)]
            prefetch(f.targets, later)
            prefetch(f.reverse_edges, later)
            prefetch(f.edge_sources, later)
            prefetch(f.edge_status, f.reverse_edges[soon])
        half_edge = removals[index]
        target = f.targets[half_edge]
        mark_gone(f, f.edge_sources[half_edge], half_edge)
        if f.symmetric and target < f.owned:
            mark_gone(f, target, f.reverse_edges[half_edge])
        elif f.symmetric:
            removals[kept] = pair(f.owners[target], f.reverse_edges[half_edge])
            kept += 1
    return kept


@FrameKernel
def unpack_from_other_ends(f: EdgeFrame, ranges: int) -> int:
    words, at = incoming(f), 0
    for rank in range(f.ranks):
        end = at + words[at]
        at += 1
        while at < end and words[at] < 0:
            later = ~words[min(at + AHEAD, end - 1)]
            prefetch(f.edge_status, later)
            prefetch(f.edge_sources, later)
            mark_gone(f, f.edge_sources[~words[at]], ~words[at])
            at += 1
        for start in range(at, end, 1 + f.edge_width):
            key = pair(int(rank < f.rank), words[start])
            _add_arrival(f, range_of(f, words[start]) if ranges > 1 else 0, key, words, start + 1)
        at = end
    return 0
