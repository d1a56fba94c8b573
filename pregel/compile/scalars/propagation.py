"""Follows the classes of numbers through the statements of a user's function."""

import operator
from collections.abc import Callable
from typing import Any

from numba.core import ir, types
from numba.core.registry import cpu_target

from pregel.compile.lowlevel.native import refusal
from pregel.compile.scalars.arrays import Operand
from pregel.compile.scalars.containers import items_of
from pregel.compile.scalars.flow import callee, positional_operands
from pregel.compile.scalars.signatures import LookupSignature, ScalarSignature, UsersHelper, is_from_numpy, users_helper
from pregel.compile.types.number_classes import (
    NO_CLASSES,
    Classes,
    Tagged,
    classes_of_value,
    fitted,
    flattened,
    is_array,
    joined,
    likeliest_class,
    number_type,
    numbers_in,
    numpy_class,
    present_type,
    python_class,
    untagged,
)
from pregel.compile.types.structs import BoundMethod, Property, StructType

CALLS = ("call", "binop", "inplace_binop", "unary")
# NumPy's functions, methods and attributes that give Python's own numbers.
_GIVE_PYTHON_NUMBERS = frozenset(
    {"item", "shape", "size", "ndim", "itemsize", "nbytes", "strides", "iinfo", "array_equal", "allclose", "isscalar"}
    | {"bit_length", "bit_count"}
)
# Of the other functions that give a single number, these take it from a container. The rest make one of Python's.
_PASS_NUMBERS_ON = frozenset(
    {"get", "pop", "setdefault", "heappop", "heappushpop", "heapreplace", "min", "max", "next", "choice", "reduce"}
)
_COUNT = frozenset([int])


class Inferred:
    """The classes of one function's numbers. They are only ever added to, so inference comes to an end."""

    def __init__(self) -> None:
        self.variables: dict[str, Classes] = {}
        self.contained: dict[types.Type, frozenset[type]] = {}  # by storage: all that has been put into containers
        self.returned: Classes = NO_CLASSES

    def contain(self, storage: types.Type, classes: frozenset[type]) -> None:
        self.contained[storage] = self.in_containers(storage) | classes

    def in_containers(self, storage: types.Type) -> frozenset[type]:
        return self.contained.get(storage) or likeliest_class(storage)

    def classes(self, name: str, kind: types.Type) -> Classes:
        return fitted(kind, self.variables.get(name), likeliest_class, self.in_containers)


