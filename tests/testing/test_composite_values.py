"""Arrays, containers, text and enums in whole runs: checked, traced, reported, written and read back."""

import dataclasses
import enum
import json
import math
from typing import NamedTuple

import numpy as np
import pyarrow.parquet as pq
import pytest
from support import ROOT, run_command

import pregel
from pregel import Aggregator, Max, Sum, VertexId, VertexProgram
from pregel.testing import Disagreement, check_program, compute_vertex
from pregel.testing.tolerance import Tolerance

STAR = [("a", "z"), ("b", "z"), ("c", "z")]
INTERPRETED = {"modes": ["python"]}


class Role(enum.Enum):
    LEAF = 0
    HUB = 1


class Note(NamedTuple):
    path: list[VertexId]
    vector: np.ndarray
    name: str


class Collect(VertexProgram):
    class State:
        name: str = ""
        role: Role = Role.LEAF
        total: np.ndarray = pregel.vector(2, np.float32)
        heard: set[VertexId] = set()
        names: dict[VertexId, str] = {}

    message = Note
    sums = Aggregator(np.ndarray, Sum)

    def compute(self, v, messages):
        if v.superstep == 0:
            v.send_to_neighbors(Note([v.id], v.state.total, v.state.name))
        for note in messages:
            v.state.role = Role.HUB
            v.state.total = v.state.total + note.vector
            v.state.heard.add(note.path[0])
            v.state.names[note.path[0]] = note.name
        self.sums.add(v.state.total)
        v.vote_to_halt()


STATE = {"id": ["a", "b", "c"], "name": ["007", "<b>", "=1"], "total": np.array([[0.1, 1e4], [0.7, 1], [0.3, -1e4]])}


def test_all_ways_agree_on_a_right_program():
    result = check_program(Collect, STAR, state=STATE, ranks=[3], threads=1, shuffles=1)
    assert result.report["mode"] == "compiled"
    assert result.to_dict("names")["z"] == {"a": "007", "b": "<b>", "c": "=1"}
    assert result["total"][3] == pytest.approx([1.1, 1]) and result["role"].tolist() == ["LEAF"] * 3 + ["HUB"]


def test_a_trace_shows_the_users_ids_inside_containers(capsys):
    pregel.run(Collect, STAR[:2], state={key: cells[:2] for key, cells in STATE.items()}, trace="z", simulate=2)
    assert capsys.readouterr().out.splitlines()[1] == (
        "Collect superstep 1, vertex 'z': messages [Note(path=['a'], vector=[0.1, 10000.0], name='007'), "
        "Note(path=['b'], vector=[0.7, 1.0], name='<b>')] -> State(name='', role=Role.HUB, total=[0.8, 10001.0], "
        "heard={'a', 'b'}, names={'a': '007', 'b': '<b>'}), halts"
    )


def test_one_vertex():
    first = compute_vertex(Collect, 5, state={"name": "e", "total": [1, 2]}, edges=[6])
    [note] = first.sent[6]
    assert (note.path, note.vector.tolist(), note.vector.dtype, note.name) == ([5], [1, 2], np.float32, "e")
    later = compute_vertex(Collect, 6, state=first.state, messages=[note, ([7], [3, 4], "g")], superstep=1)
    assert (later.state.role, later.state.heard, later.state.names) == (Role.HUB, {5, 7}, {5: "e", 7: "g"})
    assert later.state.total.tolist() == later.aggregated["sums"].tolist() == [5, 8]
    assert first.state.heard == set()


def explanation(program, **options):
    with pytest.raises(Disagreement) as caught:
        check_program(program, STAR, **INTERPRETED, **options)
    return str(caught.value)


def test_an_order_that_shows_in_a_list_or_an_enum_is_found():
    class Listing(Collect):
        class Row(NamedTuple):
            id: VertexId
            senders: list[VertexId]

        def compute(self, v, messages):
            super().compute(v, messages)
            v.emit((v.id, [note.path[0] for note in messages]))

    class First(Collect):
        def compute(self, v, messages):
            super().compute(v, messages)
            v.state.role = Role.HUB if messages and messages[0].path[0] == 0 else Role.LEAF

    text = explanation(Listing)
    assert "A: id='z', senders=['a', 'b', 'c']" in text and "order of its messages" in text
    assert "Row(id='z', senders=['a', 'b', 'c']) is emitted" in text
    text = explanation(First)
    assert "role=Role.HUB" in text and "role=Role.LEAF" in text and "at vertex 'z'" in text


