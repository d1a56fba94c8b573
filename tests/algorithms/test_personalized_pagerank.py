"""`personalize` as a mapping from ids to weights."""

import networkx as nx
import pandas as pd
import pytest

import pregel

pytestmark = pytest.mark.filterwarnings("error")
NUMBERED = nx.gnm_random_graph(30, 50, seed=2, directed=True)  # some vertices have no out-edge
NAMED = nx.relabel_nodes(NUMBERED, lambda node: f"{node:03}")


def check(graph, given, meant, **options):
    result = pregel.run("pagerank", graph, personalize=given, **{"mode": "python"} | options)
    expected = nx.pagerank(graph, personalization=meant, tol=1e-12, max_iter=1000)
    assert list(result.keys()) == ["id", "rank"]
    assert dict(zip(result["id"].tolist(), result["rank"], strict=True)) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("graph", "given", "meant"),
    [
        (NUMBERED, pd.Series({7: 3, 2: 1, 9: 0}), {7: 3, 2: 1}),
        (NUMBERED, pd.Series(range(30)) / 7, {node: node for node in NUMBERED}),
        (NUMBERED, {7: 1, "7": 2, 2: 1}, {7: 3, 2: 1}),
        (NUMBERED, '{"7":3,"2":1}', {7: 3, 2: 1}),
        (NAMED, "{007: 0.75, 002: 0.25}", {"007": 3, "002": 1}),
        (NAMED, pd.Series({"007": 3, "002": 1}, name="visits"), {"007": 3, "002": 1}),
        (NAMED, pd.Series(["007", "002"]), {"007": 1, "002": 1}),
        (NUMBERED, pd.Series([7, 2], name="id"), {7: 1, 2: 1}),
    ],
)
def test_against_networkx(graph, given, meant):
    check(graph, given, meant, simulate=3)


def test_compiled_and_resumed_only_with_the_same_weights(tmp_path):
    options = {"mode": "compiled", "checkpoint": {"dir": tmp_path, "every": 50}}
    check(NUMBERED, {7: 3, 2: 1}, {7: 3, 2: 1}, **options)
    check(NUMBERED, {7: 3, 2: 1}, {7: 3, 2: 1}, **options, resume=True)
    with pytest.raises(pregel.InputError, match="jump_weights"):
        pregel.run("pagerank", NUMBERED, personalize={7: 1, 2: 3}, **options, resume=True)


def test_a_column_of_integers_may_be_ids():
    column = pd.Series([7, 2], name="seed")
    with pytest.warns(UserWarning, match=r"to_dict\(\).*tolist\(\)"):
        check(NUMBERED, column, {0: 7, 1: 2})
    check(NUMBERED, column.to_dict(), {0: 7, 1: 2})
    check(NUMBERED, column.tolist(), {7: 1, 2: 1})


@pytest.mark.parametrize("given", [{7: 0}, {7: -1, 2: 3}, {7: "much"}, {7: float("inf")}, {}, {99: 1}])
def test_wrong_weights(given):
    with pytest.raises(pregel.InputError, match="personalize"):
        pregel.run("pagerank", NUMBERED, personalize=given, mode="python")
