"""Finds the first place where two histories differ, and shows what each run did there."""

import copy
import functools
from dataclasses import dataclass
from typing import Any, Literal

from pregel.engine.compute.edits import ADD_EDGE, ADD_VERTEX, REMOVE_EDGE, REMOVE_VERTEX
from pregel.engine.messages.codec import Codec
from pregel.engine.run import tracing
from pregel.engine.run.tracing import Namer, in_order
from pregel.program.combiners import Either
from pregel.testing.history import Step, Visit
from pregel.testing.tolerance import Tolerance

# What can differ between two runs, in the order in which it happens in a superstep.
Kind = Literal["start", "activity", "messages", "edge messages", "effects", "rows", "aggregator", "length", "failure"]
_REQUESTS = {
    REMOVE_EDGE: "remove_edge({0!r}, {1!r})",
    REMOVE_VERTEX: "remove_vertex({0!r})",
    ADD_VERTEX: "add_vertex({0!r})",
    ADD_EDGE: "add_edge({0!r}, {1!r}, {2!r})",
}


@dataclass(frozen=True)
class Divergence:
    kind: Kind
    index: int  # in both histories
    steps: tuple[Step, Step]
    vertex: int | None = None
    subject: Any = None  # the pair of rows, the aggregator's name, or whether each run goes on


def first_divergence(first: list[Step], second: list[Step], tolerance: Tolerance) -> Divergence | None:
    series: dict[str, list[Any]] = {}
    for step in first:
        for name, value in (step.aggregates or {}).items():
            series.setdefault(name, []).append(value)
    widened = {name: tolerance.widened_for(values) for name, values in series.items()}

    for index, steps in enumerate(zip(first, second, strict=False)):
        ours, theirs = steps
        if not (ours.is_finished and theirs.is_finished):
            break
        for id in sorted(ours.visits.keys() | theirs.visits.keys()):
            if kind := _difference(ours, ours.visits.get(id), theirs.visits.get(id), tolerance):
                return Divergence(kind, index, steps, id)
        if rows := tolerance.unmatched(ours.rows, theirs.rows):
            return Divergence("rows", index, steps, _vertex_named(ours, rows[0] or rows[1]), rows)
        for name, value in (ours.aggregates or {}).items():
            if theirs.aggregates and not widened[name].accepts(value, theirs.aggregates[name]):
                return Divergence("aggregator", index, steps, subject=name)
        go_on = [index + 1 < len(history) and history[index + 1].superstep > 0 for history in (first, second)]
        if go_on[0] != go_on[1]:
            is_cut_short = None in (ours.aggregates, theirs.aggregates)
            return None if is_cut_short else Divergence("length", index, steps, subject=go_on)
    return None


def failing_visit(first: list[Step], second: list[Step], error: Exception, name: Namer) -> Divergence | None:
    """Where one of two runs failed, if the error names a vertex."""
    for index, steps in list(enumerate(zip(first, second, strict=False)))[-1:]:
        for id in steps[0].visits.keys() | steps[1].visits.keys():
            if f"failed at vertex {name(id)!r} in superstep {steps[0].superstep}:" in str(error):
                return Divergence("failure", index, steps, id)
    return None


def _difference(step: Step, ours: Visit | None, theirs: Visit | None, tolerance: Tolerance) -> Kind | None:
    if ours is None or theirs is None:
        return "activity"
    if not tolerance.accepts(ours.before, theirs.before):
        return "start"
    received = [_as_received(step, visit.messages) for visit in (ours, theirs)]
    did = [[visit.after, visit.status, visit.edges, sorted(visit.requests)] for visit in (ours, theirs)]
    if not tolerance.accepts(*received):
        return "messages"
    if not tolerance.accepts(ours.edge_messages, theirs.edge_messages):
        return "edge messages"
    return None if tolerance.accepts(*did) else "effects"


