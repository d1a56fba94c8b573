"""Messages whose size varies: arrays and objects.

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
from pregel.compile.lowlevel.native import inlinable
from pregel.compile.lowlevel.pointers import view_floats, view_ints, write_float
from pregel.compile.types.buffers import drain, extend
from pregel.engine.messages.fields import MessageFrame
from pregel.engine.messages.objects import from_words, to_words
from pregel.graph.ids.search import distinct, spans
from pregel.graph.local import offsets_of
from pregel.program.shapes import Field

# A reference is a rank, a thread, and an offset into that thread's pool.
_THREAD_SHIFT, _RANK_SHIFT = 35, 45
MAX_THREADS = 1 << (_RANK_SHIFT - _THREAD_SHIFT)


@functools.cache
def payload_writer(field: Field, label: str) -> Callable[[Any, Any], int]:
    if field.kind is object:
        return _write_object
    kind = field.items[0].kind
    fit, write = fitter(kind, f"an item of {label}"), write_float if kind is float else _write_int

    def write_array(f: MessageFrame, items: Any) -> int:
        start = f.payloads.claim(1 + len(items))
        words = f.payloads.words
        words[start] = len(items)
        for index, item in enumerate(items):
            write(words, start + 1 + index, fit(item))
        return _reference(f, start)

    write_array.__qualname__ = f"write_{kind.__name__}_{field.name}"
    return inlinable(write_array)


def payload_reader(field: Field) -> Callable[[Any, int], Any]:
    return {int: _read_ints, float: _read_floats, object: _read_object}[(field.items or [field])[0].kind]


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


def _write_object(f: MessageFrame, item: Any) -> int:
    words, start = to_words(item), f.payloads.length
    extend(f.payloads, np.concatenate([[len(words)], words]))
    return _reference(f, start)


@inlinable
def _read_ints(f: MessageFrame, start: int) -> np.ndarray:
    return view_ints(f.inbox_payloads, start + 1, f.inbox_payloads[start])


@inlinable
def _read_floats(f: MessageFrame, start: int) -> np.ndarray:
    return view_floats(f.inbox_payloads, start + 1, f.inbox_payloads[start])


def _read_object(f: MessageFrame, start: int) -> Any:
    return from_words(_read_ints(f, start))


def fetch_sent(comm: Communicator, frames: Sequence[MessageFrame], references: np.ndarray) -> np.ndarray:
    """Collective: empty the threads' pools, and fill `inbox_payloads`. Returns where each entry starts in it."""
    keys, _, positions = distinct(references.ravel())
    pools = [drain(frame.payloads) for frame in frames]
    pool_starts = offsets_of([len(pool) for pool in pools])
    for frame in frames:
        frame.last_payload = 0

    def locate(own: np.ndarray) -> np.ndarray:
        threads, offsets = np.divmod(own % (1 << _RANK_SHIFT), 1 << _THREAD_SHIFT)
        return pool_starts[threads] + offsets

    frames[0].inbox_payloads, starts = fetch_entries(comm, np.concatenate(pools), locate, keys, keys >> _RANK_SHIFT)
    return starts[positions].reshape(references.shape)


def fetch_entries(
    comm: Communicator, pool: np.ndarray, locate: Callable[[np.ndarray], np.ndarray], keys: np.ndarray, holders: Any
) -> tuple[np.ndarray, np.ndarray]:
    """Collective: a pool that has the entries with these distinct keys, and where each starts in it.

    On the rank that holds them, `locate` gives the starts of entries in `pool`.
    """
    starts = np.empty(len(keys), np.int64)
    is_local = holders == comm.rank
    starts[is_local] = locate(keys[is_local])
    if comm.size == 1:
        return pool, starts
    remote = np.flatnonzero(~is_local)
    order, counts = by_rank(holders[remote], comm.size)
    asked, askers = comm.exchange(keys[remote[order]], counts, "payload keys")
    found = locate(asked)
    lengths = pool[found] + 1
    sizes, _ = comm.exchange(lengths, askers, "payload sizes")
    words_by_asker = np.diff(offsets_of(lengths)[offsets_of(askers)])
    entries, _ = comm.exchange(pool[spans(found, lengths)], words_by_asker, "payloads")
    starts[remote[order]] = len(pool) + offsets_of(sizes)[:-1]
    return np.concatenate([pool, entries]), starts
