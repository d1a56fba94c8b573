"""Reads a program's `EdgeData` class: the columns of the input that it wants on its edges."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class DataField:
    """A wanted column of the input."""

    name: str
    kind: type  # int, float, bool or str
    optional: bool = False
    has_default: bool = False  # so the input need not have the column
    default: Any = None
