"""The two ends of a table are chosen on evidence, in the same way for text, Parquet and frames."""

import csv
import io
import os
import random

import pandas as pd
import pytest

from pregel.errors import InputError

from .reading import cures, read, read_memory, refusal, write

ROUNDS = int(os.environ.get("PREGEL_FUZZ_ROUNDS", 40))
PAIRS = [(11, 12), (12, 13), (13, 11), (14, 15), (15, 12), (11, 14)]


def table(header, row, separator=","):
    """`row` is a template in which s and t are the ends, n counts rows, and m is a number that is no id."""
    lines = [
        row.format(s=s, t=t, n=n, m=100 + n * n * 7 % 31, r=("likes", "knows")[n % 2]) for n, (s, t) in enumerate(PAIRS)
    ]
    return "".join(line.replace(",", separator) + "\n" for line in [*filter(None, [header]), *lines])


def in_every_form(tmp_path, text, **keys):
    """The graph from text, from Parquet and from a frame."""
    frame = pd.read_csv(io.StringIO(text))
    frame.to_parquet(tmp_path / "table.parquet", row_group_size=2)
    return [
        read(write(tmp_path, text), 2, **keys),
        read(tmp_path / "table.parquet", 2, **keys),
        read_memory(frame, 2, **keys),
    ]


def pairs(graph):
    return sorted((int(str(s).lstrip("v")), int(str(t).lstrip("v"))) for s, t in graph.edges)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("score,id_r,id_l", "0.{m},{t},{s}"),
        ("name_x,key_x,name_y,key_y", "a{n},{s},b{n},{t}"),
        ("gamma,unique_id_l,unique_id_r,address1,address2", "{n},{s},{t},x,y"),
        ("tail,relation,head", "v{t},{r},v{s}"),
        ("trip,start station name,end station id,start station id,end station name", "a{n},x{s},{t},{s},x{t}"),
        ("tripduration,starttime,stoptime,from_station_id,to_station_id", "{m},1/2/2020 3:0{n},1/2/2020 4:00,{s},{t}"),
        ("PULocationID,fare,DOLocationID", "{s},{m},{t}"),
        ("start,end,author,coauthor", "2020-01-{s},2020-02-1{n},v{s},v{t}"),
        ("from_city,to_city,from_id,to_id", "x,x,{s},{t}"),
        ("x_index,x_type,y_index,y_type", "{s},gene,{t},gene"),
        (":TYPE,:END_ID(P),:START_ID(P)", "KNOWS,v{t},v{s}"),
        ("hero,friend,team_x,team_y", "v{s},v{t},a,b"),
        ("serial,stamp,hero,friend", "{n},160000{m}0,v{s},v{t}"),
        ("species,hero,friend", "9606,{s},{t}"),
        ("logged,x,hero,friend", "2020-01-1{n},0.{m},v{s},v{t}"),
        ("transaction_id,lender_id,borrower_id", "{m}{n},{s},{t}"),
        ("job,source_table,target_table", "j{n},v{s},v{t}"),
        ("hero,predicate,friend", "v{s},p{n},v{t}"),
        ("hero_id,hero_name,friend_id,friend_name", "{s},a{s},{t},a{t}"),
        # The first two columns stay the ends.
        ("hero,friend,n", "{s},{t},1{n}"),
        ("hero,friend,city", "v{s},v{t},{r}"),
        ("user_id,friend_id,since", "{s},{t},{m}"),
        ("team1,team2,goals1,goals2", "v{s},v{t},{n},{m}"),
        ("from_port,to_port,from_airport,to_airport,from_country,to_country", "{m},{m},v{s},v{t},x,y"),
    ],
)
def test_clear_evidence_needs_no_message(tmp_path, header, row):
    for graph in in_every_form(tmp_path, table(header, row)):
        assert (pairs(graph), graph.warnings) == (sorted(PAIRS), [])


