"""Choosing the two columns that hold the ends of the edges, on the evidence of their names and their first values.

Names that pair up decide, unless the values contradict them. Without such names the first two columns that could hold
ids are the ends, unless another two make a better case. Where the evidence is weak or split, the choice has a rival.
"""

import itertools
from enum import IntEnum
from typing import NamedTuple

from pregel.io.table import names as named
from pregel.io.table.names import NamedPair, Strength
from pregel.io.table.sample import Column, Sample

Pair = tuple[Column, Column]
_MOST_COLUMNS = 40  # that are compared by their values


class Choice(NamedTuple):
    ends: Pair
    rival: Pair | None = None  # the other reading, if the user should be told of it


class _Case(IntEnum):
    """The case for another pair of columns than the first."""

    NONE = 0
    WEAK = 1  # keep the first, and warn
    GOOD = 2  # take the other, and warn
    CLEAR = 3


class Evidence:
    """`usable` are the columns that may be ends, and `wanted` those that the program reads as EdgeData."""

    def __init__(self, sample: Sample, usable: list[int], wanted: set[int]) -> None:
        self._sample, self._usable, self._wanted = sample, usable, wanted
        self._has_names = sample.names is not None

    def choose(self) -> Choice:
        """There must be at least two usable columns."""
        pairs = self._named_pairs()
        if pairs:
            return self._by_names(pairs)
        columns = self._candidates()
        return self._by_reference(columns) or self._by_values(columns)

    def lone_ends(self) -> tuple[int | None, int | None]:
        """Where no names pair up: the columns that are named like a source and like a target all the same."""
        source, target = named.lone_ends(self._sample.names or [])
        if (source, target) == (None, None) or self._named_pairs():
            return None, None
        earlier = [column for column in self._candidates() if source is not None and column.position < source]
        if target is None and sum(not self.is_unfit(column) for column in earlier) > 1:
            return None, None  # as in gene, disease, source: it says where the fact came from
        return source, target

    def other_end(self, known: int, is_target: bool) -> Column:
        """The best of the usable columns to go with an end that is known."""
        names = self._sample.names or []
        pairs = [(pair.source, pair.target) for pair in named.named_pairs(names)]
        partners = [pair[pair[0] == known] for pair in pairs if known in pair]
        usual = [pair[is_target] for pair in [*(pair[1:3] for pair in self._named_pairs()), named.lone_ends(names)]]
        found = [at for at in partners + usual if at is not None and at in self._usable]
        return self._sample.columns(found[:1])[0] if found else min(self._candidates(), key=self.is_unfit)

    def is_unfit(self, column: Column) -> bool:
        """Whether a column is plainly something else than the ids of vertices."""
        if column.position in self._wanted or named.is_relation(column.words) or column.type == "date":
            return True
        if column.written and not column.cells:
            return True
        if named.is_row_key(column.words):
            return column.is_unique or (column.position == self._usable[0] and len(column.words) == 1)
        is_measure = column.type == "fraction" and not named.is_id(column.words)
        return is_measure or named.is_quantity(column.words, column.type != "text") or self._describes_an_id(column)

    def _describes_an_id(self, column: Column) -> bool:
        """As gene_name does, beside gene_id."""
        beside = [named.words(self._sample.name(at)) for at in (column.position - 1, column.position + 1) if at >= 0]
        return len(column.words) > 1 and column.words[-1] == "name" and (*column.words[:-1], "id") in beside

    def _candidates(self) -> list[Column]:
        return self._sample.columns(self._usable[:_MOST_COLUMNS])

    def _columns(self, pair: NamedPair) -> Pair:
        source, target = self._sample.columns((pair.source, pair.target))
        return source, target

    def _named_pairs(self) -> list[NamedPair]:
        found = filter(self._may_be_ends, named.named_pairs(self._sample.names or []))
        best = list(itertools.islice(found, 1))
        is_settled = best and best[0].strength == Strength.SURE  # so no other column need be read
        pairs = best if is_settled else best + list(itertools.islice(found, _MOST_COLUMNS))
        # source_table and target_table are the ends only if no other names pair up.
        return [pair for pair in pairs if not named.is_kind(pair.stem)] or pairs

    def _may_be_ends(self, pair: NamedPair) -> bool:
        is_unusable = pair.strength > Strength.SURE_WITH_NOUN and {pair.source, pair.target}.isdisjoint(self._usable)
        if is_unusable or named.is_about_an_end(pair.stem):
            return False
        ends = self._columns(pair)
        is_plain = pair.strength <= Strength.LIKELY and ends[0].words != ("start",)
        if named.names_a_vertex(pair.stem) if pair.stem else is_plain:
            are_unfit = all(end.type == "date" for end in ends)
        else:
            are_unfit = all(self.is_unfit(end) or (end.is_clock and not pair.stem) for end in ends)
        return not are_unfit or sum(not self.is_unfit(other) for other in self._candidates() if other not in ends) < 2

    def _by_names(self, pairs: list[NamedPair]) -> Choice:
        best = pairs[0]
        if best.strength == Strength.POSSIBLE:
            best = next((pair for pair in pairs if named.is_id(pair.stem)), best)
        ends = self._columns(best)
        if named.is_id(best.stem) and best.strength < Strength.POSSIBLE:
            return Choice(ends)
        # Names need not be unique, and a country is not an airport: a pair that tells more vertices apart is a rival.
        for pair in pairs:
            other = self._columns(pair)
            is_comparable = other[0].type == "text" or ends[0].type != "text" or named.is_id(pair.stem)
            if is_comparable and _distinct(other) > _distinct(ends) and not any(map(self.is_unfit, other)):
                is_key = named.is_id(pair.stem) and not named.is_id(best.stem)
                if is_key and (_determines(other, ends) or (self._are_linked(other) and not _overlap(ends))):
                    return Choice(other)
                if not named.names_a_vertex(best.stem) or (named.is_id(best.stem) and named.is_id(pair.stem)):
                    return Choice(other, ends) if is_key else Choice(ends, other)
        if best.strength < Strength.POSSIBLE:
            return Choice(ends)
        paired = {at for pair in pairs for at in (pair.source, pair.target)}
        others = [column for column in self._candidates() if column.position not in paired]
        return self._against_others(best, [column for column in others if not self._is_doubtful(column)])

    def _against_others(self, pair: NamedPair, others: list[Column]) -> Choice:
        """Weigh two names that only may be the ends against the columns whose names do not pair up."""
        ends, first = self._columns(pair), self._usable[:2]
        if ends[0].words == ("head",) and first == [pair.target, pair.source]:
            # An arc goes from its tail to its head, but a triple from its head to its tail.
            is_triple = any(named.is_relation(named.words(name)) for name in self._sample.names or [])
            return Choice(ends) if is_triple else Choice(ends[::-1], ends)
        before = [column for column in others if column.position < min(pair.source, pair.target)]
        linked = [other for other in itertools.combinations(others, 2) if self._are_linked(other)]
        rival = next((other for other in linked if _distinct(other) >= _distinct(ends)), None)
        if rival and list(rival) == before[:2]:
            return Choice(ends, rival) if named.is_id(pair.stem) else Choice(rival)
        if rival and pair.strength == Strength.WEAK and {pair.source, pair.target} != {*first}:
            return Choice(ends, rival)
        if pair.strength == Strength.WEAK and len(before) > 1:
            return Choice((before[0], before[1]), ends)
        return Choice(ends)

    def _by_reference(self, columns: list[Column]) -> Choice | None:
        """A table of vertices in which a column such as parent_id holds the key of another row."""
        keys = [column for column in columns if named.is_id(column.words) and not named.is_superior(column.words)]
        superiors = [column for column in columns if named.is_superior(column.words)]
        if len(keys) == len(superiors) == 1 and keys[0].is_unique and keys[0].shared(superiors[0]):
            return Choice(_in_order([keys[0], superiors[0]]))
        return None

    def _by_values(self, columns: list[Column]) -> Choice:
        first = columns[0], columns[1]
        fit = [column for column in columns if not self.is_unfit(column)]
        if len(columns) == 2 or (_look_alike(first) and not any(map(self._are_linked, itertools.combinations(fit, 2)))):
            return Choice(first)
        if len(fit) < 2:
            ranked = sorted(columns, key=lambda column: (column not in fit, not _may_hold_ids(column)))
            is_plain = all(column in fit or _may_hold_ids(column) for column in ranked[:2])
            rival = None if is_plain else _in_order([ranked[0], ranked[2]])
            return Choice(_in_order(ranked[:2]), rival) if self._has_names else Choice(first)
        usual = fit[0], fit[1]
        cases = {other: self._case(usual, other) for other in itertools.combinations(fit, 2)}
        other = max(cases, key=lambda pair: (cases[pair], _overlap(pair) if cases[pair] else 0))
        if cases[other] == _Case.WEAK:
            return Choice(usual, other)
        if cases[other]:
            return Choice(other, usual if cases[other] == _Case.GOOD else None)
        return Choice(usual, None if usual == first or self._has_names or self._are_linked(usual) else first)

    def _case(self, usual: Pair, other: Pair) -> _Case:
        """The case for `other`, which lies in the faults of the columns that it drops and in its own overlap."""
        dropped = [column for column in usual if column not in other]
        added = [column for column in other if column not in usual]
        if not added or other[0].counts_rows or any(self._is_doubtful(each) or _has_many_gaps(each) for each in added):
            return _Case.NONE
        if all(named.has_vertex_noun(each.words) for each in usual) and not named.has_vertex_noun(added[-1].words):
            return _Case.NONE
        is_better = self._are_linked(other) and _overlap(other) > 2 * _overlap(usual)
        is_triple = dropped == [usual[1]] and _names_relations(usual[1], other) and not _overlap(usual)
        if is_triple and (usual[1].is_constant or not self._has_names):
            return self._case_for_triples(other, is_better)
        if all(map(self._is_doubtful, dropped)):
            return self._case_against(dropped[0], usual, other, is_better)
        if not is_better or (len(dropped) == 2 and 2 * _distinct(other) < _distinct(usual)):  # the ends' classes, say
            return _Case.NONE
        if _are_names(other):
            return _Case.WEAK if self._has_names and usual[0] in other else _Case.GOOD
        if all(_names_relations(column, other) for column in dropped):
            return _Case.GOOD
        # With no header a third number is a weight, unless the second is like the code of a relation.
        is_coded = dropped == [usual[1]] and 4 * len(usual[1].values) < other[0].shared(other[1])
        return _Case.WEAK if is_coded or (self._has_names and other[0].shared(other[1]) > 2) else _Case.NONE

    def _case_for_triples(self, ends: Pair, is_better: bool) -> _Case:
        """A triple's head and tail need not overlap. But numbers in third place are more often weights."""
        if ends[0].shared(ends[1]) and _are_names(ends):
            return _Case.CLEAR
        return _Case.GOOD if is_better or ends[1].type == "text" else _Case.NONE

    def _case_against(self, doubtful: Column, usual: Pair, other: Pair, is_better: bool) -> _Case:
        are_named = named.has_vertex_noun(other[1].words)
        if is_better:
            is_key = not (doubtful.counts_rows or doubtful.is_clock or doubtful.is_constant)
            is_close = self._has_names and _overlap(other) >= 0.4 and not doubtful.is_constant
            return _Case.CLEAR if (_are_names(other) or are_named or is_close) and not is_key else _Case.GOOD
        if not self._has_names:
            # Row numbers overlap with any small ids, as in a list of roads: number, from, to and length.
            is_wide = len(self._usable) > 3 and other[0].shared(other[1]) >= 20 and self._are_linked(other)
            return _Case.GOOD if doubtful.counts_rows and is_wide and _overlap(usual) < 0.8 else _Case.NONE
        if doubtful.counts_rows:  # they may also be the ids themselves, as in a tree
            if self._are_linked(other) and (are_named or _overlap(other) > _overlap(usual)):
                return _Case.GOOD
            is_path_or_star = all(end.counts_rows or end.is_constant for end in usual)
            return _Case.NONE if is_path_or_star or _overlap(usual) >= 0.8 else _Case.WEAK
        if doubtful.is_clock:
            return _Case.NONE if all(end.is_clock for end in usual) or _overlap(usual) else _Case.WEAK
        return _Case.WEAK if are_named and (self._sample.is_whole or not doubtful.is_constant) else _Case.NONE

    def _is_doubtful(self, column: Column) -> bool:
        """Whether a column is likely to be something else than the ids of vertices, though it could be."""
        if self.is_unfit(column) or column.counts_rows or column.is_clock:
            return True
        if not self._has_names:
            return column.is_constant and column.type == "text"  # a sorted list may well begin with one source
        is_key = column.position == self._usable[0] and named.is_id(column.words) and len(column.written) > 2
        return column.is_constant or (is_key and column.is_unique)

    def _are_linked(self, pair: Pair) -> bool:
        """Whether two columns draw on one set of ids. Small integers coincide by chance, so more of them must."""
        if _are_names(pair):
            return _overlap(pair) >= 0.05
        return pair[0].shared(pair[1]) > 1 and _overlap(pair) >= (0.2 if self._has_names else 0.4)


