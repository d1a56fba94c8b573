"""Missing ends, kinds of id, and ids and weights that are written in unusual ways."""

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pregel.comm import single
from pregel.errors import InputError
from pregel.job.cli.arguments import draft_job, make_parser

from .reading import cures, read, read_memory, refusal, write


def as_frame(path):
    return pd.read_csv(path, dtype=str, keep_default_na=False)


def from_parquet(path, ranks, **keys):
    as_frame(path).to_parquet(stored := path.with_suffix(".parquet"), row_group_size=2)
    return read(stored, ranks, **keys)


READERS = [
    lambda path, ranks, **keys: read(path, ranks, piece=9, **keys),
    from_parquet,
    lambda path, ranks, **keys: read_memory(as_frame(path), ranks, **keys),
]


@pytest.mark.parametrize("reader", READERS)
def test_words_for_gaps_stay_names_until_the_job_says_otherwise(tmp_path, reader):
    path = write(tmp_path, "from,to,weight\nann,bo,2\ncy,NA,NA\n\\N,di,\ned,NA,1\nNA,NA,1\n")
    graph = reader(path, 3)
    (warning,) = graph.warnings
    assert "NA" in graph.vertices and "'NA' looks like a missing value" in warning and "5 such ids" in warning
    missing, names = cures(warning) or [{"missing": ["NA", "\\N"]}, {"missing": []}]
    assert "missing=['NA', '\\\\N']" in warning or cures(warning)
    assert reader(path, 3, **names)._replace(description=None) == graph._replace(warnings=[], description=None)
    graph = reader(path, 3, weighted=True, **missing)
    assert (graph.edges, graph.vertices, graph.warnings) == ([("ann", "bo", 2)], ["ann", "bo", "cy", "di", "ed"], [])


@pytest.mark.parametrize("text", ["NA,ZA\nBW,NA\nZA,NA\n", "the,null\nnull,set\nnan,bread\n", "Ann,None\nBo,Cy\n"])
def test_such_words_among_their_like_are_names(tmp_path, text):
    assert read(write(tmp_path, "from,to\n" + text)).warnings == []


def test_a_gap_far_down_a_file_is_found_and_its_cure_keeps_the_ids_integers(tmp_path):
    path = write(tmp_path, "".join(f"{n} {n + 1}\n" for n in range(20_000)) + "30000 NULL\n")
    (warning,) = read(path, 3, piece=50_000).warnings
    graph = read(path, 3, piece=50_000, **cures(warning)[0])
    assert "line 20001" in warning and (len(graph.edges), graph.vertices[-1]) == (20_000, 30_000)


@pytest.mark.parametrize(
    "text",
    ["1,2\n3,\n4,\n5,\n", "child;elder\n1;2\n3;\n4;\n5;\n", "1\t2\n3\t\n4\t\n\t5\n", "1 2\n2 1\n1 2\n2 1\n3\n4\n5\n"],
)
def test_a_mostly_empty_column_is_refused_with_a_cure(tmp_path, text):
    path = write(tmp_path, text)
    graph = read(path, 2, **cures(refusal(path))[0])
    assert (graph.edges[0], graph.vertices, graph.warnings) == ((1, 2), [1, 2, 3, 4, 5], [])


def test_nulls_and_numbers_as_missing_ends(tmp_path):
    frame = pd.DataFrame({"source": [1, 3, None, 5], "target": [2, None, 4, -1]})
    frame.to_parquet(path := tmp_path / "edges.parquet")
    assert read(path, **cures(refusal(path))[0]).vertices == [-1, 1, 2, 3, 4, 5]
    with pytest.raises(InputError, match=r"missing=\[\]"):
        read_memory(frame)
    graph = read_memory(frame, 2, missing=[-1, None])
    assert (graph.edges, graph.vertices) == ([(1, 2)], [1, 2, 3, 4, 5])


@pytest.mark.parametrize("reader", READERS[:2])
@pytest.mark.parametrize("header", ["userId,movieId", "user,item", "customer_id,invoice_id"])
def test_two_kinds_of_id_that_overlap(tmp_path, reader, header):
    path = write(tmp_path, f"{header}\n1,2\n2,1\n2,3\n")
    apart, together = (reader(path, 2, **keys) for keys in cures(reader(path, 2).warnings[0]))
    assert (apart.edges, apart.warnings) == ([("L1", "R2"), ("L2", "R1"), ("L2", "R3")], [])
    assert (together.edges, together.warnings) == ([(1, 2), (2, 1), (2, 3)], [])


@pytest.mark.parametrize(
    "header", ["user_id,friend_id", "post_id,parent_id", "paper_id,cited_id", "lender_id,borrower_id"]
)
def test_two_roles_are_one_kind(tmp_path, header):
    assert read(write(tmp_path, f"{header}\n1,2\n2,1\n")).warnings == []


def test_ratings_with_double_colons(tmp_path):
    path = write(tmp_path, "1::2::5::978300760\n2::1::3::978300761\n")
    graph = read(path, 2, True, piece=7, **cures(read(path).warnings[0])[0])
    assert graph.edges == [("L1", "R2", 5), ("L2", "R1", 3)]
    assert read(write(tmp_path, "a:b||c\n"), delimiter="||").edges == [("a:b", "c")]
    assert read(write(tmp_path, "Gene::1 Gene::2\n")).edges == [("Gene::1", "Gene::2")]


