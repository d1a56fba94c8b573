"""The programs in examples/, against NetworkX and their own definitions."""

import csv
import importlib.util
import sys
from collections import Counter, defaultdict
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from graphs import also_on_awkward_ids, cases, column, rows
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, run_command

import pregel


def example(file, name):
    spec = importlib.util.spec_from_file_location(f"examples_{file}", ROOT / "examples" / f"{file}.py")
    sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return getattr(module, name)


ALS = example("als", "ALS")
Betweenness = example("betweenness", "Betweenness")
Colouring = example("colouring", "Colouring")
Matching = example("matching", "Matching")
RandomWalks = example("random_walks", "RandomWalks")
SpanningForest = example("spanning_forest", "SpanningForest")
PLAIN = {"simulate": 1, "threads": 1, "mode": "python"}


def bipartite(case):
    left = set(case.vertices[::2])
    return replace(case, directed=True, edges=[edge for edge in case.edges if edge[0] in left and edge[1] not in left])


def kruskal(graph):
    """NetworkX's forest as sorted rows, with equal weights ordered by the edges' ends."""
    edges = sorted((weight, *sorted(ends)) for *ends, weight in graph.edges(data="weight"))
    ranked = nx.MultiGraph((low, high, {"weight": place}) for place, (_, low, high) in enumerate(edges) if low != high)
    chosen = (edges[place] for _, _, place in nx.minimum_spanning_tree(ranked).edges(data="weight"))
    return sorted((low, high, weight) for weight, low, high in chosen)


@given(cases().map(bipartite))
@also_on_awkward_ids(bipartite)
def test_the_matching_is_maximal_and_the_same_however_it_is_run(case):
    partners = column(case.run(Matching), "partner")
    pairs = {(one, other) for one, other in partners.items() if other is not None}
    assert pairs == {(other, one) for one, other in pairs}
    assert nx.is_maximal_matching(case.simple(), {(one, other) for one, other in pairs if one < other})
    assert partners == column(case.run(Matching, **PLAIN), "partner")


def test_the_seed_picks_the_matching():
    graph = pregel.load([(0, 1), (0, 2), (0, 3)])
    assert {column(pregel.run(Matching, graph, seed=seed), "partner")[0] for seed in range(30)} == {1, 2, 3}


def test_matching_refuses_a_vertex_on_both_sides():
    with pytest.raises(pregel.InputError, match="both sides"):
        pregel.run(Matching, [("a", "b"), ("b", "c")])


@given(cases())
@also_on_awkward_ids()
def test_the_forest_is_the_one_that_kruskal_finds(case):
    assert rows(case.run(SpanningForest)) == kruskal(case.networkx())


@pytest.mark.parametrize(
    "weight",
    [lambda step: step, lambda step: step & -step],
    ids=["one deep tree", "a round for each halving"],
)
def test_the_forest_of_a_long_cycle(weight):
    graph = nx.Graph((step - 1, step % 128, {"weight": float(weight(step))}) for step in range(1, 129))
    assert rows(pregel.run(SpanningForest, graph, simulate=3)) == kruskal(graph)


@given(cases(), st.integers(0, 3), st.integers(0, 5))
@also_on_awkward_ids(walks=2, steps=5)
def test_walks_follow_edges_and_are_the_same_however_they_are_run(case, walks, steps):
    graph, program = case.networkx(), RandomWalks(walks=walks, steps=steps)
    found = rows(case.run(program))
    paths = defaultdict(list)
    for start, walk, step, vertex in found:
        assert step == len(paths[start, walk])
        paths[start, walk].append(vertex)

    assert set(paths) == {(start, walk) for start in graph for walk in range(walks)}
    for (start, _), path in paths.items():
        assert path[0] == start and nx.is_path(graph, path)
        assert len(path) == steps + 1 or (len(path) <= steps and not graph[path[-1]])
    assert found == rows(case.run(program, **PLAIN))


def test_walkers_choose_uniformly_and_independently():
    result = pregel.run(RandomWalks(walks=3600, steps=2), nx.complete_graph(4))
    paths = Counter(map(tuple, result["vertex"].reshape(-1, 3).tolist()))
    # Each of the 36 paths is expected 400 times, with a standard deviation of 19.
    assert len(paths) == 36 and all(320 < count < 480 for count in paths.values())


def test_negative_steps_are_refused():
    with pytest.raises(pregel.InputError, match="cannot be negative"):
        pregel.run(RandomWalks, [(1, 2)], steps=-1)


@pytest.mark.parametrize("settings", [{"simulate": 3, "mode": "compiled"}, PLAIN], ids=["compiled", "interpreted"])
class TestWithContainersAndArrays:
    def test_betweenness_is_networkxs(self, settings):
        graph = nx.gnm_random_graph(40, 110, seed=2, directed=True)
        found = column(pregel.run(Betweenness, graph, **settings), "betweenness")
        assert found == pytest.approx(nx.betweenness_centrality(graph, normalized=False))

    def test_the_colours_are_those_of_the_sequential_method(self, settings):
        graph = nx.gnm_random_graph(60, 400, seed=3)
        expected = nx.greedy_color(graph, lambda *_: sorted(graph, key=lambda id: (-graph.degree[id], id)))
        assert column(pregel.run(Colouring, graph, **settings), "colour") == expected

    def test_als_takes_the_steps_that_least_squares_does(self, settings):
        random = np.random.default_rng(4)
        table = random.integers(1, 6, (9, 7)) * (random.random((9, 7)) < 0.7)
        ratings = [(user, 100 + item, float(rating)) for (user, item), rating in np.ndenumerate(table) if rating]

        def fitted(row, others):
            penalty = np.sqrt(0.1 * np.count_nonzero(row)) * np.eye(4)
            return np.linalg.lstsq(np.vstack([others[row > 0], penalty]), [*row[row > 0], 0, 0, 0, 0])[0]

        users = pregel.run(ALS(iterations=0), ratings, **settings)["factors"][:9]
        for _ in range(3):
            items = np.array([fitted(row, users) for row in table.T])
            users = np.array([fitted(row, items) for row in table])
        found = pregel.run(ALS(iterations=3), ratings, **settings)["factors"]
        np.testing.assert_allclose(found, np.vstack([users, items]), atol=1e-9)


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("file", "program", "name"),
    [("matching", Matching, "v{}"), ("random_walks", RandomWalks, "{}"), ("spanning_forest", SpanningForest, "v{}")],
)
def test_three_real_ranks_agree_with_one_interpreted(tmp_path, file, program, name):
    graph, output = tmp_path / "graph.txt", tmp_path / "result.csv"
    edges = nx.bipartite.gnmk_random_graph(30, 30, 120, seed=1).edges
    graph.write_text("".join(f"{name.format(min(e))} {name.format(max(e))} {sum(e) % 5}\n" for e in edges))

    done = run_command("pregel-run", f"examples/{file}.py:{program.__name__}", graph, "-o", output, ranks=3, cwd=ROOT)

    assert done.returncode == 0, done.stderr
    expected = [
        ["" if cell is None else str(cell) for cell in row] for row in rows(pregel.run(program, graph, **PLAIN))
    ]
    assert list(csv.reader(output.read_text().splitlines()))[1:] == expected != []
