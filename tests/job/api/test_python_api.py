import json
import math
import os

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import scipy.sparse
from job.programs import Degrees, Distances, Echo, Odd, Placed, Scaled
from support import run_command

import pregel
from pregel import InputError

EDGES = [(0, 1, 5.0), (1, 2, 1.0), (0, 2, 7.0), (2, 3, 2.5), (4, 4, 1.0)]
SOURCES, TARGETS, WEIGHTS = (list(column) for column in zip(*EDGES, strict=True))
SHORTEST = {0: 0.0, 1: 5.0, 2: 6.0, 3: 8.5, 4: math.inf}
COLUMNS = {"Weight": WEIGHTS, "note": [{}, 1, "a", None, 2.5], "dst": TARGETS, "src": SOURCES}
PLAIN_COLUMNS = {name: COLUMNS[name] for name in ("Weight", "dst", "src")}
FORMS = {
    "list": lambda: EDGES,
    "generator": lambda: ((u, v, {"weight": w}) for u, v, w in EDGES),
    "tuple of rows": lambda: tuple(EDGES),
    "tuple of columns": lambda: (np.array(SOURCES, ">u2"), pd.Series(TARGETS, dtype="Int8"), WEIGHTS),
    "array": lambda: np.array(EDGES),
    "record array": lambda: np.array(EDGES, [("from", "i4"), ("to", "i8"), ("weight", "f4")]),
    "dict": lambda: COLUMNS,
    "frame": lambda: pd.DataFrame(COLUMNS, index=list("abcde")),
    "frame with no names": lambda: pd.DataFrame(EDGES),
    "categories": lambda: pd.DataFrame(PLAIN_COLUMNS).astype({"src": "category"}),
    "table": lambda: pa.concat_tables([pa.table(PLAIN_COLUMNS)[:2], pa.table(PLAIN_COLUMNS)[2:]]),
    "record batch": lambda: pa.record_batch(PLAIN_COLUMNS),
    "sparse array": lambda: scipy.sparse.csr_array((WEIGHTS, (SOURCES, TARGETS))),
    "sparse matrix": lambda: scipy.sparse.coo_matrix(([4, 1, *WEIGHTS[1:]], ([0, *SOURCES], [1, *TARGETS]))),
    "networkx": lambda: nx.DiGraph([(u, v, {"weight": w}) for u, v, w in EDGES]),
    "multigraph": lambda: nx.MultiDiGraph([(u, v, {"weight": w}) for u, v, w in [*EDGES, (0, 1, 9)]]),
}


def answer(result):
    return dict(zip(*(result[name].tolist() for name in list(result)[:2]), strict=True))


@pytest.mark.parametrize("ranks", [None, 3])
@pytest.mark.parametrize("form", FORMS)
def test_every_source_gives_the_same_graph(form, ranks):
    assert answer(pregel.run(Distances(source=0), FORMS[form](), simulate=ranks)) == SHORTEST


@pytest.mark.parametrize(
    ("edges", "expected"),
    [
        ([], {}),
        (np.empty((0, 2)), {}),
        (nx.path_graph(3).edges, {0: 1, 1: 1, 2: 0}),
        (nx.empty_graph(2), {0: 0, 1: 0}),
        (scipy.sparse.csr_array((2, 2)), {0: 0, 1: 0}),
        ([(-(2**63), 2**63 - 1)], {-(2**63): 1, 2**63 - 1: 0}),
        (np.array([[2**63, 1]], np.uint64), {"1": 0, str(2**63): 1}),
        ([(2**70, 1)], {"1": 0, str(2**70): 1}),
        ([("10", "9")], {"10": 1, "9": 0}),
        ([(1, 2), (2, 3), (3, "é")], {"1": 1, "2": 1, "3": 1, "é": 0}),
        (np.array([["b", "a"]]), {"a": 0, "b": 1}),
        (pd.DataFrame({"who": ["NA", "007"], "whom": ["7", "7"]}), {"007": 1, "7": 0, "NA": 1}),
        (nx.Graph([("b", "a")]), {"a": 1, "b": 1}),
        ({"Source": [1, 2], "Target": [2, 3], "Type": ["Undirected", "Directed"]}, {1: 1, 2: 2, 3: 0}),
    ],
)
def test_ids_come_back_as_they_were_given(edges, expected):
    assert list(answer(pregel.run(Degrees, edges, simulate=2)).items()) == list(expected.items())


