"""A piece of text as records of fields, held in arrays so that readers work on whole columns."""

import functools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pregel.io.text import scanner
from pregel.io.text.scanner import EMPTY, ESCAPED, INTEGER, QUOTED

Selection = np.ndarray | slice

# With a decimal point or a decimal comma. D is Fortran's letter for the exponent.
NUMBER = r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eEdD][+-]?[0-9]+)?"
PLAIN_INTEGER = r"0|-?[1-9][0-9]{0,18}"
# As pandas, R and NumPy write an integer that they hold as a float. With other numbers of digits it may be rounded.
FLOAT_INTEGER = r"-?(0|[1-9][0-9]{0,15})\.0+(e\+00)?|-?[1-9](\.[0-9]{1,3}|\.[0-9]{15,18})?e\+[01][0-9]"
# Numbers in which the commas can only group thousands, and those in which they may.
GROUPED = r"[+-]?[1-9][0-9]{0,2}((,[0-9]{3})+\.[0-9]*|(,[0-9]{3}){2,})"
THOUSANDS = r"[+-]?[1-9][0-9]{0,2},[0-9]{3}"
_MOST_CELLS = 2000  # of a row that is looked at
_LONG_DELIMITER = "\x1f"  # stands for a delimiter of several characters, since the scanner looks at one at a time
_WHOLE_NUMBER = re.compile(f"{PLAIN_INTEGER}|{FLOAT_INTEGER}")


def is_number(text: str) -> bool:
    return len(text) < 400 and re.fullmatch(NUMBER, text) is not None


def is_integer(text: str) -> bool:
    """Whether an id is plainly written, so that the integer gives the same text back."""
    return re.fullmatch(PLAIN_INTEGER, text) is not None and -(2**63) <= int(text) < 2**63


def are_whole_numbers(ids: Iterable[str]) -> bool:
    """Whether all of these are integers, though some may be written as floats."""
    return all(map(_WHOLE_NUMBER.fullmatch, ids))


class Dialect(NamedTuple):
    delimiter: str | None = None  # None: any run of spaces and tabs
    comment_marks: str = "#%"
    marks_begin_names: bool = False  # a comment's mark is then followed by a space
    quotes: bool = True
    also_spaces: str = ""  # more characters that count as a space
    backslash_escapes: bool = False  # inside quotes, as Spark writes them
    code_page: str = "cp1252"  # for a field that is not UTF-8
    floats_are_integers: bool = False  # as ids, 2.0 and 1e+05 are 2 and 100000
    commas_group: bool = False  # 1,200 is twelve hundred


class Row(NamedTuple):
    """One record in plain Python, for looking at the start of a file."""

    line: int
    kind: int
    cells: list[str]
    quoted: bool  # its first cell


@dataclass
class Cells:
    """Some fields of a piece of text."""

    data: np.ndarray
    dialect: Dialect
    starts: np.ndarray
    ends: np.ndarray
    values: np.ndarray  # where `is_integer`
    flags: np.ndarray

    def __len__(self) -> int:
        return len(self.flags)

    def __getitem__(self, chosen: Selection) -> "Cells":
        arrays = (self.starts, self.ends, self.values, self.flags)
        return Cells(self.data, self.dialect, *(array[chosen] for array in arrays))

    @property
    def is_integer(self) -> np.ndarray:
        """Plainly written, and within int64."""
        return self.flags & INTEGER != 0

    @property
    def is_empty(self) -> np.ndarray:
        return self.flags & EMPTY != 0

    @property
    def lengths(self) -> np.ndarray:
        return self.ends - self.starts

    @property
    def initials(self) -> np.ndarray:
        return self.data[self.starts]

    @property
    def finals(self) -> np.ndarray:
        return self.data[self.ends - 1]

    def equal(self, word: bytes, ignore_case: bool = False) -> np.ndarray:
        matching = np.flatnonzero(self.lengths == len(word))
        case_bit = 0x20 if ignore_case else 0
        for position, byte in enumerate(word):
            if len(matching) == 0:
                break
            matching = matching[self.data[self.starts[matching] + position] | case_bit == byte | case_bit]
        found = np.zeros(len(self), bool)
        found[matching] = True
        return found

    def among(self, words: Sequence[str]) -> np.ndarray:
        """For each field, which of the words it is, or -1."""
        found = np.full(len(self), -1, np.int16)
        encoded = [word.encode() for word in words]
        is_initial = np.zeros(256, bool)
        is_initial[[word[0] for word in encoded if word]] = True
        short = np.flatnonzero(self.lengths <= max(map(len, encoded), default=-1))
        if len(short := short[is_initial[self.data[self.starts[short]]]]):
            candidates = self[short]
            for number, word in enumerate(encoded):
                found[short[candidates.equal(word)]] = number
        return found

    def rough_texts(self) -> list[str]:
        """All of the fields, quickly, for a sample: quotes stay escaped and code pages are not decoded."""
        text, bounds = self.data.tobytes(), zip(self.starts.tolist(), self.ends.tolist(), strict=True)
        return [text[start:end].decode(errors="replace") for start, end in bounds]

    def text(self, index: int) -> str:
        """For headers and messages. Ids go through `arrow_values.texts`, which refuses what it cannot decode."""
        raw = self.data[self.starts[index] : self.ends[index]].tobytes()
        if self.flags[index] & ESCAPED:
            raw = re.sub(self.escape_pattern.encode(), rb"\1\2", raw)
        try:
            return raw.decode()
        except UnicodeDecodeError:
            return raw.decode(self.dialect.code_page, "replace")

    @property
    def escape_pattern(self) -> str:
        return r'"(")|\\(["\\])' if self.dialect.backslash_escapes else r'"(")()'


