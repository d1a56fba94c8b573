"""What checked code keeps for each thread as it runs: the lines that an error has left, and its depth of recursion.

It reaches them by name, never by address, so that its machine code can be cached.
"""

import ctypes
import threading
from collections import deque
from typing import Any

from llvmlite import binding, ir

from pregel.compile.lowlevel.pointers import WORD, call_c

_NOTE_LINE, _CATCH, _DEPTH_KEY = "pregel_note_line", "pregel_catch", "pregel_depth_key"
_libc = ctypes.CDLL(None)
_depth_key = ctypes.c_uint64()  # a pthread key: LLVM's JIT has no thread-local variables
_libc.pthread_key_create(ctypes.byref(_depth_key), None)


class _Trail(threading.local):
    def __init__(self) -> None:
        self.lines: deque[tuple[int, int]] = deque(maxlen=32)  # a function's key, and a line counted from its first

    def clear(self) -> None:
        self.lines.clear()
        _libc.pthread_setspecific(_depth_key, None)

    def take(self) -> list[tuple[int, int]]:
        lines = list(self.lines)
        self.clear()
        return lines


trail = _Trail()


@ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_int64)
def _note_line(key: int, offset: int) -> None:
    trail.lines.append((key, offset))


class Limit(str):
    """The message of an error where Python would have gone on. `except` must not turn it into another answer."""


@ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)
def _catch(pickled: int, size: int) -> bool:
    """Whether the program may catch this error. If so, its lines no longer count."""
    if Limit.__module__.encode() in ctypes.string_at(pickled, size):  # nothing else from here is ever pickled
        return False
    trail.clear()
    return True


binding.add_symbol(_NOTE_LINE, ctypes.cast(_note_line, ctypes.c_void_p).value)
binding.add_symbol(_CATCH, ctypes.cast(_catch, ctypes.c_void_p).value)
binding.add_symbol(_DEPTH_KEY, ctypes.addressof(_depth_key))


def emit_note(builder: Any, key: int, offset: int) -> None:
    call_c(builder, _NOTE_LINE, ir.VoidType(), WORD(key), WORD(offset)).callee.attributes.add("cold")


def emit_catch(builder: Any, error: Any) -> Any:
    """`error` points to Numba's record of it, which starts with a pickle of its class and message."""
    pickled, size = (builder.extract_value(builder.load(error), index) for index in (0, 1))
    may_catch = call_c(builder, _CATCH, WORD, builder.ptrtoint(pickled, WORD), builder.zext(size, WORD))
    return builder.icmp_signed("!=", may_catch, WORD(0))


def emit_depth(builder: Any) -> Any:
    return call_c(builder, "pthread_getspecific", WORD, _load_key(builder))


def emit_set_depth(builder: Any, depth: Any) -> None:
    call_c(builder, "pthread_setspecific", ir.IntType(32), _load_key(builder), depth)


def _load_key(builder: Any) -> Any:
    return builder.load(builder.module.globals.get(_DEPTH_KEY) or ir.GlobalVariable(builder.module, WORD, _DEPTH_KEY))
