"""In the interpreter, packs values that fit their type into words, and reads them back. layout.py has the form."""

import dataclasses
import functools
import itertools
import struct
from collections.abc import Callable
from typing import Any

import numpy as np

from pregel.comm.objects.packing import pack_object, unpack_object
from pregel.compile.types.buffers import Buffer
from pregel.compile.values.layout import bytes_in, width_of
from pregel.program.shapes import Field, members_of

Pack = Callable[[Any], bytes]
Unpack = Callable[[Any, int], tuple[Any, int]]  # from words and a position to a value and the position after it

_WORD = struct.Struct("q")
_CODES: dict[type, str] = {int: "q", float: "d"}


@functools.cache
def writer_of(field: Field) -> Callable[[Any, int, Any], None]:
    """For a field whose size does not vary."""
    pack, cell = packer_of(field), struct.Struct(f"{8 * width_of(field)}s")
    return lambda words, at, value: cell.pack_into(words, 8 * at, pack(value))


@functools.cache
def appender_of(field: Field) -> Callable[[Buffer, Any], None]:
    pack = packer_of(field)

    def append(buffer: Buffer, value: Any) -> None:
        packed = memoryview(pack(value)).cast("q")
        at = buffer.claim(len(packed))
        buffer.words[at : at + len(packed)] = packed

    return append


@functools.cache
def packer_of(field: Field) -> Pack:
    if field.optional:
        pack = packer_of(dataclasses.replace(field, optional=False))
        none = bytes(8 if field.varies_in_size else 8 * width_of(field))
        return lambda value: none if value is None else _WORD.pack(1) + pack(value)
    if field.is_number:
        return struct.Struct(_CODES.get(field.kind, "q")).pack
    if field.is_enum:
        return {member: _WORD.pack(position) for position, member in enumerate(members_of(field.kind))}.__getitem__
    if not field.items:
        return _pack_array if field.kind is np.ndarray else _pack_text if field.kind is str else _pack_object
    if field.has_members:
        packs = list(map(packer_of, field.items))
        return lambda value: b"".join([pack(member) for pack, member in zip(packs, value, strict=True)])
    item = _item_of(field)
    if len(code := _code_of(item)) == 1 and not item.items:
        return lambda items: struct.pack(f"q{len(items)}{code}", len(items), *items)
    pack_item = packer_of(item)
    return lambda items: b"".join(
        [_WORD.pack(len(items)), *map(pack_item, items.items() if field.kind is dict else items)]
    )


@functools.cache
def reader_of(field: Field) -> Unpack:
    if field.optional:
        read, empty = (
            reader_of(dataclasses.replace(field, optional=False)),
            1 if field.varies_in_size else width_of(field),
        )
        return lambda words, at: read(words, at + 1) if words[at] else (None, at + empty)
    if field.kind is float:
        return lambda words, at: (struct.unpack_from("d", words, 8 * at)[0], at + 1)
    if field.is_number or field.is_enum:
        meaning = members_of(field.kind).__getitem__ if field.is_enum else field.kind
        return lambda words, at: (meaning(words[at]), at + 1)
    if field.kind is np.ndarray:
        count, width = bytes_in(field) // field.dtype.itemsize, width_of(field)
        return lambda words, at: (
            np.frombuffer(words, field.dtype, count, 8 * at).reshape(field.shape).copy(),
            at + width,
        )
    if not field.items:
        return _read_text if field.kind is str else _read_object
    return _tuple_reader(field) if field.has_members else _container_reader(field)


def _item_of(container: Field) -> Field:
    return Field("", tuple, items=container.items) if container.kind is dict else container.items[0]


def _code_of(item: Field) -> str:
    """The format with which `struct` can take many such items at once, or nothing."""
    members = item.items if item.has_members and not (item.record or item.optional) else (item,)
    codes = [None if member.optional else _CODES.get(member.kind) for member in members]
    return "" if None in codes else "".join(filter(None, codes))


def _tuple_reader(field: Field) -> Unpack:
    reads, make = list(map(reader_of, field.items)), field.record._make if field.record else tuple

    def read(words: Any, at: int) -> tuple[Any, int]:
        members = []
        for read_member in reads:
            member, at = read_member(words, at)
            members.append(member)
        return make(members), at

    return read


def _container_reader(field: Field) -> Unpack:
    item, kind = _item_of(field), field.kind
    read_item, code = reader_of(item), _code_of(item)

    def read_numbers(words: Any, at: int) -> tuple[Any, int]:
        end = at + 1 + words[at] * len(code)
        if item.items:
            return kind(struct.iter_unpack(code, words[at + 1 : end])), end
        return kind(struct.unpack_from(f"{words[at]}{code}", words, 8 * at + 8)), end

    def read(words: Any, at: int) -> tuple[Any, int]:
        items, count, at = [], words[at], at + 1
        for _ in itertools.repeat(None, count):
            value, at = read_item(words, at)
            items.append(value)
        return kind(items), at

    return read_numbers if code else read


def _padded(content: bytes) -> bytes:
    return content + bytes(-len(content) % 8)


def _pack_array(array: np.ndarray) -> bytes:
    return _padded(array.tobytes())


def _pack_text(text: str) -> bytes:
    if text.isascii():
        return _WORD.pack(8 * len(text)) + _padded(text.encode())
    points = np.frombuffer(text.encode("utf-32-le", "surrogatepass"), "<u4")
    points = points.astype(np.min_scalar_type(points.max()))
    return _WORD.pack(8 * len(text) + points.itemsize) + _pack_array(points)


def _read_text(words: Any, at: int) -> tuple[str, int]:
    length, size = divmod(words[at], 8)
    end = at + 1 + (length * (size or 1) + 7) // 8
    content = bytes(words[at + 1 : end])
    if size <= 1:
        return content[:length].decode("latin-1"), end
    return np.frombuffer(content, f"u{size}", length).astype("<u4").tobytes().decode("utf-32-le", "surrogatepass"), end


def _pack_object(item: Any) -> bytes:
    content = pack_object(item)
    return _WORD.pack(len(content)) + _padded(content)


def _read_object(words: Any, at: int) -> tuple[Any, int]:
    end = at + 1 + (words[at] + 7) // 8
    return unpack_object(bytes(words[at + 1 : end])[: words[at]]), end
