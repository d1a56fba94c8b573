"""Running one job from the command line, from its checks to its summary."""

import dataclasses
import os
import sys
import time
from pathlib import Path
from typing import Any

from pregel.comm import Communicator
from pregel.compile.cache.entries import cache_warnings
from pregel.errors import InputError
from pregel.graph.building.memory import release_freed_memory
from pregel.job.cli.stalls import bounded_waits
from pregel.job.config.catalogue import find_partitioner, find_program
from pregel.job.config.programs import build_programs
from pregel.job.config.schema import Job
from pregel.job.destinations import check_destinations, folder_warnings, is_standard_output, refuse_overwriting
from pregel.job.report.contents import Report, Rows, make_report
from pregel.job.report.first_rows import first_rows
from pregel.job.report.progress import Progress, Style, print_warning
from pregel.job.report.saving import is_page, save_report
from pregel.job.report.summary import summarise
from pregel.job.report.terminal import say
from pregel.job.tool import Tool
from pregel.program.parameters import parameters_of


@dataclasses.dataclass(frozen=True)
class Invocation:
    """What the command line adds to a job."""

    job_file: str | None
    reports: list[str]
    resume: bool
    quiet: bool

    @property
    def module_folders(self) -> list[str]:
        return [os.path.dirname(self.job_file or ""), "."]


def execute(comm: Communicator, job: Job, invocation: Invocation) -> None:
    """Collective: run the job, save its reports and print its summary."""
    with comm.together():
        programs = _make_programs(job, invocation)
    targets = [*([job.output.path] if job.output else []), *invocation.reports]
    stream = sys.stderr if any(map(is_standard_output, targets)) else sys.stdout
    # A live line would get in the way of a program's own prints, and of pdb.
    style: Style = "none" if invocation.quiet else "log" if job.mode == "python" else "live"
    with bounded_waits(comm, job.max_wait_seconds), Progress(comm, style, stream, print_warning) as progress:
        refuse_overwriting(comm, targets, _files_read(comm, job, invocation))
        for warning in folder_warnings(targets, job.input.path) if job.input else []:
            progress.warning(warning)
        if isinstance(programs[0], Tool):
            report, rows = _run_tool(comm, job, invocation, programs[0], progress)
        else:
            report, rows = _run_programs(comm, job, invocation, programs, progress)
    if comm.rank == 0:
        try:
            for path in invocation.reports:
                save_report(report, rows, path)
        finally:  # the result is written by now, and the user must hear so
            if not invocation.quiet:
                say(summarise(report, rows), stream)


def _make_programs(job: Job, invocation: Invocation) -> list[Any]:
    entries = [(find_program(entry.program, invocation.module_folders), entry.params) for entry in job.program]
    tools = [entry.program for entry, (kind, _) in zip(job.program, entries, strict=True) if issubclass(kind, Tool)]
    if tools and len(entries) > 1:
        raise InputError(f"{tools[0]} is a tool, which cannot be part of a chain. Give it a job of its own.")
    shared = job.params
    if tools and job.seed and "seed" in parameters_of(entries[0][0]):
        if "seed" in shared | entries[0][1]:
            raise InputError(f"{tools[0]} is given a seed twice, as the job's and as a parameter. Keep one.")
        shared = shared | {"seed": job.seed}
    return build_programs(entries, shared)


def _run_programs(
    comm: Communicator, job: Job, invocation: Invocation, programs: list[Any], progress: Progress
) -> tuple[Report, Rows]:
    from pregel.engine.stages import check_programs, needs_weights, wanted_data

    check_programs(programs)
    if job.input is None:
        raise _no_input(job)
    partitioner = find_partitioner(job.partitioner, job.seed, invocation.module_folders)
    if job.input.state is not None and comm.rank == 0 and not os.path.exists(job.input.state):
        raise InputError(f"input.state names {job.input.state}, which does not exist. Check the path.")
    check_destinations(comm, job.output.path if job.output else None, invocation.reports, job.checkpoint)

    from pregel.job.runner import Runner  # the whole engine, which a tool does not need

    runner = Runner(comm, job, progress)
    partition = runner.load_file(job.input, needs_weights(programs), partitioner, wanted_data(programs))
    initial = runner.load_state(partition, job.input.state, programs)
    outcome = runner.compute(partition, programs, initial, invocation.resume, last=True)
    del partition, initial  # writing needs the memory
    release_freed_memory(outcome.edges)
    if job.output is not None:
        runner.write(outcome.table, job.output)
    is_shown = any(map(is_page, invocation.reports)) or (job.output is None and not invocation.quiet)
    rows = first_rows(comm, outcome.table) if is_shown else []
    return runner.report([entry.program for entry in job.program], programs, outcome), rows


def _run_tool(
    comm: Communicator, job: Job, invocation: Invocation, tool: Tool, progress: Progress
) -> tuple[Report, Rows]:
    name = job.program[0].program
    if tool.takes_input and job.input is None:
        raise _no_input(job)
    if not tool.takes_input and job.input is not None:
        raise InputError(f"{name} takes no input. Name the file to write with -o, or under output in the job.")
    if tool.needs_output and job.output is None:
        raise InputError(f"{name} needs a file to write. Name it with -o, or under output in the job.")
    check_destinations(comm, None, invocation.reports, None)

    comm.round_bytes = job.round_bytes
    progress.phase(name)
    start = time.perf_counter()
    outcome = tool.run(comm, job.input, Path(job.output.path) if job.output else None)
    seconds = {"compute": time.perf_counter() - start}
    outcome.warnings += [f"{key} has no effect on {name}, which is a tool." for key in _keys_for_programs(job)]
    outcome.warnings += cache_warnings(comm)
    for warning in outcome.warnings:
        progress.warning(warning)
    facts = {key: getattr(outcome, key) for key in ("vertices", "edges", "summary", "warnings")}
    output = job.output.path if job.output else None
    return make_report(comm, [name], [tool], seconds, **facts, input=outcome.description, output=output), []


def _keys_for_programs(job: Job) -> list[str]:
    """The keys that this job sets but that only vertex programs use."""
    keys = {key: getattr(job, key) for key in ("threads", "checkpoint", "trace", "max_supersteps")}
    keys |= {"mode": job.mode == "python", "partitioner": job.partitioner != "hash"}
    keys |= {"input.state": job.input and job.input.state, "output.verbatim": job.output and job.output.verbatim}
    return [key for key, is_set in keys.items() if is_set]


def _no_input(job: Job) -> InputError:
    name = job.program[0].program
    return InputError(f"{name} needs a graph. Type pregel-run {name} FILE, or give input.path in the job.")


def _files_read(comm: Communicator, job: Job, invocation: Invocation) -> list[str | Path]:
    files: list[str | Path] = [invocation.job_file] if invocation.job_file else []
    if job.input is not None:
        # Every rank imports it now: if they waited for rank 0 to do so, Numba's import would be paid twice over.
        from pregel.io.read import input_files

        files += [job.input.state] if job.input.state else []
        files += input_files(job.input) if comm.rank == 0 else []
    return files
