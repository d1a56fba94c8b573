"""Pregel as docs/programs.md describes it, in plain Python on one process. It imports nothing from the engine."""

import copy
import functools
import itertools
import random
import types
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
from generated import reference_values
from generated.reference_values import as_written, converted, fields_of, nothing


class VertexProgram:
    message = combiner = edge_message = edge_combiner = State = EdgeState = EdgeData = Row = None
    undirected = weighted = ignore_loops = merge_repeats = False
    repeated_weights = "min"

    def __init__(self, **parameters):
        vars(self).update(parameters)


class Aggregator:
    def __init__(self, kind, combiner, empty=None):
        self.kind, self.combiner, self.added = kind, combiner, []
        self.value = self.empty = nothing(kind, combiner) if empty is None else empty

    def add(self, contribution):
        self.added.append(converted(self.kind, contribution))

    def close(self):
        self.value = functools.reduce(self.combiner, self.added) if self.added else self.empty
        self.added = []


API = types.SimpleNamespace(
    VertexProgram=VertexProgram,
    Aggregator=Aggregator,
    **{name: getattr(reference_values, name) for name in ("VertexId", "Sum", "Min", "Max", "Either", "vector")},
)


class _Record:
    """A State or an EdgeState."""

    def __init__(self, cls, carried=None):
        kinds = fields_of(cls)
        vars(self)["_kinds"] = kinds
        for name in kinds:
            setattr(self, name, (carried or {}).get(name, getattr(cls, name)))

    def __setattr__(self, name, value):
        vars(self)[name] = converted(self._kinds[name], value)

    def public(self):
        return {name: getattr(self, name) for name in self._kinds if not name.startswith("_")}


@dataclass
class Graph:
    vertices: list
    edges: list  # (source, target, weight)
    directed: bool
    keeps_repeats: bool

    @property
    def columns(self):
        """More columns of the table of edges, for EdgeData."""
        choices = {"time": [3, -1, 2**60], "cost": [0.5, None, 2.0, 0.5], "kind": ["b", "é", "b", "", "a"]}
        choices |= {"tag": [None, "x", "日本"], "open": [True, False]}
        rng = random.Random(len(self.edges))
        return {name: rng.choices(values, k=len(self.edges)) for name, values in choices.items()}


@dataclass
class Outcome:
    rows: list = field(default_factory=list)
    summary: dict = field(default_factory=dict)
    supersteps: int = 0
    messages: int = 0
    states: dict = field(default_factory=dict)
    edge_states: dict = field(default_factory=dict)


def run(programs, graph, random, max_supersteps, removes_edges):
    """`random(id, superstep, draw)` gives the streams of `v.random()`, whose values the docs leave open."""
    outcome = Outcome()
    for program in programs:
        _Run(program, graph, random, removes_edges, outcome).to_the_end(max_supersteps)
    return outcome


class _Edge:
    def __init__(self, run, source, target, weight, outgoing, incoming, data=None, number=None):
        self.data, self._number = data, number  # only repeats that have EdgeData are numbered
        self._key, self._both_ways = (source, target, number), (min(source, target), max(source, target), number)
        self._run, self.source, self.target, self.weight = run, source, target, weight
        self.outgoing, self.incoming, self.removed = outgoing, incoming, False

    @property
    def state(self):
        return self._run.edge_states[self._key]

    @property
    def ascends(self):
        ours, theirs = ((len(self._run.out[id]), id) for id in (self.source, self.target))
        return ours <= theirs

    def send(self, message):
        self._run.send(self.target, message)

    def notify(self, message):
        run = self._run
        run.notices[self._both_ways].append(converted(run.program.edge_message, message))
        run.sent += 1

    def remove(self):
        self.removed = True
        self._run.cut.append(self._key)

    def intersect(self):
        self._run.intersections.append(self)


class _InEdge:
    def __init__(self, run, edge):
        self.source, self.weight, self.data = edge.source, edge.weight, edge.data
        self.send = functools.partial(run.send, edge.source)


