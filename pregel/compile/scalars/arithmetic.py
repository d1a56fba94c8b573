"""Emits operations on numbers that give what Python and NumPy give, or raise."""

import dataclasses
import functools
import math
import operator
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing import signature

from pregel.compile.lowlevel.conversions import TOO_LARGE, outside_int64, raise_if
from pregel.compile.lowlevel.error_trail import Limit
from pregel.compile.scalars.inspection import unknown_class_error
from pregel.compile.scalars.number import BITS, WIDE, Number, Tag, bits_of, intrinsic, truncated
from pregel.compile.scalars.rounding import round_as_numpy, round_as_python, round_integer
from pregel.compile.scalars.rules import COMPARISONS, CONVERSIONS, WHOLE, Rule, cases
from pregel.compile.scalars.wide import WideArithmetic
from pregel.compile.types.number_classes import PYTHON_CLASSES, STORAGE, describe, is_float

_INSTRUCTIONS = {
    operator.add: "add", operator.sub: "sub", operator.mul: "mul",
    operator.and_: "and_", operator.or_: "or_", operator.xor: "xor",
}  # fmt: skip
_ROUNDING_INTRINSICS = {round: "rint", math.floor: "floor", math.ceil: "ceil"}
_OUT_OF_RANGE = "math domain or range error"
_NUMPY_BY_ZERO = Limit(
    "division by zero. NumPy would only warn, but compiled code cannot go on. Test the divisor first"
)


