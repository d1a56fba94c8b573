"""Each format other than the edge list, under a name that gives nothing away."""

import struct

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io

from .reading import read, refusal, write
from .samples import FORMAT_SAMPLES, gra


@pytest.mark.parametrize("sample", FORMAT_SAMPLES)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_formats_are_recognised_by_content(tmp_path, sample, newline):
    kind, text, directed, edges, vertices = FORMAT_SAMPLES[sample]
    path = write(tmp_path, "\ufeff" * (newline == "\r\n") + text.replace("\n", newline), "download")
    for graph in (read(path, weighted=True), read(path, ranks=3, weighted=True, piece=11)):
        assert (graph.description["format"], graph.directed, graph.warnings) == (kind, directed, [])
        assert (graph.edges, graph.vertices) == (edges, vertices)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(
    ("writer", "first", "has_weights"),
    [
        (nx.write_graphml, 0, True),
        (nx.write_gml, 0, True),
        (nx.write_gexf, 0, True),
        (nx.write_pajek, 1, True),
        (nx.write_adjlist, 0, False),
        (
            lambda graph, path: scipy.io.mmwrite(path.open("wb"), nx.to_scipy_sparse_array(graph), symmetry=None),
            1,
            True,
        ),
    ],
)
def test_what_other_libraries_write(tmp_path, writer, first, has_weights, directed):
    made = nx.gnm_random_graph(30, 40, seed=3, directed=directed)
    nx.set_edge_attributes(made, {(u, v): (u + v) / 4 + 1 for u, v in made.edges}, "weight")
    writer(made, tmp_path / "graph")
    graph = read(tmp_path / "graph", ranks=2, weighted=True, piece=200)

    def canonical(u, v, weight):
        return (*((u, v) if directed else sorted((u, v))), weight)

    assert graph.vertices == list(range(first, 30 + first))
    assert graph.directed == (directed or writer is nx.write_adjlist)
    assert {canonical(u - first, v - first, weight) for u, v, weight in graph.edges} == {
        canonical(u, v, weight if has_weights else 1) for u, v, weight in made.edges(data="weight")
    }


def test_a_name_settles_what_content_cannot(tmp_path):
    text = "3 3\n2 3\n1 3\n1 2\n"
    assert read(write(tmp_path, text, "a.graph")).edges == [(1, 2), (1, 3), (2, 3)]
    assert len(read(write(tmp_path, text, "a.txt")).edges) == 4
    assert read(write(tmp_path, "1 2\n2 3\n3 1\n", "b.graph")).edges == [(1, 2), (2, 3), (3, 1)]
    assert read(write(tmp_path, "a b c\nb c a\n", "c.adj")).edges == [("a", "b"), ("a", "c"), ("b", "a"), ("b", "c")]


def test_metis_lists_both_ends_so_the_job_can_ask_for_both(tmp_path):
    path = write(tmp_path, "2 1\n2\n1\n", "a.metis")
    assert read(path, directed=True).edges == [(1, 2), (2, 1)]


def _parquet(table, path):
    pq.write_table(table, path, row_group_size=2)


def _arrow_file(table, path):
    with pa.ipc.new_file(path, table.schema) as file:
        file.write_table(table, max_chunksize=2)


def _arrow_stream(table, path):
    with pa.ipc.new_stream(str(path), table.schema) as file:
        file.write_table(table, max_chunksize=2)


