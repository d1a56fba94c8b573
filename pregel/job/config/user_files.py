"""Importing users' Python files and modules, with errors that point at their own lines."""

import contextlib
import importlib
import linecache
import os
import re
import sys
import threading
import traceback
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import ModuleType

from pregel.errors import InputError

_importing = threading.RLock()  # simulated ranks must all get the same classes
_files: dict[Path, tuple[bytes, ModuleType]] = {}


def import_file(name: str) -> ModuleType:
    """Run a file as a module that can import the files beside it. It is run again only once it has changed."""
    path = Path(os.path.realpath(os.path.expanduser(name)))
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}. Check the path.") from None
    with _importing:
        if path not in _files or _files[path][0] != source:
            module = ModuleType(_module_name(path))
            module.__file__ = str(path)
            sys.modules[module.__name__] = module
            linecache.checkcache(str(path))
            with _searching([str(path.parent)]), blamed_on_user(f"{name} cannot be loaded"):
                exec(compile(source, path, "exec", dont_inherit=True), vars(module))
            _files[path] = (source, module)
        return _files[path][1]


def import_module(name: str, folders: Sequence[str]) -> ModuleType:
    """An installed module, or one in any of `folders`."""
    with _importing, _searching(folders), blamed_on_user(f"the module {name} cannot be imported"):
        return importlib.import_module(name)


@contextlib.contextmanager
def blamed_on_user(what: str) -> Iterator[None]:
    """Turn whatever users' code raises into an InputError that gives the last line of theirs that ran."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except SyntaxError as error:
        raise InputError(f"{what}: {error.msg}{_at(error.filename, error.lineno, error.text)}") from error
    except (Exception, SystemExit) as error:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if not _is_ours(frame.filename)]
        own = [
            frame for frame in frames if not frame.filename.startswith((sys.prefix + "/lib", sys.base_prefix + "/lib"))
        ]
        last = (own or frames)[-1:]
        place = "".join(_at(frame.filename, frame.lineno, frame.line) for frame in last)
        raise InputError(f"{what}: {type(error).__name__}: {error}{place}") from error


def _at(file: str | None, line: int | None, text: str | None) -> str:
    return f"\n  {file}, line {line}:\n    {(text or '').strip()}" if file else ""


def _is_ours(file: str) -> bool:
    ours = (str(Path(__file__).parents[2]) + os.sep, os.path.dirname(importlib.__file__), "<frozen")
    return file.startswith(ours) or file == contextlib.__file__


def _module_name(path: Path) -> str:
    """Not the file's own name, which may be `random` or `my-file`."""
    name = "_user_" + re.sub(r"\W", "_", path.stem)
    while getattr(sys.modules.get(name), "__file__", str(path)) != str(path):
        name += "_"
    return name


@contextlib.contextmanager
def _searching(folders: Sequence[str]) -> Iterator[None]:
    """Search `folders` first for now, and last from then on, so that a file there hides none of our own imports."""
    places = [os.path.abspath(folder) for folder in folders]
    sys.path[:0] = places
    importlib.invalidate_caches()
    try:
        yield
    finally:
        for place in places:
            with contextlib.suppress(ValueError):
                sys.path.remove(place)
            if place not in sys.path:
                sys.path.append(place)
