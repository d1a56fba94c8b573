"""Which columns of a table hold the source, the target and the weight."""

import re
from collections.abc import Callable
from typing import NamedTuple

from pregel.errors import printable, suggestion
from pregel.io.context import ReadContext
from pregel.io.spec import InputSpec
from pregel.io.wording import shown

_SURE_PAIRS = [("source", "target"), ("src", "dst"), ("from", "to"), ("src", "dest"), ("source", "destination")]
_SURE_PAIRS += [("src", "tgt"), ("src", "trg"), ("src", "target"), ("source", "dest")]
# These could as well be the names of two vertices.
_LIKELY_PAIRS = [("start", "end"), ("origin", "destination"), ("origin", "dest"), ("sender", "receiver")]
_LIKELY_PAIRS += [("sender", "recipient"), ("parent", "child"), ("follower", "followee"), ("follower", "followed")]
_LIKELY_PAIRS += [("citing", "cited"), ("caller", "callee"), ("subject", "object"), ("ego", "alter"), ("u", "v")]
_FILLER = r"(?:node|vertex|id|name|label|index|idx)*"
_NOT_ENDS = {"", "unnamed0", "weight", "weights", "time", "timestamp", "date", "year", "type"}
# valid_from, start_time and source_type come in pairs too, but say something about an edge or its ends.
_ABOUT_AN_END = re.compile(
    r"valid(from|to)|(from|to|start|end|source|target|src|dst)(time(stamp)?|date|year|type|port)"
)
_ROW_NUMBERS = {"id", "index", "row", "edge", "edgeid", "key"}
VERTEX_NAMES = {"id", "ids", "node", "nodes", "nodeid", "vertex", "vertices", "vertexid", "name", "label"}


class Columns(NamedTuple):
    """Positions from 0."""

    source: int = 0
    target: int = 1
    weight: int | None = None
    direction: int | None = None  # Gephi's Type


