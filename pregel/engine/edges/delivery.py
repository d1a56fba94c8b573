"""Letters into their edges' inboxes, and out again.

Threads deliver side by side in lanes. A lane is a range of whole rows, so no two threads touch one vertex.
"""

from typing import Any

import numpy as np

from pregel.compile.frames import FrameKernel
from pregel.compile.native import inlinable
from pregel.compile.pointers import prefetch, words_at
from pregel.engine.edges.mail import AHEAD
from pregel.engine.frame import AWAKE, GONE, HALTED, RETIRED, RankFrame
from pregel.engine.mail.wire import copy_words
from pregel.engine.workers import next_chunk

_LANES_A_THREAD = 16
_BLOCKS_A_LANE = 8


def lay_out_lanes(f: RankFrame, threads: int) -> None:
    """No two lanes start in one block of half-edges, so a look at its block nearly settles a half-edge's lane."""
    f.lane_shift = (f.halves // (threads * _LANES_A_THREAD * _BLOCKS_A_LANE)).bit_length()
    offsets, blocks = np.asarray(f.offsets), np.arange((f.halves >> f.lane_shift) + 1) << f.lane_shift
    starts = np.unique(offsets[offsets.searchsorted(blocks[::_BLOCKS_A_LANE])])
    starts = starts[np.diff(starts >> f.lane_shift, prepend=-1) > 0]
    f.lane_ends, f.block_lanes = np.append(starts[1:], f.halves), starts.searchsorted(blocks, "right") - 1
    f.lanes, f.threads = len(starts), threads
    f.lane_runs = np.zeros(threads * 2 * (len(starts) + 8), np.int64)


@inlinable
def _runs_of(f: Any, worker: int) -> int:
    """Where a thread's part of `lane_runs` starts: the address of its letters, then the bounds of each lane's."""
    return worker * 2 * (f.lanes + 8)


@inlinable
def _lane_of(f: Any, half: int) -> int:
    lane = f.block_lanes[half >> f.lane_shift]
    return lane + (half >= f.lane_ends[lane])


@FrameKernel
def sort_into_lanes(f: Any, _: int) -> int:
    """A counting sort of a thread's letters."""
    letters, length, stride = f.letters.words, f.letters.length, 1 + f.edge_width
    runs, first = f.lane_runs, _runs_of(f, f.worker) + 1
    f.sorted_letters.truncate(0)
    f.sorted_letters.claim(length)
    runs[first - 1], in_order = f.sorted_letters.address, f.sorted_letters.words
    for at in range(first, first + f.lanes + 2):
        runs[at] = 0
    for at in range(0, length, stride):
        runs[first + 2 + _lane_of(f, letters[at])] += stride
    for at in range(first + 2, first + f.lanes + 2):
        runs[at] += runs[at - 1]
    for at in range(0, length, stride):
        cursor = first + 1 + _lane_of(f, letters[at])
        copy_words(in_order, runs[cursor], letters, at, stride)
        runs[cursor] += stride
    f.letters.truncate(0)
    return 0


@FrameKernel
def deliver_lanes(f: Any, lanes: int) -> int:
    first, last = next_chunk(f, 0, lanes)
    while first < last:
        for worker in range(f.threads):
            at = _runs_of(f, worker)
            start, end = f.lane_runs[at + 1 + first], f.lane_runs[at + 1 + last]
            _deliver(f, words_at(f.lane_runs[at], end), start, end)
        first, last = next_chunk(f, last, lanes)
    return 0


@FrameKernel
def deliver_letters(f: Any, _: int) -> int:
    _deliver(f, f.letters.words, 0, f.letters.length)
    f.letters.truncate(0)
    return 0


@inlinable
def _deliver(f: Any, letters: Any, start: int, end: int) -> None:
    codec, stride = f.codec, 1 + f.codec.width
    for at in range(start, end, stride):
        later = letters[min(at + AHEAD * stride, end - stride)]
        prefetch(f.edge_has_mail, later)
        prefetch(f.half_sources, later)
        prefetch(f.edge_status, later)
        prefetch(f.edge_inbox, later * codec.width)
        half, message = letters[at], codec.read(letters, at + 1)
        slot, cell = f.half_sources[half], half * codec.width
        if f.edge_has_mail[half]:
            codec.write(f.edge_inbox, cell, codec.combine(codec.read(f.edge_inbox, cell), message))
        elif f.edge_status[half] != GONE and f.status[slot] != RETIRED:
            if f.status[slot] == HALTED:
                f.status[slot] = AWAKE
                f.woken.append(slot)
            codec.write(f.edge_inbox, cell, message)
            f.edge_has_mail[half] = 1
            f.mailed_halves[f.offsets[slot] + f.mailed_counts[slot]] = half
            f.mailed_counts[slot] += 1
            f.mailed += 1


@FrameKernel
def queue_the_woken(f: Any, _: int) -> int:
    for index in range(f.woken.length):
        f.queue[f.queued + index] = f.woken.words[index]
    f.queued += f.woken.length
    f.woken.truncate(0)
    return 0


@inlinable
def collect_edge_mail(f: Any, slot: int) -> None:
    """Empty a vertex's edge inboxes. Their contents stay readable until the next delivery."""
    f.mailed_here = f.mailed_counts[slot]
    f.mailed_counts[slot] = 0
    for at in range(f.offsets[slot], f.offsets[slot] + f.mailed_here):
        f.edge_has_mail[f.mailed_halves[at]] = 0
        prefetch(f.edge_inbox, f.mailed_halves[at] * f.edge_width)
