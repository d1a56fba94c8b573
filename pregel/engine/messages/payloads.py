"""Messages whose size varies: arrays and objects.

The content goes into the sender's pool, as its length and then its words, and the message carries a one-word handle.
Once messages are delivered, each rank fetches the entries that its handles name. So the mailboxes see only fixed-size
messages, and an array crosses to a rank once however many vertices there receive it.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from pregel.comm import Communicator
from pregel.comm.redistribute import by_rank
from pregel.compile.lowlevel.conversions import fitter
from pregel.compile.lowlevel.native import inlinable
from pregel.compile.lowlevel.pointers import view_floats, view_ints, write_float
from pregel.compile.types.buffers import extend
from pregel.engine.messages.objects import from_words, to_words
from pregel.graph.ids.search import spans
from pregel.program.shapes import Field

# A handle is a rank, a thread, and an offset into that thread's pool.
WORKER_SHIFT, RANK_SHIFT = 35, 45
MAX_THREADS = 1 << (RANK_SHIFT - WORKER_SHIFT)


@functools.cache
def stasher(field: Field, place: str) -> Callable[[Any, Any], int]:
    if field.kind is object:
        return _stash_object
    fit, write = fitter(field.kind, f"an item of {place}"), write_float if field.kind is float else _write_int

    def stash(f: Any, items: Any) -> int:
        start = f.payloads.claim(1 + len(items))
        words = f.payloads.words
        words[start] = len(items)
        for index, item in enumerate(items):
            write(words, start + 1 + index, fit(item))
        return _handle(f, start)

    stash.__qualname__ = f"stash_{field.kind.__name__}_{field.name}"
    return inlinable(stash)


def unstasher(field: Field) -> Callable[[Any, int], Any]:
    return {int: _unstash_ints, float: _unstash_floats, object: _unstash_object}[field.kind]


@inlinable
def _write_int(words: Any, at: int, number: int) -> None:
    words[at] = number


@inlinable
def _handle(f: Any, start: int) -> int:
    """A program that sends one array along many edges stores it once."""
    words, last, end = f.payloads.words, f.last_payload, f.payloads.length
    same = 0
    while last < start and start + same < end and words[last + same] == words[start + same]:
        same += 1
    if start + same == end:
        f.payloads.truncate(start)
    else:
        f.last_payload = start
    return f.rank << RANK_SHIFT | f.worker << WORKER_SHIFT | f.last_payload


def _stash_object(f: Any, item: Any) -> int:
    words, start = to_words(item), f.payloads.length
    extend(f.payloads, np.concatenate([[len(words)], words]))
    return _handle(f, start)


@inlinable
def _unstash_ints(f: Any, start: int) -> np.ndarray:
    return view_ints(f.inbox_payloads, start + 1, f.inbox_payloads[start])


@inlinable
def _unstash_floats(f: Any, start: int) -> np.ndarray:
    return view_floats(f.inbox_payloads, start + 1, f.inbox_payloads[start])


def _unstash_object(f: Any, start: int) -> Any:
    return from_words(_unstash_ints(f, start))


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
    ends = np.concatenate([[0], np.cumsum(lengths)])[np.cumsum(askers)]
    entries, _ = comm.exchange(pool[spans(found, lengths)], np.diff(ends, prepend=0), "payloads")
    starts[remote[order]] = len(pool) + np.cumsum(sizes) - sizes
    return np.concatenate([pool, entries]), starts
