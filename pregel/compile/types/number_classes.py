"""Relates the Python classes that a compiled number can have to the Numba types that store it."""

import functools
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numba.core import types
from numba.core.datamodel import models
from numba.core.imputils import lower_cast
from numba.core.registry import cpu_target
from numba.extending import register_model
from numba.np.numpy_support import as_dtype, from_dtype

# A number has a set of classes. A tuple has those of each part, a dict those of its keys and values, and anything
# else that can be iterated those of its items.
Classes: TypeAlias = "frozenset[type] | tuple[Classes, ...]"
Default = Callable[[types.Type], frozenset[type]]

PYTHON_CLASSES = (bool, int, float)
_INTEGERS = (np.int8, np.int16, np.int32, np.int64, np.uint8, np.uint16, np.uint32, np.uint64)
ALL_CLASSES: tuple[type, ...] = (*PYTHON_CLASSES, np.bool_, *_INTEGERS, np.float32, np.float64)
NO_CLASSES: frozenset[type] = frozenset()
STORAGE: dict[type, types.Type] = {cls: from_dtype(np.dtype(cls)) for cls in ALL_CLASSES}
_NUMBER_TYPES = frozenset(STORAGE.values())


class ListAsArray(np.ndarray):
    """A global list or set. Numba has constant arrays only."""

    classes: frozenset[type]


class Tagged(types.Type):
    """An argument or result as it passes between two of a user's functions, with its classes and its tag."""

    def __init__(self, base: types.Type, classes: Classes) -> None:
        self.base, self.classes = base, classes
        super().__init__(f"{base}<as {describe(classes)}>")

    @property
    def key(self) -> Any:
        return self.base, self.classes


@register_model(Tagged)
class _TaggedModel(models.StructModel):
    def __init__(self, manager: Any, kind: Tagged) -> None:
        tag = [("bits", types.int16), ("low", types.int64), ("high", types.int64)]
        super().__init__(manager, kind, [("value", kind.base), *tag])


@lower_cast(Tagged, types.Any)
@lower_cast(Tagged, types.Boolean)
@lower_cast(Tagged, types.Optional)
def _drop_tag(context: Any, builder: Any, source: Tagged, target: types.Type, tagged: Any) -> Any:
    return context.cast(builder, builder.extract_value(tagged, 0), source.base, target)


def untagged(kind: types.Type) -> types.Type:
    if isinstance(kind, types.BaseAnonymousTuple) and any(isinstance(part, Tagged) for part in kind):  # *args
        return types.BaseTuple.from_types([untagged(part) for part in kind])
    return kind.base if isinstance(kind, Tagged) else kind


def present_type(kind: types.Type) -> types.Type:
    """The type of the value when it is not None."""
    return kind.type if isinstance(kind, types.Optional) else kind


def number_type(kind: types.Type) -> types.Type | None:
    """How a number is stored, or None for anything else."""
    kind = present_type(kind)
    kind = kind.literal_type if isinstance(kind, types.IntegerLiteral | types.BooleanLiteral) else kind
    return kind if kind in _NUMBER_TYPES else None


def operand_type(kind: types.Type) -> types.Type | None:
    """Like `number_type`, for an operand of a binary operator, where an IntEnum is a number too."""
    return number_type(kind.dtype if isinstance(kind, types.IntEnumMember) else kind)


def common_type(kinds: Iterable[types.Type]) -> types.Type:
    listed = list(kinds)
    return keeping_integers(cpu_target.typing_context.unify_types(*listed), listed)


def keeping_integers(unified: Any, kinds: Iterable[types.Type]) -> Any:
    """Correct a type that Numba has unified: it makes a float of signed integers mixed with uint64."""
    if unified is None or number_type(unified) != types.float64:
        return unified
    if any(isinstance(number_type(kind), types.Float) for kind in kinds):
        return unified
    return types.Optional(types.uint64) if isinstance(unified, types.Optional) else types.uint64


def is_array(kind: types.Type) -> bool:
    return isinstance(present_type(kind), types.Array)


def is_dict(kind: types.Type) -> bool:
    return isinstance(present_type(kind), types.DictType)


def is_float(cls: type) -> bool:
    return issubclass(cls, float | np.floating)


def python_class(storage: types.Type) -> frozenset[type]:
    return frozenset([float if isinstance(storage, types.Float) else bool if storage == types.boolean else int])


def numpy_class(storage: types.Type) -> frozenset[type]:
    return frozenset([as_dtype(storage).type])


def likeliest_class(storage: types.Type) -> frozenset[type]:
    return python_class(storage) if storage in (types.int64, types.float64, types.boolean) else numpy_class(storage)


