"""The four engines that fill cells. docs/cells.md describes them."""

from collections.abc import Iterator
from functools import wraps

from exactfalsify.exact.lp import NumbersTooLong
from exactfalsify.exact.rational import ONE
from exactfalsify.proof.kinds import Trace
from exactfalsify.search.cells import schedules
from exactfalsify.search.cells.convex import ConvexSearch, require_convex
from exactfalsify.search.cells.fill import Fill, Schedule
from exactfalsify.search.cells.grid import grids_of, require_few_states
from exactfalsify.search.cells.levels import Filler, Router, levels_of, too_coarse
from exactfalsify.search.cells.parents import route_to
from exactfalsify.search.cells.proof import finding_of
from exactfalsify.search.cells.strides import Strides, strides_of
from exactfalsify.search.task import Engine, Finding, GaveUp, Task
from exactfalsify.search.tuning import NEARLY_ONE


def _on_a_grid(engine: Engine) -> Engine:
    """Refuse too many states, and give up on numbers that the exact LP cannot carry."""

    @wraps(engine)
    def guarded(task: Task) -> Iterator[Finding]:
        require_few_states(task.model)
        try:
            yield from engine(task)
        except NumbersTooLong:
            raise GaveUp("the numbers grow too long for an exact LP") from None

    return guarded


def _finding(outcome: Fill | Trace) -> Finding:
    return Finding(outcome) if isinstance(outcome, Trace) else finding_of(outcome)


class _Search:
    """One schedule on the model's grids. `strides` is None if no level up to the last has a positive gain."""

    def __init__(self, task: Task, schedule: Schedule, route: Router = route_to) -> None:
        self.task, self.schedule, self.route = task, schedule, route
        self.grids, strides = grids_of(task.model), strides_of(task.model, task.spend)
        self.strides: Strides | None = None
        if isinstance(strides, Strides):
            self.first_level = strides.first_level(self.grids)
            self.strides = strides if task.max_level is None or task.max_level >= self.first_level else None

    def at_gain_one(self) -> Finding | None:
        """Fill on ever finer grids. Finer cells cover less, so none are kept.

        Single moves are cheapest to set up. Strides round to cells less often, which pays on fine grids.
        """
        filler = Filler(self.task, self.grids, None, self.schedule)
        for level in levels_of(self.task):
            if self.strides and level > self.first_level and filler.plan.at_once:
                filler = Filler(self.task, filler.plan.grids, self.strides, self.schedule)
            if outcome := filler.settle(level, ONE):
                return _finding(outcome)
        return None

    def by_levels(self, strides: Strides) -> Iterator[Finding]:
        """The paper's procedure: a run, or a proof at each level's gain, until one holds at gain 1 too."""
        filler, kept = Filler(self.task, self.grids, strides, self.schedule, self.route), None
        for level in levels_of(self.task, self.first_level):
            gain = strides.gain(self.grids, level)
            if outcome := filler.settle(level, gain, kept):
                yield _finding(outcome)
            if isinstance(outcome, Trace):
                return
            if (kept := outcome) and (upgraded := filler.settle(level, ONE, kept, runs=gain > NEARLY_ONE)):
                yield _finding(upgraded)
                return
        if kept is None:
            raise too_coarse(self.task)

    def findings(self, gain_one_first: bool = False) -> Iterator[Finding]:
        if (gain_one_first or not self.strides) and (finding := self.at_gain_one()):
            yield finding
        elif self.strides:
            yield from self.by_levels(self.strides)
        else:
            raise too_coarse(self.task)


@_on_a_grid
def bfs_bb(task: Task) -> Iterator[Finding]:
    """Breadth-first search with branch and bound."""
    return _Search(task, schedules.breadth_first).findings()


@_on_a_grid
def dfs_bb(task: Task) -> Iterator[Finding]:
    """Depth-first search with branch and bound."""
    return _Search(task, schedules.depth_first).findings()


@_on_a_grid
def co_rc(task: Task) -> Iterator[Finding]:
    """Expansion from the convex hull of the filled cells, for one mode that starts at its equilibrium."""
    require_convex(task.model)
    convex = ConvexSearch()
    return _Search(task, convex.schedule, convex.route).findings()


@_on_a_grid
def mixed(task: Task) -> Iterator[Finding]:
    """Depth and breadth, straight at gain 1; if the last level does not settle that, at the levels' gains."""
    return _Search(task, schedules.mixed).findings(gain_one_first=True)
