"""The one exchange of a superstep. Counts, votes and aggregates ride with the messages.

The segment for each rank is: a header, the sender's tallies, its shouts, its posts, and its far posts.
"""

from typing import Any

from pregel.compile.frames import FrameKernel
from pregel.compile.lowlevel.native import inlinable
from pregel.compile.lowlevel.pointers import prefetch
from pregel.engine.frame.fields import AWAKE
from pregel.graph.ids.lookup import find_slot

# The header. Its first words are summed over the ranks, into `totals`.
STILL_AWAKE, MESSAGES, COMPUTED, EDGE_TRAFFIC, REQUESTS, CHECKSUM, _SHOUTS, _POSTS, _FAR_POSTS, _HEADER = range(10)
DISCORD = CHECKSUM  # in `totals`: how many ranks have another checksum
TOTALS = DISCORD + 1
CHECKPOINT_REQUEST = 1 << 44  # in REQUESTS, above the count of changes to the graph
# In place of a number of shouts: all of the sender's mirrors shouted, so their messages follow with no slots.
_EVERYONE = -1
_AHEAD = 8  # speakers


@inlinable
def copy_words(target: Any, at: int, source: Any, start: int, count: int) -> None:
    target[at] = source[start]
    offset = 1
    while offset < count:  # usually not at all, so this must not look worth vectorising
        target[at + offset] = source[start + offset]
        offset += 1


@inlinable
def put_record(words: Any, at: int, key: int, source: Any, start: int, width: int) -> int:
    words[at] = key
    copy_words(words, at + 1, source, start, width)
    return at + 1 + width


@inlinable
def open_segments(f: Any, header: int) -> Any:
    """Make room for segments of `sizes`, and point each rank's cursor past its header."""
    total = 0
    for rank in range(f.ranks):
        f.cursors[rank] = total + header
        total += f.sizes[rank]
    f.wire.truncate(0)
    f.wire.claim(total)
    return f.wire.words


@inlinable
def incoming(f: Any) -> Any:
    return f.wire.words if f.ranks == 1 else f.received


@FrameKernel
def pack(f: Any, _: int) -> int:
    everyone = f.shouters == f.talkers
    f.speaker_count = 0
    if not everyone and f.shouters:
        _list_speakers(f)
    _count(f, everyone)
    words = open_segments(f, _HEADER + f.tally_words)
    for rank in range(f.ranks):
        _write_header(f, words, rank, everyone)
    for at in range(f.tally_words):
        f.tallies[at] = 0
    _pack_shouts(f, words, everyone)
    _pack_posts(f, words)
    _pack_far_posts(f, words)
    return 0


@inlinable
def _list_speakers(f: Any) -> None:
    count = 0
    for index in range(f.queued):
        slot = f.queue[index]
        f.speakers[count] = slot
        count += f.shouted[slot]
    f.speaker_count = count


