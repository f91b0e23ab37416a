"""Inner and outer cells of the reach set, level by level."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from exactfalsify.exact.rational import ONE
from exactfalsify.proof.kinds import Cells, Proof
from exactfalsify.search.cells.boxes import Boxes
from exactfalsify.search.cells.fill import Fill
from exactfalsify.search.cells.grid import Grid, grids_of, require_few_states
from exactfalsify.search.cells.inner import InnerCells
from exactfalsify.search.cells.levels import Filler, levels_of, too_coarse
from exactfalsify.search.cells.proof import finding_of
from exactfalsify.search.cells.schedules import breadth_first
from exactfalsify.search.cells.strides import strides_of
from exactfalsify.search.task import Task
from exactfalsify.search.tuning import MOST_TIMES


@dataclass(frozen=True)
class Enclosure:
    """For each mode its cells, or None if it has none. `proof` shows that all runs stay in the outer ones."""

    level: int
    inner: tuple[Cells | None, ...]
    outer: tuple[Cells | None, ...]
    proof: Proof


def _cells(grids: Sequence[Grid], modes: Sequence[Boxes], level: int) -> tuple[Cells | None, ...]:
    return tuple(grid.cells(b, level) if len(b) else None for grid, b in zip(grids, modes, strict=True))


def enclosures(task: Task) -> Iterator[Enclosure]:
    """The task's model has no unsafe sets. With a horizon, cells are kept by time, so that it bounds the set."""
    model = task.model
    require_few_states(model)
    filler, strides = Filler(task, grids_of(model), None, breadth_first), strides_of(model, task.spend)
    filler.timed = model.horizon is not None and model.horizon <= MOST_TIMES
    inner, outer = None, None
    for level in levels_of(task):
        if isinstance(outer := filler.settle(level, ONE), Fill):
            grids = outer.plan.grids
            if inner is None or inner.grids != grids:
                inner = InnerCells(task, grids, None if isinstance(strides, str) else strides)
            task.report(f"level {level}, inner cells")
            sides = inner.fill(level), [outer.filled(mode) for mode in range(len(grids))]
            inside, around = (_cells(grids, side, level) for side in sides)
            yield Enclosure(level, inside, around, finding_of(outer).proof)
    if outer is None:
        raise too_coarse(task)
