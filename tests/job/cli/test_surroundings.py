"""What goes wrong around a job. It must end, say why once, and leave an earlier result as it was."""

import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest
from job.running import (
    PATIENCE_SECONDS,
    compile_counter,
    counter_result,
    is_running,
    paused_ranks,
    pregel_run,
    started,
    wait_until,
    write_ring,
)
from support import ROOT, launcher

EARLIER = "an earlier result\n"
COUNTER = ["programs.py:Counter", "ring.txt", "-o", "out/result.csv", "--set", "checkpoint={dir: saved, every: 2}"]
DEGREES = "id,degree\n1,2\n2,1\n3,1\n4,0\n9,1\n"


@pytest.fixture
def result(folder):
    (folder / "out").mkdir()
    (folder / "out/result.csv").write_text(EARLIER)
    return folder / "out/result.csv"


def assert_untouched(result):
    assert list(result.parent.iterdir()) == [result] and result.read_text() == EARLIER


def assert_all_end(process, ranks):
    _, errors = process.communicate(timeout=PATIENCE_SECONDS)
    wait_until(lambda: not any(map(is_running, ranks)))
    assert "Traceback" not in errors
    return errors


@pytest.mark.mpi
def test_a_killed_rank_ends_the_job_and_it_resumes(report_of, result):
    edges = write_ring(200)
    with started(pregel_run(*COUNTER, ranks=2)) as process:
        ranks = paused_ranks(process, 2)
        os.kill(ranks[1], signal.SIGKILL)
        assert_all_end(process, ranks)
    assert process.returncode != 0
    assert_untouched(result)
    Path("go").touch()
    assert report_of(*COUNTER, "--resume", "--simulate", 3)["resumed_from"] == 6
    assert result.read_text() == counter_result(edges)


@pytest.mark.parametrize(
    ("number", "options", "words"),
    [(signal.SIGINT, [], "interrupted"), (signal.SIGTERM, ["--simulate", 2], "stopped by SIGTERM")],
)
def test_a_signal_stops_a_run(result, number, options, words):
    write_ring(20)
    with started(pregel_run(*COUNTER, *options)) as process:
        ranks = paused_ranks(process, 1)
        process.send_signal(number)
        assert (assert_all_end(process, ranks), process.returncode) == (f"error: {words}\n", 1)
    assert_untouched(result)


def test_ctrl_c_stops_an_endless_compiled_loop(result):
    with started(pregel_run("programs.py:Endless", "graph.txt", "-o", result, "--threads", 1)) as process:
        ranks = paused_ranks(process, 1)
        ticks = Path(f"/proc/{process.pid}/stat")
        before = int(ticks.read_text().split()[13])
        wait_until(lambda: int(ticks.read_text().split()[13]) > before + 10, process)  # it is in the loop by now
        process.send_signal(signal.SIGINT)
        assert assert_all_end(process, ranks).endswith("error: interrupted\n") and process.returncode == 1
    assert_untouched(result)


@pytest.mark.mpi
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_to_mpiexec_ends_every_rank(result, number):
    write_ring(20)
    with started(pregel_run(*COUNTER, ranks=2)) as process:
        ranks = paused_ranks(process, 2)
        process.send_signal(number)
        assert assert_all_end(process, ranks).count("error:") <= 1 and process.returncode != 0
    assert_untouched(result)


@pytest.mark.mpi
def test_a_rank_that_never_answers_ends_the_job(result):
    write_ring(20)
    compile_counter()
    with started(pregel_run(*COUNTER, "--set", "max_wait_seconds=5", ranks=2)) as process:
        ranks = paused_ranks(process, 2)
        os.kill(ranks[1], signal.SIGSTOP)
        Path("go").touch()
        assert assert_all_end(process, ranks).count("has waited 5 s for the other ranks") == 1
    assert process.returncode != 0
    assert_untouched(result)


def test_a_checkpoint_asked_for_during_loading_is_taken_later(folder):
    os.mkfifo("slow.txt")
    with started(pregel_run("programs.py:Counter", "slow.txt", "--set", "checkpoint=saved")) as process:
        with open("slow.txt", "w") as pipe:  # opens only once the job is reading
            process.send_signal(signal.SIGUSR1)
            pipe.write("1 2\n")
        paused_ranks(process, 1)
        time.sleep(0.2)  # several turns of the thread that passes the request on
        Path("go").touch()
        _, errors = process.communicate(timeout=PATIENCE_SECONDS)
    assert process.returncode == 0 and "as SIGUSR1 asked" in errors


def test_memory_runs_out_on_one_rank(command, result):
    done = command("programs.py:Greedy", "graph.txt", "-o", result, "--simulate", 3)
    assert (done.status, done.err.count("error:")) == (1, 1) and "memory" in done.err.lower()
    assert "Traceback" not in done.err
    assert_untouched(result)


def in_own_mounts(script, *command):
    """Runs a command after a script that mounts things, where no other process sees the mounts."""
    start = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    if not shutil.which("unshare") or subprocess.run([*start, "mount -t tmpfs none ."], capture_output=True).returncode:
        pytest.skip("this system does not let the test make a mount namespace")
    return subprocess.run([*start, script, "sh", *command], capture_output=True, text=True, timeout=PATIENCE_SECONDS)


