"""Everyday Python gives the same compiled. Each expected value comes from running the same function in Python."""

import bisect
import collections
import enum
import heapq
import itertools
import math
import operator
import os
from collections import Counter, defaultdict, deque
from itertools import chain, count
from typing import NamedTuple

import numpy as np
import pytest

import pregel

NUMBERS = np.array([3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5])
SEEDS = {1, 5, 7}
PRICES = {2: 0.5, 1: 4.0}


def slow(function):
    reason = "takes seconds to compile; set PREGEL_TEST_SLOW=1"
    return pytest.param(function, marks=pytest.mark.skipif(not os.environ.get("PREGEL_TEST_SLOW"), reason=reason))


class Offer(NamedTuple):
    cost: float
    count: int


class Phase(enum.Enum):
    EARLY = 1
    LATE = 2


def merge(a, b):
    return {k: min(a.get(k, math.inf), b.get(k, math.inf)) for k in a.keys() | b.keys()}


def dicts(xs):
    first, second = {x: x / 2 for x in xs[:4]}, {x: 1.25 for x in xs[2:6]}
    merged, copy, widened, never_filled = merge(first, second), dict(first), {0: 0}, {}
    copy[7] = 0.5
    widened[1] = 0.5
    copy |= second
    both = {**first, **second, 0: 8.0}
    sizes = len(first), len(copy), len(never_filled), len(both), both[4], widened[0] + widened[1]
    return [merged[k] for k in (1, 3, 4, 5, 9)], sizes, copy != first, dict(first) == first, 1.25 in second.values()


def views_and_sets(xs):
    a, b, taken = dict.fromkeys(xs[:5], 0), dict.fromkeys(xs[4:], 0), set()
    taken |= a.keys() & b.keys()
    rest = set(xs)
    rest -= a.keys()
    sums = sum(a.keys() - b.keys()), sum(a.keys() ^ b.keys()), sum(taken), sum(rest), sum(taken.union(xs[:2]))
    return sums, a.keys() == b.keys(), taken <= a.keys(), rest.isdisjoint(xs[:3]), not taken, 9 in a.keys()  # noqa: SIM118


def default_dicts(xs):
    weights, counts, best = defaultdict(float), collections.defaultdict(int), defaultdict(lambda: math.inf)
    groups, members = defaultdict(list), defaultdict(set)
    for at, x in enumerate(xs):
        weights[x] += at
        counts[x % 2] += 0.5
        best[x] = min(best[x], at)
        groups[x % 3].append(at / 2)
        members[x % 2].add(x)
    groups[7]
    found = weights[5], weights[77], len(weights), counts[0], best[5], best[0], len(members[1]), len(groups)
    return found, groups[2], max(weights, key=weights.get), weights.copy()[78], weights.get(79, -1.0)


def counters(xs):
    counts, empty = Counter(xs), Counter()
    more = counts + counts
    more.update(xs[:2])
    empty["a"] += 2
    return counts.most_common(1), more.most_common(), counts[77], len(counts), more.total(), empty["a"], counts == more


