"""The objects that `compute` is given, for both modes. Their contracts are in pregel.program.vertex."""

from typing import Any

from pregel.compile.frames import Ints
from pregel.compile.frontend.choosing import choose, compiled_choice, position_of
from pregel.compile.lowlevel.conversions import fitter
from pregel.compile.lowlevel.native import inlinable
from pregel.compile.types.handles import Items, compiled_by, handle
from pregel.engine.compute.edits import ADD_EDGE, ADD_VERTEX, ALL_REPEATS, REMOVE_EDGE, REMOVE_VERTEX, record_edit
from pregel.engine.compute.fields import RankFrame
from pregel.engine.edges.fields import LEAVING, PRESENT
from pregel.engine.edges.live import compact_row
from pregel.engine.frame.active import HALTED, RETIRED
from pregel.engine.frame.words import first_of, second_of
from pregel.engine.messages.outbox import broadcast, combine_into, send_direct, send_to_id
from pregel.graph.ids.lookup import search_row
from pregel.graph.local import INCOMING, OUTGOING

_as_id, _as_weight = fitter(int, "a vertex id"), fitter(float, "a weight")
_LOW_63 = 2**63 - 1


@handle("a vertex")
class Vertex:
    _f: RankFrame
    _slot: int

    def __repr__(self) -> str:
        return f"Vertex({self.id}, {self.state})"

    @property
    def id(self) -> int:
        return self._f.ids[self._slot]

    @property
    def state(self) -> Any:
        return self._f.state_at(self._f, self._slot)

    @property
    def superstep(self) -> int:
        return self._f.superstep

    @property
    def num_vertices(self) -> int:
        return self._f.num_vertices

    @property
    def directed(self) -> bool:
        return self._f.directed != 0

    @property
    def out_degree(self) -> int:
        return self._f.live_degrees[self._slot] if self._f.removes_edges else self._f.degrees[self._slot]

    @property
    def edges(self) -> "Edges":
        if self._f.removes_edges:
            compact_row(self._f, self._slot)
        return Edges(self._f, self._slot, self._f.offsets[self._slot], self.out_degree)

    @property
    def neighbors(self) -> "Neighbors":
        return Neighbors(self.edges)

    @property
    def in_degree(self) -> int:
        f = self._f
        return self.out_degree if f.symmetric else f.in_ends[self._slot] - f.in_offsets[self._slot]

    @property
    def in_edges(self) -> "InEdges":
        if self._f.removes_edges:
            compact_row(self._f, self._slot)
        return InEdges(self._f, self._f.in_offsets[self._slot], self.in_degree)

    @property
    def edge_messages(self) -> "EdgeMessages":
        _only_in_compute(self._f)
        return EdgeMessages(self._f, self._slot)

    def send(self, id: int, message: Any) -> None:
        send_to_id(self._f, self._slot, _as_id(id), self._f.codec.encode(self._f, message))

    def send_to_neighbors(self, message: Any) -> None:
        f, degree = self._f, self.out_degree
        encoded = f.codec.encode(f, message)
        # A broadcast goes along every edge that the vertex began with.
        can_broadcast = not f.in_intersection and (not f.removes_edges or degree == f.degrees[self._slot])
        if degree > 0 and not (can_broadcast and broadcast(f, self._slot, degree, encoded)):
            for edge in self.edges:
                send_direct(f, f.targets[edge._half_edge], encoded)

    def send_to_in_neighbors(self, message: Any) -> None:
        f = self._f
        if f.symmetric:
            self.send_to_neighbors(message)
        else:
            encoded = f.codec.encode(f, message)
            for half_edge in range(f.in_offsets[self._slot], f.in_ends[self._slot]):
                send_direct(f, f.in_sources[half_edge], encoded)

    def vote_to_halt(self) -> None:
        _only_in_compute(self._f)
        self._f.vote = RETIRED if self._f.vote == RETIRED else HALTED

    def retire(self) -> None:
        _only_in_compute(self._f)
        self._f.vote = RETIRED

    def random(self) -> float:
        f = self._f
        _only_in_compute(f)
        f.random_draws += 1
        stream = _mix(_mix(_mix(f.seed) ^ self.id) ^ (2 * f.superstep + (self.id < 0)))
        return (_mix(stream + f.random_draws * 0x1E3779B97F4A7C15) >> 10) * 2.0**-53

    @compiled_by(compiled_choice)
    def choice(self, items: Any, weights: Any = None) -> Any:
        return choose(self, items, weights)

    def _draw_position(self, items: Any, weights: Any) -> int:
        return position_of(self.random(), items, weights)

    def emit(self, row: Any) -> None:
        self._f.row_codec.append(self._f.rows, row)

    def add_vertex(self, id: int) -> None:
        record_edit(self._f, ADD_VERTEX, self._slot, _as_id(id), 0, 0.0)

    def remove_vertex(self, id: int) -> None:
        record_edit(self._f, REMOVE_VERTEX, self._slot, _as_id(id), 0, 0.0)

    def add_edge(self, source: int, target: int, weight: float = 1.0) -> None:
        record_edit(self._f, ADD_EDGE, self._slot, _as_id(source), _as_id(target), _as_weight(weight))

    def remove_edge(self, source: int, target: int) -> None:
        record_edit(self._f, REMOVE_EDGE, self._slot, _as_id(source), _as_id(target), ALL_REPEATS)


