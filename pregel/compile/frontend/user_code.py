"""Makes a user's function and all that it calls compilable, without any decorators.

Each is cloned, with globals in which other functions, modules and classes are swapped for compilable stand-ins. The
originals are not touched, so the same program can still be interpreted.
"""

import enum
import functools
import inspect
import sys
import types
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
from numba.core.registry import CPUDispatcher

from pregel.compile.cache.fingerprint import fingerprint
from pregel.compile.cache.machine_code import attach_cache
from pregel.compile.code_walk import cell_value, globals_used, is_native, names_used, plain_function
from pregel.compile.frontend import diagnosis
from pregel.compile.frontend.constants import WatchedConstant
from pregel.compile.frontend.pipeline import CHECKS, UsersCompiler
from pregel.compile.frontend.rewriting import rewritten
from pregel.compile.lowlevel.inlining import HELPER_OPTIONS
from pregel.compile.scalars.signatures import UsersHelper
from pregel.compile.stdlib.registry import is_replaced
from pregel.compile.types.lookup_tables import table_parts
from pregel.compile.types.number_classes import ListAsArray, classes_of_value, describe, flattened, rounds_an_integer
from pregel.program.ids import VertexId

Function = TypeVar("Function", bound=Callable[..., Any])
_RECORD = "_the_record_class"
_UNASSIGNED = object()  # in place of a closure's variable that has no value. Code that reads it is refused


class Cloner:
    """Clones one body of code. Call `finish` before any of it is compiled."""

    def __init__(self) -> None:
        self._clones: dict[Any, Any] = {}
        self._constants: list[WatchedConstant] = []

    def is_stale(self) -> bool:
        """Whether a value that was taken as a constant has been assigned or changed since."""
        return any(constant.has_changed() for constant in self._constants)

    def watch(self, read: Callable[[], Any]) -> None:
        """Take what `read` returns as a constant."""
        self._constants.append(WatchedConstant(read))

    def function(self, original: Any) -> Any:
        """A dispatcher that compiled code can call."""
        if original not in self._clones:
            self._clone(original, UsersHelper, HELPER_OPTIONS)
        return self._clones[original]

    def entry(self, original: Any) -> Any:
        """A dispatcher that Python can call."""
        return self._clone(original, CPUDispatcher, {"nopython": True, "nogil": True, "no_cfunc_wrapper": True})

    def value(self, item: Any, names: list[str]) -> Any:
        """What compiled code gets in place of `item`. `names` are the attributes that it may ask for."""
        item = plain_function(item)
        if item is VertexId:
            return int
        if inspect.isfunction(item) and not (
            is_native(item) or is_replaced(item) or "is_compiled_already" in vars(item)
        ):
            return self.function(item)
        if isinstance(item, list | set | frozenset) and item:
            return _frozen(item)
        if parts := table_parts(item):
            return parts
        if isinstance(item, type) and issubclass(item, tuple) and hasattr(item, "_fields"):
            return self.function(_constructor(item))
        return self._namespace(item, names) if item is sys or _is_namespace(item) else item

    def finish(self, *others: Any, names: Sequence[str] = ()) -> str:
        """Return a digest of the clones and `others`, and put it in the clones' names so that symbols never collide."""
        dispatchers = [clone for clone in self._clones.values() if isinstance(clone, CPUDispatcher)]
        digest = fingerprint(dispatchers, others, names=names)
        for index, dispatcher in enumerate(dispatchers):
            clone = dispatcher.py_func
            clone.__qualname__ = f"{clone.__name__}_{digest}_{index}"
            clone.code_key = diagnosis.register(clone)
        return digest

    def _clone(self, original: Any, dispatcher_class: type, options: dict[str, bool]) -> Any:
        code, needed = rewritten(original)
        scope: dict[str, Any] = {"__name__": __name__, "__builtins__": __builtins__}  # cached code imports __name__
        if _RECORD in original.__globals__:
            scope[_RECORD] = original.__globals__[_RECORD]
        cells = {name: types.CellType() for name in code.co_freevars}
        clone = _with_defaults(types.FunctionType(code, scope, None, None, tuple(cells.values())), original)
        clone.compiled_form = _compiled_form
        dispatcher = dispatcher_class(clone, targetoptions={**options, **CHECKS}, pipeline_class=UsersCompiler)
        self._clones[original] = dispatcher  # before the globals, which may lead back here
        names, visible = names_used(code), {**original.__globals__, **needed}
        for name in globals_used(code):
            if name in visible and name not in scope:
                scope[name] = self.value(visible[name], names)
                if name in original.__globals__:
                    self.watch(functools.partial(original.__globals__.get, name))
        for name, cell in zip(original.__code__.co_freevars, original.__closure__ or (), strict=True):
            if name in cells:
                value = cell_value(cell, _UNASSIGNED)
                cells[name].cell_contents = None if name == "__class__" else self.value(value, names)
                self.watch(functools.partial(cell_value, cell, _UNASSIGNED))
        return dispatcher

    def _namespace(self, owner: Any, names: list[str]) -> types.ModuleType:
        """Numba reads a module's attributes as constants, so a module can stand in for a class or an object."""
        key = (id(owner), tuple(names))
        if key not in self._clones:
            proxy = self._clones[key] = types.ModuleType(f"the {getattr(owner, '__name__', type(owner).__name__)}")
            for name in names:
                if not name.startswith("__") and hasattr(owner, name) and (owner is not sys or name == "exit"):
                    setattr(proxy, name, self.value(getattr(owner, name), names))
                    read = inspect.getattr_static if callable(getattr(owner, name)) else getattr  # methods bind anew
                    self.watch(functools.partial(read, owner, name, None))
        return self._clones[key]