def test_direction_vertices_and_duplicates():
    edges = [(1, 2), (1, 2)]
    assert answer(pregel.run(Degrees, edges, directed=False, vertices=range(2, 4))) == {1: 1, 2: 1, 3: 0}
    assert answer(pregel.run(Degrees, edges, duplicates="keep", simulate=2)) == {1: 2, 2: 0}
    assert answer(pregel.run(Degrees, nx.Graph(edges), directed=True)) == {1: 1, 2: 1}
    symmetric = scipy.sparse.csr_array([[0, 1], [1, 0]])
    assert answer(pregel.run(Degrees, symmetric, directed=False, duplicates="keep")) == {0: 1, 1: 1}


def test_other_networkx_nodes_become_text():
    with pytest.warns(UserWarning, match=r"str\(node\)"):
        assert answer(pregel.run(Degrees, nx.grid_2d_graph(1, 2))) == {"(0, 0)": 1, "(0, 1)": 1}


def test_columns_can_be_named_and_bad_rows_skipped():
    frame = pd.DataFrame({"km": [3, 4, 5], "b": [2, 3, None], "a": [1, 2, 3]})
    with pytest.warns(UserWarning, match="Skipped 1 bad row. The first is the DataFrame, row 3"):
        graph = pregel.load(frame, source="a", target="b", weight="km", bad_lines="skip", weighted=True, simulate=2)
    assert answer(pregel.run(Distances, graph, source=1)) == {1: 0, 2: 3, 3: 7}
    with pytest.warns(UserWarning, match="weight='km'"):
        pregel.run(Distances, {"source": [1], "target": [2], "km": [9]}, source=1)


@pytest.mark.parametrize("ranks", [None, 3])
@pytest.mark.parametrize("kind", ["memory", "file"])
def test_a_graph_loaded_once_serves_many_runs(tmp_path, kind, ranks):
    source = edges = np.array([(f"v{u}", f"v{v}", w) for u, v, w in EDGES], object)
    if kind == "file":
        np.savetxt(source := tmp_path / "edges.txt", edges, "%s")
    graph = pregel.load(source, simulate=ranks)
    edges[:] = "changed"
    assert (graph.num_vertices, graph.directed, graph.ranks) == (5, True, ranks or 1)
    for _ in range(2):
        assert pregel.run(Degrees(), graph)["degree"].tolist() == [2, 1, 1, 0, 1]
        assert pregel.run(Distances(source="v0"), graph)["distance"].tolist() == list(SHORTEST.values())
        with pytest.raises(InputError, match="nobody"):
            pregel.run(Distances(source="nobody"), graph)
        if kind == "file":
            source.unlink(missing_ok=True)


NOTEBOOK_CELL = """
class Lonely(pregel.VertexProgram):
    class State:
        degree: int = -1
    def compute(self, v, messages):
        v.state.degree = v.out_degree
        if v.superstep == 0:
            for edge in v.edges:
                edge.remove()
        else:
            v.vote_to_halt()
"""


def test_a_class_with_no_file_compiles_and_its_edits_leave_a_loaded_graph_alone():
    notebook = {"pregel": pregel, "__name__": "__main__"}
    exec(NOTEBOOK_CELL, notebook)
    graph = pregel.load(EDGES, simulate=2)
    assert pregel.run(notebook["Lonely"], graph)["degree"].tolist() == [0] * 5
    assert pregel.run(Degrees, graph)["degree"].tolist() == [2, 1, 1, 0, 1]


