"""One view of a rank's partition, laid out for the superstep loop."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np

from pregel.program.edge_data import DataField

if TYPE_CHECKING:
    from pregel.graph.edge_data import EdgeData

OUTGOING = 1  # the input has this edge from the vertex to its neighbour
INCOMING = 2  # the input has it from the neighbour to the vertex


@dataclass(frozen=True)
class View:
    """The form in which a program wants to see the edges."""

    undirected: bool = False  # see every edge both ways, even in a directed input
    loops: bool = True
    weights: Literal["min", "max", "sum"] | None = None  # how repeated edges' weights merge; None reads no weights
    directions: bool = False  # fill LocalGraph.directions
    in_weights: bool = False  # fill LocalGraph.incoming.weights
    simple: bool = False  # merge repeats even where the job keeps them
    data: tuple[DataField, ...] = ()  # fill LocalGraph.outgoing.data, and keep repeats even where the job merges them
    in_data: bool = False  # with `data`: fill LocalGraph.incoming.data
    repeat_numbers: bool = False  # with `data`: fill LocalGraph.outgoing.repeats


@dataclass
class Adjacency:
    """Compressed rows: row r is `slots[offsets[r]:ends[r]]`. Only in a changed graph are there gaps between rows."""

    offsets: np.ndarray  # int64
    slots: np.ndarray  # uint32
    weights: np.ndarray | None = None  # float64, beside `slots`; None where every weight is 1
    data: "EdgeData" = field(default_factory=dict)  # coded columns beside `slots`, by name
    repeats: np.ndarray | None = None  # int64, beside `slots`: each edge's REPEAT number

    @property
    def ends(self) -> np.ndarray:
        return self.offsets[1:]

    @property
    def used(self) -> int:
        """How much of `slots` has been given to rows."""
        return int(self.offsets[-1])


def offsets_of(lengths: Sequence[int] | np.ndarray) -> np.ndarray:
    """Where each row of these lengths starts, and where the last one ends."""
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, dtype=np.int64, out=offsets[1:])
    return offsets


@dataclass
class LocalGraph:
    """The vertices that this rank owns, their edges, and ghosts: the remote vertices that those edges touch.

    A slot is a dense local number. Owned vertices come first, in classes of falling degree so that hubs share cache
    lines, and roughly by id within a class so that locality in the numbering survives. Next come the ghosts that have
    an edge to an owned vertex, by owner and then by their slot there. Last come the other ghosts.
    """

    owned: int
    ids: np.ndarray  # int64, for each slot
    by_id: np.ndarray  # uint32: the owned slots in order of id
    owners: np.ndarray  # int32, for each slot: the rank that owns it
    home_slots: np.ndarray  # uint32, for each slot: its slot on that rank
    degrees: np.ndarray  # uint32, for each slot, ghosts too: its out-degree

    symmetric: bool  # every edge is stored both ways (a loop once), and `incoming` is `outgoing`
    outgoing: Adjacency  # a row for each owned vertex: its targets, in order of id
    incoming: Adjacency  # a row for each owned vertex: its sources, in order of id
    build_fanout: Callable[[], Adjacency]
    directions: np.ndarray | None  # uint8 OUTGOING | INCOMING, beside outgoing.slots

    # int64, ranks + 1: slots source_starts[r]:source_ends[r] are rank r's ghosts that have an edge to here.
    source_starts: np.ndarray
    # A row for each rank: the owned slots with an edge to that rank, ascending. It matches that rank's ghost range.
    mirrors: Adjacency
    # A row for each owned vertex: the other ranks that it has an edge to, and its ghost slot on each.
    copies: Adjacency  # `slots` are slots on those ranks
    copy_ranks: np.ndarray  # int32, beside copies.slots

    total_vertices: int
    total_edges: int  # after merging; an undirected edge once
    total_loops: int  # met in the input
    total_repeats: int  # edges of the input that were merged into another

    @property
    def source_ends(self) -> np.ndarray:
        return self.source_starts[1:]

    @property
    def owned_capacity(self) -> int:
        """The slots before the ghosts. A changed graph keeps some of them spare, for new vertices."""
        return int(self.source_starts[0])

    @property
    def live_vertices(self) -> np.ndarray | slice:
        """Picks the vertices from a column of `owned_capacity` rows. A changed graph has spare and removed ones."""
        return slice(None)

    @property
    def live_half_edges(self) -> np.ndarray | slice:
        """Picks the half-edges from a column beside `outgoing.slots`."""
        return slice(None)

    def at_sources(self, values: np.ndarray) -> np.ndarray:
        """From a value for each slot to a column beside `outgoing.slots`, with that of each half-edge's source."""
        return np.repeat(values[: self.owned], self.degrees[: self.owned])

    @functools.cached_property
    def fanout(self) -> Adjacency:
        """A row for each slot: the owned vertices that it has an edge to, in any order, without weights.

        On several ranks it is another copy of the edges, which only pushing needs.
        """
        return self.build_fanout()
