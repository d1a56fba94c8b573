"""Turning a rank's raw edges back into ids, less those that were removed."""

import numpy as np

from pregel.comm import Communicator
from pregel.comm.redistribute import send_rows
from pregel.graph.building.placement import Placement
from pregel.graph.building.raw import SOURCE, TARGET, Chunk, RawGraph, select
from pregel.graph.edge_data import REPEAT, with_defaults
from pregel.graph.edge_list import EdgeBlock


def as_block(raw: RawGraph, chunk: Chunk) -> EdgeBlock:
    return EdgeBlock(raw.ids[chunk.ends[:, SOURCE]], raw.ids[chunk.ends[:, TARGET]], chunk.weights, chunk.data)


def survivors(
    comm: Communicator, raw: RawGraph, placement: Placement, edges: EdgeBlock, vertices: np.ndarray, both_ways: bool
) -> tuple[list[EdgeBlock], np.ndarray]:
    """Collective: this rank's own edges and vertices without those that any rank names. Absent ones are ignored."""
    pairs = np.column_stack([edges.sources, edges.targets]).astype(np.int64)
    repeats = with_defaults(edges.data, [REPEAT], len(pairs))[REPEAT.key].values
    if both_ways:
        pairs, repeats = np.concatenate([pairs, pairs[:, ::-1]]), np.tile(repeats, 2)
    pairs, repeats = send_rows(comm, placement.owners(pairs[:, SOURCE]), pairs, repeats, label="edges to remove")
    [vertices] = send_rows(comm, placement.owners(vertices), vertices.astype(np.int64), label="vertices to remove")

    ascending = raw.ids[raw.id_order]
    known = _among(pairs, ascending).all(axis=1)
    keys, repeats = _keys(raw.id_order[np.searchsorted(ascending, pairs[known])]), repeats[known]
    removed_keys, thinned_keys = np.sort(keys[repeats < 0]), np.sort(keys[repeats >= 0])
    removed_repeats = np.sort(thinned_keys.searchsorted(keys[repeats >= 0]) << 32 | repeats[repeats >= 0])
    owned_ids = raw.ids[: raw.owned]
    alive = ~_among(owned_ids, np.sort(vertices))
    alive = np.concatenate([alive, raw.ask_owners(comm, alive, "removed ghosts")])

    blocks = []
    for chunk in map(raw.own_edges, raw.chunks):
        keep = alive[chunk.ends[:, SOURCE]] & alive[chunk.ends[:, TARGET]] & ~_among(_keys(chunk.ends), removed_keys)
        if len(removed_repeats):
            named = thinned_keys.searchsorted(_keys(chunk.ends)) << 32 | chunk.data[REPEAT.key].values
            keep &= ~(_among(_keys(chunk.ends), thinned_keys) & _among(named, removed_repeats))
        blocks.append(as_block(raw, select(chunk, keep)))
    return blocks, owned_ids[alive[: raw.owned]]


def _keys(ends: np.ndarray) -> np.ndarray:
    """One uint64 for each pair of uint32 slots."""
    return np.ascontiguousarray(ends).view(np.uint64).reshape(-1)


def _among(values: np.ndarray, ascending: np.ndarray) -> np.ndarray:
    """Like np.isin, which would sort both arrays on every call."""
    if len(ascending) == 0:
        return np.zeros(values.shape, np.bool_)
    return ascending.take(np.searchsorted(ascending, values), mode="clip") == values
