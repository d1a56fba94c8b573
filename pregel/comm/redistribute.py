"""Sending rows to the ranks that they belong on, and choosing the splitters of a sample sort."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pregel.comm import Communicator
from pregel.errors import ProgramError


def by_rank(ranks: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """A stable order that groups rows by rank, and the size of each group."""
    narrow = ranks.astype(np.min_scalar_type(size))  # NumPy sorts by radix only up to 16 bits
    return np.argsort(narrow, kind="stable"), np.bincount(ranks, minlength=size)


def ungrouped(values: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Undo an order from `by_rank`."""
    restored = np.empty_like(values)
    restored[order] = values
    return restored


def exchange_rows(
    comm: Communicator, rows: np.ndarray, counts: Sequence[int] | np.ndarray, label: str
) -> tuple[np.ndarray, np.ndarray]:
    """Collective: `comm.exchange` for any array, even one of Python objects or of rows without width."""
    if comm.size == 1 or not (rows.dtype.hasobject or 0 in rows.shape[1:]):
        return comm.exchange(rows, counts, label)
    from pregel.comm.objects.packing import Unsendable, pack_object, unpack_object

    groups = np.split(rows, np.cumsum(counts))[:-1]
    try:
        packed = [
            b"" if rank == comm.rank else pack_object([len(group), group.ravel().tolist()])
            for rank, group in enumerate(groups)
        ]
        data, sizes = comm.exchange(np.frombuffer(b"".join(packed), np.uint8), list(map(len, packed)), label)
        for rank, content in enumerate(np.split(data, np.cumsum(sizes)[:-1])):
            if rank != comm.rank:
                count, items = unpack_object(content.data)
                cells = np.fromiter(items, rows.dtype, count * math.prod(rows.shape[1:]))
                groups[rank] = cells.reshape(count, *rows.shape[1:])
    except Unsendable as error:
        raise ProgramError(f"a column has to move between ranks, but {error}.") from None
    return np.concatenate(groups), np.array(list(map(len, groups)), np.int64)


def send_rows(comm: Communicator, ranks: np.ndarray, *columns: np.ndarray, label: str = "rows") -> list[np.ndarray]:
    """Collective: the rows that were meant for this rank. Each sender's keep their order."""
    if comm.size == 1:
        return list(columns)
    order, counts = by_rank(ranks, comm.size)
    return [exchange_rows(comm, column[order], counts, label)[0] for column in columns]


def ask(
    comm: Communicator, ranks: np.ndarray, questions: np.ndarray, answer: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """Collective: each question's answer, as `answer` gives it on the rank that was asked."""
    if comm.size == 1:
        return answer(questions)
    order, counts = by_rank(ranks, comm.size)
    asked, askers = exchange_rows(comm, questions[order], counts, "questions")
    return ungrouped(exchange_rows(comm, answer(asked), askers, "answers")[0], order)


def sample_positions(comm: Communicator, rows: int, per_rank: int) -> np.ndarray:
    """Collective: evenly spaced positions among this rank's `rows`, about `per_rank` of them on the average rank."""
    step = max(1, comm.sum(rows) // (per_rank * comm.size))
    # Ranks often hold similar distributions, so each starts at a different offset.
    return np.arange(step * comm.rank // comm.size, rows, step)


def choose_splitters(comm: Communicator, sample: np.ndarray | list[str], spacing: int = 0) -> list[Any]:
    """Collective: the keys at which the second and later ranges start, from all ranks' samples. Empty if they are.

    A key is a string, a number or a matrix row. There is a range for each rank, or else for every `spacing` samples.
    """
    ordered: Any  # empty, except on rank 0
    if isinstance(sample, list):
        ordered = sorted(key for keys in comm.exchange_objects([sample] + [[]] * (comm.size - 1)) for key in keys)
    else:
        keys, _ = comm.exchange(sample, [len(sample)] + [0] * (comm.size - 1), "a sample")
        ordered = np.sort(keys) if keys.ndim == 1 else keys[np.lexsort(keys.T[::-1])]
    count = len(ordered)
    starts = range(spacing, count, spacing) if spacing else (count * rank // comm.size for rank in range(1, comm.size))
    return comm.broadcast([ordered[start] for start in starts] if count else [])
