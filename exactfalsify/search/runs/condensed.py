"""A long path with its states eliminated: each row becomes a function of the first state and the inputs."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from exactfalsify.exact.rational import ZERO, Vector
from exactfalsify.model.core import Model, Row, StateSet, Transition
from exactfalsify.proof.kinds import Move, Trace
from exactfalsify.search.runs.floats import Array, FloatMove, FloatRows

End = Fraction | None


def single_bounds(rows: Sequence[Row], size: int) -> tuple[list[End], list[End]]:
    """The closed interval, if any, that the rows in one variable give each variable."""
    low: list[End] = [None] * size
    high: list[End] = [None] * size
    for row in rows:
        if len(row.terms) == 1:
            ((variable, coefficient),) = row.terms
            end, (side, tighter) = row.bound / coefficient, (high, min) if coefficient > 0 else (low, max)
            known = side[variable]
            side[variable] = end if known is None else tighter(known, end)
    return low, high


class Condensed:
    """The unknowns are the first state, then the inputs of each step; `low` and `high` bound them.

    `rows[i]` holds after `places[i]` moves. Closed bounds on one variable of the first state are not among them.
    """

    def __init__(
        self, model: Model, start: StateSet, moves: Sequence[Transition], goal: Sequence[Row]
    ) -> None:
        self.model, self.moves, self.mode = model, moves, start.mode or 0
        self.states, self.inputs = len(model.states), len(model.inputs)
        first = start.rows + model.modes[self.mode].invariant
        self.low, self.high = single_bounds(first, self.states)
        groups = [(0, tuple(row for row in first if row.strict or len(row.terms) != 1))]
        self.first_input = []
        for place, move in enumerate(moves):
            self.first_input.append(len(self.low))
            if move.is_step:
                self.low += [u.low for u in model.inputs]
                self.high += [u.high for u in model.inputs]
            groups += [(place, move.rows), (place + 1, model.modes[move.target].invariant)]
        groups.append((len(moves), tuple(goal)))
        self.floats = {move: FloatMove.of(model, move) for move in dict.fromkeys(moves)}
        self.rows: list[Row] = []
        self.places: list[int] = []
        self._batches: dict[int, tuple[FloatRows, list[int], list[int]]] = {}
        for place, rows in groups:
            if rows:
                if id(rows) not in self._batches:
                    self._batches[id(rows)] = (FloatRows.of(rows, self.states + self.inputs), [], [])
                self._batches[id(rows)][1].append(place)
                self._batches[id(rows)][2].extend(range(len(self.rows), len(self.rows) + len(rows)))
                self.rows += rows
                self.places += [place] * len(rows)

    def _inputs_of(self, place: int) -> slice:
        return slice(
            self.first_input[place], self.first_input[place] + self.inputs * self.moves[place].is_step
        )

    def slacks(self, unknowns: Array) -> tuple[Array, Array]:
        """Each row's slack on the run that these unknowns give; and the same relative to the row's terms."""
        values = np.zeros((len(self.moves) + 1, self.states + self.inputs))
        values[0, : self.states] = unknowns[: self.states]
        for place, move in enumerate(self.moves):
            if move.is_step:
                values[place, self.states :] = unknowns[self._inputs_of(place)]
            floats = self.floats[move]
            values[place + 1, : self.states] = floats.map @ values[place] + floats.offset
        plain, relative = np.zeros(len(self.rows)), np.zeros(len(self.rows))
        # A state that has just cancelled, as a countdown does at 0, is as uncertain as it was before.
        sizes = np.abs(values)
        sizes[1:] = np.maximum(sizes[1:], sizes[:-1])
        for rows, places, numbers in self._batches.values():
            plain[numbers] = (rows.bounds - values[places] @ rows.matrix.T).ravel()
            terms = sizes[places] @ np.abs(rows.matrix).T + np.abs(rows.bounds) + 1e-300
            relative[numbers] = plain[numbers] / terms.ravel()
        return plain, relative

    def gradients(self, numbers: Sequence[int]) -> Array:
        """How the left side of each of these rows changes with each unknown."""
        given = FloatRows.of([self.rows[i] for i in numbers], self.states + self.inputs).matrix
        at_place = defaultdict(list)
        for position, number in enumerate(numbers):
            at_place[self.places[number]].append(position)
        result, weights = np.zeros((len(numbers), len(self.low))), np.zeros(given.shape)
        for place in range(max(at_place), -1, -1):
            if place in at_place:
                weights[at_place[place]] += given[at_place[place]]
            if place < len(self.moves) and self.moves[place].is_step:
                result[:, self._inputs_of(place)] = weights[:, self.states :]
            if place:
                weights = weights[:, : self.states] @ self.floats[self.moves[place - 1]].map
        result[:, : self.states] = weights[:, : self.states]
        return result

    def exact_row(self, number: int) -> tuple[dict[int, Fraction], Fraction]:
        """A row's coefficients on the unknowns, and its bound."""
        weights, bound, result = dict(self.rows[number].terms), self.rows[number].bound, {}
        for place in range(self.places[number], -1, -1):
            for variable in [variable for variable in weights if variable >= self.states]:
                result[self.first_input[place] + variable - self.states] = weights.pop(variable)
            if place:
                after, weights, update = weights, {}, self.moves[place - 1].update
                for state, weight in after.items():
                    bound -= weight * update[state].constant
                    for variable, value in update[state].terms:
                        weights[variable] = weights.get(variable, ZERO) + weight * value
        return result | weights, bound

    def trace(self, unknowns: Vector) -> Trace:
        moves = tuple(Move(move, unknowns[self._inputs_of(place)]) for place, move in enumerate(self.moves))
        return Trace(self.mode, unknowns[: self.states], moves)
