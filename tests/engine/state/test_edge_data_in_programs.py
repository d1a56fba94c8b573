"""`edge.data`, from the input to the program. tests/generated/ mixes it with the other features."""

import datetime as dt
import math
import random
import warnings
from typing import NamedTuple

import networkx as nx
import pandas as pd
import pytest
from graphs import rows
from support import ROOT, run_command

import pregel
from pregel import InputError, Min, ProgramError, VertexId, VertexProgram
from pregel.testing import check_program, compute_vertex

KINDS = ("loan", "", "é", "日本", "😀", "gift")
_random = random.Random(1)
PAYMENTS = [
    (_random.randrange(12), _random.randrange(12), _random.randrange(40), _random.randrange(8), _random.choice(KINDS))
    for _ in range(150)
]
TABLE = pd.DataFrame(PAYMENTS, columns=["source", "target", "time", "amount", "kind"])


class Reach(VertexProgram):
    source: VertexId
    min_amount: float = 0.0

    class State:
        arrival: float = math.inf

    class EdgeData:
        time: float
        amount: float

    message = float
    combiner = Min

    def compute(self, v, messages):
        time = 0.0 if v.id == self.source else min(messages, default=math.inf)
        if time < v.state.arrival:
            v.state.arrival = time
            for edge in v.edges:
                if edge.data.time >= time and edge.data.amount >= self.min_amount:
                    edge.send(edge.data.time)
        v.vote_to_halt()


def earliest_arrivals():
    arrivals = dict.fromkeys(range(12), math.inf) | {0: 0.0}
    for _ in arrivals:
        for source, target, time, amount, _ in PAYMENTS:
            if amount >= 5 and arrivals[source] <= time:
                arrivals[target] = min(arrivals[target], time)
    return list(arrivals.items())


def as_multigraph():
    return nx.from_pandas_edgelist(TABLE, edge_attr=True, create_using=nx.MultiDiGraph)


def written(folder, name, write):
    write(folder / name)
    return folder / name


SOURCES = {
    "frame": lambda folder: TABLE,
    "dates": lambda folder: TABLE.assign(time=pd.to_datetime(TABLE["time"], unit="s")),
    "dicts": lambda folder: list(as_multigraph().edges(data=True)),
    "networkx": lambda folder: as_multigraph(),
    "csv": lambda folder: written(folder, "g.csv", lambda path: TABLE.to_csv(path, index=False)),
    "parquet": lambda folder: written(folder, "g.parquet", TABLE.to_parquet),
    "graphml": lambda folder: written(folder, "g.graphml", lambda path: nx.write_graphml(as_multigraph(), path)),
}


@pytest.mark.filterwarnings("ignore:The multigraph")
@pytest.mark.parametrize("is_loaded", [False, True])
@pytest.mark.parametrize("source", SOURCES)
def test_earliest_arrivals_from_any_source(source, is_loaded, tmp_path):
    graph = SOURCES[source](tmp_path)
    graph = pregel.load(graph, simulate=3) if is_loaded else graph
    result = pregel.run(Reach(source=0, min_amount=5), graph, mode="compiled")
    assert rows(result) == earliest_arrivals()
    assert (result.report["edges"], result.report["repeats"]) == (150, 0)


@pytest.mark.mpi
def test_on_mpi(tmp_path):
    path, output = SOURCES["csv"](tmp_path), tmp_path / "out.csv"
    arguments = [f"{__file__}:Listing", path, "-o", output, "--mode", "python"]
    done = run_command("pregel-run", *arguments, ranks=3, env={"PYTHONPATH": str(ROOT / "tests")})
    assert done.returncode == 0, done.stderr
    assert list(pd.read_csv(output).itertuples(index=False, name=None)) == listing(absent=-1)


class Listing(VertexProgram):
    class EdgeData:
        kind: str | None
        time: int
        absent: int = -1

    class Row(NamedTuple):
        id: int
        is_in_edge: bool
        position: int
        other: int
        kind: int
        time: int

    def compute(self, v, messages):
        for position, edge in enumerate(v.edges):
            v.emit((v.id, False, position, edge.target, self.number(edge.data), edge.data.time))
        for position, back in enumerate(v.in_edges):
            v.emit((v.id, True, position, back.source, self.number(back.data), back.data.time))
        v.vote_to_halt()

    def number(self, data):
        if data.kind is None:
            return data.absent
        kind = data.kind or ""
        for number, known in enumerate(KINDS):
            if kind == known and hash(kind) == hash(known):
                return number
        return -9


