"""Converting a column's cells to the type of an `EdgeData` field. Import it only on use: pyarrow is slow to load."""

import contextlib
import datetime
import decimal
import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pregel.errors import printable
from pregel.graph.edge_data import DTYPES, DataColumn
from pregel.graph.ids import strings
from pregel.io.context import Faults, ReadContext
from pregel.io.text import arrow_values
from pregel.io.text.arrow_values import matching
from pregel.io.text.records import Cells
from pregel.io.wording import shown
from pregel.program.edge_data import DataField

_NO_VALUE = r"(?i)^(|na|n/a|#n/a|<na>|[+-]?nan|nat|null|none|\\N)$"  # in a field that is not text
_TRUE, _FALSE = r"(?i)^(true|t|yes|y|1|1\.0)$", r"(?i)^(false|f|no|n|0|0\.0)$"
_DATE = r"^\d{4}-\d\d-\d\d"
_EXPECTED = {
    int: "a 64-bit integer, or a date such as 2024-01-31 09:30:00",
    float: "a number, or a date such as 2024-01-31 09:30:00",
    bool: "true or false",
    str: "text",
}
_TICKS_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)


class _Parsed(NamedTuple):
    values: Any
    empty: np.ndarray
    bad: np.ndarray


def typed_column(ctx: ReadContext, field: DataField, cells: Any, lines: np.ndarray, faults: Faults) -> DataColumn:
    """`pregel.io.edge_data.convert` describes this."""
    if isinstance(cells, Cells):
        parsed, written = _from_cells(ctx, field, cells, lines), cells.text
    else:
        column = as_cells(field, cells)
        parsed, written = _from_arrow(ctx, field, column), lambda index: str(column[index])
    label, skip = f"EdgeData.{field.name}", "or set input.bad_lines: skip."
    faults.add(
        parsed.bad & ~parsed.empty,
        lambda row: f"{label} must be {_EXPECTED[field.kind]}, but is {shown(written(row))}",
        f"Mend the {ctx.unit}, change the field's type, {skip}",
    )
    if not (field.optional or field.has_default):
        cure = f"Give the field a default, declare it `{field.kind.__name__} | None`, {skip}"
        faults.add(parsed.empty, lambda row: f"there is no value for {label}", cure)
    filler = field.default if field.has_default and not field.optional else field.kind()
    return DataColumn(_filled(parsed.values, parsed.empty, filler), parsed.empty.copy() if field.optional else None)


def as_cells(field: DataField, cells: Any) -> pa.Array:
    """Any column in memory as an Arrow array from which `field` gets the same values."""
    if isinstance(cells, pa.Array | pa.ChunkedArray):
        return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
    kind = getattr(cells, "dtype", None)
    if isinstance(kind, np.dtype) and kind.kind in "iufb" and kind.itemsize <= 8:
        missing = np.ma.getmaskarray(cells) if np.ma.is_masked(cells) else None
        return strings.from_numpy(np.array(cells, kind.newbyteorder("=")), missing)
    if kind is not None and kind != np.dtype(object):
        with contextlib.suppress(pa.ArrowException, TypeError):
            return as_cells(field, pa.array(cells.copy(), from_pandas=True))
    cells = list(cells)
    if field.kind is not str and set(map(type, cells)) in ({int}, {float}, {bool}):
        with contextlib.suppress(OverflowError):
            return strings.from_numpy(np.array(cells, DTYPES[type(cells[0])]))
    texts = [_as_text(cell, field.kind) for cell in cells]
    present = strings.from_numpy(np.array([text is not None for text in texts], bool))
    return pc.if_else(present, strings.from_list([text or "" for text in texts]), pa.nulls(len(texts), "large_string"))


def _as_text(cell: Any, kind: type) -> str | None:
    if isinstance(cell, str):
        return cell
    if cell is None or cell is np.ma.masked or type(cell).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(cell, float | np.floating | np.datetime64 | np.timedelta64) and cell != cell:
        return None
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    if kind is not str and isinstance(cell, datetime.timedelta | np.timedelta64):
        return str(np.timedelta64(cell) / np.timedelta64(1, "s"))
    return str(int(cell) if kind is not str and isinstance(cell, bool | np.bool_) else cell)


def _filled(values: Any, empty: np.ndarray, filler: Any) -> Any:
    if isinstance(values, np.ndarray):
        return np.where(empty, filler, values)
    return pc.if_else(strings.from_numpy(empty), strings.from_list([filler])[0], values) if empty.any() else values


def _from_cells(ctx: ReadContext, field: DataField, cells: Cells, lines: np.ndarray) -> _Parsed:
    nowhere = np.zeros(len(cells), bool)
    if field.kind in (int, float) and cells.is_integer.all():
        return _Parsed(cells.values.astype(DTYPES[field.kind]), nowhere, nowhere)
    text = arrow_values.texts(ctx, cells, lines)
    if field.kind is str:  # delimited text has no other way to write ""
        return _Parsed(text, cells.is_empty if field.optional or field.has_default else nowhere, nowhere)
    return _from_text(field, text, lambda _: arrow_values.numbers(ctx, cells, lines))


