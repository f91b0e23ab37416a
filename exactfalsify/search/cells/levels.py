"""Settling one level: fill, and act on what the filling meets."""

from collections import Counter
from collections.abc import Callable, Sequence
from fractions import Fraction

from exactfalsify.exact.rational import to_decimal
from exactfalsify.proof.kinds import Trace
from exactfalsify.search.cells.fill import Fill, Hit, Schedule
from exactfalsify.search.cells.grid import Grid
from exactfalsify.search.cells.parents import Route, route_to, run_of, shortened
from exactfalsify.search.cells.plan import Plan
from exactfalsify.search.cells.strides import Strides, single_moves
from exactfalsify.search.task import GaveUp, Task

MOST_INDEX = 2**58

_MOST_COPIES = 2**12
_MOST_REFILLS = 12


class Filler:
    """Fills level after level with the same trees, pools and grids.

    The trees are those of `strides`, or else single moves. `route` finds the moves that lead to a hit.
    """

    def __init__(
        self,
        task: Task,
        grids: Sequence[Grid],
        strides: Strides | None,
        schedule: Schedule,
        route: Callable[[Fill, Hit], Route | None] = route_to,
    ) -> None:
        self.task, self.schedule, self.route = task, schedule, route
        modes = range(len(task.model.modes))
        shapes = strides.shapes if strides else [single_moves(task.model, mode) for mode in modes]
        self.plan = Plan(task, grids, shapes, at_once=strides is None)
        self.timed = False
        self._escapes: Counter[tuple[int, int]] = Counter()

    def _grows(self, hit: Hit, side: int, route: Route) -> bool:
        """Enlarge the grid where cells leave it: twice on trust, and after that only if a run does."""
        mode, model = hit.avoided.path.mode, self.task.model
        self._escapes[mode, side] += 1
        if self._escapes[mode, side] > 2 and not run_of(self.task, route, hit.avoided.goal):
            return False
        if self.plan.grids[mode].copies(side // 2) >= _MOST_COPIES:
            raise GaveUp(f"runs take {model.states[side // 2]} beyond every grid tried")
        self.plan = self.plan.grown(mode, side)
        return True

    def settle(
        self, level: int, gain: Fraction, kept: Fill | None = None, runs: bool = True
    ) -> Fill | Trace | None:
        """A finished fill, or a run if `runs` are wanted; None if the level is too coarse for either."""
        task, refills = self.task, 0
        while refills < _MOST_REFILLS:
            if max(grid.reach(level) for grid in self.plan.grids) > MOST_INDEX:
                raise GaveUp(f"no grid up to level {level - 1} settles the model")
            task.report(f"level {level}, gain {to_decimal(gain, 5)}")
            usable = kept is not None and kept.plan is self.plan and kept.timed == self.timed
            fill = Fill(self.plan, level, gain, self.timed, kept if usable else None)
            if (hit := next(fill.hits(self.schedule), None)) is None:
                return fill
            if (route := self.route(fill, hit)) is None:
                refills, kept = refills + 1, None
                continue
            goal, side, horizon = hit.avoided.goal, hit.avoided.side, task.model.horizon
            if side is None and runs and (run := run_of(task, route, goal)):
                return shortened(task, route, goal, run)
            if horizon is not None and route.steps > horizon and not self.timed:
                self.timed = True
            elif side is None or not self._grows(hit, side, route):
                break
        return None
