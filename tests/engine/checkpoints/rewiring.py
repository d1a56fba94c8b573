"""The user's program that a stored checkpoint belongs to. Its code must stay as it is, or that is refused."""

from pregel import VertexId, VertexProgram

MODULUS = 1009


class Rewiring(VertexProgram):
    """Array messages over a weighted graph that gains and loses vertices and edges."""

    rounds: int = 5

    class State:
        total: int = 0

    message = list[VertexId]
    weighted = True
    bonus = 0

    def compute(self, v, messages):
        total = 3 * v.state.total + self.bonus
        for ids in messages:
            for id in ids:
                total += id % MODULUS
        for edge in v.edges:
            total += int(edge.weight)
        v.state.total = total % MODULUS
        if v.superstep == 1 and v.id % 3 == 1:
            v.add_edge(v.id, v.id + 100, 4.0)
            v.add_edge(v.id + 100, 2, 9.0)
        if v.superstep == 2 and v.id == 3:
            v.remove_vertex(11)
            v.remove_edge(1, 2)
            v.add_vertex(-50)
        v.send_to_neighbors([v.id, v.state.total])

    def master(self, run):
        self.bonus += run.superstep
        if run.superstep == self.rounds:
            run.halt()
