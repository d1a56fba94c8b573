"""The first rows of a table, as evidence of what each column holds. Files and frames give theirs alike, as text."""

import math
import re
from collections.abc import Callable, Iterable
from functools import cached_property

from pregel.io.table import names as named
from pregel.io.wording import shown

ROWS = 1000
# Words that programs write for a missing value.
GAP_WORDS = ("NA", "N/A", "n/a", "#N/A", "<NA>", "NULL", "null", "NaN", "nan", "None", "\\N", "-", "?")

_TYPED_ROWS = 40
_TYPES = {
    "integer": re.compile(r"-?[0-9]+(\.0+)?|[1-9](\.[0-9]+)?e\+[0-9]{2}"),
    "date": re.compile(
        r"([0-9]{4}([-/])[0-9]{1,2}\2[0-9]{1,2}|[0-9]{1,2}([-/.])[0-9]{1,2}\3[0-9]{4}|[0-9]{1,2}/[0-9]{1,2}/[0-9]{2})"
        r"([ T][0-9].*)?|[0-9]{1,2}:[0-9]{2}(:[0-9]{2}(\.[0-9]+)?)?"
    ),
    "fraction": re.compile(r"[+-]?([0-9][0-9,]*\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?"),
}


def type_of(cells: list[str]) -> str:
    """integer, date or fraction if nearly all of the cells are such, and otherwise text."""
    spread = cells[:: len(cells) // _TYPED_ROWS + 1]
    fits = (
        kind
        for kind, form in _TYPES.items()
        if 10 * sum(not form.fullmatch(cell[:400]) for cell in spread) < len(spread)
    )
    return next(fits, "text")


class Column:
    def __init__(self, position: int, name: str, written: list[str]) -> None:
        self.position, self.name, self.words = position, name, named.words(name)
        self.written = written  # a cell for each row
        gaps = {"", *GAP_WORDS}
        self.cells = [cell for cell in written if cell not in gaps]
        self.type = type_of(self.cells)
        self.values = set(self.cells)
        if self.type == "integer" and "." in "".join(self.values):
            self.values = {re.sub(r"\.0+$", "", value) for value in self.values}

    @property
    def title(self) -> str:
        return shown(self.name) if self.name else str(self.position + 1)

    @cached_property
    def integers(self) -> list[int]:
        """Empty unless every cell is an integer."""
        is_whole = self.type == "integer" and re.fullmatch(r"(-?[0-9]{1,20}(\.0+)?\n)*", "\n".join([*self.cells, ""]))
        return [int(cell) for cell in re.sub(r"\.0+", "", "\n".join(self.cells)).split()] if is_whole else []

    @property
    def is_unique(self) -> bool:
        return len(self.values) == len(self.written)

    @property
    def is_constant(self) -> bool:
        return len(self.values) == 1 and len(self.cells) > 2

    @cached_property
    def counts_rows(self) -> bool:
        if len(self.written) < 3 or self.written[0] not in ("0", "1"):
            return False
        return self.written == list(map(str, range(int(self.written[0]), int(self.written[0]) + len(self.written))))

    @cached_property
    def is_clock(self) -> bool:
        """Seconds or milliseconds since 1970, or numbers that rise in steps of one size."""
        if len(self.values) < 3 or not (ticks := self.integers):
            return False
        if any(3 * 10**8 * unit <= min(ticks) and max(ticks) < 21 * 10**8 * unit for unit in (1, 1000)):
            return True
        return ticks == sorted(ticks) and math.gcd(*(tick - ticks[0] for tick in ticks)) > 1

    def shared(self, other: "Column") -> int:
        return len(self.values & other.values)


class Sample:
    """`read` gives the first cells of some columns. It is called only for the columns that are looked at."""

    def __init__(
        self,
        names: list[str] | None,
        read: Callable[[list[int]], list[list[str]]],
        is_whole: bool,
        missing: list[str] | None,
    ) -> None:
        self._missing = set(missing or ())
        self.names = names
        self.is_whole = is_whole  # whether the table has no more rows
        self._read = read
        self._columns: dict[int, Column] = {}

    def name(self, position: int) -> str:
        return self.names[position] if self.names and position < len(self.names) else ""

    def columns(self, positions: Iterable[int]) -> list[Column]:
        positions = list(positions)
        if unread := [position for position in dict.fromkeys(positions) if position not in self._columns]:
            for position, cells in zip(unread, self._read(unread), strict=True):
                written = ["" if cell in self._missing else cell for cell in cells] if self._missing else cells
                self._columns[position] = Column(position, self.name(position), written)
        return [self._columns[position] for position in positions]
