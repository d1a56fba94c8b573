"""Collective operations, built on the two calls that a transport provides.

Every collective opens with the same three-word Alltoall: which operation this is, the bytes meant for the peer, and
the most bytes meant for any peer. A rank that fails sends a failure notice in that slot, so the others learn of it in
whichever collective they enter next. That is why code here may simply raise, on one rank or on all.
"""

import contextlib
import enum
import functools
import time
import zlib
from collections.abc import Iterator, Sequence
from typing import Any, Protocol

import msgpack
import numpy as np

from pregel.comm.failure import describe_failure, exit_if_stuck, is_agreed, mark_agreed, rebuild_failure
from pregel.errors import PregelError

DEFAULT_ROUND_BYTES = 64 << 20
_MAX_ROUND_BYTES = 2**31 - 1  # MPI counts and displacements are C ints
_FAILED = -1


class Transport(Protocol):
    """What a communicator needs from MPI, or from a stand-in for it."""

    rank: int
    size: int
    # True where ranks are separate processes, one of which can be left waiting for ever.
    can_hang: bool

    def alltoall(self, send: np.ndarray, receive: np.ndarray) -> None:
        """Row r of the int64 matrix `send` goes to rank r; row r of `receive` comes from it."""

    def alltoallv(self, send: Any, send_counts: list[int], receive: Any, receive_counts: list[int]) -> None:
        """Exchange consecutive segments from the start of two buffers. Counts are bytes, under 2 GiB in all."""


