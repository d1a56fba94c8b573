"""Graphs of NetworkX and igraph, and tables given as `vertices`."""

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import pregel

pytestmark = pytest.mark.filterwarnings("error")
ROADS = [("a", "b", {"length": 5, "name": "x"}), ("b", "c", {"length": 0.5}), ("a", "c", {"length": 9}), ("c", "d", {})]


def column(program, graph, name, **options):
    result = pregel.run(program, graph, mode="python", **options)
    return {id: value for id, value in zip(result["id"].tolist(), result[name].tolist(), strict=True) if value == value}


@pytest.mark.parametrize(
    "form",
    [
        lambda graph: graph,
        nx.MultiDiGraph,
        igraph.Graph.from_networkx,
        lambda graph: graph.edges(data=True),
        lambda graph: list(nx.MultiDiGraph(graph).edges(keys=True, data=True)),
    ],
)
def test_weights_under_another_name(form):
    roads = nx.DiGraph(ROADS)
    with pytest.warns(UserWarning, match="weight='length'"):
        assert column("sssp", form(roads), "distance", source="a")["c"] == 1
    expected = nx.single_source_dijkstra_path_length(roads, "a", weight="length")
    assert column("sssp", form(roads), "distance", source="a", weight="length") == expected
    assert column("sssp", pregel.load(form(roads), weight="length", simulate=3), "distance", source="a") == expected
    assert column("bfs", form(roads), "depth", source="a")["d"] == 2
    with pytest.raises(pregel.InputError, match="Did you mean 'length'"):
        pregel.load(form(roads), weight="lenght")


def test_a_program_keeps_its_own_parameter_named_weight():
    class Scaled(pregel.VertexProgram):
        weight: int = 1

        class State:
            value: int = 0

        def compute(self, v, messages):
            v.state.value = self.weight
            v.vote_to_halt()

    assert column(Scaled, [(1, 2)], "value", weight=7) == {1: 7, 2: 7}


@pytest.mark.parametrize(
    "form",
    [
        lambda graph: graph,
        igraph.Graph.from_networkx,
        lambda graph: graph.edges,
        lambda graph: graph.edges([1, 2, 3], keys=True),
        lambda graph: graph.edges(keys=True, data=True),
    ],
)
def test_multigraphs(form):
    graph = nx.MultiDiGraph([(1, 2), (1, 2), (1, 2), (1, 3), (2, 3), (3, 1)])
    with pytest.warns(UserWarning, match="2 repeated edges.*duplicates='keep'"):
        assert column("sssp", form(graph), "distance", source=1) == {1: 0, 2: 1, 3: 1}  # keys are not weights
    for duplicates, same in (("keep", graph), ("merge", nx.DiGraph(graph))):
        ranks = column("pagerank", form(graph), "rank", duplicates=duplicates)
        assert ranks == pytest.approx(nx.pagerank(same, tol=1e-12, max_iter=1000), abs=1e-7)


def test_igraph():
    graph = igraph.Graph(5, [(1, 0), (1, 2), (2, 3)], edge_attrs={"weight": [2, None, 4]})
    assert (pregel.load(graph).num_vertices, pregel.load(graph).directed) == (5, False)
    assert column("sssp", graph, "distance", source=3, directed=True) == {0: 7, 1: 5, 2: 4, 3: 0}
    graph.vs["name"] = list("abcda")
    with pytest.raises(pregel.InputError, match=r"del graph.vs\['name'\]"):
        pregel.load(graph)
    graph.vs[4]["name"] = "e"
    assert column("sssp", graph, "distance", source="a") == {"a": 0, "b": 2, "c": 3, "d": 7}


PEOPLE = pd.DataFrame({"age": [30, 30, 40], "id": ["a", "b", "z"]})


@pytest.mark.parametrize(
    "vertices",
    [
        PEOPLE,
        PEOPLE.to_dict("list"),
        pa.table(PEOPLE),
        PEOPLE.set_index("id"),
        PEOPLE.rename(columns={"id": "Node"})[1:],
        PEOPLE[["id", "age"]].rename(columns={"id": "person"}),
        PEOPLE["id"],
        {"person": ["a", "z"]},
        {"a": {"age": 30}, "z": {}},
        {"a": np.array([0.5, 1]), "z": np.array([1.5, 2])},
        nx.empty_graph("az").nodes(data=True),
    ],
)
def test_the_ids_in_a_table_of_vertices(vertices):
    assert list(column("bfs", [("a", "b")], "depth", source="a", vertices=vertices)) == ["a", "b", "z"]


@pytest.mark.parametrize("form", [lambda frame: frame, lambda frame: frame.to_dict("list")])
def test_a_table_of_vertices_that_does_not_show_its_ids(form):
    table = form(PEOPLE.rename(columns={"id": "person"}))
    with pytest.raises(pregel.InputError, match=r"vertices=table\['person'\]"):
        pregel.load([("a", "b")], vertices=table)
    assert pregel.load([("a", "b")], vertices=table["person"]).num_vertices == 3
