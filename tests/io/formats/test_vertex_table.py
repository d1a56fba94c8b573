import math

import numpy as np
import pyarrow as pa
import pytest

from pregel.comm import simulate
from pregel.errors import InputError
from pregel.graph.ids.names import number_names
from pregel.graph.table import Table
from pregel.io.results import write_table
from pregel.io.vertex_table import read_vertex_table

from .reading import write


def whole(path, ranks=3):
    return pa.concat_tables(simulate(ranks, lambda comm: read_vertex_table(comm, path))).sort_by("id")


def test_types_are_agreed_by_all_ranks(tmp_path):
    text = "# note\nsize;Id;rank;seen;parent\n4;1;1;true;1\n;2;0,5;False;007\n6;3;-inf;;\n"
    table = whole(write(tmp_path, text))
    assert table.schema.types == [pa.int64(), pa.int64(), pa.float64(), pa.bool_(), pa.large_string()]
    assert table.to_pydict() == {
        "id": [1, 2, 3],
        "size": [4, None, 6],
        "rank": [1.0, 0.5, -math.inf],
        "seen": [True, False, None],
        "parent": ["1", "007", None],
    }


def test_one_text_id_makes_all_text(tmp_path):
    assert whole(write(tmp_path, "name x\n1 0\n2 0\n3 0\n04 0\n"))["id"].to_pylist() == ["04", "1", "2", "3"]


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".parquet"])
def test_our_own_results_read_back(tmp_path, suffix):
    names, ranks = ["# a", "#b", "007", "=1+1", 'a,"b"\nc'], [0.1, 2.0, math.inf, 1e-300, 1 / 3]

    def save(comm):
        table, ordinals = number_names(comm, pa.array(names))
        write_table(
            comm, Table({"id": ordinals, "rank": np.array(ranks)}, id_columns=frozenset(["id"]), names=table), path
        )

    path = tmp_path / f"result{suffix}"
    simulate(1, save)
    assert whole(path).to_pydict() == {"id": names, "rank": ranks}


@pytest.mark.parametrize(
    ("text", "problem"),
    [("1,2\n", "needs a header"), ("id,a\n1,2\n3\n", "line 3"), ("id,a\n,2\n", "no id"), ("id,a,a\n", "two columns")],
)
def test_refusals(tmp_path, text, problem):
    with pytest.raises(InputError, match=problem):
        whole(write(tmp_path, text))
