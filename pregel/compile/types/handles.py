"""Lets compiled code make and use small Python classes, called handles, as they are written."""

import dataclasses
import functools
import inspect
import operator
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, dataclass_transform

import numpy as np
from numba.core import cgutils, types
from numba.core.datamodel import models
from numba.core.imputils import RefType, iternext_impl, lower_builtin, lower_cast
from numba.core.registry import cpu_target
from numba.core.typeconv import Conversion
from numba.extending import overload, register_model

from pregel.compile.lowlevel.inlining import inlined
from pregel.compile.lowlevel.native import Function, native
from pregel.compile.types.structs import (
    BoundMethod,
    Member,
    Method,
    Part,
    Property,
    StructType,
    StructTypeModel,
    assemble,
    emit_call,
    result_of,
)

Class = TypeVar("Class", bound=type)


@dataclass_transform()
def handle(title: str) -> Callable[[Class], Class]:
    """Declare a dataclass of frames, pointers and integers, whose methods are compiled into their callers."""

    def declare(plain: Class) -> Class:
        cls: Any = dataclasses.dataclass(plain, slots=True, repr=False)
        type_class = _SequenceType if issubclass(cls, Items) else StructType
        members = functools.cache(lambda: _members_of(cls))

        @functools.cache
        def struct_type(*parts: types.Type) -> StructType:
            return type_class(f"{cls.__name__}[{', '.join(map(str, parts))}]", title, parts, members())

        native(struct_type, lambda context, builder, sig, args: assemble(context, builder, sig.return_type, args))(cls)
        cls._kind_of = staticmethod(struct_type)
        return cls

    return declare


def _members_of(cls: Any) -> dict[str, Member]:
    members: dict[str, Member] = {field.name: Part(index) for index, field in enumerate(dataclasses.fields(cls))}
    for name, item in inspect.getmembers_static(cls):
        if isinstance(item, property) and item.fget:
            members[name] = Property(inlined(item.fget))
        elif inspect.isfunction(item) and not name.startswith("__"):
            members[name] = _OtherMethod(item.compile) if hasattr(item, "compile") else Method(inlined(item))
    return members


def compiled_by(make: Callable[[], Any]) -> Callable[[Function], Function]:
    """Mark a handle's method for which compiled code calls the dispatcher that `make` returns."""

    def mark(method: Function) -> Function:
        vars(method)["compile"] = make
        return method

    return mark


class _OtherMethod(Method):
    def __init__(self, make: Callable[[], Any]) -> None:
        self._make = make

    def type(self, typing: Any, owner: StructType) -> types.Type:
        return BoundMethod(self._make(), owner)


class Items:
    """A base for handles that read as sequences. They have `_length` or `_count`, and `_at`, which need check nothing.

    One that can never have two items says so with `_is_single`, and a loop over it compiles to an `if`.
    One that can find a number faster than by looking at every item has `_has`.
    """

    __slots__ = ()

    def _count(self: Any) -> int:
        return self._length

    def _at(self, index: int) -> Any:
        raise NotImplementedError

    def _item(self, index: int) -> Any:
        count = self._count()
        if not -count <= index < count:
            raise IndexError("index out of range")
        return self._at(index + count if index < 0 else index)

    def __len__(self) -> int:
        return self._count()

    def __getitem__(self, index: Any) -> Any:
        return list(self)[index] if isinstance(index, slice) else self._item(operator.index(index))

    def __iter__(self) -> Iterator[Any]:
        return map(self._at, range(self._count()))

    def __contains__(self: Any, wanted: Any) -> bool:
        can_search = hasattr(self, "_has") and isinstance(wanted, int | np.integer)
        return self._has(int(wanted)) if can_search else wanted in iter(self)

    def __repr__(self) -> str:
        return repr(list(self))