@functools.cache
def _compiled_form(replacement: Any) -> Any:
    """What compiled code calls for one of the functions in `stdlib`. All programs share it."""
    cloner = Cloner()
    compiled_form = cloner.value(replacement, [])
    cloner.finish()
    return compiled_form


def _with_defaults(clone: Any, original: Any) -> Any:
    """Numba miscounts keyword-only arguments, so those with defaults become ordinary ones."""
    code, keyword_defaults = clone.__code__, original.__kwdefaults__ or {}
    clone.__defaults__, clone.__kwdefaults__ = original.__defaults__, original.__kwdefaults__
    if keyword_defaults and len(keyword_defaults) == code.co_kwonlyargcount and not code.co_flags & inspect.CO_VARARGS:
        clone.__code__ = code.replace(co_argcount=code.co_argcount + code.co_kwonlyargcount, co_kwonlyargcount=0)
        clone.__defaults__, clone.__kwdefaults__ = (*(original.__defaults__ or ()), *keyword_defaults.values()), None
    return clone


def _is_namespace(item: Any) -> bool:
    if isinstance(item, type):
        return not is_native(item) and not issubclass(item, tuple | BaseException | enum.Enum)
    if isinstance(item, types.ModuleType):
        return not is_native(item)
    is_users = not is_native(type(item)) and not isinstance(item, tuple | enum.Enum) and not callable(item)
    return is_users or isinstance(item, types.SimpleNamespace)


def _frozen(items: Any) -> Any:
    """A list or set as an array or a tuple, since Numba has no constant lists or sets."""
    listed = items if isinstance(items, list) else sorted(items, key=repr)
    if not all(isinstance(item, int | float | np.number | np.bool_) for item in listed):
        return tuple(listed)
    array = np.array(listed).view(ListAsArray)
    if rounds_an_integer(listed, array):
        return tuple(listed)
    array.classes = flattened(classes_of_value(listed))
    array.flags.writeable = False  # so that any equal copy can share its machine code
    return array


@functools.cache
def _constructor(record: Any) -> Any:
    """Numba ignores a NamedTuple's defaults, and takes Pair(0, 1) and Pair(0.5, 1) for different types."""
    annotations = getattr(record, "__annotations__", {})
    values = [f"{name} + 0.0" if annotations.get(name) is float else name for name in record._fields]
    scope: dict[str, Any] = {"__name__": __name__, _RECORD: record}
    exec(f"def make({', '.join(record._fields)}): return {_RECORD}({', '.join(values)})", scope)
    scope["make"].__defaults__ = tuple(record._field_defaults.values())
    return scope["make"]


class _Entries:
    """A function's dispatchers, made when they are needed. A copy that is sent to another process makes its own."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._made: dict[tuple[Any, ...], tuple[Any, Cloner]] = {}  # the cloner keeps the helpers alive

    def __reduce__(self) -> tuple[Any, ...]:
        return _Entries, (self._function,)

    def dispatcher(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        """There is one for each choice of the arguments' classes, since Numba would take an np.int64 for an int."""
        code = self._function.__code__
        given = dict(zip(code.co_varnames[: code.co_argcount], arguments, strict=False)) | keywords
        classes = {name: classes_of_value(each) for name, each in given.items() if isinstance(each, np.generic | tuple)}
        key = tuple(classes.items())
        if key not in self._made or self._made[key][1].is_stale():
            cloner = Cloner()
            entry = cloner.entry(self._function)
            entry.py_func.argument_classes = classes
            digest = cloner.finish([(name, describe(each)) for name, each in key])
            attach_cache(entry, lambda: digest)
            self._made[key] = entry, cloner
        return self._made[key][0]


def compiled(function: Function) -> Function:
    """Compile a function of NumPy arrays and numbers, as `compute` is: checked, and cached on disk.

    It is for loops over the arrays of a `Share`. A call raises ProgramError if docs/compiled.md rules the code out.

    >>> @pregel.compiled
    ... def sum_below(limit):
    ...     return sum(range(limit))
    >>> sum_below(5)
    10
    """
    entries = _Entries(function)

    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        with diagnosis.explaining_refusals(catch_all=False):
            try:
                return entries.dispatcher(arguments, keywords)(*arguments, **keywords)
            except BaseException as error:
                diagnosis.with_lines(error)
                raise

    vars(call)["uncompiled"] = function
    return call  # type: ignore[return-value]
