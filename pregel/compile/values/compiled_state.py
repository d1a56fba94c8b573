"""`v.state` and `edge.state` in compiled code: one index into a column for each field.

An array or a container is *open* from its first use in a call of `compute` until that call ends. Meanwhile the thread
holds it as an ordinary value, so that it has Python's rules for names and changes in place. Then it is stored.
"""

import enum
import functools
import itertools
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
from numba.core import cgutils, types

from pregel.compile.lowlevel.conversions import NUMBA_TYPES, emit_fit
from pregel.compile.lowlevel.inlining import inlined
from pregel.compile.lowlevel.native import native
from pregel.compile.lowlevel.pointers import WORD, WORDS, emit_prefetch, reallocate, words_at
from pregel.compile.types.attributes import make_optional, table_reader
from pregel.compile.types.structs import Member, StructType, Unusable, assemble, emit_call
from pregel.compile.values import compiled_packing
from pregel.compile.values.compiled_arrays import emit_copy, emit_data, emit_view
from pregel.compile.values.compiled_fitting import Fitting
from pregel.compile.values.compiled_types import compiled_type, why_not_compiled
from pregel.compile.values.layout import bytes_in, width_of
from pregel.program.shapes import Field

_CLOSED, _READ, _CHANGED = map(WORD, range(3))  # the first of an open value's words
_copy_of = inlined(lambda array: array.copy())


class Storage(enum.Enum):
    NUMBERS = enum.auto()  # a NumPy column
    ARRAYS = enum.auto()  # a NumPy column, with an array for each row
    WORDS = enum.auto()  # a packed value in each row
    HEAP = enum.auto()  # each row has the address of a block: its length, then a packed value. 0 is the default
    OBJECTS = enum.auto()  # Python's own, which compiled code cannot use


def storage_of(field: Field, compiled_names: Collection[str] | None, is_on_edges: bool) -> Storage:
    """`compiled_names` are those in the program's code, or None if it is interpreted."""
    if field.is_number:
        return Storage.NUMBERS
    if compiled_names is None or _obstacle(field, is_on_edges):
        return Storage.OBJECTS
    if field.kind is np.ndarray and (field.is_public or field.name in compiled_names):
        return Storage.ARRAYS
    if field.name not in compiled_names:  # it only passes through, so it need not be packed
        return Storage.OBJECTS
    return Storage.HEAP if field.varies_in_size or field.is_mutable else Storage.WORDS


def _obstacle(field: Field, is_on_edges: bool) -> str | None:
    is_opened = field.varies_in_size or field.is_mutable  # a thread has room for only one open value of each field
    return why_not_compiled(field) or (f"a {field.annotation()} on each edge" if is_on_edges and is_opened else None)


def open_words(field: Field) -> int:
    """A bound on the words that a thread needs to hold the field open."""
    return 1 + sum(8 + 2 * len(part.shape) for part in field.parts())


class _Place(NamedTuple):
    """Where compiled code finds a field."""

    table_field: int  # the frame's field that has the table of addresses
    start: int  # of this field's two words in that table
    open_field: int  # the frame's field that has the thread's open values
    open_at: int


class _Column(Member):
    """A field of a State. The owner's parts are a frame and an index."""

    def __init__(self, field: Field, label: str, place: _Place) -> None:
        self._field, self._label, self._place = field, label, place

    def type(self, typing: Any, owner: StructType) -> types.Type:
        return compiled_type(self._field)

    def prefetch(self, context: Any, builder: Any, owner: Any) -> None:
        """A hint that this row will be needed soon."""

    def _addresses(self, builder: Any, owner: Any) -> list[Any]:
        next_word = table_reader(builder, builder.extract_value(owner, 0), self._place.table_field, self._place.start)
        return [next_word(), next_word()]

    def _row(self, builder: Any, owner: Any, size: int) -> Any:
        """A pointer to it, in a column whose rows have so many bytes."""
        column = builder.inttoptr(self._addresses(builder, owner)[0], cgutils.voidptr_t)
        row = builder.gep(column, [builder.mul(builder.extract_value(owner, 1), WORD(size))])
        return builder.bitcast(row, WORD.as_pointer())


