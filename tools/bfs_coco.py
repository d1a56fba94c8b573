"""bfs-coco: the bfs-components program, printing its components and their statistics as two CSV tables."""

import argparse
import dataclasses
from pathlib import Path

from pregel.comm import Communicator
from pregel.graph.table import Table
from pregel.io.files import atomic
from pregel.io.results import check_output, sorted_part, write_table
from pregel.io.spec import InputSpec
from pregel.job.cli.console import run_console
from pregel.job.config.catalogue import find_program
from pregel.job.config.schema import Options
from pregel.job.report.contents import slowest
from pregel.job.report.progress import Progress
from pregel.job.report.terminal import say, warn
from pregel.job.runner import Runner
from pregel.job.tool import Tool, ToolOutcome
from pregel.program.vertex_program import VertexProgram

from .common import add_input_flags, input_of


class BfsCoco(Tool):
    """Find the connected components by breadth-first search, and list each one's name and size."""

    needs_output = False

    def run(self, comm: Communicator, input: InputSpec | None, output: Path | None) -> ToolOutcome:
        assert input is not None
        if output is not None:
            check_output(comm, output)
        outcome, components = _search(comm, input)
        if output is not None:
            outcome.warnings += write_table(comm, components, output)
        return outcome


def _search(comm: Communicator, input: InputSpec) -> tuple[ToolOutcome, Table]:
    """The classic row as the summary, and a table with a row for each component."""
    program = find_program("bfs-components")()
    assert isinstance(program, VertexProgram)
    runner = Runner(comm, Options(), Progress(comm))
    found = runner.compute(runner.load_file(input, weighted=False), [program], last=True)
    seconds, columns = slowest(comm, runner.seconds), found.table.columns
    row = {
        "n": found.vertices,
        "k": comm.size,
        "M": found.messages,
        "r": found.supersteps,
        "Tp": round(seconds["load"] * 1e9),
        "Tc": round(seconds["compute"] * 1e9),
        "f": found.summary["components"],
        "cl": found.summary["smallest"] or 0,
        "cm": float(found.summary["mean"] or 0),
        "cu": found.summary["largest"] or 0,
        "cv": float(found.summary["variance"] or 0),
    }
    is_root = columns["id"] == columns["component"]
    sizes = {"iC": columns["id"][is_root], "nC": columns["size"][is_root]}
    components = dataclasses.replace(found.table, columns=sizes, id_columns=frozenset({"iC"}), missing={})
    return ToolOutcome(row, runner.warnings, found.vertices, found.edges), components


class _StandardOutput:
    """Rank 0 prints each rank's lines."""

    is_terminal = True  # a launcher hides where the output goes

    def __init__(self, comm: Communicator) -> None:
        self._comm = comm

    def append(self, data: atomic.Bytes) -> None:
        for lines in atomic.at_rank_0(self._comm, data):
            if len(lines):
                say(lines[:-1].tobytes().decode())


def _print_classic(comm: Communicator, arguments: argparse.Namespace) -> None:
    from pregel.io.results.delimited import write_csv

    outcome, components = _search(comm, input_of(arguments))
    if comm.rank == 0:
        say(",".join(outcome.summary))
        # Six significant digits, as C++ streams print.
        say(",".join(f"{value:g}" if isinstance(value, float) else str(value) for value in outcome.summary.values()))
    warnings = outcome.warnings + write_csv(comm, sorted_part(comm, components), _StandardOutput(comm), verbatim=False)
    for warning in warnings if comm.rank == 0 else []:
        warn(warning)


def main() -> int:
    parser = argparse.ArgumentParser(prog="bfs-coco", description=BfsCoco.__doc__, allow_abbrev=False)
    add_input_flags(parser)
    return run_console(parser, _print_classic)
