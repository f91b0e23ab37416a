"""An edge as linear programs in floats. Their duals are cuts that hold whatever the source's bounds are."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from exactfalsify.search.shared.floats import Array
from exactfalsify.search.shared.programs import Program, Solution, most_slack
from exactfalsify.search.templates.locations import Edge, Graph
from exactfalsify.search.tuning import ARRAY_COST, HUGE, LP_INFINITY, LP_TIE, NO_BOUND, NOISE, RELAXATION


@dataclass(frozen=True)
class Cuts:
    """Quantity i is at most `on_bounds[i] · bounds + constants[i]`; `on_rows[i]` multiplies the edge's live rows."""

    on_bounds: Array
    on_rows: Array
    constants: Array

    def at(self, bounds: Array) -> Array:
        """A multiplier of zero ignores an infinite bound."""
        total = self.on_bounds @ np.minimum(bounds, HUGE)
        return np.where(total > NO_BOUND, np.inf, total) + self.constants


class EdgeProgram:
    """The unknowns are the scaled states and the inputs of the moves. Each row's largest entry is 1.

    `template` holds the source's directions, and has no rows for an initial set.
    """

    def __init__(self, graph: Graph, edge: Edge, template: Array) -> None:
        self._spend, self._states, self._own = graph.task.spend, graph.floats.size, len(template)
        rows, self._end = graph.condensed(edge)
        inputs = rows.matrix.shape[1] - self._states
        self._limits = np.concatenate([np.full(self._states, np.inf), np.ones(inputs)])
        norms = np.abs(rows.matrix).max(axis=1, initial=0)
        self._norms = np.where(norms > 0, norms, 1)
        own = np.hstack([template, np.zeros((len(template), inputs))])
        self._matrix = np.vstack([own, rows.matrix / self._norms[:, None]])
        self._fixed = rows.bounds / self._norms
        self._spend(ARRAY_COST(entries=self._matrix.size))
        self._strict: Array = np.concatenate([np.zeros(self._own), rows.strict])
        self._closures: list[tuple[Cuts, float]] = []
        self._open_at: Array | None = None

    def _cuts(self, solutions: list[Solution | None], bounds: Array) -> Cuts:
        duals = np.array([np.zeros(len(self._matrix)) if s is None else s.duals for s in solutions])
        self._spend(ARRAY_COST(entries=duals.size))
        duals[duals < NOISE] = 0
        finite = np.isfinite(bounds)
        on_bounds = duals[:, : self._own] * finite
        values = np.array([np.inf if s is None else s.value for s in solutions])
        return Cuts(
            on_bounds, duals[:, self._own :] / self._norms, values - on_bounds[:, finite] @ bounds[finite]
        )

    def _slack(self, bounds: Array, shares: Array | float) -> Cuts:
        high = np.concatenate([bounds, self._fixed])
        return self._cuts(
            [most_slack(self._spend, -self._limits, self._limits, self._matrix, high, shares, LP_INFINITY)],
            bounds,
        )

    def room(self, bounds: Array, strict_only: bool = False) -> Cuts:
        """By how much all rows, or the strict ones, can be tightened before no point is left."""
        return self._slack(bounds, self._strict if strict_only else 1)

    def depth(self, bounds: Array, centre: Array | None = None) -> Cuts:
        """By what share the source can shrink about a centre before no point of the edge is left."""
        if centre is None:
            axes = bounds[: 2 * self._states]
            centre = np.nan_to_num((axes[::2] - axes[1::2]) / 2, posinf=0, neginf=0)
        room = np.where(np.isfinite(bounds), bounds - self._matrix[: self._own, : len(centre)] @ centre, 0)
        shares = np.append(np.where(room > LP_TIE, room, 0), np.zeros(len(self._fixed)))
        return self._slack(bounds + RELAXATION, shares)

    def closure(self, bounds: Array) -> Cuts | None:
        """A cut by which no run seems to take the edge from within these bounds, if there is one."""
        for cuts, most in self._closures:
            if cuts.at(bounds)[0] < most:
                return cuts
        if self._open_at is not None and (bounds >= self._open_at).all():
            return None
        for strict_only, most in ((False, -LP_TIE), (True, LP_TIE)):
            if not strict_only or self._strict.any():
                if (room := (cuts := self.room(bounds, strict_only)).at(bounds)[0]) < most:
                    self._closures.append((cuts, most))
                    return cuts
                if room > LP_TIE:
                    break
        self._open_at = bounds.copy()
        return None

    def maximiser(self, bounds: Array) -> Callable[[Array], Cuts]:
        """A function from directions to cuts that bound them at the edge's end."""
        relaxed, program = bounds + RELAXATION, Program(-self._limits, self._limits, self._spend)
        program.add_rows(self._matrix, np.concatenate([relaxed, self._fixed]))

        def maxima(directions: Array) -> Cuts:
            cuts = self._cuts(
                [program.maximise(objective) for objective in directions @ self._end.matrix], relaxed
            )
            return Cuts(cuts.on_bounds, cuts.on_rows, cuts.constants + directions @ self._end.offset)

        return maxima
