"""A frame: all that a compiled loop works on, as one table of words.

Passing one address costs a fraction of a microsecond, where passing sixty arrays would cost more than a small
superstep. Python sees the same fields as attributes, so code written against a frame also runs interpreted.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import NativeValue, register_model, unbox

from pregel.compile.cache.machine_code import attach_cache
from pregel.compile.lowlevel.inlining import inlined
from pregel.compile.lowlevel.native import native
from pregel.compile.lowlevel.optimising import RolledLoopCompiler
from pregel.compile.lowlevel.pointers import WORD, WORDS, Pointer
from pregel.compile.types.buffers import Buffer, new_buffer
from pregel.compile.types.structs import Member, StructType, StructTypeModel, assemble


class _Field(Member):
    name: str
    index: int

    def __set_name__(self, owner: Any, name: str) -> None:
        self.name, self.index = name, len(owner.fields)
        owner.fields = {**owner.fields, name: self}

    def cell(self, builder: Any, frame: Any) -> Any:
        return builder.gep(builder.extract_value(frame, 0), [WORD(self.index)], inbounds=True)


class _Integer(_Field):
    def __get__(self, frame: Any, owner: Any = None) -> Any:
        return self if frame is None else frame.table[self.index]

    def __set__(self, frame: Any, number: int) -> None:
        frame.table[self.index] = number

    def type(self, typing: Any, owner: StructType) -> types.Type:
        return types.int64

    def load(self, context: Any, builder: Any, owner: StructType, value: Any) -> Any:
        return builder.load(self.cell(builder, value))

    def store(
        self, context: Any, builder: Any, owner: StructType, value: Any, item: Any, item_type: Any, name: str
    ) -> None:
        builder.store(item, self.cell(builder, value))


class _Array(_Field):
    """Set to a NumPy array; read back as a memoryview, whose elements are Python's own numbers."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = np.dtype(dtype)

    def __set__(self, frame: Any, array: np.ndarray) -> None:
        if array.dtype != self.dtype or not array.flags.c_contiguous:
            raise TypeError(f"{self.name} must be a contiguous array of {self.dtype}")
        vars(frame)[self.name] = array.reshape(-1).data
        frame.table[self.index] = array.__array_interface__["data"][0]

    def type(self, typing: Any, owner: StructType) -> types.Type:
        return Pointer(self.dtype)

    def load(self, context: Any, builder: Any, owner: StructType, value: Any) -> Any:
        return builder.inttoptr(builder.load(self.cell(builder, value)), context.get_value_type(Pointer(self.dtype)))


class _Growing(_Array):
    def __set__(self, frame: Any, buffer: Any) -> None:
        super().__set__(frame, np.asarray(buffer._header))
        vars(frame)[self.name] = buffer

    def type(self, typing: Any, owner: StructType) -> types.Type:
        return vars(Buffer)["_kind_of"](WORDS)

    def load(self, context: Any, builder: Any, owner: StructType, value: Any) -> Any:
        return assemble(context, builder, self.type(None, owner), [super().load(context, builder, owner, value)])


class Tail(Member):
    """The words after a frame's fields. Like them, they are kept in registers while the frame is checked out."""

    def __init__(self, start: int) -> None:
        self._start = start

    def type(self, typing: Any, owner: StructType) -> types.Type:
        return WORDS

    def load(self, context: Any, builder: Any, owner: StructType, value: Any) -> Any:
        return builder.gep(builder.extract_value(value, 0), [WORD(self._start)], inbounds=True)


def integer() -> int:
    return _untyped(_Integer())


def array(dtype: Any) -> Any:
    return _Array(dtype)


def buffer() -> Buffer:
    return _untyped(_Growing(np.int64))


def _untyped(field: _Field) -> Any:
    return field


