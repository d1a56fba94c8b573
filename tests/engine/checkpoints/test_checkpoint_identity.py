"""Which changes to a job a checkpoint refuses, and which it lets pass."""

import pytest
from engine.checkpoints.saving import EDGES, assert_same, contents, run
from engine.checkpoints.user_programs import Doubling, Mastered

from pregel import InputError

SOURCE = """
import os
from random import randint

import numpy as np

from pregel import Aggregator, Max, Sum, VertexId, VertexProgram, compiled

STEP = 3
TABLE = np.array([1, 2])
LABEL = os.environ.get("LABEL", "none")


def bump(value, by=1):
    return value + by + STEP + int(TABLE[1])


@compiled
def is_over(left):
    return left == 0


def unused():
    return 1


class Rule:
    def __init__(self):
        self.offset = 4


class Walk(VertexProgram):
    start: VertexId = 7
    rate: float = 1

    class State:
        value: int = 0

    message = int
    combiner = Sum
    total = Aggregator(int, Sum)
    rounds = 3

    def __init__(self, **parameters):
        super().__init__(**parameters)
        self.rule, self.factor = Rule(), 2

    def compute(self, v, messages):
        v.state.value = bump(sum(messages)) * self.factor + self.rule.offset
        v.send_to_neighbors(v.state.value)

    def master(self, run):
        if run.superstep == self.rounds and LABEL and randint(1, 2) or run.superstep > 99 and is_over(0):
            run.halt()

    def after_supersteps(self, share):
        return {"done": 1}
"""


@pytest.fixture
def walk(tmp_path):
    """Runs the program with a piece of its source replaced."""

    def run_edited(old="", new="", file="walk.py", folder=tmp_path / "saved", **options):
        assert old in SOURCE
        (tmp_path / file).write_text(SOURCE.replace(old, new))
        return run(f"{tmp_path / file}:{'Stroll' if 'Stroll' in new else 'Walk'}", folder, **options)

    run_edited(simulate=2)
    return run_edited


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("class Walk", "class Stroll", "its program was Walk, not Stroll"),
        ("* self.factor", "+ self.factor", "other code or values for compute"),
        ("== self.rounds", ">= self.rounds", "for master"),
        ("value + by", "value - by", "for bump"),
        ("left == 0", "left <= 0", "for is_over"),
        ("by=1", "by=2", "for the defaults of bump"),
        ("STEP = 3", "STEP = 4", "for STEP"),
        ("[1, 2]", "[1, 5]", "for TABLE"),
        ("rounds = 3", "rounds = 4", "for rounds"),
        ("Rule(), 2", "Rule(), 3", "for factor"),
        ("offset = 4", "offset = 5", "rule"),
        ("value: int = 0", "value: int = 1", "for State.value"),
        ("value: int = 0", "value: float = 0", r"another State \(value: int, not value: float\)"),
        ("combiner = Sum", "combiner = Max", r"another message \(int combined by Sum, not int combined by Max\)"),
        ("Aggregator(int", "Aggregator(float", "another aggregators"),
        ("rounds = 3", "rounds = 3; undirected = True", r"undirected \(False, not True\)"),
        ("rate: float = 1", "rate: float = 2", "the parameter 'rate' of Walk was 1.0, not 2.0"),
    ],
)
def test_another_program_is_refused(walk, old, new, named):
    with pytest.raises(InputError, match=f"cannot resume from .*{named}"):
        walk(old, new, resume=True)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"graph": EDGES[:-3]}, r"its input was another graph \(15 vertices, not 12\)"),
        ({"graph": EDGES[1:]}, "its input was another graph .*edges"),
        ({"directed": False}, "its input was another graph .*directed"),
        ({"state": {"id": [1], "value": [2]}}, "another table of vertex state"),
        ({"params": {"start": 1}}, "the parameter 'start' of Walk was '7', not '1'"),
        ({"seed": 1}, "its seed was 0, not 1"),
    ],
)
def test_another_job_is_refused_and_nothing_is_touched(walk, tmp_path, options, named):
    before = contents(tmp_path / "saved")
    with pytest.raises(InputError, match=named):
        walk(resume=True, simulate=3, **options)
    assert contents(tmp_path / "saved") == before


@pytest.mark.parametrize(
    ("old", "new", "options"),
    [
        (
            "    def compute(self, v, messages):\n",
            '    # why\n\n    def compute(self, v: "V", messages):\n        "Doc."\n',
            {},
        ),
        ("bump(sum(messages))", "bump(\n  sum(messages),  # all\n)", {}),
        ("return 1", "return 2", {}),
        ('"done": 1', '"done": 2', {}),
        ("", "", {"file": "moved.py"}),
        ("", "", {"graph": EDGES[::-1], "params": {"start": "7", "rate": "1"}}),
    ],
)
def test_changes_that_leave_the_state_valid_are_let_pass(walk, capsys, old, new, options):
    result = walk(old, new, resume=True, **options)
    assert result.report["resumed_from"] == 3
    assert "warning" not in capsys.readouterr().err
    assert_same(result, walk(old, new, folder=None, **options))


def test_a_value_from_the_surroundings_that_differs_is_a_warning(walk, monkeypatch, capsys):
    monkeypatch.setenv("LABEL", "other")
    assert walk(file="again.py", resume=True).report["resumed_from"] == 3
    assert "warning: LABEL, which Walk reads, had another value" in capsys.readouterr().err


def test_a_program_with_no_source_file(tmp_path):
    def made_from(source):
        exec(source, scope := {})
        return scope["Walk"]()

    run(made_from(SOURCE), tmp_path)
    assert run(made_from("# a comment\n" + SOURCE), tmp_path, resume=True).report["resumed_from"] == 3
    with pytest.raises(InputError, match="for bump"):
        run(made_from(SOURCE.replace("value + by", "value - by")), tmp_path, resume=True)


def test_vertex_tables_are_compared_by_content(tmp_path):
    run(Doubling(), tmp_path, state={"id": [1, 2], "bonus": [5, 6]}, simulate=3)
    assert run(Doubling(), tmp_path, state={"id": [2, 1], "bonus": [6, 5]}, resume=True).report["resumed_from"] == 2
    with pytest.raises(InputError, match="table of vertex state"):
        run(Doubling(), tmp_path, state={"id": [1, 2], "bonus": [6, 5]}, resume=True)


def test_a_built_ins_parameters_and_chain(tmp_path):
    run("pagerank", tmp_path, iterations=2)
    with pytest.raises(InputError, match="'damping' of PageRank was 0.85, not 0.5"):
        run("pagerank", tmp_path, iterations=2, damping=0.5, resume=True)
    with pytest.raises(InputError, match="its program was PageRank, not Waves then Census then Search"):
        run("bfs-components", tmp_path, resume=True)


@pytest.mark.filterwarnings("ignore:.*reached the limit")
def test_a_limit_that_would_have_changed_the_past(tmp_path):
    run(Mastered(), tmp_path / "long", keep=1)
    with pytest.raises(InputError, match="has run 5 supersteps, more than max_supersteps 4"):
        run(Mastered(), tmp_path / "long", max_supersteps=4, resume=True)
    chain = [Mastered(), Doubling()]
    expected = run(chain, tmp_path / "cut", keep=1, max_supersteps=4)
    assert_same(run(chain, tmp_path / "cut", max_supersteps=4, resume=True), expected)
    with pytest.raises(InputError, match="cut short by max_supersteps 4"):
        run(chain, tmp_path / "cut", resume=True)
