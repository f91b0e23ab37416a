"""The two questions asked of a star: whether it meets some constraints, and how far it extends.

HiGHS only proposes multipliers. What they show is worked out afresh, so its tolerances do not matter.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from exactfalsify.search.forward.stars import Constraints, widened
from exactfalsify.search.shared.floats import Array
from exactfalsify.search.shared.multipliers import shortened
from exactfalsify.search.shared.programs import Program, most_slack
from exactfalsify.search.task import Task
from exactfalsify.search.tuning import (
    ARRAY_COST,
    EXTENT_COST,
    FLAT,
    LP_DOUBT,
    LP_TOLERANCE,
    NOISE,
    WEIGHT_BITS,
)


@dataclass(frozen=True)
class Separation:
    """The greatest `depth` by which a point satisfies some constraints, each scaled to a range of about 1.

    If it is negative, `weights` add the constraints up to a contradiction. `is_tie` means that floats
    cannot tell.
    """

    depth: float
    is_tie: bool
    weights: Array
    point: Array


def _norms(constraints: Constraints) -> Array:
    return np.abs(constraints.matrix).sum(axis=1) + constraints.tolerances / FLAT  # type: ignore[no-any-return]


def _weights(duals: Array, norms: Array) -> Array:
    return shortened(np.where(duals > NOISE, duals, 0) / norms, WEIGHT_BITS)


def greatest_depth(system: Constraints) -> float:
    """A bound on the depth that `separate` finds, from each constraint alone."""
    return float(((system.bounds + np.abs(system.matrix).sum(axis=1)) / _norms(system)).min(initial=1))


def separate(
    task: Task, system: Constraints, known: int, free: NDArray[np.bool_] | None = None
) -> Separation:
    """How deeply a point that satisfies the first `known` constraints can satisfy the others.

    `free` marks those of the first columns that are unbounded.
    """
    norms = _norms(system)
    matrix = system.matrix / norms[:, None]
    limits = np.ones(matrix.shape[1])
    if free is not None:
        limits[: len(free)][free] = np.inf
    # An input that only one constraint mentions is best at one of its ends.
    shared = (np.count_nonzero(matrix, axis=0) > 1) | (limits > 1)
    alone = matrix[:, ~shared]
    point = -np.sign(matrix.sum(axis=0))
    task.spend(ARRAY_COST(entries=matrix.size))
    bounds, wanted = system.bounds / norms + np.abs(alone).sum(axis=1), np.arange(len(system)) >= known
    solution = most_slack(task.spend, -limits[shared], limits[shared], matrix[:, shared], bounds, wanted)
    if solution is None:
        return separate(task, system, 0, free) if known else Separation(0, True, np.zeros(len(system)), point)
    point[shared] = solution.point
    weights = _weights(solution.duals, norms)
    depth = system.highest(weights) if free is None and solution.value < 0 else solution.value
    is_tie = 0 <= depth <= 3 * weights @ system.tolerances + LP_TOLERANCE or solution.value < 0 <= depth
    return Separation(depth, bool(is_tie), weights, point)


@dataclass(frozen=True)
class Extent:
    """For each objective: a bound, the weights on the constraints that show it, and a point near it."""

    bounds: Array
    weights: Array
    points: Array


def extent(task: Task, system: Constraints, objectives: Array, enough: Array | None = None) -> Extent:
    """Bounds on `objectives @ z`. The constraints are ignored where the box gives `enough`, or floats fail."""
    task.spend(EXTENT_COST(entries=objectives.size, products=objectives.size * len(system)))
    points, weights = np.sign(objectives), np.zeros((len(objectives), len(system)))
    if not system:
        return Extent(np.abs(objectives).sum(axis=1), weights, points)
    columns, norms = system.matrix.shape[1], _norms(system)
    scales = np.abs(objectives[:, :columns]).sum(axis=1)
    outside = (points[:, :columns] @ system.matrix.T > system.bounds).any(axis=1) & (scales > 0)
    if enough is not None:
        outside &= np.abs(objectives).sum(axis=1) > enough
    if outside.any():
        program = Program(-np.ones(columns), np.ones(columns), task.spend)
        program.add_rows(system.matrix / norms[:, None], system.bounds / norms)
        for row in np.flatnonzero(outside).tolist():
            solution = program.maximise(objectives[row, :columns] / scales[row])
            if solution is not None:
                points[row, :columns], weights[row] = solution.point, solution.duals
            elif program.infeasible:
                break
        weights = _weights(weights, norms / np.where(outside, scales, 1)[:, None])
    rest = objectives - widened(weights @ system.matrix, objectives.shape[1])
    return Extent(weights @ system.bounds + np.abs(rest).sum(axis=1), weights, points)


def without_redundant(task: Task, known: Constraints, system: Constraints) -> Constraints:
    """Those constraints of a system that some point attains while satisfying the `known` ones too."""
    highest = extent(task, known + system, system.matrix).bounds
    return system.only(np.flatnonzero(highest > system.bounds - LP_DOUBT * _norms(system)).tolist())
