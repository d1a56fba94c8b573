"""An external sort of the edges over all ranks, which makes the file the same however the input was split.

An edge is the key `lesser << 32 | greater`, and a vertex u is the key of (u, u). Each rank writes sorted runs. Samples
of them cut the keys into ranges of about a block, and the ranks take the ranges in turn.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from pregel.comm import Communicator
from pregel.comm.redistribute import choose_splitters

from .spool import Spool

_SAMPLES_PER_BLOCK = 64


def sorted_pairs(
    comm: Communicator, ends: Iterable[np.ndarray], runs: Spool, block: int, keep_repeats: bool
) -> Iterator[np.ndarray]:
    """Collective. `ends` gives uint32 arrays `u, v, u, v, ...`. The blocks are in order by round, then by rank."""
    step = max(1, block // _SAMPLES_PER_BLOCK)
    random = np.random.default_rng(comm.rank)  # runs are alike, so each is sampled at other places
    samples = [np.empty(0, np.uint64)]
    for piece in _regrouped(ends, 2 * block):
        lesser, greater = np.minimum(piece[::2], piece[1::2]), np.maximum(piece[::2], piece[1::2])
        vertices = distinct(np.sort(piece))
        run = _merged([_keys(lesser, greater), _keys(vertices, vertices)], keep_repeats)
        runs.append(run)
        samples.append(run[random.integers(step) :: step].copy())

    splitters = np.array(choose_splitters(comm, np.concatenate(samples), spacing=block // step), np.uint64)
    # For each run: where each round starts in it, and its end.
    cuts = [np.r_[0, run.searchsorted(splitters[comm.size - 1 :: comm.size]), len(run)] for run in runs]
    for turn in range(len(splitters) // comm.size + 1):
        mine = _merged([runs.read(index, *cut[turn : turn + 2]) for index, cut in enumerate(cuts)], keep_repeats)
        if comm.size > 1:
            stops = np.full(comm.size, len(mine))
            inner = splitters[turn * comm.size :][: comm.size - 1]
            stops[: len(inner)] = mine.searchsorted(inner)
            mine = _merged([comm.exchange(mine, np.diff(stops, prepend=0), "merge edges")[0]], keep_repeats)
        yield (mine << 32 | mine >> 32).astype("<u8", copy=False).view("<u4").reshape(-1, 2)


def distinct(ascending: np.ndarray) -> np.ndarray:
    return ascending[_is_first(ascending)]


def _is_first(ascending: np.ndarray) -> np.ndarray:
    first = np.ones(len(ascending), bool)
    np.not_equal(ascending[1:], ascending[:-1], out=first[1:])
    return first


def _keys(lesser: np.ndarray, greater: np.ndarray) -> np.ndarray:
    return lesser.astype(np.uint64) << 32 | greater


def _merged(parts: list[np.ndarray], keep_repeats: bool) -> np.ndarray:
    keys = np.concatenate([np.empty(0, np.uint64), *parts])
    keys.sort()
    return keys[_is_first(keys) | (keys >> 32 != keys & 0xFFFFFFFF)] if keep_repeats else distinct(keys)


def _regrouped(arrays: Iterable[np.ndarray], length: int) -> Iterator[np.ndarray]:
    held: list[np.ndarray] = []
    room = length
    for array in arrays:
        while len(array) >= room:
            yield np.concatenate([*held, array[:room]])
            array, held, room = array[room:], [], length
        held.append(array)
        room -= len(array)
    if room < length:
        yield np.concatenate(held)
