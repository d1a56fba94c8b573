"""Stopped after any superstep, a run goes on to the uninterrupted result, on any number of ranks."""

import itertools

import pandas
import pytest
from engine.checkpoints.rewiring import Rewiring
from engine.checkpoints.saving import EDGES, alone, assert_same, run, saved, superstep_of, supersteps_in
from engine.checkpoints.user_programs import Doubling, Mastered, Objects, Records, Unravelling
from pregel.algorithms import PROGRAMS

from pregel import Partitioner

BUILT_INS = [
    *[(name, {}) for name in ("bfs-components", "clustering", "cores", "strong-components", "triangles", "truss")],
    ("bfs", {"source": 12}),
    ("bfs-components", {"election": "union-find"}),
    ("communities", {"iterations": 3}),
    *[("influencers", {"k": 4, "p": 2, "detail": detail}) for detail in ("count", "members", "ego")],
    ("pagerank", {"tolerance": 0.02, "personalize": [7, 31], "weighted": True}),
    ("sssp", {"source": 12}),
    ("truss-groups", {"k_min": 3, "k_max": 6}),
]
WEIGHTED = pandas.DataFrame([(a, b, 1 + (a + 3 * b) % 7) for a, b in EDGES], columns=["source", "target", "weight"])
NAMED = [(f"é{a}", f"é{b}") for a, b in EDGES]


def resume_from_each(program, tmp_path, ranks=3, others=(), **options):
    expected = run(program, None, **options)
    assert_same(run(program, tmp_path / "all", simulate=ranks, **options), expected)
    checkpoints = saved(tmp_path / "all")
    stages = sum(step["superstep"] == 0 for step in expected.report["steps"])
    assert len(checkpoints) == expected.report["supersteps"] - stages > 0  # a program's last superstep has none
    for checkpoint, other in itertools.product(checkpoints, others or [{"simulate": n} for n in (1, 2, 3)]):
        folder = alone(checkpoint, tmp_path / "one")
        result = run(program, folder, every=1000, resume=True, **options | other)
        assert result.report["resumed_from"] == superstep_of(checkpoint)
        assert_same(result, expected)


@pytest.mark.parametrize(("name", "params"), BUILT_INS)
def test_built_ins(tmp_path, name, params):
    resume_from_each(name, tmp_path, ranks=2, graph=WEIGHTED, params=params)


def test_every_built_in_is_tried(tmp_path):
    assert PROGRAMS.keys() - {name for name, _ in BUILT_INS} == {"components"}
    # It has no supersteps, and so no checkpoints.
    assert_same(run("components", tmp_path, resume=True, simulate=2), run("components", None))


@pytest.mark.parametrize(
    "program", [Records(start=7), Objects(), Mastered(), Rewiring()], ids=lambda p: type(p).__name__
)
def test_users_programs(tmp_path, program):
    resume_from_each(program, tmp_path, graph=WEIGHTED, seed=4)


def test_text_ids(tmp_path):
    resume_from_each(Records(start="é7"), tmp_path, ranks=1, others=[{"simulate": 4}], graph=NAMED)


def test_ranks_with_no_vertex(tmp_path):
    resume_from_each(Objects(), tmp_path, ranks=4, others=[{"simulate": 5}], graph=[(1, 2), (2, 1)])


def test_a_graph_that_loses_every_edge(tmp_path):
    resume_from_each(Unravelling(), tmp_path, graph=WEIGHTED, others=[{"simulate": 2}])


def test_a_chain_with_a_vertex_table(tmp_path):
    state = {"id": [1, 7, 31], "bonus": [5, None, 9]}
    resume_from_each([Mastered(), Rewiring(rounds=3), Doubling()], tmp_path, others=[{"simulate": 2}], state=state)


@pytest.mark.parametrize("program", ["truss", Rewiring()], ids=["truss", "Rewiring"])
@pytest.mark.parametrize(("first", "then"), [("compiled", "python"), ("python", "compiled")])
def test_the_other_mode_and_other_threads(tmp_path, program, first, then):
    others = [{"simulate": 2, "mode": then, "threads": 2, "chunk": 1}]
    resume_from_each(program, tmp_path, others=others, mode=first)


class Thirds(Partitioner):
    def owners(self, ids, ranks):
        return ids // 3 % ranks


def test_a_changed_graph_under_other_partitioners(tmp_path):
    others = [{"simulate": 3}, {"simulate": 2}, {"simulate": 3, "partitioner": Thirds()}]
    resume_from_each([Rewiring(), Doubling()], tmp_path, others=others, partitioner="range", duplicates="keep")


@pytest.mark.parametrize("program", [Objects(), Rewiring(rounds=3)], ids=["Objects", "Rewiring"])
def test_tables_of_many_batches(tmp_path, program):
    resume_from_each(program, tmp_path, ranks=2, others=[{"simulate": 2}, {"simulate": 3}], round_bytes=400)


def test_a_resumed_run_can_be_resumed(tmp_path):
    for limit, ranks in [(1, 2), (2, 3), (4, 1)]:
        with pytest.warns(UserWarning, match="limit"):
            run(Mastered(), tmp_path, keep=2, resume=True, max_supersteps=limit, simulate=ranks)
    assert supersteps_in(tmp_path) == [3, 4]
    result = run(Mastered(), tmp_path, resume=True, simulate=2)
    assert result.report["resumed_from"] == 4
    assert_same(result, run(Mastered(), None))


def test_with_no_checkpoint_it_starts_from_the_beginning(tmp_path, capsys):
    result = run(Mastered(), tmp_path / "new", resume=True, simulate=2)
    assert capsys.readouterr().err == f"There is no checkpoint in {tmp_path / 'new'}: starting from the beginning.\n"
    assert result.report["resumed_from"] is None


@pytest.mark.parametrize(
    ("every", "seconds", "expected"), [(2, None, [2, 4]), (None, 1e-9, [1, 2, 3, 4, 5]), (None, 1e6, []), (3, 1e6, [3])]
)
def test_when_checkpoints_are_taken(tmp_path, every, seconds, expected):
    run(Mastered(), tmp_path, every=every, seconds=seconds, simulate=2)
    assert supersteps_in(tmp_path) == expected
