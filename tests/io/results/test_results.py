import csv
import math
import os

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import run_command

import pregel
from pregel.comm import simulate, single
from pregel.errors import InputError
from pregel.graph.ids.names import NameTable
from pregel.graph.table import Table
from pregel.io.results import check_output, delimited, parquet, sorted_part, user_columns, write_table


def part_of(comm, columns, missing=None, names=None, id_columns=("id",)):
    """This rank's rows of a table that every rank knows."""

    def mine(arrays):
        return {name: np.asarray(array)[comm.rank :: comm.size] for name, array in arrays.items()}

    table = Table(mine(columns), id_columns=frozenset(id_columns), missing=mine(missing or {}))
    if names is not None:
        start, end = (len(names) * rank // comm.size for rank in (comm.rank, comm.rank + 1))
        table.names = NameTable(comm, pa.array(sorted(names)[start:end], pa.large_string()))
    return table


def write(path, columns, ranks=3, verbatim=False, **table):
    warnings = simulate(ranks, lambda comm: write_table(comm, part_of(comm, columns, **table), path, verbatim))
    assert all(other == warnings[0] for other in warnings)
    return warnings[0]


def rows_of(path, delimiter=","):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file, delimiter=delimiter))


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(delimited, "PIECE_ROWS", 3)
    monkeypatch.setattr(parquet, "GROUP_ROWS", 4)


KINDS = {
    "id": [10, -2, 2**63 - 1, 9, -(2**63)],
    "value": [2.0, math.inf, math.nan, 0.1, -0.0],
    "flag": [True, False, True, False, True],
    "depth": [1, 77, 3, 4, 5],
}
GAPS = {"depth": [False, True, False, False, False], "flag": [True, False, False, False, False]}


@pytest.mark.parametrize(("extension", "delimiter"), [(".csv", ","), (".TSV", "\t")])
def test_each_kind_of_cell(tmp_path, extension, delimiter):
    path = tmp_path / f"out{extension}"
    assert write(path, KINDS, missing=GAPS) == []
    assert path.read_bytes().decode() == (
        "id,value,flag,depth\n-9223372036854775808,-0.0,true,5\n-2,inf,false,\n9,0.1,false,4\n10,2.0,,1\n"
        "9223372036854775807,,true,3\n"
    ).replace(",", delimiter)


def test_parquet_keeps_types_and_nulls(tmp_path, small_pieces):
    write(tmp_path / "out.parquet", KINDS, missing=GAPS)
    table = pq.read_table(tmp_path / "out.parquet")
    assert table.schema.types == [pa.int64(), pa.float64(), pa.bool_(), pa.int64()]
    assert table.to_pydict() == {
        "id": [-(2**63), -2, 9, 10, 2**63 - 1],
        "value": [-0.0, math.inf, 0.1, 2.0, None],
        "flag": [True, False, False, None, True],
        "depth": [5, None, 4, 1, 3],
    }
    assert pq.ParquetFile(tmp_path / "out.parquet").num_row_groups == 2


def test_floats_read_back_exactly_and_never_as_integers(tmp_path):
    values = np.random.default_rng(1).integers(-(2**63), 2**63, 5000).view(np.float64)
    values = np.concatenate([values[np.isfinite(values)], 10.0 ** np.arange(-30, 30), 7.0 ** np.arange(30), [5e-324]])
    write(tmp_path / "out.csv", {"id": np.arange(len(values)), "value": values})
    cells = [cell for _, cell in rows_of(tmp_path / "out.csv")[1:]]
    assert [float(cell) for cell in cells] == values.tolist()
    assert all("." in cell or "e" in cell for cell in cells)


@pytest.mark.parametrize("names", [None, []])
def test_an_empty_table_keeps_its_header(tmp_path, names):
    columns = {"id": np.empty(0, np.int64), "rank": np.empty(0)}
    write(tmp_path / "out.csv", columns, names=names)
    write(tmp_path / "out.parquet", columns, names=names)
    assert (tmp_path / "out.csv").read_text() == "id,rank\n"
    assert pq.read_table(tmp_path / "out.parquet").to_pydict() == {"id": [], "rank": []}


