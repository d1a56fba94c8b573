"""Rows put in order of the rank that they go to, and sent there."""

from collections.abc import Callable

import numpy as np

from pregel.comm import Communicator


def by_rank(ranks: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """A stable order that groups rows by rank, and the size of each group."""
    narrow = ranks.astype(np.min_scalar_type(size))  # NumPy sorts by radix only up to 16 bits
    return np.argsort(narrow, kind="stable"), np.bincount(ranks, minlength=size)


def ungrouped(values: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Undo an order from `by_rank`."""
    restored = np.empty_like(values)
    restored[order] = values
    return restored


def send_rows(comm: Communicator, ranks: np.ndarray, *columns: np.ndarray, label: str = "rows") -> list[np.ndarray]:
    """Collective: the rows that were meant for this rank. Each sender's keep their order."""
    if comm.size == 1:
        return list(columns)
    order, counts = by_rank(ranks, comm.size)
    return [comm.exchange(column[order], counts, label)[0] for column in columns]


def ask(
    comm: Communicator, ranks: np.ndarray, questions: np.ndarray, answer: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """Collective: each question's answer, as `answer` gives it on the rank that was asked."""
    if comm.size == 1:
        return answer(questions)
    order, counts = by_rank(ranks, comm.size)
    asked, askers = comm.exchange(questions[order], counts, "questions")
    return ungrouped(comm.exchange(answer(asked), askers, "answers")[0], order)
