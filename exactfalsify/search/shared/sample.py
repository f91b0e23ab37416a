"""States that runs pass through, from which the engines that prove safety take their first guesses."""

from dataclasses import dataclass

import numpy as np

from exactfalsify.search.shared.floats import Array, Indices
from exactfalsify.search.shared.swarm import Swarm
from exactfalsify.search.task import Task
from exactfalsify.search.tuning import REMEMBERED, SAMPLE_SWARM


@dataclass(frozen=True)
class Sample:
    """State i is in mode `modes[i]`. `recent[i]` numbers the last transitions that changed it, or holds -1."""

    modes: Indices
    points: Array
    recent: Indices


def sample(task: Task, most_steps: int) -> Sample:
    """What a small swarm sees in this many steps."""
    model = task.model
    changes = np.array([not move.keeps_state for move in model.transitions] + [False] * len(model.initial))
    modes, points = [np.zeros(0, dtype=np.intp)], [np.zeros((0, len(model.states)))]
    recent = {-1: np.zeros((0, REMEMBERED), dtype=np.intp)}
    for number, cloud in Swarm(task, SAMPLE_SWARM).clouds(most_steps):
        before = np.full((len(cloud.points), REMEMBERED), -1)
        for origin in np.unique(cloud.origins[cloud.origins >= 0]).tolist():
            before[cloud.origins == origin] = recent[origin][cloud.parents[cloud.origins == origin]]
        moved = changes[cloud.moves] & (cloud.origins >= 0)
        recent[number] = np.where(moved[:, None], np.column_stack([before[:, 1:], cloud.moves]), before)
        modes.append(np.full(len(cloud.points), cloud.mode))
        points.append(cloud.points)
    return Sample(np.concatenate(modes), np.vstack(points), np.vstack(list(recent.values())))