@handle("an edge")
class Edge:
    _f: RankFrame
    _slot: int
    _half_edge: int

    def __repr__(self) -> str:
        return f"Edge({self._f.ids[self._slot]} -> {self.target}, weight={self.weight})"

    @property
    def target(self) -> int:
        return _id_at(self._f, self._f.targets, self._half_edge)

    @property
    def weight(self) -> float:
        return self._f.weights[self._half_edge] if self._f.has_weights else 1.0

    @property
    def state(self) -> Any:
        return self._f.edge_state_at(self._f, self._half_edge)

    @property
    def data(self) -> Any:
        return self._f.edge_data_at(self._f, self._half_edge)

    @property
    def outgoing(self) -> bool:
        _require(self._f.has_directions)
        return self._f.directions[self._half_edge] & OUTGOING != 0

    @property
    def incoming(self) -> bool:
        _require(self._f.has_directions)
        return self._f.directions[self._half_edge] & INCOMING != 0

    @property
    def ascends(self) -> bool:
        f, far = self._f, self._f.targets[self._half_edge]
        ours, theirs = f.degrees[self._slot], f.degrees[far]
        return ours < theirs or (ours == theirs and f.ids[self._slot] <= f.ids[far])

    @property
    def removed(self) -> bool:
        return self._f.removes_edges and self._f.edge_status[self._half_edge] != PRESENT

    def send(self, message: Any) -> None:
        send_direct(self._f, self._f.targets[self._half_edge], self._f.codec.encode(self._f, message))

    def notify(self, message: Any) -> None:
        _notify(self._f, self._half_edge, message)

    def remove(self) -> None:
        f = self._f
        _only_in_compute(f)
        if not f.removes_edges:
            repeat = f.repeats[self._half_edge] if f.has_repeats else 0
            record_edit(f, REMOVE_EDGE, self._slot, f.ids[self._slot], self.target, float(repeat))
        elif f.edge_status[self._half_edge] == PRESENT:
            f.edge_status[self._half_edge] = LEAVING
            f.removals.append(self._half_edge)
            f.edge_traffic += 1

    def intersect(self) -> None:
        f = self._f
        _only_in_compute(f)
        if not f.intersects:
            raise TypeError("edge.intersect() needs a method `def on_intersection(self, v, edge, shared)`")
        compact_row(f, self._slot)
        f.requests.append(self._half_edge)


@handle("the other end's edge")
class FarEdge:
    _f: RankFrame
    _half_edge: int

    @property
    def removed(self) -> bool:
        return self._f.edge_status[self._half_edge] != PRESENT

    def notify(self, message: Any) -> None:
        _notify(self._f, self._half_edge, message)


