"""Python integers that an int64 cannot hold, as in 64-bit hash functions.

Such an integer is *wide*. It is stored as a uint64, and its tag has its exact value in 128 bits, which LLVM narrows
again where a mask follows. It must fit 64 bits wherever it goes without its tag, as into a list or a field.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir as llvm
from numba.core import cgutils, ir, ir_utils, types

from pregel.compile.lowlevel.conversions import TOO_LARGE
from pregel.compile.lowlevel.error_trail import Limit
from pregel.compile.scalars.flow import positional_operands, statements
from pregel.compile.scalars.number import WIDE, is_in_range
from pregel.compile.types.number_classes import Classes, flattened, number_type
from pregel.compile.types.structs import Constant, StructType

NEEDS_ITS_TAG = Limit(
    "an integer has outgrown 64 bits, or its variable is given both a negative integer and an np.uint64 or a 64-bit "
    "hash. Reduce it with & or %, or use two variables"
)
_BITWISE = {operator.and_: "and_", operator.or_: "or_", operator.xor: "xor"}
_CHECKED = {operator.add: "add", operator.sub: "sub", operator.mul: "mul"}
_FOLDED = {*_BITWISE, *_CHECKED, operator.lshift, operator.pow, operator.neg, operator.invert}
_EXACT = llvm.IntType(256)  # LLVM's own test for an overflow of i128 needs a C library


def is_wide(kind: types.Type, classes: Classes) -> bool:
    return number_type(kind) == types.uint64 and int in flattened(classes)


def is_wide_constant(value: Any) -> bool:
    """Whether it is an integer for which Numba has no type, or only one that loses it."""
    return type(value) is int and -(2**127) <= value < 2**127 and not -(2**63) <= value < 2**64


def gives_wide(function: Any, kinds: Sequence[types.Type]) -> bool:
    """Whether an operation on Python's integers needs a wide result. An int64 is taken where it is likely to do."""
    are_wide = [number_type(kind) == types.uint64 for kind in kinds]
    literals = [kind.literal_value for kind in kinds if isinstance(kind, types.IntegerLiteral)]
    if function is operator.sub or not any(are_wide):
        return False
    if function is operator.and_:
        return not any(0 <= value < 2**63 for value in literals)
    if function is operator.rshift:
        return are_wide[0] and not 0 < getattr(kinds[1], "literal_value", 0) < 64
    if function is operator.mod:
        return are_wide[1]
    return are_wide[0] or function not in (operator.lshift, operator.floordiv, operator.pow)


def reduced_products(function: Any) -> set[int]:
    """The ids of the products in each `(a * x + b) % P`, where P is a constant so large that they may be wide."""

    def products_in(variable: Any, may_be_sum: bool) -> list[Any]:
        value = ir_utils.guard(ir_utils.get_definition, function, variable)
        operation = value.fn if getattr(value, "op", None) == "binop" and variable.is_temp else None
        if operation is operator.add and may_be_sum:
            return products_in(value.lhs, False) + products_in(value.rhs, False)
        return [value] if operation is operator.mul else []

    found: set[int] = set()
    for statement in statements(function):
        value = statement.value if isinstance(statement, ir.Assign) else None
        if isinstance(value, ir.Expr) and value.op == "binop" and value.fn is operator.mod:
            modulus = ir_utils.guard(ir_utils.find_const, function, value.rhs)
            if type(modulus) is int and modulus > 2**32 and modulus.bit_count() > 1:
                found.update(map(id, products_in(value.lhs, True)))
    return found


def final_negations(function: Any) -> set[int]:
    """The ids of each `-x`, `~x` and `x * -1` that no operator goes on with. No wide result could hold these."""
    values = {each.target.name: each.value for each in statements(function) if isinstance(each, ir.Assign)}
    expressions = [each.value for each in statements(function) if isinstance(getattr(each, "value", None), ir.Expr)]
    operations = [each for each in expressions if each.op in ("unary", "binop", "inplace_binop")]
    continued = {id(values.get(part.name)) for each in operations for part in each.list_vars()}

    def negates(operation: Any) -> bool:
        constants = [ir_utils.guard(ir_utils.find_const, function, part) for part in operation.list_vars()]
        has_negative = any(type(constant) is int and constant < 0 for constant in constants)
        return operation.fn in (operator.neg, operator.invert) or (operation.fn is operator.mul and has_negative)

    return {id(each) for each in operations if negates(each)} - continued


def fold_constants(function: Any, arguments: Sequence[types.Type]) -> None:
    """Work out `(1 << BITS) - 1` and the like beforehand, in a function that has large constants, as hashes do."""
    assignments = [each for each in statements(function) if isinstance(each, ir.Assign)]
    function._definitions = ir_utils.build_definitions(function.blocks)

    def integer(value: Any) -> int | None:
        if isinstance(value, ir.Var):
            value = ir_utils.guard(ir_utils.get_definition, function, value)
        found = value.value if isinstance(value, ir.Const | ir.Global | ir.FreeVar) else None
        if isinstance(value, ir.Expr) and value.op == "getattr":
            found = attribute(ir_utils.guard(ir_utils.get_definition, function, value.value), value.attr)
        elif isinstance(value, ir.Expr) and value.op in ("binop", "unary") and value.fn in _FOLDED:
            parts: list[Any] = [*map(integer, positional_operands(value))]
            is_modest = value.fn not in (operator.lshift, operator.pow) or parts[1] in range(256)
            found = value.fn(*parts) if None not in parts and is_modest else None
        return found if type(found) is int else None

    def attribute(owner: Any, name: str) -> Any:
        if isinstance(owner, ir.Global | ir.FreeVar) and type(owner.value) is type(operator):
            return vars(owner.value).get(name)
        kind = arguments[owner.index] if isinstance(owner, ir.Arg) else None
        kind = getattr(kind, "base", kind)
        member = kind.members.get(name) if isinstance(kind, StructType) else None
        return member.value if isinstance(member, Constant) else None

    folded = [(each, integer(each.value)) for each in assignments if isinstance(each.value, ir.Expr)]
    if any(value is not None and abs(value) > 2**32 for value in (integer(a.value) for a in assignments)):
        for assignment, value in folded:
            if value is not None:
                assignment.value = ir.Const(value, assignment.loc)
        function._definitions = ir_utils.build_definitions(function.blocks)


