"""Edge lists and CSV as people save them."""

import pytest

from .reading import read, refusal, write

NUMBERS = [(1, 2), (2, 3), (3, 1), (10, 1)]
WEIGHTED = [(1, 2, 0.5), (2, 3, 1.0), (3, 1, -2.25), (10, 1, 1000.0)]
NAMES = [("ann", "bob"), ("bob", "cy"), ("cy", "ann")]

SAME_AS_NUMBERS = {
    "spaces": "1 2\n2 3\n3 1\n10 1\n",
    "tabs": "1\t2\n2\t3\n3\t1\n10\t1\n",
    "runs of spaces": "  1   2 \n  2   3\n  3   1  \n 10   1\n",
    "runs of tabs": "1\t\t2\n2\t3\n\t3\t1\n10\t\t\t1\n",
    "tabs and spaces": "1 2\n2\t3\n3 \t 1\n10\t1\n",
    "a space between the ids and a tab after": "1 2\t7\n2 3\t7\n3 1\t7\n10 1\t7\n",
    "commas": "1,2\n2,3\n3,1\n10,1\n",
    "commas and spaces": "1, 2\n2, 3\n3 , 1\n10, 1\n",
    "semicolons": "1;2\n2;3\n3;1\n10;1\n",
    "pipes": "1|2\n2|3\n3|1\n10|1\n",
    "CRLF": "1 2\r\n2 3\r\n3 1\r\n10 1\r\n",
    "CR": "1 2\r2 3\r3 1\r10 1\r",
    "CR CR LF": "1,2\r\r\n2,3\r\r\n3,1\r\r\n10,1\r\r\n",
    "no final newline": "1 2\n2 3\n3 1\n10 1",
    "DOS end mark": "1 2\r\n2 3\r\n3 1\r\n10 1\r\n\x1a",
    "byte-order marks": "\ufeff1 2\n2 3\n\ufeff3 1\n10 1\n",
    "comments": '# a "graph, of mine\n%another\n#nodes 4\n1 2\n  # here\n2 3\n#7 8\n3 1\n10 1\n% end',
    "comments at the ends of lines": "1 2 # one\n2 3\n3 1 # two words\n10 1\n",
    "blank and empty rows": "\n1,2\n,\n2,3\n  \n,,\n3,1\n10,1\n\n",
    "trailing separators": "1,2,\n2,3,\n3,1,\n10,1,\n",
    "an empty first column": ",1,2\n,2,3\n,3,1\n,10,1\n",
    "quoted numbers": '"1","2"\n"2","3"\n"3","1"\n"10","1"\n',
    "Excel's hint": "sep=:\nfrom:to\n1:2\n2:3\n3:1\n10:1\n",
    "a header": "source,target\n1,2\n2,3\n3,1\n10,1\n",
    "a header in capitals, reversed": "TARGET,SOURCE\n2,1\n3,2\n1,3\n1,10\n",
    "src and dst among others": "when,Dst,note,Src\n5,2,,1\n6,3,a b,2\n,1,,3\n8,1,x,10\n",
    "node_2 before node_1": "node_2\tnode_1\n2\t1\n3\t2\n1\t3\n1\t10\n",
    "prefixed names": "id,to_user,from_user\n7,2,1\n8,3,2\n9,1,3\n4,1,10\n",
    "Neo4j": ":END_ID,:START_ID\n2,1\n3,2\n1,3\n1,10\n",
    "any text over numbers": "hero comic\n1 2\n2 3\n3 1\n10 1\n",
    "only the target named": "target,user\n2,1\n3,2\n1,3\n1,10\n",
    "arrows": "1 -> 2\n2 -> 3\n3 -> 1\n10 -> 1\n",
    "a commented header": "# dst src\n2 1\n3 2\n1 3\n1 10\n",
    "a title": "Links from here to there\n\nsource,target\n1,2\n2,3\n3,1\n10,1\n",
    "a padded title": "My graph,,\n,,\na,b,note\n1,2,\n2,3,x\n3,1,\n10,1,\n",
    "a title over whitespace": "Edges from source to target\nsrc dst\n1 2\n2 3\n3 1\n10 1\n",
    "pandas' index": ",a,b\n0,1,2\n1,2,3\n2,3,1\n3,10,1\n",
    "pandas' index and numbered columns": ",0,1\n0,1,2\n1,2,3\n2,3,1\n3,10,1\n",
    "R's row names": '"from" "to"\n"1" 1 2\n"2" 2 3\n"3" 3 1\n"4" 10 1\n',
    "NetworkX's edge data": "1 2 {}\n2 3 {}\n3 1 {'a': 1, 'b': 2}\n10 1 {}\n",
    "a size line over pairs": "10 10 4\n1 2\n2 3\n3 1\n10 1\n",
    "a size line over triples": "10 4\n1 2 5\n2 3 5\n3 1 5\n10 1 5\n",
}


