"""Real files, read with no flags, against counts that were made elsewhere."""

import json

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from support import public_data

from pregel.errors import InputError

from .reading import read


def counts(graph):
    position = {vertex: number for number, vertex in enumerate(graph.vertices)}
    pairs = np.sort([(position[u], position[v]) for u, v in graph.edges if u != v])
    upper = sparse.csr_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(position),) * 2).sign()
    components, labels = connected_components(upper, directed=False)
    return {
        "vertices": len(position),
        "simple_edges": upper.nnz,
        "components": components,
        "largest_component": np.bincount(labels).max(),
        "triangles": ((upper @ upper) * upper).sum(),
    }


@pytest.mark.parametrize("ranks", [1, 3])
def test_every_entry_of_expected_json(ranks):
    entries = json.loads(public_data("expected.json").read_text())
    assert len(entries) > 20
    for name, expected in entries.items():
        try:
            graph = read(public_data(name), ranks, piece=50_000)
        except InputError as error:
            assert expected.get("refusal_allowed") and "size line" in str(error), name
            continue
        found = counts(graph)
        assert (found, graph.warnings) == ({key: expected[key] for key in found}, []), name


@pytest.mark.parametrize("case", ["tiny", "small", "medium", "repeated-edges"])
def test_gra_files_with_their_offsets(case):
    path = public_data(f"col380/{case}/graph.gra")
    words, at, edges = np.fromfile(path, "<u4").tolist(), 2, []
    while at < len(words):
        vertex, degree = words[at : at + 2]
        edges += [(vertex, other) for other in words[at + 2 : at + 2 + degree] if vertex < other]
        at += 2 + degree
    assert read(path, ranks=3, piece=9000, offsets=str(path.with_name("header.dat"))).edges == sorted(edges)


def test_the_start_of_the_erdos_graph():
    path = public_data("erdos/graph-head-1001.txt")
    graph = read(path, ranks=3)
    assert graph.edges == sorted(tuple(line.split("\t")) for line in path.read_text().splitlines())
    assert (len(graph.vertices), graph.warnings) == (1077, [])
