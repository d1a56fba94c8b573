"""Encodes a program's Python values as plain data, and decodes them to exactly what they were.

Anything but None, a number, text or bytes becomes a list of its tag and its parts. Unlike in a message, an object that
occurs twice stays one object, and a class is only ever looked up among those that the running program's code uses.
"""

from collections.abc import Mapping
from typing import Any

from pregel.comm.objects.parts import PLAIN, Unsavable, can_change, put_together, take_apart


class Encoder:
    """An object that occurs twice is decoded as one object. The `given` objects are stored only as their names."""

    def __init__(self, classes: Mapping[str, type], given: Mapping[str, Any] | None = None) -> None:
        self._classes = classes
        self._seen: dict[int, tuple[Any, Any]] = {id(item): (name, item) for name, item in (given or {}).items()}
        self._given = len(self._seen)

    def mutable_parts(self) -> set[int]:
        """The `id` of each object seen so far that can be changed in place."""
        return {key for key, (_, item) in self._seen.items() if can_change(item)}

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
        tag, *parts = take_apart(item, self._name_of)
        encoded = [tag, *[part if type(part) in PLAIN else self._encode(part) for part in parts]]
        self._seen[id(item)] = len(self._seen) - self._given, item
        return encoded

    def _name_of(self, kind: type) -> str | None:
        return kind.__qualname__ if self._classes.get(kind.__qualname__) is kind else None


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
        self._made.append(put_together(tag, [self.decode(part) for part in parts], self._classes.__getitem__))
        return self._made[-1]
