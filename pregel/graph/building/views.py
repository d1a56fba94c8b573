"""Building one view of a rank's raw edges."""

from dataclasses import replace
from functools import partial

import numpy as np

from pregel.comm import Communicator
from pregel.graph.building.bucket_sort import group_by_far_end
from pregel.graph.building.data_rows import DataRows, with_edge_numbers
from pregel.graph.building.memory import release_freed_memory
from pregel.graph.building.raw import SOURCE, TARGET, RawGraph
from pregel.graph.building.rows import (
    MergeCounts,
    merge_repeats,
    order_repeats,
    reciprocal_directions,
    sorted_rows,
    transposed,
)
from pregel.graph.building.slots import Slots, find_copies
from pregel.graph.local import INCOMING, OUTGOING, Adjacency, LocalGraph, View


def build_view(comm: Communicator, raw: RawGraph, view: View, consume: bool) -> tuple[LocalGraph, bool]:
    """Collective. Returns the graph, and whether any rank merged an edge into another.

    The view is taken at its word: only `undirected` makes it symmetric, and only `simple` merges repeats.
    With `consume`, the raw edges are freed as soon as they have been read. The steps are so ordered that no more
    than two copies of the edges exist at a time.
    """
    symmetric, owned = view.undirected, raw.owned
    data = DataRows(raw, view) if view.data else None
    weighted = bool(data) or (raw.weighted and view.weights is not None)
    in_weighted = weighted and (view.in_weights or view.in_data)
    edges = with_edge_numbers(raw) if data else raw
    by_target = group_by_far_end(edges, (SOURCE, TARGET) if symmetric else (SOURCE,), weighted)
    by_source = by_target if symmetric else group_by_far_end(edges, (TARGET,), in_weighted)
    del edges
    if consume:
        raw.chunks.clear()
        raw.data.clear()
        release_freed_memory(raw.input_edges)

    out = merge_repeats(by_target, owned, view, directions=view.directions and symmetric and raw.directed)
    in_view = view if view.in_weights else replace(view, weights=None)
    into = out if symmetric else merge_repeats(by_source, owned, in_view, directions=False)
    distinct_edges, merged = _add_up(comm, out, raw.directed, view.loops)
    if not weighted and not merged:  # every multiplicity is 1
        by_target.weights = by_source.weights = None

    fanout_sizes = np.diff(by_source.offsets).astype(np.uint32) if comm.size > 1 else np.empty(0, np.uint32)
    slots = Slots(comm, raw, out.degrees, is_source=fanout_sizes[owned:] > 0)
    release_freed_memory(raw.input_edges)
    outgoing, directions = sorted_rows(by_target, out.degrees, raw.id_order, slots.final)
    del by_target
    incoming = outgoing if symmetric else sorted_rows(by_source, into.degrees, raw.id_order, slots.final)[0]
    del by_source
    release_freed_memory(raw.input_edges)
    if data:
        data.fill(outgoing, directions)
        if in_weighted and not symmetric:
            data.fill(incoming, None)
        del data
    elif not view.simple:
        order_repeats(outgoing, directions)
        if not symmetric:
            order_repeats(incoming, None)
    if view.directions and directions is None:
        directions = _implied_directions(outgoing, incoming, len(raw.ids))

    home_slots = slots.home_slots()
    mirrors, copies, copy_ranks = find_copies(comm, home_slots, slots.source_starts)
    ids, owners, degrees = slots.arranged(raw.ids), slots.owners(), slots.degrees()
    by_id, source_starts = slots.by_id(), slots.source_starts
    if comm.size > 1:
        fanout_sizes = slots.arranged(fanout_sizes)
    del slots
    if consume:
        raw.forget_vertices()
    release_freed_memory(raw.input_edges)

    total_edges = distinct_edges if view.simple else raw.input_edges
    graph = LocalGraph(
        owned=owned,
        ids=ids,
        by_id=by_id,
        owners=owners,
        home_slots=home_slots,
        degrees=degrees,
        symmetric=symmetric,
        outgoing=outgoing,
        incoming=incoming,
        build_fanout=(lambda: outgoing) if comm.size == 1 else partial(transposed, incoming, fanout_sizes),
        directions=directions,
        source_starts=source_starts,
        mirrors=mirrors,
        copies=copies,
        copy_ranks=copy_ranks,
        total_vertices=raw.total_vertices,
        total_edges=total_edges,
        total_loops=raw.total_loops,
        total_repeats=raw.input_edges - total_edges,
    )
    return graph, merged


def _add_up(comm: Communicator, own: MergeCounts, directed: bool, with_loops: bool) -> tuple[int, bool]:
    """Collective: the number of distinct edges in the input, and whether any entries were merged."""
    counts = comm.allgather([own.forward, own.loops, own.merged, int(own.degrees.sum())], "counts of edges")
    forward, loops, merged, entries = map(sum, zip(*counts, strict=True))
    return forward if directed else (entries - loops * with_loops) // 2 + loops, merged > 0


def _implied_directions(outgoing: Adjacency, incoming: Adjacency, slot_count: int) -> np.ndarray:
    """The flags of a view that has its input's direction."""
    if incoming is outgoing:
        return np.full(len(outgoing.slots), OUTGOING | INCOMING, np.uint8)
    return reciprocal_directions(outgoing, incoming, slot_count)