@inlinable
def _count(f: Any, everyone: bool) -> None:
    """After each rank's cursor come its numbers of shouts, of posts and of far posts."""
    counts, ranks = f.cursors, f.ranks
    for at in range(ranks, 4 * ranks):
        counts[at] = 0
    if ranks > 1:
        for index in range(f.speaker_count):
            prefetch(f.copy_offsets, f.speakers[min(index + 2 * _AHEAD, f.speaker_count - 1)])
            soon = f.copy_offsets[f.speakers[min(index + _AHEAD, f.speaker_count - 1)]]
            prefetch(f.copy_ranks, soon)
            prefetch(f.copy_slots, soon)
            slot = f.speakers[index]
            for copy in range(f.copy_offsets[slot], f.copy_offsets[slot + 1]):
                counts[ranks + f.copy_ranks[copy]] += 1
        stride = 1 if f.combined else 1 + f.width
        for at in range(0, f.posts.length, stride):
            slot = f.posts.words[at]
            prefetch(f.owners, f.posts.words[min(at + 4 * _AHEAD * stride, f.posts.length - stride)])
            prefetch(f.home_slots, slot)
            counts[2 * ranks + f.owners[slot]] += slot >= f.owned
    for index in range(f.far_posts.length // (2 + f.width)):
        counts[3 * ranks + f.far_owners[index]] += 1
    for rank in range(ranks):
        mirrored = (f.mirror_offsets[rank + 1] - f.mirror_offsets[rank]) * f.width if everyone else 0
        records = (counts[ranks + rank] + counts[2 * ranks + rank]) * (1 + f.width)
        f.sizes[rank] = _HEADER + f.tally_words + mirrored + records + counts[3 * ranks + rank] * (2 + f.width)


@inlinable
def _write_header(f: Any, words: Any, rank: int, everyone: bool) -> None:
    at = f.cursors[rank] - _HEADER - f.tally_words
    words[at + STILL_AWAKE] = f.awake
    words[at + MESSAGES] = f.messages
    words[at + COMPUTED] = f.queued
    words[at + EDGE_TRAFFIC] = f.edge_traffic
    words[at + REQUESTS] = f.requests
    words[at + CHECKSUM] = f.checksum
    words[at + _SHOUTS] = _EVERYONE if everyone else f.cursors[f.ranks + rank]
    words[at + _POSTS] = f.cursors[2 * f.ranks + rank]
    words[at + _FAR_POSTS] = f.cursors[3 * f.ranks + rank]
    for word in range(f.tally_words):
        words[at + _HEADER + word] = f.tallies[word]


@inlinable
def _pack_shouts(f: Any, words: Any, everyone: bool) -> None:
    width = f.width
    for rank in range(f.ranks if everyone else 0):
        first, at = f.mirror_offsets[rank], f.cursors[rank]
        count = f.mirror_offsets[rank + 1] - first
        for index in range(count if width == 1 else 0):
            words[at + index] = f.shouts[f.mirror_slots[first + index]]
        for index in range(count if width > 1 else 0):
            copy_words(words, at + index * width, f.shouts, f.mirror_slots[first + index] * width, width)
        f.cursors[rank] = at + count * width
    for index in range(f.speaker_count if f.ranks > 1 else 0):
        slot = f.speakers[index]
        for copy in range(f.copy_offsets[slot], f.copy_offsets[slot + 1]):
            rank = f.copy_ranks[copy]
            f.cursors[rank] = put_record(words, f.cursors[rank], f.copy_slots[copy], f.shouts, slot * width, width)


@inlinable
def _pack_posts(f: Any, words: Any) -> None:
    """Posts to our own vertices go straight to `arrivals`. Without a combiner that is the buffer they are in."""
    width, posts, length, stride = f.width, f.posts.words, f.posts.length, 1 if f.combined else 1 + f.width
    if f.combined or f.ranks > 1:
        f.posts.truncate(0)
        cursor, f.cursors[f.rank] = f.cursors[f.rank], f.arrivals.claim(length // stride * (1 + width))
        arrivals, source = f.arrivals.words, f.pending if f.combined else posts
        for at in range(0, length, stride):
            later, slot = posts[min(at + 4 * _AHEAD * stride, length - stride)], posts[at]
            prefetch(f.owners, later)
            prefetch(f.home_slots, later)
            if f.combined:
                prefetch(f.pending, later * width)
                f.pending_flags[slot] = 0
            rank, start = f.owners[slot], slot * width if f.combined else at + 1
            target = arrivals if rank == f.rank else words
            f.cursors[rank] = put_record(target, f.cursors[rank], f.home_slots[slot], source, start, width)
        f.arrivals.truncate(f.cursors[f.rank])
        f.cursors[f.rank] = cursor


@inlinable
def _pack_far_posts(f: Any, words: Any) -> None:
    width = f.width
    for index in range(f.far_posts.length // (2 + width)):
        rank = f.far_owners[index]
        copy_words(words, f.cursors[rank], f.far_posts.words, index * (2 + width), 2 + width)
        f.cursors[rank] += 2 + width
    f.far_posts.truncate(0)


@FrameKernel
def unpack(f: Any, _: int) -> int:
    """Ghosts' shouts go into their cells and posts into `arrivals`. Only the awake stay in the queue."""
    words = incoming(f)
    _read_headers(f, words)
    if f.shouters == f.talkers and f.shouters and not f.unanimous:
        _list_speakers(f)
    at = 0
    for rank in range(f.ranks):
        shouts, posts, far_posts = words[at + _SHOUTS], words[at + _POSTS], words[at + _FAR_POSTS]
        at = _unpack_shouts(f, words, at + _HEADER + f.tally_words, rank, shouts)
        at = _unpack_posts(f, words, at, posts, far_posts)
    _drop_halted(f)
    f.awake = f.messages = f.shouters = f.edge_traffic = f.requests = 0
    return f.strays.length


@inlinable
def _read_headers(f: Any, words: Any) -> None:
    for word in range(TOTALS):
        f.totals[word] = 0
    at, unanimous = 0, True
    for rank in range(f.ranks):
        for word in range(DISCORD):
            f.totals[word] += words[at + word]
        f.totals[DISCORD] += words[at + CHECKSUM] != f.checksum
        for word in range(f.tally_words):
            f.reports[rank * f.tally_words + word] = words[at + _HEADER + word]
        shouts, ghosts = words[at + _SHOUTS], f.source_starts[rank + 1] - f.source_starts[rank]
        unanimous &= shouts == _EVERYONE
        size = ghosts * f.width if shouts == _EVERYONE else shouts * (1 + f.width)
        size += words[at + _POSTS] * (1 + f.width) + words[at + _FAR_POSTS] * (2 + f.width)
        at += _HEADER + f.tally_words + size
    f.unanimous = unanimous and (f.shouters > 0 or f.in_offsets[f.owned] > 0)


@inlinable
def _unpack_shouts(f: Any, words: Any, at: int, rank: int, count: int) -> int:
    width = f.width
    if count != _EVERYONE:
        for start in range(at, at + count * (1 + width), 1 + width):
            copy_words(f.shouts, words[start] * width, words, start + 1, width)
            _note_speaker(f, words[start])
        return at + count * (1 + width)
    first, end = f.source_starts[rank], f.source_starts[rank + 1]
    for word in range((end - first) * width):
        f.shouts[first * width + word] = words[at + word]
    for slot in range(first, first if f.unanimous else end):
        _note_speaker(f, slot)
    return at + (end - first) * width


@inlinable
def _note_speaker(f: Any, slot: int) -> None:
    f.shouted[slot] = 1
    f.speakers[f.speaker_count] = slot
    f.speaker_count += 1


@inlinable
def _unpack_posts(f: Any, words: Any, at: int, posts: int, far_posts: int) -> int:
    width = f.width
    kept = f.arrivals.claim((posts + far_posts) * (1 + width))
    arrivals = f.arrivals.words
    for word in range(posts * (1 + width)):
        arrivals[kept + word] = words[at + word]
    kept += posts * (1 + width)
    at += posts * (1 + width)
    for _ in range(far_posts):
        slot = find_slot(f.lookup, f.lookup_mask, f.ids, words[at]) if f.lookup_mask else -1
        if slot >= 0:
            kept = put_record(arrivals, kept, slot, words, at + 2, width)
        else:
            stray = f.strays.claim(2 + width)
            copy_words(f.strays.words, stray, words, at, 2 + width)
        at += 2 + width
    f.arrivals.truncate(kept)
    return at


@inlinable
def _drop_halted(f: Any) -> None:
    if 0 < f.awake < f.queued:
        kept = 0
        for index in range(f.queued):
            slot = f.queue[index]
            f.queue[kept] = slot
            kept += f.status[slot] == AWAKE
    f.queued = f.awake
