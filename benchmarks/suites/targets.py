"""The main table: our time on 2 ranks of one thread, over a peer's on 2 threads."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from benchmarks import checks, ours, references
from benchmarks.bench import Bench, Benchmark, Record, absolute, versus
from benchmarks.peers import binaries, libraries
from benchmarks.timing import median_seconds


def pagerank(name: str, bench: Bench) -> Iterator[Record]:
    graph = bench.graphs.named(name)
    seconds = ours.compute(bench, ours.pagerank(graph)).seconds
    yield versus(seconds, "NetworKit", libraries.networkit_pagerank(bench, graph), must=0.33)
    yield versus(seconds, "GAP pr_spmv", binaries.gap_pagerank(bench, graph), aim=1.0)
    yield versus(seconds, "SciPy", libraries.scipy_pagerank(bench, graph))


def pagerank_by_ranges(bench: Bench) -> Iterator[Record]:
    """No target: it shows how much of the grid's time is the hash partition's."""
    graph = bench.graphs.grid()
    seconds = ours.compute(bench, ours.pagerank(graph)._replace(input={"partitioner": "range"})).seconds
    yield versus(seconds, "NetworKit", libraries.networkit_pagerank(bench, graph))
    yield versus(seconds, "GAP pr_spmv", binaries.gap_pagerank(bench, graph))


def users_rank(name: str, bench: Bench) -> Iterator[Record]:
    """An iteration of a user's PageRank, which runs until it converges."""
    graph, iterations = bench.graphs.named(name), references.ITERATIONS
    check = checks.vertices(1e-6, rank=references.pagerank(graph, iterations=1000))
    seconds, report = ours.compute(bench, ours.Work(ours.users_program("Rank"), graph.ecg, check))
    each = seconds / (report["supersteps"] - 1)
    networkit = libraries.networkit_pagerank(bench, graph)
    yield versus(each, "NetworKit", networkit and networkit / iterations, must=0.4)
    yield versus(each, "built-in pagerank", ours.compute(bench, ours.pagerank(graph)).seconds / iterations, aim=1.0)


def components(name: str, must: float, bench: Bench) -> Iterator[Record]:
    graph = bench.graphs.named(name)
    seconds = ours.compute(bench, ours.components(graph)).seconds
    yield versus(seconds, "NetworKit", libraries.networkit_components(bench, graph), must)
    yield versus(seconds, "libgrape-lite", binaries.grape_components(bench, graph), aim=0.5)


def bfs(name: str, must: float, bench: Bench) -> Iterator[Record]:
    graph = bench.graphs.named(name)
    seconds = ours.compute(bench, ours.bfs(graph)).seconds
    yield versus(seconds, "NetworKit", libraries.networkit_bfs(bench, graph), must)
    yield versus(seconds, "libgrape-lite", binaries.grape_bfs(bench, graph), aim=1.0)


def bfs_components(bench: Bench) -> Iterator[Record]:
    graph = bench.graphs.grid()
    seconds = ours.compute(bench, ours.bfs_components(graph)).seconds
    yield versus(seconds, "NetworKit, one BFS", libraries.networkit_bfs(bench, graph), must=20, aim=5)


def elections(name: str, must: float | None, bench: Bench) -> Iterator[Record]:
    works = [ours.bfs_components(bench.graphs.named(name), election) for election in ("waves", "union-find")]
    waves, union_find = _in_turns(bench, *((work, {}) for work in works))
    yield versus(waves, "election: union-find", union_find, must)


def truss(bench: Bench) -> Iterator[Record]:
    graph = bench.graphs.small_kronecker()
    yield versus(ours.compute(bench, ours.truss(graph)).seconds, "PKT", binaries.pkt_truss(bench, graph), 2, aim=1.0)


def whole_process(bench: Bench) -> Iterator[Record]:
    graph = bench.graphs.kronecker()
    work = ours.pagerank_from_text(graph)
    seconds = median_seconds(lambda: ours.whole_process(bench, work).seconds, bench.repeats)
    yield versus(seconds, "NetworKit", libraries.networkit_from_text(bench, graph), must=0.4)
    yield versus(seconds, "GAP pr_spmv", binaries.gap_from_text(bench, graph), aim=1.0)


