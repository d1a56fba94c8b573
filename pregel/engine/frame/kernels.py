"""Calls frame kernels, compiling each when it is first needed."""

from collections.abc import Callable
from typing import Any

from pregel.compile.cache.machine_code import compiling
from pregel.compile.frames import FrameKernel, FrameType
from pregel.compile.frontend.diagnosis import explaining_refusals
from pregel.engine.frame.fields import PLAIN, RankFrame


class Kernels(dict[FrameKernel, Callable[[int, int], int]]):
    """Maps a kernel to a function of a frame's address and an integer."""

    def __init__(self, kind: FrameType = PLAIN) -> None:
        self._kind = kind
        self._entries: dict[FrameKernel, int] = {}

    def __missing__(self, kernel: FrameKernel) -> Callable[[int, int], int]:
        with explaining_refusals():
            self[kernel] = kernel.compiled(self._kind)
        return self[kernel]

    def entry_of(self, kernel: FrameKernel) -> int:
        if kernel not in self._entries:
            with compiling():
                self._entries[kernel] = kernel.entry(self._kind)
        return self._entries[kernel]


class InterpretedKernels(Kernels):
    def __init__(self, frame: RankFrame, codec: Any) -> None:
        self._frame, self._codec = frame, codec

    def __missing__(self, kernel: FrameKernel) -> Callable[[int, int], int]:
        def run(_: int, argument: int) -> int:
            self._frame.codec = self._codec
            return kernel.interpreted(self._frame, argument)

        return run


plain_kernels = Kernels()
