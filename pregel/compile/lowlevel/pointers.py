"""Raw memory in compiled code. Interpreted, a pointer is a memoryview."""

import ctypes
import functools
import operator
import struct
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.datamodel import models
from numba.core.imputils import lower_builtin
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import register_model
from numba.np.arrayobj import make_array, populate_array
from numba.np.numpy_support import from_dtype

from pregel.compile.lowlevel.native import native

WORD = ir.IntType(64)
_INT, _FLOAT = struct.Struct("q"), struct.Struct("d")


class Pointer(types.Type):
    """Unchecked, and with no reference count. Integers are read as int64, so that none is ever unsigned."""

    def __init__(self, dtype: Any) -> None:
        self.stored = from_dtype(np.dtype(dtype))
        self.element = types.int64 if isinstance(self.stored, types.Integer) else self.stored
        super().__init__(f"Pointer({self.stored})")


WORDS = Pointer(np.int64)


@register_model(Pointer)
class _PointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Pointer) -> None:
        super().__init__(manager, kind, manager.lookup(kind.stored).get_data_type().as_pointer())


@infer_global(operator.getitem)
class _ReadTyping(AbstractTemplate):
    def generic(self, args: Any, kws: Any) -> Any:
        if isinstance(args[0], Pointer) and isinstance(args[1], types.Integer):
            return signature(args[0].element, args[0], types.int64)


@infer_global(operator.setitem)
class _WriteTyping(AbstractTemplate):
    def generic(self, args: Any, kws: Any) -> Any:
        if isinstance(args[0], Pointer):
            return signature(types.none, args[0], types.int64, args[0].stored)


@lower_builtin(operator.getitem, Pointer, types.Integer)
def _read(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    stored = context.unpack_value(builder, sig.args[0].stored, builder.gep(args[0], [args[1]], inbounds=True))
    return context.cast(builder, stored, sig.args[0].stored, sig.return_type)


@lower_builtin(operator.setitem, Pointer, types.Integer, types.Any)
def _write(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    context.pack_value(builder, sig.args[0].stored, args[2], builder.gep(args[0], [args[1]], inbounds=True))
    return context.get_dummy_value()


def _word_as_float(builder: Any, words: Any, at: Any) -> Any:
    return builder.bitcast(builder.gep(words, [at], inbounds=True), ir.DoubleType().as_pointer())


@native(types.float64, lambda context, builder, sig, args: builder.load(_word_as_float(builder, *args)))
def read_float(words: Any, at: int) -> float:
    return _FLOAT.unpack_from(words, 8 * at)[0]


def _emit_write_float(context: Any, builder: Any, sig: Any, args: Any) -> None:
    builder.store(args[2], _word_as_float(builder, args[0], args[1]))


@native(types.none, _emit_write_float)
def write_float(words: Any, at: int, number: float) -> None:
    words[at] = _INT.unpack(_FLOAT.pack(number))[0]


@native(WORDS, lambda context, builder, sig, args: builder.inttoptr(args[0], WORD.as_pointer()))
@functools.lru_cache(maxsize=256)
def words_at(address: int, count: int) -> Any:
    return memoryview((ctypes.c_int64 * count).from_address(address)).cast("B").cast("q")


def call_c(builder: Any, name: str, result: Any, *words: Any) -> Any:
    """Emit a call of a C function whose arguments are integers or addresses."""
    function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(result, [WORD] * len(words)), name)
    return builder.call(function, words)


_libc = ctypes.CDLL(None)
_libc.realloc.restype = ctypes.c_void_p
_libc.realloc.argtypes = [ctypes.c_void_p, ctypes.c_size_t]
_libc.free.argtypes = [ctypes.c_void_p]
release = _libc.free


def _emit_reallocate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    raw = cgutils.voidptr_t
    realloc = cgutils.get_or_insert_function(builder.module, ir.FunctionType(raw, [raw, WORD]), "realloc")
    return builder.ptrtoint(builder.call(realloc, [builder.inttoptr(args[0], raw), args[1]]), WORD)


@native(types.int64, _emit_reallocate)
def reallocate(address: int, size: int) -> int:
    """C's realloc: 0 when there is no memory."""
    return _libc.realloc(address, size) or 0


def _emit_move_bytes(context: Any, builder: Any, sig: Any, args: Any) -> None:
    data = make_array(sig.args[0])(context, builder, args[0]).data
    cgutils.raw_memmove(builder, builder.gep(data, [args[1]]), builder.gep(data, [args[2]]), args[3], 1)


@native(types.none, _emit_move_bytes)
def move_bytes(data: np.ndarray, target: int, source: int, count: int) -> None:
    """C's memmove, within an array of bytes."""
    data[target : target + count] = data[source : source + count]


def emit_prefetch(builder: Any, address: Any) -> None:
    flag = ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, flag, flag, flag])
    hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    raw = builder.bitcast(address, cgutils.voidptr_t)
    builder.call(hint, [raw, flag(0), flag(3), flag(1)])  # a read, of data, to keep close


def _emit_prefetch_element(context: Any, builder: Any, sig: Any, args: Any) -> None:
    is_array = isinstance(sig.args[0], types.Array)
    start = make_array(sig.args[0])(context, builder, args[0]).data if is_array else args[0]
    emit_prefetch(builder, builder.gep(start, [args[1]]))


@native(types.none, _emit_prefetch_element)
def prefetch(elements: Any, at: Any) -> None:
    """A hint that this element will be needed soon. `at` need not be in range."""


def array_over(context: Any, builder: Any, kind: types.Array, data: Any, shape: list[Any]) -> Any:
    """A C-ordered array value that does not own its memory."""
    array = make_array(kind)(context, builder)
    item_size = WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
    strides = [item_size]
    for extent in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], extent))
    data = builder.bitcast(data, array.data.type)
    populate_array(array, data=data, shape=shape, strides=strides, itemsize=item_size, meminfo=None)
    return array._getvalue()
