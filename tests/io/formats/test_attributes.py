"""Formats whose edges have attributes of their own, and those that are only named in a refusal."""

import igraph
import networkx as nx
import pytest

import pregel
from pregel.comm import simulate
from pregel.io.read import read_graph
from pregel.io.spec import InputSpec
from pregel.job.inputs.in_memory import MemoryGraph
from pregel.program.edge_data import DataField

from .reading import read, refusal, write
from .test_workbooks import workbook

ROADS = nx.MultiDiGraph()
ROADS.add_nodes_from(range(3))
ROADS.add_edge(0, 1, length=2.5, kind="rail, fast", opened="2020-01-31")
ROADS.add_edge(0, 1, length=4.0, kind="é")
ROADS.add_edge(1, 2, length=7.0, kind="x" * 2000)
FIELDS = (DataField("length", float), DataField("kind", str), DataField("opened", int, optional=True))
DATA = [(2.5, "rail, fast", 1_580_428_800), (4.0, "é", None), (7.0, "x" * 2000, None)]  # date -ud 2020-01-31 +%s


def as_workbook(graph, path):
    names = ["length", "kind", "opened"]
    workbook(
        path, Edges=[["from", "to", *names], *([u, v, *map(data.get, names)] for u, v, data in graph.edges.data())]
    )


WRITERS = [nx.write_graphml, nx.write_gexf, nx.write_gml, nx.write_edgelist, as_workbook]


def edge_data(reading, ranks):
    def values(column):
        missing = [False] * len(column) if column.missing is None else column.missing
        return [None if absent else value for value, absent in zip(column.values.tolist(), missing, strict=True)]

    blocks = [block for share in simulate(ranks, reading) for block in share.blocks]
    return sorted(row for block in blocks for row in zip(*map(values, block.data.values()), strict=True))


def in_file(path, fields, ranks=3):
    return edge_data(lambda comm: read_graph(comm, InputSpec(str(path)), False, data_fields=fields), ranks)


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("form", [nx.MultiDiGraph, igraph.Graph.from_networkx, lambda graph: graph.edges(data=True)])
def test_edge_data_of_graphs_in_memory(form, ranks):
    memory = MemoryGraph(form(ROADS), InputSpec("memory"), None, None)
    assert edge_data(lambda comm: memory.read(comm, False, True, None, FIELDS), ranks) == DATA


@pytest.mark.parametrize("writer", WRITERS)
def test_edge_data(tmp_path, writer):
    writer(ROADS, tmp_path / "graph")
    assert in_file(tmp_path / "graph", FIELDS, 1) == in_file(tmp_path / "graph", FIELDS) == DATA
    with pytest.raises(pregel.InputError, match="no column 'toll'.*'length'"):
        in_file(tmp_path / "graph", (DataField("toll", float),))


def test_the_relation_of_a_sif_file_and_the_defaults_of_xml(tmp_path):
    path = write(tmp_path, "a b\tbinds to\tc\td\ne\nc\t-1\td\n", "a.sif")
    assert read(path).edges == [("a b", "c"), ("a b", "d"), ("c", "d")]
    for name in ("relation", "interaction"):
        assert in_file(path, (DataField(name, str),)) == [("-1",), ("binds to",), ("binds to",)]
    graph = nx.DiGraph([(0, 1, {"length": 2.0}), (1, 2)], edge_default={"length": 9.0})
    for writer in (nx.write_graphml, nx.write_gexf):
        writer(graph, path)
        assert in_file(path, FIELDS[:1]) == [(2.0,), (9.0,)]


@pytest.mark.parametrize("writer", WRITERS)
def test_weights_under_another_name(tmp_path, writer):
    writer(ROADS, path := tmp_path / "graph")
    assert read(path).warnings == []
    (warning,) = read(path, ranks=2, weighted=True).warnings
    assert "'length'" in warning and "set input.weight" in warning
    graph = read(path, ranks=2, weighted=True, weight="length")
    assert (graph.edges, graph.warnings) == ([(0, 1, 2.5), (0, 1, 4), (1, 2, 7)], [])
    assert "Did you mean 'length'?" in refusal(path, ranks=2, weighted=True, weight="lenght")


