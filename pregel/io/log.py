"""The log of what each rank finds while it reads. The ranks merge their logs at the end."""

from collections.abc import Iterable
from typing import Any, NamedTuple, SupportsInt

from pregel.comm import Communicator
from pregel.io.wording import counted

# The kinds of occurrence that `interpret` acts on.
SKIPPED = "skipped"
VERTEX = "declared vertex"
TEXT_ID = "text id"
INTEGER_ID = "integer id"
TEXT_BATCH = "batch with text ids"
EDGE = "edge"
TYPED_EDGE = "edge with a direction of its own"
UNDIRECTED_EDGE = "undirected edge"
UTF8_NAME = "name in UTF-8"
CODE_PAGE_NAME = "name in a code page"
DECIMAL_POINT = "decimal point"
DECIMAL_COMMA = "decimal comma"
AMBIGUOUS_COMMA = "comma that may group thousands"


class Occurrence(NamedTuple):
    """Where something was first met, and how often."""

    file: int
    line: int
    place: str
    example: str
    times: int


class ReadLog:
    def __init__(self) -> None:
        self._facts: dict[str, tuple[int, Any]] = {}
        self._occurrences: dict[str, Occurrence] = {}
        self._warnings: dict[str, Occurrence] = {}
        self._columns: dict[str, None] = {}

    @property
    def columns(self) -> list[str]:
        """The names of the edges' columns or attributes."""
        return list(self._columns)

    def list_columns(self, names: Iterable[str]) -> None:
        self._columns.update(dict.fromkeys(names))

    def describe(self, file: int, name: str, value: Any) -> None:
        """Record a fact about how the input is read. Where files differ, the first file's value is kept."""
        if name not in self._facts or file < self._facts[name][0]:
            self._facts[name] = (file, value)

    def note(self, kind: str, occurrence: Occurrence) -> None:
        _add(self._occurrences, kind, occurrence)

    def count(self, kind: str, times: SupportsInt) -> None:
        self.note(kind, Occurrence(0, 0, "", "", int(times)))

    def warn(self, template: str, occurrence: Occurrence) -> None:
        """Warn once. The template may use {place}, {example} and {lines}, which is like "3 lines"."""
        _add(self._warnings, template, occurrence)

    def merged(self, comm: Communicator) -> "ReadLog":
        whole = ReadLog()
        own = [self._facts, self._occurrences, self._warnings, self.columns]
        for facts, occurrences, warnings, columns in comm.allgather(own, "notes"):
            whole.list_columns(columns)
            for name, (file, value) in facts.items():
                whole.describe(file, name, value)
            for kind, occurrence in occurrences.items():
                whole.note(kind, Occurrence(*occurrence))
            for template, occurrence in warnings.items():
                whole.warn(template, Occurrence(*occurrence))
        return whole

    def facts(self) -> dict[str, Any]:
        return {name: value for name, (_, value) in self._facts.items()}

    def first(self, kind: str) -> Occurrence | None:
        return self._occurrences.get(kind)

    def times(self, kind: str) -> int:
        return self._occurrences[kind].times if kind in self._occurrences else 0

    def warnings(self) -> list[str]:
        ordered = sorted(self._warnings.items(), key=lambda item: (item[1].file, item[1].line, item[0]))
        return [
            template.format(place=occurrence.place, example=occurrence.example, lines=counted(occurrence.times, "line"))
            for template, occurrence in ordered
        ]


def _add(occurrences: dict[str, Occurrence], kind: str, occurrence: Occurrence) -> None:
    if occurrence.times:
        earlier = occurrences.get(kind, occurrence._replace(times=0))
        occurrences[kind] = min(earlier, occurrence)._replace(times=earlier.times + occurrence.times)
