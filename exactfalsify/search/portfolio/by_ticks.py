"""Settling a model with one flow and periodic jumps, by the engines for discrete time."""

from collections.abc import Iterator

from exactfalsify.search.portfolio.plan import Plan
from exactfalsify.search.task import Finding, GaveUp, Task
from exactfalsify.search.ticks.shape import require_shape


def proofs(task: Task, plan: Plan = ()) -> Iterator[Finding]:
    require_shape(task.model)
    raise GaveUp("no timetable was found")


def runs(task: Task, plan: Plan = ()) -> Iterator[Finding]:
    require_shape(task.model)
    raise GaveUp("no run was found")
