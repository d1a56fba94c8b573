"""Annotated class attributes as parameters: found, converted from text and checked."""

import math
import numbers
import operator
import re
import typing
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pregel.errors import InputError, suggestion
from pregel.program.aggregator import Aggregator
from pregel.program.annotations import annotations_of, describe, element_of, split_optional
from pregel.program.ids import is_vertex_id
from pregel.program.origin import Origin

_DECLARATIONS = frozenset({"message", "combiner", "edge_message", "edge_combiner", "State", "EdgeState", "Row"})
_TRUTHS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


@dataclass(frozen=True)
class Parameter:
    name: str
    annotation: Any
    required: bool
    default: Any = None

    @property
    def holds_ids(self) -> bool:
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
    try:
        return _convert(parameter.annotation, value)
    except (TypeError, ValueError, KeyError, OverflowError):
        raise InputError(
            f"the parameter '{parameter.name}' of {owner} must be {_in_words(parameter.annotation)}, not {value!r}"
        ) from None


def _convert(annotation: Any, value: Any) -> Any:
    annotation, optional = split_optional(annotation)
    element = element_of(annotation)
    takes_any_text = (element or annotation) is str or is_vertex_id(element or annotation)
    means_none = isinstance(value, str) and not takes_any_text and value.lower() in ("", "none", "null")
    if optional and (value is None or means_none):
        return None
    if element is not None:
        items = [_convert(element, item) for item in _items(value)]
        return tuple(items) if typing.get_origin(annotation) is tuple else items
    convert, _ = _converter(annotation)
    return convert(value) if convert else value


def _converter(annotation: Any) -> tuple[Callable[[Any], Any] | None, str]:
    """For a single value: the function that converts it, if there is one, and its type in words."""
    if typing.get_origin(annotation) is typing.Literal:
        choices = {str(choice): choice for choice in typing.get_args(annotation)}
        return (lambda value: choices[str(value)]), "one of " + ", ".join(map(str, typing.get_args(annotation)))
    if is_vertex_id(annotation):
        # Text stays text until the graph says what kind of ids it has.
        return (lambda value: value if isinstance(value, str) else _integer(value)), "a vertex id"
    if annotation is bool:
        return (lambda value: _TRUTHS[str(value).lower()]), "true or false"
    if annotation is int:
        return _integer, "a whole number of at most 64 bits"
    if annotation is float:
        return _real, "a number"
    return (_text, "text") if annotation is str else (None, describe(annotation))


def _items(value: Any) -> list[Any]:
    import numpy as np  # not at the top: see job/commands.py

    if isinstance(value, str):
        bracketed = re.fullmatch(r"\[(.*)\]", value.strip(), re.DOTALL)
        parts = [part.strip() for part in (bracketed[1] if bracketed else value).split(",")]
        return [re.sub(r"""^(["'])(.*)\1$""", r"\2", part) for part in parts if part]
    if isinstance(value, dict):
        raise TypeError(value)
    return [value] if np.isscalar(value) else list(value)


def _integer(value: Any) -> int:
    if isinstance(value, bool):
        raise TypeError(value)
    if isinstance(value, str):
        value = int(value) if re.fullmatch(r"\s*[-+]?[\d_]+\s*", value) else float(value)
    number = int(value) if isinstance(value, float) and value.is_integer() else operator.index(value)
    if not -(2**63) <= number < 2**63:
        raise OverflowError(value)
    return number


def _real(value: Any) -> float:
    if isinstance(value, bool) or math.isnan(float(value)):
        raise ValueError(value)
    return float(value)


def _text(value: Any) -> str:
    if not isinstance(value, str | numbers.Real):
        raise TypeError(value)
    return str(value)


def _in_words(annotation: Any) -> str:
    annotation, _ = split_optional(annotation)
    element = element_of(annotation)
    return _converter(annotation)[1] if element is None else f"a list, each item {_in_words(element)}"


def is_converted(annotation: Any) -> bool:
    """Whether the constructor converts text for a parameter of this type. It takes any other value as it is."""
    annotation, _ = split_optional(annotation)
    element = element_of(annotation)
    return _converter(annotation)[0] is not None if element is None else is_converted(element)
