"""The mode of delivery that each rank chooses, as the report gives it. Every mode gives the same messages."""

import networkx as nx
import pytest

import pregel
from pregel.job.report.page import render_page

RING = nx.cycle_graph(600)


class EvenAndOdd(pregel.Partitioner):
    def owners(self, ids, ranks):
        return ids % ranks


class FewThenManyThenAll(pregel.VertexProgram):
    class State:
        total: int = 0

    message = int
    combiner = pregel.Sum

    def compute(self, v, messages):
        v.state.total += sum(messages)
        if (v.superstep == 1 and v.id == 0) or (v.superstep == 2 and v.id > 0) or v.superstep in (3, 4):
            v.send_to_neighbors(v.id)
        if v.superstep in (0, 4) and v.id == 0:
            v.send(301, 1000)

    def master(self, run):
        if run.superstep == 5:
            run.halt()


class Uncombined(FewThenManyThenAll):
    combiner = None


@pytest.mark.parametrize(
    ("program", "mode", "when_all_broadcast"),
    [
        (FewThenManyThenAll, "compiled", "fused pull"),
        (FewThenManyThenAll, "python", "pull"),
        (Uncombined, "compiled", "pull"),
    ],
)
def test_each_rank_chooses_by_what_came(program, mode, when_all_broadcast):
    result = pregel.run(program, RING, partitioner=EvenAndOdd(), simulate=2, threads=1, mode=mode)
    assert [step["delivery"] for step in result.report["steps"]] == [
        ["none", "push"],  # one message, to an odd id
        ["push", "push"],  # one broadcast
        ["pull", "pull"],
        [when_all_broadcast] * 2,
        [when_all_broadcast, "pull"],  # rank 1 has a message to push as well
        ["none", "none"],
    ]
    assert result["total"].tolist() == [3 * sum(RING[id]) + 2000 * (id == 301) for id in RING]
    assert "none, push" in render_page(result.report, [])
