"""Settling a model with one flow and periodic jumps, by the engines for discrete time.

Proofs come from a discrete model that holds every run, and runs from one that holds no others. Each is refined while
the engines give the opposite answer. Where it is not clear which stations suit the engines, both kinds take turns.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from exactfalsify.model.core import Model
from exactfalsify.proof.kinds import Chain, Regions, Ticks, Trace
from exactfalsify.search.portfolio.plan import Entry, Plan, favouring, is_linear, plan_for
from exactfalsify.search.portfolio.turns import Portfolio
from exactfalsify.search.shared.flow_runs import enclosed
from exactfalsify.search.task import Engine, Finding, GaveUp, Task
from exactfalsify.search.ticks.cloud import simulated_cloud
from exactfalsify.search.ticks.inner import Inner
from exactfalsify.search.ticks.outer import Outer, first_resolution
from exactfalsify.search.ticks.plant import Plant
from exactfalsify.search.ticks.shape import is_piecewise
from exactfalsify.search.tuning import (
    CHAIN_FAVOUR,
    FEW_TICK_STEPS,
    FIRST_RUN_WORK,
    MOST_TICK_LEVEL,
    OTHER_STATIONS,
)

_FOR_RUNS = ("backward", "bang-bang", "chain", "forward", "swarm")


def _settled(portfolio: Portfolio, most_work: float = math.inf) -> Finding | None:
    with closing(portfolio.findings(most_work)) as findings:
        found = next((finding for finding in findings if finding.settles), None)
    portfolio.task.spend(max(portfolio.work - portfolio.told, 0))
    return found


def _own(task: Task, name: str) -> dict[str, Any]:
    """What serves the same dynamics at any gain, and with any unsafe sets."""
    return task.kept_for(name, task.model.flows, task.model.jumps, task.model.initial)


def _on(task: Task, discrete: Model, name: str) -> Task:
    return replace(task, model=discrete, kept=task.kept_for(name, discrete.steps, discrete.initial))


def _is_for_chain(discrete: Model) -> bool:
    return is_linear(discrete) and not discrete.steps[0].rows and not discrete.modes[0].invariant


def _for_proofs(discrete: Model, winners: set[str]) -> Plan:
    plan = plan_for(discrete)
    if _is_for_chain(discrete):
        plan = tuple(Entry(e.engine, 0, e.share * CHAIN_FAVOUR) if e.engine == "chain" else e for e in plan)
        return tuple(sorted(plan, key=lambda entry: entry.engine != "chain"))
    if (
        discrete.horizon or 0
    ) > FEW_TICK_STEPS:  # pieces multiply in `forward`, so ladders for all time get their share
        forward = [entry for entry in plan if entry.engine == "forward"]
        plan = (*(e for e in plan_for(replace(discrete, horizon=None)) if e.engine != "forward"), *forward)
    return favouring(plan, winners)


def _for_runs(discrete: Model) -> Plan:
    if _is_for_chain(discrete):
        return (Entry("chain"),)
    return tuple(entry for entry in plan_for(discrete) if entry.engine in _FOR_RUNS)


def _proofs(task: Task, is_dense: bool, plan: Plan) -> Iterator[Finding]:
    plant, own = Plant(task), _own(task, f"ticks {is_dense}")
    seen = task.kept_for(
        "tick cloud", task.model.flows, task.model.jumps, task.model.initial, task.model.inputs
    )
    if not seen:
        seen["cloud"] = simulated_cloud(plant)
    resolution = replace(first_resolution(plant, seen["cloud"]), level=own.get("level", 0))
    is_first = True
    while True:
        task.report(f"ticks of level {resolution.level}")
        with np.errstate(all="ignore"):
            outer = Outer(plant, resolution, is_dense)
            if is_first and _is_for_chain(outer.discrete) and (roomier := outer.roomier()):
                outer = Outer(plant, roomier, is_dense)
        is_first = False
        inner = _on(task, outer.discrete, f"tick engines {is_dense}")
        portfolio = Portfolio(inner, plan or _for_proofs(inner.model, own.get("winners", set())))
        if (found := _settled(portfolio)) is None:
            raise portfolio.ending()
        if isinstance(found.proof, Regions | Chain):
            own.update(level=resolution.level, winners={found.engine})
            yield Finding(Ticks(outer.timetable, found.proof), engine=found.engine if plan else "ticks")
            return
        if isinstance(found.proof, Trace):
            resolution = outer.refined(found.proof)


def _runs(task: Task, is_dense: bool, plan: Plan) -> Iterator[Finding]:
    plant, own, duration = Plant(task), _own(task, f"tick runs {is_dense}"), task.model.duration
    level, has_clock, work = own.get("level", 0), False, FIRST_RUN_WORK
    while level <= MOST_TICK_LEVEL:
        task.report(f"held inputs of level {level}")
        held = Inner(plant, level, is_dense, has_clock)
        inner = _on(task, held.discrete, f"tick run engines {is_dense}")
        portfolio = Portfolio(inner, plan or _for_runs(inner.model))
        found = _settled(portfolio, math.inf if _is_for_chain(inner.model) else work)
        if found is None and not isinstance(ending := portfolio.ending(), GaveUp):
            raise ending
        if found and isinstance(found.proof, Trace) and (run := held.lift(found.proof)):
            if duration is not None and run.time > duration and not has_clock:
                has_clock = True
                continue
            own["level"] = level
            yield Finding(enclosed(task, run), engine=found.engine if plan else "ticks")
        level, work = level + 1, 2 * work
    raise GaveUp("no run was found with the shortest holds")


def _with_stations(
    task: Task, search: Callable[..., Iterator[Finding]], kinds: list[bool]
) -> Iterator[Finding]:
    """The search with the first kind of stations, and later also with the second."""
    if len(kinds) == 1:
        yield from search(task, kinds[0])
        return
    names = ["many stations" if is_dense else "few stations" for is_dense in kinds]
    engines: dict[str, Engine] = {
        name: partial(search, is_dense=kind) for name, kind in zip(names, kinds, strict=True)
    }
    portfolio = Portfolio(task, (Entry(names[0]), Entry(names[1], *OTHER_STATIONS)), engines=engines)
    with closing(portfolio.findings()) as findings:
        yield from findings
    raise portfolio.ending()


def _kinds(model: Model, needs_rows: bool) -> list[bool]:
    """A linear loop is one step for `chain`. Rows along the way are seen only at stations."""
    if is_piecewise(model):
        return [True, False]
    return [False, True] if model.jumps and (needs_rows or model.modes[0].invariant) else [False]


def proofs(task: Task, plan: Plan = ()) -> Iterator[Finding]:
    """The `ticks` engine. It runs the engines of `plan`, or by default those that suit the discrete model."""
    return _with_stations(task, partial(_proofs, plan=plan), _kinds(task.model, False))


def runs(task: Task, plan: Plan = ()) -> Iterator[Finding]:
    """Its search for runs."""
    is_conjunction = any(len(unsafe.rows) > 1 for unsafe in task.model.unsafe)
    return _with_stations(task, partial(_runs, plan=plan), _kinds(task.model, is_conjunction))
