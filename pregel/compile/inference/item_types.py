"""Finds the types of the items of a function's new lists, sets and dicts from how they are used.

Numba takes them from the first item that is stored, and gives up on a container that is read first, is only passed
on, or gets a float after an integer.
"""

import bisect
import heapq
import operator
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from typing import Any

from numba.core import ir, ir_utils, types

from pregel.compile.scalars.flow import callee, statements
from pregel.compile.scalars.signatures import users_helper
from pregel.compile.stdlib.registry import yielded
from pregel.compile.types.dicts import DefaultDictType, is_counter, new_default_dict
from pregel.compile.types.number_classes import STORAGE, number_type, present_type, untagged
from pregel.compile.types.structs import BoundMethod, StructType

_CONTAINERS = (types.List, types.Set, types.DictType)
_EMPTY = {
    list: types.List(types.undefined),
    set: types.Set(types.undefined),
    dict: types.DictType(types.undefined, types.undefined),
}
_EMPTY_COUNTER = DefaultDictType(types.undefined, types.undefined, None)
_STORING_FUNCTIONS = (heapq.heappush, heapq.heappushpop, heapq.heapreplace, bisect.insort_left, bisect.insort_right)
_STORING_METHODS = ("append", "appendleft", "insert", "add")
_STORES = "stores_in_arguments"
_KEY, _VALUE = "key", "value"  # the items of a list or a set count as keys


class _Uses:
    """What is known of the variables that may hold one container."""

    def __init__(self) -> None:
        self.stored: dict[str, list[types.Type]] = defaultdict(list)
        self.hinted: dict[str, list[types.Type]] = defaultdict(list)  # looked up, or held by a container that it meets
        self.inner: str | None = None  # a variable that holds one of its items


