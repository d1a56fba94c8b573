"""The likely cause of a disagreement, from how the two runs differ and where they diverge."""

import itertools
from typing import Any

from pregel.engine.run.tracing import Namer, describe_value
from pregel.program.combiners import Either
from pregel.program.declaration import ValueSpec
from pregel.testing.divergence import Divergence, combining
from pregel.testing.runs import Way
from pregel.testing.tolerance import Tolerance

_SAMPLE = 12  # the combiner is tried on every pair and triple of this many messages
_LAWS = "It must be associative and commutative, since values are combined in any order and grouping."
_ORDER = (
    "compute depends on the order of its messages, which is unspecified. "
    "Sort them, or use only what no order changes, such as min(messages)."
)
ROUNDING = "floats are rounded differently when they are added in another order. If that is all, raise rtol or atol."
STOPPING = (
    "the test for stopping falls differently, because a rounded float is near its threshold. "
    "Run a fixed number of supersteps, or raise rtol to what one more superstep can change."
)
THRESHOLD = " Floats had already been rounded differently, so a comparison of two may also have fallen the other way."
UNREPEATABLE = (
    "the program does not repeat itself. Use v.random() for random numbers, and keep nothing in global variables."
)


def broken_law(spec: ValueSpec, messages: list[Any], tolerance: Tolerance, name: Namer) -> str | None:
    """An example, from these messages, of a law that the combiner breaks."""
    shape, combine, sample = spec.shape, combining(spec), messages[:_SAMPLE]
    assert shape is not None

    def example(law: str, template: str, *values: Any) -> str:
        shown = template.format(*(describe_value(shape, value, name) for value in values))
        return f"the combiner is not {law}: {shown}. {_LAWS}"

    try:
        for a, b in itertools.combinations(sample, 2):
            if not tolerance.accepts(one := combine(a, b), other := combine(b, a)):
                return example("commutative", "f({0}, {1}) is {2}, but f({1}, {0}) is {3}", a, b, one, other)
        for a, b, c in itertools.permutations(sample, 3):
            if not tolerance.accepts(one := combine(combine(a, b), c), other := combine(a, combine(b, c))):
                template = "f(f({0}, {1}), {2}) is {3}, but f({0}, f({1}, {2})) is {4}"
                return example("associative", template, a, b, c, one, other)
    except Exception as error:
        return f"the combiner raises {error!r} on some orders of these messages. {_LAWS}"
    return None


def cause_at(divergence: Divergence, second: Way) -> str | None:
    """The cause that this kind of divergence points to, or None if it points to none in particular."""
    declaration, superstep = divergence.steps[0].declaration, divergence.steps[0].superstep
    if divergence.kind == "aggregator":
        spec = declaration.aggregators[divergence.subject]
        if spec.combiner is Either:
            return f"the aggregator '{divergence.subject}' keeps any one value, with Either. Use Min or Max."
        if spec.has_users_combiner and (second.ranks > 1 or second.threads > 1):
            return f"the combiner of the aggregator '{divergence.subject}'. {_LAWS}"
    if divergence.kind == "edge messages" and declaration.edge_message.has_users_combiner:
        return f"the edge_combiner. {_LAWS}"
    if divergence.kind == "start" and superstep == 0:
        return "before_supersteps, or an earlier program, leaves a state that depends on how the graph is divided."
    if divergence.kind == "effects" and declaration.message.combiner is Either and second.combine:
        ours, theirs = (step.visits[divergence.vertex or 0].messages[:1] for step in divergence.steps)
        if not Tolerance(0.0, 0.0).accepts(ours, theirs):
            return "the combiner Either keeps any one message, and it matters here which. Use Min or Max."
    if divergence.kind == "messages" and declaration.message.has_users_combiner:
        return f"the combiner, or else what was sent in superstep {superstep - 1}. {_LAWS}"
    if divergence.kind in ("messages", "activity") and superstep > 0:
        return f"different messages were sent in superstep {superstep - 1}, because {cause_of_change(second)}"
    return None


def cause_of_change(second: Way) -> str:
    """Blame the setting that the second run changed last. Runs with only its earlier changes have already agreed."""
    if not second.combine:
        return (
            "compute makes something else of the separate messages than of their combination. Check that the combiner "
            "does what compute does. If compute is meant to rely on getting at most one, as with len(messages) or "
            "messages[0], pass combiner_off=False."
        )
    if second.shuffle is not None:
        return _ORDER
    if second.ranks > 1 or second.threads > 1:
        return (
            "the program depends on how vertices are divided between ranks or threads: through the order of messages, "
            "edge messages or intersections, a global variable, or a hook that looks only at its own share."
        )
    return (
        "the code gives something else when it is compiled. The known causes are the order of a set, changes to self "
        "or to global variables in compute, and the others in docs/compiled.md. If none applies, the fault is "
        "pregel's: please report it, and use mode='python' until it is mended. To check only that, pass "
        "modes=['python']."
    )
