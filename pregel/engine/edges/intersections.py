"""Finds the neighbours that the two ends of an edge have in common, and stores none of them.

The requester is the end that called `intersect`. Its list of edges is passed by reference on its own rank, and sent
once to each other rank, where they become remote edges. The other end, the responder, gets a task: to match that list
against its own. Lists travel in bounded batches.

A segment on the wire is a header and then entries of two sorts. A list is ~length and then, for each edge, the target's
id and pair(half-edge, status). A request for the latest list is pair(responder's slot, responder's half-edge).
"""

from pregel.compile.frames import FrameKernel, Ints
from pregel.compile.lowlevel.native import inlinable
from pregel.compile.lowlevel.pointers import prefetch
from pregel.engine.edges.fields import GONE, LEAVING, EdgeFrame
from pregel.engine.edges.live import compact_row
from pregel.engine.edges.wire import AHEAD
from pregel.engine.frame.words import first_of, pair, second_of
from pregel.engine.messages.wire import incoming, open_segments
from pregel.graph.ids.lookup import find_slot, first_cell, search_row

_LENGTH, _FLAGS, _HEADER = range(3)
MORE_TO_COME, HAS_REMOTE_EDGES = 1, 2
# A task: the responder's half-edge, where the requester's list is in `live_edges`, and the responder's next task.
TASK_EDGE, _TASK_START, _TASK_COUNT, TASK_NEXT, _TASK_WORDS = range(5)
_SEARCH_COST = 24  # a binary search, in units of marking one neighbour


@FrameKernel
def pack_requests(f: EdgeFrame, first: int) -> int:
    """Pack the requests from `first` on until a segment is full. Returns where the next batch starts."""
    requests, sizes = f.requests.words, f.segment_sizes
    for rank in range(f.ranks):
        sizes[rank], f.last_requesters[rank] = _HEADER, -1
    end, flags = first if f.ranks > 1 else f.requests.length, 0
    while end < f.requests.length:
        later = requests[min(end + AHEAD, f.requests.length - 1)]
        prefetch(f.edge_sources, later)
        prefetch(f.targets, later)
        requester, responder = f.edge_sources[requests[end]], f.targets[requests[end]]
        if responder >= f.owned:
            rank = f.owners[responder]
            size = 1 if f.last_requesters[rank] == requester else 2 + 2 * f.live_degrees[requester]
            if size > 1 and sizes[rank] > _HEADER and sizes[rank] + size > f.request_batch_words:
                flags |= MORE_TO_COME
                break
            sizes[rank] += size
            f.last_requesters[rank] = requester
            flags |= HAS_REMOTE_EDGES
        end += 1
    words = open_segments(f, _HEADER)
    for rank in range(f.ranks):
        words[f.segment_cursors[rank] - _HEADER + _LENGTH] = sizes[rank]
        words[f.segment_cursors[rank] - _HEADER + _FLAGS] = flags
        f.last_requesters[rank] = -1
    f.task_words = 0
    for index in range(first, end):
        later = requests[min(index + AHEAD, end - 1)]
        prefetch(f.edge_sources, later)
        prefetch(f.targets, later)
        prefetch(f.reverse_edges, later)
        _pack_request(f, words, requests[index])
    return end


@inlinable
def _pack_request(f: EdgeFrame, words: Ints, half_edge: int) -> None:
    requester, responder = f.edge_sources[half_edge], f.targets[half_edge]
    start, count = f.offsets[requester], f.live_degrees[requester]
    if responder < f.owned:
        _add_task(f, responder, f.reverse_edges[half_edge], start, count)
        return
    rank = f.owners[responder]
    at = f.segment_cursors[rank]
    if f.last_requesters[rank] != requester:
        f.last_requesters[rank] = requester
        words[at] = ~count
        for index in range(count):
            listed = f.live_edges[start + index]
            words[at + 1 + 2 * index] = f.ids[f.live_targets[start + index]]
            words[at + 2 + 2 * index] = pair(listed, int(f.edge_status[listed] == LEAVING))
        at += 1 + 2 * count
    words[at] = pair(f.home_slots[responder], f.reverse_edges[half_edge])
    f.segment_cursors[rank] = at + 1


@inlinable
def _add_task(f: EdgeFrame, responder: int, half_edge: int, start: int, count: int) -> None:
    at = f.tasks.claim(_TASK_WORDS)
    tasks = f.tasks.words
    tasks[at + TASK_EDGE], tasks[at + _TASK_START], tasks[at + _TASK_COUNT] = half_edge, start, count
    tasks[at + TASK_NEXT] = f.first_tasks[responder] - 1
    if not f.first_tasks[responder]:
        f.responders.append(responder)
    f.first_tasks[responder] = at + 1
    f.task_words += count


