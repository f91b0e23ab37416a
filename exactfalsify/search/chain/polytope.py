"""A set given by rows: its box, whether it is empty, and its support in a direction."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from exactfalsify.exact import lp
from exactfalsify.exact.matrices import solve
from exactfalsify.exact.rational import ONE, ZERO, Vector, shorten, to_float
from exactfalsify.model.core import Row
from exactfalsify.proof.kinds import Multipliers
from exactfalsify.proof.rows import combine
from exactfalsify.search.chain.box import Box
from exactfalsify.search.runs.floats import Array, FloatRows
from exactfalsify.search.task import Task

if TYPE_CHECKING:
    from exactfalsify.search.runs.program import Program

_FEW_STATES = 8
"""Up to here an exact program costs little more than one in floats."""

_MOST_EXACT_STATES = 30


def _is_absurd(row: Row) -> bool:
    return not row.terms and not row.holds(())


@dataclass(frozen=True)
class Side:
    """A bound on one state, and the multipliers that give it with a coefficient of 1 or -1."""

    value: Fraction
    multipliers: Multipliers


class _Coupled:
    """The states that share a row with another, and all rows on them. Floats propose which rows bind."""

    def __init__(self, rows: Sequence[Row], states: list[int], sizes: Array) -> None:
        self.states, place = states, {state: i for i, state in enumerate(states)}
        self.positions = [i for i, row in enumerate(rows) if row.terms and row.terms[0][0] in place]
        self.rows = [
            Row(tuple((place[state], value) for state, value in rows[i].terms), rows[i].bound, rows[i].strict)
            for i in self.positions
        ]
        self.floats = FloatRows.of(self.rows, len(states))
        self.sizes = self._balanced(sizes)
        self.norms = np.abs(self.floats.matrix * self.sizes).max(axis=1)

    def _balanced(self, known: Array) -> Array:
        """A state of unknown size gets the one that makes its terms like the others in its rows."""
        table, known = np.column_stack([self.floats.matrix, self.floats.bounds]), np.append(known, 1.0)
        filled = table != 0
        logs, sizes = np.log2(np.where(filled, np.abs(table), 1.0)), np.log2(np.where(known > 0, known, 1.0))
        for _ in range(0 if known.all() else 30):
            rows = ((logs + sizes) * filled).sum(axis=1) / filled.sum(axis=1)
            wanted = ((rows[:, None] - logs) * filled).sum(axis=0) / np.maximum(filled.sum(axis=0), 1)
            sizes = np.where(known > 0, sizes, wanted - wanted[-1])
        return np.exp2(np.round(sizes[:-1]))

    @cached_property
    def inequalities(self) -> list[lp.Inequality]:
        return [lp.Inequality(self._dense(dict(row.terms)), row.bound, row.strict) for row in self.rows]

    def _dense(self, terms: Mapping[int, Fraction]) -> Vector:
        return tuple(terms.get(i, ZERO) for i in range(len(self.states)))

    def _new_program(self, with_slack: bool) -> "Program":
        from exactfalsify.search.runs.program import Program

        matrix = self.floats.matrix * self.sizes / self.norms[:, None]
        high = np.full(len(self.states), np.inf)
        if with_slack:
            matrix, high = np.column_stack([matrix, np.ones(len(matrix))]), np.append(high, 1.0)
        program = Program(np.full(len(high), -np.inf), high)
        program.add_rows(matrix, self.floats.bounds / self.norms)
        return program

    @cached_property
    def _program(self) -> "Program":
        return self._new_program(with_slack=False)

    def propose(self, task: Task, direction: Array) -> tuple[Array, Array] | None:
        """A point that is furthest in a direction, and the rows' multipliers."""
        task.spend(self._program.cost)
        objective = direction * self.sizes
        norm = np.abs(objective).max() or 1.0
        solution = self._program.maximise(objective / norm)
        if solution is None:
            return None
        return solution.point * self.sizes, np.maximum(solution.duals, 0) * norm / self.norms

    def _solved(self, task: Task, duals: Array, target: Vector, total: bool = False) -> Multipliers | None:
        """Exact multipliers on the rows that have a dual. With `total`, they add up to 1."""
        used = [i for i in np.argsort(-duals, kind="stable").tolist() if duals[i] > 0]
        task.spend(50 + 3 * len(used) * len(target))
        columns = [self.inequalities[i].coefficients + (ONE,) * total for i in used]
        weights = solve(columns, target + (ONE,) * total)
        if weights is None or any(weight < 0 for weight in weights):
            return None
        return self.renumbered(tuple(zip(used, weights, strict=True)))

    def renumbered(self, weights: Multipliers) -> Multipliers:
        return tuple(sorted((self.positions[i], weight) for i, weight in weights if weight))

    def maximise(self, task: Task, direction: Vector) -> Multipliers | None:
        """Multipliers that add the rows up to a direction, with the least bound that can be found."""
        largest = max(map(abs, direction))
        if not largest:
            return ()
        floats = np.array([to_float(value / largest) for value in direction])
        proposal = self.propose(task, floats) if len(self.states) > _FEW_STATES else None
        found = self._solved(task, proposal[1], direction) if proposal else None
        if found is None and len(self.states) <= _MOST_EXACT_STATES:
            task.spend(lp.cost(len(self.rows), len(self.states)))
            try:
                optimum = lp.maximise(direction, self.inequalities)
            except lp.NumbersTooLong:
                return None
            return self.renumbered(optimum.multipliers) if optimum else None
        return found

    def contradiction(self, task: Task) -> Multipliers | None:
        """Multipliers that may add the rows up to something absurd."""
        size = len(self.states)
        if size <= _FEW_STATES:
            return self._decided(task)
        program = self._new_program(with_slack=True)
        task.spend(3 * program.cost)
        solution = program.maximise(np.append(np.zeros(size), 1.0))
        if solution is not None and solution.value > 1e-6:
            return None
        if size <= _MOST_EXACT_STATES:
            return self._decided(task)
        return self._solved(task, solution.duals, (ZERO,) * size, total=True) if solution else None

    def _decided(self, task: Task) -> Multipliers | None:
        task.spend(lp.cost(len(self.rows), len(self.states)))
        try:
            outcome = lp.decide(self.inequalities, len(self.states))
        except lp.NumbersTooLong:
            return None
        return self.renumbered(outcome.multipliers) if isinstance(outcome, lp.Infeasible) else None


