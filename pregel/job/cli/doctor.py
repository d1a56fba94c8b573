"""`pregel-run --doctor`: which MPI is in use, and what each rank sees."""

import argparse
import os
import platform
import shutil
import socket
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pregel
from pregel.comm import Communicator, launcher
from pregel.comm.library import find_library
from pregel.errors import PregelError
from pregel.job.cli.arguments import check_ranks, draft_job
from pregel.job.cli.console import explain, run_ranks
from pregel.job.config.schema import Job
from pregel.job.report.summary import aligned
from pregel.job.report.terminal import say
from pregel.job.report.wording import counted, in_bytes
from pregel.job.resources import cpu_quota, default_threads, memory_bytes, usable_cores

_PACKAGES = ("numba", "numpy", "mpi4py", "pyarrow")


def examine(arguments: argparse.Namespace) -> int:
    """Returns the exit status, which is 1 if the ranks could not run a job together."""
    # MPI is described before the ranks join, which is what may fail.
    return explain(_about_mpi) or run_ranks(lambda comm: _examine_ranks(comm, arguments), arguments.simulate)


def _about_mpi() -> str:
    started, library = launcher.launch(), find_library()
    lines = [_software(), f"Python: {sys.executable}"]
    if library is None:
        lines += ["MPI library: none, so jobs run as one rank. For more, pip install mpich or load your cluster's MPI."]
    else:
        own, on_path = library.matching_mpiexec(), shutil.which("mpiexec")
        lines += [f"MPI library: {library}", f"Its launcher: {own or 'not found'}"]
        if on_path and not library.belongs_with(on_path):
            lines += [f"The mpiexec on PATH, {on_path}, belongs to another MPI. Use the one above, or --ranks N."]
    count = f", {counted(started.size, 'process', 'processes')}" if started and started.size else ""
    return "\n".join([*lines, f"Started by: {started.launcher if started else 'no launcher'}{count}"])


def _examine_ranks(comm: Communicator, arguments: argparse.Namespace) -> None:
    check_ranks(comm, arguments.ranks)
    job = draft_job(comm, arguments).finish() if arguments.target else None
    rows = comm.allgather(_about_rank(comm, job), "doctor")
    software = comm.allgather(_software(), "doctor")
    problems = [f"Rank {rank} has other software: {text}." for rank, text in enumerate(software) if text != software[0]]
    if len({row.get("input") for row in rows}) > 1 or rows[0].get("input") == "missing":
        problems += ["Not every rank sees the input. Check the path, and put it on a file system that all hosts share."]
    if comm.rank == 0:
        say("\n".join([f"{counted(comm.size, 'rank')} exchanged data:", *aligned(rows)]))
    if problems:
        raise PregelError(" ".join(problems))


def _about_rank(comm: Communicator, job: Job | None) -> dict[str, Any]:
    row = {
        "rank": comm.rank,
        "host": socket.gethostname(),
        "cores": min(len(usable_cores()), cpu_quota()[1]),
        "threads": default_threads(comm),
        "memory": in_bytes(memory_bytes()),
        "folder": os.getcwd(),
        "cache": _about_cache(),
    }
    if job is not None and job.input is not None:
        from pregel.io.read import input_files

        sizes = [path.stat().st_size for path in input_files(job.input) if os.access(path, os.R_OK)]
        row["input"] = f"{counted(sum(sizes), 'byte')} in {counted(len(sizes), 'file')}" if sizes else "missing"
    return row


def _software() -> str:
    packages = ", ".join(f"{name} {version(name)}" for name in _PACKAGES)
    return f"pregel {pregel.__version__}, Python {platform.python_version()}, {packages}"


def _about_cache() -> str:
    from pregel.compile.cache.entries import reason_to_distrust
    from pregel.compile.cache.machine_code import cache_folder

    folder = cache_folder()
    if os.path.exists(folder) and (reason := reason_to_distrust(folder.stat())):
        return f"{folder} (not used, because {reason}; set PREGEL_CACHE_DIR)"
    nearest = next((place for place in (folder, *folder.parents) if os.path.exists(place)), Path())
    try:
        with tempfile.TemporaryFile(dir=nearest):
            return str(folder)
    except OSError:
        return f"{folder} (not writable: each run compiles anew; set PREGEL_CACHE_DIR)"
