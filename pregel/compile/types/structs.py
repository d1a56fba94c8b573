"""Defines the Numba type of `self`, `v`, an edge and the frame: a few machine words, with a table of attributes.

It holds raw pointers and no reference counts, so LLVM keeps it in registers.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from numba.core import cgutils, types
from numba.core.datamodel import models
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import register_model

from pregel.compile.lowlevel.native import refusal
from pregel.compile.types.number_classes import Classes, classes_of_value
from pregel.errors import suggestion
from pregel.program.vertex import Vertex

_by_name: dict[str, "StructType"] = {}


class StructType(types.Type):
    """Two struct types whose members differ must have different names, since compiled code is cached by name."""

    def __init__(self, name: str, title: str, parts: Sequence[types.Type], members: Mapping[str, "Member"]) -> None:
        self.title = title  # what error messages call it
        self.parts = tuple(parts)
        self.members = members
        super().__init__(name)
        _by_name.setdefault(name, self)

    def member(self, attribute: str) -> "Member":
        if attribute not in self.members:
            public = [name for name in self.members if not name.startswith("_")]
            advice = suggestion(attribute, public) if public else "Declare it in the class"
            if isinstance(self, types.IterableType):
                advice = f"For a list's methods, use list({self.title})"
            elif hasattr(Vertex, attribute):
                advice = f"Did you mean v.{attribute}?"
            raise refusal(f"{self.title} has no attribute '{attribute}'. {advice}")
        return self.members[attribute]

    def __reduce__(self) -> Any:
        return _struct_type_named, (self.name,)


def is_sequence(kind: types.Type) -> bool:
    """Whether it is one of the sequences that a vertex is given, such as `messages`."""
    return isinstance(kind, StructType) and isinstance(kind, types.IterableType)


def _struct_type_named(name: str) -> StructType:
    return _by_name[name]


@register_model(StructType)
class StructTypeModel(models.StructModel):
    def __init__(self, manager: Any, kind: StructType) -> None:
        super().__init__(manager, kind, [(f"part{index}", part) for index, part in enumerate(kind.parts)])


def assemble(context: Any, builder: Any, kind: StructType, parts: Sequence[Any]) -> Any:
    return cgutils.make_anonymous_struct(builder, parts, context.get_value_type(kind))


class Member:
    """One attribute of a struct type: its Numba type, and how to emit a load or a store of it."""

    classes: "Classes | None" = None  # of its numbers, if they may be other than Python's own

    def type(self, typing: Any, owner: StructType) -> types.Type:
        raise NotImplementedError

    def load(self, context: Any, builder: Any, owner: StructType, value: Any) -> Any:
        return value  # the owner's own words, which is all that an alias or a bound method needs

    def store(
        self, context: Any, builder: Any, owner: StructType, value: Any, item: Any, item_type: Any, name: str
    ) -> None:
        self.check_assignable(owner, name)

    def check_assignable(self, owner: StructType, name: str) -> None:
        if self.__class__.store is Member.store:
            advice = "What a vertex keeps belongs in its State"
            raise refusal(f"'{name}' of {owner.title} cannot be assigned here. {advice}")


class Part(Member):
    def __init__(self, index: int) -> None:
        self._index = index

    def type(self, typing: Any, owner: StructType) -> types.Type:
        return owner.parts[self._index]

    def load(self, context: Any, builder: Any, owner: StructType, value: Any) -> Any:
        return builder.extract_value(value, self._index)


class Constant(Member):
    def __init__(self, value: Any) -> None:
        self.value, self.classes = value, classes_of_value(value)

    def type(self, typing: Any, owner: StructType) -> types.Type:
        return typing.resolve_value_type(self.value)

    def load(self, context: Any, builder: Any, owner: StructType, value: Any) -> Any:
        kind = self.type(context.typing_context, owner)
        if isinstance(kind, types.Dummy):
            return context.get_dummy_value()
        constant = context.get_constant_generic(builder, kind, self.value)
        context.nrt.incref(builder, kind, constant)
        return constant


class Alias(Member):
    """The same words, seen as another struct type."""

    def __init__(self, kind: StructType) -> None:
        self._kind = kind

    def type(self, typing: Any, owner: StructType) -> types.Type:
        return self._kind


class Unusable(Member):
    def __init__(self, reason: str) -> None:
        self._reason = reason

    def type(self, typing: Any, owner: StructType) -> types.Type:
        raise refusal(self._reason)


class Property(Member):
    def __init__(self, dispatcher: Any) -> None:
        self.dispatcher = dispatcher

    def type(self, typing: Any, owner: StructType) -> types.Type:
        return result_of(typing, self.dispatcher, [owner])

    def load(self, context: Any, builder: Any, owner: StructType, value: Any) -> Any:
        return emit_call(context, builder, self.dispatcher, [owner], [value])


class Method(Member):
    def __init__(self, dispatcher: Any) -> None:
        self.dispatcher = dispatcher

    def type(self, typing: Any, owner: StructType) -> types.Type:
        return BoundMethod(self.dispatcher, owner)


def result_of(typing: Any, dispatcher: Any, arguments: Sequence[types.Type]) -> types.Type:
    return types.Dispatcher(dispatcher).get_call_type(typing, tuple(arguments), {}).return_type


def emit_call(context: Any, builder: Any, dispatcher: Any, arguments: Sequence[types.Type], values: Any) -> Any:
    function = types.Dispatcher(dispatcher)
    sig = function.get_call_type(context.typing_context, tuple(arguments), {})
    return context.get_function(function, sig)(builder, values)


class BoundMethod(types.Callable):
    def __init__(self, dispatcher: Any, owner: StructType) -> None:
        self.function = types.Dispatcher(dispatcher)
        self.owner = owner
        super().__init__(f"{owner}.{dispatcher.py_func.__name__}")

    @property
    def key(self) -> Any:
        return self.function, self.owner

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        sig = self.function.get_call_type(context, (self.owner, *args), kws)
        return sig and sig.as_method()

    def get_call_signatures(self) -> Any:
        return [], True

    def get_impl_key(self, sig: Any) -> Any:
        return self.function.get_impl_key(sig.as_function())


@register_model(BoundMethod)
class _BoundMethodModel(StructTypeModel):
    def __init__(self, manager: Any, method: BoundMethod) -> None:
        super().__init__(manager, method.owner)


@infer_getattr
class _AttributeTyping(AttributeTemplate):
    key = StructType

    def generic_resolve(self, owner: StructType, attribute: str) -> Any:
        return None if attribute.startswith("__") else owner.member(attribute).type(self.context, owner)


@lower_getattr_generic(StructType)
def _load(context: Any, builder: Any, owner: StructType, value: Any, attribute: str) -> Any:
    return owner.member(attribute).load(context, builder, owner, value)


@lower_setattr_generic(StructType)
def _store(context: Any, builder: Any, sig: Any, args: Any, attribute: str) -> None:
    owner, item_type = sig.args
    owner.member(attribute).store(context, builder, owner, args[0], args[1], item_type, attribute)
