"""Applies a few edits to an EditableGraph, so that its rows are those of a view that was built afresh.

Every rank has all the edits, and picks out those that touch its own vertices. An entry is an edge in a row: its near
end is the row's vertex, and its far end is the slot that it holds.
"""

import functools
from typing import Any

import numpy as np

from pregel.comm.redistribute import send_rows
from pregel.graph.editing.edits import Edits, with_reverses
from pregel.graph.editing.graph import EditableGraph
from pregel.graph.editing.rows import EditableRows
from pregel.graph.ids.search import spans
from pregel.graph.local import INCOMING, OUTGOING

Entries = tuple[np.ndarray, np.ndarray]  # a row and a position for each
_LEAST_LOGGED = 32  # however short an entry of the log is, it takes the memory of about this many requests
_MERGES: dict[Any, np.ufunc] = {"min": np.fmin, "max": np.maximum, "sum": np.add}


class Patch:
    """Making one changes nothing. If it `fits` on every rank, call `edit_vertices` and then `edit_edges`."""

    def __init__(self, graph: EditableGraph, edits: Edits, owners: np.ndarray) -> None:
        """`owners` are those of `edits.added_ids`."""
        self.graph, self._edits, rank = graph, edits, graph.comm.rank
        ids, edge_owners = edits.added_ids, owners[len(edits.added_vertices) :].reshape(-1, 2)
        is_new = graph.slots_of(ids) < 0
        self._new_ids = np.unique(ids[is_new & (owners == rank)])
        is_far_end = (edge_owners != rank) & (edge_owners[:, ::-1] == rank)
        ghosts = len(edits.added_vertices) + np.flatnonzero(is_far_end.ravel() & is_new[len(edits.added_vertices) :])
        self._new_ghosts, firsts = np.unique(ids[ghosts], return_index=True)
        self._ghost_owners = owners[ghosts[firsts]]
        self._added, self._weights, self._flags, nears = self._added_entries(edge_owners)
        self._growing_ids = self._added[nears == rank, 0]
        removed = graph.slots_of(np.unique(edits.removed_vertices))
        self._removed = removed[removed >= 0]  # ghosts too
        self._emptied = self._removed[self._removed < graph.owned]

    def _added_entries(self, owners: np.ndarray) -> tuple[np.ndarray, ...]:
        """All ranks' outgoing entries as pairs of ids, with their weights, directions, and their near ends' ranks."""
        graph, edges = self.graph, self._edits.added_edges
        is_loop = edges[:, 0] == edges[:, 1]
        forward, backward = np.flatnonzero(~is_loop | graph.view.loops), np.flatnonzero(~is_loop & graph.symmetric)
        picks = np.append(forward, backward)
        flags = np.repeat(np.array([OUTGOING, INCOMING], np.uint8), [len(forward), len(backward)])
        flags[is_loop[picks] | (not graph.directed)] = OUTGOING | INCOMING
        entries = np.concatenate([edges[forward], edges[backward, ::-1]])
        return entries, self._edits.weights[picks], flags, np.append(owners[forward, 0], owners[backward, 1])

    def fits(self, most_entries: int) -> bool:
        """Whether this rank has room, and its removed vertices have no more than so many edges."""
        graph = self.graph
        return (
            graph.has_slots_for(len(self._new_ids), self._ghost_owners)
            and graph.outgoing.has_room(graph.slots_of(self._growing_ids))
            and max(rows.lengths(self._emptied).sum() for rows in (graph.outgoing, graph.incoming)) <= most_entries
        )

    def edit_vertices(self) -> tuple[np.ndarray, np.ndarray]:
        """Collective. Returns the owned slots that were removed, and those that start afresh.

        One that is removed and added again is in both. No row changes yet, so messages can still cross the old edges.
        """
        graph = self.graph
        self.leaving = self._leaving(graph.outgoing, graph.incoming, self._edits.removed_edges)
        if not graph.symmetric:
            self._leaving_in = self._leaving(graph.incoming, graph.outgoing, self._edits.removed_edges[:, ::-1])
        returns = np.isin(graph.ids[self._removed], self._edits.added_ids)
        graph.forget(self._removed[~returns])
        fresh = np.append(self._removed[returns & (self._removed < graph.owned)], graph.add_owned(self._new_ids))
        graph.total_vertices += graph.comm.sum(len(fresh) - len(self._emptied))
        return self._emptied, fresh

    def _leaving(self, rows: EditableRows, opposite: EditableRows, edges: np.ndarray) -> Entries:
        """Collective: the entries that go, in order of position. `edges` are pairs of a near and a far id."""
        graph, emptied = self.graph, self._emptied
        edges = with_reverses(edges) if graph.symmetric else edges
        nears = graph.slots_of(edges[:, 0])
        is_here = graph.is_owned(nears)
        nears, far_ids = nears[is_here], edges[is_here, 1]
        if len(self._edits.removed_vertices):  # only its owner knows which rows a vertex is in
            others, ids = opposite.slots[opposite.positions(emptied)], graph.ids[emptied]
            others, ids = _without_repeats(others, np.repeat(ids, opposite.lengths(emptied)))
            told = graph.home_slots[others], ids
            others, ids = send_rows(graph.comm, graph.owners[others], *told, label="edges of removed vertices")
            nears, far_ids = np.append(nears, others), np.append(far_ids, ids)
        starts, counts = rows.find(nears, graph.ids, far_ids)
        starts, counts = np.append(starts, rows.offsets[emptied]), np.append(counts, rows.lengths(emptied))
        return _distinct_entries(np.append(nears, emptied), starts, counts)

    @functools.cached_property
    def changing_rows(self) -> np.ndarray:
        """Of `outgoing`, ascending. It is known after `edit_vertices`."""
        return _distinct(np.append(self.leaving[0], self.graph.slots_of(self._growing_ids)))

    def edit_edges(self) -> Entries:
        """Collective. Returns the new half-edges."""
        graph = self.graph
        mirrored = graph.add_ghosts(self._new_ghosts, self._ghost_owners)
        if (fanout := graph.own_fanout) is not None:
            nears, positions = self.leaving if graph.symmetric else self._leaving_in
            nears, fars = _without_repeats(nears, graph.incoming.slots[positions])
            fanout.delete(*_distinct_entries(fars, *fanout.find(fars, graph.slot_numbers, nears)))
        graph.outgoing.delete(*self.leaving)
        added = graph.slots_of(self._added)
        new = new_in = self._add(graph.outgoing, added)
        if not graph.symmetric:
            graph.incoming.delete(*self._leaving_in)
            new_in = self._add(graph.incoming, added[:, ::-1])
            self._flag_reciprocal()
        if fanout is not None:
            nears, fars = new_in[0], graph.incoming.slots[new_in[1]].astype(np.int64)
            order = np.lexsort([nears, fars])
            fanout.insert(fars[order], fanout.find(fars[order], graph.slot_numbers, nears[order])[0], nears[order])
        graph.follow_tags()
        graph.share_degrees(np.append(self.changing_rows, mirrored))
        graph.log.append(self._edits)
        graph.logged += max(len(self._edits), _LEAST_LOGGED)
        return new

    def _add(self, rows: EditableRows, ends: np.ndarray) -> Entries:
        """`ends` has a near and a far slot for each added entry. Returns those that were not merged into others."""
        graph = self.graph
        picks = np.flatnonzero(graph.is_owned(ends[:, 0]))
        picks = picks[np.lexsort([graph.ids[ends[picks, 1]], ends[picks, 0]])]
        nears, fars = ends[picks].T
        far_ids, weights, flags = graph.ids[fars], self._weights[picks], self._flags[picks]
        starts, counts = rows.find(nears, graph.ids, far_ids)
        is_first = _is_first(nears, fars)
        is_new = is_first & (counts == 0) if graph.view.simple else np.ones(len(picks), bool)
        positions = rows.insert(nears[is_new], starts[is_new], fars[is_new])
        columns = [(rows.tags, flags, np.bitwise_or), (rows.weights, weights, _MERGES.get(graph.view.weights))]
        if used := [(column, values, merge) for column, values, merge in columns if column is not None and merge]:
            starts, counts = rows.find(nears, graph.ids, far_ids)
            for column, values, merge in used:
                column[positions] = values[is_new]
                merge.at(column, starts[~is_new], values[~is_new])
            if not graph.view.simple:
                _order_repeats([column for column, _, _ in used], starts[is_first], counts[is_first])
        return nears[is_new], positions

    def _flag_reciprocal(self) -> None:
        """In a directed view, an edge is INCOMING too while its reverse exists."""
        graph = self.graph
        if graph.outgoing.tags is not None:
            edges = with_reverses(np.concatenate([self._edits.removed_edges, self._added]))
            nears = graph.slots_of(edges[:, 0])
            nears, far_ids = nears[graph.is_owned(nears)], edges[graph.is_owned(nears), 1]
            starts, counts = graph.outgoing.find(nears, graph.ids, far_ids)
            has_reverse = graph.incoming.find(nears, graph.ids, far_ids)[1] > 0
            graph.outgoing.tags[spans(starts, counts)] = np.repeat(OUTGOING | INCOMING * has_reverse, counts)


