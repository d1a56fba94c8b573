"""Edge ranges: runs of whole rows with about as many edges each, dealt to the threads in turn.

Threads deliver to different ranges at the same time, and so never touch one vertex. A thread also starts each loop with
the vertices of its own ranges, because what another core wrote last is slower to fetch than main memory.
"""

import numpy as np

from pregel.compile.frames import FrameKernel, Ints
from pregel.compile.lowlevel.native import inlinable
from pregel.compile.types.buffers import Buffer, buffer_at
from pregel.engine.edges.fields import EdgeFrame
from pregel.engine.frame.words import first_of, pair, second_of

_RANGES_PER_THREAD, _MOST_RANGES = 16, 256
_INDEX_ENTRIES_PER_RANGE = 8
QUEUE, RESPONDERS = range(2)


def lay_out_ranges(f: EdgeFrame) -> None:
    """No two ranges start under one entry of `range_index`, so that entry and one comparison find an edge's range."""
    threads, edges = f.threads, f.half_edge_count
    f.range_count = count = threads * max(1, min(_RANGES_PER_THREAD, _MOST_RANGES // threads)) if threads > 1 else 1
    offsets = np.asarray(f.offsets)
    length = int(offsets[-1]) // count + 1  # any spare half-edges are in the last range
    f.range_shift = shift = (length // (2 * _INDEX_ENTRIES_PER_RANGE)).bit_length()
    indexed = np.arange((edges >> shift) + 1) << shift
    starts = offsets[offsets.searchsorted(np.arange(0, offsets[-1] + 1, length)[:count])]
    starts = starts[np.diff(starts >> shift, prepend=-1) > 0]
    f.range_ends, f.range_index = np.append(starts[1:], edges + 1), starts.searchsorted(indexed, "right") - 1
    f.range_threads, f.thread_starts = np.arange(count) % threads, np.zeros(threads + 2, np.int64)


@inlinable
def range_of(f: EdgeFrame, half_edge: int) -> int:
    edge_range = f.range_index[half_edge >> f.range_shift]
    return edge_range + (half_edge >= f.range_ends[edge_range])


@inlinable
def range_in_turn(f: EdgeFrame, turn: int) -> int:
    """The first thread's ranges come first, then the second's."""
    each = f.range_count // f.threads
    return turn % each * f.threads + turn // each


@inlinable
def arrivals_of(f: EdgeFrame, thread: int, edge_range: int) -> Buffer:
    """The edge messages that a thread has addressed to a range. The range after the last stands for other ranks."""
    return buffer_at(f.edge_arrivals, thread * (f.range_count + 1) + edge_range)


@FrameKernel
def group_by_thread(f: EdgeFrame, which: int) -> int:
    """Sort the QUEUE or the RESPONDERS by the threads of their ranges, and fill `thread_starts`."""
    if which == QUEUE:
        _group(f, f.queue, f.queued)
    else:
        _group(f, f.responders.words, f.responders.length)
    return 0


@inlinable
def _group(f: EdgeFrame, slots: Ints, count: int) -> None:
    keys, starts = f.scratch.reset(count), f.thread_starts
    for at in range(f.threads + 2):
        starts[at] = 0
    for index in range(count):
        thread = f.range_threads[range_of(f, f.offsets[slots[index]])]
        keys[index] = pair(thread, slots[index])
        starts[thread + 2] += 1
    for at in range(2, f.threads + 2):
        starts[at] += starts[at - 1]
    for index in range(count):
        cursor = first_of(keys[index]) + 1
        slots[starts[cursor]] = second_of(keys[index])
        starts[cursor] += 1