def test_a_combiner_that_changes_its_array_is_shown_to_break_a_law():
    def halve(first, second):
        first += second
        return first / 2

    class Mean(VertexProgram):
        class State:
            mean: np.ndarray = np.zeros(2)

        message = np.ndarray
        combiner = staticmethod(halve)

        def compute(self, v, messages):
            v.state.mean = sum(messages, np.zeros(2))
            v.send_to_neighbors(np.full(2, 2.0**v.id))
            v.vote_to_halt()

    assert "f(f([1.0, 1.0], [2.0, 2.0]), [4.0, 4.0]) is [2.75, 2.75]" in explanation(Mean)


def test_an_aggregator_is_compared_in_full():
    class Joined(VertexProgram):
        ids = Aggregator(list[int], lambda first, second: first + second)

        def compute(self, v, messages):
            self.ids.add([0] * 100 + [v.id])
            v.vote_to_halt()

    assert "the combiner of the aggregator 'ids'" in explanation(Joined, ranks=[2, 3, 4])


@dataclasses.dataclass
class Box:
    content: object


@pytest.mark.parametrize(
    ("first", "second", "are_alike"),
    [
        ({1: [0.1 + 0.2], 2: [math.nan]}, {2: [math.nan], 1: [0.3]}, True),
        ({1: 0.5}, {2: 0.5}, False),
        (Box(np.array([1.0, 1e-17])), Box(np.array([1.0, 0.0])), True),
        (Box(np.array([1.0, 1e-7])), Box(np.array([1.0, 0.0])), False),
        (np.float32([1, 1e-7]), np.float32([1, 0]), True),
        (np.float32([1, 1e-4]), np.float32([1, 0]), False),
        (np.array([math.inf]), np.array([-math.inf]), False),
        (np.array([2**62]), np.array([2**62 + 1]), False),
        (Role.HUB, Role.LEAF, False),
        ({1, 2}, None, False),
    ],
)
def test_the_tolerance_reaches_inside_values(first, second, are_alike):
    assert Tolerance(1e-9, 0.0).accepts(first, second) == are_alike


class Census(VertexProgram):
    class State:
        box: Box = Box(None)

    last = Aggregator(str, Max)
    degrees = Aggregator(set[int], set.union)
    sums = Aggregator(pregel.vector(2), Sum)

    def compute(self, v, messages):
        v.state.box = Box(f"<i>{v.out_degree}")
        self.last.add(v.state.box.content)
        self.degrees.add({v.out_degree})
        self.sums.add(np.array([1, math.inf]))
        v.vote_to_halt()

    def after_supersteps(self, share):
        return {"last": self.last.value, "degrees": self.degrees.value, "sums": self.sums.value, "role": Role.HUB}


def test_a_program_that_cannot_be_compiled_is_checked_with_a_warning():
    with pytest.warns(UserWarning, match="Census cannot be compiled"):
        assert check_program(Census, STAR)["box"][3] == Box("<i>0")


def test_reports_hold_any_aggregate(tmp_path):
    paths = [tmp_path / "run.json", tmp_path / "run.html"]
    pregel.run(Census, STAR, mode="python", simulate=2, report=paths)
    report, page = json.loads(paths[0].read_text()), paths[1].read_text()
    aggregates = {"last": "<i>1", "degrees": [0, 1], "sums": [4, None]}
    assert (report["steps"][0]["aggregates"], report["summary"]) == (aggregates, aggregates | {"role": "HUB"})
    assert "<i>" not in page and "{content: &lt;i&gt;0}" in page and "4, inf" in page


@pytest.mark.mpi
def test_a_result_is_the_next_jobs_state_on_real_ranks(tmp_path):
    (tmp_path / "star.txt").write_text("a z\nb z\nc z\n")
    (tmp_path / "0.csv").write_text('id,name,total\na,007,"[1,2]"\nb,=1,"[3,4]"\n')
    command = ["pregel-run", f"{__file__}:Collect", "star.txt", "--mode", "python", "--set"]
    for options in (["input.state=0.csv", "-o", "1.csv"], ["input.state=1.csv", "-o", "2.parquet"]):
        done = run_command(*command, *options, ranks=2, cwd=tmp_path, env={"PYTHONPATH": str(ROOT / "tests")})
        assert done.returncode == 0, done.stderr
    assert pq.read_table(tmp_path / "2.parquet").to_pylist()[3] == {
        "id": "z",
        "name": "",
        "role": "HUB",
        "total": [8, 12],
        "heard": ["a", "b", "c"],
        "names": [("a", "007"), ("b", "=1"), ("c", "")],
    }
