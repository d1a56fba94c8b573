"""Which processes count as ranks. tests/slurm/ has the same cases under a real Slurm."""

import os
import pty
import shlex
import subprocess
import sys

import pytest

from pregel.comm.environment import HYDRA, OPEN_MPI, OTHER, SLURM, Launch, for_new_launcher, forget_outer_step, launch

STEP = {"SLURM_JOB_ID": "7", "SLURM_STEP_ID": "1", "SLURM_STEP_NUM_TASKS": "2", "SLURM_PROCID": "1"}
PTY_STEP = STEP | {"SLURM_PROCID": "0", "SLURM_PTY_PORT": "1"}
ASK = "from pregel.comm.environment import launch; print('is a rank:', launch() is not None)"
ASKING = shlex.join([sys.executable, "-c", ASK])


@pytest.mark.parametrize(
    ("environment", "expected"),
    [
        ({}, None),
        ({"PMI_SIZE": "4", "PMI_RANK": "3"}, (HYDRA, 4, 3)),
        ({"OMPI_COMM_WORLD_SIZE": "2", "OMPI_COMM_WORLD_RANK": "1"}, (OPEN_MPI, 2, 1)),
        ({"SLURM_STEP_NUM_TASKS": "8", "SLURM_PROCID": "5", "SLURM_STEP_ID": "0"}, (SLURM, 8, 5)),
        ({"SLURM_NTASKS": "8", "SLURM_PROCID": "0"}, None),  # a batch script is one process
        ({"SLURM_STEP_NUM_TASKS": "8", "SLURM_STEP_ID": "4294967290"}, None),  # and so is salloc's shell
        ({"SLURM_STEP_NUM_TASKS": "2", "OMPI_COMM_WORLD_SIZE": "16"}, (OPEN_MPI, 16, 0)),
        ({"PMI_SIZE": "many"}, None),
        ({"MPI_HOME": "/usr", "PMIX_MCA_psec": "native", "FLUX_URI": "local", "MP_NUM_THREADS": "2"}, None),
        ({"PALS_RANKID": "3"}, (OTHER, 0, 3)),
        ({"PMIX_RANK": "0", "OMPI_MCA_ess": "singleton"}, None),
        ({**STEP, "PMI_SIZE": "2", "PMI_RANK": "1", "PMI_JOBID": "7.1"}, (SLURM, 2, 1)),
        ({**STEP, "PMI_SIZE": "9", "PMI_RANK": "0", "PMI_JOBID": "7.0"}, (SLURM, 2, 1)),  # an outer step's PMI
        ({**STEP, "PMI_SIZE": "9", "PMI_RANK": "4", "PMI_JOBID": "7.0", "MPI_LOCALNRANKS": "3"}, (HYDRA, 9, 4)),
    ],
)
def test_what_the_launcher_says(monkeypatch, environment, expected):
    monkeypatch.setattr(os, "environ", environment)
    assert launch() == (expected and Launch(*expected))


def python_parent(*statements):
    return [sys.executable, "-c", "; ".join([*statements, "import os", f"os.system({ASKING!r})"])]


WITH_MPI4PY = ("import mpi4py", "mpi4py.rc.initialize = False", "import mpi4py.MPI")


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
@pytest.mark.parametrize(
    ("task", "typed", "variables", "is_rank"),
    [
        (["bash", "--norc"], ASKING, PTY_STEP, False),
        (["bash", "--rcfile", "/dev/null"], f"sh -c {shlex.quote(ASKING + '; true')}", PTY_STEP, False),
        ([sys.executable, "-q"], ASK, PTY_STEP, False),
        (["bash", "--norc"], ASKING, STEP, True),  # a terminal for every task, as with srun xterm
        (["bash", "-c", f"{ASKING}; true"], "", PTY_STEP, True),
        (["bash", "-c", f"echo {shlex.quote(ASKING + '; true')} | bash"], "", PTY_STEP, True),
        (python_parent(), "", PTY_STEP, True),
        (python_parent(*WITH_MPI4PY), "", STEP, False),
    ],
    ids=["prompt", "script at prompt", "python prompt", "xterm", "wrapper", "piped", "python wrapper", "rank's child"],
)
def test_which_of_a_tasks_processes_is_the_rank(tmp_path, task, typed, variables, is_rank):
    keyboard, terminal = pty.openpty()
    with open(keyboard, "wb", buffering=0) as keys, open(terminal) as stdin:
        keys.write(f"{typed}\n{'exit()' if task[0] == sys.executable else 'exit'}\n".encode())
        environment = os.environ | variables | {"HOME": str(tmp_path)}
        done = subprocess.run(
            task, stdin=stdin, env=environment, capture_output=True, text=True, timeout=120, start_new_session=True
        )
    assert f"is a rank: {is_rank}" in done.stdout, done


@pytest.mark.parametrize(
    ("inner", "kept"),
    [
        ({"PMI_JOBID": "7.0", "PMIX_NAMESPACE": "slurm.pmix.7.1"}, "PMIX_RANK"),
        ({"PMI_JOBID": "7.1", "PMIX_NAMESPACE": "slurm.pmix.7.0"}, "PMI_RANK"),
        ({"MPI_LOCALNRANKS": "2", "PMIX_NAMESPACE": "slurm.pmix.7.1"}, "PMI_RANK"),
    ],
)
def test_only_the_innermost_launchers_interface_is_left_for_mpi(monkeypatch, inner, kept):
    monkeypatch.setattr(os, "environ", STEP | {"PMI_RANK": "1", "PMIX_RANK": "1"} | inner)
    forget_outer_step()
    assert [name for name in os.environ if name.endswith("_RANK")] == [kept]


def test_a_launcher_inside_a_task_gets_the_settings_but_not_the_task(monkeypatch):
    settings = {"SLURM_JOB_ID": "7", "PMIX_MCA_psec": "native", "OMPI_MCA_btl": "tcp", "MPI_HOME": "/usr"}
    monkeypatch.setattr(os, "environ", PTY_STEP | settings | {"PMI_FD": "9", "PMIX_RANK": "0", "OMPI_MCA_ess": "pmi"})
    fresh = for_new_launcher()
    assert fresh.keys() & os.environ.keys() == settings.keys()
    assert (fresh["HYDRA_LAUNCHER"], fresh["OMPI_MCA_ras"]) == ("fork", "^slurm")


def test_a_launcher_in_a_batch_script_may_use_the_jobs_nodes(monkeypatch):
    monkeypatch.setattr(os, "environ", {"SLURM_JOB_ID": "7", "SLURM_NTASKS": "8", "SLURM_PROCID": "0"})
    assert for_new_launcher() == os.environ
