"""The orders in which boxes are explored."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from exactfalsify.exact.rational import to_float
from exactfalsify.search.cells.boxes import Boxes, Indices
from exactfalsify.search.cells.grid import Grid
from exactfalsify.search.shared.floats import Array, FloatRows
from exactfalsify.search.task import Task
from exactfalsify.search.tuning import RANKING_COST, TINY

_SPREAD_LEVELS = 10


@cache
def corners(states: int) -> tuple[int, ...]:
    """The corners of a cube, as bits, in an order that maximises the mutual distance of those so far.

    Corner i is `T·i` over GF(2). Each column of the generator matrix T is the corner furthest from the span
    of the columns before it, as in the sequences of Lindemann, Yershova and LaValle.
    """
    span = [0]
    while len(span) < 2**states:
        column = max(range(2**states), key=lambda c: min((c ^ known).bit_count() for known in span))
        span += [column ^ known for known in span]
    return tuple(span)


def sample_numbers(cells: NDArray[np.int64], level: int) -> NDArray[np.int64]:
    """Each cell's place in the sequence of samples, whose lowest digit in base 2ⁿ picks the coarsest half."""
    states = cells.shape[1]
    digit_of, weights = np.argsort(corners(states)), 1 << np.arange(states)
    numbers = np.zeros(len(cells), dtype=np.int64)
    for depth in range(min(level, _SPREAD_LEVELS)):
        numbers |= digit_of[(cells >> (level - 1 - depth) & 1) @ weights] << (states * depth)
    return numbers


class Order:
    """The task's order on one grid at one level. It only ranks work, so it may use floats."""

    def __init__(self, task: Task, grid: Grid, level: int, mode: int) -> None:
        self.task, self.level, self.goals = task, level, []
        origin, width = (np.array(list(map(to_float, side))) for side in (grid.origin, grid.width(level)))
        with np.errstate(all="ignore"):
            for unsafe in task.model.unsafe_in(mode) or task.model.unsafe:
                rows = FloatRows.of(unsafe.rows, len(origin))
                norms = np.abs(rows.matrix * width).sum(axis=1) + TINY
                matrix = np.nan_to_num(rows.matrix * width / norms[:, None])
                bounds = np.nan_to_num((rows.bounds - rows.matrix @ origin) / norms)
                self.goals.append((np.hstack([matrix.clip(min=0), matrix.clip(max=0)]), bounds))

    def distances(self, boxes: Boxes) -> Array:
        """About how many cells each box is from the nearest unsafe set."""
        flat, nearest = boxes.reshape(len(boxes), 2 * boxes.shape[2]), np.full(len(boxes), np.inf)
        for matrix, bounds in self.goals:
            nearest = np.minimum(nearest, (flat @ matrix.T - bounds).max(axis=1, initial=0))
        return nearest

    def __call__(self, boxes: Boxes) -> Indices:
        """The positions of the boxes, first to last. The bias takes rings around the unsafe set, each spread."""
        self.task.spend(RANKING_COST(boxes=len(boxes)))
        if self.task.order == "plain":
            return np.lexsort(boxes[:, 0].T[::-1])
        numbers = sample_numbers(boxes.sum(axis=1) >> 1, self.level)
        if self.task.order == "spread":
            return np.argsort(numbers, kind="stable")
        return np.lexsort((numbers, np.frexp(np.ceil(self.distances(boxes)))[1]))
