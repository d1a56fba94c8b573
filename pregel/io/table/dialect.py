"""The delimiter and the quoting of a table, found by trying each on its first rows."""

import re
from collections import Counter

import numpy as np

from pregel.errors import InputError
from pregel.io.files.head import Head
from pregel.io.spec import InputSpec
from pregel.io.table.columns import sure_pair
from pregel.io.text.pieces import sample
from pregel.io.text.records import Dialect, Row, is_number
from pregel.io.text.scanner import BAD_QUOTE, BLANK, COMMENT, DATA, MARKED
from pregel.io.wording import shown

# Those least likely to occur inside a name come first. If none of them splits the rows, whitespace is used.
DELIMITERS = ("\t", ";", ",", "|")
NAMES = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "pipe", None: "whitespace"}
DOUBLE_COLON = "::"  # MovieLens's. Names such as Gene::7157 have it too, so it is tried only between numbers
_DOUBLE_COLONS = re.compile(rb"^[0-9]+::[0-9]+(::[0-9.]+)*\r?$", re.M)
MOST_TITLES = 10
_SAMPLE_ROWS = 100
_EXCEL_HINT = re.compile(rb'"?sep=([^\r\n])"?[\r\n]', re.I)


def base_dialect(spec: InputSpec) -> Dialect:
    """Whitespace, and the job's comment marks. By default a mark that is not followed by a space may begin a name."""
    if spec.comments is None:
        return Dialect(marks_begin_names=True, quotes=spec.quotes is not False)
    if not re.fullmatch(r"[!#-~]*", spec.comments):
        raise InputError(f"input.comments is {shown(spec.comments)}. Give the ASCII marks that begin a comment, or ''.")
    return Dialect(comment_marks=spec.comments, quotes=spec.quotes is not False)


def stated_dialect(spec: InputSpec, head: Head) -> Dialect | None:
    """The dialect, if the job or Excel's first line `sep=;` gives the delimiter."""
    hint = _EXCEL_HINT.match(head.text)
    given = spec.delimiter if spec.delimiter is not None else hint[1].decode("latin-1") if hint else None
    if head.sheet:  # its cells come as CSV
        return base_dialect(spec)._replace(delimiter=",", quotes=True)
    if given is None:
        return None
    words = {name: delimiter for delimiter, name in NAMES.items()} | {"\\t": "\t", "space": None, " ": None}
    if given not in words and not re.fullmatch(r'[^"\r\n\0\x80-\U0010ffff]|[!$&*+:;<=>^|~,-]{2,4}', given):
        raise InputError(
            f"the delimiter {shown(given)} cannot be used. Give one ASCII character, a few marks such as ::, tab or "
            "whitespace."
        )
    return _with_delimiter(spec, words.get(given, given))


def _with_delimiter(spec: InputSpec, delimiter: str | None) -> Dialect:
    """A delimiter of several characters is used instead of quotes."""
    base = base_dialect(spec)
    return base._replace(delimiter=delimiter, quotes=base.quotes and len(delimiter or "") < 2)


def hint_lines(head: Head) -> int:
    return 1 if _EXCEL_HINT.match(head.text) else 0


def find_dialect(spec: InputSpec, head: Head) -> Dialect:
    dialect = stated_dialect(spec, head)
    if dialect is None:
        candidates = [delimiter for delimiter in DELIMITERS if delimiter.encode() in head.text]
        candidates += [DOUBLE_COLON] if _DOUBLE_COLONS.search(head.text[:4096]) else []
        trials = [with_escapes(head, _with_delimiter(spec, each)) for each in [*candidates, None]]
        return trials[0] if len(trials) == 1 else max(trials, key=lambda trial: _score(spec, head, trial))
    return with_escapes(head, dialect)


def with_escapes(head: Head, dialect: Dialect) -> Dialect:
    """Take a backslash to escape a quote, if that mends rows of the sample."""
    if b'\\"' not in head.text or head.sheet:
        return dialect
    trials = [dialect, dialect._replace(backslash_escapes=True)]
    return min(trials, key=lambda trial: np.count_nonzero(sample(head, trial).kinds == BAD_QUOTE))


def first_rows(head: Head, dialect: Dialect) -> list[Row]:
    """The first rows that are neither blank nor comments."""
    records = sample(head, dialect)
    wanted = np.flatnonzero((records.kinds != BLANK) & (records.kinds != COMMENT) & (records.lines > hint_lines(head)))
    # However many marked lines there are, some plain ones must be among the rows.
    chosen = np.union1d(wanted[:_SAMPLE_ROWS], wanted[records.kinds[wanted] == DATA][:_SAMPLE_ROWS])
    return records.rows(chosen)


def filled(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell]


def usual_width(rows: list[Row]) -> int:
    """The commonest width, and of two that are equally common, the earlier."""
    widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
    return widths.most_common(1)[0][0] if widths else 0


def _score(spec: InputSpec, head: Head, dialect: Dialect) -> tuple[object, ...]:
    """How well a dialect explains the first rows. Of equal scores, the first wins."""
    rows = first_rows(head, dialect)
    rows = [row for row in rows if row.kind != MARKED] or rows
    ends, has_header = None, False
    for index, row in enumerate(rows[: MOST_TITLES + 1]):
        below = rows[index + 1 :]
        pair = sure_pair(row.cells, spec) if len(row.cells) > 1 else None
        if pair and (dialect.delimiter or usual_width(below) in (0, len(row.cells), len(row.cells) + 1)):
            ends, has_header, rows = pair, True, below
            break

    def is_numeric(row: Row) -> bool:
        cells = [row.cells[end] for end in ends if end < len(row.cells)] if ends else filled(row)[:2]
        return len(cells) == 2 and all(is_number(cell) and "," not in cell for cell in cells)

    # Two cells with half a pair of quotes each are a name that was cut in two.
    split = [row for row in rows if len(filled(row)) > 1 and sum(cell.count('"') % 2 for cell in row.cells) < 2]
    lone = [row for row in rows if len(row.cells) > 1 == len(filled(row)) and (has_header or " " not in filled(row)[0])]
    splits = 2 * (len(split) + len(lone)) >= len(rows) and (has_header or bool(split))
    if not splits or (dialect.delimiter == "\t" and _tabs_are_spaces(rows)):
        return (False, dialect.delimiter is None)
    numeric = 2 * sum(map(is_numeric, rows)) >= len(rows) > 0
    return (True, has_header, numeric, dialect.delimiter is not None, len(split))


def _tabs_are_spaces(rows: list[Row]) -> bool:
    """Whether tabs come in runs or alternate with spaces, so that only whitespace gives rows of one shape."""
    words = [" ".join(row.cells).split() for row in rows]
    names_have_spaces = any(" " in cell for row in rows if len(row.cells) > 1 for cell in row.cells)
    if names_have_spaces and not all(is_number(word) for line in words for word in line):
        return False
    differ = any(row.cells[:2] != line[:2] for row, line in zip(rows, words, strict=True))
    return differ and len({len(line) for line in words}) == 1
