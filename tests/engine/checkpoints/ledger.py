"""A program with data and state on repeated edges, which changes its graph. A stored checkpoint depends on its code."""

from typing import NamedTuple

import pregel

PAYMENTS = {
    "source": [1, 1, 1, 2, 2, 3, 3, 3, 4, 4],
    "target": [2, 2, 2, 1, 3, 3, 3, 4, 1, 1],
    "time": [5, 3, 3, 4, 8, 1, 2, 9, 7, 6],
    "note": ["rent", None, "a longer note, 日本", "", "é", "x", "x", "12345678", None, "back"],
}


class Ledger(pregel.VertexProgram):
    class EdgeData:
        time: int = 11
        note: str | None = "added"

    class EdgeState:
        total: int = 0

    class Row(NamedTuple):
        source: int
        target: int
        time: int
        note: str
        total: int

    def compute(self, v, messages):
        for edge in v.edges:
            edge.state.total += edge.data.time + len(edge.data.note or "")
            if edge.data.time == (5, 6, 1, -1, -1)[v.superstep]:
                edge.remove()
            if v.superstep == 4:
                v.emit((v.id, edge.target, edge.data.time, str(edge.data.note), edge.state.total))
        if v.id == 1 and v.superstep == 1:
            v.add_edge(1, 2)
            v.remove_edge(2, 3)
        if v.superstep == 4:
            v.vote_to_halt()


def settled():
    """The program's answer, worked out without the engine."""
    kept = [edge for edge in zip(*PAYMENTS.values(), strict=True) if edge[2] not in (5, 6, 1, 8)]
    rows = [(*ends, time, str(note), 5 * (time + len(note or ""))) for *ends, time, note in kept]
    return sorted([*rows, (1, 2, 11, "added", 3 * 16)])
