"""A frame: all that a compiled loop works on, as one table of words.

Passing one address costs a fraction of a microsecond, where passing sixty arrays would cost more than a small
superstep. Python sees the same fields as attributes, so code written against a frame also runs interpreted.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeAlias, TypeVar, overload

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

Item = TypeVar("Item")
Ints: TypeAlias = "memoryview[int]"  # in compiled code, a raw pointer


class _Field(Member):
    name: str
    index: int

    def __init__(self, per_thread: bool = False) -> None:
        """A field that is not `per_thread` is copied from the first thread's frame before each parallel loop."""
        self.per_thread = per_thread

    def __set_name__(self, owner: Any, name: str) -> None:
        self.name, self.index = name, len(owner.fields)
        owner.fields = {**owner.fields, name: self}

    def cell(self, builder: Any, frame: Any) -> Any:
        return builder.gep(builder.extract_value(frame, 0), [WORD(self.index)], inbounds=True)


class IntField(_Field):
    def __get__(self, frame: Any, owner: Any = None) -> int:
        return frame.table[self.index]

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


class _PointerField(_Field, Generic[Item]):
    dtype: np.dtype = np.dtype(np.int64)

    if TYPE_CHECKING:  # without this method, Python finds the value in the frame's own dict, which is faster

        def __get__(self, frame: Any, owner: Any = None) -> Item: ...

    def _point_at(self, frame: Any, array: np.ndarray, value: object) -> None:
        if array.dtype != self.dtype or not array.flags.c_contiguous:
            raise TypeError(f"{self.name} must be a contiguous array of {self.dtype}")
        vars(frame)[self.name] = value
        frame.table[self.index] = array.__array_interface__["data"][0]

    def type(self, typing: Any, owner: StructType) -> types.Type:
        return Pointer(self.dtype)

    def load(self, context: Any, builder: Any, owner: StructType, value: Any) -> Any:
        return builder.inttoptr(builder.load(self.cell(builder, value)), context.get_value_type(Pointer(self.dtype)))


class ArrayField(_PointerField["memoryview[Item]"]):
    """It is set to a NumPy array, and read back as a memoryview, whose elements are Python's own numbers."""

    @overload
    def __init__(self: "ArrayField[int]", dtype: "type[np.integer]", per_thread: bool = False) -> None: ...
    @overload
    def __init__(self: "ArrayField[float]", dtype: "type[np.floating]", per_thread: bool = False) -> None: ...
    def __init__(self, dtype: Any, per_thread: bool = False) -> None:
        self.dtype, self.per_thread = np.dtype(dtype), per_thread

    def __set__(self, frame: Any, array: np.ndarray) -> None:
        self._point_at(frame, array, array.reshape(-1).data)


class BufferField(_PointerField[Buffer]):
    def __set__(self, frame: Any, buffer: Buffer) -> None:
        self._point_at(frame, np.asarray(buffer._header), buffer)

    def type(self, typing: Any, owner: StructType) -> types.Type:
        return vars(Buffer)["_kind_of"](WORDS)

    def load(self, context: Any, builder: Any, owner: StructType, value: Any) -> Any:
        return assemble(context, builder, self.type(None, owner), [super().load(context, builder, owner, value)])


class Tail(Member):
    """The words after a frame's fields. Like them, they are kept in registers while a kernel runs.

    Those that are too many for that are reached in the frame itself, whose address is in the field `original`.
    """

    def __init__(self, start: int, original: _Field | None = None) -> None:
        self._start, self._original = start, original

    def type(self, typing: Any, owner: StructType) -> types.Type:
        return WORDS

    def load(self, context: Any, builder: Any, owner: StructType, value: Any) -> Any:
        table = builder.extract_value(value, 0)
        if self._original is not None:
            table = builder.inttoptr(builder.load(self._original.cell(builder, value)), table.type)
        return builder.gep(table, [WORD(self._start)], inbounds=True)


class Frame:
    """Subclasses declare fields. Theirs follow their base's, so a kernel for a base also runs on a subclass's frame."""

    fields: ClassVar[dict[str, _Field]] = {}

    def __init__(self, tail_words: int = 0) -> None:
        table = np.zeros(len(self.fields) + tail_words, np.int64)
        self.table = table.data
        self.tail = table[len(self.fields) :].data
        self.address: int = table.__array_interface__["data"][0]
        for name, field in self.fields.items():
            if isinstance(field, BufferField):
                setattr(self, name, new_buffer())

    @classmethod
    def compiled_type(cls, digest: str, constants: Mapping[str, Member], tail: Sequence[type]) -> "FrameType":
        """`digest` must cover `constants`, and the types of the words in the `tail`."""
        kind = FrameType(f"{cls.__name__}{len(tail)}_{digest}", "the frame", [WORDS], {**cls.fields, **constants})
        kind.size = len(cls.fields) + len(tail)
        kind.floats = {index for index, held in enumerate(tail, len(cls.fields)) if held is float}
        kind.changing = [field.index for field in cls.fields.values() if isinstance(field, IntField)]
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


def _emit_copy_to_stack(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    kind = sig.return_type
    copy = builder.bitcast(cgutils.alloca_once(builder, WORD, size=kind.size), WORD.as_pointer())
    _copy_words(builder, kind, builder.extract_value(args[0], 0), copy, range(kind.size))
    return assemble(context, builder, kind, [copy])


def _emit_copy_back(context: Any, builder: Any, sig: Any, args: Any) -> None:
    copy, table = (builder.extract_value(frame, 0) for frame in args)
    _copy_words(builder, sig.args[0], copy, table, sig.args[0].changing)


@native(lambda kind: kind, _emit_copy_to_stack)
def _copy_to_stack(frame: Any) -> Any:
    """A copy on the stack. No store through a pointer can touch it, so LLVM keeps its words in registers."""


@native(types.none, _emit_copy_back)
def _copy_back(copy: Any, frame: Any) -> None:
    """Write back what changed in the copy."""


class FrameKernel:
    """Decorates a function of a frame and an integer. It sees only the fields of the class that annotates `f`."""

    def __init__(self, function: Callable[[Any, int], int]) -> None:
        self.interpreted = function
        self.frame_class: type[Frame] = inspect.get_annotations(function)["f"]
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
            copy = _copy_to_stack(frame)
            result = body(copy, argument)
            _copy_back(copy, frame)
            return result

        entry.__name__ = entry.__qualname__ = self.interpreted.__name__
        dispatcher = numba.njit(entry, nogil=True, no_cfunc_wrapper=True, pipeline_class=RolledLoopCompiler)
        attach_cache(dispatcher, lambda: (self.interpreted.__module__, self.interpreted.__code__))
        return dispatcher
