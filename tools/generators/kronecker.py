"""Graph500's Kronecker graph, with loops dropped and repeats merged.

Each draw picks a quarter of the adjacency matrix, then a quarter of that, down to one entry. Instead of making the
draws in turn, we divide their number among the quarters, which is the same distribution, until a square has few
enough to sort. All repeats of an edge fall in one square, so they merge in bounded memory and with no communication.
"""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .model import PART_EDGES, Part, pairs, stream

_PERCENT = {(0, 0): 57, (0, 1): 19, (1, 0): 19, (1, 1): 5}
# On the diagonal the lower quarter folds onto the upper one, since (v, u) repeats (u, v).
_FOLDED_PERCENT = {(0, 0): 57, (0, 1): 38, (1, 1): 5}
_SPLITS, _DRAWS, _LABELS = range(3)  # the random streams


class _Square(NamedTuple):
    row: int  # the leading bits of its sources
    column: int  # and of its targets
    levels: int  # how many bits are still to be drawn
    draws: int


@dataclass(frozen=True)
class Kronecker:
    scale: int
    edge_factor: int

    @property
    def vertices(self) -> int:
        return 1 << self.scale

    @property
    def expected_edges(self) -> float:
        return min(self.edge_factor * self.vertices, math.comb(self.vertices, 2))

    def parts(self, seed: int) -> Iterator[Part]:
        whole = _Square(0, 0, self.scale, self.edge_factor * self.vertices)
        squares, draws = [], 0
        for square in _split(whole, stream(seed, _SPLITS)):
            squares.append(square)
            draws += square.draws
            if draws >= PART_EDGES:
                yield functools.partial(self._edges, seed, squares)
                squares, draws = [], 0
        if squares:
            yield functools.partial(self._edges, seed, squares)

    def _edges(self, seed: int, squares: list[_Square]) -> np.ndarray:
        random = stream(seed, _DRAWS, *squares[0][:3])
        drawn = np.concatenate([_draw(square, random) for square in squares])
        edges = _ordered(self._relabel(drawn.view("<u4").reshape(-1, 2), stream(seed, _LABELS)))
        keys = np.sort(edges.view("<u8")[:, 0])
        edges = keys[np.append(True, keys[1:] != keys[:-1])].view("<u4").reshape(-1, 2)
        return edges.compress(edges[:, 0] != edges[:, 1], axis=0)

    def _relabel(self, vertices: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """Scatter the hubs by a permutation that needs no table: each step can be undone modulo 2^scale."""
        for factor, term in random.integers(0, 1 << 32, (3, 2), np.uint32):
            vertices *= factor | 1
            vertices += term
            vertices &= self.vertices - 1
            vertices ^= vertices >> (self.scale + 1) // 2
        return vertices


def _split(square: _Square, random: np.random.Generator) -> Iterator[_Square]:
    row, column, levels, draws = square
    if draws > PART_EDGES and levels > 0:
        percent = _FOLDED_PERCENT if row == column else _PERCENT
        counts = random.multinomial(draws, [chance / 100 for chance in percent.values()])
        for (down, right), count in zip(percent, counts.tolist(), strict=True):
            yield from _split(_Square(2 * row + down, 2 * column + right, levels - 1, count), random)
    elif draws > 0:
        yield square if levels > 0 else square._replace(draws=1)


def _draw(square: _Square, random: np.random.Generator) -> np.ndarray:
    """Edges within a square, as `source << 32 | target`."""
    keys = np.full(square.draws, square.row << 32 | square.column, "<u8")
    for levels in [2] * (square.levels // 2) + [1] * (square.levels % 2):
        outcomes = _outcomes(levels)
        keys <<= levels
        keys |= outcomes.take(random.integers(0, len(outcomes), square.draws))
    return keys


@functools.cache
def _outcomes(levels: int) -> np.ndarray:
    """The bits that this many levels add to a key, each as often as it is likely."""
    one = np.repeat(np.array([down << 32 | right for down, right in _PERCENT], np.uint64), list(_PERCENT.values()))
    return one if levels == 1 else (_outcomes(levels - 1)[:, None] << 1 | one).reshape(-1)


def _ordered(edges: np.ndarray) -> np.ndarray:
    return pairs(np.minimum(edges[:, 0], edges[:, 1]), np.maximum(edges[:, 0], edges[:, 1]))
