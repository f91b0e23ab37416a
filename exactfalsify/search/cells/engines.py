"""The four engines that fill cells. docs/cells.md describes them."""

from collections.abc import Iterator
from fractions import Fraction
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
from exactfalsify.search.cells.strides import strides_of
from exactfalsify.search.task import Engine, Finding, GaveUp, Task


_NEARLY_ONE = Fraction(999, 1000)
"""Beyond this gain, filling at gain 1 looks for runs too: no level finds one that needs the whole input."""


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


def _at_gain_one(task: Task, schedule: Schedule) -> Finding | None:
    """Fill one move at a time, on ever finer grids. Finer cells are fewer, so none are kept."""
    filler = Filler(task, grids_of(task.model), None, schedule)
    outcomes = (filler.settle(level, ONE) for level in levels_of(task))
    return next(map(_finding, filter(None, outcomes)), None)


def _by_levels(task: Task, schedule: Schedule, route: Router = route_to) -> Iterator[Finding]:
    """The paper's procedure: a run, or a proof at each level's gain, until one holds at gain 1 too."""
    grids, strides = grids_of(task.model), strides_of(task.model, task.spend)
    if isinstance(strides, str) or (
        task.max_level is not None and task.max_level < strides.first_level(grids)
    ):
        if finding := _at_gain_one(task, schedule):
            yield finding
            return
        raise too_coarse(task)
    filler, kept = Filler(task, grids, strides, schedule, route), None
    for level in levels_of(task, strides.first_level(grids)):
        outcome = filler.settle(level, gain := strides.gain(grids, level), kept)
        if outcome:
            yield _finding(outcome)
        if isinstance(outcome, Trace):
            return
        if (kept := outcome) and (upgraded := filler.settle(level, ONE, kept, runs=gain > _NEARLY_ONE)):
            yield _finding(upgraded)
            return
    if kept is None:
        raise too_coarse(task)


@_on_a_grid
def bfs_bb(task: Task) -> Iterator[Finding]:
    """Breadth-first search with branch and bound."""
    return _by_levels(task, schedules.breadth_first)


@_on_a_grid
def dfs_bb(task: Task) -> Iterator[Finding]:
    """Depth-first search with branch and bound."""
    return _by_levels(task, schedules.depth_first)


@_on_a_grid
def co_rc(task: Task) -> Iterator[Finding]:
    """Expansion from the convex hull of the filled cells, for one mode that starts at its equilibrium."""
    require_convex(task.model)
    search = ConvexSearch()
    return _by_levels(task, search.schedule, search.route)


@_on_a_grid
def mixed(task: Task) -> Iterator[Finding]:
    """Depth and breadth, straight at gain 1; if the last level does not settle that, at the levels' gains."""
    if finding := _at_gain_one(task, schedules.mixed):
        yield finding
    else:
        yield from _by_levels(task, schedules.mixed)