def listing(absent=1):
    """`absent` is the number of the empty kind, which a CSV file cannot tell from None."""
    expected = []
    for is_in_edge in (False, True):
        for id in range(12):
            own = sorted((edge[not is_in_edge], edge[4], edge[2]) for edge in PAYMENTS if edge[is_in_edge] == id)
            for position, (other, kind, time) in enumerate(own):
                expected.append((id, is_in_edge, position, other, KINDS.index(kind) if kind else absent, time))
    return sorted(expected)


@pytest.mark.parametrize("way", [{"mode": "python"}, {"mode": "compiled", "simulate": 3, "threads": 2, "chunk": 1}])
def test_repeats_come_in_order_of_their_data(way):
    assert rows(pregel.run(Listing, TABLE.sample(frac=1, random_state=2), round_bytes=1024, **way)) == listing()


@pytest.mark.parametrize("mode", ["python", "compiled"])
def test_it_cannot_be_assigned(mode):
    class Writer(Reach):
        def compute(self, v, messages):
            for edge in v.edges:
                edge.data.time = 1.0

    with pytest.raises(ProgramError, match="EdgeData.time cannot be assigned"):
        pregel.run(Writer(source=0), TABLE, mode=mode)


@pytest.mark.parametrize(
    ("members", "complaint"),
    [
        ({"__annotations__": {"when": dt.datetime}}, "must be int, float, bool or str"),
        ({"__annotations__": {"time": int}, "time": None}, r"Annotate it `int \| None`"),
        ({"time": 0}, "needs a type"),
        ({"__annotations__": {"hour": int}}, "no column 'hour'.* 'time', 'amount', 'kind'"),
        ({"__annotations__": {"kind": bool}}, r"row \d+: EdgeData.kind must be true or false"),
    ],
)
def test_mistakes(members, complaint):
    class Wrong(Reach):
        EdgeData = type("EdgeData", (), members)

    with pytest.raises(InputError, match=complaint):
        pregel.run(Wrong(source=0), TABLE, simulate=2)


class Stamp(VertexProgram):
    class EdgeData:
        time: float
        kind: str

    class EdgeState:
        stamp: int = -1

    def before_supersteps(self, share):
        lengths = [len(kind) for kind in share.edge_data["kind"]]
        share.edge_state["stamp"] = share.edge_data["time"].astype(int) * 10 + lengths


class Stamps(VertexProgram):
    class EdgeData:
        amount: int
        time: str

    class EdgeState:
        stamp: int = -2

    class Row(NamedTuple):
        source: int
        target: int
        time: int
        amount: int
        stamp: int

    def compute(self, v, messages):
        for edge in v.edges:
            v.emit((v.id, edge.target, int(edge.data.time), edge.data.amount, edge.state.stamp))
        v.vote_to_halt()


class MergedStamp(VertexProgram):
    class EdgeState:
        stamp: int = -3

    def compute(self, v, messages):
        for edge in v.edges:
            edge.state.stamp += 1000
        v.vote_to_halt()


def test_state_follows_each_repeat_along_a_chain_whose_programs_want_other_columns():
    result = pregel.run([Stamp(), Stamps()], TABLE, mode="python", simulate=3)
    assert rows(result) == sorted((*edge[:4], edge[2] * 10 + len(edge[4])) for edge in PAYMENTS)


def test_a_program_that_merges_repeats_takes_the_state_of_one_and_gives_it_to_all():
    chain = [Stamp(), MergedStamp(), Stamps()]
    result = pregel.run(chain, TABLE, mode="python", simulate=3)
    assert rows(result) == rows(pregel.run(chain, TABLE[::-1], mode="python"))
    stamps = {(*edge[:2], 1000 + edge[2] * 10 + len(edge[4])) for edge in PAYMENTS}
    found = {(*row[:2], row[4]) for row in rows(result)}
    assert found <= stamps and len(found) == len({edge[:2] for edge in PAYMENTS}) == 150 - result.report["repeats"]


