"""Declares an array of fixed shape, whose length may depend on a parameter."""

import numbers
from collections.abc import Sized
from dataclasses import dataclass
from typing import Any

from pregel.errors import InputError


@dataclass(frozen=True)
class Vector:
    length: Any
    dtype: Any
    fill: Any

    def array_for(self, program: object, label: str) -> Any:
        """Its first value. `label` is what errors call the declaration."""
        import numpy as np  # not at the top: see job/commands.py

        lengths = self.length if isinstance(self.length, tuple) else (self.length,)
        shape = tuple(_length(each, program, label) for each in lengths)
        try:
            if np.dtype(self.dtype).kind not in "biuf":
                raise TypeError("its dtype must be an integer or float type, or bool")
            with np.errstate(invalid="ignore"):
                array = np.full(shape, self.fill, self.dtype)
            if array.dtype.kind != "f" and (array != self.fill).any():
                raise ValueError(f"the fill {self.fill!r} does not fit {array.dtype}")
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(f"the pregel.vector of {label} is wrong: {error}") from None
        return array


def vector(length: int | str | tuple[int | str, ...], dtype: Any = float, fill: Any = 0) -> Any:
    """An array of fixed shape: the default of a field annotated `np.ndarray`, or the type of a message or aggregator.

    Args:
        length: A number, or the name of a parameter that is an integer or a list. A tuple of these gives a matrix.
        dtype: Any of NumPy's integer or float types, or `bool`.
        fill: The first value of each element.

    >>> import numpy as np
    >>> class OneHot(pregel.VertexProgram):
    ...     classes: int = 3
    ...     class State:
    ...         x: np.ndarray = pregel.vector("classes", np.uint8)
    ...     def compute(self, v, messages):
    ...         v.state.x[v.id % self.classes] = 1
    ...         v.vote_to_halt()
    >>> pregel.run(OneHot(), [(1, 2)], mode="python")["x"].tolist()
    [[0, 1, 0], [0, 0, 1]]
    """
    return Vector(length, dtype, fill)


def _length(given: Any, program: object, label: str) -> int:
    length = given
    if isinstance(given, str):
        if not hasattr(program, given):
            raise InputError(
                f"the length of {label} is '{given}', but {type(program).__name__} has no such parameter. "
                f"Declare it, as in `{given}: int = 8`."
            )
        length = getattr(program, given)
        length = len(length) if isinstance(length, Sized) and not isinstance(length, str) else length
    if isinstance(length, bool) or not isinstance(length, numbers.Integral) or length < 1:
        origin = f", from the parameter '{given}'" if isinstance(given, str) else ""
        raise InputError(f"the length of {label} must be a whole number of at least 1, but is {length!r}{origin}")
    return int(length)
