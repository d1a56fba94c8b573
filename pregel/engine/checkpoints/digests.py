"""Digests values and code, independently of the process, the file's name and the version of Python."""

import ast
import enum
import functools
import hashlib
import linecache
import os
import random
import re
import sys
import types
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from pregel.comm.objects.packing import pack_plain
from pregel.comm.objects.parts import PLAIN, attributes_of, keys_and_values, random_state
from pregel.compile.code_walk import instructions, nested_code, unwrapped

_MAX_DEPTH = 40
_ADDRESS = re.compile(r" at 0x[0-9a-f]+")
_WITHOUT_EFFECT = frozenset({"annotation", "returns", "type_comment", "type_params", "decorator_list", "kind", "ctx"})
_NOT_CONSTANT = (ast.Call, ast.Subscript, ast.List, ast.Dict, ast.Set, ast.comprehension)


def digest(*plain: Any) -> str:
    return hashlib.sha256(pack_plain(list(plain))).hexdigest()[:16]


def digest_value(value: Any, on_code: Callable[[Any], None] = lambda code: None) -> str:
    """Functions, classes and modules count by name only. `on_code` is called with each, and with objects' classes."""
    known: dict[int, tuple[str, Any]] = {}

    def reduce(item: Any, depth: int) -> Any:
        if type(item) in PLAIN:
            return item
        if id(item) not in known:
            known[id(item)] = "itself", item
            if depth < _MAX_DEPTH:
                on_code(item if isinstance(item, types.FunctionType | types.ModuleType | type) else type(item))
                parts = [part if type(part) in PLAIN else reduce(part, depth + 1) for part in _stable_parts(item)]
                if isinstance(item, Mapping):
                    parts = sorted(map(digest, parts[::2], parts[1::2]))
                if isinstance(item, set | frozenset):
                    parts = sorted(map(digest, parts))
                known[id(item)] = digest(parts), item
        return [known[id(item)][0]]

    return digest(reduce(value.item() if isinstance(value, np.number | np.bool_) else value, 0))


def _stable_parts(item: Any) -> list[Any]:
    """Leave out what differs in every process, such as `os.environ`, and objects that raise when they are read."""
    try:
        if isinstance(item, types.MethodType) and item.__module__ in (random.__name__, "numpy.random"):
            return [item.__name__]
        return [] if item is os.environ or item is sys.argv else _parts(item)
    except Exception:
        return []


def _parts(item: Any) -> list[Any]:
    if isinstance(item, types.ModuleType):
        return ["module"]
    if isinstance(item, types.FunctionType) and hasattr(item, "__wrapped__"):
        return [item.__wrapped__]
    if isinstance(item, types.FunctionType | types.BuiltinFunctionType | type | np.ufunc):
        return [item.__name__]
    if isinstance(item, enum.Enum):
        return [item.name, item.value]
    if isinstance(item, Mapping):
        return keys_and_values(item)
    if isinstance(item, list | tuple | set | frozenset | deque):
        return list(item)
    if isinstance(item, types.MethodType):
        return [item.__func__, item.__self__]
    if isinstance(item, functools.partial):
        return [item.func, item.args, item.keywords]
    if isinstance(item, property | functools.cached_property):
        return [unwrapped(item)]
    if callable(item) or isinstance(item, classmethod):
        for wrapped in filter(None, (getattr(item, name, None) for name in ("py_func", "__wrapped__"))):
            return [wrapped]
    if hasattr(type(item), "__array__"):
        array = np.asarray(item)
        content = array.tolist() if array.dtype.hasobject else hashlib.sha256(array.tobytes()).digest()
        return [array.dtype.str, array.shape, content, item.mask if isinstance(item, np.ma.MaskedArray) else None]
    if (state := random_state(item)) is not None:
        return [state]
    shown_by = getattr(type(item).__repr__, "__qualname__", "")
    if type(item).__module__.partition(".")[0] in ("pathlib", "logging") or (
        isinstance(type(item).__repr__, types.WrapperDescriptorType) and shown_by != "object.__repr__"
    ):
        return [_ADDRESS.sub("", repr(item))]
    return [type(item).__name__, attributes_of(item)]


def digest_bytecode(code: types.CodeType) -> str:
    """Leave out line numbers and docstrings. This is the only digest that depends on Python's version."""
    steps: list[Any] = []
    for step in instructions(code):
        operand = step.argval.co_name if isinstance(step.argval, types.CodeType) else step.argval
        steps.append([step.opname, digest_value(operand)])
    return digest(steps)


class Source:
    """A file's syntax tree, which has no comments or layout. Empty if the file cannot be had."""

    def __init__(self, file: str) -> None:
        linecache.checkcache(file)
        try:
            tree = ast.parse("".join(linecache.getlines(file)))
            self._codes = list(nested_code(compile(tree, file, "exec", dont_inherit=True)))
            self._nodes = list(_walk(tree, False))
        except (SyntaxError, ValueError, RecursionError):
            self._codes, self._nodes = [], []

    def digest_function(self, code: types.CodeType) -> str | None:
        """None unless the file still matches the running code: it may have been edited while the graph loaded."""
        if code not in self._codes:
            return None
        return digest([_plain(node) for node, _ in self._nodes if _first_line(node) == code.co_firstlineno])

    def digest_assignments(self, name: str, is_local: bool) -> str | None:
        """Digest the source of a variable's assignments, if they compute it or make it mutable. Otherwise None."""
        values = [
            node.value
            for node, in_function in self._nodes
            if isinstance(node, ast.Assign | ast.AnnAssign) and in_function == is_local and name in _targets(node)
        ]
        is_computed = any(isinstance(node, _NOT_CONSTANT) for value in values if value for node in ast.walk(value))
        return digest(_plain(values)) if is_computed else None


def _walk(node: ast.AST, in_function: bool) -> Iterator[tuple[ast.AST, bool]]:
    yield node, in_function
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        in_function = isinstance(node, ast.FunctionDef)
    for child in ast.iter_child_nodes(node):
        yield from _walk(child, in_function)


def _targets(node: ast.Assign | ast.AnnAssign) -> list[str]:
    targets = node.targets if isinstance(node, ast.Assign) else [node.target]
    return [part.id for target in targets for part in ast.walk(target) if isinstance(part, ast.Name)]


def _first_line(node: ast.AST) -> int | None:
    if isinstance(node, ast.FunctionDef):
        return node.decorator_list[0].lineno if node.decorator_list else node.lineno
    return node.lineno if isinstance(node, ast.Lambda) else None


def _plain(node: Any) -> Any:
    """A syntax tree as lists. Empty fields are left out, since each version of Python adds some."""
    if isinstance(node, list):
        return [
            _plain(part) for part in node if not (isinstance(part, ast.Expr) and isinstance(part.value, ast.Constant))
        ]
    if not isinstance(node, ast.AST):
        return node if type(node) in PLAIN else repr(node)
    fields = {name: part for name, part in ast.iter_fields(node) if part not in (None, [])}
    return [type(node).__name__, *([name, _plain(fields[name])] for name in sorted(fields.keys() - _WITHOUT_EFFECT))]
