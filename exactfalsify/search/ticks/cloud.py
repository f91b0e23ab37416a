"""States that simulated runs pass through. They give the first guess at magnitudes, and at the rows that matter."""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import cycle

import numpy as np

from exactfalsify.proof.laps import Event, with_due_jumps
from exactfalsify.search.shared.floats import Array, FloatModel, FloatRows
from exactfalsify.search.shared.starts import furthest_starts
from exactfalsify.search.ticks.plant import Plant
from exactfalsify.search.tuning import (
    ARRAY_COST,
    CLOUD_EVENTS,
    HUGE,
    LEAST_FURTHER,
    LINK_GROWTH,
    SAMPLE_SWARM,
    SLOWEST_SWITCHING,
)


def _hold(plant: Plant, length: Fraction, index: int) -> Event:
    return Event(
        (replace(plant.model.flows[0], index=-1 - index, update=plant.held(length)),), (), (), length
    )


def _starts(plant: Plant, random: np.random.Generator) -> Array:
    directions = random.standard_normal((SAMPLE_SWARM, plant.size))
    found = [furthest_starts(plant.task, start, directions, 1) for start in plant.model.initial]
    points = np.vstack([np.zeros((0, plant.size)), *found])
    return points[np.arange(max(len(points), SAMPLE_SWARM)) % len(points)] if len(points) else points


def _at_ticks(plant: Plant, floats: FloatModel, lap: list[Fraction]) -> list[Array]:
    """States and inputs at the start of each tick, for as long as they grow.

    The inputs stay at corners, and each run changes them at a rate of its own. One that cannot go on stands still.
    """
    model, random = plant.model, np.random.default_rng(0)
    holds = {length: _hold(plant, length, index) for index, length in enumerate(dict.fromkeys(lap))}
    events = with_due_jumps(model, (holds[length] for length in lap), ())
    maps = {
        event: [(floats.rows(way.rows), floats.update(way)) for way in event.ways] for event in set(events)
    }
    invariant, points = FloatRows.of(model.modes[0].invariant, plant.size), _starts(plant, random)
    inputs = random.choice((-1.0, 1.0), (len(points), len(floats.free)))
    inputs[:2], rates = (
        np.array([[1], [-1]])[: len(points)],
        np.geomspace(SLOWEST_SWITCHING, 0.5, len(points)),
    )
    rates[:2], (fewest, most) = 0, CLOUD_EVENTS
    seen, left, extent, look = [np.hstack([points, inputs])], float(model.duration or math.inf), 0.0, fewest
    for count, event in enumerate(cycle(events)):
        plant.task.spend(len(event.ways) * ARRAY_COST(entries=points.size * plant.size / 10) / 2)
        inputs = np.where(random.random(inputs.shape) < rates[:, None], -inputs, inputs)
        values, after = np.hstack([points, inputs]), points
        seen += [values] * bool(event.length)
        for guard, update in maps[event]:
            moved = values @ update.matrix.T + update.offset
            after = np.where(guard.hold(values)[:, None], moved, after) if len(guard.bounds) else moved
        points = np.where(invariant.hold(after)[:, None], after, points) if len(invariant.bounds) else after
        if left < 0 or count == most or not np.abs(points).max(initial=0) < HUGE:
            break
        left -= float(event.length)
        if count == look:
            before, extent = (
                extent,
                np.abs(np.vstack(seen)[:, : plant.size]).max(axis=0, initial=0) * plant.sized,
            )
            if count > 2 * len(events) and (extent <= before * (1 + LEAST_FURTHER)).all():
                break
            look *= 2
    return seen


def simulated_cloud(plant: Plant) -> Array:
    """In order of time: the start of each tick, and some instants within it, down to the fastest motion."""
    floats, lap = FloatModel(plant.model, plant.task.spend), plant.lap(0)
    values = np.vstack(_at_ticks(plant, floats, lap))
    delays = [min(lap), min(lap) / 2]
    while float(delays[-1]) * plant.radius > 1:
        delays.append(delays[-1] / LINK_GROWTH)
    within = FloatModel(plant.model, plant.task.spend)
    maps = (within.update(_hold(plant, delay, index).ways[0]) for index, delay in enumerate(delays))
    points = np.stack([values[:, : plant.size], *(values @ m.matrix.T + m.offset for m in maps)], axis=1)
    plant.task.spend(ARRAY_COST(entries=4 * points.size))
    return points.reshape(-1, plant.size) if points.size else np.zeros((1, plant.size))
