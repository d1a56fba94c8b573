"""What a launcher's environment variables say of this process.

Variables are inherited, so they reach processes that are not ranks, and the ranks of a launcher inside another's task.
"""

import os
import re
import select
import stat
from dataclasses import dataclass

from pregel.comm.ancestry import Process, ancestors_in_task

OPEN_MPI, HYDRA, SLURM, OTHER = "Open MPI's mpiexec", "an MPICH-style mpiexec", "Slurm's srun", "a launcher"
# An mpiexec inside a Slurm job inherits Slurm's variables, so Slurm comes last.
_SIZE_AND_RANK = {
    OPEN_MPI: ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    HYDRA: ("PMI_SIZE", "PMI_RANK"),
    SLURM: ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
}
# Whole names, since MPI_HOME, PMIX_MCA_psec and the like are settings that a module puts in every shell.
_OTHER_RANKS = (
    *("PMIX_RANK", "PMI_RANK", "PMI_ID", "PALS_RANKID", "ALPS_APP_PE", "MV2_COMM_WORLD_RANK", "MPIRUN_RANK"),
    *("MPI_RANKID", "MPI_DRANK", "MP_CHILD", "FLUX_TASK_RANK"),
)
_TASK_VARIABLES = (*(name for pair in _SIZE_AND_RANK.values() for name in pair), *_OTHER_RANKS, "SLURM_STEP_ID")
_SLURM_SPECIAL_STEPS = 0xFFFFFFF0  # the shell of salloc is a step too, with an id from here up

_PMI, _PMIX = re.compile("PMI_"), re.compile("PMIX_(?!MCA_|INSTALL_PREFIX)")
_OTHER_TASK_STATE = re.compile(
    r"MPI_LOCAL|SLURM_(STEP|PROCID|PTY_)|ORTE_SCHIZO|OMPI_(COMM_|APP_|UNIVERSE_|MCA_(ess|pmix$|initial_wdir))"
    r"|OMPI_MCA_orte_(ess_|launch$|app_num|bound_at|num_nodes|precondition|.*_uri$|.*_session_dir$)"
)
_WITHOUT_SCHEDULER = {
    **{"HYDRA_LAUNCHER": "fork", "HYDRA_RMK": "user", "I_MPI_HYDRA_BOOTSTRAP": "fork"},
    **{f"{prefix}_MCA_{framework}": "^slurm" for prefix in ("OMPI", "PRTE") for framework in ("ras", "plm")},
}


@dataclass(frozen=True)
class Launch:
    """What the launcher says of this process."""

    launcher: str
    size: int  # 0 if the launcher does not say
    rank: int


def launch() -> Launch | None:
    """None unless a launcher started this process as a rank, directly or through wrappers."""
    claimed = _claimed_launch()
    if claimed is None:
        return None
    ancestors = list(ancestors_in_task({name: os.environ[name] for name in _TASK_VARIABLES if name in os.environ}))
    if any(process.has_mpi4py() for process in ancestors):
        return None  # that process is the rank
    # srun --pty gives the terminal to its first task alone, so what is typed there runs in no other task.
    has_terminal = claimed.launcher == SLURM and "SLURM_PTY_PORT" in os.environ
    if has_terminal and any(process.is_interactive() for process in [Process(os.getpid()), *ancestors]):
        return None
    return claimed


def is_first_on_host() -> bool:
    names = ("OMPI_COMM_WORLD_LOCAL_RANK", "MPI_LOCALRANKID", "SLURM_LOCALID")
    return next((os.environ[name] for name in names if name in os.environ), None) == "0"


def is_under_hydra() -> bool:
    """Slurm and Flux set PMI_SIZE too, but only MPICH's own launcher sets this."""
    return "MPI_LOCALNRANKS" in os.environ


def offers_pmix() -> bool:
    return "PMIX_RANK" in _own_variables()


def is_connection_closed() -> bool:
    """Whether the launcher gave this task a socket through which to join the ranks, and it can no longer be used."""
    descriptor = _own_variables().get("PMI_FD", "")
    if not descriptor.isdecimal():
        return False
    try:
        is_socket = stat.S_ISSOCK(os.fstat(int(descriptor)).st_mode)
    except OSError:
        return True
    poll = select.poll()
    poll.register(int(descriptor), select.POLLHUP)
    return not is_socket or bool(poll.poll(0))


def forget_outer_step() -> None:
    """MPICH aborts if it finds the variables of both PMI and PMIx."""
    for name in os.environ.keys() - _own_variables().keys():
        del os.environ[name]


def for_new_launcher() -> dict[str, str]:
    """The environment in which this process can start an mpiexec."""
    if _claimed_launch() is None and not _is_under_singleton():
        return dict(os.environ)
    patterns = (_PMI, _PMIX, _OTHER_TASK_STATE)
    kept = {name: value for name, value in os.environ.items() if not any(each.match(name) for each in patterns)}
    # Our own task holds the job's cores. An mpiexec that asked Slurm for them would wait for ever.
    return kept | _WITHOUT_SCHEDULER if "SLURM_JOB_ID" in kept else kept


def _claimed_launch() -> Launch | None:
    variables = _own_variables()

    def number(name: str) -> int:
        text = variables.get(name, "")
        return int(text) if text.isdecimal() else 0

    for launcher, (size, rank) in _SIZE_AND_RANK.items():
        if launcher == HYDRA and "SLURM_STEP_ID" in variables and not is_under_hydra():
            launcher = SLURM
        if number(size) and not (launcher == SLURM and number("SLURM_STEP_ID") >= _SLURM_SPECIAL_STEPS):
            return Launch(launcher, number(size), number(rank))
    other = next((name for name in _OTHER_RANKS if name in variables), None)
    return Launch(OTHER, 0, number(other)) if other and not _is_under_singleton() else None


def _is_under_singleton() -> bool:
    """Open MPI, started without a launcher, leaves a rank's variables to the children of that process."""
    return os.environ.get("OMPI_MCA_ess") == "singleton"  # noqa: SIM112


def _own_variables() -> dict[str, str]:
    """The environment, less what a Slurm step outside our own launcher has left in it."""

    def names_other_step(job_and_step: str) -> bool:
        found = re.search(r"\d\.(\d+)$", job_and_step)
        return found is not None and found[1] != os.environ.get("SLURM_STEP_ID", found[1])

    namespace, stale = os.environ.get("PMIX_NAMESPACE", ""), []
    if namespace.startswith("slurm.pmix.") and (is_under_hydra() or names_other_step(namespace)):
        stale.append(_PMIX)
    if not is_under_hydra() and names_other_step(os.environ.get("PMI_JOBID", "")):
        stale.append(_PMI)
    return {name: value for name, value in os.environ.items() if not any(each.match(name) for each in stale)}
