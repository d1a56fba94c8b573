"""The rows that a program emits. Each is packed at the end of a buffer."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pregel.compile.types.buffers import Buffer, contents, extend
from pregel.compile.values.packing import reader_of
from pregel.engine.messages.codec import Codec
from pregel.engine.state.storage import DTYPES, unpacked
from pregel.io.composite.walk import object_array
from pregel.program.shapes import Field


def rows_in(buffer: Buffer, codec: Codec, start: int = 0) -> list[Any]:
    rows, read, words, at = [], reader_of(codec.shape.whole), buffer.words, start
    while at < buffer.length:
        row, at = read(words, at)
        rows.append(row)
    return rows


def columns_in(buffer: Buffer, codec: Codec) -> dict[str, np.ndarray]:
    """As a `Table` has them. The column of a number that may be None is a masked array."""
    fields = codec.shape.fields
    if codec.shape.varies_in_size:
        rows = rows_in(buffer, codec)
        columns = [object_array((row[index] for row in rows), len(rows)) for index in range(len(fields))]
    else:
        words = contents(buffer).reshape(-1, codec.width)
        parts = codec.layout.members or [codec.layout]
        columns = [unpacked(part.field, words[:, part.at : part.at + part.width]) for part in parts]
    return {field.name: _typed(field, column) for field, column in zip(fields, columns, strict=True)}


def _typed(field: Field, column: np.ndarray) -> np.ndarray:
    if column.dtype != object or not (field.is_number or field.kind is np.ndarray):
        return column
    if field.kind is np.ndarray:
        return np.array(column.tolist(), field.dtype).reshape(-1, *field.shape)
    absent = np.equal(column, np.array(None))
    numbers = np.where(absent, 0, column).astype(DTYPES[field.kind])
    return np.ma.MaskedArray(numbers, absent) if field.optional else numbers


def append_columns(buffer: Buffer, codec: Codec, columns: Sequence[Any]) -> None:
    """Each column has a value for each row. That of a number or a text may instead be one value for all."""
    fields = codec.shape.fields
    if all(part.is_number for part in codec.layout.members):
        words = []
        for field, column in zip(fields, np.broadcast_arrays(*map(np.atleast_1d, columns)), strict=True):
            fitted = column.astype(DTYPES[field.kind], casting="same_kind" if len(column) else "unsafe")
            words.append(fitted.view(np.int64) if field.kind is float else fitted.astype(np.int64, copy=False))
        extend(buffer, np.column_stack(words))
        return
    listed = [object_array(each if np.iterable(each) and not isinstance(each, str) else [each]) for each in columns]
    for row in zip(*np.broadcast_arrays(*listed), strict=True):
        codec.interpreted.append(buffer, row)
