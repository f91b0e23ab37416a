"""Multi-resolution grids, and the level-0 box of each mode."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product

import numpy as np

from exactfalsify.exact.rational import ONE, ZERO, Vector, round_up
from exactfalsify.model.core import Interval, Model, Row
from exactfalsify.proof.box import Box
from exactfalsify.proof.kinds import Cells, Multipliers
from exactfalsify.proof.path import Path
from exactfalsify.search.cells.boxes import Boxes
from exactfalsify.search.cells.dynamics import spectral_radius
from exactfalsify.search.shared.floats import Array, FloatModel, vector_of
from exactfalsify.search.shared.polytope import Polytope
from exactfalsify.search.task import NotApplicable, ignore
from exactfalsify.search.tuning import DECAYED, GRID_GUESS_STEPS, LP_TOLERANCE, MOST_GRID_STATES


def require_few_states(model: Model) -> None:
    if len(model.states) > MOST_GRID_STATES:
        raise NotApplicable(
            f"a grid takes at most {MOST_GRID_STATES} states, and the model has {len(model.states)}"
        )


@dataclass(frozen=True)
class Grid:
    """The level-0 box is `origin + [0, 1]·size`, and each level halves the cells.

    The grid covers the copies of that box from `first` to before `beyond` on each axis. So it can grow to hold
    the reach set without changing a cell's size or index, or a level's gain.
    """

    origin: Vector
    size: Vector
    first: tuple[int, ...]
    beyond: tuple[int, ...]

    @classmethod
    def of(cls, box: Sequence[Interval]) -> "Grid":
        size = tuple(high - low or ONE for low, high in box)
        return cls(tuple(low for low, _ in box), size, (0,) * len(box), (1,) * len(box))

    def width(self, level: int) -> Vector:
        return tuple(size / 2**level for size in self.size)

    def whole(self, level: int) -> Boxes:
        """The box of all cells."""
        return np.array([self.first, self.beyond], dtype=np.int64) << level

    def reach(self, level: int) -> int:
        """A bound on the magnitude of an index."""
        return max(map(abs, self.first + self.beyond)) << level

    def copies(self, axis: int) -> int:
        return self.beyond[axis] - self.first[axis]

    def grown(self, side: int) -> "Grid":
        """The grid made twice as long through the face that is row `side` of `rows`."""
        axis, first, beyond = side // 2, list(self.first), list(self.beyond)
        if side % 2:
            beyond[axis] += self.copies(axis)
        else:
            first[axis] -= self.copies(axis)
        return replace(self, first=tuple(first), beyond=tuple(beyond))

    @property
    def rows(self) -> tuple[Row, ...]:
        return self.rows_of(self.whole(0), 0)

    def rows_of(self, box: Boxes, level: int) -> tuple[Row, ...]:
        """The low and then the high face on each axis. A high face is open unless it is the grid's."""
        rows = []
        for axis, (low, high, width) in enumerate(zip(*box.tolist(), self.width(level), strict=True)):
            origin, is_open = self.origin[axis], high < self.beyond[axis] << level
            rows.append(Row(((axis, -ONE),), -origin - low * width))
            rows.append(Row(((axis, ONE),), origin + high * width, is_open))
        return tuple(rows)

    def cell_of(self, point: Vector, level: int) -> Boxes:
        """The cell that holds a point of the grid, as a box."""
        steps = zip(point, self.origin, self.width(level), self.beyond, strict=True)
        index = np.array([min((x - origin) // width, (end << level) - 1) for x, origin, width, end in steps])
        return np.array([index, index + 1], dtype=np.int64)

    def cells(self, boxes: Boxes, level: int) -> Cells:
        """Boxes as a certificate has them, with indices that count from the grid's low corner."""
        first, beyond = self.whole(level)
        origin = tuple(o + size * i for o, size, i in zip(self.origin, self.size, self.first, strict=True))
        listed = tuple((tuple(low), tuple(high)) for low, high in (boxes - first).tolist())
        return Cells(origin, self.width(level), tuple((beyond - first).tolist()), listed)


@dataclass(frozen=True)
class Face:
    """A bound on one state, or on its negative. `because` adds up the rows that imply it, if none states it."""

    bound: Fraction
    because: Multipliers = ()


def faces_of(model: Model, path: Path) -> list[Face | None]:
    """The faces of a box around a path of no moves, numbered as a grid's rows. None is an open side."""
    given, faces = Polytope.boxed(ignore, path.rows, len(model.states)), list[Face | None]()
    stated = Box.of_rows(path.rows)
    for side in product(range(len(model.states)), (False, True)):
        end, because = given.box.end(*side), given.side(side) if stated.end(*side) is None else ()
        faces.append(None if end is None else Face(end if side[1] else -end, because or ()))
    return faces


def _estimate(model: Model) -> tuple[Array, Array]:
    """A guess at the reach set's bounds: where each step, repeated alone, takes the initial sets."""
    size, ends = len(model.states), []
    for start in model.initial:
        faces = faces_of(model, Path.from_root(model, start.mode or 0, start.rows))
        bounds = vector_of([face.bound if face else ZERO for face in faces])
        ends += [-bounds[::2], bounds[1::2]]
    low, high = (np.min(ends, axis=0), np.max(ends, axis=0)) if ends else (np.zeros(size), np.zeros(size))
    first_centre, first_radius = (low + high) / 2, (high - low) / 2
    floats = FloatModel(model)
    for transition in model.transitions:
        update = floats.update(transition)
        is_stable = spectral_radius(model, transition) < 1 - LP_TOLERANCE
        repeats = 1 if not transition.is_step else GRID_GUESS_STEPS if is_stable else 2 * size + 6
        centre, power, spread = first_centre, np.eye(size), np.zeros(size)
        for _ in range(repeats if model.horizon is None else min(repeats, model.horizon)):
            centre = update.states @ centre + update.offset
            spread = spread + np.abs(power @ update.inputs).sum(axis=1)
            power = update.states @ power
            radius = np.abs(power) @ first_radius + spread
            low, high = np.minimum(low, centre - radius), np.maximum(high, centre + radius)
            if np.abs(power).max() < DECAYED:
                break
    return low, high


def _padded(low: float, high: float) -> Interval:
    """Short ends, with some room around an estimate."""
    if not math.isfinite(high - low):
        return -ONE, ONE
    size = Fraction(high - low) or abs(Fraction(low)) or ONE
    unit = round_up(size / 50, 1)
    return (math.floor(Fraction(low) / unit) - 1) * unit, (math.ceil(Fraction(high) / unit) + 1) * unit


def grids_of(model: Model) -> tuple[Grid, ...]:
    """For each mode the model's own box; else the invariant's, with its open sides estimated."""
    if model.grid is not None:
        return (Grid.of(model.grid),) * len(model.modes)
    faces = [faces_of(model, Path.from_root(model, mode, ())) for mode in range(len(model.modes))]
    guess = [(ZERO, ONE)] * len(model.states)
    if not all(map(all, faces)):
        with np.errstate(all="ignore"):
            guess = [_padded(low, high) for low, high in zip(*_estimate(model), strict=True)]
    grids = []
    for sides in faces:
        box = []
        for (low, high), below, above in zip(guess, sides[::2], sides[1::2], strict=True):
            size = high - low
            low, high = -below.bound if below else low, above.bound if above else high
            box.append((low, high) if low < high else (low, low + size) if below else (high - size, high))
        grids.append(Grid.of(box))
    return tuple(grids)
