"""`v.state` and `edge.state` in compiled code: one index into a column for each field."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

from numba.core import cgutils, types

from pregel.compile.lowlevel.conversions import NUMBA_TYPES, emit_fit
from pregel.compile.lowlevel.native import native
from pregel.compile.lowlevel.pointers import WORDS, emit_prefetch
from pregel.compile.types.attributes import make_optional, table_reader
from pregel.compile.types.structs import Member, StructType, Unusable, assemble
from pregel.program.shapes import Field


class _Column(Member):
    """A field of a State. The owner's parts are a frame and an index."""

    def __init__(self, field: Field, table_field: int, start: int, title: str) -> None:
        self._field, self._table_field, self._start = field, table_field, start
        self._label = f"{title}.{field.name}"
        self._stored = NUMBA_TYPES[field.kind]

    def type(self, typing: Any, owner: StructType) -> types.Type:
        return types.Optional(self._stored) if self._field.optional else self._stored

    def load(self, context: Any, builder: Any, owner: StructType, value: Any) -> Any:
        cell, absent = self._cells(context, builder, value)
        item = context.unpack_value(builder, self._stored, cell)
        if not self._field.optional:
            return item
        return make_optional(context, builder, self._stored, item, cgutils.is_null(builder, builder.load(absent)))

    def store(
        self, context: Any, builder: Any, owner: StructType, value: Any, item: Any, item_type: Any, name: str
    ) -> None:
        cell, absent = self._cells(context, builder, value)
        present = cgutils.true_bit
        if self._field.optional:
            if item_type == types.none:
                builder.store(cgutils.true_byte, absent)
                return
            if isinstance(item_type, types.Optional):
                present = cgutils.as_bool_bit(builder, context.make_helper(builder, item_type, item).valid)
            builder.store(builder.zext(builder.not_(present), cgutils.int8_t), absent)
        with builder.if_then(present):
            fitted = emit_fit(context, builder, item, item_type, self._field.kind, self._label)
            context.pack_value(builder, self._stored, fitted, cell)

    def prefetch(self, context: Any, builder: Any, owner: Any) -> None:
        for cell in self._cells(context, builder, owner)[: 1 + self._field.optional]:
            emit_prefetch(builder, cell)

    def _cells(self, context: Any, builder: Any, owner: Any) -> list[Any]:
        next_word = table_reader(builder, builder.extract_value(owner, 0), self._table_field, self._start)
        stored = [context.get_data_type(self._stored), cgutils.int8_t]
        index = builder.extract_value(owner, 1)
        return [builder.gep(builder.inttoptr(next_word(), kind.as_pointer()), [index]) for kind in stored]


def state_type(fields: Sequence[Field], title: str, table_field: int, start: int) -> StructType:
    """Each field has two words in the table, from `start` on: the addresses of its column and of its mask."""
    members: dict[str, Member] = {}
    for position, field in enumerate(fields):
        if field.kind is object:
            members[field.name] = Unusable(f"{title}.{field.name} holds Python objects")
        else:
            members[field.name] = _Column(field, table_field, start + 2 * position, title)
    layout = ", ".join(f"{field.name}: {field.kind.__name__}{'?' * field.optional}" for field in fields)
    return StructType(f"{title}@{start}({layout})", title, [StructType("frame", "", [WORDS], {}), types.int64], members)


@functools.cache
def state_maker(kind: StructType) -> Callable[[Any, int], Any]:
    """A compiled function from a frame and an index to a state of this kind."""
    return native(kind, lambda context, builder, sig, args: assemble(context, builder, kind, args))(lambda f, at: None)


def _emit_prefetch_state(context: Any, builder: Any, sig: Any, args: Any) -> None:
    for member in sig.args[0].members.values():
        if isinstance(member, _Column):
            member.prefetch(context, builder, args[0])


@native(types.none, _emit_prefetch_state)
def prefetch_state(state: Any) -> None:
    """A hint that its fields will be needed soon."""
