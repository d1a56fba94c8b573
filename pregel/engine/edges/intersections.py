"""Finds the neighbours that the two ends of an edge share, and stores none of them.

The end that asked offers its list of edges: by reference on its own rank, and once to each other rank, where the
edges become guests. The other end, the host, matches the list against its own. Lists travel in bounded batches.

A segment on the wire is a header and then entries: a list (~length, then an id and a half-edge for each edge), or a
host and its half-edge, in one word, that ask for the latest list.
"""

from typing import Any

from pregel.compile.frames import FrameKernel
from pregel.compile.lowlevel.native import inlinable
from pregel.compile.lowlevel.pointers import prefetch
from pregel.engine.edges.live import tidy
from pregel.engine.edges.wire import AHEAD
from pregel.engine.frame.fields import GONE, HIGH, LEAVING, LOW
from pregel.engine.messages.wire import incoming, open_segments
from pregel.graph.ids.lookup import find_slot, first_cell, search_row

_LENGTH, _FLAGS, _HEADER = range(3)
MORE_TO_COME, HAS_GUESTS = 1, 2
JOB_HALF, JOB_START, JOB_COUNT, JOB_NEXT, JOB_WORDS = range(5)
_SEARCH_COST = 24  # a binary search, in units of marking one neighbour


@FrameKernel
def pack_offers(f: Any, first: int) -> int:
    """Pack the offers from `first` on until a segment is full. Returns where the next batch starts."""
    offers, last_offerer = f.offers.words, f.ranks  # the second quarter of `cursors` holds each rank's latest offerer
    for rank in range(f.ranks):
        f.sizes[rank], f.cursors[last_offerer + rank] = _HEADER, -1
    end, flags = first if f.ranks > 1 else f.offers.length, 0
    while end < f.offers.length:
        later = offers[min(end + AHEAD, f.offers.length - 1)]
        prefetch(f.half_sources, later)
        prefetch(f.targets, later)
        offerer, host = f.half_sources[offers[end]], f.targets[offers[end]]
        if host >= f.owned:
            rank = f.owners[host]
            size = 1 if f.cursors[last_offerer + rank] == offerer else 2 + 2 * f.live_degrees[offerer]
            if size > 1 and f.sizes[rank] > _HEADER and f.sizes[rank] + size > f.quota:
                flags |= MORE_TO_COME
                break
            f.sizes[rank] += size
            f.cursors[last_offerer + rank] = offerer
            flags |= HAS_GUESTS
        end += 1
    words = open_segments(f, _HEADER)
    for rank in range(f.ranks):
        words[f.cursors[rank] - _HEADER + _LENGTH] = f.sizes[rank]
        words[f.cursors[rank] - _HEADER + _FLAGS] = flags
        f.cursors[last_offerer + rank] = -1
    f.job_words = 0
    for index in range(first, end):
        later = offers[min(index + AHEAD, end - 1)]
        prefetch(f.half_sources, later)
        prefetch(f.targets, later)
        prefetch(f.twins, later)
        _pack_offer(f, words, offers[index])
    return end


@inlinable
def _pack_offer(f: Any, words: Any, half: int) -> None:
    offerer, host = f.half_sources[half], f.targets[half]
    start, count = f.offsets[offerer], f.live_degrees[offerer]
    if host < f.owned:
        _add_job(f, host, f.twins[half], start, count)
        return
    rank = f.owners[host]
    at = f.cursors[rank]
    if f.cursors[f.ranks + rank] != offerer:
        f.cursors[f.ranks + rank] = offerer
        words[at] = ~count
        for index in range(count):
            listed = f.live[start + index]
            words[at + 1 + 2 * index] = f.ids[f.live_targets[start + index]]
            words[at + 2 + 2 * index] = 2 * listed + (f.edge_status[listed] == LEAVING)
        at += 1 + 2 * count
    words[at] = f.home_slots[host] << HIGH | f.twins[half]
    f.cursors[rank] = at + 1


