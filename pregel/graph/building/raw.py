"""The edges that touch a rank's vertices, as they arrived: what every view is built from."""

import itertools
from dataclasses import dataclass, field

import numpy as np

from pregel.comm import Communicator
from pregel.graph.edge_data import DataColumn, EdgeData, select_data
from pregel.program.edge_data import DataField

SOURCE, TARGET = 0, 1  # the columns of Chunk.ends


@dataclass
class Chunk:
    ends: np.ndarray  # a row for each edge
    weights: np.ndarray | None
    data: EdgeData = field(default_factory=dict)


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

    data_fields: tuple[DataField, ...] = ()
    data: EdgeData = field(default_factory=dict)  # coded, for all the chunks in turn. A chunk's own is a view of this

    def spans(self) -> list[slice]:
        """Where each chunk's edges are in `data`."""
        starts = itertools.accumulate((len(chunk.ends) for chunk in self.chunks), initial=0)
        return list(itertools.starmap(slice, itertools.pairwise(starts)))

    def set_data(self, field: DataField, column: DataColumn) -> None:
        if field.key not in self.data:
            self.data_fields += (field,)
        self.data[field.key] = column
        for chunk, span in zip(self.chunks, self.spans(), strict=True):
            chunk.data[field.key] = column[span]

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
    weights = None if chunk.weights is None else chunk.weights[keep]
    return Chunk(chunk.ends.compress(keep, axis=0), weights, select_data(chunk.data, keep))