INTEGERS = st.integers(-2, 2) | st.sampled_from([-(2**63), 2**63 - 1, 2**40, -(2**61)])
ROWS = st.lists(st.tuples(INTEGERS, st.none() | INTEGERS, st.none() | st.floats(allow_nan=False), st.booleans()))


@given(ROWS, st.integers(1, 7))
def test_shares_join_to_the_sorted_whole(rows, ranks):
    kinds = dict(zip("abcd", (np.int64, np.int64, np.float64, bool), strict=True))
    columns, missing = {}, {}
    for index, (name, kind) in enumerate(kinds.items()):
        # What lies under a gap must not sway the order.
        columns[name] = np.array([-place if row[index] is None else row[index] for place, row in enumerate(rows)], kind)
        missing[name] = np.array([row[index] is None for row in rows], bool)
    found = []
    for share in simulate(ranks, lambda comm: sorted_part(comm, part_of(comm, columns, missing))):
        cells = [np.ma.array(share.columns[name], mask=share.missing.get(name, False)).tolist() for name in kinds]
        found += zip(*cells, strict=True)
    assert found == sorted(
        rows, key=lambda row: [(cell is None, cell or 0, math.copysign(1, cell or 1)) for cell in row]
    )


@pytest.mark.parametrize("all_on_one_rank", [False, True])
def test_shares_are_balanced_even_under_one_key(all_on_one_rank):
    def work(comm):
        ids = np.arange(50_000)
        ids = ids[comm.rank :: comm.size] if not all_on_one_rank else ids[: len(ids) * (comm.rank == 2)]
        return len(sorted_part(comm, Table({"k": np.full(len(ids), 3), "id": ids})).columns["id"])

    assert all(9_000 < rows < 11_000 for rows in simulate(5, work))


def test_a_rank_without_rows_need_not_know_the_types(tmp_path):
    def work(comm):
        write_table(comm, Table({"id": np.array([4] if comm.rank else [])}), tmp_path / "out.csv")

    simulate(2, work)
    assert (tmp_path / "out.csv").read_text() == "id\n4\n"


@pytest.mark.parametrize("extension", [".csv", ".parquet"])
def test_bytes_do_not_depend_on_the_ranks(tmp_path, small_pieces, extension):
    random = np.random.default_rng(2)
    columns = {"id": random.integers(0, 6, 40), "parent": random.integers(0, 6, 40), "x": random.random(40)}
    table = {"names": ["a", "=b", "c,d", "é", "007", "7"], "id_columns": ("id", "parent")}
    contents = set()
    for ranks in (1, 2, 7):
        write(tmp_path / f"out{extension}", columns, ranks, missing={"parent": columns["x"] < 0.3}, **table)
        contents.add((tmp_path / f"out{extension}").read_bytes())
    assert len(contents) == 1


@given(
    names=st.sets(st.text(st.sampled_from("ab ,;\t\"\r\n='é😀"), max_size=4), min_size=1),
    delimiter=st.sampled_from(",\t"),
)
def test_any_name_reads_back(tmp_path, small_pieces, names, delimiter):
    path = tmp_path / ("out.csv" if delimiter == "," else "out.tsv")
    assert write(path, {"id": np.arange(len(names))[::-1]}, names=names, verbatim=True) == []
    assert rows_of(path, delimiter) == [["id"], *([name] for name in sorted(names))]


def test_quotes_appear_only_where_needed(tmp_path):
    columns = {"id": [0, 1, 2, 3], "parent": [1, 0, 0, 3]}
    table = {
        "names": ["", "a b", "c,d", 'e"f'],
        "id_columns": columns,
        "missing": {"parent": [False, False, True, False]},
    }
    write(tmp_path / "out.csv", columns, **table)
    assert (tmp_path / "out.csv").read_text() == 'id,parent\n"",a b\na b,""\n"c,d",\n"e""f","e""f"\n'


