import errno
import os
import signal
import stat
import threading
from pathlib import Path

import pytest
from support import run_command

from pregel.comm import simulate, single
from pregel.errors import InputError, PregelError
from pregel.io.files import atomic


def write_digits(path, ranks=3):
    def work(comm):
        atomic.check_writable(comm, path)
        with atomic.create(comm, path) as file:
            file.append(b"%d" % comm.rank * comm.rank)
            file.append(b"." if comm.rank == 0 else b"")

    simulate(ranks, work)


@pytest.fixture
def earlier(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("earlier")
    return path


def assert_untouched(earlier):
    assert list(earlier.parent.iterdir()) == [earlier]
    assert earlier.read_text() == "earlier"


@pytest.mark.parametrize("name", ["out.csv", "é" * 125 + ".csv"], ids=["short", "longest"])
def test_ranks_append_in_order_into_a_new_folder(tmp_path, name):
    write_digits(tmp_path / "a" / "b" / name)
    assert {path.name: path.read_text() for path in (tmp_path / "a" / "b").iterdir()} == {name: "122."}


def test_checking_changes_nothing(earlier):
    simulate(2, lambda comm: atomic.check_writable(comm, earlier))
    assert_untouched(earlier)


@pytest.mark.parametrize("failing", [0, 2])
def test_a_failure_on_one_rank_keeps_the_earlier_file(earlier, failing):
    def work(comm):
        with atomic.create(comm, earlier) as file:
            file.append(b"new")
            if comm.rank == failing:
                raise KeyError("mine")

    with pytest.raises(KeyError, match="mine"):
        simulate(3, work)
    assert_untouched(earlier)


@pytest.mark.parametrize("call", ["pwrite", "fsync", "replace"])
def test_a_full_disk_is_one_clear_error(earlier, monkeypatch, call):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, call, full)
    with pytest.raises(PregelError, match=r"out\.csv: the disk is full") as caught:
        write_digits(earlier)
    assert caught.value.exit_status == 1
    assert_untouched(earlier)


def test_short_writes_are_continued(earlier, monkeypatch):
    pwrite = os.pwrite
    monkeypatch.setattr(os, "pwrite", lambda descriptor, data, offset: pwrite(descriptor, data[:1], offset))
    write_digits(earlier, ranks=4)
    assert earlier.read_text() == "122333."


def test_permissions_follow_the_earlier_file_or_else_the_umask(earlier):
    earlier.chmod(0o604)
    mask = os.umask(0o027)
    try:
        write_digits(earlier)
        write_digits(earlier.with_name("new.csv"))
    finally:
        os.umask(mask)
    assert stat.S_IMODE(earlier.stat().st_mode) == 0o604
    assert stat.S_IMODE(earlier.with_name("new.csv").stat().st_mode) == 0o640


@pytest.mark.parametrize("name", ["out.csv", "absent.csv"])
def test_a_symbolic_link_is_followed(earlier, name):
    link = earlier.with_name("link.csv")
    link.symlink_to(name)
    write_digits(link)
    assert link.is_symlink() and earlier.with_name(name).read_text() == "122."


def test_a_pipe_is_written_into(tmp_path):
    pipe, received = tmp_path / "pipe", []
    os.mkfifo(pipe)
    reader = threading.Thread(target=lambda: received.append(pipe.read_text()), daemon=True)
    reader.start()
    write_digits(pipe)
    reader.join(60)
    assert received == ["122."] and pipe.is_fifo()


def test_the_null_device_counts_as_a_stream():
    assert atomic.is_stream(Path(os.devnull))


def test_a_redirected_descriptor_is_added_to(earlier):
    with earlier.open("a") as log:
        write_digits(Path(f"/dev/fd/{log.fileno()}"))
    assert earlier.read_text() == "earlier122."


@pytest.mark.parametrize(
    ("name", "cause"), [(".", "it is a folder"), ("out.csv/a.csv", "is a file, not a folder"), ("a\0", "not a valid")]
)
def test_impossible_targets_are_refused(earlier, name, cause):
    with pytest.raises(InputError, match=cause):
        write_digits(earlier.parent / name)
    assert_untouched(earlier)


def test_a_read_only_file_is_not_replaced(earlier, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)  # root may write to anything
    with pytest.raises(InputError, match="read-only"):
        write_digits(earlier)
    assert_untouched(earlier)


def test_a_folder_that_another_host_cannot_see(earlier, monkeypatch):
    real_open = os.open

    def absent(path, *arguments):
        if threading.current_thread() is not threading.main_thread():
            raise FileNotFoundError(errno.ENOENT, "No such file or directory")
        return real_open(path, *arguments)

    monkeypatch.setattr(os, "open", absent)
    with pytest.raises(InputError, match="rank 1 .* all hosts share"):
        simulate(2, lambda comm: atomic.check_writable(comm, earlier))
    assert_untouched(earlier)


def test_a_killed_jobs_draft_is_removed_and_a_live_one_is_not(earlier):
    script = """
import os, signal
from pathlib import Path
from pregel.comm import single
from pregel.io.files import atomic
with atomic.create(single(), Path("out.csv")) as file:
    file.append(b"half")
    os.kill(os.getpid(), signal.SIGKILL)
"""
    assert run_command("python", "-c", script, cwd=earlier.parent).returncode == -signal.SIGKILL
    assert earlier.read_text() == "earlier" and len(list(earlier.parent.iterdir())) == 2
    with atomic.create(single(), earlier) as slow:
        slow.append(b"slow")
        atomic.write_whole(earlier, b"quick")
        assert earlier.read_text() == "quick"
    assert list(earlier.parent.iterdir()) == [earlier] and earlier.read_text() == "slow"


@pytest.mark.mpi
def test_a_write_that_fails_on_one_mpi_rank(earlier):
    script = """
import resource, sys
from pathlib import Path
from pregel.comm.launcher import connect
from pregel.errors import PregelError
from pregel.io.files import atomic
comm = connect()
resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))
try:
    with atomic.create(comm, Path("out.csv")) as file:
        file.append(bytes(1 << 16))
except PregelError as error:
    print(error)
"""
    finished = run_command("python", "-c", script, ranks=2, cwd=earlier.parent)
    assert finished.stdout.count("larger than is allowed") == 2, finished.stderr
    assert_untouched(earlier)
