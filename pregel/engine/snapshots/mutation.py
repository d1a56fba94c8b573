"""Applies a superstep's requests to add and remove vertices and edges, in the cheapest way that can do it.

A few requests are patched into the running engine (in_place.py). That needs a graph with room to spare, so the first
few move the run to a new engine on a copy of the graph. Otherwise the graph is built anew from its raw edges.
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from pregel.comm.redistribute import ask, send_rows
from pregel.engine.compute import edits as requested
from pregel.engine.compute.rank_engine import RankEngine
from pregel.engine.edges.patching import removed_half_edges
from pregel.engine.messages.wire import EDITS
from pregel.engine.snapshots import handoff, snapshot
from pregel.engine.snapshots.in_place import InPlaceChange
from pregel.engine.user_errors import marked
from pregel.errors import ProgramError
from pregel.graph.edge_data import REPEAT, DataColumn
from pregel.graph.edge_list import EdgeBlock
from pregel.graph.editing.edits import Edits, net_effect, with_reverses
from pregel.graph.editing.graph import EditableGraph
from pregel.graph.editing.patch import Patch
from pregel.graph.local import LocalGraph
from pregel.graph.partition import GraphPartition
from pregel.graph.repeats import all_repeats

# A request costs a patch some tens of times what an edge costs a rebuild. These decide how many requests are "few".
_EDGES_PER_REQUEST, _ALWAYS_FEW = 64, 256
_MOST_REQUESTS_SENT = 1 << 22  # by one rank, which sends its own to every rank
_FULL_PATCHES_LOGGED = 8
_MOST_EDGES = 2**28  # of a rank, so that its half-edges and their spare room stay below the limit of edge features

StartOn = Callable[[GraphPartition, LocalGraph | None], RankEngine]


class Change(Protocol):
    """It is begun before a superstep's messages are delivered, and finished afterwards."""

    is_in_place: bool

    def finish(self) -> RankEngine:
        """Collective: the engine on the changed graph, with the state and messages of all that was not removed."""


@dataclass
class Mutator:
    """Changes the graph of one stage. Its methods are collective."""

    start_on: StartOn
    wanted: set[str]  # the columns that later stages take
    handed_on: snapshot.Tables

    def begin(self, engine: RankEngine) -> Change:
        requests, count = self._take_requests(engine)
        graph, few = engine.graph, _most_requests(engine)
        is_too_large = engine.edges and graph.total_edges > _MOST_EDGES * engine.comm.size
        is_patchable, patch = count <= few and not is_too_large and not engine.stage.view.data, None
        if is_patchable and isinstance(graph, EditableGraph):
            if patch := _patch(engine, graph, requests, few):
                return InPlaceChange(engine, patch)
        # A new engine can lay out its arrays for each edge only over rows that have not moved yet.
        elif is_patchable and not (engine.edges or engine.edge_state.fields):
            patch = _patch(engine, _editable(engine, engine.partition, graph), requests, few)
        return _NewEngine(engine, _as_edits(engine, requests), self.start_on, patch, leaves_room=is_patchable)

    def compacted(self, engine: RankEngine) -> RankEngine:
        """An engine whose graph has no gaps and whose raw edges are up to date, as checkpoints and hooks need them."""
        return self.restarted(engine) if isinstance(engine.graph, EditableGraph) else engine

    def restarted(self, engine: RankEngine) -> RankEngine:
        """A new engine that goes on where this one is, on a graph without gaps."""
        tables = snapshot.capture(engine)
        new = self.start_on(_current_partition(engine), None)
        snapshot.restore(new, tables)
        engine.pool.close()
        return new

    def _take_requests(self, engine: RankEngine) -> tuple[np.ndarray, int]:
        """This rank's, and the number on all ranks. They include the edges that `edge.remove()` has only marked."""
        f, count = engine.frame, engine.totals[EDITS]
        requests = requested.edits_in(f).copy()
        f.edits.truncate(0)
        _refuse_nameless(engine, requests)
        _refuse_edges_without_data(engine, requests)
        if engine.edges:
            half_edges, ids = removed_half_edges(f), engine.graph.ids
            ends = np.column_stack([np.asarray(f.edge_sources)[half_edges], np.asarray(f.targets)[half_edges]])
            repeats = np.asarray(f.repeats)[half_edges] if f.has_repeats else 0
            requests = np.concatenate([requests, requested.edge_removals(ids[ends], repeats)])
            count += engine.comm.sum(len(half_edges))
        if handoff.hands_on_edges(engine, self.wanted):
            passes_on = (requests["kind"] == requested.REMOVE_EDGE) & (requests["weight"] != requested.ALL_REPEATS)
            keys = _removed_keys(engine, _as_edits(engine, requests[passes_on]))
            handoff.keep_removed_edges(engine, keys, self.wanted, self.handed_on)
        return requests, count


