"""Products, norms and linear systems, in any dtype and without SciPy, which Numba's own versions need.

A vertex's matrices are small, and a plain loop is done with them before a call of BLAS has begun.
"""

import importlib.util
import math
import operator
from typing import Any

import numpy as np
from numba.core import types
from numba.np.numpy_support import as_dtype

from pregel.compile.lowlevel.inlining import inlined, unchecked
from pregel.compile.stdlib.registry import holds_numbers, is_a, is_listed, makes_replacement, replaces

_NOT_ALIGNED = "the shapes of the arrays in a product do not match"


def _has_dimensions(*counts: int) -> Any:
    def holds(kind: Any) -> bool:
        return (
            isinstance(kind, types.Array)
            and kind.ndim in counts
            and isinstance(kind.dtype, types.Integer | types.Float)
        )

    return holds


_is_vector, _is_matrix, _is_either = _has_dimensions(1), _has_dimensions(2), _has_dimensions(1, 2)


def _common_dtype(*arrays: Any) -> Any:
    return np.result_type(*(as_dtype(array.dtype) for array in arrays)).type


def _real_dtype(*arrays: Any) -> Any:
    return np.float32 if all(array.dtype == types.float32 for array in arrays) else np.float64


@unchecked
def _inner(first: Any, second: Any, dtype: Any) -> Any:
    total = dtype(0)
    for at in range(len(first)):
        total = dtype(total + dtype(first[at]) * dtype(second[at]))
    return total


@unchecked
def _add_rows(total: Any, weights: Any, rows: Any, dtype: Any) -> None:
    for row in range(len(weights)):
        for column in range(len(total)):
            total[column] += dtype(weights[row]) * dtype(rows[row, column])


@makes_replacement(operator.matmul, np.matmul, np.dot, "dot()", first=_is_either, second=_is_either)
def _multiplier(first: Any, second: Any) -> Any:
    dtype = _common_dtype(first, second)

    def vector_by_vector(first: Any, second: Any) -> Any:
        if len(first) != len(second):
            raise ValueError(_NOT_ALIGNED)
        return dtype(_inner(first, second, dtype))

    def matrix_by_vector(first: Any, second: Any) -> Any:
        if first.shape[1] != len(second):
            raise ValueError(_NOT_ALIGNED)
        result = np.empty(len(first), dtype)
        for row in range(len(first)):
            result[row] = dtype(_inner(first[row], second, dtype))
        return result

    def vector_by_matrix(first: Any, second: Any) -> Any:
        if len(first) != len(second):
            raise ValueError(_NOT_ALIGNED)
        result = np.zeros(second.shape[1], dtype)
        _add_rows(result, first, second, dtype)
        return result

    def matrix_by_matrix(first: Any, second: Any) -> Any:
        if first.shape[1] != len(second):
            raise ValueError(_NOT_ALIGNED)
        result = np.zeros((len(first), second.shape[1]), dtype)
        for row in range(len(first)):
            _add_rows(result[row], first[row], second, dtype)
        return result

    suits_blas = (
        first.dtype == second.dtype and isinstance(first.dtype, types.Float) and "A" not in first.layout + second.layout
    )
    if first.ndim == second.ndim == 2 and suits_blas and importlib.util.find_spec("scipy"):
        return _by_blas  # which is far quicker for large matrices
    return [[vector_by_vector, vector_by_matrix], [matrix_by_vector, matrix_by_matrix]][first.ndim - 1][second.ndim - 1]


@unchecked
def _blas_product(first: Any, second: Any) -> Any:
    return np.dot(first, second)


def _by_blas(first: Any, second: Any) -> Any:
    return _blas_product(first, second)


@makes_replacement(operator.matmul, np.matmul, np.dot, "dot()")
def _multiplier_of_lists(first: Any, second: Any) -> Any:
    are_lists = [is_listed(kind) and holds_numbers(kind) for kind in (first, second)]
    is_allowed = all(is_list or _is_either(kind) for is_list, kind in zip(are_lists, (first, second), strict=True))
    return (lambda first, second: np.asarray(first) @ np.asarray(second)) if is_allowed and any(are_lists) else None


