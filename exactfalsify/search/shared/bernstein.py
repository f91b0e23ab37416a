"""Polynomials on [0, 1] by their Bernstein coefficients, in floats."""

from functools import cache
from math import comb

import numpy as np

from exactfalsify.search.shared.floats import Array


@cache
def from_powers(own: int, degree: int) -> Array:
    """From the coefficients of 1, θ, θ², ... up to degree `own`, to Bernstein's at a degree that is not lower."""
    return np.array([[comb(j, k) / comb(degree, k) for k in range(own + 1)] for j in range(degree + 1)])


def basis(degree: int, places: Array) -> Array:
    """The Bernstein polynomials, with a row for each place in [0, 1]."""
    j = np.arange(degree + 1)
    counts = np.array([float(comb(degree, k)) for k in range(degree + 1)])
    return np.asarray(counts * places[:, None] ** j * (1 - places[:, None]) ** (degree - j))


@cache
def halving(degree: int) -> Array:
    """De Casteljau's two matrices, from the coefficients to those on the first half and on the second."""
    left = np.array([[comb(j, k) / 2**j for k in range(degree + 1)] for j in range(degree + 1)])
    return np.array([left, left[::-1, ::-1]])


def halved(pieces: Array) -> Array:
    """Coefficients `[piece, coefficient, variable]`, with each piece cut in two."""
    return np.asarray(halving(pieces.shape[1] - 1) @ pieces[:, None]).reshape(-1, *pieces.shape[1:])
