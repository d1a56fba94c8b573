"""The pregel-run command."""

import argparse
import os
import sys
from collections.abc import Sequence

from pregel.comm import Communicator, launcher
from pregel.job.cli.arguments import check_ranks, draft_job, is_job_file, make_parser, without_ranks
from pregel.job.cli.console import explain, limit_garbage_collection, parse, run_ranks


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit status. With --ranks, the launcher takes this process's place."""
    if argv is None:
        limit_garbage_collection()
    words = list(sys.argv[1:] if argv is None else argv)
    arguments = parse(lambda: _parse(words))
    if isinstance(arguments, int):
        return arguments
    if arguments.help or arguments.list:
        return explain(lambda: _explanation(arguments))
    started = launcher.launch()
    if (arguments.ranks or 1) > 1 and (started is None or (started.size == 1 and started.launcher == launcher.SLURM)):
        return run_ranks(lambda comm: _relaunch(arguments.ranks, words))
    if arguments.doctor:
        from pregel.job.cli.doctor import examine

        return examine(arguments)
    return run_ranks(lambda comm: _run(comm, arguments), arguments.simulate)


def _parse(words: list[str]) -> argparse.Namespace:
    parser = make_parser()
    arguments, extra = parser.parse_known_intermixed_args(words)
    if extra:
        parser.error(_about_extra(extra, parser))
    if arguments.help and (arguments.target is None or is_job_file(arguments)):
        parser.print_help()
        parser.exit()
    if arguments.target is None and not (arguments.list or arguments.doctor):
        parser.error(
            "name a job file, or a program and a graph file. --list shows the programs, and --help the options."
        )
    if arguments.ranks and arguments.simulate:
        parser.error("--ranks starts real ranks and --simulate simulated ones. Use one or the other.")
    return arguments


def _about_extra(words: list[str], parser: argparse.ArgumentParser) -> str:
    import difflib

    flag = next((word.partition("=")[0] for word in words if word.startswith("-")), None)
    if flag is None:
        cure = "Put -p before each parameter." if "=" in words[0] else "Put -o before the output, and a glob in quotes."
        return f"'{words[0]}' is one argument too many. {cure}"
    flags = [word.rstrip(",") for word in parser.format_help().split() if word.startswith("--")]
    nearest = difflib.get_close_matches("--ranks" if flag in ("-n", "-np") else flag, flags, n=1, cutoff=0.75)
    cure = f"Did you mean {nearest[0]}?" if nearest else "Give a program's parameter as -p NAME=VALUE."
    return f"there is no option {flag}. {cure}"


def _explanation(arguments: argparse.Namespace) -> str:
    from pregel.job.cli.help import list_programs, program_help

    return list_programs() if arguments.list else program_help(arguments.target)


def _relaunch(ranks: int, words: list[str]) -> None:
    # -P keeps files in the working folder from hiding installed modules.
    launcher.become_launcher(ranks, [sys.executable, "-P", "-m", "pregel.job.cli.main", *without_ranks(words)])


def _run(comm: Communicator, arguments: argparse.Namespace) -> None:
    from pregel.job.cli.execution import Invocation, execute

    check_ranks(comm, arguments.ranks)
    draft = draft_job(comm, arguments)
    reports = [os.path.expanduser(report) for report in dict.fromkeys(arguments.report)]
    execute(comm, draft.finish(), Invocation(draft.file, reports, arguments.resume, arguments.quiet))


if __name__ == "__main__":
    sys.exit(main())
