"""Interruptions while writing, damage, full disks, and what else a folder may hold."""

import errno
import itertools
import os
import shutil
import threading

import msgpack
import pytest
from engine.checkpoints.saving import assert_same, contents, run, saved, superstep_of, supersteps_in
from engine.checkpoints.user_programs import Doubling, Mastered

from pregel import InputError, PregelError
from pregel.engine.checkpoints import folder as folders
from pregel.engine.checkpoints.manifest import MANIFEST, VERSION, pack_manifest, unpack_manifest


@pytest.fixture(scope="module")
def expected():
    return run(Mastered(), None)


@pytest.fixture
def folder(tmp_path):
    """With the checkpoints of supersteps 4 and 5, from two ranks."""
    run(Mastered(), tmp_path / "saved", keep=2, simulate=2)
    return tmp_path / "saved"


def test_a_kill_at_every_stage_of_writing(tmp_path, monkeypatch, expected):
    """What is in the folder before each call that changes it is what a kill at that moment would leave."""
    folder, states, turn = tmp_path / "saved", [], threading.RLock()

    def watched(call):
        def first_look(*arguments, **options):
            with turn:
                if (state := (contents(folder), saved(folder))) not in states:
                    states.append(state)
                return call(*arguments, **options)

        return first_look

    with monkeypatch.context() as patch:
        for name in ("open", "mkdir", "pwrite", "fsync", "replace", "unlink", "rmdir"):
            patch.setattr(os, name, watched(getattr(os, name)))
        run(Mastered(), folder, every=2, keep=1, simulate=2)

    starts = []
    for count, (files, checkpoints) in enumerate(states):
        shutil.rmtree(folder)
        for checkpoint in [folder, *checkpoints]:
            checkpoint.mkdir()
        for name, content in files.items():
            (folder / name).write_bytes(content)
        result = run(Mastered(), folder, every=5, keep=1, resume=True, simulate=1 + count % 3)
        assert_same(result, expected)
        assert supersteps_in(folder) == [5]
        starts.append(result.report["resumed_from"] or 0)
    assert len(states) > 20
    assert starts == sorted(starts) and set(starts) == {0, 2, 4}  # no finished checkpoint was ever lost


def test_files_are_synced_before_the_manifest_and_that_before_pruning(folder, monkeypatch):
    events, older = [], saved(folder)[-1]
    sync, replace, unlink = os.fsync, os.replace, os.unlink
    monkeypatch.setattr(os, "fsync", lambda file: (sync(file), events.append(("sync", os.fstat(file).st_ino))))
    monkeypatch.setattr(os, "replace", lambda old, new: (replace(old, new), events.append(("name", str(new)))))
    monkeypatch.setattr(os, "unlink", lambda path: (events.append(("unlink", str(path))), unlink(path)))
    run(Mastered(), folder, every=5, simulate=2)
    (newer,) = saved(folder)
    named, pruned = events.index(("name", str(newer / MANIFEST))), events.index(("unlink", str(older / MANIFEST)))
    assert {("sync", path.stat().st_ino) for path in newer.iterdir()} <= set(events[:named])
    assert {("sync", path.stat().st_ino) for path in (newer, folder)} <= set(events[named:pruned])


