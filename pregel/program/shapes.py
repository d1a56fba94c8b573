"""Reads the fields of states, messages and rows from their annotations."""

import dataclasses
import inspect
import numbers
from dataclasses import dataclass
from typing import Any

from pregel.errors import InputError
from pregel.program.annotations import annotations_of, describe, element_of, split_optional
from pregel.program.ids import is_vertex_id

_SCALARS = "int, float, bool or VertexId"


@dataclass(frozen=True)
class Field:
    name: str
    kind: type  # int, float, bool or object
    is_id: bool = False
    optional: bool = False  # only in a State
    many: bool = False  # an array; only in a message
    default: Any = dataclasses.field(default=None, compare=False)

    @property
    def is_public(self) -> bool:
        return not self.name.startswith("_")

    @property
    def varies_in_size(self) -> bool:
        return self.many or self.kind is object


@dataclass(frozen=True)
class Shape:
    """A single value, or a NamedTuple of them."""

    fields: tuple[Field, ...]
    record: Any = None

    @property
    def varies_in_size(self) -> bool:
        return any(field.varies_in_size for field in self.fields)


def shape_of(annotation: Any, label: str, outer: type, arrays: bool = False) -> Shape:
    """`label` is what errors call the declaration. `arrays` allows lists and objects, whose size varies."""
    if arrays and annotation is object:
        return Shape((Field("", object),))
    allowed = f"{_SCALARS}, or a list of numbers such as list[int]" if arrays else _SCALARS
    otherwise = " For anything else, declare message = object, which is interpreted." if arrays else ""
    names: tuple[str, ...] = getattr(annotation, "_fields", ())
    if not (names and isinstance(annotation, type) and issubclass(annotation, tuple)):
        field = _value_field("", annotation, arrays)
        if field is None:
            raise InputError(
                f"{label} is {describe(annotation)}, but must be {allowed}, or a NamedTuple class of them.{otherwise}"
            )
        return Shape((field,))
    annotations, fields = _all_annotations(annotation, outer), []
    for name in names:
        field = _value_field(name, annotations.get(name), arrays)
        if field is None:
            raise InputError(f"the field '{name}' of {label} must be annotated {allowed}.{otherwise}")
        fields.append(field)
    return Shape(tuple(fields), annotation)


def state_fields(state: Any, label: str, outer: type) -> tuple[Field, ...]:
    if state is None:
        return ()
    if not isinstance(state, type):
        raise InputError(f"{label} must be a class with annotated fields, such as `rank: float = 0.0`")
    annotations = _all_annotations(state, outer)
    for name, value in vars(state).copy().items():
        if isinstance(value, numbers.Real) and name not in annotations and not name.startswith("__"):
            raise InputError(f"{label}.{name} needs a type: write `{name}: {type(value).__name__} = {value}`")
    return tuple(_state_field(state, name, annotation, label) for name, annotation in annotations.items())


def _all_annotations(cls: type, outer: type) -> dict[str, Any]:
    return {name: kind for base in reversed(cls.__mro__) for name, kind in annotations_of(base, outer).items()}


def _value_field(name: str, annotation: Any, arrays: bool) -> Field | None:
    many = arrays and element_of(annotation) is not None
    annotation = element_of(annotation) if many else annotation
    if is_vertex_id(annotation):
        return Field(name, int, is_id=True, many=many)
    is_allowed = annotation in (int, float) or (annotation is bool and not many)
    return Field(name, annotation, many=many) if is_allowed else None


def _state_field(state: type, name: str, annotation: Any, label: str) -> Field:
    inner, optional = split_optional(annotation)
    field, default = _value_field(name, inner, arrays=False), _default_of(state, name)
    if name == "id":
        raise InputError(f"{label} cannot have a field called id, which is the result's first column. Rename it.")
    if field is None and not name.startswith("_"):
        raise InputError(
            f"{label}.{name} is {describe(annotation)}, but a column of the result must be {_SCALARS}. To keep other "
            f"objects, call the field _{name}, which is left out of the result, and run with --mode python."
        )
    if field is None:
        return Field(name, object, default=default)
    if default is None and not optional and not hasattr(state, name):
        default = field.kind()
    if not ((default is None and optional) or _fits(default, field.kind)):
        advice = f"Annotate it `{describe(inner)} | None`." if default is None else "Change the default or the type."
        raise InputError(
            f"the default {default!r} does not fit {label}.{name}, which is {describe(annotation)}. {advice}"
        )
    return dataclasses.replace(field, optional=optional, default=default)


def _default_of(state: type, name: str) -> Any:
    declared = getattr(state, "__dataclass_fields__", {}).get(name)
    if declared is not None and declared.default_factory is not dataclasses.MISSING:
        return declared.default_factory()
    if declared is not None and declared.default is not dataclasses.MISSING:
        return declared.default
    return getattr(state, "_field_defaults", {}).get(name, inspect.getattr_static(state, name, None))


def _fits(value: Any, kind: type) -> bool:
    if not isinstance(value, numbers.Real):
        return False
    number: Any = value
    return kind is float or (-(2**63) <= number < 2**63 and kind(number) == number)
