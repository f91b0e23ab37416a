"""Boxes in floats, whose sides may be missing."""

from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from exactfalsify.exact.rational import to_float
from exactfalsify.search.chain.plant import TINY
from exactfalsify.search.runs.floats import Array


class Box:
    """`low <= x <= high`. A side beyond the range of floats counts as missing."""

    def __init__(self, low: Array, high: Array) -> None:
        self._missing = (~np.isfinite(low), ~np.isfinite(high))
        self.is_bounded = not np.any(self._missing)
        self.low, self.high = (
            np.where(self._missing[0], -np.inf, low),
            np.where(self._missing[1], np.inf, high),
        )
        self._ends = np.where(self._missing, 0.0, (low, high))
        self.magnitudes: Array = np.maximum(np.abs(self._ends).max(axis=0), TINY)

    @classmethod
    def of(cls, size: int, low: Mapping[int, Fraction], high: Mapping[int, Fraction]) -> "Box":
        sides = np.full(size, -np.inf), np.full(size, np.inf)
        for floats, given in zip(sides, (low, high), strict=True):
            floats[list(given)] = [to_float(value) for value in given.values()]
        return cls(*sides)

    def supremum(self, weights: Array) -> Array:
        """For each row of weights, the supremum over the sides that exist."""
        return np.minimum(weights, 0) @ self._ends[0] + np.maximum(weights, 0) @ self._ends[1]  # type: ignore[no-any-return]

    def bound(self, weights: Array, errors: Array) -> Array:
        """For each row, a bound on the supremum of any weights within these errors."""
        total = self.supremum(weights) + errors @ self.magnitudes + TINY * (1 + self.magnitudes.sum())
        for sign, missing in () if self.is_bounded else zip((-1, 1), self._missing, strict=True):
            total[(sign * weights[:, missing] + errors[:, missing] > 0).any(axis=1)] = np.inf
        return total  # type: ignore[no-any-return]

    def corner(self, weights: Array) -> Array:
        """The furthest corner. A variable that does not matter, or has no bound, is as near 0 as it can be."""
        ends = np.where(weights > 0, self.high, self.low)
        return np.where((weights != 0) & np.isfinite(ends), ends, np.clip(0, self.low, self.high))
