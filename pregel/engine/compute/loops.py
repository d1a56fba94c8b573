"""The loops that call a user's code. The same source is compiled round the program, or interpreted."""

from pregel.compile.frames import FrameKernel, Ints
from pregel.compile.lowlevel.native import inlinable
from pregel.compile.lowlevel.pointers import prefetch
from pregel.compile.values.compiled_state import close_state, prefetch_state
from pregel.engine.compute.fields import RankFrame
from pregel.engine.compute.vertex import Edge, Messages, Shared, Vertex
from pregel.engine.edges.inbox import take_edge_messages
from pregel.engine.edges.intersections import TASK_EDGE, TASK_NEXT, mark_neighbours, match
from pregel.engine.frame.active import AWAKE
from pregel.engine.frame.threads import next_chunk
from pregel.engine.messages.fields import FUSED_PULL
from pregel.engine.messages.pull import BLOCK, pull_into_block_inbox

_SPARSE = 8  # with fewer than one vertex in so many awake, each would wait for memory
_AHEAD = 8  # vertices
_LINE = 8  # words in a line of the cache


@FrameKernel
def visit_queue(f: RankFrame, count: int) -> int:
    """The sparse loop: run the vertices in the queue."""
    f.in_intersection = 0
    first, last = next_chunk(f, 0, count)
    while first < last:
        index = first
        while index < last:
            stop = last
            if count * _SPARSE < f.owned:
                stop = min(index + _AHEAD, last)
                _prefetch_vertices(f, stop, min(stop + _AHEAD, last))
            while index < stop:  # a `range` here costs a tenth of a small vertex's instructions
                slot = f.current_slot[0] = f.queue[index]
                _run(f, slot, _take_messages(f, f.inbox, f.inbox_counts, slot))
                index += 1
        first, last = next_chunk(f, last, count)
    return 0


@FrameKernel
def visit_all(f: RankFrame, ranges: int) -> int:
    """The dense loop: run every vertex, a block at a time. It is vectorised if `compute` is plain arithmetic."""
    f.in_intersection = 0
    pulls = f.codec.combines and f.delivery == FUSED_PULL
    # In superstep 0 nobody has messages, and the empty block inbox saves touching the pages of the whole one.
    by_block = f.codec.combines and (pulls or f.superstep == 0)
    cells, counts = f.block_inbox if by_block else f.inbox, f.block_inbox_counts if by_block else f.inbox_counts
    first, last = next_chunk(f, 0, ranges)
    while first < last:
        slot, end = f.slot_ranges[first], f.slot_ranges[last]
        while slot < end:
            stop, slot_of_first_cell = min((slot | BLOCK - 1) + 1, end), slot if by_block else 0
            if pulls:
                _prefetch_block(f, slot, stop)
                pull_into_block_inbox(f, slot, stop)
            while slot < stop:
                f.current_slot[0] = slot
                _run(f, slot, _take_messages(f, cells, counts, slot - slot_of_first_cell))
                slot += 1
        first, last = next_chunk(f, last, ranges)
    # The loop could not be vectorised if it had to leave its last vertex's values in these.
    f.random_draws = f.current_has_broadcast = f.vote = f.current_notified = f.last_named_slot = 0
    return 0


@inlinable
def _prefetch_vertices(f: RankFrame, first: int, last: int) -> None:
    for index in range(first, last):
        slot = f.queue[index]
        prefetch_state(f.state_at(f, slot))
        prefetch(f.ids, slot)
        prefetch(f.degrees, slot)
        if f.broadcasts_sent:
            prefetch(f.broadcasts, slot * f.codec.width)
            prefetch(f.has_broadcast, slot)


@inlinable
def _prefetch_block(f: RankFrame, first: int, last: int) -> None:
    """These arrive while the block pulls. The processor loses track of arrays that are read in such short bursts."""
    for slot in range(first, last, _LINE):
        prefetch_state(f.state_at(f, slot))
        prefetch(f.broadcasts, slot * f.codec.width)
        prefetch(f.degrees, slot)


@inlinable
def _take_messages(f: RankFrame, cells: Ints, counts: Ints, index: int) -> Messages:
    count = counts[index]
    counts[index] = 0
    if f.codec.combines:
        return Messages(f, cells, index, int(count != 0))
    return Messages(f, cells, f.inbox_starts[index], count)


@inlinable
def _run(f: RankFrame, slot: int, messages: Messages) -> None:
    if f.edge_codec.declared:
        take_edge_messages(f, slot)
    f.random_draws = f.current_has_broadcast = 0
    f.vote = AWAKE
    f.program.compute(Vertex(f, slot), messages)
    close_state(f.state_at(f, slot))
    if f.vote == AWAKE:
        f.still_awake += 1
    else:
        f.status[slot] = f.vote


@FrameKernel
def visit_responders(f: RankFrame, count: int) -> int:
    """Call `on_intersection` for each task of each responder."""
    f.in_intersection = 1
    first, last = next_chunk(f, 0, count)
    while first < last:
        for index in range(first, last):
            slot = f.current_slot[0] = f.responders.words[index]
            task = f.first_tasks[slot] - 1
            f.first_tasks[slot] = 0
            is_marked = mark_neighbours(f, slot, task)
            while task >= 0:
                found = match(f, slot, is_marked, task)
                edge = Edge(f, slot, f.tasks.words[task + TASK_EDGE])
                f.program.on_intersection(Vertex(f, slot), edge, Shared(f, slot, f.matches.words, found))
                close_state(f.state_at(f, slot))
                task = f.tasks.words[task + TASK_NEXT]
        first, last = next_chunk(f, last, count)
    return 0
