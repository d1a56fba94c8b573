"""Chooses how each operation in a user's function is computed, from its operands' types and classes."""

import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numba.core import types
from numba.core.typing.templates import Signature
from numba.np.numpy_support import as_dtype

from pregel.compile.lowlevel.inlining import Helper
from pregel.compile.lowlevel.native import refusal
from pregel.compile.scalars import arrays
from pregel.compile.scalars.arrays import Operand
from pregel.compile.scalars.flow import callee
from pregel.compile.scalars.inspection import BOOLEANS
from pregel.compile.scalars.methods import as_dtype_argument
from pregel.compile.scalars.rules import BINARY, IN_PLACE, TRUTH_TESTS, cases, has_rules
from pregel.compile.scalars.wide import gives_wide, is_wide
from pregel.compile.types.number_classes import (
    ALL_CLASSES,
    NO_CLASSES,
    STORAGE,
    Tagged,
    common_type,
    describe,
    fitted,
    flattened,
    is_array,
    number_type,
    numpy_class,
    operand_type,
    present_type,
)
from pregel.compile.types.structs import BoundMethod

Resolver = Callable[[Any, tuple[types.Type, ...], dict[str, types.Type]], Any]  # Numba's: gives a signature or None
_OPTIONAL_TEXT = types.Optional(types.unicode_type)
_WITH_PYTHONS_TEXT = (types.BaseTuple, types.List, types.Set, types.Array, types.NoneType, types.EnumMember)


class UsersHelper(Helper):
    """One of a user's functions. The others pass it tagged arguments, and it may then return a tagged result."""


class ScalarSignature(Signature):
    """Marks an operation that we emit ourselves. `classes` are the result's."""

    def __init__(
        self, function: Any, operands: Sequence[Operand], result: types.Type, classes: frozenset[type]
    ) -> None:
        super().__init__(result, _types(operands), None)
        self.function, self.classes = function, classes


class InspectionSignature(ScalarSignature):
    """Marks `isinstance`, `is`, `is not`, `str` or `format`. `isinstance` holds for the `accepted` classes."""

    def __init__(self, function: Any, operands: Sequence[Operand], accepted: Sequence[type] = ()) -> None:
        result, classes = (
            (types.unicode_type, NO_CLASSES) if function in (str, format) else (types.boolean, frozenset([bool]))
        )
        answers = {cls in accepted for cls in flattened(operands[0][1])}
        if function is isinstance and len(answers) == 1 and not isinstance(operands[0][0], types.Optional):
            result = types.literal(answers.pop())  # so that a branch for another type need not compile
        super().__init__(function, operands, result, classes)
        self.accepted = accepted


class ArraySignature(Signature):
    """Marks a NumPy operation that Numba does in other types. Without `ufunc`, only its result is converted."""

    def __init__(self, operands: Sequence[Operand], result: types.Type, by_numba: Signature, ufunc: Any = None) -> None:
        super().__init__(result, _types(operands), None)
        self.by_numba, self.ufunc = by_numba, ufunc


class LookupSignature(Signature):
    """Marks a dict's `get` or `pop` with a default. `or_none` is Numba's signature with None as the default."""

    def __init__(self, operands: Sequence[Operand], result: types.Type, or_none: Signature) -> None:
        super().__init__(result, _types(operands), None)
        self.or_none = or_none


class OptionalTextSignature(Signature):
    """Marks `!=` on text that may be None, which Numba takes to differ from all other text."""


def signature_of(
    called: Any, operands: Sequence[Operand], keywords: Mapping[str, Operand], is_starred: bool, resolve: Resolver
) -> Any:
    """Our signature for an operation, or else Numba's. `called` is the type of the function or operator."""
    if users_helper(called):
        tagged = {name: Tagged(types.unliteral(kind), classes) for name, (kind, classes) in keywords.items()}
        return resolve(called, tuple(Tagged(types.unliteral(kind), classes) for kind, classes in operands), tagged)
    function = _function_of(called)
    if function in (sorted, "sort") and "key" in keywords and keywords["key"][0] != types.none:
        raise refusal("compiled code cannot keep ties in order here. Write sorted(items, key=...) in a function")
    if is_from_numpy(called):
        operands = [(as_dtype_argument(kind), classes) for kind, classes in operands]
        keywords = {name: (as_dtype_argument(kind), classes) for name, (kind, classes) in keywords.items()}
    if operands and not (keywords or is_starred):
        if function in TRUTH_TESTS and (isinstance(operands[0][0], types.Optional) or arrays.is_list(*operands[0])):
            return ScalarSignature(function, operands, types.boolean, frozenset([bool]))
        if ours := _of_inspection(function, operands) or _of_lookup(called, operands, resolve):
            return ours
        ours = _on_numbers(IN_PLACE.get(function, function), operands) or _of_ufunc(called, function, operands, resolve)
        if ours:
            return ours
    kinds = _types(operands)
    if getattr(function, "__module__", None) == "math":  # Python's floats have 64 bits
        kinds = tuple(types.float64 if number_type(kind) == types.float32 else kind for kind in kinds)
    if function is operator.ne and set(map(types.unliteral, kinds)) - {types.unicode_type} == {_OPTIONAL_TEXT}:
        return OptionalTextSignature(types.boolean, kinds, None)
    if function == "add" and isinstance(getattr(called, "this", None), types.Set):  # adding None then raises
        kinds = tuple(map(present_type, kinds))
    if function is range or isinstance(called, BoundMethod):
        kinds = tuple(
            types.int64 if is_wide(*each) and present_type(each[0]) is each[0] else each[0] for each in operands
        )
    named = {name: kind for name, (kind, _) in keywords.items()}
    by_numba = resolve(called, kinds, named)
    if not (by_numba and is_from_numpy(called)) or isinstance(function, np.ufunc):
        return by_numba
    given = list(operands)
    if isinstance(called, types.BoundFunction):
        function = getattr(np.ndarray, function, None)
        given.insert(0, (called.this, fitted(called.this, None, numpy_class, numpy_class)))
    result = arrays.result_type(function, given, keywords, by_numba.return_type)
    return by_numba if result == by_numba.return_type else ArraySignature(operands, result, by_numba)