@pytest.mark.parametrize("form", SAME_AS_NUMBERS)
def test_every_form_gives_the_clean_graph(tmp_path, form):
    path = write(tmp_path, SAME_AS_NUMBERS[form])
    for graph in (read(path), read(path, ranks=3, piece=5)):
        assert (graph.edges, graph.directed, graph.warnings) == (NUMBERS, True, [])


@pytest.mark.parametrize(
    "text",
    [
        "1 2 .5\n2 3 1\n3 1 -2.25\n10 1 1e3\n",
        "1,2,0.5,99\n2,3,+1,99\n3,1,-2.25,99\n10,1,1.0D+03,99\n",
        "1;2;0,5\n2;3;1\n3;1;-2,25\n10;1;1000,000\n",
        "1\t2\t0,5\n2\t3\t1\n3\t1\t-2,25\n10\t1\t1000\n",
        'a,b,weight\n1,2,"0,5"\n2,3,1\n3,1,"-2,25"\n10,1,1000\n',
        "Weight;Time;Target;Source\n0,5;7;2;1\n1;;3;2\n-2,25;7;1;3\n1000;7;1;10\n",
        "# FromNodeId ToNodeId Rating\n1 2 .5\n2 3 1\n3 1 -2.25\n10 1 1e3\n",
        "1 2 {'weight': 0.5}\n2 3 {}\n3 1 {'a': 'b c', 'weight': -2.25, 'z': 1}\n10 1 {'weight': 1000}\n",
    ],
)
def test_weights(tmp_path, text):
    graph = read(write(tmp_path, text), ranks=2, weighted=True, piece=7)
    assert (graph.edges, graph.warnings) == (WEIGHTED, [])


def test_a_third_column_is_not_looked_at_unless_weights_are_wanted(tmp_path):
    assert read(write(tmp_path, "1 2 noon\n2 3 dusk\n")).edges == [(1, 2), (2, 3)]


def test_under_a_header_only_a_column_named_weight_is_the_weight(tmp_path):
    path = write(tmp_path, "source,target,time\n1,2,99\n")
    graph = read(path, weighted=True)
    assert graph.edges == [(1, 2, 1.0)] and "'time'" in graph.warnings[0]
    assert read(path, weighted=True, weight="Time").edges == [(1, 2, 99.0)]


@pytest.mark.parametrize(
    "text",
    [
        "ann bob\nbob cy\ncy ann\n",
        "ann\tbob\nbob cy\ncy\tann\n",
        "Source,Target\nann,bob\nbob,cy\ncy,ann\n",
        "to;from\nbob;ann\ncy;bob\nann;cy\n",
        "node_1,node_2\nann,bob\nbob,cy\ncy,ann\n",
        "Person A\tPerson B\nann\tbob\nbob\tcy\ncy\tann\n",
        "hero,friend,year\nann,bob,1999\nbob,cy,2000\ncy,ann,2001\n",
        "Friends, as of today\n\nsrc\tdst\nann\tbob\nbob\tcy\ncy\tann\n",
        "Friends\nparent,child\nann,bob\nbob,cy\ncy,ann\n",
        "# two words\n#source target\nann bob\n#\nbob cy\n#not an edge\ncy ann\n",
    ],
)
def test_headers_over_text_ids(tmp_path, text):
    graph = read(write(tmp_path, text), ranks=2, piece=6)
    assert (graph.edges, graph.warnings) == (NAMES, [])


