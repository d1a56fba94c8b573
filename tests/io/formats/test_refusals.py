"""Bad input gets one message with the file, the true line and the cure."""

import gzip
import pickle
import struct

import pytest

from pregel.io import limits

from .reading import read, refusal, write

MTX = "%%MatrixMarket matrix coordinate real general\n"
GOOD_LINES = "".join(f"{number} {number + 1} 1\n" for number in range(300))


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        ("7", "'7' is too short"),
        ("7 8", "the weight is missing"),
        ("7 8 heavy", "the weight 'heavy' is not"),
        ("7 8 nan", "the weight 'nan' is not"),
        ("7 8 1e999", "the weight '1e999' is not"),
        ("7 8 1_0", "the weight '1_0' is not"),
        ("7 8 \x1b[2J", r"'\x1b[2J'"),
        ('"7 8 1', "a quote in"),
        ("7 8\0 1", "zero bytes"),
        ("New York Boston 1", "the weight 'Boston'"),
    ],
)
@pytest.mark.parametrize(("ranks", "pack"), [(1, bytes), (3, bytes), (3, gzip.compress)])
def test_a_bad_line_is_named_or_else_skipped_and_counted(tmp_path, line, problem, ranks, pack):
    path = write(tmp_path, pack(f"# note\r\n\r{GOOD_LINES}{line}\n{GOOD_LINES}7\n".encode()))
    message = refusal(path, ranks, weighted=True, piece=700)
    assert message.startswith(f"{path}, line 303: ") and problem in message and "input.bad_lines" in message
    graph = read(path, ranks, weighted=True, piece=700, bad_lines="skip")
    assert (len(graph.edges), graph.description["skipped_lines"], graph.description["ids"]) == (600, 2, "integer")
    assert any("Skipped 2 bad lines" in warning and "line 303" in warning for warning in graph.warnings)