@pytest.mark.parametrize("delimiter", " ,\t")
@pytest.mark.parametrize("data", [True, False])
def test_nodes_that_are_tuples(tmp_path, delimiter, data):
    grid = nx.grid_graph((2, 2, 2))
    nx.write_edgelist(grid, tmp_path / "grid", delimiter=delimiter, data=data)
    assert read(tmp_path / "grid", ranks=2).edges == sorted((str(u), str(v)) for u, v in grid.edges)


def test_dicts_under_a_header_or_with_the_columns_given(tmp_path):
    lines = "1 2 {'weight': 5}\n2 3 {}\n"
    assert read(write(tmp_path, "to from data\n" + lines), weighted=True).edges == [(2, 1, 5), (3, 2, 1)]
    assert read(write(tmp_path, lines), weighted=True, source=2, target=1).edges == [(2, 1, 5), (3, 2, 1)]
    assert read(write(tmp_path, "1,2,5,{}\n2,3,7,{}\n"), weighted=True).edges == [(1, 2, 5), (2, 3, 7)]


@pytest.mark.parametrize(
    "text", ["a b\nb c\n", "a b 1\nb c 2\n", "source\ttype\ttarget\tscore\na\tx\tb\t1\nb\ty\tc\t2\n"]
)
def test_an_edge_list_that_is_named_sif(tmp_path, text):
    assert read(write(tmp_path, text, "a.sif")).edges == [("a", "b"), ("b", "c")]


def test_giraph_in_parts(tmp_path):
    write(tmp_path, '["a",0,[["b",1]]]\n', "part-0")
    write(tmp_path, '["b",0,[["\\u00e9",2]]]\n["c",0]\n', "part-1")
    assert "part-1, line 2: '[\"c\",0]' is not [id, value" in refusal(tmp_path, ranks=2)
    assert read(tmp_path, 2, True, bad_lines="skip").edges == [("a", "b", 1), ("b", "é", 2)]


@pytest.mark.parametrize(
    ("encoding", "name"), [("EUC-JP", "東京大阪"), ("Shift_JIS", "東京"), ("KOI8-R", "Москва"), ("Big5", "台北")]
)
@pytest.mark.parametrize("writer", [nx.write_graphml_xml, nx.write_gexf])
def test_the_encoding_that_xml_declares(tmp_path, writer, encoding, name):
    writer(nx.DiGraph([(name, "b")]), tmp_path / "graph", encoding=encoding)
    graph = read(tmp_path / "graph", ranks=2, piece=7)
    assert (graph.edges, graph.warnings) == ([(name, "b")], [])


@pytest.mark.parametrize("piece", [None, 9])
def test_an_edge_to_an_undeclared_node(tmp_path, piece):
    text = "graph [ node [ id 1 ]\nedge [ source 1 target 2 ]\nedge [ source 3 target 1 ]\nnode [ id 2 ] ]"
    graph = read(write(tmp_path, text), ranks=2, piece=piece)
    assert graph.vertices == [1, 2, 3] and "line 3: an edge ends at '3', which no node declares" in graph.warnings[0]
    assert read(write(tmp_path, text[:-1] + "node [ id 3 ] ]"), piece=piece).warnings == []


@pytest.mark.parametrize("weights", [None, "weight"])
def test_lgl_is_named_and_igraph_loads_it(tmp_path, weights):
    made = igraph.Graph.TupleList([("a", "b", 0.5), ("a", "c", 1.5), ("d", "e", 2)], weights=True)
    made.write_lgl(path := str(tmp_path / "graph"), weights=weights)
    with pytest.raises(pregel.InputError, match="LGL file.*Read_Lgl.*write_ncol"):
        pregel.load(path)
    assert pregel.load(graph := igraph.Graph.Read_Lgl(path)).num_vertices == 5
    graph.write_ncol(path, weights=weights)
    assert sorted(map(sorted, read(path).edges)) == [["a", "b"], ["a", "c"], ["d", "e"]]


def test_comments_between_edges_are_not_lgl(tmp_path):
    text = "# first\n1 2\n# second\n2 3\n"
    assert "LGL" in refusal(write(tmp_path, text, "a.lgl"))
    assert read(write(tmp_path, text)).edges == read(tmp_path / "a.lgl", format="edges").edges == [(1, 2), (2, 3)]
