"""Checks and helpers for the formats that declare n numbered vertices."""

import os
from collections.abc import Iterator

import numpy as np

from pregel.io import limits
from pregel.io.batch import Batch
from pregel.io.context import Faults, ReadContext
from pregel.io.log import SKIPPED
from pregel.io.text.records import Cells, Records
from pregel.io.wording import counted, shown

_LEAST_BYTES_A_VERTEX = 32


def are_counts(cells: list[str]) -> bool:
    return all(cell.isascii() and cell.isdigit() and len(cell) < 100 for cell in cells)


def check_declared(ctx: ReadContext, vertices: int, line: int = 0) -> None:
    """A few bytes can declare more vertices than memory holds, so refuse them before making any."""
    if vertices > limits.DECLARED_VERTICES:
        problem = f"{vertices:,} vertices are declared, and the limit is {limits.DECLARED_VERTICES:,}. Check the file."
        raise ctx.error(problem, line)
    if vertices * _LEAST_BYTES_A_VERTEX > ctx.job_ranks * os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"):
        problem = f"{vertices:,} vertices are declared, more than fit in memory. Check the file, or use more hosts."
        raise ctx.error(problem, line)


def declared_vertices(ctx: ReadContext, first: int, count: int) -> Iterator[Batch]:
    """Collective: the ids from `first` on, divided evenly among the ranks."""
    step = limits.BATCH_ROWS * ctx.comm.size
    for start in range(0, count, step):
        yield Batch(vertices=first + np.arange(start + ctx.comm.rank, min(start + step, count), ctx.comm.size))


def outside(cells: Cells, vertices: int) -> np.ndarray:
    return ~cells.is_integer | (cells.values < 1) | (cells.values > vertices)


def explain_outside(text: str, vertices: int) -> str:
    return f"{shown(text)} is not one of the declared vertices 1 to {vertices}"


def vertex_column(records: Records, column: int, vertices: int, faults: Faults) -> np.ndarray:
    cells = records.column(column)
    faults.add(cells.is_empty, lambda row: f"{shown(records.text(row))} is too short: an edge needs two vertices")
    faults.add(outside(cells, vertices), lambda row: explain_outside(cells.text(row), vertices))
    return cells.values


def check_neighbours(cells: Cells, owners: np.ndarray, records: Records, vertices: int, faults: Faults) -> None:
    """For lines that list many vertices: `owners` has the record of each cell."""
    wrong = outside(cells, vertices)
    faults.add(
        records.any_in(owners, wrong),
        lambda row: explain_outside(cells.text(int((wrong & (owners == row)).argmax())), vertices),
    )


def check_count(ctx: ReadContext, promised: int, found: int, noun: str, line: int = 0) -> None:
    """Collective. `found` counts the good lines of all ranks; a skipped line may or may not have been one."""
    if not found <= promised <= found + ctx.comm.sum(ctx.log.times(SKIPPED)):
        cure = "The file is cut off: fetch it again." if found < promised else "Correct the header."
        raise ctx.error(f"the header promises {counted(promised, noun)}, but the file has {found:,}. {cure}", line)


class BothEnds:
    """For formats that list an undirected edge at both of its ends: keeps one, and checks that the other is there."""

    def __init__(self, ctx: ReadContext) -> None:
        self._ctx = ctx
        self._entries = self._loops = 0
        self._balance = 0  # a hash of each edge is added at one end and taken away at the other

    def once(self, entries: Batch) -> Batch:
        sources, targets = entries.sources, entries.targets
        self._entries += len(sources)
        self._loops += int(np.count_nonzero(sources == targets))
        if self._ctx.spec.directed:
            return entries
        mixed = (np.minimum(sources, targets) << 32 | np.maximum(sources, targets)).view(np.uint64)
        for multiplier in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9):
            mixed *= np.uint64(multiplier)
            mixed ^= mixed >> np.uint64(29)
        self._balance = (self._balance + int((mixed.view(np.int64) * np.sign(targets - sources)).sum())) % 2**64
        return entries.selected(sources <= targets)

    def check(self, promised: int, line: int = 0) -> None:
        """Collective."""
        ctx = self._ctx
        mine = [self._entries, self._loops, self._balance, ctx.log.times(SKIPPED)]
        entries, loops, balance, skipped = map(sum, zip(*ctx.comm.allgather(mine), strict=True))
        if skipped or (ctx.spec.directed and entries == promised):
            return
        if 2 * promised not in (entries, entries + loops, entries - loops):  # writers differ on how a loop counts
            cure = "The file is cut off, or its header is wrong." if entries < 2 * promised else "Correct the header."
            cure += " If each edge is listed only at its source, set input.directed: true." * (entries == promised)
            raise ctx.error(
                f"the header promises {counted(promised, 'edge')}, each listed at both ends, but there are "
                f"{entries:,} entries, not {2 * promised:,}. {cure}",
                line,
            )
        if balance % 2**64:
            raise ctx.error("some edge is listed at only one of its ends. Mend the file, or set input.directed: true.")