def _as_received(step: Step, messages: list[Any]) -> Any:
    """The messages in a form that depends neither on their order nor on whether they were combined on the way."""
    combiner = step.declaration.message.combiner
    if combiner is Either or not messages:
        return bool(messages)
    if combiner is None:
        return in_order(messages)
    try:
        return functools.reduce(combining(step.declaration.message), messages)
    except Exception as error:
        return repr(error)


def combining(spec: Any) -> Any:
    """The combiner as the engine applies it: a plain tuple that it returns becomes a record."""
    combine = spec.combiner if spec.shape.varies_in_size else _combine(spec)
    return lambda first, second: combine(copy.deepcopy(first), copy.deepcopy(second))  # it may change them


@functools.lru_cache(maxsize=8)
def _combine(spec: Any) -> Any:
    return Codec(spec).interpreted.combine


def _vertex_named(step: Step, row: Any) -> int | None:
    """Guess which vertex emitted a row. That is not recorded, but it is most often the first vertex in the row."""
    shape = step.declaration.row.shape
    ids = [cell for field, cell in zip(shape.fields if shape else (), row, strict=True) if field.is_id]
    return next((id for id in ids if id in step.visits), None)


def describe_divergence(divergence: Divergence, name: Namer) -> list[str]:
    """A line that says where the runs diverge, then a line for what each run did there."""
    step = divergence.steps[0]
    where = f"They part in superstep {step.superstep} of {step.declaration.name}"
    where += "" if divergence.vertex is None else f", at vertex {name(divergence.vertex)!r}"
    return [f"{where}:", *(f"  {label}: {_side(divergence, side, name)}" for side, label in enumerate("AB"))]


def _side(divergence: Divergence, side: int, name: Namer) -> str:
    step, vertex = divergence.steps[side], divergence.vertex
    if divergence.kind == "length":
        return "goes on" if divergence.subject[side] else "ends after it"
    if divergence.kind == "aggregator":
        shape = Codec(step.declaration.aggregators[divergence.subject]).shape
        value = (step.aggregates or {})[divergence.subject]
        return f"the aggregator '{divergence.subject}' is {tracing.describe_value(shape, value, name)}"
    parts = []
    if vertex is not None:
        visit, other = step.visits.get(vertex), divergence.steps[1 - side].visits.get(vertex)
        parts.append(_describe_visit(step, visit, other or visit, name) if visit else "does not run")
    if divergence.kind == "rows":
        row, shape = divergence.subject[side], Codec(step.declaration.row).shape
        parts.append(
            "no such row is emitted" if row is None else f"{tracing.describe_value(shape, row, name)} is emitted"
        )
    return "; ".join(parts)


def _describe_visit(step: Step, visit: Visit, other: Visit, name: Namer) -> str:
    declaration = step.declaration
    before = tracing.describe_state("State", declaration.state, visit.before, name)
    text = f"{before}, messages {tracing.describe_messages(Codec(declaration.message).shape, visit.messages, name)}"
    if visit.edge_messages:
        shape = Codec(declaration.edge_message).shape
        text += f", edge messages {tracing.describe_edge_messages(shape, visit.edge_messages, name)}"
    if visit.status is None:
        return f"{text} -> fails"
    after = tracing.describe_state("State", declaration.state, visit.after, name)
    text += f" -> {after}, {tracing.ENDINGS[visit.status]}"
    ends = [] if other.status is None else sorted(visit.edges.keys() | other.edges.keys(), key=_edge_order)
    for end in [end for end in ends if repr(visit.edges.get(end)) != repr(other.edges.get(end))][:1]:
        state = visit.edges.get(end)
        shown = "is removed" if state is None else "stays"
        shown = f"has {tracing.describe_state('EdgeState', declaration.edge_state, state, name)}" if state else shown
        text += f"; its edge to {tracing.describe_edge(end, name)} {shown}"
    if visit.requests:
        calls = [_REQUESTS[kind].format(name(one), name(two), weight) for kind, one, two, weight in visit.requests]
        text += f"; calls {tracing.abridged(calls, str)}"
    return text


def _edge_order(key: tracing.EdgeKey) -> tuple[int, int]:
    return key if isinstance(key, tuple) else (key, 0)
