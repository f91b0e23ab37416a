"""Covering time with ranges, each with a combination of an unsafe set's rows that no run satisfies there."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from math import ceil

import numpy as np

from exactfalsify.exact.rational import ONE, ZERO
from exactfalsify.search.polynomials.goal import Goal
from exactfalsify.search.polynomials.survey import Survey, Unclear
from exactfalsify.search.polynomials.witness import Witness, extreme
from exactfalsify.search.shared.multipliers import rounded
from exactfalsify.search.shared.programs import Program
from exactfalsify.search.task import GaveUp
from exactfalsify.search.tuning import CUTTING_ROUNDS, FLOAT_DIGITS, LP_CLEAR, MOST_GOALS, TINY, WINDOW_GROWTH


@dataclass(frozen=True)
class Stretch:
    """A range of time, and its goal."""

    goal: Goal
    first: Fraction
    last: Fraction | None


def _separated(survey: Survey, sample: int) -> Goal | Witness:
    """The best combination at one instant, or a mixture of extreme runs that satisfies all rows there.

    This is Kelley's cutting-plane method, and the mixture is the dual of its last program.
    """
    count = len(survey.rows)
    runs = [extreme(survey, sample, y) for y in np.eye(count)]
    scales = np.abs([run.slacks for run in runs]).max(axis=0) + TINY
    program = Program(np.append(np.zeros(count), -np.inf), np.full(count + 1, np.inf), survey.task.spend)
    program.add_rows(np.append(np.ones(count), 0)[None], np.ones(1), np.ones(1))
    best, least = np.ones(count), np.inf
    for _ in range(CUTTING_ROUNDS):
        new = [np.append(run.slacks / scales, -1) for run in runs[program.rows - 1 :]]
        program.add_rows(np.array(new), np.zeros(len(new)))
        if (found := program.maximise(np.append(np.zeros(count), -1))) is None:
            break
        lowest, y = -found.value, np.maximum(found.point[:-1], 0) / scales
        if lowest > 0 and (lowest > least / 2 or len(runs) >= CUTTING_ROUNDS):
            return Witness.mixed(runs, np.maximum(found.duals[1:], 0))
        runs.append(extreme(survey, sample, y))
        if (value := float(runs[-1].slacks @ y)) < least:
            best, least = y, value
        if lowest <= 0 and least - lowest <= -lowest / 10 + LP_CLEAR**2:
            break
    return Goal(survey, rounded(best / best.max(), FLOAT_DIGITS)).update()


class Cover:
    """`stretches` is set once they hold every time."""

    def __init__(self, survey: Survey) -> None:
        self.survey, self.stretches = survey, list[Stretch]()
        self.goals = [Goal(survey, ((position, ONE),)) for position in range(len(survey.rows))]

    def _examine(self, sample: int) -> Witness | None:
        """Find a run at this instant, or add a goal that rules the set out there."""
        if len(self.goals) >= MOST_GOALS:
            raise GaveUp("an unsafe set needs too many combinations of its rows")
        found = _separated(self.survey, sample)
        if isinstance(found, Witness):
            return found
        self.goals.append(found)
        if not found.bounds[sample] < 0:
            raise Unclear("runs come too close to an unsafe set")
        return None

    def _run(self) -> Witness | None:
        """None if each sample is ruled out by some goal."""
        while (least := np.min([goal.bounds for goal in self.goals], axis=0)).max() >= 0:
            if len(self.survey.rows) > 1:
                if witness := self._examine(int(least.argmax())):
                    return witness
                continue
            (goal,) = self.goals
            excess = goal.held + (goal.noise if goal.is_exact and not goal.row.strict else -goal.noise)
            if not excess.max() > 0:
                raise Unclear("runs come too close to the limit")
            return extreme(self.survey, int((excess >= excess.max() / 2).argmax()), goal.y)
        return None

    def _reaches(self, sample: int, closed: list[Goal]) -> list[tuple[int, bool, int]]:
        """For each goal, the last sample up to which it holds from this one on."""
        ends = [sample + int(np.append(goal.bounds[sample:] < 0, False).argmin()) - 1 for goal in self.goals]
        return [
            (end, goal in closed, -at) for at, (end, goal) in enumerate(zip(ends, self.goals, strict=True))
        ]

    def _greedy(self, closed: list[Goal]) -> Iterator[tuple[Goal, int]]:
        """Goals in turn, each with the last sample that it could reach."""
        sample = 0
        while sample < len(self.goals[0].values) - 1:
            for near in (sample + 1, sample) if len(self.survey.rows) > 1 else ():
                if max(self._reaches(sample, closed))[0] <= sample:
                    self._examine(near)
            end, _, at = max(self._reaches(sample, closed))
            if end <= sample:
                raise Unclear("no combination of an unsafe set's rows holds from one instant to the next")
            yield self.goals[-at], end
            sample = end

    def _stretches(self, chosen: list[tuple[Goal, int]]) -> Iterator[Stretch]:
        """Each hands over to the next where both have the most room."""
        sample, first = 0, ZERO
        for (goal, end), (following, _) in pairwise(chosen):
            later = np.maximum.accumulate(following.bounds[end:sample:-1])[::-1]
            worst = np.maximum(np.maximum.accumulate(goal.bounds[sample + 1 : end + 1]), later)
            sample += 1 + int(worst.argmin())
            yield Stretch(goal, first, first := self.survey.time(sample))
        yield Stretch(chosen[-1][0], first, self.survey.last)

    def advance(self) -> Witness | None:
        """Follow the chain some way further. Raises `Unclear`."""
        survey = self.survey
        survey.extend(ceil(len(survey.links) * WINDOW_GROWTH) + 1)
        for goal in self.goals:
            goal.update()
        if witness := self._run():
            return witness
        closed = [goal for goal in self.goals if survey.is_whole or goal.is_closed()]
        if not closed and len(survey.rows) > 1 and len(self.goals) < MOST_GOALS / 2:
            return self._examine(len(self.goals[0].values) - 1)
        if closed and (chosen := list(self._greedy(closed)))[-1][0] in closed:
            self.stretches = list(self._stretches(chosen))
        return None
