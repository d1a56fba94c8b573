"""Runs programs, one after another, over one loaded graph."""

import contextlib
import copy
import dataclasses
import functools
import gc
import random
import threading
import time
import types
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from pregel.compile.cache import Ledger
from pregel.engine import carrying, snapshot
from pregel.engine.aggregates import Aggregates
from pregel.engine.given_ids import resolve_ids, resolve_parameters
from pregel.engine.machine import Machine
from pregel.engine.mistakes import MISTAKES, mistake, naming_vertices
from pregel.engine.outcome import Observer, Outcome
from pregel.engine.position import Position
from pregel.engine.result import result_of
from pregel.engine.settings import Settings
from pregel.engine.share import RankShare
from pregel.engine.stages import Stage, plan_stages
from pregel.engine.step_log import StepLog
from pregel.engine.supersteps import Saver, run_supersteps
from pregel.engine.tracing import Tracer, Watcher
from pregel.errors import ProgramError
from pregel.graph.share import GraphShare
from pregel.graph.table import Table
from pregel.program.vertex_program import VertexProgram

_FREEZING = threading.Lock()
_MUTABLE = (list, dict, set, deque, np.ndarray, random.Random, types.SimpleNamespace)
DEFAULT_LIMIT = 10**6  # supersteps, plus ten for each vertex: a program that gets so far has forgotten to halt


def run_chain(
    share: GraphShare,
    programs: Sequence[VertexProgram],
    settings: Settings,
    observer: Observer | None = None,
    initial: Table | None = None,
    last: bool = False,
    watcher: Watcher | None = None,
) -> Outcome:
    """Collective. `initial` fills State fields by name; `last` lets the graph's raw edges be freed."""
    observer, plan = observer or Observer(), functools.partial(plan_stages, programs, settings.mode)
    with naming_vertices(share), contextlib.ExitStack() as cleanup:
        _spare_the_collector(cleanup)
        if settings.checkpoint and settings.checkpoint.resume:
            from pregel.engine.checkpoints import stages_to_resume

            planned = stages_to_resume(plan, share, settings, initial, observer)
        else:
            planned = plan()
        stages = [dataclasses.replace(stage, program=_private_copy(stage.program)) for stage in planned]
        return _Chain(share, stages, settings, observer, cleanup, watcher).run(initial, last)


def _spare_the_collector(cleanup: contextlib.ExitStack) -> None:
    """One full collection of Numba's objects would take as long as thousands of supersteps, with all ranks waiting."""
    if _FREEZING.acquire(blocking=False):  # one simulated rank does it for all
        cleanup.callback(_FREEZING.release)
        if not gc.get_freeze_count():
            gc.freeze()
            cleanup.callback(gc.unfreeze)


def _private_copy(program: VertexProgram) -> VertexProgram:
    """`master` changes attributes, which must not reach the caller's program or another simulated rank's."""
    private = copy.copy(program)
    on_class = {name: item for cls in type(program).__mro__[-2::-1] for name, item in vars(cls).copy().items()}
    mutable = {name: item for name, item in on_class.items() if _is_mutable(item) and name[:2] != "__"}
    copies: dict[int, Any] = {}  # so that two names for one object still are
    for name, item in (mutable | vars(program)).items():
        with contextlib.suppress(TypeError):  # an open file, say, stays shared
            setattr(private, name, copy.deepcopy(item, copies))
    return private


def _is_mutable(item: Any) -> bool:
    return isinstance(item, _MUTABLE) or type(item).__module__.startswith("numpy.random")


