"""A checksum of a graph: sums of hashes, so that neither order nor ranks matter. It catches mistakes, not forgery.

Checkpoints store it, so a change to any of this arithmetic makes them unreadable.
"""

import hashlib
from typing import TYPE_CHECKING

import numpy as np

from pregel.comm import Communicator
from pregel.compile.kernel import kernel
from pregel.compile.lowlevel.native import inlinable
from pregel.graph.building.raw import RawGraph
from pregel.graph.edge_data import REPEAT, DataColumn

if TYPE_CHECKING:
    from pregel.graph.ids.names import NameTable

_BITS_OF_ONE = np.float64(1).view(np.uint64)


def digest_graph(comm: Communicator, raw: RawGraph, names: "NameTable | None", keep_duplicates: bool) -> str:
    """Collective."""
    hashes = np.empty(len(raw.ids), np.uint64)
    _hash_ids(raw.ids, hashes)
    edges = 0
    data = _hash_data(raw)
    for chunk, span in zip(raw.chunks, raw.spans(), strict=True):
        weights = np.empty(0, np.uint64) if chunk.weights is None else chunk.weights.view(np.uint64)
        if data is not None:
            weights = data[span] ^ (weights if len(weights) else _BITS_OF_ONE)
        edges += _sum_edges(chunk.ends.reshape(-1), weights, hashes, raw.owned, raw.directed)
    mine = [int(hashes[: raw.owned].sum()), edges % 2**64, 0 if names is None else _hash_names(names)]
    sums = [sum(column) % 2**64 for column in zip(*comm.allgather(mine, "digest"), strict=True)]
    facts = [raw.total_vertices, raw.input_edges, raw.directed, keep_duplicates, names is not None, *sums]
    return hashlib.sha256(" ".join(str(int(fact)) for fact in facts).encode()).hexdigest()[:32]


def hash_values(column: DataColumn, hashes: np.ndarray) -> np.ndarray:
    """Mix a coded column into a uint64 hash for each edge."""
    words = column.values
    if column.vocabulary is not None:
        from pregel.graph.ids.strings import to_bytes  # imports pyarrow

        words = _hash_texts(*to_bytes(column.vocabulary))[words]
    words = words.view(np.uint64) if words.itemsize == 8 else words.astype(np.uint64)
    for part in (words,) if column.missing is None else (words, column.missing):
        _hash_ids((hashes ^ part).view(np.int64), hashes := np.empty_like(hashes))
    return hashes


def _hash_data(raw: RawGraph) -> np.ndarray | None:
    hashes = None
    for field in sorted((field for field in raw.data_fields if field != REPEAT), key=str):
        column = raw.data[field.key]
        hashes = hash_values(column, np.zeros(len(column), np.uint64) if hashes is None else hashes)
    return hashes


def _hash_names(names: "NameTable") -> int:
    from pregel.graph.ids.strings import to_bytes  # imports pyarrow

    return _sum_names(*to_bytes(names.local), names.first)


@inlinable
def _mix(word: np.uint64) -> np.uint64:
    """One step of SplitMix64."""
    word += np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> 27)) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> 31)


@kernel
def _hash_ids(ids: np.ndarray, hashes: np.ndarray) -> None:
    for slot in range(len(ids)):
        hashes[slot] = _mix(np.uint64(ids[slot]))


@kernel
def _sum_edges(ends: np.ndarray, weights: np.ndarray, hashes: np.ndarray, owned: int, directed: bool) -> int:
    total = np.uint64(0)
    for edge in range(len(ends) // 2):
        first, second = hashes[ends[2 * edge]], hashes[ends[2 * edge + 1]]
        if not directed and first > second:
            first, second = second, first
        weight = weights[edge] if len(weights) else _BITS_OF_ONE
        total += _mix(_mix(_mix(first) ^ second) ^ weight) * np.uint64(ends[2 * edge] < owned)
    return int(total)


@kernel
def _hash_texts(bounds: np.ndarray, data: np.ndarray) -> np.ndarray:
    hashes = np.empty(len(bounds) - 1, np.uint64)
    for text in range(len(hashes)):
        hashes[text] = _hash_bytes(_mix(np.uint64(0)), data, bounds[text], bounds[text + 1])
    return hashes


@inlinable
def _hash_bytes(state: np.uint64, data: np.ndarray, start: int, end: int) -> np.uint64:
    for position in range(start, end):
        state = (state ^ data[position]) * np.uint64(0x100000001B3)  # FNV-1a
    return _mix(state)


@kernel
def _sum_names(bounds: np.ndarray, data: np.ndarray, first: int) -> int:
    total = np.uint64(0)
    for name in range(len(bounds) - 1):
        total += _hash_bytes(_mix(np.uint64(first + name)), data, bounds[name], bounds[name + 1])
    return int(total)
