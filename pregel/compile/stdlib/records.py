"""Methods and attributes of NamedTuples and enums."""

import enum
from collections.abc import Callable
from typing import Any

from numba.core import types

from pregel.compile.stdlib.registry import is_a, makes_replacement


def _function(parameters: list[str], lines: list[str], **scope: Any) -> Callable[..., Any]:
    scope["__name__"] = __name__
    exec("\n    ".join([f"def made({', '.join(parameters)}):", *lines]), scope)
    return scope["made"]


@makes_replacement("_replace()", _record=is_a(types.BaseNamedTuple))
def _replacer(_record: Any, /, **changes: types.Type) -> Any:
    values = [name if name in changes else f"_record.{name}" for name in _record.fields]
    made = _function(["_record", *changes], [f"return _class({', '.join(values)})"], _class=_record.instance_class)
    return made if changes.keys() <= {*_record.fields} else None


@makes_replacement("name", member=is_a(types.EnumMember))
def _namer(member: Any) -> Any:
    lines = [f"if member.value == {each.value!r}: return {each.name!r}" for each in member.instance_class]
    is_plain = all(type(each.value) in (int, str) for each in member.instance_class)
    is_flag = issubclass(member.instance_class, enum.Flag)
    return _function(["member"], [*lines, "return ''"]) if is_plain and not is_flag else None


@makes_replacement(enum.Enum)
def _finder(members: Any, value: types.Type) -> Any:
    """`Phase(2)`."""
    cls = members.instance_class
    lines = [f"if value == members.{each.name}.value: return members.{each.name}" for each in cls]
    is_plain = not issubclass(cls, enum.Flag) and "_missing_" not in vars(cls)
    failure = f"raise ValueError('the value is not a valid {cls.__name__}')"
    return _function(["members", "value"], [*lines, failure]) if is_plain else None
