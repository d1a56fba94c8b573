"""pregel-run's command line, and the job that it stands for."""

import argparse
import os
from typing import Any

import pregel
from pregel.comm import Communicator
from pregel.errors import InputError
from pregel.job.config import catalogue
from pregel.job.config.draft import JobDraft, names_file
from pregel.job.config.schema import MOST_THREADS
from pregel.job.config.unquoted import Unquoted

_USAGE = """\
pregel-run JOB.yaml [--set KEY=VALUE]... [options]
       pregel-run PROGRAM INPUT [-o OUTPUT] [-p NAME=VALUE]... [--set KEY=VALUE]... [options]"""
_JOB_SUFFIXES = (".yaml", ".yml", ".json")
_REPEATABLE: dict[str, Any] = {"action": "append", "default": []}
# Each flag sets the job key of its name.
_KEY_FLAGS = {
    "threads": ("N", "threads in each rank (default: its share of the usable cores)"),
    "mode": ("auto|compiled|python", "auto interprets only what cannot be compiled; python is for pdb and print"),
    "schedule": ("static|dynamic", "how threads divide the vertices (default: dynamic)"),
    "chunk": ("N", "vertices that a thread takes at a time"),
    "partitioner": ("NAME", "hash (default), range, or file.py:Class"),
    "seed": ("N", "for random numbers and the hash partitioner (default: 0)"),
    "max_supersteps": ("N", "stop each program after N supersteps, with a warning"),
}


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pregel-run",
        usage=_USAGE,
        description="Run a vertex program on a graph. For several ranks, put mpiexec -n N in front, or add --ranks N.",
        epilog="Exit status: 0 done, 2 a bad job or input, 1 anything else.",
        add_help=False,
        allow_abbrev=False,
    )
    add = parser.add_argument_group("the job").add_argument
    what = "a job file; or a name from --list, file.py:Class or module:Class"
    add("target", nargs="?", metavar="JOB | PROGRAM", help=what)
    add("input", nargs="?", metavar="INPUT", help="a graph file, a folder of part files, or a glob in quotes")
    add("-o", "--output", metavar="FILE", help="the result: .csv, .tsv or .parquet, or - for standard output")
    add("-p", "--param", **_REPEATABLE, type=_assignment, metavar="NAME=VALUE", help="a parameter")
    add("--set", **_REPEATABLE, type=_assignment, metavar="KEY=VALUE", help="any job key, such as input.delimiter=tab")
    add("--directed", action="store_true", default=None, help="each edge goes from its first id to its second")
    add("--undirected", action="store_false", default=None, dest="directed", help="each edge goes both ways")
    add("--bipartite", action="store_true", default=None, help="sources and targets are separate kinds of vertex")
    add("--missing", metavar="WORDS", help="words that, like an empty cell, are no id, as in NA,NULL")

    add = parser.add_argument_group("how it runs").add_argument
    add("--ranks", type=_count, metavar="N", help="start N ranks with the mpiexec that matches the MPI library")
    add("--simulate", type=_count, metavar="N", help="N ranks inside this process, with no MPI")
    for key, (metavar, text) in _KEY_FLAGS.items():
        add("--" + key.replace("_", "-"), metavar=metavar, help=text)
    add("--resume", action="store_true", help="go on from the newest whole checkpoint in checkpoint.dir")

    add = parser.add_argument_group("what it shows").add_argument
    add("--report", **_REPEATABLE, metavar="FILE", help="the run report: .json, or .html for a page; may be repeated")
    add("--trace", action="append", metavar="ID", help="print this vertex's state and messages at each superstep")
    add("-q", "--quiet", action="store_true", help="no progress and no summary")
    add("--list", action="store_true", help="list the programs")
    add("--doctor", action="store_true", help="say which MPI is in use and what each rank sees")
    add("--version", action="version", version=f"pregel {pregel.__version__}", help="show the version")
    add("-h", "--help", action="store_true", help="show this; after a PROGRAM, show its parameters")
    return parser


def draft_job(comm: Communicator, arguments: argparse.Namespace) -> JobDraft:
    """Collective: the job file, if there is one, with the command line's values overriding it."""
    draft = JobDraft()
    if comm.broadcast(is_job_file(arguments)):
        draft.read(comm, arguments.target)
    else:
        draft.set("program", arguments.target)
    for assignment in arguments.set:
        draft.assign(assignment)
    for parameter in arguments.param:
        draft.assign(f"params.{parameter}")
    given = {"input.path": arguments.input, "output.path": arguments.output, "input.directed": arguments.directed}
    given |= {"input.bipartite": arguments.bipartite, "input.missing": arguments.missing}
    for key, value in (given | {key: getattr(arguments, key) for key in (*_KEY_FLAGS, "trace")}).items():
        if value is not None:
            draft.set(key, Unquoted(value) if isinstance(value, str) else value)
    return draft


def is_job_file(arguments: argparse.Namespace) -> bool:
    target = arguments.target
    if target.lower().endswith(_JOB_SUFFIXES):
        return True
    is_program = target in catalogue.built_in() or names_file(target)
    return arguments.input is None and not is_program and os.path.exists(target) and not os.path.isdir(target)


def without_ranks(argv: list[str]) -> list[str]:
    """The same command line for the ranks that --ranks starts."""
    flags = [index for index, word in enumerate(argv) if word == "--ranks"]
    dropped = {*flags, *(index + 1 for index in flags)}
    return [word for index, word in enumerate(argv) if index not in dropped and not word.startswith("--ranks=")]


def check_ranks(comm: Communicator, wanted: int | None) -> None:
    if wanted not in (None, comm.size):
        raise InputError(
            f"--ranks asks for {wanted} ranks, but a launcher has started {comm.size}. Use one or the other."
        )


def _assignment(text: str) -> str:
    name, sign, _ = text.partition("=")
    if not sign or not name.strip():
        raise argparse.ArgumentTypeError(f"write a name, = and a value with no spaces between, not {text!r}")
    return text


def _count(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= MOST_THREADS:
        raise argparse.ArgumentTypeError(f"give a whole number from 1 to {MOST_THREADS}, not {text!r}")
    return int(text)
