"""From the ids that a user gives, in parameters and options, to the integers that programs see."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from pregel.errors import InputError
from pregel.graph.partition import GraphPartition
from pregel.io.composite.walk import changer, ids_in
from pregel.program.annotations import container_of, split_optional
from pregel.program.parameters import parameters_of
from pregel.program.shapes import Field
from pregel.program.type_reader import TypeReader


def resolve_ids(partition: GraphPartition, given: Sequence[Any], origin: str) -> list[int]:
    """Collective. `origin` says where they were given, for the error."""
    if partition.names is not None:
        found = partition.names.find([str(id) for id in given])
    else:
        found = [_integer(id) for id in given]
        numbers = np.array([id or 0 for id in found], np.int64)
        owned = partition.owned_ids
        is_here = owned[np.minimum(np.searchsorted(owned, numbers), len(owned) - 1)] == numbers if len(owned) else []
        known = set(sum(partition.comm.allgather(numbers[is_here].tolist()), []))
        found = [id if id in known else None for id in found]
    for id, number in zip(given, found, strict=True):
        if number is None:
            kind = "integers" if partition.names is None else "text, and must match exactly"
            raise InputError(f"{origin} is {id!r}, which is not a vertex of this graph. Its ids are {kind}.")
    return [number for number in found if number is not None]


def resolve_parameters(partition: GraphPartition, program: Any) -> None:
    """Collective: replace the program's VertexId parameters."""
    for name, parameter in parameters_of(type(program)).items():
        given = getattr(program, name, None)
        # A default such as -1 stands for "no vertex", and is the author's own business.
        is_placeholder = not parameter.required and name not in vars(program) and isinstance(given, int) and given < 0
        origin = f"the parameter '{name}' of {type(program).__name__}"
        if given is None or is_placeholder:
            continue
        if parameter.holds_ids and not isinstance(given, list | tuple):
            setattr(program, name, resolve_ids(partition, [given], origin)[0])
        elif parameter.holds_ids:
            setattr(program, name, type(given)(resolve_ids(partition, given, f"an item of {origin}")))
        elif container_of(split_optional(parameter.annotation)[0])[0] is not None:
            field = TypeReader(program).shape(parameter.annotation, origin).whole
            setattr(program, name, _with_resolved_ids(partition, field, given, f"an item of {origin}"))


def _with_resolved_ids(partition: GraphPartition, field: Field, given: Any, origin: str) -> Any:
    ids = sorted(set(ids_in(field, [given])), key=repr)  # in one order on every rank
    resolved = dict(zip(ids, resolve_ids(partition, ids, origin), strict=True)) if ids else {}
    change = changer(field, lambda part: resolved.get if part.is_id else None)
    return change(given) if change else given


def _integer(id: Any) -> int | None:
    if isinstance(id, str):
        id = int(id) if re.fullmatch(r"-?[0-9]{1,19}", id) else None
    return id if id is not None and -(2**63) <= id < 2**63 else None