class _Vertex:
    def __init__(self, run, id):
        self._run, self._draws, self.id, self.state = run, 0, id, run.states[id]
        self.superstep, self.num_vertices, self.directed = run.superstep, len(run.states), run.directed
        self.edges, self.in_edges = run.out[id], [_InEdge(run, edge) for edge in run.into[id]]
        self.neighbors = [edge.target for edge in self.edges]
        self.out_degree, self.in_degree = len(self.edges), len(self.in_edges)
        notified = [(edge, run.edge_inbox.get(edge._both_ways)) for edge in self.edges]
        self.edge_messages = [pair for pair in notified if pair[1] is not None]
        self.send = run.send

    def send_to_neighbors(self, message):
        for edge in self.edges:
            edge.send(message)

    def send_to_in_neighbors(self, message):
        for edge in self.in_edges:
            edge.send(message)

    def choice(self, items, weights=None):
        return random.Random.choices(self, list(items), weights)[0]  # which draws from `self.random()`

    def vote_to_halt(self):
        self._run.awake.discard(self.id)

    def retire(self):
        self.vote_to_halt()
        self._run.retired.add(self.id)

    def random(self):
        self._draws += 1
        return self._run.random(self.id, self.superstep, self._draws - 1)

    def emit(self, row):
        self._run.rows.append(tuple(as_written(converted(self._run.program.Row, row))))

    def remove_edge(self, source, target):
        self._run.requests["remove_edge"].append((source, target, None))

    def remove_vertex(self, id):
        self._run.requests["remove_vertex"].append(id)

    def add_vertex(self, id):
        self._run.requests["add_vertex"].append(id)

    def add_edge(self, source, target, weight=1.0):
        self._run.requests["add_edge"].append((source, target, weight))