def in_order(classes: Iterable[type]) -> list[type]:
    return sorted(classes, key=ALL_CLASSES.index)


def describe(classes: Classes) -> str:
    if isinstance(classes, tuple):
        return f"({', '.join(map(describe, classes))})"
    return " or ".join("np." * (cls not in PYTHON_CLASSES) + cls.__name__ for cls in in_order(classes))


def flattened(classes: Classes) -> frozenset[type]:
    return NO_CLASSES.union(*map(flattened, classes)) if isinstance(classes, tuple) else classes


def joined(*several: Classes) -> Classes:
    return functools.reduce(_joined, several) if several else NO_CLASSES


def _joined(first: Classes, second: Classes) -> Classes:
    if isinstance(first, tuple) and isinstance(second, tuple) and len(first) == len(second):
        return tuple(map(joined, first, second))
    return flattened(first) | flattened(second) if first and second else first or second


def rounds_an_integer(items: Any, array: np.ndarray) -> bool:
    """Whether NumPy changed one of these numbers when it made the array of them."""
    if array.dtype.kind != "f" or not (is_large := np.abs(array.astype(np.float64, copy=False)) >= 2.0**53).any():
        return False
    pairs = zip(np.array(items, object)[is_large], array[is_large], strict=True)
    return any(isinstance(item, int | np.integer) and int(item) != int(stored) for item, stored in pairs)


def classes_of_value(value: Any) -> Classes:
    if isinstance(value, tuple):
        return tuple(map(classes_of_value, value))
    if isinstance(value, ListAsArray):
        return value.classes
    if isinstance(value, list | set | frozenset):
        samples = {type(item): item for item in value}.values()
        return flattened(tuple(map(classes_of_value, samples)))
    if isinstance(value, np.ndarray | np.generic):
        return frozenset(cls for cls in ALL_CLASSES[len(PYTHON_CLASSES) :] if value.dtype == cls)
    return frozenset([cls for cls in PYTHON_CLASSES if isinstance(value, cls)][:1])


def part_types(kind: types.Type) -> tuple[types.Type, ...] | None:
    """The types of a tuple's parts, or of a dict's keys and values. None for anything else."""
    if isinstance(kind, types.DictType):
        return kind.key_type, kind.value_type
    return tuple(kind) if isinstance(kind, types.BaseTuple) else None


def item_type(kind: types.Type) -> types.Type | None:
    """The type of the items of an array, a list, a set or another iterable. None for anything else."""
    if isinstance(kind, types.Array | types.List | types.Set):
        return kind.dtype
    if isinstance(kind, types.Pair):
        return kind.first_type
    item = kind.iterator_type.yield_type if isinstance(kind, types.IterableType) else None
    return None if item == types.unliteral(kind) else item  # text is made of text


def fitted(kind: types.Type, classes: "Classes | None", default: Default, contained: Default) -> Classes:
    """`classes` in the structure of `kind`, with `default` where they are unknown.

    Lists, sets and dicts can be changed under another name, so their items always have the classes `contained`.
    """
    kind = present_type(kind)
    if (storage := number_type(kind)) is not None:
        return default(storage) if classes is None else _storable(storage, classes)
    if isinstance(kind, types.List | types.Set | types.DictType):
        classes, default = None, contained
    if (parts := part_types(kind)) is not None:
        each = _for_each(parts, classes)
        return tuple(fitted(part, known, default, contained) for part, known in zip(parts, each, strict=True))
    if (item := item_type(kind)) is not None:
        return fitted(item, classes, numpy_class if isinstance(kind, types.Array) else default, contained)
    return NO_CLASSES


def numbers_in(kind: types.Type, classes: Classes) -> Iterator[tuple[types.Type, frozenset[type]]]:
    """How each number in a value is stored, and its classes."""
    kind = present_type(kind)
    if (storage := number_type(kind)) is not None:
        yield storage, _storable(storage, classes)
    elif (parts := part_types(kind)) is not None:
        for part, known in zip(parts, _for_each(parts, classes), strict=True):
            yield from numbers_in(part, known)
    elif (item := item_type(kind)) is not None:
        yield from numbers_in(item, classes)


def _for_each(parts: tuple[types.Type, ...], classes: Any) -> Any:
    return classes if isinstance(classes, tuple) and len(classes) == len(parts) else [classes] * len(parts)


def _storable(storage: types.Type, classes: Classes) -> frozenset[type]:
    """Those of the classes whose values this type can store."""
    if storage == types.boolean:
        return flattened(classes) & {bool, np.bool_}
    return frozenset(cls for cls in flattened(classes) if isinstance(storage, types.Float) or not is_float(cls))
