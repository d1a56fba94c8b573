"""Reads a program's `EdgeData` class: the columns of the input that it wants on its edges."""

import dataclasses
import inspect
import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from pregel.errors import InputError
from pregel.program.annotations import annotations_of, describe, split_optional

_ABSENT = object()


@dataclass(frozen=True)
class DataField:
    """A wanted column of the input."""

    name: str
    kind: type  # int, float, bool or str
    optional: bool = False
    has_default: bool = False  # so the input need not have the column
    default: Any = None
    variant: int = 0  # tells apart the programs of a chain that read one column in different ways

    @property
    def key(self) -> str:
        """What its values are filed under, from the reader to the partition."""
        return f"{self.name}#{self.variant}" if self.variant else self.name

    def __str__(self) -> str:
        """As it is declared. Fields that read the same have the same values, and checkpoints store this text."""
        default = f" = {self.default!r}" if self.has_default else ""
        return f"{self.name}: {self.kind.__name__}{' | None' * self.optional}{default}"


def data_fields(declared: Any, label: str, outer: type) -> tuple[DataField, ...]:
    if declared is None:
        return ()
    example = "annotated fields, such as `time: float`"
    if not isinstance(declared, type):
        raise InputError(f"{label} must be a class with {example}")
    bases = declared.__mro__[::-1]
    annotations = {name: kind for base in bases for name, kind in annotations_of(base, outer).items()}
    for name, value in vars(declared).copy().items():
        if isinstance(value, numbers.Real | str) and name not in annotations and not name.startswith("__"):
            raise InputError(f"{label}.{name} needs a type: write `{name}: {type(value).__name__} = {value!r}`")
    if not annotations:
        raise InputError(f"{label} names no column. Give it {example}, or remove it.")
    return tuple(_field(name, kind, _default_of(declared, name), label) for name, kind in annotations.items())


def distinct_fields(fields: Iterable[DataField]) -> tuple[DataField, ...]:
    """All that several programs want, each once and with a key of its own."""
    distinct: list[DataField] = []
    for field in {str(field): field for field in fields}.values():
        distinct.append(dataclasses.replace(field, variant=sum(other.name == field.name for other in distinct)))
    return tuple(distinct)


def _field(name: str, annotation: Any, default: Any, label: str) -> DataField:
    kind, optional = split_optional(annotation)
    if kind not in (int, float, bool, str):
        raise InputError(
            f"{label}.{name} is {describe(annotation)}, but must be int, float, bool or str, or one of those `| None`. "
            "Read a date or a time as a float, in seconds since 1970."
        )
    if default is _ABSENT:
        return DataField(name, kind, optional)
    if not (optional if default is None else _fits(default, kind)):
        advice = f"Annotate it `{kind.__name__} | None`." if default is None else "Change the default or the type."
        raise InputError(
            f"the default {default!r} does not fit {label}.{name}, which is {describe(annotation)}. {advice}"
        )
    return DataField(name, kind, optional, True, None if default is None else kind(default))


def _default_of(declared: type, name: str) -> Any:
    if field := getattr(declared, "__dataclass_fields__", {}).get(name):
        return _ABSENT if field.default is dataclasses.MISSING else field.default
    if issubclass(declared, tuple):
        return getattr(declared, "_field_defaults", {}).get(name, _ABSENT)
    return inspect.getattr_static(declared, name, _ABSENT)


def _fits(value: Any, kind: type) -> bool:
    if kind is str or not isinstance(value, numbers.Real):
        return kind is str and isinstance(value, str)
    number: Any = value
    return kind is float or (-(2**63) <= number < 2**63 and kind(number) == number)