def test_weights_are_read_only_when_needed_and_never_from_a_changed_file(tmp_path):
    graph = pregel.load([(1, 2, "monday")])
    with pytest.raises(InputError, match="row 1.*monday"):
        pregel.run(Distances(source=1), graph)
    assert len(pregel.run(Degrees, graph)) == 2

    (path := tmp_path / "edges.txt").write_text("1 2 3\n")
    lazy, eager = pregel.load(path), pregel.load(path, weighted=True)
    path.write_text("1 2 30\n")
    assert answer(pregel.run(Distances(source=1), eager)) == {1: 0, 2: 3}
    with pytest.raises(InputError, match="has changed"):
        pregel.run(Distances(source=1), lazy)


@pytest.mark.parametrize("ranks", [None, 3])
def test_chains_state_and_empty_cells(ranks):
    edges = [("a", "b"), ("a", "c")]
    assert answer(pregel.run([Degrees, Scaled], edges, factor=5, simulate=ranks)) == {"a": 10, "b": 0, "c": 0}
    earlier = pregel.run(Degrees, edges)
    assert answer(pregel.run(Scaled, edges, state=earlier, simulate=ranks)) == {"a": 4, "b": 0, "c": 0}

    state = pd.DataFrame({"id": ["c", "a"], "degree": [4, None], "friend": [None, "b"]})
    result = pregel.run(Scaled, edges, state=state, simulate=ranks)
    expected = {"id": ["a", "b", "c"], "degree": [None, None, 8], "friend": ["b", None, None]}
    assert {name: result[name].tolist() for name in result} == result.to_arrow().to_pydict() == expected
    frame = result.to_pandas()
    assert frame["degree"].dtype == "Int64" and frame.isna().sum().tolist() == [0, 2, 2]
    assert repr(result).split()[-3:] == ["b", "c", "8"]
    with pytest.raises(KeyError, match="Did you mean 'degree'"):
        result["degrees"]


def test_files_reports_and_options(folder, capsys):
    options = {"threads": np.int64(2), "trace": 3, "checkpoint": {"dir": folder / "saved", "every": 2}}
    result = pregel.run(
        "programs.py:Distances",
        "graph.txt",
        source=1,
        output=folder / "out.csv",
        report=["r.json", "r.html"],
        **options,
    )
    assert pd.read_csv("out.csv")["distance"].tolist()[:4] == result["distance"].tolist()[:4] == [0, 5, 6, 8]
    assert json.loads((folder / "r.json").read_text()) == result.report and result.report["threads"] == 2
    assert "<svg" in (folder / "r.html").read_text() and "7.0" in capsys.readouterr().out
    assert os.listdir("saved")
    assert pregel.run(Echo, EDGES, params={"count": 2}, rate=1).summary == {"count": 2, "rate": 1.0}
    assert pregel.run(Placed, EDGES, partitioner=Odd(), simulate=2)["process"].tolist() == [0, 1, 0, 1, 0]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: pregel.run(EDGES, Degrees), "not a vertex program"),
        (lambda: pregel.run("genmpig", EDGES), "not a vertex program"),
        (lambda: pregel.run(Degrees, 5), "not a graph"),
        (lambda: pregel.run(Degrees, [1, 2, 3]), "item 1"),
        (lambda: pregel.run(Degrees, np.zeros((2, 9), int)), "edges.T"),
        (lambda: pregel.run(Degrees, np.arange(1, 26).reshape(5, 5)), "coo_array"),
        (lambda: pregel.run(Degrees, np.array([[1, 2], [1, 2.5]]), simulate=2), "row 2: the id 2.5"),
        (lambda: pregel.run(Degrees, [(1, 2), (None, 3)]), "row 2: 'source' is empty"),
        (lambda: pregel.run(Degrees, ([1, 2], [3])), "differ in length"),
        (lambda: pregel.run(Degrees, pd.DataFrame({"a": [1]})), "only 1 column"),
        (lambda: pregel.run(Degrees, {"a": ["b"], "b": ["c"]}), "maps each vertex"),
        (lambda: pregel.run(Degrees, scipy.sparse.csr_array((2, 3))), "must be square"),
        (lambda: pregel.run(Degrees, nx.Graph([(1, "1")])), "same as text"),
        (lambda: pregel.run(Degrees, EDGES, simulat=2), "Did you mean 'simulate'"),
        (lambda: pregel.run(Degrees, EDGES, simulate=0), "from 1 to"),
        (lambda: pregel.run(Degrees, EDGES, threads=True), "threads must be"),
        (lambda: pregel.run(Degrees, EDGES, comm=2), "mpi4py communicator"),
        (lambda: pregel.run(Echo(), EDGES, rate=2), "constructor"),
        (lambda: pregel.run(Scaled, EDGES, state=[1]), "column named id"),
        (lambda: pregel.run(Degrees, pregel.load(EDGES), simulate=2), "already loaded"),
        (lambda: pregel.run(Distances, pregel.load(EDGES, weighted=False), source=0), "weighted=False"),
        (lambda: pregel.load(EDGES, delimiter=","), "in memory"),
        (lambda: pregel.load("graph.txt", delimeter=","), "Did you mean 'delimiter'"),
    ],
)
def test_mistakes(call, words):
    with pytest.raises(InputError, match=words):
        call()


