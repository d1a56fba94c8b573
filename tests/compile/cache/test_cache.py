"""The cache is used, never stale, never read where others can write, and bounded."""

import json
import os
import re
import shutil
import textwrap
import time
from pathlib import Path

import numba
import numpy as np
import pytest
from support import ROOT, run_command

import pregel
from pregel.comm import simulate
from pregel.compile.cache import engine_source, eviction
from pregel.compile.cache.entries import cache_warnings, read_entry, write_entry
from pregel.compile.cache.machine_code import Ledger, attach_cache, cache_folder
from pregel.compile.kernel import kernel

SOMEONE_ELSE = 54321
DAY = 24 * 3600
needs_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file to another user")


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty cache, in use."""
    folder = tmp_path / "cache"
    folder.mkdir(mode=0o700)
    monkeypatch.setenv("PREGEL_CACHE_DIR", str(folder))
    yield folder
    warnings_given()


def warnings_given():
    return simulate(2, cache_warnings)[0]


def successor(number):
    return number + 1


def compiles(decorate=kernel):
    """Whether a new dispatcher of one function has to compile it."""
    before = Ledger.compiled
    assert decorate(successor)(1) == 2
    return Ledger.compiled > before


def test_the_tests_have_a_cache_of_their_own():
    done = run_command(
        "python", "-c", "from pregel.compile.cache.machine_code import cache_folder; print(cache_folder())"
    )
    assert Path(done.stdout.strip()) == cache_folder() == ROOT / ".pregel_cache"


RUN = """
    import json
    import pregel
    from helpers import Bounds, changes
    from pregel.compile.cache.machine_code import Ledger

    class Mine(pregel.VertexProgram):
        bounds = Bounds(100, 200)

        class State:
            value: int = 0

        def compute(self, v, messages):
            v.state.value = changes(v.id) + self.bounds.low
            v.vote_to_halt()

    print(json.dumps([pregel.run(Mine, [(1, 2)], threads=1)["value"].tolist(), Ledger.compiled]))
"""
HELPERS = """
    import collections, numba

    Bounds = collections.namedtuple("Bounds", "low high")

    @numba.vectorize
    def scaled(x):
        return 3 * x

    @numba.njit("int64(int64)")
    def narrowed(x):
        return x + 256

    def changes(id):
        return scaled(id) + narrowed(0)
"""
EXTENSION = """
    import collections, os, numba

    Bounds = collections.namedtuple("Bounds", "low high")

    @numba.extending.intrinsic
    def changes(context, id):
        return id(id), lambda context, builder, signature, values: values[0].type(int(os.environ["NUMBER"]))
"""


def run_with(folder, helpers, **environment):
    (folder / "run.py").write_text(textwrap.dedent(RUN))
    (folder / "helpers.py").write_text(textwrap.dedent(helpers))
    done = run_command("python", "-B", folder / "run.py", env=environment)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_numbas_own_helpers_are_cached_and_edits_to_them_are_seen(tmp_path):
    assert run_with(tmp_path, HELPERS)[0] == [359, 362]
    assert run_with(tmp_path, HELPERS) == [[359, 362], 0]
    assert run_with(tmp_path, HELPERS.replace("3 * x", "4 * x"))[0] == [360, 364]
    assert run_with(tmp_path, HELPERS.replace("int64(", "uint8("))[0] == [103, 106]
    assert run_with(tmp_path, HELPERS.replace("low high", "high low"))[0] == [459, 462]


def test_code_that_an_extension_wrote_is_not_kept(tmp_path):
    assert run_with(tmp_path, EXTENSION, NUMBER="1")[0] == [101, 101]
    assert run_with(tmp_path, EXTENSION, NUMBER="2") == [[102, 102], 1]


TWINS = """
    import sys
    import numba, pregel

    def make(base):
        @numba.njit
        def helper(n):  # recursive, so that it is not inlined
            return base if n < 2 else helper(n - 1) * 3 % 1000 + helper(n - 2)

        return pregel.compiled(lambda n: helper(n))

    print(*(make(int(base))(5) for base in sys.argv[1:]))