class Propagation:
    """Fills in `inferred`, a statement at a time. `type_of` gives a variable's Numba type so far, or None."""

    def __init__(self, function: Any, inferred: Inferred, type_of: Callable[[str], Any]) -> None:
        self._function, self.inferred, self._type_of = function, inferred, type_of
        self._computed: set[str] = set()

    def is_ready(self, statement: Any) -> bool:
        """False while it must wait for the classes of an operand."""
        value = getattr(statement, "value", None)
        return not isinstance(value, ir.Expr) or value.op == "phi" or not any(map(self._is_pending, value.list_vars()))

    def follow(self, statement: Any, signature: Any) -> None:
        """Update the classes once Numba has typed a statement. `signature` is that of its call, if it has one."""
        for variable, held_as, is_stored in items_of(statement, self._type_of):
            if is_stored:
                self._contain(held_as, self._classes(variable))
        if isinstance(statement, ir.Return):
            self.inferred.returned = joined(self.inferred.returned, self._classes(statement.value))
        if not isinstance(statement, ir.Assign):
            return
        if isinstance(statement.value, ir.Yield):
            self.inferred.returned = joined(self.inferred.returned, self._classes(statement.value.value))
        name, variables = statement.target.name, self.inferred.variables
        if (kind := self._type_of(name)) is not None:
            assigned = self._classes_assigned(statement.value, kind, signature)
            variables[name] = joined(variables.get(name, NO_CLASSES), assigned)
            if isinstance(statement.value, ir.Expr) and statement.value.op not in ("phi", "undef", "null"):
                self._computed.add(name)

    def assume_unknown_classes(self) -> bool:
        """Give a number from a source that we do not know each class that is likely. False if there is none."""
        storages = {name: number_type(self._type_of(name)) for name in self._computed}
        unknown = {name: kind for name, kind in storages.items() if kind and not self.inferred.variables[name]}
        for name, storage in unknown.items():
            self.inferred.variables[name] = self.inferred.in_containers(storage) | python_class(storage)
        return bool(unknown)

    def _is_pending(self, variable: Any) -> bool:
        kind = self._type_of(variable.name)
        if kind is None:
            return False
        is_number = number_type(kind) is not None
        return not self._classes(variable) if is_number else variable.name not in self.inferred.variables

    def _classes(self, variable: Any) -> Classes:
        kind = self._type_of(variable.name)
        is_known = kind is not None and variable.name in self.inferred.variables
        return self.inferred.classes(variable.name, kind) if is_known else NO_CLASSES

    def operands(self, expression: Any) -> tuple[list[Operand], dict[str, Operand]]:
        def operand(variable: Any) -> Operand:
            return self._type_of(variable.name), self._classes(variable)

        if expression.op != "call":
            return [*map(operand, positional_operands(expression))], {}
        starred = zip(*operand(expression.vararg), strict=True) if expression.vararg else ()
        return [*map(operand, expression.args), *starred], {name: operand(each) for name, each in expression.kws}

    def _contain(self, kind: types.Type, classes: Classes) -> None:
        for storage, held in numbers_in(kind, classes):
            self.inferred.contain(storage, held)

    def _default(self, kind: types.Type, default: Any) -> Classes:
        return fitted(kind, None, default, self.inferred.in_containers)

    def _arriving(self, kind: types.Type, classes: Classes) -> Classes:
        """Note what is in an argument's containers, since this function did not see it go in."""
        for container, held in _containers_in(kind, classes):
            self._contain(container, held)
        return classes

    def _classes_assigned(self, value: Any, kind: types.Type, signature: Any) -> Classes:
        if isinstance(value, ir.Const | ir.Global | ir.FreeVar):
            return self._default(kind, python_class) if isinstance(kind, StructType) else classes_of_value(value.value)
        if isinstance(value, ir.Var):
            return self._classes(value)
        if isinstance(value, ir.Arg):
            return self._classes_passed(value.name, self._type_of(f"arg.{value.name}"))
        if not isinstance(value, ir.Expr) or value.op in ("undef", "null"):
            return NO_CLASSES
        if value.op == "phi":
            incoming = [each for each in value.incoming_values if each is not ir.UNDEFINED]
            for each in incoming:
                if isinstance(kind, types.List) and self._type_of(each.name) not in (None, kind):
                    self._contain(kind, _item_classes(self._type_of(each.name), self._classes(each)))
            return joined(*map(self._classes, incoming))
        if any(self._type_of(variable.name) is None for variable in value.list_vars()):
            return NO_CLASSES
        if value.op in ("cast", "iternext", "pair_first"):
            return self._classes(value.value)
        if value.op == "build_tuple":
            return tuple(map(self._classes, value.items))
        if value.op in ("getiter", "exhaust_iter", "getitem", "static_getitem"):
            return self._classes_taken(value, kind)
        if value.op == "getattr":
            return self._classes_of_attribute(value.value, value.attr, kind)
        if value.op in CALLS:
            return self._classes_returned(value, kind, signature) if signature else NO_CLASSES
        if value.op in ("build_list", "build_map") and isinstance(kind, types.LiteralList | types.LiteralStrKeyDict):
            for item in value.list_vars():
                self._contain(self._type_of(item.name), self._classes(item))
        return self._default(kind, python_class)

    def _classes_passed(self, name: str, kind: Any) -> Classes:
        if isinstance(kind, Tagged):
            return self._arriving(kind.base, kind.classes)
        if kind is not None and kind != untagged(kind):
            return tuple(self._classes_passed(name, part) for part in kind)
        if isinstance(kind, types.Omitted):
            return classes_of_value(kind.value)
        declared = getattr(self._function, "argument_classes", {})
        return NO_CLASSES if kind is None else declared.get(name) or self._default(kind, likeliest_class)

    def _classes_taken(self, expression: Any, result: types.Type) -> Classes:
        """The classes of what is taken out of a container, by index or by iteration."""
        kind = self._type_of(expression.value.name)
        if isinstance(kind, types.Record | types.LiteralStrKeyDict):  # each field has a type of its own
            return self._default(result, numpy_class if isinstance(kind, types.Record) else self.inferred.in_containers)
        kind, classes = present_type(kind), self._classes(expression.value)
        if isinstance(kind, types.DictType):
            return classes[expression.op in ("getitem", "static_getitem")]  # type: ignore[index]
        if isinstance(kind, types.BaseTuple) and expression.op != "getiter":
            index = slice(None) if expression.op == "exhaust_iter" else expression.index
            index = getattr(self._type_of(index.name), "literal_value", None) if isinstance(index, ir.Var) else index
            if isinstance(index, int | slice):
                return classes[index]  # type: ignore[index]
        item = _item_classes(kind, classes)
        return (item,) * expression.count if expression.op == "exhaust_iter" else item

    def _classes_of_attribute(self, owner: Any, name: str, kind: types.Type) -> Classes:
        owner_type = present_type(self._type_of(owner.name))
        if isinstance(owner_type, types.Module):
            return classes_of_value(getattr(owner_type.pymod, name, None))
        if isinstance(owner_type, types.BaseNamedTuple) and name in owner_type.fields:
            return self._classes(owner)[owner_type.fields.index(name)]  # type: ignore[index]
        if isinstance(owner_type, StructType):
            member = owner_type.member(name)
            if isinstance(member, Property) and isinstance(member.dispatcher, UsersHelper):
                return self._classes_from(member.dispatcher, (owner_type,), kind)
            return (not isinstance(kind, StructType) and member.classes) or self._default(kind, python_class)
        if number_type(owner_type) is not None and name in ("real", "imag"):
            return self._classes(owner)
        if name == "bit_length" and number_type(owner_type) and flattened(self._classes(owner)) - {int, bool}:
            raise refusal("only an int has bit_length, and NumPy's integers do not. Write int(x).bit_length()")
        gives_numpy = is_array(owner_type) and name not in _GIVE_PYTHON_NUMBERS
        return self._default(kind, numpy_class if gives_numpy else python_class)

    def _classes_from(self, helper: Any, arguments: tuple[types.Type, ...], kind: types.Type) -> Classes:
        """What a user's function returns. It may also have put things into containers that we hold."""
        if arguments in helper.overloads:
            theirs = helper.overloads[arguments].metadata["inferred"]
        else:
            theirs = cpu_target.typing_context.callstack.match(helper.py_func, arguments).typeinfer.inferred
        if any(any(_containers_in(untagged(each), NO_CLASSES)) for each in (*arguments, kind)):
            for storage, classes in list(theirs.contained.items()):
                self.inferred.contain(storage, classes)
        return theirs.returned

    def _classes_returned(self, expression: Any, kind: types.Type, signature: Any) -> Classes:
        operands, keywords = self.operands(expression)
        if isinstance(signature, ScalarSignature):
            return signature.classes
        called = self._type_of(expression.func.name) if expression.op == "call" else None
        if isinstance(signature, LookupSignature):
            return joined(self._default(signature.or_none.return_type, self.inferred.in_containers), operands[1][1])
        if helper := users_helper(called):
            return self._classes_from(helper, signature.as_function().args, kind)
        function = callee(called) if called else expression.fn
        items = [_item_classes(*operand) for operand in operands]
        if isinstance(called, types.NamedTupleClass) and not keywords:
            return tuple(classes for _, classes in operands)
        if function in (enumerate, zip):
            return (_COUNT, items[0]) if function is enumerate else tuple(items)
        if function in (iter, next, min, max) and len(operands) == 1:
            return items[0]
        name = getattr(function, "__name__", function)
        if function is not operator.contains and (is_from_numpy(called) or is_array(kind)):
            return self._default(kind, python_class if name in _GIVE_PYTHON_NUMBERS else numpy_class)
        if name not in _PASS_NUMBERS_ON and number_type(kind) is not None:
            return self._default(kind, python_class)
        if isinstance(called, BoundMethod | types.Dispatcher) or function is range:
            return self._default(kind, python_class)
        # Whatever else it is may give back any number that it was given.
        if number_type(kind) is None:
            for operand in (*operands, *keywords.values()):
                self._contain(*operand)
        found = self._default(kind, self.inferred.in_containers)
        return joined(found, operands[1][1]) if name in ("get", "pop") and len(operands) == 2 else found


def _item_classes(kind: types.Type, classes: Classes) -> Classes:
    if isinstance(kind := present_type(kind), types.DictType):
        return classes[0]  # type: ignore[index]
    if isinstance(kind, types.Bytes):
        return _COUNT
    return joined(*classes) if isinstance(kind, types.BaseTuple) else classes


def _containers_in(kind: types.Type, classes: Any) -> Any:
    kind = present_type(kind)
    if isinstance(kind, types.BaseTuple):
        each = classes if isinstance(classes, tuple) else [classes] * len(kind)
        return [found for part, held in zip(kind, each, strict=True) for found in _containers_in(part, held)]
    is_container = isinstance(kind, types.List | types.Set | types.DictType | types.IteratorType | types.Generator)
    return [(kind, classes)] if is_container else []