@dataclass
class _NewEngine:
    """A change that passes the state and the messages through a snapshot."""

    old: RankEngine
    edits: Edits  # this rank's
    start_on: StartOn
    patch: Patch | None  # of a copy of the graph. Without one, the graph is rebuilt
    leaves_room: bool  # for later patches, if it is rebuilt
    is_in_place = False

    def finish(self) -> RankEngine:
        old = self.old
        tables = snapshot.capture(old, _survivors(old, self.edits))
        if self.patch:
            self.patch.edit_vertices()
            self.patch.edit_edges()
            new = self.start_on(old.partition, self.patch.graph)
        else:
            partition = _edited(old, _current_partition(old), self.edits)
            graph = _editable(old, partition, partition.view(old.stage.view)) if self.leaves_room else None
            new = self.start_on(partition, graph)
        nowhere = snapshot.restore(new, tables)  # messages to vertices that have just been removed are dropped
        undeliverable = old.messages.undeliverable_rows()
        for id, sender in undeliverable[np.isin(undeliverable[:, 0], nowhere), :2][:1]:
            raise old.undeliverable_error(id, sender)
        old.pool.close()
        return new


def _most_requests(engine: RankEngine) -> int:
    """For a patch. It is the same on every rank."""
    size = (engine.graph.total_edges + engine.graph.total_vertices) // _EDGES_PER_REQUEST
    return max(_ALWAYS_FEW, min(size, _MOST_REQUESTS_SENT) // engine.comm.size)


def _editable(engine: RankEngine, partition: GraphPartition, graph: LocalGraph) -> EditableGraph:
    view = replace(engine.stage.view, simple=engine.stage.view.simple or not partition.keep_duplicates)
    return EditableGraph(engine.comm, graph, view, partition.directed)


def _patch(engine: RankEngine, graph: EditableGraph, requests: np.ndarray, few: int) -> Patch | None:
    """Collective. None unless it fits on every rank."""
    comm = engine.comm
    edits = _as_edits(engine, comm.exchange(np.tile(requests, comm.size), [len(requests)] * comm.size, "edits")[0])
    owners = engine.partition.owners(edits.added_ids)
    patch = Patch(graph, edits, owners)
    fits = graph.logged < _FULL_PATCHES_LOGGED * few and patch.fits(few)
    # If a user's partitioner gives the ranks different owners, the rebuild says so.
    verdicts = comm.allgather(zlib.crc32(owners.tobytes()) if fits else None, "room for edits")
    return patch if fits and len(set(verdicts)) == 1 else None


def _as_edits(engine: RankEngine, requests: np.ndarray) -> Edits:
    kinds = requested.REMOVE_EDGE, requested.REMOVE_VERTEX, requested.ADD_VERTEX, requested.ADD_EDGE
    cut, removed, added, edges = (requests[requests["kind"] == kind] for kind in kinds)
    repeats = None if engine.graph.outgoing.repeats is None else cut["weight"].astype(np.int64)
    vertices = removed["source"].copy(), added["source"].copy()
    return Edits(_ends(cut), *vertices, _ends(edges), edges["weight"].copy(), repeats)


def _ends(requests: np.ndarray) -> np.ndarray:
    return np.column_stack([requests["source"], requests["target"]])


def _current_partition(engine: RankEngine) -> GraphPartition:
    """Collective: with the edits that were only patched into the view."""
    graph = engine.graph
    if not isinstance(graph, EditableGraph) or not graph.log:
        return engine.partition
    edits = (
        net_effect(graph.log, graph.symmetric) if engine.comm.rank == 0 else _as_edits(engine, requested.NO_REQUESTS)
    )
    return _edited(engine, engine.partition, edits)


def _edited(engine: RankEngine, partition: GraphPartition, edits: Edits) -> GraphPartition:
    data = {} if edits.repeats is None else {REPEAT.key: DataColumn(edits.repeats)}
    removed = EdgeBlock(edits.removed_edges[:, 0], edits.removed_edges[:, 1], None, data)
    weights = edits.weights if engine.stage.program.weighted else None
    added = EdgeBlock(edits.added_edges[:, 0], edits.added_edges[:, 1], weights)
    return partition.edited(removed, edits.removed_vertices, edits.added_vertices, added, engine.graph.symmetric)


def _refuse_nameless(engine: RankEngine, requests: np.ndarray) -> None:
    if engine.partition.names is None:
        return
    for kind, end in ((requested.ADD_VERTEX, "source"), (requested.ADD_EDGE, "source"), (requested.ADD_EDGE, "target")):
        is_nameless = (requests[end] < 0) | (requests[end] >= engine.partition.names.count)
        for request in requests[is_nameless & (requests["kind"] == kind)][:1]:
            raise ProgramError(
                f"{engine.stage.declaration.name} failed at vertex {marked(request['asker'])} in superstep "
                f"{engine.frame.superstep}: it added the vertex {request[end]}, but this graph's ids are text, and "
                "that one would have no name. Use a graph with integer ids."
            )


def _refuse_edges_without_data(engine: RankEngine, requests: np.ndarray) -> None:
    for field in engine.stage.declaration.edge_data:
        if not (field.has_default or field.optional):
            for request in requests[requests["kind"] == requested.ADD_EDGE][:1]:
                raise ProgramError(
                    f"{engine.stage.declaration.name} failed at vertex {marked(request['asker'])} in superstep "
                    f"{engine.frame.superstep}: it added an edge, but EdgeData.{field.name} has no default for it. "
                    f"Give the field a default, or declare it `{field.kind.__name__} | None`."
                )


def _removed_keys(engine: RankEngine, edits: Edits) -> snapshot.Rows:
    """Collective: the half-edges here that any rank's edits remove by name, keyed as in a snapshot."""
    edges = with_reverses(edits.removed_edges) if engine.graph.symmetric else edits.removed_edges
    keys = {"id": edges[:, 0].copy(), "target": edges[:, 1].copy()}
    if edits.repeats is not None:
        keys["repeat"] = np.resize(edits.repeats, len(edges))
    return dict(zip(keys, send_rows(engine.comm, engine.partition.owners(keys["id"]), *keys.values()), strict=True))


def _survivors(engine: RankEngine, edits: Edits) -> tuple[np.ndarray, np.ndarray]:
    """Masks of the vertices and half-edges that stay. One that is removed and added again starts afresh."""
    comm, graph, owners, removed = engine.comm, engine.graph, engine.partition.owners, edits.removed_vertices
    stays = np.zeros(graph.owned_capacity + 1, bool)  # the last cell takes the -1 of what was not there
    stays[:-1][graph.live_vertices] = True
    stays[engine.slots_of(send_rows(comm, owners(removed), removed)[0])] = False
    half_edges = np.zeros(len(graph.outgoing.slots) + 1, bool)
    if engine.edge_state.fields or engine.edges:
        half_edges[:-1][graph.live_half_edges] = True
        cut = _removed_keys(engine, edits)
        half_edges[snapshot.half_edges_of(engine, cut)] = False
        if "repeat" in cut:
            pairs = {name: cut[name][cut["repeat"] < 0] for name in ("id", "target")}
            half_edges[all_repeats(graph.outgoing, snapshot.half_edges_of(engine, pairs))[0]] = False
        half_edges[:-1] &= graph.at_sources(stays)
        half_edges[:-1] &= ask(comm, graph.owners, graph.home_slots, stays.take)[graph.outgoing.slots]
    return stays[:-1], half_edges[:-1]
