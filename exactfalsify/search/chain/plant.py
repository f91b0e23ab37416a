"""The step `x' = Ax + Bu + c` in floats, and directions pulled back through it.

Everything is computed twice, the second time with a *twin* whose coefficients are off by many times a float's
rounding. Their difference estimates the error, however ill-conditioned the model is.
"""

import math
from fractions import Fraction

import numpy as np

from exactfalsify.exact.rational import to_float
from exactfalsify.model.core import Model, Terms
from exactfalsify.search.shared.floats import Array, entries_of, scattered
from exactfalsify.search.shared.sparse import Matrix, matrix_from, product_cost
from exactfalsify.search.task import Task
from exactfalsify.search.tuning import (
    ARRAY_COST,
    BETWEEN_PAUSES,
    FLOAT_LINK_COST,
    NEGLIGIBLE,
    TINY,
    TWIN_ERROR,
    TWIN_MARGIN,
)


def coefficient(value: Fraction) -> float:
    """The nearest float; NaN, which decides nothing, if products with it might underflow unnoticed."""
    near = to_float(value)
    return near if not value or TINY < abs(near) < 1 / NEGLIGIBLE else math.nan


def twin_of(values: Array) -> Array:
    return values * (1 + TWIN_ERROR * scattered(len(values)))


def error_of(values: Matrix, twins: Matrix) -> Matrix:
    return TWIN_MARGIN * abs(values - twins) + 2 * TWIN_ERROR * abs(values)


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
        cost = 2 * product_cost(plant.backward) + FLOAT_LINK_COST(entries=plant.width)
        while self.length < length:
            count = min(length - self.length, 1 + int(BETWEEN_PAUSES / cost))
            task.spend(ARRAY_COST() + count * cost)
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


class Plant:
    """`entries` are those of `[A B c]`, and `backward` is its transpose. Nothing here depends on the gain."""

    def __init__(self, model: Model) -> None:
        self.update = model.steps[0].update
        self.size = len(model.states)
        self.width = self.size + len(model.inputs) + 1
        terms = [new.terms + ((self.width - 1, new.constant),) * bool(new.constant) for new in self.update]
        self.scale = math.lcm(*{value.denominator for row in terms for _, value in row})
        self.entries = rows, columns, values = entries_of(terms, coefficient)
        self.backward, self.backward_twin = (
            matrix_from(columns, rows, given, (self.width, self.size)) for given in (values, twin_of(values))
        )
        self.pullbacks: dict[Terms, Pullback] = {}

    def pullback(self, direction: Terms) -> tuple[Pullback, int]:
        """A pullback, and the sign that makes it that of the direction: opposite rows share one."""
        sign = -1 if direction and direction[0][1] < 0 else 1
        key = tuple((state, sign * value) for state, value in direction)
        if key not in self.pullbacks:
            self.pullbacks[key] = Pullback(self, key)
        return self.pullbacks[key], sign
