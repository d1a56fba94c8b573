"""Every kind of table delivers the columns that EdgeData asks for, each value beside its own edge."""

from collections import namedtuple

import pandas as pd
import pytest

from pregel.comm import simulate
from pregel.errors import InputError
from pregel.io.read import read_graph
from pregel.io.spec import InputSpec
from pregel.job.inputs.in_memory import MemoryGraph
from pregel.program.edge_data import DataField

FIELDS = (
    DataField("when", int),
    DataField("kind", str),
    DataField("fee", float, True),
    DataField("z", int, False, True, 7),
)
COLUMNS = {
    "When": ["1970-01-02", "1970-01-01 00:01:00", "never", "1970-01-03"],
    "source": [1, 1, 9, 2],
    "kind": ["loan", "gift, small", "x", "007"],
    "target": [2, 2, 9, 3],
    "fee": [0.5, None, 1.0, 2.0],
}
EXPECTED = [(1, 2, 60, "gift, small", None, 7), (1, 2, 86400, "loan", 0.5, 7), (2, 3, 172800, "007", 2.0, 7)]
FRAME = pd.DataFrame(COLUMNS)
TABLES = {
    "csv": lambda path: FRAME.to_csv(path) or path,
    "parquet": lambda path: FRAME.to_parquet(path, row_group_size=1) or path,
    "arrow": lambda path: FRAME.to_feather(path) or path,
    "frame": lambda path: FRAME,
    "dict": lambda path: COLUMNS,
    "named tuples": lambda path: list(FRAME.itertuples()),
    "tuples with dicts": lambda path: [(row["source"], row["target"], row) for row in FRAME.to_dict("records")],
}


def edges_with_data(source, ranks, fields=FIELDS, **keys):
    spec = InputSpec(str(source)[:200], **keys)
    memory = None if hasattr(source, "exists") else MemoryGraph(source, spec, None, False, fields)

    def cells(column):
        values = column.values.tolist()
        return (
            values
            if column.missing is None
            else [None if gap else v for v, gap in zip(values, column.missing, strict=True)]
        )

    def work(comm):
        part = memory.read(comm, False, True, None, fields) if memory else read_graph(comm, spec, False, None, fields)
        return [
            row
            for block in part.blocks
            for row in zip(
                block.sources, block.targets, *(cells(block.data[field.name]) for field in fields), strict=True
            )
        ]

    return sorted(sum(simulate(ranks, work), []))


@pytest.mark.parametrize("kind", TABLES)
def test_columns_come_with_their_edges(tmp_path, kind):
    source = TABLES[kind](tmp_path / "table")
    for ranks in (1, 3):
        assert edges_with_data(source, ranks, bad_lines="skip") == EXPECTED
    with pytest.raises(InputError, match="(line 4|row 3): EdgeData.when must be"):
        edges_with_data(source, 2)
    with pytest.raises(InputError, match="no column 'price'.*'fee'"):
        edges_with_data(source, 2, (DataField("price", float),))


def test_short_named_tuples_keep_their_order_and_offer_their_fields():
    Call = namedtuple("Call", "caller other minutes")
    assert edges_with_data([Call(2, 1, 5)], 1, (DataField("minutes", int),)) == [(2, 1, 5)]


def test_a_column_that_is_asked_for_is_no_end(tmp_path):
    frame = pd.DataFrame({"lender": [1, 2], "grade": [7, 5], "borrower": [3, 4]})
    frame.to_csv(path := tmp_path / "loans.csv", index=False)
    for source in (path, frame):
        assert edges_with_data(source, 2, (DataField("grade", int),)) == [(1, 3, 7), (2, 4, 5)]
