"""Settling one level: fill, and act on what the filling meets."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import count

from exactfalsify.exact.rational import to_decimal
from exactfalsify.proof.kinds import Trace
from exactfalsify.search.cells.fill import Fill, Hit, Schedule
from exactfalsify.search.cells.grid import Grid
from exactfalsify.search.cells.parents import Route, route_to, run_of, shortened
from exactfalsify.search.cells.plan import Plan
from exactfalsify.search.cells.strides import Strides, single_moves
from exactfalsify.search.task import GaveUp, Task
from exactfalsify.search.tuning import FIRST_LEVEL, LATER_TRIES, MOST_COPIES, MOST_REFILLS

_MOST_INDEX = 2**58

Router = Callable[[Fill, Hit], Route | None]


def levels_of(task: Task, first: int = FIRST_LEVEL) -> Iterator[int]:
    """The levels to try. Those before the third settle next to nothing, unless the user ends there."""
    last = task.max_level
    return count(first) if last is None else iter(range(min(first, last), last + 1))


def too_coarse(task: Task) -> GaveUp:
    return GaveUp(f"the cells of level {task.max_level} are too coarse; raise --max-level")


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
        route: Router = route_to,
    ) -> None:
        self.task, self.schedule, self.route = task, schedule, route
        modes = range(len(task.model.modes))
        shapes = strides.shapes if strides else [single_moves(task.model, mode) for mode in modes]
        self.plan = Plan(task, grids, shapes, at_once=strides is None)
        self.timed = False
        self._escapes: Counter[tuple[int, int]] = Counter()

    def _grows(self, hit: Hit, side: int, route: Route, level: int) -> bool:
        """Enlarge the grid where a run leaves it; or where only cells do, but ever more seldom."""
        mode, model = hit.avoided.path.mode, self.task.model
        if self._escapes[mode, side] > 1 + level // 4:
            if not run_of(self.task, route, hit.avoided.goal):
                return False
        else:
            self._escapes[mode, side] += 1
        if self.plan.grids[mode].copies(side // 2) >= MOST_COPIES:
            raise GaveUp(f"the cells leave every grid tried along {model.states[side // 2]}")
        self.plan = self.plan.grown(mode, side)
        return True

    def _run(self, hit: Hit, route: Route | None) -> Trace | None:
        run = run_of(self.task, route, hit.avoided.goal) if route else None
        return shortened(self.task, route, hit.avoided.goal, run) if route and run else None

    def _later_run(self, fill: Fill, hits: Iterator[Hit]) -> Trace | None:
        """The first hit only grazes the unsafe set. Before refining, fill a little further and try again."""
        due, tries = fill.round + 1, 0
        for hit in hits:
            if fill.round >= due:
                if hit.avoided.side is None and (run := self._run(hit, self.route(fill, hit))):
                    return run
                if (tries := tries + 1) >= LATER_TRIES:
                    break
                due = fill.round + 2**tries
        return None

    def settle(
        self, level: int, gain: Fraction, kept: Fill | None = None, runs: bool = True
    ) -> Fill | Trace | None:
        """A finished fill, or a run if `runs` are wanted; None if the level is too coarse for either."""
        task, refills = self.task, 0
        while refills < MOST_REFILLS:
            if max(grid.reach(level) for grid in self.plan.grids) > _MOST_INDEX:
                raise GaveUp(
                    f"no grid before level {level} settles the model, and no finer one can be numbered"
                )
            task.report(f"level {level}, gain {to_decimal(gain, 5)}")
            usable = kept is not None and kept.plan is self.plan and kept.timed == self.timed
            fill = Fill(self.plan, level, gain, self.timed, kept if usable else None)
            if (hit := next(hits := fill.hits(self.schedule), None)) is None:
                return fill
            if (route := self.route(fill, hit)) is None:
                refills, kept = refills + 1, None
                continue
            side, horizon = hit.avoided.side, task.model.horizon
            if side is None and runs and (run := self._run(hit, route)):
                return run
            if horizon is not None and route.steps > horizon and not self.timed:
                self.timed = True
            elif side is None:
                return self._later_run(fill, hits) if runs else None
            elif not self._grows(hit, side, route, level):
                break
        return None
