"""Our side of a compute-only row, under mpiexec: load once, then run repeatedly, saving each answer and report."""

import itertools
import json
import sys
from pathlib import Path

import numpy as np
from mpi4py import MPI

import pregel
from benchmarks.timing import repeat


def main(folder: Path) -> None:
    order = json.loads((folder / "order.json").read_text())
    where = {"simulate": order["simulate"]} if order["simulate"] else {"comm": MPI.COMM_WORLD}
    graph = pregel.load(order["path"], **where, **order["input"])
    numbers = itertools.count()

    def trial() -> float:
        MPI.COMM_WORLD.Barrier()  # or the others' clocks would run while rank 0 saves
        result = pregel.run(order["program"], graph, params=order["params"], **order["options"])
        if MPI.COMM_WORLD.rank == 0:
            stem = folder / f"run-{next(numbers):04}"
            columns = {name: _filled(result[name]) for name in result if result[name].dtype != object}
            np.savez(stem, allow_pickle=False, **columns)
            stem.with_suffix(".json").write_text(json.dumps(result.report, default=str))
        return result.report["seconds"]["compute"]  # the same on every rank, so all stop together

    repeat(trial, order["repeats"])


def _filled(column: np.ndarray) -> np.ndarray:
    """Empty cells mean no path, so they become infinity."""
    if np.ma.isMaskedArray(column):
        return np.ma.filled(column.astype(float), np.inf)
    return np.where(np.isnan(column), np.inf, column) if column.dtype.kind == "f" else column


if __name__ == "__main__":
    main(Path(sys.argv[1]))
