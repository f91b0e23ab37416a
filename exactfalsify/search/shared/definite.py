"""Showing in floats that a sparse symmetric matrix is positive definite, in the ways that the checker can follow."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from exactfalsify.exact.rational import shorten
from exactfalsify.model.core import Terms
from exactfalsify.proof.flow_kinds import Squares
from exactfalsify.search.shared.floats import Array, scattered
from exactfalsify.search.task import Spend
from exactfalsify.search.tuning import FACTOR_COST, INVERSE_ROUNDS, MOST_SQUARE_PRODUCTS

if TYPE_CHECKING:
    from scipy.sparse.linalg import SuperLU


def diagonal(values: Array) -> csr_array:
    return csr_array(sparse.diags_array(values))


def factored(spend: Spend, matrix: csr_array, is_symmetric: bool = False) -> "SuperLU | None":
    """The LU factors, or None if the matrix is singular. A symmetric one is not pivoted."""
    from scipy.sparse.linalg import splu  # a diffusion needs no factors, and start-up time counts

    options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    if not np.isfinite(matrix.data).all():
        return None
    try:
        found = splu(sparse.csc_array(matrix), **(options if is_symmetric else {}))
    except RuntimeError:
        return None
    spend(FACTOR_COST(entries=found.nnz, products=found.nnz**2 / matrix.shape[0]))
    return found


def terms_at(states: list[int], values: Array) -> Terms:
    """Decimals for the values that are not zero."""
    return tuple(
        (state, shorten(value)) for state, value in zip(states, values.tolist(), strict=True) if value
    )


@dataclass(frozen=True)
class FloatSquares:
    """`Σ weights[k] · (lines[k] · z)²`."""

    weights: Array
    lines: csr_array

    @classmethod
    def none(cls, size: int) -> "FloatSquares":
        return cls(np.zeros(0), csr_array((0, size)))

    @property
    def magnitudes(self) -> csr_array:
        """The matrix with each product taken by its magnitude, to which rounding errors are proportional."""
        return csr_array(abs(self.lines).T @ diagonal(self.weights) @ abs(self.lines))

    def exact(self, states: list[int], factor: float) -> Squares:
        """In decimals, and multiplied by the factor."""
        lines, found = self.lines.sorted_indices(), []
        for weight, start, end in zip(self.weights * factor, lines.indptr, lines.indptr[1:], strict=False):
            own = [states[at] for at in lines.indices[start:end].tolist()]
            found.append((shorten(weight), terms_at(own, lines.data[start:end])))
        return tuple(found)


def _cholesky(spend: Spend, matrix: csr_array) -> "SuperLU | None":
    found = factored(spend, matrix, is_symmetric=True)
    is_definite = found and (found.perm_r == found.perm_c).all() and (found.U.diagonal() > 0).all()
    return found if is_definite else None


def squares_of(spend: Spend, matrix: csr_array) -> FloatSquares | None:
    """The matrix as a sum of squares. None if it is not positive definite, or they are too many to check."""
    if (found := _cholesky(spend, matrix)) is None:
        return None
    lines = csr_array(csr_array(found.L.T)[:, found.perm_r])
    lines.eliminate_zeros()
    is_cheap = (np.diff(lines.indptr).astype(float) ** 2).sum() <= MOST_SQUARE_PRODUCTS
    return FloatSquares(found.U.diagonal(), lines) if is_cheap else None


def least_share(spend: Spend, matrix: csr_array) -> float | None:
    """About the largest part of its own diagonal that a matrix can lose and stay positive definite."""
    own = matrix.diagonal()
    if not (own > 0).all() or (found := _cholesky(spend, matrix)) is None:
        return None
    root, vector, growth = np.sqrt(own), 1 + scattered(len(own)), 1.0
    for _ in range(INVERSE_ROUNDS):
        vector = root * found.solve(root * vector / np.linalg.norm(vector))
        growth = float(np.linalg.norm(vector))
    return 1 / growth


def dominating_scale(
    spend: Spend, matrix: csr_array, errors: csr_array, guesses: list[Array]
) -> Array | None:
    """A scaling under which the matrix is diagonally dominant, even with these errors in its entries."""
    own = matrix.diagonal()
    if not (own > 0).all():
        return None
    comparison = csr_array(diagonal(2 * own) - abs(matrix) - errors)
    for scale in (*guesses, own**-0.5):
        if (scale > 0).all() and (comparison @ scale > 0).all():
            return scale
    found = _cholesky(spend, comparison)
    solved: Array | None = found and found.solve(np.sqrt(own))
    return solved if solved is not None and (solved > 0).all() and (comparison @ solved > 0).all() else None
