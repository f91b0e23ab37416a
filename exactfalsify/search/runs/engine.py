"""The `swarm` engine: deep runs through piecewise dynamics. It can find runs, and proves no model safe."""

from collections.abc import Iterator
from dataclasses import dataclass

from exactfalsify.proof.kinds import Trace
from exactfalsify.search.runs.repair import run_along
from exactfalsify.search.runs.swarm import Swarm
from exactfalsify.search.task import Finding, GaveUp, Task

_ROUNDS = 14


@dataclass(frozen=True, order=True)
class _Approach:
    """A state of a cloud, and by how much it misses an unsafe set."""

    miss: float
    cloud: int
    state: int
    unsafe: int


def _promising(swarm: Swarm, most_steps: int) -> Iterator[_Approach]:
    """Hits as they come, and the nearest misses now and then: an LP along their paths may close the gap."""
    waiting: list[_Approach] = []
    next_misses, next_hit = 8, 0
    for number, cloud in swarm.clouds(most_steps):
        for position, unsafe in enumerate(swarm.model.unsafe):
            if unsafe.mode in (None, cloud.mode):
                misses = swarm.misses(cloud.points, position)
                waiting.append(_Approach(float(misses.min()), number, int(misses.argmin()), position))
                if waiting[-1].miss <= 0 and swarm.steps >= next_hit:
                    next_hit = swarm.steps + swarm.steps // 10
                    yield waiting.pop()
        if swarm.steps >= next_misses:
            yield from sorted(waiting)[: 1 + swarm.size // 64]
            waiting, next_misses = [], 2 * next_misses
            swarm.task.report(f"{swarm.size} runs at a time, {swarm.steps} steps deep")
    yield from sorted(waiting)[: 1 + swarm.size // 64]


def _round(task: Task, swarm: Swarm, most_steps: int) -> Trace | None:
    for approach in _promising(swarm, most_steps):
        start, moves = swarm.path_to(approach.cloud, approach.state)
        if (run := run_along(task, start, moves, task.model.unsafe[approach.unsafe].rows)) is not None:
            return run
    return None


def search(task: Task) -> Iterator[Finding]:
    """Larger and deeper swarms. Every third may miss guards by a little, so that thin ones are met at all."""
    for attempt in range(_ROUNDS):
        size = min(32 << (attempt + 1) // 2, 1024)
        swarm = Swarm(task, size, seed=attempt, looseness=0.05 if attempt % 3 == 2 else 0)
        if (run := _round(task, swarm, min(250 << 2 * attempt, 20_000_000 // size**2 + 2000))) is not None:
            yield Finding(run)
            return
    raise GaveUp("no simulated run came near enough to an unsafe set")
