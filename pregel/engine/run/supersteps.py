"""The superstep loop: compute, exchange, aggregate, and decide whether to halt."""

from collections.abc import Sequence
from typing import Protocol

from pregel.engine.compute.rank_engine import RankEngine
from pregel.engine.messages.wire import COMPUTED, EDITS, MESSAGES, STILL_AWAKE, WANT_CHECKPOINT
from pregel.engine.run.step_log import StepLog
from pregel.engine.run.tracing import Watcher
from pregel.engine.snapshots.mutation import Mutator
from pregel.engine.snapshots.run_state import RunState
from pregel.engine.user_errors import USER_ERRORS, user_error
from pregel.errors import ProgramError
from pregel.program.run import Run


class Saver(Protocol):
    def is_wanted_here(self) -> bool:
        """Whether this rank asks for a checkpoint, on a signal or by its clock. Called in every superstep."""

    def is_due(self, supersteps: int) -> bool:
        """Whether one is due by count. The same on every rank."""

    def save(self, run_state: RunState, engine: RankEngine) -> None:
        """Collective."""


def run_supersteps(
    engine: RankEngine,
    run_state: RunState,
    limit: int,
    log: StepLog,
    mutator: Mutator,
    watchers: Sequence[Watcher],
    saver: Saver | None,
) -> tuple[RankEngine, bool]:
    """Collective. Returns the engine, which may be a new one if the graph has changed, and whether it halted."""
    run, has_master = Run(), "master" in engine.stage.declaration.hooks
    while run_state.superstep < limit:
        engine.frame.superstep = run_state.superstep
        for watcher in watchers:
            engine.messages.fill_inboxes()
            watcher.before(engine)
        engine.compute()
        for watcher in watchers:
            watcher.after(engine)
        if saver and saver.is_wanted_here():
            engine.frame.wants_checkpoint = True

        engine.exchange()
        totals = engine.totals
        change = mutator.begin(engine) if totals[EDITS] else None
        delivery, aggregates = engine.deliver(wakes=change is None or change.is_in_place)
        awake, messages, wants_checkpoint = totals[STILL_AWAKE], totals[MESSAGES], totals[WANT_CHECKPOINT]
        log.record(run_state.superstep, totals[COMPUTED], messages, delivery, aggregates)
        goes_on = awake or messages
        if change:
            engine, change = change.finish(), None
            for watcher in watchers:
                watcher.graph_changed(engine)
            goes_on = engine.comm.any(engine.frame.queued)
        if has_master:
            goes_on = _consult_master(engine, run, run_state.superstep, awake, messages, goes_on)
        if goes_on and (has_master or aggregates):
            engine = _refreshed(engine, mutator)

        run_state.superstep += 1
        run_state.supersteps += 1
        run_state.messages += messages
        if not goes_on:
            return engine, True
        if saver and (wants_checkpoint or saver.is_due(run_state.supersteps)):
            log.flush()
            engine = mutator.compacted(engine)
            saver.save(run_state, engine)
    return engine, False


def _refreshed(engine: RankEngine, mutator: Mutator) -> RankEngine:
    """If `master` has set a value that cannot be compiled, the program is started again, as the job's mode says."""
    try:
        engine.executor.refresh()
    except ProgramError:
        return mutator.restarted(engine)
    return engine


def _consult_master(engine: RankEngine, run: Run, superstep: int, awake: int, messages: int, goes_on: int) -> bool:
    run.superstep, run.awake, run.messages, run.num_vertices = superstep, awake, messages, engine.graph.total_vertices
    try:
        engine.stage.program.master(run)
    except USER_ERRORS as error:
        raise user_error(error, f"{engine.stage.declaration.name}.master failed after superstep {superstep}")  # noqa: B904
    if run._halting or not (goes_on or run._waking):
        return False
    if run._waking:
        run._waking = False
        engine.requeue(wake_all=True)
    return True
