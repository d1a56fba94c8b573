"""Numbering text ids as ordinals 0..n-1 in code point order, which is also the order of their UTF-8 bytes.

Each rank keeps one contiguous slice of the sorted names. All string arrays here are Arrow large_string.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pregel.comm import Communicator
from pregel.comm.redistribute import by_rank, choose_splitters, sample_positions, ungrouped
from pregel.errors import InputError
from pregel.graph.ids import strings

_SAMPLES_PER_RANK = 256  # keeps a slice within a few percent of the mean


class NameTable:
    """The names of all vertices, spread over the ranks. Making one, `lookup` and `find` are collective."""

    def __init__(self, comm: Communicator, sorted_names: pa.Array) -> None:
        self._comm = comm
        self.local = strings.as_text(sorted_names)
        slices = comm.allgather([len(self.local), self.local[:1].to_pylist()], "slices of names")
        self._starts = strings.offsets_of([length for length, _ in slices])
        self._holders = np.flatnonzero(np.diff(self._starts))
        self._least_names = strings.from_list([least[0] for _, least in slices if least])
        self.first = int(self._starts[comm.rank])  # the ordinal of local[0]
        self.count = int(self._starts[-1])

    def lookup(self, ordinals: np.ndarray) -> pa.Array:
        """The name of each ordinal. Every rank asks for its own."""
        ordinals = np.asarray(ordinals, np.int64)
        if len(ordinals) and not 0 <= ordinals.min() <= ordinals.max() < self.count:
            raise IndexError(f"ordinals of names must lie in 0..{self.count - 1}")
        if self._comm.size == 1:
            return strings.take(self.local, ordinals)
        order, counts = by_rank(np.searchsorted(self._starts, ordinals, "right") - 1, self._comm.size)
        asked, askers = self._comm.exchange(ordinals[order], counts, "ordinals to name")
        answers, _ = strings.exchange(self._comm, strings.take(self.local, asked - self.first), askers)
        return strings.take(answers, ungrouped(np.arange(len(order)), order))

    def find(self, names: list[str]) -> list[int | None]:
        """The ordinal of each name, or None where no vertex has it. Every rank asks for its own."""
        return [None if ordinal < 0 else ordinal for ordinal in self.ordinals(strings.from_list(names)).tolist()]

    def ordinals(self, names: pa.Array) -> np.ndarray:
        """`find` for many names: int64, with -1 where no vertex has the name."""
        names = strings.as_text(names)
        if self.count == 0:
            return np.full(len(names), -1, np.int64)
        order, counts = by_rank(self._holders[_count_up_to(self._least_names[1:], names)], self._comm.size)
        asked, askers = strings.exchange(self._comm, strings.take(names, order), counts)
        answers = np.empty(0, np.int64)
        if len(asked):
            nearest = _count_up_to(self.local[1:], asked)
            found = strings.to_numbers(pc.equal(strings.take(self.local, nearest), asked), bool)
            answers = np.where(found, self.first + nearest, -1)
        return ungrouped(self._comm.exchange(answers, askers, "ordinals found")[0], order)


def number_names(comm: Communicator, names: pa.Array) -> tuple[NameTable, np.ndarray]:
    """Collective: the table of every rank's names, and the int64 ordinal of each name given. Names may repeat."""
    if names.null_count:
        raise InputError("a vertex id is missing (null). Drop the rows that have none, or fill them in.")
    encoded = strings.as_text(names).dictionary_encode()
    table, ordinals = number_distinct_names(comm, encoded.dictionary)
    return table, ordinals[strings.to_numbers(encoded.indices, np.int32)]


def number_distinct_names(comm: Communicator, names: pa.Array) -> tuple[NameTable, np.ndarray]:
    """`number_names` by a sample sort, where few names repeat within a rank.

    If the caller keeps no reference to `names`, no more than two copies of them are alive at a time.
    """
    sample = strings.take(names, sample_positions(comm, len(names), _SAMPLES_PER_RANK)).to_pylist()
    order, counts = by_rank(_count_up_to(strings.from_list(choose_splitters(comm, sample)), names), comm.size)
    names = strings.take(names, order)
    _release()
    names, senders = strings.exchange(comm, names, counts)
    _release()
    places = strings.to_numbers(pc.rank(names, tiebreaker="dense"), np.int64) - 1
    one_of_each = np.empty(places.max(initial=-1) + 1, np.int64)
    one_of_each[places] = np.arange(len(places))
    _release()
    table = NameTable(comm, strings.take(names, one_of_each))
    del names, one_of_each
    _release()
    return table, ungrouped(comm.exchange(places + table.first, senders, "ordinals of names")[0], order)


def _release() -> None:
    """Arrow's allocator keeps what is freed, where NumPy cannot reuse it."""
    pa.default_memory_pool().release_unused()


def _count_up_to(ordered: pa.Array, names: pa.Array) -> np.ndarray:
    """For each name, how many of `ordered` are less or equal: a binary search for all names at once."""
    counts = np.zeros(len(names), np.int64)
    for bit in reversed(range(len(ordered).bit_length())):
        trial = np.minimum(counts + (1 << bit), len(ordered))
        passed = strings.to_numbers(pc.less_equal(strings.take(ordered, trial - 1), names), bool)
        np.copyto(counts, trial, where=passed)
    return counts
