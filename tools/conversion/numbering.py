"""Mapping the user's ids to the 32-bit numbers of an .ecg. Numbers follow the order of the ids."""

import functools
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from pregel.comm import Communicator
from pregel.errors import InputError
from pregel.io.batch import Ids
from pregel.io.ecg import MAX_VERTICES
from pregel.io.id_file import IntegerTable
from pregel.io.results.sorting import sort_rows

from .merging import distinct
from .spool import Spool

if TYPE_CHECKING:
    from pregel.graph.ids.names import NameTable
    from pregel.io.interner import Interner


class Numbering:
    """Puts one rank's edges aside until the kind of ids is known. Only the distinct ids in them stay in memory."""

    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        self._holds_codes: list[bool] = []  # for each array in the spool: the interner's codes, or else integer ids
        self._all_fit = True
        self._integers: np.ndarray | None = None  # the distinct ones, ascending, if they must be numbered
        self._numbers: np.ndarray | None = None  # for each code, or for each of those integers
        self.pairs = 0

    def add(self, sources: Ids, targets: Ids) -> int:
        """Put edges aside, and return how many are loops."""
        if len(sources) == 0:
            return 0
        is_text = not (isinstance(sources, np.ndarray) and isinstance(targets, np.ndarray))
        if is_text:
            sources, targets = self._interner.codes(sources), self._interner.codes(targets)
        fit = is_text or all(ids.min() >= 0 and ids.max() < MAX_VERTICES for ids in (sources, targets))
        ends = np.empty(2 * len(sources), np.uint32 if fit else np.int64)
        ends[::2], ends[1::2] = sources, targets
        self._spool.append(ends)
        self._holds_codes.append(is_text)
        self._all_fit &= fit
        self.pairs += len(sources)
        return int(np.count_nonzero(sources == targets))

    def finish(self, comm: Communicator, text_ids: bool) -> "IntegerTable | NameTable | None":
        """Collective, after the last edge: the ids that the numbers stand for, or None if they are the numbers."""
        if not text_ids and not comm.any(not self._all_fit):
            return None
        table, numbers = self._number_text(comm) if text_ids else self._number_integers(comm)
        if table.count > MAX_VERTICES:
            raise InputError(f"an .ecg holds at most 2^32 vertices, not {table.count:,}. Run jobs on the input itself.")
        self._numbers = numbers.astype(np.uint32)
        return table

    def __iter__(self) -> Iterator[np.ndarray]:
        """The edges as numbers: `u, v, u, v, ...`."""
        for ends, holds_codes in zip(self._spool, self._holds_codes, strict=True):
            if self._numbers is None:
                yield ends
            elif self._integers is None:
                yield self._numbers.take(ends if holds_codes else self._interner.codes(ends))
            else:
                ascending = np.argsort(ends)  # searching in order stays in the cache
                numbers = np.empty(len(ends), np.uint32)
                numbers[ascending] = self._numbers.take(self._integers.searchsorted(ends[ascending]))
                yield numbers

    def _number_text(self, comm: Communicator) -> tuple["NameTable", np.ndarray]:
        from pregel.graph.ids.names import number_distinct_names

        for ends, holds_codes in zip(self._spool, self._holds_codes, strict=True):
            if not holds_codes:
                self._interner.codes(ends)
        return number_distinct_names(comm, self._interner.names())

    def _number_integers(self, comm: Communicator) -> tuple[IntegerTable, np.ndarray]:
        found = [np.empty(0, np.int64)]
        for ends in self._spool:
            found.append(distinct(np.sort(ends)))
            if sum(map(len, found[1:])) > len(found[0]):  # merging only after a doubling keeps the work linear
                found = [distinct(np.sort(np.concatenate(found)))]
        self._integers = distinct(np.sort(np.concatenate(found)))
        part = [self._integers]
        sort_rows(comm, part)
        table = IntegerTable(comm, distinct(part[0]))
        return table, table.find(self._integers)

    @functools.cached_property
    def _interner(self) -> "Interner":
        from pregel.io.interner import Interner  # imports pyarrow, which integer ids never need

        return Interner()
