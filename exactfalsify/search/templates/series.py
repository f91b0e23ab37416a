"""The sum `v + Mv + M²v + ...` for a sparse matrix and a vector with no negative entries."""

import contextlib
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from exactfalsify.search.runs.floats import Array

_MOST_DENSE = 500
_DAMPING = 1 - 1e-13
"""Keeps `I − M` regular where bounds copy each other round a cycle."""


def _solved(rows: NDArray[np.intp], columns: NDArray[np.intp], values: Array, first: Array) -> Array | None:
    size = len(first)
    with contextlib.suppress(np.linalg.LinAlgError, RuntimeError):
        if size <= _MOST_DENSE:
            matrix = np.eye(size)
            matrix[rows, columns] -= values * _DAMPING
            return np.asarray(np.linalg.solve(matrix, first), dtype=np.float64)
        from scipy.sparse import csc_matrix, identity
        from scipy.sparse.linalg import splu

        sparse = identity(size, format="csc") - csc_matrix((values * _DAMPING, (rows, columns)), (size, size))
        return np.asarray(splu(sparse).solve(first), dtype=np.float64)
    return None


def series(
    rows: NDArray[np.intp],
    columns: NDArray[np.intp],
    values: Array,
    first: Array,
    spend: Callable[[float], None],
) -> Array:
    """The sum, or a part of it; ∞ where it seems to diverge."""
    size = len(first)
    spend(100 + (size**3 / 30_000 if size <= _MOST_DENSE else 20 * size))
    total = _solved(rows, columns, values, first)
    if total is not None and total.min() >= -1e-12 * first.max() and total.max() < 1e8 * first.max():
        return total
    halves, term = [np.zeros(size), np.zeros(size)], first
    for half in halves:
        spend(300 * (8 + len(values) / 200))
        for _ in range(300):
            half += term
            term = np.minimum(np.bincount(rows, values * term[columns], size), 1e100)
    return np.where((halves[1] > 0.95 * halves[0]) | (halves[0] > 1e13), np.inf, halves[0] + halves[1])