@pytest.mark.parametrize(
    "rows",
    [
        [("node1", "node2"), ("node3", "node4")],
        [("u", "v"), ("w", "x")],
        [("start", "end"), ("end", "restart")],
        [("a", "b"), ("c", "d"), ("1", "2"), ("2", "3"), ("3", "4")],
        [("a", "b"), ("1", "2"), ("2", "3"), ("3", "a")],
        [("a", "1"), ("1", "2"), ("2", "3")],
        [("the", "cat"), ("cat", "from"), ("from", "to"), ("to", "the")],
        [("PAR1", "PAR2"), ("PAR2", "F2")],
        [("p", "q"), ("c", "a")],
        [("graph", "node"), ("node", "edge")],
    ],
)
@pytest.mark.parametrize("separator", " ,")
def test_a_first_edge_is_not_taken_for_a_header(tmp_path, rows, separator):
    assert read(write(tmp_path, "".join(separator.join(row) + "\n" for row in rows))).edges == sorted(rows)


ODD_NAMES = ["NA", "null", "nan", "N/A", "2020-01-01", "007", "7", "-0", "+5", "1.0", "1e5", "c#", "#tag", "%wild"]
ODD_NAMES += ["50%", "true", "9223372036854775808", "=1+1", "it's", 'six"', "é", "😀", "\x1b[31m", "<a>", "source"]


@pytest.mark.parametrize("separator", " ,\t;")
@pytest.mark.parametrize("header", [False, True])
def test_names_are_names_whatever_they_look_like(tmp_path, separator, header):
    rows = list(zip(ODD_NAMES, ODD_NAMES[1:] + ODD_NAMES[:1], strict=True))
    text = "".join(separator.join(row) + "\n" for row in [("source", "target")] * header + rows)
    assert read(write(tmp_path, text), ranks=3, piece=20).edges == sorted(rows)


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("New York\tLos Angeles\nSmith, J\tDoe, A\n", [("New York", "Los Angeles"), ("Smith, J", "Doe, A")]),
        ("New York,Los Angeles\nSan Jose,Las Vegas\n", [("New York", "Los Angeles"), ("San Jose", "Las Vegas")]),
        ('"New York" Boston\nBoston "a, b"\n', [("Boston", "a, b"), ("New York", "Boston")]),
        ('"a,b","say ""hi"""\n"two\nlines", " x "\n', [("a,b", 'say "hi"'), ("two\nlines", " x ")]),
        ('"say \\"hi\\", ok",b\nb,"c\\\\"\n', [("b", "c\\"), ('say "hi", ok', "b")]),
        ('"C:\\",b\nb,c\n', [("C:\\", "b"), ("b", "c")]),
        ('"Weird Al" Yankovic\tb\nb\t5\'10"\n', [('"Weird Al" Yankovic', "b"), ("b", "5'10\"")]),
        ("http://a/x,y http://b\nhttp://b http://c\nhttp://c x\n", None),
        ("#a #b\n#b #c\n", None),
        ("source,target\n1,2\n#x,3\n#4,5\n3,1\n", [("#x", "3"), ("1", "2"), ("3", "1")]),
    ],
)
def test_separators_and_quotes_inside_names(tmp_path, text, edges):
    expected = edges or sorted(tuple(line.split()) for line in text.splitlines())
    assert read(write(tmp_path, text), ranks=2, piece=3).edges == expected


def test_integer_ids_cover_int64(tmp_path):
    edges = [(-(2**63), 2**63 - 1), (-1, 0), (2**32 - 1, 2**32)]
    assert read(write(tmp_path, "".join(f"{u} {v}\n" for u, v in edges)), ranks=2, piece=30).edges == edges


