"""The two ways to run a program's code on a frame: compiled, or interpreted."""

import functools
from collections.abc import Callable
from typing import Any, Protocol

from pregel.compile.cache.fingerprint import fingerprint
from pregel.compile.cache.machine_code import compiling
from pregel.compile.frames import FrameKernel
from pregel.compile.frontend.compiled_self import CompiledSelf
from pregel.compile.frontend.diagnosis import explaining_refusals
from pregel.compile.types.columns import state_maker, state_type
from pregel.compile.types.structs import Alias, Constant, Member
from pregel.engine.compute.loops import visit_all, visit_hosts, visit_vertices
from pregel.engine.frame.fields import RankFrame
from pregel.engine.frame.kernels import Kernels
from pregel.engine.messages.codec import Codec
from pregel.engine.stages import Stage
from pregel.engine.state.aggregators import Aggregators
from pregel.engine.state.columns import Columns

_VALUES = RankFrame.fields["values"].index


class Executor(Protocol):
    kernels: Kernels  # only when compiled: threads need machine code

    def refresh(self) -> None:
        """Let vertices see the aggregates, and what `master` has set."""

    def visit(self, kernel: FrameKernel, frame: RankFrame, count: int) -> None: ...


class CompiledExecutor:
    def __init__(
        self,
        stage: Stage,
        frame: RankFrame,
        codecs: dict[str, Codec],
        columns: dict[str, Columns],
        aggregators: Aggregators,
    ) -> None:
        self._stage, self._frame, self._codecs, self._columns, self._aggregators = (
            stage,
            frame,
            codecs,
            columns,
            aggregators,
        )
        self._compile()

    def _compile(self) -> None:
        stage = self._stage
        addresses: list[int] = []
        flags = {"removes": stage.removes_edges, "intersects": stage.declaration.intersects}
        constants: dict[str, Member] = {name: Constant(flag) for name, flag in flags.items()}
        identity: list[Any] = [str(flags), str(self._aggregators.word_types)]
        for name, columns in self._columns.items():
            kind = state_type(list(columns.fields.values()), columns.title, _VALUES, len(addresses))
            constants[name] = Constant(state_maker(kind))
            identity.append(kind.name)
            addresses += columns.addresses()
        with compiling(), explaining_refusals():
            self._self = CompiledSelf(
                stage.program, stage.names, _VALUES, addresses, self._aggregators.compiled_members
            )
            constants |= {name: Constant(codec.compiled) for name, codec in self._codecs.items()}
        identity += [self._self.digest, *(codec.compiled.__name__ for codec in self._codecs.values())]
        constants["program"] = Alias(self._self.kind)
        self.kernels = Kernels(RankFrame.kind(fingerprint(identity), constants, self._aggregators.word_types))
        self._frame.values, self._frame.checksum = self._self.table, self._self.checksum
        for kernel in (visit_vertices if stage.vertices_halt else visit_all, visit_hosts)[: 1 + flags["intersects"]]:
            self.kernels[kernel]

    def refresh(self) -> None:
        if not self._self.refresh():
            self._compile()
        self._frame.checksum = self._self.checksum

    def visit(self, kernel: FrameKernel, frame: RankFrame, count: int) -> None:
        self.kernels[kernel](frame.address, count)


class InterpretedExecutor:
    kernels: Kernels

    def __init__(
        self,
        stage: Stage,
        frame: RankFrame,
        codecs: dict[str, Codec],
        columns: dict[str, Columns],
        aggregators: Aggregators,
        fold: Callable[[Any, Any], Any] | None,
    ) -> None:
        """`fold` is a combiner that the mailboxes do not apply."""
        self._program, self._aggregators, self._fold = stage.program, aggregators, fold
        self.on_intersection = stage.program.on_intersection
        frame.program = self
        frame.removes, frame.intersects = stage.removes_edges, stage.declaration.intersects
        vars(frame).update({name: codec.interpreted for name, codec in codecs.items()})
        vars(frame).update({name: each.viewer() for name, each in columns.items()})

    def compute(self, v: Any, messages: Any) -> None:
        listed = list(messages)
        self._program.compute(v, [functools.reduce(self._fold, listed)] if self._fold and listed else listed)

    def refresh(self) -> None:
        pass

    def visit(self, kernel: FrameKernel, frame: RankFrame, count: int) -> None:
        self._aggregators.open_for_interpreted(frame)
        try:
            kernel.interpreted(frame, count)
        finally:
            self._aggregators.close_for_interpreted()
