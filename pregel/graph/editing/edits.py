"""Requests to change a graph, and the net effect of a series of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass
class Edits:
    """They apply in the order of these fields. Ids are int64, and an edge is a row of its source and its target."""

    removed_edges: np.ndarray
    removed_vertices: np.ndarray
    added_vertices: np.ndarray
    added_edges: np.ndarray
    weights: np.ndarray  # of the added edges
    repeats: np.ndarray | None = None  # in a view that numbers them: the REPEAT of each removed edge, or -1 for all

    def __len__(self) -> int:
        return len(self.removed_edges) + len(self.removed_vertices) + len(self.added_vertices) + len(self.added_edges)

    @property
    def added_ids(self) -> np.ndarray:
        """With the ends of the added edges, and with repeats."""
        return np.append(self.added_vertices, self.added_edges)


def with_reverses(edges: np.ndarray) -> np.ndarray:
    return np.concatenate([edges, edges[:, ::-1]])


def net_effect(series: Sequence[Edits], both_ways: bool) -> Edits:
    """One set of edits that does what these do in turn: every removal, and the additions that no later one undoes."""
    cut, cut_at = _joined([with_reverses(each.removed_edges) if both_ways else each.removed_edges for each in series])
    removed, removed_at = _joined([each.removed_vertices for each in series])
    added, added_at = _joined([each.added_ids for each in series])
    edges, edges_at = _joined([each.added_edges for each in series])
    ids = np.unique(np.concatenate([cut.ravel(), removed, added]))
    last_removals = np.zeros(len(ids), np.int64)
    np.maximum.at(last_removals, ids.searchsorted(removed), removed_at)
    pairs, pair_of = np.unique(ids.searchsorted(np.concatenate([edges, cut])) @ [len(ids), 1], return_inverse=True)
    last_cuts = np.zeros(len(pairs), np.int64)
    np.maximum.at(last_cuts, pair_of[len(edges) :], cut_at)
    stays = np.maximum(last_cuts[pair_of[: len(edges)]], last_removals[ids.searchsorted(edges)].max(axis=1)) <= edges_at
    weights = np.concatenate([each.weights for each in series])
    return Edits(cut, removed, added[last_removals[ids.searchsorted(added)] <= added_at], edges[stays], weights[stays])


def _joined(parts: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """All the rows, and the part that each came from."""
    return np.concatenate(parts), np.repeat(np.arange(len(parts)), [len(part) for part in parts])
