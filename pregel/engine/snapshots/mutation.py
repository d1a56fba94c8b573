"""Applies a superstep's requests to add and remove vertices and edges, by building the graph anew."""

from collections.abc import Callable

import numpy as np

from pregel.comm.redistribute import ask, send_rows
from pregel.compile.types.buffers import contents
from pregel.engine.compute.rank_engine import RankEngine
from pregel.engine.compute.vertex import ADD_EDGE, ADD_VERTEX, EDIT_WORDS, REMOVE_EDGE, REMOVE_VERTEX
from pregel.engine.snapshots import snapshot
from pregel.engine.user_errors import marked
from pregel.errors import ProgramError
from pregel.graph.edge_list import EdgeBlock
from pregel.graph.partition import GraphPartition


def mutated(old: RankEngine, start_on: Callable[[GraphPartition], RankEngine]) -> RankEngine:
    """Collective: a machine on the changed graph, with the state and messages of all that was not removed."""
    edits = contents(old.frame.edits).reshape(-1, EDIT_WORDS)
    lost_edges, lost_vertices, new_vertices, new_edges = (
        edits[edits[:, 0] == kind] for kind in (REMOVE_EDGE, REMOVE_VERTEX, ADD_VERTEX, ADD_EDGE)
    )
    _refuse_nameless(old, np.concatenate([new_vertices[:, [1, 2]], new_edges[:, [1, 2]], new_edges[:, [1, 3]]]))
    sources, targets = lost_edges[:, 2].copy(), lost_edges[:, 3].copy()
    if old.edges and len(gone := old.edges.gone()):
        keys = snapshot.edge_keys(old)
        sources, targets = np.append(sources, keys["id"][gone]), np.append(targets, keys["target"][gone])
    removed = lost_vertices[:, 2].copy()
    tables = snapshot.capture(old, *_survivors(old, removed, sources, targets))
    weights = new_edges[:, 4].copy().view(np.float64) if old.stage.program.weighted else None
    added = EdgeBlock(new_edges[:, 2].copy(), new_edges[:, 3].copy(), weights)
    partition = old.partition.edited(
        EdgeBlock(sources, targets), removed, new_vertices[:, 2].copy(), added, old.graph.symmetric
    )
    new = start_on(partition)
    nowhere = snapshot.restore(new, tables)  # messages to vertices that have just been removed are dropped
    strays = contents(old.frame.strays).reshape(-1, 2 + old.frame.width)
    for id, sender in strays[np.isin(strays[:, 0], nowhere), :2][:1]:
        raise old.stray_error(id, sender)
    old.workers.close()
    return new


def _refuse_nameless(engine: RankEngine, askers_and_ids: np.ndarray) -> None:
    if engine.partition.names is not None:
        ids = askers_and_ids[:, 1]
        for asker, id in askers_and_ids[(ids < 0) | (ids >= engine.partition.names.count)][:1]:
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
    halves = np.ones(len(graph.outgoing.slots) + 1, bool)
    if engine.edge_state.fields or engine.edges:
        if graph.symmetric:
            sources, targets = np.append(sources, targets), np.append(targets, sources)
        sources, targets = send_rows(comm, owners(sources), sources, targets)
        halves[snapshot.halves_of(engine, {"id": sources, "target": targets})] = False
        halves[:-1] &= np.repeat(stays[:-1], graph.degrees[: graph.owned])
        halves[:-1] &= ask(comm, graph.owners, graph.home_slots, stays.take)[graph.outgoing.slots]
    return stays[:-1], halves[:-1]