@dataclass
class Records:
    fields: Cells  # with one empty field added at the end, which stands for any that a record lacks
    firsts: np.ndarray  # each record's first field
    widths: np.ndarray
    lines: np.ndarray
    kinds: np.ndarray
    stride: int = 0  # the width, where all records have the same and follow one another

    def __len__(self) -> int:
        return len(self.kinds)

    def __getitem__(self, chosen: Selection) -> "Records":
        """The records in a slice, or where a mask is true."""
        if chosen == slice(None) if isinstance(chosen, slice) else chosen.all():
            return self
        return Records(self.fields, self.firsts[chosen], self.widths[chosen], self.lines[chosen], self.kinds[chosen])

    def column(self, number: int) -> Cells:
        if number < self.stride:
            return self.fields[number : len(self) * self.stride : self.stride]
        return self.fields[np.where(number < self.widths, self.firsts + number, -1)]

    def columns_from(self, number: int) -> tuple[Cells, np.ndarray, np.ndarray]:
        """All fields from a column on, with the record that each is in and how far it is past that column."""
        counts = np.maximum(self.widths - number, 0)
        owners = np.repeat(np.arange(len(self)), counts)
        positions = np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
        return self.fields[self.firsts[owners] + number + positions], owners, positions

    def any_in(self, owners: np.ndarray, flagged: np.ndarray) -> np.ndarray:
        """Which records own a flagged field."""
        return np.bincount(owners[flagged], minlength=len(self)) > 0

    def row(self, index: int, most_cells: int = _MOST_CELLS) -> Row:
        first, width = int(self.firsts[index]), min(int(self.widths[index]), most_cells)
        cells = [self.fields.text(field) for field in range(first, first + width)]
        return Row(int(self.lines[index]), int(self.kinds[index]), cells, bool(self.fields.flags[first] & QUOTED))

    def rows(self, indices: np.ndarray) -> list[Row]:
        """The same as `row` for each index, but quicker where the text is plain."""
        fields, firsts, widths = self.fields, self.firsts[indices], self.widths[indices]
        span = fields[: int((firsts + widths).max(initial=0))]
        if len(span) > 50_000 or widths.max(initial=0) > _MOST_CELLS or (span.flags & ESCAPED).any():
            return [self.row(index) for index in indices.tolist()]
        cells = span.rough_texts()
        facts = (self.lines[indices], self.kinds[indices], firsts, widths, fields.flags[firsts] & QUOTED != 0, indices)
        found = []
        for line, kind, first, width, quoted, index in zip(*(fact.tolist() for fact in facts), strict=True):
            own = cells[first : first + width]
            found.append(self.row(index) if "\ufffd" in "".join(own) else Row(line, kind, own, quoted))
        return found

    def text(self, index: int) -> str:
        """Roughly the record as written, for messages."""
        return (self.fields.dialect.delimiter or " ").join(self.row(index, 30).cells)

    def numbered_from(self, line: int) -> "Records":
        return replace(self, lines=self.lines + np.int64(line))


def split(text: bytes, dialect: Dialect, is_last: bool = True) -> tuple[Records, int, bytes]:
    """The records of whole lines, counted from line 0; how many lines they take; and the text of an unfinished one."""
    if len(dialect.delimiter or "") > 1:
        text = text.replace(str(dialect.delimiter).encode(), _LONG_DELIMITER.encode())
    if text and text[-1] not in b"\r\n":
        text += b"\n"
    data = np.frombuffer(text or b"\n", np.uint8)
    room = len(data) + 2  # only the pages that get written take memory
    starts, ends, firsts, lines = (np.empty(room, np.int32) for _ in range(4))
    values, flags, kinds = np.empty(room, np.int64), np.empty(room, np.uint8), np.empty(room, np.uint8)
    options = (dialect.delimiter is None, dialect.marks_begin_names, dialect.backslash_escapes, is_last)
    count, line_count, done = scanner.scan(
        data[: len(text)], _classes(dialect), options, (starts, ends, values, flags), (firsts, lines, kinds)
    )
    end = firsts[count]
    starts[end], ends[end], values[end], flags[end] = 0, 0, 0, EMPTY
    widths = np.diff(firsts[: count + 1])
    stride = int(widths[0]) if count and widths.min() == widths.max() else 0
    fields = Cells(data, dialect, starts, ends, values, flags)[: end + 1]
    return Records(fields, firsts[:count], widths, lines[:count], kinds[:count], stride), line_count, text[done:]


@functools.cache
def _classes(dialect: Dialect) -> np.ndarray:
    classes = np.full(256, scanner.ORDINARY, np.uint8)
    classes[list(dialect.comment_marks.encode())] = scanner.MARK
    classes[list(b" \t\x0b\x0c\x1a" + dialect.also_spaces.encode())] = scanner.SPACE  # DOS ends a file with 1A
    classes[list(b"\r\n")] = scanner.NEWLINE
    classes[0] = scanner.NUL
    if dialect.quotes:
        classes[ord('"')] = scanner.QUOTE
    if dialect.delimiter:
        classes[ord(dialect.delimiter if len(dialect.delimiter) == 1 else _LONG_DELIMITER)] = scanner.DELIMITER
    return classes
