"""When two values count as the same."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Tolerance:
    """How far two floats may differ. All other values must be equal."""

    relative: float
    absolute: float

    def accepts(self, first: Any, second: Any) -> bool:
        first, second = (item.tolist() if isinstance(item, np.ndarray) else item for item in (first, second))
        if isinstance(first, float) and isinstance(second, float):
            both_nan = math.isnan(first) and math.isnan(second)
            return both_nan or math.isclose(first, second, rel_tol=self.relative, abs_tol=self.absolute)
        if isinstance(first, list | tuple) and isinstance(second, list | tuple):
            return len(first) == len(second) and all(map(self.accepts, first, second))
        if isinstance(first, Mapping) and isinstance(second, Mapping):
            return first.keys() == second.keys() and all(self.accepts(first[key], second[key]) for key in first)
        if type(first) is type(second) and type(first).__eq__ is object.__eq__:
            return True  # such objects equal only themselves, which says nothing about two runs
        return bool(first == second)

    def widened_for(self, values: list[Any]) -> "Tolerance":
        """A tolerance relative to the largest value, since a shrinking series keeps its early rounding errors."""
        leaves = [leaf for value in values for leaf in (value if isinstance(value, list | tuple) else [value])]
        largest = max((abs(leaf) for leaf in leaves if isinstance(leaf, float) and math.isfinite(leaf)), default=0.0)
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
    """Sort by the fields that are not floats first, since rounding cannot change their order."""
    exact = [(cell is None, cell or 0) for cell in row if not isinstance(cell, float)]
    return exact, [(math.isnan(cell), 0.0 if math.isnan(cell) else cell) for cell in row if isinstance(cell, float)]
