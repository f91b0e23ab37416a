"""Linear rows that contain a region with quadratic rows, from its support function. They are only ever drawn.

`d·x <= t` holds on the region if `t - d·x`, less some multiples of its rows, is nowhere negative. The least such
`t` is a semidefinite program. That is the S-procedure: exact for concave rows, and an upper bound for any others.
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from exactfalsify.exact.rational import to_float
from exactfalsify.model.core import Model, Row, terms_of
from exactfalsify.proof.box import Box
from exactfalsify.proof.kinds import QuadraticRow, Region
from exactfalsify.report.figures.projections import Plane
from exactfalsify.search.shared.floats import Array
from exactfalsify.search.shared.semidefinite import Pencil, Semidefinite
from exactfalsify.search.task import ignore

_FLAT = 1e-9
_LEAST_CURVATURE = 1e-12
_TOLERANCE = 1e-8
_MOST_VIOLATION = 1e-6
_FURTHEST = 1e5
_UNSEEN = 1e-3


def _matrix(row: QuadraticRow, size: int) -> Array:
    """The symmetric matrix of a row on `(x, 1)`, up to a positive factor."""
    matrix, largest = np.zeros((size + 1, size + 1)), max((abs(c) for *_, c in row), default=0)
    for i, j, c in row if largest else ():
        matrix[i, j] += to_float(c / largest)
    return np.asarray(matrix + matrix.T)


def _as_quadratic(row: Row) -> QuadraticRow:
    return ((-1, -1, row.bound), *((state, -1, -value) for state, value in row.terms))


def _normalised(matrices: Array) -> Array:
    sizes = np.abs(matrices).max(axis=(1, 2), keepdims=True)
    return np.asarray(matrices / np.where(sizes > 0, sizes, 1))


def _rounding(matrices: Array) -> Array:
    """The affine map that takes the unit ball to the mean of the rows' ellipsoids, if any has a curved part."""
    change, (values, vectors) = np.eye(matrices.shape[1]), np.linalg.eigh(matrices[:, :-1, :-1])
    curvatures, axes = np.linalg.eigh(
        (vectors * np.abs(values)[:, None] @ vectors.transpose(0, 2, 1)).mean(axis=0)
    )
    if not (largest := curvatures.max(initial=0)) > 0:
        return change
    curvatures = np.where(curvatures > _LEAST_CURVATURE * largest, curvatures, largest)
    change[:-1, -1] = axes @ (matrices[:, -1, :-1].mean(axis=0) @ axes / curvatures)
    level = np.abs(change[:, -1] @ matrices @ change[:, -1]).mean() or 1.0
    change[:-1, :-1] = axes * np.sqrt(level / curvatures)
    return change


def _frame(matrices: Array, pinned: dict[int, Fraction]) -> Array:
    """A map from `(z, 1)` to `(x, 1)` under which the rows are about round, and the pinned states are fixed."""
    frame = np.eye(matrices.shape[1])
    for state, value in pinned.items():
        frame[state, -1] = to_float(value)
    frame = np.delete(frame, list(pinned), axis=1)
    for _ in range(4):
        seen = np.abs(_normalised(frame.T @ matrices @ frame)).mean(axis=0)
        level = seen[-1, -1] or 1.0
        sizes = np.sqrt(seen.diagonal()[:-1] / level) + seen[-1, :-1] / level
        frame[:, :-1] /= np.where(sizes > 0, sizes, 1)
    for _ in range(2):
        frame = frame @ _rounding(np.nan_to_num(_normalised(frame.T @ matrices @ frame)))
    return frame


