"""The types of `defaultdict` and `Counter`: Numba's dict, whose type also says what a missing key gives."""

import contextlib
from collections.abc import Iterator
from typing import Any

from numba.core import types
from numba.core.imputils import impl_ret_borrowed
from numba.core.types import containers
from numba.extending import register_model
from numba.typed.dictobject import DictModel, build_map

from pregel.compile.lowlevel.native import native
from pregel.compile.types.number_classes import present_type


class DefaultDictType(types.DictType):
    """`factory` is the type of the function that makes a missing value. A Counter has none."""

    def __init__(self, key: types.Type, value: types.Type, factory: types.Type | None) -> None:
        super().__init__(key, value)
        self.factory = factory
        self.name = f"{'defaultdict' if factory else 'Counter'}[{self.key_type},{self.value_type}]<as {factory}>"

    @property
    def key(self) -> Any:
        return self.key_type, self.value_type, self.factory

    def refine(self, key: types.Type, value: types.Type) -> "DefaultDictType":
        return DefaultDictType(key, value, self.factory)

    def unify(self, typing: Any, other: types.Type) -> types.Type | None:
        is_alike = isinstance(other, DefaultDictType) and other.factory == self.factory
        return None if not is_alike else self if not other.is_precise() else None if self.is_precise() else other

    def __unliteral__(self) -> "DefaultDictType":
        return self


register_model(DefaultDictType)(DictModel)


def is_counter(kind: types.Type) -> bool:
    return isinstance(kind, DefaultDictType) and kind.factory is None


def is_defaultdict(kind: types.Type) -> bool:
    return isinstance(kind, DefaultDictType) and kind.factory is not None


@contextlib.contextmanager
def allowing_lists_in_dicts() -> Iterator[None]:
    """Numba forbids them because it could not pass their changes back to Python, which no vertex needs."""
    check = containers._sentry_forbidden_types
    containers._sentry_forbidden_types = lambda key, value: check(key, None)
    try:
        yield
    finally:
        containers._sentry_forbidden_types = check


def _plain(kind: Any) -> types.DictType:
    return types.DictType(present_type(kind).key_type, present_type(kind).value_type)


def _emit_empty(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return build_map(context, builder, _plain(sig.return_type), [], [])


def _emit_same(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    value = context.cast(builder, args[0], sig.args[0], present_type(sig.args[0]))
    return impl_ret_borrowed(context, builder, sig.return_type, value)


def _emit_parent(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return impl_ret_borrowed(
        context, builder, sig.return_type, context.make_helper(builder, sig.args[0], args[0]).parent
    )


@native(lambda factory=None: DefaultDictType(types.undefined, types.undefined, factory), _emit_empty)
def new_default_dict(factory: Any = None) -> Any:
    """An empty defaultdict, or without `factory` an empty Counter. Its items' types are found from its uses."""


@native(present_type, _emit_empty)
def empty_like(mapping: Any) -> Any:
    """An empty dict of the same type."""


@native(_plain, _emit_same)
def as_plain(mapping: Any) -> Any:
    """The same dict, for which a missing key is a KeyError."""


@native(present_type, _emit_same)
def present(value: Any) -> Any:
    """A value that is known not to be None."""


@native(lambda view: view.parent, _emit_parent)
def viewed(view: Any) -> Any:
    """The dict behind `keys()`."""


@native(lambda kind: present_type(kind).factory, lambda context, builder, sig, args: context.get_dummy_value())
def factory_of(mapping: Any) -> Any:
    """The function that makes a defaultdict's missing values."""
