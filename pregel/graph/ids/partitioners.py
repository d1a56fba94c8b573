"""Partitioners: the rule that says which rank owns a vertex."""

import hashlib
import operator

import numpy as np

from pregel.errors import InputError

MERSENNE_PRIME = 2**61 - 1


class Partitioner:
    """The rule that says which rank owns a vertex. Subclass it, and pass that as `partitioner` to `load` or `run`.

    If `owners` fails or breaks its contract, loading the graph raises InputError.

    >>> class RoundRobin(pregel.Partitioner):
    ...     def owners(self, ids, ranks):
    ...         return ids % ranks
    >>> pregel.load([(1, 2), (2, 3)], simulate=2, partitioner=RoundRobin())
    <Graph: 3 vertices, directed, on 2 ranks>
    """

    def owners(self, ids: np.ndarray, ranks: int) -> np.ndarray:
        """An array with a rank from 0 to `ranks - 1` for each int64 id. Every call on every rank must agree."""
        raise NotImplementedError("define owners(self, ids, ranks) in the subclass")


class HashPartitioner(Partitioner):
    """The default: `((a * id + b) mod (2^61 - 1)) mod ranks`, Carter and Wegman's universal hash."""

    def __init__(self, seed: int = 0) -> None:
        self.seed = operator.index(seed)
        # Not NumPy's generators, whose streams may change between releases.
        drawn = hashlib.sha256(f"partition {self.seed}".encode()).digest()
        self.a = 1 + int.from_bytes(drawn[:16], "little") % (MERSENNE_PRIME - 1)
        self.b = int.from_bytes(drawn[16:], "little") % MERSENNE_PRIME

    def owners(self, ids: np.ndarray, ranks: int) -> np.ndarray:
        from pregel.graph.ids.mersenne import hash_to_ranks  # imports Numba

        flat = np.require(ids, np.int64, ["C", "W"]).reshape(-1)
        owners = np.zeros(len(flat), np.int32)
        if ranks > 1:
            hash_to_ranks(flat, self.a, self.b, int(ranks), owners)
        return owners.reshape(np.shape(ids))

    def __repr__(self) -> str:
        return f"HashPartitioner(seed={self.seed})"


class RangePartitioner(Partitioner):
    """A contiguous range of ids for each rank, each range with about as many edges.

    It cuts far fewer edges than a hash where near ids are near in the graph, as in road networks and meshes. A run
    fits a copy to its input, so one object can serve many graphs.
    """

    _starts: np.ndarray | None = None  # the first id of each rank after rank 0

    def owners(self, ids: np.ndarray, ranks: int) -> np.ndarray:
        if self._starts is None or len(self._starts) != ranks - 1:
            raise InputError("a RangePartitioner has no ranges until it meets a graph; give it to a run")
        return np.searchsorted(self._starts, ids, side="right").astype(np.int32)

    def __repr__(self) -> str:
        return "RangePartitioner()"