def _of_inspection(function: Any, operands: Sequence[Operand]) -> InspectionSignature | None:
    kind, classes = operands[0]
    is_integer = isinstance(kind, types.Integer) and BOOLEANS.isdisjoint(flattened(classes))
    if function is repr and not (types.unliteral(kind) == types.unicode_type or (is_integer and classes == {int})):
        raise refusal("compiled code has repr only for an int and for text. Use str")
    if function is str and len(operands) == 1:
        is_plain = number_type(kind) is not None or isinstance(present_type(kind), _WITH_PYTHONS_TEXT)
        return InspectionSignature(function, operands) if is_plain and not is_integer else None
    if function is format and len(operands) == 2 and types.unliteral(operands[1][0]) == types.unicode_type:
        is_plain = number_type(kind) is not None or types.unliteral(kind) == types.unicode_type
        return InspectionSignature(function, operands) if is_plain and not isinstance(kind, types.Optional) else None
    if number_type(kind) is None or len(operands) != 2:
        return None
    other = operands[1][0]
    if function is isinstance:
        named = tuple(map(_function_of, other if isinstance(other, types.BaseTuple) else [other]))
        if all(isinstance(each, type) for each in named):
            return InspectionSignature(function, operands, [cls for cls in ALL_CLASSES if issubclass(cls, named)])
    has_boolean = any(flattened(classes) <= BOOLEANS for _, classes in operands)
    if function in (operator.is_, operator.is_not) and number_type(other) is not None and has_boolean:
        return InspectionSignature(function, operands)
    return None


def _of_lookup(called: Any, operands: Sequence[Operand], resolve: Resolver) -> LookupSignature | None:
    mapping = getattr(called, "this", None)
    if not (isinstance(mapping, types.DictType) and callee(called) in ("get", "pop") and len(operands) == 2):
        return None
    kinds = [mapping.value_type, types.unliteral(operands[1][0])]
    are_numbers = all(number_type(kind) == kind for kind in kinds)
    if not (are_numbers or all(isinstance(kind, types.BaseTuple) for kind in kinds)) or not mapping.is_precise():
        return None
    result, or_none = common_type(kinds), resolve(called, (operands[0][0], types.none), {})
    return LookupSignature(operands, result, or_none) if result and or_none else None


def _function_of(called: Any) -> Any:
    return as_dtype(called.dtype).type if isinstance(called, types.NumberClass) else callee(called)


def _on_numbers(function: Any, operands: Sequence[Operand]) -> ScalarSignature | None:
    storages = [operand_type(kind) if function in BINARY else number_type(kind) for kind, _ in operands]
    if None in storages or not has_rules(function, len(operands)):
        return None
    choices = [flattened(classes) or frozenset([int]) for _, classes in operands]  # an IntEnum has none
    if function in (min, max):
        return ScalarSignature(function, operands, common_type(storages), flattened(tuple(choices)))
    classes = frozenset(rule.result for rule in cases(function, choices).values() if rule)
    if not classes:
        raise refusal(f"{function.__name__.rstrip('_')} does not take {' and '.join(map(describe, choices))}")
    integer = types.uint64 if gives_wide(function, _types(operands)) else types.int64
    result = common_type(integer if cls is int else STORAGE[cls] for cls in classes)
    return ScalarSignature(function, operands, result, classes)


def _of_ufunc(called: Any, function: Any, operands: Sequence[Operand], resolve: Resolver) -> Any:
    if not (isinstance(function, np.ufunc) or any(is_array(kind) for kind, _ in operands)):
        return None
    wanted, element = arrays.ufunc_types(function, operands) or ((), None)
    if not wanted or not (by_numba := resolve(called, tuple(wanted), {})):
        return None
    has_output = function in IN_PLACE or len(wanted) > getattr(function, "nin", 2)
    result = by_numba.return_type if has_output else arrays.with_element_type(by_numba.return_type, element)
    is_same = result == by_numba.return_type and wanted == [types.unliteral(kind) for kind, _ in operands]
    return by_numba if is_same else ArraySignature(operands, result, by_numba, called)


def users_helper(called: Any) -> UsersHelper | None:
    called = called.function if isinstance(called, BoundMethod) else called
    called = called.dispatcher_type if isinstance(called, types.RecursiveCall) else called
    is_users = isinstance(called, types.Dispatcher) and isinstance(called.dispatcher, UsersHelper)
    return called.dispatcher if is_users else None


def is_from_numpy(called: Any) -> bool:
    """Whether a function or method is NumPy's. Its random numbers are Python's own."""
    if isinstance(called, types.BoundFunction):
        return is_array(called.this) or number_type(called.this) is not None
    function = callee(called)
    if isinstance(called, types.NumberClass) or hasattr(function, "nin"):  # a ufunc, NumPy's or a user's
        return True
    module = getattr(function, "__module__", None) or ""
    return module.partition(".")[0] == "numpy" and not module.startswith("numpy.random")


def _types(operands: Sequence[Operand]) -> tuple[types.Type, ...]:
    return tuple(kind for kind, _ in operands)
