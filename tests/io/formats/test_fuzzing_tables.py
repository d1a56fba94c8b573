"""No damage to a table, and no choice of keys or of column types, gives anything but a graph or a clear error."""

import datetime
import decimal
import random
import uuid

import numpy as np
import pandas as pd
import pytest

from pregel.errors import InputError

from .reading import read_memory, write
from .test_awkward_files import FOLDER
from .test_splits_and_fuzzing import ROUNDS, damaged, outcome

NAMES = ["bike-trips.csv", "biogrid.tab2.txt", "edge-index-two-rows.csv", "ids-as-floats.csv", "link-id-first.csv"]
NAMES += ["mostly-empty.csv", "neo4j-idspace.csv", "r-missing.csv", "r-write-csv-V1.csv", "ratings-double-colon.dat"]
NAMES += ["routes-no-header.dat", "sociopatterns-tij.dat", "splink-labels.csv", "triples-no-overlap.tsv"]
TEXTS = [(FOLDER / name).read_bytes() for name in NAMES] + [b"a\tb\tweight\n1.0\t2e+05\t1,200.5\n2\tNA\t1,300\n"]
CELLS = [
    [0, 1, 2, 3],
    [1.0, 2.0, np.nan, 0.5, np.inf],
    ["a", "b", "NA", "", None, "1", "²"],
    [b"a", b"\xff", None],
    [uuid.UUID(int=1), uuid.UUID(int=2), None],
    [(1, 2), (3,), [4]],
    [2**63, 2**64 - 1, 1],
    [True, False],
    [datetime.datetime(2020, 1, 1), None],
    [decimal.Decimal(1), decimal.Decimal("2.5")],
    [None],
]
HEADERS = [
    "source",
    "target",
    "weight",
    "type",
    "id",
    "id_l",
    "id_r",
    "head",
    "tail",
    "user_id",
    "movie_id",
    "parent_id",
]
HEADERS += ["type_l", "type_r", "a", "b", "", "date", ":START_ID(A)", ":END_ID(B)", 0, 1]


def random_keys(chance):
    choices = {
        "missing": [[], ["NA", "\\N", "1"]],
        "bipartite": [True, False],
        "source": [1, 3, [1, 2]],
        "target": [2, [3, 2], 9],
        "bad_lines": ["skip"],
        "weighted": [True],
    }
    return {key: chance.choice(values) for key, values in choices.items() if chance.random() < 0.25}


@pytest.mark.parametrize("seed", range(2))
def test_damaged_tables_with_any_keys(tmp_path, seed):
    chance, refused = random.Random(seed), 0
    for _ in range(ROUNDS):
        path, keys = write(tmp_path, damaged(chance.choice(TEXTS), chance)), random_keys(chance)
        whole = outcome(path, **keys)
        assert outcome(path, ranks=2, piece=chance.randint(8, 60), **keys) == whole, (path.read_bytes(), keys)
        refused += whole is None
    assert 0 < refused < ROUNDS


def test_damaged_tables_of_vertices(tmp_path):
    chance, edges = random.Random(0), write(tmp_path, "a b\n")
    for _ in range(ROUNDS):
        path = write(tmp_path, damaged((FOLDER / "vertices-title-rows.csv").read_bytes(), chance), "graph.txt.vertices")
        whole = outcome(edges, vertices=str(path))
        assert outcome(edges, ranks=2, piece=9, vertices=str(path)) == whole, path.read_bytes()


def frame_outcome(frame, ranks, keys):
    try:
        return read_memory(frame, ranks, **keys)
    except InputError as error:
        assert str(error).isprintable()
        return None


@pytest.mark.parametrize("seed", range(2))
def test_frames_of_any_types_with_any_keys(seed):
    chance, refused = random.Random(seed), 0
    for _ in range(ROUNDS):
        height, kinds = chance.randrange(6), chance.choices(CELLS, [8, 3, 6, *[1] * 8], k=chance.randint(1, 5))
        frame = pd.DataFrame({at: chance.choices(cells, k=height) for at, cells in enumerate(kinds)})
        frame.columns = chance.choices(HEADERS, k=len(kinds)) if chance.random() < 0.8 else frame.columns
        frame.index = chance.choices(HEADERS, k=height) if chance.random() < 0.2 else frame.index
        keys = random_keys(chance)
        whole = frame_outcome(frame, 1, keys)
        assert frame_outcome(frame, 2, keys) == whole, (frame, keys)
        refused += whole is None
    assert 0 < refused < ROUNDS
