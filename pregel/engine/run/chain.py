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

from pregel.comm.objects.classes import preferring
from pregel.compile.cache.machine_code import Ledger
from pregel.engine.compute.rank_engine import RankEngine
from pregel.engine.outcome import Observer, Outcome
from pregel.engine.run.fallback import fallback_warning, interpreted_instead, take_over
from pregel.engine.run.given_ids import resolve_ids, resolve_parameters
from pregel.engine.run.input_warnings import input_warnings
from pregel.engine.run.result import result_of
from pregel.engine.run.share import RankShare
from pregel.engine.run.step_log import StepLog
from pregel.engine.run.supersteps import Saver, run_supersteps
from pregel.engine.run.tracing import Tracer, Watcher
from pregel.engine.settings import Settings
from pregel.engine.snapshots import handoff, snapshot
from pregel.engine.snapshots.mutation import Mutator
from pregel.engine.snapshots.run_state import RunState
from pregel.engine.stages import Stage, plan_stages
from pregel.engine.state.aggregators import Aggregators
from pregel.engine.user_errors import USER_ERRORS, naming_vertices, user_error
from pregel.errors import ProgramError
from pregel.graph.local import LocalGraph
from pregel.graph.partition import GraphPartition
from pregel.graph.table import Table
from pregel.program.vertex_program import VertexProgram

_FREEZING = threading.Lock()
_MUTABLE = (list, dict, set, deque, np.ndarray, random.Random, types.SimpleNamespace)
DEFAULT_LIMIT = 10**6  # supersteps, plus ten for each vertex: a program that gets so far has forgotten to halt


def run_chain(
    partition: GraphPartition,
    programs: Sequence[VertexProgram],
    settings: Settings,
    observer: Observer | None = None,
    initial: Table | None = None,
    last: bool = False,
    watcher: Watcher | None = None,
) -> Outcome:
    """Collective. `initial` fills State fields by name; `last` lets the graph's raw edges be freed."""
    observer, plan = observer or Observer(), functools.partial(plan_stages, programs, settings.mode)
    with naming_vertices(partition), contextlib.ExitStack() as cleanup:
        _freeze_garbage_collector(cleanup)
        if settings.checkpoint and settings.checkpoint.resume:
            from pregel.engine.checkpoints import stages_to_resume

            planned = stages_to_resume(plan, partition, settings, initial, observer)
        else:
            planned = plan()
        stages = [dataclasses.replace(stage, program=_private_copy(stage.program)) for stage in planned]
        cleanup.enter_context(preferring(functools.partial(_classes_used, stages)))
        return _Chain(partition, stages, settings, observer, cleanup, watcher).run(initial, last)


def _classes_used(stages: list[Stage]) -> list[type]:
    from pregel.engine.checkpoints.dependencies import Dependencies

    return [kind for stage in stages for kind in Dependencies(stage, stage.declaration.hooks).classes.values()]


