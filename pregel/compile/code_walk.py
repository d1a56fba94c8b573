"""Finds the functions, globals and attributes that Python code uses, by reading its bytecode."""

import dis
import functools
import sys
import types
from collections.abc import Callable, Iterable, Iterator
from typing import Any

_LOAD_GLOBAL = dis.opmap["LOAD_GLOBAL"]
_CACHED_FUNCTION = type(functools.cache(len))
# Numba has its own versions of functions from these and from the standard library, and never compiles their source.
_NATIVE_PACKAGES = frozenset({"numpy", "numba", "llvmlite", "scipy"})


class CodeWalk:
    """A search for all that some code can reach. The caller chooses what to follow, and passes it to `add`.

    Bytecode does not say which object an attribute is read from, so every name is tried on every *owner*: each
    module, class and object that has been added.
    """

    def __init__(self, names: Iterable[str], owners: Iterable[Any] = ()) -> None:
        self.names = dict.fromkeys(names)  # dicts serve as ordered sets
        self.functions: dict[types.FunctionType, None] = {}
        self._owners = {id(owner): owner for owner in owners}
        self._visited: set[tuple[int, str]] = set()

    def add(self, item: Any) -> None:
        if isinstance(item, types.FunctionType):
            self.functions[item] = None
        else:
            self._owners[id(item)] = item

    def rounds(self) -> Iterator[list[types.FunctionType]]:
        """Yield the functions that are new in each round, and note their names, until a round adds nothing."""
        followed, sizes = 0, None
        while sizes != (sizes := (len(self.functions), len(self._owners), len(self.names))):
            new, followed = list(self.functions)[followed:], len(self.functions)
            self.names |= dict.fromkeys(names_used(*(function.__code__ for function in new)))
            yield new

    def new_attributes(self, names_in: Callable[[Any], Iterable[str]]) -> list[tuple[Any, str]]:
        """Each owner with each of `names_in(owner)`, but for the pairs that were returned before."""
        pairs = {(key, name): (owner, name) for key, owner in self._owners.items() for name in names_in(owner)}
        new = [pair for key, pair in pairs.items() if key not in self._visited]
        self._visited.update(pairs)
        return new


def nested_code(*codes: types.CodeType) -> Iterator[types.CodeType]:
    """Each of these, followed by the functions, classes and comprehensions inside it."""
    for code in codes:
        yield code
        for constant in code.co_consts:
            if isinstance(constant, types.CodeType):
                yield from nested_code(constant)


def instructions(code: types.CodeType) -> list[dis.Instruction]:
    return [step for part in nested_code(code) for step in dis.get_instructions(part)]


def names_used(*codes: types.CodeType) -> list[str]:
    """The names of globals and of attributes."""
    return list(dict.fromkeys(name for part in nested_code(*codes) for name in part.co_names))


def globals_used(code: types.CodeType) -> list[str]:
    """The names of globals only: a script's own `edges` has nothing to do with `v.edges`."""
    names = []
    for part in nested_code(code):  # `dis.get_instructions` would be a third of the time that a fingerprint takes
        high_bits = 0
        for operation, operand in zip(part.co_code[::2], part.co_code[1::2], strict=True):
            if operation == _LOAD_GLOBAL:
                names.append(part.co_names[(high_bits | operand) >> 1])
            high_bits = (high_bits | operand) << 8 if operation == dis.EXTENDED_ARG else 0
    return list(dict.fromkeys(names))


def cell_value(cell: types.CellType, if_empty: Any = None) -> Any:
    """A closure's variable. Its cell is empty until it has been assigned."""
    return if_empty if cell == types.CellType() else cell.cell_contents


def unwrapped(item: Any) -> Any:
    """The function inside a property, a static or class method, or a wrapper that `plain_function` knows."""
    if isinstance(item, staticmethod | classmethod):
        return item.__func__
    if isinstance(item, property | functools.cached_property):
        return item.fget if isinstance(item, property) else item.func
    return plain_function(item)


def plain_function(item: Any) -> Any:
    """The function inside `functools.cache` or `pregel.compiled`. Anything else is returned as it is."""
    item = item.__wrapped__ if isinstance(item, _CACHED_FUNCTION) else item
    return getattr(item, "uncompiled", item) if isinstance(item, types.FunctionType) else item


def module_of(item: Any) -> str:
    """The name of the module that defines something. It is empty for a function that `exec` made without one."""
    if isinstance(item, types.FunctionType):  # `functools.wraps` gives it another's `__module__`
        return str(item.__globals__.get("__name__", ""))
    if isinstance(item, types.ModuleType):
        return item.__name__
    return str(getattr(item, "__module__", None) or type(item).__module__)


def file_of(module: str) -> str | None:
    return getattr(sys.modules.get(module), "__file__", None)


def is_native(item: Any) -> bool:
    """Whether a function, class or module says that it belongs to Python, NumPy or Numba, and not to the user."""
    name = item.__name__ if isinstance(item, types.ModuleType) else getattr(item, "__module__", None)
    return is_native_module(name or "")


def is_native_module(name: str) -> bool:
    package = name.partition(".")[0]
    if package in sys.stdlib_module_names:  # unless a user's own `code.py` or `queue.py` shadows it
        return (file_of(package) or sys.base_prefix).startswith(sys.base_prefix)
    return package in _NATIVE_PACKAGES
