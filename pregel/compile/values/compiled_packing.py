"""In compiled code, packs values that fit their type into words, and reads them back. layout.py has the form.

Each function that packs or reads returns the position after the value.
"""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.core import cgutils, types

from pregel.compile.lowlevel.inlining import inlined
from pregel.compile.lowlevel.native import native
from pregel.compile.lowlevel.pointers import read_float, write_float
from pregel.compile.types.dicts import present
from pregel.compile.values.compiled_arrays import array_writer_of, viewer_of
from pregel.compile.values.compiled_types import compiled_type, maker_of
from pregel.compile.values.layout import width_of
from pregel.program.shapes import Field, members_of

_ADDS_ITEM: dict[type, str] = {list: "value.append(item0)", set: "value.add(item0)", dict: "value[item0] = item1"}


@functools.cache
def appender_of(field: Field) -> Any:
    size, write = sizer_of(field), writer_of(field)

    def append(buffer: Any, value: Any) -> None:
        at = buffer.claim(size(value))
        write(buffer.words, at, value)

    return inlined(append, always=False)


@functools.cache
def sizer_of(field: Field) -> Any:
    """The number of words in a value."""
    if not field.varies_in_size:
        return _generated("value", [f"return {width_of(field)}"])
    if field.optional:
        return _generated(
            "value", ["return 1 if value is None else 1 + size(present(value))"], size=sizer_of(_required(field))
        )
    if field.kind is str:
        return _generated("value", ["return 1 + (value._length * value._kind + 7) // 8"])
    sizes = {f"size{index}": sizer_of(item) for index, item in enumerate(field.items) if item.varies_in_size}
    fixed = sum(width_of(item) for item in field.items if not item.varies_in_size)
    if field.has_members:
        return _generated(
            "value", [f"return {fixed}" + "".join(f" + {name}(value[{name[4:]}])" for name in sizes)], **sizes
        )
    loop = [_for_each_item(field), *(f"    total += {name}(item{name[4:]})" for name in sizes)] if sizes else []
    return _generated("value", [f"total = 1 + len(value) * {fixed}", *loop, "return total"], **sizes)


@functools.cache
def writer_of(field: Field) -> Any:
    arguments = "words, at, value"
    if field.optional:
        empty = 1 if field.varies_in_size else width_of(field)
        lines = [
            "if value is None:",
            *(f"    words[at + {word}] = 0" for word in range(empty)),
            f"    return at + {empty}",
        ]
        lines += ["words[at] = 1", "return write(words, at + 1, present(value))"]
        return _generated(arguments, lines, write=writer_of(_required(field)))
    if field.is_enum:
        members = {f"member{position}": member for position, member in enumerate(members_of(field.kind))}
        lines = [f"words[at] = {' + '.join(f'{name[6:]} * (value == {name})' for name in members)}", "return at + 1"]
        return _generated(arguments, lines, **members)
    if field.kind is np.ndarray:
        return array_writer_of(field)
    if not field.items:
        return {float: _write_float, str: _write_text}.get(field.kind, _write_integer)
    writes = {f"write{index}": writer_of(item) for index, item in enumerate(field.items)}
    if field.has_members:
        lines = [f"at = {name}(words, at, value[{index}])" for index, name in enumerate(writes)]
    else:
        lines = ["words[at] = len(value)", "at += 1", _for_each_item(field)]
        lines += [f"    at = {name}(words, at, item{index})" for index, name in enumerate(writes)]
    return _generated(arguments, [*lines, "return at"], **writes)


@functools.cache
def reader_of(field: Field) -> Any:
    """It returns the value, which owns its memory, and the position after it."""
    arguments = "words, at"
    compiled_type(field)  # it refuses what cannot be compiled
    if field.optional:
        lines = [f"value, end = None, at + {1 if field.varies_in_size else width_of(field)}", "if words[at]:"]
        lines += ["    found, end = read(words, at + 1)", "    value = found", "return value, end"]
        return _generated(arguments, lines, read=reader_of(_required(field)))
    if field.is_enum:
        return _generated(arguments, ["return members[words[at]], at + 1"], members=tuple(members_of(field.kind)))
    if field.kind is np.ndarray:
        return _generated(arguments, [f"return view(words, at).copy(), at + {width_of(field)}"], view=viewer_of(field))
    if not field.items:
        return {int: _read_integer, float: _read_float, bool: _read_bool, str: _text_reader()}[field.kind]
    reads = {f"read{index}": reader_of(item) for index, item in enumerate(field.items)}
    lines = [f"item{index}, at = {name}(words, at)" for index, name in enumerate(reads)]
    if field.has_members:
        members = "".join(f"item{index}, " for index in range(len(reads)))
        made = f"{'Record' if field.record else ''}({members})"
        return _generated(arguments, [*lines, f"return {made}, at"], Record=field.record, **reads)
    lines.append(_ADDS_ITEM[field.kind])
    lines = [
        "count = words[at]",
        "at += 1",
        "value = make(count)",
        "for _ in range(count):",
        *(f"    {line}" for line in lines),
    ]
    return _generated(arguments, [*lines, "return value, at"], make=maker_of(field), **reads)


def _required(field: Field) -> Field:
    return dataclasses.replace(field, optional=False)


def _for_each_item(container: Field) -> str:
    return "for item0, item1 in value.items():" if container.kind is dict else "for item0 in value:"


def _generated(arguments: str, lines: list[str], **names: Any) -> Any:
    scope = {"__name__": __name__, "present": present, **names}
    exec("\n    ".join([f"def packing({arguments}):", *lines]), scope)
    return inlined(scope["packing"])


@inlined
def _write_integer(words: Any, at: int, number: int) -> int:
    words[at] = number
    return at + 1


@inlined
def _write_float(words: Any, at: int, number: float) -> int:
    write_float(words, at, number)
    return at + 1


_read_integer = inlined(lambda words, at: (words[at], at + 1))
_read_float = inlined(lambda words, at: (read_float(words, at), at + 1))
_read_bool = inlined(lambda words, at: (words[at] != 0, at + 1))


def _character_copier(is_into_words: bool) -> Callable[[Any, int, Any], None]:
    def emit(context: Any, builder: Any, sig: Any, args: Any) -> None:
        text = context.make_helper(builder, types.unicode_type, args[2])
        ends = [builder.bitcast(builder.gep(args[0], [args[1]]), cgutils.voidptr_t), text.data]
        size = builder.mul(text.length, builder.zext(text.kind, text.length.type))
        cgutils.raw_memcpy(builder, *(ends if is_into_words else ends[::-1]), size, 1)

    return native(types.none, emit)(lambda words, at, text: None)


_copy_from_text, _copy_into_text = _character_copier(True), _character_copier(False)


@inlined
def _write_text(words: Any, at: int, text: Any) -> int:
    end = at + 1 + (text._length * text._kind + 7) // 8
    words[end - 1] = 0
    words[at] = 8 * text._length + (0 if text._is_ascii else text._kind)
    _copy_from_text(words, at + 1, text)
    return end


@functools.cache
def _text_reader() -> Any:
    from numba.cpython.unicode import _empty_string

    def read_text(words: Any, at: int) -> tuple[str, int]:
        length, size = words[at] >> 3, words[at] & 7
        text = _empty_string(max(size, 1), length, size == 0)
        _copy_into_text(words, at + 1, text)
        return text, at + 1 + (length * max(size, 1) + 7) // 8

    return inlined(read_text)
