"""Converting fields and columns to ids and numbers with Arrow. Import it only on use: pyarrow is slow to load."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pregel.graph.ids import strings
from pregel.io import log
from pregel.io.batch import Ids
from pregel.io.context import ReadContext
from pregel.io.text.records import NUMBER, PLAIN_INTEGER, Cells
from pregel.io.text.scanner import ESCAPED, copy_fields
from pregel.io.wording import shown

_THOUSANDS = r"^[+-]?[1-9][0-9]{0,2},[0-9]{3}$"


def as_ids(column: pa.Array) -> Ids:
    """int64 if every value is an integer or the plain text of one, else text. The column has no nulls."""
    if not (pa.types.is_integer(column.type) or pa.types.is_floating(column.type)):
        column = strings.as_text(column)
        if not are_plain_integers(column).all():
            return column
    try:
        return strings.to_numbers(column, np.int64)
    except pa.ArrowInvalid:  # beyond int64
        return strings.as_text(column)


def are_plain_integers(text: pa.Array) -> np.ndarray:
    return strings.to_numbers(pc.match_substring_regex(text, f"^({PLAIN_INTEGER})$"), bool)


def texts(ctx: ReadContext, cells: Cells, lines: np.ndarray) -> pa.Array:
    """The fields as Arrow strings, unquoted and in UTF-8."""
    names, data = _copied(cells)
    if data.max(initial=0) >= 0x80:
        names = _decoded(ctx, names, lines)
    if (escaped := cells.flags & ESCAPED != 0).any():
        names = pc.if_else(
            strings.from_numpy(escaped), pc.replace_substring_regex(names, cells.escape_pattern, r"\1\2"), names
        )
    return names


def numbers(ctx: ReadContext, cells: Cells, lines: np.ndarray) -> np.ndarray:
    """The fields as float64, with NaN for those that are not numbers. Logs which decimal marks they use."""

    def note(kind: str, found: np.ndarray) -> None:
        first = int(found.argmax())
        ctx.note(kind, np.count_nonzero(found), lines[first], cells.text(first))

    written, data = _copied(cells)
    values = parse_numbers(written)
    valid = np.isfinite(values)
    if (data == ord(".")).any():
        note(log.DECIMAL_POINT, valid & _contain(written, data, "."))
    if (data == ord(",")).any():
        ambiguous = matching(written, _THOUSANDS) & (cells.dialect.delimiter != ";")
        note(log.DECIMAL_COMMA, valid & _contain(written, data, ",") & ~ambiguous)
        note(log.AMBIGUOUS_COMMA, ambiguous)
    return values


def parse_numbers(written: pa.Array, allowed: np.ndarray | bool = True) -> np.ndarray:
    """Arrow strings as float64, with NaN for those that are not numbers or not `allowed`."""
    try:
        return np.where(allowed, strings.to_numbers(written, np.float64), np.nan)
    except (pa.ArrowInvalid, UnicodeError):
        valid = matching(written, f"^{NUMBER}$") & allowed
        plain = pc.replace_substring(strings.take(written, np.flatnonzero(valid)), ",", ".")
        values = np.full(len(written), np.nan)
        values[valid] = strings.to_numbers(pc.replace_substring(pc.ascii_lower(plain), "d", "e"), np.float64)
        return values


def matching(written: pa.Array, pattern: str) -> np.ndarray:
    """Which Arrow strings match. They need not be valid UTF-8, and a null does not match."""
    found = pc.match_substring_regex(written.view(pa.large_binary()), pattern)
    return strings.to_numbers(pc.and_kleene(found, found.is_valid()), bool)


def _contain(written: pa.Array, data: np.ndarray, mark: str) -> np.ndarray:
    marks_before = strings.offsets_of(data == ord(mark))
    return np.diff(marks_before[strings.to_bytes(written)[0]]) > 0


def _copied(cells: Cells) -> tuple[pa.Array, np.ndarray]:
    """The fields as Arrow strings, which may not be valid UTF-8, and the bytes of those."""
    offsets = strings.offsets_of(cells.lengths)
    data = np.empty(offsets[-1], np.uint8)
    copy_fields(cells.data, cells.starts.astype(np.int64), offsets, data)
    return strings.from_bytes(offsets, data), data


def _decoded(ctx: ReadContext, names: pa.Array, lines: np.ndarray) -> pa.Array:
    """Names that are not all ASCII, with any that are not UTF-8 decoded from the file's code page."""
    try:
        names.validate(full=True)
        ctx.note(log.UTF8_NAME)
        return names
    except pa.ArrowInvalid:
        pass
    distinct = names.view(pa.large_binary()).dictionary_encode()
    codes = strings.to_numbers(distinct.indices, np.int32)
    page, decoded, foreign = ctx.head.encoding.fallback, [], []
    for code, name in enumerate(distinct.dictionary.to_pylist()):
        try:
            decoded.append(name.decode())
            ctx.note(log.UTF8_NAME, not name.isascii())
        except UnicodeDecodeError:
            foreign.append(code)
            try:
                decoded.append(name.decode(page or "utf-8"))
            except UnicodeDecodeError:
                tried = f"UTF-8 or {page}" if page else "UTF-8"
                raise ctx.error(
                    f"{shown(name.decode('ascii', 'backslashreplace'))} is not {tried}. "
                    "Set input.encoding to the file's encoding, or save it as UTF-8.",
                    lines[(codes == code).argmax()],
                ) from None
    ctx.note(log.CODE_PAGE_NAME, len(foreign), lines[(codes == foreign[0]).argmax()], page or "")
    return strings.take(strings.from_list(decoded), codes)