class Total(VertexProgram):
    class EdgeData:
        weight: int = -1
        extra: int = 100

    class State:
        total: int = 0

    def compute(self, v, messages):
        v.state.total = sum(edge.data.weight + edge.data.extra * edge.weight for edge in v.edges)
        v.vote_to_halt()


@pytest.mark.parametrize(
    ("name", "text", "total"),
    [
        ("g.txt", "1 2 3\n1 2 4\n", 207),
        ("g.txt", "1 2\n1 2\n", 198),
        ("g.mtx", "%%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 3\n1 2 4\n", 207),
        ("g.mtx", "%%MatrixMarket matrix coordinate pattern general\n2 2 2\n1 2\n1 2\n", 198),
        ("g.net", "*Vertices 2\n*Arcs\n1 2 3\n1 2 4\n", 207),
        ("g.gr", "p sp 2 2\na 1 2 3\na 1 2 4\n", 207),
    ],
)
def test_unnamed_weights_are_the_column_weight(tmp_path, name, text, total):
    (tmp_path / name).write_text(text)
    assert rows(pregel.run(Total, tmp_path / name, mode="python", simulate=2)) == [(1, total), (2, 0)]


@pytest.mark.parametrize("weighted", [None, False])
def test_the_third_of_a_triple_is_the_column_weight(weighted):
    graph = pregel.load([(1, 2, 3), (1, 2, 4)], weighted=weighted)
    assert rows(pregel.run(Total, graph, mode="python")) == [(1, 207), (2, 0)]


def test_a_loaded_graph_whose_source_was_let_go_still_has_its_weights():
    graph = pregel.load({"source": [1, 1], "target": [2, 2], "weight": [3, 4]}, weighted=True, simulate=2)
    assert rows(pregel.run(Total, graph, mode="python")) == [(1, 207), (2, 0)]
    with pytest.raises(InputError, match="no column 'time'"):
        pregel.run(Reach(source=1), graph)


def test_a_loaded_file_must_not_have_changed(tmp_path):
    graph = pregel.load(path := SOURCES["csv"](tmp_path))
    path.write_text("source,target,time,amount\n0,1,2,3\n")
    with pytest.raises(InputError, match="changed or gone"):
        pregel.run(Reach(source=0), graph)


def test_programs_without_edge_data_are_warned():
    class Old(VertexProgram):
        class EdgeState:
            time: int = 0

        def compute(self, v, messages):
            v.vote_to_halt()

    with warnings.catch_warnings(action="ignore"):
        report = pregel.run(Old, TABLE, duplicates="keep", mode="python").report
    repeats = 150 - len({edge[:2] for edge in PAYMENTS})
    column, merged = report["warnings"]
    assert "EdgeState.time starts from its default" in column and "class EdgeData" in column
    assert f"{repeats} repeated edges had to be merged" in merged and "class EdgeData" in merged
    assert (report["edges"], report["repeats"]) == (150 - repeats, repeats)


def test_check_program():
    assert rows(check_program(Reach(source=0, min_amount=5), TABLE, modes=["python"])) == earliest_arrivals()


def test_one_vertex():
    class Count(Reach):
        class EdgeState:
            uses: int = 0

        def compute(self, v, messages):
            for edge in v.edges:
                edge.state.uses += int(edge.data.time)
            for back in v.in_edges:
                back.send(back.data.amount)

    edges = [(6, {"time": 5, "amount": 1}), (6, {"time": 3, "amount": 1})]
    effects = compute_vertex(
        Count(source=0), edges=edges, in_edges={7: {"time": 0, "amount": 2}}, edge_state={(6, 1): {"uses": 10}}
    )
    assert {key: state.uses for key, state in effects.edge_state.items()} == {6: 3, (6, 1): 15}
    assert effects.sent == {7: [2.0]}
    with pytest.raises(InputError, match="no value for EdgeData.time"):
        compute_vertex(Count(source=0), edges=[6])
