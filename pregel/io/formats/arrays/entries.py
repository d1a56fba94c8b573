"""From the entries of an adjacency matrix to edges. The entry in row i and column j is an edge from i to j."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from pregel.io.batch import Batch
from pregel.io.context import ReadContext
from pregel.io.formats import numbered
from pregel.io.log import ReadLog
from pregel.io.table.ids import SIDES

ReadEntries = Callable[[ReadContext], Iterator[Batch]]  # makes a pass over a matrix, and gives its values as weights


def are_edges(values: np.ndarray) -> np.ndarray:
    """In a dense matrix, a zero is no edge. Nor is a missing value, or the infinity of a table of distances."""
    return np.isfinite(values) & (values != 0)


def is_like_adjacency(cells: np.ndarray) -> bool:
    """Whether numbers with no labels are far more likely to be an adjacency matrix than a list of edges."""
    size = min(cells.shape)
    if size < 3:
        return False
    cells = np.where(are_edges(cells), cells, 0)
    corner = cells[:size, :size]
    if not corner.diagonal().any() or np.isin(cells, (0, 1)).all():
        return True
    return size > 3 and bool(np.allclose(corner, corner.T) or np.count_nonzero(cells[:, :2]) < len(cells))


def for_a_first_pass(ctx: ReadContext) -> ReadContext:
    """A context that counts neither bad lines nor progress, since the second pass will."""
    return replace(ctx, log=ReadLog(), advance=lambda fraction: None)


def as_edges(ctx: ReadContext, entries: ReadEntries) -> Iterator[Batch]:
    """Collective. A symmetric matrix lists each undirected edge twice, and it must not count twice."""
    keeps_one_triangle = False
    if ctx.spec.directed is False and not ctx.spec.bipartite:
        own = sum(map(_asymmetry, entries(for_a_first_pass(ctx)))) % 2**64
        keeps_one_triangle = sum(ctx.comm.allgather(own)) % 2**64 == 0
    if ctx.weighted:
        ctx.describe(weights="the values")
    for batch in entries(ctx):
        batch = batch.selected(batch.sources <= batch.targets) if keeps_one_triangle else batch
        yield batch if ctx.weighted else Batch(batch.sources, batch.targets)


def numbered_edges(ctx: ReadContext, shape: Sequence[int], entries: ReadEntries) -> Iterator[Batch]:
    """Collective: like `as_edges`, with a vertex for each row and each column, numbered from 0."""
    for key in ("source", "target", "weight", "missing"):
        if getattr(ctx.spec, key) is not None:
            raise ctx.error(f"it is a matrix, to which input.{key} does not apply. Leave it out.")
    if not ctx.spec.bipartite:
        yield from as_edges(ctx, entries)
        yield from numbered.declared_vertices(ctx, 0, shape[0])
        return
    from pregel.io.text.arrow_values import joined_ids

    ctx.describe(prefixes=list(SIDES))
    for batch in as_edges(ctx, entries):
        yield Batch(joined_ids([batch.sources], SIDES[0]), joined_ids([batch.targets], SIDES[1]), batch.weights)
    for side, size in zip(SIDES, shape, strict=True):
        for batch in numbered.declared_vertices(ctx, 0, size):
            yield Batch(vertices=joined_ids([batch.vertices], side))


def _asymmetry(batch: Batch) -> int:
    """A hash of each entry, added above the diagonal and taken away below it."""
    assert batch.weights is not None
    mixed = np.zeros(len(batch.sources), np.uint64)
    for column in (np.minimum(batch.sources, batch.targets), np.maximum(batch.sources, batch.targets), batch.weights):
        mixed ^= column.view(np.uint64)
        for multiplier in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9):
            mixed ^= mixed >> np.uint64(29)
            mixed *= np.uint64(multiplier)
    return int(((mixed ^ mixed >> np.uint64(32)).view(np.int64) * np.sign(batch.targets - batch.sources)).sum())
