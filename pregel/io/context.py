"""What a format's reader is given: one file, the job's settings, and a log for facts, warnings and bad rows."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, SupportsInt

import numpy as np

from pregel.comm import Communicator
from pregel.errors import InputError
from pregel.io.files.head import Head
from pregel.io.log import SKIPPED, Occurrence, ReadLog
from pregel.io.spec import InputSpec
from pregel.io.wording import job_setting
from pregel.program.edge_data import DataField

SKIP_CURE = "Mend the line, or set input.bad_lines: skip."


@dataclass
class ReadContext:
    comm: Communicator  # the ranks that read this file together
    spec: InputSpec
    weighted: bool
    head: Head
    log: ReadLog = field(default_factory=ReadLog)
    number: int = 0  # of this file in the input
    first_heads: list[Head] = field(default_factory=list)  # of the first two part files, which set the layout for all
    advance: Callable[[float], None] = lambda fraction: None  # tells how much of the file has been read
    cache: dict[str, Any] = field(default_factory=dict)  # kept from one part file to the next
    job_ranks: int = 1  # how many ranks will hold the graph, which may be more than read this file
    unit: str = "line"  # what messages call a position in the file
    data_fields: tuple[DataField, ...] = ()  # the columns that programs want on their edges; see edge_data.py

    def place(self, line: int = 0) -> str:
        return f"{self.head.file.label}, {self.unit} {line}" if line else self.head.file.label

    def error(self, problem: str, line: int = 0) -> InputError:
        return InputError(f"{self.place(line)}: {problem}")

    def describe(self, **facts: Any) -> None:
        for name, value in facts.items():
            self.log.describe(self.number, name, value)

    def note(self, kind: str, times: SupportsInt = 1, line: int = 0, example: str = "") -> None:
        self.log.note(kind, Occurrence(self.number, int(line), self.place(line), example, int(times)))

    def warn(self, template: str, times: SupportsInt = 1, line: int = 0, example: str = "") -> None:
        self.log.warn(template, Occurrence(self.number, int(line), self.place(line), example, int(times)))

    def warn_of_file(self, text: str) -> None:
        self.warn("{place}: " + text.replace("{", "{{").replace("}", "}}"))

    def setting(self, **keys: Any) -> str:
        """How the user gives these keys of the input, for the cure in a message."""
        return job_setting(**keys)

    def warn_of_rows(self, template: str, rows: np.ndarray, lines: np.ndarray) -> None:
        """Warn if the mask `rows` is true anywhere, naming the first such line."""
        if rows.any():
            self.warn(template, np.count_nonzero(rows), lines[rows.argmax()])

    def bad_lines(self, problem: str, line: int, times: SupportsInt = 1, cure: str = SKIP_CURE) -> None:
        """Refuse the file, unless the job asks for bad lines to be skipped."""
        if self.spec.bad_lines != "skip":
            raise self.error(f"{problem}. {cure}", line)
        self.note(SKIPPED, times, line, problem)


class Faults:
    """The bad rows of a batch, gathered from several checks so that the earliest is the one reported."""

    def __init__(self, ctx: ReadContext, lines: np.ndarray) -> None:
        self._ctx = ctx
        self._lines = lines
        self._bad: np.ndarray | None = None
        self._first = (len(lines), "", "")

    def add(self, bad: np.ndarray, explain: Callable[[int], str], cure: str = SKIP_CURE) -> None:
        if bad.any():
            self._bad = bad if self._bad is None else self._bad | bad
            if (row := int(bad.argmax())) < self._first[0]:
                self._first = (row, explain(row), cure)

    def check(self) -> np.ndarray | slice:
        """Raise for the first bad row, unless the job skips them. Returns an index that selects the good rows."""
        if self._bad is not None:
            row, problem, cure = self._first
            self._ctx.bad_lines(problem, self._lines[row], np.count_nonzero(self._bad), cure)
        return self.good_rows()

    def check_cells(self, owners: np.ndarray) -> np.ndarray | slice:
        """Like `check`, but the index selects cells: `owners` has the row of each cell."""
        good = self.check()
        return good if isinstance(good, slice) else good[owners]

    def good_rows(self) -> np.ndarray | slice:
        return slice(None) if self._bad is None else ~self._bad
