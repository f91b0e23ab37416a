"""The `fenced` engine: pre-images within a box round the simulated runs, outside which they may never run out."""

from collections.abc import Iterator

import numpy as np

from exactfalsify.exact.rational import ONE, shorten, simplest_decimal
from exactfalsify.model.core import Row
from exactfalsify.search.backward.engine import require_small
from exactfalsify.search.backward.holes import Holes
from exactfalsify.search.backward.proof import proof_of
from exactfalsify.search.runs.floats import Array
from exactfalsify.search.runs.sample import sample
from exactfalsify.search.task import Finding, GaveUp, Task


def _ends(task: Task) -> Array:
    """The greatest `x` and `−x` seen in any mode; infinite where a longer simulation goes much further."""
    clouds = [sample(task, steps).points for steps in (25, 75)]
    if not len(clouds[0]):
        raise GaveUp("no run could be simulated")
    short, long = (np.vstack([points.max(axis=0), -points.min(axis=0)]) for points in clouds)
    return np.where(long - short > 0.9 * short.sum(axis=0), np.inf, long)


def _fence(ends: Array, room: Array) -> dict[tuple[int, int], Row]:
    rows = {}
    for side, state in np.argwhere(np.isfinite(ends + 2 * room)).tolist():
        end, extra = shorten(ends[side, state]), shorten(room[side, state])
        rows[side, state] = Row(
            ((state, -ONE if side else ONE),), simplest_decimal(end + extra, end + 2 * extra)
        )
    return rows


def search(task: Task) -> Iterator[Finding]:
    """Leaving the box counts as unsafe. If a run does leave it, that side is moved out, and in the end dropped."""
    require_small(task.model)
    ends = _ends(task)
    finite = np.where(np.isfinite(ends), ends, 0)
    size = np.maximum(np.abs(finite.sum(axis=0)), np.abs(finite).max(axis=0) / 10)
    room = np.tile(np.where(size > 0, size, 1), (2, 1)) / 2
    moved = np.zeros(ends.shape)
    while fence := _fence(ends, room):
        holes = Holes(task, [tuple(fence.values())] * len(task.model.modes), most_holes=2000)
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
        room[side] *= 6 if moved[side] < 3 else np.inf
    raise GaveUp("the runs leave every box that was tried")
