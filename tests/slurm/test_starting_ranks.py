"""The commands and the Python API wherever Slurm lets a user run them, with each MPI."""

import ctypes.util
import re
import shlex
from pathlib import Path

import pytest

pytestmark = pytest.mark.slurm

DOCTOR = "pregel-run --doctor"


def system_library(name, file, interface):
    missing = pytest.mark.skipif(not ctypes.util.find_library(name), reason=f"{file} is not installed")
    return pytest.param({"MPI4PY_LIBMPI": file, "SLURM_MPI_TYPE": interface}, id=file, marks=missing)


# SLURM_MPI_TYPE stands for a site's default, here the interface that suits the library.
WHEEL = pytest.param({"SLURM_MPI_TYPE": "pmi2"}, id="wheel")
OPEN_MPI = system_library("mpi", "libmpi.so.40", "pmix")
DEBIAN_MPICH = system_library("mpich", "libmpich.so.12", "pmi2")
with_each_mpi = pytest.mark.parametrize("mpi", [WHEEL, OPEN_MPI, DEBIAN_MPICH])
with_each_interface = pytest.mark.parametrize("interface", ["none", "pmi2", "pmix"])


def hosts_of_ranks(done):
    """For each table that --doctor printed, its column of hosts."""
    assert done.returncode == 0, done
    return [re.findall(r"^ +\d+ +(\w+) ", table, re.MULTILINE) for table in done.stdout.split("exchanged data:")[1:]]


def rank_counts(done):
    return [len(hosts) for hosts in hosts_of_ranks(done)]


def on_terminal(command, typed=""):
    return f"echo {shlex.quote(typed)} | script --quiet --return --command {shlex.quote(command)} /dev/null"


def at_prompt(command, *lines):
    return on_terminal(command, " && ".join(lines) + "; exit")


@with_each_mpi
@with_each_interface
def test_srun_joins_the_ranks_or_is_refused_with_the_cure(cluster, mpi, interface):
    done = cluster.run(f"srun -N2 --mpi={interface} {DOCTOR}", **mpi)
    if interface == mpi["SLURM_MPI_TYPE"]:
        assert len(set(*hosts_of_ranks(done))) == 2
    else:
        assert done.returncode == 1 and done.stderr.count("error: the launcher does not match") == 1, done
        assert f"--mpi={mpi['SLURM_MPI_TYPE']}" in done.stderr and "bort" not in done.stderr
        assert "task 0: Exited with exit code 1" in done.stderr and "task 1: Exited with exit code 1" in done.stderr


# What MPICH 5 sends to Slurm over UCX includes freed memory, and is too long unless that holds zeros.
WITH_USED_HEAP = """
import runpy, shutil
from pregel.comm import launcher

def start_mpi(*arguments, start=launcher._start_mpi):
    blocks = [b"x" * 5000 for _ in range(4000)]
    del blocks[::2]
    start(*arguments)

launcher._start_mpi = start_mpi
runpy.run_path(shutil.which("pregel-run"), run_name="__main__")
"""


@pytest.mark.parametrize("start", ["srun -N2 -n4 --mpi=pmi2", "salloc -N2 mpiexec -n 2"])
def test_nodes_join_whatever_freed_memory_holds(cluster, start):
    Path("used_heap.py").write_text(WITH_USED_HEAP)
    Path("graph.txt").write_text("".join(f"{vertex} {vertex % 7}\n" for vertex in range(100_000)))
    done = cluster.run(f"{start} python used_heap.py components graph.txt -o rows.csv")
    assert done.returncode == 0, done
    rows = [line.split(",")[:2] for line in Path("rows.csv").read_text().splitlines()[1:]]
    assert rows == [[str(vertex), str(vertex % 7)] for vertex in range(100_000)]


@with_each_mpi
@with_each_interface
def test_the_shell_of_srun_pty_is_one_process_that_can_start_ranks(cluster, mpi, interface):
    inner = f"srun --overlap --mpi={mpi['SLURM_MPI_TYPE']} -n2 {DOCTOR}"
    lines = ["pregel-run --help", DOCTOR, f"{DOCTOR} --ranks 3", inner]
    done = cluster.run(at_prompt(f"srun -n2 --mpi={interface} --pty bash", *lines), **mpi)
    assert rank_counts(done) == [1, 3, 2] and "usage: pregel-run" in done.stdout


