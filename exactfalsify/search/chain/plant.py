"""The step `x' = Ax + Bu + c` in floats, and directions pulled back through it.

Everything is computed twice, the second time with a *twin* whose coefficients are off by many times a float's
rounding. Their difference estimates the error, however ill-conditioned the model is.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from exactfalsify.exact.rational import to_float
from exactfalsify.model.core import Model, Terms
from exactfalsify.search.runs.floats import Array
from exactfalsify.search.task import Task

Matrix = Any
"""A numpy array, or a scipy array if it is large and sparse."""

TINY = 1e-300
"""More than underflow can lose."""

_MOST_DENSE_ENTRIES = 30_000


def coefficient(value: Fraction) -> float:
    """The nearest float; NaN, which decides nothing, if products with it might underflow unnoticed."""
    near = to_float(value)
    return near if not value or TINY < abs(near) < 1e100 else math.nan


def matrix_from(rows: NDArray[Any], columns: NDArray[Any], values: Array, shape: tuple[int, int]) -> Matrix:
    if shape[0] * shape[1] > max(_MOST_DENSE_ENTRIES, 5 * len(values)):
        from scipy.sparse import csr_array

        return csr_array((values, (rows, columns)), shape=shape)
    matrix = np.zeros(shape)
    matrix[rows, columns] = values
    return matrix


def product_cost(matrix: Matrix) -> float:
    """About how many microseconds a product with a vector takes."""
    return 0.7 + matrix.size / 6000 if isinstance(matrix, np.ndarray) else 4 + float(matrix.nnz) / 800


def twin_of(values: Array) -> Array:
    return values * (1 + 2.0**-47 * np.sin(1.0 + np.arange(len(values)) ** 2.0))


def error_of(values: Matrix, twins: Matrix) -> Matrix:
    return 16 * abs(values - twins) + 2.0**-46 * abs(values)


class Pullback:
    """Row `t` of `values` is `d·Aᵗ`, followed by `d·Aᵗ⁻¹·[B c]`. Row `t` of `errors` bounds its error."""

    def __init__(self, plant: "Plant", direction: Terms) -> None:
        self.plant, self.length = plant, 1
        self.values = np.zeros((1, plant.width))
        for state, value in direction:
            self.values[0, state] = coefficient(value)
        self._twin = twin_of(self.values[0])
        self.errors: Array = error_of(self.values, self._twin)

    def extend(self, task: Task, length: int) -> None:
        """Have at least this many rows."""
        plant = self.plant
        cost = 2 * product_cost(plant.backward) + plant.width / 60
        while self.length < length:
            count = min(length - self.length, 1 + int(10_000 / cost))
            task.spend(30 + count * cost)
            first, beyond = self.length, self.length + count
            if beyond > len(self.values):
                self.values, self.errors = (
                    self._moved(old, 2 * length) for old in (self.values, self.errors)
                )
            twins = np.empty((count, plant.width))
            self._follow(plant.backward, self.values[first - 1], self.values[first:beyond])
            self._follow(plant.backward_twin, self._twin, twins)
            self.errors[first:beyond] = error_of(self.values[first:beyond], twins)
            self._twin, self.length = twins[-1], beyond

    def _moved(self, old: Array, room: int) -> Array:
        new = np.empty((max(room, 2 * self.length), self.plant.width))
        new[: self.length] = old[: self.length]
        return new

    def _follow(self, matrix: Matrix, row: Array, rows: Array) -> None:
        size, multiply = self.plant.size, matrix.dot
        for time in range(len(rows)):
            rows[time] = row = multiply(row[:size])


@dataclass(frozen=True)
class Entries:
    """The non-zero entries of `[A B c]`."""

    rows: NDArray[np.intp]
    columns: NDArray[np.intp]
    values: Array


class Plant:
    """`backward` is the transpose of `[A B c]`. Nothing here depends on the gain."""

    def __init__(self, model: Model) -> None:
        self.update = model.steps[0].update
        self.size = len(model.states)
        self.width = self.size + len(model.inputs) + 1
        rows, columns, values, denominators = [], [], [], {1}
        for state, new in enumerate(self.update):
            for variable, value in new.terms + (((self.width - 1, new.constant),) if new.constant else ()):
                rows.append(state)
                columns.append(variable)
                values.append(coefficient(value))
                denominators.add(value.denominator)
        self.scale = math.lcm(*denominators)
        self.entries = found = Entries(np.array(rows, np.intp), np.array(columns, np.intp), np.array(values))
        self.backward, self.backward_twin = (
            matrix_from(found.columns, found.rows, given, (self.width, self.size))
            for given in (found.values, twin_of(found.values))
        )
        self.reads = [
            [variable for variable, _ in new.terms if variable < self.size and variable != state]
            for state, new in enumerate(self.update)
        ]
        self.pullbacks: dict[Terms, Pullback] = {}

    def pullback(self, direction: Terms) -> tuple[Pullback, int]:
        """A pullback, and the sign that makes it that of the direction: opposite rows share one."""
        sign = -1 if direction and direction[0][1] < 0 else 1
        key = tuple((state, sign * value) for state, value in direction)
        if key not in self.pullbacks:
            self.pullbacks[key] = Pullback(self, key)
        return self.pullbacks[key], sign