@pytest.mark.parametrize(
    "row",
    [
        "{s},{t},{n}",
        "{s},{t},1{n},160000{m}0",
        "v{s},v{t},{r}",
        "v{s},{r},v{t}",
        "2020-01-1{n},v{s},v{t}",
        "{n},v{s},v{t}",
        "{s},{t},{r},{r}",
    ],
)
def test_clear_evidence_without_a_header(tmp_path, row):
    text = table("", row)
    for graph in (read(write(tmp_path, text)), read_memory(pd.read_csv(io.StringIO(text), header=None))):
        assert (pairs(graph), graph.warnings) == (sorted(PAIRS), [])


@pytest.mark.parametrize(
    "text",
    [
        "0 1 2\n0 2 1\n0 3 3\n0 4 2\n",  # a hub, whose weights are like its neighbours
        "1 5 1\n2 6 2\n3 7 3\n4 8 1\n5 9 7\n",
        "10 20 1\n20 30 2\n30 40 1\n",
        "1001.25 1002.5 a b\n1002.5 1003.75 c d\n",
        "ann rock 3\nann jazz 1\nbo rock 1\nbo jazz 3\nbo rock 2\n",
        "child,elder,weight\n1,1,5\n2,1,6\n3,2,9\n4,2,5\n",
        "citing,cited,a,b\n1001.25,1002.5,5,7\n1002.5,1003.75,7,5\n",
        "id,friend,score\n1,2,0.5\n2,3,0.25\n",
        "cell_type,gene,lab\nT,a,5\nB,b,7\n",
        "user,artist,track\nann,Wham,Wham\n" + "".join(f"ann,a{n},t{n}\nbo,b{n},u{n}\n" for n in range(20)),
    ],
)
def test_chance_likenesses_leave_the_first_two_columns_alone(tmp_path, text):
    rows = [tuple(line.replace(",", " ").split()[:2]) for line in text.splitlines()]
    graph = read(write(tmp_path, text))
    assert sorted((str(s), str(t)) for s, t in graph.edges) == sorted(rows["," in text :])
    assert not any("ends" in warning for warning in graph.warnings)


@pytest.mark.parametrize(
    ("header", "row", "choices"),
    [
        ("", "{n}0,{s},{t}", [(1, 2), (0, 1)]),
        ("", "a{s},{r},b{t}", [(0, 2), (0, 1)]),
        ("sender,topic,to whom", "v{s},re{n},v{t}", [(0, 1), (0, 2)]),
        ("Tail,Head,cost", "{s},{t},{m}", [(0, 1), (1, 0)]),
        ("serial,drug,illness", "{n},a{s},b{t}", [(0, 1), (1, 2)]),
        ("from_country,to_country,from_city,to_city", "{r},{r},v{s},v{t}", [(0, 1), (2, 3)]),
        ("drug,illness,dose_l,dose_r", "a{s},b{t},c{m},d{m}", [(0, 1), (2, 3)]),
    ],
)
def test_split_evidence_is_shown_and_either_cure_gives_its_graph(tmp_path, header, row, choices):
    text = table(header, row)
    rows, path = list(csv.reader(text.splitlines()))[bool(header) :], write(tmp_path, text)
    (warning,) = [warning for warning in read(path, 2).warnings if "ends" in warning]
    assert all(f"'{rows[0][at]}'" in warning for choice in choices for at in choice)
    for keys, (source, target) in zip(cures(warning), choices, strict=True):
        graph = read(path, 2, **keys)
        assert sorted((str(s), str(t)) for s, t in graph.edges) == sorted((row[source], row[target]) for row in rows)
        assert not any("ends" in warning for warning in graph.warnings)


def test_a_frame_is_told_its_cure_in_python():
    frame = pd.read_csv(io.StringIO(table("sender,topic,whom", "v{s},re{n},v{t}")))
    assert "pass source='sender', target='whom' to pregel.load" in read_memory(frame).warnings[0]
    assert pairs(read_memory(frame, source="sender", target="whom")) == sorted(PAIRS)


def test_an_end_that_the_job_names_brings_its_partner(tmp_path):
    text = table("from_id,to_id,from_name,to_name", "{m},{m},v{s},v{t}")
    assert all(pairs(graph) == sorted(PAIRS) for graph in in_every_form(tmp_path, text, target="to_name"))


