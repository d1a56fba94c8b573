"""A column of a table of vertices, from a file or in memory, as the values of a field that is not one number."""

import contextlib
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pregel.graph.ids import strings
from pregel.io.composite.json_text import as_key
from pregel.io.composite.parsing import Misfit, cell_parser, fixed_array
from pregel.io.composite.stored_objects import stored_object_parser
from pregel.io.composite.walk import holds_objects, object_array
from pregel.program.shapes import Field


class BadCell(Exception):
    def __init__(self, row: int, misfit: Misfit) -> None:
        self.row, self.clause = row, str(misfit)


def field_values(field: Field, column: Any, has_text_ids: bool, is_json: bool) -> tuple[np.ndarray, np.ndarray]:
    """The column as a Table holds it, but with the user's own ids; and where it has no value. Raises BadCell.

    `column` is an Arrow array or a NumPy one. `is_json` says that its text stands for objects.
    """
    is_stored = isinstance(column, pa.Array)
    column = _plain_type(column) if is_stored else column
    if field.kind is np.ndarray and (whole := _all_at_once(field, column)) is not None:
        return whole
    cells = _python_values(field, column) if is_stored else list(column)
    parse = cell_parser(field, has_text_ids)
    if is_stored and field.kind is object:
        parse = stored_object_parser(field, is_json)
    keeps_empty_text = field.kind in (str, object)
    missing = np.array([_is_missing(cell, keeps_empty_text) for cell in cells], bool)
    is_fixed = field.kind is np.ndarray
    values = np.zeros((len(cells), *field.shape), field.dtype) if is_fixed else np.empty(len(cells), object)
    try:
        for row in np.flatnonzero(~missing).tolist():
            values[row] = parse(cells[row])
    except Misfit as misfit:
        raise BadCell(row, misfit) from None
    return values, missing


def in_memory_cells(column: Any) -> Any:
    """Any column in memory as an Arrow array, if it is Arrow's or Polars', and otherwise as a NumPy array."""
    if type(column).__module__.startswith("polars") and hasattr(column, "__arrow_c_stream__"):
        column = pa.chunked_array(column)
    if isinstance(column, pa.Array | pa.ChunkedArray):
        return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    if getattr(column, "ndim", 1) > 1:
        column = column.toarray() if hasattr(column, "toarray") else column  # one of SciPy's sparse matrices
        if not np.ma.is_masked(column):
            return np.asarray(column)
    return object_array(column.tolist() if isinstance(column, np.ma.MaskedArray) else column)


def _is_missing(cell: Any, keeps_empty_text: bool) -> bool:
    if isinstance(cell, str):
        return not (cell or keeps_empty_text)
    return cell is None or (isinstance(cell, float) and cell != cell) or type(cell).__name__ in ("NAType", "NaTType")


def _plain_type(column: pa.Array) -> pa.Array:
    if isinstance(column, pa.FixedShapeTensorArray):
        return _plain_tensors(column)
    column = column.storage if isinstance(column, pa.ExtensionArray) else column
    column = column.dictionary_decode() if pa.types.is_dictionary(column.type) else column
    return column.cast(pa.large_string()) if column.type in (pa.string(), pa.string_view()) else column


def _plain_tensors(column: pa.Array) -> pa.Array:
    """Arrow stores a tensor of any shape as one flat list."""
    if len(column.type.shape) == 1 or column.null_count or not len(column):
        return column.storage
    return pa.array(column.to_numpy_ndarray().tolist())


def _python_values(field: Field, column: pa.Array) -> list[Any]:
    cells = column.to_pylist()
    if field.kind is dict and pa.types.is_struct(column.type):  # as pandas stores dicts, with null for an absent key
        return [cell and {key: item for key, item in cell.items() if item is not None} for cell in cells]
    return [_with_dicts(column.type, cell) for cell in cells] if holds_objects(field) else cells


def _with_dicts(kind: pa.DataType, value: Any) -> Any:
    """pyarrow gives a map as a list of pairs."""
    if value is None or not pa.types.is_nested(kind):
        return value
    if pa.types.is_map(kind):
        return {as_key(key): _with_dicts(kind.item_type, item) for key, item in value}
    if pa.types.is_struct(kind):
        return {each.name: _with_dicts(each.type, value[each.name]) for each in kind}
    return [_with_dicts(kind.value_type, item) for item in value] if isinstance(value, list) else value


def _all_at_once(field: Field, column: Any) -> tuple[np.ndarray, np.ndarray] | None:
    """Fixed arrays, with no loop in Python. None unless all the cells are in order."""
    missing = np.zeros(len(column), bool)
    with contextlib.suppress(Misfit, pa.ArrowException):
        if isinstance(column, pa.Array):
            missing, given = strings.to_numbers(column.is_null(), bool), column.drop_null()
            rows = _parsed_json(field, given) if given.type == pa.large_string() else _unnested(field, given)
        else:
            rows = column.tolist() if column.dtype == object else column
        if rows is not None:
            found = fixed_array(rows, field.dtype, (int((~missing).sum()), *field.shape))
            if not missing.any():
                return found, missing
            values = np.zeros((len(column), *field.shape), field.dtype)
            values[~missing] = found
            return values, missing
    return None


def _unnested(field: Field, lists: pa.Array) -> np.ndarray | None:
    for extent in field.shape:
        if not hasattr(lists, "value_lengths") or lists.null_count or pa.types.is_map(lists.type):
            return None
        if (strings.to_numbers(pc.list_value_length(lists), np.int64) != extent).any():
            return None
        lists = lists.flatten()
    is_number = pa.types.is_integer(lists.type) or pa.types.is_floating(lists.type) or lists.type == pa.bool_()
    if lists.null_count or not is_number:
        return None
    return strings.to_numbers(lists, _numpy_type(lists.type)).reshape(-1, *field.shape)


def _numpy_type(kind: pa.DataType) -> Any:
    if kind == pa.bool_():
        return bool
    letter = "f" if pa.types.is_floating(kind) else "u" if pa.types.is_unsigned_integer(kind) else "i"
    return np.dtype(f"{letter}{kind.bit_width // 8}")


def _parsed_json(field: Field, cells: pa.Array) -> np.ndarray | None:
    """Every cell must have the same brackets and commas, so what lies between those can be cut out as one column."""
    _, data = strings.to_bytes(cells)
    outline = "0"
    for extent in reversed(field.shape):
        outline = f"[{','.join([outline] * extent)}]"
    marks = np.frombuffer(outline.replace("0", "").encode(), np.uint8)
    is_mark = (data == ord("[")) | (data == ord("]")) | (data == ord(","))
    if not np.array_equal(data[is_mark], np.tile(marks, len(cells))):
        return None
    depth = len(field.shape)
    is_enclosed = pc.and_(pc.starts_with(cells, "[" * depth), pc.ends_with(cells, "]" * depth))
    if not strings.to_numbers(is_enclosed, bool).all():
        return None
    written = pc.utf8_trim(pc.split_pattern(cells, ",").flatten(), "[] ")
    kind = bool if field.dtype.kind == "b" else np.float64 if field.dtype.kind == "f" else field.dtype
    numbers = strings.to_numbers(written.cast(pa.bool_()) if kind is bool else written, kind)
    if field.dtype == np.float32:  # rounding its digits to a float64 first can change it
        narrow = strings.to_numbers(written, np.float32)
        numbers = np.where(np.isfinite(narrow), narrow, numbers)
    return numbers.reshape(-1, *field.shape)
