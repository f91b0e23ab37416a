"""The magnitudes of `A, A², A⁴, ...` on the moving states, from which the checker builds its envelope."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from exactfalsify.proof.chain.powers import Sizes, rounded_down, squared_row
from exactfalsify.search.chain.plant import Plant, error_of, twin_of
from exactfalsify.search.shared.floats import Array
from exactfalsify.search.shared.sparse import Matrix, geometric_sum, matrix_from
from exactfalsify.search.task import Task
from exactfalsify.search.tuning import (
    DENSE_SQUARE_COST,
    EPSILON,
    INTEGER_PRODUCT_COST,
    MOST_EXPONENT,
    POWER_ERROR,
    ROUNDING,
    SERIES_ERROR,
    SPARSE_SQUARE_COST,
    TINY,
)


def product_time(bits: float, other_bits: float) -> float:
    return INTEGER_PRODUCT_COST(bits=bits + other_bits, squared=bits * other_bits)


@dataclass(frozen=True)
class Power:
    """`|A^(2^k)| <= matrix · 2^exponent`, entry by entry."""

    matrix: Matrix
    exponent: int
    entries: int
    products: int
    """How many multiplications its square takes."""

    @classmethod
    def of(cls, matrix: Matrix, exponent: int) -> "Power":
        filled = matrix != 0
        by_row, by_column = filled.sum(axis=1), filled.sum(axis=0)
        return cls(matrix, exponent, int(by_row.sum()), int(by_row @ by_column))

    def image(self, sizes: Array) -> Array:
        """A bound on the power times a vector. Both are logarithms to base 2, since they may be huge."""
        top = sizes.max()
        return np.log2(self.matrix @ np.exp2(sizes - top) + TINY) + top + self.exponent  # type: ignore[no-any-return]

    @property
    def norm(self) -> float:
        """The logarithm of its infinity norm."""
        return math.log2(self.matrix.sum(axis=1).max() + TINY) + self.exponent

    def series(self, given: Array) -> Array | None:
        """The solution of `z = |P|z + given`, column by column, if the series for it converges."""
        cycles = (self.matrix * self.matrix.T).sum(axis=1).max()  # the diagonal of its square
        if self.exponent > MOST_EXPONENT or np.log2(cycles) + 2 * self.exponent >= 0:
            return None
        matrix = self.matrix * 2.0**self.exponent
        if (total := geometric_sum(matrix, given)) is None:
            return None
        for _ in range(2):  # elimination loses the small entries, and sums of positive terms restore them
            total = matrix @ total + given
        solves = (total > 0) & (np.abs(total - matrix @ total - given) <= given * SERIES_ERROR)
        return np.asarray(total, np.float64) if solves.all() else None


class Powers:
    """Squares in floats while the twin agrees, and from then on in integers of enough places."""

    def __init__(self, plant: Plant, moving: tuple[int, ...]) -> None:
        self._plant, self._moving = plant, moving
        self._place = place = np.full(plant.width, -1)
        place[list(moving)] = np.arange(len(moving))
        rows, columns = place[plant.entries[0]], place[plant.entries[1]]
        kept = (rows >= 0) & (columns >= 0)
        values, self._shape = plant.entries[2][kept], (len(moving), len(moving))
        self._floats: list[Any] = [
            matrix_from(rows[kept], columns[kept], given, self._shape) for given in (values, twin_of(values))
        ]
        self._known: list[Power] = []
        self._integers: dict[tuple[int, int], dict[int, Sizes]] = {}

    def at(self, task: Task, squarings: int) -> Power:
        while (count := len(self._known)) <= squarings:
            if count and self._floats:
                sparse = not isinstance(self._floats[0], np.ndarray)
                task.spend(
                    SPARSE_SQUARE_COST(products=self._known[-1].products)
                    if sparse
                    else DENSE_SQUARE_COST(products=self._shape[0] ** 3)
                )
            if count == len(self._known):
                self._known[count : count + 1] = [self._in_floats() or self._in_integers(task, count)]
        return self._known[squarings]

    def _in_floats(self) -> Power | None:
        if not self._floats:
            return None
        exponent = 2 * self._known[-1].exponent if self._known else 0
        matrix, twin = (given @ given for given in self._floats) if self._known else self._floats
        largest, error = abs(matrix).max(), error_of(matrix, twin)
        negligible = largest < math.inf and math.log2(error.max() + TINY) + exponent < math.log2(EPSILON) - 8
        if not (error.max() <= largest * POWER_ERROR or negligible):
            self._floats = []
            return None
        shift = max(math.frexp(largest)[1], -MOST_EXPONENT)
        self._floats = [matrix * 2.0**-shift, twin * 2.0**-shift]
        return Power.of((abs(matrix) + error) * 2.0**-shift, exponent + shift)

    def _in_integers(self, task: Task, squarings: int) -> Power:
        """Each squaring may multiply the error by twice the norm, so the places follow the norms so far."""
        lost = sum(2 + min(max(power.norm, 0), 2000) for power in self._known)
        rows = self._squared(task, squarings, places := 256 << int(lost // 128).bit_length())
        longest = max((abs(value).bit_length() for row in rows.values() for value in row.values()), default=0)
        table = np.array(
            [(i, j, abs(a) / (1 << longest)) for i, row in rows.items() for j, a in row.items()]
        ).reshape(-1, 3)
        at = self._place[table[:, :2].astype(np.intp)]
        return Power.of(
            matrix_from(at[:, 0], at[:, 1], table[:, 2] * (1 + ROUNDING), self._shape), longest - places
        )

    def _squared(self, task: Task, squarings: int, places: int) -> dict[int, Sizes]:
        """The power's rows in multiples of `2^-places`."""
        if (squarings, places) in self._integers:
            return self._integers[squarings, places]
        if not squarings:
            return rounded_down(self._plant.update, self._moving, places)
        before, rows = self._squared(task, squarings - 1, places), {}
        bits = places + max(self._known[squarings - 1].norm, 0)
        for state, row in before.items():
            task.spend(2 * sum(len(before[via]) + 1 for via in row) * product_time(bits, bits))
            rows[state] = squared_row(before, state, places)
        self._integers = {(squarings, places): rows}
        return rows
