"""Patches a few changes to the graph into a running engine, with no snapshot.

The vertices change before the superstep's messages are delivered, so that these reach and wake the right ones. The
edges change afterwards, because a broadcast crosses the edges that it was sent along.
"""

import numpy as np

from pregel.compile.types.buffers import extend
from pregel.engine.compute.rank_engine import RankEngine
from pregel.engine.edges import patching
from pregel.engine.frame.active import AWAKE, RETIRED
from pregel.graph.editing.patch import Patch


class InPlaceChange:
    """Making one is collective, and changes the vertices."""

    is_in_place = True

    def __init__(self, engine: RankEngine, patch: Patch) -> None:
        self._engine, self._patch, f = engine, patch, engine.frame
        removed, fresh = patch.edit_vertices()
        if len(removed) or len(fresh):
            status = np.asarray(f.status)
            status[removed], status[fresh] = RETIRED, AWAKE
            engine.state.reset(removed)
            f.owned, f.queued = patch.graph.owned, 0
            engine.requeue()
        if engine.edges:
            patching.refuse_messages(f, patch.leaving[1])
        if f.undeliverable.length:
            self._address_new_vertices()

    def _address_new_vertices(self) -> None:
        engine = self._engine
        rows = engine.messages.undeliverable_rows()
        slots = engine.slots_of(rows[:, 0])
        for id, sender in rows[slots < 0, :2][:1]:
            raise engine.undeliverable_error(id, sender)
        extend(engine.frame.arrivals, np.column_stack([slots, rows[:, 2:]]))
        engine.frame.undeliverable.truncate(0)

    def finish(self) -> RankEngine:
        engine = self._engine
        engine.messages.fill_inboxes()
        if engine.edges or engine.edge_state.fields:
            self._edit_edges_and_their_columns()
        else:
            self._patch.edit_edges()
        engine.follow_graph()
        return engine

    def _edit_edges_and_their_columns(self) -> None:
        """The half-edges that stay keep their order, which says where each has gone."""
        engine, patch, outgoing = self._engine, self._patch, self._patch.graph.outgoing
        rows = patch.changing_rows
        before = outgoing.positions(rows)
        old = np.delete(before, outgoing.indices_among(rows, *patch.leaving))
        added = patch.edit_edges()
        after = outgoing.positions(rows)
        new = np.delete(after, outgoing.indices_among(rows, *added))
        moves = patching.Moves(rows, before, after, old[old != new], new[old != new], added[1])
        engine.edge_state.move(moves.old, moves.new)
        engine.edge_state.reset(moves.added)
        if engine.edges:
            patching.follow_moves(engine.frame, patch.graph, moves)
        if engine.stage.declaration.intersects:  # a mark is trusted if it lies in the responder's row
            for frame in engine.pool.frames:
                np.asarray(frame.marks).fill(0)
