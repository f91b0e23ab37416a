"""Coordinates in which a cloud of states is round, so that a program's numbers are all of one size."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from exactfalsify.exact.matrices import Matrix, product
from exactfalsify.exact.rational import ONE, ZERO, Vector
from exactfalsify.proof.kinds import QuadraticRow
from exactfalsify.search.quadratic.passages import Passage
from exactfalsify.search.quadratic.view import View
from exactfalsify.search.shared.floats import Array
from exactfalsify.search.tuning import FRAME_BITS, LP_TOLERANCE, NEGLIGIBLE, THINNEST


def on_grid(values: Array, unit: Array | float) -> Array:
    return np.asarray(np.round(values / unit) * unit)


def power_of_two(values: Array) -> Array:
    """The nearest; 1 for 0."""
    return np.asarray(np.exp2(np.round(np.log2(np.where(values > NEGLIGIBLE, values, 1.0)))))


def exactly(matrix: Array) -> list[Vector]:
    return [tuple(map(Fraction, row)) for row in matrix.tolist()]


def congruent(form: Matrix, change: Matrix) -> list[Vector]:
    """The quadratic form `changeᵀ · form · change`."""
    return product(list(zip(*change, strict=True)), product(form, change))


def _spreads(points: Array, passages: Sequence[Passage]) -> Array:
    """A coordinate that never moved gets a size from those that it could come from, or else act on."""
    spreads = np.maximum(points.std(axis=0), np.ptp(points, axis=0) / 8)
    spreads[spreads <= LP_TOLERANCE * np.abs(points).max(axis=0) + NEGLIGIBLE] = 0
    size = len(spreads)
    gains = np.max(
        [np.zeros((size, size))] + [np.abs(each.end[1:, 1 : 1 + size]) for each in passages], axis=0
    )
    for _ in range(size):
        effects = (gains / np.where(spreads > 0, spreads, np.inf)[:, None]).max(axis=0)
        harmless = np.divide(1, effects, out=np.zeros(size), where=effects > 0)
        spreads = np.where(spreads > 0, spreads, np.where(effects > 0, harmless, gains @ spreads))
    return power_of_two(np.where(spreads > 0, spreads, np.abs(points).max(axis=0)))


class Frame:
    """`(1, z) = forward · (1, y)` for the view y. The numbers are short, and `exact` gives `(1, z)` from `(1, x)`."""

    def __init__(self, view: View, points: Array, passages: Sequence[Passage]) -> None:
        spreads, size = _spreads(points[:, 1:], passages), len(view.basis)
        centre = on_grid(points[:, 1:].mean(axis=0), spreads / 8)
        scaled = (points[:, 1:] - points[:, 1:].mean(axis=0)) / spreads
        moments = scaled.T @ scaled / len(points)
        moments += np.diag(np.maximum(1 / 2 - moments.diagonal(), THINNEST**2))
        rounding = on_grid(np.linalg.inv(np.linalg.cholesky(moments)) / 2, 2.0**-FRAME_BITS) / spreads
        self.forward = np.eye(1 + size)
        self.forward[1:] = np.column_stack([-rounding @ centre, rounding])
        self.back = np.eye(1 + size)
        self.back[1:] = np.column_stack([centre, np.linalg.inv(rounding * spreads) * spreads[:, None]])
        width = len(view.basis[0]) if size else 0
        viewed = [(ONE, *[ZERO] * width), *((ZERO, *row) for row in view.basis)]
        self.exact = product(exactly(self.forward), viewed)

    def row(self, form: Matrix) -> QuadraticRow:
        """The row `(1, z)ᵀ · form · (1, z) >= 0` on the states, for a symmetric matrix."""
        return tuple(
            (i - 1, j - 1, value if i == j else 2 * value)
            for i, row in enumerate(congruent(form, self.exact))
            for j, value in enumerate(row[i:], i)
            if value
        )