def _from_arrow(ctx: ReadContext, field: DataField, column: pa.Array) -> _Parsed:
    column = column.dictionary_decode() if pa.types.is_dictionary(column.type) else column
    kind, nowhere = column.type, np.zeros(len(column), bool)
    column = column.cast(pa.float64()) if pa.types.is_floating(kind) and field.kind is not str else column
    empty = strings.to_numbers(column.is_null(nan_is_null=True), bool)
    if field.kind in (int, float) and pa.types.is_temporal(kind) and not pa.types.is_interval(kind):
        return _Parsed(_seconds(column, field.kind), empty, nowhere)
    if field.kind is not str and (pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_boolean(kind)):
        dtype = np.float64 if pa.types.is_floating(kind) else np.uint64 if kind == pa.uint64() else np.int64
        return _from_numbers(field, np.where(empty, 0, strings.to_numbers(column, dtype)), empty)
    try:
        text = _filled(strings.as_text(column), empty, "")
    except pa.ArrowException:
        raise ctx.error(
            f"the column for EdgeData.{field.name} holds {printable(kind)[:80]}, which cannot be read as "
            f"{field.kind.__name__}. Convert the column, or leave the field out."
        ) from None
    if field.kind is str:
        return _Parsed(text, empty, nowhere)
    return _from_text(field, text, lambda trimmed: arrow_values.parse_numbers(trimmed, ~matching(trimmed, ",")))


def _from_numbers(field: DataField, numbers: np.ndarray, empty: np.ndarray) -> _Parsed:
    bad = np.zeros(len(numbers), bool)
    if field.kind is bool:
        bad = (numbers != 0) & (numbers != 1)
    elif field.kind is int and numbers.dtype != np.int64:
        bad = (numbers != np.floor(numbers)) | (numbers >= 2**63) | (numbers < -(2.0**63))
    return _Parsed(np.where(bad, 0, numbers).astype(DTYPES[field.kind]), empty, bad)


def _from_text(field: DataField, text: pa.Array, parse_numbers: Callable[[pa.Array], np.ndarray]) -> _Parsed:
    text = pc.ascii_trim_whitespace(text)
    if field.kind is bool:
        true = matching(text, _TRUE)
        return _Parsed(true, matching(text, _NO_VALUE), ~true & ~matching(text, _FALSE))
    if matching(text[:1], _DATE).any() and (seconds := _iso_times(text, field.kind)) is not None:
        return _Parsed(seconds, *np.zeros((2, len(text)), bool))  # Arrow is slow to find that they are not numbers
    numbers = parse_numbers(text)
    values, _, bad = _from_numbers(field, numbers, np.zeros(len(text), bool))
    # A float has too few digits for a large integer.
    rest = np.flatnonzero(np.isnan(numbers) | ((np.abs(numbers) >= 2**53) & (field.kind is int)))
    empty = np.zeros(len(text), bool)
    empty[rest] = matching(strings.take(text, rest), _NO_VALUE)
    if len(rest := rest[~empty[rest]]):
        values[rest], bad[rest] = _other_values(strings.take(text, rest), field.kind)
    return _Parsed(values, empty, bad)


def _other_values(text: pa.Array, kind: type) -> tuple[np.ndarray, np.ndarray | bool]:
    """Dates, times, infinities and large integers, and which cells are none of these."""
    if kind is int and matching(text, "^-?[0-9]+$").all():
        with contextlib.suppress(pa.ArrowInvalid):
            return strings.to_numbers(text, np.int64), False
    if (seconds := _iso_times(text, kind)) is not None:
        return seconds, False
    distinct = text.dictionary_encode()  # the forms are mixed or unusual, so Python reads each distinct cell
    codes = strings.to_numbers(distinct.indices, np.int32)
    values = [_other_value(cell, kind) for cell in distinct.dictionary.to_pylist()]
    bad = np.array([value is None for value in values])
    return np.array([value or 0 for value in values], DTYPES[kind])[codes], bad[codes]


def _iso_times(text: pa.Array, kind: type) -> np.ndarray | None:
    """None unless every cell is a date or a time in ISO 8601, all with a zone or all without."""
    for zone in (None, "UTC"):
        with contextlib.suppress(pa.ArrowInvalid):
            text[:1].cast(pa.timestamp("us", zone))
            return _seconds(text.cast(pa.timestamp("us", zone)), kind)
    return None


def _other_value(cell: str, kind: type) -> float | None:
    with contextlib.suppress(decimal.InvalidOperation):
        number = decimal.Decimal(cell)
        if kind is float:
            return float(number) if number.is_infinite() else None
        return int(number) if -(2**63) <= number < 2**63 and number == int(number) else None
    cell = re.sub(r"^(\d{4})[/.](\d\d)[/.](\d\d)", r"\1-\2-\3", re.sub(r" ?(UTC|GMT)$", "Z", cell))
    cell = re.sub(r" (?=[+-]\d\d:?\d\d$)", "", f"1970-01-01 {cell}" if re.match(r"\d\d:\d\d", cell) else cell)
    try:
        moment = datetime.datetime.fromisoformat(cell)
    except ValueError:
        return None
    seconds = (moment.replace(tzinfo=moment.tzinfo or datetime.UTC) - _EPOCH).total_seconds()
    return seconds if kind is float else math.floor(seconds)


def _seconds(column: pa.Array, kind: type) -> np.ndarray:
    """Since 1970 for dates, and since midnight for times of day. An integer is rounded down."""
    if pa.types.is_date(column.type):
        column = column.cast(pa.timestamp("ms"))
    ticks = strings.to_numbers(column.view(pa.int32() if column.type.bit_width == 32 else pa.int64()), np.int64)
    ticks_a_second = _TICKS_A_SECOND[column.type.unit]
    whole, part = np.divmod(ticks, ticks_a_second)
    return whole if kind is int else whole + part / ticks_a_second
