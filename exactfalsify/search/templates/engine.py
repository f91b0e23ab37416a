"""The `templates` engine: polyhedral regions that hold for all time. It proves safety, and finds no runs."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np

from exactfalsify.model.messages import counted
from exactfalsify.proof.kinds import Regions
from exactfalsify.search.shared.floats import Array, FloatRows, vector_of
from exactfalsify.search.shared.sample import Sample, sample
from exactfalsify.search.task import Finding, GaveUp, Task, require_at_most
from exactfalsify.search.templates.certify import certified
from exactfalsify.search.templates.directions import Template, named_directions
from exactfalsify.search.templates.divisions import Division, divisions
from exactfalsify.search.templates.fixpoint import Fixpoint
from exactfalsify.search.templates.locations import Graph, TooManyLocations
from exactfalsify.search.templates.refine import Refinement
from exactfalsify.search.tuning import (
    ARRAY_COST,
    DIRECTION_COST,
    FIRST_GAP,
    HEAD_START,
    LP_DOUBT,
    MOST_ATTEMPTS,
    MOST_BOUNDS,
    MOST_DIRECTIONS,
    MOST_TEMPLATE_STATES,
    NEGLIGIBLE,
    REMEMBERED,
    SAMPLE_STEPS,
)

Sampler = Callable[[int], Sample]


def _scales(points: Array) -> list[Fraction]:
    """A power of two near each state's magnitude, so that the units of a model do not matter."""
    sizes = np.abs(points).max(axis=0, initial=0)
    return [Fraction(2) ** round(math.log2(size)) if size > NEGLIGIBLE else Fraction(1) for size in sizes]


def _points_in(graph: Graph, seen: Sample, scales: Array) -> list[Array]:
    found = []
    for location in graph.locations:
        graph.task.spend(ARRAY_COST(entries=2 * seen.points.size))
        recent = seen.recent[:, REMEMBERED - len(location.recent) :]
        points = seen.points[(seen.modes == location.mode) & (recent == location.recent).all(axis=1)]
        found.append(points[FloatRows.of(graph.rows_of(location), len(scales)).hold(points)] / scales)
    return found


def _round_about(fixpoint: Fixpoint, points: list[Array], room: float) -> Array:
    """The points' bounds plus an ellipsoid of their shape, on which no direction is redundant."""
    parts = []
    for matrix, own in zip(fixpoint.matrices, points, strict=True):
        fixpoint.graph.task.spend(ARRAY_COST(entries=len(matrix) * len(own)))
        values = own @ matrix.T
        parts.append(
            values.max(axis=0) + room * values.std(axis=0) if len(own) else np.full(len(matrix), -np.inf)
        )
    return np.concatenate(parts)


def _widened(bounds: Array, old: Fixpoint, new: Fixpoint) -> Array:
    """The same regions, with no bound in the new directions."""
    parts = []
    for location, (part, matrix) in enumerate(zip(old.parts, new.matrices, strict=True)):
        filler = np.inf if old.is_reached(location, bounds) else -np.inf
        parts += [bounds[part], np.full(len(matrix) - len(bounds[part]), filler)]
    return np.concatenate(parts)


def _refine(fixpoint: Fixpoint, bounds: Array | None, points: list[Array], attempt: int) -> int:
    """While some state has no bound, a guessed one stands in, and directions that keep it are sought too."""
    wanted, states = max(8 * min(len(points), 4), fixpoint.parts[-1].stop // 2), points[0].shape[1]
    guess = _round_about(fixpoint, [own if len(own) else np.vstack(points) for own in points], 2 + attempt)
    known = np.full(len(guess), np.inf) if bounds is None else bounds
    axes = np.concatenate([np.arange(len(matrix)) < 2 * states for matrix in fixpoint.matrices])
    missing = axes & (known == np.inf) & np.isfinite(guess)
    refinement = Refinement(fixpoint, np.where(missing, guess, known), points)
    refinement.avoid_hazards()
    refinement.keep(missing)
    return refinement.add_directions(
        wanted, FIRST_GAP * (3 if missing.any() else 1) / 1.5**attempt + LP_DOUBT
    )


def _graph(task: Task, division: Division, scales: Array) -> Graph | None:
    """While there are too many locations, the clock with the most readings is left out."""
    for count in range(len(division.clocks), 0, -1) or [0]:
        with suppress(TooManyLocations):
            return Graph(task, replace(division, clocks=division.clocks[:count]), scales)
    return None


def _attempts(task: Task, sampler: Sampler, division: Division) -> Iterator[Regions | None]:
    """One attempt after another on the same locations, each with more directions."""
    depths = SAMPLE_STEPS
    scales, named = _scales(sampler(depths[-1 if division.clocks else 0]).points), named_directions(task)
    if (graph := _graph(task, division, vector_of(scales))) is None:
        return
    task.spend(len(graph.locations) * DIRECTION_COST(states=2 * len(scales) + len(named)))
    templates = [Template(scales, named) for _ in graph.locations]
    fixpoint, idle, unbounded = Fixpoint(graph, templates), 0, True
    bounds: Array | None = None
    for attempt in range(MOST_ATTEMPTS):
        total, widest = fixpoint.parts[-1].stop, max(map(len, fixpoint.matrices))
        if total > MOST_BOUNDS or widest > MOST_DIRECTIONS or idle > 4:
            return
        task.report(f"{counted(len(graph.locations), 'region')} with {total} rows")
        steps = depths[2 if attempt > 3 or division.clocks or len(templates) > depths[0] else min(attempt, 1)]
        points = _points_in(graph, sampler(steps), templates[0].float_scales)
        if unbounded or idle or attempt % 3 == 2:  # from above alone, the bounds can stick at a high fixpoint
            bounds = fixpoint.ascend(_round_about(fixpoint, points, 1 if unbounded else 0.05), bounds)
        if bounds is not None:
            bounds = fixpoint.descend(bounds)
        yield None if bounds is None else certified(fixpoint, bounds)
        unbounded = bounds is None or bool((bounds == np.inf).any())
        idle = 0 if _refine(fixpoint, bounds, points, attempt) else idle + 1
        old, fixpoint = fixpoint, Fixpoint(graph, templates)
        bounds = None if bounds is None else _widened(bounds, old, fixpoint)


def search(task: Task) -> Iterator[Finding]:
    """Several ways to divide the modes into regions share the work."""
    require_at_most(MOST_TEMPLATE_STATES, task.model, "it bounds each region in many directions")
    sampler = cache(lambda steps: sample(task, steps))
    work: dict[int, float] = {}

    def metered(key: int) -> Task:
        def spend(amount: float) -> None:
            work[key] += amount * (1 + key) ** 2
            task.spend(amount)

        work[key] = HEAD_START * key**2
        return replace(task, spend=spend)

    running = {key: _attempts(metered(key), sampler, way) for key, way in enumerate(divisions(task.model))}
    while running:
        key = min(running, key=work.__getitem__)
        try:
            proof = next(running[key])
        except StopIteration:
            del running[key]
            continue
        if proof is not None:
            yield Finding(proof)
    raise GaveUp("no polyhedral regions were found that keep clear of the unsafe sets")
