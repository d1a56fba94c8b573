import os
import shutil
import struct
import zlib
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pregel.comm import simulate, single
from pregel.errors import InputError, PregelError
from pregel.graph.ids.names import NameTable
from pregel.io import ecg
from pregel.io.id_file import Checksum, IntegerTable

FIXTURES = Path(__file__).parent / "fixtures"
PAIRS = [(0, 1), (1, 2), (3, 3)]
STORED = {"text": ["007", "7", "a,b", "é"], "integers": [-(2**63), -1, 5, 2**40]}


def read(path, ranks=3):
    """The edges and the declared vertices, in the user's ids."""

    def work(comm):
        graph = ecg.read_ecg(comm, path)
        assert not graph.directed
        edges = [edge for block in graph.blocks for edge in zip(block.sources, block.targets, strict=True)]
        ids = np.append(np.array(edges, np.int64), graph.vertices)
        ids = graph.names.lookup(ids).to_pylist() if graph.names else ids.tolist()
        return list(zip(ids[: 2 * len(edges) : 2], ids[1 : 2 * len(edges) : 2], strict=True)), ids[2 * len(edges) :]

    parts = simulate(ranks, work)
    return [edge for edges, _ in parts for edge in edges], [vertex for _, vertices in parts for vertex in vertices]


def write(path, pairs, ids=None, ranks=2):
    def work(comm):
        def mine(items):
            return items[len(items) * comm.rank // comm.size : len(items) * (comm.rank + 1) // comm.size]

        table = None
        if ids is not None and isinstance(ids[0], str):
            table = NameTable(comm, pa.array(mine(ids), pa.large_string()))
        elif ids is not None:
            table = IntegerTable(comm, np.array(mine(ids), np.int64))
        with ecg.create_ecg(comm, path, table) as writer:
            writer.append(np.array(mine(pairs), np.int64))

    simulate(ranks, work)


@pytest.fixture(params=STORED)
def stored(request, tmp_path):
    for suffix in ("", ".ids"):
        shutil.copy(FIXTURES / f"{request.param}-v1.ecg{suffix}", tmp_path / f"g.ecg{suffix}")
    return tmp_path / "g.ecg", tmp_path / "g.ecg.ids", STORED[request.param]


@given(pairs=st.lists(st.tuples(*[st.sampled_from([0, 1, 2, 2**31, 2**32 - 1])] * 2)), ranks=st.integers(1, 7))
def test_no_split_changes_the_graph(tmp_path, monkeypatch, pairs, ranks):
    monkeypatch.setattr(ecg, "BLOCK_PAIRS", 2)
    (tmp_path / "g.ecg").write_bytes(b"".join(struct.pack("<II", *pair) for pair in pairs))
    assert read(tmp_path / "g.ecg", ranks) == ([(u, v) for u, v in pairs if u != v], [u for u, v in pairs if u == v])


@pytest.mark.parametrize(
    ("content", "cause"),
    [(bytes(20), "cut off"), (b"0 1\n1 2\n", "holds text"), (b"<html><body>Not found</body></html>", "holds text")],
)
def test_files_that_are_no_pairs_are_refused(tmp_path, content, cause):
    (tmp_path / "g.ecg").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read(tmp_path / "g.ecg")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"g\.ecg: No such file"):
        read(tmp_path / "g.ecg")


@pytest.mark.parametrize("ranks", [1, 3, 6])
def test_id_files_of_version_1_still_open(stored, monkeypatch, ranks):
    monkeypatch.setattr(ecg, "BLOCK_PAIRS", 1)
    graph, _, ids = stored
    assert read(graph, ranks) == ([(ids[0], ids[1]), (ids[1], ids[2])], [ids[3]])


@pytest.mark.parametrize("ranks", [1, 6])
def test_the_writer_gives_the_documented_bytes(stored, ranks):
    graph, side, ids = stored
    write(graph.with_name("new.ecg"), PAIRS, ids, ranks)
    assert graph.with_name("new.ecg").read_bytes() == graph.read_bytes()
    assert graph.with_name("new.ecg.ids").read_bytes() == side.read_bytes()


def test_the_id_file_is_found_through_a_link(stored):
    graph, _, ids = stored
    graph.with_name("link.ecg").symlink_to(graph)
    assert read(graph.with_name("link.ecg"))[1] == [ids[3]]


@pytest.mark.parametrize("pairs", [PAIRS[:2], PAIRS[::-1]], ids=["cut off", "changed"])
def test_another_graphs_id_file_is_refused(stored, pairs):
    graph, _, _ = stored
    np.array(pairs, "<u4").tofile(graph)
    with pytest.raises(InputError, match="does not belong"):
        read(graph)


def test_any_damage_to_an_id_file_is_refused(stored):
    graph, side, _ = stored
    whole = side.read_bytes()
    for place in range(len(whole)):
        for damaged in (whole[:place], whole[:place] + bytes([whole[place] ^ 0x81]) + whole[place + 1 :]):
            side.write_bytes(damaged)
            with pytest.raises(InputError, match=r"g\.ecg\.ids"):
                read(graph, ranks=2)


def test_a_later_version_asks_for_an_upgrade(stored):
    graph, side, _ = stored
    side.write_bytes(side.read_bytes()[:8] + b"\2" + side.read_bytes()[9:])
    with pytest.raises(InputError, match="version 2.*Upgrade"):
        read(graph)


def test_a_plain_graph_takes_the_old_id_file_away(stored):
    graph, side, _ = stored
    write(graph, PAIRS)
    assert not side.exists() and read(graph) == (PAIRS[:2], [3])


def test_someone_elses_file_is_neither_removed_nor_applied(tmp_path):
    (tmp_path / "g.ecg.ids").write_text("my notes")
    write(tmp_path / "g.ecg", PAIRS)
    assert (tmp_path / "g.ecg.ids").read_text() == "my notes"
    with pytest.raises(InputError, match="did not write it"):
        read(tmp_path / "g.ecg")


def test_a_stop_between_the_two_renames_is_never_misread(tmp_path, monkeypatch):
    write(tmp_path / "g.ecg", [(7, 8)])
    replace = os.replace

    def only_ids(draft, target):
        if target.suffix != ".ids":
            raise OSError("stopped")
        replace(draft, target)

    monkeypatch.setattr(os, "replace", only_ids)
    with pytest.raises(PregelError, match="stopped"):
        write(tmp_path / "g.ecg", PAIRS, STORED["text"])
    with pytest.raises(InputError, match="does not belong"):
        read(tmp_path / "g.ecg")


@given(st.lists(st.binary(max_size=300)))
def test_checksums_of_parts_add_up(parts):
    whole = b"".join(parts)
    total = sum((Checksum().then(part).across(single()) for part in parts), Checksum())
    assert total == Checksum(len(whole), zlib.crc32(whole))