class _Number(_Column):
    def load(self, context: Any, builder: Any, owner: StructType, value: Any) -> Any:
        (cell, absent), stored = self._cells(context, builder, value), NUMBA_TYPES[self._field.kind]
        item = context.unpack_value(builder, stored, cell)
        if not self._field.optional:
            return item
        return make_optional(context, builder, stored, item, cgutils.is_null(builder, builder.load(absent)))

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
            context.pack_value(builder, NUMBA_TYPES[self._field.kind], fitted, cell)

    def prefetch(self, context: Any, builder: Any, owner: Any) -> None:
        for cell in self._cells(context, builder, owner)[: 1 + self._field.optional]:
            emit_prefetch(builder, cell)

    def _cells(self, context: Any, builder: Any, owner: Any) -> list[Any]:
        """Its value's, and its mask's."""
        stored = [context.get_data_type(NUMBA_TYPES[self._field.kind]), cgutils.int8_t]
        pairs = zip(self._addresses(builder, owner), stored, strict=True)
        index = builder.extract_value(owner, 1)
        return [builder.gep(builder.inttoptr(address, kind.as_pointer()), [index]) for address, kind in pairs]


class _Packed(_Column):
    def load(self, context: Any, builder: Any, owner: StructType, value: Any) -> Any:
        read, row = compiled_packing.reader_of(self._field), self._row(builder, value, 8 * width_of(self._field))
        return builder.extract_value(emit_call(context, builder, read, [WORDS, types.int64], [row, WORD(0)]), 0)

    def store(
        self, context: Any, builder: Any, owner: StructType, value: Any, item: Any, item_type: Any, name: str
    ) -> None:
        field, kind = self._field, compiled_type(self._field)
        fitted = Fitting(context, builder).emit(field, self._label, item, item_type)
        arguments = [self._row(builder, value, 8 * width_of(field)), WORD(0), fitted]
        emit_call(context, builder, compiled_packing.writer_of(field), [WORDS, types.int64, kind], arguments)
        context.nrt.decref(builder, kind, fitted)


class _Opened(_Column):
    def store(
        self, context: Any, builder: Any, owner: StructType, value: Any, item: Any, item_type: Any, name: str
    ) -> None:
        fitted = Fitting(context, builder).emit(self._field, self._label, item, item_type)
        status, held = self._open_cells(context, builder, value)
        with builder.if_then(builder.icmp_signed("!=", builder.load(status), _CLOSED)):
            context.nrt.decref(builder, compiled_type(self._field), builder.load(held))
        builder.store(fitted, held)
        builder.store(_CHANGED, status)

    def close(self, context: Any, builder: Any, owner: Any) -> None:
        status, held = self._open_cells(context, builder, owner)
        with builder.if_then(builder.icmp_signed("!=", builder.load(status), _CLOSED)):
            with builder.if_then(builder.icmp_signed("==", builder.load(status), _CHANGED)):
                self._save(context, builder, owner, builder.load(held))
            context.nrt.decref(builder, compiled_type(self._field), builder.load(held))
            builder.store(_CLOSED, status)

    def _save(self, context: Any, builder: Any, owner: Any, item: Any) -> None:
        raise NotImplementedError

    def _open_cells(self, context: Any, builder: Any, owner: Any) -> tuple[Any, Any]:
        """Its status's, and its value's."""
        frame, stored = builder.extract_value(owner, [0, 0]), context.get_value_type(compiled_type(self._field))
        assert context.get_abi_sizeof(stored) < 8 * open_words(self._field)
        words = builder.inttoptr(builder.load(builder.gep(frame, [WORD(self._place.open_field)])), WORD.as_pointer())
        status = builder.gep(words, [WORD(self._place.open_at)])
        return status, builder.bitcast(builder.gep(status, [WORD(1)]), stored.as_pointer())


class _Array(_Opened):
    """It is read and changed in its column. An assignment waits, so that a name for the old array still has that."""

    def load(self, context: Any, builder: Any, owner: StructType, value: Any) -> Any:
        status, held = self._open_cells(context, builder, value)
        in_column = emit_view(context, builder, self._field, self.row(builder, value))
        array = builder.select(builder.icmp_signed("==", builder.load(status), _CLOSED), in_column, builder.load(held))
        context.nrt.incref(builder, compiled_type(self._field), array)
        return array

    def row(self, builder: Any, owner: Any) -> Any:
        return builder.bitcast(self._row(builder, owner, bytes_in(self._field)), cgutils.voidptr_t)

    def detach_from(self, context: Any, builder: Any, owner: Any, other: "_Array") -> None:
        """Copy a value that lies in another field's row, which may be overwritten before this one is stored."""
        (status, held), kind = self._open_cells(context, builder, owner), compiled_type(self._field)
        with builder.if_then(builder.icmp_signed("==", builder.load(status), _CHANGED)):
            starts = emit_data(context, builder, self._field, builder.load(held)), other.row(builder, owner)
            offset = builder.sub(*(builder.ptrtoint(start, WORD) for start in starts))
            with builder.if_then(builder.icmp_unsigned("<", offset, WORD(bytes_in(other._field)))):
                builder.store(emit_call(context, builder, _copy_of, [kind], [builder.load(held)]), held)

    def _save(self, context: Any, builder: Any, owner: Any, item: Any) -> None:
        emit_copy(builder, self._field, self.row(builder, owner), emit_data(context, builder, self._field, item))


