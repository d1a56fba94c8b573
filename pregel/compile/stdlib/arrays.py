"""Sums, means and stacks of the arrays in a list or in `messages`, and reductions along an axis."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.core import types
from numba.np.numpy_support import as_dtype

from pregel.compile.lowlevel.inlining import unchecked
from pregel.compile.scalars.flow import callee
from pregel.compile.stdlib.registry import (
    equals,
    holds_arrays,
    holds_numbers,
    is_a,
    is_listed,
    makes_replacement,
    replaces,
    yielded,
)

_OTHER_SHAPE = "all the arrays must have the same shape"
_REDUCTIONS = (
    np.sum, np.prod, np.mean, np.median, np.std, np.var, np.min, np.max, np.argmin, np.argmax, np.any, np.all,
    np.cumsum, np.sort, np.argsort, np.unique, np.count_nonzero, np.bincount, np.linalg.norm,
)  # fmt: skip


def _lists_arrays(kind: types.Type) -> bool:
    return is_listed(kind) and holds_arrays(kind)


def _is_matrix(kind: types.Type) -> bool:
    return isinstance(kind, types.Array) and kind.ndim == 2


def _row(items: Any) -> tuple[np.ndarray, tuple[int, ...]]:
    """An array like one of the items, and the shape in which a single number stands for any of them."""
    item: Any = yielded(items)
    return np.ones((1,) * item.ndim, as_dtype(item.dtype)), (1,) * item.ndim


@unchecked
def _add_into(total: Any, array: Any) -> None:
    cells, terms = total.reshape(-1), array.ravel()
    for at in range(len(cells)):
        cells[at] += terms[at]


@makes_replacement(sum, items=holds_arrays, start=is_a(types.Number, types.Array))
def _total(items: Any, start: Any = None) -> Any:
    """With no items Python gives `start`. An array of that one number takes its place, and is broadcast as it is."""
    row, single = _row(items)
    dtype = row.dtype.type

    def total(items: Any, start: Any = 0) -> Any:
        if len(items) == 0:
            return start + np.zeros(single, dtype)
        result = start + items[0]
        for at in range(1, len(items)):
            item = items[at]
            if item.shape == result.shape:
                _add_into(result, item)
            else:
                result = result + item
        return result

    return total if is_listed(items) else lambda items, start=0: total(list(items), start)


def _sum_of_rows(items: Any, dtype: type) -> Callable[..., Any]:
    single = _row(items)[1]

    def sum_of_rows(items: Any, axis: int) -> Any:
        total = np.zeros(items[0].shape if len(items) > 0 else single, dtype)
        for item in items:
            if item.shape != total.shape:
                raise ValueError(_OTHER_SHAPE)
            _add_into(total, item)
        return total

    return sum_of_rows


@makes_replacement(np.sum, items=_lists_arrays, axis=equals(0))
def _sum(items: Any, axis: Any) -> Any:
    return _sum_of_rows(items, _row(items)[0].sum().dtype.type)


@makes_replacement(np.mean, items=_lists_arrays, axis=equals(0))
def _mean(items: Any, axis: Any) -> Any:
    sum_of_rows = _sum_of_rows(items, _row(items)[0].mean().dtype.type)
    return lambda items, axis: sum_of_rows(items, axis) / len(items)


@replaces(
    np.average,
    items=lambda kind: _lists_arrays(kind) and _row(kind)[0].dtype == float,
    axis=equals(0),
    weights=holds_numbers,
)
def weighted_mean(items: Any, axis: int, weights: Any) -> Any:
    if len(items) != len(weights):
        raise ValueError("there must be a weight for each array")
    total = sum([float(weight) for weight in weights])
    if total == 0:
        raise ZeroDivisionError("the weights add up to zero")
    return np.sum([items[at] * float(weights[at]) for at in range(len(items))], axis=0) / total


@makes_replacement(np.linalg.norm, x=_is_matrix, axis=is_a(types.Integer))
def _norms_along(x: Any, *, axis: Any) -> Any:
    is_real = isinstance(x.dtype, types.Float)
    return (lambda x, axis: np.sqrt((x * x).sum(axis=_checked_axis(axis)))) if is_real else None


@replaces(np.mean, "mean()", array=_is_matrix, axis=is_a(types.Integer))
def mean_along(array: Any, axis: int) -> Any:
    along = _checked_axis(axis)
    return array.sum(axis=along) / array.shape[along]


def _checked_axis(axis: int) -> int:
    if not -2 <= axis < 2:
        raise ValueError("the axis is out of bounds for an array of dimension 2")
    return int(axis) % 2


def _register_extreme(reduction: Any, pairwise: Any) -> None:
    def of_rows(items: Any, axis: int) -> Any:
        if len(items) == 0:
            raise ValueError("an empty sequence has no minimum or maximum")
        best = items[0].copy()
        for item in items:
            if item.shape != best.shape:
                raise ValueError(_OTHER_SHAPE)
            pairwise(best, item, best)
        return best

    def along(array: Any, axis: int) -> Any:
        return of_rows(array, 0) if _checked_axis(axis) == 0 else of_rows(array.T.copy(), 0)

    replaces(reduction, items=_lists_arrays, axis=equals(0))(of_rows)
    replaces("reduce()", ufunc=lambda kind: callee(kind) is pairwise, items=_lists_arrays)(
        lambda ufunc, items: of_rows(items, 0)
    )
    replaces(reduction, f"{reduction.__name__}()", array=_is_matrix, axis=is_a(types.Integer))(along)


_register_extreme(np.min, np.minimum)
_register_extreme(np.max, np.maximum)


@makes_replacement(np.array, np.asarray, items=_lists_arrays)
def _stacker(items: Any) -> Any:
    row, single = _row(items)
    dtype, nothing = row.dtype.type, (0,) * len(single)

    def stacked(items: Any) -> Any:
        shape = items[0].shape if len(items) > 0 else nothing
        rows = np.empty((len(items),) + shape, dtype)
        for at, item in enumerate(items):
            if item.shape != shape:
                raise ValueError(_OTHER_SHAPE)
            rows[at] = item
        return rows

    return stacked


@replaces(np.stack, items=_lists_arrays)
@replaces(np.vstack, items=lambda kind: _lists_arrays(kind) and len(_row(kind)[1]) == 1)
def stack(items: Any) -> Any:
    if len(items) == 0:
        raise ValueError("need at least one array to stack")
    return np.array(items)


@replaces(np.concatenate, np.hstack, items=lambda kind: _lists_arrays(kind) and len(_row(kind)[1]) == 1)
def concatenate(items: Any) -> Any:
    if len(items) == 0:
        raise ValueError("need at least one array to concatenate")
    return np.array([cell for item in items for cell in item])


@replaces("tolist()", array=lambda kind: isinstance(kind, types.Array) and kind.ndim == 1 and holds_numbers(kind))
def as_list(array: Any) -> Any:
    return [cell.item() for cell in array]


def _on_array(reduction: Any, items: types.Type, axis: Any = None) -> Any:
    if not (holds_numbers(items) or holds_arrays(items)):
        return None
    if axis is None:
        return lambda items: reduction(np.array(items))
    return lambda items, axis: reduction(np.array(items), axis=axis)


for _reduction in _REDUCTIONS:
    makes_replacement(_reduction, items=is_listed)(functools.partial(_on_array, _reduction))
