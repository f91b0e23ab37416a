"""Boxes in floats, whose sides may be missing, and their points rounded to short decimals."""

from collections.abc import Sequence

import numpy as np

from exactfalsify.caching import cached_property
from exactfalsify.exact.rational import Vector, shorten, to_float
from exactfalsify.proof.box import Box
from exactfalsify.search.shared.floats import Array, Mask
from exactfalsify.search.tuning import TINY, UNDERFLOW


class FloatBox:
    """`low <= x <= high`. A side beyond the range of floats counts as missing."""

    def __init__(self, low: Array, high: Array) -> None:
        self._missing = (~np.isfinite(low), ~np.isfinite(high))
        self.is_bounded = not np.any(self._missing)
        self.low = np.where(self._missing[0], -np.inf, low)
        self.high = np.where(self._missing[1], np.inf, high)
        self._ends = np.where(self._missing, 0.0, (low, high))
        self.magnitudes: Array = np.maximum(np.abs(self._ends).max(axis=0), TINY)

    @cached_property
    def unbounded(self) -> Mask:
        return np.asarray(self._missing[0] | self._missing[1])

    @cached_property
    def centre(self) -> Array:
        """The middle; where a side is missing, the point nearest to 0."""
        middle: Array = (self._ends / 2).sum(axis=0)
        return np.where(self.unbounded, np.clip(0, self.low, self.high), middle)

    @cached_property
    def radius(self) -> Array:
        """Half the width; where a side is missing, a guess at the scale."""
        return np.where(self.unbounded, np.maximum(self.magnitudes, 1), self._ends[1] / 2 - self._ends[0] / 2)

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

    def rounded(self, values: Array, digits: int) -> Array:
        """Points to some digits of the box's width. Values on a side, or nearer to it than that, stay there."""
        unit = 10.0 ** (np.floor(np.log10(np.maximum(2 * self.radius, UNDERFLOW))) - digits)
        inside = np.where(values - self.low < unit / 2, self.low, np.round(values / unit) * unit)
        return np.clip(np.where(self.high - values < unit / 2, self.high, inside), self.low, self.high)


class BoxImage(FloatBox):
    """The floats of an exact box on a list of its variables, in which one may come many times."""

    def __init__(self, box: Box, variables: Sequence[int]) -> None:
        self._box, self._variables = box, variables
        low, high = ({i: to_float(end) for i, end in side.items()} for side in (box.low, box.high))
        super().__init__(
            np.array([low.get(i, -np.inf) for i in variables]),
            np.array([high.get(i, np.inf) for i in variables]),
        )

    def exact(self, point: Array) -> Vector:
        """The point of the exact box that these floats stand for: its own ends, or else short decimals."""
        lows, highs, values = self._box.low, self._box.high, []
        for i, value, low, high in zip(
            self._variables, point.tolist(), self.low.tolist(), self.high.tolist(), strict=True
        ):
            near = lows[i] if value <= low else highs[i] if value >= high else shorten(value)
            values.append(
                min(max(near, lows.get(i, near)), highs.get(i, near)) if low < value < high else near
            )
        return tuple(values)
