"""Pushing: each arrival goes to its receiver's inbox and, in the mode PUSH, each broadcast along its sender's edges.

Receivers lie all over large arrays. So with a combiner they are listed a batch at a time, and each pass over a batch
prefetches what the next will need. Every thread reads all the messages, which is cheap, and keeps those for its own
stripes of slots. Without a combiner, one thread counts each receiver's messages and then appends them.
"""

from pregel.compile.frames import FrameKernel, Ints
from pregel.compile.lowlevel.native import inlinable
from pregel.compile.lowlevel.pointers import prefetch
from pregel.engine.frame.active import AWAKE, HALTED, RETIRED, queue_woken, wake
from pregel.engine.frame.words import copy_words, first_of, pair, second_of
from pregel.engine.messages.fields import PULL, PUSH, MessageFrame

MOST_THREADS = 8  # with more, reading all the messages would be most of each thread's work
_BATCH = 512
_BROADCASTERS_AHEAD, _MESSAGES_AHEAD = 8, 24


@FrameKernel
def push_combined(f: MessageFrame, threads: int) -> int:
    stripes = 0  # a bit for each of this thread's
    for stripe in range(f.thread, 64, threads):
        stripes |= 1 << stripe
    f.scratch.reset(2 * _BATCH)
    _push_arrivals(f, stripes)
    if f.delivery == PUSH:
        _push_broadcasts(f, stripes)
    return 0


@inlinable
def _add_to_batch(f: MessageFrame, count: int, stripes: int, receiver: int, message_at: int) -> int:
    f.scratch.words[count] = pair(message_at, receiver)
    return count + (stripes >> (receiver >> 6 & 63) & 1)


@inlinable
def _push_arrivals(f: MessageFrame, stripes: int) -> None:
    arrivals, stride = f.arrivals.words, 1 + f.codec.width
    for start in range(0, f.arrivals.length, _BATCH * stride):
        count = 0
        for at in range(start, min(start + _BATCH * stride, f.arrivals.length), stride):
            count = _add_to_batch(f, count, stripes, arrivals[at], at + 1 - start)
        _deliver_batch(f, count, arrivals, start, 1)


@inlinable
def _push_broadcasts(f: MessageFrame, stripes: int) -> None:
    count = index = edge = end = sender = 0
    while edge < end or index < f.broadcaster_count:
        if edge == end:
            later = f.broadcasters[min(index + _BROADCASTERS_AHEAD, f.broadcaster_count - 1)]
            prefetch(f.fanout_targets, f.fanout_offsets[later])
            sender = f.broadcasters[index]
            edge, end = f.fanout_offsets[sender], f.fanout_ends[sender]
            index += 1
            if f.thread == 0:
                f.has_broadcast[sender] = 0
        stop = min(edge + _BATCH, end)
        while edge < stop:
            count = _add_to_batch(f, count, stripes, f.fanout_targets[edge], sender)
            edge += 1
        if count >= _BATCH or (edge == end and index == f.broadcaster_count):
            _deliver_batch(f, count, f.broadcasts, 0, f.codec.width)
            count = 0


@inlinable
def _deliver_batch(f: MessageFrame, count: int, cells: Ints, start: int, stride: int) -> None:
    batch, kept = f.scratch.words, 0
    for index in range(count):
        entry = batch[kept] = batch[index]
        kept += f.status[second_of(entry)] != RETIRED
    for index in range(kept):
        prefetch(f.inbox_counts, second_of(batch[index]))
        prefetch(f.inbox, second_of(batch[index]) * f.codec.width)
    end = f.woken.claim(kept)
    woken = f.woken.words
    for index in range(kept):
        slot = woken[end] = second_of(batch[index])
        end += f.status[slot] == HALTED
        f.status[slot] = AWAKE
        receive(f, slot, f.codec.read(cells, start + first_of(batch[index]) * stride))
    f.woken.truncate(end)


@inlinable
def receive(f: MessageFrame, slot: int, message: object) -> None:
    """Combine a message into a vertex's inbox."""
    codec, at = f.codec, slot * f.codec.width
    if not f.inbox_counts[slot]:
        f.inbox_counts[slot] = 1
        codec.write(f.inbox, at, message)
    elif not codec.takes_any:
        f.current_slot[0] = slot
        codec.combine_at(f.inbox, at, message)


@FrameKernel
def finish_push(f: MessageFrame, _: int) -> int:
    queue_woken(f)
    f.arrivals.truncate(0)
    return 0


@FrameKernel
def lay_out_uncombined(f: MessageFrame, _: int) -> int:
    """Wake each receiver, and give it a range of the inbox, with room for what it may pull. Returns the words used."""
    for at in range(0, f.arrivals.length, 1 + f.width):
        later = _later_receiver(f, at, _MESSAGES_AHEAD)
        prefetch(f.inbox_counts, later)
        prefetch(f.status, later)
        f.inbox_counts[f.arrivals.words[at]] += wake(f, f.arrivals.words[at])
    pulls = f.delivery == PULL
    if not pulls:
        for index in range(f.broadcaster_count):
            sender = f.broadcasters[index]
            for edge in range(f.fanout_offsets[sender], f.fanout_ends[sender]):
                f.inbox_counts[f.fanout_targets[edge]] += wake(f, f.fanout_targets[edge])
    queue_woken(f)
    total = 0
    for index in range(f.owned if pulls else f.queued):
        slot = index if pulls else f.queue[index]
        f.inbox_starts[slot] = total
        total += f.inbox_counts[slot] + (f.in_ends[slot] - f.in_offsets[slot] if pulls else 0)
        f.inbox_counts[slot] = 0
    return total * f.width


@FrameKernel
def push_uncombined(f: MessageFrame, _: int) -> int:
    for at in range(0, f.arrivals.length, 1 + f.width):
        later, soon = _later_receiver(f, at, 2 * _MESSAGES_AHEAD), _later_receiver(f, at, _MESSAGES_AHEAD)
        prefetch(f.inbox_starts, later)
        prefetch(f.inbox_counts, later)
        prefetch(f.status, later)
        prefetch(f.inbox, (f.inbox_starts[soon] + f.inbox_counts[soon] + 1) * f.width - 1)
        _append(f, f.arrivals.words[at], f.arrivals.words, at + 1)
    f.arrivals.truncate(0)
    if f.delivery == PUSH:
        for index in range(f.broadcaster_count):
            sender = f.broadcasters[index]
            f.has_broadcast[sender] = 0
            for edge in range(f.fanout_offsets[sender], f.fanout_ends[sender]):
                _append(f, f.fanout_targets[edge], f.broadcasts, sender * f.width)
    return 0


@inlinable
def _later_receiver(f: MessageFrame, at: int, messages: int) -> int:
    stride = 1 + f.width
    return f.arrivals.words[min(at + messages * stride, f.arrivals.length - stride)]


@inlinable
def _append(f: MessageFrame, slot: int, source: Ints, start: int) -> None:
    if f.status[slot] != RETIRED:
        copy_words(f.inbox, (f.inbox_starts[slot] + f.inbox_counts[slot]) * f.width, source, start, f.width)
        f.inbox_counts[slot] += 1
