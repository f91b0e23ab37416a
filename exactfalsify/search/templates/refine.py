"""More directions, found by asking of each edge what it would need of its source."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from exactfalsify.search.runs.floats import Array
from exactfalsify.search.templates.fixpoint import Fixpoint
from exactfalsify.search.templates.locations import Edge
from exactfalsify.search.templates.programs import Cuts


@dataclass(frozen=True, order=True)
class _Wish:
    """That `direction · x <= most` in a location. A unit of it is worth `weight` units of the first wish."""

    priority: float
    location: int
    most: float
    weight: float
    direction: Array = field(compare=False)


class Refinement:
    """A wish that the present `bounds` do not grant passes, through the edge's cut, to the edge's source.

    No wish goes below the `points`, which runs do reach in each location.
    """

    def __init__(self, fixpoint: Fixpoint, bounds: Array, points: list[Array]) -> None:
        self.fixpoint, self.bounds, self.points = fixpoint, bounds, points
        self._wishes: list[_Wish] = []
        self._granted: list[list[_Wish]] = [[] for _ in points]
        self._entering: dict[int, list[tuple[Edge, Callable[[Array], Cuts]]]] = {}

    def _wish(self, edge: Edge, cuts: Cuts, most: float, weight: float) -> None:
        """Wish that the quantity which this cut bounds be at most `most`."""
        value = float(cuts.at(self.fixpoint.source(edge, self.bounds))[0])
        if edge.source is None or not most < value < np.inf:
            return
        direction = cuts.on_bounds[0] @ self.fixpoint.matrices[edge.source]
        if (size := float(np.abs(direction).max())) > 1e-9:
            now = value - cuts.constants[0]
            reached = (self.points[edge.source] @ direction).max(initial=-np.inf)
            wanted = max(
                most - cuts.constants[0], reached + (now - reached) / 50 if reached > -np.inf else reached
            )
            if wanted < now:
                wish = _Wish(
                    weight * (wanted - now), edge.source, wanted / size, weight * size, direction / size
                )
                heapq.heappush(self._wishes, wish)

    def avoid_hazards(self) -> None:
        for edge in self.fixpoint.hazards:
            if self.fixpoint.is_open(edge, self.bounds):
                source, points = self.fixpoint.source(edge, self.bounds), self.points[edge.source or 0]
                centre = points.mean(axis=0) if len(points) else None
                self._wish(edge, self.fixpoint.program(edge).depth(source, centre), -1e-6, 1)

    def keep(self, chosen: Array) -> None:
        """Wish that these of the bounds be kept by every edge."""
        for location, (part, matrix) in enumerate(
            zip(self.fixpoint.parts, self.fixpoint.matrices, strict=True)
        ):
            for i in np.flatnonzero(chosen[part]):
                heapq.heappush(self._wishes, _Wish(-np.inf, location, self.bounds[part][i], 1, matrix[i]))

    def _edges_into(self, location: int) -> list[tuple[Edge, Callable[[Array], Cuts]]]:
        if location not in self._entering:
            fixpoint = self.fixpoint
            self._entering[location] = [
                (edge, fixpoint.program(edge).maximiser(fixpoint.source(edge, self.bounds)))
                for edge in fixpoint.graph.edges
                if edge.target == location and edge.source is not None and fixpoint.is_open(edge, self.bounds)
            ]
        return self._entering[location]

    def _is_covered(self, wish: _Wish) -> bool:
        earlier = self._granted[wish.location]
        self.fixpoint.graph.task.spend(60 + len(earlier))
        if not earlier:
            return False
        gaps = np.abs(np.array([other.direction for other in earlier]) - wish.direction).max(axis=1)
        margins = wish.most - np.array([other.most for other in earlier])
        return bool((gaps < 1e-9).any() or (margins > 4 * gaps * len(wish.direction)).any())

    def add_directions(self, wanted: int, least_gap: float) -> int:
        """Follow the wishes that matter most. Returns how many directions were added."""
        added = 0
        for _ in range(len(self._wishes) + 6 * wanted):
            if not self._wishes or added >= wanted:
                break
            if self._is_covered(wish := heapq.heappop(self._wishes)):
                continue
            self._granted[wish.location].append(wish)
            template = self.fixpoint.templates[wish.location]
            if template.gap(wish.direction) > least_gap:
                self.fixpoint.graph.task.spend(50 * len(wish.direction))
                template.add_floats(wish.direction)
                added += 1
            for edge, maxima in self._edges_into(wish.location):
                self._wish(edge, maxima(wish.direction[None]), wish.most, wish.weight)
        return added
