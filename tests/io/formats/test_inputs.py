"""Where a graph comes from: archives, part files, pipes, and files of vertices."""

import bz2
import gzip
import io
import json
import lzma
import os
import tarfile
import threading
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import run_command

from pregel.comm import simulate
from pregel.errors import InputError
from pregel.io import limits
from pregel.io.files import listing
from pregel.io.read import input_files, read_graph
from pregel.io.source import GraphSource
from pregel.io.spec import InputSpec

from .reading import read, refusal, write
from .samples import GML, gra

EDGES = [(number, number * 7919 % 1000) for number in range(1000)]
TEXT = "".join(f"{u} {v}\n" for u, v in EDGES).encode()


def zipped(content, others=("__MACOSX/._graph.txt", "README.md")):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in others:
            archive.writestr(name, "9 9\n")
        archive.writestr("data/graph.txt", content)
    return buffer.getvalue()


def tarred(content):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:bz2") as archive:
        for name, data in (("net/meta.net", b"name: x"), ("net/out.net", content)):
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return buffer.getvalue()


def zstd(content):
    return pa.compress(content, "zstd", asbytes=True)


def parquet(edges):
    buffer = io.BytesIO()
    pq.write_table(pa.table(list(map(list, zip(*edges, strict=True))), ["src", "dst"]), buffer)
    return buffer.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, zstd, zipped, tarred]


@pytest.mark.parametrize("pack", PACKERS)
def test_packed_files_are_known_by_content(tmp_path, pack):
    assert read(write(tmp_path, pack(TEXT)), ranks=3, piece=500).edges == EDGES
    assert read(write(tmp_path, pack(parquet(EDGES))), ranks=2, piece=300).edges == EDGES
    assert read(write(tmp_path, pack(GML.encode())), ranks=2).edges == [(1, 2), (2, 3)]


@pytest.mark.parametrize("pack", PACKERS[:4])
def test_streams_that_were_joined(tmp_path, pack):
    assert read(write(tmp_path, pack(TEXT[:999]) + pack(TEXT[999:])), ranks=2).edges == EDGES


@pytest.mark.parametrize("pack", PACKERS)
def test_a_cut_off_archive_is_refused_even_when_bad_lines_are_skipped(tmp_path, pack):
    packed = pack(TEXT * 20)
    for length in (20, len(packed) // 2, len(packed) - 1):
        assert "cut off" in refusal(write(tmp_path, packed[:length]), ranks=2, bad_lines="skip")


def test_a_packed_gra(tmp_path):
    assert read(write(tmp_path, gzip.compress(gra([[1], [0]])[0]), "a.gra.gz"), ranks=2).edges == [(0, 1)]


def test_a_zip_must_hold_one_graph(tmp_path):
    assert "holds 2 files ('b.txt', 'data/graph.txt')" in refusal(write(tmp_path, zipped(TEXT, ["b.txt"])))
    assert "spreadsheet" in refusal(write(tmp_path, zipped(TEXT, ["[Content_Types].xml"])))


def test_a_stream_is_dealt_to_all_ranks(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "PIECE_BYTES", 400)
    for path in (write(tmp_path, TEXT, "plain"), write(tmp_path, gzip.compress(TEXT))):
        shares = simulate(3, lambda comm, path=path: read_graph(comm, InputSpec(str(path)), False))
        assert all(250 < sum(len(block.sources) for block in share.blocks) < 420 for share in shares)


@pytest.mark.parametrize("ranks", [1, 2, 7])
@pytest.mark.parametrize(
    "parts",
    [
        ["src,dst\n", "src,dst\n1,2\n2,3\n", "", "src,dst\n3,4"],
        ["src,dst\n1,2\n", "dst,src\n3,2\n", "3,4\n"],
        ["a,b\n", "a,b\n1,2\n", "a,b\n2,3\n3,4\n"],
        ["1 2", "2 3\n", gzip.compress(b"3 4\n")],
        [parquet([(1, 2)]), parquet([(2, 3), (3, 4)])],
    ],
)
def test_a_folder_or_a_glob_of_parts(tmp_path, parts, ranks):
    paths = [write(tmp_path, part, f"out/day=1/part-{number}") for number, part in enumerate(parts)]
    for name in ("_SUCCESS", "day=1/.part-0.crc", "_temporary/part-9", "README.txt"):
        write(tmp_path, "not a graph\0", f"out/{name}")
    for pattern in (tmp_path / "out", tmp_path / "out/day=*/*"):
        graph = read(pattern, ranks)
        assert (graph.edges, graph.warnings) == ([(1, 2), (2, 3), (3, 4)], [])
        assert input_files(InputSpec(str(pattern))) == paths


def test_a_first_line_that_all_parts_share_is_a_header(tmp_path):
    write(tmp_path, "hero,comic\na,b\n", "1.csv"), write(tmp_path, "hero,comic\nc,d\n", "2.csv")
    assert read(tmp_path, ranks=2).edges == [("a", "b"), ("c", "d")]


@pytest.mark.parametrize(
    ("other", "problem"),
    [
        ("Id,Label\n1,a\n", "table of vertices"),
        ("year,count\n2000,5\n", "header differs"),
        (parquet([(1, 2)]), "this is a Parquet table"),
        ("src,dst\n1,2\n3\n", "line 3"),
    ],
)
def test_a_folder_of_unlike_files_is_refused(tmp_path, other, problem):
    write(tmp_path, "src,dst\n1,2\n", "edges.csv"), write(tmp_path, other, "other.csv")
    message = refusal(tmp_path, ranks=2)
    assert problem in message and "other.csv" in message


def test_paths_that_lead_nowhere(tmp_path):
    assert "no graph file" in refusal(tmp_path, ranks=2)
    assert "matches no file" in refusal(tmp_path / "*.csv", ranks=2)
    assert read(write(tmp_path, "1 2\n", "web[1].txt")).edges == [(1, 2)]
    assert "Did you mean 'web[1].txt'?" in refusal(tmp_path / "web1.txt", ranks=2)


@pytest.mark.parametrize(("seen", "problem"), [(None, "cannot"), ("1 2\n3 4\n", "8 bytes, not 4")])
def test_every_rank_must_see_the_same_file(tmp_path, monkeypatch, seen, problem):
    path, copy = write(tmp_path, "1 2\n"), write(tmp_path, seen, "copy") if seen else tmp_path / "absent"
    on_another_host = threading.local()

    def open_there(name, mode):
        return open(copy if on_another_host.value else name, mode)

    def work(comm):
        on_another_host.value = comm.rank == 2
        read_graph(comm, InputSpec(str(path)), False)

    monkeypatch.setattr(listing, "open", open_there, raising=False)
    with pytest.raises(InputError, match=f"rank 2 on host {os.uname().nodename} .*{problem}"):
        simulate(3, work)


@pytest.mark.parametrize("content", [TEXT, gzip.compress(TEXT), parquet(EDGES)], ids=["text", "gzip", "parquet"])
def test_a_pipe_can_be_iterated_twice(tmp_path, content):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=(content,), daemon=True).start()

    def work(comm):
        with GraphSource(comm, InputSpec(str(pipe)), False) as source:
            passes = [[edge for b in source for edge in zip(b.sources, b.targets, strict=True)] for _ in range(2)]
        assert passes[0] == passes[1] and (comm.rank or not os.path.exists(source.files[0].path))
        return passes[0]

    assert sorted(sum(simulate(2, work), [])) == EDGES


