"""`edge.data` in compiled code: one index into a read-only column for each field."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numba.core import cgutils, types

from pregel.compile.lowlevel.conversions import NUMBA_TYPES
from pregel.compile.lowlevel.native import refusal
from pregel.compile.lowlevel.pointers import WORD, WORDS
from pregel.compile.types.attributes import make_optional, table_reader
from pregel.compile.types.structs import Member, StructType
from pregel.program.edge_data import DataField

READ_ONLY = "EdgeData.{} cannot be assigned, because it is a column of the input. Keep what changes in EdgeState"
WORDS_A_FIELD = 3  # the addresses of its column, of its mask, and of its TextTable's entries
_ADDRESS, _LENGTH, _WIDTH, _IS_ASCII, _ENTRY_WORDS = range(5)


class TextTable:
    """Texts laid out as Numba's strings are, so that reading one copies and allocates nothing.

    Each takes 1, 2 or 4 bytes a character: the least that will do, or its hash would differ from an equal string's.
    """

    def __init__(self, offsets: np.ndarray, utf8: np.ndarray) -> None:
        self.entries = np.ones((len(offsets) - 1, _ENTRY_WORDS), np.int64)
        self._characters = {1: utf8}
        if utf8.max(initial=0) >= 0x80:
            offsets = np.append(np.flatnonzero(utf8 & 0xC0 != 0x80), len(utf8)).searchsorted(offsets)
            points = np.frombuffer((utf8.tobytes().decode() + "\0").encode("utf-32-le"), "<u4")
            highest = np.maximum.reduceat(points, offsets[:-1]) * (np.diff(offsets) > 0)
            self.entries[:, _WIDTH] = np.select([highest < 2**8, highest < 2**16], [1, 2], 4)
            self.entries[:, _IS_ASCII] = highest < 0x80
            self._characters = {int(width): points.astype(f"u{width}") for width in np.unique(self.entries[:, _WIDTH])}
        self.entries[:, _LENGTH] = np.diff(offsets)
        for width, characters in self._characters.items():
            chosen = self.entries[:, _WIDTH] == width
            self.entries[chosen, _ADDRESS] = characters.ctypes.data + width * offsets[:-1][chosen]


class _DataColumn(Member):
    """A field of EdgeData. The owner's parts are a frame and a half-edge."""

    def __init__(self, field: DataField, table_field: int, start: int) -> None:
        self._field, self._table_field, self._start = field, table_field, start
        self._kind = types.unicode_type if field.kind is str else NUMBA_TYPES[field.kind]

    def type(self, typing: Any, owner: StructType) -> types.Type:
        return types.Optional(self._kind) if self._field.optional else self._kind

    def load(self, context: Any, builder: Any, owner: StructType, value: Any) -> Any:
        def cell(address: Any, stored: Any, index: Any) -> Any:
            return builder.gep(builder.inttoptr(address, stored.as_pointer()), [index])

        next_word = table_reader(builder, builder.extract_value(value, 0), self._table_field, self._start)
        column, mask, entries = (next_word() for _ in range(WORDS_A_FIELD))
        half_edge = builder.extract_value(value, 1)
        if self._field.kind is str:
            code = builder.zext(builder.load(cell(column, cgutils.int32_t, half_edge)), WORD)
            item = _emit_text(context, builder, cell(entries, WORD, builder.mul(code, WORD(_ENTRY_WORDS))))
        else:
            item = context.unpack_value(builder, self._kind, cell(column, context.get_data_type(self._kind), half_edge))
        if not self._field.optional:
            return item
        is_present = cgutils.is_null(builder, builder.load(cell(mask, cgutils.int8_t, half_edge)))
        return make_optional(context, builder, self._kind, item, is_present)

    def store(
        self, context: Any, builder: Any, owner: StructType, value: Any, item: Any, item_type: Any, name: str
    ) -> None:
        raise refusal(READ_ONLY.format(name))


def _emit_text(context: Any, builder: Any, entry: Any) -> Any:
    """A string that owns no memory, as a constant one does not."""
    words = [builder.load(builder.gep(entry, [WORD(index)])) for index in range(_ENTRY_WORDS)]
    text = cgutils.create_struct_proxy(types.unicode_type)(context, builder)
    text.data, text.length = builder.inttoptr(words[_ADDRESS], cgutils.voidptr_t), words[_LENGTH]
    text.kind, text.is_ascii = (builder.trunc(words[index], cgutils.int32_t) for index in (_WIDTH, _IS_ASCII))
    text.hash = text.hash.type(-1)  # not yet known
    return text._getvalue()


def data_type(fields: Sequence[DataField], table_field: int, start: int) -> StructType:
    """Each field has WORDS_A_FIELD words in the table, from `start` on."""
    members = {
        field.name: _DataColumn(field, table_field, start + WORDS_A_FIELD * position)
        for position, field in enumerate(fields)
    }
    layout = ", ".join(f"{field.name}: {field.kind.__name__}{'?' * field.optional}" for field in fields)
    parts = [StructType("frame", "", [WORDS], {}), types.int64]
    return StructType(f"EdgeData@{start}({layout})", "EdgeData", parts, members)
