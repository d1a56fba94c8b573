"""The edges that touch a rank's vertices, as they arrived: what every view is built from."""

from dataclasses import dataclass

import numpy as np

from pregel.comm import Communicator

SOURCE, TARGET = 0, 1  # the columns of Chunk.ends


@dataclass
class Chunk:
    ends: np.ndarray  # a row for each edge
    weights: np.ndarray | None


@dataclass
class RawGraph:
    """Vertices go by provisional slots: the owned ones in order of id, then the ghosts by owner and id.

    An edge between two ranks is on both. Loops and repeats are still here.
    """

    chunks: list[Chunk]  # ends are uint32 provisional slots
    owned: int
    ids: np.ndarray  # int64, for each provisional slot
    id_order: np.ndarray  # uint32: all provisional slots in order of id
    ghost_counts: np.ndarray  # for each rank, how many of its vertices are ghosts here
    wanted: np.ndarray  # uint32: the owned slots that are ghosts elsewhere, by rank and then as that rank lists them
    wanted_counts: np.ndarray

    # These describe the whole input.
    directed: bool
    weighted: bool
    input_edges: int
    total_loops: int
    total_vertices: int

    def ask_owners(self, comm: Communicator, values: np.ndarray, label: str) -> np.ndarray:
        """Collective: each rank gives a value for each vertex that it owns, and gets one for each ghost."""
        return comm.exchange(values[self.wanted], self.wanted_counts, label)[0]

    def forget_vertices(self) -> None:
        self.ids = self.id_order = self.wanted = np.empty(0, np.uint32)

    def own_edges(self, chunk: Chunk) -> Chunk:
        """The edges whose source is here. Over all ranks, that is each input edge once."""
        return select(chunk, chunk.ends[:, SOURCE] < self.owned)


def select(chunk: Chunk, keep: np.ndarray) -> Chunk:
    """The edges where `keep` is true."""
    return Chunk(chunk.ends.compress(keep, axis=0), None if chunk.weights is None else chunk.weights[keep])
