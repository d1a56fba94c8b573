"""The public surface is what public_names.txt lists, so that neither a break nor an addition goes unnoticed.

After a change that is meant, rewrite the list with `python tests/test_public_names.py > tests/public_names.txt`.
"""

import argparse
import dataclasses
import difflib
import dis
import inspect
import pkgutil
import tomllib
import typing
from pathlib import Path
from unittest import mock

import pytest
from pregel.algorithms import PROGRAMS
from pregel.tools import TOOLS
from support import ROOT, run_command

import pregel
import pregel.testing
from pregel.job.config.schema import SHORT_FORMS, Job
from pregel.program.parameters import parameters_of
from pregel.program.vertex import InEdge

LISTING = Path(__file__).with_name("public_names.txt")
SPECIAL_METHODS = ("__init__", "__call__", "__getitem__", "__contains__", "__iter__", "__len__")
NO_VALUE = inspect.Parameter.empty


def exported():
    return {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in (pregel, pregel.testing)
        for name in module.__all__
    }


def public_objects():
    """InEdge is not exported, but `v.in_edges` hands it to every program."""
    return exported() | {"InEdge": InEdge}


def built_in(package, table):
    return {name: pkgutil.resolve_name(f"{package}.{home}") for name, home in table.items()}


def members(cls):
    """The public methods, properties and attributes that pregel gives a class, inherited ones included."""
    found = {}
    for base in reversed(cls.__mro__):
        if base.__module__.startswith("pregel."):
            found |= dict.fromkeys(inspect.get_annotations(base), NO_VALUE) | dict(vars(base))
    if "__init__" in found:
        stored = [step.argval for step in dis.get_instructions(found["__init__"]) if step.opname == "STORE_ATTR"]
        found = dict.fromkeys(stored, NO_VALUE) | found
    if cls in (pregel.Graph, pregel.Result) or typing.Protocol in cls.__bases__:  # users do not construct these
        found.pop("__init__", None)
    return {name: found[name] for name in sorted(found) if not name.startswith("_") or name in SPECIAL_METHODS}


def signature(function):
    """Without annotations, whose text varies with Python's version and with internal module paths."""
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([parameter.replace(annotation=NO_VALUE) for parameter in parameters]))


def describe(name, item):
    if item is pregel.VertexId or item is NO_VALUE:
        yield name
    elif inspect.isclass(item):
        bases = [base for base in item.__mro__[1:-1] if base.__module__ == "builtins" or base in exported().values()]
        yield f"class {name}({', '.join(base.__name__ for base in bases)})".removesuffix("()")
        for member, value in members(item).items():
            yield from describe(f"{name}.{member}", value)
    elif isinstance(item, property):
        yield f"{name} (property)"
    else:
        yield name + signature(item) if callable(item) else f"{name} = {item!r}"


def choices_of(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return list(typing.get_args(annotation))
    return [choice for inner in typing.get_args(annotation) for choice in choices_of(inner)]


def setting(name, default, choices):
    text = f"{name} (required)" if default is NO_VALUE else f"{name} = {default!r}"
    return f"{text}, one of {' '.join(choices)}" if choices else text


def describe_parameters(label, cls):
    yield f"{label} is {cls.__module__}.{cls.__name__}"
    for name, parameter in parameters_of(cls).items():
        default = NO_VALUE if parameter.required else parameter.default
        yield setting(f"{label} parameter {name}", default, choices_of(parameter.annotation))


def columns(program):
    while (last := program.chained_programs()[-1]) is not program:
        program = last
    if hasattr(program, "Row"):
        return ",".join(program.Row._fields)
    return ",".join(["id", *(name for name in inspect.get_annotations(program.State) if not name.startswith("_"))])


def describe_columns(label, cls):
    """The default columns, and those of each choice of a parameter that changes them."""
    required = {name: 2 for name, parameter in parameters_of(cls).items() if parameter.required}
    usual = columns(cls(**required))
    yield f"{label} columns {usual}"
    for name, parameter in parameters_of(cls).items():
        for choice in choices_of(parameter.annotation):
            if (other := columns(cls(**required, **{name: choice}))) != usual:
                yield f"{label} columns {other} with {name}={choice}"


class Parsing(BaseException):
    """Stops a command when it is about to parse its arguments, and carries its parser."""


def describe_flags(command, entry_point):
    def stop(parser, *_):
        raise Parsing(parser)

    patch = mock.patch.multiple(argparse.ArgumentParser, parse_args=stop, parse_known_intermixed_args=stop)
    with patch, pytest.raises(Parsing) as stopped:
        pkgutil.resolve_name(entry_point)()
    for action in stopped.value.args[0]._actions:
        words = ["command", command, *action.option_strings, *([] if action.nargs == 0 else [action.dest.upper()])]
        default = None if action.default == argparse.SUPPRESS else action.default
        yield setting(" ".join(words), NO_VALUE if action.required else default, action.choices)


def describe_keys(section, prefix="job key "):
    for field in dataclasses.fields(section):
        default = field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
        yield setting(
            prefix + field.name, NO_VALUE if default is dataclasses.MISSING else default, choices_of(field.type)
        )
        for inner in filter(dataclasses.is_dataclass, typing.get_args(field.type)):
            yield f"{prefix}{field.name} is short for {field.name}.{SHORT_FORMS[inner]}"
            yield from describe_keys(inner, f"{prefix}{field.name}.")


def listing():
    for name, item in public_objects().items():
        yield from describe(name, item)
    for name, cls in built_in("pregel.algorithms", PROGRAMS).items():
        yield from describe_parameters(f"program {name}", cls)
        yield from describe_columns(f"program {name}", cls)
    for name, cls in built_in("pregel.tools", TOOLS).items():
        yield from describe_parameters(f"tool {name}", cls)
    for command, entry_point in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"].items():
        yield from describe_flags(command, entry_point)
    yield from describe_keys(Job)


def test_the_public_surface_is_the_listed_one():
    done = run_command("python", __file__)  # starting a command changes its process's settings
    assert done.returncode == 0, done.stderr
    listed, found = LISTING.read_text().splitlines(), done.stdout.splitlines()
    if diff := list(difflib.unified_diff(listed, found, LISTING.name, "the code", n=0, lineterm="")):
        pytest.fail("\n".join([__doc__, *diff]), pytrace=False)


if __name__ == "__main__":
    print(*listing(), sep="\n")
