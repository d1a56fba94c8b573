"""A growing array of 8-byte words that both compiled and interpreted code can append to."""

import weakref

import numpy as np

from pregel.compile.lowlevel.native import inlinable
from pregel.compile.lowlevel.pages import advise_paging, allocate_paged
from pregel.compile.lowlevel.pointers import reallocate, release, words_at
from pregel.compile.types.handles import handle

_ADDRESS, _LENGTH, _CAPACITY, _HEADER = range(4)


@handle("a buffer")
class Buffer:
    _header: "memoryview[int]"

    @property
    def words(self) -> "memoryview[int]":
        """Valid until the next `claim`."""
        return words_at(self._header[_ADDRESS], self._header[_CAPACITY])

    @property
    def length(self) -> int:
        return self._header[_LENGTH]

    def claim(self, count: int) -> int:
        """Lengthen the buffer by `count` words, and return where they start."""
        header = self._header
        start = header[_LENGTH]
        if start + count > header[_CAPACITY]:
            capacity = start + count + start // 2 + 64
            address = reallocate(header[_ADDRESS], 8 * capacity)
            if address == 0:
                raise MemoryError("no room for more messages")
            advise_paging(address, 8 * capacity)
            header[_ADDRESS] = address
            header[_CAPACITY] = capacity
        header[_LENGTH] = start + count
        return start

    def reset(self, count: int) -> "memoryview[int]":
        """Make the buffer `count` words long, whatever it held, and return its words."""
        self.truncate(0)
        self.claim(count)
        return self.words

    def append(self, word: int) -> None:
        at = self.claim(1)
        self.words[at] = word

    def truncate(self, length: int) -> None:
        self._header[_LENGTH] = length


def new_buffer() -> Buffer:
    header = np.zeros(16, np.int64)  # wider than it need be, so that two threads' headers share no cache line
    view = header.data
    weakref.finalize(view, lambda: release(int(header[_ADDRESS])))
    buffer = Buffer(view)
    buffer.claim(1)
    buffer.truncate(0)
    return buffer


class Buffers:
    """A row of buffers, which compiled code reaches with `buffer_at`. Unlike a Buffer, an unused one has no words."""

    def __init__(self, count: int) -> None:
        headers = np.zeros((count, _HEADER), np.int64)
        self.address: int = headers.ctypes.data
        weakref.finalize(self, _release_all, headers)


def _release_all(headers: np.ndarray) -> None:
    for address in filter(None, headers[:, _ADDRESS].tolist()):
        release(address)


@inlinable
def buffer_at(address: int, index: int) -> Buffer:
    return Buffer(words_at(address + 8 * _HEADER * index, _HEADER))


def reserve(buffer: Buffer, words: int) -> None:
    """Give an empty buffer room on huge pages, if it is that large."""
    if address := allocate_paged(8 * words):
        release(buffer._header[_ADDRESS])
        buffer._header[_ADDRESS], buffer._header[_CAPACITY] = address, words


def contents(buffer: Buffer) -> np.ndarray:
    """A view, valid until the next `claim`."""
    return np.frombuffer(buffer.words, np.int64, buffer.length)


def move(target: Buffer, source: Buffer) -> None:
    if source.length:
        extend(target, contents(source))
        source.truncate(0)


def extend(buffer: Buffer, words: np.ndarray) -> None:
    start = buffer.claim(words.size)
    contents(buffer)[start:] = words.ravel()
