"""A job that began before a parameter existed goes on as it began, unless the parameter is given."""

import pytest
from engine.checkpoints.saving import alone, assert_same, run, saved, superstep_of
from pregel.algorithms.bfs_components import BfsComponents, Broadcast, Upcast

from pregel import InputError, VertexProgram

EARLIER = [Broadcast(), Upcast()]  # all that bfs-components was before it had an election


class Counting(VertexProgram):
    class State:
        size: int = 0
        total: int = 0

    def chained_programs(self):
        return [BfsComponents(), self]

    def compute(self, v, messages):
        v.state.total += v.state.size
        if v.superstep == 2:
            v.vote_to_halt()


class EarlierCounting(Counting):
    def chained_programs(self):
        return [*EARLIER, self]


EarlierCounting.__name__ = "Counting"


@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        (EARLIER, "bfs-components"),
        (["cores", *EARLIER, "triangles"], ["cores", "bfs-components", "triangles"]),
        (EarlierCounting(), Counting()),
    ],
    ids=["alone", "in a chain", "inside another program"],
)
def test_from_every_superstep(tmp_path, capsys, earlier, later):
    expected = run(earlier, tmp_path / "all", simulate=2)
    for checkpoint in saved(tmp_path / "all"):
        folder = alone(checkpoint, tmp_path / "one")
        result = run(later, folder, every=5, resume=True, simulate=3)
        assert result.report["resumed_from"] == superstep_of(checkpoint)
        assert_same(result, expected)
        assert "were made with election=union-find" in capsys.readouterr().err
        newest = superstep_of(saved(folder)[-1])
        assert run(later, folder, every=1000, resume=True).report["resumed_from"] == newest


@pytest.mark.parametrize(("made", "given"), [("union-find", "waves"), ("waves", "union-find")])
def test_a_value_that_is_given_must_be_the_same(tmp_path, made, given):
    run("bfs-components", tmp_path, election=made)
    with pytest.raises(InputError, match="its program was"):
        run("bfs-components", tmp_path, election=given, resume=True)


def test_the_new_default_holds_unless_only_the_former_has_a_checkpoint(tmp_path):
    expected = run("bfs-components", None, election="waves")
    assert_same(run("bfs-components", tmp_path, resume=True), expected)
    run(EARLIER, tmp_path)
    assert_same(run("bfs-components", tmp_path, resume=True), expected)


def test_a_program_that_is_not_a_chain(tmp_path):
    def release(**attributes):
        class Adding(VertexProgram):
            class State:
                total: int = 0

            def compute(self, v, messages):
                v.state.total += getattr(self, "step", 1)
                if v.superstep == 3:
                    v.vote_to_halt()

        return type("Adding", (Adding,), attributes)

    run(release(), tmp_path, every=2)
    later = {"__annotations__": {"step": int}, "step": 10}
    assert set(run(release(**later, former_defaults={"step": 1}), tmp_path, every=2, resume=True)["total"]) == {4}
