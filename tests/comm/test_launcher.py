import ctypes.util
import os
import shutil
import signal
import socket
import subprocess
import sys

import pytest
from job.running import started, wait_until
from support import SCRIPTS, run_command

MISTYPED = {"MPI4PY_LIBMPI": "/nonexistent/libmpi.so"}
WHEEL = {"MPI4PY_LIBMPI": str(SCRIPTS.parent / "lib/libmpi.so.12")}
OPEN_MPI = {"MPI4PY_LIBMPI": "libmpi.so.40"}
TASK = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0", "SLURM_STEP_ID": "0"}
TASK |= {"SLURM_JOBID": "7", "SLURM_STEPID": "0", "SLURM_NODELIST": "localhost"}  # what Open MPI looks for
PMI2 = {"PMI_SIZE": "4", "PMI_RANK": "0"}
PMIX = {"PMIX_NAMESPACE": "slurm.pmix.7.0", "PMIX_RANK": "0"}
OPEN_MPIEXEC = shutil.which("mpiexec.openmpi")
needs_open_mpi = pytest.mark.skipif(OPEN_MPIEXEC is None, reason="Debian's Open MPI is not installed")
needs_debians_mpich = pytest.mark.skipif(
    not (ctypes.util.find_library("mpich") and shutil.which("mpiexec.mpich")), reason="Debian's MPICH is not installed"
)
GENERATE = [SCRIPTS / "pregel-run", "genmpig", "-p", "n=4", "-p", "p=1", "-o", "graph.ecg"]


@pytest.fixture
def no_libmpi(tmp_path_factory):
    """Variables under which mpi4py's search finds nothing."""
    folder = tmp_path_factory.mktemp("site")
    search = f"mpi4py._mpiabi.LIBMPI = os.environ['MPI4PY_LIBMPI'] or {str(folder)!r}"
    (folder / "sitecustomize.py").write_text(f"import os, mpi4py; {search}")
    return {"PYTHONPATH": str(folder), "MPI4PY_LIBMPI": ""}


