"""Represents a number and its tag in LLVM code, and converts it exactly."""

import dataclasses
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.np.numpy_support import as_dtype

from pregel.compile.scalars.rules import WHOLE
from pregel.compile.types.number_classes import ALL_CLASSES, STORAGE, in_order, is_float

BITS, WIDE = ir.IntType(16), ir.IntType(WHOLE.bitwidth)
_DOUBLE, _WORD = ir.DoubleType(), ir.IntType(64)


class Tag(NamedTuple):
    bits: Any  # one for each class that the value may have: a single one, unless it has been in a container
    whole: Any  # the exact value of an integer that is stored as a float


@dataclasses.dataclass(frozen=True)
class Number:
    builder: Any
    value: Any
    storage: types.Type
    classes: frozenset[type]
    known_tag: Tag | None = None

    def tag(self) -> Tag:
        return self.known_tag or Tag(self._possible_bits(), self.whole())

    def whole(self) -> Any:
        """The value as a 128-bit integer, if it is one."""
        if isinstance(self.storage, types.Float):
            if self.known_tag or all(map(is_float, self.classes)):
                return self.known_tag.whole if self.known_tag else WIDE(0)
            return self.builder.select(self._is_whole(), truncated(self.builder, self.real(types.float64)), WIDE(0))
        if self._is_wide():
            return self.tag().whole
        return (self.builder.sext if _is_signed(self.storage) else self.builder.zext)(self.value, WIDE)

    def real(self, kind: types.Type) -> Any:
        """The nearest float."""
        target = _DOUBLE if kind == types.float64 else ir.FloatType()
        if self.storage == kind:
            return self.value
        if self.storage == types.float32:
            return self.builder.fpext(self.value, target)
        if self.storage == types.float64:
            return self.builder.fptrunc(self.value, target)
        if self._is_wide() or self.storage == WHOLE:
            return _nearest_float(self.builder, self.whole(), target)
        return (self.builder.sitofp if _is_signed(self.storage) else self.builder.uitofp)(self.value, target)

    def wrapped(self, kind: types.Type) -> Any:
        """The low bits of an integer."""
        if self.storage == kind:
            return self.value
        return self.builder.trunc(self.whole(), ir.IntType(1 if kind == types.boolean else kind.bitwidth))

    def may_be(self, classes: Iterable[type]) -> Any:
        wanted = self.classes.intersection(classes)
        if not wanted or wanted == self.classes:
            return cgutils.bool_t(bool(wanted))
        return cgutils.is_not_null(self.builder, self.builder.and_(self.tag().bits, BITS(bits_of(wanted))))

    def is_kept_by(self, kind: types.Type) -> Any:
        """Whether it has the same value when it is stored as `kind`, with no tag."""
        builder = self.builder
        integers = [cls for cls in self.classes if not is_float(cls)]
        if not isinstance(kind, types.Float):
            fits = self.fits(kind)
            return builder.and_(fits, self._is_whole()) if isinstance(self.storage, types.Float) else fits
        stored = dataclasses.replace(self, value=self.real(kind), storage=kind, known_tag=None).real(types.float64)
        same_whole = builder.icmp_signed("==", truncated(builder, stored), self.whole()) if integers else None
        same_real = builder.fcmp_unordered("==", stored, self.real(types.float64))
        return builder.select(self.may_be(integers), same_whole, same_real) if integers else same_real

    def fits(self, kind: types.Type) -> Any:
        """Whether an integer is in the range of `kind`."""
        is_plain_integer = self.storage not in (WHOLE, types.float32, types.float64) and not self._is_wide()
        if is_plain_integer and np.can_cast(as_dtype(self.storage), as_dtype(kind)):
            return cgutils.true_bit
        whole = self.whole()
        if isinstance(self.storage, types.Float) and all(map(is_float, self.classes)):
            whole = truncated(self.builder, self.real(types.float64))
        return is_in_range(self.builder, whole, kind)

    def _is_wide(self) -> bool:
        return self.storage == types.uint64 and self.known_tag is not None

    def _is_whole(self) -> Any:
        builder, real = self.builder, self.real(types.float64)
        is_modest = builder.fcmp_ordered("<=", intrinsic(builder, "fabs", real), _DOUBLE(2.0**64))
        return builder.and_(is_modest, builder.fcmp_ordered("==", intrinsic(builder, "trunc", real), real))

    def _possible_bits(self) -> Any:
        """The class bits of a number that has no tag: those of each class that can hold its value."""
        if len(self.classes) == 1:
            return BITS(bits_of(self.classes))
        bits = BITS(0)
        for cls in in_order(self.classes):
            alone = dataclasses.replace(self, classes=frozenset([cls]))
            is_large_int = cls is int and self.storage == types.uint64
            is_possible = cgutils.true_bit if is_large_int else alone.is_kept_by(STORAGE[cls])
            bits = self.builder.or_(bits, self.builder.select(is_possible, BITS(bits_of([cls])), BITS(0)))
        return bits


