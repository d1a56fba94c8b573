"""Digests code, with all that it calls and every global that it reads, to make its key in the cache.

Some things cannot be digested, such as a C pointer or Python that runs inside the compiler. The digest is then valid
in this process only, and so is any digest of text that contains it.
"""

import enum
import functools
import hashlib
import os
import struct
import types
import uuid
import weakref
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher
from numba.np.ufunc.dufunc import DUFunc
from numba.np.ufunc.gufunc import GUFunc
from numba.np.ufunc.ufuncbuilder import UFuncDispatcher

from pregel.compile import code_walk
from pregel.compile.cache.engine_source import ENGINE_FOLDER, is_engine_module
from pregel.compile.cache.extensions import Extension, Extensions
from pregel.compile.types.number_classes import ListAsArray, describe

LARGEST_COPIED_ARRAY = 10**6  # bytes. Numba compiles in the address of a larger one, and so sees changes to it
_THIS_PROCESS = "_" + uuid.uuid4().hex
# What a Numba type's name may leave out, such as a NamedTuple's fields.
_PARTS_OF_TYPES = ("instance_class", "dtype", "types", "type", "value", "sig", "dispatcher", "class_type", "struct")
_JITCLASS_METHODS = ("jit_methods", "jit_props", "jit_static_methods")
_FUNCTIONS = (types.FunctionType, types.BuiltinFunctionType, np.ufunc)


def fingerprint(*items: Any, names: Sequence[str] = ()) -> str:
    """Of modules and classes, the digest covers the attributes that the code names, and those in `names`."""
    with global_compiler_lock:  # another thread may be compiling what this reads
        digest = _Digest(names)
        digest.add(items)
        return digest.finish()


def outlives_process(digest: str) -> bool:
    return not digest.endswith(_THIS_PROCESS)


def _is_foreign(item: Any) -> bool:
    """Whether it is neither native nor the engine's, so that no version in the cache's key covers it."""
    return _is_foreign_module(code_walk.module_of(item))


@functools.cache
def _is_foreign_module(name: str) -> bool:
    return not (code_walk.is_native_module(name) or is_engine_module(name))


def succeeds(function: Callable[..., Any], *arguments: Any) -> bool:
    """Any error counts as failure: `numba.typeof` raises many classes, and so may a module's own `__getattr__`."""
    try:
        function(*arguments)
    except Exception:
        return False
    return True


_foreign_extensions = Extensions(lambda each: _is_foreign(each.implementation) or _is_foreign(each.subject))
_known_by_id: dict[int, Any] = {}  # kept, so that no other object gets the same id
# For a user's dispatcher or template, the digests that were taken while it had compiled nothing.
_taken_before_compiling: weakref.WeakKeyDictionary[Any, set[bytes]] = weakref.WeakKeyDictionary()


