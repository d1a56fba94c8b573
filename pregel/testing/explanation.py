"""Decides whether two runs agree. If they do not, records both again to tell where they diverge, and why."""

import dataclasses
from typing import Any

from pregel.engine.run.tracing import Namer, described
from pregel.errors import printable
from pregel.program.shapes import Field
from pregel.testing import causes
from pregel.testing.divergence import Divergence, describe_divergence, failing_visit, first_divergence
from pregel.testing.history import Recorder, Step, history_of
from pregel.testing.runs import Answer, Trial
from pregel.testing.tolerance import Tolerance, floats_in

_ROUNDING = 1e-11  # relative differences below this are more likely rounding than a fault


class Disagreement(AssertionError):
    """Two runs in `check_program` gave different answers. The message shows where they diverge, and the likely cause.

    That place is also in `program` (the class's name), `superstep` and `vertex`, each None where it does not apply.

    >>> from pregel.testing import check_program
    >>> class FirstMessage(pregel.VertexProgram):
    ...     class State:
    ...         first: int = 0
    ...     message = int
    ...     def compute(self, v, messages):
    ...         v.state.first = messages[0] if messages else 0  # wrong: their order is unspecified
    ...         v.send_to_neighbors(v.id)
    ...         v.vote_to_halt()
    >>> check_program(FirstMessage, [(1, 9), (2, 9), (3, 9)], modes=["python"])
    Traceback (most recent call last):
    pregel.testing.explanation.Disagreement: Two runs disagree...in superstep 1 of FirstMessage, at vertex 9...
    """

    program: str | None = None
    superstep: int | None = None
    vertex: int | str | None = None  # in the user's ids


def difference(trial: Trial, first: Answer, second: Answer, tolerance: Tolerance) -> list[str]:
    """Lines that show how two answers differ; none if they agree."""
    if first.error and second.error:
        return []
    if error := first.error or second.error:
        return [f"Only {'A' if first.error else 'B'} fails: {error}"]
    table = first.outcome.table
    if rows := tolerance.unmatched(first.rows, second.rows):
        fields = [table.field(name) for name in table.columns]
        return _sides("Their results differ:", [_row(row, fields, trial.name) for row in rows])
    if rows := tolerance.unmatched(first.edges, second.edges):
        fields = [Field("from", int, is_id=True), Field("to", int, is_id=True)]
        fields += [field for field in first.watchers[0].engine.edge_state.fields.values() if field.is_public]
        return _sides("Their edges' states differ:", [_row(row, fields, trial.name) for row in rows])
    if lines := _aggregator_difference(trial, first, second, tolerance):
        return lines
    # A summary of floats can magnify their rounding without limit: it may rank them, or count supersteps.
    has_floats = any(column.dtype.kind == "f" for column in table.columns.values())
    if not has_floats and next(floats_in(first.rows), None) is None:
        ours, theirs = first.outcome.summary, second.outcome.summary
        for key in ours | theirs:
            if not tolerance.accepts(ours.get(key), theirs.get(key)):
                return _sides("Their summaries differ:", [f"{key}={each.get(key)!r:.200}" for each in (ours, theirs)])
    return []


def _aggregator_difference(trial: Trial, first: Answer, second: Answer, tolerance: Tolerance) -> list[str]:
    """Compare the aggregators that have the user's own combiners, since the result may not show a fault in one."""
    for declaration in trial.declarations:
        for name in (name for name, spec in declaration.aggregators.items() if spec.has_users_combiner):
            ours, theirs = (
                {
                    superstep: values[name]
                    for program, superstep, values in answer.watchers[0].aggregates
                    if program == declaration.name and name in values
                }
                for answer in (first, second)
            )
            widened = tolerance.widened_for(list(ours.values()))
            for superstep in sorted(ours.keys() & theirs.keys()):
                if not widened.accepts(ours[superstep], theirs[superstep]):
                    return [f"Their aggregator '{name}' differs in superstep {superstep}."]
    return []


def explain(trial: Trial, first: Answer, second: Answer, found: list[str], tolerance: Tolerance) -> Disagreement:
    ours, theirs = (history_of(trial.run(answer.way, Recorder)) for answer in (first, second))
    divergence = first_divergence(ours, theirs, tolerance)
    if divergence is None and (error := first.error or second.error):
        divergence = failing_visit(ours, theirs, error, trial.name)
    lines = [*_sides("Two runs disagree.", [str(first.way), str(second.way)]), *found]
    if divergence:
        lines += describe_divergence(divergence, trial.name)
    elif not (first.error or second.error):
        lines.append("They agree in every superstep, so they part in before_supersteps, master or after_supersteps.")
    lines.append(f"Likely cause: {_cause(trial, first, second, divergence, (ours, theirs), tolerance)}")
    disagreement = Disagreement(printable("\n".join(lines), keep="\n"))
    if divergence:
        step = divergence.steps[0]
        disagreement.program, disagreement.superstep = step.declaration.name, step.superstep
        disagreement.vertex = None if divergence.vertex is None else trial.name(divergence.vertex)
    return disagreement


def _cause(
    trial: Trial,
    first: Answer,
    second: Answer,
    divergence: Divergence | None,
    histories: tuple[list[Step], list[Step]],
    tolerance: Tolerance,
) -> str:
    if first.way == second.way:
        return causes.UNREPEATABLE
    if divergence is None:
        return causes.cause_of_change(second.way)
    generous = Tolerance(max(tolerance.relative, _ROUNDING), tolerance.absolute)
    spec = divergence.steps[0].declaration.message
    if divergence.vertex is not None and spec.has_users_combiner:
        apart = history_of(trial.run(dataclasses.replace(first.way, combine=False), Recorder))
        visits = [step.visits.get(divergence.vertex) for step in (*apart[divergence.index :][:1], *divergence.steps)]
        messages = max((visit.messages for visit in visits if visit), key=len)
        if law := causes.broken_law(spec, messages, generous, trial.name):
            return law
    if divergence.kind != "failure" and _is_rounding(divergence, histories, generous):
        return causes.ROUNDING
    exact = first_divergence(*histories, Tolerance(0.0, 0.0))
    was_rounded = exact is not None and (exact.index, exact.kind) != (divergence.index, divergence.kind)
    if was_rounded and divergence.kind == "length":
        return causes.STOPPING
    cause = causes.cause_at(divergence, second.way) or causes.cause_of_change(second.way)
    return cause + causes.THRESHOLD if was_rounded else cause


def _is_rounding(divergence: Divergence, histories: tuple[list[Step], list[Step]], generous: Tolerance) -> bool:
    """Whether the runs would agree here if the tolerance were relative to the largest float in this superstep."""
    visits = [visit for step in divergence.steps for visit in step.visits.values()]
    values = [value for visit in visits for value in (*visit.messages, *visit.after.values())]
    absolute = max(generous.absolute, Tolerance(_ROUNDING, 0.0).widened_for(values).absolute)
    ours, theirs = (history[: divergence.index + 2] for history in histories)
    later = first_divergence(ours, theirs, Tolerance(generous.relative, absolute))
    return later is None or later.index > divergence.index


def _sides(heading: str, sides: list[str]) -> list[str]:
    return [heading, f"  A: {sides[0]}", f"  B: {sides[1]}"]


def _row(row: Any, fields: list[Field], name: Namer) -> str:
    if row is None:
        return "no such row"
    return ", ".join(f"{field.name}={described(field, cell, name)}" for field, cell in zip(fields, row, strict=True))
