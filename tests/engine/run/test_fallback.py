"""Mode auto interprets what cannot be compiled, warns once, and says which mode ran."""

import fractions
import json
from typing import NamedTuple

import pytest
from support import ROOT, run_command

import pregel
from pregel import VertexProgram

PATH = [(1, 2), (2, 3), (3, 4)]


class Thirds(VertexProgram):
    class State:
        start: list[int] = []
        text: str = ""

    def before_supersteps(self, share):
        share.state["start"] = [[id] for id in share.ids.tolist()]

    def compute(self, v, messages):
        v.state.text = str(fractions.Fraction(v.state.start[0], 3))
        v.vote_to_halt()


def test_it_interprets_with_one_warning_that_has_the_line_the_reason_and_the_cost():
    with pytest.warns(UserWarning) as caught:
        result = pregel.run(Thirds, PATH, simulate=3, threads=2)
    assert result["text"].tolist() == ["1/3", "2/3", "1", "4/3"]
    assert (result.report["mode"], result.report["threads"]) == ("python", 1)
    (warning,) = (str(each.message) for each in caught)
    line = Thirds.compute.__code__.co_firstlineno + 1
    assert f"test_fallback.py:{line}, in compute" in warning and "Fraction" in warning and "times slower" in warning


def test_compiled_still_refuses():
    with pytest.raises(pregel.ProgramError, match="cannot be compiled.*Fraction"):
        pregel.run(Thirds, PATH, mode="compiled")


def test_master_may_set_what_cannot_be_compiled():
    class Switch(VertexProgram):
        class State:
            total: float = 0.0

        message = float
        combiner = pregel.Sum
        step = 1.0

        def compute(self, v, messages):
            v.state.total += self.step + sum(messages)
            v.send_to_neighbors(10) if v.superstep < 2 else v.vote_to_halt()

        def master(self, run):
            self.step = fractions.Fraction(1, 2)

    with pytest.warns(UserWarning, match="Switch cannot be compiled"):
        result = pregel.run(Switch, PATH, simulate=2)
    assert result["total"].tolist() == [2, 22, 22, 22]
    assert result.report["mode"] == "python"


class Greeting(NamedTuple):
    sender: int


@pytest.mark.parametrize("mode", ["auto", "compiled"])
def test_objects_as_messages_are_reported_as_interpreted(mode):
    class Greeter(VertexProgram):
        class State:
            heard: int = 0

        message = object

        def compute(self, v, messages):
            v.state.heard = sum(message.sender for message in messages)
            v.send_to_neighbors(Greeting(v.id)) if v.superstep == 0 else v.vote_to_halt()

    with pytest.warns(UserWarning, match="(?s)the message holds Python objects.*send_to_neighbors"):
        result = pregel.run(Greeter, PATH, mode=mode, simulate=2)
    assert (result["heard"].tolist(), result.report["mode"]) == ([0, 1, 2, 3], "python")


@pytest.mark.mpi
def test_the_command_warns_once_and_its_summary_says_what_ran(tmp_path):
    (tmp_path / "graph.txt").write_text("1 2\n")
    done = run_command(
        "pregel-run",
        f"{__file__}:Thirds",
        "graph.txt",
        "--report",
        "run.json",
        ranks=2,
        cwd=tmp_path,
        env={"PYTHONPATH": str(ROOT / "tests")},
    )
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("warning:") == 1 and "interpreted" in done.stdout
    assert json.loads((tmp_path / "run.json").read_text())["mode"] == "python"
