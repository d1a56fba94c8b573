"""What can be learnt about a function's variables from Numba's intermediate form, just before it is lowered."""

import operator
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

from numba.core import ir, ir_utils, types

# The low bits of these operations' results depend only on the low bits of their operands.
_MODULAR = {operator.add, operator.sub, operator.mul, operator.xor, operator.or_, operator.and_}


def names_read(statement: Any) -> list[str]:
    if not isinstance(statement, ir.Assign):
        return [] if isinstance(statement, ir.Del) else [variable.name for variable in statement.list_vars()]
    if isinstance(statement.value, ir.Var):
        return [statement.value.name]
    return [variable.name for variable in getattr(statement.value, "list_vars", list)()]


def is_no_value(value: Any) -> bool:
    """Numba assigns this on a path where a variable has not been assigned."""
    return isinstance(value, ir.Expr) and value.op in ("null", "undef")


def maybe_unbound(function: Any) -> set[str]:
    assignments = [statement for statement in _statements(function) if isinstance(statement, ir.Assign)]
    names = {each.target.name for each in assignments if is_no_value(each.value)}
    copies = [(each.value.name, each.target.name) for each in assignments if isinstance(each.value, ir.Var)]
    while more := {target for source, target in copies if source in names} - names:
        names |= more
    return names


def iterator_origins(function: Any) -> dict[str, str]:
    """For each variable that holds a loop's iterator, the one that was given it first."""
    assignments = [statement for statement in _statements(function) if isinstance(statement, ir.Assign)]
    origins = {each.target.name: each.target.name for each in assignments if getattr(each.value, "op", "") == "getiter"}
    copies = [(each.value.name, each.target.name) for each in assignments if isinstance(each.value, ir.Var)]
    while more := {target: origins[source] for source, target in copies if source in origins and target not in origins}:
        origins |= more
    return origins


def masked_variables(function: Any, type_of: Callable[[str], types.Type]) -> set[str]:
    """Those of which only low bits are ever used, as in hash functions. They may wrap without harm."""
    uses = defaultdict(list)
    for statement in _statements(function):
        for name in names_read(statement):
            uses[name].append(statement)
    masked = set(uses)

    def is_harmless(use: Any, name: str) -> bool:
        is_integer = isinstance(use, ir.Assign) and type_of(use.target.name) == types.int64
        return is_integer and _masks(function, use.value, name, use.target.name in masked)

    while unsafe := {name for name in masked if not all(is_harmless(use, name) for use in uses[name])}:
        masked -= unsafe
    return masked


def _masks(function: Any, value: Any, name: str, result_is_masked: bool) -> bool:
    if isinstance(value, ir.Var):
        return result_is_masked
    if getattr(value, "op", None) not in ("binop", "inplace_binop"):
        return False
    operation = value.immutable_fn if value.op == "inplace_binop" else value.fn
    is_left = value.rhs.name != name
    other = ir_utils.guard(ir_utils.find_const, function, value.rhs if is_left else value.lhs)
    if isinstance(other, int) and 0 <= other < 2**63:
        if operation is operator.and_ or (operation is operator.mod and is_left and other.bit_count() == 1):
            return True
        if operation is operator.lshift and is_left and other < 64:
            return result_is_masked
    return operation in _MODULAR and result_is_masked


def _statements(function: Any) -> Iterator[Any]:
    for block in function.blocks.values():
        yield from block.body
