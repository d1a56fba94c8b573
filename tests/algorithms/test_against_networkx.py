"""Every built-in program on random graphs, rank counts, modes and threads."""

import itertools
import statistics
from collections import Counter

import networkx as nx
import pytest
from graphs import also_on_awkward_ids, cases, column, rows
from hypothesis import given
from hypothesis import strategies as st


def named_by_least(groups):
    return {id: min(group) for group in groups for id in group}


def truss_groups(graph, k):
    truss = nx.k_truss(graph, k)
    return named_by_least(group for group in nx.connected_components(truss) if len(group) > 1)


@pytest.mark.parametrize("election", ["waves", "union-find"])
@given(case=cases(), seed=st.integers(0, 100))
@also_on_awkward_ids(seed=0)
def test_bfs_components(election, case, seed):
    graph, expected = case.simple(), []
    for members in nx.connected_components(graph):
        depths = nx.single_source_shortest_path_length(graph, min(members))
        for id, depth in depths.items():
            parent = min((other for other in graph[id] if depths[other] == depth - 1), default=id)
            expected.append((id, min(members), len(members), parent, depth))
    result = case.run("bfs-components", election=election, seed=seed)
    assert list(result.keys()) == ["id", "component", "size", "parent", "depth"]
    assert rows(result) == sorted(expected)
    sizes = [len(members) for members in nx.connected_components(graph)]
    assert result.summary["components"] == len(sizes)
    if sizes:
        assert (result.summary["smallest"], result.summary["largest"]) == (min(sizes), max(sizes))
        assert result.summary["mean"] == pytest.approx(statistics.mean(sizes))
        assert result.summary["variance"] == pytest.approx(statistics.pvariance(sizes))


@given(cases())
@also_on_awkward_ids()
def test_components(case):
    assert column(case.run("components"), "component") == named_by_least(nx.connected_components(case.simple()))


@given(cases(), st.booleans(), st.booleans(), st.sampled_from([0.85, 0.5, 0.0]))
@also_on_awkward_ids(weighted=True, personal=True, damping=0.85)
def test_pagerank(case, weighted, personal, damping):
    favourites = case.vertices[:2] if personal and case.vertices else None
    expected = nx.pagerank(
        case.networkx(merge=sum),
        alpha=damping,
        weight="weight" if weighted else None,
        personalization=favourites and dict.fromkeys(favourites, 1),
        tol=1e-13,
        max_iter=1000,
    )
    result = case.run("pagerank", damping=damping, weighted=weighted, personalize=favourites, tolerance=1e-8)
    assert column(result, "rank") == pytest.approx(expected, abs=1e-7)
    assert result.summary["converged"]
    assert [entry["rank"] for entry in result.summary["top"]] == sorted(result["rank"], reverse=True)[:5]


@given(cases(min_vertices=1), st.integers(0, 4))
def test_pagerank_from_all_ones_with_sinks_dropped(case, iterations):
    graph = case.networkx().to_directed()
    ranks = dict.fromkeys(graph, 1.0)
    for _ in range(iterations):
        ranks = {id: 0.8 + 0.2 * sum(ranks[u] / graph.out_degree(u) for u in graph.pred[id]) for id in graph}
    result = case.run("pagerank", damping=0.2, scale="n", sinks="drop", iterations=iterations)
    assert column(result, "rank") == pytest.approx(ranks, rel=1e-12)


@given(cases(min_vertices=1))
@also_on_awkward_ids()
def test_bfs(case):
    depths = nx.single_source_shortest_path_length(case.networkx(), case.vertices[0])
    assert column(case.run("bfs", source=case.vertices[0]), "depth") == {id: depths.get(id) for id in case.vertices}


@given(cases(min_vertices=1))
@also_on_awkward_ids()
def test_sssp(case):
    lengths = nx.single_source_dijkstra_path_length(case.networkx(), case.vertices[0])
    result = case.run("sssp", source=case.vertices[0])
    assert column(result, "distance") == {id: lengths.get(id) for id in case.vertices}


@given(cases())
@also_on_awkward_ids()
def test_triangles(case):
    assert column(case.run("triangles"), "triangles") == nx.triangles(case.simple())


@given(cases())
@also_on_awkward_ids()
def test_clustering(case):
    simple, directed, expected = case.simple(), case.networkx().to_directed(), {}
    for id in simple:
        pairs = list(itertools.permutations(simple[id], 2))
        expected[id] = sum(directed.has_edge(*pair) for pair in pairs) / max(len(pairs), 1)
    assert column(case.run("clustering"), "clustering") == pytest.approx(expected)


@given(cases(), st.integers(0, 4))
@also_on_awkward_ids(iterations=4)
def test_communities(case, iterations):
    graph = case.networkx().to_directed()
    labels = {id: id for id in graph}
    for _ in range(iterations):
        heard = {id: Counter(labels[u] for u in [*graph.pred[id], *graph.succ[id]] if u != id) for id in graph}
        labels = {id: min(seen, key=lambda label: (-seen[label], label), default=id) for id, seen in heard.items()}
    assert column(case.run("communities", iterations=iterations), "community") == labels


@given(cases(), st.sampled_from(["merge", "keep"]))
@also_on_awkward_ids(duplicates="merge")
def test_cores(case, duplicates):
    assert column(case.run("cores", duplicates=duplicates), "core") == nx.core_number(case.simple())


@given(cases(), st.sampled_from(["merge", "keep"]))
@also_on_awkward_ids(duplicates="merge")
def test_strong_components(case, duplicates):
    expected = named_by_least(nx.strongly_connected_components(case.networkx().to_directed()))
    assert column(case.run("strong-components", duplicates=duplicates), "component") == expected


@given(cases(), st.sampled_from(["merge", "keep"]))
@also_on_awkward_ids(duplicates="merge")
def test_truss(case, duplicates):
    graph, expected = case.simple(), {}
    for k in range(2, len(graph) + 1):
        expected |= {(min(edge), max(edge)): k for edge in nx.k_truss(graph, k).edges}
    result = case.run("truss", duplicates=duplicates)
    assert rows(result) == sorted((*edge, k) for edge, k in expected.items())
    assert result.summary["max_truss"] == max(expected.values(), default=0)


@given(cases(), st.integers(2, 4))
@also_on_awkward_ids(k_min=2)
def test_truss_groups(case, k_min):
    expected = {k: truss_groups(case.simple(), k) for k in range(k_min, 7)}
    result = case.run("truss-groups", k_min=k_min, k_max=6)
    assert rows(result) == sorted((k, id, group) for k, groups in expected.items() for id, group in groups.items())
    assert {entry["k"]: entry["exists"] for entry in result.summary["groups"]} == {
        k: bool(expected[k]) for k in expected
    }


@pytest.mark.parametrize("detail", ["count", "members", "ego"])
@given(case=cases(), k=st.integers(2, 4), p=st.integers(1, 2))
@also_on_awkward_ids(k=4, p=1)
def test_influencers(detail, case, k, p):
    graph, expected = case.simple(), []
    groups = truss_groups(graph, k)
    for id in graph:
        touched = {groups[other] for other in graph[id] if other in groups}
        if len(touched) >= p:
            expected += {
                "count": [(id, len(touched))],
                "members": [(id, group, member) for member, group in groups.items() if group in touched],
                "ego": [(id, min(edge), max(edge)) for edge in graph.subgraph(graph[id]).edges],
            }[detail]
    assert rows(case.run("influencers", k=k, p=p, detail=detail)) == sorted(expected)