def test_all_parts_follow_the_first(tmp_path):
    pd.read_csv(io.StringIO(table("serial,hero,friend", "{n},{s},{t}"))).to_parquet(tmp_path / "a.parquet")
    pd.DataFrame({"serial": [6], "hero": [1], "friend": [2]}).to_parquet(tmp_path / "b.parquet")
    assert read(tmp_path, 2).edges == sorted([*PAIRS, (1, 2)])


@pytest.mark.parametrize(
    ("header", "row", "separator"),
    [
        ("#node1\tnode2\tscore", "v{s},v{t},0.5", "\t"),
        ("#Drug\tGene", "v{s},v{t}", "\t"),
        ("# Patient ID\tPatient Name\tDoctor ID", "v{s},x,v{t}", "\t"),
        ("# time node1 node2", "{m},v{s},v{t}", " "),
        ("Exported for you today\n#node1\tnode2", "v{s},v{t}", "\t"),
        ("regulator,regulated", "v{s},v{t}", ","),
        ("hero_id villain_id", "v{s},v{t}", " "),
        (",hero,villain", "{m}{n},v{s},v{t}", ","),
        ('"","V1","V2"', '"1{n}","v{s}","v{t}"', ","),
        ("Made by me\nAs of today\nregulator;regulated", "v{s},v{t}", ";"),
    ],
)
def test_headers_over_text_ids(tmp_path, header, row, separator):
    path = write(tmp_path, table("", row, separator).join([header + "\n", ""]), "parts/a")
    graph = read(path, 2)
    assert (pairs(graph), graph.warnings) == (sorted(PAIRS), [])
    if "\n" not in header:
        write(tmp_path, header + "\n" + "".join(path.read_text().splitlines(True)[:0:-1]), "parts/b")
        graph = read(path.parent, 2)
        assert (pairs(graph), graph.warnings) == (sorted(PAIRS * 2), [])


def test_a_header_counts_for_more_than_the_suffix_sif(tmp_path):
    path = write(tmp_path, "source\tmetaedge\ttarget\nGene::1\tGpBP\tProcess::GO:2\n", "edges.sif")
    assert read(path).edges == [("Gene::1", "Process::GO:2")]


def test_triples_of_numbers_get_a_warning(tmp_path):
    rows = [(100 + n % 23, n % 3, 100 + n * 5 % 23) for n in range(40)]
    path = write(tmp_path, "".join(f"{head} {relation} {tail}\n" for head, relation, tail in rows))
    assert read(path, **cures(read(path).warnings[0])[1]).edges == sorted(row[::2] for row in rows)


def test_an_export_with_no_rows_or_an_empty_column(tmp_path):
    for header in ("score,unique_id_l,unique_id_r", "userId,movieId,rating", "score,start_station,end_station,date"):
        assert read(write(tmp_path, f"{header}\n")).edges == []
    assert read(write(tmp_path, "user1,user2,friend\n")).edges == [("user1", "user2")]
    assert "columns 2 and 3" in refusal(write(tmp_path, ",author,coauthor\n0,a,\n1,b,\n"))


def test_the_names_of_a_marked_header_can_be_given(tmp_path):
    path = write(tmp_path, "#a\tb\tc\nx\ty\tz\n")
    assert read(path, source="c", target="a").edges == [("z", "x")]


@pytest.mark.parametrize(
    "rows",
    [
        [("#tag", "ann"), ("#other", "bo"), ("cy", "di")],
        [("Insula_L", "Insula_R"), ("Cuneus_L", "Cuneus_R")],
        [("V1", "V2"), ("V3", "V4")],
        [("user", "item"), ("city", "country")],
        [("Paris", "London"), ("Rome", "Oslo"), ("USA", "UK"), ("A1", "B2")],
    ],
)
def test_a_first_edge_that_is_like_the_others_is_no_header(tmp_path, rows):
    assert read(write(tmp_path, "".join(f"{s},{t}\n" for s, t in rows))).edges == sorted(rows)


