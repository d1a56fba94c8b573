"""Hosts that remember a name as absent, or a file's earlier size, still find what another host has written."""

import json
import stat
from pathlib import Path

import numpy as np
import pytest
from pregel.tools.genmpig import Genmpig
from pregel.tools.txt2mpig import Txt2mpig

import pregel
from pregel.comm import simulate, single
from pregel.engine.checkpoints.folder import Folder
from pregel.io.files import atomic
from pregel.io.spec import InputSpec

from .nfs_caches import Hosts

PATH = [(1, 2), (2, 3), (3, 4)]
DEPTHS = [0, 1, 2, 3]


@pytest.fixture
def hosts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Hosts(tmp_path, monkeypatch)


def search(graph=PATH, source=1, **options):
    return pregel.run("bfs", graph, source=source, simulate=3, mode="python", threads=1, **options)


def depths_in(path):
    header, *rows = (line.split(",") for line in Path(path).read_text().splitlines())
    return [int(row[header.index("depth")]) for row in rows]


def convert(text):
    Path("g.txt").write_text(text)
    simulate(3, lambda comm: Txt2mpig().run(comm, InputSpec("g.txt"), Path("out/g.ecg")))


def test_the_simulated_caches_do_go_stale(hosts):
    Path("old").write_text("1")
    hosts.look_for("new", "old")
    Path("new").mkdir()
    Path("old").write_text("123")
    assert simulate(2, lambda comm: (Path("new").exists(), Path("old").stat().st_size)) == [(False, 1)] * 2


@pytest.mark.parametrize("output", ["out/r.csv", "out/a/b/r.csv", "link.csv"])
def test_a_result_in_a_new_folder(hosts, output):
    Path("link.csv").symlink_to("out/r.csv")
    hosts.look_for(output)
    search(output=output)
    assert depths_in(output) == DEPTHS


def test_a_report_in_a_new_folder(hosts):
    hosts.look_for("out")
    search(report="out/r.json")
    assert json.loads(Path("out/r.json").read_text())["vertices"] == 4


def test_a_generated_graph_in_a_new_folder(hosts):
    hosts.look_for("out")
    simulate(3, lambda comm: Genmpig(model="grid", rows=1, columns=2).run(comm, None, Path("out/g.ecg")))
    assert np.fromfile("out/g.ecg", "<u4").tolist() == [0, 0, 1, 1, 0, 1]


def test_a_converted_graph_gains_and_loses_its_id_file(hosts):
    hosts.look_for("out")
    convert("1 2\n")
    assert search("out/g.ecg")["id"].tolist() == [1, 2]
    convert("a b\nb c\n")
    assert search("out/g.ecg", source="a")["id"].tolist() == ["a", "b", "c"]
    convert("1 2\n2 3\n3 4\n")
    assert search("out/g.ecg")["depth"].tolist() == DEPTHS


def test_every_rank_can_read_a_file_as_soon_as_it_is_written(hosts):
    def work(comm):
        with atomic.create(comm, Path("file")) as file:
            assert not Path("file").exists()
            file.append(b"%d" % comm.rank)
        return Path("file").read_text()

    assert simulate(3, work) == ["012"] * 3


def test_a_private_file_from_another_host_stays_private(hosts):
    hosts.look_for("file")
    Path("file").touch(0o600)
    with hosts.on(0), atomic.create(single(), Path("file")):
        assert [stat.S_IMODE(path.stat().st_mode) for path in Path().iterdir()] == [0o600] * 2  # the draft too


@pytest.mark.parametrize("name", ["data/new/g.txt", "link.txt"])
def test_an_input_that_another_host_has_just_made(hosts, name):
    Path("data").mkdir()
    hosts.look_for("data/new", "link.txt")
    Path("link.txt").symlink_to("data/new/g.txt")
    Path("data/new").mkdir()
    Path("data/new/g.txt").write_text("1 2\n2 3\n3 4\n")
    assert search(name)["depth"].tolist() == DEPTHS


def test_checkpoints_in_new_folders(hosts, monkeypatch):
    name, begin = "out/saved/checkpoint-000001-superstep-3", Folder.begin
    monkeypatch.setattr(Folder, "begin", lambda *arguments: hosts.look_for(name) or begin(*arguments))
    hosts.look_for("out")
    search(checkpoint={"dir": "out/saved", "every": 3})
    assert sorted(path.name for path in Path(name).glob("rank-*")) == ["rank-0.data", "rank-1.data", "rank-2.data"]


@pytest.mark.parametrize("is_begun", [False, True], ids=["absent", "empty"])
def test_a_checkpoint_that_was_seen_unfinished_is_not_taken_for_damaged(hosts, is_begun):
    checkpoint = {"dir": "saved", "every": 3}
    search(checkpoint=checkpoint)
    files = {path: path.read_bytes() for path in Path("saved").glob("checkpoint-*/*")}
    for path in files:
        path.write_bytes(b"") if is_begun else path.unlink()
    hosts.look_for(*files)
    for path, content in files.items():
        path.write_bytes(content)
    result = search(checkpoint=checkpoint, resume=True)
    assert result.report["resumed_from"] == 3 and result["depth"].tolist() == DEPTHS
