"""The `quadratic` engine: regions with quadratic rows that hold for all time. It proves safety, and finds no runs."""

from collections.abc import Generator, Iterator
from math import comb
from typing import NamedTuple

import numpy as np

from exactfalsify.proof.kinds import Regions
from exactfalsify.search.quadratic.attempt import Attempt
from exactfalsify.search.quadratic.directions import Scope
from exactfalsify.search.quadratic.discrete import all_rows
from exactfalsify.search.quadratic.fences import Fences
from exactfalsify.search.quadratic.places import Graph
from exactfalsify.search.quadratic.proof import Writer
from exactfalsify.search.quadratic.setting import Setting
from exactfalsify.search.quadratic.view import View
from exactfalsify.search.task import Finding, GaveUp, NotApplicable, Task, require_at_most
from exactfalsify.search.tuning import (
    CONE_COST,
    FENCINGS,
    MOST_INTERIOR_STEP,
    MOST_PLACES,
    MOST_QUADRATIC_STATES,
    MOST_VIEWED,
    NARROW_VIEW_DELAY,
)


class _Way(NamedTuple):
    """The choices that make one attempt."""

    view: int
    unrolled: int
    scope: Scope
    widening: float


def _views(graph: Graph) -> list[View]:
    """What all rows see. Then what the unsafe sets see, in case a guard watches a state that drifts."""
    task, states = graph.task, graph.discrete.states
    whole = View(task, states, all_rows(task.model))
    narrow = View(task, states, (row for unsafe in task.model.unsafe for row in unsafe.rows))
    views = [whole, narrow] if 0 < len(narrow.basis) < len(whole.basis) else [whole]
    if not (small := [view for view in views if len(view.basis) <= MOST_VIEWED]):
        raise NotApplicable(
            f"it solves semidefinite programs, and so takes at most {MOST_VIEWED} observable states"
        )
    return small


class _Attempts:
    """`reason` says why they have failed."""

    def __init__(self, graph: Graph) -> None:
        self._graph, self._views = graph, _views(graph)
        self._settings: dict[tuple[int, int], Setting | None] = {}
        self._tried: set[tuple[int, int, bytes]] = set()
        self.reason = "no quadratic rows were found that keep clear of the unsafe sets"

    def delays(self) -> dict[_Way, float]:
        """What each attempt is taken to cost before it has begun. Unrolling helps only where guards are open."""
        graph, found = self._graph, {}
        has_guards = any(edge.live for edge in graph.edges)
        inputs = sum(bool(u.radius) for u in graph.model.inputs)
        for number, view in enumerate(self._views):
            entries = comb(len(view.basis) + inputs + 2, 2)
            rung = len(graph.edges + graph.hazards) * CONE_COST(cones=1, squares=entries**2)
            for unrolled, scope, widening, delay in FENCINGS:
                may_help = not unrolled or (has_guards and len(graph.places) * (unrolled + 1) <= MOST_PLACES)
                if may_help and rung * (unrolled + 1) <= MOST_INTERIOR_STEP:
                    way = _Way(number, unrolled, Scope[scope], widening)
                    found[way] = rung * (delay + number * NARROW_VIEW_DELAY) * (1 + number)
        if not found:
            raise GaveUp("its semidefinite programs would be too large")
        return found

    def _setting(self, view: int, unrolled: int) -> Setting | None:
        if (view, unrolled) not in self._settings:
            self._settings[view, unrolled], graph = None, self._graph
            try:
                if not unrolled or self._setting(view, 0):
                    graph = Graph(graph.task, graph.discrete, unrolled) if unrolled else graph
                    self._settings[view, unrolled] = Setting(graph, self._views[view])
            except GaveUp as error:
                self.reason = self.reason if view or unrolled else str(error)
        return self._settings[view, unrolled]

    def run(self, way: _Way) -> Generator[float, None, Regions | None]:
        if (setting := self._setting(way.view, way.unrolled)) is None:
            return None
        fences = Fences(setting, way.scope, way.widening)
        if (
            key := (way.view, way.unrolled, fences.bounds[np.isfinite(fences.bounds)].tobytes())
        ) in self._tried:
            return None
        self._tried.add(key)
        return (yield from Attempt(fences).run())


def search(task: Task) -> Iterator[Finding]:
    """Attempts with different views and fences take turns. The one whose next ladder promises most goes on."""
    require_at_most(MOST_QUADRATIC_STATES, task.model, "it solves semidefinite programs")
    graph = Graph.of(task)
    if not graph.hazards:
        yield Finding(Writer(graph, (), [()] * len(graph.places), {}, {}).proof())
        return
    attempts = _Attempts(graph)
    prices = attempts.delays()
    running = {way: attempts.run(way) for way in prices}
    if (winner := task.kept.get("quadratic attempt")) in prices:
        prices[winner] = -1
    while running:
        way = min(running, key=prices.__getitem__)
        try:
            prices[way] = next(running[way])
        except StopIteration as ended:
            del running[way]
            if ended.value is not None:
                task.kept["quadratic attempt"] = way
                yield Finding(ended.value)
    raise GaveUp(attempts.reason)
