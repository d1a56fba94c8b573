"""Applying a partitioner to one graph: fitting its ranges, and checking the answers of a user's own."""

import copy
import traceback

import numpy as np

from pregel.comm import Communicator
from pregel.comm.redistribute import choose_splitters, send_rows
from pregel.errors import InputError
from pregel.graph.edge_list import EdgeList
from pregel.graph.ids.partitioners import HashPartitioner, Partitioner, RangePartitioner

_SAMPLES_PER_RANK = 8192  # a range's load is then right to about 1%
_MOST_SAMPLES = 1 << 21


class Placement:
    """Says which rank owns an id. Making one is collective."""

    def __init__(self, comm: Communicator, partitioner: Partitioner | None, edge_list: EdgeList) -> None:
        if partitioner is None:
            partitioner = HashPartitioner()
        if not isinstance(partitioner, Partitioner):
            raise InputError(
                f"the partitioner must be an instance of a subclass of pregel.Partitioner, such as "
                f"HashPartitioner(), not {partitioner!r}"
            )
        self._comm = comm
        self._name = type(partitioner).__name__
        self.built_in = type(partitioner) in (HashPartitioner, RangePartitioner)
        if len(set(comm.allgather(repr(partitioner) if self.built_in else self._name, "partitioner"))) > 1:
            raise self.disagreement()
        if isinstance(partitioner, RangePartitioner):
            partitioner = copy.copy(partitioner)
            partitioner._starts = _balanced_starts(comm, edge_list)
        self._partitioner = partitioner

    def owners(self, ids: np.ndarray) -> np.ndarray:
        """The int32 rank of each id, whether or not it is a vertex."""
        if len(ids) == 0:
            return np.empty(0, np.int32)
        if self.built_in:
            return self._partitioner.owners(ids, self._comm.size)
        try:
            # A copy, since `ids %= ranks` is a natural thing to write.
            answer = np.asarray(self._partitioner.owners(np.array(ids, np.int64), self._comm.size))
        except (Exception, SystemExit) as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            raise InputError(
                f"{self._name}.owners raised {type(error).__name__}: {error} ({place.filename}, line {place.lineno}). "
                "It is given an int64 array of ids and the number of ranks, and must return a rank for each id."
            ) from error
        return self._checked(answer, ids)

    def confirm(self, ids: np.ndarray, owners: np.ndarray) -> None:
        """Collective: fail unless the ranks that know an id name one owner for it, and that owner knows it too."""
        checkers = HashPartitioner().owners(ids, self._comm.size)
        claims = np.column_stack([ids, owners, owners == self._comm.rank])
        [claims] = send_rows(self._comm, checkers, claims, label="claims to vertices")
        claims = claims[np.argsort(claims[:, 0])]
        same_id = claims[1:, 0] == claims[:-1, 0]
        if np.any(same_id & (claims[1:, 1] != claims[:-1, 1])) or claims[:, 2].sum() != len(claims) - same_id.sum():
            raise self.disagreement()

    def disagreement(self) -> InputError:
        return InputError(
            f"the partitioner {self._name} does not give an id the same owner on every rank and in every call. "
            "Give every rank the same partitioner, and make its answer depend only on the id and the number of ranks."
        )

    def _checked(self, answer: np.ndarray, ids: np.ndarray) -> np.ndarray:
        ranks = self._comm.size
        if answer.shape != ids.shape:
            problem = f"shape {answer.shape} for {len(ids)} ids"
        elif answer.dtype.kind not in "iu":
            problem = f"values of type {answer.dtype}"
        elif answer.min() < 0 or answer.max() >= ranks:
            first = np.argmax((answer < 0) | (answer >= ranks))
            problem = f"rank {answer[first]} for id {ids[first]}"
        else:
            return answer.astype(np.int32)
        raise InputError(
            f"{self._name}.owners returned {problem}. It must return an array with an integer from 0 to {ranks - 1} "
            "for each id."
        )


def _balanced_starts(comm: Communicator, edge_list: EdgeList) -> np.ndarray:
    """Quantiles of a sample of the edges' ends and the declared vertices."""
    columns = [edge_list.vertices, *(ends for block in edge_list.blocks for ends in (block.sources, block.targets))]
    total = comm.sum(sum(map(len, columns)))
    if total == 0:
        return np.zeros(comm.size - 1, np.int64)
    rate = min(_SAMPLES_PER_RANK * comm.size, _MOST_SAMPLES) / total
    random = np.random.default_rng(comm.rank)
    if rate < 1:
        columns = [ids[random.integers(len(ids), size=random.binomial(len(ids), rate))] for ids in columns if len(ids)]
    sample = np.concatenate([np.empty(0, np.int64), *columns], dtype=np.int64)
    return np.array(choose_splitters(comm, sample), np.int64)
