"""The `fenced` engine: pre-images within a box round the simulated runs, outside which they may never run out."""

from collections.abc import Iterator

import numpy as np

from exactfalsify.exact.rational import ONE, shorten, simplest_decimal
from exactfalsify.model.core import Row
from exactfalsify.search.backward.engine import require_small
from exactfalsify.search.backward.holes import Holes
from exactfalsify.search.backward.proof import proof_of
from exactfalsify.search.shared.floats import Array
from exactfalsify.search.shared.sample import sample
from exactfalsify.search.task import Finding, GaveUp, Task
from exactfalsify.search.tuning import FENCE_STEPS


def _ends(task: Task, steps: int) -> Array:
    """The greatest `x` and `−x` seen in any mode."""
    points = sample(task, steps).points
    if not len(points):
        raise GaveUp("no run could be simulated")
    return np.vstack([points.max(axis=0), -points.min(axis=0)])


def _fence(ends: Array, room: Array) -> dict[tuple[int, int], Row]:
    rows = {}
    for side, state in np.argwhere(np.isfinite(ends + 2 * room)).tolist():
        end, extra = shorten(ends[side, state]), shorten(room[side, state])
        bound = simplest_decimal(end + extra, end + 2 * extra) if extra else end
        rows[side, state] = Row(((state, -ONE if side else ONE),), bound)
    return rows


def search(task: Task) -> Iterator[Finding]:
    """Leaving the box counts as unsafe. If a run does leave it, that side is moved out, and in the end dropped.

    A side that the runs keep pushing is left open. One that they start on and never pass gets no room at first.
    """
    require_small(task.model)
    start, short, long = (_ends(task, steps) for steps in (0, FENCE_STEPS, 3 * FENCE_STEPS))
    ends = np.where(long - short > 0.9 * short.sum(axis=0), np.inf, long)
    finite = np.where(np.isfinite(ends), ends, 0)
    size = np.maximum(np.abs(finite.sum(axis=0)), np.abs(finite).max(axis=0) / 10)
    usual = np.where(size > 0, size, 1) / 2
    room, moved = np.where((ends == start) & np.isinf(ends[::-1]), 0, usual), np.zeros(ends.shape)
    while fence := _fence(ends, room):
        holes = Holes(task, [tuple(fence.values())] * len(task.model.modes))
        meeting = holes.grow()
        if meeting is None:
            yield Finding(proof_of(holes))
            return
        last = meeting.hole.last
        if last not in holes.escapes[last.mode]:
            yield Finding(meeting.run())
            return
        side = list(fence)[holes.escapes[last.mode].index(last)]
        moved[side] += 1
        room[side] = max(6 * room[side], usual[side[1]]) if moved[side] < 3 else np.inf
    raise GaveUp("the runs leave every box that was tried")
