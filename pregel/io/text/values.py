"""Fields as ids and as numbers. Arrow is imported only for text ids and for numbers that are not integers."""

import re
from typing import Any

import numpy as np

from pregel.io import limits, notes
from pregel.io.batch import Ids
from pregel.io.notes import shown
from pregel.io.task import Faults, Task
from pregel.io.text.records import Cells
from pregel.io.text.scanner import ESCAPED, copy_fields

# With a decimal point or a decimal comma. D is Fortran's letter for the exponent.
NUMBER = r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eEdD][+-]?[0-9]+)?"
PLAIN_INTEGER = r"0|-?[1-9][0-9]{0,18}"
_THOUSANDS = r"^[+-]?[1-9][0-9]{0,2},[0-9]{3}$"


def is_number(text: str) -> bool:
    return len(text) < 400 and re.fullmatch(NUMBER, text) is not None


def is_integer(text: str) -> bool:
    """Whether an id is plainly written, so that the integer gives the same text back."""
    return re.fullmatch(PLAIN_INTEGER, text) is not None and -(2**63) <= int(text) < 2**63


def too_long(cells: Cells) -> np.ndarray:
    return cells.lengths > limits.ID_BYTES


def explain_too_long(row: int) -> str:
    return f"an id is longer than the limit of {limits.ID_BYTES >> 10} KiB"


def ids(task: Task, cells: Cells, lines: np.ndarray) -> Ids:
    integers = cells.is_integer
    count = np.count_nonzero(integers)
    task.note(notes.INTEGER_ID, count)
    if count == len(cells):
        return np.ascontiguousarray(cells.values)
    first = int(integers.argmin())
    names = texts(task, cells, lines)
    task.note(notes.TEXT_ID, len(cells) - count, lines[first], names[first].as_py())
    return names


def texts(task: Task, cells: Cells, lines: np.ndarray) -> Any:
    """The fields as Arrow strings, unquoted and in UTF-8."""
    import pyarrow.compute as pc

    from pregel.graph.ids import strings

    names, data = _copied(cells)
    if data.max(initial=0) >= 0x80:
        names = _decoded(task, names, lines)
    if (escaped := cells.flags & ESCAPED != 0).any():
        names = pc.if_else(
            strings.from_flags(escaped), pc.replace_substring_regex(names, cells.escape_pattern, r"\1\2"), names
        )
    return names


def weights(task: Task, cells: Cells, lines: np.ndarray, faults: Faults) -> np.ndarray:
    values = numbers(task, cells, lines)
    faults.add(~np.isfinite(values), lambda row: explain_weight(cells.text(row)), WEIGHT_CURE)
    return values


WEIGHT_CURE = "Mend the line, name another column with input.weight, or set input.bad_lines: skip."


def explain_weight(text: str) -> str:
    return f"the weight {shown(text)} is not a finite number" if text else "the weight is missing"


def numbers(task: Task, cells: Cells, lines: np.ndarray) -> np.ndarray:
    """The fields as float64, with NaN for those that are not numbers."""
    if cells.is_integer.all():
        return cells.values.astype(np.float64)

    def note(kind: str, found: np.ndarray) -> None:
        first = int(found.argmax())
        task.note(kind, np.count_nonzero(found), lines[first], cells.text(first))

    written, data = _copied(cells)
    values = parse_numbers(written)
    valid = np.isfinite(values)
    if (data == ord(".")).any():
        note(notes.DECIMAL_POINT, valid & _contain(written, data, "."))
    if (data == ord(",")).any():
        doubtful = matching(written, _THOUSANDS) & (cells.dialect.delimiter != ";")
        note(notes.DECIMAL_COMMA, valid & _contain(written, data, ",") & ~doubtful)
        note(notes.DOUBTFUL_COMMA, doubtful)
    return values


def parse_numbers(written: Any, allowed: np.ndarray | bool = True) -> np.ndarray:
    """Arrow strings as float64, with NaN for those that are not numbers or not `allowed`."""
    import pyarrow as pa
    import pyarrow.compute as pc

    from pregel.graph.ids import strings

    try:
        return np.where(allowed, strings.to_numbers(written, np.float64), np.nan)
    except (pa.ArrowInvalid, UnicodeError):
        valid = matching(written, f"^{NUMBER}$") & allowed
        plain = pc.replace_substring(strings.take(written, np.flatnonzero(valid)), ",", ".")
        values = np.full(len(written), np.nan)
        values[valid] = strings.to_numbers(pc.replace_substring(pc.ascii_lower(plain), "d", "e"), np.float64)
        return values


def matching(written: Any, pattern: str) -> np.ndarray:
    """Which Arrow strings match. They need not be valid UTF-8, and a null does not match."""
    import pyarrow as pa
    import pyarrow.compute as pc

    from pregel.graph.ids import strings

    found = pc.match_substring_regex(written.view(pa.large_binary()), pattern)
    return strings.to_numbers(pc.and_kleene(found, found.is_valid()), bool)


def _contain(written: Any, data: np.ndarray, mark: str) -> np.ndarray:
    from pregel.graph.ids import strings

    marks_before = strings.offsets_of(data == ord(mark))
    return np.diff(marks_before[strings.to_bytes(written)[0]]) > 0


def _copied(cells: Cells) -> tuple[Any, np.ndarray]:
    """The fields as Arrow strings, which may not be valid UTF-8, and the bytes of those."""
    from pregel.graph.ids import strings

    offsets = strings.offsets_of(cells.lengths)
    data = np.empty(offsets[-1], np.uint8)
    copy_fields(cells.data, cells.starts.astype(np.int64), offsets, data)
    return strings.from_bytes(offsets, data), data


def _decoded(task: Task, names: Any, lines: np.ndarray) -> Any:
    """Names that are not all ASCII, with any that are not UTF-8 decoded from the file's code page."""
    import pyarrow as pa

    from pregel.graph.ids import strings

    try:
        names.validate(full=True)
        task.note(notes.UTF8_NAME)
        return names
    except pa.ArrowInvalid:
        pass
    distinct = names.view(pa.large_binary()).dictionary_encode()
    codes = strings.to_numbers(distinct.indices, np.int32)
    page, decoded, foreign = task.head.encoding.fallback, [], []
    for code, name in enumerate(distinct.dictionary.to_pylist()):
        try:
            decoded.append(name.decode())
            task.note(notes.UTF8_NAME, not name.isascii())
        except UnicodeDecodeError:
            foreign.append(code)
            try:
                decoded.append(name.decode(page or "utf-8"))
            except UnicodeDecodeError:
                tried = f"UTF-8 or {page}" if page else "UTF-8"
                raise task.refusal(
                    f"{shown(name.decode('ascii', 'backslashreplace'))} is not {tried}. "
                    "Set input.encoding to the file's encoding, or save it as UTF-8.",
                    lines[(codes == code).argmax()],
                ) from None
    task.note(notes.CODE_PAGE_NAME, len(foreign), lines[(codes == foreign[0]).argmax()], page or "")
    return strings.take(strings.from_list(decoded), codes)
