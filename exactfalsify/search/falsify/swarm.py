"""The `swarm` engine: deep runs through piecewise dynamics. It can find runs, and proves no model safe."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from exactfalsify.proof.kinds import Trace
from exactfalsify.search.shared.floats import Array
from exactfalsify.search.shared.runs import run_along
from exactfalsify.search.shared.swarm import Swarm
from exactfalsify.search.task import Finding, GaveUp, Task
from exactfalsify.search.tuning import (
    ARRAY_COST,
    COSTATE_COST,
    LEAST_PROGRESS,
    LOOSENESS,
    MOST_STEERINGS,
    NEGLIGIBLE,
    SWARM_ROUNDS,
    SWARM_SCORES,
    TINY,
)


@dataclass(frozen=True, order=True)
class _Approach:
    """A state of a cloud, and by how much it misses an unsafe set."""

    miss: float
    cloud: int
    state: int
    unsafe: int
    point: Array = field(compare=False)


class _Round:
    """One swarm. `seen` has each cloud's nearest approach to each unsafe set."""

    def __init__(self, swarm: Swarm) -> None:
        self.swarm = swarm
        self.seen: list[_Approach] = []

    def _promising(self, most_steps: int, first_look: int) -> Iterator[_Approach]:
        """Hits as they come, and the nearest misses now and then: an LP along their paths may close the gap."""
        swarm, looked, next_look, next_hit = self.swarm, 0, first_look, 0
        for number, cloud in swarm.clouds(most_steps):
            for position, unsafe in enumerate(swarm.model.unsafe):
                if unsafe.mode in (None, cloud.mode):
                    best = int((misses := swarm.misses(cloud.points, position)).argmin())
                    self.seen.append(
                        _Approach(float(misses[best]), number, best, position, cloud.points[best])
                    )
                    if misses[best] <= 0 and swarm.steps >= next_hit:
                        next_hit = swarm.steps + swarm.steps // 10
                        yield self.seen[-1]
            if swarm.steps >= next_look:
                yield from sorted(self.seen[looked:])[: 1 + swarm.size // 64]
                looked, next_look = len(self.seen), 2 * next_look
                swarm.task.report(f"{swarm.size} runs at a time, {swarm.steps} steps deep")
        yield from sorted(self.seen[looked:])[: 1 + swarm.size // 64]

    def run(self, most_steps: int, first_look: int = 8) -> Trace | None:
        task = self.swarm.task
        for approach in self._promising(most_steps, first_look):
            start, moves = self.swarm.path_to(approach.cloud, approach.state)
            if (run := run_along(task, start, moves, task.model.unsafe[approach.unsafe].rows)) is not None:
                return run
        return None

    def miss(self, approach: _Approach) -> float:
        """On the scale of the whole round, so that approaches of different times and rounds compare."""
        self.swarm.task.spend(ARRAY_COST())
        return float(self.swarm.misses(approach.point[None], approach.unsafe)[0])

    def guide(self, approach: _Approach) -> Array:
        """For each step of its path, the direction in which moving the state would bring the end nearer."""
        rows, floats = self.swarm.unsafe[approach.unsafe], self.swarm.floats
        direction = -np.maximum(rows.matrix @ approach.point - rows.bounds, NEGLIGIBLE) @ rows.matrix
        directions = [direction]
        for move in reversed(self.swarm.path_to(approach.cloud, approach.state)[1]):
            floats.spend(COSTATE_COST(products=floats.size**2))
            direction = direction @ floats.update(move).states
            direction /= np.abs(direction).max() + TINY
            directions += [direction] * move.is_step
        return np.array(directions[::-1])


def _steered(task: Task, first: _Round) -> Trace | None:
    """Small swarms, each guided by the nearest miss of the one before, for as long as they come nearer."""
    last, before = first, np.inf
    for seed in range(MOST_STEERINGS):
        nearest = min(last.seen, key=first.miss, default=None)
        if nearest is None or not first.miss(nearest) < LEAST_PROGRESS * before:
            break
        before, guide = first.miss(nearest), last.guide(nearest)
        last, steps = _Round(Swarm(task, 8, seed, guide=guide)), len(guide) + 3 + len(guide) // 10
        if (run := last.run(steps, first_look=steps + 1)) is not None:
            return run
    return None


def search(task: Task) -> Iterator[Finding]:
    """Larger and deeper swarms. Every third may miss guards by a little, so that thin ones are met at all."""
    for attempt in range(SWARM_ROUNDS):
        size = min(32 << attempt // 2, 1024)
        broad = _Round(Swarm(task, size, seed=attempt, looseness=LOOSENESS if attempt % 3 == 2 else 0))
        run = broad.run(min(250 << 2 * attempt, SWARM_SCORES // size**2 + 2000)) or _steered(task, broad)
        if run is not None:
            yield Finding(run)
            return
    raise GaveUp("no simulated run came near enough to an unsafe set")
