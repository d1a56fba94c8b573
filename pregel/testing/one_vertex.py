"""Runs `compute` on one hand-made vertex: the engine's own loop, interpreted, on a frame that is filled by hand."""

import copy
import dataclasses
import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from pregel.compile.lowlevel.conversions import fitter
from pregel.compile.types.buffers import Buffer, contents
from pregel.engine.compute.executors import InterpretedExecutor
from pregel.engine.compute.loops import visit_vertices
from pregel.engine.compute.vertex import ADD_EDGE, ADD_VERTEX, EDIT_WORDS, REMOVE_EDGE, REMOVE_VERTEX
from pregel.engine.edges.inbox import put_in_inboxes
from pregel.engine.frame.fields import AWAKE, RETIRED, RankFrame
from pregel.engine.messages.codec import Codec
from pregel.engine.run.tracing import listed, state_of
from pregel.engine.stages import Stage, plan_stages
from pregel.engine.state.aggregators import Aggregators
from pregel.engine.state.columns import Columns
from pregel.errors import InputError, suggestion
from pregel.program.parameters import parameters_of
from pregel.program.vertex_program import VertexProgram
from pregel.testing.neighborhood import Ends, checked_id, lay_out


@dataclass(frozen=True, kw_only=True)
class Effects:
    """What one call of `compute` did, as `compute_vertex` returns it. An edge is known by the id at its other end.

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
    edge_state: dict[int, SimpleNamespace]
    notified: dict[int, Any]  # each edge's messages, combined
    intersected: list[int]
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
    edge_state: Mapping[int, Mapping[str, Any] | SimpleNamespace] | None = None,
    edge_messages: Mapping[int, Any] | None = None,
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
        edges, in_edges: The integer ids at the other ends, or a dict from those to weights.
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
    bench = _Bench(_stage_of(program))
    f, id, whole = bench.frame, checked_id(id, "the id"), fitter(int, "superstep, num_vertices or seed")
    f.directed, f.superstep, f.seed = bool(directed), whole(superstep), whole(seed) % 2**63
    bench.place(id, edges, in_edges, degrees or {})
    f.num_vertices = len(f.ids) if num_vertices is None else whole(num_vertices)
    bench.set_aggregates(aggregates or {})
    _assign(f.state_at(f, 0), state or {})
    for end, fields in (edge_state or {}).items():
        _assign(f.edge_state_at(f, bench.half_to(end, "edge_state")), fields)
    bench.deliver(messages, edge_messages or {})
    bench.executor.visit(visit_vertices, f, 1)
    return bench.effects()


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


class _Bench:
    """What a Machine is to a rank, for one vertex and with nothing to compile."""

    def __init__(self, stage: Stage) -> None:
        self._stage = stage
        self._sums = Aggregators(stage.program, stage.declaration)
        self.frame = f = RankFrame(self._sums.words)
        f.ranks, f.status, f.queue, f.current = 1, np.zeros(1, np.uint8), np.zeros(1, np.uint32), np.zeros(1, np.int64)
        f.shouted = np.zeros(1, np.uint8)

    def place(self, id: int, edges: Ends, in_edges: Ends, degrees: Mapping[int, int]) -> None:
        f, declaration = self.frame, self._stage.declaration
        self._ends = lay_out(f, self._stage.view, id, edges, in_edges, degrees)
        self._state = Columns(declaration.state, "State", 1)
        self._edge_state = Columns(declaration.edge_state, "EdgeState", f.halves)
        codecs = {"edge_message": Codec(declaration.edge_message), "row": Codec(declaration.row)}
        codecs["message"] = Codec(dataclasses.replace(declaration.message, combiner=None))
        columns = {"state_at": self._state, "edge_state_at": self._edge_state}
        fold = declaration.message.combiner if declaration.sends_objects else None
        self.executor = InterpretedExecutor(self._stage, f, codecs, columns, self._sums, fold)

    def half_to(self, end: int, place: str) -> int:
        if end not in self._ends:
            raise InputError(f"{place} has the id {end!r}, but the vertex has no edge to it. Add it to edges.")
        return self._ends.index(end)

    def set_aggregates(self, values: Mapping[str, Any]) -> None:
        for name in values.keys() - self._sums.names:
            owner = self._stage.declaration.name
            raise InputError(f"{owner} has no aggregator '{name}'. {suggestion(name, self._sums.names)}")
        self._sums.restore({**self._sums.values(), **values})

    def deliver(self, messages: Iterable[Any], edge_messages: Mapping[int, Any]) -> None:
        f, declaration = self.frame, self._stage.declaration
        sealed = [f.message.seal(f, message) for message in messages]
        if sealed and declaration.message.combiner and not declaration.sends_objects:
            sealed = [functools.reduce(Codec(declaration.message).interpreted.combine, sealed)]
        f.inbox, f.inbox_payloads = np.empty(len(sealed) * f.message.width, np.int64), contents(f.payloads).copy()
        f.shouts = np.empty(f.message.width, np.int64)
        f.inbox_starts, f.inbox_counts = np.zeros(1, np.int64), np.array([len(sealed)], np.uint32)
        for index, message in enumerate(sealed):
            f.message.write(f.inbox, index * f.message.width, message)

        f.codec = codec = f.edge_message
        f.edge_inbox, f.edge_pending = (np.empty(f.halves * codec.width, np.int64) for _ in range(2))
        f.mailed_counts, f.mailed_halves = np.zeros(1, np.uint32), np.zeros(f.halves, np.uint32)
        f.edge_has_mail, f.edge_pending_flags = np.zeros((2, f.halves), np.uint8)
        for end, message in edge_messages.items():
            f.arrivals.append(self.half_to(end, "edge_messages"))
            at = f.arrivals.claim(codec.width)
            codec.write(f.arrivals.words, at, codec.seal(f, message))
        put_in_inboxes(f, f.arrivals.words, f.arrivals.length)

    def effects(self) -> Effects:
        f, ends = self.frame, self._ends
        edits = contents(f.edits).reshape(-1, EDIT_WORDS)
        requests = list(zip(*edits[:, [0, 2, 3]].T.tolist(), edits[:, 4].view(np.float64).tolist(), strict=True))
        removals = [(f.ids[0], ends[half]) for half in contents(f.removals)]
        halves = range(f.halves if self._edge_state.fields else 0)
        return Effects(
            state=SimpleNamespace(**state_of(self._state, 0)),
            sent=self._sent(),
            halted=f.vote != AWAKE,
            retired=f.vote == RETIRED,
            aggregated=self._aggregated(),
            rows=[f.row.read(f.rows.words, at) for at in _records(f.rows, f.row.width)],
            edge_state={ends[half]: SimpleNamespace(**state_of(self._edge_state, half)) for half in halves},
            notified={
                ends[half]: f.edge_message.read(f.edge_pending, half * f.edge_message.width)
                for half in sorted(contents(f.edge_posts).tolist())
            },
            intersected=[ends[half] for half in contents(f.offers)],
            removed_edges=removals + [(first, second) for kind, first, second, _ in requests if kind == REMOVE_EDGE],
            removed_vertices=[id for kind, id, *_ in requests if kind == REMOVE_VERTEX],
            added_vertices=[id for kind, id, *_ in requests if kind == ADD_VERTEX],
            added_edges=[(first, second, weight) for kind, first, second, weight in requests if kind == ADD_EDGE],
        )

    def _sent(self) -> dict[int, list[Any]]:
        f, codec = self.frame, self.frame.message
        f.inbox_payloads = contents(f.payloads).copy()
        near, far = f.posts.words, f.far_posts.words
        posts = [(id, codec.read(f.shouts, 0)) for id in self._ends if f.shouted[0]]
        posts += [(f.ids[near[at]], codec.read(near, at + 1)) for at in _records(f.posts, 1 + codec.width)]
        posts += [(far[at], codec.read(far, at + 2)) for at in _records(f.far_posts, 2 + codec.width)]
        sent: dict[int, list[Any]] = {}
        for id, message in sorted(posts, key=lambda post: post[0]):
            sent.setdefault(id, []).append(listed(codec.open(f, message)))
        return sent

    def _aggregated(self) -> dict[str, Any]:
        """Each tally is an "in use" word and then its value."""
        added, tail, at = {}, self.frame.tail, 0
        for name, traffic in self._stage.declaration.aggregators.items():
            codec = Codec(traffic).interpreted
            if tail[at]:
                added[name] = codec.read(tail, at + 1)
            at += 1 + codec.width
        return added