@pytest.mark.parametrize(
    "last", ["x", "007", "1.5", "1.23457e+11", "-0", "9223372036854775808", "18446744073709551617"]
)
def test_one_text_id_at_the_end_makes_all_ids_text(tmp_path, last):
    rows = [(str(number), str(number + 1)) for number in range(20_000)] + [("5", last)]
    graph = read(write(tmp_path, "".join(f"{u} {v}\n" for u, v in rows)), ranks=3, piece=30_000)
    assert graph.edges == sorted(rows) and graph.description["ids"] == "text"
    assert f"line 20001: '{last}'" in graph.warnings[0]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(tmp_path, encoding):
    graph = read(write(tmp_path, "from,to\r\nJosé,Müller\r\nMüller,5 €\r\n".encode(encoding)), ranks=2, piece=7)
    assert graph.edges == [("José", "Müller"), ("Müller", "5 €")]
    assert bool(graph.warnings) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", "Москва Петербург Новосибирск Екатеринбург Казань Самара Ростов Воронеж Красноярск Волгоград"),
        ("cp932", "東京都 大阪府 ソウル さいたま市 名古屋市 ポーランド 北海道 ひたちなか市 つくば市 神奈川県"),
    ],
)
def test_other_code_pages_are_detected_or_given(tmp_path, encoding, names):
    rows = list(zip(names.split(), names.split()[1:], strict=False))
    path = write(tmp_path, "".join(f"{u}|{v}\n" for u, v in [("from", "to"), *rows]).encode(encoding))
    guessed, given = read(path, ranks=2), read(path, ranks=2, encoding=encoding)
    assert guessed.edges == given.edges == sorted(rows)
    assert encoding in guessed.warnings[0] and given.warnings == []


def test_a_code_page_that_shows_only_late_in_the_file(tmp_path):
    path = write(tmp_path, b"a b\n" * 20_000 + b"b Jos\xe9\n")
    graph = read(path, ranks=2, piece=20_000)
    assert graph.vertices == ["José", "a", "b"] and "line 20001 is not UTF-8" in graph.warnings[0]
    assert "line 20001" in refusal(path, ranks=2, encoding="utf-8")


def test_a_header_in_a_code_page(tmp_path):
    path = write(tmp_path, "Käufer;Händler;Größe\n1;2;0,5\nKäufer;Händler;Größe\n".encode("cp1252"))
    assert read(path, weighted=True, weight="größe").edges == [(1, 2, 0.5)]


def test_every_guess_can_be_overridden(tmp_path):
    path = write(tmp_path, "x:y:z\n#1:2:3\n")
    assert read(path, delimiter=":", header=False, comments="", source=3, target="1").edges == [("3", "#1"), ("z", "x")]
    assert read(path, 1, True, delimiter=":", comments="", source="y", target="X", weight=3).edges == [("2", "#1", 3)]
    path = write(tmp_path, "7 8\n1,2 3\n")
    assert read(path, delimiter="whitespace", header=True).edges == [("1,2", "3")]
    assert read(write(tmp_path, '"\ta\nb\t"\n'), quotes=False).edges == [('"', "a"), ("b", '"')]
    assert read(write(tmp_path, "source target\n"), header=False).edges == [("source", "target")]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("hero,comic\na,b\nb,c\nc,d\nd,e\n", "line 1: 'hero,comic' was read as an edge"),
        ("5 4\n1 2\n2 3\n3 4\n4 5\n", "may give the numbers of vertices and edges"),
        ("#two words\nann bob\n", "line 1 begins with # or %"),
        ("ann,bob\n# 1 fan,bob\n", "line 2 is shaped like an edge"),
        ("1 2\n#tag 2\n", "line 2 is shaped like an edge"),
        ("from,to\n1,2\nfrom,to\n2,3\n", "line 3 repeats the header"),
        ("Made on,Monday\nfrom,to\nann,bob\n", "line 1: 'Made on Monday' was taken for a title"),
        ("# Nodes: 9 Edges: 7\n1 2\n", "promises 7 edges, but there are 1"),
        ("% sym unweighted\n% 7 9 9\n1 2\n", "promises 7 edges, but there are 1"),
        ("1.0 2.5\n2.5 3.0\n", "'1.0' is not a plainly written"),
        ("1 2\n1 3\n2 3 4 5\n", "line 3 has another number of columns"),
        ("Edges of the club\n1,2\n2,3\n", "line 1: 'Edges of the club' was taken for a title"),
        ("From Node To Node\n1 2\n2 3\n", "line 1: 'From Node To Node' was taken for a title"),
        ("Friends, 2024\nnode_1,node_2\nann,bob\n", "line 1: 'Friends 2024' was taken for a title"),
        ("My graph\nuser item\n" + "1 2\n" * 5, "line 1: 'My graph' was taken for a title"),
        ('1\t2\t"so\n2\t3\tit goes"\n3\t4\tx\n', "line 1: a quoted field runs on"),
        ("", "has no edges"),
        ("source,target\n", "has no edges"),
    ],
)
def test_close_calls_are_said_aloud(tmp_path, text, warning):
    (said,) = read(write(tmp_path, text), ranks=2).warnings
    assert warning in said


