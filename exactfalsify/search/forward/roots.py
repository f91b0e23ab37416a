"""The roots of path trees, and the ones that initial sets give."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from exactfalsify.exact import lp
from exactfalsify.exact.matrices import solve
from exactfalsify.exact.rational import ONE, ZERO, to_float
from exactfalsify.model.core import Row, StateSet
from exactfalsify.proof.kinds import Empty, Lands, Multipliers, Trace
from exactfalsify.proof.path import Path
from exactfalsify.proof.path_lp import PathProgram
from exactfalsify.search.forward.clocks import Readings
from exactfalsify.search.forward.dynamics import Dynamics
from exactfalsify.search.forward.stars import Constraints, Star
from exactfalsify.search.forward.tree import Node, Root
from exactfalsify.search.runs.condensed import End, single_bounds
from exactfalsify.search.runs.floats import FloatRows
from exactfalsify.search.runs.program import Program

_MOST_EXACT_STATES = 12


def plant(dynamics: Dynamics, root: Root, mode: int, time: int, readings: Readings, star: Star) -> None:
    """Give a root its first node."""
    count = len(dynamics.model.modes[mode].invariant)
    root.node = Node(root, None, None, mode, time, count, readings, star)


def constrain(dynamics: Dynamics, root: Root, rows: Sequence[Row], positions: Sequence[int]) -> None:
    """Cut the root's star by those of these rows that bind."""
    meeting = root.node.star.meeting(dynamics.slacks(rows), range(len(rows)))
    columns = root.node.star.generators.shape[1]
    meeting = Constraints(meeting.matrix[:, :columns], meeting.bounds, meeting.tolerances, tuple(positions))
    binds = (np.abs(meeting.matrix).sum(axis=1) > meeting.bounds) | (root.free is not None)
    root.constraints += meeting.only(np.flatnonzero(binds).tolist())


def _implied_bounds(
    dynamics: Dynamics, rows: Sequence[Row], missing: list[tuple[int, Fraction]]
) -> list[tuple[Row, Multipliers]]:
    """The bounds `sign · x_state <= b` that the rows imply. Floats pick the rows, which are then added exactly."""
    size, bounds = dynamics.size, []
    floats = FloatRows.of(rows, size)
    norms = np.abs(floats.matrix).sum(axis=1) + 1e-200
    program = Program(np.full(size, -np.inf), np.full(size, np.inf))
    program.add_rows(floats.matrix / norms[:, None], floats.bounds / norms)
    for state, sign in missing:
        dynamics.task.spend(program.cost + 3 * size * size)
        solution = program.maximise(float(sign) * np.eye(size)[state])
        tight = [] if solution is None else np.flatnonzero(solution.duals > 0).tolist()
        columns = [[dict(rows[i].terms).get(j, ZERO) for j in range(size)] for i in tight]
        weights = solve(columns, [sign * (j == state) for j in range(size)]) if tight else None
        if weights is not None and min(weights) >= 0:
            multipliers = tuple((i, y) for i, y in zip(tight, weights, strict=True) if y)
            bound = sum((y * rows[i].bound for i, y in multipliers), ZERO)
            bounds.append((Row(((state, sign),), bound), multipliers))
    return bounds


def _refutation(dynamics: Dynamics, path: Path) -> Multipliers | None:
    program = PathProgram(dynamics.model, path)
    dynamics.task.spend(program.cost)
    try:
        outcome = program.decide()
    except lp.NumbersTooLong:
        return None
    return None if isinstance(outcome, Trace) else outcome


def _is_crossed(low: list[End], high: list[End]) -> bool:
    return any(a is not None and b is not None and a > b for a, b in zip(low, high, strict=True))


def _box_star(low: list[End], high: list[End]) -> tuple[Star, list[bool]]:
    """The star of a box, and which of its columns are unbounded. Those do not heed their one bound."""
    centre, radius, is_free = np.zeros(len(low)), np.ones(len(low)), np.ones(len(low), dtype=np.bool_)
    for i, (a, b) in enumerate(zip(low, high, strict=True)):
        if a is not None and b is not None:
            centre[i], radius[i], is_free[i] = to_float((a + b) / 2), to_float((b - a) / 2), False
        else:
            centre[i] = to_float(a or b or 0)
    return Star(centre, np.diag(radius)[:, radius > 0], np.zeros(len(low))), is_free[radius > 0].tolist()


def initial_root(dynamics: Dynamics, start: StateSet, readings: Readings) -> Root | Empty:
    """The root of an initial set, or the leaf that shows it empty."""
    size, mode = dynamics.size, start.mode or 0
    invariant = dynamics.model.modes[mode].invariant
    path = Path.from_root(dynamics.model, mode, start.rows)
    low, high = single_bounds(path.rows, size)
    missing = [(i, sign) for side, sign in ((low, -ONE), (high, ONE)) for i in range(size) if side[i] is None]
    is_box = all(len(row.terms) == 1 and not row.strict for row in path.rows)
    implied = [] if is_box else _implied_bounds(dynamics, path.rows, missing)
    where = [*start.rows, *(row for row, _ in implied)]
    low, high = single_bounds((*where, *invariant), size)
    is_doubtful = _is_crossed(low, high) or (not is_box and size <= _MOST_EXACT_STATES)
    if is_doubtful and (refutation := _refutation(dynamics, path)) is not None:
        return Empty((refutation,))

    floats = FloatRows.of(where, size)
    root = Root(where, floats.matrix, floats.bounds, start)
    if implied:
        sums = [((i, ONE),) for i in range(len(start.rows))] + [multipliers for _, multipliers in implied]
        root.entry = Lands(0, tuple(((*multipliers, (len(path.rows), ONE)),) for multipliers in sums))
    star, is_free = _box_star(low, high)
    root.free = np.array(is_free) if any(is_free) else None
    plant(dynamics, root, mode, 0, readings, star)
    constrain(dynamics, root, (*where, *invariant), [*range(-1, -1 - len(where), -1), *range(len(invariant))])
    return root