@FrameKernel
def unpack_requests(f: EdgeFrame, _: int) -> int:
    """Returns the flags of all ranks together."""
    words, at, flags = incoming(f), 0, 0
    remote = start = f.half_edge_count
    for rank in range(f.ranks):
        end = at + words[at + _LENGTH]
        flags |= words[at + _FLAGS]
        at += _HEADER
        while at < end:
            if words[at] >= 0:
                _add_task(f, first_of(words[at]), second_of(words[at]), start, remote - start)
                at += 1
                continue
            start = remote
            for entry in range(at + 1, at + 1 + 2 * ~words[at], 2):
                prefetch(f.lookup, first_cell(f.lookup_mask, words[min(entry + 4 * AHEAD, end - 1)]))
                slot = find_slot(f.lookup, f.lookup_mask, f.ids, words[entry])
                if slot >= 0:  # a vertex that has no slot here is no responder's neighbour
                    f.live_edges[remote], f.live_targets[remote] = remote, slot
                    f.edge_status[remote] = second_of(words[entry + 1])
                    f.remote_homes[remote - f.half_edge_count] = pair(rank, first_of(words[entry + 1]))
                    remote += 1
            at += 1 + 2 * ~words[at]
    return flags


@inlinable
def mark_neighbours(f: EdgeFrame, responder: int, first_task: int) -> bool:
    """Returns False, and marks nothing, if its tasks' lists are so short that searching for each entry is cheaper."""
    listed, task, degree = 0, first_task, f.live_degrees[responder]
    while task >= 0 and listed * _SEARCH_COST < degree:
        listed += f.tasks.words[task + _TASK_COUNT]
        task = f.tasks.words[task + TASK_NEXT]
    if listed * _SEARCH_COST < degree:
        return False
    start = f.offsets[responder]
    if f.live_ends[responder] - start > degree * 9 // 8:
        compact_row(f, responder)
    for at in range(start, f.live_ends[responder]):
        f.marks[f.live_targets[at]] = f.live_edges[at] + 1
    return True


@inlinable
def match(f: EdgeFrame, responder: int, is_marked: bool, task: int) -> int:
    """Put pair(our half-edge, theirs) into `matches` for each common neighbour. Returns their number."""
    start, count = f.tasks.words[task + _TASK_START], f.tasks.words[task + _TASK_COUNT]
    low, high = f.offsets[responder], f.offsets[responder] + f.degrees[responder]
    _prefetch_task(f, f.tasks.words[task + TASK_NEXT])
    matches, found = f.matches.reset(count + 1), 0
    if is_marked:
        for at in range(start, start + count):
            ours = f.marks[f.live_targets[at]] - 1
            matches[found] = pair(ours, at)
            # Marks are never cleared. One left by another responder is a half-edge outside this one's row.
            found += (ours - low) & 0xFFFFFFFF < high - low
    else:
        for at in range(start, start + count):
            ours = search_row(f.ids, f.targets, low, high, f.ids[f.live_targets[at]])
            matches[found] = pair(ours, at)
            found += f.targets[ours] == f.live_targets[at]
    if f.has_repeats:
        found = _with_our_repeats(f, found, low, high)
        matches = f.matches.words
    if not f.removes_edges:  # then `live_edges[at]` is `at`, and no edge is gone
        return found
    kept = 0
    for index in range(found):
        ours, theirs = first_of(matches[index]), f.live_edges[second_of(matches[index])]
        matches[kept] = pair(ours, theirs)
        kept += f.edge_status[ours] != GONE
    return kept


@inlinable
def _with_our_repeats(f: EdgeFrame, found: int, low: int, high: int) -> int:
    """Replace each match by one for every repeat of our half-edge. Returns their number."""
    f.matches.truncate(found)
    for index in range(found):
        ours, theirs = first_of(f.matches.words[index]), second_of(f.matches.words[index])
        target = f.targets[ours]
        while ours > low and f.targets[ours - 1] == target:
            ours -= 1
        while ours < high and f.targets[ours] == target:
            f.matches.append(pair(ours, theirs))
            ours += 1
    matches, count = f.matches.words, f.matches.length - found
    for index in range(count):
        matches[index] = matches[found + index]
    return count


@inlinable
def _prefetch_task(f: EdgeFrame, task: int) -> None:
    """Lists are short and far apart, so the processor would not see the next one coming."""
    if task >= 0:
        start = f.tasks.words[task + _TASK_START]
        prefetch(f.tasks.words, f.tasks.words[task + TASK_NEXT])
        prefetch(f.edge_status, f.tasks.words[task + TASK_EDGE])
        for at in range(start, start + min(f.tasks.words[task + _TASK_COUNT], 96), 16):
            prefetch(f.live_targets, at)
            prefetch(f.live_edges, at)
            prefetch(f.edge_status, at)
