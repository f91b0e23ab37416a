"""From a hit back to an initial set, parent by parent, and then forwards as an exact run."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from exactfalsify.model.core import Row, StateSet, Transition
from exactfalsify.proof.kinds import Trace
from exactfalsify.search.cells.boxes import Boxes, Indices
from exactfalsify.search.cells.fill import Fill, Hit, Place
from exactfalsify.search.cells.plan import LandingPool
from exactfalsify.search.shared.runs import run_along
from exactfalsify.search.task import Task
from exactfalsify.search.tuning import ARRAY_COST, SCORES_COST


@dataclass(frozen=True)
class Route:
    """Moves from an initial set along which each filled cell touches the next."""

    start: StateSet
    moves: tuple[Transition, ...]

    @property
    def steps(self) -> int:
        return sum(move.is_step for move in self.moves)


class _Parents:
    """The links of one fill. A cell's parent is the earliest logged box that touches it, so runs are short."""

    def __init__(self, fill: Fill) -> None:
        self.fill = fill
        self.logs: dict[Place, tuple[Indices, Boxes]] = {}
        self.links: dict[Place, list[tuple[Place, LandingPool]]] = {}
        for place in [*fill.starts, *fill.places.values()]:
            if place.log:
                rounds = np.repeat([round_ for round_, _ in place.log], [len(new) for _, new in place.log])
                self.logs[place] = rounds, np.concatenate([new for _, new in place.log])
                for node in fill.nodes(place):
                    if node.landing:
                        self.links.setdefault(fill.target(place, node), []).append((place, node.landing))

    def born(self, place: Place, cell: Boxes) -> int:
        """The round in which a cell was filled; 0 if it was kept from a coarser level."""
        rounds, boxes = self.logs[place]
        self.fill.task.spend(ARRAY_COST(entries=boxes.size))
        return int(rounds[((boxes[:, 0] <= cell[0]) & (cell[0] < boxes[:, 1])).all(axis=1).argmax()])

    def parent(self, place: Place, cell: Boxes, born: int) -> tuple[Place, Trace] | None:
        """A run into the cell from an earlier box. If the LP finds none, the cell was filled for lack of a cut."""
        resolution, refuted = self.fill.resolution, set()
        while True:
            candidates = []
            for position, (source, landing) in enumerate(self.links[place]):
                rounds, boxes = self.logs[source]
                table, earlier = landing.table(resolution), boxes[: np.searchsorted(rounds, born)]
                self.fill.task.spend(SCORES_COST(products=table.cost * len(earlier) / 2))
                near = np.flatnonzero((table.scores(earlier) >= table.values(cell[None])).all(axis=0))
                first = next((box for box in near.tolist() if (position, box) not in refuted), None)
                if first is not None:
                    candidates.append((rounds[first], position, first))
            if not candidates:
                return None
            _, position, first = min(candidates)
            source, landing = self.links[place][position]
            if run := landing.ask(resolution, self.logs[source][1][first], cell):
                return source, run
            refuted.add((position, first))


def route_to(fill: Fill, hit: Hit) -> Route | None:
    """The route that ends in a hit. None means that a link was false, and that its cut is now in the pool."""
    place, point, moves = hit.place, hit.point, list(reversed(hit.avoided.path.moves))
    parents = _Parents(fill)
    while place.root.initial is None:
        cell = fill.plan.grids[place.root.mode].cell_of(point, fill.resolution.level)
        if not (born := parents.born(place, cell)) and fill.coarser:
            fill = fill.coarser
            parents, place = _Parents(fill), fill.place(place.root.mode, place.time)
            continue
        if (link := parents.parent(place, cell, born)) is None:
            return None
        place, point = link[0], link[1].state
        moves += [move.transition for move in reversed(link[1].moves)]
    return Route(place.root.initial, tuple(reversed(moves)))


def run_of(task: Task, route: Route, goal: Sequence[Row]) -> Trace | None:
    """A replayed run along the route, or along a tail of it that keeps within the horizon."""
    first, horizon = 0, task.model.horizon
    if horizon is not None and route.steps > horizon:
        first = [at for at, move in enumerate(route.moves) if move.is_step][route.steps - horizon - 1] + 1
    return _along_tail(task, route, first, goal)


def _along_tail(task: Task, route: Route, first: int, goal: Sequence[Row]) -> Trace | None:
    """A run along the moves from `first` on, or from the next mode after that which has an initial set."""
    if not first:
        return run_along(task, route.start, route.moves, goal)
    for skipped in range(first, len(route.moves) + 1):
        starts = [start for start in task.model.initial if start.mode == route.moves[skipped - 1].target]
        if starts:
            start = route.start if route.start in starts else starts[0]
            return run_along(task, start, route.moves[skipped:], goal)
    return None


def shortened(task: Task, route: Route, goal: Sequence[Row], run: Trace) -> Trace:
    """A run along as short a tail of the route as bisection finds: a route keeps the detours of coarse levels."""
    works, fails = len(route.moves) - len(run.moves), len(route.moves) + 1
    probe = works + 1
    while fails - works > 1:
        if shorter := _along_tail(task, route, probe, goal):
            run, works = shorter, len(route.moves) - len(shorter.moves)
        else:
            fails = probe
        probe = (works + fails) // 2
    return run
