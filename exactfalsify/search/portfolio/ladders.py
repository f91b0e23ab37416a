"""Easier questions, so that a search that settles nothing can still say what is known to be safe.

A shorter run, or one of smaller inputs, is a run of the model itself, so a ladder may also settle the task.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from fractions import Fraction

from exactfalsify.exact.rational import ONE, round_down, to_readable
from exactfalsify.model.core import Model
from exactfalsify.proof.flow_kinds import Polynomials, TaylorLinks
from exactfalsify.proof.kinds import Cases, Proof, Trace
from exactfalsify.search.portfolio.choice import portfolio_for
from exactfalsify.search.portfolio.plan import Plan, favouring, plan_for
from exactfalsify.search.task import Finding, Task, ignore
from exactfalsify.search.tuning import (
    BRANCHING_STEPS,
    CHEAP_RUNG,
    CHECK_COST,
    FIRST_DURATION_SHARE,
    FLOW_CHECK_COST,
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


def _check_cost(model: Model, proof: Proof) -> float:
    """For a large plant, the checker takes far longer than the search."""
    proof = proof.then if isinstance(proof, Cases) else proof
    entries = sum(len(rate.terms) + 1 for flow in model.flows for rate in flow.update)
    starts = proof.initial if isinstance(proof, Polynomials) else ()
    links = (link for start in starts for ranges in start.unsafe for own in ranges for link in own.links)
    terms = sum(x.count * x.degree if isinstance(x, TaylorLinks) else len(x.coefficients) for x in links)
    return FLOW_CHECK_COST(entries=entries, products=entries * terms)


def _climb(
    task: Task, beyond: float, within: Callable[[int], Model], planner: Callable[[Task], Plan]
) -> Iterator[tuple[int, Finding]]:
    """Ever more steps. Once some are too hard, bisection between them and the most that are proved."""
    proved, steps, work, has_failed = 0, 1, 0.0, False
    while proved + proved // 8 < steps < beyond:
        found, used = _attempt(task, within(steps), planner, min(RUNG_WORK + 4 * work, MOST_RUNG_WORK))
        if found is None:
            beyond, has_failed = steps, True
        else:
            yield steps, found
            proved, work = steps, used
        steps = int((proved + beyond) // 2 if has_failed else min(_next_horizon(proved, work), beyond - 1))


def shorter_horizons(task: Task) -> Iterator[Finding]:
    beyond = min(task.model.horizon or math.inf, LONGEST_RUNG + 1)
    for steps, found in _climb(
        task, beyond, lambda steps: replace(task.model, horizon=steps), _for_a_horizon
    ):
        yield found if isinstance(found.proof, Trace) else replace(found, within=steps)
        task.report(f"safe up to step {steps}")
        task.spend(CHECK_COST(steps=steps))


def _time_unit(model: Model) -> Fraction:
    """The shortest period; or a short number near the time in which a typical state changes."""
    if model.timers:
        return min(timer.every for timer in model.timers)
    own = ([abs(a) for v, a in rate.terms if v < len(model.states)] for f in model.flows for rate in f.update)
    rates = sorted(max(row) for row in own if row)
    unit = 1 / rates[(len(rates) - 1) // 2] if rates else ONE
    return round_down(min(unit, model.duration / FIRST_DURATION_SHARE) if model.duration else unit, 1)


def shorter_durations(task: Task) -> Iterator[Finding]:
    model, unit = task.model, _time_unit(task.model)
    beyond = min(math.ceil(model.duration / unit) if model.duration else math.inf, LONGEST_RUNG + 1)
    rungs = _climb(
        task, beyond, lambda steps: replace(model, duration=steps * unit), lambda t: plan_for(t.model)
    )
    for steps, found in rungs:
        if isinstance(found.proof, Trace):
            yield found
            continue
        task.spend(_check_cost(model, found.proof))
        yield replace(found, within=steps * unit)
        task.report(f"safe up to time {to_readable(steps * unit)}")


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
        if task.model.flows and not isinstance(found.proof, Trace):
            task.spend(_check_cost(task.model, found.proof))
        yield found if isinstance(found.proof, Trace) else replace(found, gain=gain * found.gain)
        task.report(f"safe at gain {to_readable(gain)}")
        low, winners = gain, {found.engine}