def plain(name: str) -> str:
    """A column's name without case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", name[:200].casefold())


def sure_pair(names: list[str], spec: InputSpec) -> tuple[int, int] | None:
    """The source and target, where the names leave no doubt that this row is a header."""
    wanted = [column for column in (spec.source, spec.target, spec.weight) if _is_name(column)]
    found = [_position(str(column), names) for column in wanted]
    if found and None not in found:
        return _named_pair(names, _SURE_PAIRS) or (0, 1)
    return _named_pair(names, _SURE_PAIRS)


def likely_pair(names: list[str]) -> tuple[int, int] | None:
    """The source and target, if this row is a header."""
    return _numbered_pair(names) or _named_pair(names, _LIKELY_PAIRS)


def names_a_column(spec: InputSpec) -> bool:
    return any(map(_is_name, (spec.source, spec.target, spec.weight)))


def choose_columns(ctx: ReadContext, names: list[str] | None, usable: list[int], is_comment: bool = False) -> Columns:
    """The job's choice, else what the names say, else the first of the `usable` columns.

    Names that come from a comment are no header, so the third column is still the weight.
    """
    source, target, weight = (_given(ctx, key, names) for key in ("source", "target", "weight"))
    plains = [plain(name) for name in names or []]
    if names is not None and weight is None:
        weight = next((column for column, name in enumerate(plains) if name in ("weight", "weights")), None)

    ends = ["" if _ABOUT_AN_END.fullmatch(plain(name)) else name for name in names or []]
    pair = _named_pair(ends, _SURE_PAIRS) or likely_pair(ends) or _lone_ends(plains)
    source = pair[0] if source is None and pair[0] != target else source
    target = pair[1] if target is None and pair[1] != source else target
    candidates = [*(end for end in pair if end is not None), *_unnamed_order(plains, usable), *range(4)]
    free = [column for column in dict.fromkeys(candidates) if column not in (source, target, weight)]
    if (source is None) != (target is None) and free[0] < len(plains) and plains[free[0]] in _NOT_ENDS - {""}:
        key = "source" if source is None else "target"
        raise ctx.error(f"no column seems to hold the {key} of an edge. Name one with input.{key}.")
    source = free.pop(0) if source is None else source
    target = free.pop(0) if target is None else target
    if source == target:
        raise ctx.error("input.source and input.target name the same column. Choose two different ones.")
    if (names is None or is_comment) and weight is None and len(usable) > 2 and usable[2] not in (source, target):
        weight = usable[2]
    return Columns(source, target, weight, plains.index("type") if "type" in plains else None)


def report_columns(ctx: ReadContext, names: list[str] | None, columns: Columns) -> None:
    def title(column: int) -> str:
        return shown(names[column]) if names and column < len(names) else str(column + 1)

    ctx.describe(header=names is not None, columns=[title(columns.source), title(columns.target)])
    if ctx.weighted and columns.weight is not None:
        ctx.describe(weights=f"column {title(columns.weight)}")
    elif ctx.weighted and names and (others := [at for at in range(len(names)) if at not in columns and names[at]]):
        ctx.warn(
            "{place} has no column named weight, so every weight is 1. To use another ({example}), set input.weight.",
            example=", ".join(map(title, others[:5])),
        )


def _lone_ends(plains: list[str]) -> tuple[int | None, int | None]:
    """The source or the target, where only one of them goes by a usual name, or the two are from different pairs."""
    source, target = ({pair[end] for pair in _SURE_PAIRS} for end in (0, 1))
    first = next((column for column, name in enumerate(plains) if name in source), None)
    second = next((column for column, name in enumerate(plains) if name in target), None)
    if second is None and first is not None and first > 1 and not (_NOT_ENDS | _ROW_NUMBERS) & {*plains[:2]}:
        return None, None  # as in gene, disease, source: it says where the fact came from
    return first, second


def _unnamed_order(plains: list[str], usable: list[int]) -> list[int]:
    """Columns in the order that they are likely to hold the ends of an edge, where no name says so."""
    ends = [column for column in usable if column >= len(plains) or plains[column] not in _NOT_ENDS]
    if len(ends) > 2 and ends[0] < len(plains) and plains[ends[0]] in _ROW_NUMBERS:
        ends = ends[1:]
    return ends if len(ends) > 1 else usable


def _is_name(column: int | str | None) -> bool:
    return isinstance(column, str) and not re.fullmatch(r"[0-9]{1,9}", column)


def _position(wanted: str, names: list[str]) -> int | None:
    forms: list[Callable[[str], str]] = [str, str.casefold, plain]
    for form in forms:
        if form(wanted) and form(wanted) in (formed := [form(name) for name in names]):
            return formed.index(form(wanted))
    return None


def _given(ctx: ReadContext, key: str, names: list[str] | None) -> int | None:
    column = getattr(ctx.spec, key)
    if column is None:
        return None
    if isinstance(column, str) and (position := _position(column, names or [])) is not None:
        return position
    if _is_name(column):
        cure = printable(suggestion(column, names[:50])) if names else "The file has no header: give its number."
        raise ctx.error(f"there is no column {shown(column)}, which input.{key} asks for. {cure}")
    if not 1 <= int(column) < 2**31:
        raise ctx.error(f"input.{key} is {column}, but columns are numbered from 1.")
    return int(column) - 1


def _named_pair(names: list[str], pairs: list[tuple[str, str]]) -> tuple[int, int] | None:
    """Two columns named like source and target, FromNodeId and ToNodeId, or FROM_USER and TO_USER."""
    plains = [plain(name) for name in names]
    for source, target in pairs:
        if source in plains and target in plains:
            return plains.index(source), plains.index(target)
    for source, target in pairs:
        for column, name in enumerate(plains):
            if source in name and (partner := _partner(names[column], source, target)) in plains:
                return column, plains.index(partner)
    return None


def _partner(name: str, source: str, target: str) -> str | None:
    """The plain name of the target's column, if this is the name of a source's."""
    if found := re.fullmatch(f"({_FILLER}){source}({_FILLER})", plain(name)):
        return f"{found[1]}{target}{found[2]}"
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]).casefold().replace("_", " ").split()
    if len(words) == 2 and source in words and "".join(words).isalpha():
        return "".join(target if word == source else word for word in words)
    return None


def _numbered_pair(names: list[str]) -> tuple[int, int] | None:
    """Two columns named like node_1 and node_2, or Person A and Person B."""
    plains = [plain(name) for name in names]
    for column, name in enumerate(plains):
        is_first = re.fullmatch(r"[^\W\d]{2,}[1a]", name) and re.search(r"(1|[\W_][aA]|[a-z]A)$", names[column])
        if is_first and (partner := name[:-1] + {"1": "2", "a": "b"}[name[-1]]) in plains:
            return column, plains.index(partner)
    return None
