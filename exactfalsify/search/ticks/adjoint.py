"""Polynomials in floats that follow `w' = Aᵀw`, for many directions at once. They are kept in Bernstein's form."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import numpy as np

from exactfalsify.search.shared.bernstein import from_powers
from exactfalsify.search.shared.floats import Array, Indices
from exactfalsify.search.task import GaveUp
from exactfalsify.search.ticks.plant import Plant
from exactfalsify.search.tuning import (
    ARRAY_COST,
    LEAST_SQUARES_COST,
    MOST_FITTED_UNKNOWNS,
    MOST_TAYLOR_DEGREE,
    PRODUCT_ROUNDING,
    TAYLOR_ROUNDING,
)


@cache
def raised(degree: int) -> Array:
    """The matrix from Bernstein's coefficients at one degree less, to those at this degree."""
    k = np.arange(degree + 1)[:, None] / degree
    return np.eye(degree + 1, degree) * (1 - k) + np.eye(degree + 1, degree, -1) * k


@cache
def _derivative(degree: int) -> Array:
    return raised(degree) @ (degree * np.diff(np.eye(degree + 1), axis=0))


@dataclass(frozen=True, eq=False)
class Link:
    """`W[k, direction, state]`. `charge` bounds each direction's residual.

    `noise` bounds what floats may have missed; of that, `forcing_noise` is not due to the states.
    """

    length: Fraction
    W: Array
    charge: Array
    noise: Array
    forcing_noise: Array
    is_taylor: bool = False

    @property
    def degree(self) -> int:
        return len(self.W) - 1


class Adjoint:
    """Residuals are charged against `sizes`, which is 0 for the states that nothing reads."""

    def __init__(self, plant: Plant, sizes: Array) -> None:
        self.plant, self.sizes, self.spend = plant, sizes, plant.task.spend
        self._pushes = np.abs(plant.forcing) @ np.maximum(-plant.low, plant.high)
        self._speeds = np.abs(plant.A) @ sizes + self._pushes
        self._fits: dict[tuple[Fraction, int, bytes], Array] = {}

    def weights(self, length: Fraction, degree: int) -> Array:
        """By how much a change in each coefficient of a polynomial can change its residual and its forcing."""
        return np.asarray(2 * degree * self.sizes + float(length) * self._speeds)

    def residuals(self, length: Fraction, W: Array) -> Array:
        """The charge for each Bernstein coefficient of `W' − h·AᵀW`."""
        self.spend(ARRAY_COST(entries=W.size * (10 + self.plant.size / 20)))
        slopes = np.tensordot(_derivative(len(W) - 1), W - W[0], 1)
        return np.asarray(np.abs(slopes - float(length) * W @ self.plant.A) @ self.sizes)

    def given(self, length: Fraction, W: Array) -> Link:
        noise = PRODUCT_ROUNDING * np.abs(W).max(axis=0) @ self.weights(length, len(W))
        return Link(length, W, self.residuals(length, W).max(axis=0), noise, noise)

    def taylor(self, length: Fraction, first: Array, tolerance: Array) -> Link:
        """Taylor's polynomial, of the least degree at which the charges are within the tolerance."""
        h, A = float(length), self.plant.A
        powers = [first, h * first @ A]
        while not ((charge := np.abs(beyond := h * powers[-1] @ A) @ self.sizes) <= tolerance).all():
            self.spend(ARRAY_COST(entries=first.size * (3 + len(A) / 20)) / 3)
            if len(powers) > MOST_TAYLOR_DEGREE:
                raise GaveUp("Taylor's series for the plant does not settle in floats")
            powers.append(beyond / len(powers))
        errors, W = (
            TAYLOR_ROUNDING * np.abs(powers).sum(axis=0),
            np.tensordot(from_powers(len(powers) - 1, len(powers) - 1), powers, 1),
        )
        return Link(
            length, W, 2 * charge, errors @ (self.sizes + h * self._speeds), h * errors @ self._pushes, True
        )

    def can_fit(self, degree: int) -> bool:
        return degree * int(self.plant.sized.sum()) <= MOST_FITTED_UNKNOWNS

    def _fit(self, length: Fraction, degree: int, sized: Indices) -> Array:
        """For each state as the first direction, `W_k − W_0` such that the residual's coefficients are least.

        Only the `sized` states change. Where the link is long, this gives a fast motion the shape `(1 − θ)^degree`,
        and so damps it.
        """
        plant = self.plant
        self.spend(LEAST_SQUARES_COST(products=(degree * len(sized)) ** 3))
        sizes, pushed = self.sizes[sized], float(length) * plant.A[:, sized] * self.sizes[sized]
        own = pushed[sized].T / sizes
        matrix = np.kron(_derivative(degree), np.eye(len(sized))) - np.kron(np.eye(degree + 1), own)
        matrix, wanted = matrix[:, len(sized) :], np.tile(pushed.T, (degree + 1, 1))
        Q, R = np.linalg.qr(matrix)
        from scipy.linalg import solve_triangular

        found = solve_triangular(R, Q.T @ wanted, check_finite=False)
        found += solve_triangular(R, Q.T @ (wanted - matrix @ found), check_finite=False)
        changes = np.zeros((degree + 1, plant.size, plant.size))
        changes[1:, :, sized] = found.reshape(degree, len(sized), plant.size).transpose(0, 2, 1) / sizes
        return changes

    def fitted(self, length: Fraction, first: Array, degree: int) -> Array:
        """A polynomial from these directions, by least squares. For a large plant it is Taylor's."""
        if not self.can_fit(degree):
            powers = [first]
            for k in range(1, degree + 1):
                powers.append(float(length) * powers[-1] @ self.plant.A / k)
            return np.tensordot(from_powers(degree, degree), powers, 1)
        W, changing = (
            np.tile(first, (degree + 1, 1, 1)),
            (first != 0) @ self.plant.depends.T & self.plant.sized,
        )
        for states in np.unique(changing[changing.any(axis=1)], axis=0):
            if (key := (length, degree, states.tobytes())) not in self._fits:
                self._fits[key] = self._fit(length, degree, np.flatnonzero(states))
            own = (changing == states).all(axis=1)
            W[:, own] += first[own] @ self._fits[key]
        return W
