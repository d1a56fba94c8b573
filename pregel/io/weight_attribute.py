"""What is said when a program needs weights, and the edges have attributes but none that was taken for the weight."""

import re
from collections.abc import Iterable

from pregel.errors import printable, suggestion
from pregel.io.context import ReadContext
from pregel.io.wording import shown

_USUAL_WEIGHTS = ("weight", "weights", "length", "distance", "cost", "value")
_LIKE_A_WEIGHT = re.compile(
    r"(?i)weight|length|dist|cost|value|score|count$|capacity|strength|duration|travel|^(w|km)$"
)
_NEVER_WEIGHTS = {"id", "key", "networkx_key", "source", "target", "edgeid", "osmid"}


def report_no_weights(ctx: ReadContext, numeric: Iterable[str]) -> None:
    """Refuse an attribute that the job names. Otherwise warn if a `numeric` one is named like a weight."""
    if not ctx.weighted:
        return
    if ctx.spec.weight is not None:
        wanted, names = str(ctx.spec.weight), ctx.log.columns[:50]
        cure = printable(suggestion(wanted, names)) if names else "They have none, so leave it out."
        raise ctx.error(f"edges have no attribute {shown(wanted)}, which input.weight asks for. {cure}")
    if candidates := weight_candidates(filter(_LIKE_A_WEIGHT.search, numeric)):
        ctx.warn(
            "{place} has no attribute named weight, so every weight is 1. "
            "To use another ({example}), set input.weight.",
            example=", ".join(map(shown, candidates)),
        )


def weight_candidates(numeric: Iterable[str]) -> list[str]:
    """The likeliest first."""
    names = [name for name in dict.fromkeys(numeric) if name[:1] != "_" and name.casefold() not in _NEVER_WEIGHTS]
    return sorted(names, key=lambda name: [*_USUAL_WEIGHTS, name.casefold()].index(name.casefold()))[:5]
