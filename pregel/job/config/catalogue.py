"""Finding a class by name: built-in programs and tools, other packages' programs, and users' files and modules."""

import importlib
import os
import pkgutil
from collections.abc import Sequence
from types import ModuleType
from typing import TYPE_CHECKING, Any

from pregel.errors import InputError, suggestion
from pregel.job.config.draft import names_file
from pregel.job.config.user_files import blamed_on_user, import_file, import_module
from pregel.job.tool import Tool
from pregel.program.vertex_program import VertexProgram

if TYPE_CHECKING:
    from pregel.graph.ids.partitioners import Partitioner

ENTRY_POINTS = "pregel.programs"
_TABLES = {"pregel.algorithms": "PROGRAMS", "pregel.tools": "TOOLS"}


def built_in() -> dict[str, str]:
    """Each name, with its `module:Class`. Nothing is imported until it is chosen."""
    return {
        name: f"{package}.{home}"
        for package, table in _TABLES.items()
        for name, home in getattr(importlib.import_module(package), table).items()
    }


def registered() -> dict[str, Any]:
    """The entry points of other packages. A built-in name cannot be taken over."""
    from importlib.metadata import entry_points

    return {point.name: point for point in entry_points(group=ENTRY_POINTS) if point.name not in built_in()}


def find_program(name: str, folders: Sequence[str] = (".",)) -> type[VertexProgram] | type[Tool]:
    """`folders` are searched for a module that is not installed."""
    if name in built_in():
        return pkgutil.resolve_name(built_in()[name])
    if names_file(name) or ":" in name:
        return _find_class(name, (VertexProgram, Tool), folders)
    others = registered()
    if name in others:
        return _find_class(f"{others[name].module}:{others[name].attr or ''}", (VertexProgram, Tool), ())
    if os.path.exists(name):
        raise InputError(f"{name} is not a program. The program comes first: pregel-run PROGRAM {name}")
    raise InputError(
        f"there is no program '{name}'. {suggestion(name.lower(), [*built_in(), *others])} "
        "Name your own as file.py:Class."
    )


def name_of(kind: type) -> str:
    """What a user would call this program."""
    home = f"{kind.__module__}:{kind.__name__}"
    return next((name for name, other in built_in().items() if other == home), kind.__name__)


def find_partitioner(choice: Any, seed: int, folders: Sequence[str] = (".",)) -> "Partitioner":
    """A partitioner from its name or its class. Anything else is taken to be one."""
    from pregel.graph.ids.partitioners import HashPartitioner, Partitioner, RangePartitioner

    if isinstance(choice, str):
        own = {"hash": HashPartitioner(seed), "range": RangePartitioner()}
        if choice in own:
            return own[choice]
        if not names_file(choice) and ":" not in choice:
            raise InputError(
                f"there is no partitioner '{choice}'. {suggestion(choice, own)} Name your own as file.py:Class."
            )
        choice = _find_class(choice, (Partitioner,), folders)
    if isinstance(choice, type):
        with blamed_on_user(f"the partitioner {choice.__name__} cannot be made"):
            return choice()
    return choice


def _find_class(reference: str, bases: tuple[type, ...], folders: Sequence[str]) -> Any:
    home, _, name = (reference, "", "") if reference.endswith(".py") else reference.rpartition(":")
    module = import_file(home) if home.endswith(".py") else import_module(home, folders)
    choices = _classes_in(module, bases)
    if not name and len(choices) == 1:
        name = choices[0]
    found: Any = module
    for part in name.split("."):
        found = getattr(found, part, None)
    if isinstance(found, type) and issubclass(found, bases):
        return found
    wanted = f"subclass of pregel.{bases[0].__name__}"
    if found is not None:
        raise InputError(f"{name} in {home} is not a {wanted}. Declare it as `class {name}({bases[0].__name__}):`.")
    if not choices:
        raise InputError(f"{home} defines no {wanted}.")
    if not name:
        raise InputError(f"{home} defines {', '.join(choices)}. Choose one, as in {home}:{choices[-1]}")
    raise InputError(f"{home} has no class '{name}'. {suggestion(name, choices)}")


def _classes_in(module: ModuleType, bases: tuple[type, ...]) -> list[str]:
    return [
        name
        for name, value in vars(module).copy().items()
        if isinstance(value, type) and issubclass(value, bases) and value.__module__ == module.__name__
    ]
