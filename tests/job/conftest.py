import json
import shutil
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from pregel.job.cli.main import main


class Done(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with programs.py and a small weighted graph.txt in it."""
    shutil.copy(Path(__file__).with_name("programs.py"), tmp_path)
    (tmp_path / "graph.txt").write_text("1 2 5\n2 3 1\n1 3 7\n3 4 2\n9 9 1\n1 2 6\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    return tmp_path


@pytest.fixture
def command(folder, capfd):
    """Runs pregel-run in this process."""

    def run(*arguments):
        return Done(main([str(argument) for argument in arguments]), *capfd.readouterr())

    return run


@pytest.fixture
def report_of(command, folder):
    def run(*arguments):
        done = command(*arguments, "--report", "report.json")
        assert done.status == 0, done.err
        return json.loads((folder / "report.json").read_text(), parse_constant=pytest.fail)

    return run


@pytest.fixture
def refusal(command):
    """The one message with which a bad job is refused."""

    def run(*arguments):
        done = command(*arguments)
        assert (done.status, done.out, done.err.count("error:")) == (2, "", 1), done
        assert "Traceback" not in done.err
        return done.err

    return run
