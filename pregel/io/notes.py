"""What each rank learns while it reads, merged at the end into one account that is the same on all."""

from typing import Any, NamedTuple, SupportsInt

from pregel.comm import Communicator
from pregel.errors import printable

# Kinds of finding that the account itself acts on.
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
DOUBTFUL_COMMA = "comma that may group thousands"


class Finding(NamedTuple):
    """Where something was first met, and how often."""

    file: int
    line: int
    place: str
    example: str
    times: int


class Notes:
    def __init__(self) -> None:
        self._facts: dict[str, tuple[int, Any]] = {}
        self._findings: dict[str, Finding] = {}
        self._warnings: dict[str, Finding] = {}

    def state(self, file: int, name: str, value: Any) -> None:
        """Record a fact about how the input is read. Where files differ, the first one's stands."""
        if name not in self._facts or file < self._facts[name][0]:
            self._facts[name] = (file, value)

    def note(self, kind: str, finding: Finding) -> None:
        _add(self._findings, kind, finding)

    def count(self, kind: str, times: SupportsInt) -> None:
        self.note(kind, Finding(0, 0, "", "", int(times)))

    def warn(self, template: str, finding: Finding) -> None:
        """Warn once. The template may use {place}, {example} and {lines}, which is like "3 lines"."""
        _add(self._warnings, template, finding)

    def merged(self, comm: Communicator) -> "Notes":
        whole = Notes()
        for facts, findings, warnings in comm.allgather([self._facts, self._findings, self._warnings], "notes"):
            for name, (file, value) in facts.items():
                whole.state(file, name, value)
            for kind, finding in findings.items():
                whole.note(kind, Finding(*finding))
            for template, finding in warnings.items():
                whole.warn(template, Finding(*finding))
        return whole

    def facts(self) -> dict[str, Any]:
        return {name: value for name, (_, value) in self._facts.items()}

    def first(self, kind: str) -> Finding | None:
        return self._findings.get(kind)

    def times(self, kind: str) -> int:
        return self._findings[kind].times if kind in self._findings else 0

    def warnings(self) -> list[str]:
        ordered = sorted(self._warnings.items(), key=lambda item: (item[1].file, item[1].line, item[0]))
        return [
            template.format(place=finding.place, example=finding.example, lines=counted(finding.times, "line"))
            for template, finding in ordered
        ]


def _add(findings: dict[str, Finding], kind: str, finding: Finding) -> None:
    if finding.times:
        earlier = findings.get(kind, finding._replace(times=0))
        findings[kind] = min(earlier, finding)._replace(times=earlier.times + finding.times)


def counted(number: int, noun: str, plural: str = "", separator: str = ",") -> str:
    return f"{number:{separator}} {noun if number == 1 else plural or noun + 's'}"


def shown(text: str) -> str:
    """A piece of a file, quoted and shortened for a message."""
    return f"'{printable(text[:60])}{'...' if len(text) > 60 else ''}'"
