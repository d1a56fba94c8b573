"""Spares the engine's loops the allocator, and atomic reference counts, when a program makes arrays, text or lists.

Each thread has a pool of blocks in a few sizes. The pool keeps one reference to each, so a block is never freed, and is
idle when its count is 1. Numba's code needs to know nothing of this: only its calls that allocate are redirected.
Nothing that has a reference count is shared between the threads of a loop.
"""

import ctypes
import mmap
import threading
from typing import Any

import numpy as np
from llvmlite import binding

_KEY, _CLAIM = "pregel_pool_key", "pregel_claim_pool"
_LINE = 64  # bytes: the smallest block, the alignment of each, and the room for one of Numba's MemInfo records
_SIZES, _BLOCKS_OF_A_SIZE = 11, 16  # powers of two, up to 64 KiB. Filling a larger array costs far more than malloc
_LEAST_LIST = 192  # bytes. Numba would grow a list by an item or two at a time
_REDIRECTED = ("alloc", "alloc_aligned", "new_varsize_dtor", "varsize_realloc")
_COUNTING = ("NRT_incref", "NRT_decref")

_libc = ctypes.CDLL(None)
_pool_key = ctypes.c_uint64()
_libc.pthread_key_create(ctypes.byref(_pool_key), _libc.pthread_spin_unlock)  # a thread that ends unlocks its pool
_pools: list[np.ndarray] = []  # never freed, since an exception may hold a block for longer than its thread lives
_pools_lock = threading.Lock()