class WideArithmetic:
    """Emits operations on 128-bit integers. `may_wrap` says that only the low bits of the result are used."""

    def __init__(self, builder: Any, fail_if: Callable[[Any, type[Exception], str], None], may_wrap: bool) -> None:
        self._builder, self._fail_if, self._may_wrap = builder, fail_if, may_wrap

    def apply(self, function: Any, first: Any, second: Any = None) -> Any:
        builder = self._builder
        if function in _BITWISE:
            return getattr(builder, _BITWISE[function])(first, second)
        if function in _CHECKED and self._may_wrap:
            return getattr(builder, _CHECKED[function])(first, second)
        if function in _CHECKED:
            exact = getattr(builder, _CHECKED[function])(*(builder.sext(each, _EXACT) for each in (first, second)))
            result = builder.trunc(exact, WIDE)
            self._fail_if(builder.icmp_signed("!=", builder.sext(result, _EXACT), exact), OverflowError, TOO_LARGE)
            return result
        if function in (operator.lshift, operator.rshift):
            return self._shifted(function is operator.lshift, first, second)
        if function in (operator.floordiv, operator.mod):
            return self._divided(first, second)[function is operator.mod]
        if function in (operator.neg, abs):
            is_negated = cgutils.is_neg_int(builder, first) if function is abs else cgutils.true_bit
            return builder.select(is_negated, self.apply(operator.sub, WIDE(0), first), first)
        return builder.not_(first) if function is operator.invert else first

    def _shifted(self, is_left: bool, whole: Any, count: Any) -> Any:
        builder = self._builder
        self._fail_if(cgutils.is_neg_int(builder, count), ValueError, "negative shift count")
        count = builder.select(builder.icmp_signed("<", count, WIDE(127)), count, WIDE(127))
        if not is_left:
            return builder.ashr(whole, count)
        result = builder.shl(whole, count)
        if not self._may_wrap:
            is_lost = builder.icmp_signed("!=", builder.ashr(result, count), whole)
            self._fail_if(
                builder.or_(is_lost, builder.icmp_signed("==", result, WIDE(-(2**127)))), OverflowError, TOO_LARGE
            )
        return result

    def _divided(self, whole: Any, by: Any) -> list[Any]:
        """The quotient and the remainder. Dividing all 128 bits is slow, and is seldom needed."""
        builder, word = self._builder, llvm.IntType(64)
        self._fail_if(cgutils.is_null(builder, by), ZeroDivisionError, "integer division or modulo by zero")
        cells = [cgutils.alloca_once(builder, WIDE) for _ in range(2)]

        def give(*results: Any) -> None:
            for result, cell in zip(results, cells, strict=True):
                builder.store(result, cell)

        low_bits = builder.sub(by, WIDE(1))
        is_power_of_two = builder.icmp_signed("==", builder.and_(by, builder.or_(low_bits, WIDE(-(2**127)))), WIDE(0))
        are_words = is_in_range(builder, builder.or_(whole, by), types.uint64)
        with builder.if_else(is_power_of_two) as (shifting, dividing):
            with shifting:
                give(builder.ashr(whole, builder.cttz(by, cgutils.true_bit)), builder.and_(whole, low_bits))
            with dividing, builder.if_else(are_words, likely=True) as (narrow, broad):
                with narrow:
                    words = [builder.trunc(each, word) for each in (whole, by)]
                    give(*(builder.zext(divide(*words), WIDE) for divide in (builder.udiv, builder.urem)))
                with broad:
                    give(*self._divided_by_bits(whole, by))
        return [builder.load(cell) for cell in cells]

    def _divided_by_bits(self, whole: Any, by: Any) -> tuple[Any, Any]:
        """Long division. LLVM's own would call a C library that may not be there."""
        builder = self._builder
        size, unit = self.apply(abs, whole), self.apply(abs, by)
        cells = [cgutils.alloca_once_value(builder, WIDE(0)) for _ in range(2)]
        length = builder.sub(WIDE(128), builder.ctlz(size, cgutils.false_bit))
        with cgutils.for_range(builder, length) as loop:
            place = builder.sub(builder.sub(length, loop.index), WIDE(1))
            quotient, rest = (builder.shl(builder.load(cell), WIDE(1)) for cell in cells)
            rest = builder.or_(rest, builder.and_(builder.lshr(size, place), WIDE(1)))
            goes = builder.icmp_unsigned(">=", rest, unit)
            builder.store(builder.or_(quotient, builder.zext(goes, WIDE)), cells[0])
            builder.store(builder.select(goes, builder.sub(rest, unit), rest), cells[1])
        quotient, rest = map(builder.load, cells)
        rounded_down = builder.neg(builder.add(quotient, builder.zext(cgutils.is_not_null(builder, rest), WIDE)))
        quotient = builder.select(cgutils.is_neg_int(builder, builder.xor(whole, by)), rounded_down, quotient)
        return quotient, builder.sub(whole, builder.mul(quotient, by))