@pytest.mark.parametrize(
    ("edges", "vertices", "expected"),
    [
        ("1 2\n", "1\n# note\n\n9\n", [1, 2, 9]),
        ("1 2\n", "vertex\n9\n", [1, 2, 9]),
        ("1 2\n", "9,Ann Lee\n8,Bob\n", [1, 2, 8, 9]),
        ("1 2\n", "9 Ann Lee\n8 Bob\n", [1, 2, 8, 9]),
        ("1 2\n", "Label;Id\nAnn;9\n", [1, 2, 9]),
        ("1 2\n", "x\n", ["1", "2", "x"]),
        ("a\tb\n", "New York\nSmith, J\n#tag\n", ["#tag", "New York", "Smith, J", "a", "b"]),
        ("a b\n", "7\n", ["7", "a", "b"]),
        ("1 2\n", parquet([(9, 0)]), [1, 2, 9]),
    ],
)
def test_a_file_of_vertices(tmp_path, edges, vertices, expected):
    spec = {"vertices": str(write(tmp_path, vertices, "vertices"))}
    graph = read(write(tmp_path, edges), ranks=2, piece=4, **spec)
    assert graph.vertices == expected
    assert any("read as a vertex" in warning for warning in graph.warnings) == ("#tag" in expected)


def test_graphalytics_files_are_found_beside_the_edges(tmp_path):
    parts = {"g.e": "1 2\n", "g.v": "1\n2\n3\n", "g.properties": "graph.g.directed = false\n"}
    paths = [write(tmp_path, text, name) for name, text in parts.items()]
    for path in (paths[0], tmp_path):
        graph = read(path, ranks=2)
        assert (graph.vertices, graph.directed) == ([1, 2, 3], False)
        assert input_files(InputSpec(str(path))) == paths


def test_progress_rises_to_the_ranks_share_and_blocks_are_compact(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "PIECE_BYTES", 500)
    spec = InputSpec(str(write(tmp_path, TEXT)))

    def work(comm):
        calls = []
        (block,) = read_graph(comm, spec, False, lambda *call: calls.append(call)).blocks
        assert len(calls) > 5 and calls == sorted(calls) and calls[-1] == (len(TEXT) // 2,) * 2
        assert block.sources.dtype == block.targets.dtype == np.uint32

    simulate(2, work)


ON_MPI = """
import json, sys
from pregel.comm.launcher import connect
from pregel.errors import InputError
from pregel.io.read import read_graph
from pregel.io.spec import InputSpec

comm, answers = connect(), []
for path in sys.argv[1:]:
    try:
        share = read_graph(comm, InputSpec(path), False)
        edges = comm.sum(sum(len(block.sources) for block in share.blocks))
        answers.append([edges, share.names and share.names.count, "pyarrow" in sys.modules])
    except InputError as error:
        answers.append(str(error))
answers = comm.allgather(answers)
if comm.rank == 0:
    print(json.dumps(answers))
"""


def test_on_real_ranks_and_without_arrow_for_integers(tmp_path):
    contents = [TEXT, gzip.compress(TEXT), TEXT + b'"a\nb" 5\n', TEXT + b"5\n"]
    paths = [write(tmp_path, content, str(number)) for number, content in enumerate(contents)]
    finished = run_command("python", "-c", ON_MPI, *paths, ranks=2)
    first, second = json.loads(finished.stdout)
    assert first == second and first[:3] == [[1000, None, False], [1000, None, False], [1001, 1001, True]]
    assert "line 1001" in first[3]
