"""Shapes on which a careless method takes quadratic work, or a superstep for each vertex."""

import itertools
import math
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import coo_array, csgraph

import pregel


def path(length):
    return np.column_stack([np.arange(length - 1), np.arange(1, length)])


@pytest.mark.parametrize("election", ["waves", "union-find"])
def test_singletons_send_nothing(election):
    loops = np.array([[5, 5], [9, 9]])
    result = pregel.run("bfs-components", loops, vertices=np.arange(100_000), simulate=2, election=election)
    assert result.report["supersteps"] <= 5
    assert result.report["messages"] == 0
    assert result.summary["components"] == 100_000
    assert np.array_equal(result["parent"], result["id"]) and set(result["size"]) == {1}


def test_trees_on_an_ordered_path_take_linear_work():
    result = pregel.run("bfs-components", path(2000), election="union-find")
    assert result["depth"].tolist() == list(range(2000))
    assert result.report["messages"] <= 4 * 2000


@pytest.mark.parametrize("length", [4096, 64])
def test_waves_on_ordered_paths_take_linear_work(length):
    edges = path(4096)
    graph = pregel.load(edges[edges[:, 1] % length > 0])
    results = [pregel.run("bfs-components", graph, seed=seed, threads=1) for seed in range(5)]
    assert all(result["depth"].tolist() == [id % length for id in range(4096)] for result in results)
    # A flood takes 2 messages a vertex. The census and the search take 3 between them.
    assert np.mean([result.report["messages"] for result in results]) < (4 * 2 + 3) * 4096


def test_waves_use_messages_alone_and_count_them_all(monkeypatch):
    from pregel.engine.run.share import RankShare

    for door in ("fetch", "combine", "with_ghosts"):
        monkeypatch.delattr(RankShare, door)
    graph = nx.disjoint_union_all([nx.grid_2d_graph(5, 6), nx.path_graph(7), nx.empty_graph(3)])
    reports = [pregel.run("bfs-components", graph, simulate=ranks).report for ranks in (1, 3)]
    sent = Counter()
    for step in reports[0]["steps"]:
        sent[step["program"]] += step["messages"]
    half_edges = 2 * graph.number_of_edges()
    assert sent["Waves"] >= half_edges and (sent["Census"], sent["Search"]) == (30 + 7 + 2, half_edges)
    assert [report["messages"] for report in reports] == [sent.total()] * 2


@pytest.mark.parametrize("shuffled", [False, True])
def test_components_take_logarithmic_rounds(shuffled, monkeypatch):
    from pregel.engine.run.share import RankShare

    rounds, combine = [], RankShare.combine
    monkeypatch.setattr(RankShare, "combine", lambda *arguments: (rounds.append(1), combine(*arguments)))
    edges = np.random.default_rng(1).permutation(50_000)[path(50_000)] if shuffled else path(50_000)
    assert set(pregel.run("components", edges, simulate=4)["component"]) == {0}
    assert 4 < len(rounds) <= 4 * 2 * math.log2(50_000)


def test_shortest_paths_on_a_road_like_graph_redo_little():
    random = np.random.default_rng(2)
    ends = np.array(nx.convert_node_labels_to_integers(nx.grid_2d_graph(120, 120)).edges)
    weights = np.exp(random.normal(0, 1.5, len(ends)))
    matrix = coo_array((weights, ends.T), shape=(14400, 14400))
    result = pregel.run("sssp", matrix, source=0, directed=False, simulate=2)
    assert np.allclose(result["distance"], csgraph.dijkstra(matrix, directed=False, indices=0), rtol=1e-12)
    assert result.report["messages"] < 2 * 2 * len(ends)


def test_an_ordered_cycle_is_not_repainted_for_each_vertex():
    result = pregel.run("strong-components", np.vstack([path(3000), [[2999, 0]]]))
    assert set(result["component"]) == {0}
    assert result.report["messages"] < 30 * 3000


def test_a_hub_costs_no_more_than_its_edges():
    spokes = 100_000
    wheel = np.vstack([path(spokes) + 1, np.column_stack([np.zeros(spokes, np.int64), np.arange(1, spokes + 1)])])
    result = pregel.run("truss", wheel, simulate=3)
    assert len(result) == len(wheel) and set(result["trussness"]) == {3}


@pytest.mark.parametrize("program", ["bfs-components", "strong-components", "truss", "cores"])
def test_a_superstep_limit_leaves_an_unfinished_result(program):
    with pytest.warns(UserWarning, match="the result is unfinished"):
        result = pregel.run(program, [(1, 2), (2, 3), (3, 4), (4, 5), (5, 1)], max_supersteps=1, simulate=2)
    assert result.summary["stopped_at_superstep_limit"] == 1


def test_pagerank_says_when_it_has_not_converged():
    with pytest.warns(UserWarning, match="did not converge in 3 iterations"):
        assert pregel.run("pagerank", path(50), max_iterations=3).summary["converged"] is False


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("seed", range(4))
def test_dense_components_joined_by_their_last_edges(seed, ranks):
    """A sample of each vertex's first edges would miss the bridges between these cliques."""
    random, graph = np.random.default_rng(seed), nx.Graph()
    cliques = np.split(np.arange(400), np.cumsum(random.integers(9, 20, 20)))
    for clique in cliques:
        graph.add_edges_from(itertools.combinations(clique.tolist(), 2))
    graph.add_edges_from((cliques[one][-1], cliques[other][-2]) for one, other in random.integers(21, size=(14, 2)))
    least = {id: min(part) for part in nx.connected_components(graph) for id in part}
    assert pregel.run("components", graph, simulate=ranks)["component"].tolist() == [least[id] for id in range(400)]
