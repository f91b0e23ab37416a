"""Star sets: the image of a box under an affine map, cut by linear constraints. They are a path's reach set."""

from dataclasses import dataclass

import numpy as np

from exactfalsify.caching import cached_property
from exactfalsify.search.shared.floats import Array, FloatMap, scattered
from exactfalsify.search.tuning import MOST_DENSE_STATES, NEGLIGIBLE, STAR_ERROR

_ERRORS = scattered(4 * MOST_DENSE_STATES)


def errors_for(seed: int, count: int) -> Array:
    """Stand-ins for the relative errors of one move."""
    first = seed % (len(_ERRORS) - count)
    return _ERRORS[first : first + count]


def tolerances_of(slacks: FloatMap, sizes: Array) -> Array:
    return STAR_ERROR * slacks.terms(sizes) + NEGLIGIBLE**2


def widened(matrix: Array, columns: int) -> Array:
    if matrix.shape[1] == columns:
        return matrix
    result = np.zeros((len(matrix), columns))
    result[:, : matrix.shape[1]] = matrix
    return result


@dataclass(frozen=True, eq=False)
class Constraints:
    """`matrix @ z <= bounds`, each bound already relaxed by its tolerance. Missing columns are zero.

    `positions` says which row of the path each one is.
    """

    matrix: Array
    bounds: Array
    tolerances: Array
    positions: tuple[int, ...]

    def __len__(self) -> int:
        return len(self.positions)

    def __add__(self, other: "Constraints") -> "Constraints":
        if not self or not other:
            return self or other
        columns = max(self.matrix.shape[1], other.matrix.shape[1])
        return Constraints(
            np.concatenate([widened(self.matrix, columns), widened(other.matrix, columns)]),
            np.concatenate([self.bounds, other.bounds]),
            np.concatenate([self.tolerances, other.tolerances]),
            self.positions + other.positions,
        )

    def only(self, rows: list[int]) -> "Constraints":
        positions = tuple(self.positions[row] for row in rows)
        return Constraints(self.matrix[rows], self.bounds[rows], self.tolerances[rows], positions)

    def highest(self, weights: Array) -> float:
        """The maximum over the box of a weighted sum of slacks. If it is negative, no point satisfies them."""
        return float(weights @ self.bounds + np.abs(weights @ self.matrix).sum())

    def hold_at(self, point: Array) -> bool:
        """Whether the point, continued by zeros, satisfies each constraint by more than a tie."""
        columns = min(len(point), self.matrix.shape[1])
        return bool((self.matrix[:, :columns] @ point[:columns] < self.bounds - 4 * self.tolerances).all())


UNCONSTRAINED = Constraints(np.zeros((0, 0)), np.zeros(0), np.zeros(0), ())


@dataclass(frozen=True, eq=False)
class Star:
    """The points `centre + generators @ z` with z in [-1, 1] and within `constraints`.

    The first entries of z place the state in its root, and the others are the inputs since. `noise` is what
    the dynamics make of a relative error of about 1 at each move: it shows how far floats have drifted.
    """

    centre: Array
    generators: Array
    noise: Array
    constraints: Constraints = UNCONSTRAINED

    @cached_property
    def radius(self) -> Array:
        return np.abs(self.generators).sum(axis=1)  # type: ignore[no-any-return]

    @cached_property
    def size(self) -> Array:
        """The magnitudes to which each state's error is proportional."""
        return np.abs(self.centre) + self.radius + np.abs(self.noise)

    def tolerances(self, slacks: FloatMap) -> Array:
        return tolerances_of(slacks, self.size)

    def image(self, update: FloatMap) -> Array:
        """The generators after a map, with a new column for each input."""
        generators = update.states @ self.generators
        return np.concatenate([generators, update.inputs], axis=1) if update.inputs.size else generators

    def meeting(self, slacks: FloatMap, positions: range) -> Constraints:
        """The constraints under which these slacks are not negative."""
        tolerances = self.tolerances(slacks)
        bounds = slacks.states @ self.centre + slacks.offset + tolerances
        return Constraints(-self.image(slacks), bounds, tolerances, tuple(positions))

    def after(self, update: FloatMap, added: Constraints, seed: int) -> "Star":
        terms = update.terms(np.abs(self.centre) + self.radius)
        noise = update.states @ self.noise + terms * errors_for(seed, len(terms))
        centre = update.states @ self.centre + update.offset
        return Star(centre, self.image(update), noise, self.constraints + added)
