"""Linear programs in floats, by HiGHS. Their answers are proposals, never decisions."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from exactfalsify.search.shared.floats import Array, Mask
from exactfalsify.search.task import Spend, ignore
from exactfalsify.search.tuning import (
    FIRST_SOLUTION_COST,
    LP_TOLERANCE,
    MOST_PIVOTS,
    NEXT_SOLUTION_COST,
    NOISE,
)

_OPTIONS: dict[str, bool | float | str] = {
    "output_flag": False,
    "presolve": "off",
    "threads": 1,
    "primal_feasibility_tolerance": LP_TOLERANCE,
    "dual_feasibility_tolerance": LP_TOLERANCE,
    "small_matrix_value": NOISE,
    "simplex_iteration_limit": MOST_PIVOTS,
}


@dataclass(frozen=True)
class Solution:
    """An optimum. A dual is positive where a row's upper bound binds, and negative where its lower one does."""

    value: float
    point: Array
    duals: Array


class Program:
    """Maximisation over `low <= x <= high` and rows. Each solution starts from the one before."""

    def __init__(self, low: Array, high: Array, spend: Spend = ignore) -> None:
        import highspy  # many searches need no program, and start-up time counts

        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._columns = np.arange(len(low), dtype=np.int32)
        self._highs.addVars(len(low), low, high)
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        self._spend, self._is_sound, self._is_new = spend, True, True
        self.rows = self._entries = 0

    def add_rows(self, matrix: Array, high: Array, low: Array | None = None) -> None:
        """Require `low <= matrix @ x <= high`."""
        rows, columns = np.nonzero(matrix)
        values, starts = matrix[rows, columns], np.searchsorted(rows, np.arange(len(high))).astype(np.int32)
        low = np.full(len(high), -np.inf) if low is None else low
        self._is_sound &= bool(np.isfinite(values).all()) and not np.isnan([low, high]).any()
        if self._is_sound and len(high):
            status = self._highs.addRows(
                len(high), low, high, len(values), starts, columns.astype(np.int32), values
            )
            self._is_sound = status != type(status).kError
        self.rows += len(high)
        self._entries += len(values)

    @property
    def infeasible(self) -> bool:
        """Whether the last solution failed for want of a feasible point."""
        status = self._highs.getModelStatus()
        return self._is_sound and bool(status == type(status).kInfeasible)

    def maximise(self, objective: Array) -> Solution | None:
        """The optimum; None if the program is infeasible, unbounded or too much for floats."""
        cost = FIRST_SOLUTION_COST if self._is_new else NEXT_SOLUTION_COST
        self._spend(cost(lines=self.rows + len(objective), entries=self._entries))
        if not self._is_sound or not np.isfinite(objective).all():
            return None
        self._highs.changeColsCost(len(objective), self._columns, objective)
        self._highs.run()
        self._is_new, status = False, self._highs.getModelStatus()
        if status != type(status).kOptimal:
            return None
        solution = self._highs.getSolution()
        point = np.array(solution.col_value)
        return Solution(float(objective @ point), point, np.array(solution.row_dual))


def most_slack(
    spend: Spend,
    low: Array,
    high: Array,
    matrix: Array,
    bounds: Array,
    shares: Array | Mask | float = 1,
    most: float = 1,
) -> Solution | None:
    """The greatest `t <= most` for which some x in the box has `matrix @ x + shares · t <= bounds`.

    If t is negative, the duals add the rows up to a contradiction.
    """
    program = Program(np.append(low, -np.inf), np.append(high, most), spend)
    program.add_rows(np.column_stack([matrix, np.broadcast_to(shares, len(bounds))]), bounds)
    found = program.maximise(np.append(np.zeros(len(low)), 1.0))
    return found and Solution(found.value, found.point[:-1], found.duals)
