"""An edge as linear programs in floats. Their duals are cuts that hold whatever the source's bounds are."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from exactfalsify.search.runs.floats import Array, FloatMove, FloatRows, vector_of
from exactfalsify.search.runs.program import Program, Solution
from exactfalsify.search.templates.directions import Directions
from exactfalsify.search.templates.locations import Edge

TIE = 1e-8
_HUGE = 1e30


def weighted(weights: Array, bounds: Array) -> Array:
    """`weights @ bounds`, in which a weight of zero ignores an infinite bound."""
    total = weights @ np.minimum(bounds, _HUGE)
    return np.where(total > 1e13, np.inf, total)


@dataclass(frozen=True)
class Cuts:
    """Quantity i is at most `on_bounds[i] · bounds + constants[i]`; `on_rows[i]` multiplies the edge's rows."""

    on_bounds: Array
    on_rows: Array
    constants: Array

    def at(self, bounds: Array) -> Array:
        return weighted(self.on_bounds, bounds) + self.constants


class EdgeProgram:
    """The unknowns are the scaled states and the inputs, scaled to [-1, 1]. Each row's largest entry is 1."""

    def __init__(self, directions: Directions, edge: Edge) -> None:
        model, self.edge, self._spend = directions.model, edge, directions.task.spend
        states, inputs = len(model.states), len(model.inputs)
        self._scales = np.concatenate([directions.float_scales, vector_of([u.radius for u in model.inputs])])
        self._origin = np.concatenate([np.zeros(states), vector_of([u.centre for u in model.inputs])])
        self._limits = np.concatenate([np.full(states, np.inf), np.ones(inputs)])
        self._spend(100 + 3 * len(edge.rows) * states)
        rows = FloatRows.of(edge.rows, states + inputs)
        norms = np.abs(rows.matrix * self._scales).max(axis=1, initial=0)
        self.norms = np.where(norms > 0, norms, 1)
        self._own = 0 if edge.source is None else len(directions.matrix)
        template = np.hstack([directions.matrix, np.zeros((len(directions.matrix), inputs))])
        self._matrix = np.vstack([template[: self._own], rows.matrix * self._scales / self.norms[:, None]])
        self._fixed = (rows.bounds - rows.matrix @ self._origin) / self.norms
        self._strict = np.concatenate([np.zeros(self._own), rows.strict])
        self._states, self._targets = directions.float_scales, directions.matrix
        self._model = model
        self._closures: list[tuple[Cuts, float]] = []

    @cached_property
    def _update(self) -> tuple[Array, Array]:
        if self.edge.move is None:
            return np.eye(len(self._states), len(self._scales)), np.zeros(len(self._states))
        move = FloatMove.of(self._model, self.edge.move)
        offset = move.map @ self._origin + move.offset
        return move.map * self._scales / self._states[:, None], offset / self._states

    def _program(self, bounds: Array, tightening: Array | None = None) -> Program:
        high = np.concatenate([bounds[: self._own], self._fixed])
        if tightening is None:
            program = Program(-self._limits, self._limits)
            program.add_rows(self._matrix, high)
        else:
            program = Program(np.append(-self._limits, -np.inf), np.append(self._limits, 1))
            program.add_rows(np.hstack([self._matrix, tightening[:, None]]), high)
        self._spend(500 + 2 * program.cost)
        return program

    def _cuts(self, solutions: list[Solution | None], bounds: Array) -> Cuts:
        duals = np.array([np.zeros(len(self._matrix)) if s is None else s.duals for s in solutions])
        duals[duals < 1e-12] = 0
        on_bounds = np.zeros((len(solutions), len(bounds)))
        on_bounds[:, : self._own] = duals[:, : self._own]
        on_bounds[:, ~np.isfinite(bounds)] = 0
        values = np.array([np.inf if s is None else s.value for s in solutions])
        constants = values - on_bounds @ np.where(np.isfinite(bounds), bounds, 0)
        return Cuts(on_bounds, duals[:, self._own :] / self.norms, constants)

    def room(self, bounds: Array, strict_only: bool = False) -> Cuts:
        """By how much all rows, or the strict ones, can be tightened before no point is left."""
        program = self._program(bounds, self._strict if strict_only else np.ones(len(self._matrix)))
        objective = np.append(np.zeros(len(self._scales)), 1)
        return self._cuts([program.maximise(objective)], bounds)

    def closure(self, bounds: Array) -> Cuts | None:
        """A cut by which no run seems to take the edge from within these bounds, if there is one."""
        for cuts, most in self._closures:
            if cuts.at(bounds)[0] < most:
                return cuts
        for strict_only, most in ((False, -TIE), (True, TIE)):
            if not strict_only or self._strict.any():
                if (room := (cuts := self.room(bounds, strict_only)).at(bounds)[0]) < most:
                    self._closures.append((cuts, most))
                    return cuts
                if room > TIE:
                    break
        return None

    def maxima(self, bounds: Array, directions: Array | None = None) -> Cuts:
        """Bounds on each direction after the move; by default on those of the template."""
        wanted, (matrix, offset) = self._targets if directions is None else directions, self._update
        program, solutions = self._program(bounds + TIE / 100), []
        for objective in wanted @ matrix:
            self._spend(program.cost / 2)
            solutions.append(program.maximise(objective))
        cuts = self._cuts(solutions, bounds + TIE / 100)
        return Cuts(cuts.on_bounds, cuts.on_rows, cuts.constants + wanted @ offset)
