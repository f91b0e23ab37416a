"""The `polynomials` engine: for one flow and no jumps, in any dimension, for a duration or for all time."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from exactfalsify.exact.rational import ONE
from exactfalsify.model.core import Row, StateSet
from exactfalsify.proof.flow_kinds import FlowRange, FlowStart, Multipliers, Norm, Polynomials, ReachBound
from exactfalsify.proof.kinds import Trace
from exactfalsify.search.polynomials.cover import Cover, Stretch
from exactfalsify.search.polynomials.goal import Goal
from exactfalsify.search.polynomials.reach import Reach
from exactfalsify.search.polynomials.setting import Setting, require_one_flow
from exactfalsify.search.polynomials.sizing import Sizing
from exactfalsify.search.polynomials.survey import Survey, Unclear
from exactfalsify.search.polynomials.witness import unsafe_start
from exactfalsify.search.shared.flow_runs import enclosed
from exactfalsify.search.shared.polytope import Polytope
from exactfalsify.search.shared.simulation import depth_in, simulated
from exactfalsify.search.task import Finding, GaveUp, Task
from exactfalsify.search.tuning import NOISE, SAMPLES, WINDOW_GROWTH

_NO_BOUND = ReachBound(None, Norm((), (), Fraction(0), (), ()))


def _alone(stretch: Stretch) -> Goal:
    """The stretch's goal on a survey of its own, which has links that end where the stretch does."""
    given = stretch.goal.survey
    if len(given.rows) == 1:
        return stretch.goal
    survey = Survey(given.setting, [stretch.goal.row], stretch.last, given.attempt, stretch.first)
    goal = Goal(survey, ((0, ONE),))
    while not survey.is_whole and (survey.adjoint.time <= stretch.first or not goal.is_closed()):
        if survey.adjoint.time > 4 * given.adjoint.time:
            raise Unclear("the tail comes too close to an unsafe set")
        survey.extend(int(len(survey.links) * WINDOW_GROWTH) + 1)
        goal.update()
    return goal


class _Target:
    """One unsafe set, from one initial set. `ranges` is set once it is ruled out, and `obstacle` if it cannot be."""

    def __init__(
        self, setting: Setting, rows: tuple[Row, ...], bounds: list[Reach | None], attempt: int
    ) -> None:
        self.setting, self.rows, self.bounds, self.attempt = setting, rows or (Row((), ONE),), bounds, attempt
        self.ranges, self.obstacle = tuple[FlowRange, ...](), ""
        self._cover: Cover | None = None
        if (never := Polytope(setting.task.spend, rows).contradiction) is not None:
            self.ranges = (FlowRange(None, never, self._number(None), 1, ()),)

    def _number(self, reach: Reach | None) -> int:
        self.bounds += [reach] * (reach not in self.bounds)
        return self.bounds.index(reach)

    def _range(self, stretch: Stretch) -> FlowRange:
        goal, multipliers = _alone(stretch), Multipliers(stretch.goal.multipliers)
        if goal.reach is None:
            raise GaveUp("no quadratic norm was found that bounds the plant")
        return Sizing(goal, goal.reach).range(multipliers, self._number(goal.reach))

    def advance(self) -> Trace | None:
        task = self.setting.task
        try:
            cover = self._cover = self._cover or Cover(
                Survey(self.setting, self.rows, task.model.duration, self.attempt)
            )
            if witness := cover.advance():
                return _ready(task, witness.trace())
            task.report(f"following the chain to time {float(cover.survey.adjoint.time):g}")
            self.ranges = tuple(map(self._range, cover.stretches))
        except Unclear as why:
            if not self.attempt and (run := unsafe_start(self.setting, self.rows)):
                return run
            self.attempt, self._cover = self.attempt + 1, None
            self.obstacle = f"{why} for floats to tell" if self.attempt == len(SAMPLES) else ""
        except GaveUp as why:
            self.obstacle = str(why)
        return None


def _ready(task: Task, run: Trace) -> Trace:
    """The chain ignores the invariant, so its extreme run may not be one."""
    run, rows = enclosed(task, run), task.model.modes[0].invariant
    for point in simulated(task.model, run, spend=task.spend) if rows else ():
        if depth_in(StateSet(None, rows), point) < -NOISE:
            raise GaveUp("the extreme run breaks the invariant")
    return run


def _settle(task: Task, attempt: int) -> Trace | Polynomials:
    starts = [(Setting(task, initial), list[Reach | None]()) for initial in task.model.initial]
    targets = [
        [_Target(own, unsafe.rows, bounds, attempt) for unsafe in task.model.unsafe] for own, bounds in starts
    ]
    every = [target for own in targets for target in own]
    while going := [target for target in every if not target.ranges and not target.obstacle]:
        for target in going:
            if run := target.advance():
                return run
    if obstacles := [target.obstacle for target in every if target.obstacle]:
        raise GaveUp(obstacles[0])
    return Polynomials(
        tuple(
            FlowStart(
                setting.start.implied,
                tuple(reach.evidence() if reach else _NO_BOUND for reach in bounds),
                tuple(target.ranges for target in own),
            )
            for (setting, bounds), own in zip(starts, targets, strict=True)
        )
    )


def search(task: Task) -> Iterator[Finding]:
    """An unsafe run, or chains that rule out every unsafe set at every instant. A second attempt is more careful."""
    require_one_flow(task.model)
    for attempt in (0, 1):
        with np.errstate(all="ignore"):  # an infinity or a NaN decides nothing
            proof = _settle(task, attempt)
        yield Finding(proof)
