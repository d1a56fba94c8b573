"""--trace: the lines are worked out by hand, and are the same in both modes and on any ranks."""

import pytest
from support import run_command

import pregel
from pregel import InputError, VertexProgram

PROGRAM = """
from typing import NamedTuple
from pregel import VertexId, VertexProgram

class Call(NamedTuple):
    caller: VertexId
    degree: int

class Calls(VertexProgram):
    class State:
        least: VertexId | None = None

    message = Call

    def compute(self, v, messages):
        if v.superstep == 0:
            v.send_to_neighbors(Call(v.id, v.out_degree))
            if v.in_degree == 0:
                v.retire()
        else:
            v.state.least = min(messages).caller
            v.vote_to_halt()
"""
EDGES = [("oslo", "rome"), ("bern", "rome"), ("bern", "oslo"), ("007", "rome")]
LINES = [
    "Calls superstep 0, vertex '007': messages [] -> State(least=None), retires",
    "Calls superstep 0, vertex 'rome': messages [] -> State(least=None), stays awake",
    "Calls superstep 1, vertex 'rome': messages [Call(caller='007', degree=1), Call(caller='bern', degree=2), "
    "Call(caller='oslo', degree=1)] -> State(least='007'), halts",
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trace")
    (folder / "calls.py").write_text(PROGRAM)
    (folder / "edges.txt").write_text("".join(f"{source} {target}\n" for source, target in EDGES))
    return folder


@pytest.mark.parametrize("mode", ["compiled", "python"])
@pytest.mark.parametrize("ranks", [1, 3])
def test_text_ids_on_simulated_ranks(folder, capsys, mode, ranks):
    pregel.run(f"{folder}/calls.py:Calls", EDGES, trace=["rome", "007", "rome"], mode=mode, simulate=ranks)
    assert capsys.readouterr().out.splitlines() == LINES


@pytest.mark.mpi
@pytest.mark.parametrize("mode", ["compiled", "python"])
def test_the_command_on_real_ranks(folder, mode):
    options = "--trace", "rome", "--trace", "007", "--mode", mode, "--quiet"
    done = run_command("pregel-run", "calls.py:Calls", "edges.txt", *options, ranks=2, cwd=folder)
    assert (done.returncode, done.stdout.splitlines()) == (0, LINES), done.stderr


def test_many_messages_are_cut_short_in_order_of_value(capsys):
    pregel.run("communities", [(leaf, -1) for leaf in range(25)], iterations=1, trace=-1, mode="python", simulate=2)
    shown = ", ".join(map(str, range(20)))
    assert f"vertex -1: messages [{shown}, and 5 more] -> State(community=0), halts" in capsys.readouterr().out


class Sleeper(VertexProgram):
    class State:
        shared: int = 0

    undirected = True
    edge_message = int
    edge_combiner = pregel.Sum

    def compute(self, v, messages):
        if v.id == 1 and v.superstep == 1:
            v.edges[0].intersect()
            v.edges[0].notify(7)
        if v.id != 1 or v.superstep > 0:
            v.vote_to_halt()

    def on_intersection(self, v, edge, shared):
        v.state.shared = len(shared)


def test_edge_messages_and_changes_in_sleep(capsys):
    pregel.run(Sleeper, [(1, 2), (2, 3), (1, 3)], trace=2, mode="python", simulate=2)
    assert capsys.readouterr().out.splitlines() == [
        "Sleeper superstep 0, vertex 2: messages [] -> State(shared=0), halts",
        "Sleeper superstep 1, vertex 2: on_intersection -> State(shared=1)",
        "Sleeper superstep 2, vertex 2: messages [], edge messages {1: 7} -> State(shared=1), halts",
    ]


def test_objects_and_a_vertex_that_is_removed(capsys):
    class Leaves(VertexProgram):
        message = object

        def compute(self, v, messages):
            if v.superstep < 2:
                v.send_to_neighbors({"from": v.id})
            if v.superstep == 1:
                v.remove_vertex(3)
            v.vote_to_halt()

    pregel.run(Leaves, [(2, 3), (1, 3), (3, 1)], trace=3, simulate=2)
    assert capsys.readouterr().out.splitlines()[1:] == [
        "Leaves superstep 1, vertex 3: messages [{'from': 1}, {'from': 2}] -> State(), halts"
    ]


def test_an_id_that_is_no_vertex_is_refused():
    with pytest.raises(InputError, match="the vertex to trace is 'Rome', which is not a vertex"):
        pregel.run("communities", EDGES, trace="Rome")
