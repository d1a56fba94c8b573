"""Delivery. With few shouts, senders push along their edges; with many, each receiver pulls along its in-edges."""

from typing import Any

from pregel.compile.frames import FrameKernel
from pregel.compile.lowlevel.native import inlinable
from pregel.compile.lowlevel.pointers import prefetch
from pregel.engine.frame.fields import AWAKE, HALTED, RETIRED
from pregel.engine.frame.threads import next_chunk
from pregel.engine.messages.pull import LOOKAHEAD, gather_all, heard
from pregel.engine.messages.push import receive
from pregel.engine.messages.wire import copy_words

MAY_DEFER = -1
_SCAN = 64  # slots
_AHEAD = 24  # messages, or vertices
_WORTH_ORDERING = 32  # with one vertex in so many woken, a scan costs less than visiting them in no order


@inlinable
def wake(f: Any, slot: int) -> bool:
    """List a vertex among this thread's woken, which are queued when delivery ends. False if it has retired."""
    status = f.status[slot]
    if status == HALTED:
        f.status[slot] = AWAKE
        f.woken.append(slot)
    return status != RETIRED


@FrameKernel
def plan_delivery(f: Any, _: int) -> int:
    """Sets `pulling`. Returns how many messages are to be pushed, or MAY_DEFER."""
    if f.combined and f.unanimous and f.queued == f.owned and not f.arrivals.length:
        return MAY_DEFER
    crossings = 0
    for index in range(f.speaker_count):
        slot = f.speakers[index]
        crossings += f.fan_offsets[slot + 1] - f.fan_offsets[slot]
    f.pulling = f.unanimous or crossings * f.pull_ratio > f.in_halves + f.owned
    return f.arrivals.length // (1 + f.width) + (0 if f.pulling else max(crossings, f.speaker_count))


@FrameKernel
def queue_the_woken(f: Any, _: int) -> int:
    """The last step of a delivery."""
    _queue_the_woken(f)
    f.arrivals.truncate(0)
    return 0


@inlinable
def _queue_the_woken(f: Any) -> None:
    if f.woken.length * _WORTH_ORDERING > f.owned:
        _queue_the_awake(f)
    else:
        for index in range(f.woken.length):
            f.queue[f.queued + index] = f.woken.words[index]
        f.queued += f.woken.length
    f.woken.truncate(0)


@FrameKernel
def pad_the_silent(f: Any, neutral: int) -> int:
    """Give those that did not shout a word that combining ignores, so that pulling need not ask who did."""
    for slot in range(f.source_starts[f.ranks]):
        f.shouts[slot] = f.shouts[slot] if f.shouted[slot] else neutral
    return 0


@FrameKernel
def pull_combined(f: Any, pieces: int) -> int:
    is_full = f.unanimous or f.pads
    first, last = next_chunk(f, 0, pieces)
    while first < last:
        for slot in range(f.pieces[first], f.pieces[last]):
            edge, end = f.in_offsets[slot], f.in_offsets[slot + 1]
            prefetch(f.sources, f.in_offsets[min(slot + _AHEAD, f.owned)])
            if f.status[slot] == RETIRED:
                continue
            while not f.unanimous and edge < end and not f.shouted[f.sources[edge]]:
                edge += 1
            if edge < end:
                f.current[0] = slot
                total = gather_all(f, f.shouts, edge, end) if is_full else _gather_some(f, edge, end)
                f.status[slot] = AWAKE
                receive(f, slot, total)
        first, last = next_chunk(f, last, pieces)
    return 0


@inlinable
def _gather_some(f: Any, edge: int, end: int) -> Any:
    """Combine the shouts on these in-edges, of which the first has one."""
    codec = f.codec
    total = heard(f, f.shouts, edge)
    for other in range(end if codec.stops else edge + 1, end):
        if f.shouted[f.sources[other]]:
            total = codec.combine(total, heard(f, f.shouts, other))
    return total


