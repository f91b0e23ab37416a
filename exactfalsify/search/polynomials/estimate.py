"""Float proposals for `bound` and `margin`. They decide nothing: the thresholds near them are then searched."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np

from exactfalsify.exact.rational import ONE
from exactfalsify.model.core import Affine, Row
from exactfalsify.search.polynomials.goal import Goal
from exactfalsify.search.polynomials.links import Overflow
from exactfalsify.search.polynomials.setting import Setting, require_one_flow
from exactfalsify.search.polynomials.survey import Survey
from exactfalsify.search.shared.floats import Array
from exactfalsify.search.task import Task
from exactfalsify.search.tuning import ESTIMATE_ACCURACY, ESTIMATE_LINKS, TINY, WINDOW_GROWTH


def _followed(task: Task, row: Row, is_enough: Callable[[Goal], bool]) -> Iterator[Goal]:
    """The row's chain from each initial set, until what is left cannot matter."""
    require_one_flow(task.model)
    for initial in task.model.initial:
        survey = Survey(Setting(task, initial), [row], task.model.duration, attempt=1)
        goal, most = Goal(survey, ((0, ONE),)), ESTIMATE_LINKS if survey.last is None else math.inf
        while not survey.links or not (survey.is_whole or len(survey.links) > most or is_enough(goal)):
            survey.extend(int(len(survey.links) * WINDOW_GROWTH) + 1)
            goal.update()
        yield goal


def _peak(values: Array) -> float:
    """By the parabola through the largest sample and its neighbours."""
    at = int(values.argmax())
    if at in (0, len(values) - 1):
        return float(values[at])
    before, top, after = values[at - 1 : at + 2]
    return float(top + (after - before) ** 2 / (8 * (2 * top - before - after) + TINY))


def supremum(task: Task, expression: Affine) -> float | None:
    """The supremum of an expression over all runs: `math.inf` if it has none, None if floats cannot tell."""
    if task.model.modes[0].invariant:
        return None
    slack = Row(tuple((state, -value) for state, value in expression.terms), Fraction(expression.constant))

    def is_enough(goal: Goal) -> bool:
        return bool(goal.beyond() <= goal.values.max() + ESTIMATE_ACCURACY * np.abs(goal.values).max())

    try:
        with np.errstate(all="ignore"):
            return max((_peak(goal.values) for goal in _followed(task, slack, is_enough)), default=None)
    except Overflow:
        return math.inf if task.model.duration is None else None


def _least_gain(goal: Goal) -> float:
    """The goal's slack at gain `g` is `centred + g·spread`."""
    centred = goal.values - goal.spread
    return -_peak(np.where(centred < 0, centred / (goal.spread + TINY), 0))


def critical_gain(task: Task) -> float | None:
    """The gain at which the model becomes unsafe, if each unsafe set is one row; None if floats cannot tell."""
    model = task.model
    if model.modes[0].invariant or any(len(unsafe.rows) != 1 for unsafe in model.unsafe):
        return None

    def is_enough(goal: Goal) -> bool:
        return bool(goal.beyond() - goal.values[-1] <= math.sqrt(ESTIMATE_ACCURACY) * goal.spread[-1])

    with np.errstate(all="ignore"):
        goals = (goal for unsafe in model.unsafe for goal in _followed(task, unsafe.rows[0], is_enough))
        return min(map(_least_gain, goals), default=None)
