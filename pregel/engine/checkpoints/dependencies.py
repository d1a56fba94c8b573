"""Finds what a program's answer depends on: the functions that it can call, and the variables that those read."""

import functools
import inspect
import types
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from pregel.compile.code_walk import CodeWalk, cell_value, file_of, instructions, is_native, module_of
from pregel.engine.checkpoints.digests import Source, digest, digest_bytecode, digest_value
from pregel.engine.stages import Stage
from pregel.program.parameters import parameter_values

_BUILT_INS = "pregel.algorithms."
_DESCRIBED_ELSEWHERE = frozenset(
    {"State", "EdgeState", "EdgeData", "Row", "message", "edge_message", "combiner", "edge_combiner"}
)
_WRITTEN_IN_C = 1 << 8  # Py_TPFLAGS_IMMUTABLETYPE
_Reader = Callable[[], Any]


class _Variable(NamedTuple):
    name: str
    file: str | None  # where it may be assigned
    is_local: bool
    digest: str
    read: _Reader | None  # gives its current value. None for the program's attributes, which a checkpoint saves


class Dependencies:
    """The code and variables that some hooks can reach. Their names and digests are stored in checkpoints.

    Built-in programs are followed but not recorded, so that their checkpoints outlive edits to their code.
    """

    def __init__(self, stage: Stage, hooks: Iterable[str]) -> None:
        program, declaration = stage.program, stage.declaration
        self.classes: dict[str, type] = {}
        self._program = program
        self._walk = CodeWalk(hooks, [program])
        self._skipped = {*parameter_values(program), *declaration.aggregators, *_DESCRIBED_ELSEWHERE}
        self._variables: dict[tuple[int, str], _Variable] = {}

        self._add_code(type(program))
        digest_value(parameter_values(program), self._add_code)
        declared = {f"State.{field.name}": field.default for field in declaration.state}
        declared |= {f"EdgeState.{field.name}": field.default for field in declaration.edge_state}
        declared |= {name: getattr(program, name).empty for name in declaration.aggregators}
        declared |= {f"{name}.combiner": getattr(program, name).combiner for name in declaration.aggregators}
        declared |= {name: inspect.getattr_static(program, name) for name in ("combiner", "edge_combiner")}
        for spec in (declaration.message, declaration.edge_message, *declaration.aggregators.values()):
            digest_value(spec.shape and spec.shape.record, self._add_code)
        for name, value in declared.items():
            self._add_variable(program, name, value, module_of(type(program)))
        for functions in self._walk.rounds():
            for function in functions:
                self._follow(function)
            for owner, name in self._walk.new_attributes(self._names_in):
                self._look_up(owner, name)
        # The code need not name the classes of its fields, whose values may come from a table or another program.
        for field in (*declaration.state, *declaration.edge_state):
            self.classes = {cls.__qualname__: cls for cls in field.classes()} | self.classes

    def changed_globals(self) -> list[str]:
        variables = self._variables.values()
        return [each.name for each in variables if each.read and digest_value(each.read()) != each.digest]

    def digests(self) -> tuple[dict[str, list[str]], dict[str, str]]:
        """For each name, a digest by source and one by bytecode, of which one must match.

        Also the digests of values that are computed on import, which may differ harmlessly, as a time or a path does.
        """
        source = functools.cache(Source)
        found: dict[str, list[tuple[str, str]]] = defaultdict(list)
        computed: dict[str, list[str]] = defaultdict(list)
        for function in self._walk.functions:
            if not module_of(function).startswith(_BUILT_INS):
                code, bytecode = function.__code__, digest_bytecode(function.__code__)
                found[code.co_name].append((source(code.co_filename).digest_function(code) or bytecode, bytecode))
        for name, file, is_local, value, _ in self._variables.values():
            by_source = file and source(file).digest_assignments(name, is_local)
            found[name].append((by_source or value, by_source or value))
            if by_source:
                computed[name].append(value)
        both = {name: [digest(sorted(kind)) for kind in zip(*pairs, strict=True)] for name, pairs in found.items()}
        return both, {name: digest(sorted(values)) for name, values in computed.items()}

    def _names_in(self, owner: Any) -> list[str]:
        return [name for name, item in vars(owner).copy().items() if self._is_used(owner, name, item)]

    def _is_used(self, owner: Any, name: str, item: Any) -> bool:
        is_programs = owner is self._program or owner in type(self._program).__mro__
        if name[:2] == "__":  # a helper class's constructor and operators, but not those that `dataclass` generates
            is_method = isinstance(owner, type) and isinstance(item, types.FunctionType) and not is_programs
            is_written = is_method and item.__code__.co_name != "__annotate__"  # which Python 3.14 generates
            return is_written and item.__code__.co_filename == file_of(module_of(owner))
        is_field = isinstance(item, types.MemberDescriptorType) or name in vars(owner).get("_fields", ())
        return name in self._walk.names and not is_field and not (is_programs and name in self._skipped)

    def _look_up(self, owner: Any, name: str) -> None:
        scope = vars(owner)
        if owner is self._program:
            # If it equals its class's attribute, it is only this run's copy of that, which is recorded for the class.
            if not hasattr(type(owner), name) or digest_value(scope[name]) != digest_value(getattr(type(owner), name)):
                self._add_variable(owner, name, scope[name], module_of(type(owner)))
        elif isinstance(owner, types.ModuleType):
            self._add_global(scope, name)
        else:
            read = None if isinstance(self._program, owner) else functools.partial(scope.get, name)
            self._add_variable(owner, name, scope[name], module_of(owner), file_of(module_of(owner)), read)

    def _follow(self, function: types.FunctionType) -> None:
        code, module = function.__code__, module_of(function)
        for step in instructions(code):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in function.__globals__:
                self._add_global(function.__globals__, step.argval)
            elif step.opname == "LOAD_CONST" and isinstance(step.argval, str):  # getattr(self, "name")
                self._walk.names[step.argval] = None
        if function.__defaults__ or function.__kwdefaults__:
            defaults = [function.__defaults__, function.__kwdefaults__]
            self._add_variable(function, f"the defaults of {code.co_name}", defaults, module)
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            read = functools.partial(cell_value, cell)
            self._add_variable(cell, name, read(), module, code.co_filename, read)

    def _add_global(self, scope: Mapping[str, Any], name: str) -> None:
        if name[:2] != "__":
            read = functools.partial(scope.get, name)
            self._add_variable(scope, name, read(), scope.get("__name__", ""), scope.get("__file__"), read)

    def _add_variable(
        self, owner: Any, name: str, value: Any, module: str, file: str | None = None, read: _Reader | None = None
    ) -> None:
        if (id(owner), name) in self._variables:
            return
        variable = _Variable(name, file, isinstance(owner, types.CellType), digest_value(value, self._add_code), read)
        if not module.startswith(_BUILT_INS):
            self._variables[id(owner), name] = variable

    def _add_code(self, item: Any) -> None:
        parts = [item]
        if isinstance(item, type):
            parts = [base for base in item.__mro__ if not base.__flags__ & _WRITTEN_IN_C]
            if parts and (self._is_followed(item) or hasattr(item, "__members__") or hasattr(item, "_fields")):
                self.classes.setdefault(item.__qualname__, item)
        for part in filter(self._is_followed, parts):
            self._walk.add(part)

    def _is_followed(self, item: Any) -> bool:
        """The engine is not followed, nor is an installed library unless the program comes from it."""
        package = module_of(item).partition(".")[0] or "builtins"  # where a class that `exec` made says that it is
        if package == "pregel":
            return module_of(item).startswith(_BUILT_INS)
        is_installed = any(part in (file_of(package) or "") for part in ("site-packages", "dist-packages"))
        return package == module_of(type(self._program)).partition(".")[0] or not (is_native(item) or is_installed)
