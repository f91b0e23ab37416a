"""Float proposals for `bound` and `margin`. They decide nothing: the thresholds near them are then searched."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from exactfalsify.exact.rational import ZERO, shorten
from exactfalsify.model.core import Affine, Row
from exactfalsify.search.chain.goal import Goal
from exactfalsify.search.chain.setting import Setting
from exactfalsify.search.chain.sizing import Sizing
from exactfalsify.search.chain.target import Target
from exactfalsify.search.chain.witness import keeps_to_rows
from exactfalsify.search.shared.floats import Array, FloatRows, vector_of
from exactfalsify.search.shared.multipliers import rounded
from exactfalsify.search.shared.programs import Program
from exactfalsify.search.task import NotApplicable, Task
from exactfalsify.search.tuning import (
    FLOAT_DIGITS,
    HUGE,
    HUGE_GAIN,
    LP_CLEAR,
    LP_DOUBT,
    LP_TOLERANCE,
    MOST_FINE_ENTRIES,
    PATIENCE,
    SETTLED,
    TINY,
    UNDERFLOW,
)


class _CannotTell(Exception):
    """Floats overflowed, the chain did not settle, or the extreme run breaks a row that chains ignore."""


def _proposal(compute: Callable[[], float]) -> float | None:
    try:
        with np.errstate(all="ignore"):
            return compute()
    except (NotApplicable, _CannotTell):
        return None


def _is_whole(setting: Setting, until: int) -> bool:
    horizon = setting.task.model.horizon
    return horizon is not None and until > horizon


def _peak(goal: Goal, until: int) -> tuple[int, float]:
    """The time of the goal's greatest slack, and that slack."""
    bounds = goal.bounds(0, until)
    best, peak = 0, -math.inf
    for time in np.argsort(-np.nan_to_num(bounds, nan=np.inf), kind="stable").tolist():
        if bounds[time] <= peak:
            break
        if not (value := goal.tighten(time)) <= peak:
            best, peak = time, value
        if not peak < math.inf:
            break
    return best, peak


def _greatest_slack(goal: Goal) -> float:
    setting, sizing, earlier = goal.setting, Sizing(goal.setting, goal.start), -math.inf
    for until in setting.windows():
        time, peak = _peak(goal, until)
        if not peak < math.inf:
            # A missing side of the initial set, or an overflow that no horizon would cut short.
            grows = time > 0 and setting.task.model.horizon is None and goal.tighten(time - 1) > HUGE**2
            if setting.has_rows or not (grows or (peak == math.inf and not goal.start.floats.is_bounded)):
                raise _CannotTell
            return math.inf
        size, growth, earlier = abs(peak) + abs(goal.tighten(0)), peak - earlier, peak
        above = -math.inf if _is_whole(setting, until) else sizing.beyond(goal, until) - peak
        accuracy = SETTLED if until * setting.plant.width < MOST_FINE_ENTRIES else LP_DOUBT
        if above <= accuracy * size + UNDERFLOW:
            if keeps_to_rows(setting, run := goal.extreme(time)) is False:
                break
            return goal.slack(run)[0]
        if until >= PATIENCE and sizing.is_hopeless(goal, until) and setting.task.model.horizon is None:
            if growth > size / 20 and not setting.has_rows:
                return math.inf
            break
    raise _CannotTell


def supremum(task: Task, expression: Affine) -> float | None:
    """The supremum of an expression over all runs: `math.inf` if it has none, None if floats cannot tell."""

    def compute() -> float:
        setting = Setting(task)
        rows = [Row(tuple((state, -value) for state, value in expression.terms), expression.constant)]
        goals = [
            Target(setting, start, rows).singles[0] for start in setting.starts if not start.contradiction
        ]
        if not goals:
            raise _CannotTell
        return max(map(_greatest_slack, goals))

    return _proposal(compute)


@dataclass(frozen=True)
class _Least:
    """A gain from which on some run of `time` steps is unsafe."""

    gain: float = math.inf
    time: int = 0


