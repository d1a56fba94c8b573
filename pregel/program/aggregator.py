"""A value that all vertices contribute to in one superstep and can read in the next."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

from pregel.errors import ProgramError

Value = TypeVar("Value")


class Aggregator(Generic[Value]):
    """A value that vertices add to in one superstep and read in the next. Declare it as an attribute of the program.

    Its `value` combines what was added in the last finished superstep. `Run` has an example of a program with one.

    Args:
        kind: A number's type, a `vector`, or a tuple or NamedTuple class of these. See docs/types.md for others.
        combiner: `Sum`, `Min`, `Max`, `Either`, or an associative and commutative function of two values.
        empty: The value if nothing was added. The default is zero, the greatest number for Min, or the least for Max.

    >>> least_degree = pregel.Aggregator(int, pregel.Min, empty=-1)
    """

    value: Value

    def __init__(self, kind: type[Value], combiner: Callable[[Any, Any], Any], empty: Value | None = None) -> None:
        self.kind = kind
        self.combiner = combiner
        self.empty = empty

    def add(self, contribution: Value) -> None:
        """Contribute to this superstep's value. Only a vertex may; anywhere else it raises ProgramError."""
        raise ProgramError("only vertices can add to an aggregator: call self.NAME.add(...) in compute")
