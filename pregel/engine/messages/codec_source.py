"""Writes the source of a codec's functions, as `dataclasses` writes methods. One source serves both modes."""

import functools
import types
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pregel.compile.values.fitting import part_labels
from pregel.compile.values.layout import bytes_in, width_of
from pregel.program.combiners import Either, Max, Min, Sum
from pregel.program.shapes import Field

CELLS_AHEAD = 8  # compiled code prefetches the payloads of a later cell, so an inbox has so many to spare
OWN = "own"  # in place of a combiner that the user wrote
_LARGEST_COPIED_ARRAY = 32  # bytes. Checkpoints store messages as they are laid out, so this never changes

_SOURCE = """
def fit(value):
    {check}
    return {fitted}

def encode(frame, value):
    {check}
    return {encoded}

def decode(frame, value):
    return {decoded}

def read(words, at):
    return {read}

def write(words, at, value):
    {write}

def append(buffer, value):
    {append}

def combine(first, second):
    return {combined}

def combine_at(words, at, value):
    {combine_at}

def accumulate(words, at, value):
    {accumulate}
    words[at] += 1

def take_one(frame, words, at):
    {prefetch}
    return decode(frame, read(words, at))

def take(frame, words, at, count):
    value = take_one(frame, words, at)
    {combine_the_rest}
    return value
"""
_COMBINE_THE_REST = """for index in range(1, count):
        value = combine(value, take_one(frame, words, at + index * {width}))"""


class Part(NamedTuple):
    """A value, or a member of its tuple at any depth."""

    field: Field
    label: str  # what errors call it
    path: str  # how the source reaches it, as in "[0][1]"
    number: int  # names its functions and its class in the source
    at: int  # its first word
    is_payload: bool  # its one word refers to a pool: see payloads.py
    members: tuple["Part", ...]  # it has some if it is a tuple that is laid out member by member

    def walk(self) -> Iterator["Part"]:
        yield self
        for member in self.members:
            yield from member.walk()

    @property
    def width(self) -> int:
        if self.members:
            return sum(member.width for member in self.members)
        return 1 if self.is_payload else width_of(self.field)

    @property
    def is_array(self) -> bool:
        return self.field.kind is np.ndarray and not self.is_payload

    @property
    def is_number(self) -> bool:
        return self.field.is_number and not self.field.optional


@functools.cache
def lay_out(field: Field, label: str, shares_arrays: bool, path: str = "", number: int = 0, at: int = 0) -> Part:
    """If it `shares_arrays`, long arrays go into a pool, or each receiver of a broadcast would store a copy."""
    members: list[Part] = []
    if field.has_members and not field.optional:
        next_number, next_at = number + 1, at
        for index, pair in enumerate(zip(field.items, part_labels(field, label), strict=True)):
            members.append(lay_out(*pair, shares_arrays, f"{path}[{index}]", next_number, next_at))
            next_number, next_at = next_number + len(list(members[-1].walk())), next_at + members[-1].width
    is_shared = shares_arrays and field.kind is np.ndarray and bytes_in(field) > _LARGEST_COPIED_ARRAY
    return Part(field, label, path, number, at, not members and (field.varies_in_size or is_shared), tuple(members))


@functools.cache
def compiled_source(whole: Part, combiner: Any, combines_late: bool, prefetches: bool) -> types.CodeType:
    source = _Source(whole, combiner)
    checks = [f"check{part.number}(value{part.path})" for part in whole.walk() if part.members]
    ahead, payloads = CELLS_AHEAD * whole.width, [part for part in whole.walk() if part.is_payload and prefetches]
    hints = [f"prefetch{part.number}(frame, words[at + {ahead + part.at}])" for part in payloads]
    text = _SOURCE.format(
        check="; ".join(checks) or "pass",
        fitted=source.build(lambda part: "fit{n}(value{of})"),
        encoded=source.build(lambda part: "encode{n}(frame, value{of})" if part.is_payload else "fit{n}(value{of})"),
        decoded=source.build(lambda part: "decode{n}(frame, value{of})" if part.is_payload else "value{of}"),
        read=source.build(_read),
        write=source.each(lambda part: _write(part, "value{of}")),
        append=source.append(),
        combined=source.combined(),
        combine_at="pass" if combines_late else source.combine_at(),
        accumulate=source.accumulate(),
        prefetch="; ".join(hints),
        combine_the_rest=_COMBINE_THE_REST.format(width=whole.width) if combines_late else "",
    )
    return compile(text, "<string>", "exec")


