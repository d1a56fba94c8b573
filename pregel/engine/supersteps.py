"""The superstep loop: compute, exchange, aggregate, and decide whether to halt."""

from collections.abc import Callable, Sequence
from typing import Protocol

from pregel.engine.machine import Machine
from pregel.engine.mail.wire import CHECKPOINT_REQUEST, COMPUTED, MESSAGES, REQUESTS, STILL_AWAKE
from pregel.engine.mistakes import MISTAKES, mistake
from pregel.engine.mutation import mutated
from pregel.engine.position import Position
from pregel.engine.step_log import StepLog
from pregel.engine.tracing import Watcher
from pregel.graph.share import GraphShare
from pregel.program.run import Run


class Saver(Protocol):
    def is_wanted_here(self) -> bool:
        """Whether this rank asks for a checkpoint, on a signal or by its clock. Called in every superstep."""

    def is_due(self, supersteps: int) -> bool:
        """Whether one is due by count. The same on every rank."""

    def save(self, position: Position, machine: Machine) -> None:
        """Collective."""


def run_supersteps(
    machine: Machine,
    position: Position,
    limit: int,
    log: StepLog,
    start_on: Callable[[GraphShare], Machine],
    watchers: Sequence[Watcher],
    saver: Saver | None,
) -> tuple[Machine, bool]:
    """Collective. Returns the machine, which is another if the graph has changed, and whether the program halted."""
    run, has_master = Run(), "master" in machine.stage.declaration.hooks
    while position.superstep < limit:
        machine.frame.superstep = position.superstep
        for watcher in watchers:
            machine.post.catch_up()
            watcher.before(machine)
        machine.compute()
        for watcher in watchers:
            watcher.after(machine)
        if saver and saver.is_wanted_here():
            machine.frame.requests += CHECKPOINT_REQUEST

        aggregates = machine.exchange()
        totals = machine.totals
        awake, messages, requests = totals[STILL_AWAKE], totals[MESSAGES], totals[REQUESTS]
        log.record(position.superstep, totals[COMPUTED], messages, aggregates)
        goes_on = awake or messages
        if requests % CHECKPOINT_REQUEST:
            machine = mutated(machine, start_on)
            goes_on = machine.comm.any(machine.frame.queued)
        if has_master:
            goes_on = _consult_master(machine, run, position.superstep, awake, messages, goes_on)
        if goes_on and (has_master or aggregates):
            machine.refresh()

        position.superstep += 1
        position.supersteps += 1
        position.messages += messages
        if not goes_on:
            return machine, True
        if saver and (requests >= CHECKPOINT_REQUEST or saver.is_due(position.supersteps)):
            log.flush()
            saver.save(position, machine)
    return machine, False


def _consult_master(machine: Machine, run: Run, superstep: int, awake: int, messages: int, goes_on: int) -> bool:
    run.superstep, run.awake, run.messages, run.num_vertices = superstep, awake, messages, machine.graph.total_vertices
    try:
        machine.stage.program.master(run)
    except MISTAKES as error:
        raise mistake(error, f"{machine.stage.declaration.name}.master failed after superstep {superstep}")  # noqa: B904
    if run._halting or not (goes_on or run._waking):
        return False
    if run._waking:
        run._waking = False
        machine.requeue(wake_all=True)
    return True
