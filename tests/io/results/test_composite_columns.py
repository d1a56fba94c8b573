"""Columns of text, enums, arrays, containers and objects: out of a run, and back into one."""

import csv
import dataclasses
import datetime
import enum
import json
import math
import random
from collections import Counter, defaultdict
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pregel
from pregel import InputError, ProgramError, VertexId, VertexProgram
from pregel.comm import simulate
from pregel.graph.edge_list import EdgeList
from pregel.graph.ids.names import number_names
from pregel.graph.partition import distribute
from pregel.graph.table import Table
from pregel.io.results import delimited, joined_columns, parquet, user_columns, write_table
from pregel.job.inputs.initial_state import initial_state
from pregel.job.report.first_rows import first_rows
from pregel.program.declaration import Declaration

NAMES = sorted(["007", "7", "=b", "a,b", 'c"', "null", "é"])


class Colour(enum.Enum):
    RED = 2
    BLUE = 1


class Hop(NamedTuple):
    to: VertexId
    cost: float


@dataclasses.dataclass
class Point:
    x: int
    tag: str


def program_with(**fields):
    """Each field is an annotation, or the default of a fixed array."""
    arrays = {name: each for name, each in fields.items() if isinstance(each, np.ndarray)}
    state = type("State", (), {"__annotations__": fields | dict.fromkeys(arrays, np.ndarray), **arrays})
    return type("Holder", (VertexProgram,), {"State": state, "compute": lambda self, v, messages: None})()


def partition_of(comm, text_ids):
    names = number_names(comm, pa.array(NAMES))[0] if text_ids else None
    return distribute(comm, EdgeList([], True, np.arange(len(NAMES)), names), None, False)


def table_of(comm, program, columns, text_ids):
    """This rank's rows, last first, of a table as the engine would leave it."""
    fields = {field.name: field for field in Declaration(program).state}
    arrays = {}
    for name, values in columns.items():
        field = fields.get(name)
        is_object = field and not (field.is_number or field.kind is np.ndarray)
        arrays[name] = (np.fromiter(values, object) if is_object else np.array(values))[::-1][comm.rank :: comm.size]
    names = number_names(comm, pa.array(NAMES))[0] if text_ids else None
    return Table(arrays, frozenset({"id"}), names=names, fields=fields)


def result_of(program, columns, ranks=3, text_ids=True, paths=()):
    def work(comm):
        table = table_of(comm, program, columns, text_ids)
        warnings = [text for path in paths for text in write_table(comm, table, path)]
        return user_columns(comm, table, gather=False), warnings

    tables, (warnings, *_) = zip(*simulate(ranks, work), strict=True)
    return pregel.Result(joined_columns(tables), {"program": "Holder", "warnings": warnings})


def state_from(program, state, ranks=2, text_ids=True):
    """Each column's values by id, as the engine is given them."""
    tables = simulate(ranks, lambda comm: initial_state(partition_of(comm, text_ids), state, [program])[0])
    order = np.argsort(np.concatenate([table.columns["id"] for table in tables]))
    return {name: np.concatenate([table.columns[name] for table in tables])[order] for name in tables[0].columns}


EXAMPLE = program_with(
    name=str | None,
    colour=Colour,
    vector=np.zeros(2, np.float32),
    near=set[VertexId],
    far=dict[VertexId, float],
    hop=Hop,
    pair=tuple[int, list[Colour]],
)
ROWS = {
    "id": [0, 2, 6],
    "name": ["=1+1", "", None],
    "colour": [Colour.RED, Colour.BLUE, Colour.RED],
    "vector": np.array([[0.1, 2], [math.inf, -math.inf], [math.nan, 0]], np.float32),
    "near": [{6, 0, 3}, set(), {1}],
    "far": [{3: 1.5, 0: math.inf}, {}, {4: 2.0}],
    "hop": [Hop(1, 0.5), Hop(-1, 1.0), Hop(5, 2.0)],
    "pair": [(1, [Colour.BLUE]), (2, []), (3, [Colour.RED])],
}


