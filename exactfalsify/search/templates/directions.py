"""The directions that all regions share: those that the model names, and their pull-backs."""

import heapq
import math
from fractions import Fraction
from itertools import combinations, count, product

import numpy as np

from exactfalsify.exact.rational import ONE, to_float
from exactfalsify.model.core import Row, Terms, terms_of
from exactfalsify.proof.emptiness import row_before
from exactfalsify.search.runs.floats import Array, matrix_of
from exactfalsify.search.task import Task
from exactfalsify.search.templates.equalities import constant_directions

_MOST_EXACT_BITS = 48
_GRAIN = 10**9


def _negated(terms: Terms) -> Terms:
    return tuple((state, -value) for state, value in terms)


class Directions:
    """`terms[i]` is exact. `matrix[i]` is the same on states divided by `scales`, where its largest entry is 1.

    Directions 2i and 2i + 1 are `x_i` and `−x_i`.
    """

    def __init__(self, task: Task, scales: list[Fraction]) -> None:
        self.task, self.model, self.scales = task, task.model, scales
        self.float_scales = np.array([to_float(scale) for scale in scales])
        self.terms: list[Terms] = []
        self.matrix = np.zeros((0, len(scales)))
        self._moves = [move for move in self.model.transitions if not move.keeps_state]
        self._frontier: list[tuple[float, int, Terms, int | None]] = []
        self._tickets = count()
        model, size = self.model, len(scales)
        axes: list[Terms] = [((state, sign),) for state in range(size) for sign in (ONE, -ONE)]
        goals = [_negated(row.terms) for unsafe in model.unsafe for row in unsafe.rows]
        guards = [_negated(row.terms) for move in model.transitions for row in move.rows]
        given = [row.terms for s in model.initial for row in s.rows]
        given += [row.terms for mode in model.modes for row in mode.invariant]
        constant = constant_directions(task) if size <= 24 else []
        for terms in (*axes, *goals, *guards, *given, *constant, *map(_negated, guards + constant)):
            self._add(self._normalised(terms), 1e-12)
        for weight, group in ((1.0, goals), (0.3, axes), (0.3, guards)):
            for terms in group:
                self._push(weight, self._normalised(terms), None)

    def _normalised(self, terms: Terms) -> Terms:
        terms = tuple(term for term in terms if term[0] < len(self.scales))
        largest = max((abs(value) * self.scales[state] for state, value in terms), default=ONE)
        return tuple((state, value / largest) for state, value in terms)

    def _floats(self, terms: Terms) -> Array:
        return matrix_of([terms], len(self.scales))[0] * self.float_scales  # type: ignore[no-any-return]

    def _rounded(self, vector: Array) -> Terms:
        whole = np.rint(vector / np.abs(vector).max() * _GRAIN).astype(np.int64).tolist()
        return terms_of([Fraction(k, _GRAIN) / scale for k, scale in zip(whole, self.scales, strict=True)])

    def _add(self, terms: Terms, least_gap: float) -> bool:
        self.task.spend(30 + self.matrix.size / 200)
        vector = self._floats(terms)
        if not terms or np.abs(self.matrix - vector).max(axis=1).min(initial=np.inf) < least_gap:
            return False
        self.terms.append(terms)
        self.matrix = np.vstack([self.matrix, vector])
        return True

    def add_floats(self, vector: Array, least_gap: float) -> bool:
        """Add a direction on the scaled states, unless there is one within `least_gap` of it."""
        return self._add(self._rounded(vector), least_gap)

    def add_pairs(self) -> None:
        """Sums and differences of two states."""
        for (i, j), (a, b) in product(
            combinations(range(len(self.scales)), 2), product((ONE, -ONE), repeat=2)
        ):
            self._add(self._normalised(((i, a), (j, b))), 1e-12)

    def _push(self, weight: float, terms: Terms, only: int | None) -> None:
        if terms and 1e-9 < weight < math.inf:
            heapq.heappush(self._frontier, (-weight, next(self._tickets), terms, only))

    def add_pull_backs(self, wanted: int, least_gap: float) -> None:
        """Those that have shrunk least come first. One that adds nothing goes on through the same move alone."""
        target = len(self.terms) + wanted
        for _ in range(8 * wanted):
            if not self._frontier or len(self.terms) >= target:
                return
            weight, _, terms, only = heapq.heappop(self._frontier)
            for position, move in enumerate(self._moves):
                if only in (None, position):
                    self.task.spend(60 + 5 * len(terms) * len(self.scales))
                    pulled = tuple(
                        t for t in row_before(Row(terms, ONE), move).terms if t[0] < len(self.scales)
                    )
                    size = float(np.abs(vector := self._floats(pulled)).max())
                    if not 0 < size < math.inf or (pulled := self._normalised(pulled)) == terms:
                        continue
                    if any(value.denominator.bit_length() > _MOST_EXACT_BITS for _, value in pulled):
                        pulled = self._rounded(vector)
                    is_new = self._add(pulled, least_gap)
                    self._push(-weight * min(size, 1) * 0.97, pulled, None if is_new else position)
