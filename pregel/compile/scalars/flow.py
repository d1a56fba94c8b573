"""Reads Numba's intermediate form of a function: its statements, its calls, and where its variables' values go."""

import operator
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from numba.core import ir, ir_utils, types

# The low bits of these operations' results depend only on the low bits of their operands.
_MODULAR: set[Any] = {operator.add, operator.sub, operator.mul, operator.xor, operator.or_, operator.and_}
_MODULAR |= {operator.neg, operator.invert}


def statements(function: Any) -> list[Any]:
    return [statement for block in function.blocks.values() for statement in block.body]


def callee(kind: types.Type) -> Any:
    """The Python function that a variable of this type stands for, or the name of a method."""
    if isinstance(kind, types.BoundFunction):
        key = kind.typing_key
        return key[-1] if isinstance(key, tuple) else str(key).rpartition(".")[2]
    return kind.typing_key if isinstance(kind, types.Function) else None


def function_called(value: Any, type_of: Callable[[str], Any]) -> Any:
    """The `callee` of an expression, or None if it is not a call."""
    return callee(type_of(value.func.name)) if isinstance(value, ir.Expr) and value.op == "call" else None


def positional_operands(expression: Any) -> list[Any]:
    if expression.op == "call":
        return expression.args
    return [expression.value] if expression.op == "unary" else [expression.lhs, expression.rhs]


def names_read(statement: Any) -> list[str]:
    if not isinstance(statement, ir.Assign):
        return [] if isinstance(statement, ir.Del) else [variable.name for variable in statement.list_vars()]
    if isinstance(statement.value, ir.Var):
        return [statement.value.name]
    return [variable.name for variable in getattr(statement.value, "list_vars", list)()]


def indexed_by(statement: Any, index: Any) -> Any:
    """The variable of which the statement reads, assigns or deletes the item `index`, or None."""
    if isinstance(statement, ir.SetItem | ir.DelItem):
        return statement.target if statement.index.name == index.name else None
    value: Any = getattr(statement, "value", None)
    return value.value if getattr(value, "op", None) == "getitem" and value.index.name == index.name else None


def is_no_value(value: Any) -> bool:
    """Numba assigns this on a path where a variable has not been assigned."""
    return isinstance(value, ir.Expr) and value.op in ("null", "undef")


def variables_holding(function: Any, is_wanted: Callable[[Any], bool]) -> dict[str, str]:
    """Each variable that may hold a wanted value or a copy of it, with the variable that was given the value first."""
    assignments = [statement for statement in statements(function) if isinstance(statement, ir.Assign)]
    origins = {each.target.name: each.target.name for each in assignments if is_wanted(each.value)}
    copies = [(each.value.name, each.target.name) for each in assignments if isinstance(each.value, ir.Var)]
    while more := {target: origins[source] for source, target in copies if source in origins and target not in origins}:
        origins |= more
    return origins


def masked_variables(function: Any, is_integer: Callable[[str], bool]) -> set[str]:
    """The variables of which only low bits are ever used, as in hash functions. They may wrap without harm."""
    uses = defaultdict(list)
    for statement in statements(function):
        for name in names_read(statement):
            uses[name].append(statement)
    masked = set(uses)

    def is_harmless(use: Any, name: str) -> bool:
        gives_integer = isinstance(use, ir.Assign) and is_integer(use.target.name)
        return gives_integer and _masks(function, use.value, name, use.target.name in masked)

    while unsafe := {name for name in masked if not all(is_harmless(use, name) for use in uses[name])}:
        masked -= unsafe
    return masked


def _masks(function: Any, value: Any, name: str, result_is_masked: bool) -> bool:
    if isinstance(value, ir.Var) or (getattr(value, "op", None) == "unary" and value.fn in _MODULAR):
        return result_is_masked
    if getattr(value, "op", None) not in ("binop", "inplace_binop"):
        return False
    operation = value.immutable_fn if value.op == "inplace_binop" else value.fn
    is_left = value.rhs.name != name
    other = ir_utils.guard(ir_utils.find_const, function, value.rhs if is_left else value.lhs)
    if isinstance(other, int) and operation is operator.and_ and 0 <= other < 2**64:
        return True
    if isinstance(other, int) and operation is operator.mod and is_left and 0 < other <= 2**64:
        return other.bit_count() == 1
    return result_is_masked and (operation in _MODULAR or (operation is operator.lshift and is_left))
