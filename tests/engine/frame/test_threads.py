"""Graphs large enough for whole blocks, batches and edge ranges, on any number of threads; and the thread pool."""

import functools
import inspect
import threading
import time
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas
import pytest
from graphs import column, rows
from support import run_command

import pregel
from pregel import Aggregator, Either, Sum, VertexId, VertexProgram
from pregel.compile.frames import ArrayField, FrameKernel, IntField
from pregel.compile.lowlevel.atomics import atomic_load, fetch_and_add, yield_core
from pregel.engine.frame.fields import ThreadFrame
from pregel.engine.frame.kernels import plain_kernels
from pregel.engine.frame.threads import ThreadPool

SETTINGS = pytest.mark.parametrize(
    "settings",
    [
        {"threads": 1},
        {"threads": 2, "chunk": 64},
        {"threads": 3, "chunk": 200, "schedule": "static"},
        {"threads": 9, "chunk": 16},
        {"threads": 2, "chunk": 64, "simulate": 3},
    ],
    ids=str,
)


@functools.cache
def roads():
    """A lattice with gaps, which has thousands of vertices of each degree up to 4, and one hub."""
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(200, 200))
    random = np.random.default_rng(1)
    graph.remove_edges_from([edge for edge in graph.edges if random.random() < 0.31])
    graph.add_edges_from((7, other) for other in range(20, 6000, 3))
    return graph


@functools.cache
def circles():
    return nx.powerlaw_cluster_graph(1200, 12, 0.7, seed=1)


@functools.cache
def ranks_of_roads():
    return nx.pagerank(roads(), alpha=0.5, tol=1e-18, max_iter=200)


@functools.cache
def trusses_of_circles():
    trussness, truss, k = {}, circles(), 2
    while truss.edges:
        trussness |= {tuple(sorted(edge)): k for edge in truss.edges}
        k += 1
        truss = nx.k_truss(truss, k)
    return sorted((*edge, k) for edge, k in trussness.items())


@SETTINGS
def test_pulling(settings):
    result = pregel.run("pagerank", roads(), damping=0.5, iterations=50, **settings)
    assert np.allclose(result["rank"], [ranks_of_roads()[id] for id in sorted(roads())], rtol=1e-9, atol=0)


@SETTINGS
def test_pushing(settings):
    depths = nx.single_source_shortest_path_length(roads(), 7)
    expected = {id: depths.get(id) for id in roads()}
    assert column(pregel.run("bfs", roads(), source=7, **settings), "depth") == expected
    assert column(pregel.run("sssp", roads(), source=7, **settings), "distance") == expected
    assert column(pregel.run("cores", roads(), **settings), "core") == nx.core_number(roads())


@SETTINGS
def test_mail_to_edges(settings):
    assert rows(pregel.run("truss", circles(), **settings)) == trusses_of_circles()


@pytest.mark.mpi
def test_threads_in_real_ranks(tmp_path):
    nx.write_edgelist(circles(), tmp_path / "graph.txt", data=False)
    options = "-o", tmp_path / "truss.csv", "--threads", 2, "--chunk", 32
    done = run_command("pregel-run", "truss", tmp_path / "graph.txt", *options, ranks=2)
    assert done.returncode == 0, done.stderr
    assert list(pandas.read_csv(tmp_path / "truss.csv").itertuples(index=False)) == trusses_of_circles()


class Adds(VertexProgram):
    """All shout in every superstep. Two neighbours on a ring shout so much, at last, that their sum is too large."""

    culprit: int = -1
    loud: int = -10
    pause: float = 0.0

    class State:
        total: int = 0

    message = int
    combiner = Sum

    def compute(self, v, messages):
        v.state.total += sum(messages)
        v.send_to_neighbors(2**62 if v.superstep == 2 and abs(v.id - self.loud) == 1 else 1)
        if v.superstep == 2 and v.id == self.culprit:
            raise ValueError("found")  # the culprit's line

    def master(self, run):
        time.sleep(self.pause)
        if run.superstep == 4:
            run.halt()


def run_on_a_ring(**params):
    return pregel.run(
        Adds(**params), [(id, (id + 1) % 9000) for id in range(9000)], directed=False, threads=3, chunk=99
    )


