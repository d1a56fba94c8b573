"""The objects that `compute` is given, for both modes. Their contracts are in pregel.program.vertex."""

from typing import Any

from pregel.compile.lowlevel.conversions import fitter
from pregel.compile.lowlevel.native import inlinable
from pregel.compile.lowlevel.pointers import write_float
from pregel.compile.types.handles import Items, handle
from pregel.engine.edges.live import tidy
from pregel.engine.frame.fields import DIRECTIONS, HALTED, HIGH, IN_WEIGHTS, LEAVING, LOW, PRESENT, RETIRED
from pregel.engine.messages.outbox import deposit, post, post_to_id, shout
from pregel.graph.local import INCOMING, OUTGOING

# A request to change the graph is its kind, the asking vertex's id, two ids and a weight. They apply in this order.
REMOVE_EDGE, REMOVE_VERTEX, ADD_VERTEX, ADD_EDGE = range(4)
EDIT_WORDS = 5
_as_id, _as_weight = fitter(int, "a vertex id"), fitter(float, "a weight")
_LOW_63 = 2**63 - 1


@handle("a vertex")
class Vertex:
    _f: Any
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
        return self._f.live_degrees[self._slot] if self._f.removes else self._f.degrees[self._slot]

    @property
    def edges(self) -> "Edges":
        if self._f.removes:
            tidy(self._f, self._slot)
        return Edges(self._f, self._slot, self._f.offsets[self._slot], self.out_degree)

    @property
    def neighbors(self) -> "Neighbors":
        return Neighbors(self.edges)

    @property
    def in_degree(self) -> int:
        f = self._f
        return self.out_degree if f.symmetric else f.in_offsets[self._slot + 1] - f.in_offsets[self._slot]

    @property
    def in_edges(self) -> "InEdges":
        if self._f.removes:
            tidy(self._f, self._slot)
        return InEdges(self._f, self._f.in_offsets[self._slot], self.in_degree)

    @property
    def edge_messages(self) -> "EdgeMessages":
        _only_in_compute(self._f)
        return EdgeMessages(self._f, self._slot)

    def send(self, id: int, message: Any) -> None:
        post_to_id(self._f, self._slot, _as_id(id), self._f.message.seal(self._f, message))

    def send_to_neighbors(self, message: Any) -> None:
        f, degree = self._f, self.out_degree
        sealed = f.message.seal(f, message)
        is_whole = not f.intersecting and (not f.removes or degree == f.degrees[self._slot])
        if degree > 0 and not (is_whole and shout(f, self._slot, degree, sealed)):
            for edge in self.edges:
                post(f, f.targets[edge._half], sealed)

    def vote_to_halt(self) -> None:
        _only_in_compute(self._f)
        self._f.vote = RETIRED if self._f.vote == RETIRED else HALTED

    def retire(self) -> None:
        _only_in_compute(self._f)
        self._f.vote = RETIRED

    def random(self) -> float:
        f = self._f
        _only_in_compute(f)
        f.draws += 1
        stream = _mix(_mix(_mix(f.seed) ^ self.id) ^ (2 * f.superstep + (self.id < 0)))
        return (_mix(stream + f.draws * 0x1E3779B97F4A7C15) >> 10) * 2.0**-53

    def emit(self, row: Any) -> None:
        f = self._f
        sealed = f.row.seal(f, row)
        at = f.rows.claim(f.row.width)
        f.row.write(f.rows.words, at, sealed)

    def add_vertex(self, id: int) -> None:
        _request(self._f, ADD_VERTEX, self._slot, _as_id(id), 0, 0.0)

    def remove_vertex(self, id: int) -> None:
        _request(self._f, REMOVE_VERTEX, self._slot, _as_id(id), 0, 0.0)

    def add_edge(self, source: int, target: int, weight: float = 1.0) -> None:
        _request(self._f, ADD_EDGE, self._slot, _as_id(source), _as_id(target), _as_weight(weight))

    def remove_edge(self, source: int, target: int) -> None:
        _request(self._f, REMOVE_EDGE, self._slot, _as_id(source), _as_id(target), 0.0)


@handle("an edge")
class Edge:
    _f: Any
    _slot: int
    _half: int

    def __repr__(self) -> str:
        return f"Edge({self._f.ids[self._slot]} -> {self.target}, weight={self.weight})"

    @property
    def target(self) -> int:
        return _id_at(self._f, self._f.targets, self._half)

    @property
    def weight(self) -> float:
        return self._f.weights[self._half] if self._f.has_weights else 1.0

    @property
    def state(self) -> Any:
        return self._f.edge_state_at(self._f, self._half)

    @property
    def outgoing(self) -> bool:
        _require(self._f, DIRECTIONS)
        return self._f.directions[self._half] & OUTGOING != 0

    @property
    def incoming(self) -> bool:
        _require(self._f, DIRECTIONS)
        return self._f.directions[self._half] & INCOMING != 0

    @property
    def ascends(self) -> bool:
        f, far = self._f, self._f.targets[self._half]
        ours, theirs = f.degrees[self._slot], f.degrees[far]
        return ours < theirs or (ours == theirs and f.ids[self._slot] <= f.ids[far])

    @property
    def removed(self) -> bool:
        return self._f.removes and self._f.edge_status[self._half] != PRESENT

    def send(self, message: Any) -> None:
        post(self._f, self._f.targets[self._half], self._f.message.seal(self._f, message))

    def notify(self, message: Any) -> None:
        _notify(self._f, self._half, message)

    def remove(self) -> None:
        f = self._f
        _only_in_compute(f)
        if not f.removes:
            _request(f, REMOVE_EDGE, self._slot, f.ids[self._slot], self.target, 0.0)
        elif f.edge_status[self._half] == PRESENT:
            f.edge_status[self._half] = LEAVING
            f.removals.append(self._half)
            f.edge_traffic += 1

    def intersect(self) -> None:
        f = self._f
        _only_in_compute(f)
        if not f.intersects:
            raise TypeError("edge.intersect() needs a method `def on_intersection(self, v, edge, shared)`")
        tidy(f, self._slot)
        f.offers.append(self._half)


