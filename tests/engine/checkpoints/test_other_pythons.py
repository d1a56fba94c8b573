"""What Python adds to a class in one version or another is no part of a program."""

import shutil
import sys

import pytest
from engine.checkpoints.make_fixtures import FIXTURES
from engine.checkpoints.saving import assert_same, run
from engine.checkpoints.user_programs import Mastered

from pregel import InputError, VertexProgram


def test_a_program_that_keeps_a_dataclass_gets_no_warning(tmp_path, capfd):
    run(Mastered(), tmp_path, progress=True)
    assert "warning" not in capfd.readouterr().err


def test_a_checkpoint_that_the_first_release_wrote_on_python_3_14(tmp_path):
    folder = shutil.copytree(FIXTURES / "v1" / "mastered-on-3.14", tmp_path / "saved")
    result = run(Mastered(), folder, every=1000, resume=True)
    assert result.report["resumed_from"] == 3
    assert_same(result, run(Mastered(), None))


@pytest.mark.skipif(sys.version_info < (3, 14), reason="earlier Pythons refuse the class itself")
def test_an_annotation_that_is_evaluated_late_and_fails_is_named():
    class Late(VertexProgram):
        limit: Missing = 1  # noqa: F821

    with pytest.raises(InputError, match="'Missing' of .*Late.limit cannot be evaluated"):
        Late()
