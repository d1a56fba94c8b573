"""Describes the types of states, messages, rows and aggregators, as pregel.program.type_reader finds them."""

import dataclasses
import enum
import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

NUMBERS = (int, float, bool)


@dataclass(frozen=True)
class Field:
    """A named value and its type. The members and items of a value are fields too."""

    name: str
    # int, float, bool, str, an Enum class, np.ndarray, list, set, frozenset, dict, tuple, or object for anything else
    kind: type
    is_id: bool = False
    optional: bool = False
    items: tuple["Field", ...] = ()  # a list's or a set's item, a dict's key and value, or a tuple's members
    record: Any = None  # a tuple's NamedTuple class
    variadic: bool = False  # a `tuple[X, ...]`, which has one item as a list does
    dtype: Any = None  # of a fixed array, as is the shape
    shape: tuple[int, ...] = ()
    read_as_array: bool = False  # a list of numbers in a message, which its receivers share
    # As it was declared, so a field with no default has None here. See `first_value`.
    default: Any = dataclasses.field(default=None, compare=False)
    written_as: str = dataclasses.field(default="", compare=False)  # the annotation of an `object`, for errors
    named_classes: tuple[type, ...] = dataclasses.field(default=(), compare=False)  # those in that annotation

    @property
    def is_public(self) -> bool:
        return not self.name.startswith("_")

    @property
    def is_number(self) -> bool:
        return self.kind in NUMBERS

    @property
    def is_enum(self) -> bool:
        return issubclass(self.kind, enum.Enum)

    @property
    def has_members(self) -> bool:
        """Whether it is a tuple of fixed length."""
        return self.kind is tuple and not self.variadic

    @property
    def holds_ids(self) -> bool:
        return any(part.is_id for part in self.parts())

    @property
    def holds_arrays(self) -> bool:
        return any(part.kind is np.ndarray for part in self.parts())

    @functools.cached_property
    def varies_in_size(self) -> bool:
        if self.has_members:
            return any(item.varies_in_size for item in self.items)
        return not (self.is_number or self.is_enum or self.kind is np.ndarray)

    @functools.cached_property
    def is_mutable(self) -> bool:
        return any(part.kind in (np.ndarray, list, set, dict, object) for part in self.parts())

    def parts(self) -> Iterator["Field"]:
        """Itself, and the fields inside it at any depth."""
        yield self
        for item in self.items:
            yield from item.parts()

    def classes(self) -> list[type]:
        """Its enums and NamedTuples, and the classes that its objects are annotated with."""
        own = [part.record or part.kind for part in self.parts() if part.record or part.is_enum]
        return own + [cls for part in self.parts() for cls in part.named_classes]

    def first_value(self) -> Any:
        """Its default, or where it declares none, its type's zero."""
        if self.default is not None or self.optional or self.kind is object:
            return self.default
        if self.has_members:
            members = [item.first_value() for item in self.items]
            return self.record._make(members) if self.record else tuple(members)
        if self.kind is np.ndarray:
            return np.zeros(self.shape, self.dtype)
        return members_of(self.kind)[0] if self.is_enum else self.kind()

    def annotation(self) -> str:
        """Its type as text. Checkpoints store this, and compare it when they resume."""
        if self.is_id:
            text = "VertexId"
        elif self.kind is np.ndarray:
            text = f"{self.dtype}[{', '.join(map(str, self.shape))}]"
        elif self.is_enum:
            text = f"{self.kind.__name__}({', '.join(member.name for member in members_of(self.kind))})"
        elif self.record:
            text = f"{self.record.__name__}({', '.join(f'{item.name}: {item.annotation()}' for item in self.items)})"
        elif self.items:
            text = f"{self.kind.__name__}[{', '.join([*map(Field.annotation, self.items), *['...'] * self.variadic])}]"
        else:
            text = self.kind.__name__
        return f"{text} | None" if self.optional else text


@dataclass(frozen=True)
class Shape:
    """A single value, or a NamedTuple of them."""

    fields: tuple[Field, ...]
    record: Any = None

    @functools.cached_property
    def whole(self) -> Field:
        return Field("", tuple, items=self.fields, record=self.record) if self.record else self.fields[0]

    @property
    def varies_in_size(self) -> bool:
        return self.whole.varies_in_size


def members_of(enumeration: Any) -> list[Any]:
    """An enum's members. Each is stored as its position here."""
    return list(enumeration)
