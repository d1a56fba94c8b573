"""Takes one object apart into a tag and the objects that it holds, and puts it together again.

The tags are a stored format. An instance of a user's class is rebuilt from its contents, and none of its methods runs.
"""

import array
import datetime
import enum
import functools
import io
import random
from collections import Counter, OrderedDict, defaultdict, deque
from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction
from pathlib import PosixPath
from types import FunctionType, SimpleNamespace
from typing import Any, Generic
from uuid import UUID
from zoneinfo import ZoneInfo

import numpy as np

PLAIN = frozenset({type(None), bool, int, float, str, bytes})


def _by_name(*kinds: type) -> dict[str, Any]:
    return {kind.__name__: kind for kind in kinds}


_SEQUENCES = _by_name(list, tuple, set, frozenset, bytearray)
_MAPPINGS = _by_name(dict, Counter, OrderedDict)
_FROM_TEXT = _by_name(complex, Decimal, Fraction, PosixPath, UUID, ZoneInfo)
_FROM_ARGUMENTS = _by_name(range, datetime.date, datetime.timedelta, datetime.timezone)
_TIMES = _by_name(datetime.datetime, datetime.time)
_FACTORIES = _by_name(bool, int, float, str) | _SEQUENCES | _MAPPINGS | _by_name(deque)
_BIT_GENERATORS = _by_name(np.random.PCG64, np.random.PCG64DXSM, np.random.MT19937, np.random.Philox, np.random.SFC64)
_DAY, _CLOCK = ("year", "month", "day"), ("hour", "minute", "second", "microsecond", "tzinfo")
_ARGUMENTS = {
    range: ("start", "stop", "step"),
    datetime.date: _DAY,
    datetime.timedelta: ("days", "seconds", "microseconds"),
    datetime.time: ("fold", *_CLOCK),
    datetime.datetime: ("fold", *_DAY, *_CLOCK),
}
_CONTENTS: dict[Any, Any] = {kind: kind for kind in (list, dict, set, frozenset, tuple, int, float)}
_CONTENTS[str] = str.__str__
_WRITTEN_IN_C = 1 << 8  # Py_TPFLAGS_IMMUTABLETYPE
_IMMUTABLE = (tuple, frozenset, enum.Enum, np.generic, datetime.timezone, *_ARGUMENTS, *_FROM_TEXT.values())


class Unsavable(Exception):
    """The text says what the value holds: "a generator"."""


def random_state(item: Any) -> Any:
    """All that decides the numbers that a generator will give; None for anything else."""
    if type(item) is random.Random:
        return item.getstate()
    if type(item) is np.random.RandomState:
        return item.get_state(legacy=False)
    if type(item) is np.random.Generator:
        return item.bit_generator.state, getattr(item.bit_generator.seed_seq, "state", None)
    return None


def take_apart(item: Any, name_of: Callable[[type], str | None]) -> list[Any]:
    """The tag, then the parts. `name_of` names a user's class, or gives None to refuse it."""
    kind = type(item)
    name = kind.__name__
    if _SEQUENCES.get(name) is kind:
        return [name, *item]
    if _MAPPINGS.get(name) is kind:
        return [name, *keys_and_values(item)]
    if _FROM_TEXT.get(name) is kind:
        return [name, str(item)]
    if kind in _ARGUMENTS:
        return [name, *(getattr(item, argument) for argument in _ARGUMENTS[kind])]
    if kind is np.ndarray or isinstance(item, np.generic):
        return _array_parts(item)
    if kind is datetime.timezone:
        return [name, *item.__getinitargs__()]
    if kind is array.array:
        return ["typed", item.typecode, item.tolist()]
    if kind is deque:
        return ["deque", item.maxlen, *item]
    if kind is defaultdict and item.default_factory in (None, *_FACTORIES.values()):
        return ["defaultdict", getattr(item.default_factory, "__name__", None), *keys_and_values(item)]
    if kind is SimpleNamespace:
        return ["namespace", *keys_and_values(vars(item))]
    if kind is np.ma.MaskedArray:
        return ["masked", item.data, np.ma.getmaskarray(item)]
    if (state := random_state(item)) is not None:
        return [name, state]
    if (parts := _instance_parts(item)) and (class_name := name_of(kind)):
        return [parts[0], class_name, *parts[1:]]
    if isinstance(item, io.IOBase):
        raise Unsavable("an open file")
    raise Unsavable("a defaultdict with a factory of its own" if kind is defaultdict else f"a {name} object")


def _array_parts(item: Any) -> list[Any]:
    whole = np.asarray(item)
    if whole.dtype == object:
        return ["objects", whole.shape, *whole.ravel()]
    if whole.dtype.kind not in "biufcSUMm":
        raise Unsavable(f"an array of {whole.dtype}")
    return ["array" if type(item) is np.ndarray else "scalar", whole.dtype.str, whole.tobytes(), *whole.shape]