@pytest.mark.parametrize(
    "text",
    [
        "Towns of the county,,\n,,\nid,label,size\nx,first,1\ny,second,2\n",
        "Towns of the county\nMade today\ntown;size\nx;1\ny;2\n",
        "Towns of the county\n\nx\t1\ny\t2\n",
        "Towns of the county\nid\nx\ny\n",
        "city\nx\ny\n",
        "town_id,note\nx,p\ny,q\n",
        "#id,label\nx,p\ny,q\n",
        '"","towns"\n"1","x"\n"2","y"\n',
        ",0\n0,x\n1,y\n",
        "name,personId:ID(Person),:LABEL\nAnn,x,P\nBo,y,P\n",
    ],
)
def test_titles_and_headers_of_a_table_of_vertices_are_no_vertices(tmp_path, text):
    graph = read(write(tmp_path, "source,target\na,b\n"), 2, vertices=str(write(tmp_path, text, "vertices")))
    assert (graph.vertices, graph.warnings) == (["a", "b", "x", "y"], [])


def test_two_long_rows_are_refused_unless_they_are_said_to_be_edges(tmp_path):
    path = write(tmp_path, "0 1 2 3 4 0\n1 2 0 4 3 2\n")
    assert read(path, **cures(refusal(path))[0]).edges == [(0, 1), (1, 2)]


# Names that say which end is which, and names that do not.
ORDERED = [
    "source target",
    "from_user to_user",
    "id_l id_r",
    "key_x key_y",
    "gene1 gene2",
    "A B",
    "start_stop_id end_stop_id",
]
ORDERED += ["head tail", ":START_ID :END_ID", "Person1Id Person2Id", "name_l name_r"]
UNORDERED = ["author coauthor", "hero villain", "p q", "drug illness"]


def random_table(chance):
    """The edges, whether the names give their direction, and the columns: the ends, an index, a score and a date."""
    count, size = chance.choice([4, 6, 15, 60, 1500]), chance.choice([5, 30, 2000])
    forms = chance.choice([("{}", "{}"), ("v{}", "v{}"), ("a{}", "b{}"), ("1000{}", "1000{}"), ("{}", "7000{}")])
    edges = [tuple(form.format(chance.randrange(size)) for form in forms) for _ in range(count)]
    edges = sorted(edges) if chance.random() < 0.5 else edges
    names, start = chance.choice(ORDERED + UNORDERED * 2), chance.randrange(2)
    columns = dict(zip(names.split(), zip(*edges, strict=True), strict=True))
    dates = chance.choice(["2021-03-{:02}", "3/{}/2021 10:00", "{}.03.2021", "16000000{:02}"])
    score = chance.choice(["score", "weight", "rating", "zeal"])
    extras = {
        chance.choice(["", "index", "id", "row", "serial", "Unnamed: 0"]): range(start, start + count),
        score: [round(chance.random(), 3) if score == "zeal" or start else chance.randint(1, 9) for _ in edges],
        chance.choice(["date", "created_at", "timestamp", "logged"]): [
            dates.format(1 + (n * 5) % 28) for n in range(count)
        ],
    }
    columns |= {name: cells for name, cells in extras.items() if chance.random() < 0.8}
    return edges, names in ORDERED, dict(chance.sample(list(columns.items()), len(columns)))


@pytest.mark.parametrize("seed", range(5))
def test_shuffled_and_added_columns_give_the_same_graph_or_a_message(tmp_path, seed):
    chance, silent = random.Random(seed), 0
    for _ in range(ROUNDS):
        edges, is_ordered, columns = random_table(chance)
        text = "".join(",".join(map(str, row)) + "\n" for row in [columns, *zip(*columns.values(), strict=True)])
        try:
            graph = (
                read(write(tmp_path, text)) if chance.random() < 0.7 else read_memory(pd.read_csv(io.StringIO(text)))
            )
        except InputError:
            continue
        if not graph.warnings:
            # Unfamiliar names cannot say which of the two columns is the source.
            allowed = [edges] if is_ordered else [edges, [edge[::-1] for edge in edges]]
            assert sorted((str(s), str(t)) for s, t in graph.edges) in map(sorted, allowed), text[:400]
            silent += 1
    assert silent > 0.7 * ROUNDS
