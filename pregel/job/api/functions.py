"""`pregel.run` and `pregel.load`."""

import dataclasses
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from pregel.comm import Communicator
from pregel.engine.stages import check_programs, needs_weights, wanted_data
from pregel.errors import InputError, suggestion
from pregel.io.results import UserColumns, joined_columns, user_columns
from pregel.job.api.caller_warnings import CallerWarnings
from pregel.job.api.graph import Graph
from pregel.job.api.ranks import Ranks
from pregel.job.config.catalogue import find_partitioner, find_program, name_of
from pregel.job.config.programs import build_programs
from pregel.job.config.schema import Options, Output
from pregel.job.config.validation import validate
from pregel.job.destinations import check_destinations, refuse_overwriting
from pregel.job.report.contents import Report
from pregel.job.report.first_rows import first_rows
from pregel.job.report.progress import Progress
from pregel.job.report.saving import is_page, save_report
from pregel.job.result import Result
from pregel.job.runner import Runner
from pregel.program.parameters import parameters_of
from pregel.program.vertex_program import VertexProgram

__all__ = ["Graph", "Result", "load", "run"]

Program = VertexProgram | type[VertexProgram] | str
Path = str | os.PathLike[str]
Made = TypeVar("Made")
_RUN_KEYS = [field.name for field in dataclasses.fields(Options)]
_LOAD_KEYS = ["directed", "vertices", "duplicates", "partitioner", "parts", "weight"]
_OPTION_KEYS = _RUN_KEYS + _LOAD_KEYS


def load(
    graph: Any,
    /,
    *,
    simulate: int | None = None,
    comm: Any = None,
    weighted: bool | None = None,
    partitioner: Any = "hash",
    parts: bool | None = None,
    progress: bool = False,
    **input: Any,
) -> Graph:
    """Load a graph once, for many runs. See docs/python.md.

    Args:
        graph: A path, a list or array of edges, a pandas or Arrow table, a SciPy sparse matrix, or a graph of
            NetworkX or igraph.
        simulate: A number of ranks to simulate in this process.
        comm: An mpi4py communicator. Every rank must make this call, and the graph is the union of their edges.
        weighted: True reads weights now, and False never. By default they are read when a program first needs them.
        partitioner: "hash", "range" or a `Partitioner`.
        parts: With `comm`, True counts every rank's edges even if all pass the same; False refuses edges that differ.
        progress: Show progress on standard error.
        **input: The keys of a job's `input`, such as `directed` and `delimiter`. See docs/formats.md.

    Raises:
        InputError: An argument is wrong, or the graph cannot be read.

    >>> graph = pregel.load([(1, 2), (2, 3)])
    >>> [pregel.run("bfs", graph, source=source).summary["reached"] for source in (1, 3)]
    [3, 1]
    """
    ranks = Ranks(simulate, comm)
    loaded = _on_every_process(
        ranks, lambda: Graph(graph, ranks, input, find_partitioner(partitioner, 0), weighted, parts)
    )

    def work(comm: Communicator) -> list[str]:
        with Progress(comm, "live" if progress else "none", sys.stdout) as shown:
            runner = Runner(comm, Options(), shown)
            loaded._partition(runner, bool(weighted))
        return runner.warnings if comm.rank == 0 else []

    CallerWarnings().give(ranks.each(work)[0])
    return loaded