@handle("the other end's edge")
class FarEdge:
    _f: Any
    _half: int

    @property
    def removed(self) -> bool:
        return self._f.edge_status[self._half] != PRESENT

    def notify(self, message: Any) -> None:
        _notify(self._f, self._half, message)


@handle("an in-edge")
class InEdge:
    _f: Any
    _half: int

    @property
    def source(self) -> int:
        return _id_at(self._f, self._f.sources, self._half)

    @property
    def weight(self) -> float:
        if not self._f.has_weights:
            return 1.0
        _require(self._f, IN_WEIGHTS)
        return self._f.in_weights[self._half]

    def send(self, message: Any) -> None:
        post(self._f, self._f.sources[self._half], self._f.message.seal(self._f, message))


@handle("v.edges")
class Edges(Items):
    _f: Any
    _slot: int
    _start: int
    _length: int

    def _count(self) -> int:
        return self._length

    def _at(self, index: int) -> Edge:
        at = self._start + index
        return Edge(self._f, self._slot, self._f.live[at] if self._f.removes else at)


@handle("v.neighbors")
class Neighbors(Items):
    _edges: Edges

    def _count(self) -> int:
        return self._edges._length

    def _at(self, index: int) -> int:
        return self._edges._at(index).target


@handle("v.in_edges")
class InEdges(Items):
    _f: Any
    _start: int
    _length: int

    def _count(self) -> int:
        return self._length

    def _at(self, index: int) -> InEdge:
        f, at = self._f, self._start + index
        return InEdge(f, f.live[at] if f.removes and f.symmetric else at)


@handle("messages")
class Messages(Items):
    _f: Any
    _start: int
    _length: int

    def _count(self) -> int:
        return self._length

    def _is_single(self) -> bool:
        return self._f.message.combines

    def _at(self, index: int) -> Any:
        f = self._f
        return f.message.open(f, f.message.read(f.inbox, (self._start + index) * f.message.width))


@handle("v.edge_messages")
class EdgeMessages(Items):
    _f: Any
    _slot: int

    def _count(self) -> int:
        return self._f.mailed_here if self._f.edge_message.declared else 0

    def _at(self, index: int) -> tuple[Edge, Any]:
        f, half = self._f, self._f.mailed_halves[self._f.offsets[self._slot] + index]
        return Edge(f, self._slot, half), f.edge_message.read(f.edge_inbox, half * f.edge_message.width)


@handle("shared")
class Shared(Items):
    _f: Any
    _slot: int
    _pairs: Any
    _length: int

    def _count(self) -> int:
        return self._length

    def _at(self, index: int) -> tuple[Edge, FarEdge]:
        pair = self._pairs[index]
        return Edge(self._f, self._slot, pair >> HIGH), FarEdge(self._f, pair & LOW)


@inlinable
def _id_at(f: Any, ends: Any, half: int) -> int:
    slot = f.named = ends[half]
    return f.ids[slot]


@inlinable
def _only_in_compute(f: Any) -> None:
    if f.intersecting:
        raise TypeError("this call belongs in compute: intersections run in no fixed order")


@inlinable
def _require(f: Any, extra: int) -> None:
    """These arrays are built only for programs whose code is seen to name them."""
    if not f.has_extras & extra:
        raise TypeError("this attribute is used in code that the engine could not find. Use it in the program's class")


@inlinable
def _notify(f: Any, half: int, message: Any) -> None:
    f.messages += 1
    f.edge_traffic += 1
    deposit(f.edge_message, f.edge_pending, f.edge_pending_flags, f.edge_posts, half, f.edge_message.seal(f, message))


@inlinable
def _request(f: Any, kind: int, slot: int, first: int, second: int, weight: float) -> None:
    at = f.edits.claim(EDIT_WORDS)
    words = f.edits.words
    words[at], words[at + 1], words[at + 2], words[at + 3] = kind, f.ids[slot], first, second
    write_float(words, at + 4, weight)
    f.requests += 1


@inlinable
def _mix(bits: int) -> int:
    """SplitMix64's finaliser, on 63 bits so that Python's integers and the machine's give the same."""
    bits &= _LOW_63
    bits = (bits ^ (bits >> 30)) * 0x3F58476D1CE4E5B9 & _LOW_63
    bits = (bits ^ (bits >> 27)) * 0x14D049BB133111EB & _LOW_63
    return bits ^ (bits >> 31)