def empty_superstep(name: str, bench: Bench) -> Iterator[Record]:
    """The whole of a long relay, its start and its one full superstep included, over its supersteps."""
    graph, hops = bench.graphs.named(name), 200 if bench.quick else 20_000
    check = checks.vertices(visits=references.walk(graph, hops))
    work = ours.Work(ours.users_program("Relay"), graph.ecg, check, {"source": graph.hub, "hops": hops})
    seconds, report = ours.compute(bench, work)
    yield absolute(1e6 * seconds / report["supersteps"], "µs", must=100, aim=30)


def two_ranks(program: str, name: str, bench: Bench) -> Iterator[Record]:
    work = getattr(ours, program)(bench.graphs.named(name))
    ranks, alone = _in_turns(bench, (work, {}), (work, {"ranks": 1}))
    yield versus(ranks, "1 rank", alone, must=0.65, aim=0.55)


def two_threads(program: str, name: str, bench: Bench) -> Iterator[Record]:
    work = getattr(ours, program)(bench.graphs.named(name))
    threads, ranks = _in_turns(bench, (work, {"ranks": 1, "threads": 2}), (work, {}))
    yield versus(threads, "2 ranks", ranks, must=1.0)


def _in_turns(bench: Bench, *sides: tuple[ours.Work, dict[str, Any]]) -> list[float]:
    """The pair of times with the median ratio. These targets are closer than a machine's drift over a minute."""
    turns = 1 if bench.quick else bench.repeats
    pairs = [[ours.compute_once(bench, work, **options).seconds for work, options in sides] for _ in range(turns)]
    return sorted(pairs, key=lambda pair: pair[0] / pair[1])[turns // 2]


def memory(from_text: bool, bench: Bench) -> Iterator[Record]:
    """PageRank's peak above idle, from loading to writing: on 1 rank, then on the fullest of 8."""
    graph, work = bench.graphs.kronecker(), ours.pagerank_from_text if from_text else ours.pagerank

    def per_edge(ranks: int) -> float:
        idle = ours.whole_process(bench, work(bench.graphs.small_grid()), ranks)
        return ours.bytes_above_idle(ours.whole_process(bench, work(graph), ranks), idle).max() / graph.m

    alone = per_edge(1)
    yield absolute(alone, "B/edge, 1 rank", must=64, aim=24)
    yield versus(per_edge(8), "1 rank", alone, must=0.25, unit="B/edge, each of 8 ranks")


ROWS: dict[str, Benchmark] = {
    "pagerank-kronecker": partial(pagerank, "kronecker"),
    "user-rank-kronecker": partial(users_rank, "kronecker"),
    "components-kronecker": partial(components, "kronecker", 1),
    "bfs-kronecker": partial(bfs, "kronecker", 0.33),
    "pagerank-grid": partial(pagerank, "grid"),
    "pagerank-grid-by-ranges": pagerank_by_ranges,
    "user-rank-grid": partial(users_rank, "grid"),
    "components-grid": partial(components, "grid", 2),
    "bfs-grid": partial(bfs, "grid", 2),
    "bfs-components-grid": bfs_components,
    "elections-grid": partial(elections, "grid", 4),
    "elections-kronecker": partial(elections, "kronecker", None),
    "elections-gnp": partial(elections, "gnp", None),
    "components-gnp": partial(components, "gnp", 2),
    "truss-kronecker": truss,
    "whole-process": whole_process,
    "superstep-small-grid": partial(empty_superstep, "small-grid"),
    "superstep-grid": partial(empty_superstep, "grid"),
    "superstep-kronecker": partial(empty_superstep, "kronecker"),
    "two-ranks-pagerank": partial(two_ranks, "pagerank", "kronecker"),
    "two-ranks-truss": partial(two_ranks, "truss", "small-kronecker"),
    "two-threads-pagerank": partial(two_threads, "pagerank", "kronecker"),
    "two-threads-truss": partial(two_threads, "truss", "small-kronecker"),
    "memory-text": partial(memory, True),
    "memory-ecg": partial(memory, False),
}