class _OnHeap(_Opened):
    def load(self, context: Any, builder: Any, owner: StructType, value: Any) -> Any:
        status, held = self._open_cells(context, builder, value)
        with builder.if_then(builder.icmp_signed("==", builder.load(status), _CLOSED)):
            arguments = [self._row(builder, value, 8), self._addresses(builder, value)[1]]
            builder.store(emit_call(context, builder, _loader(self._field), [WORDS, types.int64], arguments), held)
            builder.store(_CHANGED if self._field.is_mutable else _READ, status)
        context.nrt.incref(builder, compiled_type(self._field), item := builder.load(held))
        return item

    def _save(self, context: Any, builder: Any, owner: Any, item: Any) -> None:
        kinds = [WORDS, compiled_type(self._field)]
        emit_call(context, builder, _saver(self._field), kinds, [self._row(builder, owner, 8), item])


@functools.cache
def _loader(field: Field) -> Any:
    read = compiled_packing.reader_of(field)
    return inlined(lambda row, default: read(words_at(row[0] or default, 0), 1)[0], always=False)


@functools.cache
def _saver(field: Field) -> Any:
    size, write = compiled_packing.sizer_of(field), compiled_packing.writer_of(field)

    def save(row: Any, value: Any) -> None:
        length = size(value)
        address = reallocate(row[0], 8 + 8 * length)
        if address == 0:
            raise MemoryError("no room for the state of the vertices")
        row[0] = address
        block = words_at(address, 0)
        block[0] = length
        write(block, 1, value)

    return inlined(save, always=False)


_MEMBERS = {Storage.NUMBERS: _Number, Storage.ARRAYS: _Array, Storage.WORDS: _Packed, Storage.HEAP: _OnHeap}


def state_type(
    fields: Sequence[tuple[Field, Storage]], title: str, table_field: int, start: int, open_field: int
) -> StructType:
    """Each field has two words in the table, from `start` on: its column's address, and its mask's or default's."""
    members: dict[str, Member] = {}
    open_at = 0
    for position, (field, storage) in enumerate(fields):
        label = f"{title}.{field.name}"
        if storage is Storage.OBJECTS:
            members[field.name] = Unusable(f"{label} holds {_obstacle(field, True) or 'Python objects'}")
        else:
            members[field.name] = _MEMBERS[storage](
                field, label, _Place(table_field, start + 2 * position, open_field, open_at)
            )
        open_at += open_words(field)
    layout = ", ".join(f"{field.name}: {field.annotation()} in {storage.name}" for field, storage in fields)
    # A reloaded file has new classes, which Numba tells from the old ones.
    classes = [id(each) for field, _ in fields for each in field.classes()]
    return StructType(
        f"{title}@{start}({layout}){classes or ''}", title, [StructType("frame", "", [WORDS], {}), types.int64], members
    )


@functools.cache
def state_maker(kind: StructType) -> Callable[[Any, int], Any]:
    """A compiled function from a frame and an index to a state of this kind."""
    return native(kind, lambda context, builder, sig, args: assemble(context, builder, kind, args))(lambda f, at: None)


def _members(kind: StructType, wanted: type) -> list[Any]:
    return [member for member in kind.members.values() if isinstance(member, wanted)]


def _emit_prefetch_state(context: Any, builder: Any, sig: Any, args: Any) -> None:
    for member in _members(sig.args[0], _Column):
        member.prefetch(context, builder, args[0])


@native(types.none, _emit_prefetch_state)
def prefetch_state(state: Any) -> None:
    """A hint that its fields will be needed soon."""


def _emit_close_state(context: Any, builder: Any, sig: Any, args: Any) -> None:
    for member, other in itertools.permutations(_members(sig.args[0], _Array), 2):
        member.detach_from(context, builder, args[0], other)
    # Those on the heap go first, since they may hold an array that lies in a column.
    for member in _members(sig.args[0], _OnHeap) + _members(sig.args[0], _Array):
        member.close(context, builder, args[0])


@native(types.none, _emit_close_state)
def close_state(state: Any) -> None:
    """Store the fields that are open. In the interpreter, the executor does this."""
