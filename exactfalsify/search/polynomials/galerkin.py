"""Long links for a stiff flow, by the discontinuous Galerkin method.

The polynomial may jump at the link's start, so a fast motion that has died is dropped and not followed.
"""

from fractions import Fraction
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.sparse import csr_array
from scipy.sparse.linalg import SuperLU

from exactfalsify.search.polynomials.bases import legendre_derivative
from exactfalsify.search.shared.definite import factored
from exactfalsify.search.shared.floats import Array
from exactfalsify.search.task import Spend
from exactfalsify.search.tuning import GALERKIN_COST, GALERKIN_DEGREE

_ORDERS = np.arange(GALERKIN_DEGREE + 1)
_AT_START = (-1.0) ** _ORDERS
_JUMP = (2 * _ORDERS + 1) * _AT_START
_EQUATIONS = legendre_derivative(GALERKIN_DEGREE) + np.outer(_JUMP, _AT_START)


@cache
def _triangular() -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
    T, Z = linalg.schur(_EQUATIONS, output="complex")
    return T, Z


class Galerkin:
    """Solves `W' - h·AᵀW + (W(0) - w)·δ = 0` against Legendre's polynomials, with one sparse system for each."""

    def __init__(self, spend: Spend, transposed: csr_array) -> None:
        self.spend, self.transposed = spend, transposed
        self._length, self._factors = Fraction(0), list[SuperLU | None]()

    def _solved(self, right: Array) -> Array:
        T, Z = _triangular()
        found = np.tensordot(Z.conj().T, right, 1)
        for k, factor in reversed(list(enumerate(self._factors))):
            self.spend(GALERKIN_COST(entries=factor.nnz if factor else 0) / len(T))
            rest = found[k] - np.tensordot(T[k, k + 1 :], found[k + 1 :], 1)
            found[k] = factor.solve(rest) if factor else np.nan
        return np.asarray(np.tensordot(Z, found, 1).real)

    def moved(self, length: Fraction, W: Array) -> Array:
        """`h·AᵀW`."""
        return np.array([float(length) * (self.transposed @ coefficient) for coefficient in W])

    def link(self, length: Fraction, w: Array) -> Array:
        """The Legendre coefficients of W."""
        if length != self._length:
            one, moved = sparse.eye_array(len(w)), float(length) * self.transposed
            systems = (csr_array(pole * one - moved) for pole in _triangular()[0].diagonal())
            self._length, self._factors = length, [factored(self.spend, system) for system in systems]
        right = np.multiply.outer(_JUMP, w)
        W = self._solved(right)
        return W + self._solved(right - np.tensordot(_EQUATIONS, W, 1) + self.moved(length, W))

    def defects(self, length: Fraction, w: Array, W: Array) -> tuple[Array, Array]:
        """The jump at the start, and the Legendre coefficients of the residual."""
        slopes = np.tensordot(legendre_derivative(GALERKIN_DEGREE), W, 1)
        return w - np.tensordot(_AT_START, W, 1), slopes - self.moved(length, W)