class ItemTypes:
    """`chosen` has the type that we gave each variable that is assigned a new container."""

    def __init__(self, function: Any) -> None:
        self._function = function
        self.chosen: dict[str, types.Type] = {}
        self._stored: dict[tuple[str, str], types.Type] = {}  # it only widens, so that choosing comes to an end

    def choose(self, type_of: Callable[[str], Any], context: Any) -> dict[str, types.Type]:
        """The next types to try, given those that inference has found. Guesses are made only when all else is done."""
        self._type_of, self._context = type_of, context
        made = {each.target.name: kind for each in statements(self._function) if (kind := self._made_by(each))}
        arguments = [self._type_of(f"arg.{name}") for name in self._function.arg_names]
        if made or any(isinstance(untagged(kind), _CONTAINERS) for kind in arguments):
            self._survey()
            self._tell_callers(arguments)
        for may_guess in (False, True):
            wanted = {name: self._type_for(name, kind, may_guess) for name, kind in made.items()}
            changed = {name: kind for name, kind in wanted.items() if kind and self._is_better(name, kind, made[name])}
            if changed:
                self.chosen |= changed
                return changed
        return {}

    def _tell_callers(self, arguments: list[types.Type]) -> None:
        """Leave on the function what it stores in its arguments, since a caller may have only guessed their types."""
        received = [each for each in statements(self._function) if isinstance(getattr(each, "value", None), ir.Arg)]
        stored = {each.value.index: self._uses[self._root(each.target.name)].stored for each in received}
        vars(self._function.func_id.func).setdefault(_STORES, {})[_plain(arguments)] = stored

    def _note_stored_by_callee(self, call: Any) -> None:
        called = self._type_of(call.func.name)
        given = [called.owner] if isinstance(called, BoundMethod) else []
        kinds, helper = [*given, *(self._type_of(each.name) for each in call.args)], users_helper(called)
        if helper is None or None in kinds:
            return
        for arguments, stored in vars(helper.py_func).get(_STORES, {}).items():
            for index, variable in enumerate(call.args if arguments[: len(kinds)] == _plain(kinds) else (), len(given)):
                for part, items in stored.get(index, {}).items():
                    self._uses[self._root(variable.name)].stored[part] += items

    def _made_by(self, statement: Any) -> types.Type | None:
        value: Any = statement.value if isinstance(statement, ir.Assign) else None
        operation, kind = getattr(value, "op", None), value and self._type_of(statement.target.name)
        called = callee(self._type_of(value.func.name)) if operation == "call" else None
        is_new = called is new_default_dict or (any(called is cls for cls in _EMPTY) and not value.args)
        is_display = operation in ("build_list", "build_set", "build_map")
        return kind if (is_new or is_display) and isinstance(kind, _CONTAINERS) else None

    def _is_better(self, name: str, wanted: Any, found: Any) -> bool:
        """Numba's own choice stands, unless it would cut floats short."""
        if name in self.chosen or not found.is_precise():
            return wanted != self.chosen.get(name)
        pairs = zip(_parts(found).values(), _parts(wanted).values(), strict=True)
        return any(isinstance(old, types.Integer) and isinstance(new, types.Float) for old, new in pairs)

    def _type_for(self, name: str, kind: Any, may_guess: bool) -> types.Type | None:
        uses, parts = self._uses[self._root(name)], {}
        for part, known in _parts(kind).items():
            stored = [*uses.stored[part], *filter(None, [self._stored.get((name, part))])]
            if known.is_precise() and name not in self.chosen:
                stored.append(known)
            if part == _VALUE and isinstance(kind, DefaultDictType):
                made = self._made_by_factory(name, kind, may_guess)
                stored, uses.hinted[part] = ([*stored, made], []) if number_type(made or kind) else (stored, [made])
            if found := self._unified(stored):
                if not isinstance(found, _CONTAINERS):
                    self._stored[name, part] = found
            elif stored:
                found = stored[0]
            elif may_guess or (part == _VALUE and isinstance(kind, DefaultDictType)):
                hints = [hint for hint in uses.hinted[part] if hint]
                found = self._unified(hints) or next(iter(hints), types.int64 if may_guess else None)
            parts[part] = found
        if None in parts.values():
            return None
        if isinstance(kind, types.DictType):
            is_allowed = not any(isinstance(part, types.Optional | types.NoneType) for part in parts.values())
            return kind.refine(*parts.values()) if is_allowed else None
        is_allowed = isinstance(kind, types.List) or isinstance(parts[_KEY], types.Hashable)
        return type(kind)(parts[_KEY]) if is_allowed else None

    def _made_by_factory(self, name: str, kind: DefaultDictType, may_guess: bool) -> types.Type | None:
        factory = int if is_counter(kind) else callee(kind.factory) or getattr(kind.factory, "function", None)
        if factory in STORAGE or factory is str:
            return STORAGE.get(factory, types.unicode_type)
        if factory in _EMPTY or factory is Counter:
            inner = self._uses[self._root(name)].inner or f"{name}[]"
            return self._type_for(inner, _EMPTY.get(factory, _EMPTY_COUNTER), may_guess)
        return untagged(self._context.resolve_function_type(kind.factory, (), {}).return_type)

    def _unified(self, kinds: list[types.Type]) -> types.Type | None:
        unified = kinds[0] if kinds else None
        for kind in kinds[1:]:
            unified = unified and self._context.unify_pairs(unified, kind)
        return unified and types.unliteral(unified)

    def _survey(self) -> None:
        self._parents: dict[str, str] = {}
        self._uses: dict[str, _Uses] = defaultdict(_Uses)
        every = statements(self._function)
        for statement in every:
            for pair in self._aliases(statement):
                self._join(*pair)
        for statement in every:
            self._note(statement)

    def _root(self, name: str) -> str:
        while name in self._parents:
            name = self._parents[name]
        return name

    def _join(self, first: str, second: str) -> None:
        """A name that ends in [] stands for the items of the container that it names."""
        first, second = (self._root(self._resolved(name)) for name in (first, second))
        if first != second:
            self._parents[first] = second
            ours, theirs = self._uses[first].inner, self._uses[second].inner
            self._uses[second].inner = theirs or ours
            if ours and theirs:
                self._join(ours, theirs)

    def _resolved(self, name: str) -> str:
        if not name.endswith("[]"):
            return name
        outer = self._uses[self._root(name[:-2])]
        outer.inner = outer.inner or f"{name[:-2]}<item>"
        return outer.inner

    def _aliases(self, statement: Any) -> Iterator[tuple[str, str]]:
        if isinstance(statement, ir.Return):
            yield statement.value.name, "<result>"
        if isinstance(statement, ir.SetItem | ir.StaticSetItem) and self._may_be_container(statement.value):
            yield statement.value.name, f"{statement.target.name}[]"
        if not isinstance(statement, ir.Assign):
            return
        name, value = statement.target.name, statement.value
        operation = getattr(value, "op", None)
        sources = [value] if isinstance(value, ir.Var) else [value.value] if operation == "cast" else []
        if operation == "phi":
            sources = [each for each in value.incoming_values if each is not ir.UNDEFINED]
        elif operation == "inplace_binop" or (operation == "binop" and value.fn is operator.mul):
            sources = [value.lhs]
        elif operation == "static_getitem" and isinstance(value.index, int):  # as in `a, b, c, d = {}, {}, [], []`
            whole = self._definition(value.value)
            whole = self._definition(whole.value) if getattr(whole, "op", None) == "exhaust_iter" else whole
            sources = whole.items[value.index :][:1] if getattr(whole, "op", None) == "build_tuple" else []
        yield from ((name, source.name) for source in sources if self._may_be_container(source))
        method, owner, arguments = self._call_in(value)
        if owner is not None and isinstance(self._type_of(owner.name), _CONTAINERS):
            if method in ("__getitem__", "setdefault", "get") and self._may_be_container(statement.target):
                yield name, f"{owner.name}[]"
            is_given = method in _STORING_METHODS or (method in ("setdefault", "get") and len(arguments) == 2)
            if is_given and arguments and self._may_be_container(arguments[-1]):
                yield arguments[-1].name, f"{owner.name}[]"

    def _definition(self, variable: Any) -> Any:
        return ir_utils.guard(ir_utils.get_definition, self._function, variable)

    def _may_be_container(self, variable: Any) -> bool:
        return (kind := self._type_of(variable.name)) is None or isinstance(present_type(kind), _CONTAINERS)

    def _call_in(self, value: Any) -> tuple[Any, Any, list[Any]]:
        """The method that an expression calls, on which variable and with which others. Operators count as methods."""
        operation = getattr(value, "op", None)
        if operation in ("getitem", "static_getitem"):
            index = value.index if operation == "getitem" else value.index_var
            return "__getitem__", value.value, [*filter(None, [index])]
        if operation in ("binop", "inplace_binop"):
            return f"__{value.fn.__name__.rstrip('_')}__", value.lhs, [value.rhs]
        if operation != "call":
            return None, None, []
        called, source = self._type_of(value.func.name), self._definition(value.func)
        method: Any = vars(source).get("stands_for") if isinstance(source, ir.Global) else None
        method = method or getattr(called, "function", None)
        if any(each is method or each is callee(called) for each in _STORING_FUNCTIONS) and value.args:
            return "append", value.args[0], value.args[1:]
        if isinstance(method, str) or getattr(method, "__module__", None) == "_operator":
            name = method.removesuffix("()") if isinstance(method, str) else f"__{method.__name__.rstrip('_')}__"
            return name, value.args[0], value.args[1:]
        return (source.attr, source.value, value.args) if getattr(source, "op", None) == "getattr" else (None, None, [])

    def _note(self, statement: Any) -> None:
        if isinstance(statement, ir.SetItem | ir.StaticSetItem):
            index = statement.index if isinstance(statement, ir.SetItem) else statement.index_var
            self._note_call("__setitem__", statement.target, [index, statement.value])
        elif isinstance(statement, ir.SetAttr) and isinstance(
            owner := self._type_of(statement.target.name), StructType
        ):
            member = owner.members.get(statement.attr)
            self._meet(statement.value.name, member and member.type(self._context, owner))
        elif isinstance(statement, ir.Assign):
            name, value = statement.target.name, statement.value
            if name not in self.chosen and self._root(name) not in map(self._root, self.chosen):
                self._meet(name, self._type_of(name))
            if getattr(value, "op", None) in ("build_list", "build_set", "build_map"):
                for item in value.items:
                    is_entry = value.op == "build_map"
                    self._note_call(
                        "__setitem__" if is_entry else "add", statement.target, item if is_entry else [item]
                    )
            self._note_call(*self._call_in(value))
            if getattr(value, "op", None) == "call":
                self._note_stored_by_callee(value)

    def _meet(self, name: str, other: Any) -> None:
        for part, kind in _parts(other and present_type(other)).items():
            if kind.is_precise():
                self._uses[self._root(name)].hinted[part].append(kind)

    def _note_call(self, method: Any, owner: Any, arguments: list[Any]) -> None:
        container = owner and self._type_of(owner.name)
        kinds = [each and self._type_of(each.name) for each in arguments]
        if not arguments or owner is None or (container is None and method not in _STORING_METHODS):
            return
        if method.startswith("__") and method not in ("__getitem__", "__setitem__", "__contains__"):
            self._meet(owner.name, kinds[0])
            self._meet(arguments[0].name, container)
        container, uses = present_type(container), self._uses[self._root(owner.name)]
        is_dict, stored, hinted = isinstance(container, types.DictType), {}, {}
        if method == "__setitem__" and not is_dict:
            stored = {_KEY: kinds[1]} if isinstance(kinds[0], types.Integer) else {}
        elif method in ("__setitem__", "setdefault"):
            stored = dict(zip((_KEY, _VALUE), kinds, strict=False))
        elif method in _STORING_METHODS or (method == "__getitem__" and isinstance(container, DefaultDictType)):
            stored = {_KEY: kinds[-1]}
        elif method in ("update", "extend", "subtract", "__iadd__", "__ior__") and kinds[0] is not None:
            item: Any = yielded(kinds[0])
            is_entry = is_dict and not is_counter(container) and isinstance(item, types.BaseTuple)
            stored = dict(zip((_KEY, _VALUE), item, strict=False)) if is_entry else {_KEY: item}
            stored = _parts(kinds[0]) if is_dict and isinstance(kinds[0], types.DictType) else stored
        elif method in ("__contains__", "discard", "remove") or (is_dict and method in ("__getitem__", "get", "pop")):
            hinted = dict(zip((_KEY, _VALUE), kinds, strict=False))
        if stored and arguments[-1] and method in ("__setitem__", "setdefault", *_STORING_METHODS):
            self._meet(arguments[-1].name, _parts(container).get(_VALUE if is_dict else _KEY))
        for found, known in ((stored, uses.stored), (hinted, uses.hinted)):
            for part, kind in found.items():
                if kind is not None and kind.is_precise() and (kind != types.none or found is stored):
                    known[part].append(types.unliteral(kind))


def _plain(kinds: list[types.Type]) -> tuple[types.Type, ...]:
    return tuple(types.unliteral(untagged(kind)) for kind in kinds)


def _parts(kind: Any) -> dict[str, types.Type]:
    if isinstance(kind, types.DictType):
        return {_KEY: kind.key_type, _VALUE: kind.value_type}
    return {_KEY: kind.dtype} if isinstance(kind, types.List | types.Set) else {}
