"""Reads the fields of states, messages, rows and aggregators from a program's annotations."""

import collections.abc
import dataclasses
import enum
import inspect
import numbers
import typing
from typing import Any

import numpy as np

from pregel.errors import InputError
from pregel.program.annotations import annotations_of, container_of, describe, is_array, is_record, split_optional
from pregel.program.ids import is_vertex_id
from pregel.program.shapes import NUMBERS, Field, Shape
from pregel.program.vector import Vector

_NO_SHAPE = "an array with no fixed shape (pregel.vector declares one)"


class TypeReader:
    """A type that it cannot describe becomes `object`. In each method, `label` is what errors call the declaration."""

    def __init__(self, program: object) -> None:
        self._program = program
        self._usual_array: np.ndarray | None = None  # what a bare `np.ndarray` stands for
        self._open_records: list[type] = []

    def state(self, title: str) -> tuple[Field, ...]:
        """The fields of the program's class of that name."""
        state, label = getattr(self._program, title, None), f"{type(self._program).__name__}.{title}"
        if state is None:
            return ()
        if not isinstance(state, type):
            raise InputError(f"{label} must be a class with annotated fields, such as `rank: float = 0.0`")
        annotations = self._annotations(state)
        for name, value in vars(state).copy().items():
            is_value = isinstance(value, numbers.Real | np.ndarray | Vector)
            if is_value and name not in annotations and not name.startswith("__"):
                example = f"{type(value).__name__} = {value}" if isinstance(value, numbers.Real) else "np.ndarray = ..."
                raise InputError(f"{label}.{name} needs a type: write `{name}: {example}`")
        if "id" in annotations:
            raise InputError(f"{label} cannot have a field called id, which is the result's first column. Rename it.")
        return tuple(self._state_field(state, name, each, f"{label}.{name}") for name, each in annotations.items())

    def take_arrays_from(self, state: tuple[Field, ...]) -> None:
        """From now on an array with no default is like these fields' arrays, if they are all alike."""
        kinds = {(field.shape, field.dtype) for field in state if field.kind is np.ndarray}
        self._usual_array = np.zeros(*kinds.pop()) if len(kinds) == 1 else None

    def shape(self, declared: Any, label: str, example: Any = None) -> Shape:
        """`declared` is an annotation, an array or a `Vector`. `example` is a value of it, if there is one."""
        if isinstance(declared, np.ndarray | Vector):
            declared, example = np.ndarray, declared
        if not _is_annotation(declared):
            raise InputError(f"{label} is {declared!r}, but must be a type, such as float or a NamedTuple class")
        field = self._field("", declared, example, label)
        return Shape(field.items, field.record) if field.record and not field.optional else Shape((field,))

    def _annotations(self, cls: type) -> dict[str, Any]:
        outer = type(self._program)
        return {name: kind for base in reversed(cls.__mro__) for name, kind in annotations_of(base, outer).items()}

    def _state_field(self, state: type, name: str, annotation: Any, label: str) -> Field:
        default = _default_of(state, name)
        default = default.array_for(self._program, label) if isinstance(default, Vector) else default
        field = self._field(name, annotation, default, label)
        is_declared_none = default is None and hasattr(state, name) and not _is_slot(state, name)
        if field.is_number:
            default = field.kind() if default is None and not (field.optional or is_declared_none) else default
        elif is_declared_none and field.kind is not object:
            field = dataclasses.replace(field, optional=True)
        if (default is None and not field.is_number) or _fits(default, field):
            return dataclasses.replace(field, default=default)
        if not (field.is_public or field.is_number):  # such a field may hold any object
            return Field(name, object, default=default, written_as=f"a {type(default).__name__}")
        inner = describe(split_optional(annotation)[0])
        advice = f"Annotate it `{inner} | None`." if default is None else "Change the default or the type."
        raise InputError(f"the default {default!r} does not fit {label}, which is {describe(annotation)}. {advice}")

    def _field(self, name: str, annotation: Any, example: Any, label: str) -> Field:
        inner, optional = split_optional(annotation)
        field = self._required_field(name, inner, example, label)
        if field is None or (optional and field.kind is np.ndarray):
            written_as = _NO_SHAPE if field is None and is_array(inner) else describe(annotation)
            return Field(name, object, written_as=written_as, named_classes=_classes_in(annotation))
        return dataclasses.replace(field, optional=optional)

    def _required_field(self, name: str, annotation: Any, example: Any, label: str) -> Field | None:
        if typing.get_origin(annotation) is typing.Literal:
            kinds = {type(choice) for choice in typing.get_args(annotation)}
            annotation = kinds.pop() if len(kinds) == 1 else object
        if is_vertex_id(annotation):
            return Field(name, int, is_id=True)
        if annotation in (*NUMBERS, str) or _is_enum(annotation):
            return Field(name, annotation)
        if is_array(annotation):
            return self._array(name, example, label)
        if is_record(annotation):
            return self._record(name, annotation, example, label)
        kind, arguments = container_of(annotation)
        if kind is None:
            return None
        variadic = kind is tuple and arguments[1:] == (...,)
        arguments = arguments[:1] if variadic else arguments
        is_alike = isinstance(example, tuple) and len(example) == len(arguments)
        examples = example if is_alike else [None] * len(arguments)
        items = tuple(self._field("", *pair, label) for pair in zip(arguments, examples, strict=True))
        return Field(name, kind, items=items, variadic=variadic)

    def _array(self, name: str, example: Any, label: str) -> Field | None:
        array = example.array_for(self._program, label) if isinstance(example, Vector) else example
        array = self._usual_array if array is None else array
        if not (type(array) is np.ndarray and array.ndim and array.size and array.dtype.kind in "biuf"):
            return None
        return Field(name, np.ndarray, dtype=array.dtype.newbyteorder("="), shape=array.shape)

    def _record(self, name: str, record: Any, example: Any, label: str) -> Field | None:
        if record in self._open_records:  # it contains itself
            return None
        self._open_records.append(record)
        annotations = self._annotations(record)
        examples = example._asdict() if isinstance(example, record) else record._field_defaults
        items = tuple(
            self._field(each, annotations.get(each, object), examples.get(each), f"the field '{each}' of {label}")
            for each in record._fields
        )
        self._open_records.pop()
        return Field(name, tuple, items=items, record=record) if items else None


