"""States from which simulated runs start."""

import numpy as np

from exactfalsify.model.core import StateSet
from exactfalsify.proof.box import Box
from exactfalsify.search.shared.boxes import BoxImage
from exactfalsify.search.shared.floats import Array, FloatRows
from exactfalsify.search.shared.programs import Program
from exactfalsify.search.task import Task


def furthest_starts(task: Task, initial: StateSet, directions: Array, reach: float) -> Array:
    """Points of an initial set that are furthest in some directions; none if floats find it empty.

    Where the set is unbounded, it is cut off at `reach` times the largest of its numbers.
    """
    rows, size = initial.rows + task.model.modes[initial.mode or 0].invariant, len(task.model.states)
    given, box = FloatRows.of(rows, size), BoxImage(Box.of_rows(rows), range(size))
    far = reach * np.abs([*box.magnitudes, *given.bounds, 1]).max()
    low, high = np.maximum(box.low, -far), np.minimum(box.high, far)
    if (low > high).any():
        return np.zeros((0, size))
    if all(len(row.terms) <= 1 for row in rows):
        corners: Array = np.where(directions > 0, high, low)
        return corners
    program = Program(low, high, task.spend)
    program.add_rows(given.matrix, given.bounds)
    points = [found.point for found in map(program.maximise, directions) if found]
    return np.array(points, dtype=np.float64) if points else np.zeros((0, size))
