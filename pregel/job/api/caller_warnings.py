"""Gives a run's warnings to the Python code that started it."""

import contextlib
import sys
import warnings
from collections.abc import Iterable

from pregel.errors import printable


class CallerWarnings:
    """Each is given once, at the line that called the function in which this is made."""

    def __init__(self) -> None:
        self._caller = sys._getframe(2)
        self._given: set[str] = set()

    def give_early(self, text: str) -> None:
        """During the run, which may be long. A warning that a filter makes an error waits, so no rank is left alone."""
        with contextlib.suppress(Warning):
            self.give([text])

    def give(self, texts: Iterable[str]) -> None:
        caller, scope = self._caller, self._caller.f_globals
        place = caller.f_code.co_filename, caller.f_lineno, scope.get("__name__", "<string>")
        for text in texts:
            if text not in self._given:
                registry = scope.setdefault("__warningregistry__", {})
                warnings.warn_explicit(printable(text, keep="\n"), UserWarning, *place, registry)
                self._given.add(text)
