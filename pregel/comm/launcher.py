"""Joining the ranks that a launcher started, and starting a launcher.

Under a launcher of another MPI, a library either dies while starting or makes every process rank 0 of 1.
"""

import ctypes
import os
import socket
import sys
import threading
from typing import Any, NoReturn

from pregel.comm import environment
from pregel.comm.communicator import Communicator
from pregel.comm.environment import HYDRA, OPEN_MPI, SLURM, Launch, launch
from pregel.comm.library import DEBIAN_MPICH_SONAME, MPICH_SONAME, Library, MissingLibrary, find_library, load_mpi
from pregel.comm.mpi import wrap
from pregel.comm.simulated import single
from pregel.errors import PregelError

_ABORT_SECONDS = 3.0  # an abort may itself wait for the launcher
_SLOW_START_SECONDS = 30.0


def connect() -> Communicator:
    """All the ranks that the launcher started, or one rank without a launcher. Raises if they cannot form a group."""
    started = launch()
    if started is None or started.size == 1:
        return single()
    found = find_library()
    if found is None:
        if started.size == 0:
            return single()
        raise MissingLibrary(
            f"{started.launcher} started {started.size} processes, but no MPI library can be loaded on "
            f"{socket.gethostname()}. Install one (pip install mpich), or load your cluster's MPI module "
            "(cray-mpich-abi on a Cray), or set MPI4PY_LIBMPI to the full path of libmpi."
        )
    mpi = load_mpi()
    if not mpi.Is_initialized():
        _refuse_what_would_abort(started, found)
        environment.forget_outer_step()
        _choose_network(started, found)
        _start_mpi(mpi, started)
    confirm_world()
    return wrap(mpi.COMM_WORLD)


def confirm_world() -> None:
    """Once MPI has started: raise if this process is alone in its world although the launcher started several."""
    started = launch()
    if started and started.size > 1 and load_mpi().COMM_WORLD.Get_size() == 1 and (found := find_library()):
        raise PregelError(_mismatch(started, found))


def abort() -> None:
    """End the whole job with status 1, from any thread. If a rank merely exits, mpiexec waits for a lost host."""
    threading.Timer(_ABORT_SECONDS, os._exit, [1]).start()
    load_mpi().COMM_WORLD.Abort(1)


def become_launcher(ranks: int, command: list[str]) -> NoReturn:
    """Replace this process with our own library's launcher, running `command` on `ranks` ranks."""
    found = find_library()
    if found is None:
        raise PregelError(
            "running on several ranks needs an MPI library, and none can be loaded. Install one (pip install mpich), "
            "or use --simulate N, which needs none."
        )
    mpiexec = found.matching_mpiexec()
    if mpiexec is None:
        raise PregelError(f"found no mpiexec that belongs to {found}. Put that MPI's bin folder on PATH.")
    flags = ["--oversubscribe", "--allow-run-as-root", "--bind-to", "none"] if found.is_open_mpi else []
    os.execve(mpiexec, [mpiexec, *flags, "-n", str(ranks), *command], environment.for_new_launcher())


def _refuse_what_would_abort(started: Launch, found: Library) -> None:
    """A library that cannot start ends the process with no way to catch it. If unsure, we let it try."""
    if started.launcher == OPEN_MPI:
        is_mismatch = not found.is_open_mpi
    elif started.launcher == HYDRA:
        is_mismatch = found.is_open_mpi and environment.is_under_hydra()
    elif started.launcher == SLURM:
        is_mismatch = found.lacks_pmix() if environment.offers_pmix() else found.needs_pmix()
    else:
        is_mismatch = False
    if is_mismatch:
        raise PregelError(_mismatch(started, found))
    if started.launcher != OPEN_MPI and environment.is_connection_closed():
        raise PregelError(
            f"the connection to {started.launcher} is closed, so this process cannot join the other ranks. Either an "
            "earlier MPI program in the same task has used it: give each command its own mpiexec or srun. Or the "
            "program that started this one closed it: have it keep the descriptor in PMI_FD open (close_fds=False in "
            "Python)."
        )


def _choose_network(started: Launch, found: Library) -> None:
    """Between nodes, MPICH 5 pads a UCX address with whatever follows it in memory. Slurm's pmi2 then often finds the
    line too long, and the ranks wait for ever. An OFI address is sent at its own length."""
    spans_nodes = os.environ.get("SLURM_STEP_NUM_NODES") != "1"
    if started.launcher == SLURM and spans_nodes and not environment.offers_pmix() and found.can_avoid_ucx():
        os.environ.setdefault("MPIR_CVAR_CH4_NETMOD", "ofi")


def _start_mpi(mpi: Any, started: Launch) -> None:
    """This waits for every other rank. mpi4py's own call would hold the GIL meanwhile, and so shut out Ctrl-C."""
    warning = (
        f"warning: still waiting for the other processes that {started.launcher} started. Each must run this command."
    )
    reminder = threading.Timer(_SLOW_START_SECONDS, print, [warning], {"file": sys.stderr, "flush": True})
    if started.rank == 0:
        reminder.start()
    try:
        provided = ctypes.c_int()
        code = ctypes.CDLL(mpi.__file__).MPI_Init_thread(None, None, mpi.THREAD_FUNNELED, ctypes.byref(provided))
    finally:
        reminder.cancel()
    if code != mpi.SUCCESS:
        raise PregelError(f"MPI could not start (error {code}). Run pregel-run --doctor under the same launcher.")
    for comm in (mpi.COMM_WORLD, mpi.COMM_SELF):
        comm.Set_errhandler(mpi.ERRORS_RETURN)  # as mpi4py does, so that errors become exceptions


def _mismatch(started: Launch, found: Library) -> str:
    own = found.matching_mpiexec()
    cures = [f"start the job with this library's launcher: {own or 'its own mpiexec'} -n {started.size} ..."]
    if started.launcher == SLURM:
        interface = "pmix" if found.is_open_mpi else "pmi2"
        cures.insert(0, f"tell srun which interface the library speaks, usually --mpi={interface} (see --mpi=list)")
        example = "libmpi.so"
    else:
        example = "libmpi.so.40" if started.launcher == OPEN_MPI else f"{MPICH_SONAME} (or {DEBIAN_MPICH_SONAME})"
    cures.append(f"use the launcher's library: export MPI4PY_LIBMPI=/full/path/to/{example}")
    if found.in_environment and not found.is_open_mpi:
        cures.append("remove the wheel that hides the launcher's library: pip uninstall mpich")
    return (
        f"the launcher does not match the MPI library: {started.launcher} started {started.size} processes, "
        f"which {found} cannot join into one job. Do one of these:\n" + "\n".join(f"  - {cure}" for cure in cures)
    )
