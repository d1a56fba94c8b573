"""A few changes are patched into the graph, and give what the plain interpreter of tests/generated gives.

`PREGEL_TEST_PATCHES=200` runs that many seeds of each case.
"""

import collections
import functools
import json
import os
import random
import runpy
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import pandas
import pytest
from engine.snapshots import churning
from engine.snapshots.churning import ADD_EDGE, ADD_VERTEX, ASKER, REMOVE_EDGE, REMOVE_VERTEX
from generated import reference
from graphs import rows
from support import run_command

import pregel
from pregel.engine.snapshots import mutation
from pregel.graph.partition import GraphPartition

SEEDS = range(int(os.environ.get("PREGEL_TEST_PATCHES", 3)))
ROUNDS = 8
NAMES = ["Churn", "Undirected", "Loopless", "Unweighted", "Cutting", "CuttingWithInEdges", "Intersecting"]


@functools.cache
def plain_programs():
    with mock.patch.dict(sys.modules, pregel=reference.API):
        return runpy.run_path(churning.__file__)


class Case:
    """A graph with a hub, loops and repeats, and requests that keep returning to the same vertices and edges."""

    def __init__(self, name, seed, size=30, rounds=ROUNDS, requests=6, newcomers=10):
        rng = self.rng = random.Random(f"{name} {seed}")
        ends = [*range(size), *[1] * (size // 4)]
        edges = [(rng.choice(ends), rng.choice(ends), rng.randrange(1, 9) / 4) for _ in range(2 * size)]
        edges = [(*edge[:2], 1.0) for edge in edges] if rng.random() < 0.3 else edges
        self.graph = reference.Graph([*range(size)], edges + edges[:5], rng.random() < 0.6, rng.random() < 0.4)
        ends += range(-newcomers // 2, 0)
        ends += range(size, size + newcomers // 2)
        pairs, script = [edge[:2] for edge in edges], []
        for superstep in range(rounds + 1):
            for _ in range(rng.randint(1, requests)):
                pair = rng.choice([rng.choice(pairs), rng.choice(pairs[-4:]), (rng.choice(ends), rng.choice(ends))])
                pairs.append(pair[:: rng.choice([1, -1])])
                kind = rng.choice([REMOVE_EDGE, REMOVE_EDGE, REMOVE_VERTEX, ADD_VERTEX, ADD_EDGE, ADD_EDGE, ADD_EDGE])
                kind = ADD_VERTEX if kind == REMOVE_VERTEX and pairs[-1][0] == ASKER else kind
                script.append((superstep, kind, *pairs[-1], rng.randrange(1, 9)))
        self.name, self.parameters = name, {"script": np.array(script), "rounds": rounds, "sleepy": seed % 2 == 1}

    def chain(self, classes, heir):
        return [classes[self.name](**self.parameters), *[classes["Heir"]()] * heir]

    def expected(self, heir=False):
        outcome = reference.run(self.chain(plain_programs(), heir), self.graph, None, None, False)
        return outcome.rows, outcome.supersteps, outcome.messages

    def load(self, **options):
        graph = self.graph
        edges = [edge[:2] for edge in graph.edges] if {edge[2] for edge in graph.edges} == {1} else graph.edges
        duplicates = "keep" if graph.keeps_repeats else "merge"
        return pregel.load(edges, vertices=graph.vertices, directed=graph.directed, duplicates=duplicates, **options)

    def found(self, loaded, heir=False, **options):
        result = pregel.run(self.chain(vars(churning), heir), loaded, **options)
        return rows(result), result.report["supersteps"], result.report["messages"]


@pytest.fixture
def ways(monkeypatch):
    """Counts rank 0's changes in place, and its edits of the raw edges."""
    counts, in_place, edited = collections.Counter(), mutation.InPlaceChange, GraphPartition.edited

    def count_in_place(engine, patch):
        counts["in place"] += engine.comm.rank == 0
        return in_place(engine, patch)

    def count_edited(partition, *arguments):
        counts["rebuilt"] += partition.comm.rank == 0
        return edited(partition, *arguments)

    monkeypatch.setattr(mutation, "InPlaceChange", count_in_place)
    monkeypatch.setattr(GraphPartition, "edited", count_edited)
    return counts


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", NAMES)
def test_every_change_after_the_first_is_made_in_place(name, seed, ways):
    case = Case(name, seed)
    loaded = case.load(simulate=1 + seed % 3, partitioner=case.rng.choice(["hash", "range"]))
    assert case.found(loaded, mode="python") == case.expected()
    assert (ways["in place"], ways["rebuilt"]) == (ROUNDS, hasattr(getattr(churning, name), "EdgeState"))
    if seed % 2:  # this also finds the loaded graph as it was
        assert case.found(loaded, heir=True, mode="python") == case.expected(heir=True)


@pytest.mark.parametrize("name", ["Churn", "Intersecting"])
def test_compiled_on_threads(name, ways):
    for seed in SEEDS:
        case = Case(name, seed, size=300)
        found = case.found(case.load(simulate=1 + seed % 3), threads=2 + seed % 2, chunk=case.rng.choice([1, 16]))
        assert found == case.expected(), seed
    assert ways["in place"] >= len(SEEDS) * (ROUNDS - 2)


@pytest.mark.parametrize("seed", SEEDS[:2])
@pytest.mark.parametrize("name", ["Undirected", "Cutting"])
def test_the_graph_is_rebuilt_when_room_runs_out_or_requests_are_many(name, seed, ways, monkeypatch):
    monkeypatch.setattr("pregel.graph.editing.graph._LEAST_SPARE", 2)
    monkeypatch.setattr("pregel.graph.editing.rows._LEAST_SPARE", 0)
    monkeypatch.setattr(mutation, "_ALWAYS_FEW", 14)
    case = Case(name, seed, rounds=12, requests=16, newcomers=100)
    loaded = case.load(simulate=2 - seed % 2)
    assert case.found(loaded, mode="python") == case.expected()
    assert ways["in place"] and ways["rebuilt"] > 1
    assert case.found(loaded, heir=True, mode="python") == case.expected(heir=True)


@pytest.mark.parametrize("name, heir", [("Undirected", False), ("Intersecting", False), ("Cutting", True)])
def test_resuming_a_patched_graph_on_other_ranks(name, heir, ways, tmp_path):
    case, checkpoint = Case(name, 1), {"dir": tmp_path, "every": 6}
    assert case.found(case.load(simulate=2), heir, mode="python", checkpoint=checkpoint) == case.expected(heir)
    ways.clear()
    found = case.found(case.load(simulate=3), heir, mode="python", checkpoint=checkpoint, resume=True)
    assert found == case.expected(heir)
    assert ways["in place"] == ROUNDS - 6


@pytest.mark.parametrize("seed", SEEDS[1:])
@pytest.mark.parametrize("name", ["CuttingRepeats", "RepeatsWithInEdges"])
def test_a_graph_with_edge_data_is_rebuilt(name, seed, ways):
    case = Case(name, seed, rounds=3)
    table = pandas.DataFrame(case.graph.edges, columns=["source", "target", "weight"]).assign(**case.graph.columns)
    options = {"vertices": case.graph.vertices, "directed": case.graph.directed, "simulate": 1 + seed % 3}
    assert case.found(table, mode="python", **options) == case.expected()
    assert (ways["in place"], ways["rebuilt"]) == (0, 4)


class Haunting(pregel.VertexProgram):
    """Vertex 1 removes its neighbour in one superstep, and writes to it in the next."""

    when: int
    message = int

    def compute(self, v, messages):
        if v.id == 1 and v.superstep <= self.when:
            v.remove_vertex(v.neighbors[0] if v.superstep == self.when else 99)
        elif v.id == 1:
            v.send(0, 1)
            v.add_vertex(50)


@pytest.mark.parametrize("when", [0, 2])
@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_a_message_to_a_vertex_that_was_patched_out(ranks, when):
    with pytest.raises(pregel.ProgramError, match=f"superstep {when + 1}: it sent a message to 0, and there is no"):
        pregel.run(Haunting(when=when), [(1, 0), (0, 2), (0, 3)], simulate=ranks, mode="python", max_supersteps=9)


class Ring(pregel.VertexProgram):
    """Whole blocks of vertices have the same in-degree, which the fused pull relies on, and keep it as rows move."""

    class State:
        total: int = 0

    message, combiner = int, pregel.Sum

    def compute(self, v, messages):
        v.state.total = sum(messages)
        v.send_to_neighbors(v.id)
        if v.id == 300 and v.superstep in (2, 3):
            v.add_edge(v.superstep, 300 + v.superstep)
        if v.id == 300 and v.superstep == 4:
            v.remove_edge(301, 302)
            v.remove_edge(302, 303)

    def master(self, run):
        if run.superstep == 8:
            run.halt()


def test_the_fused_pull_follows_rows_that_have_moved():
    result = pregel.run(Ring, [(id, (id + 1) % 1024) for id in range(1024)], threads=1)
    assert result.report["steps"][-1]["delivery"] == ["fused pull"]
    assert dict(rows(result)) == {id: (id - 1) % 1024 for id in range(1024)} | {302: 2, 303: 3}


ON_MPI = """
import json, sys
from mpi4py import MPI
sys.path.insert(0, {tests!r})
from engine.snapshots.test_patching import Case

cases = Case("Churn", 1, size=300), Case("Intersecting", 1, size=300)
found = [case.found(case.load(comm=MPI.COMM_WORLD), threads=2) for case in cases]
if MPI.COMM_WORLD.rank == 0:
    print(json.dumps(found))
"""


@pytest.mark.mpi
def test_on_mpi():
    done = run_command("python", "-c", ON_MPI.format(tests=str(Path(__file__).parents[2])), ranks=2)
    assert done.returncode == 0, done.stderr
    expected = [Case(name, 1, size=300).expected() for name in ("Churn", "Intersecting")]
    assert json.loads(done.stdout) == json.loads(json.dumps(expected))