"""


def test_helpers_of_one_name_that_two_processes_compiled_stay_apart(cache, tmp_path):
    (tmp_path / "twins.py").write_text(textwrap.dedent(TWINS))
    printed = [run_command("python", tmp_path / "twins.py", *bases).stdout for bases in ([1], [2], [1, 2])]
    assert printed == ["142\n", "284\n", "142 284\n"]


def step(number):
    return number + 1


LARGE = np.ones(200_000)


@pregel.compiled
def stepped(index):
    return step(LARGE[index])


def test_a_helper_that_is_defined_again_is_seen(monkeypatch):
    assert stepped(0) == 2
    monkeypatch.setitem(globals(), "step", lambda number: number + 2)
    assert stepped(0) == 3


def test_equal_arrays_that_are_too_large_to_copy_do_not_share_code(monkeypatch):
    class Reads(pregel.VertexProgram):
        class State:
            value: float = 0.0

        def compute(self, v, messages):
            v.state.value = LARGE[v.id]
            v.vote_to_halt()

    for array in (np.ones(200_000), np.ones(200_000)):
        monkeypatch.setitem(globals(), "LARGE", array)
        assert pregel.run(Reads, [(1, 2)])["value"].tolist() == [1, 1]
        array[:] = 0


def test_a_kernels_options_and_the_engines_source_count(cache, monkeypatch):
    def with_options(**options):
        def decorate(function):
            attach_cache(dispatcher := numba.njit(function, **options), lambda: function)
            return dispatcher

        return decorate

    assert [compiles(), compiles()] == [True, False]
    assert [compiles(with_options(error_model=model)) for model in ("numpy", "python", "numpy")] == [True, True, False]
    monkeypatch.setattr("pregel.compile.cache.machine_code.engine_digest", lambda: "another engine")
    assert compiles()


def test_the_engines_digest_covers_every_file_that_the_engine_imports(tmp_path, monkeypatch):
    listing = (
        "import sys, pregel.engine.run.chain, pregel.io.read; print(*(m.__file__ for n, m in sys.modules.items() if "
    )
    imported = run_command("python", "-c", listing + "n.startswith('pregel.')), sep='\\n')").stdout.splitlines()
    copy = shutil.copytree(ROOT / "pregel", tmp_path / "pregel", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(engine_source, "ENGINE_FOLDER", str(copy))
    digests = {engine_source.engine_digest.__wrapped__()}
    for file in imported:
        with open(tmp_path / Path(file).relative_to(ROOT), "a") as source:
            source.write("\n")
        digests.add(engine_source.engine_digest.__wrapped__())
    assert len(digests) == len(imported) + 1 > 50


def test_a_damaged_entry_is_replaced(cache):
    assert compiles()
    (entry,) = cache.iterdir()
    entry.write_bytes(entry.read_bytes()[:-1])
    assert [compiles(), compiles()] == [True, False]


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda folder: folder.chmod(0o770), "other users can write.*chmod go-w"),
        (lambda folder: folder.chmod(0o1777), "other users can write.*of your own$"),
        pytest.param(lambda folder: os.chown(folder, SOMEONE_ELSE, -1), "another user.*of your own$", marks=needs_root),
    ],
)
def test_a_folder_that_others_can_write_is_neither_read_nor_written(cache, spoil, words):
    assert compiles()
    (entry,) = cache.iterdir()
    spoil(cache)
    assert compiles()
    entry.unlink()
    assert compiles() and list(cache.iterdir()) == []
    (warning,) = warnings_given()
    assert str(cache) in warning and re.search(words, warning)
    assert compiles() and warnings_given() == []


@pytest.mark.parametrize(
    "spoil",
    [
        lambda entry: entry.chmod(0o664),
        pytest.param(lambda entry: os.chown(entry, SOMEONE_ELSE, -1), marks=needs_root),
    ],
)
def test_an_entry_that_others_can_write_is_replaced(cache, spoil):
    assert compiles()
    spoil(*cache.iterdir())
    assert [compiles(), compiles()] == [True, False]
    (warning,) = warnings_given()
    assert "PREGEL_CACHE_DIR" in warning


def test_a_link_in_place_of_an_entry_is_not_followed(cache, tmp_path):
    assert compiles()
    (entry,) = cache.iterdir()
    entry.symlink_to(entry.rename(tmp_path / "elsewhere"))
    assert compiles()


@needs_root
def test_anyone_may_read_a_cache_of_roots(cache, monkeypatch):
    assert compiles()
    monkeypatch.setattr(os, "geteuid", lambda: SOMEONE_ELSE)
    assert not compiles()


def test_a_generous_umask_does_not_spoil_the_cache(cache, monkeypatch):
    monkeypatch.setenv("PREGEL_CACHE_DIR", str(cache / "new" / "folder"))
    umask = os.umask(0)
    try:
        assert [compiles(), compiles()] == [True, False]
    finally:
        os.umask(umask)


@pytest.mark.mpi
def test_a_job_goes_on_without_the_cache_and_says_so_once(cache, tmp_path):
    cache.chmod(0o777)
    (tmp_path / "graph.txt").write_text("1 2\n")
    arguments = ("pagerank", tmp_path / "graph.txt", "--mode", "python", "-o", "-")
    done = run_command("pregel-run", *arguments, ranks=2)
    assert done.returncode == 0 and len(done.stdout.splitlines()) == 3
    assert done.stderr.count("warning:") == done.stderr.count(f"chmod go-w {cache}") == 1


def test_the_doctor_says_that_a_folder_is_not_used(cache):
    cache.chmod(0o777)
    assert f"{cache} (not used, because other users can write" in run_command("pregel-run", "--doctor").stdout


def named(cache, number, suffix="bin"):
    return cache / f"kernel-{number:032x}.{suffix}"


def aged(path, seconds):
    os.utime(path, (time.time() - seconds,) * 2, follow_symlinks=False)
    return path


def test_the_entries_used_least_recently_make_room(cache, monkeypatch):
    monkeypatch.setattr(eviction, "MOST_BYTES", 5500)
    for number in range(20):
        write_entry(named(cache, number), bytes(1000))
        aged(named(cache, number), (30 - number) * DAY)
        assert read_entry(named(cache, 0)) == bytes(1000)
        assert sum(path.stat().st_size for path in cache.iterdir()) <= 5500
    assert sorted(cache.iterdir()) == [named(cache, number) for number in (0, 16, 17, 18, 19)]


def test_only_our_own_abandoned_files_are_deleted(cache, tmp_path, monkeypatch):
    draft = f"{7:032x}.part"
    abandoned = {named(cache, 1, "lock"): b"", named(cache, 1, draft): b"half"}
    in_use = {named(cache, 2, "lock"): b"", named(cache, 2, draft): b"half"}
    strangers = {cache / name: b"" for name in ("notes.bin", "poetry.lock", "film.part")}
    strangers |= {named(cache, 3): bytes(5000), named(cache, 3, "lock"): b"text"}
    for path, content in (abandoned | in_use | strangers).items():
        path.write_bytes(content)
        aged(path, 60 if path in in_use else 2 * DAY)
    write_entry(elsewhere := named(tmp_path / "other", 4), bytes(5000))
    named(cache, 4).symlink_to(elsewhere)
    monkeypatch.setattr(eviction, "MOST_BYTES", 100)
    write_entry(named(cache, 5), b"new")
    assert set(cache.iterdir()) == {*in_use, *strangers, named(cache, 4), named(cache, 5)}


def test_jobs_that_evict_each_others_entries_never_read_a_wrong_one(cache, monkeypatch):
    monkeypatch.setattr(eviction, "MOST_BYTES", 5000)

    def work(comm):
        found = []
        for number in list(range(20)) * 10:
            write_entry(named(cache, number), bytes([number]) * 1000)
            found.append((number, read_entry(named(cache, number))))
        return [(number, content) for number, content in found if content is not None]

    found = [pair for pairs in simulate(4, work) for pair in pairs]
    assert found and all(content == bytes([number]) * 1000 for number, content in found)
