"""The two ways to run a program's code on a frame: compiled, or interpreted."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pregel.compile.cache.fingerprint import fingerprint
from pregel.compile.cache.machine_code import compiling
from pregel.compile.frames import FrameKernel
from pregel.compile.frontend.compiled_self import CompiledSelf
from pregel.compile.frontend.diagnosis import explaining_refusals
from pregel.compile.types.structs import Alias, Constant, Member
from pregel.compile.values.compiled_state import open_words, state_maker, state_type
from pregel.engine.compute.fields import RankFrame
from pregel.engine.compute.loops import visit_all, visit_queue, visit_responders
from pregel.engine.frame.kernels import Kernels
from pregel.engine.messages.codec import Codecs
from pregel.engine.stages import Stage
from pregel.engine.state.aggregators import Aggregators
from pregel.engine.state.columns import Columns
from pregel.engine.state.edge_data import DataColumns


@dataclass
class Executor:
    stage: Stage
    frame: RankFrame
    codecs: Codecs
    state: Columns
    edge_state: Columns
    edge_data: DataColumns
    aggregators: Aggregators

    @property
    def _flags(self) -> dict[str, bool]:
        return {"removes_edges": self.stage.removes_edges, "intersects": self.stage.declaration.intersects}

    def refresh(self) -> None:
        """Let vertices see the aggregates, and what `master` has set."""

    def visit(self, loop: FrameKernel, count: int) -> None:
        """Run one of the loops in loops.py on the first thread."""
        raise NotImplementedError


@dataclass
class CompiledExecutor(Executor):
    frames: Sequence[RankFrame]  # every thread's

    def __post_init__(self) -> None:
        for frame in self.frames:  # the spare words keep the threads' apart in the cache
            frame.open_fields = np.zeros(sum(map(open_words, self.state.fields.values())) + 16, np.int64)

    def compile(self) -> "CompiledExecutor":
        stage, word_types = self.stage, self.aggregators.word_types
        addresses: list[int] = []
        constants: dict[str, Member] = {name: Constant(flag) for name, flag in self._flags.items()}
        key: list[Any] = [str(self._flags), str(word_types)]
        for name, columns in {"state_at": self.state, "edge_state_at": self.edge_state}.items():
            table, opened = (RankFrame.fields[each].index for each in ("column_addresses", "open_fields"))
            fields = [(field, columns.storages[field.name]) for field in columns.fields.values()]
            struct = state_type(fields, columns.title, table, len(addresses), opened)
            constants[name] = Constant(state_maker(struct))
            key += [(field.name, field.annotation(), storage.name, field.classes()) for field, storage in fields] + [
                name
            ]
            addresses += columns.addresses()
        makers = self.edge_data.compiled(RankFrame.fields["data_addresses"].index)
        constants |= {name: Constant(maker) for name, maker in makers.items()}
        key += [(field.name, field.kind.__name__, field.optional) for field in self.edge_data.fields]
        self.frame.data_addresses = self.edge_data.addresses()
        with compiling(), explaining_refusals():
            members = functools.partial(self.aggregators.compiled_members, len(RankFrame.fields))
            self._self = CompiledSelf(stage.program, stage.names, RankFrame.fields["attributes"].index, members)
            constants |= {name: Constant(codec.compiled) for name, codec in self.codecs.by_constant().items()}
        key += [self._self.digest, *(codec.compiled.__name__ for codec in self.codecs)]
        self.kernels = Kernels(fingerprint(key), constants | {"program": Alias(self._self.kind)}, word_types)
        self.frame.column_addresses = np.array(addresses, np.int64)
        self.frame.attributes, self.frame.checksum = self._self.table, self._self.checksum
        # They are compiled now, so that a refusal comes before the first superstep.
        self.kernels[visit_queue if stage.vertices_halt else visit_all]
        if stage.declaration.intersects:
            self.kernels[visit_responders]
        return self

    def refresh(self) -> None:
        if not self._self.refresh():
            self.compile()
        self.frame.checksum = self._self.checksum

    def visit(self, loop: FrameKernel, count: int) -> None:
        self.kernels[loop](self.frame.address, count)


class InterpretedExecutor(Executor):
    """It is the frame's `program` too, so that `compute` gets its messages as a list."""

    def __init__(self, *parts: Any) -> None:
        super().__init__(*parts)
        self.frame.program = self
        codecs = {name: codec.interpreted for name, codec in self.codecs.by_constant().items()}
        vars(self.frame).update(self._flags | codecs | self.edge_data.interpreted())
        self.frame.state_at, self.frame.edge_state_at = self.state.viewer(), self.edge_state.viewer()

    def compute(self, v: Any, messages: Any) -> None:
        self.stage.program.compute(v, list(messages))
        self._close_state()

    def on_intersection(self, v: Any, edge: Any, shared: Any) -> None:
        self.stage.program.on_intersection(v, edge, shared)
        self._close_state()

    def _close_state(self) -> None:
        self.state.close()
        self.edge_state.close()

    def visit(self, loop: FrameKernel, count: int) -> None:
        with self.aggregators.adding_to(self.frame):
            loop.interpreted(self.frame, count)