def _names_relations(column: Column, ends: Pair) -> bool:
    """Whether a column has a few words that keep coming back, as between the head and the tail of a triple."""
    is_varied = 2 * len(column.values) > len(column.cells) or len(column.values) >= min(len(end.values) for end in ends)
    return column.type == "text" and len(column.cells) > 2 and not is_varied


def _may_hold_ids(column: Column) -> bool:
    return named.is_id(column.words) or (column.type == "text" and not named.is_quantity(column.words, False))


def _has_many_gaps(column: Column) -> bool:
    return 5 * len(column.cells) < 4 * len(column.written)


def _look_alike(pair: Pair) -> bool:
    """Ids may look like fractions or dates, as arXiv's do, but then both ends do."""
    if pair[0].type != pair[1].type or pair[0].type not in ("fraction", "date"):
        return False
    if any(named.is_quantity(column.words, holds_numbers=True) for column in pair):
        return False
    return _overlap(pair) > 0 or not pair[0].name


def _are_names(pair: Pair) -> bool:
    """Text, or integers too long to coincide by chance."""
    return all(end.type == "text" or (end.type == "integer" and min(map(len, end.values)) > 4) for end in pair)


def _overlap(pair: Pair) -> float:
    """The share of the two columns' values that both have."""
    return pair[0].shared(pair[1]) / max(_distinct(pair), 1)


def _distinct(pair: Pair) -> int:
    return len(pair[0].values | pair[1].values)


def _determines(first: Pair, second: Pair) -> bool:
    """Whether each value of the first pair always comes with the same value of the second."""
    together = {
        cells
        for one, other in zip(first, second, strict=True)
        for cells in zip(one.written, other.written, strict=False)
    }
    return len(together) == len({cells[0] for cells in together})


def _in_order(columns: list[Column]) -> Pair:
    first, second = sorted(columns, key=lambda column: column.position)
    return first, second
