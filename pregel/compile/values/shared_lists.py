"""A list of numbers in a message, which arrives as a read-only array that its receivers share.

It was declared as a list, so it acts as one where an array would mislead: its truth is whether it has items, and adding
a list to it joins the two. A copy of it is an ordinary array.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.core import types
from numba.core.datamodel import models
from numba.extending import register_model

from pregel.compile.lowlevel.conversions import NUMBA_TYPES
from pregel.compile.lowlevel.native import native
from pregel.compile.lowlevel.pointers import array_over
from pregel.compile.stdlib.registry import is_a, replaces


class SharedList(np.ndarray):
    def __add__(self, other: Any) -> Any:
        return type(other)(self.tolist()) + other if self._joins(other) else np.add(self, other)

    def __radd__(self, other: Any) -> Any:
        return other + type(other)(self.tolist()) if self._joins(other) else np.add(other, self)

    def __iadd__(self, other: Any) -> Any:
        return self + other if self._joins(other) else super().__iadd__(other)

    def __bool__(self) -> bool:
        return super().__bool__() if self.flags.writeable else len(self) > 0

    def _joins(self, other: Any) -> bool:
        return type(other) in (list, tuple) and not self.flags.writeable

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else array.view(np.ndarray)

    def __repr__(self) -> str:
        return repr(self.view(np.ndarray))


class _SharedListType(types.Array):
    def __init__(self, dtype: types.Type, layout: str = "C") -> None:
        super().__init__(dtype, 1, layout, readonly=True, name=f"readonly array({dtype}, 1d, {layout}) from a message")

    def copy(self, *arguments: Any, **keywords: Any) -> types.Array:
        """Numba derives the types of slices and copies with this."""
        plain = super().copy(*arguments, **keywords)
        is_slice = not plain.mutable and plain.ndim == 1 and plain.dtype == self.dtype
        return _SharedListType(self.dtype, plain.layout) if is_slice else plain


register_model(_SharedListType)(models.ArrayModel)


@functools.cache
def shared_list_viewer(item: type) -> Callable[[Any, int, int], Any]:
    """A function, for both modes, from words, a start and a count."""
    kind = _SharedListType(NUMBA_TYPES[item])

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return array_over(context, builder, kind, builder.gep(args[0], [args[1]]), [args[2]])

    @native(kind, emit)
    def view(words: Any, start: int, count: int) -> np.ndarray:
        # Interpreted code can keep it for longer than the words last.
        return np.frombuffer(bytes(words[start : start + count]), item).view(SharedList)

    return view


@replaces(operator.add, operator.iadd, first=is_a(_SharedListType), second=is_a(types.List))
def _followed_by(first: Any, second: Any) -> Any:
    return [number.item() for number in first] + second


@replaces(operator.add, first=is_a(types.List), second=is_a(_SharedListType))
def _following(first: Any, second: Any) -> Any:
    return first + [number.item() for number in second]


@replaces(bool, operator.truth, items=is_a(_SharedListType))
def _has_items(items: Any) -> bool:
    return len(items) > 0


@replaces(operator.not_, items=is_a(_SharedListType))
def _is_empty(items: Any) -> bool:
    return len(items) == 0
