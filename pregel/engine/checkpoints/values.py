"""Encodes a program's Python values as plain data, and decodes them to exactly what they were.

Anything but None, a number, text or bytes becomes a list that starts with a tag. The tags are a stored format. A class
is only ever looked up among those that the running program's code uses, and none of its methods is called.
"""

import enum
import io
import random
from collections import Counter, OrderedDict, defaultdict, deque
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from pathlib import PosixPath
from types import SimpleNamespace
from typing import Any

import numpy as np

PLAIN = frozenset({type(None), bool, int, float, str, bytes})


def _by_name(*kinds: type) -> dict[str, Any]:
    return {kind.__name__: kind for kind in kinds}


_SEQUENCES = _by_name(list, tuple, set, frozenset, bytearray)
_MAPPINGS = _by_name(dict, Counter, OrderedDict)
_FROM_TEXT = _by_name(complex, Decimal, Fraction, PosixPath)
_FACTORIES = _by_name(bool, int, float, str) | _SEQUENCES | _MAPPINGS | _by_name(deque)
_BIT_GENERATORS = _by_name(np.random.PCG64, np.random.PCG64DXSM, np.random.MT19937, np.random.Philox, np.random.SFC64)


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


class Encoder:
    """An object that occurs twice is decoded as one object. The `given` objects are stored only as their names."""

    def __init__(self, classes: Mapping[str, type], given: Mapping[str, Any] | None = None) -> None:
        self._classes = classes
        self._seen: dict[int, tuple[Any, Any]] = {id(item): (name, item) for name, item in (given or {}).items()}
        self._given = len(self._seen)

    def mutable_parts(self) -> set[int]:
        """The `id` of each object seen so far that can be changed in place."""
        return {key for key, (_, item) in self._seen.items() if _can_change(item)}

    def encode(self, item: Any) -> Any:
        before = len(self._seen)
        try:
            return self._encode(item)
        except (Unsavable, RecursionError) as error:
            while len(self._seen) > before:
                self._seen.popitem()
            raise Unsavable(error if isinstance(error, Unsavable) else "an object that contains itself") from None

    def _encode(self, item: Any) -> Any:
        if type(item) in PLAIN:
            return item
        if id(item) in self._seen:
            return ["same", self._seen[id(item)][0]]
        tag, *parts = self._take_apart(item)
        encoded = [tag, *[part if type(part) in PLAIN else self._encode(part) for part in parts]]
        self._seen[id(item)] = len(self._seen) - self._given, item
        return encoded

    def _take_apart(self, item: Any) -> list[Any]:
        kind = type(item)
        name = kind.__name__
        if _SEQUENCES.get(name) is kind:
            return [name, *item]
        if _MAPPINGS.get(name) is kind:
            return [name, *keys_and_values(item)]
        if _FROM_TEXT.get(name) is kind:
            return [name, str(item)]
        if kind is deque:
            return ["deque", item.maxlen, *item]
        if kind is defaultdict and item.default_factory in (None, *_FACTORIES.values()):
            return ["defaultdict", getattr(item.default_factory, "__name__", None), *keys_and_values(item)]
        if kind is range:
            return ["range", item.start, item.stop, item.step]
        if kind is SimpleNamespace:
            return ["namespace", *keys_and_values(vars(item))]
        if kind is np.ma.MaskedArray:
            return ["masked", item.data, np.ma.getmaskarray(item)]
        if (kind is np.ndarray or isinstance(item, np.generic)) and item.dtype.kind in "biufcSUMm":
            array = np.asarray(item)
            return ["array" if kind is np.ndarray else "scalar", array.dtype.str, array.tobytes(), *array.shape]
        if (state := random_state(item)) is not None:
            return [name, state]
        if self._classes.get(kind.__qualname__) is kind:
            if isinstance(item, enum.Enum) and (item.name in kind.__members__ or isinstance(item, enum.Flag)):
                return ["enum", kind.__qualname__, item.value if isinstance(item, enum.Flag) else item.name]
            if isinstance(item, tuple) and not getattr(item, "__dict__", None):
                return ["record", kind.__qualname__, *item]
            if _is_only_attributes(kind):
                return ["object", kind.__qualname__, *keys_and_values(attributes_of(item))]
        if isinstance(item, io.IOBase):
            raise Unsavable("an open file")
        raise Unsavable("a defaultdict with a factory of its own" if kind is defaultdict else f"a {name} object")


class Decoder:
    def __init__(self, classes: Mapping[str, Any], given: Mapping[str, Any] | None = None) -> None:
        self._classes, self._given = classes, given or {}
        self._made: list[Any] = []

    def decode(self, encoded: Any) -> Any:
        if type(encoded) is not list:
            return encoded
        tag, *parts = encoded
        if tag == "same":
            return self._given[parts[0]] if isinstance(parts[0], str) else self._made[parts[0]]
        self._made.append(self._put_together(tag, [self.decode(part) for part in parts]))
        return self._made[-1]

    def _put_together(self, tag: str, parts: list[Any]) -> Any:
        if tag in _SEQUENCES:
            return _SEQUENCES[tag](parts)
        if tag in _MAPPINGS:
            return _MAPPINGS[tag](_paired(parts))
        if tag in _FROM_TEXT:
            return _FROM_TEXT[tag](parts[0])
        whole: list[Any] = [tag, *parts]
        match whole:
            case ["deque", limit, *items]:
                return deque(items, limit)
            case ["defaultdict", factory, *items]:
                return defaultdict(_FACTORIES.get(factory), _paired(items))
            case ["range", *bounds]:
                return range(*bounds)
            case ["namespace", *items]:
                return SimpleNamespace(**_paired(items))
            case ["masked", data, mask]:
                return np.ma.MaskedArray(data, mask)
            case ["array" | "scalar", dtype, content, *shape]:
                array = np.frombuffer(content, dtype).reshape(shape).copy()
                return array if tag == "array" else array[()]
            case ["Random" | "RandomState" | "Generator", state]:
                return _generator(tag, state)
            case ["enum", name, member]:
                kind = self._classes[name]
                return kind(member) if issubclass(kind, enum.Flag) else kind[member]
            case ["record", name, *items]:
                return tuple.__new__(self._classes[name], items)
            case ["object", name, *items]:
                made = object.__new__(self._classes[name])
                for attribute, item in _paired(items).items():
                    object.__setattr__(made, attribute, item)
                return made
        raise KeyError(tag)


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


def _can_change(item: Any) -> bool:
    return not isinstance(item, (tuple, frozenset, range, enum.Enum, np.generic, *_FROM_TEXT.values()))


def _is_only_attributes(kind: type) -> bool:
    """Whether a class and all its bases are plain Python, so that an instance is no more than its attributes."""
    is_python = all({"__dict__", "__slots__"} & set(dir(base)) for base in kind.__mro__[:-1])
    return is_python and kind.__new__ is object.__new__ and not hasattr(kind, "__del__")


def attributes_of(item: Any) -> dict[str, Any]:
    state: Any = object.__getstate__(item)
    return (state[0] or {}) | state[1] if isinstance(state, tuple) else state or {}


def keys_and_values(mapping: Mapping[Any, Any]) -> list[Any]:
    return [part for pair in mapping.items() for part in pair]


def _paired(parts: list[Any]) -> dict[Any, Any]:
    return dict(zip(parts[::2], parts[1::2], strict=True))