class Supports:
    """The states that satisfy some linear `rows` and some `quadratic` ones.

    Along a direction that no row sees, as in a cylinder, the set has no end. The programs leave those out.
    """

    def __init__(self, rows: Sequence[Row], quadratic: Sequence[QuadraticRow], size: int) -> None:
        box, self.size = Box.of_rows(rows), size
        pinned = {state: low for state, low in box.low.items() if low == box.high.get(state)}
        free = (row for row in rows if any(state not in pinned for state, _ in row.terms))
        matrices = np.array([_matrix(row, size) for row in (*quadratic, *map(_as_quadratic, free))])
        with np.errstate(all="ignore"):
            self._frame = np.nan_to_num(_frame(matrices[: len(quadratic)], pinned))
            matrices = np.nan_to_num(_normalised(self._frame.T @ matrices @ self._frame))
        _, values, vectors = np.linalg.svd(np.vstack(list(matrices[:, :, :-1])), full_matrices=False)
        is_seen = values > _FLAT * values.max(initial=0)
        self._unseen = vectors[~is_seen]
        self._basis = np.zeros((len(vectors) + 1, is_seen.sum() + 1))
        self._basis[:-1, :-1], self._basis[-1, -1] = vectors[is_seen].T, 1
        self._pencil, self._count = Pencil.of(self._basis.T @ matrices @ self._basis), len(matrices)
        self._known: dict[bytes, float] = {}

    def _solved(self, direction: Array) -> float:
        *slopes, offset = direction @ self._frame[:-1]
        if not (length := float(np.linalg.norm(slopes))):
            return float(offset)
        if np.abs(self._unseen @ slopes).max(initial=0) > np.sqrt(_FLAT) * length:
            return np.inf
        program, size = Semidefinite(ignore), self._basis.shape[1]
        lowered, multipliers = program.new(1), program.new(self._count, signed=True)
        constant, corner = np.zeros((size, size)), np.zeros((1, size, size))
        constant[-1], corner[0, -1, -1] = -np.append(slopes, 0) @ self._basis / length, 1
        program.require(constant, [(Pencil.of(corner), lowered, -1), (self._pencil, multipliers, -1)])
        found = program.maximise(lowered, _TOLERANCE)
        if (
            found is None
            or abs(found[lowered]) > _FURTHEST
            or program.least_eigenvalue(found) < -_MOST_VIOLATION
        ):
            return np.inf
        return float(offset - found[lowered] * length)

    def along(self, direction: Array) -> float:
        """An upper bound on `direction · x`; infinite if none is found."""
        if (key := (direction + 0.0).tobytes()) not in self._known:
            self._known[key] = self._solved(direction) if np.isfinite(direction).all() else np.inf
        return self._known[key]

    def rows(self, directions: Sequence[Array]) -> tuple[Row, ...]:
        """A row for each direction that has a bound."""
        bounded = ((d, bound) for d in directions if np.isfinite(bound := self.along(d)) and d.any())
        return tuple(
            Row(terms_of([Fraction(a) for a in d.tolist()]), Fraction(bound)) for d, bound in bounded
        )

    def around(self, plane: Plane, most: int) -> tuple[Row, ...]:
        """Rows on two states that contain the projection. The corner that sticks out most is cut off in turn."""
        axes = np.eye(self.size + 1, self.size)[[min(state, self.size) for state in plane]]
        ends = np.array([[self.along(sign * axis) for axis in axes] for sign in (1, -1)])
        widths = ends.sum(axis=0)
        if self.size == 1 or not (widths > 0).all():
            return self.rows([*axes, *-axes])
        if not np.isfinite(widths).all():
            return self.rows([*axes, *-axes, *self._open_directions(axes, most)])
        scaled = axes / widths[:, None]

        def direction(angle: float) -> Array:
            return np.asarray(np.array([np.cos(angle), np.sin(angle)]) @ scaled)

        angles = np.linspace(0, 2 * np.pi, 8, endpoint=False)
        while len(angles) < most:
            bounds = np.array([self.along(direction(angle)) for angle in angles])
            if not np.isfinite(bounds).all() or (heights := _corner_heights(angles, bounds)).max() < _UNSEEN:
                break
            at = int(heights.argmax())
            gap = (angles[(at + 1) % len(angles)] - angles[at]) % (2 * np.pi)
            angles = np.insert(angles, at + 1, angles[at] + gap / 2)
        return self.rows([*axes, *-axes, *map(direction, angles)])

    def _open_directions(self, axes: Array, most: int) -> list[Array]:
        """Of an unbounded projection: the two sides if it is a strip, and else some all round."""
        slopes = axes @ self._frame[:-1, :-1]
        scales = 1 / np.maximum(np.linalg.norm(slopes, axis=1), 1e-300)
        _, values, vectors = np.linalg.svd(np.vstack([self._unseen @ slopes.T * scales, np.zeros((2, 2))]))
        if values[0] > np.sqrt(_FLAT):
            return [sign * vectors[1] * scales @ axes for sign in (1, -1)]
        angles = np.linspace(0, 2 * np.pi, most, endpoint=False)
        return list(np.column_stack([np.cos(angles), np.sin(angles)]) * scales @ axes)


def _corner_heights(angles: Array, bounds: Array) -> Array:
    """How far the corner after each edge of a polygon stands out from the midpoints of its two edges."""
    gaps = (np.roll(angles, -1) - angles) % (2 * np.pi)
    with np.errstate(all="ignore"):
        after = (np.roll(bounds, -1) - bounds * np.cos(gaps)) / np.sin(gaps)
        before = (bounds - np.roll(bounds, -1) * np.cos(gaps)) / np.sin(gaps)
        lengths = np.maximum(after + np.roll(before, 1), 0)
        following = np.roll(lengths, -1)
        heights = lengths * following * np.sin(gaps) / (2 * (lengths + following) + _FLAT)
    return np.asarray(np.nan_to_num(heights))


def supports_of(model: Model, region: Region) -> Supports:
    return Supports(region.rows + model.modes[region.mode].invariant, region.quadratic, len(model.states))
