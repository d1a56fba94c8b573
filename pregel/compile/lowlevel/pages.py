"""Large arrays on huge pages. On small ones, random access waits for the page tables as long as for the data.

NumPy asks for huge pages only from 4 MiB up, and never gets them for the start of an array, where the hubs are.
"""

import contextlib
import ctypes
import itertools
import mmap
from typing import Any

import numpy as np
from numba.core import cgutils, types

from pregel.compile.lowlevel.native import native
from pregel.compile.lowlevel.pointers import WORD, call_c

_PAGE = 2 << 20
_CAN_ASK = hasattr(mmap, "MADV_HUGEPAGE")
_POPULATE_WRITE = 23  # since Linux 5.14
_libc = ctypes.CDLL(None)
_turns = itertools.count()


def paged_zeros(count: int, dtype: Any) -> np.ndarray:
    """Like np.zeros, it takes no memory until it is touched."""
    size = int(count) * np.dtype(dtype).itemsize
    if _CAN_ASK and size >= _PAGE // 2:
        with contextlib.suppress(OSError):
            memory = mmap.mmap(-1, size + 2 * _PAGE, mmap.MAP_PRIVATE)
            start = -np.frombuffer(memory, np.uint8).ctypes.data % _PAGE
            memory.madvise(mmap.MADV_HUGEPAGE, start, _in_whole_pages(size))
            stagger = next(_turns) * 9 % 64 * 64  # or equal indices of all arrays would fall in one set of the cache
            return np.frombuffer(memory, dtype, count, start + stagger)
    return np.zeros(count, dtype)


def paged_copy(values: np.ndarray) -> np.ndarray:
    copy = paged_zeros(len(values), values.dtype)
    copy[:] = values
    return copy


def touch(values: Any) -> None:
    """Give an array its pages. A vectorised loop is many times slower on one that it passes over and never writes."""
    array = np.asarray(values)
    lead = array.ctypes.data % mmap.PAGESIZE
    span = ctypes.c_void_p(array.ctypes.data - lead), ctypes.c_size_t(lead + array.nbytes)
    # Reading a page before writing it, as the second way does, loses the huge page on some versions of Linux.
    if not array.dtype.hasobject and (not _CAN_ASK or _libc.madvise(*span, _POPULATE_WRITE)):
        one_a_page = array.view(np.uint8)[:: mmap.PAGESIZE]
        one_a_page |= 0


def allocate_paged(size: int) -> int:
    """An address that C's realloc and free accept; or 0, if the size is small or cannot be had."""
    address, length = ctypes.c_void_p(), ctypes.c_size_t(max(size, _in_whole_pages(size)))
    if not _CAN_ASK or size < _PAGE // 2 or _libc.posix_memalign(ctypes.byref(address), ctypes.c_size_t(_PAGE), length):
        return 0
    _libc.madvise(address, length, mmap.MADV_HUGEPAGE)
    return address.value or 0


def _emit_advise(context: Any, builder: Any, sig: Any, args: Any) -> None:
    if _CAN_ASK:
        address, size = args
        with cgutils.if_unlikely(builder, builder.icmp_signed(">=", size, WORD(2 * _PAGE))):
            # All of its mapping: were that split in two, the next realloc would have to copy.
            start = builder.and_(address, WORD(-mmap.PAGESIZE))
            end = builder.add(address, call_c(builder, "malloc_usable_size", WORD, address))
            call_c(builder, "madvise", cgutils.int32_t, start, builder.sub(end, start), WORD(mmap.MADV_HUGEPAGE))


@native(types.none, _emit_advise)
def advise_paging(address: int, size: int) -> None:
    """A hint to put the rest of a large block from C's realloc on huge pages."""


def _in_whole_pages(size: int) -> int:
    """Rounded to the nearest."""
    return (size + _PAGE // 2) // _PAGE * _PAGE