@FrameKernel
def lay_out_lists(f: Any, _: int) -> int:
    """Without a combiner, give each receiver a range of the inbox. Returns the words needed."""
    for at in range(0, f.arrivals.length, 1 + f.width):
        later = _later_receiver(f, at, _AHEAD)
        prefetch(f.inbox_counts, later)
        prefetch(f.status, later)
        f.inbox_counts[f.arrivals.words[at]] += wake(f, f.arrivals.words[at])
    for index in range(0 if f.pulling else f.speaker_count):
        speaker = f.speakers[index]
        for edge in range(f.fan_offsets[speaker], f.fan_offsets[speaker + 1]):
            f.inbox_counts[f.fan_targets[edge]] += wake(f, f.fan_targets[edge])
    _queue_the_woken(f)
    total = 0
    for index in range(f.owned if f.pulling else f.queued):
        slot = index if f.pulling else f.queue[index]
        f.inbox_starts[slot] = total
        total += f.inbox_counts[slot] + (f.in_offsets[slot + 1] - f.in_offsets[slot] if f.pulling else 0)
        f.inbox_counts[slot] = 0
    return total * f.width


@inlinable
def _later_receiver(f: Any, at: int, messages: int) -> int:
    stride = 1 + f.width
    return f.arrivals.words[min(at + messages * stride, f.arrivals.length - stride)]


@inlinable
def _append(f: Any, slot: int, source: Any, start: int) -> None:
    if f.status[slot] != RETIRED:
        copy_words(f.inbox, (f.inbox_starts[slot] + f.inbox_counts[slot]) * f.width, source, start, f.width)
        f.inbox_counts[slot] += 1


@FrameKernel
def deliver_listed(f: Any, _: int) -> int:
    for at in range(0, f.arrivals.length, 1 + f.width):
        later, soon = _later_receiver(f, at, 2 * _AHEAD), _later_receiver(f, at, _AHEAD)
        prefetch(f.inbox_starts, later)
        prefetch(f.inbox_counts, later)
        prefetch(f.status, later)
        prefetch(f.inbox, (f.inbox_starts[soon] + f.inbox_counts[soon] + 1) * f.width - 1)
        _append(f, f.arrivals.words[at], f.arrivals.words, at + 1)
    f.arrivals.truncate(0)
    for index in range(0 if f.pulling else f.speaker_count):
        speaker = f.speakers[index]
        f.shouted[speaker] = 0
        for edge in range(f.fan_offsets[speaker], f.fan_offsets[speaker + 1]):
            _append(f, f.fan_targets[edge], f.shouts, speaker * f.width)
    return 0


@FrameKernel
def pull_listed(f: Any, pieces: int) -> int:
    first, last = next_chunk(f, 0, pieces)
    while first < last:
        for slot in range(f.pieces[first], f.pieces[last]):
            count, start = f.inbox_counts[slot], f.inbox_starts[slot]
            for edge in range(f.in_offsets[slot], f.in_offsets[slot + 1] if f.status[slot] != RETIRED else 0):
                prefetch(f.shouts, f.sources[min(edge + LOOKAHEAD, f.in_halves - 1)] * f.width)
                copy_words(f.inbox, (start + count) * f.width, f.shouts, f.sources[edge] * f.width, f.width)
                count += f.unanimous or f.shouted[f.sources[edge]]
            f.inbox_counts[slot] = count
            if count:
                f.status[slot] = AWAKE
        first, last = next_chunk(f, last, pieces)
    return 0


@FrameKernel
def finish_pull(f: Any, _: int) -> int:
    for slot in range(f.owned if f.unanimous else 0):
        f.shouted[slot] = 0
    for index in range(f.speaker_count):
        f.shouted[f.speakers[index]] = 0
    _queue_the_awake(f)
    return 0


@FrameKernel
def requeue(f: Any, wake_all: int) -> int:
    for slot in range(f.owned if wake_all else 0):
        f.status[slot] = RETIRED if f.status[slot] == RETIRED else AWAKE
    _queue_the_awake(f)
    return 0


@inlinable
def _queue_the_awake(f: Any) -> None:
    if f.queued < f.owned:
        count = 0
        for start in range(0, f.owned, _SCAN):
            stop = min(start + _SCAN, f.owned)
            for slot in range(start, stop if stop - start < _SCAN or _any_awake(f, start) else start):
                f.queue[count] = slot
                count += f.status[slot] == AWAKE
        f.queued = count


@inlinable
def _any_awake(f: Any, start: int) -> bool:
    """A loop that is vectorised."""
    found = False
    for offset in range(_SCAN):
        found |= f.status[start + offset] == AWAKE
    return found
