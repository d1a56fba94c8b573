"""Converting fields and columns to ids and numbers with Arrow. Import it only on use: pyarrow is slow to load."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pregel.graph.ids import strings
from pregel.graph.local import offsets_of
from pregel.io import log
from pregel.io.batch import Ids
from pregel.io.context import ReadContext
from pregel.io.text.records import FLOAT_INTEGER, GROUPED, NUMBER, PLAIN_INTEGER, THOUSANDS, Cells
from pregel.io.text.scanner import ESCAPED, copy_fields
from pregel.io.wording import shown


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


def with_floats_as_integers(names: pa.Array, values: np.ndarray, are_integers: np.ndarray) -> tuple[Ids, np.ndarray]:
    """The ids with 2.0 and 1e+05 as integers, and which are integers then. `values` has those that already are."""
    floats = np.flatnonzero(~are_integers)
    floats = floats[matching(strings.take(names, floats), f"^({FLOAT_INTEGER})$")]
    numbers = strings.to_numbers(strings.take(names, floats), np.float64)
    exact = (numbers == np.floor(numbers)) & (np.abs(numbers) < 2**53)
    values, are_integers = values.copy(), are_integers.copy()
    values[floats[exact]], are_integers[floats[exact]] = numbers[exact], True
    if are_integers.all():
        return values, are_integers
    if exact.any():
        names = pc.if_else(strings.from_numpy(are_integers), strings.as_text(values), names)
    return names, are_integers


def joined_ids(parts: list[Ids], prefix: str) -> pa.Array:
    """Ids made of several columns, with colons between them."""
    names = [strings.as_text(part) for part in parts]
    joined = pc.binary_join_element_wise(*names, strings.from_list([":"])[0]) if len(names) > 1 else names[0]
    return pc.utf8_replace_slice(joined, 0, 0, prefix) if prefix else joined


def without_grouping(written: pa.Array, commas_group: bool = False) -> tuple[pa.Array, np.ndarray]:
    """Numbers such as 1,200.5 without their commas, and which those were."""
    grouped = matching(written, f"^({GROUPED}|{THOUSANDS})$" if commas_group else f"^({GROUPED})$")
    if not grouped.any():
        return written, grouped
    raw = written.view(pa.large_binary())
    return pc.if_else(strings.from_numpy(grouped), pc.replace_substring(raw, ",", ""), raw).view(written.type), grouped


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
    if (data == ord(",")).any():
        written, grouped = without_grouping(written, cells.dialect.commas_group)
        data = strings.to_bytes(written)[1]
        note(log.DECIMAL_POINT, grouped)
    values = parse_numbers(written)
    valid = np.isfinite(values)
    if (data == ord(".")).any():
        note(log.DECIMAL_POINT, valid & _contain(written, data, "."))
    if (data == ord(",")).any():
        ambiguous = matching(written, f"^{THOUSANDS}$") & (cells.dialect.delimiter != ";")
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
    marks_before = offsets_of(data == ord(mark))
    return np.diff(marks_before[strings.to_bytes(written)[0]]) > 0


def _copied(cells: Cells) -> tuple[pa.Array, np.ndarray]:
    """The fields as Arrow strings, which may not be valid UTF-8, and the bytes of those."""
    offsets = offsets_of(cells.lengths)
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
