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
from exactfalsify.search.portfolio.plan import Entry, Plan, favouring, plan_for
from exactfalsify.search.portfolio.turns import Portfolio
from exactfalsify.search.task import Finding, Task
from exactfalsify.search.tuning import SECOND


def _attempt(task: Task, model: Model, plan: Plan, most_work: float) -> Finding | None:
    easier = replace(task, model=model, report=lambda _: None, kept={})
    with closing(Portfolio(easier, plan).findings(most_work)) as findings:
        return next((finding for finding in findings if finding.settles), None)


def shorter_horizons(task: Task) -> Iterator[Finding]:
    """Horizons of 1, 4, 16, 32, ... steps, until one is too hard."""
    steps, plan = 1, (Entry("forward"), Entry("chain", 0.05 * SECOND), Entry("backward", 0.05 * SECOND, 0.3))
    while steps < (task.model.horizon or 10_000):
        found = _attempt(task, replace(task.model, horizon=steps), plan, 3 * SECOND)
        if found is None:
            return
        yield found if isinstance(found.proof, Trace) else replace(found, within=steps)
        task.report(f"safe up to step {steps}")
        task.spend(0.005 * SECOND + 300 * steps)  # the checker's part
        steps *= 2 if steps >= 16 else 4


def lower_gains(task: Task) -> Iterator[Finding]:
    """Bisection on the gain, in which a gain that is too hard counts as too high."""
    low, high, winners = Fraction(0), Fraction(1), set[str]()
    for _ in range(6):
        gain = (low + high) / 2
        found = _attempt(
            task, task.model.at_gain(gain), favouring(plan_for(task.model), winners), 1.5 * SECOND
        )
        if found is None:
            high = gain
            continue
        yield found if isinstance(found.proof, Trace) else replace(found, gain=gain * found.gain)
        task.report(f"safe at gain {to_readable(gain)}")
        low, winners = gain, {found.engine}
