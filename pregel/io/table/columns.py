"""Which columns of a table make its edges, and how. One decision serves text, Parquet, Arrow and frames."""

import re
from typing import Any, NamedTuple

from pregel.errors import printable, suggestion
from pregel.io.context import ReadContext
from pregel.io.edge_data import columns_named
from pregel.io.spec import InputSpec
from pregel.io.table import ids
from pregel.io.table import names as named
from pregel.io.table.ends import Choice, Evidence, Pair
from pregel.io.table.names import Strength, plain
from pregel.io.table.sample import Column, Sample
from pregel.io.wording import shown


class Columns(NamedTuple):
    """Positions from 0. An end of several columns is their cells joined by colons."""

    sources: tuple[int, ...] = (0,)
    targets: tuple[int, ...] = (1,)
    weight: int | None = None
    direction: int | None = None  # Gephi's Type
    prefixes: tuple[str, str] | None = None  # that keep the sources apart from the targets
    suspects: tuple[str, ...] = ()  # words that are read as ids, but would look like missing values
    missing_cure: tuple[str, ...] = ()  # those of them that the first rows have

    @property
    def ends(self) -> tuple[int, ...]:
        return self.sources + self.targets

    def end(self, side: int) -> tuple[tuple[int, ...], str]:
        """The columns and the prefix of the sources, for side 0, or of the targets."""
        return (self.sources, self.targets)[side], self.prefixes[side] if self.prefixes else ""

    @property
    def last_parts(self) -> tuple[int, int]:
        """The column of each end, or the last of several."""
        return self.sources[-1], self.targets[-1]

    @property
    def used(self) -> list[int]:
        return [column for column in (*self.ends, self.weight, self.direction) if column is not None]


def sure_pair(names: list[str], spec: InputSpec) -> tuple[int, int] | None:
    """The source and target, where the names leave no doubt that this row is a header."""
    pairs = (pair for pair in named.named_pairs(names) if pair.strength <= Strength.SURE_WITH_NOUN)
    found = next(((pair.source, pair.target) for pair in pairs), None)
    wanted = _named_by_the_job(spec)
    return found or ((0, 1) if wanted and all(columns_named(name, names) for name in wanted) else None)


def likely_pair(names: list[str]) -> tuple[int, int] | None:
    """The source and target, if this row is a header."""
    pairs = (pair for pair in named.named_pairs(names) if pair.strength < Strength.WEAK or len("".join(pair.stem)) > 1)
    return next(((pair.source, pair.target) for pair in pairs), (0, 1) if names[:2] == ["V1", "V2"] else None)


def names_a_column(spec: InputSpec) -> bool:
    return bool(_named_by_the_job(spec))


def choose_columns(
    ctx: ReadContext, sample: Sample, usable: list[int], third_is_weight: bool, is_ratings: bool = False
) -> Columns:
    """The job's choice, and otherwise what the evidence says, with a warning if it is weak.

    `usable` are the columns that are not empty. `third_is_weight` is for a table whose names, if any, are no header.
    """
    names = sample.names or []
    sources, targets, weights = (_given(ctx, key, sample.names) for key in ("source", "target", "weight"))
    plains = [plain(name) for name in names]
    weights = weights or [at for at, name in enumerate(plains) if name in ("weight", "weights")]
    weight = weights[0] if weights else None
    is_guess = not (sources or targets)
    if not (sources and targets):
        sources, targets = _ends(ctx, sample, usable, sources, targets, weight)
    if sources == targets:
        raise ctx.error("input.source and input.target name the same column. Choose two different ones.")
    if third_is_weight and weight is None and len(usable) > 2:
        if usable[2] not in sources + targets:
            weight = usable[2]
        elif is_guess and ctx.weighted:
            ctx.warn_of_file("its third column is an end, so every weight is 1. To use another, set input.weight.")

    source, target = ends = sample.columns((sources[-1], targets[-1]))
    is_simple = len(sources) == len(targets) == 1
    prefixes = ids.find_prefixes(ctx, sample, (source, target), is_ratings) if is_simple or ctx.spec.bipartite else None
    if is_simple and ctx.spec.bipartite is None and (kinds := ids.find_kinds(sample, (source, target))):
        _warn_of_kinds(ctx, sample, (source, target), kinds)
    suspects = ids.suspect_words(ends) if ctx.spec.missing is None else ()
    met = tuple(word for word in suspects if word in source.written or word in target.written)
    direction = plains.index("type") if "type" in plains else None
    return Columns(tuple(sources), tuple(targets), weight, direction, prefixes, suspects, met)


def report_columns(ctx: ReadContext, names: list[str] | None, columns: Columns) -> None:
    def title(column: int) -> str:
        return shown(names[column]) if names and column < len(names) else str(column + 1)

    ctx.describe(header=names is not None, columns=[":".join(map(title, end)) for end in columns[:2]])
    if columns.prefixes:
        ctx.describe(prefixes=list(columns.prefixes))
    others = [at for at, name in enumerate(names or []) if at not in columns.used and not named.is_index(name)]
    if ctx.weighted and columns.weight is not None:
        ctx.describe(weights=f"column {title(columns.weight)}")
    elif ctx.weighted and others:
        ctx.warn(
            "{place} has no column named weight, so every weight is 1. To use another ({example}), set input.weight.",
            example=", ".join(map(title, others[:5])),
        )