class _Chain:
    def __init__(
        self,
        share: GraphShare,
        stages: list[Stage],
        settings: Settings,
        observer: Observer,
        cleanup: contextlib.ExitStack,
        watcher: Watcher | None,
    ) -> None:
        self._share, self._stages, self._settings, self._observer = share, stages, settings, observer
        self._cleanup, self._watchers = cleanup, [watcher] if watcher else []
        self._position = Position()
        self._saver: Saver | None = None

    def run(self, initial: Table | None, last: bool) -> Outcome:
        share, stages, begun = self._share, self._stages, _Stopwatch()
        self._observer.phase("building")
        if self._settings.checkpoint:
            from pregel.engine.checkpoints import Checkpoints

            self._saver = checkpoints = Checkpoints(share, stages, self._settings, initial, self._observer)
            self._cleanup.enter_context(checkpoints)
            self._position = checkpoints.resume() or self._position
        position, resumed_from = self._position, self._position.supersteps or None
        if initial is not None and resumed_from is None:
            position.carried = carrying.from_vertex_table(share, initial)
        for stage in stages:
            resolve_parameters(share, stage.program)
        if self._settings.trace:
            self._watchers.append(
                Tracer(resolve_ids(share, self._settings.trace, "the vertex to trace"), self._observer)
            )
        remaining = stages[position.stage :]
        frees = last and not any(stage.edits_graph for stage in remaining)
        graphs = [share.view(stage.view, last=frees and stage is stages[-1]) for stage in remaining]
        for stage, graph in zip(remaining, graphs, strict=True):
            if stage.is_likely_to_push:
                _ = graph.fanout
        share.comm.barrier()
        loading = begun.lap()

        for stage in remaining:
            machine = self._run_stage(stage)
            position.carried |= carrying.left_by(machine, self._fields_after(position.stage))
            position.stage, position.superstep = position.stage + 1, 0
            machine.workers.close()
        table = result_of(machine)
        seconds = {"load": loading, "compute": begun.lap(), "compile": begun.compiling}
        graph = graphs[0]
        counts = graph.total_vertices, graph.total_edges, graph.total_loops, graph.total_repeats
        progress = position.supersteps, position.messages, position.steps
        return Outcome(table, position.summary, *counts, *progress, seconds, position.warnings, resumed_from)

    def _fields_after(self, index: int) -> set[str]:
        later = [stage.declaration for stage in self._stages[index + 1 :]]
        vertex_fields = {f"State.{field.name}" for declaration in later for field in declaration.state}
        return vertex_fields | {f"EdgeState.{field.name}" for declaration in later for field in declaration.edge_state}

    def _run_stage(self, stage: Stage) -> Machine:
        position, aggregators = self._position, Aggregates(stage.program, stage.declaration)

        def machine_on(share: GraphShare) -> Machine:
            machine = Machine(stage, share, share.view(stage.view), aggregators, self._settings)
            self._cleanup.callback(machine.workers.close)
            return machine

        def start_on(share: GraphShare) -> Machine:
            machine = machine_on(share)
            machine.start()
            return machine

        self._observer.phase("computing")
        position.warnings += [text for text in stage.doubts() if text not in position.warnings]
        if interrupted := position.interrupted:
            position.interrupted = None
            vars(stage.program).update(interrupted.attributes)
            aggregators.restore(interrupted.aggregates)
            machine = start_on(interrupted.changed_graph or self._share)
            snapshot.restore(machine, interrupted.tables)
            del interrupted
        else:
            machine = machine_on(self._share)
            carrying.take_up(machine, position.carried)
            self._call_hook(machine, "before_supersteps")
            if "compute" in stage.declaration.hooks:
                self._observer.phase("compiling")
                machine.start()
                self._observer.phase("computing")
        if "compute" in stage.declaration.hooks:
            log = StepLog(machine.comm, self._observer, stage.declaration.name, aggregators.names, position.steps)
            limit = self._settings.max_supersteps or DEFAULT_LIMIT + 10 * machine.graph.total_vertices
            machine, halted = run_supersteps(machine, position, limit, log, start_on, self._watchers, self._saver)
            log.flush()
            if not halted:
                self._report_limit(stage, limit)
        self._call_hook(machine, "after_supersteps")
        return machine

    def _report_limit(self, stage: Stage, limit: int) -> None:
        name = stage.declaration.name
        if not self._settings.max_supersteps:
            raise ProgramError(
                f"{name} has not halted after {limit:,} supersteps. Call v.vote_to_halt() in compute or run.halt() "
                "in master, or set a higher limit with max_supersteps."
            )
        self._position.summary["stopped_at_superstep_limit"] = limit
        self._position.warnings.append(
            f"{name} reached the limit of {limit:,} supersteps before it halted, so the result is unfinished. "
            "Raise max_supersteps to let it go on."
        )

    def _call_hook(self, machine: Machine, hook: str) -> None:
        stage, position = machine.stage, self._position
        if hook not in stage.declaration.hooks:
            return
        warnings: list[str] = []
        try:
            summary = getattr(stage.program, hook)(share := RankShare(machine, warnings))
            share.check_unchanged()
            if hook == "after_supersteps" and not isinstance(summary, dict | None):
                raise TypeError(f"it must return a dict or None, not a {type(summary).__name__}")
            everyones = machine.comm.allgather(
                [warnings, summary if hook == "after_supersteps" else None], f"the end of {hook}"
            )
        except MISTAKES as error:
            raise mistake(error, f"{stage.declaration.name}.{hook} failed")  # noqa: B904
        position.warnings += dict.fromkeys(text for texts, _ in everyones for text in texts)
        position.summary |= everyones[0][1] or {}


class _Stopwatch:
    """Wall time, less the time spent compiling, which is kept apart."""

    def __init__(self) -> None:
        self._first_ledger = Ledger.seconds
        self._last = time.perf_counter() - Ledger.seconds

    @property
    def compiling(self) -> float:
        return Ledger.seconds - self._first_ledger

    def lap(self) -> float:
        earlier, self._last = self._last, time.perf_counter() - Ledger.seconds
        return max(0.0, self._last - earlier)
