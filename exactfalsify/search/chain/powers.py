"""The magnitudes of `A, A², A⁴, ...` on the moving states, from which the checker builds its envelope."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from exactfalsify.search.chain.plant import Matrix, Plant, error_of, matrix_from, twin_of
from exactfalsify.search.runs.floats import Array
from exactfalsify.search.task import Task

_FLOOR = 2.0**-1000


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
        return np.log2(self.matrix @ np.exp2(sizes - top) + _FLOOR) + top + self.exponent  # type: ignore[no-any-return]

    @property
    def norm(self) -> float:
        """The logarithm of its infinity norm."""
        return math.log2(self.matrix.sum(axis=1).max() + _FLOOR) + self.exponent

    def series(self, given: Array) -> Array | None:
        """The solution of `z = |P|z + given`, column by column, if the series for it converges."""
        cycles = (self.matrix * self.matrix.T).sum(axis=1).max()  # the diagonal of its square
        if self.exponent > 900 or np.log2(cycles) + 2 * self.exponent >= 0:
            return None
        matrix, size = self.matrix * 2.0**self.exponent, len(given)
        try:
            if isinstance(matrix, np.ndarray):
                total = np.linalg.solve(np.eye(size) - matrix, given)
            else:
                from scipy.sparse import eye_array
                from scipy.sparse.linalg import splu

                total = splu((eye_array(size) - matrix).tocsc()).solve(given)
        except (np.linalg.LinAlgError, RuntimeError):
            return None
        for _ in range(2):  # elimination loses the small entries, and sums of positive terms restore them
            total = matrix @ total + given
        solves = (total > 0) & (np.abs(total - matrix @ total - given) <= given / 8192)
        return np.asarray(total, np.float64) if solves.all() else None


class Powers:
    """Squares in floats while the twin agrees, and from then on in integers of enough places."""

    def __init__(self, plant: Plant, moving: tuple[int, ...]) -> None:
        self._plant, self._place = plant, {state: i for i, state in enumerate(moving)}
        place = np.full(plant.width, -1)
        place[list(moving)] = np.arange(len(moving))
        rows, columns = place[plant.entries.rows], place[plant.entries.columns]
        kept = (rows >= 0) & (columns >= 0)
        values, self._shape = plant.entries.values[kept], (len(moving), len(moving))
        self._floats: list[Any] = [
            matrix_from(rows[kept], columns[kept], given, self._shape) for given in (values, twin_of(values))
        ]
        self._known: list[Power] = []
        self._integers: dict[tuple[int, int], list[dict[int, int]]] = {}

    def at(self, task: Task, squarings: int) -> Power:
        while (count := len(self._known)) <= squarings:
            if count and self._floats:
                sparse = not isinstance(self._floats[0], np.ndarray)
                task.spend(
                    self._known[-1].products / 100 + 1500 if sparse else self._shape[0] ** 3 / 8000 + 80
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
        negligible = largest < math.inf and math.log2(error.max() + _FLOOR) + exponent < -60
        if not (error.max() <= largest / 1000 or negligible):
            self._floats = []
            return None
        shift = max(math.frexp(largest)[1], -900)
        self._floats = [matrix * 2.0**-shift, twin * 2.0**-shift]
        return Power.of((abs(matrix) + error) * 2.0**-shift, exponent + shift)

    def _in_integers(self, task: Task, squarings: int) -> Power:
        """Each squaring may multiply the error by twice the norm, so the places follow the norms so far."""
        lost = sum(2 + min(max(power.norm, 0), 2000) for power in self._known)
        exact = self._squared(task, squarings, places := 256 << int(lost // 128).bit_length())
        rows, shift = exact, -places
        longest = max((abs(value).bit_length() for row in rows for value in row.values()), default=0)
        found = [
            (i, j, abs(value) / (1 << longest)) for i, row in enumerate(rows) for j, value in row.items()
        ]
        table = np.array(found).reshape(-1, 3)
        at = table[:, :2].astype(np.intp)
        return Power.of(
            matrix_from(at[:, 0], at[:, 1], table[:, 2] * (1 + 1e-15), self._shape), longest + shift
        )

    def _squared(self, task: Task, squarings: int, places: int) -> list[dict[int, int]]:
        """The power's rows in multiples of `2^-places`."""
        if (squarings, places) in self._integers:
            return self._integers[squarings, places]
        rows = []
        if not squarings:
            for state in self._place:
                terms = [(self._place[j], v) for j, v in self._plant.update[state].terms if j in self._place]
                rows.append({j: (v.numerator << places) // v.denominator for j, v in terms})
            return rows
        before = self._squared(task, squarings - 1, places)
        bits = places + max(self._known[squarings - 1].norm, 0)
        for row in before:
            task.spend(5 + sum(len(before[via]) for via in row) * (0.2 + (bits / 700) ** 1.7))
            total: dict[int, int] = {}
            for via, factor in row.items():
                for j, value in before[via].items():
                    total[j] = total.get(j, 0) + factor * value
            rows.append({j: value >> places for j, value in total.items() if abs(value) >> places})
        self._integers = {(squarings, places): rows}
        return rows