def test_a_full_disk(result):
    write_ring(20_000)
    script = 'mount -t tmpfs -o size=16k none out && echo old > out/result.csv && "$@"; echo $?; ls -A out; cat out/*'
    done = in_own_mounts(script, *pregel_run("programs.py:Degrees", "ring.txt", "-o", result, "--simulate", 2))
    assert done.stdout.split() == ["1", "result.csv", "old"]
    assert done.stderr.count("error:") == 1 and "the disk is full" in done.stderr


def test_a_read_only_install_and_cache(command, folder):
    assert command("programs.py:Degrees", "graph.txt").status == 0  # so that only the user's program is left to compile
    cache = os.environ.get("PREGEL_CACHE_DIR") or Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    protect = 'for place in "$1" "$2" .; do mount -o bind,ro "$place" "$place" || exit; done; cd "$PWD"; shift 2; "$@"'
    (folder / "fresh.py").write_text(FRESH.format(os.urandom(4).hex()))
    done = in_own_mounts(protect, ROOT, cache, *pregel_run("fresh.py", "graph.txt", "-o", "-", "-q"))
    assert (done.returncode, done.stdout, done.stderr) == (0, DEGREES, "")
    done = in_own_mounts(protect, ROOT, cache, *pregel_run("fresh.py", "absent.txt", "-o", "out.csv"))
    assert done.returncode == 2 and "read-only" in done.stderr


# The number makes it a program that no cache has seen.
FRESH = """
import pregel
class Fresh(pregel.VertexProgram):
    class State:
        degree: int = 0
    def compute(self, v, messages):
        v.state.degree = min(v.out_degree, 10 + 0x{})
        v.vote_to_halt()
"""


def test_two_jobs_compile_and_write_the_same_thing_at_once(folder, result):
    (folder / "fresh.py").write_text(FRESH.format(os.urandom(4).hex()))
    job = pregel_run("fresh.py", "graph.txt", "-o", result, "-q")
    with started(job) as first, started(job) as second:
        assert [process.communicate(timeout=PATIENCE_SECONDS) for process in (first, second)] == [("", "")] * 2
    assert (first.returncode, second.returncode) == (0, 0)
    assert list(result.parent.iterdir()) == [result] and result.read_text() == DEGREES


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("-o graph.txt/out.csv", "part of that path is a file"),
        ("--report graph.txt/report.html", "part of that path is a file"),
        ("--set checkpoint.dir=graph.txt", "checkpoint.dir cannot hold checkpoints"),
        ("-o /proc/out.csv", "cannot write /proc/out.csv"),
    ],
)
def test_an_unwritable_place_is_found_before_loading(refusal, options, words):
    assert words in refusal("programs.py:Degrees", "absent.txt", "--simulate", 2, *options.split())


@pytest.mark.parametrize(
    "arguments",
    [
        "programs.py:Degrees edges.csv -o ./edges.csv",
        "programs.py:Degrees edges.csv -o symbolic.csv",
        "programs.py:Degrees edges.csv -o hard.csv",
        "programs.py:Degrees e*.csv -o edges.csv",
        "programs.py:Degrees graph.txt --set input.vertices=edges.csv -o edges.csv",
        "programs.py:Degrees graph.txt --set input.state=edges.csv -o edges.csv",
        "txt2mpig edges.csv -o edges.csv",
        "job.json --report job.json",
    ],
)
def test_an_output_that_is_an_input_is_refused(refusal, folder, arguments):
    (folder / "edges.csv").write_text("1,2\n")
    (folder / "symbolic.csv").symlink_to("edges.csv")
    (folder / "hard.csv").hardlink_to("edges.csv")
    (folder / "job.json").write_text('{"program": "programs.py:Degrees", "input": "edges.csv"}')
    assert "is also an input" in refusal(*arguments.split())
    assert (folder / "edges.csv").read_text() == "1,2\n"


def test_a_result_that_a_later_run_would_read_as_edges_gets_a_warning(command, folder):
    (folder / "parts").mkdir()
    (folder / "graph.txt").rename("parts/part-0.txt")
    assert "inside the input folder" in command("programs.py:Degrees", "parts", "-o", "parts/degrees.csv").err


def test_a_closed_standard_output_loses_nothing(result):
    reading, writing = os.pipe()
    os.close(reading)
    with started(
        pregel_run("programs.py:Degrees", "graph.txt", "-o", result, "--report", "r.json"), stdout=writing
    ) as process:
        os.close(writing)
        assert process.communicate(timeout=PATIENCE_SECONDS)[1] == ""
    assert process.returncode == 0 and result.read_text() == DEGREES and Path("r.json").exists()


@pytest.mark.mpi
def test_an_input_that_one_rank_cannot_see(folder):
    (folder / "elsewhere").mkdir()

    def run(*arguments):
        job = pregel_run(*arguments)
        command = [*launcher(1), "-wdir", folder, *job, ":", "-n", "1", "-wdir", folder / "elsewhere", *job]
        with started(command) as process:
            return *process.communicate(timeout=PATIENCE_SECONDS), process.returncode

    _, errors, status = run("components", "graph.txt")
    assert (status, errors.count("error:")) == (2, 1) and "but rank 1 on host" in errors
    seen, errors, status = run("components", "graph.txt", "--doctor")
    assert status == 1 and seen.count("missing") == 1 and "Not every rank sees the input" in errors
