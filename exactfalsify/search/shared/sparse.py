"""Matrices that are dense while they are small, and sparse when they are large."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from exactfalsify.search.shared.floats import Array, Indices
from exactfalsify.search.task import Spend
from exactfalsify.search.tuning import (
    DENSE_PRODUCT_COST,
    DENSE_SOLUTION_COST,
    MOST_DENSE_ENTRIES,
    MOVES_AT_ONCE,
    SPARSE_PRODUCT_COST,
    SPARSE_SHARE,
    SPARSE_SOLUTION_COST,
)

Matrix = Any
"""A numpy array, or a scipy array."""


def matrix_from(
    rows: Indices,
    columns: Indices,
    values: Array,
    shape: tuple[int, int],
    most_dense: int = MOST_DENSE_ENTRIES,
) -> Matrix:
    if shape[0] * shape[1] > max(most_dense, SPARSE_SHARE * len(values)):
        from scipy.sparse import csr_array

        return csr_array((values, (rows, columns)), shape=shape)
    matrix = np.zeros(shape)
    matrix[rows, columns] = values
    return matrix


def product_cost(matrix: Matrix) -> float:
    """The work of a product with a vector."""
    if isinstance(matrix, np.ndarray):
        return DENSE_PRODUCT_COST(entries=matrix.size)
    return SPARSE_PRODUCT_COST(entries=matrix.nnz)


def geometric_sum_cost(matrix: Matrix) -> float:
    if isinstance(matrix, np.ndarray):
        return DENSE_SOLUTION_COST(products=len(matrix) ** 3)
    return SPARSE_SOLUTION_COST(rows=matrix.shape[0], entries=matrix.nnz)


def geometric_sum(matrix: Matrix, first: Array) -> Array | None:
    """`(I − M)⁻¹v`, which is `v + Mv + M²v + ...` if that converges. None if `I − M` is singular."""
    try:
        if isinstance(matrix, np.ndarray):
            return np.asarray(np.linalg.solve(np.eye(len(first)) - matrix, first), dtype=np.float64)
        from scipy.sparse import eye_array
        from scipy.sparse.linalg import splu

        return np.asarray(splu((eye_array(len(first)) - matrix).tocsc()).solve(first), dtype=np.float64)
    except (np.linalg.LinAlgError, RuntimeError):
        return None


def simulate(matrices: Sequence[Matrix], values: Array, spend: Spend) -> None:
    """Fill in a run. Row t of `values` is the state after t moves, the next inputs and 1; a matrix is `[A B c]`."""
    for time, matrix in enumerate(matrices):
        if not time % MOVES_AT_ONCE:
            spend(min(MOVES_AT_ONCE, len(matrices) - time) * 2 * product_cost(matrix))
        values[time + 1, : matrix.shape[0]] = matrix @ values[time]
