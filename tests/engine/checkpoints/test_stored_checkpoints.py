"""Checkpoints of every released format version go on to the right answer."""

import shutil

import networkx as nx
import pytest
from engine.checkpoints.make_fixtures import FIXTURES, JOBS
from engine.checkpoints.saving import EDGES, run

from pregel.engine.checkpoints import dependencies
from pregel.engine.checkpoints.manifest import VERSION
from pregel.job.report.page import render_page


@pytest.fixture(params=range(1, VERSION + 1))
def resumed(request, tmp_path):
    def resume(name):
        program, superstep = JOBS[name]
        shutil.copytree(FIXTURES / f"v{request.param}" / name, tmp_path / name)
        result = run(program, tmp_path / name, every=1000, resume=True, simulate=3)
        assert result.report["resumed_from"] == superstep
        return result.to_pandas()

    return resume


def simple_graph():
    return nx.Graph((source, target) for source, target in EDGES if source != target)


def test_pagerank(resumed):
    expected = nx.pagerank(nx.DiGraph(EDGES), tol=1e-13, max_iter=1000)
    assert dict(resumed("pagerank").itertuples(index=False)) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("name", [name for name in JOBS if name.startswith("bfs-components")])
def test_bfs_components(resumed, name):
    graph = simple_graph()
    for row in resumed(name).itertuples():
        members = nx.node_connected_component(graph, row.id)
        assert (row.component, row.size) == (min(members), len(members))
        assert row.depth == nx.shortest_path_length(graph, row.component, row.id)
        above = nx.descendants_at_distance(graph, row.component, row.depth - 1) if row.depth else set()
        assert row.parent == min(above & set(graph[row.id]), default=row.id)


@pytest.mark.parametrize("name", [name for name in JOBS if name.startswith("strong-components")])
def test_strong_components(resumed, name):
    expected = {id: min(members) for members in nx.strongly_connected_components(nx.DiGraph(EDGES)) for id in members}
    assert dict(resumed(name).itertuples(index=False)) == expected


def test_truss(resumed):
    expected = {tuple(sorted(edge)): k for k in range(2, 7) for edge in nx.k_truss(simple_graph(), k).edges}
    assert {(row.source, row.target): row.trussness for row in resumed("truss").itertuples()} == expected


def test_a_users_program_under_another_pythons_bytecode(resumed, monkeypatch):
    monkeypatch.setattr(dependencies, "digest_bytecode", lambda code: "other")
    assert dict(resumed("rewiring").itertuples(index=False)) == rewired()


def rewired():
    """The program's answer, worked out without the engine."""
    graph, totals, mail, bonus = nx.DiGraph(EDGES), {}, {}, 0
    for superstep in range(6):
        for id in graph:
            weight = graph.out_degree(id, weight="weight")
            totals[id] = (3 * totals.get(id, 0) + bonus + mail.get(id, 0) + weight) % 1009
        mail = {id: sum(sender % 1009 + totals[sender] for sender in graph.predecessors(id)) for id in graph}
        for id in [id for id in graph if superstep == 1 and id % 3 == 1]:
            graph.add_weighted_edges_from([(id, id + 100, 4), (id + 100, 2, 9)])
        if superstep == 2:
            graph.remove_node(11)
            graph.remove_edge(1, 2)
            graph.add_node(-50)
        bonus += superstep
    return {id: totals[id] for id in graph}


def test_supersteps_from_before_the_delivery_mode_was_recorded_have_none(tmp_path):
    program, superstep = JOBS["pagerank"]
    shutil.copytree(FIXTURES / "v1" / "pagerank", tmp_path / "saved")
    report = run(program, tmp_path / "saved", every=1000, resume=True, simulate=3).report
    assert [len(step["delivery"]) for step in report["steps"][: superstep + 1]] == [0] * superstep + [3]
    assert "delivery" in render_page(report, [])
