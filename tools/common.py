"""The flags, checks and closing messages that the tools have in common."""

import argparse
import sys
from pathlib import Path
from typing import get_args

from pregel.comm import Communicator
from pregel.compile.cache.entries import cache_warnings
from pregel.io.files import atomic
from pregel.io.spec import Format, InputSpec
from pregel.io.wording import counted
from pregel.job.report.terminal import say, warn
from pregel.job.tool import Tool
from pregel.program.parameters import parameters_of


def ecg_parser(command: str, description: str) -> argparse.ArgumentParser:
    """Values stay text, to be converted and checked just as a job's `params` are."""
    parser = argparse.ArgumentParser(prog=command, description=description, allow_abbrev=False)
    parser.add_argument("-o", "--output", required=True, type=Path, metavar="GRAPH.ecg", help="the file to write")
    parser.add_argument(
        "-b", "--block", metavar="EDGES", help="about how many edges a rank holds at a time; never changes the file"
    )
    return parser


def add_input_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-i", "--input", required=True, metavar="GRAPH", help="a file, a folder of parts, or a glob")
    parser.add_argument("--format", choices=get_args(Format), help="input.format, where name and content do not tell")


def input_of(arguments: argparse.Namespace) -> InputSpec:
    return InputSpec(arguments.input, format=arguments.format)


def run_and_print(comm: Communicator, kind: type[Tool], arguments: argparse.Namespace, input: InputSpec | None) -> None:
    given = {
        name: value for name, value in vars(arguments).items() if name in parameters_of(kind) and value is not None
    }
    output = arguments.output
    outcome = kind(**given).run(comm, input, output)
    outcome.warnings += cache_warnings(comm)
    if comm.rank == 0:
        for warning in outcome.warnings:
            warn(warning)
        stream = sys.stderr if atomic.is_stream(output) else sys.stdout  # the graph itself may be on standard output
        if outcome.description:
            say(outcome.description["text"], stream)
        vertices = counted(outcome.vertices, "vertex", "vertices")
        say(f"Wrote {output}: {vertices}, {counted(outcome.edges, 'edge')}.", stream)
        if "id_file" in outcome.summary:
            say(f"Wrote your ids to {outcome.summary['id_file']}. Keep the two files together.", stream)


def check_block(block: int) -> None:
    if block < 1:
        raise ValueError(f"block (-b) is a number of edges and must be at least 1, not {block}.")


def name_warnings(comm: Communicator, output: Path) -> list[str]:
    if output.suffix.lower() in (".ecg", ".mpig") or atomic.goes_to_stream(comm, output):
        return []
    return [f"{output} is binary, but its name does not end in .ecg. Rename it, or read it with input.format: ecg."]
