"""Finds which statements are inside a `try`. Numba can get that wrong, and would then drop errors."""

import dis
import inspect
import re
from typing import Any

from numba.core.bytecode import ByteCode, FunctionIdentity
from numba.core.byteflow import Flow
from numba.core.unsafe.eh import exception_check, mark_try_block

from pregel.compile.code_walk import nested_code
from pregel.compile.lowlevel.native import refusal
from pregel.compile.scalars.flow import function_called

_MAY_RAISE = re.compile("CALL|BINARY|UNARY|SUBSCR|SLICE|ATTR|RAISE_VARARGS|ITER$|COMPARE|CONTAINS|UNPACK|BUILD")


def check_handlers(function: Any) -> None:
    """Refuse a function in which Numba would give an error to another handler than Python's own table names."""
    for code in nested_code(function.__code__):
        if dis.opmap["PUSH_EXC_INFO"] not in code.co_code[::2]:
            continue
        identity = FunctionIdentity.from_function(function)
        identity.code, identity.is_generator = code, bool(code.co_flags & inspect.CO_GENERATOR)
        if line := _first_misdirected_line(ByteCode(identity)):
            raise refusal(
                f"compiled code cannot follow the `try` around line {line}. Leave out its `finally`, or move a "
                "`try` that is inside another into a function of its own"
            )


def _first_misdirected_line(bytecode: Any) -> int | None:
    flow = Flow(bytecode)
    flow.run()
    for block in flow.block_infos.values():
        handler = block.active_try_block and block.active_try_block["end"]
        for offset, _ in block.insts:
            entry = bytecode.find_exception_entry(offset)
            if _MAY_RAISE.search(bytecode[offset].opname) and handler != (entry and entry.target):
                return bytecode[offset].lineno
    return None


def statements_in_try(function: Any, typemap: Any) -> set[int]:
    """The ids of the statements that lead to Numba's test for an error without entering another `try` first."""
    found: set[int] = set()
    starts_in_try: set[int] = set()
    known = None
    while known != (known := len(starts_in_try)):
        for label, block in function.blocks.items():
            is_in_try = not starts_in_try.isdisjoint(block.terminator.get_targets())
            for statement in reversed(block.body):
                called = function_called(getattr(statement, "value", None), typemap.__getitem__)
                is_in_try = called is exception_check or (is_in_try and called is not mark_try_block)
                if is_in_try:
                    found.add(id(statement))
            if is_in_try:
                starts_in_try.add(label)
    return found