@pytest.mark.parametrize("save", [_parquet, pq.write_table, _arrow_file, _arrow_stream])
class TestColumnar:
    @pytest.mark.parametrize("kind", [pa.int8(), pa.uint64(), pa.float64(), pa.string(), pa.large_string()])
    def test_integers_of_any_type(self, tmp_path, save, kind):
        columns = {"Weight": [5, 6, 7, 8, 9], "dst": [2, 3, 4, 5, 1], "src": [1, 2, 3, 4, 5]}
        save(pa.table({name: pa.array(column).cast(kind) for name, column in columns.items()}), tmp_path / "t")
        graph = read(tmp_path / "t", ranks=3, weighted=True)
        assert graph.edges == [(1, 2, 5), (2, 3, 6), (3, 4, 7), (4, 5, 8), (5, 1, 9)]

    def test_text_ids(self, tmp_path, save):
        table = pa.table({"a": pa.array(["1", "2", "007"]).dictionary_encode(), "b": pa.array([7, 8, 2**63], "uint64")})
        save(table, tmp_path / "t")
        assert read(tmp_path / "t", ranks=2).edges == [("007", str(2**63)), ("1", "7"), ("2", "8")]

    @pytest.mark.parametrize(
        ("last", "problem"), [([None, 1, 1], "'a' is empty"), ([1, 1.5, 1], "1.5 is not"), ([1, 1, None], "missing")]
    )
    def test_bad_rows(self, tmp_path, save, last, problem):
        rows = [[1, 2, 3]] * 4 + [last]
        save(pa.table(list(map(list, zip(*rows, strict=True))), ["a", "b", "weight"]), tmp_path / "t")
        message = refusal(tmp_path / "t", ranks=2, weighted=True)
        assert "row 5" in message and problem in message
        graph = read(tmp_path / "t", ranks=2, weighted=True, bad_lines="skip")
        assert (graph.edges, graph.description["skipped_lines"]) == ([(1, 2, 3)] * 4, 1)

    def test_a_cut_off_file(self, tmp_path, save):
        save(pa.table({"a": range(6), "b": range(6)}), tmp_path / "t")
        assert "cut off" in refusal(write(tmp_path, (tmp_path / "t").read_bytes()[:-8]), ranks=2)


NEIGHBOURS = [[1, 2, 3, 4, 5], [0, 2], [0, 1], [0], [0], [0], []]
GRA_EDGES = [(0, 1), (0, 2), (0, 3), (0, 4), (0, 5), (1, 2)]


@pytest.mark.parametrize("piece", [8, 12, 20, None])
@pytest.mark.parametrize("offsets", ["none", "beside", "stale", "given", "given as uint64"])
def test_gra(tmp_path, offsets, piece):
    content, starts = gra(NEIGHBOURS)
    path, keys = write(tmp_path, content, "graph.bin"), {}
    if offsets in ("beside", "stale"):
        write(tmp_path, (starts + 4 * (offsets == "stale") * (np.arange(7) > 2)).astype("<u4").tobytes(), "header.dat")
    elif offsets != "none":
        keys["offsets"] = str(write(tmp_path, starts.astype("<u8" if "64" in offsets else "<u4").tobytes(), "at"))
    graph = read(path, ranks=3, piece=piece, **keys)
    assert (graph.edges, graph.vertices, graph.directed) == (GRA_EDGES, list(range(7)), False)


def test_a_cut_off_gra_is_refused_at_every_length(tmp_path):
    content, starts = gra(NEIGHBOURS)
    offsets = str(write(tmp_path, starts.astype("<u4").tobytes(), "at"))
    for length in range(0, len(content), 2):
        path = write(tmp_path, content[:length], "graph.gra")
        assert "cut off" in refusal(path, ranks=2) and "cut off" in refusal(path, ranks=2, offsets=offsets)


def test_a_wrong_gra_is_refused(tmp_path):
    assert "9 at byte 16" in refusal(write(tmp_path, gra([[9], [0]])[0], "a.gra"))
    assert "only one of its ends" in refusal(write(tmp_path, gra([[1], [2], []])[0], "a.gra"))
    path, offsets = write(tmp_path, gra([[1], [0]])[0], "a.gra"), write(tmp_path, struct.pack("<2I", 8, 24), "at")
    assert "another graph's" in refusal(path, offsets=str(offsets))


def test_an_ecg_that_begins_like_gzip(tmp_path):
    path = write(tmp_path, struct.pack("<4I", 0x088B1F, 1, 5, 5), "a.ecg")
    graph = read(path, ranks=2)
    assert (graph.edges, graph.vertices, graph.directed) == ([(0x088B1F, 1)], [1, 5, 0x088B1F], False)
    more = read(path, ranks=2, vertices=str(write(tmp_path, "7\n")), directed=True)
    assert (more.edges, more.vertices, more.directed) == (graph.edges, [1, 5, 7, 0x088B1F], True)
