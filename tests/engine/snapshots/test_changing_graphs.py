"""Removing edges in place, adding and removing anything, and chaining programs."""

import gc
from typing import NamedTuple

import networkx as nx
import numpy as np
import pytest
from graphs import cases, column, rows
from hypothesis import given
from hypothesis import strategies as st

import pregel
from pregel import Sum, VertexId, VertexProgram

REMOVE_EDGE, REMOVE_VERTEX, ADD_VERTEX, ADD_EDGE = range(4)


class Scripted(VertexProgram):
    """One vertex makes the requests in superstep 0, while all mark their state and edges and send an array."""

    script: np.ndarray
    asker: VertexId

    class State:
        is_old: bool = False

    class EdgeState:
        is_old: bool = False

    class Row(NamedTuple):
        source: VertexId
        target: VertexId
        what: int
        value: float

    message = list[int]
    weighted = True

    def compute(self, v, messages):
        if v.superstep == 0:
            v.state.is_old = True
            v.send_to_neighbors([v.id, 5])
            for edge in v.edges:
                edge.state.is_old = True
            if v.id == self.asker:
                self.ask(v)
            return
        v.emit((v.id, v.id, 0, v.state.is_old))
        for edge in v.edges:
            v.emit((v.id, edge.target, 1 + edge.state.is_old, edge.weight))
        for message in messages:
            v.emit((message[0], v.id, 3, message[1]))
        v.vote_to_halt()

    def ask(self, v):
        for at in range(len(self.script)):
            kind, first, second = self.script[at, 0], self.script[at, 1], self.script[at, 2]
            if kind == REMOVE_EDGE:
                v.remove_edge(first, second)
            elif kind == REMOVE_VERTEX:
                v.remove_vertex(first)
            elif kind == ADD_VERTEX:
                v.add_vertex(first)
                v.send(first, [v.id, 6])
            else:
                v.add_edge(first, second, 0.75)


@given(cases(min_vertices=1, text=False), st.integers(0, 2**32))
def test_requests_apply_in_the_stated_order(case, seed):
    random, ids = np.random.default_rng(seed), [*case.vertices, 12345, -54321]
    script = [(random.integers(4), *(ids[at] for at in random.integers(len(ids), size=2))) for _ in range(10)]
    script += [(REMOVE_EDGE, source, target) for source, target, _ in case.edges[:2]]
    graph, asker = case.networkx(), case.vertices[0]
    mail = [(source, target, 3, 5) for source, target in graph.to_directed().edges]
    mail += [(asker, first, 3, 6) for kind, first, _ in script if kind == ADD_VERTEX]
    nx.set_node_attributes(graph, True, "old")
    nx.set_edge_attributes(graph, True, "old")
    for kind, first, second in sorted(script):
        if kind == REMOVE_EDGE:
            graph.remove_edges_from([(first, second)])
        elif kind == REMOVE_VERTEX and first in graph:
            graph.remove_node(first)
        elif kind == ADD_VERTEX:
            graph.add_node(first)
        elif kind == ADD_EDGE:
            graph.add_edge(first, second, weight=min(0.75, graph.get_edge_data(first, second, {}).get("weight", 1)))
    mail = [letter for letter in mail if letter[1] in graph]
    expected = [(id, id, 0, old) for id, old in graph.nodes(data="old", default=False)]
    expected += [(u, v, 1 + ("old" in data), data["weight"]) for u, v, data in graph.to_directed().edges(data=True)]
    assert rows(case.run(Scripted(script=np.array(script, np.int64), asker=asker))) == sorted(expected + mail)


class DropFirst(VertexProgram):
    """Each vertex removes its first edge, twice over, and then tells the neighbours it has left."""

    class State:
        degree: int = 0
        heard: int = 0
        last: VertexId | None = None

    message = int
    combiner = Sum

    def compute(self, v, messages):
        if v.superstep < 2 and v.edges:
            v.edges[0].remove()
        if v.superstep == 2:
            v.send_to_neighbors(1)
            v.state.degree = v.out_degree
            v.state.last = v.neighbors[-1] if v.neighbors else None
        if v.superstep == 3:
            v.state.heard = sum(messages)
            v.vote_to_halt()


class DropFirstUndirected(DropFirst):
    undirected = True


class DropFirstCountingInEdges(DropFirst):
    def compute(self, v, messages):
        super().compute(v, messages)
        v.state.heard = len(v.in_edges)


@given(cases(), st.sampled_from([DropFirst, DropFirstUndirected, DropFirstCountingInEdges]))
def test_removing_edges(case, program):
    graph = nx.Graph(case.networkx()) if program.undirected else case.networkx()
    for _ in range(2):
        graph.remove_edges_from([(id, min(graph[id])) for id in graph if graph[id]])
    result, graph = case.run(program()), graph.to_directed()
    assert column(result, "degree") == dict(graph.out_degree)
    assert column(result, "heard") == dict(graph.in_degree)
    assert column(result, "last") == {id: max(graph[id], default=None) for id in graph}


