"""Bounds in floats that every edge keeps, by policy iteration.

A policy is one cut for each edge and direction. Under it the bounds obey a monotone system of maxima of affine
functions, whose least solution Newton's method finds from below. Better cuts at that solution give a lower one.
"""

import numpy as np

from exactfalsify.search.runs.floats import Array
from exactfalsify.search.templates.directions import Directions
from exactfalsify.search.templates.locations import Edge, Graph
from exactfalsify.search.templates.programs import Cuts, EdgeProgram

_SETTLED = 1e-11


def _rise(new: Array, old: Array) -> Array:
    """By how much each finite bound has risen beyond the noise of floats."""
    rise = np.where(np.isfinite(new) & np.isfinite(old), new - old, 0)
    return np.where(rise > _SETTLED * (1 + np.abs(old)), rise, 0)


def _has_risen(new: Array, old: Array) -> bool:
    return bool(
        _rise(new, old).any() or (np.isfinite(new) != np.isfinite(old)).any() or (new - old == np.inf).any()
    )


class Fixpoint:
    """Bounds have a row for each location, which is −∞ while it is unreached, and a column for each direction."""

    def __init__(self, graph: Graph, directions: Directions) -> None:
        self.graph, self.directions, self._spend = graph, directions, graph.task.spend
        self.hazards = [edge for edges in graph.hazards for edge in edges]
        self._programs: dict[Edge, EdgeProgram] = {}
        self.policy: dict[Edge, Cuts] = {}
        self.open: list[Edge] = []
        self._bottom = np.full((len(graph.locations), len(directions.terms)), -np.inf)

    def program(self, edge: Edge) -> EdgeProgram:
        if edge not in self._programs:
            self._programs[edge] = EdgeProgram(self.directions, edge)
        return self._programs[edge]

    def source(self, edge: Edge, bounds: Array) -> Array:
        return np.zeros(bounds.shape[1]) if edge.source is None else bounds[edge.source]

    def is_open(self, edge: Edge, bounds: Array) -> bool:
        self._spend(15)
        source = self.source(edge, bounds)
        return bool(source[0] > -np.inf) and self.program(edge).closure(source) is None

    def is_safe(self, bounds: Array) -> bool:
        return not any(self.is_open(edge, bounds) for edge in self.hazards)

    def _choose_policy(self, bounds: Array) -> None:
        self.open = [edge for edge in self.graph.edges if self.is_open(edge, bounds)]
        for edge in self.open:
            if edge.source is not None or edge not in self.policy:
                self.policy[edge] = self.program(edge).maxima(self.source(edge, bounds))

    def _values(self, edge: Edge, bounds: Array, room: float) -> Array:
        cuts = self.policy[edge]
        self._spend(20 + cuts.on_bounds.size / 1000)
        values = cuts.at(self.source(edge, bounds))
        if not room or edge.source is None:
            return values
        # Room would pile up without end round a cycle of cuts that copy a bound.
        return values + room * ~(np.abs(cuts.on_bounds - 1) < 1e-9).any(axis=1)  # type: ignore[no-any-return]

    def _step(self, bounds: Array, room: float = 0) -> Array:
        known = set(self.open)
        for edge in self.graph.edges:
            if edge not in known and self.is_open(edge, bounds):
                self.open.append(edge)
                if edge not in self.policy:
                    self.policy[edge] = self.program(edge).maxima(self.source(edge, bounds))
        new = bounds.copy()
        for edge in self.open:
            new[edge.target] = np.maximum(new[edge.target], self._values(edge, bounds, room))
        return new

    def _series(self, matrix: Array, first: Array) -> Array:
        """`first + matrix·first + matrix²·first + ...`, for entries that are not negative; ∞ where it diverges."""
        size = len(first)
        self._spend(100 + size**3 / 15_000)
        try:
            total = np.linalg.solve(np.eye(size) - matrix * (1 - 1e-13), first)
            if total.min() >= -1e-12 * first.max() and total.max() < 1e8 * first.max():
                return total  # type: ignore[return-value]
        except np.linalg.LinAlgError:
            pass
        total = first
        for _ in range(24):
            self._spend(30 + size**3 / 8000)
            more = np.minimum(matrix @ total, 1e100)
            total, matrix = total + more, np.minimum(matrix @ matrix, 1e100)
            matrix[matrix < 1e-100] = 0
        return np.where((more > 1e-6 * total) | (total > 1e13), np.inf, total)

    def _newton(self, bounds: Array, new: Array, room: float) -> Array:
        """The limit of the bounds if each goes on being raised by the edge that raises it now."""
        locations, width = bounds.shape
        matrix = np.zeros((locations, width, locations, width))
        for edge in self.open:
            if edge.source is not None:
                binding = self._values(edge, bounds, room) >= new[edge.target] - _SETTLED
                rising = self.policy[edge].on_bounds @ _rise(new, bounds)[edge.source] > 0
                chosen = binding & (rising | ~matrix[edge.target].any(axis=(1, 2)))
                matrix[edge.target, chosen] = 0
                matrix[edge.target, chosen, edge.source] = self.policy[edge].on_bounds[chosen]
        live = (np.isfinite(new) & np.isfinite(bounds)).ravel()
        limit = new.ravel().copy()
        square = matrix.reshape(limit.size, -1)[np.ix_(live, live)]
        limit[live] = bounds.ravel()[live] + self._series(square, _rise(new, bounds).ravel()[live])
        return np.maximum(limit.reshape(bounds.shape), new)

    def least(self, room: float = 0) -> Array | None:
        """The least bounds that the policy keeps, with `room` to spare."""
        bounds, self.open = self._bottom, []
        for count in range(1, 200 + 2 * len(bounds)):
            new = self._step(bounds, room)
            if not _has_risen(new, bounds):
                return new
            bounds = self._newton(bounds, new, room) if count % 4 == 0 and _rise(new, bounds).any() else new
        return None

    def ascend(self, known: Array | None) -> tuple[Array | None, Array]:
        """Bounds that hold for all time, from the policies of ever later times; and those of the last such time."""
        early, self.open = self._bottom, []
        for steps in (1, 1, 1, 2, 3, 5, 8, 13):
            for _ in range(steps):
                early = self._step(early)
            early = early if known is None else np.minimum(early, known)
            self._choose_policy(early)
            still_open = list(self.open)
            if (bounds := self.least()) is not None:
                known = bounds if known is None else np.minimum(known, bounds)
                if (known < np.inf).all() or self.is_safe(known):
                    break
            self.open = still_open
        return known, early

    def descend(self, bounds: Array) -> Array:
        """Improve the policy until the bounds are safe or stop falling. The policy then keeps them."""
        for _ in range(15):
            self._choose_policy(bounds)
            lower = self.least()
            if lower is None:
                break
            bounds, before = np.minimum(lower, bounds), bounds
            if self.is_safe(bounds) or not _has_risen(before - 1e-4, np.minimum(bounds, before - 1e-4)):
                break
        return bounds

    def needed_directions(self, bounds: Array, wanted: int, least_gap: float) -> None:
        """Walk back from each open hazard, adding the direction in which each cut really uses its source."""
        starts = [edge for edge in self.hazards if self.is_open(edge, bounds)]
        edges = [edge for edge in self.graph.edges if self.is_open(edge, bounds)]
        matrix = self.directions.matrix[: bounds.shape[1]]
        for hazard in starts[:wanted]:
            edge, cuts, added = hazard, self.program(hazard).room(self.source(hazard, bounds)), 0
            for _ in range(4 * wanted // len(starts) + 1):
                direction = cuts.on_bounds @ matrix
                if edge.source is None or np.abs(direction).max() < 1e-9 or added > wanted / len(starts):
                    break
                direction /= np.abs(direction).max()
                added += self.directions.add_floats(direction[0], least_gap)
                sources = {e: self.source(e, bounds) for e in edges if e.target == edge.source}
                options = [(e, self.program(e).maxima(source, direction)) for e, source in sources.items()]
                # A jump that changes nothing would only lead back to the same direction.
                options.sort(
                    key=lambda o: o[1].at(sources[o[0]])[0] - 1e-7 * bool(o[0].move and not o[0].move.is_step)
                )
                if not options:
                    break
                edge, cuts = options[-1]