@inlinable
def _add_job(f: Any, host: int, half: int, start: int, count: int) -> None:
    """Each host's jobs form a linked list."""
    at = f.jobs.claim(JOB_WORDS)
    job = f.jobs.words
    job[at + JOB_HALF], job[at + JOB_START], job[at + JOB_COUNT] = half, start, count
    job[at + JOB_NEXT] = f.job_heads[host] - 1
    if not f.job_heads[host]:
        f.hosts.append(host)
    f.job_heads[host] = at + 1
    f.job_words += count


@FrameKernel
def unpack_offers(f: Any, _: int) -> int:
    """Returns the flags of all ranks together."""
    words, at, flags = incoming(f), 0, 0
    guest = start = f.halves
    for rank in range(f.ranks):
        end = at + words[at + _LENGTH]
        flags |= words[at + _FLAGS]
        at += _HEADER
        while at < end:
            if words[at] >= 0:
                _add_job(f, words[at] >> HIGH, words[at] & LOW, start, guest - start)
                at += 1
                continue
            start = guest
            for entry in range(at + 1, at + 1 + 2 * ~words[at], 2):
                prefetch(f.lookup, first_cell(f.lookup_mask, words[min(entry + 4 * AHEAD, end - 1)]))
                slot = find_slot(f.lookup, f.lookup_mask, f.ids, words[entry])
                if slot >= 0:  # a vertex that has no slot here is no host's neighbour
                    f.live[guest], f.live_targets[guest], f.edge_status[guest] = guest, slot, words[entry + 1] & 1
                    f.guest_homes[guest - f.halves] = rank << HIGH | words[entry + 1] >> 1
                    guest += 1
            at += 1 + 2 * ~words[at]
    return flags


@inlinable
def prepare_host(f: Any, host: int, first_job: int) -> bool:
    """Mark the host's neighbours with their half-edges, unless searching for the few on offer is cheaper."""
    offered, job = 0, first_job
    while job >= 0 and offered * _SEARCH_COST < f.live_degrees[host]:
        offered += f.jobs.words[job + JOB_COUNT]
        job = f.jobs.words[job + JOB_NEXT]
    if offered * _SEARCH_COST < f.live_degrees[host]:
        return False
    start = f.offsets[host]
    if f.live_ends[host] - start > f.live_degrees[host] * 9 // 8:
        tidy(f, host)
    for at in range(start, f.live_ends[host]):
        f.marks[f.live_targets[at]] = f.live[at] + 1
    return True


@inlinable
def match(f: Any, host: int, is_marked: bool, job: int) -> int:
    """Put our half-edge and theirs, in one word, into `scratch` for each shared neighbour. Returns their number."""
    start, count = f.jobs.words[job + JOB_START], f.jobs.words[job + JOB_COUNT]
    low, high = f.offsets[host], f.offsets[host + 1]
    _prefetch_job(f, f.jobs.words[job + JOB_NEXT])
    f.scratch.truncate(0)
    f.scratch.claim(count + 1)
    pairs, found = f.scratch.words, 0
    # Marks are never cleared. One left by another host is a half-edge outside this host's row.
    for at in range(start, start + count if is_marked else start):
        ours = f.marks[f.live_targets[at]] - 1
        pairs[found] = ours << HIGH | at
        found += (ours - low) & LOW < high - low
    for at in range(start, start if is_marked else start + count):
        ours = search_row(f.ids, f.targets, low, high, f.ids[f.live_targets[at]])
        pairs[found] = ours << HIGH | at
        found += f.targets[ours] == f.live_targets[at]
    if not f.removes:  # then `live` is the identity, and no edge is gone
        return found
    kept = 0
    for index in range(found):
        ours, theirs = pairs[index] >> HIGH, f.live[pairs[index] & LOW]
        pairs[kept] = ours << HIGH | theirs
        kept += f.edge_status[ours] != GONE
    return kept


@inlinable
def _prefetch_job(f: Any, job: int) -> None:
    """Lists are short and far apart, so the processor would not see the next one coming."""
    if job >= 0:
        start = f.jobs.words[job + JOB_START]
        prefetch(f.jobs.words, f.jobs.words[job + JOB_NEXT])
        prefetch(f.edge_status, f.jobs.words[job + JOB_HALF])
        for at in range(start, start + min(f.jobs.words[job + JOB_COUNT], 96), 16):
            prefetch(f.live_targets, at)
            prefetch(f.live, at)
            prefetch(f.edge_status, at)
