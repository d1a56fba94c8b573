"""Finding each half-edge's reverse edge, with no search."""

import numpy as np

from pregel.comm import Communicator
from pregel.comm.redistribute import by_rank
from pregel.compile.kernel import kernel
from pregel.compile.lowlevel.pages import paged_zeros
from pregel.graph.local import LocalGraph


def find_reverse_edges(comm: Communicator, graph: LocalGraph) -> np.ndarray:
    """Collective, for a symmetric graph: each half-edge's reverse, as that one's rank numbers it.

    Each rank lists its half-edges for the ranks of their targets. A list arrives in the order of the receiver's
    ghosts, and for each ghost in order of the receiver's ids. So the receiver, going through its vertices by id,
    meets each ghost's half-edges in the order that they were listed. Repeats must be in one order at both ends.
    An EditableGraph must not have been patched yet.
    """
    targets = graph.outgoing.slots[: graph.outgoing.used]
    order, counts = by_rank(graph.owners[targets], comm.size)
    listed, counts = comm.exchange(order.astype(np.uint32), counts, "half-edges")
    del order
    # Slots start with this rank's own vertices, and its list is put first to match.
    before, own, after = np.split(listed, np.cumsum([counts[: comm.rank].sum(), counts[comm.rank]]))
    listed, reverse_edges = np.concatenate([own, before, after]), paged_zeros(len(graph.outgoing.slots), np.uint32)
    _pair(graph.outgoing.offsets, targets, graph.by_id, listed, np.zeros(len(graph.ids) + 1, np.int64), reverse_edges)
    return reverse_edges


@kernel
def _pair(
    offsets: np.ndarray,
    targets: np.ndarray,
    by_id: np.ndarray,
    listed: np.ndarray,
    cursors: np.ndarray,
    reverse_edges: np.ndarray,
) -> None:
    for target in targets:
        cursors[target + 1] += 1
    for slot in range(1, len(cursors)):
        cursors[slot] += cursors[slot - 1]
    for slot in by_id:
        for half_edge in range(offsets[slot], offsets[slot + 1]):
            reverse_edges[half_edge] = listed[cursors[targets[half_edge]]]
            cursors[targets[half_edge]] += 1
