"""Polynomials on [0, 1], by their powers or by Legendre's, and the matrices that sample, integrate and bound them."""

from functools import cache, lru_cache
from math import comb

import numpy as np

from exactfalsify.search.shared.bernstein import from_powers
from exactfalsify.search.shared.floats import Array


@cache
def legendre_powers(degree: int) -> list[list[int]]:
    """For each power of θ, its coefficient in each of Legendre's polynomials on [0, 1]."""
    orders = range(degree + 1)
    return [[(-1) ** (n + k) * comb(n, k) * comb(n + k, k) for n in orders] for k in orders]


@cache
def to_bernstein(own: int, degree: int, is_legendre: bool) -> Array:
    """From the coefficients of a polynomial of degree `own` to Bernstein's, at a degree that is not lower."""
    if not is_legendre:
        return from_powers(own, degree)

    def entry(j: int, n: int) -> float:
        parts = ((-1) ** (n + i) * comb(n, i) ** 2 * comb(degree - n, j - i) for i in range(min(n, j) + 1))
        return sum(parts) / comb(degree, j)

    return np.array([[entry(j, n) for n in range(own + 1)] for j in range(degree + 1)])


@lru_cache(maxsize=8)
def sampling(degree: int, cells: int, is_legendre: bool) -> tuple[Array, Array]:
    """From the coefficients to the values at the ends of equal cells, and to the integrals over those."""
    ends, orders = np.linspace(0, 1, cells + 1), np.arange(degree + 1)
    if not is_legendre:
        powers = np.asarray(ends[:, None] ** orders, dtype=np.float64)
        return powers, np.diff(powers * ends[:, None] / (orders + 1), axis=0)
    values = np.asarray(np.polynomial.legendre.legvander(2 * ends - 1, degree + 1), dtype=np.float64)
    before = np.column_stack([values[:, 0], values[:, :degree]])
    return values[:, :-1], np.diff((values[:, 1:] - before) / (4 * orders + 2), axis=0)


@cache
def legendre_derivative(degree: int) -> Array:
    """From Legendre coefficients to those of the derivative."""
    j, n = np.ogrid[: degree + 1, : degree + 1]
    return np.asarray((4.0 * j + 2) * ((n > j) & ((n + j) % 2 == 1)))
