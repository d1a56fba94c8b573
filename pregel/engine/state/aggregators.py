"""A run's aggregators. Each thread keeps tallies in its frame's tail, and they travel with the superstep's exchange."""

import contextlib
import copy
import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pregel.comm import Communicator
from pregel.compile.frames import Frame, Ints, Tail
from pregel.compile.lowlevel.inlining import inlined
from pregel.compile.types.structs import Member, Method
from pregel.compile.values.packing import packer_of, reader_of
from pregel.engine.frame.fields import ThreadFrame
from pregel.engine.messages.codec import IDENTITIES, Codec
from pregel.engine.messages.fields import CodecFunctions
from pregel.errors import InputError
from pregel.program.aggregator import Aggregator
from pregel.program.combiners import Max, Min
from pregel.program.declaration import Declaration
from pregel.program.shapes import Field, members_of


class _Tally:
    """One aggregator. From `at` on, a frame's tail has a word that says whether it is in use, and then its value."""

    def __init__(self, aggregator: Aggregator, codec: Codec, at: int) -> None:
        self.aggregator, self.codec, self.at = aggregator, codec, at
        self.field, self.functions = codec.shape.whole, codec.interpreted
        empty = _identity(self.field, codec.spec.combiner) if aggregator.empty is None else aggregator.empty
        try:
            self._empty = self.functions.fit(empty)
        except ValueError as error:
            raise InputError(f"`empty` is wrong: {error}") from None
        aggregator.value = self.empty()

    def empty(self) -> Any:
        return copy.deepcopy(self._empty) if self.field.is_mutable else self._empty

    def adder(self, frame: Frame) -> Callable[[Any], None]:
        return _adder(self.functions, self.at).__get__(frame)

    def held(self, words: Ints, at: int) -> Any:
        return self.functions.read(words, at + 1)

    def contributions(self, all_tallies: Ints, stride: int, comm: Communicator) -> list[Any]:
        """Collective: those of the ranks that have one."""
        return [self.held(all_tallies, at) for at in range(self.at, len(all_tallies), stride) if all_tallies[at]]

    def packed(self, value: Any) -> bytes:
        return packer_of(self.field)(value)

    def unpacked(self, content: bytes) -> Any:
        return reader_of(self.field)(memoryview(content).cast("q"), 0)[0]


class _VaryingTally(_Tally):
    """Its value fits no cell, so it is kept here and has an exchange of its own. Its program is interpreted."""

    _value: Any = None

    def adder(self, frame: Frame) -> Callable[[Any], None]:
        def add(contribution: Any) -> None:
            own = self.unpacked(self.packed(self.functions.fit(contribution)))
            self._value = self.functions.combine(self._value, own) if frame.tail[self.at] else own
            frame.tail[self.at] += 1

        return add

    def held(self, words: Ints, at: int) -> Any:
        return self._value

    def contributions(self, all_tallies: Ints, stride: int, comm: Communicator) -> list[Any]:
        in_use = all_tallies[self.at :: stride]
        own = self.packed(self._value) if in_use[comm.rank] else None
        return [self.unpacked(each) for each in comm.allgather(own, "an aggregator") if each] if any(in_use) else []


