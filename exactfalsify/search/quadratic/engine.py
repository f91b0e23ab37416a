"""The `quadratic` engine: regions with quadratic rows that hold for all time. It proves safety, and finds no runs."""

from collections.abc import Callable, Generator, Iterator
from functools import cache, partial

import numpy as np

from exactfalsify.proof.kinds import Regions
from exactfalsify.search.quadratic.attempt import Attempt
from exactfalsify.search.quadratic.directions import Scope
from exactfalsify.search.quadratic.discrete import all_rows
from exactfalsify.search.quadratic.fences import Fences
from exactfalsify.search.quadratic.places import Graph
from exactfalsify.search.quadratic.proof import Writer
from exactfalsify.search.quadratic.setting import Diverging, Setting
from exactfalsify.search.quadratic.view import View
from exactfalsify.search.task import Finding, GaveUp, NotApplicable, Task, require_at_most
from exactfalsify.search.tuning import (
    CONE_COST,
    FENCINGS,
    MOST_QUADRATIC_STATES,
    MOST_VIEWED,
    NARROW_VIEW_DELAY,
)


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


def _setting(graph: Graph, view: View) -> Setting | None:
    """None if simulation leaves no hope: it diverges, or comes to an unsafe set."""
    try:
        setting = Setting(graph, view)
    except Diverging:
        return None
    return None if any(map(setting.is_met, graph.hazards)) else setting


def _attempt(
    setting: Callable[[], Setting | None], scope: Scope, widening: float, tried: set[bytes]
) -> Generator[float, None, Regions | None]:
    if (given := setting()) is None:
        return None
    fences = Fences(given, scope, widening)
    if (key := fences.bounds[np.isfinite(fences.bounds)].tobytes()) in tried:
        return None
    tried.add(key)
    return (yield from Attempt(fences).run())


def search(task: Task) -> Iterator[Finding]:
    """Attempts with different views and fences take turns. The one whose next ladder promises most goes on."""
    require_at_most(MOST_QUADRATIC_STATES, task.model, "it solves semidefinite programs")
    graph = Graph.of(task)
    if not graph.hazards:
        yield Finding(Writer(graph, (), [()] * len(graph.places), {}, {}).proof())
        return
    running, prices = {}, dict[tuple[int, str, float], float]()
    for number, view in enumerate(_views(graph)):
        setting, tried = cache(partial(_setting, graph, view)), set[bytes]()
        unit = len(graph.edges + graph.hazards) * CONE_COST(cones=1, squares=(len(view.basis) + 2) ** 4 / 4)
        for scope, widening, delay in FENCINGS:
            key = number, scope, widening
            running[key] = _attempt(setting, Scope[scope], widening, tried)
            prices[key] = unit * (delay + number * NARROW_VIEW_DELAY) * (1 + number)
    if (winner := task.kept.get("quadratic attempt")) in prices:
        prices[winner] = -1
    while running:
        key = min(running, key=prices.__getitem__)
        try:
            prices[key] = next(running[key])
        except StopIteration as ended:
            del running[key]
            if ended.value is not None:
                task.kept["quadratic attempt"] = key
                yield Finding(ended.value)
    raise GaveUp("no quadratic rows were found that keep clear of the unsafe sets")
