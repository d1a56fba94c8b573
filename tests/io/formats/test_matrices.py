"""Matrices as text, and the files of NumPy and SciPy."""

import gzip
import io
import tarfile

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

from .reading import read, refusal, write
from .samples import saved

CHANCE = np.random.default_rng(5)
CELLS = CHANCE.integers(1, 9, (12, 12)) * (CHANCE.random((12, 12)) < 0.3) / 2
CELLS[[0, 5, 6, 11]] = CELLS[:, 5] = 0
NAMES = [f"{number} é, {letter}" for number, letter in enumerate("abcdefghijkl")]
FRAME = pd.DataFrame(CELLS, NAMES, NAMES)


def entries(cells, names=range(12)):
    return sorted((names[row], names[column], cells[row, column]) for row, column in np.argwhere(cells).tolist())


@pytest.mark.parametrize(
    "text",
    [
        FRAME.to_csv(),
        FRAME.to_csv(index=False),
        FRAME.to_csv(header=False),
        FRAME.to_csv(sep="\t", index_label="from/to"),
        FRAME.to_csv(sep=";", decimal=",", lineterminator=";\r\n"),
        FRAME.to_csv(sep=" ", index_label=False),
        "Flows in 2020,,\n\n" + FRAME[NAMES[::-1]].replace(0, np.nan).to_csv(),
        FRAME.replace(0, np.nan).rename(columns=lambda name: "X" + name.replace(" ", ".")).to_csv(na_rep="NA"),
    ],
    ids=["pandas", "no row labels", "no header", "corner", "German", "R", "title and blanks", "R's names"],
)
def test_a_labelled_matrix(tmp_path, text):
    for graph in (read(write(tmp_path, text, "m.csv"), weighted=True), read(tmp_path / "m.csv", 3, True, piece=200)):
        assert (graph.edges, graph.vertices, graph.warnings) == (entries(CELLS, NAMES), sorted(NAMES), [])


def test_a_matrix_that_is_larger_than_the_head(tmp_path):
    cells = np.eye(400, k=1, dtype=bool)
    graph = read(write(tmp_path, pd.DataFrame(cells).to_csv()), ranks=2, piece=1 << 17)
    assert graph.edges == [(vertex, vertex + 1) for vertex in range(399)]


@pytest.mark.parametrize(
    ("text", "edges", "rows"),
    [
        ("0 1 1\n1 0 0\n0 0 0\n", [(0, 1), (0, 2), (1, 0)], [(0, 0), (0, 1), (1, 0)]),
        (",u,v,w\na,1,0,0\nb,0,1,1\n", [("a", "u"), ("b", "v"), ("b", "w")], [("a", "1"), ("b", "0")]),
        ("x,b,c,d\na,1,0,0\nb,0,2,0\nc,0,0,0\n", [("a", "b"), ("b", "c")], [("a", "1"), ("b", "0"), ("c", "0")]),
    ],
)
def test_other_matrices_are_named_and_both_cures_work(tmp_path, text, edges, rows):
    path = write(tmp_path, text, "m.csv")
    message = refusal(path, ranks=2)
    assert "set input.format: matrix" in message and "set input.source and input.target" in message
    assert read(path, ranks=2, format="matrix").edges == edges
    assert read(path, source=1, target=2, header=text[0] != "0").edges == rows


@pytest.mark.parametrize(
    "text",
    [
        "1 2 3\n2 3 1\n3 1 2\n",
        "0 1 2\n1 2 5\n2 0 7\n",
        "source,target,weight,time\n0,1,1,0\n1,0,1,1\n1,1,0,1\n",
        "user,item,a,b\n1,0,0,1\n2,0,0,0\n3,0,0,1\n",
        "user,item,a,b\nu,0,3,1\nv,3,,1\nw,0,3,1\n",
        "0 1 1 5\n0 2 1 6\n0 3 1 7\n0 4 1 8\n",
    ],
)
def test_a_square_list_of_edges_is_not_a_matrix(tmp_path, text):
    assert read(write(tmp_path, text)).description["format"] == "edges"


def test_faults_in_a_matrix(tmp_path):
    text = FRAME.to_csv()
    assert "11 rows and 12 columns" in refusal(write(tmp_path, FRAME[:-1].to_csv()))
    assert "line 13: the row does not have a value for each" in refusal(write(tmp_path, text[:-9]), format="matrix")
    path = write(tmp_path, text.removesuffix("0.0\n") + "zero\n")
    assert "line 13: 'zero' in the matrix is not a number" in refusal(path, ranks=2)
    graph = read(path, 2, True, bad_lines="skip", directed=False)
    assert (graph.edges, graph.description["skipped_lines"]) == (entries(CELLS, NAMES), 1)
    graph = read(write(tmp_path, text.replace("2 é", "2 e", 1)), weighted=True)
    assert graph.edges == entries(CELLS, NAMES) and "which were taken for one vertex" in graph.warnings[0]
    assert read(tmp_path / "graph.txt", format="matrix").vertices == sorted([*NAMES, "2 e, c"])


def compressed(prefix):
    matrix = scipy.sparse.csr_array(CELLS)
    parts = {prefix + part: getattr(matrix, part) for part in ("data", "indices", "indptr", "shape")}
    return saved(np.savez, **parts, labels=np.array([None]))