class Arithmetic:
    """Emits the operations of one statement. `may_wrap` says that only the low bits of the result are used."""

    def __init__(self, context: Any, builder: Any, may_wrap: bool = False) -> None:
        self._context, self._builder, self._may_wrap = context, builder, may_wrap

    def apply(self, function: Any, operands: Sequence[Number], storage: types.Type) -> Number:
        """Each different way of computing it is emitted once, and the operands' tags choose between them."""
        if function in (min, max):
            return functools.reduce(functools.partial(self._extreme, function, storage), operands)
        builder, rules = self._builder, cases(function, [operand.classes for operand in operands])
        is_chosen = {choice: self._have_classes(operands, choice) for choice in rules}
        ways = defaultdict(list)
        for choice, rule in rules.items():
            ways[rule and (rule.operand_types, STORAGE[rule.result], rule.as_numpy)].append(choice)
        if None in ways:
            given = " and ".join(describe(operand.classes) for operand in operands)
            message = f"{function.__name__.rstrip('_')} does not take {given}"
            self._fail_if(self._any([is_chosen[choice] for choice in ways.pop(None)]), TypeError, message)
        if function in (operator.truediv, operator.floordiv, operator.mod):
            self._check_numpy_divisor(operands)

        def compute(choices: list[Any]) -> Number:
            return self.stored_as(self._compute(function, rules[choices[0]], operands, storage), storage)  # type: ignore[arg-type]

        if len(ways) == 1:
            result = compute(*ways.values())
        else:
            branches = [
                (self._any([is_chosen[choice] for choice in choices]), functools.partial(compute, choices))
                for choices in ways.values()
            ]
            result = self._common_result(branches, operands, storage)
        classes = frozenset(rule.result for rule in rules.values() if rule)
        bits = BITS(bits_of(classes) if len(classes) == 1 else 0)
        for choice, rule in rules.items():
            if rule and len(classes) > 1:
                bits = builder.or_(bits, builder.select(is_chosen[choice], BITS(bits_of([rule.result])), BITS(0)))
        has_tag = len(classes) > 1 or result.known_tag
        return Number(builder, result.value, storage, classes, Tag(bits, result.whole()) if has_tag else None)

    def compare(self, function: Any, left: Number, right: Number) -> Any:
        return self.apply(function, [left, right], types.boolean).value

    def chosen(self, is_first: Any, first: Number, second: Number, storage: types.Type) -> Number:
        builder, classes = self._builder, first.classes | second.classes
        value = builder.select(is_first, *(self.stored_as(each, storage).value for each in (first, second)))
        has_tag = first.known_tag or second.known_tag
        if len(classes) == 1 and storage == first.storage == second.storage and not has_tag:
            return Number(builder, value, storage, classes)
        parts = zip(first.tag(), second.tag(), strict=True)
        return Number(builder, value, storage, classes, Tag(*(builder.select(is_first, *pair) for pair in parts)))

    def stored_as(self, number: Number, storage: types.Type) -> Number:
        """The same number in another type, for a variable that is given other classes too."""
        if number.storage == storage:
            return number
        if isinstance(storage, types.Float):
            is_plain = len(number.classes) == 1 and all(map(is_float, number.classes))
            tag = None if is_plain else number.tag()
            return Number(self._builder, number.real(storage), storage, number.classes, tag)
        if storage == types.uint64:
            return Number(self._builder, number.wrapped(storage), storage, number.classes, number.tag())
        if not self._may_wrap:
            self._fail_unless(number.fits(storage), OverflowError, TOO_LARGE)
        return dataclasses.replace(number, value=number.wrapped(storage), storage=storage)

    def _check_numpy_divisor(self, operands: Sequence[Number]) -> None:
        if numpy_classes := frozenset().union(*(each.classes for each in operands)).difference(PYTHON_CLASSES):
            divisor = operands[1].real(types.float64)
            is_zero = self._builder.fcmp_ordered("==", divisor, divisor.type(0))
            is_numpy = self._any([each.may_be(numpy_classes) for each in operands])
            self._fail_if(self._builder.and_(is_zero, is_numpy), ZeroDivisionError, _NUMPY_BY_ZERO)

    def _have_classes(self, operands: Sequence[Number], classes: Sequence[type]) -> Any:
        tests = [each.may_be([cls]) for each, cls in zip(operands, classes, strict=True) if len(each.classes) > 1]
        return functools.reduce(self._builder.and_, tests) if tests else cgutils.true_bit

    def _any(self, conditions: Sequence[Any]) -> Any:
        return functools.reduce(self._builder.or_, conditions)

    def _common_result(
        self, branches: Sequence[tuple[Any, Callable[[], Number]]], operands: Any, storage: types.Type
    ) -> Number:
        """An item of a container has no tag, so compute with each class that it may have, and raise if they differ."""
        builder = self._builder
        mixed = [describe(each.classes) for each in operands if len(each.classes) > 1]
        message = unknown_class_error(", or ".join(mixed))
        value, whole = self._context.get_constant_null(storage), WIDE(0)
        is_done = cgutils.false_bit
        for condition, compute in branches:
            before = builder.block
            with builder.if_then(condition):
                result = compute()
                result_whole = result.whole()
                if isinstance(storage, types.Float):
                    is_nan = builder.fcmp_unordered("uno", value, result.value)
                    differs = builder.and_(builder.fcmp_unordered("!=", value, result.value), builder.not_(is_nan))
                    differs = builder.or_(differs, builder.not_(result.is_kept_by(storage)))
                else:
                    differs = builder.icmp_signed("!=", whole, result_whole)
                self._fail_if(builder.and_(is_done, differs), ValueError, message)
                # Rules for integers come first, and only they know the exact value.
                result_whole = builder.select(is_done, whole, result_whole)
                after = builder.block
            changes = [(value, result.value), (whole, result_whole), (is_done, cgutils.true_bit)]
            merged = [builder.phi(old.type) for old, _ in changes]
            for phi, (old, new) in zip(merged, changes, strict=True):
                phi.add_incoming(old, before)
                phi.add_incoming(new, after)
            value, whole, is_done = merged
        return Number(builder, value, storage, frozenset(), Tag(BITS(0), whole))

    def _extreme(self, function: Any, storage: types.Type, best: Number, other: Number) -> Number:
        is_better = self.compare(operator.lt if function is min else operator.gt, other, best)
        return self.chosen(is_better, other, best, storage)

    def _compute(self, function: Any, rule: Rule, operands: Sequence[Number], storage: types.Type) -> Number:
        kind = STORAGE[rule.result]
        if function is round and len(operands) == 2:
            value = self._round_to_digits(rule, operands)
        elif function in CONVERSIONS:
            if rule.result is int and operands[0].storage == types.uint64:
                return Number(self._builder, operands[0].whole(), WHOLE, frozenset([int]))
            value = self._convert(function, rule, operands[0], kind)
        elif function in COMPARISONS:
            value = self._compare(COMPARISONS[function], rule, *operands)
        elif isinstance(kind, types.Float):
            value = self._real_operation(function, kind, [operand.real(kind) for operand in operands])
        elif kind == types.boolean:
            value = self._logical_operation(function, [operand.wrapped(kind) for operand in operands])
        elif rule.as_numpy:
            value = self._wrapping_operation(function, kind, [self._exactly(operand, kind) for operand in operands])
        elif types.uint64 in (storage, *(operand.storage for operand in operands)) and function is not operator.pow:
            wide = WideArithmetic(self._builder, self._fail_if, self._may_wrap)
            value, kind = wide.apply(function, *(operand.whole() for operand in operands)), WHOLE
        else:
            value = self._checked_operation(function, [self._exactly(operand, kind) for operand in operands])
        return Number(self._builder, value, kind, frozenset([rule.result]))

    def _exactly(self, number: Number, kind: types.Type) -> Any:
        message = TOO_LARGE if kind == types.int64 else f"a Python integer is out of bounds for {kind}"
        self._fail_unless(number.fits(kind), OverflowError, message)
        return number.wrapped(kind)

    def _convert(self, function: Any, rule: Rule, number: Number, kind: types.Type) -> Any:
        builder = self._builder
        if isinstance(kind, types.Float):
            return number.real(kind)
        if kind == types.boolean and number.storage == types.uint64:
            return cgutils.is_not_null(builder, number.whole())
        if kind == types.boolean:
            return self._context.cast(builder, number.value, number.storage, kind)
        if rule.operand_types[0] == WHOLE:
            return number.wrapped(kind) if rule.as_numpy else self._exactly(number, kind)
        real = intrinsic(builder, _ROUNDING_INTRINSICS.get(function, "trunc"), number.real(types.float64))
        too_low = builder.fcmp_unordered("<", real, real.type(kind.minval))
        is_outside = builder.or_(too_low, builder.fcmp_unordered(">=", real, real.type(kind.maxval + 1)))
        if not rule.as_numpy:  # NumPy only warns, so `except` must not see an error
            self._fail_unless(_is_finite(builder, real), ValueError, "cannot convert NaN or infinity to an integer")
        message = f"cannot convert a float that is out of bounds for {kind}. Limit it first, as with min and max"
        self._fail_if(is_outside, ValueError, Limit(message))
        return (builder.fptosi if kind.signed else builder.fptoui)(real, self._context.get_value_type(kind))

    def _compare(self, symbol: str, rule: Rule, left: Number, right: Number) -> Any:
        builder, (left_type, right_type) = self._builder, rule.operand_types
        if left_type == right_type == WHOLE:
            if left.storage == right.storage == types.int64:
                return builder.icmp_signed(symbol, left.value, right.value)
            return builder.icmp_signed(symbol, left.whole(), right.whole())
        kind = types.float64 if WHOLE in rule.operand_types else left_type
        reals = left.real(kind), right.real(kind)
        outcome = (builder.fcmp_unordered if symbol == "!=" else builder.fcmp_ordered)(symbol, *reals)
        if WHOLE not in rule.operand_types:
            return outcome
        # Python compares an integer with a float exactly. Rounding can only have made two large ones seem equal.
        integer = reals[left_type != WHOLE]
        is_large = builder.fcmp_ordered(">=", intrinsic(builder, "fabs", integer), integer.type(2.0**53))
        wholes = [left.whole(), right.whole()]
        wholes[left_type == WHOLE] = truncated(builder, integer)
        is_tie = builder.and_(is_large, builder.fcmp_ordered("==", *reals))
        if types.uint64 in (left.storage, right.storage):
            is_beyond = builder.fcmp_ordered(">", intrinsic(builder, "fabs", integer), integer.type(2.0**64))
            self._fail_if(builder.and_(is_tie, is_beyond), OverflowError, TOO_LARGE)
        return builder.select(is_tie, builder.icmp_signed(symbol, *wholes), outcome)

    def _real_operation(self, function: Any, kind: types.Type, reals: list[Any]) -> Any:
        if function is operator.pow:
            power = intrinsic(self._builder, "pow", *reals)  # Python may give a complex number, and NumPy only warns
            return checked_real(self._context, self._builder, power, reals, Limit(_OUT_OF_RANGE))
        if function is abs:
            return intrinsic(self._builder, "fabs", *reals)
        return self._numba_operation(function, kind, reals)

    def _logical_operation(self, function: Any, flags: list[Any]) -> Any:
        if len(flags) == 1:
            return self._builder.not_(*flags) if function is operator.invert else flags[0]
        function = {operator.add: operator.or_, operator.mul: operator.and_}.get(function, function)
        return getattr(self._builder, _INSTRUCTIONS[function])(*flags)

    def _wrapping_operation(self, function: Any, kind: types.Type, values: list[Any]) -> Any:
        """Compute as NumPy's integers do, keeping the low bits of the true result."""
        builder, first, last = self._builder, values[0], values[-1]
        if function in _INSTRUCTIONS:
            return getattr(builder, _INSTRUCTIONS[function])(*values)
        if function in (operator.pos, operator.neg, operator.invert):
            return {operator.neg: builder.neg, operator.invert: builder.not_}.get(function, lambda same: same)(first)
        if function is abs:
            return (
                builder.select(cgutils.is_neg_int(builder, first), builder.neg(first), first) if kind.signed else first
            )
        if function in (operator.lshift, operator.rshift):
            is_beyond = builder.icmp_unsigned(">=", last, last.type(kind.bitwidth))
            if function is operator.rshift and kind.signed:
                return builder.ashr(first, builder.select(is_beyond, last.type(kind.bitwidth - 1), last))
            shift = builder.shl if function is operator.lshift else builder.lshr
            return builder.select(is_beyond, first.type(0), shift(first, last))
        if function is operator.pow and kind.signed:
            message = Limit("an integer to a negative power is a float: write the base as one, such as 2.0")
            self._fail_if(cgutils.is_neg_int(builder, last), ValueError, message)
        wide = types.int64 if kind.signed else types.uint64
        values = [self._context.cast(builder, value, kind, wide) for value in values]
        if function is operator.pow:
            result = self._call(_power, types.int64, *values)
        else:
            result = self._numba_operation(function, wide, values)
        return self._context.cast(builder, result, wide, kind)

    def _checked_operation(self, function: Any, values: list[Any]) -> Any:
        """Compute as Python's integers do, but raise if the result needs more than 64 bits."""
        builder, first, last = self._builder, values[0], values[-1]
        if function in (operator.add, operator.sub, operator.mul) and not self._may_wrap:
            outcome = getattr(builder, f"s{_INSTRUCTIONS[function]}_with_overflow")(first, last)
            self._fail_if(builder.extract_value(outcome, 1), OverflowError, TOO_LARGE)
            return builder.extract_value(outcome, 0)
        if function in (operator.lshift, operator.rshift):
            self._fail_if(cgutils.is_neg_int(builder, last), ValueError, "negative shift count")
        if function in (operator.neg, abs, operator.floordiv):
            overflows = builder.icmp_signed("==", first, first.type(-(2**63)))
            if function is operator.floordiv:
                overflows = builder.and_(overflows, builder.icmp_signed("==", last, last.type(-1)))
            self._fail_if(overflows, OverflowError, TOO_LARGE)
        result = self._wrapping_operation(function, types.int64, values)
        if function is operator.lshift and not self._may_wrap:
            restored = self._wrapping_operation(operator.rshift, types.int64, [result, last])
            self._fail_if(builder.icmp_signed("!=", restored, first), OverflowError, TOO_LARGE)
        if function is operator.pow and not self._may_wrap:
            estimate = intrinsic(builder, "pow", *(builder.sitofp(value, ir.DoubleType()) for value in values))
            self._fail_if(outside_int64(builder, estimate), OverflowError, TOO_LARGE)
        return result

    def _round_to_digits(self, rule: Rule, operands: Sequence[Number]) -> Any:
        kind, digits = rule.operand_types[0], self._exactly(operands[1], types.int64)
        if not isinstance(kind, types.Float):
            rounded = self._call(round_integer, types.int64, self._exactly(operands[0], types.int64), digits)
            return self._exactly(Number(self._builder, rounded, types.int64, frozenset([int])), kind)
        return self._call(round_as_numpy if rule.as_numpy else round_as_python, kind, operands[0].real(kind), digits)

    def _call(self, function: Any, kind: types.Type, value: Any, count: Any) -> Any:
        """Emit a call of a plain function that takes a value of this type and an int64, and returns this type."""
        sig = signature(kind, kind, types.int64)
        return self._context.compile_internal(self._builder, function, sig, [value, count])

    def _numba_operation(self, function: Any, kind: types.Type, values: list[Any]) -> Any:
        return self._context.get_function(function, signature(kind, *[kind] * len(values)))(self._builder, values)

    def _fail_if(self, condition: Any, error: type[Exception], message: str) -> None:
        raise_if(self._context, self._builder, condition, error, message)

    def _fail_unless(self, condition: Any, error: type[Exception], message: str) -> None:
        if condition is not cgutils.true_bit:
            self._fail_if(self._builder.not_(condition), error, message)


def checked_real(context: Any, builder: Any, result: Any, reals: Sequence[Any], message: str = _OUT_OF_RANGE) -> Any:
    """Python raises where finite operands would give NaN or an infinity."""
    is_finite = functools.partial(_is_finite, builder)
    failed = functools.reduce(builder.and_, map(is_finite, reals), builder.not_(is_finite(result)))
    raise_if(context, builder, failed, ValueError, message)
    return result


def _is_finite(builder: Any, real: Any) -> Any:
    return builder.fcmp_ordered("==", builder.fsub(real, real), real.type(0))


def _power(base: int, exponent: int) -> int:
    """The low 64 bits of the power. Numba's own power goes through floats for large exponents."""
    result = 1
    while exponent:
        if exponent & 1:
            result *= base
        base *= base
        exponent = (exponent >> 1) & 0x7FFFFFFFFFFFFFFF
    return result