def _instance_parts(item: Any) -> list[Any] | None:
    kind: Any = type(item)
    if isinstance(item, enum.Flag):
        return ["enum", item.value]
    if isinstance(item, enum.Enum):
        return ["enum", item.name] if item.name in kind.__members__ else None
    base = _built_in_base(kind)
    if base is tuple and not getattr(item, "__dict__", None):
        return ["record", *item]
    if base is object and not hasattr(kind, "__del__"):
        return ["object", *keys_and_values(attributes_of(item))]
    if base in _CONTENTS and not hasattr(kind, "__del__"):
        return ["derived", _CONTENTS[base](item), *keys_and_values(attributes_of(item))]
    return None


def put_together(tag: str, parts: list[Any], class_named: Callable[[str], Any]) -> Any:
    if tag in _SEQUENCES:
        return _SEQUENCES[tag](parts)
    if tag in _MAPPINGS:
        return _MAPPINGS[tag](_paired(parts))
    if tag in _FROM_TEXT:
        return _FROM_TEXT[tag](parts[0])
    if tag in _FROM_ARGUMENTS:
        return _FROM_ARGUMENTS[tag](*parts)
    if tag in _TIMES:
        return _TIMES[tag](*parts[1:], fold=parts[0])
    whole: list[Any] = [tag, *parts]
    match whole:
        case ["record", name, *items]:
            return tuple.__new__(class_named(name), items)
        case ["enum", name, member]:
            kind = class_named(name)
            return kind(member) if issubclass(kind, enum.Flag) else kind[member]
        case ["array" | "scalar", dtype, content, *shape]:
            made = np.frombuffer(content, dtype).reshape(shape).copy()
            return made if tag == "array" else made[()]
        case ["object", name, *items]:
            return _with_attributes(object.__new__(class_named(name)), items)
        case ["derived", name, contents, *items]:
            return _with_attributes(_derived(class_named(name), contents), items)
        case ["objects", shape, *items]:
            return np.fromiter(items, object, len(items)).reshape(shape)
        case ["typed", code, items]:
            return array.array(code, items)
        case ["deque", limit, *items]:
            return deque(items, limit)
        case ["defaultdict", factory, *items]:
            return defaultdict(_FACTORIES.get(factory), _paired(items))
        case ["namespace", *items]:
            return SimpleNamespace(**_paired(items))
        case ["masked", data, mask]:
            return np.ma.MaskedArray(data, mask)
        case ["Random" | "RandomState" | "Generator", state]:
            return _generator(tag, state)
    raise KeyError(tag)


def _derived(kind: Any, contents: Any) -> Any:
    """An instance of a subclass of the class that `contents` has."""
    base: Any = type(contents)
    made = base.__new__(kind, contents)
    if base in (list, dict, set):
        base.__init__(made, contents)
    return made


def _with_attributes(made: Any, names_and_values: list[Any]) -> Any:
    for name, item in _paired(names_and_values).items():
        object.__setattr__(made, name, item)
    return made


def _generator(tag: str, state: Any) -> Any:
    if tag == "Random":
        generator = random.Random(0)
        generator.setstate(state)
        return generator
    if tag == "RandomState":
        legacy = np.random.RandomState(_BIT_GENERATORS[state["bit_generator"]](0))
        legacy.set_state(state)
        return legacy
    position, seeds = state
    bits = _BIT_GENERATORS[position["bit_generator"]](np.random.SeedSequence(**seeds) if seeds else 0)
    bits.state = position
    return np.random.Generator(bits)


def can_change(item: Any) -> bool:
    return not isinstance(item, _IMMUTABLE)


@functools.lru_cache(64)
def _built_in_base(kind: type) -> type | None:
    """The one base that is not plain Python. An instance is no more than that base's contents, and its attributes."""
    own = (base for base in kind.__mro__[:-1] if base is not Generic)
    bases = [base for base in own if base.__flags__ & _WRITTEN_IN_C or not {"__dict__", "__slots__"} & set(dir(base))]
    if bases:
        return bases[0] if len(bases) == 1 else None
    is_python = kind.__new__ is object.__new__ or isinstance(kind.__new__, FunctionType)
    return object if is_python and kind is not object else None


def attributes_of(item: Any) -> dict[str, Any]:
    state: Any = object.__getstate__(item)
    return (state[0] or {}) | state[1] if isinstance(state, tuple) else state or {}


def keys_and_values(mapping: Mapping[Any, Any]) -> list[Any]:
    return [part for pair in mapping.items() for part in pair]


def _paired(parts: list[Any]) -> dict[Any, Any]:
    return dict(zip(parts[::2], parts[1::2], strict=True))
