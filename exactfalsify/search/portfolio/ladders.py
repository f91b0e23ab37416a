"""Easier questions, so that a search that settles nothing can still say what is known to be safe.

A run of fewer steps or smaller inputs is a run of the model itself, so a ladder may also settle the task.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from fractions import Fraction

from exactfalsify.exact.rational import to_readable
from exactfalsify.model.core import Model
from exactfalsify.proof.kinds import Trace
from exactfalsify.search.portfolio.choice import portfolio_for
from exactfalsify.search.portfolio.plan import Plan, favouring, plan_for
from exactfalsify.search.task import Finding, Task, ignore
from exactfalsify.search.tuning import (
    BRANCHING_STEPS,
    CHEAP_RUNG,
    CHECK_COST,
    GAIN_RUNGS,
    LONGEST_RUNG,
    MOST_RUNG_WORK,
    RUNG_WORK,
)


def _for_a_horizon(task: Task) -> Plan:
    return tuple(entry for entry in plan_for(task.model) if entry.engine in ("backward", "chain", "forward"))


def _attempt(
    task: Task, model: Model, planner: Callable[[Task], Plan], most_work: float
) -> tuple[Finding | None, float]:
    portfolio = portfolio_for(replace(task, model=model, report=ignore, kept={}), planner)
    with closing(portfolio.findings(most_work)) as findings:
        return next((finding for finding in findings if finding.settles), None), portfolio.work


def _next_horizon(steps: int, work: float) -> int:
    """Branches may multiply in the first steps. Later, a cheap proof is followed by a much longer one."""
    if steps >= BRANCHING_STEPS and work < CHEAP_RUNG:
        return 8 * steps
    return 2 * steps


def shorter_horizons(task: Task) -> Iterator[Finding]:
    """Ever longer horizons. Once one is too hard, bisection between it and the longest that is proved."""
    proved, steps, work = 0, 1, 0.0
    beyond = min(task.model.horizon or math.inf, LONGEST_RUNG + 1)
    has_failed = False
    while proved + proved // 8 < steps < beyond:
        model = replace(task.model, horizon=steps)
        found, used = _attempt(task, model, _for_a_horizon, min(RUNG_WORK + 4 * work, MOST_RUNG_WORK))
        if found is None:
            beyond, has_failed = steps, True
        else:
            yield found if isinstance(found.proof, Trace) else replace(found, within=steps)
            task.report(f"safe up to step {steps}")
            task.spend(CHECK_COST(steps=steps))
            proved, work = steps, used
        steps = int((proved + beyond) // 2 if has_failed else min(_next_horizon(proved, work), beyond - 1))


def lower_gains(task: Task) -> Iterator[Finding]:
    """Bisection on the gain, in which a gain that is too hard counts as too high."""
    low, high, winners = Fraction(0), Fraction(1), set[str]()

    def planner(task: Task) -> Plan:
        return favouring(plan_for(task.model), winners)

    for _rung in range(GAIN_RUNGS):
        gain = (low + high) / 2
        found, _ = _attempt(task, task.model.at_gain(gain), planner, RUNG_WORK)
        if found is None:
            high = gain
            continue
        yield found if isinstance(found.proof, Trace) else replace(found, gain=gain * found.gain)
        task.report(f"safe at gain {to_readable(gain)}")
        low, winners = gain, {found.engine}
