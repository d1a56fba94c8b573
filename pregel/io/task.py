"""What a format's reader is given: one file to read, and somewhere to report."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, SupportsInt

import numpy as np

from pregel.comm import Communicator
from pregel.errors import InputError
from pregel.io.files.head import Head
from pregel.io.notes import SKIPPED, Finding, Notes
from pregel.io.spec import InputSpec

SKIP_CURE = "Mend the line, or set input.bad_lines: skip."


@dataclass
class Task:
    comm: Communicator  # the ranks that read this file together
    spec: InputSpec
    weighted: bool
    head: Head
    notes: Notes = field(default_factory=Notes)
    number: int = 0  # of this file in the input
    leads: list[Head] = field(default_factory=list)  # among part files, the first two, which set the layout for all
    advance: Callable[[float], None] = lambda fraction: None  # tells how much of the file has been read
    remembered: dict[str, Any] = field(default_factory=dict)  # from one part file to the next
    job_ranks: int = 1  # among which the graph is shared out, whoever reads it
    unit: str = "line"  # what messages call a position in the file

    def place(self, line: int = 0) -> str:
        return f"{self.head.file.label}, {self.unit} {line}" if line else self.head.file.label

    def refusal(self, problem: str, line: int = 0) -> InputError:
        return InputError(f"{self.place(line)}: {problem}")

    def state(self, **facts: Any) -> None:
        for name, value in facts.items():
            self.notes.state(self.number, name, value)

    def note(self, kind: str, times: SupportsInt = 1, line: int = 0, example: str = "") -> None:
        self.notes.note(kind, Finding(self.number, int(line), self.place(line), example, int(times)))

    def warn(self, template: str, times: SupportsInt = 1, line: int = 0, example: str = "") -> None:
        self.notes.warn(template, Finding(self.number, int(line), self.place(line), example, int(times)))

    def warn_of_rows(self, template: str, rows: np.ndarray, lines: np.ndarray) -> None:
        """Warn if the mask `rows` is true anywhere, naming the first such line."""
        if rows.any():
            self.warn(template, np.count_nonzero(rows), lines[rows.argmax()])

    def bad_lines(self, problem: str, line: int, times: SupportsInt = 1, cure: str = SKIP_CURE) -> None:
        """Refuse the file, unless the job asks for bad lines to be skipped."""
        if self.spec.bad_lines != "skip":
            raise self.refusal(f"{problem}. {cure}", line)
        self.note(SKIPPED, times, line, problem)


class Faults:
    """The bad rows of a batch, gathered from several checks so that the earliest is the one reported."""

    def __init__(self, task: Task, lines: np.ndarray) -> None:
        self._task = task
        self._lines = lines
        self._bad: np.ndarray | None = None
        self._first = (len(lines), "", "")

    def add(self, bad: np.ndarray, explain: Callable[[int], str], cure: str = SKIP_CURE) -> None:
        if bad.any():
            self._bad = bad if self._bad is None else self._bad | bad
            if (row := int(bad.argmax())) < self._first[0]:
                self._first = (row, explain(row), cure)

    def settle(self) -> np.ndarray | slice:
        """Refuse the file, or return what selects the good rows."""
        if self._bad is not None:
            row, problem, cure = self._first
            self._task.bad_lines(problem, self._lines[row], np.count_nonzero(self._bad), cure)
        return self.good_rows()

    def settle_cells(self, owners: np.ndarray) -> np.ndarray | slice:
        """`settle` for items of which a row has many: `owners` has the row of each."""
        good = self.settle()
        return good if isinstance(good, slice) else good[owners]

    def good_rows(self) -> np.ndarray | slice:
        return slice(None) if self._bad is None else ~self._bad