def test_a_csv_cell_has_json_with_the_users_ids(tmp_path):
    result = result_of(EXAMPLE, ROWS, paths=[tmp_path / "out.csv"])
    with open(tmp_path / "out.csv", newline="") as file:
        assert list(zip(*csv.reader(file), strict=True)) == [
            ("id", "007", "'=b", "é"),
            ("name", "'=1+1", "", ""),
            ("colour", "RED", "BLUE", "RED"),
            ("vector", "[0.1,2.0]", "[Infinity,-Infinity]", "[NaN,0.0]"),
            ("near", '["007","a,b","é"]', "[]", '["7"]'),
            ("far", '{"007":Infinity,"a,b":1.5}', "{}", '{"c\\"":2.0}'),
            ("hop", '{"to":"7","cost":0.5}', '{"to":null,"cost":1.0}', '{"to":"null","cost":2.0}'),
            ("pair", '[1,["BLUE"]]', "[2,[]]", '[3,["RED"]]'),
        ]
    assert result.report["warnings"][0].startswith("1 id and 1 text cell that a spreadsheet would run as formulas")


def test_parquet_and_arrow_have_nested_types(tmp_path):
    result = result_of(EXAMPLE, ROWS, paths=[tmp_path / "out.parquet"])
    text = pa.string()
    types = [text, text, text, pa.list_(pa.float32(), 2), pa.list_(text), pa.map_(text, pa.float64())]
    types += [pa.struct({"to": text, "cost": pa.float64()}), pa.struct({"_0": pa.int64(), "_1": pa.list_(text)})]
    for table in (pq.read_table(tmp_path / "out.parquet"), result.to_arrow(), pa.table(result)):
        assert table.schema.types == types
        assert table.drop_columns("vector").to_pylist()[0] == {
            "id": "007",
            "name": "=1+1",
            "colour": "RED",
            "near": ["007", "a,b", "é"],
            "far": [("007", math.inf), ("a,b", 1.5)],
            "hop": {"to": "7", "cost": 0.5},
            "pair": {"_0": 1, "_1": ["BLUE"]},
        }
    empty = result_of(EXAMPLE, {name: values[:0] for name, values in ROWS.items()}, paths=[tmp_path / "no.parquet"])
    assert pq.read_schema(tmp_path / "no.parquet").types[1:] == empty.to_arrow().schema.types[1:] == types[1:]


def test_a_result_in_python():
    result = result_of(EXAMPLE, ROWS)
    assert (result["vector"].shape, result["vector"].dtype, result["near"].shape) == ((3, 2), np.float32, (3,))
    assert result.to_dict("far") == {"007": {"a,b": 1.5, "007": math.inf}, "=b": {}, "é": {'c"': 2.0}}
    assert result["hop"][0].to == "7" and result["name"].tolist() == ["=1+1", "", None]
    pd.testing.assert_frame_equal(pd.DataFrame(result), result.to_pandas())
    assert result.to_pandas()["vector"][1].tolist() == [math.inf, -math.inf]
    assert "[0.1, 2]     [007, a,b, é]  {007: inf, a,b: 1.5}" in repr(result)
    with pytest.raises(ValueError, match="several rows have the same 'colour'"):
        result_of(EXAMPLE, {name: ROWS[name] for name in ("colour", "id")}).to_dict("id")


def test_polars_takes_a_result_and_gives_a_state():
    polars = pytest.importorskip("polars")
    result = result_of(EXAMPLE, ROWS)
    assert result.to_polars()["near"].to_list() == polars.DataFrame(result)["near"].to_list()
    assert result.to_polars()["near"].to_list() == [["007", "a,b", "é"], [], ["7"]]
    state = state_from(EXAMPLE, result.to_polars())
    assert all(state[name].tolist() == ROWS[name] for name in ROWS if name != "vector")


