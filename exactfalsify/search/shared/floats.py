"""The model in dense floats, with each input scaled to [-1, 1]."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from exactfalsify.caching import cached_property
from exactfalsify.exact.rational import to_float
from exactfalsify.model.core import Model, Row, Terms, Transition
from exactfalsify.search.task import Spend, ignore
from exactfalsify.search.tuning import CONVERSION_COST, LP_TOLERANCE, NEGLIGIBLE, NOISE, TINY

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


def entries_of(
    rows: Sequence[Terms], convert: Callable[[Fraction], float] = to_float
) -> tuple[Indices, Indices, Array]:
    """The row, the column and the value of each term."""
    at = np.repeat(np.arange(len(rows)), [len(terms) for terms in rows])
    columns = np.array([variable for terms in rows for variable, _ in terms], dtype=np.intp)
    return at, columns, np.array([convert(value) for terms in rows for _, value in terms], dtype=np.float64)


def matrix_of(rows: Sequence[Terms], size: int) -> Array:
    matrix = np.zeros((len(rows), size))
    for position, terms in enumerate(rows):
        for variable, value in terms:
            matrix[position, variable] = to_float(value)
    return matrix


def vector_of(values: Sequence[Fraction]) -> Array:
    return np.array([to_float(value) for value in values], dtype=np.float64)


def scattered(count: int) -> Array:
    """Fixed numbers in [-1, 1] with no period, which neither line up with a model's symmetries nor vary by run."""
    return np.sin(1 + np.arange(count, dtype=np.float64) ** 2)


@dataclass(frozen=True, eq=False)
class FloatRows:
    """`matrix @ v <= bounds`."""

    matrix: Array
    bounds: Array
    strict: Mask

    @classmethod
    def of(cls, rows: Sequence[Row], size: int) -> "FloatRows":
        strict = np.array([row.strict for row in rows], dtype=np.bool_)
        return cls(
            matrix_of([row.terms for row in rows], size), vector_of([row.bound for row in rows]), strict
        )

    @cached_property
    def _margins(self) -> tuple[Array, Array]:
        noise = np.where(self.strict, NOISE, -NOISE)
        return np.abs(self.matrix).T * noise, self.bounds - noise * (np.abs(self.bounds) + TINY)

    def broken(self, values: Array) -> Mask:
        """Whether each point breaks each row. What looks like a tie is taken to be one."""
        margins, bounds = self._margins
        return np.asarray(~(values @ self.matrix.T + np.abs(values) @ margins <= bounds))

    def hold(self, values: Array) -> Mask:
        """Whether each point satisfies all rows."""
        return np.asarray(~self.broken(values).any(axis=-1))

    def spans(self, extent: Array) -> Array:
        """By how much each row's left side varies on a box of this extent."""
        return np.asarray(np.abs(self.matrix) @ extent + LP_TOLERANCE * np.abs(self.bounds) + NEGLIGIBLE)

    def excess(self, values: Array, extent: Array) -> Array:
        """By how many spans each point breaks each row."""
        return np.asarray((values @ self.matrix.T - self.bounds) / self.spans(extent))


class FloatMap:
    """`y = matrix @ (x, v) + offset`, which is `states @ x + inputs @ v + offset`, for v in [-1, 1]."""

    def __init__(self, matrix: Array, offset: Array, size: int) -> None:
        self.matrix, self.offset = matrix, offset
        self.states, self.inputs = matrix[:, :size].copy(), matrix[:, size:].copy()

    @cached_property
    def _magnitudes(self) -> tuple[Array, Array]:
        return np.abs(self.states), np.abs(self.offset) + np.abs(self.inputs).sum(axis=1)

    def terms(self, sizes: Array) -> Array:
        """For `|x| <= sizes`, a bound on the sum of the magnitudes of the terms, and so on `|y|`."""
        on_states, rest = self._magnitudes
        return sizes @ on_states.T + rest


class FloatModel:
    """The variables are the states, divided by `scales`, and then the `free` inputs, scaled to [-1, 1].

    Centres are moved into the constants exactly, so an input far from 0 loses no digits. One that is not free
    has a single value, and no column.
    """

    def __init__(self, model: Model, spend: Spend = ignore, scales: Array | None = None) -> None:
        self.model, self.spend, self.size = model, spend, len(model.states)
        self._inputs = {variable: (u.centre, u.radius) for variable, u in enumerate(model.inputs, self.size)}
        self.free = [variable for variable, (_, radius) in self._inputs.items() if radius]
        self.width = self.size + len(self.free)
        self.scales = np.ones(self.size) if scales is None else scales
        self._columns = {variable: column for column, variable in enumerate(self.free, self.size)}
        self._updates: dict[Transition, FloatMap] = {}

    def _scaled(self, forms: Sequence[tuple[Terms, Fraction]]) -> tuple[Array, Array]:
        entries = sum(len(terms) + 1 for terms, _ in forms)
        self.spend(CONVERSION_COST(entries=entries))
        matrix, constants = np.zeros((len(forms), self.width)), []
        for position, (terms, constant) in enumerate(forms):
            for variable, value in terms:
                if variable < self.size:
                    matrix[position, variable] = to_float(value)
                    continue
                centre, radius = self._inputs[variable]
                constant += value * centre if centre else 0
                if radius:
                    matrix[position, self._columns[variable]] = to_float(value * radius)
            constants.append(constant)
        matrix[:, : self.size] *= self.scales
        return matrix, vector_of(constants)

    def rows(self, rows: Sequence[Row]) -> FloatRows:
        matrix, constants = self._scaled([(row.terms, -row.bound) for row in rows])
        return FloatRows(matrix, -constants, np.array([row.strict for row in rows], dtype=np.bool_))

    def slacks(self, rows: Sequence[Row]) -> FloatMap:
        """The map to each row's slack."""
        floats = self.rows(rows)
        return FloatMap(-floats.matrix, floats.bounds, self.size)

    def enabling_corner(self, move: Transition) -> Array:
        """For each free input, the end that helps every row of a jump's guard; 0 if neither does, and for a step."""
        if move.is_step or not move.has_inputs:
            return np.zeros(len(self.free))
        slopes = self.rows(move.rows).matrix[:, self.size :]
        return np.asarray((slopes < 0).any(axis=0) * 1.0 - (slopes > 0).any(axis=0))

    def update(self, move: Transition) -> FloatMap:
        """The map to the state after a move."""
        if move not in self._updates:
            matrix, offset = self._scaled([(new.terms, new.constant) for new in move.update])
            self._updates[move] = FloatMap(matrix / self.scales[:, None], offset / self.scales, self.size)
        return self._updates[move]