def bits_of(classes: Iterable[type]) -> int:
    return sum(1 << ALL_CLASSES.index(cls) for cls in classes)


def needs_tag(storage: types.Type | None, classes: Any) -> bool:
    """Whether the stored value alone leaves something out."""
    if storage is None:
        return False
    if storage == types.uint64 and int in classes:
        return True
    return len(classes) > 1 or (isinstance(storage, types.Float) and not all(map(is_float, classes)))


def is_in_range(builder: Any, whole: Any, kind: types.Type) -> Any:
    least, greatest = (0, 1) if kind == types.boolean else (kind.minval, kind.maxval)
    return builder.and_(builder.icmp_signed(">=", whole, WIDE(least)), builder.icmp_signed("<=", whole, WIDE(greatest)))


def truncated(builder: Any, real: Any) -> Any:
    """A float as a 128-bit integer; beyond 2^64, or for NaN, some integer that fits no type. It needs no library."""
    bound = _DOUBLE(2.0**64 * 1.5)
    real = builder.select(builder.fcmp_ordered("<", intrinsic(builder, "fabs", real), bound), real, bound)
    quarter = builder.fptosi(builder.fmul(real, _DOUBLE(0.25)), _WORD)
    rest = builder.fptosi(builder.fsub(real, builder.fmul(builder.sitofp(quarter, _DOUBLE), _DOUBLE(4.0))), _WORD)
    return builder.add(builder.mul(builder.sext(quarter, WIDE), WIDE(4)), builder.sext(rest, WIDE))


def _nearest_float(builder: Any, whole: Any, target: Any) -> Any:
    """It is rounded once, from the leading 64 bits and whether any other is set. It needs no library."""
    is_negative = cgutils.is_neg_int(builder, whole)
    size = builder.select(is_negative, builder.neg(whole), whole)
    excess = builder.sub(_WORD(64), builder.ctlz(builder.trunc(builder.lshr(size, WIDE(64)), _WORD), cgutils.false_bit))
    leading = builder.lshr(size, builder.zext(excess, WIDE))
    is_inexact = builder.icmp_unsigned("!=", builder.shl(leading, builder.zext(excess, WIDE)), size)
    real = builder.uitofp(builder.or_(builder.trunc(leading, _WORD), builder.zext(is_inexact, _WORD)), target)
    scale = builder.bitcast(builder.shl(builder.add(excess, _WORD(1023)), _WORD(52)), _DOUBLE)
    real = builder.fmul(real, scale if target == _DOUBLE else builder.fptrunc(scale, target))
    return builder.select(is_negative, builder.fneg(real), real)


def intrinsic(builder: Any, name: str, *reals: Any) -> Any:
    kind = reals[0].type
    function = builder.module.declare_intrinsic(f"llvm.{name}", [kind], ir.FunctionType(kind, [kind] * len(reals)))
    return builder.call(function, reals)


def _is_signed(storage: types.Type) -> bool:
    return isinstance(storage, types.Integer) and storage.signed
