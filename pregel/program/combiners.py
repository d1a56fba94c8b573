"""The built-in ways to merge two messages, or two contributions to an aggregator, into one."""

from typing import Any


def Sum(first: Any, second: Any) -> Any:
    """The combiner that adds. Tuples are added field by field, and arrays by element. A `bool` cannot be summed.

    >>> pregel.Sum(2, 3)
    5
    """
    if isinstance(first, tuple):
        sums = [Sum(ours, theirs) for ours, theirs in zip(first, second, strict=True)]
        return type(first)(*sums) if hasattr(first, "_fields") else tuple(sums)
    return first + second


def Min(first: Any, second: Any) -> Any:
    """The combiner that keeps the lesser value. NamedTuples compare as tuples do, and arrays element by element.

    >>> pregel.Min((1, 9), (2, 0))
    (1, 9)
    """
    if getattr(first, "ndim", 0):
        return first.clip(max=second)
    return second if second < first else first


def Max(first: Any, second: Any) -> Any:
    """The combiner that keeps the greater value. NamedTuples compare as tuples do, and arrays element by element.

    >>> pregel.Max(2, 3)
    3
    """
    if getattr(first, "ndim", 0):
        return first.clip(min=second)
    return second if second > first else first


def Either(first: Any, second: Any) -> Any:
    """The combiner for when any one message will do. A receiver can then stop looking at the first that it finds.

    >>> pregel.Either(2, 3) in (2, 3)
    True
    """
    return first


BUILT_IN = (Sum, Min, Max, Either)
