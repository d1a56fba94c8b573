"""Turns the statements for which `stdlib` has a replacement into calls of it, in Numba's intermediate form."""

import enum
import operator
import types as python_types
from collections.abc import Callable
from typing import Any, NamedTuple

from numba.core import ir, ir_utils, types
from numba.core.datamodel import models
from numba.core.registry import cpu_target
from numba.extending import register_model, typeof_impl

import pregel.compile.stdlib  # noqa: F401  It fills the registry
from pregel.compile.lowlevel.native import refusal
from pregel.compile.scalars.flow import callee, names_read, positional_operands, statements
from pregel.compile.stdlib.registry import ALIASES, is_replaced, replacement_for

TypeOf = Callable[[str], types.Type | None]


class _Unknown:
    """Stands for a function that only `stdlib` has, so that Numba can give its variable a type."""

    def __init__(self, function: Any) -> None:
        self.function = function


class _UnknownType(types.Dummy):
    def __init__(self, function: Any) -> None:
        self.function = function
        super().__init__(function.__name__)

    @property
    def key(self) -> Any:
        return self.function


register_model(_UnknownType)(models.OpaqueModel)
typeof_impl.register(_Unknown)(lambda value, _: _UnknownType(value.function))


def name_functions(function: Any) -> None:
    """Make each variable that holds a function with a replacement one that can be typed."""
    function._definitions = ir_utils.build_definitions(function.blocks)
    found = [(each, _named(function, each.value)) for each in statements(function) if isinstance(each, ir.Assign)]
    for assignment, value in found:
        if not callable(value) or isinstance(assignment.value, ir.Var):
            continue
        if alias := next((ours for theirs, ours in ALIASES.items() if theirs is value), None):
            assignment.value = ir.Global(alias.__name__, alias, assignment.loc)
        elif is_replaced(value) and (getattr(assignment.value, "op", None) == "getattr" or not _has_type(value)):
            assignment.value = ir.Global("function", value if _has_type(value) else _Unknown(value), assignment.loc)
    read = {name for each in statements(function) for name in names_read(each)}
    for assignment, value in found:  # such as `chain`, of `chain.from_iterable`
        if isinstance(value, type) and assignment.target.name not in read:
            assignment.value = ir.Const(None, assignment.loc)
    function._definitions = ir_utils.build_definitions(function.blocks)


def _named(function: Any, value: Any) -> Any:
    """The object that a global, or an attribute of a module or built-in class, is."""
    if isinstance(value, ir.Var):
        value = ir_utils.guard(ir_utils.get_definition, function, value)
    if isinstance(value, ir.Global | ir.FreeVar):
        return value.value
    owner = _named(function, value.value) if getattr(value, "op", None) == "getattr" else None
    if isinstance(owner, python_types.ModuleType):
        return vars(owner).get(value.attr)
    return getattr(owner, value.attr, None) if isinstance(owner, type) and is_replaced(owner) else None


def _has_type(value: Any) -> bool:
    try:
        cpu_target.typing_context.resolve_value_type(value)
    except ValueError:
        return False
    return True


class _Use(NamedTuple):
    operation: Any
    operands: list[Any]
    lookup: Any = None  # the statement that looks a method up


def substitute(function: Any, statement: Any, type_of: TypeOf) -> list[Any]:
    """Replace the statement's operation, if its operands' types call for that. Returns what is changed or new."""
    expression: Any = statement.value if isinstance(statement, ir.Assign) else None
    use = _use(function, expression, type_of) if isinstance(expression, ir.Expr) else None
    if use is None or not is_replaced(use.operation):
        return []
    is_call = expression.op == "call"
    keywords, starred = (dict(expression.kws), expression.vararg) if is_call else ({}, None)
    kinds: Any = {
        each.name: type_of(each.name) for each in (*use.operands, *keywords.values(), *filter(None, [starred]))
    }
    if not all(kind is not None and kind.is_precise() for kind in kinds.values()):
        return []
    if starred and not isinstance(kinds[starred.name], types.BaseTuple):
        return []
    operands = [kinds[each.name] for each in use.operands] + list(kinds[starred.name] if starred else ())
    found = replacement_for(use.operation, operands, {name: kinds[each.name] for name, each in keywords.items()})
    if found is None:
        if is_call and isinstance(called := type_of(expression.func.name), _UnknownType):
            given = [*map(str, operands), *(f"{name}={kinds[each.name]}" for name, each in keywords.items())]
            raise refusal(f"compiled code has no {called}({', '.join(given)})")
        return []
    loc, scope = statement.loc, statement.target.scope
    compiled = function.func_id.func.compiled_form(found.function)
    added = [ir.Assign(ir.Global("replacement", compiled, loc), scope.redefine("$replacement", loc), loc)]
    added[0].value.stands_for = use.operation
    statement.value = ir.Expr.call(added[0].target, use.operands, list(keywords.items()), loc, vararg=starred)
    if found.gives_iterator:
        added.append(ir.Assign(statement.value, scope.redefine("$items", loc), loc))
        statement.value = ir.Expr.getiter(added[-1].target, loc)
    if use.lookup:
        use.lookup.value = ir.Const(None, loc)
    block, at = next((b, i) for b in function.blocks.values() for i, each in enumerate(b.body) if each is statement)
    block.body[at:at] = added
    function._definitions = ir_utils.build_definitions(function.blocks)
    return [*filter(None, [use.lookup]), *added, statement]


def _use(function: Any, expression: Any, type_of: TypeOf) -> _Use | None:
    if expression.op in ("binop", "inplace_binop", "unary"):
        return _Use(expression.fn, positional_operands(expression))
    if expression.op in ("getitem", "static_getitem"):
        index = expression.index if expression.op == "getitem" else expression.index_var
        return index and _Use(operator.getitem, [expression.value, index])
    if expression.op != "call":
        return _Use(expression.attr, [expression.value]) if expression.op == "getattr" else None
    called = type_of(expression.func.name)
    if isinstance(called, _UnknownType):
        return _Use(called.function, expression.args)
    if isinstance(called, types.EnumClass):
        return _Use(enum.Enum, [expression.func, *expression.args])
    if isinstance(called, types.Function):
        return _Use(callee(called), expression.args)
    source = function._definitions.get(expression.func.name, [None])[0]
    if getattr(source, "op", None) != "getattr" or not is_replaced(f"{source.attr}()"):
        return None
    mentions = [each for each in statements(function) if expression.func in each.list_vars()]
    lookup = next(each for each in mentions if getattr(each, "value", None) is source)
    return _Use(f"{source.attr}()", [source.value, *expression.args], lookup) if len(mentions) == 2 else None