class Polytope:
    """`low` and `high` hold the bounds on single states. `contradiction` shows that the set is empty."""

    def __init__(self, task: Task, rows: Sequence[Row]) -> None:
        task.spend(20 + 10 * sum(len(row.terms) for row in rows))
        self.rows = rows
        self.low: dict[int, Side] = {}
        self.high: dict[int, Side] = {}
        for position, row in enumerate(rows):
            if len(row.terms) == 1:
                self._tighten(((position, 1 / abs(row.terms[0][1])),))
        states = sorted({state for row in rows if len(row.terms) > 1 for state, _ in row.terms})
        self.coupled = _Coupled(rows, states, self._sizes(states)) if states else None
        self.contradiction = self._contradiction(task)

    def _tighten(self, multipliers: Multipliers) -> None:
        row = combine(self.rows, multipliers)
        ((state, sign),) = row.terms
        side = self.high if sign > 0 else self.low
        known = side.get(state)
        if known is None or (row.bound, not row.strict) < (sign * known.value, True):
            side[state] = Side(sign * row.bound, multipliers)

    def _sizes(self, states: list[int]) -> Array:
        ends = [[abs(side[i].value) for side in (self.low, self.high) if i in side] for i in states]
        return np.array([to_float(max(given, default=ZERO)) for given in ends])

    def _contradiction(self, task: Task) -> Multipliers | None:
        proposals: list[Multipliers] = [((i, ONE),) for i, row in enumerate(self.rows) if not row.terms]
        for state, low in self.low.items():
            if state in self.high and low.value >= self.high[state].value:
                proposals.append(low.multipliers + self.high[state].multipliers)
        if self.coupled and (found := self.coupled.contradiction(task)):
            proposals.append(found)
        return next((given for given in proposals if _is_absurd(combine(self.rows, given))), None)

    def maximise(self, task: Task, direction: Mapping[int, Fraction]) -> Multipliers | None:
        """Multipliers that add the rows up to a direction exactly. None if no bound is found."""
        rest, found = dict(direction), Multipliers()
        if self.coupled:
            shared = self.coupled.maximise(task, tuple(rest.pop(i, ZERO) for i in self.coupled.states))
            if shared is None:
                return None
            found = shared
        for state, value in rest.items():
            if value:
                if (side := (self.high if value > 0 else self.low).get(state)) is None:
                    return None
                found += tuple((position, weight * abs(value)) for position, weight in side.multipliers)
        return found


@dataclass(frozen=True)
class Support:
    """A direction's furthest point, and multipliers on the rows that keep it below `bound`."""

    bound: float
    point: Array
    multipliers: Multipliers


class Start(Polytope):
    """An initial set, with the box that the checker derives from its rows and `implied`."""

    def __init__(self, task: Task, position: int) -> None:
        super().__init__(task, task.model.initial[position].rows)
        self.implied = self._imply(task) if self.coupled else ()
        sides = ({state: side.value for state, side in given.items()} for given in (self.low, self.high))
        self.box = Box.of(len(task.model.states), *sides)
        if self.coupled:
            self.coupled = _Coupled(self.rows, self.coupled.states, self._sizes(self.coupled.states))
        self.stated = replace(
            task.model.initial[position],
            rows=(*self.rows, *(combine(self.rows, given) for given in self.implied)),
        )
        """The same set with its implied bounds written out, which gives each state a scale."""
        self.is_box = not self.coupled and not any(row.strict for row in self.rows)

    def _imply(self, task: Task) -> tuple[Multipliers, ...]:
        """Bounds for the sides that have none, and for states that keep their value, whose bounds last."""
        implied = []
        for state in self.coupled.states if self.coupled else ():
            keeps = (state, ONE) in task.model.steps[0].update[state].terms
            for sign, sides in ((-ONE, self.low), (ONE, self.high)):
                if (keeps or state not in sides) and (found := self.maximise(task, {state: sign})):
                    self._tighten(found)
                    implied.append(found)
        return tuple(implied)

    def support(self, task: Task, weights: Array, errors: Array) -> Support | None:
        """The set's own furthest point. What the rounded multipliers leave over is bounded on the box."""
        coupled = self.coupled
        proposal = coupled.propose(task, weights[coupled.states]) if coupled else None
        if coupled is None or proposal is None or not np.isfinite(proposal[1]).all():
            return None
        point, left, errors, rows = self.box.corner(weights), weights.copy(), errors.copy(), coupled.floats
        point[coupled.states], duals = proposal
        left[coupled.states] -= duals @ rows.matrix
        errors[coupled.states] += 1e-14 * duals @ np.abs(rows.matrix)
        bound = self.box.bound(left[None], errors[None])[0] + duals @ (rows.bounds + 1e-14 * abs(rows.bounds))
        multipliers = tuple((i, shorten(duals[i], 16)) for i in np.flatnonzero(duals).tolist())
        return Support(float(bound), point, coupled.renumbered(multipliers))
