"""Pulling when every vertex has shouted and every vertex is awake: a block at a time, just before its vertices run.

This is PageRank's inner loop. A block's messages never leave the cache, and the loop is compiled once for a message
type and combiner, apart from any program.
"""

from typing import Any

from pregel.compile.frames import FrameKernel
from pregel.compile.lowlevel.atomics import call_kernel
from pregel.compile.lowlevel.native import inlinable
from pregel.compile.lowlevel.pointers import prefetch

BLOCK = 256  # vertices
LOOKAHEAD = 256  # in-edges
_UNEVEN = 0  # in `block_degrees`, which is filled as each block is first pulled


@inlinable
def heard(f: Any, cells: Any, edge: int) -> Any:
    return f.codec.read(cells, f.sources[edge] * f.codec.width)


@inlinable
def gather_all(f: Any, cells: Any, edge: int, end: int) -> Any:
    """Combine the shouts on these in-edges, which all have one. It waits mostly on memory."""
    codec = f.codec
    total = heard(f, cells, edge)
    edge = end if codec.stops else edge + 1
    while edge + 4 <= end:
        prefetch(f.sources, edge + 4 * LOOKAHEAD)
        _prefetch_few(f, cells, min(edge + LOOKAHEAD, f.in_halves - 4), 4)
        # Pairs are combined first, so that each addition need not wait for the one before.
        left = codec.combine(heard(f, cells, edge), heard(f, cells, edge + 1))
        right = codec.combine(heard(f, cells, edge + 2), heard(f, cells, edge + 3))
        total = codec.combine(total, codec.combine(left, right))
        edge += 4
    if edge + LOOKAHEAD + 4 <= f.in_halves:  # for the rest, and for the next vertex's first
        _prefetch_few(f, cells, edge + LOOKAHEAD, 1 if codec.stops else 4)
    return _gather_few(f, cells, total, edge, end - edge)


@inlinable
def _prefetch_few(f: Any, cells: Any, edge: int, count: int) -> None:
    """For one to four in-edges. `count` is a constant wherever this is inlined."""
    prefetch(cells, f.sources[edge] * f.codec.width)
    if count > 1:
        prefetch(cells, f.sources[edge + 1] * f.codec.width)
    if count > 2:
        prefetch(cells, f.sources[edge + 2] * f.codec.width)
    if count > 3:
        prefetch(cells, f.sources[edge + 3] * f.codec.width)


@inlinable
def _gather_few(f: Any, cells: Any, total: Any, edge: int, count: int) -> Any:
    """Up to three more, where a loop would cost more than its work."""
    if count > 0:
        total = f.codec.combine(total, heard(f, cells, edge))
        if count > 1:
            total = f.codec.combine(total, heard(f, cells, edge + 1))
            if count > 2:
                total = f.codec.combine(total, heard(f, cells, edge + 2))
    return total


@inlinable
def first_cell(f: Any) -> int:
    """The inbox is empty at these times, so each thread borrows a part of it."""
    return f.worker * 2 * BLOCK


def borrowed_cells(threads: int) -> int:
    return threads * 2 * BLOCK


@inlinable
def pull_into_cells(f: Any, start: int, stop: int) -> None:
    """Fill this thread's cells for some vertices of one block."""
    call_kernel(f.puller, f.own_address, start * BLOCK + stop - start - 1)


@FrameKernel
def pull_block(f: Any, span: int) -> int:
    start, count = span // BLOCK, span % BLOCK + 1
    prefetch(f.in_offsets, start + 2 * BLOCK)
    degree = f.block_degrees[start // BLOCK] if count == BLOCK else _UNEVEN
    if degree == 1:
        _pull_evenly(f, start, 1)
    elif degree == 2:
        _pull_evenly(f, start, 2)
    elif degree == 3:
        _pull_evenly(f, start, 3)
    elif degree == 4:
        _pull_evenly(f, start, 4)
    else:
        _pull_unevenly(f, start, count)
    return 0


@inlinable
def _pull_evenly(f: Any, start: int, degree: int) -> None:
    """Most blocks of a road graph or a grid: all the vertices have the same few in-edges."""
    first, edge, index = first_cell(f), f.in_offsets[start], 0
    ahead = min(LOOKAHEAD, f.in_halves - edge - BLOCK * degree)
    for cell in range(first, first + BLOCK):
        f.inbox_counts[cell] = 1
    while index < BLOCK:
        if f.codec.can_fail:
            f.current[0] = start + index
        prefetch(f.sources, edge + 4 * LOOKAHEAD)
        _prefetch_few(f, f.heard, edge + ahead, degree)
        total = _gather_few(f, f.heard, heard(f, f.heard, edge), edge + 1, degree - 1)
        f.codec.write(f.inbox, (first + index) * f.codec.width, total)
        index += 1
        edge += degree


@inlinable
def _pull_unevenly(f: Any, start: int, count: int) -> None:
    cell, degree = first_cell(f), f.in_offsets[start + 1] - f.in_offsets[start]
    is_even = degree <= 4
    for slot in range(start, start + count):
        edge, end = f.in_offsets[slot], f.in_offsets[slot + 1]
        if f.codec.can_fail:
            f.current[0] = slot
        if edge < end:
            f.codec.write(f.inbox, cell * f.codec.width, gather_all(f, f.heard, edge, end))
        f.inbox_counts[cell] = edge < end
        is_even &= end - edge == degree
        cell += 1
    if count == BLOCK and is_even:
        f.block_degrees[start // BLOCK] = degree
