"""A superstep that makes a few changes to the Kronecker graph, while one vertex is awake."""

import functools
import statistics
from collections.abc import Iterator

import numpy as np

from benchmarks import checks, ours
from benchmarks.bench import Bench, Benchmark, Record, absolute
from benchmarks.graphs import Graph
from benchmarks.programs import ADD_EDGE, ADD_VERTEX, REMOVE_EDGE, REMOVE_VERTEX

_ROUNDS = 40
Request = tuple[int, int, int]  # a kind and two ids


def few_changes(bench: Bench, removes_hubs: bool = False) -> Iterator[Record]:
    graph = bench.graphs.kronecker()
    rounds = _rounds(graph, removes_hubs)
    script = [number for requests in rounds for request in requests for number in request]
    params = {"asker": graph.hub, "rounds": _ROUNDS, "script": script}
    work = ours.Work(ours.users_program("Rewire"), graph.ecg, checks.table(_expected(graph, rounds)), params)
    for ranks, threads in ((2, 1), (1, 2)):
        steps = ours.compute_once(bench, work, ranks=ranks, threads=threads).report["steps"]
        times = [1000 * max(np.add(step["computing"], step["waiting"])) for step in steps]
        first, later = sum(times[:2]), times[2:_ROUNDS]  # a change is finished in the next superstep's time
        note = f"ranks: {ranks}, threads: {threads}; slowest {max(later):.1f} ms; first change {first:.0f} ms"
        yield absolute(statistics.mean(later), "ms", must=None if removes_hubs else 20) | {"note": note}


def _rounds(graph: Graph, removes_hubs: bool) -> list[list[Request]]:
    """Each has all four kinds of request, and changes the edges of the largest hub."""
    random, hub, rounds = np.random.default_rng(1), graph.hub, []
    hubs, neighbours = np.argsort(-graph.degrees, kind="stable")[1:], graph.edges[(graph.edges == hub).any(axis=1)]
    others = np.setdiff1d(np.flatnonzero(graph.degrees), hub)
    for index in range(_ROUNDS):
        first, second, third, removed = random.choice(others, 4).tolist()
        cut = [random.choice(neighbours).tolist(), graph.edges[random.integers(graph.m)].tolist()]
        rounds.append(
            [
                *((REMOVE_EDGE, source, target) for source, target in cut),
                (REMOVE_VERTEX, int(hubs[index]) if removes_hubs else removed, 0),
                (ADD_VERTEX, graph.n + 2 * index, 0),
                (ADD_EDGE, hub, first),
                (ADD_EDGE, second, third),
                (ADD_EDGE, graph.n + 2 * index + 1, hub),
            ]
        )
    return rounds


def _expected(graph: Graph, rounds: list[list[Request]]) -> checks.Table:
    """Each vertex's degree and the sum of its neighbours' ids, from a set of neighbours for each one that changes."""
    matrix, size = graph.matrix(), graph.n + 2 * _ROUNDS
    ids = np.arange(size)
    exists, degrees, sums = ids < graph.n, np.zeros(size, np.int64), np.zeros(size, np.int64)
    degrees[: graph.n], sums[: graph.n] = np.diff(matrix.indptr), matrix @ ids[: graph.n]
    named = {id for requests in rounds for _, *ends in requests for id in ends}
    rows = {id: set(matrix.indices[slice(*matrix.indptr[id : id + 2])].tolist()) for id in named if id < graph.n}

    def join(first: int, second: int, is_joined: bool) -> None:
        if (second in rows.setdefault(first, set())) != is_joined:
            for near, far in {(first, second), (second, first)}:
                degrees[near] += 1 if is_joined else -1
                sums[near] += far if is_joined else -far
                if near in named:
                    rows.setdefault(near, set()).symmetric_difference_update({far})

    for kind, first, second in (request for requests in rounds for request in requests):
        if kind == REMOVE_VERTEX:
            for neighbour in list(rows[first]):
                join(first, neighbour, False)
            exists[first] = False
        elif kind == ADD_VERTEX:
            exists[first] = True
        else:
            join(first, second, kind == ADD_EDGE)
            exists[[first, second]] |= kind == ADD_EDGE
    return {"id": ids[exists], "degree": degrees[exists], "neighbour_sum": sums[exists]}


ROWS: dict[str, Benchmark] = {
    "few-changes": few_changes,
    "removing-hubs": functools.partial(few_changes, removes_hubs=True),
}
