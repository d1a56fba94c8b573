"""Checkpoints keep each repeated edge's data and state, and know their input by its data too."""

import shutil

import pytest
from engine.checkpoints.ledger import PAYMENTS, Ledger, settled
from engine.checkpoints.make_fixtures import FIXTURES
from engine.checkpoints.saving import alone, run, saved, superstep_of
from graphs import rows

from pregel import InputError, ProgramError


def test_resuming_on_other_ranks_from_the_input_in_another_order(tmp_path):
    assert rows(run(Ledger(), tmp_path / "all", PAYMENTS, simulate=2)) == settled()
    backwards = {name: column[::-1] for name, column in PAYMENTS.items()}
    assert len(saved(tmp_path / "all")) == 4
    for checkpoint in saved(tmp_path / "all"):
        result = run(Ledger(), alone(checkpoint, tmp_path / "one"), backwards, resume=True, simulate=3)
        assert (result.report["resumed_from"], rows(result)) == (superstep_of(checkpoint), settled())


def test_a_stored_checkpoint(tmp_path):
    shutil.copytree(FIXTURES / "v1" / "ledger", tmp_path / "saved")
    result = run(Ledger(), tmp_path / "saved", PAYMENTS, every=1000, resume=True, simulate=3)
    assert (result.report["resumed_from"], rows(result)) == (3, settled())


@pytest.mark.parametrize(("name", "row", "value"), [("time", 0, 50), ("note", 0, "Rent"), ("note", 1, "")])
def test_other_data_is_another_graph(tmp_path, name, row, value):
    run(Ledger(), tmp_path, PAYMENTS)
    changed = PAYMENTS | {name: [value if at == row else cell for at, cell in enumerate(PAYMENTS[name])]}
    with pytest.raises(InputError, match="another graph"):
        run(Ledger(), tmp_path, changed, resume=True)


def test_an_added_edge_needs_defaults():
    class Strict(Ledger):
        class EdgeData:
            note: str | None
            time: int

    with pytest.raises(ProgramError, match=r"vertex 1 in superstep 1: it added an edge, but EdgeData.time has no def"):
        run(Strict(), None, PAYMENTS, simulate=2)