class Communicator:
    """One rank's end of a group. All ranks must call the same methods in the same order."""

    def __init__(self, transport: Transport, round_bytes: int = DEFAULT_ROUND_BYTES) -> None:
        self.transport = transport
        self.rank = transport.rank
        self.size = transport.size
        self.round_bytes = round_bytes  # the most that one rank sends or receives in one Alltoallv
        self.bytes_sent = 0  # to other ranks
        self.seconds_waiting = 0.0  # for the slowest rank to reach a collective
        self._header_out = np.zeros((self.size, 3), np.int64)
        self._header_in = np.zeros((self.size, 3), np.int64)
        self._words_out, self._words_in = self._header_out.reshape(-1).data, self._header_in.reshape(-1).data

    def exchange(
        self, rows: np.ndarray, counts: Sequence[int] | np.ndarray, label: str = "exchange"
    ) -> tuple[np.ndarray, np.ndarray]:
        """Send the first `counts[0]` rows to rank 0, the next `counts[1]` to rank 1, and so on.

        Returns the rows received, in order of sender, and how many came from each. On one rank the result is a view
        of `rows`. Ranks that give different labels are in different operations, and get an error.
        """
        sizes = counts.tolist() if isinstance(counts, np.ndarray) else list(counts)
        if self.size == 1:
            return rows[: sizes[0]], np.array(sizes, np.int64)
        row_bytes = rows.itemsize
        for extent in rows.shape[1:]:
            row_bytes *= extent
        data = np.ascontiguousarray(rows[: sum(sizes)]).reshape(-1).view(np.uint8)
        outgoing = [size * row_bytes for size in sizes]
        incoming, longest = self._agree(label, row_bytes, outgoing)
        received = self._transfer(data, outgoing, incoming, longest)
        return received.view(rows.dtype).reshape(-1, *rows.shape[1:]), np.array(incoming, np.int64) // row_bytes

    def exchange_words(self, words: Any, counts: list[int], label: str, room: np.ndarray) -> tuple[np.ndarray, int]:
        """A faster `exchange` for thousands of small int64 buffers a second. It needs more than one rank.

        Returns `room` with the words received at its start, or a larger array if they did not fit; and their number.
        """
        sizes = [8 * count for count in counts]
        incoming, longest = self._agree(label, 8, sizes)
        total = sum(incoming) // 8
        if total > len(room) or longest * self.size > min(self.round_bytes, _MAX_ROUND_BYTES):
            data = np.frombuffer(words, np.uint8, sum(sizes))
            return self._transfer(data, sizes, incoming, longest, room.view(np.uint8)).view(np.int64), total
        self.transport.alltoallv(words, sizes, room, incoming)
        return room, total

    def exchange_objects(self, objects: Sequence[Any], label: str = "exchange_objects") -> list[Any]:
        """Send `objects[r]` to rank r as msgpack. Tuples arrive as lists."""
        return self._exchange_packed([_pack(item) for item in objects], label)

    def allgather(self, item: Any, label: str = "allgather") -> list[Any]:
        """Every rank's small msgpack value, in rank order."""
        return self._exchange_packed([_pack(item)] * self.size, label)

    def broadcast(self, item: Any, root: int = 0) -> Any:
        """The root's small msgpack value."""
        return self.allgather(item if self.rank == root else None, "broadcast")[root]

    def sum(self, number: Any) -> Any:
        return sum(self.allgather(number, "sum"))

    def max(self, number: Any) -> Any:
        return max(self.allgather(number, "max"))

    def any(self, flag: object) -> bool:
        return any(self.allgather(bool(flag), "any"))

    def barrier(self, label: str = "barrier") -> None:
        self.exchange(np.empty(0, np.uint8), [0] * self.size, label)

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        """Leave the block normally on every rank, or with an error on every rank: the lowest failing rank's.

        Blocks nest. A job runs inside one; use another where a failure elsewhere must be known before going on.
        """
        try:
            yield
            self.barrier("the end of a block")
        except (Exception, KeyboardInterrupt, SystemExit) as error:
            if self.size == 1 or is_agreed(error):
                raise
            notice = describe_failure(error, self.rank)
            with exit_if_stuck(notice, enabled=self.transport.can_hang):
                self._swap_headers(_FAILED, [0] * self.size)
                first = next(other for other in self._allgather_unchecked(notice) if other is not None)
            if first["rank"] == self.rank:
                mark_agreed(error)
                raise
            raise rebuild_failure(first) from None

    def _exchange_packed(self, packed: list[bytes], label: str) -> list[Any]:
        data = np.frombuffer(b"".join(packed), np.uint8)
        return _unpack_all(*self.exchange(data, [len(part) for part in packed], label))

    def _agree(self, label: str, row_bytes: int, counts: list[int]) -> tuple[list[int], int]:
        """Check that all ranks are in this operation. Returns the bytes coming from each, and the longest segment."""
        operations, incoming, longest = self._swap_headers(_operation_code(label, row_bytes), counts)
        if operations.count(operations[0]) != self.size:
            if _FAILED in operations:
                raise rebuild_failure(next(notice for notice in self._allgather_unchecked(None) if notice is not None))
            raise self._mismatch(label, row_bytes)
        self.bytes_sent += sum(counts) - counts[self.rank]
        return incoming, max(longest)

    def _swap_headers(self, operation: int, counts: list[int]) -> tuple[list[int], list[int], list[int]]:
        longest, header, at = max(counts), self._words_out, 0
        for count in counts:
            header[at], header[at + 1], header[at + 2] = operation, count, longest
            at += 3
        start = time.perf_counter()
        self.transport.alltoall(self._header_out, self._header_in)
        self.seconds_waiting += time.perf_counter() - start
        words = self._words_in.tolist()
        return words[0::3], words[1::3], words[2::3]

    def _transfer(
        self, data: np.ndarray, counts: list[int], incoming: list[int], longest: int, room: np.ndarray | None = None
    ) -> np.ndarray:
        """Move the payload in as many rounds as the longest segment on any rank needs; into `room`, if it fits."""
        quota = max(1, min(self.round_bytes, _MAX_ROUND_BYTES) // self.size)
        try:
            total = sum(incoming)
            if room is None or len(room) < total:
                room = np.empty(total if room is None else total + total // 32 * 8, np.uint8)
            if longest > quota:
                self._transfer_in_rounds(_segments(data, counts), _segments(room[:total], incoming), quota, longest)
            elif longest:
                self.transport.alltoallv(data, counts, room, incoming)
        except MemoryError as error:
            # The peers are already inside Alltoallv, where no notice can reach them.
            with exit_if_stuck(describe_failure(error, self.rank), enabled=self.transport.can_hang, at_once=True):
                raise
        return room

    def _transfer_in_rounds(self, sends: list[np.ndarray], receives: list[np.ndarray], quota: int, end: int) -> None:
        for start in range(0, end, quota):
            pieces = [segment[start : start + quota] for segment in sends]
            targets = [segment[start : start + quota] for segment in receives]
            expected = [len(target) for target in targets]
            arrived = np.empty(sum(expected), np.uint8)
            self.transport.alltoallv(np.concatenate(pieces), [len(piece) for piece in pieces], arrived, expected)
            for target, piece in zip(targets, _segments(arrived, expected), strict=True):
                target[:] = piece

    def _allgather_unchecked(self, item: Any) -> list[Any]:
        """An allgather that skips the checks, for when every rank has just seen the same bad header."""
        packed = _pack(item)
        counts = [len(packed)] * self.size
        _, incoming, longest = self._swap_headers(0, counts)
        data = np.frombuffer(packed * self.size, np.uint8)
        return _unpack_all(self._transfer(data, counts, incoming, max(longest)), incoming)

    def _mismatch(self, label: str, row_bytes: int) -> BaseException:
        places = self._allgather_unchecked(f"'{label}'" + (f" with rows of {row_bytes} bytes" if row_bytes > 1 else ""))
        other = next(rank for rank, place in enumerate(places) if place != places[0])
        return mark_agreed(
            PregelError(
                f"the ranks are in different collective operations: rank 0 is in {places[0]} and rank {other} is in "
                f"{places[other]}. Every rank must make the same calls in the same order."
            )
        )


@functools.cache
def _operation_code(label: str, row_bytes: int) -> int:
    return zlib.crc32(f"{label}/{row_bytes}".encode())


def _segments(data: np.ndarray, counts: Sequence[int] | np.ndarray) -> list[np.ndarray]:
    return np.split(data, np.cumsum(counts)[:-1])


def _pack(item: Any) -> bytes:
    return msgpack.packb(item, default=_plain, unicode_errors="surrogateescape")


def _plain(item: Any) -> Any:
    if isinstance(item, np.generic | np.ndarray):
        return item.tolist()
    if isinstance(item, enum.Enum):
        return item.name
    if isinstance(item, set | frozenset):
        return sorted(item, key=lambda each: (0, each) if isinstance(each, int | float) else (1, str(each)))
    raise TypeError(f"a {type(item).__name__} cannot be sent to other ranks; use numbers, text, lists and dicts")


def _unpack_all(data: np.ndarray, counts: Sequence[int] | np.ndarray) -> list[Any]:
    return [
        msgpack.unpackb(part.data, strict_map_key=False, unicode_errors="surrogateescape")
        for part in _segments(data, counts)
    ]
