"""No split of a file changes its graph, and no damage to it gives anything but a graph or a clear error."""

import csv
import gzip
import io
import os
import random

import numpy as np
import pyarrow as pa
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

from pregel.errors import InputError
from pregel.io.interner import Interner

from .reading import read, write
from .samples import FORMAT_SAMPLES, gra, saved

ROUNDS = int(os.environ.get("PREGEL_FUZZ_ROUNDS", 40))
NAMES = st.text('ab1 ,;"\n\r#%é\t', min_size=1, max_size=5)


@settings(max_examples=80)
@given(
    rows=st.lists(st.tuples(NAMES, NAMES), max_size=12),
    delimiter=st.sampled_from(",;\t"),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    pack=st.sampled_from([bytes, gzip.compress]),
    ranks=st.integers(1, 5),
    piece=st.integers(1, 40),
)
def test_no_split_changes_the_graph(tmp_path_factory, rows, delimiter, newline, pack, ranks, piece):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=newline, quoting=csv.QUOTE_ALL)
    writer.writerows([("source", "target"), ("x", "y"), *rows])
    path = write(tmp_path_factory.getbasetemp(), pack(text.getvalue().encode()), "split.csv")
    assert read(path, ranks, piece=piece).edges == sorted([("x", "y"), *rows])


SEEDS = {name: ("graph", text.encode()) for name, (_, text, *_) in FORMAT_SAMPLES.items()} | {
    "edges": ("graph", b"% sym\n# Nodes: 3 Edges: 3\n1 2 0.5\n2 3 1\n3 1 7\n4 1 2\n"),
    "csv": ("graph", b'Title\nSource;Target;Type;Weight\n"a;""b";c;Undirected;0,5\n"d\ne";#f;Directed;1\n'),
    "tabs": ("graph", b"a b\tc\n#d\t#e\nc\t7\n"),
    "dicts": ("graph", b"1 2 {'weight': 3}\n2 3 {}\n"),
    "utf-16": ("graph", "from,to\né,b\nb,c\n".encode("utf-16")),
    "named metis": ("a.graph", b"3 2 1\n2 5\n1 5 3 7\n2 7\n"),
    "named adjacency": ("a.adj", b"a: b, c\nb: c\nd:\n"),
    "gzip": ("graph", gzip.compress(b"1 2\n2 3\n" * 9, mtime=0)),
    "tuples": ("graph", b"(0, 0) (0, 1) {'weight': 2}\n(0, 1) (1, 1) {}\n"),
    "named sif": ("a.sif", b"a b\tbinds\tc\td\ne\n"),
    "npy": ("graph", saved(np.save, np.array([[1, 2, 3, 4], [2, 3, 4, 1]], "i1"))),
    "npz": ("graph", saved(scipy.sparse.save_npz, scipy.sparse.csr_array(np.eye(3)), compressed=False)),
    "gra": ("a.gra", gra([[1, 2], [0], [0], []])[0]),
}
SPLICES = [*(bytes([byte]) for byte in b'\n\r\t ",;#%*[]<>&:{\\-.019\0\xff\xe9'), b"\xef\xbb\xbf", b"9" * 20, b"1e999"]


def damaged(content, chance):
    for _ in range(chance.randint(1, 3)):
        start = chance.randrange(len(content) + 1)
        end = start + chance.choice([0, 0, 1, 1, 4, 20, len(content)])
        repeated = content[chance.randrange(len(content) + 1) :][:15]
        content = content[:start] + chance.choice([b"", b"", repeated, *chance.sample(SPLICES, 4)]) + content[end:]
    return content


def outcome(path, **options):
    try:
        return read(path, **options)
    except InputError as error:
        assert str(path) in str(error) and str(error).isprintable()
        return None


@pytest.mark.parametrize("seed", SEEDS)
def test_a_damaged_file_gives_a_graph_or_a_clear_error_and_the_same_on_any_split(tmp_path, seed):
    chance, (name, content) = random.Random(seed), SEEDS[seed]
    refused = 0
    for _ in range(ROUNDS):
        path = write(tmp_path, damaged(content, chance), name)
        options = {"weighted": chance.random() < 0.5, "bad_lines": chance.choice(["error", "error", "skip"])}
        whole = outcome(path, **options)
        assert outcome(path, ranks=2, piece=chance.randint(8, 60), **options) == whole, (path.read_bytes(), options)
        refused += whole is None
    assert refused > 0


def test_the_interner_numbers_names_in_order_of_first_appearance_while_it_grows():
    chance, interner, known = np.random.default_rng(1), Interner(), {}
    for size in (1, 0, 700, 5000, 20_000):
        names = ["x" * int(number % 19) + str(number) for number in chance.integers(0, 15_000, size)]
        expected = [known.setdefault(name, len(known)) for name in names]
        assert interner.codes(pa.array(names, pa.large_string())).tolist() == expected
    assert interner.names().to_pylist() == list(known)
