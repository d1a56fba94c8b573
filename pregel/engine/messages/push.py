"""Posts, and shouts along their senders' edges, into inboxes that combine.

Receivers lie all over large arrays. So they are listed a batch at a time, and each pass over a batch fetches what the
next will need. Threads each read all the mail, which is cheap, and keep what is for their own stripes of slots.
"""

from typing import Any

from pregel.compile.frames import FrameKernel
from pregel.compile.lowlevel.native import inlinable
from pregel.compile.lowlevel.pointers import prefetch
from pregel.engine.frame.fields import AWAKE, HALTED, HIGH, LOW, RETIRED

MOST_PUSHERS = 8  # threads. With more, reading all the mail would be most of each one's work
_BATCH = 512
_AHEAD = 8  # speakers


@FrameKernel
def push_combined(f: Any, threads: int) -> int:
    stripes = 0
    for stripe in range(f.worker, 64, threads):
        stripes |= 1 << stripe
    f.scratch.truncate(0)
    f.scratch.claim(2 * _BATCH)
    _push_posts(f, stripes)
    if not f.pulling:
        _push_shouts(f, stripes)
    return 0


@inlinable
def _enter(f: Any, count: int, stripes: int, slot: int, place: int) -> int:
    """An entry in a batch is where its message is, and its receiver."""
    f.scratch.words[count] = place << HIGH | slot
    return count + (stripes >> (slot >> 6 & 63) & 1)


@inlinable
def _push_posts(f: Any, stripes: int) -> None:
    arrivals, stride = f.arrivals.words, 1 + f.codec.width
    for start in range(0, f.arrivals.length, _BATCH * stride):
        count = 0
        for at in range(start, min(start + _BATCH * stride, f.arrivals.length), stride):
            count = _enter(f, count, stripes, arrivals[at], at + 1 - start)
        _deliver(f, count, arrivals, start, 1)


@inlinable
def _push_shouts(f: Any, stripes: int) -> None:
    count = index = edge = end = speaker = 0
    while edge < end or index < f.speaker_count:
        if edge == end:
            later = f.speakers[min(index + _AHEAD, f.speaker_count - 1)]
            prefetch(f.fan_targets, f.fan_offsets[later])
            speaker = f.speakers[index]
            edge, end = f.fan_offsets[speaker], f.fan_offsets[speaker + 1]
            index += 1
            if f.worker == 0:
                f.shouted[speaker] = 0
        stop = min(edge + _BATCH, end)
        while edge < stop:
            count = _enter(f, count, stripes, f.fan_targets[edge], speaker)
            edge += 1
        if count >= _BATCH or (edge == end and index == f.speaker_count):
            _deliver(f, count, f.shouts, 0, f.codec.width)
            count = 0


@inlinable
def _deliver(f: Any, count: int, cells: Any, start: int, stride: int) -> None:
    batch, kept = f.scratch.words, 0
    for index in range(count):
        entry = batch[kept] = batch[index]
        kept += f.status[entry & LOW] != RETIRED
    for index in range(kept):
        prefetch(f.inbox_counts, batch[index] & LOW)
        prefetch(f.inbox, (batch[index] & LOW) * f.codec.width)
    end = f.woken.claim(kept)
    woken = f.woken.words
    for index in range(kept):
        slot = woken[end] = batch[index] & LOW
        end += f.status[slot] == HALTED
        f.status[slot] = AWAKE
        receive(f, slot, f.codec.read(cells, start + (batch[index] >> HIGH & LOW) * stride))
    f.woken.truncate(end)


@inlinable
def receive(f: Any, slot: int, message: Any) -> None:
    codec, at = f.codec, slot * f.codec.width
    if not f.inbox_counts[slot]:
        f.inbox_counts[slot] = 1
        codec.write(f.inbox, at, message)
    elif not codec.stops:
        f.current[0] = slot
        codec.write(f.inbox, at, codec.combine(codec.read(f.inbox, at), message))
