"""The portfolio for a task.

Engines take plain models, so any other model is first divided into cases. Those for discrete time are never given a
flow: they work on the discrete models of its ticks.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from exactfalsify.search.engines import FOR_FLOWS
from exactfalsify.search.portfolio.plan import Entry, Plan, plan_for
from exactfalsify.search.portfolio.turns import Portfolio
from exactfalsify.search.task import Engine, Finding, NotApplicable, Task
from exactfalsify.search.tuning import ALL_CASES_START, CASES_SHARE


def _needs_flows(_: Task) -> Iterator[Finding]:
    raise NotApplicable("it needs a model in continuous time, with [[flows]]")


def _for_flows(task: Task, plan: Plan, ladders: Plan, both_cores: bool) -> Portfolio:
    """A plan with no engine for flows names those that are to work on the ticks."""
    if own := [entry for entry in plan if entry.engine in (*FOR_FLOWS, "tick runs")]:
        if [entry.engine for entry in own] == ["ticks"]:
            own.append(replace(own[0], engine="tick runs"))
        return Portfolio(task, (*own, *ladders), both_cores)
    from exactfalsify.search.portfolio import by_ticks

    engines: dict[str, Engine] = {
        plan[0].engine: partial(by_ticks.proofs, plan=plan),
        "tick runs": partial(by_ticks.runs, plan=plan),
    }
    return Portfolio(task, (*map(Entry, engines), *ladders), engines=engines)


def portfolio_for(
    task: Task,
    planner: Callable[[Task], Plan] = lambda task: plan_for(task.model),
    ladders: Plan = (),
    both_cores: bool = False,
) -> Portfolio:
    """`planner` is given the task with a plain model. The `ladders` work on the model as it is."""
    if task.model.is_plain:
        if task.model.flows:
            return _for_flows(task, planner(task), ladders, both_cores)
        return Portfolio(task, (*planner(task), *ladders), both_cores, dict.fromkeys(FOR_FLOWS, _needs_flows))
    from exactfalsify.search.portfolio.by_cases import CaseSearch

    search = CaseSearch(task, planner, both_cores)
    first, later = search.names
    plan = Entry(first, 0, CASES_SHARE), Entry(later, ALL_CASES_START, CASES_SHARE), *ladders
    return Portfolio(task, plan, engines={"cases": search.seen_cases, "all cases": search.all_cases})