@dataclass
class _Source:
    whole: Part
    combiner: Any

    def build(self, template: Callable[[Part], str], part: Part | None = None) -> str:
        """An expression for a whole value, from one for each of its plain parts."""
        part = part or self.whole
        if not part.members:
            return _filled(template(part), part)
        members = "".join(f"{self.build(template, member)}, " for member in part.members)
        return f"Record{part.number}({members})" if part.field.record else f"({members})"

    def each(self, template: Callable[[Part], str]) -> str:
        return "; ".join(_filled(template(part), part) for part in self.whole.walk() if not part.members)

    @property
    def _holds_arrays(self) -> bool:
        return any(part.is_array for part in self.whole.walk())

    def append(self) -> str:
        if self.whole.field.varies_in_size:
            return "append_packed(buffer, fit(value))"
        return f"fitted = fit(value); at = buffer.claim({self.whole.width}); write(buffer.words, at, fitted)"

    def combined(self) -> str:
        if self.combiner is Sum:
            return self.build(lambda part: _sum(part, "first{of}", "second{of}"))
        if self.combiner in (Min, Max) and self.whole.field.kind is np.ndarray:
            return f"np.{'minimum' if self.combiner is Min else 'maximum'}(first, second)"
        if self.combiner in (Min, Max) and self.whole.field.kind is not object:
            return f"second if second {'<' if self.combiner is Min else '>'} first else first"
        return "first" if self.combiner in (None, Either) else "fit(combiner(first, second))"

    def combine_at(self) -> str:
        if not self._holds_arrays:
            return "write(words, at, combine(read(words, at), value))"
        if self.combiner == OWN:  # it may change its arguments, which belong to the sender and to other receivers
            copied = self.build(lambda part: "value{of}.copy()" if part.is_array else "value{of}")
            return f"second = {copied}; value = read(words, at); write(words, at, combine({copied}, second))"
        if self.combiner in (None, Either):
            return "pass"
        return self.each(
            lambda part: (
                "merge{n}(words, at + {at}, value{of})"
                if part.is_array
                else _write(part, _sum(part, _read(part), "value{of}"))
            )
        )

    def accumulate(self) -> str:
        if self._holds_arrays:
            return "combine_at(words, at + 1, value) if words[at] else write(words, at + 1, value)"
        if self.combiner is Sum:  # a cell that is not in use holds zero
            add = "add_in_any_order" if self.whole.field.kind is float else "combine"
            return f"write(words, at + 1, {add}(read(words, at + 1), value))"
        return "write(words, at + 1, combine(read(words, at + 1), value) if words[at] else value)"


def _filled(template: str, part: Part) -> str:
    return template.format(n=part.number, of=part.path, at=part.at)


def _read(part: Part) -> str:
    if part.is_payload or (part.is_number and part.field.kind is int):
        return "words[at + {at}]"
    if part.is_number:
        return "read_float(words, at + {at})" if part.field.kind is float else "words[at + {at}] != 0"
    return "view{n}(words, at + {at})" if part.is_array else "read{n}(words, at + {at})[0]"


def _write(part: Part, value: str) -> str:
    if part.is_number and part.field.kind is float:
        return f"write_float(words, at + {{at}}, {value})"
    is_word = part.is_payload or part.is_number
    return f"words[at + {{at}}] = {value}" if is_word else f"write{{n}}(words, at + {{at}}, {value})"


def _sum(part: Part, first: str, second: str) -> str:
    function = {int: "add_exactly", object: "combiner"}.get(part.field.kind)
    return f"{function}({first}, {second})" if function else f"{first} + {second}"
