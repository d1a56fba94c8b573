"""Declared types and combiners as docs/types.md describes them. It imports nothing from the engine."""

import enum
import math
import types
import typing

import numpy as np


class VertexId(int):
    pass


def vector(length, dtype=float, fill=0):
    return np.full(length, fill, dtype)


def Sum(first, second):
    if isinstance(first, tuple):
        return getattr(type(first), "_make", tuple)(map(Sum, first, second))
    return first + second


def Min(first, second):
    return np.minimum(first, second) if isinstance(first, np.ndarray) else min(first, second)


def Max(first, second):
    return np.maximum(first, second) if isinstance(first, np.ndarray) else max(first, second)


def Either(first, second):
    return first


def fields_of(cls):
    """The type of each field. That of an array is its default."""
    defaults = getattr(cls, "_field_defaults", None) or vars(cls or object)
    kinds = getattr(cls, "__annotations__", {})
    return {name: defaults[name] if kind is np.ndarray else kind for name, kind in kinds.items()}


def nothing(kind, combiner):
    """An aggregator's value if nothing was added."""
    side = {min: 1, Min: 1, max: 0, Max: 0, np.maximum: 0}.get(combiner)
    if isinstance(kind, np.ndarray):
        limits = {"f": (-math.inf, math.inf), "b": (False, True)}.get(kind.dtype.kind)
        limits = limits or (np.iinfo(kind.dtype).min, np.iinfo(kind.dtype).max)
        return np.full_like(kind, 0 if side is None else limits[side])
    if isinstance(kind, types.GenericAlias):
        return tuple(nothing(part, combiner) for part in kind.__args__)
    if issubclass(kind, tuple):
        return kind(*(nothing(part, combiner) for part in fields_of(kind).values()))
    if issubclass(kind, enum.Enum):
        return (max if side else min)(kind)
    limits = {float: (-math.inf, math.inf), bool: (False, True)}.get(kind, (-(2**63), 2**63 - 1))
    return converted(kind, 0) if side is None else limits[side]


def converted(kind, value, lists_are_arrays=False):
    """A copy of a value, as a field or a message of this declared type holds it."""
    if value is None or kind is object:
        return value
    if isinstance(kind, np.ndarray):
        return np.array(value, kind.dtype).reshape(kind.shape)
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if origin in (types.UnionType, typing.Union):
        return converted(parts[0], value)
    if origin is list and lists_are_arrays and parts[0] in (int, float, VertexId):
        return np.array(list(value), float if parts[0] is float else np.int64)
    if origin is dict:
        return {converted(parts[0], key): converted(parts[1], item) for key, item in value.items()}
    if origin is tuple:
        return tuple(map(converted, parts, value))
    if origin is not None:
        return origin(converted(parts[0], item) for item in value)
    if issubclass(kind, tuple):
        return kind(*(converted(*pair, lists_are_arrays) for pair in zip(fields_of(kind).values(), value, strict=True)))
    return int(value) if kind is VertexId else kind(value)


def as_written(value):
    """A cell of the result, with lists for all its containers."""
    if isinstance(value, enum.Enum):
        return value.name
    if isinstance(value, dict | set):
        return sorted(map(as_written, value.items() if isinstance(value, dict) else value))
    if isinstance(value, np.ndarray):
        return value.tolist()
    return list(map(as_written, value)) if isinstance(value, list | tuple) else value
