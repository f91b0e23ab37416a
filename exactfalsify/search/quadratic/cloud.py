"""Random runs from place to place. They give the programs their coordinates, and a first guess at the decay rate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from exactfalsify.search.quadratic.passages import Passage
from exactfalsify.search.shared.floats import Array, Indices
from exactfalsify.search.task import Spend
from exactfalsify.search.tuning import (
    CLOUD_GROWTH,
    CLOUD_RUNS,
    CLOUD_STEP_COST,
    CLOUD_STEPS,
    HUGE,
    MOST_CLOUD_STEPS,
    NOISE,
    RATE_WINDOW,
    STAR_ERROR,
    TINY,
)


@dataclass(frozen=True, eq=False)
class Cloud:
    """Point i is 1 and the view of a state in `places[i]`. `rate` is how fast runs converge at each step."""

    places: Indices
    points: Array
    rate: float


class _Runs:
    """Each run holds its inputs and its choice of edges for a while, and some hold them much longer than others."""

    def __init__(self, passages: Sequence[Passage], count: int, places: Indices, points: Array) -> None:
        self.own, self.random = points.shape[1], np.random.default_rng(0)
        width = max((passage.size for passage in passages), default=self.own)
        height = max((len(passage.slacks) for passage in passages), default=0)
        # The last edge is that of a run that cannot move.
        self.ends = np.tile(np.eye(self.own, width), (len(passages) + 1, 1, 1))
        slacks, leaving = np.zeros((len(passages) + 1, height, width)), [list[int]() for _ in range(count)]
        for number, passage in enumerate(passages):
            self.ends[number, :, : passage.size] = passage.end
            slacks[number, : len(passage.slacks), : passage.size] = passage.slacks
            leaving[passage.edge.source or 0].append(number)
        degree = max(map(len, leaving)) + 1
        self.choices = np.array([each + [len(passages)] * (degree - len(each)) for each in leaving])
        self.slacks = slacks[self.choices].reshape(count, degree * height, width)
        self.targets = np.array([passage.edge.target for passage in passages] + [0])
        self.places, self.values = places, np.hstack([points, np.zeros((len(points), width - self.own))])
        self.habits = self.random.random((len(points), degree))
        self.values[:, self.own :] = self.random.choice((-1.0, 1.0), (len(points), width - self.own))

    def advance(self, steps: int, spend: Spend) -> tuple[Indices, Array, Indices]:
        """The places, the points and the edges of each run at each of some further steps."""
        runs, (_, degree), stuck = len(self.places), self.habits.shape, len(self.targets) - 1
        rates = np.geomspace(1 / 2, 1 / steps, runs)[:, None]
        inputs, every = self.values[:, self.own :], np.arange(runs)
        flips = np.where(self.random.random((steps, *inputs.shape)) < rates, -1.0, 1.0)
        whims = self.random.random((steps, runs, 1)) < self.random.permutation(rates)
        places, points, edges = [], [], []
        for step in range(steps):
            spend(CLOUD_STEP_COST(entries=runs * (self.slacks[0].size + self.ends[0].size)))
            inputs *= flips[step]
            self.habits = np.where(whims[step], self.random.random(self.habits.shape), self.habits)
            choices, slacks, column = (
                self.choices[self.places],
                self.slacks[self.places],
                self.values[:, :, None],
            )
            holds = (
                (slacks @ column >= -NOISE * np.abs(slacks[:, :, :1])).reshape(runs, degree, -1).all(axis=2)
            )
            taken = choices[
                every, np.where(holds, np.where(choices == stuck, -1, self.habits), -2).argmax(axis=1)
            ]
            self.values[:, : self.own] = (self.ends[taken] @ column)[:, :, 0].clip(-HUGE, HUGE)
            self.places = np.where(taken == stuck, self.places, self.targets[taken])
            inputs[taken == stuck] *= -1
            places.append(self.places)
            points.append(self.values[:, : self.own].copy())
            edges.append(taken)
        return np.array(places), np.array(points), np.array(edges)

    def rate(self, edges: Indices) -> float:
        """From the eigenvalues of each run's map over these steps, leaving out those of modulus 1 or more."""
        maps = self.ends[:, 1:, 1 : self.own][edges]
        while len(maps) > 1:
            maps = (maps[1::2] @ maps[::2]).clip(-HUGE, HUGE)
        sizes = np.abs(np.linalg.eigvals(maps[0]))
        slowest = np.where(sizes < 1 - STAR_ERROR, sizes, 0).max(axis=1, initial=0) + TINY
        return float(1 - np.quantile(slowest, 0.75) ** (1 / len(edges)))


def simulated(spend: Spend, passages: Sequence[Passage], count: int, places: Indices, starts: Array) -> Cloud:
    """Runs among `count` places from the given starts, for as long as they still spread."""
    picks = np.arange(CLOUD_RUNS) % len(starts)
    runs = _Runs(passages, count, places[picks], starts[picks])
    all_places, points, steps = [places], [starts], CLOUD_STEPS
    extent = np.ptp(starts, axis=0)
    while True:
        visited, reached, edges = runs.advance(steps, spend)
        all_places.append(visited.ravel())
        points.append(reached.reshape(-1, runs.own))
        before, extent = extent, np.ptp(np.vstack(points), axis=0)
        done = sum(map(len, points[1:])) // CLOUD_RUNS
        rate = runs.rate(edges[-RATE_WINDOW:, ::4])
        spreads = (extent > CLOUD_GROWTH * before).any() or done < 2 * count or done * rate < 1
        if not spreads or done >= MOST_CLOUD_STEPS or extent.max() >= HUGE:
            return Cloud(np.concatenate(all_places), np.vstack(points), rate)
        steps = done
