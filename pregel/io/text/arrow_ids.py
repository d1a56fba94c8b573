"""Columns of any Arrow type as the numbers or the text that ids are. This imports pyarrow."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pregel.graph.ids import strings
from pregel.io.text.arrow_values import matching

# Well-formed UTF-8, byte by byte, from table 3-7 of the Unicode Standard.
_TAIL = r"[\x80-\xbf]"
_UTF8 = (
    rf"^([\x00-\x7f]|[\xc2-\xdf]{_TAIL}|\xe0[\xa0-\xbf]{_TAIL}|[\xe1-\xec\xee\xef]{_TAIL}{{2}}|\xed[\x80-\x9f]{_TAIL}"
    rf"|\xf0[\x90-\xbf]{_TAIL}{{2}}|[\xf1-\xf3]{_TAIL}{{3}}|\xf4[\x80-\x8f]{_TAIL}{{2}})*$"
)
_ARE_BYTES = (pa.types.is_binary, pa.types.is_large_binary, pa.types.is_binary_view, pa.types.is_fixed_size_binary)


def plain_column(column: pa.Array) -> pa.Array:
    """The column without its encoding, and with UUIDs and bytes as the text that `pregel.program.ids` gives them."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        values = column.dictionary
        if pa.types.is_string_view(values.type) or pa.types.is_binary_view(values.type):  # which Arrow cannot take from
            values = plain_column(values)
        return plain_column(values.take(column.indices))
    if isinstance(kind, pa.BaseExtensionType):
        return _uuids(column.storage) if kind.extension_name == "arrow.uuid" else plain_column(column.storage)
    if pa.types.is_string_view(kind):
        return column.cast(pa.large_string())
    return _bytes_as_text(column.cast(pa.large_binary())) if any(is_it(kind) for is_it in _ARE_BYTES) else column


def first_texts(column: pa.Array) -> list[str]:
    """The cells as text, for a sample. Those that could not be ids are empty."""
    try:
        cells = strings.as_text(plain_column(column)).to_pylist()
        return ["" if cell is None or (cell == "nan" and pa.types.is_floating(column.type)) else cell for cell in cells]
    except pa.ArrowException:
        return [""] * len(column)


def which_word(column: pa.Array, words: tuple[str, ...] | list[str]) -> np.ndarray:
    """For each cell, which of the words it is, or -1."""
    found = pc.index_in(strings.as_text(column), value_set=strings.from_list(words))
    return np.where(strings.to_numbers(found.is_null(), bool), -1, strings.to_numbers(found, np.int32))


def _bytes_as_text(column: pa.Array) -> pa.Array:
    try:
        return column.cast(pa.large_string())
    except pa.ArrowInvalid:
        text = column.view(pa.large_string())
        is_text = matching(text, _UTF8) | strings.to_numbers(column.is_null(), bool)
        return pc.if_else(strings.from_numpy(is_text), text, pc.binary_replace_slice(_hex(column), 0, 0, "0x"))


def _uuids(column: pa.Array) -> pa.Array:
    text = _hex(column.cast(pa.large_binary()))
    for at in (20, 16, 12, 8):
        text = pc.binary_replace_slice(text, at, at, "-")
    return pc.if_else(column.is_valid(), text, pa.nulls(len(text), text.type))


def _hex(column: pa.Array) -> pa.Array:
    offsets, data = strings.to_bytes(column)
    return strings.from_bytes(2 * offsets, np.frombuffer(data.tobytes().hex().encode(), np.uint8))
