"""Words are the 8-byte integers that messages, records and buffers are made of."""

from pregel.compile.frames import Ints
from pregel.compile.lowlevel.native import inlinable


@inlinable
def pair(first: int, second: int) -> int:
    """Two 32-bit numbers in one word."""
    return first << 32 | second


@inlinable
def first_of(word: int) -> int:
    return word >> 32 & 0xFFFFFFFF


@inlinable
def second_of(word: int) -> int:
    return word & 0xFFFFFFFF


@inlinable
def copy_words(target: Ints, at: int, source: Ints, start: int, count: int) -> None:
    target[at] = source[start]
    offset = 1
    while offset < count:  # it usually does not run at all, so it must not look worth vectorising
        target[at + offset] = source[start + offset]
        offset += 1


@inlinable
def put_record(words: Ints, at: int, key: int, source: Ints, start: int, width: int) -> int:
    """Write a key and then a message. Returns where the next record goes."""
    words[at] = key
    copy_words(words, at + 1, source, start, width)
    return at + 1 + width
