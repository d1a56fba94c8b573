"""Programs that change a little of the graph in every superstep, and emit all that their vertices can see of it."""

from typing import NamedTuple

import numpy as np

import pregel

REMOVE_EDGE, REMOVE_VERTEX, ADD_VERTEX, ADD_EDGE = range(4)
ASKER = 0  # no script removes it
VERTEX, OUT_EDGE, IN_EDGE, EDGE_STATE, EDGE_MESSAGE, COMMON = range(6)


class Churn(pregel.VertexProgram):
    """`script` has rows of a superstep, a kind of request, two ids and a weight."""

    script: np.ndarray
    rounds: int
    sleepy: bool = False  # whether only some vertices broadcast, and some halt or retire

    class State:
        runs: int = 0
        mark: int | None = None

    class Row(NamedTuple):
        superstep: int
        what: int
        id: int
        first: int
        second: int
        third: float

    message = int
    combiner = pregel.Sum
    weighted = True

    def compute(self, v, messages):
        self.look(v, sum(messages))
        for index, edge in enumerate(v.in_edges):
            v.emit((v.superstep, IN_EDGE, v.id, index, edge.source, edge.weight))
        self.act(v)

    def look(self, v, received):
        v.state.runs += 1
        v.emit((v.superstep, VERTEX, v.id, received, 2 * v.state.runs + (v.state.mark is None), v.num_vertices))
        v.state.mark = 1
        for index, edge in enumerate(v.edges):
            flags = 4 * edge.ascends + 2 * edge.outgoing + edge.incoming
            v.emit((v.superstep, OUT_EDGE, v.id, 8 * index + flags, edge.target, edge.weight))

    def act(self, v):
        luck = (v.id * 7 + v.superstep * 13) % 23
        if not self.sleepy or luck < 2 + 16 * (v.superstep % 2):
            v.send_to_neighbors(v.id + 1)
        if self.sleepy and luck == 5 and v.out_degree:
            v.send(v.neighbors[-1], 1000)
        if v.id == ASKER:
            self.ask(v)
        elif self.sleepy and luck == 22:
            v.retire()
        elif self.sleepy and luck % 3 == 0:
            v.vote_to_halt()

    def ask(self, v):
        for at in range(len(self.script)):
            kind, first, second = self.script[at, 1], self.script[at, 2], self.script[at, 3]
            if self.script[at, 0] != v.superstep:
                continue
            if kind == REMOVE_EDGE:
                v.remove_edge(first, second)
            elif kind == REMOVE_VERTEX:
                v.remove_vertex(first)
            elif kind == ADD_VERTEX:
                v.add_vertex(first)
                v.send(first, 100_000)
            else:
                v.add_edge(first, second, self.script[at, 4] / 4)

    def master(self, run):
        if run.superstep == self.rounds:
            run.halt()


class Undirected(Churn):
    undirected, repeated_weights, combiner = True, "sum", None


class Loopless(Churn):
    ignore_loops, repeated_weights = True, "max"


class Unweighted(Churn):
    weighted, merge_repeats, message, combiner = False, True, list[int], None

    def compute(self, v, messages):
        self.look(v, sum(int(message[0] * message[1]) for message in messages))
        v.send_to_neighbors([v.id, 3])
        if v.id == ASKER:
            for superstep, kind, first, second, _ in self.script.tolist():
                if superstep == v.superstep and kind == ADD_VERTEX:
                    v.add_vertex(first)
                    v.send(first, [5, 7])
                elif superstep == v.superstep and kind == REMOVE_VERTEX:
                    v.remove_vertex(first)
                elif superstep == v.superstep:
                    (v.add_edge if kind == ADD_EDGE else v.remove_edge)(first, second)


class Cutting(Churn):
    """It keeps state on its edges, and removes some with `edge.remove()`."""

    class EdgeState:
        age: int = 1

    merge_repeats = True

    def compute(self, v, messages):
        self.look(v, sum(messages))
        self.age_edges(v)
        self.act(v)

    def age_edges(self, v):
        for edge in v.edges:
            edge.state.age += 1 + (v.id + 2 * edge.target) % 5
            v.emit((v.superstep, EDGE_STATE, v.id, edge.target, edge.state.age, 0.0))
            if (v.id * 31 + edge.target * 17 + v.superstep) % 61 == 0:
                edge.remove()


class CuttingWithInEdges(Cutting):
    USES_IN_EDGES = True

    def compute(self, v, messages):
        self.look(v, sum(messages) + v.in_degree)
        self.age_edges(v)
        self.act(v)


class CuttingRepeats(Cutting):
    """Its repeats stay apart, and so the graph is always rebuilt."""

    class EdgeData:
        time: int = 0

    merge_repeats = False

    def age_edges(self, v):
        for index, edge in enumerate(v.edges):
            edge.state.age += 1 + index
            v.emit((v.superstep, EDGE_STATE, v.id, edge.target, edge.state.age, edge.data.time))
            if (v.id + index + v.superstep) % 11 == 0:
                edge.remove()


class RepeatsWithInEdges(CuttingRepeats):
    USES_IN_EDGES = True

    def compute(self, v, messages):
        self.look(v, sum(messages) + v.in_degree)
        self.age_edges(v)
        self.act(v)


class Intersecting(Cutting):
    undirected, edge_message, edge_combiner = True, int, pregel.Sum

    def compute(self, v, messages):
        self.look(v, sum(messages))
        for edge, message in v.edge_messages:
            v.emit((v.superstep, EDGE_MESSAGE, v.id, edge.target, message, 0.0))
        for edge in v.edges:
            if (v.id + 3 * edge.target + v.superstep) % 7 == 0:
                edge.notify(v.id + 1)
                edge.intersect()
        self.age_edges(v)
        self.act(v)

    def on_intersection(self, v, edge, shared):
        for ours, theirs in shared:
            v.emit((v.superstep, COMMON, v.id, edge.target, ours.target, 0.0))
            theirs.notify(1000)


class Heir(pregel.VertexProgram):
    """The next program in a chain, which emits what was passed on to it."""

    class State:
        runs: int = -1

    class EdgeState:
        age: int = -1

    Row, merge_repeats = Churn.Row, True

    def compute(self, v, messages):
        v.emit((0, VERTEX, v.id, v.state.runs, 0, 0.0))
        for edge in v.edges:
            v.emit((0, EDGE_STATE, v.id, edge.target, edge.state.age, 0.0))
        v.vote_to_halt()
