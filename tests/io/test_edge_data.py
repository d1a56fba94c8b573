"""Converting cells to the types of EdgeData fields."""

import datetime as dt
import decimal
import math

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from pregel import InputError
from pregel.io.context import Faults
from pregel.io.edge_data import EdgeAttributes, convert, find_columns
from pregel.io.spec import InputSpec
from pregel.io.text.records import Dialect, split
from pregel.job.inputs.in_memory import memory_context
from pregel.program.edge_data import DataField

NOON = 1_580_472_000  # date -ud "2020-01-31 12:00" +%s
MIDNIGHT = NOON - 12 * 3600


def context(*fields, **keys):
    ctx = memory_context(InputSpec("the table", **keys))
    ctx.data_fields = fields
    return ctx


def listed(column):
    values = column.values.tolist()
    return values if column.missing is None else [None if m else v for v, m in zip(values, column.missing, strict=True)]


def converted(cells, *description):
    ctx, lines = context(), np.arange(1, len(cells) + 1)
    faults = Faults(ctx, lines)
    column = convert(ctx, DataField("x", *description), cells, lines, faults)
    faults.check()
    return listed(column)


def delimited(texts):
    return split("".join(f"1;{text}\n" for text in texts).encode(), Dialect(";"))[0].column(1)


@pytest.mark.parametrize(
    "form", [list, pa.array, delimited, pd.Series, lambda texts: pd.Series(texts, dtype="category")]
)
@pytest.mark.parametrize(
    ("kind", "texts", "expected"),
    [
        (int, ["1", "-2"], [1, -2]),
        (int, ["007", "3.0", "", "NA", "9007199254740993"], [7, 3, None, None, 2**53 + 1]),
        (int, ["2020-01-31 12:00:00.75", "9223372036854775807"], [NOON, 2**63 - 1]),
        (float, ["1.5", "-inf", "nan", "1e3", "null"], [1.5, -math.inf, None, 1000, None]),
        (float, ["2020-01-31", "2020-01-31T12:00:00.5"], [MIDNIGHT, NOON + 0.5]),
        (float, ["2020-01-31T13:00:00+01:00", "2020-01-31T12:00Z"], [NOON, NOON]),
        (float, ["2020/01/31 12:00", "2020-01-31 12:00:00 UTC", "5", "01:00:01"], [NOON, NOON, 5, 3601]),
        (bool, ["True", "no", "1", "0", ""], [True, False, True, False, None]),
        (str, ["007", "NA", "é"], ["007", "NA", "é"]),
    ],
)
def test_text(form, kind, texts, expected):
    values = converted(form(texts), kind, True)
    assert values == expected and {type(value) for value in values} <= {kind, type(None)}


@pytest.mark.parametrize(
    ("kind", "cells", "expected"),
    [
        (float, pa.array([NOON * 10**9 + 5 * 10**8, None], pa.timestamp("ns", "Asia/Tokyo")), [NOON + 0.5, None]),
        (int, pa.array([dt.date(2020, 1, 31), None]), [MIDNIGHT, None]),
        (int, pa.array([0, 60], pa.time32("s"))[1:], [60]),
        (float, pa.array([decimal.Decimal("1.25")]), [1.25]),
        (int, pa.nulls(1), [None]),
        (int, np.array([1.0, np.nan], np.float32), [1, None]),
        (float, np.array(["2020-01-31T12", "NaT"], "datetime64[h]"), [NOON, None]),
        (int, pd.Series([2**53 + 1, None], dtype="Int64"), [2**53 + 1, None]),
        (float, pd.Series(pd.to_datetime(["2020-01-31 12:00", None])), [NOON, None]),
        (float, [dt.date(2020, 1, 31), dt.datetime(2020, 1, 31, 12), dt.timedelta(minutes=1)], [MIDNIGHT, NOON, 60]),
        (int, [2**53 + 1, 2.0, True, None, pd.NA], [2**53 + 1, 2, 1, None, None]),
        (bool, pa.array([True, None, False]), [True, None, False]),
        (str, [1, "", None, math.nan], ["1", "", None, None]),
        (str, [], []),
    ],
)
def test_typed_cells(kind, cells, expected):
    assert converted(cells, kind, True) == expected


def test_an_empty_cell_takes_the_default():
    assert converted([None, 2], int, False, True, 9) == [9, 2]
    assert converted(delimited(["", "b"]), str, False, True, "a") == ["a", "b"]
    assert converted(delimited(["", "b"]), str) == ["", "b"]


@pytest.mark.parametrize(
    ("kind", "cell"),
    [(int, 1.5), (int, 2**63), (int, math.inf), (float, "1,5"), (float, "2020-13-01"), (bool, 2), (float, None)],
)
def test_a_bad_cell_is_named(kind, cell):
    with pytest.raises(InputError, match=r"the table, row 2: .*EdgeData\.x"):
        converted([1, cell], kind)


def test_columns_are_found_by_name():
    time, cost = DataField("start_time", float), DataField("cost", int, False, True, 0)
    assert find_columns(context(time, cost), ["a", "Start Time"]) == {time: 1}
    with pytest.raises(InputError, match="no column 'start_time'.* have 'a', 'b'"):
        find_columns(context(time), ["a", "b"])


def test_edges_with_bad_attributes_can_be_skipped():
    attributes = EdgeAttributes(context(DataField("time", int), bad_lines="skip"))
    for line, edge in enumerate([{"Time": "1"}, {}, {"Time": "x"}, {"Time": 4}]):
        attributes.add(edge, line + 1)
    data, good = attributes.drain()
    assert listed(data["time"]) == [1, 4] and good.tolist() == [True, False, False, True]
