"""Bounds in floats that every edge keeps, by policy iteration.

A policy is one cut for each edge and direction. Under it the bounds obey a monotone system of maxima of affine
functions, whose least solution Newton's method finds from below. Better cuts at that solution give a lower one.
"""

from itertools import accumulate, pairwise

import numpy as np

from exactfalsify.search.shared.floats import Array
from exactfalsify.search.templates.directions import Template
from exactfalsify.search.templates.locations import Edge, Graph
from exactfalsify.search.templates.programs import Cuts, EdgeProgram
from exactfalsify.search.templates.series import series
from exactfalsify.search.tuning import (
    DAMPING,
    LEAST_DESCENT,
    LP_TOLERANCE,
    MOST_POLICIES,
    MOST_SWEEPS,
    POLICY_COST,
    SETTLED,
)


def _rise(new: Array, old: Array, noise: float = SETTLED) -> Array:
    """By how much each bound has risen beyond the noise."""
    rise = np.where(new > old, new - old, 0)
    return np.where((rise == np.inf) | (rise > noise * (1 + np.abs(old))), rise, 0)


class Fixpoint:
    """Bounds are one vector, with a part for each location. That of an unreached location is −∞."""

    def __init__(self, graph: Graph, templates: list[Template]) -> None:
        self.graph, self.templates, self._spend = graph, templates, graph.task.spend
        self.matrices = [template.matrix for template in templates]
        self.parts = [slice(*ends) for ends in pairwise(accumulate(map(len, self.matrices), initial=0))]
        self.hazards = graph.hazards
        self._programs: dict[Edge, EdgeProgram] = {}
        self.policy: dict[Edge, Cuts] = {}
        self.open: dict[Edge, slice] = {}

    def program(self, edge: Edge) -> EdgeProgram:
        if edge not in self._programs:
            own = self.matrices[0][:0] if edge.source is None else self.matrices[edge.source]
            self._programs[edge] = EdgeProgram(self.graph, edge, own)
        return self._programs[edge]

    def source(self, edge: Edge, bounds: Array) -> Array:
        return bounds[:0] if edge.source is None else bounds[self.parts[edge.source]]

    def is_reached(self, location: int | None, bounds: Array) -> bool:
        return location is None or bool(bounds[self.parts[location].start] > -np.inf)

    def is_open(self, edge: Edge, bounds: Array) -> bool:
        self._spend(POLICY_COST())
        if not self.is_reached(edge.source, bounds):
            return False
        return self.program(edge).closure(self.source(edge, bounds)) is None

    def is_safe(self, bounds: Array) -> bool:
        return not any(self.is_open(edge, bounds) for edge in self.hazards)

    def _choose_cuts(self, edge: Edge, bounds: Array) -> None:
        maxima = self.program(edge).maximiser(self.source(edge, bounds))
        self.policy[edge] = maxima(self.matrices[edge.target or 0])

    def _choose_policy(self, bounds: Array) -> None:
        for edge in self.graph.edges:
            if edge.source is not None and self.is_open(edge, bounds):
                self._choose_cuts(edge, bounds)

    def _values(self, edge: Edge, bounds: Array, room: float) -> Array:
        cuts = self.policy[edge]
        self._spend(POLICY_COST(entries=cuts.on_bounds.size))
        values = cuts.at(self.source(edge, bounds))
        if not room or edge.source is None:
            return values
        # Room would pile up without end round a cycle of cuts that copy a bound.
        return values + room * ~(np.abs(cuts.on_bounds - 1) < LP_TOLERANCE).any(axis=1)

    def sweep(self, bounds: Array, room: float = 0) -> Array:
        """Raise the bounds by each edge in turn."""
        new = bounds.copy()
        for edge in self.graph.edges:
            if edge not in self.open and self.is_open(edge, new):
                self.open[edge] = self.parts[edge.target or 0]
                if edge not in self.policy:
                    self._choose_cuts(edge, new)
            if (part := self.open.get(edge)) is not None:
                new[part] = np.maximum(new[part], self._values(edge, new, room))
        return new

    def _newton(self, bounds: Array, room: float) -> Array:
        """The limit of the bounds if each goes on being raised by the edge that now gives it most."""
        best, winner = np.full(len(bounds), -np.inf), np.full(len(bounds), -1)
        for number, (edge, part) in enumerate(self.open.items()):
            # Of equal values a copy comes last, or a cycle of copies could hide what feeds it.
            values = self._values(edge, bounds, room) - DAMPING * edge.copies
            winner[part] = np.where(values > best[part], number, winner[part])
            best[part] = np.maximum(best[part], values)
        winner[~np.isfinite(best + bounds) | (best < bounds - SETTLED * (1 + np.abs(bounds)))] = -1
        entries = [(np.zeros(0, dtype=np.intp), np.zeros(0, dtype=np.intp), np.zeros(0))]
        for number, (edge, part) in enumerate(self.open.items()):
            if edge.source is not None:
                weights = self.policy[edge].on_bounds * (winner[part] == number)[:, None]
                i, j = np.nonzero(weights)
                entries.append((i + part.start, j + self.parts[edge.source].start, weights[i, j]))
        first = np.where(winner < 0, 0, _rise(best, bounds))
        rows, columns, values = (np.concatenate(column) for column in zip(*entries, strict=True))
        return (
            bounds + np.maximum(series(rows, columns, values, first, self._spend), 0)
            if first.any()
            else bounds
        )

    def least(self, room: float = 0) -> Array | None:
        """The least bounds that the policy keeps, with `room` to spare. None if floats do not find them."""
        bounds, self.open = np.full(self.parts[-1].stop, -np.inf), {}
        for count in range(1, MOST_SWEEPS + 2 * len(self.parts)):
            new = self.sweep(bounds, room)
            if not _rise(new, bounds).any():
                has_overflowed = not all((new[part] > -np.inf).all() for part in self.open.values())
                return None if has_overflowed else new
            bounds = self._newton(new, room) if count % 4 == 0 else new
        return None

    def ascend(self, guess: Array, known: Array | None) -> Array | None:
        """Bounds that hold for all time, from the policy at a guess, and at where that policy takes it."""
        for sweeps in (0, 2, 6):
            self.open = {}
            for _ in range(sweeps):
                guess = self.sweep(guess)
            guess = guess if known is None else np.minimum(guess, known)
            self._choose_policy(guess)
            if (bounds := self.least()) is not None:
                known = bounds if known is None else np.minimum(known, bounds)
                if (known < np.inf).all() or self.is_safe(known):
                    break
        return known

    def descend(self, bounds: Array) -> Array:
        """Improve the policy until the bounds are safe or fall only a little. The policy then keeps them."""
        for _ in range(MOST_POLICIES):
            self._choose_policy(bounds)
            if (lower := self.least()) is None:
                break
            bounds, before = np.minimum(lower, bounds), bounds
            if self.is_safe(bounds) or not _rise(before, bounds, LEAST_DESCENT).any():
                break
        return bounds
