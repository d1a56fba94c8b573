"""What a checkpoint costs, beside plainly writing and syncing as many bytes. Try `python -m benchmarks.checkpoint`."""

import argparse
import json
import os
import statistics
import tempfile
import time
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from benchmarks import checks, output, processes
from benchmarks.bench import Record, versus

RANKS = 2
VERTICES = 1 << 23
_TIMEOUT_SECONDS = 900


def measure(workdir: Path, vertices: int = VERTICES) -> list[Record]:
    """A record for vertex state and one for edge state. The files go to the disk that holds `workdir`."""
    with tempfile.TemporaryDirectory(prefix="checkpoint-", dir=workdir) as name:
        folder = Path(name).resolve()
        words = ["-m", "benchmarks.checkpoint", "--vertices", vertices, "--as-rank", folder]
        processes.run_on_ranks(RANKS, "python", *words, timeout=_TIMEOUT_SECONDS)
        return json.loads((folder / "records.json").read_text())


def _measure_as_rank(folder: Path, vertices: int) -> None:
    from mpi4py import MPI

    comm, random = MPI.COMM_WORLD, np.random.default_rng(MPI.COMM_WORLD.rank)
    links = random.integers(vertices, size=(2 * vertices // comm.size, 2))
    starts = random.integers(vertices // 32, size=vertices // 4 // comm.size)
    band = np.column_stack([starts, starts + random.integers(1, 24, len(starts))])  # rich in triangles
    records = [
        _compare(comm, folder / "pagerank", "pagerank", links, {"iterations": 8}),
        _compare(comm, folder / "truss", "truss", band, {}),
    ]
    if comm.rank == 0:
        (folder / "records.json").write_text(json.dumps(records))


def _compare(comm: Any, folder: Path, program: str, edges: np.ndarray, params: dict[str, Any]) -> Record:
    """After each checkpoint, each rank writes a plain file of its file's size. Both replace their predecessors."""
    import pregel
    from pregel.engine.checkpoints import Checkpoints

    save, samples = Checkpoints.save, []

    def timed(work: Any, *arguments: Any) -> float:
        comm.Barrier()
        start = time.perf_counter()
        work(*arguments)
        comm.Barrier()
        return time.perf_counter() - start

    def save_then_write(saver: Any, position: Any, engine: Any) -> None:
        # A checkpoint needs full inboxes, so it does now the delivery that the next superstep would have done.
        delivery = timed(engine.messages.fill_inboxes)
        ours = timed(save, saver, position, engine)
        content = max(folder.glob(f"checkpoint-*/rank-{comm.rank}.data")).read_bytes()
        plain = timed(_write_plainly, folder / f"plain-{comm.rank}", content)
        samples.append((ours, plain, comm.allreduce(len(content)), delivery))

    graph = pregel.load(edges, comm=comm, parts=True)
    saving = {"dir": str(folder), "every": 1, "keep": 1}
    options: dict[str, Any] = {"params": params, "gather": False, "checkpoint": saving}
    with mock.patch.object(Checkpoints, "save", save_then_write):
        whole = pregel.run(program, graph, **options)
    resumed = pregel.run(program, graph, resume=True, **options)
    checks.same("the superstep resumed from", resumed.report["resumed_from"], whole.report["supersteps"] - 1)
    checks.table(dict(whole), checks.RANK_TOLERANCE)(dict(resumed))
    ours, plain, size, delivery = map(statistics.median, zip(*samples[1:], strict=True))  # the first replaces nothing
    record = {"program": program, "checkpoints": len(samples), "MB": size / 1e6, "early delivery, s": delivery}
    return record | versus(ours, "write and sync", plain)


def _write_plainly(path: Path, content: bytes) -> None:
    draft = path.with_suffix(".new")
    with draft.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.checkpoint", description=__doc__)
    parser.add_argument("--work", type=Path, default=Path("out/bench"), help="a folder on the disk to measure")
    parser.add_argument("--vertices", type=int, default=VERTICES, help="of PageRank's graph (default: %(default)s)")
    parser.add_argument("--as-rank", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.as_rank:
        _measure_as_rank(options.as_rank, options.vertices)
    else:
        options.work.mkdir(parents=True, exist_ok=True)
        print(output.markdown(measure(options.work, options.vertices)))


if __name__ == "__main__":
    main()
