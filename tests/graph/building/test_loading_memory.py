"""A table over the range of ids is bounded by what reaches a rank, however large the whole graph is."""

import tracemalloc

import numpy as np
import pytest

from pregel.comm import simulate, single
from pregel.graph.building import routing
from pregel.graph.edge_list import EdgeBlock, EdgeList
from pregel.graph.ids.partitioners import Partitioner
from pregel.graph.partition import distribute


class FewOnRankOne(Partitioner):
    def __init__(self, every):
        self.every = every

    def owners(self, ids, ranks):
        return (ids % self.every == 0).astype(np.int32)


@pytest.mark.parametrize("lowest", [0, -(2**40)])
@pytest.mark.parametrize("every", [2, 8, 9, 1000])
def test_a_ranks_table_has_at_most_four_entries_for_each_of_its_edges(monkeypatch, lowest, every):
    """In a ring, rank 1 gets the two edges of each of its vertices. So it is at the bound with every eighth."""
    ring = lowest + np.arange(72_000)
    tables, renumber = {}, routing.renumber

    def measured(ends, table):
        tables.setdefault(id(table), [table, 0])[1] += len(ends) // 2
        renumber(ends, table)

    def load(comm):
        mine = slice(comm.rank, None, comm.size)
        edges = EdgeList([EdgeBlock(ring[mine], np.roll(ring, -1)[mine])], directed=True)
        blocks = distribute(comm, edges, FewOnRankOne(every)).edge_list().blocks
        return [edge for block in blocks for edge in zip(block.sources.tolist(), block.targets.tolist(), strict=True)]

    monkeypatch.setattr(routing, "renumber", measured)
    assert sorted(sum(simulate(2, load), [])) == list(zip(ring.tolist(), np.roll(ring, -1).tolist(), strict=True))
    assert len(tables) == 2 and all(len(table) <= 4 * edges for table, edges in tables.values())


@pytest.mark.parametrize("span", [40_000, 40_001, 10**7, 2**32 - 1])
def test_memory_does_not_grow_with_the_range_of_ids(span):
    def peak_bytes(highest):
        edges = EdgeList([EdgeBlock(np.zeros(10_000, np.uint32), np.full(10_000, highest, np.uint32))], directed=True)
        tracemalloc.start()
        try:
            distribute(single(), edges)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak_bytes(span - 1), peak_bytes(1)  # compiling takes memory too
    assert peak_bytes(span - 1) - peak_bytes(1) <= 10_000 * 4 * 5  # four entries an edge, of 1 + 4 bytes
