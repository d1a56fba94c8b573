"""The loops that call a user's code. The same source is compiled round the program, or interpreted."""

from typing import Any

from pregel.compile.frames import FrameKernel
from pregel.compile.lowlevel.native import inlinable
from pregel.compile.lowlevel.pointers import prefetch
from pregel.compile.types.columns import prefetch_state
from pregel.engine.compute.vertex import Edge, Messages, Shared, Vertex
from pregel.engine.edges.inbox import collect_edge_mail
from pregel.engine.edges.intersections import JOB_HALF, JOB_NEXT, match, prepare_host
from pregel.engine.frame.fields import AWAKE
from pregel.engine.frame.threads import next_chunk
from pregel.engine.messages.pull import BLOCK, first_cell, pull_into_cells

_SPARSE = 8  # with fewer than one vertex in so many awake, each would wait for memory
_AHEAD = 8  # vertices
_LINE = 8  # words in a line of the cache


@FrameKernel
def visit_vertices(f: Any, count: int) -> int:
    """Run the vertices in the queue."""
    f.intersecting = 0
    first, last = next_chunk(f, 0, count)
    while first < last:
        index = first
        while index < last:
            stop = last
            if count * _SPARSE < f.owned:
                stop = min(index + _AHEAD, last)
                _prefetch_vertices(f, stop, min(stop + _AHEAD, last))
            while index < stop:  # a `range` here costs a tenth of a small vertex's instructions
                slot = f.current[0] = f.queue[index]
                _run(f, slot, _collect(f, slot))
                index += 1
        first, last = next_chunk(f, last, count)
    return 0


@FrameKernel
def visit_all(f: Any, pieces: int) -> int:
    """Run every vertex, a block at a time. For a program of plain arithmetic, the innermost loop is vectorised."""
    f.intersecting = 0
    first, last = next_chunk(f, 0, pieces)
    while first < last:
        slot, end = f.pieces[first], f.pieces[last]
        while slot < end:
            stop, shift = min((slot | BLOCK - 1) + 1, end), 0
            if f.message.combines and f.deferred:
                _prefetch_block(f, slot, stop)
                pull_into_cells(f, slot, stop)
            if f.message.combines and (f.deferred or f.superstep == 0):  # or none has mail, and any cells will do
                shift = first_cell(f) - slot
            while slot < stop:
                f.current[0] = slot
                _run(f, slot, _collect(f, slot + shift))
                slot += 1
        first, last = next_chunk(f, last, pieces)
    # A vectorised loop cannot leave its last vertex's behind.
    f.draws = f.has_shouted = f.vote = f.mailed_here = f.named = 0
    return 0


@inlinable
def _prefetch_vertices(f: Any, first: int, last: int) -> None:
    for index in range(first, last):
        slot = f.queue[index]
        prefetch_state(f.state_at(f, slot))
        prefetch(f.ids, slot)
        prefetch(f.degrees, slot)
        if f.shouters:
            prefetch(f.shouts, slot * f.message.width)
            prefetch(f.shouted, slot)


@inlinable
def _prefetch_block(f: Any, first: int, last: int) -> None:
    """These arrive while the block pulls. The processor loses track of arrays that are read in such short bursts."""
    for slot in range(first, last, _LINE):
        prefetch_state(f.state_at(f, slot))
        prefetch(f.shouts, slot * f.message.width)
        prefetch(f.degrees, slot)


@inlinable
def _run(f: Any, slot: int, messages: Messages) -> None:
    if f.edge_message.declared:
        collect_edge_mail(f, slot)
    f.draws = f.has_shouted = 0
    f.vote = AWAKE
    f.program.compute(Vertex(f, slot), messages)
    if f.vote == AWAKE:
        f.awake += 1
    else:
        f.status[slot] = f.vote


@inlinable
def _collect(f: Any, cell: int) -> Messages:
    count = f.inbox_counts[cell]
    f.inbox_counts[cell] = 0
    return Messages(f, cell, int(count != 0)) if f.message.combines else Messages(f, f.inbox_starts[cell], count)


@FrameKernel
def visit_hosts(f: Any, count: int) -> int:
    f.intersecting = 1
    first, last = next_chunk(f, 0, count)
    while first < last:
        for index in range(first, last):
            host = f.current[0] = f.hosts.words[index]
            job = f.job_heads[host] - 1
            f.job_heads[host] = 0
            is_marked = prepare_host(f, host, job)
            while job >= 0:
                found = match(f, host, is_marked, job)
                edge = Edge(f, host, f.jobs.words[job + JOB_HALF])
                f.program.on_intersection(Vertex(f, host), edge, Shared(f, host, f.scratch.words, found))
                job = f.jobs.words[job + JOB_NEXT]
        first, last = next_chunk(f, last, count)
    return 0
