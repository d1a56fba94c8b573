"""Runs `compute` on one hand-made vertex: the engine's own loop, interpreted, on a frame that is filled by hand."""

import copy
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from pregel.compile.lowlevel.conversions import fitter
from pregel.compile.types.buffers import Buffer, contents, new_buffer
from pregel.engine.compute.edits import ADD_EDGE, ADD_VERTEX, REMOVE_EDGE, REMOVE_VERTEX, edits_in
from pregel.engine.compute.executors import InterpretedExecutor
from pregel.engine.compute.fields import RankFrame
from pregel.engine.compute.loops import visit_queue
from pregel.engine.edges.inbox import put_in_inboxes
from pregel.engine.frame.active import AWAKE, RETIRED
from pregel.engine.messages.codec import codecs_of
from pregel.engine.run.tracing import EdgeKey, detached, edges_by_key, state_of
from pregel.engine.stages import Stage, plan_stages
from pregel.engine.state.aggregators import Aggregators
from pregel.engine.state.columns import Columns
from pregel.engine.state.rows import rows_in
from pregel.errors import InputError, suggestion
from pregel.program.parameters import parameters_of
from pregel.program.vertex_program import VertexProgram
from pregel.testing.neighborhood import Ends, checked_id, lay_out


@dataclass(frozen=True, kw_only=True)
class Effects:
    """What one call of `compute` did, as `compute_vertex` returns it. An edge is known by the id at its other end.

    With EdgeData, the second and later edges to one id are known as `(id, 1)`, `(id, 2)` and so on.

    Attributes:
        state, edge_state: The vertex's new state, and each edge's, with an attribute for each field.
        sent, notified: The list of messages to each receiver, and the combined message to each edge.
        halted, retired: Whether it voted to halt, and whether for good.
        aggregated, rows, intersected: What it added to each aggregator, what it emitted, and the edges it intersected.
        added_vertices, removed_vertices, added_edges, removed_edges: The changes to the graph that it asked for.

    >>> from pregel.algorithms.bfs import Bfs
    >>> from pregel.testing import compute_vertex
    >>> effects = compute_vertex(Bfs(source=1), 1, edges=[6, 7])
    >>> effects.sent, effects.retired
    ({6: [True], 7: [True]}, True)
    """

    state: SimpleNamespace
    sent: dict[int, list[Any]]  # by receiver, not combined
    halted: bool  # true if it retired, too
    retired: bool
    aggregated: dict[str, Any]  # for each aggregator that it added to, the combination of what it added
    rows: list[Any]
    edge_state: dict[EdgeKey, SimpleNamespace]
    notified: dict[EdgeKey, Any]  # each edge's messages, combined
    intersected: list[EdgeKey]
    removed_edges: list[tuple[int, int]]
    removed_vertices: list[int]
    added_vertices: list[int]
    added_edges: list[tuple[int, int, float]]


