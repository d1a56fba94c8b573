"""Messages to edges, and removals, carried to both ends.

A letter is a half-edge and a message. A half-edge elsewhere is named by a rank and its number there, in one word.

Each segment on the wire is its length, then any removals as ~half-edge, then letters. Where an edge joins two ranks, a
bit above the half-edge marks the lower rank's letter. Both ends combine that one first, so they agree even if the
combiner is `Either`.
"""

from typing import Any

from pregel.compile.frames import FrameKernel
from pregel.compile.lowlevel.native import inlinable
from pregel.compile.lowlevel.pointers import prefetch
from pregel.engine.edges.live import take_away
from pregel.engine.edges.ranges import lane_of, letters_in
from pregel.engine.frame.fields import HIGH, LOW
from pregel.engine.messages.outbox import deposit, take_over
from pregel.engine.messages.wire import incoming, open_segments, put_record

AHEAD = 16  # messages. They land all over large arrays, so each would otherwise wait for memory


@inlinable
def _open(f: Any) -> Any:
    words = open_segments(f, 1)
    for rank in range(f.ranks):
        words[f.cursors[rank] - 1] = f.sizes[rank]
    return words


@inlinable
def _clear_sizes(f: Any) -> None:
    for rank in range(f.ranks):
        f.sizes[rank] = 1


@FrameKernel
def take_over_edge_posts(f: Any, count: int) -> int:
    take_over(f, f.edge_pending, f.edge_pending_flags, f.edge_posts, count)
    return 0


@FrameKernel
def pack_for_guests(f: Any, _: int) -> int:
    """Messages to guests go to their own ranks, where they join that rank's messages to the same edges."""
    posts, width, kept = f.edge_posts.words, f.edge_width, 0
    _clear_sizes(f)
    for index in range(f.edge_posts.length):
        if posts[index] >= f.halves:
            f.sizes[f.guest_homes[posts[index] - f.halves] >> HIGH] += 1 + width
    words = _open(f)
    for index in range(f.edge_posts.length):
        half = posts[index]
        if half < f.halves:
            posts[kept] = half
            kept += 1
        else:
            home = f.guest_homes[half - f.halves]
            rank, there = home >> HIGH, home & LOW
            f.edge_pending_flags[half] = 0
            f.cursors[rank] = put_record(words, f.cursors[rank], there, f.edge_pending, half * width, width)
    f.edge_posts.truncate(kept)
    return 0


@FrameKernel
def take_from_hosts(f: Any, _: int) -> int:
    codec, words, start = f.codec, incoming(f), 0
    for _ in range(f.ranks):
        for at in range(start + 1, start + words[start], 1 + codec.width):
            deposit(codec, f.edge_pending, f.edge_pending_flags, f.edge_posts, words[at], codec.read(words, at + 1))
        start += words[start]
    return 0


@FrameKernel
def address_letters(f: Any, lanes: int) -> int:
    """Empty a thread's outbox into a letter for each end of each edge."""
    posts, count, width = f.edge_posts.words, f.edge_posts.length, f.edge_width
    for index in range(count):
        later = posts[min(index + AHEAD, count - 1)]
        prefetch(f.targets, later)
        prefetch(f.twins, later)
        prefetch(f.edge_pending, later * width)
        prefetch(f.edge_pending_flags, later)
        half = posts[index]
        target, twin = f.targets[half], f.twins[half]
        f.edge_pending_flags[half] = 0
        key = (f.owners[target] > f.rank) << HIGH | half
        _post(f, lane_of(f, half) if lanes > 1 else 0, key, f.edge_pending, half * width)
        is_far = target >= f.owned  # used as a number, since a branch on it would be unpredictable
        if is_far | (twin != half):
            lane = (lane_of(f, twin * (1 - is_far)) if lanes > 1 else 0) + is_far * f.lanes
            _post(f, lane, is_far * f.owners[target] << HIGH | twin, f.edge_pending, half * width)
    f.edge_posts.truncate(0)
    return 0


@inlinable
def _post(f: Any, lane: int, key: int, source: Any, start: int) -> None:
    letters = letters_in(f, f.worker, lane)
    at = letters.claim(1 + f.edge_width)
    put_record(letters.words, at, key, source, start, f.edge_width)


@FrameKernel
def pack_for_twins(f: Any, _: int) -> int:
    """This rank's own removals take effect on the way."""
    removals, width = f.removals.words, f.edge_width
    far_removals = _remove_here(f)
    _clear_sizes(f)
    for index in range(far_removals):
        f.sizes[removals[index] >> HIGH] += 1
    for worker in range(f.threads):
        far = letters_in(f, worker, f.lanes)
        for at in range(0, far.length, 1 + width):
            f.sizes[far.words[at] >> HIGH] += 1 + width
    words = _open(f)
    for index in range(far_removals):
        rank = removals[index] >> HIGH
        words[f.cursors[rank]] = ~(removals[index] & LOW)
        f.cursors[rank] += 1
    for worker in range(f.threads):
        far = letters_in(f, worker, f.lanes)
        for at in range(0, far.length, 1 + width):
            rank, half = far.words[at] >> HIGH, far.words[at] & LOW
            f.cursors[rank] = put_record(words, f.cursors[rank], half, far.words, at + 1, width)
        far.truncate(0)
    f.removals.truncate(0)
    return 0


@inlinable
def _remove_here(f: Any) -> int:
    """Leaves the twins that are on other ranks at the start of `removals`, and returns their number."""
    removals, count, kept = f.removals.words, f.removals.length, 0
    for index in range(count):
        if f.symmetric:
            later, soon = removals[min(index + 2 * AHEAD, count - 1)], removals[min(index + AHEAD, count - 1)]
            prefetch(f.targets, later)
            prefetch(f.twins, later)
            prefetch(f.half_sources, later)
            prefetch(f.edge_status, f.twins[soon])
        half = removals[index]
        target = f.targets[half]
        take_away(f, f.half_sources[half], half)
        if f.symmetric and target < f.owned:
            take_away(f, target, f.twins[half])
        elif f.symmetric:
            removals[kept] = f.owners[target] << HIGH | f.twins[half]
            kept += 1
    return kept


@FrameKernel
def unpack_from_twins(f: Any, lanes: int) -> int:
    words, at = incoming(f), 0
    for rank in range(f.ranks):
        end = at + words[at]
        at += 1
        while at < end and words[at] < 0:
            later = ~words[min(at + AHEAD, end - 1)]
            prefetch(f.edge_status, later)
            prefetch(f.half_sources, later)
            take_away(f, f.half_sources[~words[at]], ~words[at])
            at += 1
        for start in range(at, end, 1 + f.edge_width):
            key = (rank < f.rank) << HIGH | words[start]
            _post(f, lane_of(f, words[start]) if lanes > 1 else 0, key, words, start + 1)
        at = end
    return 0
