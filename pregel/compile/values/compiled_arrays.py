"""Fixed arrays in compiled code: converting one, seeing words as one, and combining one into words in place."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types

from pregel.compile.lowlevel.conversions import raise_if
from pregel.compile.lowlevel.inlining import inlined
from pregel.compile.lowlevel.native import native
from pregel.compile.lowlevel.pointers import WORD, array_over
from pregel.compile.values.compiled_types import compiled_type
from pregel.compile.values.fitting import wanted
from pregel.compile.values.layout import bytes_in, width_of
from pregel.program.combiners import Max, Sum
from pregel.program.shapes import Field

_CHUNK = 64  # bytes that are combined at a time: a line of the cache, and the widest vector register
_MOST_UNROLLED = 16  # chunks


def emit_view(context: Any, builder: Any, field: Field, start: Any) -> Any:
    """The array whose elements lie at this pointer. It does not own them."""
    return array_over(context, builder, compiled_type(field), start, [WORD(length) for length in field.shape])


def emit_data(context: Any, builder: Any, field: Field, array: Any) -> Any:
    return builder.bitcast(context.make_helper(builder, compiled_type(field), array).data, cgutils.voidptr_t)


def emit_copy(builder: Any, field: Field, target: Any, source: Any) -> None:
    """The two may be the same memory."""
    cgutils.raw_memmove(builder, target, source, WORD(bytes_in(field)), 1)


@functools.cache
def viewer_of(field: Field) -> Callable[[Any, int], Any]:
    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return emit_view(context, builder, field, builder.gep(args[0], [args[1]]))

    return native(compiled_type(field), emit)(lambda words, at: None)


@functools.cache
def array_writer_of(field: Field) -> Any:
    """It returns the position after the array."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        start = builder.bitcast(builder.gep(args[0], [args[1]]), cgutils.voidptr_t)
        emit_copy(builder, field, start, emit_data(context, builder, field, args[2]))
        if padding := -bytes_in(field) % 8:
            cgutils.memset(builder, builder.gep(start, [WORD(bytes_in(field))]), WORD(padding), 0)
        return builder.add(args[1], WORD(width_of(field)))

    return native(types.int64, emit)(lambda words, at, array: None)


@functools.cache
def merger_of(field: Field, combiner: Any) -> Callable[[Any, int, Any], None]:
    """A function, for both modes, that applies Sum, Min or Max to the array in some words and another, in place."""
    count, lanes = math.prod(field.shape), _CHUNK // field.dtype.itemsize

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> None:
        element = context.get_data_type(compiled_type(field).dtype)
        starts = builder.gep(args[0], [args[1]]), emit_data(context, builder, field, args[2])
        ours, theirs = (builder.bitcast(start, element.as_pointer()) for start in starts)

        def combine(first: Any, length: int) -> None:
            vector = ir.VectorType(element, length).as_pointer()
            cells = [builder.bitcast(builder.gep(start, [first]), vector) for start in (ours, theirs)]
            operands = [builder.load(cell, align=1) for cell in cells]
            builder.store(_emit_combined(builder, combiner, field.dtype.kind, *operands), cells[0], align=1)

        chunks, rest = divmod(count, lanes)
        if chunks > _MOST_UNROLLED:
            with cgutils.for_range(builder, WORD(chunks)) as loop:
                combine(builder.mul(loop.index, WORD(lanes)), lanes)
        else:
            for chunk in range(chunks):
                combine(WORD(chunk * lanes), lanes)
        if rest:
            combine(WORD(count - rest), rest)

    @native(types.none, emit)
    def merge(words: Any, at: int, array: np.ndarray) -> None:
        held = np.frombuffer(words, field.dtype, count, 8 * at).reshape(field.shape)
        held[...] = combiner(held, array)

    return merge


def _emit_combined(builder: Any, combiner: Any, kind: str, first: Any, second: Any) -> Any:
    """As NumPy does it: integers wrap, and NaN wins."""
    if combiner is Sum:
        return builder.fadd(first, second) if kind == "f" else builder.add(first, second)
    compare = {"f": builder.fcmp_ordered, "i": builder.icmp_signed}.get(kind, builder.icmp_unsigned)
    stays = compare(">=" if combiner is Max else "<=", first, second)
    if kind == "f":
        stays = builder.or_(stays, builder.fcmp_unordered("uno", first, first))
    return builder.select(stays, first, second)


@functools.cache
def array_converter(field: Field, label: str, source: types.Type) -> Any:
    """Compiles to a function from an array of the type `source` to one that fits the field."""
    shape, dtype, fit = field.shape, field.dtype.type, _element_fitter(field, label)
    wrong_shape = f"an array of another shape does not fit {label}, which takes {wanted(field)}"

    def checked(array: Any) -> Any:
        if array.shape != shape:
            raise ValueError(wrong_shape)
        return array

    def converted(array: Any) -> Any:
        if array.shape != shape:
            raise ValueError(wrong_shape)
        result = np.empty(shape, dtype)
        elements = result.flat
        for index, element in enumerate(array.flat):
            elements[index] = fit(element)
        return result

    return inlined(checked if source == compiled_type(field) else converted)


@functools.cache
def _element_fitter(field: Field, label: str) -> Callable[[Any], Any]:
    target = compiled_type(field).dtype

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        (value,), (source,) = args, sig.args
        fitted = context.cast(builder, value, source, target)
        if not (isinstance(target, types.Float) or source in (target, types.boolean)):
            least, most = (0, 1) if target == types.boolean else (target.minval, target.maxval)
            message = f"a value in the array does not fit {label}, which holds {field.dtype}"
            raise_if(context, builder, _emit_outside(builder, value, source, least, most), ValueError, message)
            if isinstance(source, types.Float):
                has_fraction = builder.fcmp_unordered("!=", context.cast(builder, fitted, target, source), value)
                raise_if(context, builder, has_fraction, ValueError, message)
        return fitted

    return native(target, emit)(lambda element: None)


def _emit_outside(builder: Any, value: Any, source: Any, least: int, most: int) -> Any:
    if isinstance(source, types.Float):  # `most + 1` is a power of two, and so is exact
        too_low = builder.fcmp_unordered("<", value, value.type(float(least)))
        return builder.or_(too_low, builder.fcmp_unordered(">=", value, value.type(float(most + 1))))
    compare = builder.icmp_signed if source.signed else builder.icmp_unsigned
    too_low = compare("<", value, value.type(max(least, source.minval)))
    return builder.or_(too_low, compare(">", value, value.type(min(most, source.maxval))))
