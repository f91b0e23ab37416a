"""Parts of a model as dense arrays of floats."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from exactfalsify.exact.rational import to_float
from exactfalsify.model.core import Model, Row, Terms, Transition

Array = NDArray[np.float64]


def matrix_of(rows: Sequence[Terms], size: int) -> Array:
    matrix = np.zeros((len(rows), size))
    for position, terms in enumerate(rows):
        for variable, value in terms:
            matrix[position, variable] = to_float(value)
    return matrix


def vector_of(values: Sequence[Fraction]) -> Array:
    return np.array([to_float(value) for value in values], dtype=np.float64)


@dataclass(frozen=True)
class FloatRows:
    """`matrix @ v <= bounds`."""

    matrix: Array
    bounds: Array
    strict: NDArray[np.bool_]

    @classmethod
    def of(cls, rows: Sequence[Row], size: int) -> "FloatRows":
        strict = np.array([row.strict for row in rows], dtype=np.bool_)
        return cls(
            matrix_of([row.terms for row in rows], size), vector_of([row.bound for row in rows]), strict
        )

    def relative_slack(self, values: Array) -> Array:
        """Each row's slack at each point, relative to the size of its terms: near 0 where floats cannot tell."""
        size = np.abs(values) @ np.abs(self.matrix).T + np.abs(self.bounds) + 1e-300
        return (self.bounds - values @ self.matrix.T) / size  # type: ignore[no-any-return]

    def hold(self, values: Array) -> NDArray[np.bool_]:
        """Whether each point satisfies all rows. What looks like a tie is taken to be one."""
        least = np.where(self.strict, 1e-12, -1e-12)
        return np.asarray((self.relative_slack(values) >= least).all(axis=-1))


@dataclass(frozen=True)
class FloatMove:
    """`x' = map @ (x, u) + offset` where `rows` hold at (x, u). A jump's columns for u are zero."""

    transition: Transition
    rows: FloatRows
    map: Array
    offset: Array

    @classmethod
    def of(cls, model: Model, transition: Transition) -> "FloatMove":
        size = len(model.states) + len(model.inputs)
        update = matrix_of([new.terms for new in transition.update], size)
        offset = vector_of([new.constant for new in transition.update])
        return cls(transition, FloatRows.of(transition.rows, size), update, offset)
