"""A sheet of an Excel workbook as a stream of CSV text, so that its cells are read like those of any other table."""

import contextlib
import csv
import datetime
import io
import itertools
import re
import warnings
from collections.abc import Generator, Iterator
from typing import IO, Any

from pregel.errors import InputError, printable, suggestion
from pregel.io.wording import shown

_USUAL_NAMES = {
    False: re.compile(r"(?i)\W*(edge|link|tie|arc|connection|relationship|interaction)s?[\W_]*(list|table)?\W*"),
    True: re.compile(r"(?i)\W*(nodes?|vertex|vertices|elements)[\W_]*(list|table)?\W*"),
}
_SAMPLE_ROWS = 100


def choose_sheet(stream: IO[bytes], label: str, given: str | None, of_vertices: bool) -> tuple[str, list[str]]:
    """The name of the sheet to read, and those of the others if nothing speaks for it but being the first."""
    with _opened(stream, label) as book:
        names = [sheet.title for sheet in book.worksheets]
        if given is not None:
            found = [name for name in names if name == given] or [n for n in names if n.casefold() == given.casefold()]
            if not found:
                raise InputError(f"{label} has no sheet {shown(given)}. {printable(suggestion(given, names[:50]))}")
            return found[0], []
        widths = {sheet.title: _width(sheet) for sheet in book.worksheets if sheet.sheet_state == "visible"}
    # A sheet with one column is a cover or a note, unless it lists vertices.
    tables = [name for name, width in widths.items() if width > (0 if of_vertices else 1)]
    names = tables or [name for name, width in widths.items() if width] or names[:1]
    usual = [name for name in names if _USUAL_NAMES[of_vertices].fullmatch(name)]
    first, *others = usual or [name for name in names if not _USUAL_NAMES[not of_vertices].fullmatch(name)] or names
    return first, others


class SheetText(io.RawIOBase):
    def __init__(self, stream: IO[bytes], sheet: str) -> None:
        self._lines = _lines(stream, sheet)
        self._pending = b""

    def read(self, size: int = -1) -> bytes:
        parts, length = [self._pending], len(self._pending)
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that openpyxl leaves out
            while length < size and (line := next(self._lines, None)) is not None:
                parts.append(line)
                length += len(line)
        text = b"".join(parts)
        self._pending = text[size:]
        return text[:size]

    def close(self) -> None:
        self._lines.close()
        super().close()


@contextlib.contextmanager
def _opened(stream: IO[bytes], label: str) -> Iterator[Any]:
    try:
        import openpyxl
    except ImportError:
        raise InputError(
            f"{label} is an Excel workbook (xlsx), and reading one needs openpyxl. "
            "Install it with `pip install openpyxl` (the extra pregel[xlsx] has it), or save the sheet as CSV."
        ) from None
    with warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
    with contextlib.closing(book):
        yield book


def _lines(stream: IO[bytes], sheet: str) -> Generator[bytes, None, None]:
    """A line for each row. A workbook leaves out the empty cells at the end of a row, and CSV does not."""
    with _opened(stream, "the file") as book:
        rows, text = _rows(book[sheet]), io.StringIO()
        first = list(itertools.islice(rows, _SAMPLE_ROWS))
        width, writer = max(map(len, first), default=0), csv.writer(text)
        for row in itertools.chain(first, rows):
            writer.writerow(row + [""] * (width - len(row)))
            yield text.getvalue().encode()
            text.seek(0)
            text.truncate()


def _width(sheet: Any) -> int:
    """The most cells that are filled in one of the first rows."""
    return max((sum(map(bool, row)) for row in itertools.islice(_rows(sheet), _SAMPLE_ROWS)), default=0)


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs write a wrong size, which would cut the sheet short
    for values in sheet.iter_rows(values_only=True):
        row = list(map(_as_text, values))
        while row and not row[-1]:
            row.pop()
        yield row


def _as_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**63:
        return str(int(value))
    if isinstance(value, datetime.timedelta):
        return str(value.total_seconds())
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    return "" if value is None else str(value)