class _SequenceType(StructType, types.IterableType):
    @property
    def iterator_type(self) -> "_Cursor":
        return _Cursor(self)

    def method(self, name: str) -> Any:
        return vars(self.members[name])["dispatcher"]

    def can_convert_to(self, typing: Any, other: types.Type) -> Any:
        return Conversion.unsafe if other == types.boolean else None


register_model(_SequenceType)(StructTypeModel)


class _Cursor(types.SimpleIteratorType):
    def __init__(self, sequence: _SequenceType) -> None:
        self.sequence = sequence
        item = result_of(cpu_target.typing_context, sequence.method("_at"), [sequence, types.int64])
        super().__init__(f"iter({sequence})", item)


@register_model(_Cursor)
class _CursorModel(models.StructModel):
    def __init__(self, manager: Any, cursor: _Cursor) -> None:
        fields = [("sequence", cursor.sequence), ("count", types.int64), ("next", types.EphemeralPointer(types.int64))]
        super().__init__(manager, cursor, fields)


def _emit_count(context: Any, builder: Any, kind: _SequenceType, sequence: Any) -> Any:
    return emit_call(context, builder, kind.method("_count"), [kind], [sequence])


@lower_builtin("getiter", _SequenceType)
def _begin(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    cursor = context.make_helper(builder, sig.return_type)
    cursor.sequence = args[0]
    cursor.count = _emit_count(context, builder, sig.args[0], args[0])
    cursor.next = cgutils.alloca_once_value(builder, cursor.count.type(0))
    return cursor._getvalue()


@lower_builtin("iternext", _Cursor)
@iternext_impl(RefType.NEW)
def _advance(context: Any, builder: Any, sig: Any, args: Any, result: Any) -> None:
    kind, cursor = sig.args[0].sequence, context.make_helper(builder, sig.args[0], args[0])
    index = builder.load(cursor.next)
    more = builder.icmp_signed("<", index, cursor.count)
    result.set_valid(more)
    with builder.if_then(more):
        result.yield_(emit_call(context, builder, kind.method("_at"), [kind, types.int64], [cursor.sequence, index]))
        following = cgutils.increment_index(builder, index)
        if "_is_single" in kind.members:
            is_single = emit_call(context, builder, kind.method("_is_single"), [kind], [cursor.sequence])
            following = builder.select(is_single, cursor.count, following)
        builder.store(following, cursor.next)


@lower_cast(_SequenceType, types.Boolean)
def _truth(context: Any, builder: Any, kind: Any, _: Any, sequence: Any) -> Any:
    return cgutils.is_not_null(builder, _emit_count(context, builder, kind, sequence))


def _for_sequences(function: Any, implementation: Any, *other_operands: type) -> None:
    def choose(*args: Any) -> Any:
        return implementation if args and all(map(isinstance, args, (_SequenceType, *other_operands))) else None

    overload(function, strict=False, jit_options={"forceinline": True, "no_cfunc_wrapper": True})(choose)


def _contains(sequence: Any, wanted: Any) -> bool:
    found = False
    for item in sequence:
        found |= item == wanted
    return found


@overload(operator.contains, strict=False, jit_options={"forceinline": True, "no_cfunc_wrapper": True})
def _choose_contains(*args: Any) -> Any:
    sequence, wanted = args
    if not isinstance(sequence, _SequenceType):
        return None
    can_search = "_has" in sequence.members and isinstance(wanted, types.Integer) and wanted != types.uint64
    return (lambda sequence, wanted: sequence._has(wanted)) if can_search else _contains


_for_sequences(len, lambda sequence: sequence._count())
_for_sequences(bool, lambda sequence: sequence._count() > 0)
_for_sequences(operator.not_, lambda sequence: sequence._count() == 0)
_for_sequences(np.array, lambda sequence: np.array(list(sequence)))
_for_sequences(np.asarray, lambda sequence: np.array(list(sequence)))
_for_sequences(operator.getitem, lambda sequence, index: sequence._item(np.int64(index)), types.Integer)
_for_sequences(operator.getitem, lambda sequence, index: list(sequence)[index], types.SliceType)
