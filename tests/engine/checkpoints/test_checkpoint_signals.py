"""Real signals: SIGKILL and SIGUSR1."""

import json
import os
import signal
import subprocess
from pathlib import Path

import pandas
import pytest
from engine.checkpoints.saving import EDGES, run, supersteps_in
from support import SCRIPTS, launcher, run_command

from pregel import VertexProgram

SIGNALLED = Path(__file__).with_name("signalled.py")


def job(folder, program, every):
    (folder / "graph.txt").write_text("".join(f"{source} {target}\n" for source, target in EDGES))
    settings = ["--set", "checkpoint.dir=saved", "--set", f"checkpoint.every={every}", "--threads", "1"]
    return [program, "graph.txt", "-o", "out.csv", "--report", "report.json", *settings]


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("program", "killed_at", "resumed_from", "ranks"),
    [
        ("pagerank", "superstep-12/rank-1.data", 10, 2),
        ("bfs-components", "superstep-6/manifest.msgpack", 4, 3),
        ("truss", "superstep-4/rank-0.data", 2, 1),
    ],
)
def test_kill_9(tmp_path, program, killed_at, resumed_from, ranks):
    arguments, env = job(tmp_path, program, every=2), {"SIGNAL": "SIGKILL", "SIGNAL_AT": killed_at}
    killed = run_command("python", SIGNALLED, *arguments, ranks=2, cwd=tmp_path, env=env)
    assert killed.returncode != 0 and not (tmp_path / "out.csv").exists()
    resumed = run_command("pregel-run", *arguments, "--resume", ranks=ranks, cwd=tmp_path)
    assert resumed.returncode == 0, resumed.stderr
    assert resumed.stderr.count("is damaged or unfinished") == 1
    assert json.loads((tmp_path / "report.json").read_text())["resumed_from"] == resumed_from
    expected = run(program, None).to_pandas()
    pandas.testing.assert_frame_equal(pandas.read_csv(tmp_path / "out.csv"), expected, rtol=1e-9, atol=0)


@pytest.mark.mpi
def test_sigusr1_to_the_launcher(tmp_path):
    arguments = [*job(tmp_path, "pagerank", every=10), "-p", "iterations=15", "--set", "checkpoint.keep=9"]
    env = os.environ | {"SIGNAL": "SIGUSR1", "SIGNAL_AT": "superstep-10/rank-1.data"}
    command = ["sh", "-c", 'echo $$ > launcher; exec "$@"', "sh", *launcher(2), SCRIPTS / "python", SIGNALLED]
    done = subprocess.run(
        [*command, *arguments],
        cwd=tmp_path,
        env=env,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=240,
    )
    assert done.returncode == 0, done.stderr
    assert supersteps_in(tmp_path / "saved")[:2] == [10, 11]
    assert "superstep-11, as SIGUSR1 asked" in done.stderr


class Asking(VertexProgram):
    def compute(self, v, messages):
        pass

    def master(self, run):
        if run.superstep == 1:
            signal.raise_signal(signal.SIGUSR1)
        if run.superstep == 6:
            run.halt()


def test_sigusr1_gives_one_checkpoint_and_the_earlier_handler_comes_back(tmp_path):
    earlier = signal.signal(signal.SIGUSR1, signal.SIG_IGN)
    try:
        run(Asking(), tmp_path, every=1000)
        assert signal.getsignal(signal.SIGUSR1) == signal.SIG_IGN
    finally:
        signal.signal(signal.SIGUSR1, earlier)
    assert supersteps_in(tmp_path) == [3]