DAMAGE = {
    "missing": lambda path: path.unlink(),
    "empty": lambda path: path.write_bytes(b""),
    "cut": lambda path: path.write_bytes(path.read_bytes()[:-1]),
    "longer": lambda path: path.write_bytes(path.read_bytes() + b"\0"),
    "flipped": lambda path: path.write_bytes(path.read_bytes()[:-1] + bytes([path.read_bytes()[-1] ^ 1])),
    "stale": lambda path: shutil.copy(saved(path.parent.parent)[0] / "rank-1.data", path),
    "folder": lambda path: (path.unlink(), path.mkdir()),
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize(("file", "ranks"), [(MANIFEST, 2), ("rank-1.data", 2), ("rank-1.data", 3), ("rank-0.data", 1)])
def test_damage_falls_back_to_the_one_before(folder, capsys, expected, damage, file, ranks):
    newest = saved(folder)[-1]
    DAMAGE[damage](newest / file)
    result = run(Mastered(), folder, keep=2, resume=True, simulate=ranks)
    assert capsys.readouterr().err.startswith(f"warning: the checkpoint {newest} is damaged or unfinished: {file} ")
    assert result.report["resumed_from"] == 4
    assert_same(result, expected)
    assert newest not in saved(folder) or damage == "folder"


def test_every_flipped_bit_of_a_manifest_is_damage():
    whole = pack_manifest({"position": 3})
    for bit in range(8 * len(whole)):
        with pytest.raises(folders.Damaged):
            unpack_manifest((int.from_bytes(whole) ^ 1 << bit).to_bytes(len(whole)))


def test_with_none_whole_it_starts_from_the_beginning(folder, capsys, expected):
    for checkpoint in saved(folder):
        DAMAGE["flipped"](checkpoint / "rank-0.data")
    result = run(Mastered(), folder, resume=True, simulate=3)
    *warnings, last = capsys.readouterr().err.splitlines()
    assert len(warnings) == 2 and last == f"There is no whole checkpoint in {folder}: starting from the beginning."
    assert result.report["resumed_from"] is None
    assert_same(result, expected)


def test_a_newer_format_is_refused_and_kept(folder):
    manifest = saved(folder)[-1] / MANIFEST
    assert msgpack.unpackb(manifest.read_bytes())["version"] == VERSION
    manifest.write_bytes(pack_manifest({"all": "new"}, VERSION + 1))
    with pytest.raises(InputError, match=f"format version {VERSION + 1}.*Upgrade pregel"):
        run(Mastered(), folder, resume=True, simulate=2)
    run(Mastered(), folder, keep=1)
    assert manifest.exists()


@pytest.mark.parametrize(
    ("call", "file"),
    [("mkdir", ""), ("replace", MANIFEST), *itertools.product(["pwrite", "fsync"], ["rank-1", MANIFEST])],
)
def test_a_full_disk_leaves_earlier_checkpoints_whole(tmp_path, monkeypatch, expected, call, file):
    real = getattr(os, call)

    def failing(place, *arguments):
        is_inside = any(file in path.name for path in tmp_path.glob("*-superstep-3/*"))
        if str(place).endswith("-superstep-3") if call == "mkdir" else is_inside:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(place, *arguments)

    with monkeypatch.context() as patch, pytest.raises(PregelError, match="checkpoint failed.*disk is full") as error:
        patch.setattr(os, call, failing)
        run(Mastered(), tmp_path, keep=1, simulate=2)
    assert error.value.exit_status == 1
    assert supersteps_in(tmp_path) == [2]
    result = run(Mastered(), tmp_path, resume=True)
    assert result.report["resumed_from"] == 2
    assert_same(result, expected)


def test_only_our_own_files_are_pruned(folder):
    others = [folder / name for name in ("result.csv", "rank-0.data", MANIFEST, "checkpoint-000090-superstep-1")]
    others += [saved(folder)[0] / "notes.txt", folder / "checkpoint-1" / "rank-0.data"]
    for path in others:
        path.parent.mkdir(exist_ok=True)
        path.write_text("mine")
    run(Mastered(), folder, keep=1, output=folder / "out.csv")
    assert all(path.read_text() == "mine" for path in others)
    assert len(list(folder.glob(f"*/{MANIFEST}"))) == 1


def test_a_fresh_run_leaves_another_jobs_checkpoints_and_each_resumes_its_own(folder, capsys):
    before = contents(folder)
    run(Doubling(), folder, keep=1)
    assert "checkpoints of another job" in capsys.readouterr().err
    assert before.items() < contents(folder).items()
    assert run(Doubling(), folder, resume=True).report["resumed_from"] == 2
    assert run(Mastered(), folder, resume=True).report["resumed_from"] == 5


def test_a_fresh_run_replaces_its_jobs_later_checkpoints(folder, capsys):
    run(Mastered(), folder, every=3)
    assert "an earlier run of this job" in capsys.readouterr().err
    assert [superstep_of(checkpoint) for checkpoint in saved(folder)] == [3]


def test_two_jobs_cannot_share_a_folder(folder, monkeypatch):
    monkeypatch.setattr(folders, "LOCK_WAIT_SECONDS", 0)
    before = contents(folder)
    with folders.Folder(folder).locked(), pytest.raises(InputError, match="another job is running"):
        run(Mastered(), folder, simulate=2)
    assert contents(folder) == before
    assert run(Mastered(), folder, resume=True).report["resumed_from"] == 5