class Frame:
    """Subclasses declare their fields with `integer`, `array` and `buffer`."""

    fields: ClassVar[dict[str, _Field]] = {}

    def __init__(self, tail_words: int) -> None:
        table = np.zeros(len(self.fields) + tail_words, np.int64)
        self.table = table.data
        self.tail = table[len(self.fields) :].data
        self.address: int = table.__array_interface__["data"][0]
        for name, field in self.fields.items():
            if isinstance(field, _Growing):
                setattr(self, name, new_buffer())

    @classmethod
    def kind(cls, digest: str, constants: Mapping[str, Member], tail: Sequence[type] = ()) -> "FrameType":
        """The compiled type of such frames. `digest` must cover `constants`, and the types of the `tail`."""
        members = {**cls.fields, "tail": Tail(len(cls.fields)), **constants}
        kind = FrameType(f"{cls.__name__}{len(tail)}_{digest}", "the frame", [WORDS], members)
        kind.size = len(cls.fields) + len(tail)
        kind.floats = {index for index, held in enumerate(tail, len(cls.fields)) if held is float}
        kind.changing = [field.index for field in cls.fields.values() if isinstance(field, _Integer)]
        kind.changing += range(len(cls.fields), kind.size)
        return kind


class FrameType(StructType):
    size: int
    changing: list[int]  # the words that compiled code can write
    floats: set[int]  # copied as such, or LLVM would not see that they are sums


register_model(FrameType)(StructTypeModel)


@unbox(FrameType)
def _from_address(kind: FrameType, address: Any, unboxer: Any) -> NativeValue:
    table = unboxer.builder.bitcast(unboxer.pyapi.long_as_voidptr(address), WORD.as_pointer())
    return NativeValue(assemble(unboxer.context, unboxer.builder, kind, [table]))


def _copy_words(builder: Any, kind: FrameType, source: Any, target: Any, indices: Any) -> None:
    for index in indices:
        cells = [builder.gep(table, [WORD(index)]) for table in (source, target)]
        if index in kind.floats:
            cells = [builder.bitcast(cell, ir.DoubleType().as_pointer()) for cell in cells]
        builder.store(builder.load(cells[0]), cells[1])


def _emit_check_out(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    kind = sig.return_type
    copy = builder.bitcast(cgutils.alloca_once(builder, WORD, size=kind.size), WORD.as_pointer())
    _copy_words(builder, kind, builder.extract_value(args[0], 0), copy, range(kind.size))
    return assemble(context, builder, kind, [copy])


def _emit_check_in(context: Any, builder: Any, sig: Any, args: Any) -> None:
    copy, table = (builder.extract_value(frame, 0) for frame in args)
    _copy_words(builder, sig.args[0], copy, table, sig.args[0].changing)


@native(lambda kind: kind, _emit_check_out)
def _check_out(frame: Any) -> Any:
    """A copy on the stack. No store through a pointer can touch it, so LLVM keeps its words in registers."""


@native(types.none, _emit_check_in)
def _check_in(copy: Any, frame: Any) -> None:
    """Write back what changed in the copy."""


class FrameKernel:
    """Decorates a function of a frame and an integer. It is compiled for each kind of frame, and cached."""

    def __init__(self, function: Callable[[Any, int], int]) -> None:
        self.interpreted = function
        self._dispatcher: Any = None

    def compiled(self, kind: FrameType) -> Callable[[int, int], int]:
        """The machine code. It takes the frame's address, and releases the GIL."""
        if self._dispatcher is None:
            self._dispatcher = self._make_dispatcher()
        return self._dispatcher.compile((kind, types.int64))

    def entry(self, kind: FrameType) -> int:
        """The address at which other machine code calls it."""
        self.compiled(kind)
        result = self._dispatcher.overloads[kind, types.int64]
        return result.library.get_pointer_to_function(result.fndesc.llvm_func_name)

    def _make_dispatcher(self) -> Any:
        body = inlined(self.interpreted)

        def entry(frame: Any, argument: int) -> int:
            copy = _check_out(frame)
            result = body(copy, argument)
            _check_in(copy, frame)
            return result

        entry.__name__ = entry.__qualname__ = self.interpreted.__name__
        dispatcher = numba.njit(entry, nogil=True, no_cfunc_wrapper=True, pipeline_class=RolledLoopCompiler)
        attach_cache(dispatcher, lambda: (self.interpreted.__module__, self.interpreted.__code__))
        return dispatcher
