"""A run's aggregators. Each thread tallies in its frame's tail, and the tallies ride on the superstep's exchange."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np

from pregel.compile.frames import Tail
from pregel.compile.lowlevel.inlining import inlined
from pregel.compile.types.structs import Member, Method
from pregel.engine.frame.fields import RankFrame
from pregel.engine.messages.codec import NEUTRAL, Codec
from pregel.errors import InputError
from pregel.program.aggregator import Aggregator
from pregel.program.combiners import Max, Min
from pregel.program.declaration import Declaration
from pregel.program.shapes import Field


class _Tally:
    def __init__(self, aggregator: Aggregator, codec: Codec, at: int) -> None:
        self.aggregator, self.codec, self.at = aggregator, codec, at
        self.functions = codec.interpreted
        nothing = [self._nothing(field) for field in codec.shape.fields]
        empty = (
            aggregator.empty if aggregator.empty is not None else tuple(nothing) if codec.shape.record else nothing[0]
        )
        try:
            self.empty = aggregator.value = self.functions.seal(None, empty)
        except ValueError as error:
            raise InputError(f"`empty` is wrong: {error}") from None

    def _nothing(self, field: Field) -> Any:
        return (
            NEUTRAL[combiner][field.kind] if (combiner := self.codec.traffic.combiner) in (Min, Max) else field.kind()
        )


class Aggregators:
    """Gives the program aggregators of its own: those on its class are shared by every run and simulated rank."""

    def __init__(self, program: Any, declaration: Declaration) -> None:
        self._tallies: dict[str, _Tally] = {}
        self.word_types: list[type] = []  # of a frame's tail
        for name, traffic in declaration.aggregators.items():
            setattr(program, name, copy.copy(getattr(program, name)))
            codec = Codec(traffic)
            self._tallies[name] = _Tally(getattr(program, name), codec, len(self.word_types))
            self.word_types += [int, *(field.kind for field in codec.shape.fields)]
        self.words = len(self.word_types)
        self.names = list(self._tallies)

    def compiled_members(self, name: str) -> tuple[str, dict[str, Member]]:
        tally = self._tallies[name]
        add = _adder(tally.codec.compiled, tally.at)
        digest = f"{tally.codec.compiled.__name__}_{tally.at}"
        return digest, {"tail": Tail(len(RankFrame.fields)), "add": Method(inlined(add))}

    def open_for_interpreted(self, frame: RankFrame) -> None:
        for tally in self._tallies.values():
            vars(tally.aggregator)["add"] = _adder(tally.functions, tally.at).__get__(frame)

    def close_for_interpreted(self) -> None:
        for tally in self._tallies.values():
            del vars(tally.aggregator)["add"]

    def absorb(self, first: RankFrame, other: RankFrame) -> None:
        for tally in self._tallies.values():
            if other.tail[tally.at]:
                tally.functions.accumulate(first.tail, tally.at, tally.functions.read(other.tail, tally.at + 1))
                np.asarray(other.tail)[tally.at : tally.at + 1 + tally.codec.width] = 0

    def collect(self, reports: Any) -> list[Any]:
        """Combine all ranks' tallies, in rank order so that every rank gets the same bits."""
        values = []
        for tally in self._tallies.values():
            value = None
            for at in range(tally.at, len(reports), self.words):
                if reports[at]:
                    share = tally.functions.read(reports, at + 1)
                    value = share if value is None else tally.functions.combine(value, share)
            tally.aggregator.value = tally.empty if value is None else value
            values.append(tally.aggregator.value)
        return values

    def values(self) -> dict[str, Any]:
        return {name: tally.aggregator.value for name, tally in self._tallies.items()}

    def restore(self, values: dict[str, Any]) -> None:
        for name, tally in self._tallies.items():
            tally.aggregator.value = tally.functions.seal(None, values[name])


def _adder(codec: Any, at: int) -> Callable[[Any, Any], None]:
    def add(aggregator: Any, contribution: Any) -> None:
        codec.accumulate(aggregator.tail, at, codec.seal(None, contribution))

    return add
