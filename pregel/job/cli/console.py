"""Running any console command on the ranks, with one message for an error and the same exit status on each."""

import argparse
import atexit
import contextlib
import gc
import io
import os
import sys
import time
import traceback
from collections.abc import Callable

from pregel.comm import Communicator, environment, launcher, simulate, single
from pregel.comm.failure import describe_failure
from pregel.comm.library import MissingLibrary
from pregel.errors import InputError, PregelError
from pregel.job.cli.signals import stoppable
from pregel.job.report.terminal import print_error, say
from pregel.stack import with_stack_room

_HEAD_START_SECONDS = 1.5
_RARE_FULL_COLLECTIONS = 200


def run_console(parser: argparse.ArgumentParser, work: Callable[[Communicator, argparse.Namespace], None]) -> int:
    """Parse the arguments, call `work(comm, arguments)` on every rank, and return the exit status."""
    limit_garbage_collection()
    arguments = parse(parser.parse_args)
    return arguments if isinstance(arguments, int) else run_ranks(lambda comm: work(comm, arguments))


def limit_garbage_collection() -> None:
    """Spare a command the full garbage collections over Numba's many objects, a quarter of a short run's time."""
    young, middle, _ = gc.get_threshold()
    gc.set_threshold(young, middle, _RARE_FULL_COLLECTIONS)
    atexit.unregister(_skip_last_collection)
    atexit.register(_skip_last_collection)


def _skip_last_collection() -> None:
    # That collection is what would flush a file that a user's program has left open.
    for item in gc.get_objects():
        if type(item) in (io.TextIOWrapper, io.BufferedWriter, io.BufferedRandom):
            with contextlib.suppress(OSError, ValueError):
                item.flush()
    gc.freeze()


def parse(parse_arguments: Callable[[], argparse.Namespace]) -> argparse.Namespace | int:
    """The arguments; or the exit status, after one rank has shown the help or the mistake."""
    output, errors = io.StringIO(), io.StringIO()
    try:
        with contextlib.redirect_stdout(output), contextlib.redirect_stderr(errors):
            return parse_arguments()
    except SystemExit as ending:
        status = int(ending.code or 0)
    if status == 0:
        return explain(lambda: output.getvalue().rstrip("\n"))

    def show(comm: Communicator) -> None:
        if comm.rank == 0:
            say(errors.getvalue().rstrip("\n"), sys.stderr)

    return run_ranks(show) or status


def explain(make_text: Callable[[], str]) -> int:
    """Print a text once, and return the exit status. It starts no MPI, so it works under any launcher."""
    started = launcher.launch()

    def show(comm: Communicator) -> None:
        text = make_text()  # on every rank, so that all have the same status if it fails
        if started is None or started.rank == 0:
            say(text)

    return run_ranks(show, alone=True)


def run_ranks(work: Callable[[Communicator], None], simulated: int | None = None, alone: bool = False) -> int:
    """Call `work(comm)` on the launcher's ranks, on simulated ones, or in each process alone. Returns the status."""
    started = launcher.launch()
    rank = started.rank if started else 0

    def tell(message: str) -> None:
        if rank == 0:
            print_error(message)

    is_joined = False
    with stoppable(tell) as stop:
        try:
            comm = single() if alone else launcher.connect()
            if not alone:
                rank, is_joined = comm.rank, True
            with comm.together():
                if simulated is None:
                    with_stack_room(work, comm)
                else:
                    _refuse_launcher(comm)
                    simulate(simulated, work)
        except (Exception, KeyboardInterrupt, SystemExit) as error:
            if os.environ.get("PREGEL_TRACEBACK"):
                traceback.print_exception(error)
            notice = describe_failure(error, rank)
            tell(stop.reason or notice["message"])
            if rank > 0 and not is_joined:
                _wait_for_rank_0(error)
            return error.exit_status if isinstance(error, PregelError) else 1
    return 0


def _wait_for_rank_0(error: BaseException) -> None:
    """A launcher may kill rank 0, which has the message to give, as soon as another rank fails."""
    if isinstance(error, MissingLibrary) and environment.is_first_on_host():
        print_error(str(error))  # rank 0's host may have the library, and then rank 0 would not report this
    with contextlib.suppress(KeyboardInterrupt):  # the launcher's SIGTERM, once rank 0 has failed
        time.sleep(_HEAD_START_SECONDS)


def _refuse_launcher(comm: Communicator) -> None:
    if comm.size > 1:
        raise InputError(
            f"--simulate runs its ranks in one process, but a launcher started {comm.size}. Use one or the other."
        )
