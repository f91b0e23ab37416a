"""Cells of which every point is reachable.

The paper's rule, that a touched cell is reachable, fails where a row binds. So this fills a closed cell only if it
lies wholly in the image of one filled box at gain 1, and from that box no input can break a row on the way.
"""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from exactfalsify.exact.rational import ONE
from exactfalsify.model.core import Row, StateSet
from exactfalsify.proof.kinds import Trace
from exactfalsify.proof.path import Path
from exactfalsify.proof.path_lp import PathProgram
from exactfalsify.search.cells.boxes import Boxes, CellSet
from exactfalsify.search.cells.grid import Grid
from exactfalsify.search.cells.kernel import PairBound, Table, passing
from exactfalsify.search.cells.plan import LandingPool, Plan, PlanRoot
from exactfalsify.search.cells.pool import Resolution
from exactfalsify.search.cells.strides import Strides, single_moves
from exactfalsify.search.task import Task


def _on_whole_cell(bound: PairBound) -> PairBound:
    """A bound that a cell passes only if all its points satisfy the given one."""
    return replace(bound, constant=bound.constant - sum(map(abs, bound.end)))


class _CellLink:
    """One path at one level. `usable` passes the start cells that break no row; `image` the cells reached."""

    def __init__(self, landing: LandingPool, resolution: Resolution, reach: int) -> None:
        self.task, self.path, path = landing.task, landing.path, landing.path
        zero, starts, ends = (0,) * landing.states, [], [cut.at(resolution) for cut in landing.facets]
        for number, breach in zip(landing.live, landing.breaches, strict=True):
            row = path.rows[number]
            is_on_states = all(variable < landing.states for variable, _ in row.terms)
            if is_on_states and all(move.keeps_state for move in path.moves[path.places[number] :]):
                ends.append(landing.at_end(row).at(resolution))
            else:
                # The row can break only where 0 <= start · s + constant, so this is the opposite.
                broken = breach.at(resolution)
                starts.append(PairBound(broken.start, zero, -broken.constant, not broken.strict))
        self.usable = Table(list(map(_on_whole_cell, starts)), len(zero), reach, None) if starts else None
        self.image = Table(list(map(_on_whole_cell, ends)), len(zero), reach, None)

    def reached(self, starts: Boxes, ends: Boxes) -> Boxes:
        if self.usable:
            starts = passing(self.task, self.usable, self.usable.scores(starts[:1]), starts)
        return passing(self.task, self.image, self.image.scores(starts), ends)


def _with_points(task: Task) -> Task:
    """Add a point of each initial set as another, for the sets from all of which no path is certain."""
    model, points = task.model, []
    for start in model.initial:
        run = PathProgram(model, Path.from_root(model, start.mode or 0, start.rows)).decide()
        if isinstance(run, Trace):
            rows = (
                Row(((i, Fraction(sign)),), sign * x) for i, x in enumerate(run.state) for sign in (-1, 1)
            )
            points.append(StateSet(start.mode, tuple(rows)))
    return replace(task, model=replace(model, initial=(*model.initial, *points)))


class InnerCells:
    """Follows single moves, and strides if there are any."""

    def __init__(self, task: Task, grids: Sequence[Grid], strides: Strides | None) -> None:
        self.task, self.grids = (task := _with_points(task)), grids
        self.plans = [Plan(task, grids, [single_moves(task.model, mode) for mode in range(len(grids))], True)]
        self.plans += [Plan(task, grids, strides.shapes, False)] if strides else []

    def _links(self, roots: Sequence[PlanRoot], resolution: Resolution) -> list[_CellLink]:
        reach = max(grid.reach(resolution.level) for grid in self.grids)
        landings = {n.path.moves: n.landing for root in roots for n in root.nodes if n.landing}
        return [_CellLink(landing, resolution, reach) for landing in landings.values() if landing.facets]

    def fill(self, level: int) -> list[Boxes]:
        """The cells of each mode. They are taken in order of the steps that they need, for the horizon."""
        model = self.task.model
        resolution, states = Resolution(level, ONE, model), len(model.states)
        cells = [CellSet(self.task, grid.whole(level)) for grid in self.grids]
        due: dict[tuple[int, int], list[Boxes]] = {}

        def follow(links: Sequence[_CellLink], starts: Boxes, time: int) -> None:
            for link in links:
                then, mode = time + link.path.steps, link.path.mode
                in_time = model.horizon is None or then <= model.horizon
                if in_time and len(found := link.reached(starts, cells[mode].rest)):
                    due.setdefault((then, mode), []).append(found)

        for roots in zip(*(plan.initial for plan in self.plans), strict=True):
            if roots[0].refutation is None:
                follow(self._links(roots, resolution), np.array([[[0] * states, [1] * states]]), 0)
        links = [
            self._links(roots, resolution) for roots in zip(*(plan.modes for plan in self.plans), strict=True)
        ]
        while due:
            time, mode = min(due)
            if len(new := cells[mode].add(np.concatenate(due.pop((time, mode))))):
                follow(links[mode], new, time)
        return [filled.boxes for filled in cells]
