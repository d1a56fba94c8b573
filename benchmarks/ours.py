"""Running pregel, through its public API and commands only."""

import dataclasses
import json
import statistics
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow.csv

from benchmarks import checks, processes, references
from benchmarks.bench import Bench
from benchmarks.graphs import Graph

Report = dict[str, Any]
_WARMING_RUNS = 4


class Work(NamedTuple):
    """A program on a file, and the check of its answer."""

    program: str | list[str]
    path: Path
    check: checks.Check
    params: Mapping[str, Any] = {}
    input: Mapping[str, Any] = {}


class Computed(NamedTuple):
    seconds: float  # the median of the reports' `seconds.compute`
    report: Report  # the last


class Process(NamedTuple):
    seconds: float  # from starting mpiexec to its end
    report: Report


def users_program(name: str) -> str:
    return f"{Path(__file__).with_name('programs.py')}:{name}"


def pagerank(graph: Graph) -> Work:
    return Work("pagerank", graph.ecg, checks.ranks(graph), {"iterations": references.ITERATIONS})


def pagerank_from_text(graph: Graph) -> Work:
    return pagerank(graph)._replace(path=graph.text, check=checks.ranks_from_text(graph), input={"directed": False})


def components(graph: Graph) -> Work:
    return Work("components", graph.ecg, checks.vertices(component=references.components(graph)))


def bfs(graph: Graph) -> Work:
    return Work("bfs", graph.ecg, checks.vertices(depth=references.distances(graph)), {"source": graph.hub})


def bfs_components(graph: Graph, election: str = "waves") -> Work:
    return Work("bfs-components", graph.ecg, checks.vertices(**references.forest(graph)), {"election": election})


def cores(graph: Graph) -> Work:
    return Work("cores", graph.ecg, checks.vertices(core=references.cores(graph)))


def triangles(graph: Graph) -> Work:
    return Work("triangles", graph.ecg, checks.vertices(triangles=references.triangles(graph)))


def truss(graph: Graph) -> Work:
    return Work("truss", graph.ecg, checks.truss(graph))


def compute(bench: Bench, work: Work, ranks: int = 2, simulate: int | None = None, **options: Any) -> Computed:
    """Load once, warm up, then time the runs. `options` are keywords of `pregel.run`."""
    order: dict[str, Any] = {
        "program": work.program,
        "path": str(work.path),
        "params": work.params,
        "input": work.input,
    }
    order |= {"options": {"threads": 1} | options, "simulate": simulate, "repeats": bench.repeats}
    with bench.scratch() as folder:
        (folder / "order.json").write_text(json.dumps(order))
        processes.run_on_ranks(ranks, "python", "-m", "benchmarks.worker", folder, timeout=bench.timeout)
        reports = []
        for path in sorted(folder.glob("run-*.npz")):
            with np.load(path) as answer:
                work.check(answer)
            reports.append(json.loads(path.with_suffix(".json").read_text()))
    return Computed(statistics.median(report["seconds"]["compute"] for report in reports[1:]), reports[-1])


def compute_once(bench: Bench, work: Work, **options: Any) -> Computed:
    return compute(dataclasses.replace(bench, repeats=1), work, **options)


def whole_process(bench: Bench, work: Work, ranks: int = 2) -> Process:
    """One warm `pregel-run`, from the input file to a CSV file, with a thread in each rank."""
    with bench.scratch() as folder:
        job, result, report = folder / "job.json", folder / "result.csv", folder / "report.json"
        keys = {"program": work.program, "params": work.params, "input": {"path": str(work.path), **work.input}}
        job.write_text(json.dumps(keys | {"output": {"path": str(result)}, "threads": 1}))
        finished = _run_warm(bench, ranks, job, "--report", report)
        table = pyarrow.csv.read_csv(result)
        work.check({name: table[name].to_numpy() for name in table.column_names})
        return Process(finished.seconds, json.loads(report.read_text()))


def _run_warm(bench: Bench, ranks: int, *arguments: object) -> processes.Finished:
    """A run that compiles nothing. Compiling would swell its time and memory, and an idle figure would flatter us."""
    cache = bench.work / "compiled"
    for _ in range(_WARMING_RUNS):
        before = set(cache.rglob("*"))
        finished = processes.run_on_ranks(
            ranks, "pregel-run", *arguments, timeout=bench.timeout, PREGEL_CACHE_DIR=str(cache)
        )
        if set(cache.rglob("*")) <= before:
            return finished
    raise processes.CommandFailed(f"pregel compiled in each of {_WARMING_RUNS} runs. Is its source being edited?")


def bytes_above_idle(process: Process, idle: Process) -> np.ndarray:
    """Each rank's peak, less its peak in the same job on a tiny graph."""
    return np.subtract(process.report["peak_rss_bytes"], idle.report["peak_rss_bytes"])