class _CriticalGain:
    """A goal's slack at gain `g` is `c_t + g·r_t`, so no gain below `-c_t / r_t` is unsafe at time `t`."""

    def __init__(self, task: Task, centred: Setting, start: int, rows: tuple[Row, ...]) -> None:
        self.task, self.start, self.target = task, start, Target(centred, centred.starts[start], rows)
        self.goals = list(self.target.singles)
        self.radii = vector_of([*(u.radius for u in task.model.inputs), ZERO])
        self.least, self._known = _Least(), 0
        self._accuracy = LP_TOLERANCE if len(self.goals) == 1 else LP_DOUBT

    def _floors(self, goal: Goal, first: int, until: int) -> Array:
        centred = goal.bounds(first, until)
        spread = np.cumsum(np.abs(goal.pushes(until)[0]) @ self.radii)[first:]
        if np.isnan(centred).any() or not np.isfinite(spread).all():
            raise _CannotTell
        return np.where(centred < 0, -centred / spread, 0.0)

    def _at_time(self, time: int) -> tuple[float, Goal | None]:
        """The least unsafe gain at one time, and the goal that shows it.

        Dividing by the gain makes this linear: maximise `λ = 1/g` over `λ·x₀` and inputs in the unit box.
        """
        target, size = self.target, self.target.setting.plant.size
        if not target.setting.has_room(len(target.start.rows)):
            raise _CannotTell
        centres, sizes = np.tile(target.setting.inputs.low, (time, 1)), target.start.floats.magnitudes
        sizes = np.where(sizes > UNDERFLOW, sizes, 1.0)
        rows = []
        for goal in target.singles:
            weights, _, constant, _ = goal.on_first_state(centres)
            pushes = (goal.pushes(time + 1)[0] * self.radii)[1:, :-1]
            rows.append(-np.concatenate([[constant], weights * sizes, pushes.ravel()]))
        start = FloatRows.of(target.start.rows, size)
        high = np.concatenate([[np.inf], np.full(size, np.inf), np.ones(len(rows[0]) - size - 1)])
        program, norms = Program(np.append(0.0, -high[1:]), high, self.task.spend), []
        for matrix in (np.array(rows), np.column_stack([-start.bounds, start.matrix * sizes])):
            norms.append(np.maximum(np.abs(matrix).max(axis=1), TINY))
            program.add_rows(matrix / norms[-1][:, None], np.zeros(len(matrix)))
        if (solution := program.maximise(np.append(1.0, np.zeros(len(high) - 1)))) is None:
            raise _CannotTell
        duals = np.maximum(solution.duals[: len(rows)], 0) / norms[0]
        shown = target.goal(rounded(duals / duals.max(), FLOAT_DIGITS + 1)) if duals.any() else None
        return 1 / solution.value if solution.value * HUGE_GAIN > 1 else math.inf, shown

    def advance(self, until: int) -> None:
        """Take in the times before `until`, the most promising first."""
        first, self._known = self._known, until
        floors = np.max([self._floors(goal, first, until) for goal in self.goals], axis=0)
        while floors.min() < self.least.gain * (1 - self._accuracy):
            # A late time's goal tends to serve earlier ones.
            at = len(floors) - 1 - int(np.argmin(floors[::-1]))
            if len(self.target.singles) == 1:
                self.goals[0].tighten(first + at)
                gain = float(self._floors(self.goals[0], first + at, first + at + 1)[0])
            elif not floors[at] and self.target.longest(first + at, first + at + 1).sketch is not None:
                gain = 0.0
            else:
                gain, goal = self._at_time(first + at)
                if goal is not None:
                    self.goals.append(goal)
                    floors = np.maximum(floors, self._floors(goal, first, until))
            floors[at] = math.inf
            if gain < self.least.gain:
                self.least = _Least(gain, first + at)

    def at_gain(self, gain: float) -> Target:
        setting = Setting(replace(self.task, model=self.task.model.at_gain(shorten(min(gain, HUGE_GAIN)))))
        return Target(setting, setting.starts[self.start], self.target.rows)

    def is_settled(self, gain: float, until: int) -> bool:
        """Whether no later time is unsafe at a gain just below this one."""
        target = self.at_gain(gain * (1 - 10 * self._accuracy))
        sizing, found = Sizing(target.setting, target.start), self.goals[len(target.singles) :]
        goals = target.singles + [target.goal(goal.multipliers) for goal in found[-8:]]
        if any(sizing.beyond(goal, until) < 0 for goal in goals):
            return True
        is_endless = until >= PATIENCE and self.task.model.horizon is None
        if is_endless and all(sizing.is_hopeless(goal, until) for goal in goals):
            raise _CannotTell
        return False

    def confirmed(self) -> float:
        """The least gain, if floats see a run there that keeps to the invariant and the `when` rows."""
        gain, time = self.least.gain, self.least.time
        if gain == 0 or (gain < math.inf and self.target.setting.has_rows):
            target = self.at_gain(gain * (1 + LP_CLEAR) or LP_TOLERANCE)
            sketch = target.longest(time, time + 1).sketch
            if (
                sketch is None
                or not target.is_unsafe(sketch)
                or keeps_to_rows(target.setting, sketch) is False
            ):
                raise _CannotTell
        return gain


def critical_gain(task: Task) -> float | None:
    """The gain from which on the model is unsafe: `math.inf` if it never is, None if floats cannot tell."""

    def compute() -> float:
        centred = Setting(replace(task, model=task.model.at_gain(Fraction(0))))
        starts = [i for i, start in enumerate(centred.starts) if not start.contradiction]
        pairs = open_pairs = [
            _CriticalGain(task, centred, i, unsafe.rows) for i in starts for unsafe in task.model.unsafe
        ]
        if not pairs:
            return math.inf
        for until in centred.windows():
            for pair in open_pairs:
                pair.advance(until)
            best = min(pairs, key=lambda pair: pair.least.gain)
            if best.least.gain == 0 or _is_whole(centred, until):
                return best.confirmed()
            open_pairs = [pair for pair in open_pairs if not pair.is_settled(best.least.gain, until)]
            if not open_pairs:
                return best.confirmed()
        raise _CannotTell

    return _proposal(compute)
