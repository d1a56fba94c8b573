"""Converts the value that is given for a parameter, often as text, to the parameter's type."""

import enum
import math
import numbers
import operator
import re
import typing
import uuid
from collections.abc import Callable
from typing import Any

from pregel.program.annotations import container_of, describe, element_of, is_array, split_optional
from pregel.program.ids import id_text, is_vertex_id

MISFITS = (TypeError, ValueError, KeyError, OverflowError)  # what `convert` raises
_TRUTHS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


def convert(annotation: Any, value: Any) -> Any:
    annotation, optional = split_optional(annotation)
    element = element_of(annotation)
    takes_any_text = (element or annotation) is str or is_vertex_id(element or annotation)
    means_none = isinstance(value, str) and not takes_any_text and value.lower() in ("", "none", "null")
    if optional and (value is None or means_none):
        return None
    if element is not None and container_of(element)[0] is None:
        items = [convert(element, item) for item in _items(value)]
        return tuple(items) if typing.get_origin(annotation) is tuple else items
    kind, parts = container_of(annotation)
    if kind is not None:
        return _container(kind, parts, _structure(value))
    converter, _ = _converter(annotation)
    return converter(value) if converter else value


def convert_array(value: Any, dtype: Any) -> Any:
    """An array stays as it is. Anything else gets `dtype`, if it has the default's to go by."""
    import numpy as np  # not at the top: see job/commands.py

    if isinstance(value, np.ndarray):
        return value
    array = np.array(_structure(value))
    array = array.astype(float) if array.dtype.kind in "UO" else array
    converted = array if dtype is None else array.astype(dtype)
    if not array.ndim or (converted.dtype.kind != "f" and (converted != array).any()):
        raise ValueError(value)
    return converted


def _structure(value: Any) -> Any:
    """Text in brackets or braces as YAML, with each item left as text."""
    if not isinstance(value, str):
        return value
    if not re.fullmatch(r"\[.*\]|\{.*\}", value.strip(), re.DOTALL):
        return _items(value)
    import yaml

    try:
        return yaml.load(value, yaml.BaseLoader)
    except yaml.YAMLError:
        raise ValueError(value) from None


def _container(kind: type, parts: tuple[Any, ...], value: Any) -> Any:
    if kind is dict:
        if not hasattr(value, "items"):
            raise TypeError(value)
        converted = {convert(parts[0], key): convert(parts[1], item) for key, item in value.items()}
        is_subclass = isinstance(value, dict) and type(value) is not dict  # such as a Counter
        return value if is_subclass and converted == value else converted
    if kind is tuple and parts[1:] != (...,):
        members = tuple(convert(*pair) for pair in zip(parts, _items(value), strict=True))
        return value if hasattr(value, "_fields") and members == value else members
    is_in_braces = isinstance(value, dict) and not any(value.values())  # YAML reads {a, b} as a dict
    return kind(convert(parts[0], item) for item in _items(list(value) if is_in_braces else value))


def _converter(annotation: Any) -> tuple[Callable[[Any], Any] | None, str]:
    """For a single value: the function that converts it, if there is one, and its type in words."""
    if typing.get_origin(annotation) is typing.Literal:
        choices = {str(choice): choice for choice in typing.get_args(annotation)}
        return (lambda value: choices[str(value)]), "one of " + ", ".join(map(str, typing.get_args(annotation)))
    if isinstance(annotation, enum.EnumMeta):
        return (lambda value: _member(annotation, value)), "one of " + ", ".join(annotation.__members__)
    if is_vertex_id(annotation):
        return _vertex_id, "a vertex id"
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
    return [value] if np.isscalar(value) or isinstance(value, uuid.UUID) else list(value)


def _member(enumeration: Any, value: Any) -> Any:
    """Given as itself, by its name, or by its value."""
    if isinstance(value, enumeration):
        return value
    by_text = {str(member.value): member for member in enumeration} | dict(enumeration.__members__)
    lenient = {text.lower(): member for text, member in by_text.items()}
    return by_text[str(value)] if str(value) in by_text else lenient[str(value).lower()]


def _vertex_id(value: Any) -> int | str:
    """Text stays text until the graph says what kind of ids it has. Other ids than int64 are text in a graph too."""
    is_large = isinstance(value, numbers.Integral) and not -(2**63) <= int(value) < 2**63
    return id_text(value) if is_large or isinstance(value, str | bytes | tuple | uuid.UUID) else _integer(value)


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


def in_words(annotation: Any) -> str:
    annotation, _ = split_optional(annotation)
    if (element := element_of(annotation)) is not None:
        return f"a list, each item {in_words(element)}"
    if container_of(annotation)[0] is not None:
        return f"a {describe(annotation)}"
    return "an array of numbers that fit its dtype" if is_array(annotation) else _converter(annotation)[1]


def is_converted(annotation: Any) -> bool:
    """Whether the constructor converts text for a parameter of this type. It takes any other value as it is."""
    annotation, _ = split_optional(annotation)
    if parts := container_of(annotation)[1]:
        return all(is_converted(part) for part in parts if part is not ...)
    return is_array(annotation) or _converter(annotation)[0] is not None