class Grow(VertexProgram):
    stray: bool = False
    message = int

    def compute(self, v, messages):
        if v.superstep == 0:
            v.add_vertex(v.id + 100)
            v.send(v.id + 100 + 50 * self.stray, 1)
        v.vote_to_halt()


def test_a_loaded_graph_is_not_changed_by_a_run():
    graph = pregel.load([(1, 2)], simulate=2)
    assert pregel.run(Grow(), graph, mode="python")["id"].tolist() == [1, 2, 101, 102]
    assert pregel.run("components", graph)["id"].tolist() == [1, 2]


def test_a_message_to_an_id_that_nobody_added():
    with pytest.raises(pregel.ProgramError, match="message to 15[12], and there is no such vertex"):
        pregel.run(Grow(stray=True), [(1, 2)], simulate=2, mode="python")


def test_text_ids_cannot_be_made_up():
    with pytest.raises(pregel.ProgramError, match="vertex '[ab]' in superstep 0: .* would have no name"):
        pregel.run(Grow(), [("a", "b")], simulate=2, mode="python")


class Leave(VertexProgram):
    class State:
        degree: int | None = None
        _secret: int = 0

    class EdgeState:
        far: VertexId = 0

    undirected = True

    def compute(self, v, messages):
        v.state._secret = 1
        if v.out_degree:
            v.state.degree = v.out_degree
        for edge in v.edges:
            edge.state.far = edge.target
        v.vote_to_halt()


class Find(VertexProgram):
    class State:
        degree: float = -1.0
        matches: bool = False
        _secret: int = 0

    class EdgeState:
        far: VertexId = 0

    ignore_loops = True

    def compute(self, v, messages):
        v.state.matches = v.state._secret == 0 and all(edge.state.far == edge.target for edge in v.edges)
        v.vote_to_halt()


@given(cases())
def test_columns_pass_between_programs_with_different_views(case):
    graph, result = nx.Graph(case.networkx()), case.run([Leave(), Find()], mode="python")
    assert column(result, "degree") == {id: len(graph[id]) or -1 for id in graph}
    assert result["matches"].all()


def test_a_step_whose_columns_were_overwritten_runs_again():
    edges = [(1, 2), (2, 3)]
    chained = pregel.run(["bfs-components", "bfs", "bfs-components"], edges, source=3)
    assert chained["depth"].tolist() == [0, 1, 2]


class KeepsGrowing(VertexProgram):
    def compute(self, v, messages):
        if v.superstep < 8:
            v.add_vertex(100 + v.superstep)
        else:
            v.vote_to_halt()

    def after_supersteps(self, share):
        gc.collect()
        return {"frames": sum(type(item).__name__ == "RankFrame" for item in gc.get_objects())}


def test_earlier_graphs_are_let_go():
    assert pregel.run(KeepsGrowing(), [(1, 2)], mode="python").summary["frames"] == 1


def test_a_chain_does_not_repeat_a_step_that_it_has_run():
    edges = list(nx.karate_club_graph().edges)
    alone = pregel.run("influencers", edges, k=4, p=2)
    chained = pregel.run(["truss", "truss-groups", "influencers"], edges, k_min=3, k_max=4, k=4, p=2)
    assert rows(chained) == rows(alone) != []
    assert chained.report["supersteps"] == alone.report["supersteps"]


class Reborn(VertexProgram):
    """Vertices 1 and 2 retire, and both are sent a message as 1 is replaced."""

    message = int

    class State:
        got: int = 0

    def compute(self, v, messages):
        v.state.got += sum(messages)
        if v.superstep == 0 and v.id > 0:
            v.retire()
        elif v.superstep == 1:
            v.send_to_neighbors(5)
            v.remove_vertex(1)
            v.add_vertex(1)
        elif v.superstep == 2:
            v.vote_to_halt()


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_vertex_that_replaces_a_retired_one_gets_its_messages(ranks):
    assert rows(pregel.run(Reborn, [(0, 1), (0, 2)], simulate=ranks, mode="python")) == [(0, 0), (1, 5), (2, 0)]


class NotifiesAndCuts(VertexProgram):
    undirected, edge_message, edge_combiner = True, int, Sum

    class State:
        runs: int = 0

    def compute(self, v, messages):
        v.state.runs += 1
        if v.superstep == 0 and v.id == 0:
            for edge in v.edges:
                edge.notify(1)
            v.remove_edge(0, 1)
        v.vote_to_halt()


def test_a_message_to_an_edge_that_is_removed_wakes_nobody():
    assert rows(pregel.run(NotifiesAndCuts, [(0, 1), (0, 2)], simulate=2, mode="python")) == [(0, 2), (1, 1), (2, 2)]