@pytest.mark.parametrize(
    ("name", "text", "problem"),
    [
        ("a.csv", 'from,to\n"two\nlines",b\nc\n', "line 4: 'c' is too short"),
        ("a.csv", "from,to\na,b\n,c\n", "line 3: ',c' has an empty id"),
        ("a.tsv", "from\tto\tweight\n1\t2\t3\n1\t\t5\n2\t3\t1\n", "line 3"),
        ("a.csv", "from,to\nSmith, J,b\nb,c\n", "line 2: 'Smith,J,b' has 3 columns"),
        ("a.csv", "from,to,weight\n1,2,3\n1,2,0,5\n", "line 3: '1,2,0,5' has 4 columns"),
        ("a.csv", "from,to\n1,5,6\n2,6,7\n3,7,8\n", "may be row numbers"),
        ("a.txt", "a b\nb c\nc d e\n", "line 3"),
        ("a.txt", "New York Reno\nSan Jose Reno\nReno Boston\n", "line 1: the weight 'Reno'"),
        ("a.txt", "5\n1 2\n2 3\n", "line 1: '5' is too short"),
        ("a.txt", "9 9 5\n1 2\n2 3\n3 4\n", "line 1: this size line promises 5 edges, but 3 follow"),
        ("a.txt", "1\t2\t1,234\n", "may group thousands"),
        ("a.txt", "1;2;1.234\n2;3;0,5\n", "one decimal mark"),
        ("a.txt", "é b 1\n".encode() + b"\xe9 c 1\n", "a name here is not UTF-8"),
        ("a.txt", "1 2\n".encode("utf-16")[:-1], "cut off"),
        ("a.csv", "0,1,1\n1,0,0\n1,0,0\n", "adjacency matrix"),
        ("a.txt", "(1, 2)\n(2, 3)\n", "brackets"),
        ("a.csv", "target,weight,date\n1,2,3\n", "input.source"),
        ("a.csv", "Id,Label\n1,a\n", "table of vertices"),
        ("a.mtx", MTX + "3 3 2\n1 2 1\n", "line 2: the header promises 2 values, but the file has 1"),
        ("a.mtx", MTX + "3 3 1\n1 2 1\n1 3 1\n", "promises 1 value, but the file has 2"),
        ("a.mtx", MTX + "3 3 1\n0 2 1\n", "line 3: '0' is not one of the declared vertices 1 to 3"),
        ("a.mtx", MTX + "3 3 1\n1 2\n", "line 3: the entry has no value"),
        ("a.mtx", MTX + "2 1 5\n3 1 4\n", "square"),
        ("a.mtx", MTX + "2 1 -5\n", "size line"),
        ("a.mtx", MTX + f"{10**15} {10**15} 0\n", "the limit is 4,294,967,295"),
        ("a.mtx", "%%MatrixMarket matrix array real general\n1 1\n5\n", "dense"),
        ("a.graph", "3 2\n2\n1 4\n2\n", "line 3: '4' is not one of"),
        ("a.graph", "3 2\n2\n1 3\n", "line 1: the header promises 2 edges"),
        ("a.graph", "3 1\n2\n3\n\n", "only one of its ends"),
        ("a.graph", "2 1\n2\n1\n1\n", "line 4: the header declares only 2"),
        ("a.graph", "2 1 1\n2 5\n1\n", "line 3: the line is too short"),
        ("a.gr", "p sp 2 2\na 1 2 1\n", "promises 2 arcs"),
        ("a.gr", "p sp 2 1\na 1 3 1\n", "line 2: '3' is not one of"),
        ("a.gr", "p sp 2 1\nx 1 2 1\n", "line 2: 'x 1 2 1' does not begin with a"),
        ("a.gr", "1 2 3\n", "p sp vertices arcs"),
        ("a.net", "*Vertices 2\n*Arcs\n1 3\n", "line 3: '3' is not one of"),
        ("a.net", "*Vertices 2\n*Links\n1 2\n", "line 2: '*Links' is not a Pajek section"),
        ("a.net", "*Vertices 2\n*Matrix\n0 1\n1\n", "promises 4 values"),
        ("a.gml", "graph [\nedge [ source 1 target 2 ]\n", "cut off"),
        ("a.gml", "graph [\nedge [ source 1 ]\n]", "line 2: an edge lacks"),
        ("a.gml", "graph [" + " a [" * 200, "nested deeper"),
        ("a.graphml", "<graphml><graph>\n<node id='a'/>", "line 2: the XML is cut off"),
        ("a.graphml", "<graphml><graph/>\n<graph/></graphml>", "line 2: a second graph"),
        ("a.graphml", "<graphml><graph><hyperedge/></graph></graphml>", "hyperedge"),
        ("a.graphml", "<graphml>" + "<a>" * 200, "nested deeper"),
        ("a.graphml", '<!DOCTYPE graphml [<!ENTITY a "b">]><graphml/>', "entities are not expanded"),
        ("a.graphml", '<!DOCTYPE graphml SYSTEM "a"><graphml><graph><node id="a&b;"/></graph></graphml>', "entities"),
        ("a.csv", "\n<!DOCTYPE html>\n<html><body>404 Not Found</body></html>", "HTML page"),
        ("a.graphml", "<html><body>Sign in</body></html>", "HTML page"),
        ("a.txt.gz", "404: Not Found", "web server's error"),
        ("a.parquet", "version https://git-lfs.github.com/spec/v1\noid sha256:ab\nsize 5\n", "git lfs pull"),
        ("a.ecg", "version https://git-lfs.github.com/spec/v1\noid sha256:ab\nsize 5\n", "git lfs pull"),
        ("a.txt", '{"nodes": [], "links": []}', "JSON"),
        ("a.adj", "WeightedAdjacencyGraph\n2\n1\n0\n1\n1\n5\n", "Ligra"),
        ("a.rb", "A title\n 3 1 1 1\nrsa          2       2      1     0\n(3I2) (1I2) (1F4.1)\n", "Rutherford-Boeing"),
        ("a.sif", "a pp b\nb pp c\nc pp\n", "line 3: 'c pp' has a relation but no target"),
        ("a.txt", "a b {}\nb c {}\nNew York c {}\n", "line 3: 'New York c {}' has more than two ids"),
        ("a.txt", "a b {}\nb c {}\nc d {'weight': 1", "line 3: the dict in"),
        ("a.txt", "a b {'weight': 'heavy'}\n", "line 1: the weight in"),
        ("a.txt", "/* a * b */\n// c\nstrict graph {\n a -- b\n}", "DOT"),
        ("a.txt", "digraph g {\n a -> b\n}", "DOT"),
        ("a.txt", '<?xml version="1.0"?>\n<xgmml></xgmml>', "XML, but not GraphML"),
        ("a.txt", pickle.dumps([(1, 2)] * 50), "pickle"),
        ("a.txt", struct.pack("<8I", *range(1, 9)), "binary"),
    ],
)
def test_refusals(tmp_path, name, text, problem):
    message = refusal(write(tmp_path, text, name), ranks=2, weighted=True, piece=9)
    assert problem in message and name in message


@pytest.mark.parametrize(
    ("keys", "problem"),
    [
        ({"source": "form"}, "Did you mean 'from'?"),
        ({"source": 0}, "numbered from 1"),
        ({"source": 1, "target": "from"}, "the same column"),
        ({"target": 5}, "columns 1 and 5"),
        ({"delimiter": "and"}, "one ASCII character"),
        ({"encoding": "rot13"}, "no known encoding"),
        ({"comments": "é"}, "ASCII"),
        ({"offsets": "x"}, "does not apply"),
        ({"format": "parquet"}, "cut off or damaged"),
        ({"vertices": "/nowhere/at/all"}, "does not exist"),
    ],
)
def test_wrong_keys(tmp_path, keys, problem):
    assert problem in refusal(write(tmp_path, "from,to\n1,2\n"), ranks=2, **keys)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_limits_on_lines_and_ids(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(limits, "LINE_BYTES", 1 << 20)
    for text, problem in [
        ("1 2\n" * 40 + "x" * (3 << 20), "line 41: the line is longer than the limit of 1 MiB"),
        ("1 2\n" * 40 + '"' + "x y\n" * (1 << 20), "line 41: a quote opens here"),
        ("a b\nb " + "x" * 70_000, "line 2: an id is longer than the limit of 64 KiB"),
    ]:
        assert problem in refusal(write(tmp_path, pack(text.encode())), ranks=3, piece=1 << 17)