def with_lists_read_as_arrays(shape: Shape) -> Shape:
    """Many receivers can share one copy of a list of numbers, if none of them can change it."""

    def changed(field: Field) -> Field:
        is_sequence = (field.kind is list or field.variadic) and not field.optional
        if is_sequence and field.items[0].kind in (int, float) and not field.items[0].optional:
            return dataclasses.replace(field, kind=list, variadic=False, read_as_array=True)
        return field

    return Shape(tuple(map(changed, shape.fields)), shape.record)


def _is_annotation(declared: Any) -> bool:
    is_from_typing = type(declared).__module__ == "typing" or typing.get_origin(declared) is not None
    return isinstance(declared, type) or is_from_typing or is_vertex_id(declared)


def _classes_in(annotation: Any) -> tuple[type, ...]:
    inner = [cls for argument in typing.get_args(annotation) for cls in _classes_in(argument)]
    is_users = isinstance(annotation, type) and annotation.__module__ not in ("builtins", "numpy", "typing")
    return (annotation, *inner) if is_users else tuple(inner)


def _is_enum(annotation: Any) -> bool:
    """A Flag has values that are none of its members."""
    is_enum = isinstance(annotation, enum.EnumMeta) and not issubclass(annotation, enum.Flag)
    return is_enum and len(annotation) > 0


def _is_slot(state: type, name: str) -> bool:
    """Whether the attribute is only the accessor of a NamedTuple's or a slotted dataclass's field."""
    return inspect.isdatadescriptor(inspect.getattr_static(state, name, None))


def _default_of(state: type, name: str) -> Any:
    declared = getattr(state, "__dataclass_fields__", {}).get(name)
    default = inspect.getattr_static(state, name, None)
    declared = default if isinstance(default, dataclasses.Field) else declared  # `field()` without `@dataclass`
    if declared is not None and declared.default_factory is not dataclasses.MISSING:
        return declared.default_factory()
    if declared is not None and declared.default is not dataclasses.MISSING:
        return declared.default
    return getattr(state, "_field_defaults", {}).get(name, None if _is_slot(state, name) else default)


def _fits(value: Any, field: Field) -> bool:
    if field.kind is object or value is None:
        return field.kind is object or field.optional
    if field.is_number:
        number: Any = bool(value) if isinstance(value, np.bool_) else value
        is_real = isinstance(number, numbers.Real)
        return is_real and (field.kind is float or (-(2**63) <= number < 2**63 and field.kind(number) == number))
    if not field.items:
        return isinstance(value, field.kind)
    if field.kind is dict:
        keys, values = field.items
        return isinstance(value, dict) and all(_fits(key, keys) and _fits(item, values) for key, item in value.items())
    if field.has_members:
        return isinstance(value, tuple) and len(value) == len(field.items) and all(map(_fits, value, field.items))
    # `{}` is a common slip for an empty set. A private field keeps another container as it is.
    is_collection = isinstance(value, collections.abc.Collection) and not isinstance(value, str)
    is_accepted = is_collection and not (isinstance(value, dict) and value)
    is_accepted = is_accepted if field.is_public else isinstance(value, field.kind)
    return is_accepted and all(_fits(item, field.items[0]) for item in value)
