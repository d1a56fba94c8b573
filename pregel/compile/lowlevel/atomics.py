"""What compiled loops need to run on several threads. Interpreted programs have one thread."""

import os
from typing import Any

from numba.core import cgutils, types

from pregel.compile.lowlevel.native import native
from pregel.compile.lowlevel.pointers import WORD, WORDS, call_c


def _emit_add(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return builder.atomic_rmw("add", builder.gep(args[0], [args[1]]), args[2], "monotonic")


@native(types.int64, _emit_add)
def fetch_and_add(words: Any, at: int, amount: int) -> int:
    words[at] += amount
    return words[at] - amount


@native(
    types.int64, lambda context, builder, sig, args: builder.load_atomic(builder.gep(args[0], args[1:]), "seq_cst", 8)
)
def atomic_load(words: Any, at: int) -> int:
    """Read a word that another thread may swap, and see all that it wrote before."""
    return words[at]


def _emit_compare_and_swap(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return builder.extract_value(builder.cmpxchg(builder.gep(args[0], [args[1]]), args[2], args[3], "seq_cst"), 1)


@native(types.boolean, _emit_compare_and_swap)
def compare_and_swap(words: Any, at: int, old: int, new: int) -> bool:
    if words[at] != old:
        return False
    words[at] = new
    return True


def _emit_yield_core(context: Any, builder: Any, sig: Any, args: Any) -> None:
    call_c(builder, "sched_yield", cgutils.int32_t)


@native(types.none, _emit_yield_core)
def yield_core() -> None:
    """For a waiting loop: with more threads than cores, the one that it waits for may need this core."""
    os.sched_yield()


def _emit_call_kernel(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    convention, kinds = context.call_conv, (WORDS, types.int64)  # a frame is passed as its one pointer
    kernel = builder.inttoptr(args[0], convention.get_function_type(types.int64, kinds).as_pointer())
    frame = builder.inttoptr(args[1], WORD.as_pointer())
    status, result = convention.call_function(builder, kernel, types.int64, kinds, [frame, args[2]])
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return result


@native(types.int64, _emit_call_kernel)
def call_kernel(entry: int, frame: int, argument: int) -> int:
    """Call a frame kernel by its address. Its exceptions come through."""
    raise TypeError("only compiled code can call machine code by its address")