def compute_vertex(
    program: VertexProgram | type[VertexProgram],
    id: int = 0,
    *,
    state: Mapping[str, Any] | SimpleNamespace | None = None,
    edges: Ends = (),
    in_edges: Ends = (),
    messages: Iterable[Any] = (),
    superstep: int = 0,
    num_vertices: int | None = None,
    aggregates: Mapping[str, Any] | None = None,
    edge_state: Mapping[Any, Mapping[str, Any] | SimpleNamespace] | None = None,
    edge_messages: Mapping[Any, Any] | None = None,
    degrees: Mapping[int, int] | None = None,
    directed: bool = True,
    seed: int = 0,
) -> Effects:
    """Call a program's `compute` once, interpreted, and return its `Effects`. Its exceptions come through unchanged.

    No other hook is called, so set on the instance whatever `master` would have. See docs/testing.md.

    Args:
        program: An instance of a `VertexProgram`, or its class.
        id, superstep, num_vertices, directed: What `v` shows. `num_vertices` defaults to it and its neighbours.
        state, aggregates: Dicts from a name to the value of that State field or aggregator.
        edges, in_edges: The integer ids at the other ends, or a dict from those to weights. For EdgeData, give
            pairs of an id and a dict of fields, such as `(6, {"time": 3})`.
        messages: The incoming messages. They are combined first if the program has a combiner.
        edge_state, edge_messages, degrees: Dicts from a neighbour's id to the edge's fields or message, or its degree.
        seed: The job's seed, for `v.random()`.

    Raises:
        InputError: The program has no `compute` of its own, or an argument names an unknown edge or aggregator.

    >>> from pregel.algorithms.bfs import Bfs
    >>> from pregel.testing import compute_vertex
    >>> compute_vertex(Bfs(source=1), 5, messages=[True], superstep=2).state.depth
    2
    """
    engine = _OneVertexEngine(_stage_of(program))
    f, id, whole = engine.frame, checked_id(id, "the id"), fitter(int, "superstep, num_vertices or seed")
    f.directed, f.superstep, f.seed = bool(directed), whole(superstep), whole(seed) % 2**63
    engine.set_vertex(id, edges, in_edges, degrees or {})
    f.num_vertices = len(f.ids) if num_vertices is None else whole(num_vertices)
    engine.set_aggregates(aggregates or {})
    _assign(f.state_at(f, 0), state or {})
    for end, fields in (edge_state or {}).items():
        _assign(f.edge_state_at(f, engine.half_edge_to(end, "edge_state")), fields)
    engine.deliver(messages, edge_messages or {})
    engine.executor.visit(visit_queue, 1)
    return engine.effects()


def _stage_of(given: Any) -> Stage:
    is_class = isinstance(given, type) and issubclass(given, VertexProgram)
    program = given() if is_class else copy.copy(given)
    stages = plan_stages([program], "python")
    stage = next((stage for stage in stages if stage.program is program), None)
    if stage is None or "compute" not in stage.declaration.hooks:
        others = [stage.declaration.name for stage in stages if "compute" in stage.declaration.hooks]
        cure = f"Pass a program that it runs: {', '.join(others)}." if others else "Test it with check_program."
        raise InputError(f"{type(program).__name__} has no compute method of its own to call. {cure}")
    for name, parameter in parameters_of(type(program)).items():
        if parameter.holds_ids and (ids := getattr(program, name, None)) is not None:
            for id in ids if isinstance(ids, list | tuple) else [ids]:
                checked_id(id, f"the parameter '{name}'")
    return stage


def _assign(row: Any, fields: Mapping[str, Any] | SimpleNamespace) -> None:
    for name, value in (fields if isinstance(fields, Mapping) else vars(fields)).items():
        setattr(row, name, copy.deepcopy(value))


def _records(buffer: Buffer, width: int) -> range:
    return range(0, buffer.length, width)