def empty_id_cure(ctx: ReadContext, columns: Columns, width: int) -> str:
    other_columns = "name other columns with input.source and input.target, " if width > len(columns.ends) else ""
    return (
        f"If such a {ctx.unit} only declares a vertex, {ctx.setting(missing=list(columns.missing_cure))}. "
        f"Otherwise mend it, {other_columns}or set input.bad_lines: skip."
    )


def _ends(
    ctx: ReadContext, sample: Sample, usable: list[int], sources: list[int], targets: list[int], weight: int | None
) -> tuple[list[int], list[int]]:
    """Both ends, of which the job gives one at most."""

    def evidence() -> Evidence:
        known = sources + targets
        free = [at for at in dict.fromkeys([*usable, *range(len(known) + 3)]) if at not in (*known, weight)]
        named_free = [at for at in free if at < len(names) and not named.is_index(names[at])]
        good = [at for at in free if at in usable and (at in named_free or at >= len(names))]
        return Evidence(sample, next(each for each in (good, named_free, free[:2]) if len(each) > (not known)), wanted)

    names = sample.names or []
    wanted = {at for field in ctx.data_fields for at in columns_named(field.name, names)}
    if not (sources or targets):
        sources, targets = ([] if end is None else [end] for end in evidence().lone_ends())
    if not (sources or targets):
        choice = evidence().choose()
        _warn_of_rival(ctx, sample, choice)
        return [choice.ends[0].position], [choice.ends[1].position]
    if sources and targets:
        return sources, targets
    other = evidence().other_end((sources or targets)[-1], is_target=not targets)
    if named.is_quantity(other.words, False) or plain(other.name) == "type":
        key = "source" if targets else "target"
        raise ctx.error(f"no column seems to hold the {key} of an edge. Name one with input.{key}.")
    return sources or [other.position], targets or [other.position]


def _warn_of_rival(ctx: ReadContext, sample: Sample, choice: Choice) -> None:
    def described(column: Column) -> str:
        examples = ", ".join(shown(cell[:30]) for cell in list(dict.fromkeys(column.written))[:2])
        return f"{column.title} ({examples})"

    def keys(pair: Pair) -> str:
        return ctx.setting(source=_key(sample, pair[0]), target=_key(sample, pair[1]))

    if choice.rival:
        chosen, rival = (" and ".join(map(described, pair)) for pair in (choice.ends, choice.rival))
        ctx.warn_of_file(
            f"the edges were read from the columns {chosen}, but their ends may be {rival}. "
            f"If the first reading is right, {keys(choice.ends)}; if the second, {keys(choice.rival)}."
        )


def _warn_of_kinds(ctx: ReadContext, sample: Sample, ends: Pair, kinds: Pair) -> None:
    source, target = ([_key(sample, kind), _key(sample, end)] for kind, end in zip(kinds, ends, strict=True))
    ctx.warn_of_file(
        f"one id comes with different values of {kinds[0].title} and {kinds[1].title}, so two things may become one "
        f"vertex. To keep them apart, {ctx.setting(source=source, target=target)}; "
        f"if they are one, {ctx.setting(bipartite=False)}."
    )


def _key(sample: Sample, column: Column) -> int | str:
    """How a job names a column: by its name if that needs no quotes, and otherwise by its number."""
    is_simple = re.fullmatch(r"(?i)(?!null$)[a-z_][a-z0-9_]{0,60}", column.name)
    return column.name if is_simple and (sample.names or []).count(column.name) == 1 else column.position + 1


def _listed(value: Any) -> list[Any]:
    return [] if value is None else list(value) if isinstance(value, list | tuple) else [value]


def _is_name(column: int | str) -> bool:
    return isinstance(column, str) and not re.fullmatch(r"[0-9]{1,9}", column)


def _named_by_the_job(spec: InputSpec) -> list[str]:
    return [column for key in (spec.source, spec.target, spec.weight) for column in _listed(key) if _is_name(column)]


def _given(ctx: ReadContext, key: str, names: list[str] | None) -> list[int]:
    def position(column: int | str) -> int:
        if isinstance(column, str) and (found := columns_named(column, names or [])):
            return found[0]
        if _is_name(column):
            cure = (
                printable(suggestion(str(column), names[:50])) if names else "The file has no header: give its number."
            )
            raise ctx.error(f"there is no column {shown(str(column))}, which input.{key} asks for. {cure}")
        if not 1 <= int(column) < 2**31:
            raise ctx.error(f"input.{key} is {column}, but columns are numbered from 1.")
        return int(column) - 1

    return list(map(position, _listed(getattr(ctx.spec, key))))
