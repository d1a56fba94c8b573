"""Applies a superstep's requests to add and remove vertices and edges, by building the graph anew."""

from collections.abc import Callable

import numpy as np

from pregel.comm.redistribute import ask, send_rows
from pregel.engine.compute.edits import ADD_EDGE, ADD_VERTEX, REMOVE_EDGE, REMOVE_VERTEX, edits_in
from pregel.engine.compute.rank_engine import RankEngine
from pregel.engine.snapshots import snapshot
from pregel.engine.user_errors import marked
from pregel.errors import ProgramError
from pregel.graph.edge_list import EdgeBlock
from pregel.graph.partition import GraphPartition


def mutated(old: RankEngine, start_on: Callable[[GraphPartition], RankEngine]) -> RankEngine:
    """Collective: an engine on the changed graph, with the state and messages of all that was not removed."""
    edits = edits_in(old.frame)
    lost_edges, lost_vertices, new_vertices, new_edges = (
        edits[edits["kind"] == kind] for kind in (REMOVE_EDGE, REMOVE_VERTEX, ADD_VERTEX, ADD_EDGE)
    )
    for added, end in ((new_vertices, "source"), (new_edges, "source"), (new_edges, "target")):
        _refuse_nameless(old, added["asker"], added[end])
    sources, targets, removed = lost_edges["source"].copy(), lost_edges["target"].copy(), lost_vertices["source"].copy()
    if old.edges and (gone := old.edges.is_gone()).any():
        keys = snapshot.edge_keys(old)
        sources, targets = np.append(sources, keys["id"][gone]), np.append(targets, keys["target"][gone])
    tables = snapshot.capture(old, *_survivors(old, removed, sources, targets))
    weights = new_edges["weight"].copy() if old.stage.program.weighted else None
    added_edges = EdgeBlock(new_edges["source"].copy(), new_edges["target"].copy(), weights)
    partition = old.partition.edited(
        EdgeBlock(sources, targets), removed, new_vertices["source"].copy(), added_edges, old.graph.symmetric
    )
    new = start_on(partition)
    nowhere = snapshot.restore(new, tables)  # messages to vertices that have just been removed are dropped
    undeliverable = old.messages.undeliverable_rows()
    for id, sender in undeliverable[np.isin(undeliverable[:, 0], nowhere), :2][:1]:
        raise old.undeliverable_error(id, sender)
    old.pool.close()
    return new


def _refuse_nameless(engine: RankEngine, askers: np.ndarray, ids: np.ndarray) -> None:
    if engine.partition.names is not None:
        for asker, id in np.column_stack([askers, ids])[(ids < 0) | (ids >= engine.partition.names.count)][:1]:
            raise ProgramError(
                f"{engine.stage.declaration.name} failed at vertex {marked(asker)} in superstep "
                f"{engine.frame.superstep}: it added the vertex {id}, but this graph's ids are text, and that one "
                "would have no name. Use a graph with integer ids."
            )


def _survivors(
    engine: RankEngine, removed: np.ndarray, sources: np.ndarray, targets: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Masks of the vertices and half-edges that stay. One that is removed and added again starts afresh."""
    comm, graph, owners = engine.comm, engine.graph, engine.partition.owners
    stays = np.ones(graph.owned + 1, bool)  # the last cell takes the -1 of what was not there
    stays[engine.slots_of(send_rows(comm, owners(removed), removed)[0])] = False
    half_edges = np.ones(len(graph.outgoing.slots) + 1, bool)
    if engine.edge_state.fields or engine.edges:
        if graph.symmetric:
            sources, targets = np.append(sources, targets), np.append(targets, sources)
        sources, targets = send_rows(comm, owners(sources), sources, targets)
        half_edges[snapshot.half_edges_of(engine, {"id": sources, "target": targets})] = False
        half_edges[:-1] &= np.repeat(stays[:-1], graph.degrees[: graph.owned])
        half_edges[:-1] &= ask(comm, graph.owners, graph.home_slots, stays.take)[graph.outgoing.slots]
    return stays[:-1], half_edges[:-1]
