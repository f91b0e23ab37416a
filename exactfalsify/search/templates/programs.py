"""An edge as linear programs in floats. Their duals are cuts that hold whatever the source's bounds are."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from exactfalsify.search.runs.floats import Array, FloatMove, FloatRows, vector_of
from exactfalsify.search.runs.program import Program, Solution
from exactfalsify.search.task import Task
from exactfalsify.search.templates.locations import Edge

TIE = 1e-8
_HUGE = 1e30


@dataclass(frozen=True)
class Cuts:
    """Quantity i is at most `on_bounds[i] · bounds + constants[i]`; `on_rows[i]` multiplies the edge's rows."""

    on_bounds: Array
    on_rows: Array
    constants: Array

    def at(self, bounds: Array) -> Array:
        """A multiplier of zero ignores an infinite bound."""
        total = self.on_bounds @ np.minimum(bounds, _HUGE)
        return np.where(total > 1e13, np.inf, total) + self.constants


class EdgeProgram:
    """The unknowns are the scaled states and the inputs, scaled to [-1, 1]. Each row's largest entry is 1.

    `template` holds the source's directions, and has no rows for an initial set.
    """

    def __init__(self, task: Task, edge: Edge, scales: Array, template: Array) -> None:
        self._model, self._edge, self._spend, self._states = task.model, edge, task.spend, scales
        states, inputs = len(scales), self._model.inputs
        self._scales = np.concatenate([scales, vector_of([u.radius for u in inputs])])
        self._origin = np.concatenate([np.zeros(states), vector_of([u.centre for u in inputs])])
        self._limits = np.concatenate([np.full(states, np.inf), np.ones(len(inputs))])
        self._spend(80 + 2 * len(edge.rows) * states)
        rows = FloatRows.of(edge.rows, len(self._scales))
        norms = np.abs(rows.matrix * self._scales).max(axis=1, initial=0)
        self._norms, self._own = np.where(norms > 0, norms, 1), len(template)
        own = np.hstack([template, np.zeros((len(template), len(inputs)))])
        self._matrix = np.vstack([own, rows.matrix * self._scales / self._norms[:, None]])
        self._fixed = (rows.bounds - rows.matrix @ self._origin) / self._norms
        self._strict = np.concatenate([np.zeros(self._own), rows.strict.astype(np.float64)])
        self._closures: list[tuple[Cuts, float]] = []
        self._open_at: Array | None = None

    @cached_property
    def _update(self) -> tuple[Array, Array]:
        if self._edge.move is None:
            return np.eye(len(self._states), len(self._scales)), np.zeros(len(self._states))
        move = FloatMove.of(self._model, self._edge.move)
        offset = move.map @ self._origin + move.offset
        return move.map * self._scales / self._states[:, None], offset / self._states

    def _program(self, bounds: Array, tightening: Array | None = None) -> Program:
        high = np.concatenate([bounds, self._fixed])
        if tightening is None:
            program = Program(-self._limits, self._limits)
            program.add_rows(self._matrix, high)
        else:
            program = Program(np.append(-self._limits, -np.inf), np.append(self._limits, 1e9))
            program.add_rows(np.hstack([self._matrix, tightening[:, None]]), high)
        self._spend(300 + program.cost)
        return program

    def _cuts(self, solutions: list[Solution | None], bounds: Array) -> Cuts:
        duals = np.array([np.zeros(len(self._matrix)) if s is None else s.duals for s in solutions])
        duals[duals < 1e-12] = 0
        finite = np.isfinite(bounds)
        on_bounds = duals[:, : self._own] * finite
        values = np.array([np.inf if s is None else s.value for s in solutions])
        return Cuts(
            on_bounds, duals[:, self._own :] / self._norms, values - on_bounds[:, finite] @ bounds[finite]
        )

    def room(self, bounds: Array, strict_only: bool = False) -> Cuts:
        """By how much all rows, or the strict ones, can be tightened before no point is left."""
        program = self._program(bounds, self._strict if strict_only else np.ones(len(self._matrix)))
        return self._cuts([program.maximise(np.append(np.zeros(len(self._scales)), 1))], bounds)

    def depth(self, bounds: Array, centre: Array | None = None) -> Cuts:
        """By what share the source can shrink about a centre before no point of the edge is left."""
        if centre is None:
            axes = bounds[: 2 * len(self._states)]
            centre = np.nan_to_num((axes[::2] - axes[1::2]) / 2, posinf=0, neginf=0)
        room = np.where(np.isfinite(bounds), bounds - self._matrix[: self._own, : len(centre)] @ centre, 0)
        tightening = np.zeros(len(self._matrix))
        tightening[: self._own] = np.where(room > TIE, room, 0)
        program = self._program(bounds + TIE / 100, tightening)
        return self._cuts([program.maximise(np.append(np.zeros(len(self._scales)), 1))], bounds + TIE / 100)

    def closure(self, bounds: Array) -> Cuts | None:
        """A cut by which no run seems to take the edge from within these bounds, if there is one."""
        for cuts, most in self._closures:
            if cuts.at(bounds)[0] < most:
                return cuts
        if self._open_at is not None and (bounds >= self._open_at).all():
            return None
        for strict_only, most in ((False, -TIE), (True, TIE)):
            if not strict_only or self._strict.any():
                if (room := (cuts := self.room(bounds, strict_only)).at(bounds)[0]) < most:
                    self._closures.append((cuts, most))
                    return cuts
                if room > TIE:
                    break
        self._open_at = bounds.copy()
        return None

    def maximiser(self, bounds: Array) -> Callable[[Array], Cuts]:
        """A function from directions to cuts that bound them after the move."""
        relaxed, (matrix, offset) = bounds + TIE / 100, self._update
        program = self._program(relaxed)

        def maxima(directions: Array) -> Cuts:
            solutions = []
            for objective in directions @ matrix:
                self._spend(program.cost / 3)
                solutions.append(program.maximise(objective))
            cuts = self._cuts(solutions, relaxed)
            return Cuts(cuts.on_bounds, cuts.on_rows, cuts.constants + directions @ offset)

        return maxima
