"""A field that is only known to be an `object`, read from a file, where the class of its values is lost."""

import ast
import dataclasses
import datetime
import enum
import re
from collections import Counter, OrderedDict, defaultdict, deque
from decimal import Decimal
from fractions import Fraction
from typing import Any
from uuid import UUID

import numpy as np

from pregel.io.composite.json_text import as_key, from_json_or_text
from pregel.io.composite.parsing import Parser, misfit
from pregel.program.shapes import Field

_FROM_TEXT = (Decimal, Fraction, complex, UUID)
_TIMES = (datetime.datetime, datetime.date, datetime.time)
_KNOWN = (np.ndarray, set, frozenset, tuple, deque, Counter, OrderedDict, bytes, *_FROM_TEXT, *_TIMES)
_BY_NAME = {kind.__name__: kind for kind in _KNOWN} | {"an array": np.ndarray, "NDArray": np.ndarray}


def stored_object_parser(field: Field, is_json: bool) -> Parser:
    """The field's default, or else its annotation, says which class to give each value."""
    named = re.match(r"an array|[\w.]*", field.written_as)
    kind = _BY_NAME.get(named[0].rpartition(".")[2] if named else "", object)
    kind = kind if field.default is None else type(field.default)

    def parse(cell: Any) -> Any:
        value = from_json_or_text(cell) if is_json else cell
        try:
            return _rebuilt(kind, field.default, value)
        except (TypeError, ValueError, LookupError, ArithmeticError, SyntaxError):
            raise misfit(value, f"a {kind.__name__}") from None

    return parse


def _rebuilt(kind: Any, default: Any, value: Any) -> Any:
    if isinstance(value, list):
        if kind in (set, frozenset):
            return kind(map(as_key, value))
        if kind is deque:
            return deque(value, getattr(default, "maxlen", None))
        return np.array(value) if kind is np.ndarray else tuple(value) if kind is tuple else value
    if isinstance(value, dict):
        if dataclasses.is_dataclass(kind) or hasattr(kind, "_fields"):
            return kind(**{name: _like(getattr(default, name, None), item) for name, item in value.items()})
        if kind is defaultdict:
            return defaultdict(default.default_factory, value)
        return kind(value) if kind in (Counter, OrderedDict) else value
    if kind in _FROM_TEXT:
        return kind(str(value))
    if not isinstance(value, str):
        return value
    if issubclass(kind, enum.Enum):
        flags = [kind[name] for name in value.split("|") if name != "0"]
        return kind(sum(flag.value for flag in flags)) if issubclass(kind, enum.Flag) else kind[value]
    if kind is bytes:
        return ast.literal_eval(value) if value.startswith(("b'", 'b"')) else value.encode()
    return kind.fromisoformat(value) if kind in _TIMES else value


def _like(default: Any, value: Any) -> Any:
    return _rebuilt(type(default), default, value)
