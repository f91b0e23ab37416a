"""The sum `v + Mv + M²v + ...` for a sparse matrix and a vector with no negative entries."""

import numpy as np

from exactfalsify.search.shared.floats import Array, Indices
from exactfalsify.search.shared.sparse import geometric_sum, geometric_sum_cost, matrix_from
from exactfalsify.search.task import Spend
from exactfalsify.search.tuning import (
    DAMPING,
    DIVERGING,
    HUGE,
    LP_TIE,
    MOST_DENSE_BOUNDS,
    NO_BOUND,
    NOISE,
    SERIES_TERMS,
    TERM_COST,
)


def series(rows: Indices, columns: Indices, values: Array, first: Array, spend: Spend) -> Array:
    """The sum, or a part of it; ∞ where it seems to diverge."""
    size = len(first)
    damped = values * (1 - DAMPING)
    matrix = matrix_from(rows, columns, damped, (size, size), MOST_DENSE_BOUNDS**2)
    spend(geometric_sum_cost(matrix))
    total = geometric_sum(matrix, first)
    if total is not None and total.min() >= -NOISE * first.max() and total.max() * LP_TIE < first.max():
        return total
    halves, term = [np.zeros(size), np.zeros(size)], first
    for half in halves:
        spend(SERIES_TERMS * TERM_COST(entries=len(values)))
        for _ in range(SERIES_TERMS):
            half += term
            term = np.minimum(np.bincount(rows, values * term[columns], size), HUGE)
    diverges = halves[1] > DIVERGING * halves[0]
    return np.where(diverges | (halves[0] > NO_BOUND), np.inf, halves[0] + halves[1])
