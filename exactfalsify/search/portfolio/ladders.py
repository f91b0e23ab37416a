"""Easier questions, so that a search that settles nothing can still say what is known to be safe.

A run of fewer steps or smaller inputs is a run of the model itself, so a ladder may also settle the task.
"""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from fractions import Fraction

from exactfalsify.exact.rational import to_readable
from exactfalsify.model.core import Model
from exactfalsify.proof.kinds import Trace
from exactfalsify.search.portfolio.plan import SECOND, favouring, plan_for
from exactfalsify.search.portfolio.turns import Portfolio
from exactfalsify.search.task import Finding, Task


def _attempt(task: Task, model: Model, winners: set[str], most_work: float) -> Finding | None:
    easier = replace(task, model=model, report=lambda _: None, kept={})
    with closing(Portfolio(easier, favouring(plan_for(model), winners)).findings(most_work)) as findings:
        found = next((finding for finding in findings if finding.settles), None)
    if found is not None:
        winners.add(found.engine)
    return found


def shorter_horizons(task: Task) -> Iterator[Finding]:
    """Horizons of 1, 2, 4, ... steps, until one is too hard."""
    steps, winners = 1, set[str]()
    while steps < (task.model.horizon or 10_000):
        found = _attempt(task, replace(task.model, horizon=steps), winners, 3 * SECOND)
        if found is None:
            return
        yield found if isinstance(found.proof, Trace) else replace(found, within=steps)
        task.report(f"safe up to step {steps}")
        task.spend(0.01 * SECOND + 500 * steps)  # the checker's part
        steps *= 2 if steps >= 16 else 4


def lower_gains(task: Task) -> Iterator[Finding]:
    """Bisection on the gain, in which a gain that is too hard counts as too high."""
    low, high, winners = Fraction(0), Fraction(1), set[str]()
    for _ in range(6):
        gain = (low + high) / 2
        found = _attempt(task, task.model.at_gain(gain), winners, 1.5 * SECOND)
        if found is None:
            high = gain
            continue
        yield found if isinstance(found.proof, Trace) else replace(found, gain=gain * found.gain)
        task.report(f"safe at gain {to_readable(gain)}")
        low = gain
