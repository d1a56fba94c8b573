"""Finding repeated edges in a view that keeps them apart by their REPEAT numbers."""

import numpy as np

from pregel.graph.building.rows import follows_a_repeat
from pregel.graph.ids.search import spans
from pregel.graph.local import Adjacency


def find_repeats(rows: Adjacency, lasts: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """The half-edge that has each number, among the repeats of which `lasts` has the last. -1 in either is none."""
    assert rows.repeats is not None
    firsts = _firsts(rows)
    keys = np.append(firsts[:-1] << 31 | rows.repeats, np.iinfo(np.int64).max)
    order, wanted = np.argsort(keys, kind="stable"), firsts[lasts] << 31 | numbers
    found = order[np.searchsorted(keys[order], wanted)]
    return np.where(keys[found] == wanted, found, -1)


def all_repeats(rows: Adjacency, lasts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every repeat of these half-edges, and for each its position in `lasts`. A -1 there has none."""
    firsts = _firsts(rows)[lasts]
    counts = np.where(lasts < 0, 0, lasts + 1 - firsts)
    return spans(firsts, counts), np.repeat(np.arange(len(lasts)), counts)


def _firsts(rows: Adjacency) -> np.ndarray:
    """For each half-edge, the first of its repeats. An added last entry, for -1, is none of them."""
    follows = follows_a_repeat(rows)
    return np.maximum.accumulate(np.where(follows, 0, np.arange(len(follows))))
