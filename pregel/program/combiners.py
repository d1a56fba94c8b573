"""The built-in ways to merge two messages, or two contributions to an aggregator, into one."""

from typing import Any


def Sum(first: Any, second: Any) -> Any:
    """The combiner that adds. NamedTuples are added field by field. A `bool` cannot be summed.

    >>> pregel.Sum(2, 3)
    5
    """
    if isinstance(first, tuple):
        return type(first)(*(ours + theirs for ours, theirs in zip(first, second, strict=True)))
    return first + second


def Min(first: Any, second: Any) -> Any:
    """The combiner that keeps the lesser value. NamedTuples compare as tuples do.

    >>> pregel.Min((1, 9), (2, 0))
    (1, 9)
    """
    return second if second < first else first


def Max(first: Any, second: Any) -> Any:
    """The combiner that keeps the greater value. NamedTuples compare as tuples do.

    >>> pregel.Max(2, 3)
    3
    """
    return second if second > first else first


def Either(first: Any, second: Any) -> Any:
    """The combiner for when any one message will do. A receiver can then stop looking at the first that it finds.

    >>> pregel.Either(2, 3) in (2, 3)
    True
    """
    return first


BUILT_IN = (Sum, Min, Max, Either)
