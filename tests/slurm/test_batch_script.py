"""The script in docs/cluster.md, unedited. The tests send the signal that Slurm sends before the time limit."""

import ctypes.util
import re
import shutil
import sys
from pathlib import Path

import pytest
from job.running import counter_result, rank_ids, wait_until, write_ring
from support import ROOT

pytestmark = [
    pytest.mark.slurm,
    pytest.mark.skipif(not ctypes.util.find_library("mpi"), reason="Open MPI is not installed"),
]

RANKS = 8
# Shell functions that the script inherits. The shorter sleep spares the tests most of its three minutes.
MODULE = {"BASH_FUNC_module%%": "() { export MPI4PY_LIBMPI=libmpi.so.40; }"}
SHORT_SLEEP = {"BASH_FUNC_sleep%%": "() { command sleep 0.02; }"}
PROGRAM = '''
import os, pathlib, signal, time
from programs import Counter

class Held(Counter):
    """In its first run, waits at superstep 3 until a checkpoint is asked for, and at 6 until it is killed."""

    def master(self, run):
        if "SLURM_RESTART_COUNT" in os.environ:
            return run.halt() if run.superstep == self.steps else None
        if run.superstep == 3:
            asked, engine = [], signal.getsignal(signal.SIGUSR1)
            signal.signal(signal.SIGUSR1, lambda *arguments: asked.append(engine(*arguments)))
            pathlib.Path(f"{os.getpid()}.pid").touch()
            while not asked:
                time.sleep(0.05)
        while run.superstep == 6:
            time.sleep(0.05)
'''


class Batch:
    def __init__(self, cluster, job, **variables):
        page = (ROOT / "docs/cluster.md").read_text()
        (script,) = re.findall(r"```sh\n(#!/bin/bash\n#SBATCH.*?)```", page, re.DOTALL)
        Path("job.sh").write_text(script)
        Path("job.yaml").write_text(f"input: ring.txt\noutput: result.csv\nthreads: 1\n{job}")
        done = cluster.run("sbatch --parsable --output=log job.sh", **MODULE, **variables)
        assert done.returncode == 0, done
        self._cluster, self._id = cluster, int(done.stdout)

    def field(self, name):
        return re.search(rf"\b{name}=(\S+)", self._cluster.run(f"scontrol show job {self._id}").stdout)[1]

    def wait_for(self, condition):
        def is_met():
            has_ended = self.field("JobState") in ("COMPLETED", "FAILED", "CANCELLED")
            assert (met := condition()) or not has_ended, log()
            return met

        wait_until(is_met)

    def warn_of_time_limit(self, runs=1):
        """Once the ranks of the given run are waiting."""
        self.wait_for(lambda: len(rank_ids()) == runs * RANKS)
        self._cluster.run(f"scancel --batch --signal=USR1 {self._id}")

    def restarts_until_completed(self):
        self.wait_for(lambda: self.field("JobState") == "COMPLETED")
        return int(self.field("Restarts"))


def log():
    return Path("log").read_text()


@pytest.fixture
def edges(cluster):
    Path("pregel-env").symlink_to(sys.prefix)
    shutil.copy(ROOT / "tests/job/programs.py", ".")
    Path("held.py").write_text(PROGRAM)
    return write_ring(500)


def test_the_job_saves_itself_and_goes_on_in_a_second_run(cluster, edges):
    batch = Batch(cluster, "program: held.py:Held")
    batch.warn_of_time_limit()
    assert batch.restarts_until_completed() == 1
    assert "Resuming from superstep 5" in log() and f"on {RANKS} ranks" in log()
    assert Path("result.csv").read_text() == counter_result(edges)


def test_a_job_that_reaches_no_checkpoint_is_not_queued_again(cluster, edges):
    batch = Batch(cluster, "program: programs.py:Counter", **SHORT_SLEEP)
    batch.warn_of_time_limit()
    batch.wait_for(lambda: "No new checkpoint" in log())
    Path("go").touch()
    assert batch.restarts_until_completed() == 0
    assert Path("result.csv").read_text() == counter_result(edges)


def test_a_checkpoint_counts_only_for_the_run_that_took_it(cluster, edges):
    batch = Batch(cluster, "program: programs.py:Counter\ncheckpoint: {every: 4}", **SHORT_SLEEP)
    batch.warn_of_time_limit()  # stuck at superstep 6, with a checkpoint from 4
    batch.warn_of_time_limit(runs=2)  # stuck there again
    batch.wait_for(lambda: "No new checkpoint" in log())
    Path("go").touch()
    assert batch.restarts_until_completed() == 1
    assert Path("result.csv").read_text() == counter_result(edges)
