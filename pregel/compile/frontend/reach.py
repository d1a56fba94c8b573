"""Finds the code that a program's vertices can run, so that the engine prepares only what that code uses."""

import dis
import linecache
import types
from collections.abc import Callable, Iterator
from typing import Any

from pregel.compile.code_walk import CodeWalk, cell_value, is_native, names_used, nested_code, unwrapped

SourceLine = tuple[str, int, str]  # a file, a line number, and the name of the function there


def reachable_code(program: Any, roots: list[str]) -> list[types.CodeType]:
    """The code of these methods, and of every function and method that they name, at any depth."""
    walk = CodeWalk(roots, [program, *type(program).__mro__[:-1]])
    for functions in walk.rounds():
        attributes = walk.new_attributes(lambda owner: filter(vars(owner).__contains__, walk.names))
        found = [vars(owner)[name] for owner, name in attributes]
        for function in functions:
            found += map(function.__globals__.get, names_used(function.__code__))
            found += map(cell_value, function.__closure__ or ())
        for item in filter(_may_hold_users_code, map(unwrapped, found)):
            walk.add(item)
    return [function.__code__ for function in walk.functions]


def _may_hold_users_code(item: Any) -> bool:
    if isinstance(item, types.FunctionType | types.ModuleType | type) and not is_native(item):
        return True
    return isinstance(item, types.SimpleNamespace) or (hasattr(item, "__dict__") and not is_native(type(item)))


def calls_of(codes: list[types.CodeType], method: str, wanted: Callable[[int | None], bool]) -> Iterator[SourceLine]:
    """The lines that call a method of this name with a `wanted` number of arguments, which is None if unknown.

    The number tells `edge.remove()` from `ids.remove(id)`.
    """
    for part in nested_code(*codes):
        steps = list(dis.get_instructions(part)) if method in part.co_names else []
        for index, step in enumerate(steps):
            is_method = step.argval == method and step.opname in ("LOAD_METHOD", "LOAD_ATTR")
            if is_method and wanted(_count_arguments(steps[index + 1 :])):
                yield part.co_filename, step.positions and step.positions.lineno or 0, part.co_name


def _count_arguments(steps: list[dis.Instruction]) -> int | None:
    """Count them in the call of whatever was loaded just before these steps."""
    depth = 0
    for step in steps:
        if step.opname in ("PRECALL", "CALL") and step.arg == depth:
            return depth
        depth += dis.stack_effect(step.opcode, step.arg, jump=False)
        if depth < 0:
            break
    return None


def describe_lines(lines: list[SourceLine]) -> str:
    """Text like a traceback, to append to a message."""
    text = ""
    for file, line, function in lines:
        source = linecache.getline(file, line).strip()
        text += f"\n  {file}:{line}, in {function}" + (f"\n    {source}" if source else "")
    return text
