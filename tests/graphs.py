"""Small random graphs, and ways to run on them, for property tests."""

from dataclasses import dataclass

import networkx as nx
import numpy as np
import pandas
from hypothesis import example
from hypothesis import strategies as st

import pregel

_IDS = [
    st.integers(0, 15),
    st.integers(-50, 1000),
    st.integers(-(2**63), 2**63 - 1) | st.sampled_from([-(2**63), 2**63 - 1, 0, -1]),
    st.text("ab7é", min_size=1, max_size=3).map("v{}".format),
]


@dataclass
class Case:
    """A graph with loops, repeats and isolated vertices, and the settings to run with, none of which may matter."""

    vertices: list
    edges: list  # (source, target, weight)
    directed: bool
    settings: dict

    def run(self, program, **options):
        ids = object if any(isinstance(id, str) for id in self.vertices) else np.int64
        kinds = {"source": ids, "target": ids, "weight": float}
        graph = pandas.DataFrame(
            {name: np.array([edge[at] for edge in self.edges], kind) for at, (name, kind) in enumerate(kinds.items())}
        )
        return pregel.run(program, graph, directed=self.directed, vertices=self.vertices, **self.settings | options)

    def networkx(self, merge=min):
        graph = nx.DiGraph() if self.directed else nx.Graph()
        graph.add_nodes_from(self.vertices)
        for source, target, weight in self.edges:
            earlier = graph.get_edge_data(source, target)
            graph.add_edge(source, target, weight=merge([weight, earlier["weight"]]) if earlier else weight)
        return graph

    def simple(self):
        """With direction and loops dropped."""
        graph = nx.Graph(self.networkx())
        graph.remove_edges_from(list(nx.selfloop_edges(graph)))
        return graph


@st.composite
def cases(draw, min_vertices=0, text=True):
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    size = draw(st.sampled_from([14, 9, 5, 2, min_vertices]))
    vertices = draw(st.lists(draw(st.sampled_from(_IDS[: 3 + text])), min_size=size, max_size=size, unique=True))
    count = int(draw(st.sampled_from([0.3, 0.12, 0.6, 0.05, 0])) * size * size)
    edges = [
        (vertices[random.integers(size)], vertices[random.integers(size)], float(random.choice([0, 0.5, 1, 3, 100])))
        for _ in range(count)
    ]
    settings = {
        "simulate": int(random.integers(1, 8)),
        "mode": str(random.choice(["compiled", "compiled", "python"])),
        "threads": int(random.choice([1, 1, 3])),
        "schedule": str(random.choice(["static", "dynamic"])),
        "chunk": 1,
        "partitioner": str(random.choice(["hash", "hash", "range"])),
        "round_bytes": int(random.choice([2**26, 2**26, 2**26, 512])),
    }
    return Case(vertices, edges, bool(random.integers(2)), settings)


def awkward_ids(count):
    """Ways that real data numbers a chain of so many vertices, by name."""
    milliseconds = 4 * 10**11 + np.cumsum(np.random.default_rng(1).integers(1, 50_000, count))
    return {
        "wide": [i << 32 for i in range(count)],
        "greatest": [2**63 - count + i for i in range(count)],
        "least": [-(2**63) + i for i in range(count)],
        "whole range": [-(2**63) + i * (2**64 - 1) // (count - 1) for i in range(count)],
        "negative, falling": [-1 - i for i in range(count)],
        "time-ordered": [time << 22 | i % 3 << 12 for i, time in enumerate(milliseconds.tolist())],
    }


def also_on_awkward_ids(adapt=lambda case: case, **arguments):
    """For a test of `cases`: also try two chains of cliques, with some edges both ways, under each numbering."""
    links = [(i, i + 1) for i in range(29) if i != 19] + [(i + 1, i) for i in range(0, 30, 2)]
    links += [(i + a, i + b) for i in range(0, 30, 5) for a, b in [(0, 2), (0, 3), (1, 3)]] + [(9, 2)]

    def decorate(test):
        for index, ids in enumerate(awkward_ids(30).values()):
            edges = [(ids[a], ids[b], float(1 + (a + 3 * b) % 4)) for a, b in links]
            settings = {"simulate": 1 + index % 3, "threads": 1, "partitioner": ["hash", "range"][index % 2]}
            test = example(case=adapt(Case(ids, edges, True, settings)), **arguments)(test)
        return test

    return decorate


def column(result, name):
    """A result's column as a dict by id, with None for an empty cell."""
    table = result.to_arrow()
    return dict(zip(table["id"].to_pylist(), table[name].to_pylist(), strict=True))


def rows(result):
    return [tuple(row.values()) for row in result.to_arrow().to_pylist()]