class _Digest:
    def __init__(self, names: Sequence[str]) -> None:
        self._hash = hashlib.sha256()
        self._walk = code_walk.CodeWalk(names)
        self._names = self._walk.names
        self._seen: dict[int, tuple[int, Any]] = {}  # by id: the item's serial number, and the item
        self._compiled: dict[Any, list[Any]] = {}  # what each of users' dispatchers and templates has compiled
        self._has_users_code = False
        self._outlives_process = True

    def finish(self) -> str:
        for _ in self._walk.rounds():
            for owner, name in self._walk.new_attributes(self._names_in):
                self.add((self._seen[id(owner)][0], name, getattr(owner, name)))
        if self._has_users_code:
            for extension in _foreign_extensions:
                self._add_extension(extension)
        self._add_code_already_compiled()
        return self._hash.hexdigest()[:32] + ("" if self._outlives_process else _THIS_PROCESS)

    def add(self, item: Any) -> None:
        if item is None or type(item) in (bool, bytes, str):
            self._text(item)
        elif isinstance(item, enum.Enum):
            self.add((type(item), item.name, item.value))
        elif isinstance(item, np.ndarray | np.generic):
            self._add_array(item)
        # A subclass's repr may hide its value, a long integer has none, and all NaNs have the same.
        elif isinstance(item, str):
            self._text(str.__str__(item))
        elif isinstance(item, int):
            self._text(int, hex(item))
        elif isinstance(item, float | complex):
            self._text(type(item).__name__, struct.pack("dd", item.real, item.imag))
        elif isinstance(item, tuple):
            self._text(tuple, len(item))
            for part in item if type(item) is tuple else (type(item), *item):
                self.add(part)
        elif isinstance(item, frozenset | set):
            self._text(set, sorted(map(fingerprint, item)))
        elif isinstance(item, types.CodeType):
            self._add_code(item)
        elif isinstance(item, numba.types.Type):
            self._add_numba_type(item)
        elif isinstance(item, np.dtype | slice | range):
            self._text(item)
        elif id(item) in self._seen:
            self._text("again", self._seen[id(item)][0])
        else:
            self._seen[id(item)] = len(self._seen), item
            self._add_object(item)

    def _add_object(self, item: Any) -> None:
        if isinstance(item, list | dict):
            self.add((type(item).__name__, *(item.items() if isinstance(item, dict) else item)))
        elif isinstance(item, types.ModuleType):
            self._text("module", code_walk.is_native(item) and item.__name__)
            self._walk.add(item)
        elif isinstance(item, type):
            self._add_class(item)
        elif isinstance(item, types.FunctionType) and not code_walk.is_native_module(code_walk.module_of(item)):
            self._add_function(item)
        elif isinstance(item, Dispatcher | UFuncDispatcher):
            self._add_dispatcher(item)
        elif isinstance(item, DUFunc):
            self.add(("vectorize", item._dispatcher, item.identity, item._frozen))
        elif isinstance(item, GUFunc):
            builder = item.gufunc_builder
            self.add((builder.signature, item._dispatcher, builder.targetoptions, builder.writable_args, item._frozen))
        elif not isinstance(item, _FUNCTIONS) and succeeds(numba.typeof, item):
            self._add_by_id(item)
        # Numba has no type for the rest. It recognises some functions, and can compile in nothing else.
        elif callable(item):
            self._text(code_walk.module_of(item), getattr(item, "__name__", type(item).__name__))
        else:
            self._text(type(item).__name__, type(item).__repr__ is not object.__repr__ and item)

    def _add_array(self, array: np.ndarray | np.generic) -> None:
        self._text(type(array).__name__, array.dtype, array.shape, array.strides)
        self._hash.update(array.tobytes())
        if isinstance(array, ListAsArray):
            self._text(describe(array.classes))
        if array.flags.writeable and (array.nbytes > LARGEST_COPIED_ARRAY or not array.flags.forc):
            self._text(array.__array_interface__["data"])  # an equal array's code would see changes to that one

    def _add_numba_type(self, kind: Any) -> None:
        self._text(str(kind))
        if _is_foreign(type(kind)):
            self._add_by_id(type(kind))
        self.add(tuple(getattr(kind, part) for part in (*_PARTS_OF_TYPES, *_JITCLASS_METHODS) if hasattr(kind, part)))

    def _add_class(self, cls: Any) -> None:
        self._text(cls.__module__, cls.__qualname__)
        if not _is_foreign(cls):
            return
        self._walk.add(cls)
        self.add((cls.__bases__, getattr(cls, "_fields", None), getattr(cls, "_field_defaults", None)))
        self.add((dict(getattr(cls, "__members__", {})), getattr(cls, "class_type", None)))  # an enum, a jitclass
        if issubclass(cls, tuple | BaseException):  # Numba pickles these into the code, a script's with their methods
            self.add(tuple(item.__code__ for item in vars(cls).copy().values() if isinstance(item, types.FunctionType)))

    def _add_function(self, function: types.FunctionType) -> None:
        code = function.__code__
        self._has_users_code |= not code.co_filename.startswith(ENGINE_FOLDER + os.sep)
        names = code_walk.names_used(code)
        if "getattr" in names or "hasattr" in names:
            names += [text for part in code_walk.nested_code(code) for text in part.co_consts if isinstance(text, str)]
        self._names |= dict.fromkeys(names)
        self.add((code, function.__defaults__, tuple((function.__kwdefaults__ or {}).items())))
        for cell in function.__closure__ or ():
            self.add(code_walk.cell_value(cell, "an empty cell"))
        for name in code_walk.globals_used(code):
            if name in function.__globals__:
                self.add((name, function.__globals__[name]))

    def _add_code(self, code: types.CodeType) -> None:
        self._text(code.co_code, code.co_linetable, code.co_exceptiontable, code.co_name, code.co_flags)
        self._text(code.co_names, code.co_varnames, code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount)
        self.add(code.co_consts)

    def _add_dispatcher(self, dispatcher: Any) -> None:
        self.add((dispatcher.py_func, sorted(dispatcher.targetoptions.items()), dispatcher.locals))
        if _is_foreign(dispatcher.py_func):
            self._compiled[dispatcher] = list(dispatcher.overloads.values())
        if isinstance(dispatcher, Dispatcher):
            self._text(dispatcher._can_compile)
            if _is_foreign(pipeline := dispatcher._compiler.pipeline_class):
                self._add_by_id(pipeline)

    def _names_in(self, owner: Any) -> list[str]:
        # NumPy imports or warns when it is asked for some names.
        may_ask = isinstance(owner, type) or not code_walk.is_native(owner)
        return [name for name in self._names if (succeeds(getattr, owner, name) if may_ask else name in vars(owner))]

    def _add_extension(self, extension: Extension) -> None:
        subject, template = extension.subject, extension.template
        if _is_foreign(subject):  # code gets at it, or at values of its type, only through something in `_seen`
            if id(subject) in self._seen and extension.is_jitable:
                self.add((sorted(template._jit_options.items()), template._inline.value))
                dispatchers = [dispatcher for dispatcher, _ in template._impl_cache.values() if dispatcher]
                self._compiled[template] = [result for each in dispatchers for result in each.overloads.values()]
            elif id(subject) in self._seen:
                self._add_by_id(extension.implementation)
        elif extension.attribute is not None:
            if extension.attribute in self._names:
                self._add_by_id(extension.implementation)
        elif getattr(subject, "__name__", None) in self._names or id(subject) in self._seen or _is_operator(subject):
            # Installed libraries extend `len` or `+` for types of their own, which must not stop all caching.
            file = code_walk.file_of(code_walk.module_of(extension.implementation)) or ""
            is_basic = _is_operator(subject) or code_walk.module_of(subject) == "builtins"
            if is_basic and "-packages" + os.sep in file and os.path.isfile(file):
                self._text(Path(file).read_bytes())
            else:
                self._add_by_id(extension.implementation)

    def _add_code_already_compiled(self) -> None:
        """A user's dispatcher keeps the signatures it was given, and the values that globals had when it compiled."""
        source = self._hash.digest()
        for holder, results in self._compiled.items():
            if not results:
                _taken_before_compiling.setdefault(holder, set()).add(source)
            elif source not in _taken_before_compiling.get(holder, ()):
                for result in results:
                    self._text(str(result.signature), str(result.library._get_module_for_linking()))

    def _add_by_id(self, item: Any) -> None:
        _known_by_id[id(item)] = item
        self._text(_THIS_PROCESS, id(item))

    def _text(self, *parts: Any) -> None:
        text = repr(parts)
        self._outlives_process &= _THIS_PROCESS not in text
        self._hash.update(text.encode(errors="backslashreplace"))


def _is_operator(subject: Any) -> bool:
    """Code uses these without naming them. Numba has text for those that `operator` lacks, such as "getiter"."""
    return isinstance(subject, str) or subject is bool or code_walk.module_of(subject) == "_operator"
