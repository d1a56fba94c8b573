"""Calls frame kernels, compiling each when it is first needed."""

from collections.abc import Callable, Mapping, Sequence

from pregel.compile.cache.machine_code import compiling
from pregel.compile.frames import FrameKernel, FrameType
from pregel.compile.frontend.diagnosis import explaining_refusals
from pregel.compile.types.dicts import allowing_lists_in_dicts
from pregel.compile.types.structs import Member


class Kernels(dict[FrameKernel, Callable[[int, int], int]]):
    """Maps a kernel to a function of a frame's address and an integer, with these constants compiled in."""

    def __init__(self, digest: str, constants: Mapping[str, Member], tail: Sequence[type] = ()) -> None:
        self._digest, self._constants, self._tail = digest, constants, tail
        self._addresses: dict[FrameKernel, int] = {}

    def __missing__(self, kernel: FrameKernel) -> Callable[[int, int], int]:
        with compiling(), explaining_refusals(), allowing_lists_in_dicts():
            self[kernel] = kernel.compiled(self._frame_type(kernel))
        return self[kernel]

    def address_of(self, kernel: FrameKernel) -> int:
        if kernel not in self._addresses:
            with compiling():
                self._addresses[kernel] = kernel.entry(self._frame_type(kernel))
        return self._addresses[kernel]

    def _frame_type(self, kernel: FrameKernel) -> FrameType:
        return kernel.frame_class.compiled_type(self._digest, self._constants, self._tail)


plain_kernels = Kernels("plain", {})  # these move words without looking at them, and so serve every program