def test_formulas_get_an_apostrophe_and_one_warning(tmp_path, small_pieces):
    risky = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", ' =HYPERLINK("a","b")', "\N{FULLWIDTH EQUALS SIGN}1"]
    names = sorted([*risky, "-5", "a=b", "c++", " d"])
    columns = {"id": np.arange(len(names)), "component": np.full(len(names), names.index("=1+1"))}
    (warning,) = write(tmp_path / "out.csv", columns, names=names, id_columns=columns)
    assert rows_of(tmp_path / "out.csv")[1:] == [["'" * (name in risky) + name, "'=1+1"] for name in names]
    assert warning.startswith("7 ids") and ".parquet" in warning and "output.verbatim: true" in warning

    assert write(tmp_path / "out.parquet", columns, names=names, id_columns=columns) == []
    assert pq.read_table(tmp_path / "out.parquet")["id"].to_pylist() == names


def test_control_characters_do_not_reach_a_terminal():
    screen, terminal = os.openpty()
    try:
        write(os.ttyname(terminal), {"id": [0]}, names=["a\x1b[2J\x9b"])
        shown = b""
        while shown.count(b"\n") < 2:
            shown += os.read(screen, 100)
    finally:
        os.close(screen)
        os.close(terminal)
    assert shown.decode().split() == ["id", "a\ufffd[2J\ufffd"]


@pytest.mark.parametrize("gather", [False, True])
def test_columns_for_python_callers(gather):
    def work(comm):
        columns = {"id": [2, 0, 1], "parent": [0, -1, 2], "rank": [0.5, math.nan, 1.0]}
        table = part_of(comm, columns, {"parent": [False, True, False]}, ["=a", "b", "c"], ("id", "parent"))
        return user_columns(comm, table, gather)

    parts = simulate(4, work)
    for group in [[part] for part in parts] if gather else [parts]:
        assert [cell for part in group for cell in part.columns["id"]] == ["=a", "b", "c"]
        assert [cell for part in group for cell in part.columns["parent"]] == [None, "c", "=a"]
        assert [cell for part in group for cell in part.missing["rank"]] == [True, False, False]
    assert all(part.columns["id"].dtype == object and set(part.missing) == {"parent", "rank"} for part in parts)


@pytest.mark.parametrize("name", ["ranks.xlsx", "ranks", "ranks.csv.gz"])
def test_an_unknown_extension_is_refused_before_anything_is_made(tmp_path, name):
    with pytest.raises(InputError, match=r"\.csv, \.tsv, \.parquet"):
        check_output(single(), tmp_path / "new" / name)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.mpi
def test_on_mpi_and_without_importing_pandas(tmp_path):
    script = """
import sys, numpy as np
from pathlib import Path
from pregel.comm.launcher import connect
from pregel.graph.table import Table
from pregel.io.results import write_table
comm = connect()
ids = np.arange(150_000)[::-1][comm.rank :: comm.size]
for name in ("out.csv", "out.parquet"):
    write_table(comm, Table({"id": ids, "half": ids / 2}), Path(name))
assert "pandas" not in sys.modules
"""
    finished = run_command("python", "-c", script, ranks=2, cwd=tmp_path)
    assert finished.returncode == 0, finished.stderr
    assert rows_of(tmp_path / "out.csv")[1:] == [[str(number), str(number / 2)] for number in range(150_000)]
    assert pq.read_table(tmp_path / "out.parquet")["id"].to_pylist() == list(range(150_000))


def test_spaces_round_an_id_survive_reading_back(tmp_path):
    names = [" a", "a", "a ", "a b"]
    pregel.run("components", [(name, name) for name in names], output=tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text().splitlines()[1:] == ['" a"," a"', "a,a", '"a ","a "', "a b,a b"]
    assert pregel.run("components", pregel.load(tmp_path / "out.csv", header=True))["id"].tolist() == names
