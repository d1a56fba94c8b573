"""Checking plain data against the schema's classes, with errors in the user's terms.

The validators come from pydantic's core, since importing pydantic itself would slow the start of every run.
"""

import dataclasses
import numbers
import os
import reprlib
import types
import typing
from collections.abc import Callable
from typing import Any, TypeVar

from pydantic_core import ErrorDetails, SchemaValidator, ValidationError, core_schema

from pregel.errors import InputError, suggestion
from pregel.io.spec import Word
from pregel.job.config.schema import SHORT_FORMS, Between
from pregel.job.config.unquoted import Unquoted, typed
from pregel.program.annotations import split_optional

Section = TypeVar("Section")
Key = tuple[str | int, ...]
_OURS = "job"  # the kind of the errors whose wording is set here


def validate(kind: type[Section], data: Any, place: Callable[[Key], str] = lambda key: "") -> Section:
    """`data` as a `kind`, with text converted. `place` gives a prefix that says where a key was written."""
    try:
        return SchemaValidator(_schema(kind)).validate_python(data)
    except ValidationError as failure:
        # A misspelt key also makes the right one missing, and is the better thing to say.
        error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        raise InputError(place(error["loc"]) + _explain(kind, error)) from None


def _schema(annotation: Any) -> Any:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (typing.Union, types.UnionType):
        inner, has_one_type = split_optional(annotation)
        return core_schema.nullable_schema(
            _schema(inner) if has_one_type else _column(takes_list=list[int | str] in arguments)
        )
    if dataclasses.is_dataclass(annotation):
        return _section(annotation)
    if annotation == list[Word]:
        return _expect("a list of words", core_schema.no_info_plain_validator_function(_words))
    if origin is list:
        return _before(_as_list, core_schema.list_schema(_schema(arguments[0])))
    if origin is dict:
        return _expect("a mapping of names to values", _before(lambda value: value or {}, core_schema.dict_schema()))
    if origin is typing.Literal:
        choices = core_schema.literal_schema(list(arguments))
        return _expect("one of " + ", ".join(arguments), _before(lambda value: str(value).lower(), choices))
    if origin is typing.Annotated:
        return _whole_number(arguments[1])
    return {
        bool: _expect("true or false", core_schema.bool_schema()),
        float: _expect("a number above 0", core_schema.float_schema(gt=0, allow_inf_nan=False)),
        str: _expect("text", core_schema.no_info_plain_validator_function(_text)),
    }[annotation]


def _section(kind: Any) -> Any:
    optional = {
        field.name
        for field in dataclasses.fields(kind)
        if (field.default, field.default_factory) != (dataclasses.MISSING, dataclasses.MISSING)
    }
    fields = {
        name: core_schema.typed_dict_field(_schema(annotation), required=name not in optional)
        for name, annotation in typing.get_type_hints(kind, include_extras=True).items()
    }

    def in_full(value: Any) -> Any:
        if isinstance(value, dict):  # a key with nothing after it is as good as absent
            return {str(name): item for name, item in value.items() if item is not None or name not in fields}
        return {SHORT_FORMS[kind]: value} if kind in SHORT_FORMS else value

    mapping = _before(in_full, core_schema.typed_dict_schema(fields, extra_behavior="forbid"))
    return core_schema.no_info_after_validator_function(lambda values: kind(**values), mapping)


def _whole_number(bounds: Between) -> Any:
    def number(value: Any) -> Any:
        return None if isinstance(value, bool) else typed(value)  # 1e6 is a whole number

    limits = f"from {bounds.least} to {bounds.most}" if bounds.most < 2**62 else f"of at least {bounds.least}"
    integer = core_schema.int_schema(ge=bounds.least, le=bounds.most)
    return _expect(f"a whole number {limits}", _before(number, integer))


def _column(takes_list: bool) -> Any:
    def name_or_number(value: Any) -> int | str:
        return typed(value) if type(typed(value)) is int else _text(value)

    def one_or_more(value: Any) -> Any:
        is_list = takes_list and isinstance(value, list | tuple) and value
        return list(map(name_or_number, value)) if is_list else name_or_number(value)

    wanted = "a column's name or number" + (", or a list of them" if takes_list else "")
    return _expect(wanted, core_schema.no_info_plain_validator_function(one_or_more))


def _words(value: Any) -> list[str]:
    """A number such as -1 is a word too. None and NaN are empty cells, which need no word."""
    if isinstance(value, Unquoted):  # as on a command line
        return [word.strip() for word in value.split(",") if word.strip()]
    items = list(value) if isinstance(value, list | tuple | set | frozenset) else [value]
    given = [item for item in items if item is not None and item == item]
    return [
        str(item) if isinstance(item, numbers.Integral) and not isinstance(item, bool) else _text(item)
        for item in given
    ]


def _text(value: Any) -> str:
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(text, str) or "\0" in text:
        raise ValueError(value)
    return str(text)


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _before(convert: Callable[[Any], Any], schema: Any) -> Any:
    return core_schema.no_info_before_validator_function(convert, schema)


def _expect(wanted: str, schema: Any) -> Any:
    return core_schema.custom_error_schema(schema, _OURS, custom_error_message=wanted)


def _explain(kind: type, error: ErrorDetails) -> str:
    *section, last = error["loc"] or ("job",)
    name = ".".join(map(str, [*section, last]))
    if error["type"] == "extra_forbidden":
        return f"there is no key '{name}'. {_hint(kind, section, str(last))}"
    if error["type"] == "missing":
        return f"the key '{name}' is missing. Add it, or give it with --set {name}=VALUE."
    wanted = error["msg"] if error["type"] == _OURS else "a mapping of keys to values"
    value = error["input"]
    return f"{name} must be {wanted}, not {reprlib.repr(str(value) if isinstance(value, str) else value)}."


def _hint(kind: type, section: list[str | int], wrong: str) -> str:
    """The nearest key of the same section, unless the key is right and only in the wrong place."""
    sections = _keys_by_section(kind, ())
    here = tuple(part for part in section if isinstance(part, str))
    for home, keys in sections.items():
        if wrong in keys:
            return f"It belongs under '{'.'.join(home)}'." if home else "It belongs at the top level, not indented."
    if "." in wrong and (wrong.partition(".")[0],) in sections:
        return "Write it as a key inside a section, on its own indented line."
    return suggestion(wrong.lower(), sections[here])


def _keys_by_section(annotation: Any, path: tuple[str, ...]) -> dict[tuple[str, ...], list[str]]:
    if not dataclasses.is_dataclass(annotation):
        inner = [_keys_by_section(argument, path) for argument in typing.get_args(annotation)]
        return {home: keys for found in inner for home, keys in found.items()}
    hints = typing.get_type_hints(annotation)
    sections = {path: list(hints)}
    for name, hint in hints.items():
        sections |= _keys_by_section(hint, (*path, name))
    return sections