@handle("an in-edge")
class InEdge:
    _f: RankFrame
    _half_edge: int

    @property
    def source(self) -> int:
        return _id_at(self._f, self._f.in_sources, self._half_edge)

    @property
    def weight(self) -> float:
        if not self._f.has_weights:
            return 1.0
        _require(self._f.has_in_weights)
        return self._f.in_weights[self._half_edge]

    @property
    def data(self) -> Any:
        _require(not self._f.lacks_in_data)
        return self._f.in_edge_data_at(self._f, self._half_edge)

    def send(self, message: Any) -> None:
        send_direct(self._f, self._f.in_sources[self._half_edge], self._f.codec.encode(self._f, message))


@handle("v.edges")
class Edges(Items):
    _f: RankFrame
    _slot: int
    _start: int
    _length: int

    def _at(self, index: int) -> Edge:
        at = self._start + index
        return Edge(self._f, self._slot, self._f.live_edges[at] if self._f.removes_edges else at)


@handle("v.neighbors")
class Neighbors(Items):
    _edges: Edges

    def _count(self) -> int:
        return self._edges._length

    def _at(self, index: int) -> int:
        return self._edges._at(index).target

    def _has(self, id: int) -> bool:
        f, start = self._edges._f, self._edges._start
        targets, end = f.live_targets if f.removes_edges else f.targets, start + self._edges._length
        at = search_row(f.ids, targets, start, end, id)
        return at < end and f.ids[targets[at]] == id


@handle("v.in_edges")
class InEdges(Items):
    _f: RankFrame
    _start: int
    _length: int

    def _at(self, index: int) -> InEdge:
        f, at = self._f, self._start + index
        return InEdge(f, f.live_edges[at] if f.removes_edges and f.symmetric else at)


@handle("messages")
class Messages(Items):
    _f: RankFrame
    _cells: Ints
    _start: int
    _length: int

    def _count(self) -> int:
        return min(self._length, 1) if self._f.codec.combines_late else self._length

    def _is_single(self) -> bool:
        return self._f.codec.combines

    def _at(self, index: int) -> Any:
        f = self._f
        return f.codec.take(f, self._cells, (self._start + index) * f.codec.width, self._length)


@handle("v.edge_messages")
class EdgeMessages(Items):
    _f: RankFrame
    _slot: int

    def _count(self) -> int:
        return self._f.current_notified if self._f.edge_codec.declared else 0

    def _at(self, index: int) -> tuple[Edge, Any]:
        f, half_edge = self._f, self._f.notified_edges[self._f.offsets[self._slot] + index]
        return Edge(f, self._slot, half_edge), f.edge_codec.read(f.edge_inbox, half_edge * f.edge_codec.width)


@handle("shared")
class Shared(Items):
    _f: RankFrame
    _slot: int
    _matches: Ints
    _length: int

    def _at(self, index: int) -> tuple[Edge, FarEdge]:
        pair = self._matches[index]
        return Edge(self._f, self._slot, first_of(pair)), FarEdge(self._f, second_of(pair))


@inlinable
def _id_at(f: RankFrame, ends: Ints, half_edge: int) -> int:
    slot = f.last_named_slot = ends[half_edge]
    return f.ids[slot]


@inlinable
def _only_in_compute(f: RankFrame) -> None:
    if f.in_intersection:
        raise TypeError("this call belongs in compute: intersections run in no fixed order")


@inlinable
def _require(was_built: int) -> None:
    """Some of the graph's arrays are built only for programs whose code is seen to name them."""
    if not was_built:
        raise TypeError("this attribute is used in code that the engine could not find. Use it in the program's class")


@inlinable
def _notify(f: RankFrame, half_edge: int, message: Any) -> None:
    f.messages_sent += 1
    f.edge_traffic += 1
    encoded = f.edge_codec.encode(f, message)
    combine_into(f.edge_codec, f.edge_outbox_cells, f.edge_outbox_flags, f.edge_outbox, half_edge, encoded)


@inlinable
def _mix(bits: int) -> int:
    """SplitMix64's finaliser, on 63 bits so that Python's integers and the machine's give the same."""
    bits &= _LOW_63
    bits = (bits ^ (bits >> 30)) * 0x3F58476D1CE4E5B9 & _LOW_63
    bits = (bits ^ (bits >> 27)) * 0x14D049BB133111EB & _LOW_63
    return bits ^ (bits >> 31)
