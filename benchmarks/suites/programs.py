"""Users' programs with arrays and containers."""

import functools
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pyarrow
import pyarrow.parquet
import scipy.sparse

from benchmarks import checks, ours, references
from benchmarks.bench import Bench, Benchmark, Record, versus
from benchmarks.graphs import Graph
from benchmarks.timing import time_call

_DIMENSIONS, _ROUNDS, _LANDMARKS = 64, 3, 8
_FILE = Path(__file__).parents[1] / "rich_programs.py"


def _graph(bench: Bench, n: int) -> Graph:
    """It has 11 edges for each vertex."""
    n = 500 if bench.quick else n
    return bench.graphs.generated(model="gnp", n=n, p=22 / (n - 1))


def _write_vectors(vectors: np.ndarray, path: Path) -> None:
    column = pyarrow.FixedSizeListArray.from_arrays(vectors.ravel(), _DIMENSIONS)
    pyarrow.parquet.write_table(pyarrow.table({"id": np.arange(len(vectors)), "x": column}), path)


def averaging(program: str, bench: Bench, must: float | None = None, aim: float | None = None) -> Iterator[Record]:
    graph = _graph(bench, 100_000)
    vectors = np.random.default_rng(1).random((graph.n, _DIMENSIONS))
    table = graph.file("vectors.parquet", functools.partial(_write_vectors, vectors))
    means = scipy.sparse.diags_array(1 / graph.degrees).tocsr() @ graph.matrix()

    def with_scipy() -> np.ndarray:
        result = vectors
        for _ in range(_ROUNDS):
            result = means @ result
        return result

    expected = with_scipy()
    params = {"dimensions": _DIMENSIONS, "rounds": _ROUNDS}
    work = ours.Work(f"{_FILE}:{program}", graph.ecg, checks.vertices(1e-12, x=expected), params)
    ways = {"1 thread": (1, 1), "2 threads": (1, 2), "2 ranks": (2, 1)}
    for way, (ranks, threads) in ways.items():
        seconds = ours.compute(bench, work, ranks, threads=threads, mode="compiled", state=str(table)).seconds
        theirs = time_call(with_scipy, lambda found: checks.same("SciPy's means", found, expected), bench.repeats)
        yield versus(seconds, "SciPy's A @ X, on 1 thread", theirs, must, aim) | {"note": way}


def _landmarks(graph: Graph) -> ours.Work:
    hops = scipy.sparse.csgraph.shortest_path(graph.matrix(), unweighted=True, indices=range(_LANDMARKS))
    check = checks.vertices(total=np.where(np.isinf(hops), 0, hops).sum(axis=0))
    return ours.Work(f"{_FILE}:Landmarks", graph.ecg, check, {"landmarks": list(range(_LANDMARKS))})


def _colouring(graph: Graph) -> ours.Work:
    matrix, colours = graph.matrix(), np.full(graph.n, -1)
    for vertex in range(graph.n):
        taken = colours[matrix.indices[matrix.indptr[vertex] : matrix.indptr[vertex + 1]]]
        colours[vertex] = np.setdiff1d(np.arange(len(taken) + 1), taken)[0]
    return ours.Work(f"{_FILE}:Colouring", graph.ecg, checks.vertices(colour=colours))


def _paths(graph: Graph) -> ours.Work:
    check = checks.vertices(depth=references.distances(graph))
    return ours.Work(f"{_FILE}:Paths", graph.ecg, check, {"source": graph.hub})


def containers(work_on: Callable[[Graph], ours.Work], bench: Bench) -> Iterator[Record]:
    """Both on one rank with one thread."""
    work = work_on(_graph(bench, 20_000))
    compiled, interpreted = (ours.compute(bench, work, 1, mode=mode).seconds for mode in ("compiled", "python"))
    yield versus(compiled, "the same program, interpreted", interpreted, must=1 / 15)


ROWS: dict[str, Benchmark] = {
    "averaging": functools.partial(averaging, "Averaging", must=1.0, aim=0.5),
    "averaging-uncombined": functools.partial(averaging, "AveragingUncombined"),
    "dicts": functools.partial(containers, _landmarks),
    "sets": functools.partial(containers, _colouring),
    "lists": functools.partial(containers, _paths),
}
