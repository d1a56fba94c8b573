"""Lowers users' code with checks, so that it raises where Python would raise or would give another answer.

Numba turns `math.log(0)`, or a variable that has no value, into a number. Here each is an error, and every error notes
its line as it leaves a function. Arithmetic is in `scalars`.
"""

import functools
import operator
from typing import Any

from llvmlite import ir as llvm
from numba.core import cgutils, ir, types
from numba.core.callconv import RETCODE_USEREXC
from numba.core.unsafe.eh import end_try_block

from pregel.compile.frontend.aliasing import AliasingLower
from pregel.compile.frontend.diagnosis import is_users
from pregel.compile.frontend.try_blocks import statements_in_try
from pregel.compile.lowlevel.error_trail import emit_catch, emit_depth, emit_note, emit_set_depth
from pregel.compile.lowlevel.native import Refusals, reason_for_refusal, refusal
from pregel.compile.lowlevel.pointers import WORD
from pregel.compile.scalars.arithmetic import checked_real
from pregel.compile.scalars.array_checks import array_check
from pregel.compile.scalars.flow import function_called, is_no_value, names_read, variables_holding
from pregel.compile.types.number_classes import number_type, present_type
from pregel.compile.types.structs import StructType

_MOST_RECURSIONS = 1000  # as in Python. Unchecked, the stack would overflow


def _leaves_normally(inst: Any) -> bool:
    return isinstance(inst, ir.Return) or (isinstance(inst, ir.Assign) and isinstance(inst.value, ir.Yield))


class CheckedLower(AliasingLower):
    @functools.cached_property
    def _unbound_flags(self) -> dict[str, Any]:
        names = sorted(variables_holding(self.func_ir, is_no_value))
        return {name: cgutils.alloca_once(self.builder, cgutils.bool_t) for name in names}

    @functools.cached_property
    def _in_try(self) -> set[int]:
        return statements_in_try(self.func_ir, self.fndesc.typemap)

    def pre_block(self, block: Any) -> None:
        super().pre_block(block)
        self._handler = getattr(self.builder, "_in_try_block", None)

    @functools.cached_property
    def _refusals(self) -> list[tuple[Exception, Any]]:
        return []

    def lower_function_body(self) -> Any:
        entry = super().lower_function_body()
        if self._refusals:
            raise Refusals(self._refusals)
        return entry

    def lower_inst(self, inst: Any) -> None:
        """After a failure it goes on only to find our other refusals. Any other error may follow from the first."""
        try:
            self._lower_checked(inst)
        except Exception as error:
            if not self._refusals or reason_for_refusal(str(error)):
                self._refusals.append((error, inst.loc))
            self.builder.position_at_end(self.builder.append_basic_block())

    def _lower_checked(self, inst: Any) -> None:
        blocks = self.builder.function.blocks
        first, known = self.builder.block, len(blocks)
        if self._in_try:
            self._set_try_state(id(inst) in self._in_try)
        self._check_bound(inst)
        self._check_arrays(inst)
        if isinstance(inst, ir.SetAttr) and isinstance(self.typeof(inst.target.name), StructType):
            self._store_member(inst)
        else:
            super().lower_inst(inst)
        if not _leaves_normally(inst) and is_users(self.func_ir.func_id.code.co_filename):
            for block in [first, *blocks[known:]]:
                if isinstance(block.terminator, llvm.Ret):
                    self._note_line(block, inst.loc.line)

    def lower_print(self, inst: Any) -> None:
        for kind in (self.typeof(variable.name) for variable in inst.args):
            if isinstance(kind, StructType):
                raise refusal(f"compiled code cannot print {kind.title} whole. Print its parts, or use --trace ID")
        super().lower_print(inst)

    def lower_binop(self, resty: Any, expr: Any, op: Any) -> Any:
        kinds = [types.unliteral(self.typeof(variable.name)) for variable in (expr.lhs, expr.rhs)]
        if op in (operator.eq, operator.ne) and {*kinds} == {types.int64, types.unicode_type}:
            raise refusal("an integer is compared with text. To name a vertex, use a parameter of type VertexId")
        return super().lower_binop(resty, expr, op)

    def lower_call(self, resty: Any, expr: Any) -> Any:
        function = function_called(expr, self.typeof)
        if function is end_try_block:
            self._catch_pending_error()
        result = super().lower_call(resty, expr)
        is_math = getattr(function, "__module__", None) == "math"
        if not (is_math and isinstance(resty, types.Float)):
            return result
        floats = [each for each in expr.args if isinstance(number_type(self.typeof(each.name)), types.Float)]
        operands = [self._cast_var(each, types.float64) for each in floats]
        return checked_real(self.context, self.builder, result, operands)

    def _set_try_state(self, is_in_try: bool) -> None:
        """Numba counts the open `try` blocks as it runs, loses count after a handler, and then drops later errors."""
        self.builder.store(cgutils.intp_t(int(is_in_try)), self.call_conv._get_try_state(self.builder))
        self.builder._in_try_block = self._handler if is_in_try else None

    def _catch_pending_error(self) -> None:
        """Let `except` catch the error, unless it is a `Limit`, which must leave the function."""
        builder, error = self.builder, self.call_conv.check_try_status(self.builder).excinfo
        with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, error)):  # noqa: SIM117
            with builder.if_then(builder.not_(emit_catch(builder, error))):
                self.call_conv._return_errcode_raw(builder, RETCODE_USEREXC)

    def _store_member(self, inst: Any) -> None:
        """Numba would cast the value first, and lose what did not fit."""
        owner, item_type = self.typeof(inst.target.name), self.typeof(inst.value.name)
        target, item = self.loadvar(inst.target.name), self.loadvar(inst.value.name)
        store = functools.partial(owner.member(inst.attr).store, self.context, self.builder, owner, target)
        if not self._is_wide(inst.value):
            return store(item, item_type, inst.attr)
        number, is_present = self._load(inst.value)
        with self.builder.if_else(self.builder.and_(is_present, number.fits(types.int64))) as (signed, unsigned):
            with signed:
                store(number.value, types.int64, inst.attr)
            with unsigned:
                self._check_wide_operands(inst)
                store(item, item_type, inst.attr)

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

    def _check_arrays(self, inst: Any) -> None:
        if check := array_check(inst, self.typeof):
            kinds = [types.unliteral(present_type(self.typeof(operand.name))) for operand in check.operands]
            operands = [self._cast_var(*pair) for pair in zip(check.operands, kinds, strict=True)]
            self._fail_if(self._call(check.is_wrong, types.boolean, kinds, operands), check.error, check.message)

    def _note_line(self, block: Any, line: int) -> None:
        function = self.func_ir.func_id.func
        builder = llvm.IRBuilder(block)
        builder.position_before(block.terminator)
        emit_note(builder, function.code_key, line - function.__code__.co_firstlineno)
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