@pytest.mark.parametrize(
    ("values", "kind", "cell"),
    [
        ([None, [1], (2.5,)], pa.list_(pa.float64()), "[2.5]"),
        ([None, Point(1, "a"), Point(2, "b")], pa.struct({"x": pa.int64(), "tag": pa.string()}), '{"x":2,"tag":"b"}'),
        ([Counter(), Counter(), Counter("aab")], pa.map_(pa.string(), pa.int64()), '{"a":2,"b":1}'),
        ([None, None, datetime.date(2020, 1, 2)], pa.date32(), "2020-01-02"),
        (["a", 1, "1"], pa.string(), '"1"'),
        ([2**70, 1, {(1, 2): {3}}], pa.string(), '{"[1,2]":[3]}'),
    ],
)
def test_the_values_decide_the_type_of_an_object(tmp_path, values, kind, cell):
    paths = [tmp_path / "out.parquet", tmp_path / "out.csv"]
    result = result_of(program_with(x=object), {"id": [0, 1, 3], "x": values}, paths=paths)
    assert result["x"].tolist() == pd.DataFrame(result)["x"].tolist() == values
    assert pq.read_table(paths[0])["x"].type == result.to_arrow()["x"].type == kind
    assert list(csv.reader(paths[1].read_text().splitlines()))[-1] == ["a,b", cell]


@pytest.mark.parametrize(
    ("annotation", "value", "words"),
    [
        (list[VertexId], [99], "left 99 as a VertexId in the field 'x'"),
        (dict[VertexId, int], {-1: 0}, "left -1 as a VertexId"),
        (list[int], [1.5], "the column 'x' holds something that does not fit"),
        (list[Colour], [1], "the column 'x' holds something that is not list"),
    ],
)
def test_a_value_that_cannot_be_written_is_named(tmp_path, annotation, value, words):
    with pytest.raises(ProgramError, match=words):
        result_of(program_with(x=annotation), {"id": [0], "x": [value]}, paths=[tmp_path / "out.parquet"])
    assert list(tmp_path.iterdir()) == []


def test_rows_are_sorted_by_any_kind_of_cell_on_any_number_of_ranks():
    dice = random.Random(1)
    program = program_with(word=str | None, n=int, path=list[int], vector=np.zeros(2, np.int8), tags=set[str])
    rows = [
        (
            dice.choice(["b", "a", "", None]),
            dice.randrange(2),
            [dice.choice([9, 10]) for _ in range(dice.randrange(3))],
            [dice.randrange(-1, 1), dice.randrange(2)],
            set(dice.sample("xyz", 2)),
        )
        for _ in range(400)
    ]
    columns = dict(zip(["word", "n", "path", "vector", "tags"], zip(*rows, strict=True), strict=True))
    rows.sort(key=lambda row: (row[0] is None, row[0] or "", *row[1:4], sorted(row[4])))
    for ranks in (1, 2, 5):
        result = result_of(program, columns, ranks, text_ids=False)
        assert list(zip(*(result[name].tolist() for name in result), strict=True)) == rows
    tables = simulate(3, lambda comm: user_columns(comm, table_of(comm, program, columns, False), gather=False))
    assert max(len(table.columns["n"]) for table in tables) < 200
    shown = simulate(3, lambda comm: first_rows(comm, table_of(comm, program, columns, False)))[0]
    assert [(row["word"], row["n"], json.loads(row["path"])) for row in shown] == [row[:3] for row in rows[:10]]


TEXTS = [
    "",
    " ",
    "007",
    "1e5",
    "NA",
    "true",
    "null",
    "=a",
    "'=a",
    "''-5",
    "-5",
    '"',
    '\\"',
    "a,b\tc;",
    "x\r\ny",
    "[1]",
    "é😀",
]
FLOATS = [0.0, -0.0, 2.0, 0.1, 1e300, -1e-7, math.inf, -math.inf]
DTYPES = [bool, np.int8, np.uint8, np.int32, np.int64, np.uint64, np.float16, np.float32, np.float64]


