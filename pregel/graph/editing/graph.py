"""A private copy of a view, with spare slots and spare room in its rows. patch.py changes it.

    slots:  | owned | spare | rank 0's ghosts | spare | rank 1's ghosts | spare | ...

Every ghost counts as a source, so that none has to move when it gains an edge. A removed vertex keeps its slot, with no
edges, and is only taken out of `lookup`.
"""

import dataclasses

import numpy as np

from pregel.comm import Communicator
from pregel.comm.redistribute import by_rank
from pregel.compile.lowlevel.pages import paged_zeros
from pregel.graph.building.numbering import renumber
from pregel.graph.building.rows import transposed
from pregel.graph.editing.edits import Edits
from pregel.graph.editing.rows import EditableRows
from pregel.graph.ids.lookup import build_lookup, update_lookup
from pregel.graph.ids.search import find_slots, spans
from pregel.graph.local import Adjacency, LocalGraph, View, offsets_of

_SPARE_FRACTION, _LEAST_SPARE = 8, 64  # of slots


class EditableGraph(LocalGraph):
    """Making one is collective. `by_id` and the totals other than `total_vertices` are not kept up to date."""

    outgoing: EditableRows  # its tags are `directions`
    incoming: EditableRows
    mirrors: EditableRows
    copies: EditableRows  # its tags are `copy_ranks`

    def __init__(self, comm: Communicator, graph: LocalGraph, view: View, directed: bool) -> None:
        """`view.simple` must say whether `graph` has its repeats merged, and `directed` describes the input."""
        vars(self).update({field.name: getattr(graph, field.name) for field in dataclasses.fields(graph)})
        self.comm, self.view, self.directed = comm, view, directed
        self.log: list[Edits] = []  # all ranks' edits, for the raw edges, which are not changed with the view
        self.logged = 0  # its size, in requests
        new_slots = self._copy_vertices(graph)
        self.outgoing = self._copy_rows(graph.outgoing, new_slots, view.weights is not None, graph.directions)
        in_weights = view.weights is not None and view.in_weights
        self.incoming = self.outgoing if self.symmetric else self._copy_rows(graph.incoming, new_slots, in_weights)
        self.build_fanout = self._build_fanout
        self.mirrors = EditableRows(np.zeros(comm.size, np.int64), np.empty(0, np.uint32))
        no_copies = np.zeros(self.owned_capacity, np.int64)
        self.copies = EditableRows(no_copies, np.empty(0, np.uint32), tags=np.empty(0, np.int32))
        ghosts = spans(self.source_starts[:-1], self._source_ends - self.source_starts[:-1])
        self.lookup = build_lookup(self.ids[: self.owned], room=len(self.ids) - self.owned)
        update_lookup(self.lookup, self.ids, entering=ghosts)
        self._register(ghosts)
        self.follow_tags()

    def _copy_vertices(self, graph: LocalGraph) -> np.ndarray:
        """Returns the new number of each slot."""
        comm, owned = self.comm, graph.owned
        ghosts = owned + np.argsort(graph.owners[owned:].astype(np.int64) << 32 | graph.home_slots[owned:])
        counts = np.append(owned, np.bincount(graph.owners[owned:], minlength=comm.size))
        sizes = counts + counts // _SPARE_FRACTION + _LEAST_SPARE
        sizes[1 + comm.rank] = 0
        self.source_starts = offsets_of(sizes)[1:]
        self._source_ends = self.source_starts[:-1] + counts[1:]
        new_slots = np.arange(len(graph.ids), dtype=np.uint32)
        new_slots[ghosts] = spans(self.source_starts[:-1], counts[1:])

        def spread(column: np.ndarray) -> np.ndarray:
            copy = paged_zeros(sizes.sum(), column.dtype)
            copy[:owned], copy[new_slots[owned:]] = column[:owned], column[owned:]
            return copy

        self.ids, self.degrees, self.home_slots = spread(graph.ids), spread(graph.degrees), spread(graph.home_slots)
        self.home_slots[owned : sizes[0]] = np.arange(owned, sizes[0])
        self.owners = np.repeat(np.array([comm.rank, *range(comm.size)], np.int32), sizes)
        self._is_live = np.arange(sizes[0]) < owned
        return new_slots

    def _copy_rows(
        self, rows: Adjacency, new_slots: np.ndarray, weighted: bool, tags: np.ndarray | None = None
    ) -> EditableRows:
        weights = np.broadcast_to(1.0, len(rows.slots)) if weighted and rows.weights is None else rows.weights
        lengths = np.append(np.diff(rows.offsets), np.zeros(self.owned_capacity - self.owned, np.int64))
        copy = EditableRows(lengths, rows.slots, weights if weighted else None, tags)
        if self.comm.size > 1:
            renumber(copy.slots[: copy.used], new_slots)
        return copy

    def _build_fanout(self) -> Adjacency:
        if self.comm.size == 1:
            return self.outgoing
        rows = np.arange(self.owned)
        sources = Adjacency(offsets_of(self.incoming.lengths(rows)), self.incoming.slots[self.incoming.positions(rows)])
        lengths = np.bincount(sources.slots, minlength=len(self.ids))
        self.slot_numbers = np.arange(len(self.ids))  # the keys by which its rows ascend
        return EditableRows(lengths, transposed(sources, lengths).slots)

    @property
    def own_fanout(self) -> EditableRows | None:
        """The fanout, if it has been built and is not just `outgoing`."""
        return vars(self).get("fanout") if self.comm.size > 1 else None

    @property
    def source_ends(self) -> np.ndarray:
        return self._source_ends

    @property
    def live_vertices(self) -> np.ndarray:
        return self._is_live

    @property
    def live_half_edges(self) -> np.ndarray:
        is_live = np.zeros(len(self.outgoing.slots), bool)
        is_live[self.outgoing.positions(np.arange(self.owned))] = True
        return is_live

    def at_sources(self, values: np.ndarray) -> np.ndarray:
        column = np.zeros(len(self.outgoing.slots), values.dtype)
        column[self.outgoing.positions(np.arange(self.owned))] = super().at_sources(values)
        return column

    def follow_tags(self) -> None:
        """Rows that have outgrown their arrays have new ones."""
        assert self.copies.tags is not None
        self.directions, self.copy_ranks = self.outgoing.tags, self.copies.tags

    def slots_of(self, ids: np.ndarray) -> np.ndarray:
        """Of owned vertices and ghosts, in the shape of `ids`. -1 for an id that has none."""
        return find_slots(self.lookup, self.ids, ids.ravel()).reshape(ids.shape)

    def is_owned(self, slots: np.ndarray) -> np.ndarray:
        return (slots >= 0) & (slots < self.owned)

    def has_slots_for(self, owned: int, owners_of_ghosts: np.ndarray) -> bool:
        ghost_ends = self._source_ends + np.bincount(owners_of_ghosts, minlength=self.comm.size)
        return self.owned + owned <= self.owned_capacity and bool(np.all(ghost_ends <= self.source_starts[1:]))

    def forget(self, slots: np.ndarray) -> None:
        """These owned vertices and ghosts no longer exist."""
        update_lookup(self.lookup, self.ids, leaving=slots)
        self._is_live[slots[slots < self.owned]] = False

    def add_owned(self, ids: np.ndarray) -> np.ndarray:
        slots = self.owned + np.arange(len(ids))
        self.ids[slots], self._is_live[slots] = ids, True
        self.owned += len(ids)
        update_lookup(self.lookup, self.ids, entering=slots)
        return slots

    def add_ghosts(self, ids: np.ndarray, owners: np.ndarray) -> np.ndarray:
        """Collective. Returns the owned slots that have gained a copy, which `share_degrees` has still to describe."""
        order, counts = by_rank(owners, self.comm.size)
        slots = spans(self._source_ends, counts)
        self.ids[slots] = ids[order]
        self._source_ends += counts
        update_lookup(self.lookup, self.ids, entering=slots)
        return self._register(slots)

    def _register(self, ghosts: np.ndarray) -> np.ndarray:
        """Collective: tell the owners of these ghosts, whose slots ascend."""
        counts = np.bincount(self.owners[ghosts], minlength=self.comm.size)
        told, counts = self.comm.exchange(np.column_stack([self.ids[ghosts], ghosts]), counts, "new ghosts")
        mirrored, ranks = self.slots_of(told[:, 0]), np.repeat(np.arange(self.comm.size), counts)
        self.mirrors.append(ranks, mirrored)
        positions = self.copies.append(mirrored, told[:, 1])
        self.follow_tags()
        self.copy_ranks[positions] = ranks
        return mirrored

    def share_degrees(self, slots: np.ndarray) -> None:
        """Collective: bring the degrees of these owned slots up to date, and their copies' degrees and home slots."""
        self.degrees[slots] = self.outgoing.lengths(slots)
        if self.comm.size > 1:
            copies, homes = self.copies.positions(slots), np.repeat(slots, self.copies.lengths(slots))
            order, counts = by_rank(self.copy_ranks[copies], self.comm.size)
            news = np.column_stack([self.copies.slots[copies], homes, self.degrees[homes]]).take(order, axis=0)
            ghosts, homes, degrees = self.comm.exchange(news, counts, "the degrees of ghosts")[0].T
            self.home_slots[ghosts], self.degrees[ghosts] = homes, degrees
