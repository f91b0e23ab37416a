"""Filling at one level and gain, until nothing changes or a run from the filled cells meets something."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from exactfalsify.exact.rational import Vector
from exactfalsify.search.cells.boxes import Boxes, CellSet, Indices, keys_of, no_boxes
from exactfalsify.search.cells.plan import Avoidance, Plan, PlanNode, PlanRoot
from exactfalsify.search.cells.pool import Resolution
from exactfalsify.search.tuning import MOST_HELD


class Place:
    """An initial set, or the filled cells of a mode; in a timed fill, those of a mode at one time.

    `log` has every merged box that was ever formed, by the round in which it was. `waiting` are those that
    still stand and have not been expanded, and `born` their rounds.
    """

    def __init__(self, root: PlanRoot, time: int, cells: CellSet) -> None:
        self.root, self.time, self.cells = root, time, cells
        self.log: list[tuple[int, Boxes]] = []
        self.waiting, self.born = no_boxes(cells.whole.shape[1]), np.zeros(0, dtype=np.intp)

    def record(self, round_: int, new: Boxes) -> None:
        self.log.append((round_, new))
        if len(self.waiting):
            standing = set(keys_of(self.cells.boxes))
            self.take(np.flatnonzero([key not in standing for key in keys_of(self.waiting)]))
        self.waiting = np.concatenate([self.waiting, new])
        self.born = np.concatenate([self.born, np.full(len(new), round_)])

    def take(self, positions: Indices) -> Boxes:
        """Remove some of the waiting boxes, and return them."""
        taken = self.waiting[positions]
        self.waiting, self.born = np.delete(self.waiting, positions, axis=0), np.delete(self.born, positions)
        return taken


@dataclass(frozen=True)
class Hit:
    """From `point`, which is in the place, the path of `avoided` leads into its goal."""

    place: Place
    avoided: Avoidance
    point: Vector


Schedule = Callable[["Fill"], Iterator[Hit]]
"""An algorithm: it expands a fill's waiting boxes until there are none, and passes on the hits."""


class Fill:
    """The cells of `coarser` stay filled. A `timed` fill keeps cells by time, and ends at the horizon."""

    def __init__(self, plan: Plan, level: int, gain: Fraction, timed: bool, coarser: "Fill | None") -> None:
        self.plan, self.task, self.timed, self.coarser = plan, plan.task, timed, coarser
        self.resolution = Resolution(level, gain, self.task.model.at_gain(gain))
        self.places: dict[tuple[int, int], Place] = {}
        self.active: dict[tuple[int, int], Place] = {}
        self.round = 0
        unit = np.array([[0], [1]]).repeat(len(self.task.model.states), axis=1)
        self.starts = [Place(root, 0, CellSet(self.task, unit)) for root in plan.initial]
        for start in self.starts:
            if start.root.refutation is None:
                start.log.append((-1, start.cells.add(unit[None])))

    def place(self, mode: int, time: int) -> Place:
        if (time, mode) not in self.places:
            cells = CellSet(self.task, self.plan.grids[mode].whole(self.resolution.level))
            self.places[time, mode] = Place(self.plan.modes[mode], time, cells)
        return self.places[time, mode]

    def expired(self, place: Place, node: PlanNode) -> bool:
        horizon = self.task.model.horizon
        return horizon is not None and place.time + node.path.steps > horizon

    def nodes(self, place: Place) -> list[PlanNode]:
        """The nodes of a place's tree that are within the horizon."""
        return [node for node in place.root.nodes if not self.expired(place, node)]

    def target(self, place: Place, node: PlanNode) -> Place:
        """Where a leaf of a place's tree lands."""
        return self.place(node.path.mode, place.time + node.path.steps if self.timed else 0)

    def unfinished(self) -> list[Place]:
        """The places with waiting boxes, at the earliest time that has any."""
        self.active = {key: place for key, place in self.active.items() if len(place.waiting)}
        earliest = min(self.active, default=(0, 0))[0]
        return [place for place in self.active.values() if place.time == earliest]

    def _examine(self, place: Place, boxes: Boxes) -> Iterator[Hit]:
        """Test new boxes against the unsafe sets, between strides too, and then against the grid's faces."""
        for node in sorted(self.nodes(place), key=lambda node: (node.rule == "lands", node.path.steps)):
            for avoided in node.avoids:
                if run := avoided.met(self.resolution, boxes):
                    yield Hit(place, avoided, run.state)

    def add(self, place: Place, boxes: Boxes) -> Iterator[Hit]:
        """Fill some cells."""
        new = place.cells.add(boxes)
        place.record(self.round, new)
        self.active[place.time, place.root.mode] = place
        yield from self._examine(place, new)

    def expand(self, place: Place, starts: Boxes) -> Iterator[Hit]:
        """Fill every cell that a run from these boxes touches where it lands."""
        self.round += 1
        held: dict[Place, list[Boxes]] = {}
        for node in self.nodes(place):
            if node.landing:
                target = self.target(place, node)
                for hits in node.landing.reached(self.resolution, starts, target.cells.rest):
                    held.setdefault(target, []).append(hits)
                    if sum(map(len, held[target])) > MOST_HELD + 4 * len(target.cells.boxes):
                        yield from self.add(target, np.concatenate(held.pop(target)))
        for target, found in held.items():
            yield from self.add(target, np.concatenate(found))

    def hits(self, schedule: Schedule) -> Iterator[Hit]:
        """Do the filling. If it ends without a hit, the cells are a proof."""
        for start in self.starts:
            if start.log:
                yield from self._examine(start, start.cells.boxes)
        if self.coarser:
            finer = self.resolution.level - self.coarser.resolution.level
            for (time, mode), place in self.coarser.places.items():
                if len(place.cells.boxes):
                    yield from self.add(self.place(mode, time), place.cells.boxes << finer)
        for start in self.starts:
            if start.log:
                yield from self.expand(start, start.cells.boxes)
        yield from schedule(self)

    def filled(self, mode: int) -> Boxes:
        """The filled cells of a mode, at any time."""
        cells = CellSet(self.task, self.plan.grids[mode].whole(self.resolution.level))
        cells.add(
            np.concatenate(
                [cells.boxes, *(p.cells.boxes for p in self.places.values() if p.root.mode == mode)]
            )
        )
        return cells.boxes