SCRIPT = """
import numpy as np, pregel, pytest
from mpi4py import MPI
from programs import Degrees, Scaled

class Twice(pregel.VertexProgram):
    class State:
        twice: int = 0
    def compute(self, v, messages):
        v.state.twice = 2 * v.out_degree
        v.vote_to_halt()

world = MPI.COMM_WORLD
def degrees(edges, **options):
    return pregel.run(Degrees, edges, comm=world, duplicates="keep", **options)["degree"].tolist()

ring = [(n, (n + 1) % 30) for n in range(30)]
mine = ring[world.rank :: world.size]
assert degrees(mine) == degrees(ring) == degrees(ring[:: -1 if world.rank else 1]) == [1] * 30
assert degrees(ring if world.rank == 1 else None) == [1] * 30
assert degrees(ring, parts=True) == [3] * 30
assert degrees([(1, "a") if world.rank == 2 else (1, 2)]) == [3, 0, 0]

graph = pregel.load(np.array(mine), comm=world)
own = pregel.run(Twice(), graph, gather=False)
assert len(own) < 30 and sum(world.allgather(own["id"].tolist()), []) == list(range(30)) and set(own["twice"]) == {2}
for gather in (True, False):
    assert pregel.run(Scaled, graph, state=pregel.run(Degrees, graph, gather=gather))["degree"].tolist() == [2] * 30

with pytest.raises(pregel.InputError, match="not a graph"):
    degrees(5 if world.rank == 1 else mine)
with pytest.raises(pregel.InputError, match="they differ"):
    degrees(mine, parts=False)
half = world.Split(world.rank % 2)
assert pregel.run(Degrees, ring, comm=half).report["ranks"] == half.size
if world.rank == 0:
    with pytest.warns(UserWarning, match="working alone"):
        assert pregel.run(Degrees, ring).report["ranks"] == 1
print("fine")
"""


@pytest.mark.mpi
def test_under_mpiexec_each_rank_brings_and_keeps_its_part(folder):
    (folder / "script.py").write_text(SCRIPT)
    done = run_command("python", "-m", "mpi4py", "script.py", ranks=3)
    assert (done.returncode, done.stdout.count("fine")) == (0, 3), done.stderr


def test_a_tilde_in_an_output_path_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    pregel.run("components", [(1, 2)], output="~/out.csv", report="~/run.json")
    assert {"out.csv", "run.json"} <= {path.name for path in tmp_path.iterdir()}
