"""Everything that a run's vertices saw and did, kept only to explain a disagreement."""

import copy
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pregel.engine.compute.edits import edits_in
from pregel.engine.compute.rank_engine import RankEngine
from pregel.engine.edges.fields import PRESENT
from pregel.engine.frame.active import AWAKE
from pregel.engine.run.tracing import EdgeKey, edge_messages_for, edges_by_key, messages_for, state_of
from pregel.engine.state.columns import Columns
from pregel.engine.state.rows import rows_in
from pregel.program.declaration import Declaration
from pregel.testing.runs import Answer, LastEngine


@dataclass
class Visit:
    """One vertex in one superstep."""

    before: dict[str, Any]
    messages: list[Any]
    edge_messages: dict[EdgeKey, Any]
    after: dict[str, Any] = field(default_factory=dict)
    status: int | None = None  # None where the superstep failed
    edges: dict[EdgeKey, dict[str, Any]] = field(default_factory=dict)  # with their state; not the removed
    requests: list[tuple[Any, ...]] = field(default_factory=list)  # kind, two ids and a weight


@dataclass
class Step:
    declaration: Declaration
    superstep: int
    visits: dict[int, Visit] = field(default_factory=dict)  # by id
    rows: list[Any] = field(default_factory=list)
    is_finished: bool = False
    aggregates: dict[str, Any] | None = None  # None where the run failed before it had combined them


class Recorder(LastEngine):
    def __init__(self) -> None:
        super().__init__()
        self.steps: list[Step] = []

    def before(self, engine: RankEngine) -> None:
        super().before(engine)
        f, slots = engine.frame, np.flatnonzero(np.asarray(engine.frame.status) == AWAKE).tolist()
        if engine.stage.declaration.intersects:  # it runs on sleeping vertices too
            slots = np.arange(len(f.status))[engine.graph.live_vertices].tolist()
        self._first_row = f.rows.length
        self._visits = {
            slot: Visit(_state(engine.state, slot), messages_for(engine, slot), edge_messages_for(engine, slot))
            for slot in slots
        }
        by_id = {f.ids[slot]: visit for slot, visit in self._visits.items()}
        self.steps.append(Step(engine.stage.declaration, f.superstep, by_id))

    def after(self, engine: RankEngine) -> None:
        super().after(engine)
        f, step = engine.frame, self.steps[-1]
        for slot, visit in self._visits.items():
            visit.after, visit.status, visit.edges = _state(engine.state, slot), f.status[slot], _edges(engine, slot)
        for kind, asker, *details in edits_in(f).tolist():
            step.visits[asker].requests.append((kind, *details))
        step.rows = copy.deepcopy(rows_in(f.rows, engine.codecs.row, self._first_row))
        step.is_finished = True


def history_of(answer: Answer) -> list[Step]:
    """Of a run that Recorders watched. If it failed, its last superstep may be unfinished."""
    history = []
    for parts in zip(*(recorder.steps for recorder in answer.watchers), strict=False):
        visits = {id: visit for part in parts for id, visit in part.visits.items()}
        rows = [row for part in parts for row in part.rows]
        is_finished = all(part.is_finished for part in parts)
        history.append(Step(parts[0].declaration, parts[0].superstep, visits, rows, is_finished))
    for step, (_, _, aggregates) in zip(history, answer.watchers[0].aggregates if answer.outcome else [], strict=False):
        step.aggregates = aggregates
    return history


def _state(columns: Columns, index: int) -> dict[str, Any]:
    state = state_of(columns, index)
    for name, value in state.items():
        try:
            state[name] = copy.deepcopy(value)
        except TypeError:  # a generator, say
            state[name] = type(value).__name__
    return state


def _edges(engine: RankEngine, slot: int) -> dict[EdgeKey, dict[str, Any]]:
    f = engine.frame
    half_edges = edges_by_key(f, slot) if engine.edge_state.fields or engine.edges else {}
    present = {key: at for key, at in half_edges.items() if not engine.edges or f.edge_status[at] == PRESENT}
    return {key: _state(engine.edge_state, half_edge) for key, half_edge in present.items()}