@pytest.fixture
def no_mpi(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    (folder / "mpi4py.py").write_text("raise ImportError")
    return {"PYTHONPATH": str(folder), "MPI4PY_LIBMPI": ""}


def assert_refused_once(done, folder, cure):
    assert done.returncode == 1
    assert done.stderr.count("error:") == 1 and cure in done.stderr
    assert "Traceback" not in done.stderr and "Warning" not in done.stderr
    assert list(folder.iterdir()) == []


def launch(folder, mpiexec, library=None, wrapper=()):
    environment = {name: value for name, value in os.environ.items() if name != "MPI4PY_LIBMPI"}
    environment |= {"MPI4PY_LIBMPI": library} if library else {}
    command = [*mpiexec, "-n", "2", *wrapper, *GENERATE]
    return subprocess.run(
        command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=60
    )


@needs_open_mpi
def test_the_mpich_wheel_under_open_mpis_launcher_is_refused(tmp_path):
    done = launch(tmp_path, [OPEN_MPIEXEC, "--allow-run-as-root", "--oversubscribe"])
    assert_refused_once(done, tmp_path, "MPI4PY_LIBMPI=")
    assert f"{SCRIPTS / 'mpiexec'} -n 2" in done.stderr


@needs_open_mpi
def test_open_mpi_under_mpichs_launcher_is_refused(tmp_path):
    done = launch(tmp_path, [SCRIPTS / "mpiexec"], library="libmpi.so.40")
    assert_refused_once(done, tmp_path, "mpiexec.openmpi -n 2")


@pytest.mark.parametrize(
    ("variables", "cure"),
    [
        (WHEEL, "--mpi=pmi2"),
        (WHEEL | PMIX, "--mpi=pmi2"),
        pytest.param(OPEN_MPI, "--mpi=pmix", marks=needs_open_mpi),
        pytest.param(OPEN_MPI | PMI2, "--mpi=pmix", marks=needs_open_mpi),
        (WHEEL | PMI2 | {"PMI_FD": "99"}, "close_fds=False"),
    ],
)
def test_srun_without_an_interface_that_the_library_can_use_is_refused(tmp_path, variables, cure):
    assert_refused_once(run_command(*GENERATE, env=TASK | variables, cwd=tmp_path), tmp_path, cure)


def test_a_second_command_in_one_task_is_refused(tmp_path):
    twice = ["sh", "-c", 'cd .. && "$0" --doctor && cd - && "$0" "$@"']
    done = launch(tmp_path, [SCRIPTS / "mpiexec"], wrapper=twice)
    assert_refused_once(done, tmp_path, "its own mpiexec")


@pytest.mark.parametrize(
    "command",
    [f"{name} --help" for name in ("pregel-run", "txt2mpig", "genmpig", "bfs-coco")]
    + ["pregel-run --version", "pregel-run --list", "pregel-run bfs --help"],
)
def test_help_needs_no_mpi_and_comes_from_the_first_rank(command):
    first, second = (run_command(*command.split(), env=TASK | MISTYPED | {"SLURM_PROCID": rank}) for rank in "01")
    assert (first.returncode, first.stderr, second.returncode, second.stdout + second.stderr) == (0, "", 0, "")
    assert first.stdout


def test_a_wait_for_ranks_that_never_come_is_explained_and_can_be_ended(tmp_path):
    impatient = "from pregel.comm import launcher; launcher._SLOW_START_SECONDS = 0.5"
    command = [sys.executable, "-c", f"{impatient}; from pregel.job.cli.main import main; exit(main())", *GENERATE[1:]]
    silent_launcher, ours = socket.socketpair()
    variables = os.environ | TASK | WHEEL | PMI2 | {"PMI_FD": str(ours.fileno())}
    errors = tmp_path / "errors"
    options = {"env": variables, "cwd": tmp_path, "pass_fds": [ours.fileno()]}
    with silent_launcher, ours, errors.open("w") as log, started(command, stderr=log, **options) as process:
        wait_until(lambda: "still waiting" in errors.read_text(), process)
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 1
    assert "error: stopped by SIGTERM" in errors.read_text()


@pytest.mark.mpi
def test_a_launcher_without_a_library_is_refused(tmp_path, no_mpi):
    done = run_command(*GENERATE, ranks=2, env=no_mpi, cwd=tmp_path)
    assert_refused_once(done, tmp_path, "no MPI library can be loaded")


def test_without_a_library_jobs_run_as_one_rank(tmp_path, no_mpi):
    assert_refused_once(run_command(*GENERATE, "--ranks", "2", env=no_mpi, cwd=tmp_path), tmp_path, "--simulate")
    done = run_command(*GENERATE, env=no_mpi | {"PALS_RANKID": "0"}, cwd=tmp_path)
    assert done.returncode == 0 and "4 vertices, 6 edges" in done.stdout and "1 rank." in done.stdout
    done = run_command("pregel-run", "--doctor", env=no_mpi)
    assert done.returncode == 0 and "MPI library: none" in done.stdout


@pytest.mark.parametrize(("option", "variables"), [("--doctor", {}), ("--ranks=2", {}), ("--quiet", TASK)])
@pytest.mark.parametrize(
    ("library", "reason"), [("/nonexistent/libmpi.so", "No such file"), ("libm.so.6", "MPI_Get_version")]
)
def test_a_mistyped_library_is_named_with_the_loaders_reason(tmp_path, option, variables, library, reason):
    done = run_command(*GENERATE, option, env=variables | {"MPI4PY_LIBMPI": library}, cwd=tmp_path)
    assert_refused_once(done, tmp_path, f"MPI4PY_LIBMPI is '{library}'")
    assert reason in done.stderr


def test_a_job_on_one_rank_needs_no_library(tmp_path):
    assert run_command(*GENERATE, env=MISTYPED, cwd=tmp_path).returncode == 0


@pytest.mark.parametrize(("local_rank", "messages"), [("0", 1), ("1", 0)])
def test_each_host_says_once_that_it_lacks_the_library(tmp_path, local_rank, messages):
    variables = TASK | MISTYPED | {"SLURM_PROCID": "2", "SLURM_LOCALID": local_rank}
    done = run_command(*GENERATE, env=variables, cwd=tmp_path)
    assert (done.returncode, done.stderr.count(f"on {socket.gethostname()}")) == (1, messages)


@needs_debians_mpich
@pytest.mark.parametrize("chosen", ["", "libmpich.so.12"])
def test_debians_mpich_is_used_when_it_is_chosen_or_alone(no_libmpi, chosen):
    done = run_command("pregel-run", "--doctor", "--ranks", "2", env=no_libmpi | {"MPI4PY_LIBMPI": chosen})
    assert done.returncode == 0 and "2 ranks exchanged data" in done.stdout, done
    assert "/libmpich.so.12" in done.stdout and "mpiexec.mpich" in done.stdout


@pytest.mark.skipif(sys.platform != "linux", reason="needs ELF")
def test_a_library_answers_to_an_added_soname():
    code = f"add_soname({WHEEL['MPI4PY_LIBMPI']!r}, 'libother.so.1'); ctypes.CDLL('libother.so.1').MPI_Get_version"
    done = run_command("python", "-c", f"import ctypes; from pregel.comm.soname import add_soname; {code}")
    assert done.returncode == 0, done.stderr


@pytest.mark.mpi
@pytest.mark.parametrize("ranks", [None, 2])
def test_the_child_of_an_mpi_program_works_alone_or_starts_its_own_ranks(ranks):
    doctor = f"{SCRIPTS / 'pregel-run'} --doctor"
    code = f"assert MPI.COMM_WORLD.rank or os.system('{doctor} && {doctor} --ranks 3') == 0"
    done = run_command("python", "-m", "mpi4py", "-c", f"import os; from mpi4py import MPI; {code}", ranks=ranks)
    assert done.returncode == 0, done.stderr
    assert "1 rank exchanged" in done.stdout and "3 ranks exchanged" in done.stdout


@pytest.mark.mpi
def test_ranks_starts_the_librarys_own_launcher_and_the_doctor_sees_each_rank(tmp_path):
    (tmp_path / "graph.txt").write_text("1 2\n")
    module = {"MPI_HOME": "/usr"}  # a setting, and no sign of a launcher
    done = run_command("pregel-run", "--doctor", "--ranks", "3", "bfs", "graph.txt", env=module, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    vendor = "Open MPI" if "openmpi" in os.environ.get("PREGEL_TEST_MPIEXEC", "") else "MPICH"
    assert done.stdout.count(f"MPI library: {vendor}") == 1
    assert "3 ranks exchanged data" in done.stdout and done.stdout.count("4 bytes in 1 file") == 3