def run(
    program: Program | Sequence[Program],
    graph: Any,
    /,
    *,
    params: Mapping[str, Any] | None = None,
    state: Any = None,
    output: Path | Mapping[str, Any] | None = None,
    report: Path | Sequence[Path] = (),
    simulate: int | None = None,
    comm: Any = None,
    gather: bool = True,
    resume: bool = False,
    progress: bool = False,
    **options: Any,
) -> Result:
    """Run a program on a graph, and return its `Result`. See docs/python.md.

    Args:
        program: An instance of a `VertexProgram`, its class or its name; or a list of these, to run as a chain.
        graph: A `Graph`, or anything that `load` takes.
        params: Parameters for programs given by class or name. They may be keywords instead, unless the name is taken.
        state: A table with an `id` column, or its path. Its columns fill the State fields of the same names.
        output: A file to write the result to as well.
        report: A .json or .html file to write the report to, or a list of them.
        simulate, comm, progress: As for `load`. With `comm`, every rank must make this call.
        gather: With `comm`, False gives each rank its own range of the sorted rows instead of them all.
        resume: Go on from the newest whole checkpoint in the `checkpoint` folder.
        **options: The program's parameters; job keys such as `threads`, `mode`, `seed` and `checkpoint`; and for a
            graph that is not yet loaded, `directed`, `vertices`, `weight`, `duplicates`, `partitioner` and `parts`.

    Raises:
        InputError: An argument, the program's declaration or the input is wrong.
        ProgramError: The program fails, or cannot be compiled.

    >>> pregel.run("bfs", [(1, 2), (2, 3)], source=1)["depth"].tolist()
    [0, 1, 2]
    """
    is_loaded = isinstance(graph, Graph)
    state, output = map(_with_home, (state, output))
    options |= {key: _with_home(options[key]) for key in ("checkpoint", "vertices") if key in options}
    ranks = graph._ranks if is_loaded else Ranks(simulate, comm)

    def prepare() -> _Plan:
        entries = _chain_entries(program)
        chosen = validate(Options, {key: _as_job_value(key, options[key]) for key in _RUN_KEYS if key in options})
        given = _parameters(entries, options)
        programs = build_programs([(entry, {}) for _, entry in entries], given | dict(params or {}))
        check_programs(programs)
        keys = {key: options[key] for key in _LOAD_KEYS if options.get(key) is not None and key not in given}
        if is_loaded:
            _refuse_loading_again(ranks, keys, simulate, comm)
            source = graph
        else:
            placing, parts = find_partitioner(keys.pop("partitioner", "hash"), chosen.seed), keys.pop("parts", None)
            source = Graph(graph, ranks, keys, placing, needs_weights(programs), parts, wanted_data(programs))
        reports = [_with_home(path) for path in ([report] if isinstance(report, str | os.PathLike) else report or ())]
        written = None if output is None else validate(Output, output)
        return _Plan([name for name, _ in entries], programs, source, chosen, written, reports)

    plan, to_caller = _on_every_process(ranks, prepare), CallerWarnings()

    def work(comm: Communicator) -> tuple[UserColumns, Report, bool]:
        result_path = plan.output.path if plan.output else None
        read = [*plan.graph._files(), *([os.fspath(state)] if isinstance(state, str | os.PathLike) else [])]
        refuse_overwriting(comm, [*filter(None, [result_path]), *plan.reports], read)
        check_destinations(comm, result_path, plan.reports, plan.options.checkpoint)
        with Progress(comm, "live" if progress else "none", sys.stdout, to_caller.give_early) as shown:
            runner = Runner(comm, plan.options, shown)
            partition = plan.graph._partition(runner, needs_weights(plan.programs), wanted_data(plan.programs))
            initial = runner.load_state(partition, state, plan.programs)
            outcome = runner.compute(partition, plan.programs, initial, resume, last=not is_loaded)
            if plan.output is not None:
                runner.write(outcome.table, plan.output)
            with runner.timing("write"):
                columns = user_columns(comm, outcome.table, gather and ranks.simulated is None)
        account = runner.report(plan.names, plan.programs, outcome)
        rows = first_rows(comm, outcome.table) if any(map(is_page, plan.reports)) else []
        if comm.rank == 0:
            for path in plan.reports:
                save_report(account, rows, path)
        return columns, account, comm.rank == 0

    tables, (account, *_), (is_rank_zero, *_) = zip(*ranks.each(work), strict=True)
    to_caller.give(account["warnings"] if is_rank_zero else [])
    return Result(joined_columns(tables), account)


class _Plan(NamedTuple):
    names: list[str]
    programs: list[VertexProgram]
    graph: Graph
    options: Options
    output: Output | None
    reports: list[str]


def _on_every_process(ranks: Ranks, make: Callable[[], Made]) -> Made:
    """Call `make` once in this process. If it fails in any process, the error is raised in all of them."""
    return make() if ranks.mpi_comm is None else ranks.each(lambda comm: make())[0]


def _chain_entries(program: Any) -> list[tuple[str, Any]]:
    """The name of each program, with its class or instance."""
    entries = []
    for item in program if isinstance(program, list | tuple) else [program]:
        entry = find_program(item) if isinstance(item, str) else item
        kind = entry if isinstance(entry, type) else type(entry)
        if not issubclass(kind, VertexProgram):
            raise InputError(
                f"{repr(item)[:60]} is not a vertex program. Call pregel.run(program, graph) with a subclass of "
                "VertexProgram, an instance of one, or a built-in program's name."
            )
        entries.append((item if isinstance(item, str) else name_of(kind), entry))
    return entries


def _parameters(entries: list[tuple[str, Any]], options: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords that are meant for the programs."""
    known = {name for _, entry in entries for name in parameters_of(entry if isinstance(entry, type) else type(entry))}
    takers = {name for _, entry in entries if isinstance(entry, type) for name in parameters_of(entry)}
    # A program's own `weight` is older than the option of that name, and keeps the keyword.
    option_keys = [key for key in _OPTION_KEYS if key != "weight" or key not in takers]
    for name in options:
        if name in option_keys and name in takers:
            raise InputError(
                f"'{name}' is both an option of pregel.run and a parameter of the program. "
                f"For the parameter, pass params={{'{name}': ...}}; for the option, pass an instance of the program."
            )
        if name not in (*_OPTION_KEYS, *known):
            raise InputError(
                f"'{name}' is neither an option of pregel.run nor a parameter of the program. "
                f"{suggestion(name, [*_OPTION_KEYS, *known, *(run.__kwdefaults__ or ())])} "
                "Options for reading a graph go to pregel.load."
            )
    return {name: value for name, value in options.items() if name not in option_keys}


def _with_home(value: Any) -> Any:
    """Expand the ~ in a path, or in the `path` or `dir` of a section."""
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        return {key: _with_home(item) if key in ("path", "dir") else item for key, item in value.items()}
    return os.path.expanduser(value) if isinstance(value, str | os.PathLike) else value


def _as_job_value(key: str, value: Any) -> Any:
    if key == "trace" and value is not None:
        return [str(vertex) for vertex in ([value] if np.isscalar(value) else value)]
    return value


def _refuse_loading_again(ranks: Ranks, keys: Mapping[str, Any], simulate: int | None, comm: Any) -> None:
    differs = {"simulate": simulate not in (None, ranks.simulated), "comm": comm is not None and comm != ranks.mpi_comm}
    for name in [*keys, *filter(differs.get, differs)]:
        raise InputError(f"the graph is already loaded, so '{name}' comes too late. Pass it to pregel.load.")