class _Run:
    def __init__(self, program, graph, random, removes_edges, outcome):
        self.program, self.random, self.outcome = copy.copy(program), random, outcome
        for name in dir(program):
            if not name.startswith("__") and isinstance(vars(type(program)).get(name), Aggregator | list):
                setattr(self.program, name, copy.deepcopy(getattr(program, name)))
        self.aggregators = [each for each in vars(self.program).values() if isinstance(each, Aggregator)]
        self.numbers, self.directed, columns = itertools.count(), graph.directed, graph.columns
        self.edges = [
            self._with_data(edge, {name: column[at] for name, column in columns.items()})
            for at, edge in enumerate(graph.edges)
        ]
        self.symmetric = program.undirected or not graph.directed
        by_edge = removes_edges or program.EdgeState or program.edge_message or hasattr(program, "on_intersection")
        self.merges = (by_edge or program.merge_repeats or not graph.keeps_repeats) and not program.EdgeData
        self.states = {id: _Record(program.State, outcome.states.get(id)) for id in graph.vertices}
        self.edge_states = defaultdict(lambda: _Record(program.EdgeState))
        self.awake, self.retired, self.rows = set(self.states), set(), []
        self.states_of_cut_edges = {}  # those of `edge.remove()`, which are passed on too
        self.inbox, self.edge_inbox, self.superstep = {}, {}, 0
        self._build_adjacency()
        for key in (edge._key for edges in self.out.values() for edge in edges):
            self.edge_states[key] = _Record(program.EdgeState, outcome.edge_states.get(key))

    def _with_data(self, edge, cells):
        if not (declared := self.program.EdgeData):
            return *edge, None, None
        values = {name: cells.get(name, getattr(declared, name, None)) for name in declared.__annotations__}
        return *edge, types.SimpleNamespace(**values), next(self.numbers)

    def _order_of_repeats(self, source, target, repeat):
        weight, outgoing, _, data, number = repeat
        values = [(value is not None, value) for value in vars(data).values()]
        return values, weight, self.directed and outgoing == (source > target), number

    def _build_adjacency(self):
        program, halves = self.program, defaultdict(list)
        for source, target, weight, *data in self.edges:
            weight, both = weight if program.weighted else 1.0, source == target or not self.directed
            if source != target or not program.ignore_loops:
                halves[source, target].append((weight, True, both, *data))
            if source != target and self.symmetric:
                halves[target, source].append((weight, both, True, *data))
        self.out, self.into = defaultdict(list), defaultdict(list)
        merge = {"min": min, "max": max, "sum": sum}[program.repeated_weights if program.weighted else "min"]
        for (source, target), repeats in sorted(halves.items()):
            if not self.symmetric:
                repeats = [(weight, True, (target, source) in halves, *data) for weight, _, _, *data in repeats]
            repeats.sort(key=lambda repeat: (repeat[0], repeat[2], repeat[1]))
            weights, outgoing, incoming, *_ = zip(*repeats, strict=True)
            if program.EdgeData:
                repeats.sort(key=functools.partial(self._order_of_repeats, source, target))
            for repeat in [(merge(weights), any(outgoing), any(incoming))] if self.merges else repeats:
                self.out[source].append(_Edge(self, source, target, *repeat))
                self.into[target].append(self.out[source][-1])

    def send(self, id, message):
        self.outbox[id].append(converted(self.program.message, message, type(self.program).combiner is None))
        self.sent += 1

    def to_the_end(self, max_supersteps):
        program, outcome = self.program, self.outcome
        if hasattr(program, "before_supersteps"):
            self._with_share(program.before_supersteps)
        while self._superstep() and self.superstep != max_supersteps:
            pass
        if hasattr(program, "after_supersteps"):
            outcome.summary |= self._with_share(program.after_supersteps)
        outcome.states = {id: state.public() for id, state in self.states.items()}
        edge_states = self.states_of_cut_edges | {
            edge._key: edge.state for edges in self.out.values() for edge in edges
        }
        outcome.edge_states = {key: state.public() for key, state in edge_states.items()}
        by_vertex = [(id, *map(as_written, state.values())) for id, state in outcome.states.items()]
        outcome.rows = sorted(self.rows) if program.Row else sorted(by_vertex, key=lambda row: row[0])

    def _with_share(self, hook):
        """One rank has every vertex. Only fields that are never None are offered."""
        states = list(self.states.values())
        kinds = getattr(self.program.State, "__annotations__", {})
        plain = {name: kind for name, kind in kinds.items() if kind in (int, float, bool)}
        columns = {name: np.array([getattr(state, name) for state in states], kind) for name, kind in plain.items()}
        ids = np.array(list(self.states), np.int64)
        result = hook(types.SimpleNamespace(ids=ids, state=columns, num_vertices=len(ids), allgather=lambda x: [x]))
        for name, column in columns.items():
            for state, value in zip(states, column, strict=True):
                setattr(state, name, value)
        return result

    def _superstep(self):
        """Whether there is another."""
        program = self.program
        self.outbox, self.notices, self.requests = defaultdict(list), defaultdict(list), defaultdict(list)
        self.cut, self.intersections, self.sent = [], [], 0
        for id in sorted(self.awake):
            messages = self.inbox.get(id, [])
            combiner = type(program).combiner
            program.compute(
                _Vertex(self, id), [functools.reduce(combiner, messages)] if combiner and messages else messages
            )
        still_awake = len(self.awake)
        for edge in self.intersections:
            self._intersect(edge)
        if not set(self.outbox) <= {*self.states, *self._added_ids()}:
            raise LookupError("a message to a vertex that does not exist")
        self._change_the_graph()
        self.inbox = self.outbox
        self.edge_inbox = {
            key: functools.reduce(type(program).edge_combiner, sent) for key, sent in self.notices.items()
        }
        notified = [key[:2] for key in self.edge_inbox]
        self.awake = self.awake.union(self.inbox, *notified).intersection(self.states) - self.retired
        for aggregator in self.aggregators:
            aggregator.close()
        self.outcome.supersteps += 1
        self.outcome.messages += self.sent
        self.superstep += 1
        # A message that will be dropped is under way until then, which is at once if the graph is rebuilt.
        goes_on = bool(self.awake or (self.sent and not self.requests and not self._cutting_rebuilds()))
        return self._consult_master(still_awake, goes_on) if hasattr(program, "master") else goes_on

    def _cutting_rebuilds(self):
        return bool(self.cut) and not self.program.undirected and getattr(self.program, "USES_IN_EDGES", False)

    def _intersect(self, asking):
        pairs = itertools.product(self.out[asking.target], self.out[asking.source])
        shared = [(ours, theirs) for ours, theirs in pairs if ours.target == theirs.target]
        back = next(edge for edge in self.out[asking.target] if edge._both_ways == asking._both_ways)
        self.program.on_intersection(_Vertex(self, asking.target), back, shared)

    def _added_ids(self):
        return [
            *self.requests.get("add_vertex", []),
            *(id for *ends, _ in self.requests.get("add_edge", []) for id in ends),
        ]

    def _change_the_graph(self):
        if not (self.requests or self.cut):
            return
        cut = {*self.cut, *((target, source, number) for source, target, number in self.cut if self.symmetric)}
        self.states_of_cut_edges |= {key: self.edge_states[key] for key in cut}
        gone = {*cut, *self.requests.get("remove_edge", [])}
        gone |= {(target, source, number) for source, target, number in gone if self.symmetric}
        removed = set(self.requests.get("remove_vertex", []))

        def stays(source, target, number):
            is_cut = (source, target, None) in gone or (source, target, number) in gone
            return not is_cut and source not in removed and target not in removed

        self.edges = [edge for edge in self.edges if stays(*edge[:2], edge[-1])]
        self.edges += [self._with_data(edge, {}) for edge in self.requests.get("add_edge", [])]
        for key in [key for key in self.edge_states if not stays(*key)]:
            del self.edge_states[key]
        self.notices = {key: sent for key, sent in self.notices.items() if stays(*key)}
        self.states = {id: state for id, state in self.states.items() if id not in removed}
        self.retired -= removed
        for id in set(self._added_ids()) - set(self.states):
            self.states[id] = _Record(self.program.State)
            self.awake.add(id)
        self._build_adjacency()

    def _consult_master(self, still_awake, goes_on):
        calls = set()
        run = types.SimpleNamespace(superstep=self.superstep - 1, num_vertices=len(self.states), messages=self.sent)
        run.awake, run.halt, run.wake_all = still_awake, lambda: calls.add("halt"), lambda: calls.add("wake")
        self.program.master(run)
        if "wake" in calls:
            self.awake = set(self.states) - self.retired
        return "halt" not in calls and (goes_on or "wake" in calls)
