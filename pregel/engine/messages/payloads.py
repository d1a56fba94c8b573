"""The parts of messages that fit no cell: containers, text, objects, and long arrays that are not combined.

The content goes into the sender's pool, as its length and then its words, and the message carries a one-word reference.
Once messages are delivered, each rank fetches the entries that its references name. So the rest of the engine sees only
fixed-size messages, and an array crosses to a rank once however many vertices there receive it.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pregel.comm import Communicator
from pregel.comm.redistribute import by_rank
from pregel.compile.frames import Ints
from pregel.compile.lowlevel.conversions import fitter
from pregel.compile.lowlevel.inlining import inlined
from pregel.compile.lowlevel.native import inlinable
from pregel.compile.lowlevel.pointers import prefetch, write_float
from pregel.compile.types.buffers import contents, extend, move, new_buffer
from pregel.compile.values.forms import Form
from pregel.compile.values.layout import width_of
from pregel.compile.values.shared_lists import shared_list_viewer
from pregel.engine.messages.fields import MessageFrame
from pregel.graph.ids.search import distinct, spans
from pregel.graph.local import offsets_of
from pregel.program.shapes import Field

# A reference is a rank, a thread, and an offset into that thread's pool.
_THREAD_SHIFT, _RANK_SHIFT = 35, 45
_LINE, _MOST_PREFETCHED = 8, 128  # words
MAX_THREADS = 1 << (_RANK_SHIFT - _THREAD_SHIFT)


@functools.cache
def payload_writer(field: Field, label: str, form: Form) -> Callable[[Any, Any], int]:
    """From a frame and a user's value to a reference."""
    if field.read_as_array:
        return form.wrap(_numbers_writer(field.items[0].kind, label))
    fit, append = form.fitter_of(field, label), form.appender_of(field)

    def write_payload(f: MessageFrame, value: Any) -> int:
        fitted = fit(value)
        start = f.payloads.claim(1)
        append(f.payloads, fitted)
        f.payloads.words[start] = f.payloads.length - start - 1
        return _reference(f, start)

    return form.wrap(write_payload)


def _numbers_writer(kind: type, label: str) -> Callable[[Any, Any], int]:
    """The entry's length is the list's."""
    fit, write = fitter(kind, f"an item of {label}"), write_float if kind is float else _write_int

    def write_numbers(f: MessageFrame, items: Any) -> int:
        start = f.payloads.claim(1 + len(items))
        words = f.payloads.words
        words[start] = len(items)
        for index, item in enumerate(items):
            write(words, start + 1 + index, fit(item))
        return _reference(f, start)

    return write_numbers


@functools.cache
def payload_reader(field: Field, form: Form) -> Callable[[Any, int], Any]:
    """From a frame and the start of a fetched entry to a value."""
    if not field.read_as_array:
        read = form.reader_of(field)
        return form.wrap(lambda f, start: read(f.inbox_payloads, start + 1)[0])
    view = shared_list_viewer(field.items[0].kind)
    return form.wrap(lambda f, start: view(f.inbox_payloads, start + 1, f.inbox_payloads[start]))


@functools.cache
def payload_prefetcher(field: Field) -> Callable[[Any, int], None]:
    """A hint that the fetched entry at some start will be read soon. Any start will do."""
    words = min(1 + width_of(field), _MOST_PREFETCHED) + _LINE if field.kind is np.ndarray else 2 * _LINE

    def prefetch_payload(f: MessageFrame, start: int) -> None:
        for word in range(0, words, _LINE):
            prefetch(f.inbox_payloads, start + word)

    return inlined(prefetch_payload)


@inlinable
def _write_int(words: Ints, at: int, number: int) -> None:
    words[at] = number


@inlinable
def _reference(f: MessageFrame, start: int) -> int:
    """Of the entry that was just written. A program that sends one array along many edges stores it once."""
    words, last, end = f.payloads.words, f.last_payload, f.payloads.length
    same = 0
    while last < start and start + same < end and words[last + same] == words[start + same]:
        same += 1
    if start + same == end:
        f.payloads.truncate(start)
    else:
        f.last_payload = start
    return f.rank << _RANK_SHIFT | f.thread << _THREAD_SHIFT | f.last_payload


class Pools:
    """The threads' pools. After each superstep they become one, which is read while they are filled again."""

    def __init__(self, comm: Communicator, frames: Sequence[MessageFrame]) -> None:
        self._comm, self._frames, self._delivered = comm, frames, new_buffer()

    def join(self) -> bool:
        """Returns whether the references are already positions in `inbox_payloads`, and so need no `fetch`."""
        first, others = self._frames[0], self._frames[1:]
        self._starts = offsets_of([frame.payloads.length for frame in self._frames])
        for other in others:
            move(first.payloads, other.payloads)
        self._delivered.truncate(0)
        first.payloads, self._delivered = self._delivered, first.payloads
        first.inbox_payloads = contents(self._delivered)
        for frame in self._frames:
            frame.last_payload = 0
        return self._comm.size == 1 and self._starts[1] == self._starts[-1]

    def fetch(self, references: np.ndarray) -> np.ndarray:
        """Collective: add other ranks' entries to `inbox_payloads`. Returns where each entry starts in it."""
        if self._comm.size == 1:
            return self._locate(references)
        keys, _, positions = distinct(references.ravel())
        entries, starts = fetch_entries(self._comm, contents(self._delivered), self._locate, keys, keys >> _RANK_SHIFT)
        extend(self._delivered, entries)
        self._frames[0].inbox_payloads = contents(self._delivered)
        return starts[positions].reshape(references.shape)

    def _locate(self, own: np.ndarray) -> np.ndarray:
        return self._starts[own >> _THREAD_SHIFT & MAX_THREADS - 1] + (own & (1 << _THREAD_SHIFT) - 1)


def fetch_entries(
    comm: Communicator, pool: np.ndarray, locate: Callable[[np.ndarray], np.ndarray], keys: np.ndarray, holders: Any
) -> tuple[np.ndarray, np.ndarray]:
    """Collective: the entries that `pool` lacks, and where each of these distinct keys starts once they follow it.

    On the rank that holds them, `locate` gives the starts of entries in `pool`.
    """
    starts = np.empty(len(keys), np.int64)
    is_local = holders == comm.rank
    starts[is_local] = locate(keys[is_local])
    if comm.size == 1:
        return pool[:0], starts
    remote = np.flatnonzero(~is_local)
    order, counts = by_rank(holders[remote], comm.size)
    asked, askers = comm.exchange(keys[remote[order]], counts, "payload keys")
    found = locate(asked)
    lengths = pool[found] + 1
    sizes, _ = comm.exchange(lengths, askers, "payload sizes")
    words_by_asker = np.diff(offsets_of(lengths)[offsets_of(askers)])
    entries, _ = comm.exchange(pool[spans(found, lengths)], words_by_asker, "payloads")
    starts[remote[order]] = len(pool) + offsets_of(sizes)[:-1]
    return entries, starts
