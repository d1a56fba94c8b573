"""Annotated class attributes as parameters: found, converted from text and checked."""

import typing
from dataclasses import dataclass
from typing import Any

from pregel.errors import InputError, suggestion
from pregel.program.aggregator import Aggregator
from pregel.program.annotations import annotations_of, container_of, describe, element_of, is_array, split_optional
from pregel.program.conversion import MISFITS, convert, convert_array, in_words
from pregel.program.ids import is_vertex_id
from pregel.program.origin import Origin
from pregel.program.vector import Vector

_DECLARATIONS = frozenset({"message", "combiner", "edge_message", "edge_combiner", "State", "EdgeState", "Row"})


@dataclass(frozen=True)
class Parameter:
    name: str
    annotation: Any
    required: bool
    default: Any = None

    @property
    def holds_ids(self) -> bool:
        """Whether it is an id or a list of them. Other containers may have ids in them too."""
        inner, _ = split_optional(self.annotation)
        return is_vertex_id(element_of(inner) or inner)


class Parameterised:
    """Takes its annotated class attributes as keyword arguments. Text is converted, as from a command line."""

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        cls.__pregel_origin__ = Origin(cls)  # type: ignore[attr-defined]

    def __init__(self, **values: Any) -> None:
        owner, parameters = type(self).__name__, parameters_of(type(self))
        for name in values.keys() - parameters.keys():
            raise InputError(f"{owner} has no parameter '{name}'. {suggestion(name, parameters)}")
        for name, parameter in parameters.items():
            if name in values:
                setattr(self, name, _convert_parameter(owner, parameter, values[name]))
            elif parameter.required:
                raise InputError(
                    f"{owner} needs the parameter '{name}' ({describe(parameter.annotation)}). "
                    f"Give it with -p {name}=VALUE, under params in the job, or as a keyword argument."
                )
        for name, parameter in parameters.items():  # an array's length may depend on any of the others
            if isinstance(parameter.default, Vector):
                setattr(self, name, _vector_value(self, parameter, values.get(name)))
        try:
            self.check_parameters()
        except ValueError as error:
            raise InputError(f"{owner}: {error}") from None

    def check_parameters(self) -> None:
        """Raise ValueError to refuse the parameters. The constructor calls this, and raises an InputError instead."""


def parameters_of(cls: type) -> dict[str, Parameter]:
    parameters = {}
    for base in reversed(cls.__mro__):
        for name, annotation in annotations_of(base).items():
            is_constant = typing.ClassVar in (annotation, typing.get_origin(annotation))
            default = getattr(cls, name, None)
            if not (name.startswith("_") or name in _DECLARATIONS or is_constant or isinstance(default, Aggregator)):
                parameters[name] = Parameter(name, annotation, not hasattr(cls, name), default)
    return parameters


def parameter_values(program: Parameterised) -> dict[str, Any]:
    return {name: getattr(program, name, None) for name in parameters_of(type(program))}


def _convert_parameter(owner: str, parameter: Parameter, value: Any) -> Any:
    annotation, _ = split_optional(parameter.annotation)
    try:
        if is_array(annotation) and value is not None:
            return convert_array(value, getattr(parameter.default, "dtype", None))
        return convert(parameter.annotation, value)
    except MISFITS:
        kind, _ = container_of(annotation)
        # The items of a set, a dict or a tuple have never had to match their annotation.
        if (
            kind
            and isinstance(value, kind)
            and element_of(annotation) is None
            and "VertexId" not in describe(annotation)
        ):
            return value
        raise InputError(
            f"the parameter '{parameter.name}' of {owner} must be {in_words(parameter.annotation)}, not {value!r}"
        ) from None


def _vector_value(program: Parameterised, parameter: Parameter, given: Any) -> Any:
    label = f"the parameter '{parameter.name}' of {type(program).__name__}"
    default = parameter.default.array_for(program, label)
    if given is None:
        return default
    if (array := getattr(program, parameter.name)).shape != default.shape:
        raise InputError(f"{label} must be an array of shape {default.shape}, not {array.shape}")
    return _convert_parameter(type(program).__name__, parameter, array.tolist())