class Aggregators:
    """Gives the program aggregators of its own: those on its class are shared by every run and simulated rank."""

    def __init__(self, program: Any, declaration: Declaration) -> None:
        self.names, self.words = list(declaration.aggregators), 0
        self.word_types: list[type] = []  # of the start of a frame's tail, which compiled code keeps in registers
        tallies = {}
        for name, spec in sorted(declaration.aggregators.items(), key=lambda item: _is_long(item[1].shape)):
            setattr(program, name, copy.copy(getattr(program, name)))
            codec = Codec(spec)
            kind = _VaryingTally if codec.shape.varies_in_size else _Tally
            tallies[name] = kind(getattr(program, name), codec, self.words)
            self.words += 1 + codec.width
            self.word_types += [] if _is_long(spec.shape) else [int, *codec.word_types]
        self._tallies = {name: tallies[name] for name in self.names}

    def compiled_members(self, tail_start: int, name: str) -> tuple[str, dict[str, Member]]:
        tally = self._tallies[name]
        add = _adder(tally.codec.compiled, tally.at)
        digest = f"{tally.codec.compiled.__name__}_{tally.at}"
        original = ThreadFrame.fields["own_address"] if _is_long(tally.codec.shape) else None
        return digest, {"tail": Tail(tail_start, original), "add": Method(inlined(add))}

    @contextlib.contextmanager
    def adding_to(self, frame: Frame) -> Iterator[None]:
        """Let interpreted code call `add` on the aggregators."""
        for tally in self._tallies.values():
            vars(tally.aggregator)["add"] = tally.adder(frame)
        try:
            yield
        finally:
            for tally in self._tallies.values():
                del vars(tally.aggregator)["add"]

    def added_to(self, frame: Frame) -> dict[str, Any]:
        """A thread's tallies that are in use."""
        return {name: tally.held(frame.tail, tally.at) for name, tally in self._tallies.items() if frame.tail[tally.at]}

    def absorb(self, first: Frame, other: Frame) -> None:
        for name, value in self.added_to(other).items():
            self._tallies[name].functions.accumulate(first.tail, self._tallies[name].at, value)
        np.asarray(other.tail).fill(0)

    def collect(self, all_tallies: Ints, comm: Communicator) -> list[Any]:
        """Collective: combine all ranks' tallies, in rank order so that every rank gets the same bits."""
        values = []
        for tally in self._tallies.values():
            found = tally.contributions(all_tallies, self.words, comm)
            tally.aggregator.value = functools.reduce(tally.functions.combine, found) if found else tally.empty()
            values.append(tally.aggregator.value)
        return values

    def values(self) -> dict[str, Any]:
        return {name: tally.aggregator.value for name, tally in self._tallies.items()}

    def restore(self, values: dict[str, Any]) -> None:
        for name, tally in self._tallies.items():
            tally.aggregator.value = tally.functions.fit(values[name])

    def saved(self) -> dict[str, Any]:
        """For a checkpoint's manifest, which keeps numbers and tuples of them as they are."""
        tallies, values = self._tallies, self.values()
        return {
            name: each if _is_plain(tallies[name].field) else tallies[name].packed(each)
            for name, each in values.items()
        }

    def load(self, saved: dict[str, Any]) -> None:
        tallies = self._tallies
        self.restore(
            {name: tallies[name].unpacked(each) if isinstance(each, bytes) else each for name, each in saved.items()}
        )


def _is_long(shape: Any) -> bool:
    return shape.varies_in_size or shape.whole.holds_arrays


def _is_plain(field: Field) -> bool:
    return all(part.is_number or part.has_members for part in field.parts())


def _identity(field: Field, combiner: Any) -> Any:
    """The greatest value for Min, the least for Max, and otherwise zero."""
    if field.has_members and not field.optional:
        return tuple(_identity(item, combiner) for item in field.items)
    if combiner in (Min, Max) and field.is_enum:
        return (max if combiner is Min else min)(members_of(field.kind))
    if combiner not in (Min, Max) or not (field.is_number or field.kind is np.ndarray):
        return field.first_value()
    if field.is_number:
        return IDENTITIES[combiner][field.kind]
    if field.dtype.kind in "iu":
        return np.full(
            field.shape, np.iinfo(field.dtype).max if combiner is Min else np.iinfo(field.dtype).min, field.dtype
        )
    return np.full(field.shape, IDENTITIES[combiner][float if field.dtype.kind == "f" else bool], field.dtype)


def _adder(codec: CodecFunctions, at: int) -> Callable[[Any, Any], None]:
    def add(aggregator: Any, contribution: Any) -> None:
        codec.accumulate(aggregator.tail, at, codec.fit(contribution))

    return add
