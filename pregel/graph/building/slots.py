"""The final numbering of a view's vertices, and what the ranks must know of each other's."""

import numpy as np

from pregel.comm import Communicator
from pregel.compile.lowlevel.pages import paged_zeros
from pregel.graph.building.raw import RawGraph
from pregel.graph.local import Adjacency, offsets_of

_CLASS_LIMITS = np.array([0, *(2**power for power in range(3, 32))], np.uint32)  # the highest degree of each class
_SMALL = 1  # the class of degrees from 1 to 8
_BLOCK = 1 << 15  # vertices whose neighbours' values fit the cache together


class Slots:
    """The final slots of a view. Making one is collective.

    The columns of LocalGraph are made on request, so that they need not exist while the edges are being sorted.
    """

    def __init__(self, comm: Communicator, raw: RawGraph, degrees: np.ndarray, is_source: np.ndarray) -> None:
        """`degrees` is for the owned vertices; `is_source` says which ghosts have an edge to one of them."""
        self._comm = comm
        self._raw = raw
        self._degrees = degrees
        self.final = np.empty(len(raw.ids), np.uint32)  # for each provisional slot
        self._of_owned, self._of_ghosts = self.final[: raw.owned], self.final[raw.owned :]
        self._of_owned[_visiting_order(degrees)] = np.arange(raw.owned, dtype=np.uint32)

        self._ghost_homes = raw.ask_owners(comm, self._of_owned, "the slots of ghosts")
        keys = np.repeat(np.arange(comm.size), raw.ghost_counts)
        keys[~is_source] += comm.size
        counts = np.bincount(keys, minlength=2 * comm.size)
        self.source_starts = raw.owned + offsets_of(counts[: comm.size])
        keys <<= 32
        keys |= self._ghost_homes
        self._of_ghosts[np.argsort(keys)] = np.arange(raw.owned, len(raw.ids), dtype=np.uint32)

    def arranged(self, column: np.ndarray) -> np.ndarray:
        """A value for each provisional slot, put in the order of the final ones."""
        return self._joined(column[: self._raw.owned], column[self._raw.owned :])

    def by_id(self) -> np.ndarray:
        return self._of_owned.copy() if len(self._of_ghosts) else self.final

    def owners(self) -> np.ndarray:
        if self._comm.size == 1:
            return np.zeros(len(self.final), np.int32)  # takes no memory while it is only read
        ranks = np.arange(self._comm.size, dtype=np.int32)
        return self._joined(self._comm.rank, np.repeat(ranks, self._raw.ghost_counts))

    def home_slots(self) -> np.ndarray:
        return self._joined(self._of_owned, self._ghost_homes)

    def degrees(self) -> np.ndarray:
        """Collective."""
        return self._joined(self._degrees, self._raw.ask_owners(self._comm, self._degrees, "the degrees of ghosts"))

    def _joined(self, of_owned: np.ndarray | int, of_ghosts: np.ndarray) -> np.ndarray:
        column = paged_zeros(len(self.final), of_ghosts.dtype)
        column[self._of_owned] = of_owned
        column[self._of_ghosts] = of_ghosts
        return column


def _visiting_order(degrees: np.ndarray) -> np.ndarray:
    """Classes of falling degree, each in its given order. Vertices of small degree are then sorted in blocks.

    So on road graphs and grids, the loop over a vertex's edges runs as often as it did for the last vertex, and its
    exit is predicted. Sorting them all together would make one sweep through the neighbours' values for each degree.
    """
    classes = np.searchsorted(_CLASS_LIMITS, degrees).astype(np.uint8)
    order = np.argsort(~classes, kind="stable")
    small = order[np.count_nonzero(classes > _SMALL) : np.count_nonzero(classes)]
    for start in range(0, len(small), _BLOCK):
        block = small[start : start + _BLOCK]
        block[:] = block[np.argsort(~degrees[block].astype(np.uint8), kind="stable")]
    return order


def find_copies(
    comm: Communicator, home_slots: np.ndarray, source_starts: np.ndarray
) -> tuple[Adjacency, Adjacency, np.ndarray]:
    """Collective: LocalGraph's `mirrors`, `copies` and `copy_ranks`."""
    owned, end = source_starts[[0, -1]]
    ghosts = np.column_stack([home_slots[owned:end], np.arange(owned, end, dtype=np.uint32)])
    pairs, counts = comm.exchange(ghosts, np.diff(source_starts), "the copies of vertices")
    mirrors = Adjacency(offsets_of(counts), pairs[:, 0].copy())
    order = np.argsort(mirrors.slots, kind="stable")  # merges the ranks' ascending runs
    offsets = offsets_of(np.bincount(mirrors.slots, minlength=owned)) if len(pairs) else np.zeros(owned + 1, np.int64)
    return mirrors, Adjacency(offsets, pairs[order, 1]), np.repeat(np.arange(comm.size, dtype=np.int32), counts)[order]
