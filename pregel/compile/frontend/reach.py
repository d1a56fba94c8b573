"""Finds the code that a program's vertices can run, so that the engine prepares only what that code uses."""

import dis
import functools
import inspect
import linecache
import types
from collections.abc import Callable
from typing import Any

from pregel.compile.cache.fingerprint import is_native, names_used, nested_code

_CACHED_FUNCTION = type(functools.cache(len))


def reachable_code(program: Any, roots: list[str]) -> list[types.CodeType]:
    """The code of these methods, and of every function and method that they name, at any depth."""
    functions: dict[types.FunctionType, None] = {}
    owners: dict[int, Any] = {id(owner): owner for owner in (program, *type(program).__mro__[:-1])}
    names = dict.fromkeys(roots)
    known = -1
    while known != (known := len(functions) + len(owners)):
        found = [vars(owner)[name] for owner in owners.values() for name in names if name in vars(owner)]
        for function in functions:
            found += [function.__globals__.get(name) for name in names_used(function.__code__)]
            found += inspect.getclosurevars(function).nonlocals.values() if function.__closure__ else ()
        for item in map(_unwrapped, found):
            if inspect.isfunction(item) and not is_native(item):
                functions[item] = None
                names.update(dict.fromkeys(names_used(item.__code__)))
            elif (
                isinstance(item, types.ModuleType | type)
                and not is_native(item)
                or isinstance(item, types.SimpleNamespace)
                or (hasattr(item, "__dict__") and not is_native(type(item)))
            ):
                owners[id(item)] = item
    return [function.__code__ for function in functions]


def _unwrapped(item: Any) -> Any:
    if isinstance(item, staticmethod | classmethod):
        return item.__func__
    if isinstance(item, property | functools.cached_property):
        return item.fget if isinstance(item, property) else item.func
    return plain_function(item)


def plain_function(item: Any) -> Any:
    """The function inside `functools.cache` or `pregel.compiled`. Anything else is returned as it is."""
    item = item.__wrapped__ if isinstance(item, _CACHED_FUNCTION) else item
    return getattr(item, "uncompiled", item) if inspect.isfunction(item) else item


def calls_of(code: types.CodeType, method: str, wanted: Callable[[int | None], bool]) -> list[tuple[str, int, str]]:
    """Where a method of this name has a wanted number of arguments: None if that cannot be told.

    It tells `edge.remove()` from `ids.remove(id)`.
    """
    places = []
    for part in nested_code(code):
        steps = list(dis.get_instructions(part)) if method in part.co_names else []
        for index, step in enumerate(steps):
            if step.argval == method and step.opname in ("LOAD_METHOD", "LOAD_ATTR"):
                call = _call_on(steps[index + 1 :])
                if wanted(None if call is None else call.arg):
                    places.append((part.co_filename, step.positions and step.positions.lineno or 0, part.co_name))
    return places


def _call_on(steps: list[dis.Instruction]) -> dis.Instruction | None:
    """The call that consumes what was loaded just before these steps."""
    depth = 0
    for step in steps:
        if step.opname in ("PRECALL", "CALL") and step.arg == depth:
            return step
        depth += dis.stack_effect(step.opcode, step.arg, jump=False)
        if depth < 0:
            break
    return None


def describe_places(places: list[tuple[str, int, str]]) -> str:
    """Each file, line and function, with its source, starting a new line of text."""
    text = ""
    for file, line, function in places:
        source = linecache.getline(file, line).strip()
        text += f"\n  {file}:{line}, in {function}" + (f"\n    {source}" if source else "")
    return text
