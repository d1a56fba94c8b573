"""A run's aggregators. Each thread keeps tallies in its frame's tail, and they travel with the superstep's exchange."""

import contextlib
import copy
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pregel.compile.frames import Frame, Ints, Tail
from pregel.compile.lowlevel.inlining import inlined
from pregel.compile.types.structs import Member, Method
from pregel.engine.messages.codec import IDENTITIES, Codec
from pregel.engine.messages.fields import CodecFunctions
from pregel.errors import InputError
from pregel.program.aggregator import Aggregator
from pregel.program.combiners import Max, Min
from pregel.program.declaration import Declaration


class _Tally:
    """One aggregator. From `at` on, a frame's tail has a word that says whether it is in use, and then its value."""

    def __init__(self, aggregator: Aggregator, codec: Codec, at: int) -> None:
        self.aggregator, self.codec, self.at = aggregator, codec, at
        self.functions = codec.interpreted
        empty, combiner = aggregator.empty, codec.spec.combiner
        if empty is None:
            kinds = [field.kind for field in codec.shape.fields]
            values = tuple(IDENTITIES[combiner][kind] if combiner in (Min, Max) else kind() for kind in kinds)
            empty = values if codec.shape.record else values[0]
        try:
            self.empty = aggregator.value = self.functions.encode(None, empty)
        except ValueError as error:
            raise InputError(f"`empty` is wrong: {error}") from None


class Aggregators:
    """Gives the program aggregators of its own: those on its class are shared by every run and simulated rank."""

    def __init__(self, program: Any, declaration: Declaration) -> None:
        self._tallies: dict[str, _Tally] = {}
        self.word_types: list[type] = []  # of a frame's tail
        for name, spec in declaration.aggregators.items():
            setattr(program, name, copy.copy(getattr(program, name)))
            codec = Codec(spec)
            self._tallies[name] = _Tally(getattr(program, name), codec, len(self.word_types))
            self.word_types += [int, *(field.kind for field in codec.shape.fields)]
        self.words = len(self.word_types)
        self.names = list(self._tallies)

    def compiled_members(self, tail_start: int, name: str) -> tuple[str, dict[str, Member]]:
        tally = self._tallies[name]
        add = _adder(tally.codec.compiled, tally.at)
        digest = f"{tally.codec.compiled.__name__}_{tally.at}"
        return digest, {"tail": Tail(tail_start), "add": Method(inlined(add))}

    @contextlib.contextmanager
    def adding_to(self, frame: Frame) -> Iterator[None]:
        """Let interpreted code call `add` on the aggregators."""
        for tally in self._tallies.values():
            vars(tally.aggregator)["add"] = _adder(tally.functions, tally.at).__get__(frame)
        try:
            yield
        finally:
            for tally in self._tallies.values():
                del vars(tally.aggregator)["add"]

    def added_to(self, frame: Frame) -> dict[str, Any]:
        """A thread's tallies that are in use."""
        in_use = {name: tally for name, tally in self._tallies.items() if frame.tail[tally.at]}
        return {name: tally.functions.read(frame.tail, tally.at + 1) for name, tally in in_use.items()}

    def absorb(self, first: Frame, other: Frame) -> None:
        for name, value in self.added_to(other).items():
            self._tallies[name].functions.accumulate(first.tail, self._tallies[name].at, value)
        np.asarray(other.tail).fill(0)

    def collect(self, all_tallies: Ints) -> list[Any]:
        """Combine all ranks' tallies, in rank order so that every rank gets the same bits."""
        values = []
        for tally in self._tallies.values():
            value = None
            for at in range(tally.at, len(all_tallies), self.words):
                if all_tallies[at]:
                    theirs = tally.functions.read(all_tallies, at + 1)
                    value = theirs if value is None else tally.functions.combine(value, theirs)
            tally.aggregator.value = tally.empty if value is None else value
            values.append(tally.aggregator.value)
        return values

    def values(self) -> dict[str, Any]:
        return {name: tally.aggregator.value for name, tally in self._tallies.items()}

    def restore(self, values: dict[str, Any]) -> None:
        for name, tally in self._tallies.items():
            tally.aggregator.value = tally.functions.encode(None, values[name])


def _adder(codec: CodecFunctions, at: int) -> Callable[[Any, Any], None]:
    def add(aggregator: Any, contribution: Any) -> None:
        codec.accumulate(aggregator.tail, at, codec.encode(None, contribution))

    return add