def test_the_tools_and_the_python_api_work_alone_in_that_shell(cluster):
    Path("graph.txt").write_text("1 2\n3 4\n")
    Path("alone.py").write_text("import pregel; print(len(pregel.run('components', 'graph.txt')['id']), 'rows')")
    lines = ["genmpig -n 4 -p 1 -o a.ecg", "txt2mpig -i graph.txt -o b.ecg", "bfs-coco -i b.ecg"]
    done = cluster.run(at_prompt("srun -n2 --mpi=pmi2 --pty bash", *lines, "python -Werror alone.py"))
    assert done.returncode == 0 and "4 rows" in done.stdout, done


@pytest.mark.parametrize("command", [DOCTOR, f"bash -c 'timeout 100 {DOCTOR} && true'"], ids=["direct", "wrapped"])
def test_a_command_that_every_task_of_srun_pty_runs_still_joins(cluster, command):
    assert rank_counts(cluster.run(on_terminal(f"srun -n2 --mpi=pmi2 --pty {command}"))) == [2]


@with_each_mpi
@with_each_interface
def test_ranks_inside_a_single_task(cluster, mpi, interface):
    assert rank_counts(cluster.run(f"srun -n1 -c2 --mpi={interface} {DOCTOR} --ranks 2", **mpi)) == [2]


def test_ranks_under_several_tasks_must_agree_with_srun(cluster):
    assert rank_counts(cluster.run(f"srun -n2 --mpi=pmi2 {DOCTOR} --ranks 2")) == [2]
    done = cluster.run(f"srun -n2 --mpi=pmi2 {DOCTOR} --ranks 3")
    assert done.returncode == 2 and done.stderr.count("--ranks asks for 3") == 1, done


@with_each_mpi
def test_ranks_inside_a_task_stay_on_its_node(cluster, mpi):
    (hosts,) = hosts_of_ranks(cluster.run(f"salloc -N2 srun -N1 -n1 {DOCTOR} --ranks 4", **mpi))
    assert len(hosts) == 4 and len(set(hosts)) == 1


@with_each_mpi
@pytest.mark.parametrize("place", ["batch script", "salloc shell"])
def test_ranks_inside_an_allocation_use_its_nodes(cluster, mpi, place):
    lines = [DOCTOR, f"{DOCTOR} --ranks 2"]
    batch = f"sbatch --wait -N2 --output=log --wrap '{' && '.join(lines)}'; status=$?; cat log; exit $status"
    script = batch if place == "batch script" else at_prompt("salloc -N2", *lines)
    alone, spread = hosts_of_ranks(cluster.run(script, **mpi | {"SLURM_MPI_TYPE": "pmix", "SHELL": "/bin/bash"}))
    assert len(alone) == 1 and len(set(spread)) == 2


@pytest.mark.parametrize("mpi", [WHEEL, OPEN_MPI])
def test_a_ranks_child_is_no_rank(cluster, mpi):
    Path("parent.py").write_text(
        "import os\nfrom mpi4py import MPI\n"
        f"assert MPI.COMM_WORLD.rank == 0 or os.system('{DOCTOR} && {DOCTOR} --ranks 3') == 0"
    )
    assert rank_counts(cluster.run("srun -N2 python -m mpi4py parent.py", **mpi)) == [1, 3]


def test_a_second_command_in_one_task_is_refused(cluster):
    done = cluster.run(f"srun -n2 --mpi=pmi2 bash -c '{DOCTOR} && {DOCTOR}'")
    assert done.returncode == 1 and done.stderr.count("its own mpiexec or srun") == 1, done


def test_a_node_without_the_library_is_named(cluster):
    task = f"[ $SLURMD_NODENAME = node1 ] || export MPI4PY_LIBMPI=/absent.so; exec {DOCTOR}"
    done = cluster.run(f"srun -n4 --nodelist=node[1-2] --mpi=pmi2 --kill-on-bad-exit bash -c '{task}'")
    assert done.returncode != 0 and re.findall(r"MPI4PY_LIBMPI is .* on (\w+)", done.stderr) == ["node2"], done
