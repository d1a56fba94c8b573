"""Lanes: ranges of whole rows with about as many edges, dealt to the threads in turn.

Threads deliver to different lanes side by side, and so never touch one vertex. A thread also starts each loop with the
vertices of its own lanes, because what another core wrote last is slower to fetch than main memory.
"""

from typing import Any

import numpy as np

from pregel.compile.frames import FrameKernel
from pregel.compile.lowlevel.native import inlinable
from pregel.compile.types.buffers import Buffer, buffer_at
from pregel.engine.frame.fields import HIGH, LOW, RankFrame

_LANES_A_THREAD, _MOST_LANES = 16, 256
_BLOCKS_A_LANE = 8
QUEUE, HOSTS = range(2)


def lay_out_lanes(f: RankFrame, threads: int) -> None:
    """No two lanes start in one block of half-edges, so a look at its block nearly settles a half-edge's lane."""
    f.threads = threads
    f.lanes = threads * max(1, min(_LANES_A_THREAD, _MOST_LANES // threads)) if threads > 1 else 1
    length = f.halves // f.lanes + 1
    f.lane_shift = (length // (2 * _BLOCKS_A_LANE)).bit_length()
    offsets, blocks = np.asarray(f.offsets), np.arange((f.halves >> f.lane_shift) + 1) << f.lane_shift
    starts = offsets[offsets.searchsorted(np.arange(0, f.halves + 1, length)[: f.lanes])]
    starts = starts[np.diff(starts >> f.lane_shift, prepend=-1) > 0]
    f.lane_ends, f.block_lanes = np.append(starts[1:], f.halves + 1), starts.searchsorted(blocks, "right") - 1
    f.lane_threads, f.thread_starts = np.arange(f.lanes) % threads, np.zeros(threads + 2, np.int64)


@inlinable
def lane_of(f: Any, half: int) -> int:
    lane = f.block_lanes[half >> f.lane_shift]
    return lane + (half >= f.lane_ends[lane])


@inlinable
def lane_in_turn(f: Any, turn: int) -> int:
    """The first thread's lanes come first, then the second's."""
    each = f.lanes // f.threads
    return turn % each * f.threads + turn // each


@inlinable
def letters_in(f: Any, worker: int, lane: int) -> Buffer:
    """What a thread has addressed to a lane. The lane after the last is for other ranks."""
    return buffer_at(f.letters, worker * (f.lanes + 1) + lane)


@FrameKernel
def group_by_thread(f: Any, which: int) -> int:
    """Sort the QUEUE or the HOSTS by the threads of their lanes, and fill `thread_starts`."""
    if which == QUEUE:
        _group(f, f.queue, f.queued)
    else:
        _group(f, f.hosts.words, f.hosts.length)
    return 0


@inlinable
def _group(f: Any, slots: Any, count: int) -> None:
    f.scratch.truncate(0)
    f.scratch.claim(count)
    keys, starts = f.scratch.words, f.thread_starts
    for at in range(f.threads + 2):
        starts[at] = 0
    for index in range(count):
        thread = f.lane_threads[lane_of(f, f.offsets[slots[index]])]
        keys[index] = thread << HIGH | slots[index]
        starts[thread + 2] += 1
    for at in range(2, f.threads + 2):
        starts[at] += starts[at - 1]
    for index in range(count):
        cursor = (keys[index] >> HIGH) + 1
        slots[starts[cursor]] = keys[index] & LOW
        starts[cursor] += 1