def _distinct(values: np.ndarray) -> np.ndarray:
    """Like np.unique, which hashes, and is many times slower."""
    values = np.sort(values)
    return values[np.diff(values, prepend=-1) != 0]


def _is_first(ones: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Whether each pair differs from the one before it."""
    is_first = np.ones(len(ones), bool)
    is_first[1:] = (ones[1:] != ones[:-1]) | (others[1:] != others[:-1])
    return is_first


def _without_repeats(ones: np.ndarray, others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One search finds all of an edge's repeats, so a search for each would take quadratic time."""
    is_first = _is_first(ones, others)
    return ones[is_first], others[is_first]


def _distinct_entries(rows: np.ndarray, starts: np.ndarray, counts: np.ndarray) -> Entries:
    """The entries in these ranges, which may overlap, in order of position."""
    positions = spans(starts, counts)
    order = np.argsort(positions)
    order = order[np.diff(positions[order], prepend=-1) != 0]
    return np.repeat(rows.astype(np.int64), counts)[order], positions[order]


def _order_repeats(columns: list[np.ndarray], starts: np.ndarray, counts: np.ndarray) -> None:
    """Sort each of these runs of repeats by weight, and then by direction."""
    tied = spans(starts, counts)
    order = tied[np.lexsort([*(column[tied] for column in columns), np.repeat(np.arange(len(starts)), counts)])]
    for column in columns:
        column[tied] = column[order]
