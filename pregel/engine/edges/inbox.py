"""Letters into their edges' inboxes, and out again."""

from typing import Any

from pregel.compile.frames import FrameKernel
from pregel.compile.lowlevel.native import inlinable
from pregel.compile.lowlevel.pointers import prefetch
from pregel.engine.edges.ranges import lane_in_turn, letters_in
from pregel.engine.edges.wire import AHEAD
from pregel.engine.frame.fields import GONE, LOW
from pregel.engine.frame.threads import next_chunk
from pregel.engine.messages.inbox import wake


@FrameKernel
def deliver_letters(f: Any, lanes: int) -> int:
    """With one lane, the letters are all in the first thread's first."""
    first, last = next_chunk(f, 0, lanes)
    while first < last:
        lane = lane_in_turn(f, first)
        for worker in range(f.threads if lanes > 1 else 1):
            letters = letters_in(f, worker, lane)
            if letters.length:
                put_in_inboxes(f, letters.words, letters.length)
                letters.truncate(0)
        first, last = next_chunk(f, last, lanes)
    return 0


@inlinable
def put_in_inboxes(f: Any, letters: Any, end: int) -> None:
    codec, stride = f.codec, 1 + f.codec.width
    for at in range(0, end, stride):
        later = letters[min(at + AHEAD * stride, end - stride)] & LOW
        prefetch(f.edge_has_mail, later)
        prefetch(f.half_sources, later)
        prefetch(f.edge_status, later)
        prefetch(f.edge_inbox, later * codec.width)
        half, message = letters[at] & LOW, codec.read(letters, at + 1)
        slot, cell = f.half_sources[half], half * codec.width
        if f.edge_has_mail[half]:
            held = codec.read(f.edge_inbox, cell)
            first, second = (held, message) if letters[at] == half else (message, held)
            codec.write(f.edge_inbox, cell, codec.combine(first, second))
        elif f.edge_status[half] != GONE and wake(f, slot):
            codec.write(f.edge_inbox, cell, message)
            f.edge_has_mail[half] = 1
            f.mailed_halves[f.offsets[slot] + f.mailed_counts[slot]] = half
            f.mailed_counts[slot] += 1
            f.mailed += 1


@inlinable
def collect_edge_mail(f: Any, slot: int) -> None:
    """Empty a vertex's edge inboxes. Their contents stay readable until the next delivery."""
    f.mailed_here = f.mailed_counts[slot]
    f.mailed_counts[slot] = 0
    for at in range(f.offsets[slot], f.offsets[slot] + f.mailed_here):
        f.edge_has_mail[f.mailed_halves[at]] = 0
        prefetch(f.edge_inbox, f.mailed_halves[at] * f.edge_width)
