"""The portfolio for a task. Engines take plain models, so any other model is first divided into cases."""

from collections.abc import Callable

from exactfalsify.search.portfolio.plan import Entry, Plan, plan_for
from exactfalsify.search.portfolio.turns import Portfolio
from exactfalsify.search.task import Task
from exactfalsify.search.tuning import ALL_CASES_START, CASES_SHARE


def portfolio_for(
    task: Task,
    planner: Callable[[Task], Plan] = lambda task: plan_for(task.model),
    ladders: Plan = (),
    both_cores: bool = False,
) -> Portfolio:
    """`planner` is given the task with a plain model. The `ladders` work on the model as it is."""
    if task.model.is_plain:
        return Portfolio(task, (*planner(task), *ladders), both_cores)
    from exactfalsify.search.portfolio.by_cases import CaseSearch

    search = CaseSearch(task, planner, both_cores)
    plan = Entry("cases", 0, CASES_SHARE), Entry("all cases", ALL_CASES_START, CASES_SHARE), *ladders
    return Portfolio(task, plan, engines={"cases": search.seen_cases, "all cases": search.all_cases})