MATRICES = {
    **{
        layout: lambda cells, layout=layout: saved(
            scipy.sparse.save_npz, scipy.sparse.coo_array(cells).asformat(layout)
        )
        for layout in ("csr", "csc", "coo", "dia")
    },
    "bsr": lambda cells: saved(scipy.sparse.save_npz, scipy.sparse.bsr_matrix(cells, blocksize=(2, 3))),
    "npy": lambda cells: saved(np.save, cells),
    "npy by column": lambda cells: gzip.compress(saved(np.save, np.asfortranarray(cells, ">f4"))),
    "text": lambda cells: pd.DataFrame(cells).to_csv(),
}


@pytest.mark.parametrize("form", MATRICES)
def test_stored_matrices(tmp_path, form):
    path = write(tmp_path, MATRICES[form](CELLS))
    for graph in (read(path, weighted=True), read(path, 3, True, piece=5), read(path, 2, True, directed=False)):
        assert (graph.edges, graph.vertices, graph.warnings) == (entries(CELLS), list(range(12)), [])
    both = CELLS + CELLS.T
    assert read(write(tmp_path, MATRICES[form](both)), 2, True, directed=False).edges == entries(np.triu(both))


@pytest.mark.parametrize("prefix", ["", "adj_", "adj_matrix."])
def test_a_matrix_among_other_arrays(tmp_path, prefix):
    assert read(write(tmp_path, compressed(prefix)), weighted=True).edges == entries(CELLS)


EDGES = np.array([[1, 2, 5], [2, 3, 7], [3, 1, 9], [7, 1, 4], [8, 1, 4]])


@pytest.mark.parametrize(
    "content",
    [
        saved(np.save, EDGES),
        saved(np.save, EDGES.T),
        saved(np.save, EDGES.T.astype(">f8", order="C")),
        saved(np.save, EDGES.astype("U3", order="F")),
        saved(np.save, np.rec.fromarrays(EDGES.T[::-1], names="weight,to,from")),
        saved(np.savez, EDGES),
        saved(np.savez, *EDGES.T),
        saved(np.savez_compressed, x=np.eye(2), edge_index=EDGES.T[:2].copy(), edge_weight=EDGES[:, 2]),
        saved(np.savez, dst=EDGES[:, 1], src=EDGES[:, 0], weight=EDGES[:, 2]),
    ],
    ids=range(9),
)
def test_arrays_of_edges(tmp_path, content):
    for graph in (read(write(tmp_path, content), weighted=True), read(tmp_path / "graph.txt", 3, True, piece=2)):
        assert (graph.edges, graph.warnings) == (list(map(tuple, EDGES.tolist())), [])


@pytest.mark.parametrize(
    ("cells", "edges", "keys", "cured"),
    [
        ([[1, 2, 3], [4, 5, 6]], [(1, 4), (2, 5), (3, 6)], {"weight": 3}, [(1, 2), (4, 5)]),
        ([[0, 1, 2], [1, 0, 0], [0, 0, 0]], [(0, 1), (0, 2), (1, 0)], {"source": 1}, [(0, 0), (0, 1), (1, 0)]),
    ],
)
def test_small_arrays_that_can_be_read_in_two_ways(tmp_path, cells, edges, keys, cured):
    path = write(tmp_path, saved(np.save, cells))
    graph, ((key, value),) = read(path, ranks=2), keys.items()
    assert graph.edges == edges and f"input.{key}: {value}" in graph.warnings[0]
    graph = read(path, ranks=2, **keys)
    assert (graph.edges, graph.warnings) == (cured, [])


class Trap:
    def __reduce__(self):
        return pytest.fail, ("an object was unpickled",)


@pytest.mark.parametrize("save", [np.save, np.savez])
def test_nothing_is_unpickled(tmp_path, save):
    assert "never loaded" in refusal(write(tmp_path, saved(save, np.array([[Trap(), 1]]))), ranks=2)


@pytest.mark.parametrize("form", MATRICES)
def test_a_matrix_that_is_not_square_is_bipartite_if_the_job_says_so(tmp_path, form):
    cells = np.tile(CELLS, (2, 3))
    path = write(tmp_path, MATRICES[form](cells))
    assert "set input.bipartite: true" in refusal(path, ranks=2)
    graph = read(path, ranks=2, weighted=True, bipartite=True, directed=False)
    assert graph.edges == sorted((f"L{u}", f"R{v}", weight) for u, v, weight in entries(cells, range(36)))
    assert len(graph.vertices) == 24 + 36


@pytest.mark.parametrize(
    "change",
    [{"indices": [0, 9]}, {"indices": [0]}, {"indptr": [0, 2, 1]}, {"indptr": [0, 1, 1]}, {"indptr": [1, 1, 2]}],
)
def test_a_sparse_matrix_whose_arrays_do_not_fit(tmp_path, change):
    parts = {"data": [1, 1], "indices": [1, 0], "indptr": [0, 1, 2], "shape": [2, 2]}
    assert read(write(tmp_path, saved(np.savez, **parts))).edges == [(0, 1), (1, 0)]
    assert "damaged" in refusal(write(tmp_path, saved(np.savez, **parts | change)))


def test_a_suitesparse_matrix_with_side_files(tmp_path):
    write(tmp_path, "a\nb\n", "road/road_nodename.txt")
    scipy.io.mmwrite(tmp_path / "road/road_coord.mtx", np.ones((2, 2)))
    scipy.io.mmwrite(tmp_path / "road/road.mtx", scipy.sparse.coo_array([[0, 1], [0, 0]]))
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:gz") as archive:
        archive.add(tmp_path / "road", "road")
    assert read(write(tmp_path, packed.getvalue(), "download"), 2).edges == read(tmp_path / "road", 2).edges == [(1, 2)]
