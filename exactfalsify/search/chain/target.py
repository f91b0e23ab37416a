"""One unsafe set seen from one initial set: which combination of its rows stays clear for longest?

The slack of a combination `y` is convex in `y`, and each extreme run gives a plane below it. So a cutting-plane
method finds a `y` for a whole range of times; and if one time has none, its dual mixes the runs into an unsafe one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from exactfalsify.exact.rational import ONE
from exactfalsify.model.core import Row
from exactfalsify.proof.kinds import Multipliers
from exactfalsify.search.chain.goal import Goal, Sketch
from exactfalsify.search.chain.setting import Setting
from exactfalsify.search.shared.floats import Array
from exactfalsify.search.shared.multipliers import rounded
from exactfalsify.search.shared.programs import most_slack
from exactfalsify.search.shared.supports import Start
from exactfalsify.search.tuning import NOISE, STAR_ERROR


@dataclass(frozen=True)
class Stretch:
    """The goal is clear up to time `end - 1`. If it is not even at first, `sketch` comes nearest to unsafe."""

    goal: Goal
    end: int
    sketch: Sketch | None = None


@dataclass(frozen=True)
class _Game:
    """The least, over combinations of the rows, of the greatest slack on some runs; and who attains it."""

    value: float
    multipliers: Array
    shares: Array


def _play(setting: Setting, slacks: Array) -> _Game | None:
    """`slacks[run, row]`, with each row scaled to a largest magnitude of 1."""
    runs, rows = slacks.shape
    scales = np.abs(slacks).max(axis=0)
    scales[scales == 0] = 1
    # The last two rows keep the sum of the multipliers at 1.
    matrix = np.vstack([slacks / scales, np.ones(rows), -np.ones(rows)])
    bounds = np.append(np.zeros(runs), [1, -1])
    box = np.zeros(rows), np.full(rows, np.inf)
    found = most_slack(setting.task.spend, *box, matrix, bounds, np.arange(runs + 2) < runs, np.inf)
    if found is None:
        return None
    shares = np.maximum(found.duals[:runs], 0)
    multipliers = np.where(found.point > NOISE, found.point / scales, 0)
    return _Game(-found.value, multipliers / multipliers.max(), shares / shares.sum())


class Target:
    """`singles` holds a goal for each unsafe row."""

    def __init__(self, setting: Setting, start: Start, rows: Sequence[Row]) -> None:
        self.setting, self.start = setting, start
        self.rows = tuple(rows) or (Row((), ONE),)
        self.singles = [self.goal(((row, ONE),)) for row in range(len(self.rows))]

    def goal(self, multipliers: Multipliers) -> Goal:
        return Goal(self.setting, self.start, self.rows, multipliers)

    def is_unsafe(self, sketch: Sketch) -> bool:
        """Whether a run ends in the unsafe set, by more than the floats' error."""
        return all(slack > error for slack, error in (goal.slack(sketch) for goal in self.singles))

    def longest(self, first: int, until: int, known: Goal | None = None) -> Stretch:
        """The goal that is clear for longest from `first` on. `known` is tried before any other."""
        tried = []
        for goal in [known] * (known not in self.singles) + self.singles if known else self.singles:
            tried.append(Stretch(goal, goal.clear_until(first, until)))
            if tried[-1].end == until:
                return tried[-1]
        best = max(tried, key=lambda stretch: stretch.end)
        sketches = [stretch.goal.extreme(stretch.end) for stretch in tried]
        if len(self.singles) == 1:
            return Stretch(best.goal, best.end, sketches[0])
        return self._cut(first, until, best, sketches)

    def _cut(self, first: int, until: int, best: Stretch, sketches: list[Sketch]) -> Stretch:
        """Each run ends no later than `best` does, so a goal that lasts longer must be clear of them all."""
        slacks: list[list[float]] = []
        seen, shares = {goal.multipliers for goal in self.singles}, np.ones(1)
        for _ in range(50 + 30 * len(self.singles)):
            slacks += [[goal.slack(sketch)[0] for goal in self.singles] for sketch in sketches[len(slacks) :]]
            if (game := _play(self.setting, np.array(slacks))) is None:
                break
            shares = game.shares
            if game.value > -STAR_ERROR:
                break
            multipliers = rounded(game.multipliers, 2 + math.ceil(-math.log10(-game.value)))
            if multipliers in seen:
                break
            seen.add(multipliers)
            goal = self.goal(multipliers)
            if (end := goal.clear_until(first, until)) > best.end or best.end == first:
                best = Stretch(goal, end)
            if end == until:
                break
            sketches.append(goal.extreme(end))
        if best.end > first:
            return best
        mixed = [(share, sketch) for share, sketch in zip(shares, sketches, strict=False) if share > 0]
        point = sum((share * sketch.point for share, sketch in mixed), np.zeros(()))
        inputs = sum((share * sketch.inputs for share, sketch in mixed), np.zeros(()))
        return Stretch(best.goal, first, Sketch(point, inputs))
