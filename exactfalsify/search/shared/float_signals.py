"""The signals of a model in floats, at many points at once."""

import numpy as np

from exactfalsify.model.core import Affine, Model, Row
from exactfalsify.model.signals import pieces_of
from exactfalsify.search.shared.floats import Array, FloatRows, Indices, matrix_of, vector_of


class FloatSignals:
    """A point is a row of an array: the states, the inputs, the signals, and lastly 1."""

    def __init__(self, model: Model) -> None:
        self.first, self.width = len(model.variables), len(model.names)
        self._signals = []
        for signal in model.signals:
            pieces = pieces_of(signal)
            rows = [row for piece in pieces for row in piece.rows]
            owners = np.repeat(np.eye(len(pieces)), [len(piece.rows) for piece in pieces], axis=0)
            self._signals.append((self.rows(rows), owners, self.values([piece.value for piece in pieces])))

    def values(self, forms: list[Affine] | tuple[Affine, ...]) -> Array:
        constants = vector_of([form.constant for form in forms])
        return np.column_stack([matrix_of([form.terms for form in forms], self.width), constants]).T

    def rows(self, rows: list[Row] | tuple[Row, ...]) -> FloatRows:
        return FloatRows.of(rows, self.width + 1)

    def at(self, given: Array) -> tuple[Array, Indices]:
        """The points with these states and inputs, and the piece of each signal at each."""
        points = np.zeros((len(given), self.width + 1))
        points[:, : self.first], points[:, -1] = given, 1
        pieces = np.zeros((len(given), len(self._signals)), dtype=np.intp)
        for at, (rows, owners, values) in enumerate(self._signals):
            if len(rows.bounds):
                pieces[:, at] = (rows.broken(points) @ owners).argmin(axis=1)
            points[:, self.first + at] = (points @ values)[np.arange(len(given)), pieces[:, at]]
        return points, pieces
