"""The `templates` engine: polyhedral regions that hold for all time. It proves safety, and finds no runs."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from exactfalsify.model.core import Row
from exactfalsify.proof.kinds import Regions
from exactfalsify.search.runs.floats import Array
from exactfalsify.search.runs.swarm import extents
from exactfalsify.search.task import Finding, GaveUp, NotApplicable, Task
from exactfalsify.search.templates.certify import Certifier, Unproved
from exactfalsify.search.templates.directions import Directions
from exactfalsify.search.templates.fixpoint import Fixpoint
from exactfalsify.search.templates.locations import Graph, hyperplanes

_MOST_STATES = 60
_MOST_BOUNDS = 1500
_MOST_DIRECTIONS = 800


def _scales(task: Task) -> list[Fraction]:
    """A power of two near each state's magnitude, so that the units of a model do not matter."""
    ends = np.abs(np.vstack(extents(task, 16, 25)))
    sizes = np.where(np.isfinite(ends), ends, 0).max(axis=0)
    return [Fraction(2) ** round(math.log2(size)) if size > 1e-100 else Fraction(1) for size in sizes]


def _certified(fixpoint: Fixpoint, bounds: Array) -> Regions | None:
    """With room to spare if there is any; else as the bounds stand, since the unsafe set may touch them."""
    rooms = [
        fixpoint.program(e).room(bounds[e.source]).at(bounds[e.source])[0]
        for e in fixpoint.hazards
        if bounds[e.source][0] > -np.inf
    ]
    if max(rooms, default=0) > 1e-7 and not fixpoint.is_safe(bounds):
        return None
    for room in (1e-7, 1e-10, 0):
        proposed = fixpoint.least(room)
        if proposed is not None and (not room or fixpoint.is_safe(proposed)):
            try:
                return Certifier(fixpoint, proposed, room).proof()
            except Unproved:
                continue
    return None


def _refinements(task: Task, scales: list[Fraction], planes: list[list[Row]]) -> Iterator[Regions | None]:
    """One attempt after another on the same locations, each with more directions."""
    graph, directions = Graph(task, planes), Directions(task, scales)
    bounds: Array | None = None
    for attempt in range(30):
        width = len(directions.terms)
        if width > _MOST_DIRECTIONS or width * len(graph.locations) > _MOST_BOUNDS:
            return
        task.report(f"{len(graph.locations)} regions with {width} rows")
        fixpoint, early = Fixpoint(graph, directions), None
        if bounds is None or (bounds == np.inf).any():
            bounds, early = fixpoint.ascend(_widened(bounds, width))
        else:
            bounds = _widened(bounds, width)
        if bounds is not None:
            bounds = fixpoint.descend(bounds)
            yield _certified(fixpoint, bounds)
        wanted, gap = max(6, width // 3), 0.05 / 2**attempt + 1e-7
        bounded = bounds is not None and (bounds < np.inf).all()
        for guide in (bounds, None if bounded else early):
            if guide is not None:
                fixpoint.needed_directions(guide, wanted, gap / 10)
        directions.add_pull_backs(wanted // 2 if bounded else 2 * wanted, gap)
        if attempt == 1 and len(scales) <= 4 and not bounded:
            directions.add_pairs()
        if len(directions.terms) == width and attempt > 1:
            return


def _widened(bounds: Array | None, width: int) -> Array | None:
    """The same regions, with no bound in the new directions."""
    if bounds is None:
        return None
    new = np.where(bounds[:, :1] == -np.inf, -np.inf, np.inf)
    return np.hstack([bounds, np.repeat(new, width - bounds.shape[1], axis=1)])


def search(task: Task) -> Iterator[Finding]:
    """One region for each mode, and several divided by guards and by unsafe rows, share the work equally."""
    model = task.model
    if len(model.states) > _MOST_STATES:
        raise NotApplicable(f"it takes at most {_MOST_STATES} states")
    scales, modes = _scales(task), range(len(model.modes))
    divisions = [
        [[] for _ in modes],
        *([hyperplanes(model, m, unsafe) for m in modes] for unsafe in (False, True)),
    ]
    work: dict[int, float] = {}

    def counted(key: int) -> Task:
        def spend(amount: float) -> None:
            work[key] += amount * (1 + key**2)
            task.spend(amount)

        work[key] = 30_000.0 * key
        return replace(task, spend=spend)

    attempts = {
        key: _refinements(counted(key), scales, planes)
        for key, planes in enumerate(divisions)
        if planes not in divisions[:key]
    }
    while attempts:
        key = min(attempts, key=work.__getitem__)
        try:
            proof = next(attempts[key])
        except StopIteration:
            del attempts[key]
            continue
        if proof is not None:
            yield Finding(proof)
    raise GaveUp("no polyhedral regions were found that keep clear of the unsafe sets")