def _new_pool() -> np.ndarray:
    """A line with a lock, a line with the MemInfo of each block, and the blocks. Unused pages take no memory."""
    sizes = np.repeat(_LINE << np.arange(_SIZES), _BLOCKS_OF_A_SIZE)
    ends = _LINE * (1 + len(sizes)) + np.cumsum(sizes + _LINE)  # the extra line spreads them over the cache's sets
    pool = np.frombuffer(mmap.mmap(-1, int(ends[-1]), flags=mmap.MAP_PRIVATE), np.int64)
    records = pool[: (1 + len(sizes)) * _LINE // 8].reshape(1 + len(sizes), -1)[1:]
    records[:, 0], records[:, 3], records[:, 4] = 1, pool.ctypes.data + ends - sizes, sizes  # count, data and size
    _libc.pthread_spin_init(ctypes.c_void_p(pool.ctypes.data), 0)
    return pool


@ctypes.CFUNCTYPE(None)
def _claim_pool() -> None:
    with _pools_lock:
        at = 0
        while True:
            if at == len(_pools):
                _pools.append(_new_pool())
            address = ctypes.c_void_p(_pools[at].ctypes.data)
            if _libc.pthread_spin_trylock(address) == 0:
                _libc.pthread_setspecific(_pool_key, address)
                return
            at += 1


binding.add_symbol(_KEY, ctypes.addressof(_pool_key))
binding.add_symbol(_CLAIM, ctypes.cast(_claim_pool, ctypes.c_void_p).value)

_RUNTIME = f"""
@{_KEY} = external global i64
declare void @{_CLAIM}()
declare ptr @pthread_getspecific(i64)
declare i64 @llvm.ctlz.i64(i64, i1)
declare i64 @llvm.umax.i64(i64, i64)
declare ptr @NRT_MemInfo_alloc_aligned(i64, i32)
declare ptr @NRT_MemInfo_new_varsize_dtor(i64, ptr)
declare ptr @NRT_MemInfo_varsize_realloc(ptr, i64)
declare void @NRT_MemInfo_call_dtor(ptr)

define ptr @pregel_alloc_aligned(i64 %size, i32 %alignment) noinline {{
  %is_small = icmp ule i64 %size, {_LINE << _SIZES - 1}
  %is_aligned = icmp ule i32 %alignment, {_LINE}
  %suits = and i1 %is_small, %is_aligned
  br i1 %suits, label %find_pool, label %allocate
find_pool:
  %key = load i64, ptr @{_KEY}
  %pool = call ptr @pthread_getspecific(i64 %key)
  %has_none = icmp eq ptr %pool, null
  br i1 %has_none, label %claim, label %find_size
claim:
  call void @{_CLAIM}() cold
  %claimed = call ptr @pthread_getspecific(i64 %key)
  %failed = icmp eq ptr %claimed, null
  br i1 %failed, label %allocate, label %find_size
find_size:
  %ours = phi ptr [%pool, %find_pool], [%claimed, %claim]
  %rounded = call i64 @llvm.umax.i64(i64 %size, i64 {_LINE})
  %last_byte = sub i64 %rounded, 1
  %zeros = call i64 @llvm.ctlz.i64(i64 %last_byte, i1 true)
  %doublings = sub i64 {65 - _LINE.bit_length()}, %zeros
  %first = mul i64 %doublings, {_BLOCKS_OF_A_SIZE}
  %end = add i64 %first, {_BLOCKS_OF_A_SIZE}
  br label %look
look:
  %before = phi i64 [%first, %find_size], [%line, %go_on]
  %line = add i64 %before, 1
  %block = getelementptr [{_LINE} x i8], ptr %ours, i64 %line
  %count = load volatile i64, ptr %block
  %is_idle = icmp eq i64 %count, 1
  br i1 %is_idle, label %take, label %go_on
go_on:
  %has_more = icmp ult i64 %line, %end
  br i1 %has_more, label %look, label %allocate
take:
  store volatile i64 2, ptr %block
  ret ptr %block
allocate:
  %new = call ptr @NRT_MemInfo_alloc_aligned(i64 %size, i32 %alignment)
  ret ptr %new
}}

define ptr @pregel_alloc(i64 %size) {{
  %block = call ptr @pregel_alloc_aligned(i64 %size, i32 16)
  ret ptr %block
}}

define ptr @pregel_new_varsize_dtor(i64 %size, ptr %destructor) {{
  %room = call i64 @llvm.umax.i64(i64 %size, i64 {_LEAST_LIST})
  %block = call ptr @NRT_MemInfo_new_varsize_dtor(i64 %room, ptr %destructor)
  ret ptr %block
}}

define ptr @pregel_varsize_realloc(ptr %block, i64 %size) noinline {{
  %room_field = getelementptr i64, ptr %block, i64 4
  %room = load i64, ptr %room_field
  %fits = icmp ule i64 %size, %room
  %is_small = icmp ule i64 %room, {_LINE << _SIZES - 1}
  %stays = and i1 %fits, %is_small
  br i1 %stays, label %keep, label %move
keep:
  %data_field = getelementptr ptr, ptr %block, i64 3
  %data = load ptr, ptr %data_field
  ret ptr %data
move:
  %may_double = icmp ule i64 %size, {_LINE << _SIZES - 2}
  %doubled = shl i64 %size, 1
  %wanted = select i1 %may_double, i64 %doubled, i64 %size
  %moved = call ptr @NRT_MemInfo_varsize_realloc(ptr %block, i64 %wanted)
  ret ptr %moved
}}

define void @NRT_incref(ptr %block) noinline {{
  %is_null = icmp eq ptr %block, null
  br i1 %is_null, label %done, label %add
add:
  %count = load volatile i64, ptr %block
  %more = add i64 %count, 1
  store volatile i64 %more, ptr %block
  br label %done
done:
  ret void
}}

define void @NRT_decref(ptr %block) noinline {{
  %is_null = icmp eq ptr %block, null
  br i1 %is_null, label %done, label %subtract
subtract:
  %count = load volatile i64, ptr %block
  %fewer = sub i64 %count, 1
  store volatile i64 %fewer, ptr %block
  %is_unused = icmp eq i64 %fewer, 0
  br i1 %is_unused, label %free, label %done
free:
  call void @NRT_MemInfo_call_dtor(ptr %block)
  br label %done
done:
  ret void
}}
"""


def link_pools(module: Any) -> bool:
    """Redirect the allocations of a loop that is linked but not yet optimised. False if it makes none."""
    functions = {function.name: function for function in module.functions}
    used = [name for name in _REDIRECTED if f"NRT_MemInfo_{name}" in functions]
    if not used:
        return False
    for name in used:
        functions[f"NRT_MemInfo_{name}"].name = f"pregel_{name}"
    runtime = binding.parse_assembly(_RUNTIME)
    runtime.triple, runtime.data_layout = module.triple, module.data_layout
    module.link_in(runtime)
    for function in module.functions:
        # Numba's helpers have the same names in every module, and the first that was loaded would be called.
        is_numbas = function.name.startswith("_ZN5numba") and function.linkage == binding.Linkage.linkonce_odr
        if is_numbas or function.name.removeprefix("pregel_") in _REDIRECTED:
            function.linkage = "internal"
    return True


def hide_counting(module: Any) -> None:
    """Keep our reference counting from other code. Until it is optimised, Numba must find it by its name."""
    for function in module.functions:
        if function.name in _COUNTING:
            function.linkage = "internal"
