"""Linear programs in floats, by HiGHS. Their answers are proposals, never decisions."""

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_OPTIONS: dict[str, bool | float | str] = {
    "output_flag": False,
    "presolve": "off",
    "threads": 1,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
    "simplex_iteration_limit": 20_000,
}


@dataclass(frozen=True)
class Solution:
    """An optimum. A dual is positive where a row's upper bound binds, and negative where its lower one does."""

    value: float
    point: Array
    duals: Array


class Program:
    """Maximisation over `low <= x <= high` and rows. Each solution starts from the one before."""

    def __init__(self, low: Array, high: Array) -> None:
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._columns = np.arange(len(low), dtype=np.int32)
        self._highs.addVars(len(low), low, high)
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        self._sound = True
        self.rows = 0
        self.entries = 0

    def add_rows(self, matrix: Array, high: Array, low: Array | None = None) -> None:
        """Require `low <= matrix @ x <= high`."""
        rows, columns = np.nonzero(matrix)
        self.add_sparse_rows(rows, columns, matrix[rows, columns], high, low)

    def add_sparse_rows(
        self, rows: NDArray[Any], columns: NDArray[Any], values: Array, high: Array, low: Array | None = None
    ) -> None:
        """The same, from entries listed row by row."""
        starts = np.searchsorted(rows, np.arange(len(high))).astype(np.int32)
        low = np.full(len(high), -np.inf) if low is None else low
        self._sound &= (
            bool(np.isfinite(values).all()) and not np.isnan(high).any() and not np.isnan(low).any()
        )
        if self._sound and len(high):
            status = self._highs.addRows(
                len(high), low, high, len(values), starts, columns.astype(np.int32), values
            )
            self._sound = status != highspy.HighsStatus.kError
        self.rows += len(high)
        self.entries += len(values)

    @property
    def cost(self) -> float:
        """About how many microseconds one solution takes."""
        return 150 + 2 * (self.rows + len(self._columns)) + self.entries / 4

    @property
    def infeasible(self) -> bool:
        """Whether the last solution failed for want of a feasible point."""
        return self._sound and bool(self._highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible)

    def maximise(self, objective: Array) -> Solution | None:
        """The optimum; None if the program is infeasible, unbounded or too much for floats."""
        if not self._sound or not np.isfinite(objective).all():
            return None
        self._highs.changeColsCost(len(objective), self._columns, objective)
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = self._highs.getSolution()
        point = np.array(solution.col_value)
        return Solution(float(objective @ point), point, np.array(solution.row_dual))
