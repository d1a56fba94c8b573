"""Users' code, compiled so that it fails where Python would fail or would give another answer.

Numba wraps integers, and turns `math.log(0)` or `int(math.inf)` into a number. Here each is an error, and every
error notes its line as it leaves a function.
"""

import functools
import operator
from typing import Any

from llvmlite import ir as llvm
from numba.core import cgutils, ir, lowering, types

from pregel.compile.fitting import TOO_LARGE, outside_int64, raise_if
from pregel.compile.flow import is_no_value, masked_variables, maybe_unbound, names_read
from pregel.compile.kinds import Kind
from pregel.compile.native import refusal
from pregel.compile.pointers import WORD
from pregel.compile.runtime import emit_depth, emit_note, emit_set_depth

_OVERFLOWING = {operator.add: "sadd", operator.sub: "ssub", operator.mul: "smul"}
_MOST_RECURSIONS = 1000  # as in Python. Unchecked, the stack would overflow


def _leaves_normally(inst: Any) -> bool:
    return isinstance(inst, ir.Return) or (isinstance(inst, ir.Assign) and isinstance(inst.value, ir.Yield))


class CheckedLower(lowering.Lower):
    @functools.cached_property
    def _masked(self) -> set[str]:
        return masked_variables(self.func_ir, self.typeof)

    @functools.cached_property
    def _unbound_flags(self) -> dict[str, Any]:
        return {name: cgutils.alloca_once(self.builder, cgutils.bool_t) for name in sorted(maybe_unbound(self.func_ir))}

    def lower_inst(self, inst: Any) -> None:
        blocks = self.builder.function.blocks
        first, known = self.builder.block, len(blocks)
        self._check_bound(inst)
        if isinstance(inst, ir.SetAttr) and isinstance(self.typeof(inst.target.name), Kind):
            self._store_member(inst)
        else:
            self._target = inst.target.name if isinstance(inst, ir.Assign) else ""
            super().lower_inst(inst)
        if not _leaves_normally(inst):
            for block in [first, *blocks[known:]]:
                if isinstance(block.terminator, llvm.Ret):
                    self._note_line(block, inst.loc.line)

    def lower_setitem(self, target: Any, index: Any, value: Any, signature: Any) -> Any:
        container = self.typeof(target.name)
        held = container.value_type if isinstance(container, types.DictType) else None
        held = container.dtype if isinstance(container, types.List) else held
        if isinstance(held, types.Integer) and self._floats([value]):
            raise refusal("a float is stored among integers, and would be cut short. Write the first value as 0.0")
        return super().lower_setitem(target, index, value, signature)

    def lower_print(self, inst: Any) -> None:
        for kind in (self.typeof(variable.name) for variable in inst.args):
            if isinstance(kind, Kind):
                raise refusal(f"compiled code cannot print {kind.title} whole. Print its parts, or use --trace ID")
        super().lower_print(inst)

    def lower_binop(self, resty: Any, expr: Any, op: Any) -> Any:
        sig = self.fndesc.calltypes[expr]
        operation = getattr(expr, "immutable_fn", op) if expr.op == "inplace_binop" else op
        kinds = [types.unliteral(self.typeof(variable.name)) for variable in (expr.lhs, expr.rhs)]
        if operation in (operator.eq, operator.ne) and {*kinds} == {types.int64, types.unicode_type}:
            raise refusal("an integer is compared with text. To name a vertex, use a parameter of type VertexId")
        if operation is operator.pow and isinstance(sig.return_type, types.Float):
            return self._checked_real(super().lower_binop(resty, expr, op), resty, [expr.lhs, expr.rhs])
        if sig.return_type == types.int64 and self._target not in self._masked:
            operands = [self._exact_operand(variable) for variable in (expr.lhs, expr.rhs)]
            if None not in operands and operation in _OVERFLOWING:
                return self.context.cast(self.builder, self._checked(operation, *operands), types.int64, resty)
            if None not in operands:
                self._check_shift_or_power(operation, *operands)
        return super().lower_binop(resty, expr, op)

    def lower_call(self, resty: Any, expr: Any) -> Any:
        function = getattr(self.typeof(expr.func.name), "typing_key", None)
        is_math = getattr(function, "__module__", None) == "math"
        if (is_math or function in (int, round)) and self.fndesc.calltypes[expr].return_type == types.int64:
            for number in self._floats(expr.args):
                self._fail_if(
                    outside_int64(self.builder, number), ValueError, "cannot convert this float to an integer"
                )
        result = super().lower_call(resty, expr)
        return self._checked_real(result, resty, expr.args) if is_math else result

    def _store_member(self, inst: Any) -> None:
        """Numba would cast the value first, and lose what did not fit."""
        owner, item_type = self.typeof(inst.target.name), self.typeof(inst.value.name)
        target, item = self.loadvar(inst.target.name), self.loadvar(inst.value.name)
        owner.member(inst.attr).store(self.context, self.builder, owner, target, item, item_type, inst.attr)

    def _check_bound(self, inst: Any) -> None:
        """Numba gives zero for a variable that was never assigned, so each that may be so has a flag."""
        flags, source = self._unbound_flags, inst.value if isinstance(inst, ir.Assign) else None
        for name in () if isinstance(source, ir.Var) else names_read(inst):
            if name in flags:
                message = "a variable is used before it has a value"
                self._fail_if(self.builder.load(flags[name]), UnboundLocalError, message)
        if source is not None and inst.target.name in flags:
            is_copy = isinstance(source, ir.Var) and source.name in flags
            flag = self.builder.load(flags[source.name]) if is_copy else cgutils.bool_t(is_no_value(source))
            self.builder.store(flag, flags[inst.target.name])

    def _note_line(self, block: Any, line: int) -> None:
        function = self.func_ir.func_id.func
        builder = llvm.IRBuilder(block)
        builder.position_before(block.terminator)
        emit_note(builder, function.trail_key, line - function.__code__.co_firstlineno)
        if block is self.builder.block:
            self.builder.position_at_end(block)

    def _lower_call_RecursiveCall(self, fnty: Any, expr: Any, signature: Any) -> Any:
        depth = emit_depth(self.builder)
        too_deep = self.builder.icmp_signed(">", depth, WORD(_MOST_RECURSIONS))
        self._fail_if(too_deep, RecursionError, "maximum recursion depth exceeded")
        emit_set_depth(self.builder, self.builder.add(depth, WORD(1)))
        result = super()._lower_call_RecursiveCall(fnty, expr, signature)
        emit_set_depth(self.builder, depth)
        return result

    def _fail_if(self, condition: Any, error: type[Exception], message: str) -> None:
        raise_if(self.context, self.builder, condition, error, message)

    def _exact_operand(self, variable: Any) -> Any:
        kind, value = types.unliteral(self.typeof(variable.name)), self.loadvar(variable.name)
        if not isinstance(getattr(kind, "type", kind), types.Integer | types.Boolean):
            return None
        if kind == types.uint64:
            self._fail_if(self.builder.icmp_signed("<", value, WORD(0)), OverflowError, TOO_LARGE)
        return self.context.cast(self.builder, value, self.typeof(variable.name), types.int64)

    def _checked(self, operation: Any, left: Any, right: Any) -> Any:
        outcome = getattr(self.builder, f"{_OVERFLOWING[operation]}_with_overflow")(left, right)
        self._fail_if(self.builder.extract_value(outcome, 1), OverflowError, TOO_LARGE)
        return self.builder.extract_value(outcome, 0)

    def _check_shift_or_power(self, operation: Any, left: Any, right: Any) -> None:
        builder = self.builder
        if operation in (operator.lshift, operator.rshift):
            self._fail_if(builder.icmp_unsigned(">", right, WORD(63)), OverflowError, "a shift must be by 0 to 63 bits")
        if operation is operator.lshift:
            restored = builder.ashr(builder.shl(left, right), right)
            self._fail_if(builder.icmp_signed("!=", restored, left), OverflowError, TOO_LARGE)
        if operation is operator.pow:
            message = "an integer to a negative power is a float: write the base as one, such as 2.0"
            self._fail_if(builder.icmp_signed("<", right, WORD(0)), ValueError, message)
            reals = [builder.sitofp(number, llvm.DoubleType()) for number in (left, right)]
            estimate = builder.call(self.module.declare_intrinsic("llvm.pow", [llvm.DoubleType()]), reals)
            self._fail_if(outside_int64(builder, estimate), OverflowError, TOO_LARGE)

    def _floats(self, variables: Any) -> list[Any]:
        return [self.loadvar(each.name) for each in variables if isinstance(self.typeof(each.name), types.Float)]

    def _checked_real(self, result: Any, kind: Any, operands: Any) -> Any:
        """Python raises where finite operands would give NaN or an infinity."""
        if isinstance(kind, types.Float):
            failed = self.builder.not_(self._is_finite(result))
            for number in self._floats(operands):
                failed = self.builder.and_(failed, self._is_finite(number))
            self._fail_if(failed, ValueError, "math domain or range error")
        return result

    def _is_finite(self, number: Any) -> Any:
        return self.builder.fcmp_ordered("==", self.builder.fsub(number, number), number.type(0))
