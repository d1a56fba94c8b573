"""Communities by synchronous label propagation (Raghavan, Albert and Kumara, 2007), as LDBC Graphalytics defines it.

Each vertex starts with its id as its label. The result is its label after `iterations` rounds, settled or not.

>>> pregel.run("communities", [(1, 2), (2, 3), (1, 3), (4, 5), (5, 6), (4, 6)])["community"].tolist()
[1, 1, 1, 4, 4, 4]
"""

from collections.abc import Sequence
from typing import Any

from pregel import Share, Vertex, VertexId, VertexProgram

from .connectivity import describe_sizes, group_sizes


class Communities(VertexProgram):
    """Each vertex keeps taking the commonest label among its neighbours, the least on a tie. Columns: id, community.

    In a directed graph, a neighbour joined both ways counts twice. Loops are ignored.
    """

    iterations: int = 10  # how many times labels are passed on

    class State:
        community: VertexId = 0

    undirected = True
    ignore_loops = True
    merge_repeats = True
    message = VertexId

    def compute(self, v: Vertex[State, int], messages: Sequence[int]) -> None:
        v.state.community = commonest(messages) if messages else v.id
        if v.superstep < self.iterations:
            v.send_to_neighbors(v.state.community)
            if v.directed:
                for edge in v.edges:
                    if edge.outgoing and edge.incoming:
                        edge.send(v.state.community)
        v.vote_to_halt()

    def after_supersteps(self, share: Share) -> dict[str, Any]:
        return describe_sizes(share, group_sizes(share, share.state["community"]), "communities")

    def check_parameters(self) -> None:
        if self.iterations < 0:
            raise ValueError(f"iterations must be at least 0, not {self.iterations}")


def commonest(labels: Sequence[int]) -> int:
    # After a few rounds one label usually has a majority, which Boyer and Moore's vote finds with no sorting.
    leader, lead = labels[0], 0
    for label in labels:
        leader = label if lead == 0 else leader
        lead += 1 if label == leader else -1
    votes = 0
    for label in labels:
        votes += label == leader
    if 2 * votes > len(labels):
        return leader
    ascending = sorted(labels)
    best, longest = ascending[0], 1
    for index, label in enumerate(ascending):
        if index >= longest and ascending[index - longest] == label:  # a run longer than any before it
            best, longest = label, longest + 1
    return best