def random_type(dice, depth, is_key=False):
    """An annotation, and a function that makes a value of it."""
    choices = ["int", "id", "text", "enum", "bool", "float"]
    if depth:
        choices += ["hop", "pair", "sequence"] + ([] if is_key else ["list", "set", "dict", "optional"] * 2)
    choice = dice.choice(choices[4 if depth == 3 else 0 :])

    def some(make):
        return [make() for _ in range(dice.randrange(4))]

    first, make_first = random_type(dice, depth - 1, is_key or choice in ("set", "dict")) if depth else (int, None)
    second, make_second = random_type(dice, depth - 1, is_key) if depth else (int, None)
    return {
        "int": (int, lambda: dice.choice([0, -3, 2**63 - 1, -(2**63)])),
        "id": (VertexId, lambda: dice.randrange(len(NAMES))),
        "text": (str, lambda: dice.choice(TEXTS)),
        "enum": (Colour, lambda: dice.choice(list(Colour))),
        "bool": (bool, lambda: dice.random() < 0.5),
        "float": (float, lambda: dice.choice(FLOATS + [math.nan] * (depth < 3 and not is_key))),
        "hop": (Hop, lambda: Hop(dice.randrange(len(NAMES)), dice.choice(FLOATS))),
        "pair": (tuple[first, second], lambda: (make_first(), make_second())),
        "sequence": (tuple[first, ...], lambda: tuple(some(make_first))),
        "list": (list[first], lambda: some(make_first)),
        "set": (set[first], lambda: set(some(make_first))),
        "dict": (dict[first, second], lambda: {key: make_second() for key in some(make_first)}),
        "optional": (list[first | None] | None, lambda: dice.choice([None, [None, make_first()]])),
    }[choice]


def random_arrays(dice, dtype):
    shape = dice.choice([(1,), (3,), (2, 3)])
    bits = np.frombuffer(dice.randbytes(len(NAMES) * math.prod(shape) * np.dtype(dtype).itemsize), np.uint8)
    return (bits % 2 if dtype is bool else bits).view(dtype).reshape(-1, *shape)


def canonical(value):
    """Text that tells every type and every float apart, and ignores the order of sets and dicts."""
    if isinstance(value, np.ndarray):
        return f"{value.dtype}{canonical(value.tolist())}"
    if isinstance(value, set | dict):
        return f"{type(value)}{sorted(map(canonical, value.items() if isinstance(value, dict) else value))}"
    return f"{type(value)}{[*map(canonical, value)]}" if isinstance(value, list | tuple) else repr(value)


