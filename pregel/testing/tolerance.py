"""When two values count as the same."""

import enum
import math
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

import numpy as np

from pregel.io.composite.ordering import in_order, sort_key

_ROUNDINGS = 16  # of a float32 or a float16, which any relative tolerance but 0 allows for
_MAX_DEPTH = 20  # an object may contain itself


@dataclass(frozen=True)
class Tolerance:
    """How far two floats may differ. All other values must be equal."""

    relative: float
    absolute: float

    def accepts(self, first: Any, second: Any, *, depth: int = 0) -> bool:
        if isinstance(first, float) and isinstance(second, float):
            both_nan = math.isnan(first) and math.isnan(second)
            return both_nan or math.isclose(first, second, rel_tol=self.relative, abs_tol=self.absolute)
        if _are_numpy_floats(first) and _are_numpy_floats(second):
            return self._accepts_arrays(np.asarray(first), np.asarray(second))
        ours, theirs = _parts(first), _parts(second)
        if ours is not None and theirs is not None:
            pairs = zip(ours, theirs, strict=False)
            return len(ours) == len(theirs) and (
                depth > _MAX_DEPTH or all(self.accepts(*each, depth=depth + 1) for each in pairs)
            )
        if ours is not None or theirs is not None:
            return False
        if type(first) is type(second) and type(first).__eq__ is object.__eq__ and not isinstance(first, enum.Enum):
            return True  # such objects equal only themselves, which says nothing about two runs
        return bool(np.all(first == second))

    def _accepts_arrays(self, first: np.ndarray, second: np.ndarray) -> bool:
        """The error of an element is relative to the largest, since a vector's small elements come from cancelling."""
        if first.shape != second.shape:
            return False
        coarsest = max(float(np.finfo(each.dtype).eps) for each in (first, second))
        relative = max(self.relative, _ROUNDINGS * coarsest) if self.relative and coarsest > 1e-10 else self.relative
        first, second = first.astype(float), second.astype(float)
        largest = np.abs([first, second])[np.isfinite([first, second])].max(initial=0)
        return np.allclose(first, second, 0, max(self.absolute, relative * largest), equal_nan=True)

    def widened_for(self, values: list[Any]) -> "Tolerance":
        """A tolerance relative to the largest value, since a shrinking series keeps its early rounding errors."""
        largest = max(map(abs, filter(math.isfinite, floats_in(values))), default=0.0)
        return Tolerance(self.relative, max(self.absolute, self.relative * largest))

    def unmatched(self, first: list[Any], second: list[Any]) -> tuple[Any, Any] | None:
        """The first pair of rows that differ, in any order of rows. None stands for a row that one side lacks."""
        first, second = sorted(first, key=_row_key), sorted(second, key=_row_key)
        for index in range(max(len(first), len(second))):
            if self.accepts(first[index : index + 1], second[index : index + 1]):
                continue
            if index >= min(len(first), len(second)):
                return (first[index], None) if index < len(first) else (None, second[index])
            ours, theirs = first[index], second[index]
            # Rounding can swap rows that tie on a float, so a match may lie a little further on.
            for later in range(index + 1, len(second)):
                if _row_key(second[later])[0] != _row_key(ours)[0]:
                    break
                if self.accepts(ours, second[later]):
                    second[index], second[later] = second[later], theirs
                    break
            if not self.accepts(ours, second[index]):
                return ours, theirs
        return None


def _row_key(row: Any) -> tuple[list[Any], list[Any]]:
    """Sort by what is not a float first, since rounding cannot change its order."""
    leaves = list(_leaves(row))
    exact = [sort_key(leaf) for leaf in leaves if not isinstance(leaf, float | np.floating)]
    return exact, [sort_key(leaf) for leaf in leaves if isinstance(leaf, float | np.floating)]


def floats_in(value: Any) -> Iterator[float]:
    return (float(leaf) for leaf in _leaves(value) if isinstance(leaf, float | np.floating))


def _leaves(value: Any, depth: int = 0) -> Iterator[Any]:
    parts = _parts(value)
    if parts is None:
        yield value
    elif depth <= _MAX_DEPTH:
        for part in parts:
            yield from _leaves(part, depth + 1)


def _parts(value: Any) -> Any:
    """What a container or a dataclass holds, in an order that does not depend on the run. None for anything else."""
    if isinstance(value, list | tuple | deque):
        return value
    if isinstance(value, np.ndarray) and value.ndim:
        return value.tolist()
    if isinstance(value, set | frozenset):
        return in_order(value)
    if isinstance(value, Mapping):
        return [(key, value[key]) for key in in_order(value)]
    if is_dataclass(value) and not isinstance(value, type):
        return [getattr(value, field.name, None) for field in fields(value) if field.compare]
    return None


def _are_numpy_floats(value: Any) -> bool:
    return isinstance(value, np.ndarray | np.floating) and value.dtype.kind == "f"