@makes_replacement(np.linalg.norm, x=is_a(types.Array))
def _euclidean_norm(x: Any) -> Any:
    dtype = _real_dtype(x)

    def norm(x: Any) -> Any:
        cells = x.ravel()
        return np.sqrt(dtype(_inner(cells, cells, dtype)))

    return norm if isinstance(x.dtype, types.Integer | types.Float) else None


@makes_replacement(np.linalg.norm, x=_is_vector, ord=is_a(types.Integer, types.Float))
def _vector_norm(x: Any, ord: Any) -> Any:
    dtype = _real_dtype(x)

    def norm(x: Any, ord: Any) -> Any:
        sizes = np.abs(x.astype(dtype))
        if math.isinf(ord):
            return sizes.max() if ord > 0 else sizes.min()
        if ord == 0:
            return dtype(np.count_nonzero(sizes))
        return np.linalg.norm(x) if ord == 2 else dtype(np.power(np.sum(sizes ** dtype(ord)), dtype(1 / ord)))

    return norm


@inlined
def _eliminate(matrix: Any, sides: Any) -> float:
    """Gaussian elimination with partial pivoting, in place. Returns the sign of the permutation, or 0 if singular."""
    size, sign = len(matrix), 1.0
    for step in range(size):
        pivot = step
        for row in range(step + 1, size):
            if abs(matrix[row, step]) > abs(matrix[pivot, step]):
                pivot = row
        if matrix[pivot, step] == 0:
            return 0.0
        if pivot != step:
            sign = -sign
            for column in range(size):
                matrix[step, column], matrix[pivot, column] = matrix[pivot, column], matrix[step, column]
            for column in range(sides.shape[1]):
                sides[step, column], sides[pivot, column] = sides[pivot, column], sides[step, column]
        for row in range(step + 1, size):
            factor = matrix[row, step] / matrix[step, step]
            for column in range(step + 1, size):
                matrix[row, column] -= factor * matrix[step, column]
            for column in range(sides.shape[1]):
                sides[row, column] -= factor * sides[step, column]
    return sign


@inlined
def _substitute_back(matrix: Any, sides: Any) -> None:
    for step in range(len(matrix) - 1, -1, -1):
        for column in range(sides.shape[1]):
            rest = sides[step, column]
            for known in range(step + 1, len(matrix)):
                rest -= matrix[step, known] * sides[known, column]
            sides[step, column] = rest / matrix[step, step]


def _square_copy(matrix: Any) -> Any:
    if matrix.shape[0] != matrix.shape[1]:
        raise np.linalg.LinAlgError("Last 2 dimensions of the array must be square")
    return matrix.astype(np.float64)


@makes_replacement(np.linalg.solve, a=_is_matrix, b=_is_either)
def _solver(a: Any, b: Any) -> Any:
    dtype = _real_dtype(a, b)

    def solve(a: Any, b: Any) -> Any:
        matrix, result = _square_copy(a), b.copy().astype(np.float64)
        if len(b) != len(a):
            raise ValueError("the right-hand side must have as many rows as the matrix")
        sides = result.reshape(len(b), b.size // max(len(b), 1))
        if _eliminate(matrix, sides) == 0:
            raise np.linalg.LinAlgError("Singular matrix")
        _substitute_back(matrix, sides)
        return result.astype(dtype)

    return solve


@replaces(np.linalg.inv, a=_is_matrix)
def inverse(a: Any) -> Any:
    return np.linalg.solve(a, np.eye(len(a)).astype(a.dtype))


@makes_replacement(np.linalg.det, a=_is_matrix)
def _determinant(a: Any) -> Any:
    dtype = _real_dtype(a)

    def determinant(a: Any) -> Any:
        matrix = _square_copy(a)
        product = _eliminate(matrix, np.empty((len(a), 0)))
        for step in range(len(a) if product != 0 else 0):
            product *= float(matrix[step, step])
        return dtype(product)

    return determinant
