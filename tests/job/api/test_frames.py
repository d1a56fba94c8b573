"""Frames and arrays in memory: adjacency matrices, unusual ids, and the frames of other libraries."""

import uuid
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import scipy.sparse

import pregel

GRAPH = nx.DiGraph([("a", "b", {"weight": 2.0}), ("b", "c", {"weight": 3.0}), ("c", "c", {"weight": 1.0})])
GRAPH.add_node("d")
MATRIX = nx.to_pandas_adjacency(GRAPH)
DISTANCES = [0, 2, 5, np.inf]


def distances(graph, source, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = pregel.run("sssp", graph, source=source, mode="python", **options)["distance"]
    return np.nan_to_num(found, nan=np.inf).tolist()


@pytest.mark.parametrize(
    ("matrix", "source"),
    [
        (MATRIX, "a"),
        (MATRIX[["d", "b", "a", "c"]].replace(0, np.nan), "a"),
        (MATRIX.reset_index(), "a"),
        (pa.Table.from_pandas(MATRIX, preserve_index=False), "a"),
        (nx.to_pandas_adjacency(nx.convert_node_labels_to_integers(GRAPH, 5)), 5),
        (MATRIX.to_numpy(), 0),
        (pd.DataFrame(MATRIX.to_numpy()), 0),
    ],
)
def test_an_adjacency_matrix(matrix, source):
    assert distances(matrix, source, simulate=2) == DISTANCES


def test_three_by_three():
    path = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])
    with pytest.warns(UserWarning, match="source=1, target=2.*coo_array"):
        graph = pregel.load(path, directed=False, duplicates="keep", weighted=True)
    assert distances(graph, 0) == distances(path == 1, 0) == distances(scipy.sparse.coo_array(path), 0) == [0, 1, 2]
    assert pregel.run("components", graph, mode="python").report["edges"] == 2
    assert distances(pregel.load(path, source=1, target=2), 0) == [0, 0]
    assert distances(np.array([[0, 1, 5], [1, 2, 3], [2, 0, 1]]), 0) == [0, 5, 8]


def test_a_matrix_of_two_kinds_is_refused_with_a_cure():
    frame = pd.DataFrame([[1, 0, 0, 0], [1, 1, 0, 0], [0, 0, 1, 1]], list("abc"), list("wxyz"))
    with pytest.raises(pregel.InputError, match="pass (frame.*'weight'\\))") as caught:
        pregel.load(frame)
    edges = eval(str(caught.value).split("pass ")[1].split(". If")[0])
    assert distances(edges, "b") == [np.inf, 0, np.inf, 1, 1, np.inf, np.inf]


@pytest.mark.parametrize(
    "ids",
    [
        [uuid.UUID(int=number) for number in (1, 2, 2**127)],
        [b"\0\xff", b"ann", b"\xc3\xa9"],
        [(0, "a"), (np.int64(1), "a"), (2, "b")],
        list(np.array([2**63, 2**63 + 1, 2**63 + 2], np.uint64)),
    ],
    ids=lambda ids: type(ids[0]).__name__,
)
@pytest.mark.filterwarnings("ignore:The nodes")
def test_ids_can_be_given_back_as_parameters(ids):
    edges = [(ids[0], ids[1]), (ids[1], ids[2])]
    for graph in (
        edges,
        pd.DataFrame(edges, columns=["source", "target"]),
        pregel.load(nx.DiGraph(edges), weighted=True),
    ):
        assert distances(graph, ids[1]) == [np.inf, 0, 1]
    ranks = pregel.run("pagerank", edges, personalize=[ids[2]], mode="python")["rank"]
    assert ranks.tolist() == pytest.approx([0, 0, 1], abs=1e-3)


def test_categories_as_polars_exports_them():
    def categories(*names):
        return pa.DictionaryArray.from_arrays(
            pa.array(range(len(names)), pa.uint32()), pa.array(names, pa.string_view())
        )

    chunks = {"source": [categories("a"), categories("b")], "target": [categories("b", "c")]}
    table = pa.table({name: pa.chunked_array(parts) for name, parts in chunks.items()})
    assert distances(table, "a") == [0, 1, 2]


def test_polars():
    polars = pytest.importorskip("polars")
    frame = polars.DataFrame({"n": [0.5, 0.25], "to": ["b", "c"], "from": ["a", "b"], "type": ["Directed"] * 2}).drop(
        "n"
    )
    for kind in (polars.String, polars.Categorical, polars.Enum(["Directed", *"abc"])):
        typed = frame.cast(kind)
        for graph in (typed, typed.lazy(), polars.concat([typed[:1], typed[1:]]), (typed["from"], typed["to"])):
            assert distances(graph, "a") == [0, 1, 2]


def test_dask():
    dataframe = pytest.importorskip("dask.dataframe")
    frame = pd.DataFrame({"weight": [2, 3], "to": ["b", "c"], "from": ["a", "b"]})
    assert distances(dataframe.from_pandas(frame, npartitions=2), "a") == [0, 2, 5]