@pytest.mark.parametrize("culprit", [0, 4400, 8999])
def test_an_error_on_any_thread_names_its_vertex_and_line_and_leaves_no_thread(culprit):
    source, first = inspect.getsourcelines(Adds)
    line = first + next(at for at, text in enumerate(source) if "the culprit's line" in text)
    before = set(threading.enumerate())
    with pytest.raises(pregel.ProgramError, match=f"at vertex {culprit} in superstep 2: .*found") as caught:
        run_on_a_ring(culprit=culprit)
    assert str(caught.value).count(f"test_threads.py:{line}, in compute") == 1
    assert set(threading.enumerate()) <= before


@pytest.mark.parametrize("loud", [300, 8990])
def test_a_sum_that_overflows_as_it_is_pulled_names_its_receiver(loud):
    with pytest.raises(pregel.ProgramError, match=f"at vertex {loud} in superstep 3: .*64 bits"):
        run_on_a_ring(loud=loud)


class Textbook(VertexProgram):
    """PageRank as the Pregel paper has it: all run and shout, until all vote to halt."""

    class State:
        rank: float = 0.0

    message = float
    combiner = Sum
    total = Aggregator(float, Sum)

    def compute(self, v, messages):
        v.state.rank = 0.5 * sum(messages) + (0.5 if v.superstep else 1) / v.num_vertices
        self.total.add(v.state.rank)
        if v.superstep < 6:
            v.send_to_neighbors(v.state.rank / max(v.out_degree, 1))
        else:
            v.vote_to_halt()


@SETTINGS
def test_a_program_that_halts_only_at_the_end(settings):
    matrix, count = nx.to_scipy_sparse_array(roads(), sorted(roads())), len(roads())
    ranks = np.full(count, 1 / count)
    for _ in range(6):
        ranks = 0.5 * matrix @ (ranks / np.maximum(matrix.sum(axis=1), 1)) + 0.5 / count
    result = pregel.run(Textbook(), roads(), **settings)
    assert np.allclose(result["rank"], ranks, rtol=1e-12, atol=0)
    assert result.report["steps"][-1]["aggregates"]["total"] == pytest.approx(ranks.sum(), rel=1e-10)


def test_checkpoints_change_no_bit_of_a_run_on_one_thread(tmp_path):
    saving = {"checkpoint": {"dir": tmp_path, "every": 4}}
    plain, saved, resumed = (
        pregel.run("pagerank", roads(), iterations=10, threads=1, **options)
        for options in ({}, saving, saving | {"resume": True})
    )
    assert resumed.report["resumed_from"] == 8
    assert plain["rank"].tolist() == saved["rank"].tolist() == resumed["rank"].tolist()


def test_a_slow_master():
    assert set(run_on_a_ring(pause=0.05)["total"]) == {8}


class Meeting(ThreadFrame):
    totals = ArrayField(np.int64)
    awake = IntField(per_thread=True)


@FrameKernel
def meet(f: Meeting, threads):
    """Sets `awake` to the number of threads that were in here at once."""
    fetch_and_add(f.totals, 0, 1)
    for _ in range(30_000_000):
        if atomic_load(f.totals, 0) < threads:
            yield_core()
    f.awake = atomic_load(f.totals, 0)
    return 0


def test_threads_run_side_by_side_even_after_sleeping():
    workers = ThreadPool([Meeting() for _ in range(3)], "dynamic")
    try:
        for _ in range(3):
            workers.frames[0].totals = np.zeros(1, np.int64)
            workers.run(plain_kernels, meet, 3, 3)
            assert [frame.awake for frame in workers.frames] == [3, 3, 3]
            time.sleep(0.2)
    finally:
        workers.close()


class TellsEdges(VertexProgram):
    class Row(NamedTuple):
        low: VertexId
        high: VertexId
        heard: float

    undirected = True
    ignore_loops = True
    edge_message = float
    edge_combiner = Either

    def compute(self, v, messages):
        for edge in v.edges:
            if v.superstep == 0:
                edge.notify(v.id)
                if edge.ascends and max(v.id, edge.target) < 100:  # within the first rank's range
                    edge.intersect()
        for edge, heard in v.edge_messages:
            v.emit((min(v.id, edge.target), max(v.id, edge.target), heard))
        v.vote_to_halt()

    def on_intersection(self, v, edge, shared):
        for _, theirs in shared:
            theirs.notify(v.id + edge.target / 1024)


@SETTINGS
def test_both_ends_of_an_edge_hear_the_same_even_where_order_matters(settings):
    heard = rows(pregel.run(TellsEdges(), circles(), partitioner="range", **settings))
    assert heard[0::2] == heard[1::2] and len(heard) == 2 * circles().number_of_edges()
