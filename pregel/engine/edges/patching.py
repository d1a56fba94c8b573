"""Keeps the arrays of the edge features in step with a graph that is changed in place."""

from typing import NamedTuple

import numpy as np

from pregel.comm.redistribute import ask, send_rows
from pregel.compile.types.buffers import contents
from pregel.engine.edges.fields import GONE, PRESENT, EdgeFrame
from pregel.graph.editing.graph import EditableGraph
from pregel.graph.ids.search import find_half_edges, spans


class Moves(NamedTuple):
    """What a patch did to the half-edges."""

    rows: np.ndarray  # the slots whose rows changed
    before: np.ndarray  # all the half-edges of those rows, before the patch and after it
    after: np.ndarray
    old: np.ndarray  # those that have moved, before and after
    new: np.ndarray
    added: np.ndarray


def removed_half_edges(f: EdgeFrame) -> np.ndarray:
    """Those that `edge.remove()` has marked and that are still in their rows. For use before the edges' exchange."""
    degrees = np.asarray(f.degrees)[: f.owned]
    rows = np.flatnonzero(np.asarray(f.live_degrees)[: f.owned] != degrees)
    half_edges = spans(np.asarray(f.offsets)[rows], degrees[rows])
    return np.append(half_edges[np.asarray(f.edge_status)[half_edges] == GONE], contents(f.removals))


def refuse_messages(f: EdgeFrame, half_edges: np.ndarray) -> None:
    """These are about to be taken out, so a message to one of them must wake nobody."""
    np.asarray(f.edge_status)[half_edges] = GONE


def follow_moves(f: EdgeFrame, graph: EditableGraph, moves: Moves) -> None:
    """Collective. The patch has taken out every half-edge that was marked as removed."""
    rows, after, outgoing = moves.rows, moves.after, graph.outgoing
    np.asarray(f.edge_status)[moves.before] = PRESENT
    np.asarray(f.edge_sources)[after] = np.repeat(rows, graph.degrees[rows])
    np.asarray(f.live_edges)[after], np.asarray(f.live_targets)[after] = after, outgoing.slots[after]
    np.asarray(f.live_ends)[rows], np.asarray(f.live_degrees)[rows] = outgoing.ends[rows], graph.degrees[rows]
    if np.asarray(f.notified_counts)[rows].any():
        _move_edge_messages(f, moves)
    if graph.symmetric:
        _move_reverse_edges(f, graph, moves)


def _move_edge_messages(f: EdgeFrame, moves: Moves) -> None:
    flags, cells = np.asarray(f.edge_inbox_flags), np.asarray(f.edge_inbox).reshape(-1, f.edge_width)
    has_message = flags[moves.old] != 0
    old, new = moves.old[has_message], moves.new[has_message]
    flags[old] = 0
    flags[new], cells[new] = 1, cells[old]
    lists = spans(np.asarray(f.offsets)[moves.rows], np.asarray(f.notified_counts)[moves.rows])
    np.asarray(f.notified_edges)[lists] = moves.after[flags[moves.after] != 0]


def _move_reverse_edges(f: EdgeFrame, graph: EditableGraph, moves: Moves) -> None:
    """Both ends of an edge may have moved, so each is told of the other's move under its old index."""
    reverse_edges, targets = np.asarray(f.reverse_edges), graph.outgoing.slots
    told, news = send_rows(graph.comm, graph.owners[targets[moves.new]], reverse_edges[moves.old], moves.new)
    reverse_edges[told] = news
    reverse_edges[moves.new] = reverse_edges[moves.old]
    fars, near_ids = targets[moves.added], graph.ids[np.asarray(f.edge_sources)[moves.added]]
    questions = np.column_stack([graph.home_slots[fars], near_ids])
    reverse_edges[moves.added] = ask(
        graph.comm, graph.owners[fars], questions, lambda asked: find_half_edges(graph, *asked.T)
    )