@pytest.mark.parametrize("seed", range(2))
def test_every_column_comes_back_exactly(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(delimited, "PIECE_ROWS", 2)
    monkeypatch.setattr(parquet, "GROUP_ROWS", 3)
    dice, text_ids = random.Random(seed), seed % 2 == 0
    types = {f"x{at}": random_type(dice, 3) for at in range(12)} | {"text": (str, lambda: dice.choice(TEXTS))}
    types["any"] = object, lambda: dice.choice([*TEXTS, -1e-7, [1, "a"], {"a": None}, {7: 1, "7": 2, (1, "a"): 3}])
    arrays = {f"v{at}": random_arrays(dice, dtype) for at, dtype in enumerate(DTYPES)}
    program = program_with(**{name: each[0] for name, each in (types | arrays).items()})
    columns = {name: [make() for _ in NAMES] for name, (_, make) in types.items()}
    columns = {"id": list(range(len(NAMES))), **columns, **arrays}
    suffixes = [".csv", ".tsv", ".parquet"]
    for ranks in (1, 3):
        result = result_of(program, columns, ranks, text_ids, [tmp_path / f"{ranks}{each}" for each in suffixes])
    assert all((tmp_path / f"1{each}").read_bytes() == (tmp_path / f"3{each}").read_bytes() for each in suffixes)
    with pa.ipc.new_file(tmp_path / "3.arrow", result.to_arrow().schema) as file:
        file.write(result.to_arrow())
    files = [tmp_path / f"3{each}" for each in (*suffixes, ".arrow")]
    for state in (*files, result, result.to_arrow(), result.to_pandas()):
        found = state_from(program, state, dice.choice([1, 2, 3]), text_ids)
        for name, values in columns.items():
            read = found[name] if name in arrays else found[name].tolist()
            assert canonical(read) == canonical(values), (state, name)


def test_a_state_table_as_people_write_it(tmp_path):
    program = program_with(name=str, vector=np.zeros(2, np.uint8), far=dict[VertexId, float], colour=Colour)
    lines = ["Town report,,,,", ",,,,", "id,name,vector,far,colour", '1,007,"[1.0, 2]","{""2"": 1}",RED']
    (tmp_path / "state.csv").write_text("\n".join([*lines, lines[2], "2,1.50,,,"]))
    pd.DataFrame({"id": [1, 2], "far": [{"2": 1.0}, {"3": 2.0}]}).to_parquet(tmp_path / "state.parquet")
    found = state_from(program, tmp_path / "state.csv", text_ids=False)
    assert {name: column.tolist() for name, column in found.items()} == {
        "id": [1, 2],
        "name": ["007", "1.50"],
        "vector": [[1, 2], [0, 0]],
        "far": [{2: 1.0}, None],
        "colour": [Colour.RED, None],
    }
    assert state_from(program, tmp_path / "state.parquet", text_ids=False)["far"].tolist() == [{2: 1.0}, {3: 2.0}]
    for vectors in (np.array([[1.0, 2], [3, 4]]), [[1, 2], (3, 4)], pd.Series([np.array([1, 2]), np.array([3, 4])])):
        found = state_from(program, {"id": [1, 2], "vector": vectors}, text_ids=False)["vector"]
        assert (found.tolist(), found.dtype) == ([[1, 2], [3, 4]], np.uint8)


def test_a_matrix_survives_pandas_reading_it_from_parquet(tmp_path):
    program, matrices = program_with(x=np.zeros((2, 3))), np.arange(12.0).reshape(2, 2, 3)
    result_of(program, {"id": [0, 1], "x": matrices}, paths=[tmp_path / "out.parquet"])
    assert state_from(program, pd.read_parquet(tmp_path / "out.parquet"))["x"].tolist() == matrices.tolist()


def test_an_object_from_a_file_gets_the_class_of_its_field(tmp_path):
    values = {
        "point": Point(3, "c"),
        "pairs": {(1, 2)},
        "counts": Counter({7: 2}),
        "lists": defaultdict(list, a=[1]),
        "day": datetime.date(2020, 1, 2),
        "price": Decimal("1.10"),
        "raw": b"\xff'",
        "array": np.arange(3.0),
    }
    program = program_with(**{name: type(value) | None for name, value in values.items()})
    program.State.point, program.State.lists = Point(0, ""), defaultdict(list)
    paths = [tmp_path / "out.csv", tmp_path / "out.parquet"]
    result_of(program, {"id": [1]} | {name: [value] for name, value in values.items()}, paths=paths)
    for path in paths:
        found = state_from(program, path)
        assert repr({name: found[name][0] for name in values}) == repr(values)


def test_any_object_comes_from_a_table_in_memory_as_a_copy():
    given = [Point(1, "a"), len, None]
    found = state_from(program_with(x=object), {"id": NAMES[:3], "x": given})["x"].tolist()
    assert found == given and found[0] is not given[0]


@pytest.mark.parametrize(
    ("field", "cells", "words"),
    [
        (
            np.zeros(2),
            ["[1,2]", "[1,2,3]"],
            r"State.x \(float64\[2\]\): \[1, 2, 3\] has the shape \(3,\), and not \(2,\)",
        ),
        (np.zeros(2), ["[1,2]", "[1,2"], "'.1,2' is not JSON"),
        (np.zeros(2), [[1, 2], [1, "2"]], "'2' is not a number"),
        (np.zeros(2, np.uint8), ["[1,2]", "[1,256]"], "256 does not fit uint8"),
        (np.zeros(2, np.int64), np.array([[1, 2], [1, 2.5]]), "2.5 does not fit int64"),
        (np.zeros(1, np.float32), ["[1]", "[1e300]"], "1e.300 does not fit float32"),
        (list[int], [[1], [1.5]], "1.5 is not an integer"),
        (list[int], [[1], {1: 2}], "is not a list"),
        (set[VertexId], [["7"], ["7", "zoe"]], "has 'zoe', which is not a vertex"),
        (dict[str, int], [{}, {1: 2}], "1 is not text"),
        (Hop, [("7", 1), {"to": "7"}], "is not a Hop of to, cost"),
        (Colour, ["RED", "red"], r"'red' is not the name of a member of Colour \(RED, BLUE\)"),
        (str, ["a", 7], "7 is not text"),
        (int, [1.0, 1.5], r"holds 1.5, which does not fit State.x \(int\)"),
        (float, ["1", "many"], "holds text or an object, 'many'"),
    ],
)
def test_a_bad_cell_is_named_with_its_vertex(field, cells, words):
    with pytest.raises(InputError, match=f"the column 'x' .*{words}.*, at vertex '=b'. Mend that row"):
        state_from(program_with(x=field), {"id": ["7", "=b"], "x": cells})