class _OneVertexEngine:
    """What a RankEngine is to a rank, for one vertex and with nothing to compile."""

    def __init__(self, stage: Stage) -> None:
        self._stage = stage
        self._aggregators = Aggregators(stage.program, stage.declaration)
        self.frame = f = RankFrame(self._aggregators.words)
        f.ranks, f.queue, f.current_slot = 1, np.zeros(1, np.uint32), np.zeros(1, np.int64)
        f.status, f.has_broadcast = np.zeros((2, 1), np.uint8)

    def set_vertex(self, id: int, edges: Ends, in_edges: Ends, degrees: Mapping[int, int]) -> None:
        f, declaration = self.frame, self._stage.declaration
        data = lay_out(f, self._stage.view, id, edges, in_edges, degrees)
        self._ends, self._edge_keys = [f.ids[slot] for slot in f.targets], list(edges_by_key(f, 0))
        self._state = Columns(declaration.state, "State", 1)
        self._edge_state = Columns(declaration.edge_state, "EdgeState", f.half_edge_count)
        codecs = codecs_of(declaration, is_interpreted=True, late=True)
        f.allocate_edges(codecs.edge_message.width)
        columns = self._state, self._edge_state, data
        self.executor = InterpretedExecutor(self._stage, f, codecs, *columns, self._aggregators)

    def half_edge_to(self, end: EdgeKey, label: str) -> int:
        if end not in self._edge_keys:
            raise InputError(f"{label} has the id {end!r}, but the vertex has no edge to it. Add it to edges.")
        return self._edge_keys.index(end)

    def set_aggregates(self, values: Mapping[str, Any]) -> None:
        for name in values.keys() - self._aggregators.names:
            owner = self._stage.declaration.name
            raise InputError(f"{owner} has no aggregator '{name}'. {suggestion(name, self._aggregators.names)}")
        self._aggregators.restore({**self._aggregators.values(), **values})

    def deliver(self, messages: Iterable[Any], edge_messages: Mapping[int, Any]) -> None:
        f = self.frame
        encoded = [f.codec.encode(f, message) for message in messages]
        f.inbox, f.inbox_payloads = np.empty(len(encoded) * f.codec.width, np.int64), contents(f.payloads).copy()
        f.broadcasts = np.empty(f.codec.width, np.int64)
        f.inbox_starts, f.inbox_counts = np.zeros(1, np.int64), np.array([len(encoded)], np.uint32)
        for index, message in enumerate(encoded):
            f.codec.write(f.inbox, index * f.codec.width, message)

        codec, records = f.edge_codec, new_buffer()
        f.edge_outbox_cells = np.empty(f.half_edge_count * codec.width, np.int64)
        f.edge_outbox_flags = np.zeros(f.half_edge_count, np.uint8)
        for end, message in edge_messages.items():
            records.append(self.half_edge_to(end, "edge_messages"))
            at = records.claim(codec.width)
            codec.write(records.words, at, codec.encode(f, message))
        put_in_inboxes(f, records.words, records.length)

    def effects(self) -> Effects:
        f, ends = self.frame, self._edge_keys
        requests = edits_in(f)[["kind", "source", "target", "weight"]].tolist()
        removals = [(f.ids[0], self._ends[half_edge]) for half_edge in contents(f.removals)]
        half_edges = range(f.half_edge_count if self._edge_state.fields else 0)
        return Effects(
            state=SimpleNamespace(**state_of(self._state, 0)),
            sent=self._sent(),
            halted=f.vote != AWAKE,
            retired=f.vote == RETIRED,
            aggregated=self._aggregators.added_to(f),
            rows=rows_in(f.rows, self.executor.codecs.row),
            edge_state={
                ends[half_edge]: SimpleNamespace(**state_of(self._edge_state, half_edge)) for half_edge in half_edges
            },
            notified={
                ends[half_edge]: f.edge_codec.read(f.edge_outbox_cells, half_edge * f.edge_codec.width)
                for half_edge in sorted(contents(f.edge_outbox).tolist())
            },
            intersected=[ends[half_edge] for half_edge in contents(f.requests)],
            removed_edges=removals + [(first, second) for kind, first, second, _ in requests if kind == REMOVE_EDGE],
            removed_vertices=[id for kind, id, *_ in requests if kind == REMOVE_VERTEX],
            added_vertices=[id for kind, id, *_ in requests if kind == ADD_VERTEX],
            added_edges=[(first, second, weight) for kind, first, second, weight in requests if kind == ADD_EDGE],
        )

    def _sent(self) -> dict[int, list[Any]]:
        f, codec, field = self.frame, self.frame.codec, self.executor.codecs.message.shape.whole
        f.inbox_payloads = contents(f.payloads).copy()
        direct, by_id = f.outbox.words, f.by_id_outbox.words
        pairs = [(id, codec.read(f.broadcasts, 0)) for id in self._ends if f.has_broadcast[0]]
        pairs += [(f.ids[direct[at]], codec.read(direct, at + 1)) for at in _records(f.outbox, 1 + codec.width)]
        pairs += [(by_id[at], codec.read(by_id, at + 2)) for at in _records(f.by_id_outbox, 2 + codec.width)]
        sent: dict[int, list[Any]] = {}
        for id, message in sorted(pairs, key=lambda pair: pair[0]):
            sent.setdefault(id, []).append(detached(field, codec.decode(f, message)))
        return sent