@pytest.mark.parametrize(
    ("text", "directed", "edges"),
    [
        ("% sym unweighted\n1 2\n", False, [(1, 2)]),
        ("% asym positive\n1 2\n", True, [(1, 2)]),
        ("% bip unweighted\n1 1\n1 2\n", False, [("L1", "R1"), ("L1", "R2")]),
        ("Source,Target,Type\n1,2,Undirected\n2,3,undirected\n", False, [(1, 2), (2, 3)]),
        ("Source,Target,Type\n1,2,Directed\n2,3,Undirected\n3,3,Undirected\n", True, [(1, 2), (2, 3), (3, 2), (3, 3)]),
        ("Source,Target,Type\n1,2,friend\n", True, [(1, 2)]),
    ],
)
def test_the_file_gives_the_direction_unless_the_job_does(tmp_path, text, directed, edges):
    path = write(tmp_path, text)
    graph = read(path, ranks=2, piece=9)
    assert (graph.directed, graph.edges) == (directed, edges)
    assert read(path, directed=not directed).directed != directed


def test_the_summary_says_how_the_file_was_read(tmp_path):
    path = write(tmp_path, "Title\nTo;From;Weight\nann;bob;1\nshort\n")
    assert read(path, weighted=True, bad_lines="skip").description["text"] == (
        f"Read {path} as an edge list (semicolon-separated, 1 title line, a header, columns 'From' to 'To'): "
        "directed by default, text ids, weights from column 'Weight', 1 bad line skipped."
    )


@pytest.mark.parametrize(
    "header",
    ["id1,id2,valid_from,valid_to", "user,friend,from_date,to_date", "node1,node2,start,end", "gene,disease,source,n"],
)
def test_columns_about_an_edge_are_not_its_ends(tmp_path, header):
    assert read(write(tmp_path, f"{header}\n1,2,1999,2001\n2,3,2005,2007\n")).edges == [(1, 2), (2, 3)]


def test_the_types_of_ends_are_not_the_ends(tmp_path):
    path = write(tmp_path, "source_type,source_id,target_type,target_id\ngene,1,drug,2\ngene,2,drug,3\n")
    assert read(path).edges == [(1, 2), (2, 3)]


@pytest.mark.parametrize("header", ["#source,target", "# src,dst", "#node1,node2"])
def test_a_stated_header_that_looks_like_a_comment_costs_no_edge(tmp_path, header):
    assert read(write(tmp_path, f"{header}\n1,2\n2,3\n"), header=True).edges == [(1, 2), (2, 3)]


def test_the_header_of_a_table_of_named_vertices_is_no_vertex(tmp_path):
    (tmp_path / "people.csv").write_text("user,age\nann,30\nbob,41\ncy,9\n")
    path = write(tmp_path, "source,target\nann,bob\n")
    assert read(path, vertices=str(tmp_path / "people.csv")).vertices == ["ann", "bob", "cy"]


def test_every_part_brings_its_own_vertex_file(tmp_path):
    for name, text in {"a.e": "1 2\n", "a.v": "1\n2\n7\n", "b.e": "3 4\n", "b.v": "3\n4\n8\n"}.items():
        (tmp_path / name).write_text(text)
    assert read(tmp_path, 2).vertices == [1, 2, 3, 4, 7, 8]
