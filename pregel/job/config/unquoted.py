"""Unquoted values from a job file or a command line.

They stay text until it is known what they are for. YAML's own guesses would make the id `007` a number, the id `no`
a boolean, and `1e-6` text.
"""

import re
from typing import Any

_INTEGER = re.compile(r"[-+]?(0|[1-9][0-9]{0,30})")
_REAL = re.compile(r"[-+]?([0-9]+\.[0-9]*|\.[0-9]+|[0-9]+(?=[eE]))([eE][-+]?[0-9]+)?")
_TRUTHS = {"true": True, "false": False}


class Unquoted(str):
    """Text that may stand for a number or a truth value."""


def typed(value: Any) -> Any:
    """`value` with each Unquoted in it read as what it looks like."""
    if isinstance(value, Unquoted):
        if _INTEGER.fullmatch(value):
            return int(value)
        return float(value) if _REAL.fullmatch(value) else _TRUTHS.get(value.lower(), str(value))
    if isinstance(value, dict):
        return {typed(key): typed(item) for key, item in value.items()}
    return [typed(item) for item in value] if isinstance(value, list) else value


def as_written(value: Any) -> Any:
    """`value` with each Unquoted in it as ordinary text."""
    if isinstance(value, list):
        return [as_written(item) for item in value]
    return str(value) if isinstance(value, Unquoted) else value
