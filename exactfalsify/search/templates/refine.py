"""Counterexample-guided refinement: separating directions that a template lacks, and their pre-images."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from exactfalsify.search.shared.floats import Array
from exactfalsify.search.templates.fixpoint import Fixpoint
from exactfalsify.search.templates.locations import Edge
from exactfalsify.search.templates.programs import Cuts
from exactfalsify.search.tuning import COMPARING_COST, DIRECTION_COST, LEAST_GAP_KEPT, LP_CLEAR, LP_TOLERANCE


@dataclass(frozen=True, order=True)
class _Need:
    """A location needs `direction · x <= most`. A unit of it is worth `weight` units at the unsafe set."""

    priority: float
    location: int
    most: float
    weight: float
    direction: Array = field(compare=False)


class Refinement:
    """A separation that `bounds` do not give is pulled back, through each entering edge's cut, to its source.

    None is sought below the `points`, which runs do reach in each location.
    """

    def __init__(self, fixpoint: Fixpoint, bounds: Array, points: list[Array]) -> None:
        self.fixpoint, self.bounds, self.points = fixpoint, bounds, points
        self._pending: list[_Need] = []
        self._followed: list[list[_Need]] = [[] for _ in points]
        self._entering: dict[int, list[tuple[Edge, Callable[[Array], Cuts]]]] = {}

    def _pull_back(self, edge: Edge, cuts: Cuts, most: float, weight: float) -> None:
        """Seek what the source needs for the quantity that this cut bounds to be at most `most`."""
        value = float(cuts.at(self.fixpoint.source(edge, self.bounds))[0])
        if edge.source is None or not most < value < np.inf:
            return
        direction = cuts.on_bounds[0] @ self.fixpoint.matrices[edge.source]
        if (size := float(np.abs(direction).max())) > LP_TOLERANCE:
            now = value - cuts.constants[0]
            reached = (self.points[edge.source] @ direction).max(initial=-np.inf)
            wanted = max(
                most - cuts.constants[0],
                reached + (now - reached) * LEAST_GAP_KEPT if reached > -np.inf else reached,
            )
            if wanted < now:
                needed = _Need(
                    weight * (wanted - now), edge.source, wanted / size, weight * size, direction / size
                )
                heapq.heappush(self._pending, needed)

    def avoid_hazards(self) -> None:
        """Of the ticks of a period only the worst is followed: the directions of the others lie between its own."""
        worst: dict[tuple[int | None, int | None], tuple[float, Edge, Cuts]] = {}
        for edge in self.fixpoint.hazards:
            if self.fixpoint.is_open(edge, self.bounds):
                source, points = self.fixpoint.source(edge, self.bounds), self.points[edge.source or 0]
                cuts = self.fixpoint.program(edge).depth(source, points.mean(axis=0) if len(points) else None)
                key, depth = (edge.source, edge.unsafe), float(cuts.at(source)[0])
                if key not in worst or depth > worst[key][0]:
                    worst[key] = depth, edge, cuts
        for _, edge, cuts in worst.values():
            self._pull_back(edge, cuts, -LP_CLEAR, 1)

    def keep(self, chosen: Array) -> None:
        """Seek what every edge needs to keep these of the bounds."""
        for location, (part, matrix) in enumerate(
            zip(self.fixpoint.parts, self.fixpoint.matrices, strict=True)
        ):
            for i in np.flatnonzero(chosen[part]):
                heapq.heappush(self._pending, _Need(-np.inf, location, self.bounds[part][i], 1, matrix[i]))

    def _edges_into(self, location: int) -> list[tuple[Edge, Callable[[Array], Cuts]]]:
        if location not in self._entering:
            fixpoint = self.fixpoint
            self._entering[location] = [
                (edge, fixpoint.program(edge).maximiser(fixpoint.source(edge, self.bounds)))
                for edge in fixpoint.graph.edges
                if edge.target == location and edge.source is not None and fixpoint.is_open(edge, self.bounds)
            ]
        return self._entering[location]

    def _is_covered(self, needed: _Need) -> bool:
        earlier = self._followed[needed.location]
        self.fixpoint.graph.task.spend(COMPARING_COST(directions=len(earlier)))
        if not earlier:
            return False
        gaps = np.abs(np.array([other.direction for other in earlier]) - needed.direction).max(axis=1)
        margins = needed.most - np.array([other.most for other in earlier])
        return bool((gaps < LP_TOLERANCE).any() or (margins > 4 * gaps * len(needed.direction)).any())

    def add_directions(self, wanted: int, least_gap: float) -> int:
        """Follow the separations that matter most. Returns how many directions were added."""
        added = 0
        for _ in range(len(self._pending) + 6 * wanted):
            if not self._pending or added >= wanted:
                break
            if self._is_covered(needed := heapq.heappop(self._pending)):
                continue
            self._followed[needed.location].append(needed)
            template = self.fixpoint.templates[needed.location]
            if template.gap(needed.direction) > least_gap:
                self.fixpoint.graph.task.spend(DIRECTION_COST(states=len(needed.direction)))
                template.add_floats(needed.direction)
                added += 1
            for edge, maxima in self._edges_into(needed.location):
                self._pull_back(edge, maxima(needed.direction[None]), needed.most, needed.weight)
        return added