def searches(xs):
    taken, steps, evens = set(xs), count(5, 2), (x for x in xs if x % 2 == 0)
    free = next(c for c in itertools.count(1) if c not in taken)
    nested = [next((y for y in xs if y > x), -1) for x in xs[3:6]]
    advanced = next(steps), next(steps), next(evens), next(evens), next(iter(xs[:0]), 8)
    stops = any(10 // (x - 4) < 0 for x in xs), all(x < y for x in xs for y in count(x) if y > 0 and y <= x + 1)
    return free, nested, advanced, stops, next((x for x in xs if x > 99), None)


def sequences(xs):
    ordered, queue, zeros = [], deque(), [0] * 3
    for x in xs:
        bisect.insort(ordered, x)
        queue.appendleft(x)
    zeros[1] += 0.5
    first, *middle, last = xs
    places = bisect.bisect(ordered, 5), bisect.bisect_left(ordered, 5), bisect.bisect_left(NUMBERS[6:8], 4.5)
    pairs = list(itertools.combinations(xs[:3], 2)) + list(itertools.pairwise(xs[:3]))
    lists = [*middle[:2], first, last] + list(chain(xs[:1], range(2))) + list(itertools.islice(count(), 2))
    return ordered, places, queue.popleft(), pairs, lists, sum(zeros), list(NUMBERS[:2]) + [7]


def numbers_and_text(xs):
    x = xs[2]
    maths = math.log(x, 2), math.isqrt(x * 2**58 - 1), math.prod(xs), math.comb(60, x * 7), pow(x, 2**40, 2**61 - 1)
    sums = math.fsum([0.1 * x, 1e100, 1.0, -1e100]), math.fsum([1.0, 2.0**-53, 2.0**-110 * x])
    phase = Phase(x // 2)
    text = f"{x / 3:.2f} {x:>{x}} {phase.name!r} {phase.value} {phase.name:^8}{bin(x)}"
    return maths, sums, math.isclose(0.1 * 3, 0.3), math.isclose(x, 5, abs_tol=0.5), text, Offer(1, 2)._replace(cost=x)


def put(items, item):
    items.append(item)


def loose_ends(xs):
    filled, nested, best = [], defaultdict(Counter), None
    put(filled, 0.5)
    for x in xs:
        nested[x % 2][x] += 1
        if best is None or (x, 1) > best:
            best = x, 1
    largest = heapq.nlargest(2, xs, key=lambda x: -x), max(nested[1].items(), key=operator.itemgetter(1))
    return filled, best[0], largest, len(set(xs) & SEEDS), NUMBERS[:2].tolist(), dict(PRICES) == PRICES


@pytest.mark.parametrize(
    "function",
    [
        searches,
        *map(slow, [dicts, views_and_sets, default_dicts, counters, sequences, numbers_and_text, loose_ends]),
    ],
)
def test_the_same_as_python(function):
    items = tuple(NUMBERS.tolist())
    assert pregel.compiled(on_a_list(function))(items) == function(list(items))


def on_a_list(function):
    return lambda items: function(list(items))


def reductions(matrix, small):
    rows, narrow = [matrix[at] * 2 for at in range(3)], [small, small]
    along = np.mean(rows, axis=0), np.sum(narrow, axis=0), np.max(rows, axis=0), matrix.mean(axis=1), np.stack(rows)
    return (*along, sum(row / 2 for row in rows), sum(narrow), matrix[0] + sum(rows[:0]), np.mean([1, 2]))


def algebra(matrix, small):
    x, whole = matrix[0], np.arange(9).reshape(3, 3)
    products = x @ x, matrix @ x, np.dot(small, whole), whole @ matrix, small.dot(small), np.outer(x, x)
    norms = np.linalg.norm(x), np.linalg.norm(small, 1)
    return (*products, *norms, np.linalg.solve(matrix, small), np.linalg.inv(matrix), np.linalg.det(matrix))


@pytest.mark.parametrize("function", [slow(reductions), slow(algebra)])
def test_the_same_as_numpy(function):
    arguments = np.array([[0.0, 2.5, 1], [4, -1, 0.5], [2, 7, 3]]), np.array([200, 100, 7], np.uint8)
    for found, expected in zip(pregel.compiled(function)(*arguments), function(*arguments), strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-13)
        assert np.ndim(expected) == 0 or found.dtype == expected.dtype


def mistakes(case, matrix):
    if case == 0:
        return next(x for x in range(3) if x > 5)
    if case == 1:
        return np.linalg.solve(matrix, matrix[0])[0]
    if case == 2:
        return matrix[0] @ matrix[0, :1]
    return len(f"{matrix[0, 0]:d}")


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (lambda n: set().union(*[{1}, {n}]), "should be a tuple"),
        (lambda n: next(itertools.pairwise(count(n))), "has no pairwise"),
    ],
)
def test_items_whose_number_is_not_known_are_refused(function, reason):
    with pytest.raises(pregel.ProgramError, match=reason):
        pregel.compiled(function)(2)


def test_errors_are_pythons():
    compiled = pregel.compiled(mistakes)
    for case, error in enumerate([StopIteration, np.linalg.LinAlgError, ValueError, ValueError]):
        for function in (mistakes, compiled):
            with pytest.raises(error):
                function(case, np.ones((2, 2)))
