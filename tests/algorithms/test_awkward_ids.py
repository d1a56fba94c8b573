"""How a chain is numbered must not change the work by much. The tests against NetworkX try the same ids for answers."""

import functools

import networkx as nx
import numpy as np
import pytest
from graphs import awkward_ids, column
from pregel.algorithms import PROGRAMS
from support import ROOT

import pregel

LENGTH = 600
NUMBERINGS = awkward_ids(LENGTH)
PATH = [(i, i + 1) for i in range(LENGTH - 1)]
TWO_CYCLES = PATH + [(i + 1, i) for i in range(0, LENGTH, 2)]
STRIP = PATH + [(i, i + 2) for i in range(LENGTH - 2)]
ZIGZAG = [(a, b) if a % 2 else (b, a) for a, b in PATH]
EXAMPLES = {
    f"{ROOT}/examples/matching.py:Matching": ZIGZAG,
    f"{ROOT}/examples/random_walks.py:RandomWalks": STRIP,
    f"{ROOT}/examples/spanning_forest.py:SpanningForest": STRIP,
}
SHAPES = dict.fromkeys(PROGRAMS, STRIP) | {"strong-components": TWO_CYCLES} | EXAMPLES


def work(program, ids):
    params = {
        "bfs": {"source": ids[0]},
        "sssp": {"source": ids[0]},
        "truss-groups": {"k_min": 2, "k_max": 3},
        "influencers": {"k": 3, "p": 1},
    }
    edges = np.array(ids)[np.array(SHAPES[program])]
    report = pregel.run(program, edges, params=params.get(program), threads=1, max_supersteps=20 * LENGTH).report
    return np.array([report["supersteps"], report["messages"]])


@functools.cache
def work_on_shuffled_ids(program):
    return np.mean([work(program, np.random.default_rng(seed).permutation(LENGTH).tolist()) for seed in range(3)], 0)


@pytest.mark.parametrize("numbering", NUMBERINGS)
@pytest.mark.parametrize("program", SHAPES, ids=lambda program: program.rpartition(":")[2])
def test_supersteps_and_messages(program, numbering):
    # A method that goes quadratic takes some hundred times the work here. Chance makes a few times.
    assert np.all(work(program, NUMBERINGS[numbering]) <= 8 * work_on_shuffled_ids(program))


def test_a_long_chain_of_strong_components_with_wide_ids():
    graph = nx.path_graph([i << 32 for i in range(2200)], nx.DiGraph)
    graph.add_edges_from(((i + 1) << 32, i << 32) for i in range(0, 2200, 2))
    result = pregel.run("strong-components", graph, max_supersteps=10 * 2200)
    assert "stopped_at_superstep_limit" not in result.summary
    expected = {id: min(members) for members in nx.strongly_connected_components(graph) for id in members}
    assert column(result, "component") == expected
