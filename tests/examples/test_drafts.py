"""Programs as a new user first wrote them, from the manual alone. They compile unchanged, and give the right answer."""

import collections
import csv
import itertools
import json
import math
import random

import networkx as nx
import pandas
import pytest
from examples.drafts import hierarchy, hyperball, landmarks, luby, node2vec, temporal
from support import ROOT, run_command

WAYS = pytest.mark.parametrize(
    "way",
    [
        {"mode": "compiled"},
        {"mode": "compiled", "simulate": 3, "threads": 2, "chunk": 2},
        {"mode": "python", "simulate": 3},
    ],
    ids=["1 rank", "3 ranks", "interpreted"],
)
GRAPH = nx.gnm_random_graph(60, 110, seed=3)
for position, edge in enumerate(GRAPH.edges):
    GRAPH.edges[edge]["weight"] = 1 + position % 7 / 2
NAMED = nx.relabel_nodes(GRAPH, "v{}".format)


def hyperloglog_of(ids):
    registers = hyperball.np.zeros(64, int)
    for hashed in map(hyperball.splitmix64, ids):
        registers[hashed % 64] = max(registers[hashed % 64], 59 - (hashed // 64).bit_length())
    return hyperball.estimate(registers)


@WAYS
def test_hyperball_estimates_each_ball_from_its_members(way):
    found = hyperball.solve(GRAPH, **way)
    for vertex in GRAPH:
        hops = nx.single_source_shortest_path_length(GRAPH, vertex)
        sizes = [hyperloglog_of(id for id in hops if hops[id] <= radius) for radius in range(max(hops.values()) + 1)]
        harmonic = sum((outer - inner) / radius for radius, (inner, outer) in enumerate(itertools.pairwise(sizes), 1))
        assert found[vertex] == pytest.approx((sizes[-1], harmonic))


@WAYS
def test_luby_finds_a_maximal_independent_set(way):
    chosen = luby.solve(NAMED, **way)
    assert NAMED.subgraph(chosen).number_of_edges() == 0
    assert nx.is_dominating_set(NAMED, chosen)


@WAYS
def test_landmarks_are_at_dijkstras_distances(way):
    chosen = ["v7", "v31", "v2"]
    distances = {id: nx.single_source_dijkstra_path_length(NAMED, id) for id in chosen}
    expected = {vertex: {id: distances[id][vertex] for id in chosen if vertex in distances[id]} for vertex in NAMED}
    assert landmarks.solve(NAMED, chosen, **way) == expected


@WAYS
def test_node2vec_turns_with_the_papers_probabilities(way):
    kite = nx.Graph(["ab", "ac", "bc", "bd"])
    walks = node2vec.solve(kite, {"walks": 150, "length": 8}, **way)
    assert collections.Counter(walk[0] for walk in walks) == dict.fromkeys(kite, 150)
    assert all(len(walk) == 8 and nx.is_path(kite, walk) for walk in walks)
    turns = collections.Counter(walk[at + 2] for walk in walks for at in range(6) if walk[at : at + 2] == ["a", "b"])
    shares = {vertex: count / turns.total() for vertex, count in turns.items()}
    assert shares == pytest.approx({"a": 2 / 3.5, "c": 1 / 3.5, "d": 0.5 / 3.5}, abs=0.07)


@WAYS
def test_a_hierarchy_rolls_names_and_quantities_down(way):
    rng = random.Random(1)
    tree = nx.DiGraph((rng.randrange(child), child, {"weight": rng.randint(1, 4)}) for child in range(1, 40))
    names = {id: rng.choice(["bolt", "007", "=écrou", "歯車", "🔩", "a,b"]) for id in tree}
    expected = {
        id: (len(path) - 1, 0, "".join(f"/{names[step]}" for step in path), weight, not tree[id])
        for id, path in nx.shortest_path(tree, 0).items()
        for weight in [math.prod(tree.edges[edge]["weight"] for edge in itertools.pairwise(path))]
    }
    assert hierarchy.solve(tree, pandas.DataFrame({"id": list(names), "name": names.values()}), **way) == expected


@WAYS
def test_payments_arrive_in_time_order(way, tmp_path):
    rng = random.Random(2)
    payments = [(rng.randrange(25), rng.randrange(25), time, rng.randrange(100)) for time in range(1, 200)]
    arrival = collections.defaultdict(lambda: math.inf, {0: 0})
    for source, target, time, amount in payments:  # one pass in time order
        arrival[target] = min(arrival[target], time if amount >= 60 and arrival[source] <= time else math.inf)
    with open(tmp_path / "payments.csv", "w") as file:
        csv.writer(file).writerows([("source", "target", "time", "amount"), *rng.sample(payments, len(payments))])
    assert temporal.solve(tmp_path / "payments.csv", 0, 60, **way) == {id: arrival[id] for id in range(25)}


@pytest.mark.mpi
def test_a_draft_runs_as_a_job_on_real_ranks(tmp_path):
    nx.write_weighted_edgelist(NAMED, tmp_path / "roads.txt")
    program, written = f"{ROOT}/tests/examples/drafts/landmarks.py:Landmarks", tmp_path / "out.csv"
    done = run_command("pregel-run", program, tmp_path / "roads.txt", "-p", "landmarks=v7", "-o", written, ranks=3)
    assert done.returncode == 0 and "warning" not in done.stderr, done.stderr
    found = {row["id"]: json.loads(row["dist"]) for row in csv.DictReader(written.read_text().splitlines())}
    expected = nx.single_source_dijkstra_path_length(NAMED, "v7")
    assert {id: cell["v7"] for id, cell in found.items() if cell} == expected