def test_kinds_that_the_file_states(tmp_path):
    path = write(tmp_path, ":START_ID(Person),:END_ID(Movie)\n1,1\n")
    assert read(path).edges == [("Person:1", "Movie:1")]
    assert read(path, bipartite=False).edges == [(1, 1)]
    write(tmp_path, ":START_ID(Person),:END_ID(Person)\n1,2\n", "more.txt")
    assert read(tmp_path, **cures(refusal(tmp_path))[0]).edges == [(1, 1), (1, 2)]
    path = write(tmp_path, "% bip unweighted\n1 1\n")
    assert read(path, **cures(read(path).warnings[0])[0]).edges == [(1, 1)]
    assert read(path, bipartite=True)[::4] == ([("L1", "R1")], [])


@pytest.mark.parametrize("reader", READERS)
def test_ids_of_several_columns(tmp_path, reader):
    path = write(tmp_path, "source_dataset_l,id_l,source_dataset_r,id_r\nshop,1,bank,1\nshop,2,bank,\n")
    keys = {"source": ["source_dataset_l", "id_l"], "target": ["source_dataset_r", "id_r"]}
    (warning,) = reader(path, 2, missing=[]).warnings
    assert cures(warning)[:1] == [keys] or f"source={keys['source']}" in warning
    graph = reader(path, 2, missing=[], **keys)
    assert (graph.edges, graph.vertices, graph.warnings) == ([("shop:1", "bank:1")], ["bank:1", "shop:1", "shop:2"], [])
    assert reader(path, 2, missing=[], source=[1, 2], target=4, bipartite=True).edges == [("Lshop:1", "R1")]


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("1,2.0\n-3.00,1e+05\n1.2e+07,0.0\n", [(-3, 100_000), (1, 2), (12_000_000, 0)]),
        ("1.000000000000000000e+00 2.500000000000000000e+01\n0.000000000000000000e+00 1.0\n", [(0, 1), (1, 25)]),
        ("1.0,1.5\n1,1.0\n", [("1", "1.0"), ("1.0", "1.5")]),
        ("a,1.0\n1,a\n", [("1", "a"), ("a", "1.0")]),
        ("1,9.007199254740993e+15\n", [("1", "9.007199254740993e+15")]),
    ],
)
def test_floats_beside_integers_are_integers(tmp_path, text, edges):
    assert read(write(tmp_path, text), 2, piece=8).edges == edges


def test_a_float_far_down_a_file_and_in_a_table_of_vertices(tmp_path):
    path = write(tmp_path, "1 2\n" * 20_000 + "2 1e+05\n")
    graph = read(path, 2, piece=50_000, vertices=str(write(tmp_path, "id\n1\n2e+05\n7.0\n", "vertices")))
    assert (graph.vertices, graph.warnings) == ([1, 2, 7, 100_000, 200_000], [])


def test_weights_with_grouped_thousands(tmp_path):
    path = write(tmp_path, 'from,to,weight\n1,2,"1,200.5"\n2,3,"1,300"\n3,4,"-2,000,000"\n4,5,0.25\n')
    assert [edge[2] for edge in read(path, 2, True, piece=9).edges] == [1200.5, 1300, -2e6, 0.25]
    assert read_memory([(1, 2, "1,200.5")], weighted=True).edges == [(1, 2, 1200.5)]
    assert "one decimal mark" in refusal(write(tmp_path, "1\t2\t1,200.5\n2\t3\t0,5\n"), weighted=True)


def test_stored_uuids_and_bytes(tmp_path):
    raw = bytes(range(240, 256))
    ends = {"source": pa.array([raw], pa.uuid()), "target": pa.array([b"\xff\0"]).dictionary_encode()}
    with pa.ipc.new_file(tmp_path / "a.arrow", pa.table(ends).schema) as file:
        file.write_table(pa.table(ends))
    assert read(tmp_path / "a.arrow").edges == [("f0f1f2f3-f4f5-f6f7-f8f9-fafbfcfdfeff", "0xff00")]
    pq.write_table(pa.table({"source": [b"\xc3\xa9", b"\xc3"], "target": [b"a", b"b"]}), tmp_path / "b.parquet")
    assert read(tmp_path / "b.parquet").edges == [("0xc3", "b"), ("é", "a")]


@pytest.mark.parametrize(
    ("lines", "flags", "expected"),
    [
        ("missing: [NA, NULL, null, \\N, -1]", [], {"missing": ["NA", "NULL", "null", "\\N", "-1"]}),
        ("missing: NULL", [], {"missing": ["NULL"]}),
        ("missing: null", [], {"missing": None}),
        ("missing: []", [], {"missing": []}),
        ("source: [a, 2]", ["--bipartite"], {"source": ["a", 2], "bipartite": True}),
        ("bipartite: no", ["--missing", "NA,NULL"], {"missing": ["NA", "NULL"], "bipartite": False}),
        ("", ["--missing", ""], {"missing": []}),
        (
            "",
            ["--set", "input.missing=[NULL]", "--set", "input.target=[a,b]"],
            {"missing": ["NULL"], "target": ["a", "b"]},
        ),
        ("", ["--set", "input.missing="], {"missing": []}),
        ("source: []", [], "input.source must be a column's name or number, or a list of them"),
        ("weight: [a, b]", [], "input.weight must be a column's name or number, not"),
        ("missing: {a: b}", [], "input.missing must be a list of words"),
    ],
)
def test_the_keys_in_a_job_file_and_as_flags(tmp_path, lines, flags, expected):
    job = write(tmp_path, f"program: components\ninput:\n  path: x\n  {lines}\n", "job.yaml")
    draft = draft_job(single(), make_parser().parse_args([str(job), *flags]))
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            draft.finish()
    else:
        assert {key: getattr(draft.finish().input, key) for key in expected} == expected
