"""`self` in compiled code. Numbers, arrays and text that `master` sets are read at run time. The rest is constant."""

import enum
import functools
import inspect
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba.core import types

from pregel.compile.code_walk import instructions
from pregel.compile.frontend.reach import reachable_code
from pregel.compile.frontend.user_code import Cloner
from pregel.compile.lowlevel.pointers import WORDS
from pregel.compile.types.attributes import Value, classes_read, encode, has_text, is_text, type_of_value
from pregel.compile.types.lookup_tables import table_parts
from pregel.compile.types.number_classes import Classes, describe
from pregel.compile.types.structs import Alias, Constant, Member, Method, Property, StructType, Unusable
from pregel.program.aggregator import Aggregator
from pregel.program.annotations import annotations_of

_ABSENT = object()
_FLAGS = ("weighted", "undirected")  # constants, so that only the side of an `if` that they choose is in the loop
_SCALARS = (types.Number, types.Boolean, types.EnumMember, types.UnicodeType)


@dataclass(slots=True)
class _Watched:
    owner: Any
    name: str
    annotation: Any
    kind: types.Type | None  # None: a constant
    classes: Classes
    start: int
    seen: Any = _ABSENT
    arrays: Any = None


def _was_copied(value: Any, arrays: list[np.ndarray]) -> bool:
    """If so, compiled code would not see a change made in place."""
    return not any(value is array for array in arrays)


def _can_be_constant(value: Any) -> bool:
    if isinstance(value, list | set):
        return bool(value) and all(isinstance(item, str | enum.Enum) for item in value)
    if isinstance(value, dict):
        return table_parts(value) is not None
    return abs(value) < 2**127 if isinstance(value, int) else not isinstance(value, np.ndarray)


class CompiledSelf:
    """A program's compiled type, and the table of words behind it.

    `names` are the attribute names in the program's code, `table_field` is the frame's field that will point at
    `table`, and `aggregators` gives each aggregator's members, other than `value`.
    """

    def __init__(
        self,
        program: Any,
        names: list[str],
        table_field: int,
        aggregators: Callable[[str], tuple[str, Mapping[str, Member]]],
    ) -> None:
        self._program, self._names, self._table_field, self._aggregators = program, names, table_field, aggregators
        self._annotations = {
            key: kind for cls in type(program).__mro__[::-1] for key, kind in annotations_of(cls).items()
        }
        steps = [step for code in reachable_code(program, ["master"]) for step in instructions(code)]
        self._set_by_master = {step.argval for step in steps if step.opname == "STORE_ATTR"}
        self._cloner = Cloner()
        self._words: list[int] = []
        self._watched: list[_Watched] = []
        self._key: list[Any] = []
        found = {name: inspect.getattr_static(program, name, _ABSENT) for name in names if not name.startswith("__")}
        members = {name: self._member(name, item) for name, item in found.items() if item is not _ABSENT}
        self.digest = self._cloner.finish(self._key, names=names)
        self.kind = StructType(f"Program_{self.digest}", "the program", [WORDS], members)
        self.table = np.array([*self._words, 0], np.int64)
        self.checksum = 0  # of the numbers, which every rank should hold alike
        self._cells = self.table.data
        self.refresh()

    def refresh(self) -> bool:
        """Copy the program's attributes into the table. False if one has changed so that new code is needed."""
        if self._cloner.is_stale():
            return False
        changed = False
        for watched in self._watched:
            value = getattr(watched.owner, watched.name, _ABSENT)
            if value is watched.seen and not (watched.arrays and _was_copied(value, watched.arrays)):
                continue
            if watched.kind is None:
                if type(value) is not type(watched.seen) or value != watched.seen:
                    return False
            elif type(value) is type(watched.seen) is int and watched.kind is types.int64 and abs(value) < 2**63:
                self._cells[watched.start] = value
            elif not self._write(watched, value):
                return False
            watched.seen, changed = value, True
        if changed:
            numbers = [
                each.seen if is_text(each.kind) else self._cells[each.start]
                for each in self._watched
                if isinstance(each.kind, _SCALARS)
            ]
            self.checksum = zlib.crc32(repr(numbers).encode())
        return True

    def _write(self, watched: _Watched, value: Any) -> bool:
        if not type(value) is type(watched.seen) is float:
            kind = type_of_value(value, watched.annotation)
            if kind != watched.kind or classes_read(kind, value) != watched.classes:
                return False
        words: list[int] = []
        watched.arrays = []
        encode(watched.kind, value, words, watched.arrays)
        for position, word in enumerate(words, watched.start):
            self._cells[position] = word
        return True

    def _member(self, name: str, item: Any) -> Member:
        self._key += [name, isinstance(item, property | functools.cached_property)]
        is_method = inspect.isfunction(item) and name not in vars(self._program)
        if is_method or isinstance(item, classmethod):
            return Method(self._function(getattr(item, "__func__", item)))
        if isinstance(item, property | functools.cached_property):
            return Property(self._function(item.fget if isinstance(item, property) else item.func))
        if isinstance(item, Aggregator):
            digest, members = self._aggregators(name)
            members = {**members, "value": self._value(item, "value", None)}
            kind = f"Aggregator_{digest}_{self._watched[-1].start}_{self._watched[-1].kind}"
            self._key.append(kind)
            return Alias(StructType(kind, f"the aggregator '{name}'", [WORDS], members))
        return self._value(self._program, name, self._annotations.get(name))

    def _function(self, function: Any) -> Any:
        self._key.append(self._cloner.function(function))
        return self._key[-1]

    def _value(self, owner: Any, name: str, annotation: Any) -> Member:
        value = getattr(owner, name)
        is_flag = owner is self._program and name in _FLAGS and isinstance(value, bool)
        kind = None if is_flag else type_of_value(value, annotation)
        if kind and has_text(kind) and owner is self._program and value is not None and name not in self._set_by_master:
            kind = None  # as a constant, it lets the compiler drop the branches for other values
        classes, seen = ((), value) if kind is None else (classes_read(kind, value), _ABSENT)
        self._watched.append(_Watched(owner, name, annotation, kind, classes, len(self._words), seen))
        if kind is not None:
            self._key += [kind, describe(classes)]
            encode(kind, value, self._words, [])
            return Value(kind, self._table_field, self._watched[-1].start, classes)
        if not (is_flag or _can_be_constant(value)):
            return Unusable(
                f"compiled code cannot read self.{name}, a {type(value).__name__} of this sort. It can read 64-bit "
                "numbers, text, tuples, lists and arrays of numbers that fit one type, lists of text, and dicts whose "
                "keys have one such type and whose values have one"
            )
        if isinstance(value, dict | list | set):
            self._cloner.watch(functools.partial(getattr, owner, name, None))
        self._key.append([self._cloner.value(value, self._names)])
        return Constant(self._key[-1][0])
