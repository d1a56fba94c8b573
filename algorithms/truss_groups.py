"""The connected components of each k-truss from `k_min` to `k_max`, ignoring direction and loops.

truss.py runs first. For each k, connectivity.py then finds the components of the edges whose trussness is at least k.

>>> pregel.run("truss-groups", [(1, 2), (2, 3), (1, 3), (3, 4)], k_min=3, k_max=4)["id"].tolist()
[1, 2, 3]
"""

from typing import Any, NamedTuple

import numpy as np

from pregel import Share, VertexId, VertexProgram

from .connectivity import least_connected_ids
from .truss import Truss

_MOST_EMPTY_LISTED = 1000


class TrussGroups(VertexProgram):
    """The connected components of each k-truss in a range of k, named by least id. Columns: k, id, group."""

    k_min: int  # the least k, from 2
    k_max: int  # the greatest

    class EdgeState:
        trussness: int = 0

    class Row(NamedTuple):
        k: int
        id: VertexId
        group: VertexId

    undirected = True
    ignore_loops = True

    def chained_programs(self) -> list[VertexProgram]:
        return [Truss(), self]

    def before_supersteps(self, share: Share) -> None:
        greatest = max(share.allgather(share.edge_state["trussness"].max(initial=0)))
        self._found = []
        for k in range(self.k_min, min(self.k_max, greatest) + 1):
            is_member, groups = truss_groups(share, k)
            share.emit(k, share.ids[is_member], groups[is_member])
            counts = np.sum(share.allgather([is_member.sum(), (is_member & (groups == share.ids)).sum()]), axis=0)
            self._found.append({"k": k, "exists": True, "groups": int(counts[1]), "vertices": int(counts[0])})

    def after_supersteps(self, share: Share) -> dict[str, Any]:
        empty = range(self.k_min + len(self._found), self.k_max + 1)[:_MOST_EMPTY_LISTED]
        return {"groups": self._found + [{"k": k, "exists": False, "groups": 0, "vertices": 0} for k in empty]}

    def check_parameters(self) -> None:
        check_k("k_min", self.k_min)
        if self.k_min > self.k_max:
            raise ValueError(f"k_min ({self.k_min}) must not be above k_max ({self.k_max})")


def truss_groups(share: Share, k: int) -> tuple[np.ndarray, np.ndarray]:
    """Collective: which vertices are in the k-truss, and the group of each that is."""
    in_truss = share.edge_state["trussness"] >= k
    edges_before = np.concatenate([[0], np.cumsum(in_truss)])[share.offsets]
    return np.diff(edges_before) > 0, least_connected_ids(share, in_truss)


def check_k(name: str, k: int) -> None:
    if k < 2:
        raise ValueError(f"{name} must be at least 2, not {k}. In a k-truss, each edge is in at least k - 2 triangles.")
