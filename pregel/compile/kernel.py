"""The engine's own compiled loops over arrays. They check no bounds, wrap integers and release the GIL."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np

from pregel.compile.cache.machine_code import attach_cache
from pregel.compile.lowlevel.native import inlinable

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function on first use, and keep it in the disk cache."""
    dispatcher = numba.njit(function, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    attach_cache(dispatcher, lambda: function)
    return dispatcher


@inlinable
def later(values: Any, index: int, steps: int) -> Any:
    """What a loop will meet so many steps on, to be prefetched for. Near the end, the last value."""
    return values[np.uint64(min(int(np.int64(index)) + steps, len(values) - 1))]
