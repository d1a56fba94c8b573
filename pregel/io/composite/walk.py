"""Reaching the ids, enums and other parts inside values, by the fields that describe them."""

import dataclasses
import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from pregel.program.shapes import Field

Change = Callable[[Any], Any]


def object_array(values: Iterable[Any], count: int = -1) -> np.ndarray:
    """One cell for each value. `np.array` would make rows of lists that have one length."""
    return np.fromiter(values, object, count)


def ids_in(field: Field, values: Sequence[Any], only_keys: bool = False) -> list[Any]:
    """Every vertex id in these values, at any depth, or only those in the keys of dicts."""
    if not field.holds_ids:
        return []
    given = [value for value in values if value is not None]
    if field.is_id:
        return [] if only_keys else given
    if field.kind is dict:
        keys = ids_in(field.items[0], flattened(given))
        return keys + ids_in(field.items[1], flattened(value.values() for value in given), only_keys)
    columns = zip(*given, strict=True) if field.has_members else [flattened(given)]
    return flattened(ids_in(item, column, only_keys) for item, column in zip(field.items, columns, strict=False))


def flattened(groups: Iterable[Iterable[Any]]) -> list[Any]:
    return list(itertools.chain.from_iterable(groups))


def changer(field: Field, change_for: Callable[[Field], Change | None]) -> Change | None:
    """A function that copies a value, with some parts changed. None if `change_for` gives a change for no part."""
    change = change_for(field) or _inner_changer(field, [changer(item, change_for) for item in field.items])
    return change and (lambda value: None if value is None else change(value))


def _inner_changer(field: Field, found: list[Change | None]) -> Change | None:
    if not any(found):
        return None
    changes = [change or (lambda value: value) for change in found]
    if field.kind is dict:
        return lambda value: dict(zip(map(changes[0], value), map(changes[1], value.values()), strict=True))
    if field.has_members:
        make = field.record._make if field.record else tuple
        return lambda value: make([change(member) for change, member in zip(changes, value, strict=True)])
    return lambda value: field.kind(map(changes[0], value))


def with_parts_replaced(field: Field, replace: Callable[[Field], Field]) -> Field:
    return replace(dataclasses.replace(field, items=tuple(with_parts_replaced(item, replace) for item in field.items)))


def holds_objects(field: Field) -> bool:
    return any(part.kind is object for part in field.parts())


def member_names(value: Any) -> tuple[str, ...] | None:
    """The fields of a NamedTuple or of a dataclass's instance."""
    if isinstance(value, tuple):
        return getattr(value, "_fields", None)
    is_instance = dataclasses.is_dataclass(value) and not isinstance(value, type)
    return tuple(field.name for field in dataclasses.fields(value)) if is_instance else None
