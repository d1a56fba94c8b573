"""No two ranks write into one page of a file. On NFS each would put zeros over the other's bytes.

Run as a script under mpiexec, it checks the same on real ranks.
"""

import contextlib
import os
import sys
import threading
from collections import defaultdict
from pathlib import Path
from unittest import mock

import numpy as np
import pyarrow.parquet as pq
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from pregel.tools.genmpig import Genmpig
from pregel.tools.txt2mpig import Txt2mpig
from support import ROOT, run_command

from pregel.comm import simulate, single
from pregel.comm.launcher import connect
from pregel.graph.table import Table
from pregel.io.files import atomic
from pregel.io.results import write_table
from pregel.io.spec import InputSpec

PAGE = 65_536  # a page of 4 or 16 KiB lies within one of these
ROWS = 200_000
this_rank = threading.local()


@contextlib.contextmanager
def recording():
    pwrite, fsync, replace = os.pwrite, os.fsync, os.replace

    def recorded_pwrite(descriptor, data, offset):
        length, file = pwrite(descriptor, data, offset), os.fstat(descriptor).st_ino
        this_rank.writes.append((file, offset, length))
        unsynced.add((threading.get_ident(), file))
        return length

    def recorded_fsync(descriptor):
        fsync(descriptor)
        unsynced.discard((threading.get_ident(), os.fstat(descriptor).st_ino))

    def checked_replace(draft, target):
        assert all(file != os.stat(draft).st_ino for _, file in unsynced.copy()), "renamed before a rank's sync"
        replace(draft, target)

    unsynced = set()
    with mock.patch.multiple(os, pwrite=recorded_pwrite, fsync=recorded_fsync, replace=checked_replace):
        yield


def checked_writes(comm, write, folder):
    """Collective: run `write`, check its files, and return the bytes that each rank wrote to each."""
    this_rank.writes = []
    write(comm, folder)
    files = {path.stat().st_ino: path for path in folder.iterdir()}
    writers, written = defaultdict(set), {path.name: [0] * comm.size for path in files.values()}
    for rank, writes in enumerate(comm.allgather(this_rank.writes)):
        for file, offset, length in writes:
            written[files[file].name][rank] += length
            for page in range(offset // PAGE, (offset + length - 1) // PAGE + 1):
                writers[files[file].name, page].add(rank)
    assert not {page: ranks for page, ranks in writers.items() if len(ranks) > 1}
    assert {name: sum(sizes) for name, sizes in written.items()} == {
        path.name: path.stat().st_size for path in files.values()
    }
    return written


def results(comm, folder):
    ids = np.arange(comm.rank, ROWS, comm.size)
    for name in ("r.csv", "r.tsv", "r.parquet"):
        write_table(comm, Table({"id": ids, "square": ids**2}, id_columns=frozenset({"id"})), folder / name)


def generated(comm, folder):
    Genmpig(n=70_000, p=1e-4).run(comm, None, folder / "random.ecg")


def converted(comm, folder):
    for name in ("text", "wide"):
        Txt2mpig(block=1000).run(comm, InputSpec(str(folder.with_name(f"{name}.txt"))), folder / f"{name}.ecg")


WRITERS = [results, generated, converted]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "text.txt").write_text("".join(f"v{id} v{id + 1}\n" for id in range(30_000)))
    (tmp_path / "wide.txt").write_text("".join(f"{id << 32} {id + 1 << 32}\n" for id in range(30_000)))
    return tmp_path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("ranks", [2, 3])
@pytest.mark.parametrize("write", WRITERS)
def test_every_page_has_one_writer(folder, write, ranks):
    with recording():
        written = simulate(ranks, lambda comm: checked_writes(comm, write, folder / "shared"))[0]
    assert all(all(sizes) for name, sizes in written.items() if name != "r.parquet")  # all ranks still write
    write(single(), folder / "alone")
    assert contents(folder / "shared") == contents(folder / "alone")


@pytest.mark.mpi
def test_every_page_has_one_writer_on_real_ranks(folder):
    finished = run_command("python", __file__, folder, ranks=2, env={"PYTHONPATH": str(ROOT / "tests")})
    assert finished.returncode == 0, finished.stderr
    lines = ["id,square\n", *(f"{id},{id**2}\n" for id in range(ROWS))]
    assert (folder / "results" / "r.csv").read_text().splitlines(keepends=True) == lines
    assert pq.read_table(folder / "results" / "r.parquet")["id"].to_pylist() == list(range(ROWS))
    for write in (generated, converted):
        write(single(), folder / "alone")
    assert contents(folder / "generated") | contents(folder / "converted") == contents(folder / "alone")


sizes = st.sampled_from([0, 1, PAGE - 1, PAGE, PAGE + 1]) | st.integers(0, 3 * PAGE)


@given(st.lists(st.lists(sizes, min_size=4, max_size=4), min_size=1, max_size=5))
@example([[0, 0, 1, 1], [1, 1, 1, 1], [1, PAGE, 0, 1]])  # a page that outlasts several appends
@example([[0, PAGE, 0, 0], [0, 0, 1, 0], [PAGE - 1, 1, 0, 0]])  # pieces that end on a border
@example([[1, 0, 0, 0], [0, 1, 0, 2 * PAGE], [2 * PAGE, 1, 0, 1]])
def test_pieces_of_any_size(tmp_path_factory, appends):
    draw, folder = np.random.default_rng(0), tmp_path_factory.mktemp("pieces")
    pieces = [[draw.bytes(size) for size in sizes] for sizes in appends]

    def write(comm, folder):
        with atomic.create(comm, folder / "file") as file:
            for each in pieces:
                before = comm.bytes_sent
                file.append(each[comm.rank])
                assert comm.bytes_sent - before < PAGE + 100  # the bulk is written where it is

    with recording():
        simulate(4, lambda comm: checked_writes(comm, write, folder), round_bytes=50_000)
    assert (folder / "file").read_bytes() == b"".join(piece for each in pieces for piece in each)


if __name__ == "__main__":
    world = connect()
    with recording(), world.together():
        for writer in WRITERS:
            checked_writes(world, writer, Path(sys.argv[1], writer.__name__))
