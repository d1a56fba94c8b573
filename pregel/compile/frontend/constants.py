"""Notices when a value that was compiled in as a constant is assigned or changed, as `master` may do."""

import pickle
from collections.abc import Callable
from typing import Any

import numpy as np

from pregel.compile.cache.fingerprint import LARGEST_COPIED_ARRAY, succeeds


class WatchedConstant:
    def __init__(self, read: Callable[[], Any]) -> None:
        self._read, self._value = read, read()
        self._contents = _contents(self._value)
        self._is_mutable = self._contents is not None and not succeeds(hash, self._value)

    def has_changed(self) -> bool:
        value = self._read()
        if value is self._value and not self._is_mutable:
            return False
        return self._contents is None or _contents(value) != self._contents


def _contents(value: Any) -> bytes | None:
    """The value as bytes to compare, or None if only the identity of the object matters."""
    if isinstance(value, np.ndarray) and value.nbytes > LARGEST_COPIED_ARRAY and value.flags.forc:
        return None
    if not isinstance(value, int | float | str | list | tuple | set | dict | np.generic | np.ndarray):
        return None
    try:
        return pickle.dumps(value)
    except (pickle.PicklingError, AttributeError, TypeError):
        return None
