"""What `compute` reads from an aggregator, with no `master` to look at it first."""

import networkx as nx
import pytest

import pregel
from pregel import Aggregator, Sum, VertexProgram
from pregel.testing import check_program

PATH = [(1, 2), (2, 3)]


class Census(VertexProgram):
    count = Aggregator(int, Sum)

    class State:
        first: int = -1
        second: int = -1

    def compute(self, v, messages):
        if v.superstep == 0:
            self.count.add(1)
        elif v.superstep == 1:
            v.state.first = self.count.value
        else:
            v.state.second = self.count.value
            v.vote_to_halt()


class TextbookRank(VertexProgram):
    message, combiner = float, Sum
    sunk = Aggregator(float, Sum)

    class State:
        rank: float = 0.0

    def compute(self, v, messages):
        inflow = sum(messages) + self.sunk.value / v.num_vertices if v.superstep else 1 / v.num_vertices
        v.state.rank = 0.15 / v.num_vertices + 0.85 * inflow
        if v.superstep == 100:
            v.vote_to_halt()
        elif v.out_degree:
            v.send_to_neighbors(v.state.rank / v.out_degree)
        else:
            self.sunk.add(v.state.rank)


@pytest.mark.parametrize("settings", [{"mode": "python"}, {}, {"simulate": 2, "threads": 2}], ids=str)
def test_the_value_is_the_last_supersteps(settings):
    result = pregel.run(Census, PATH, **settings)
    assert (result["first"].tolist(), result["second"].tolist()) == ([3, 3, 3], [0, 0, 0])


def test_pagerank_with_an_aggregator_for_the_sinks():
    expected = nx.pagerank(nx.DiGraph(PATH), tol=1e-13, max_iter=1000)
    found = pregel.run(TextbookRank, PATH, directed=True)["rank"].tolist()
    assert found == pytest.approx([expected[id] for id in (1, 2, 3)])


def test_check_program_finds_no_fault():
    assert check_program(Census(), PATH)["first"].tolist() == [3, 3, 3]


def test_the_value_is_there_after_resuming(tmp_path):
    saving = {"dir": tmp_path, "every": 1}
    with pytest.warns(match="limit"):
        pregel.run(Census, PATH, max_supersteps=1, checkpoint=saving)
    result = pregel.run(Census, PATH, checkpoint=saving, resume=True)
    assert result.report["resumed_from"] == 1
    assert result["first"].tolist() == [3, 3, 3]
