"""The four engines that fill cells."""

from collections.abc import Iterator
from itertools import count

from exactfalsify.exact.lp import NumbersTooLong
from exactfalsify.exact.rational import ONE
from exactfalsify.proof.kinds import Trace
from exactfalsify.search.cells import schedules
from exactfalsify.search.cells.fill import Fill, Schedule
from exactfalsify.search.cells.grid import Grid, grids_of, require_few_states
from exactfalsify.search.cells.levels import Filler
from exactfalsify.search.cells.proof import finding_of
from exactfalsify.search.cells.strides import Strides, strides_of
from exactfalsify.search.task import Finding, GaveUp, Task

_FIRST_LEVEL = 3


def _levels(task: Task, first: int) -> Iterator[int]:
    last = task.max_level
    return count(first) if last is None else iter(range(min(first, last), last + 1))


def _finding(outcome: Fill | Trace) -> Finding:
    return Finding(outcome) if isinstance(outcome, Trace) else finding_of(outcome)


def _too_coarse(task: Task) -> GaveUp:
    return GaveUp(f"the cells of level {task.max_level} are too coarse; raise --max-level")


def _at_gain_one(task, filler):
    for level in _levels(task, _FIRST_LEVEL):
        if outcome := filler.settle(level, ONE):
            yield _finding(outcome)
            return
    raise _too_coarse(task)


def _paper(task: Task, schedule: Schedule) -> Iterator[Finding]:
    require_few_states(task.model)
    grids, strides = grids_of(task.model), strides_of(task.model, task.spend)
    if isinstance(strides, str) or (
        task.max_level is not None and task.max_level < strides.first_level(grids)
    ):
        yield from _at_gain_one(task, Filler(task, grids, None, schedule))
        return
    filler, kept = Filler(task, grids, strides, schedule), None
    for level in _levels(task, strides.first_level(grids)):
        outcome = filler.settle(level, strides.gain(grids, level), kept)
        kept = outcome if isinstance(outcome, Fill) else None
        if outcome:
            yield _finding(outcome)
            if kept is None:
                return
            if upgraded := filler.settle(level, ONE, kept, runs=False):
                yield _finding(upgraded)
                return
    if kept is None:
        raise _too_coarse(task)


def bfs_bb(task: Task) -> Iterator[Finding]:
    return _paper(task, schedules.breadth_first)


def dfs_bb(task: Task) -> Iterator[Finding]:
    return _paper(task, schedules.depth_first)


def co_rc(task: Task) -> Iterator[Finding]:
    return _paper(task, schedules.breadth_first)


def mixed(task: Task) -> Iterator[Finding]:
    require_few_states(task.model)
    return _at_gain_one(task, Filler(task, grids_of(task.model), None, schedules.mixed))
