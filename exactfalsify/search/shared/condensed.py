"""A path in floats with its states eliminated: each row becomes a function of the first state and the inputs."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from exactfalsify.proof.path import Path
from exactfalsify.search.shared.floats import Array, FloatMap, FloatModel, FloatRows
from exactfalsify.search.shared.sparse import simulate
from exactfalsify.search.tuning import ARRAY_COST, CONDENSING_COST, ENTRIES_AT_ONCE, GRADIENT_COST, TINY


class Condensed:
    """The unknowns are those of the float model: the first state, and then the free inputs of each draw."""

    def __init__(self, floats: FloatModel, path: Path) -> None:
        self.floats, self.path = floats, path
        floats.spend(CONDENSING_COST(items=len(path.rows) + len(path.moves)))
        self._draws = [place for place, move in enumerate(path.moves) if move.has_inputs]
        self.size = floats.size + len(floats.free) * len(self._draws)
        updates = {move: floats.update(move) for move in set(path.moves)}
        matrices = {move: np.column_stack([new.matrix, new.offset]) for move, new in updates.items()}
        self._matrices = [matrices[move] for move in path.moves]
        # A long path has the same few rows at many places.
        distinct = {id(row): row for row in path.rows}
        index = {key: position for position, key in enumerate(distinct)}
        rows = floats.rows(list(distinct.values()))
        self._rows = np.column_stack([rows.matrix, -rows.bounds])
        self._which = np.array([index[id(row)] for row in path.rows], dtype=np.intp)
        self._places, self._strict = np.array(path.places, dtype=np.intp), rows.strict[self._which]

    def slacks(self, unknowns: Array) -> tuple[Array, Array]:
        """Each row's slack on the run that these unknowns give; and the same relative to the row's terms."""
        states, values = self.floats.size, np.zeros((len(self._matrices) + 1, self.floats.width + 1))
        values[0, :states], values[:, -1] = unknowns[:states], 1
        values[self._draws, states:-1] = unknowns[states:].reshape(len(self._draws), len(self.floats.free))
        simulate(self._matrices, values, self.floats.spend)
        # A state that has just cancelled, as a countdown does at 0, is as uncertain as it was before.
        sizes = np.abs(values)
        sizes[1:] = np.maximum(sizes[1:], sizes[:-1])
        plain, terms = np.zeros(len(self._which)), np.zeros(len(self._which))
        most = 1 + ENTRIES_AT_ONCE // values.shape[1]
        for part in (slice(first, first + most) for first in range(0, len(plain), most)):
            rows, places = self._rows[self._which[part]], self._places[part]
            self.floats.spend(ARRAY_COST(entries=rows.size))
            plain[part] = -(rows * values[places]).sum(axis=1)
            terms[part] = (np.abs(rows) * sizes[places]).sum(axis=1)
        return plain, plain / (terms + TINY)

    def _pulled_back(self, forms: Array, places: Sequence[int]) -> tuple[Array, Array]:
        """Functions of the state, the inputs and 1 at some places, as a matrix on the unknowns and constants."""
        states, inputs, at_place = self.floats.size, len(self.floats.free), defaultdict(list)
        for position, place in enumerate(places):
            at_place[place].append(position)
        last = max(at_place, default=0)
        self.floats.spend(GRADIENT_COST(moves=last, products=last * forms.size * (states + 4)))
        result, constants = np.zeros((len(forms), self.size)), np.zeros(len(forms))
        weights, draw = np.zeros(forms.shape), sum(place <= last for place in self._draws)
        for place in range(last, -1, -1):
            if place in at_place:
                weights[at_place[place]] += forms[at_place[place]]
            constants += weights[:, -1]
            if draw and self._draws[draw - 1] == place:
                draw -= 1
                result[:, states + draw * inputs : states + (draw + 1) * inputs] = weights[:, states:-1]
            if place:
                weights = weights[:, :states] @ self._matrices[place - 1]
        result[:, :states] = weights[:, :states]
        return result, constants

    def rows(self, numbers: Sequence[int] | None = None) -> FloatRows:
        """These rows, or all, on the unknowns."""
        chosen = slice(None) if numbers is None else list(numbers)
        matrix, constants = self._pulled_back(self._rows[self._which[chosen]], self._places[chosen].tolist())
        return FloatRows(matrix, -constants, self._strict[chosen])

    def end(self) -> FloatMap:
        """The map from the unknowns to the last state."""
        states = self.floats.size
        forms = np.eye(states, self.floats.width + 1)
        return FloatMap(*self._pulled_back(forms, [len(self._matrices)] * states), states)
