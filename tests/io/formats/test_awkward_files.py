"""Small files shaped like public ones that are easily misread, against the answers that come with them."""

import json
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from support import run_command

from pregel.errors import InputError

from .reading import cures, read

FOLDER = Path(__file__).parent.parent / "fixtures" / "awkward"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())


def transposed(path, new):
    np.savetxt(new, np.loadtxt(path, delimiter=",").T)


def as_graphml(path, new):
    nx.write_graphml(nx.Graph(["ab", "ac", "bc", "de"]), new)


def as_pairs(path, new):
    new.write_text("0 1\n1 2\n2 0\n")


# Where the cure is to write the file again.
REWRITERS = {"edge-index-two-rows.csv": transposed, "ligra.adj": as_pairs, "ligra.txt": as_pairs}
REWRITERS |= dict.fromkeys(["ig.dot", "ig.lgl", "tiny-unweighted.lgl"], as_graphml)


def counts(graph):
    whole = nx.Graph(graph.edges)
    whole.add_nodes_from(graph.vertices)
    return {"vertices": len(whole), "components": nx.number_connected_components(whole)}


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("name", EXPECTED)
def test_the_right_graph_or_a_message_whose_cure_gives_it(tmp_path, name, ranks):
    path, expected = FOLDER / name, EXPECTED[name]
    keys = {"vertices": str(FOLDER / expected["with_vertices"])} if "with_vertices" in expected else {}
    try:
        graph = read(path, ranks, **keys)
        message = " ".join(graph.warnings)
    except InputError as error:
        message = str(error)
    if message and "or_a_message_with" in expected:
        assert re.search(expected["or_a_message_with"], message.replace(name, ""))
        if name in REWRITERS:
            REWRITERS[name](path, path := tmp_path / "rewritten")
        graph = read(path, ranks, **({} if name in REWRITERS else cures(message)[0]))
    else:
        assert message == ""
    assert (counts(graph), graph.warnings) == ({key: expected[key] for key in ("vertices", "components")}, [])


ON_MPI = """
import json, sys, warnings
from mpi4py import MPI
import pregel
warnings.simplefilter("error")
sizes = [pregel.load(path, comm=MPI.COMM_WORLD, **keys).num_vertices for path, keys in json.loads(sys.argv[1])]
rows = {"n": [0, 1, 2, 3], "p": [7, 8, 9, 7], "q": [8, 9, 7, 9]}
rows = rows if MPI.COMM_WORLD.rank else {"n": [7, 9, 8, 7], "p": [8, 7, 9, 9], "q": [1, 5, 2, 4]}
try:
    pregel.load(__import__("pyarrow").table(rows), comm=MPI.COMM_WORLD)
except pregel.InputError as error:
    sizes.append(str(error))
if MPI.COMM_WORLD.rank == 0:
    print(json.dumps(sizes))
"""


@pytest.mark.mpi
def test_on_real_ranks():
    loads = {
        "splink-predictions.parquet": {},
        "neo4j-idspace.csv": {},
        "matrix-r-table.txt": {"directed": False},
        "scipy.npz": {},
        "sif-multi.sif": {},
        "giraph.txt": {},
        "nx-dict2-comma.csv": {},
        "r-missing.csv": {"missing": ["NA"]},
        "ratings-two-id-spaces.csv": {"bipartite": True},
    }
    done = run_command(
        "python", "-c", ON_MPI, json.dumps([[str(FOLDER / name), loads[name]] for name in loads]), ranks=3
    )
    *sizes, disagreement = json.loads(done.stdout)
    assert sizes == [EXPECTED[name]["vertices"] for name in loads]
    assert "different ends" in disagreement
