"""Ids that would join what does not belong together: words for a missing value, and two kinds numbered alike."""

import re
from collections.abc import Callable

import numpy as np

from pregel.io.context import ReadContext
from pregel.io.log import ReadLog
from pregel.io.table import names as named
from pregel.io.table.ends import Pair
from pregel.io.table.sample import GAP_WORDS, Column, Sample
from pregel.io.wording import counted, shown

SIDES = ("L", "R")
# The ids among which a word for a missing value is more likely to be a name.
_KIN = {"NA": "[A-Z]{2}", "NULL": "[A-Z]{4,}", "None": "[A-Z][a-z]+"} | dict.fromkeys(
    ["null", "nan", "-", "?"], "[a-z]+"
)
_RATINGS = re.compile(r"ratings?\b.*|u\d?\.(data|base|test)")  # as MovieLens names its files, which have no header
_SMALL_ID = 10_000


def suspect_words(ends: list[Column]) -> tuple[str, ...]:
    """The words that would look like gaps among these ids."""

    def is_suspect(word: str) -> bool:
        if word not in _KIN or 2 * sum(bool(re.fullmatch(_KIN[word], id)) for id in ids) <= len(ids):
            return True
        counts = [end.written.count(word) for end in ends]
        return word != "NA" and min(counts) == 0 and max(counts) > 1  # NA among codes like it is Namibia

    ids = [cell for end in ends if end.type == "text" for cell in end.cells[:50]]
    return tuple(filter(is_suspect, GAP_WORDS))


def gap_kind(word: str) -> str:
    """The kind of occurrence under which a suspect word is logged."""
    return f"the id {word}"


def note_suspects(ctx: ReadContext, suspects: tuple[str, ...], which: np.ndarray, lines: np.ndarray) -> None:
    """Log the ids that are suspect words. `which` has the word's number for each id, or -1."""
    for number, word in enumerate(suspects) if which.max(initial=-1) >= 0 else ():
        ctx.note(gap_kind(word), np.count_nonzero(which == number), lines[(which == number).argmax()], word)


def gap_warnings(found: ReadLog, setting: Callable[..., str]) -> list[str]:
    met = {word: occurrence for word in GAP_WORDS if (occurrence := found.first(gap_kind(word)))}
    if not met:
        return []
    first, times = min(met.values()), sum(occurrence.times for occurrence in met.values())
    return [
        f"{first.place}: {shown(first.example)} looks like a missing value, but was read as a vertex "
        f"({counted(times, 'such id')} in all), which may join rows that are unrelated. "
        f"If it is missing, {setting(missing=list(met))}; if it is a name, {setting(missing=[])}."
    ]


def find_prefixes(ctx: ReadContext, sample: Sample, ends: Pair, is_ratings: bool) -> tuple[str, str] | None:
    """What to put before the ids of sources and of targets, if they are different kinds of vertex."""
    if ctx.spec.bipartite is not None:
        return SIDES if ctx.spec.bipartite else None
    source, target = ends
    spaces = named.id_space(source.name), named.id_space(target.name)
    if all(spaces):
        are_apart = spaces[0] == spaces[1] or (sample.is_whole and not source.shared(target))
        return None if are_apart else (f"{spaces[0]}:", f"{spaces[1]}:")
    is_pair = bool(named.named_pairs([source.name, target.name]))
    if not is_ratings and (is_pair or not named.are_different_kinds(source.words, target.words)):
        return None
    numbers = sorted(filter(str.isdigit, source.values & target.values))
    if numbers or (not sample.is_whole and all(map(_starts_low, ends))):
        shared = f"both have {shown(numbers[0])}" if numbers else "both are numbered from the start"
        ctx.warn_of_file(
            f"the columns {source.title} and {target.title} seem to hold different kinds of id, and {shared}, so two "
            f"things may become one vertex. To keep them apart, {ctx.setting(bipartite=True)}; "
            f"if they are one kind, {ctx.setting(bipartite=False)}."
        )
    return None


def is_named_like_ratings(file_name: str) -> bool:
    return _RATINGS.fullmatch(file_name.rpartition("/")[2]) is not None


def find_kinds(sample: Sample, ends: Pair) -> Pair | None:
    """Columns such as source_type and target_type, if they show that one id stands for two things."""
    for pair in named.named_pairs(sample.names or []):
        if named.is_kind(pair.stem):
            source, target = sample.columns((pair.source, pair.target))
            sides = zip(ends, (source, target), strict=True)
            things = {
                cells for ids, kinds in sides for cells in zip(ids.written, kinds.written, strict=False) if all(cells)
            }
            if len(things) > len({id for id, _ in things}) and ends[0].type == "integer":
                return source, target
    return None


def _starts_low(column: Column) -> bool:
    return min(column.integers, default=_SMALL_ID) < _SMALL_ID
