"""Dicts, `defaultdict` and `Counter`."""

import operator
from collections import Counter, defaultdict
from typing import Any

from numba.core import types

from pregel.compile.stdlib.builtin_functions import in_order
from pregel.compile.stdlib.registry import equals, is_a, makes_replacement, replaces, yielded
from pregel.compile.types.dicts import (
    as_plain,
    empty_like,
    factory_of,
    is_counter,
    is_defaultdict,
    new_default_dict,
    present,
    viewed,
)
from pregel.compile.types.lookup_tables import is_lookup_table

_is_dict = is_a(types.DictType)


def _holds_pairs(kind: types.Type) -> bool:
    return isinstance(yielded(kind), types.BaseTuple) and not (_is_dict(kind) or is_lookup_table(kind))


def _is_no_counter(kind: types.Type) -> bool:
    return _is_dict(kind) and not is_counter(kind)


@makes_replacement(defaultdict, factory=lambda kind: isinstance(kind, types.Dummy) and kind != types.none)
def _new_defaultdict(factory: types.Type) -> Any:
    return new_default_dict


@makes_replacement(Counter)
def _new_counter() -> Any:
    return new_default_dict


@replaces(dict, mapping=_is_dict)
def plain_copy(mapping: Any) -> Any:
    return as_plain(mapping).copy()


@replaces("copy()", mapping=lambda kind: is_counter(kind) or is_defaultdict(kind))
def copy_of(mapping: Any) -> Any:
    copy = empty_like(mapping)
    as_plain(copy).update(mapping)
    return copy


@replaces(dict.fromkeys)
def from_keys(keys: Any, value: Any) -> Any:
    mapping = {}
    for key in keys:
        mapping[key] = value
    return mapping


@replaces(
    operator.or_, first=lambda kind: type(kind) is types.DictType, second=lambda kind: type(kind) is types.DictType
)
def merged(first: Any, second: Any) -> Any:
    both = {}
    for key, value in first.items():
        both[key] = value
    for key, value in second.items():
        both[key] = value
    return both


@replaces("update()", mapping=_is_no_counter, pairs=_holds_pairs)
def update_from_pairs(mapping: Any, pairs: Any) -> None:
    for key, value in pairs:
        mapping[key] = value


@replaces(operator.ior, mapping=_is_no_counter, other=_is_dict)
def merge_into(mapping: Any, other: Any) -> Any:
    mapping.update(other)
    return mapping


@replaces(operator.contains, keys=is_a(types.DictKeysIterableType))
def has_key(keys: Any, key: Any) -> bool:
    return key in viewed(keys)


@replaces(operator.contains, view=is_a(types.DictValuesIterableType, types.DictItemsIterableType))
def has_item(view: Any, wanted: Any) -> bool:
    for item in view:  # noqa: SIM110
        if item == wanted:
            return True
    return False


@replaces(operator.getitem, mapping=is_defaultdict)
def value_or_new(mapping: Any, key: Any) -> Any:
    found = mapping.get(key)
    if found is None:
        mapping[key] = factory_of(mapping)()
        return as_plain(mapping)[key]
    return present(found)


@replaces(defaultdict, mapping=_is_dict)
def filled_defaultdict(factory: Any, mapping: Any) -> Any:
    filled: Any = defaultdict(factory)
    for key, value in mapping.items():
        filled[key] = value
    return filled


@replaces(operator.getitem, counts=is_counter)
def count_of(counts: Any, key: Any) -> Any:
    return counts.get(key, 0)


@replaces(Counter, items=lambda kind: isinstance(kind, types.IterableType) and not is_lookup_table(kind))
def counted(items: Any) -> Any:
    counts: Any = Counter()
    counts.update(items)
    return counts


@replaces("update()", counts=is_counter, other=_is_dict)
def add_counts(counts: Any, other: Any) -> None:
    for key, count in other.items():
        counts[key] += count


@replaces("update()", counts=is_counter, items=lambda kind: not is_lookup_table(kind))
def count_items(counts: Any, items: Any) -> None:
    for item in items:
        counts[item] += 1


@replaces("subtract()", counts=is_counter, other=_is_dict)
def subtract_counts(counts: Any, other: Any) -> None:
    for key, count in other.items():
        counts[key] -= count


@replaces("subtract()", counts=is_counter, items=lambda kind: not is_lookup_table(kind))
def subtract_items(counts: Any, items: Any) -> None:
    for item in items:
        counts[item] -= 1


@replaces(operator.iadd, counts=is_counter, other=_is_dict)
def add_and_keep_positive(counts: Any, other: Any) -> Any:
    counts.update(other)
    for key in [key for key, count in counts.items() if not count > 0]:
        del counts[key]
    return counts


@replaces(operator.add, first=is_counter, second=is_counter)
def sum_of_counters(first: Any, second: Any) -> Any:
    both = Counter(first)
    both += second
    return both


@replaces(operator.eq, first=is_counter, second=is_counter)
def have_same_counts(first: Any, second: Any) -> bool:
    """A count of zero equals a missing one."""
    is_same = True
    for key in first:
        is_same = is_same and first[key] == second[key]
    for key in second:
        is_same = is_same and first[key] == second[key]
    return is_same


@replaces(operator.ne, first=is_counter, second=is_counter)
def have_other_counts(first: Any, second: Any) -> bool:
    return not have_same_counts(first, second)


@replaces("total()", counts=is_counter)
def total_count(counts: Any) -> Any:
    return sum(counts.values())


@replaces("most_common()", counts=is_counter, n=equals(1))
def commonest(counts: Any, n: int) -> Any:
    best: Any = []
    for entry in counts.items():
        if not best:
            best.append(entry)
        elif entry[1] > best[0][1]:
            best[0] = entry
    return best


@replaces("most_common()", counts=is_counter, n=is_a(types.Integer))
def most_common(counts: Any, n: int = 2**63 - 1) -> Any:
    return in_order([(entry[1], entry) for entry in counts.items()], True)[: max(n, 0)]