def _freeze_garbage_collector(cleanup: contextlib.ExitStack) -> None:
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
        partition: GraphPartition,
        stages: list[Stage],
        settings: Settings,
        observer: Observer,
        cleanup: contextlib.ExitStack,
        watcher: Watcher | None,
    ) -> None:
        self._partition, self._stages, self._settings, self._observer = partition, stages, settings, observer
        self._cleanup, self._watchers = cleanup, [watcher] if watcher else []
        self._run_state = RunState()
        self._saver: Saver | None = None

    def run(self, initial: Table | None, last: bool) -> Outcome:
        partition, stages, begun = self._partition, self._stages, _Stopwatch()
        self._observer.phase("building")
        if self._settings.checkpoint:
            from pregel.engine.checkpoints import Checkpoints

            self._saver = checkpoints = Checkpoints(partition, stages, self._settings, initial, self._observer)
            self._cleanup.enter_context(checkpoints)
            self._run_state = checkpoints.resume() or self._run_state
        run_state, resumed_from = self._run_state, self._run_state.supersteps or None
        if initial is not None and resumed_from is None:
            run_state.handed_on = handoff.from_vertex_table(partition, initial)
        for stage in stages:
            resolve_parameters(partition, stage.program)
        if self._settings.trace:
            self._watchers.append(
                Tracer(resolve_ids(partition, self._settings.trace, "the vertex to trace"), self._observer)
            )
        remaining = stages[run_state.stage :]
        frees = last and not any(stage.edits_graph for stage in remaining)
        graphs = [partition.view(stage.view, last=frees and stage is stages[-1]) for stage in remaining]
        for stage, graph in zip(remaining, graphs, strict=True):
            if stage.is_likely_to_push:
                _ = graph.fanout
        partition.comm.barrier()
        loading = begun.lap()

        modes = []
        for stage in remaining:
            engine = self._run_stage(stage)
            modes.append("python" if engine.stage.interpreted else "compiled")
            handoff.hand_on(engine, handoff.fields_of(stages[run_state.stage + 1 :]), run_state.handed_on)
            run_state.stage, run_state.superstep = run_state.stage + 1, 0
            engine.pool.close()
        table = result_of(engine)
        seconds = {"load": loading, "compute": begun.lap(), "compile": begun.compiling}
        graph = max(graphs, key=lambda graph: graph.total_repeats)
        counts = graph.total_vertices, graph.total_edges, graph.total_loops, graph.total_repeats
        progress = run_state.supersteps, run_state.messages, run_state.steps
        return Outcome(table, run_state.summary, *counts, *progress, seconds, run_state.warnings, resumed_from, modes)

    def _run_stage(self, stage: Stage) -> RankEngine:
        run_state, aggregators = self._run_state, Aggregators(stage.program, stage.declaration)

        def engine_on(partition: GraphPartition, graph: LocalGraph | None = None) -> RankEngine:
            engine = RankEngine(stage, partition, graph or partition.view(stage.view), aggregators, self._settings)
            self._cleanup.callback(engine.pool.close)
            return engine

        def started(engine: RankEngine) -> RankEngine:
            nonlocal stage
            if self._settings.mode != "auto" or stage.interpreted:
                engine.compile()
            elif interpreted := interpreted_instead(engine):
                stage, refused = interpreted, engine
                take_over(engine := engine_on(engine.partition), refused)
                engine.compile()
            if stage.obstacle and (warning := fallback_warning(stage)) not in run_state.warnings:
                run_state.warnings.append(warning)
                self._observer.warning(warning)
            engine.start()
            return engine

        def start_on(partition: GraphPartition, graph: LocalGraph | None = None) -> RankEngine:
            return started(engine_on(partition, graph))

        self._observer.phase("computing")
        graph, earlier = self._partition.view(stage.view), self._stages[: run_state.stage]
        warnings = [*stage.warnings(), *input_warnings(self._partition, graph, stage, earlier)]
        run_state.warnings += [text for text in warnings if text not in run_state.warnings]
        if interrupted := run_state.interrupted:
            run_state.interrupted = None
            vars(stage.program).update(interrupted.attributes)
            aggregators.load(interrupted.aggregates)
            engine = start_on(interrupted.changed_graph or self._partition)
            snapshot.restore(engine, interrupted.tables)
            del interrupted
        else:
            engine = engine_on(self._partition)
            handoff.fill_fields(engine, run_state.handed_on)
            self._call_hook(engine, "before_supersteps")
            if "compute" in stage.declaration.hooks:
                self._observer.phase("compiling")
                engine = started(engine)
                self._observer.phase("computing")
        if "compute" in stage.declaration.hooks:
            log = StepLog(engine.comm, self._observer, stage.declaration.name, aggregators.names, run_state.steps)
            limit = self._settings.max_supersteps or DEFAULT_LIMIT + 10 * engine.graph.total_vertices
            mutator = Mutator(start_on, handoff.fields_of(self._stages[run_state.stage + 1 :]), run_state.handed_on)
            engine, halted = run_supersteps(engine, run_state, limit, log, mutator, self._watchers, self._saver)
            if "after_supersteps" in stage.declaration.hooks:
                engine = mutator.compacted(engine)
            log.flush()
            if not halted:
                self._report_limit(stage, limit)
        self._call_hook(engine, "after_supersteps")
        return engine

    def _report_limit(self, stage: Stage, limit: int) -> None:
        name = stage.declaration.name
        if not self._settings.max_supersteps:
            raise ProgramError(
                f"{name} has not halted after {limit:,} supersteps. Call v.vote_to_halt() in compute or run.halt() "
                "in master, or set a higher limit with max_supersteps."
            )
        self._run_state.summary["stopped_at_superstep_limit"] = limit
        self._run_state.warnings.append(
            f"{name} reached the limit of {limit:,} supersteps before it halted, so the result is unfinished. "
            "Raise max_supersteps to let it go on."
        )

    def _call_hook(self, engine: RankEngine, hook: str) -> None:
        stage, run_state = engine.stage, self._run_state
        if hook not in stage.declaration.hooks:
            return
        warnings: list[str] = []
        try:
            summary = getattr(stage.program, hook)(share := RankShare(engine, warnings))
            share.finish()
            if hook == "after_supersteps" and not isinstance(summary, dict | None):
                raise TypeError(f"it must return a dict or None, not a {type(summary).__name__}")
            everyones = engine.comm.allgather(
                [warnings, summary if hook == "after_supersteps" else None], f"the end of {hook}"
            )
        except USER_ERRORS as error:
            raise user_error(error, f"{stage.declaration.name}.{hook} failed")  # noqa: B904
        run_state.warnings += dict.fromkeys(text for texts, _ in everyones for text in texts)
        run_state.summary |= everyones[0][1] or {}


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
