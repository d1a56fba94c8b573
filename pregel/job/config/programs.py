"""Making a job's programs from their classes and parameters."""

from collections.abc import Mapping, Sequence
from typing import Any

from pregel.errors import InputError, suggestion
from pregel.job.config.draft import structured
from pregel.job.config.unquoted import Unquoted, as_written, typed
from pregel.job.config.user_files import blamed_on_user
from pregel.program.conversion import is_converted
from pregel.program.parameters import Parameter, parameters_of


def build_programs(entries: Sequence[tuple[Any, Mapping[str, Any]]], shared: Mapping[str, Any]) -> list[Any]:
    """An entry is a class with its own parameters, or a ready program. A shared parameter goes to all that take it."""
    if not entries:
        raise InputError("the list of programs is empty. Name at least one.")
    classes = [kind for kind, _ in entries if isinstance(kind, type)]
    known = {name for kind in classes for name in parameters_of(kind)}
    for name in shared:
        if not classes:
            raise InputError(f"the program is already made, so it cannot take '{name}'. Pass that to its constructor.")
        if name not in known:
            owner = classes[0].__name__ + " has no" if len(entries) == 1 else "no program in the chain has a"
            raise InputError(f"{owner} parameter '{name}'. {suggestion(str(name), known)}")
    return [_build(kind, own, shared) if isinstance(kind, type) else kind for kind, own in entries]


def _build(kind: type, own: Mapping[str, Any], shared: Mapping[str, Any]) -> Any:
    parameters = parameters_of(kind)
    given = {name: value for name, value in shared.items() if name in parameters} | dict(own)
    values = {str(name): _value_for(parameters.get(name), value) for name, value in given.items()}
    with blamed_on_user(f"{kind.__name__} cannot be made"):
        return kind(**values)


def _value_for(parameter: Parameter | None, value: Any) -> Any:
    """Leave text as it is if the constructor will convert it. Otherwise guess its type from how it is written."""
    if parameter is None or is_converted(parameter.annotation):
        return as_written(value)
    return typed(structured(value, parameter.name) if isinstance(value, Unquoted) else value)
