"""Sends a program's source and annotations along when its class is copied to another process.

joblib and Dask cannot import a class from a script or a notebook, so cloudpickle copies it. The copy has bytecode, but
neither the source that some of it is compiled from, nor the module in which its annotations are evaluated.
"""

import contextlib
import inspect
import linecache
import sys
import tokenize
import types
import zlib
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from pregel.errors import InputError
from pregel.program.aggregator import Aggregator
from pregel.program.annotations import annotations_of, received_annotations

_LEFT_OUT = "...\n"  # a blank line would not end the function before it
_received_files: dict[types.CodeType, str] = {}  # equal code objects may differ in their files' names


class _Listing(NamedTuple):
    file: str
    lines: list[str]  # only those of the functions, since the rest of a script is not ours to pass on
    functions: list[types.CodeType]


class Origin:
    """An attribute of a user's class. It gathers the source only when it is pickled with a copy of the class."""

    def __init__(self, cls: type) -> None:
        self._cls = cls

    def __reduce__(self) -> tuple[Any, ...]:
        members = [*vars(sys.modules.get(self._cls.__module__, self._cls)).values(), self._cls]
        functions = _functions_among(members, self._cls.__module__, set())
        return _receive, (self._cls, _listings(map(with_source, functions)), _annotations(self._cls))


def _receive(cls: type, listings: list[_Listing], annotations: dict[type, dict[str, Any]]) -> Origin:
    received_annotations.update(annotations)
    for file, lines, functions in listings:
        linecache.checkcache(file)
        here = linecache.getlines(file)
        if len(here) < len(lines) or any(sent not in (_LEFT_OUT, own) for sent, own in zip(lines, here, strict=False)):
            file = f"{file} (copy {zlib.crc32(ascii(lines).encode()):08x})"
            linecache.cache[file] = (0, None, lines, file)  # without a time, it is never looked for on disk
        for code in functions:
            _note_file(code, file)
    return Origin(cls)


def with_source(code: types.CodeType) -> types.CodeType:
    """The same code; if it was copied from another process, under a file name for which `linecache` has its lines."""
    file = _received_files.get(code)
    return code if file is None or linecache.getlines(code.co_filename) else _in_file(code, file)


def _note_file(code: types.CodeType, file: str) -> None:
    _received_files[code] = file
    for inner in filter(inspect.iscode, code.co_consts):
        _note_file(inner, file)


def _in_file(code: types.CodeType, file: str) -> types.CodeType:
    constants = tuple(_in_file(item, file) if inspect.iscode(item) else item for item in code.co_consts)
    return code.replace(co_filename=file, co_consts=constants)


def _functions_among(items: Iterable[Any], module: str, seen: set[int]) -> Iterator[types.CodeType]:
    """The code of one module's functions, with those in its classes and under decorators."""
    for item in items:
        if id(item) in seen:
            continue
        seen.add(id(item))
        kind = type(item)  # `isinstance` would run the code of any proxy among a script's variables
        if kind is types.FunctionType:
            if item.__globals__.get("__name__") == module and item.__name__ != "__annotate__":  # Python 3.14 adds it
                yield item.__code__
            cells = [cell.cell_contents for cell in item.__closure__ or () if cell != types.CellType()]
            inside = [vars(item).get("__wrapped__"), *cells]
        elif issubclass(kind, type):
            inside = [*vars(item).values(), *item.__bases__] if item.__module__ == module else []
        elif kind in (staticmethod, classmethod, property):
            inside = [item.fget if kind is property else item.__func__]
        else:
            inside = [inspect.getattr_static(item, name, None) for name in ("__wrapped__", "func")]
        yield from _functions_among(inside, module, seen)


def _listings(functions: Iterable[types.CodeType]) -> list[_Listing]:
    listings: dict[str, _Listing] = {}
    for code in functions:
        file, start = code.co_filename, code.co_firstlineno - 1
        with contextlib.suppress(SyntaxError, tokenize.TokenError):  # the file has been edited since
            if block := inspect.getblock(linecache.getlines(file)[start:]):
                listing = listings.setdefault(file, _Listing(file, [], []))
                listing.lines.extend([_LEFT_OUT] * (start - len(listing.lines)))
                listing.lines[start : start + len(block)] = block
                listing.functions.append(code)
    return list(listings.values())


def _annotations(cls: type) -> dict[type, dict[str, Any]]:
    """The annotations of the program, and of the classes that it declares as its states, messages and aggregators."""
    attributes = [inspect.getattr_static(cls, name, None) for name in dir(cls) if not name.startswith("__")]
    declared = [item.kind if isinstance(item, Aggregator) else item for item in attributes]
    owners: list[tuple[type, type | None]] = [(base, None) for base in cls.__mro__]
    owners += [(base, cls) for item in declared if isinstance(item, type) for base in item.__mro__]
    found = {}
    for owner, outer in owners:
        if owner.__module__ == cls.__module__:
            with contextlib.suppress(InputError):  # the other process reports it, if it matters
                found[owner] = annotations_of(owner, outer)
    return found
