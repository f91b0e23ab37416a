"""The directions in which a region is bounded."""

from fractions import Fraction

import numpy as np

from exactfalsify.exact.rational import ONE
from exactfalsify.model.core import Terms, terms_of
from exactfalsify.search.shared.floats import Array, matrix_of, vector_of
from exactfalsify.search.task import Task
from exactfalsify.search.templates.equalities import constant_directions
from exactfalsify.search.tuning import (
    DIRECTION_PLACES,
    MOST_FOR_EQUALITIES,
    NOISE,
    PRODUCT_ROUNDING,
    SIMPLE_DENOMINATOR,
)


def _negated(terms: Terms) -> Terms:
    return tuple((state, -value) for state, value in terms)


def named_directions(task: Task) -> list[Terms]:
    """Those of the unsafe sets, guards and initial sets, and those in which the states do not vary."""
    model = task.model
    goals = [_negated(row.terms) for unsafe in model.unsafe for row in unsafe.rows]
    both = [row.terms for move in model.transitions for row in move.rows]
    both += constant_directions(task) if len(model.states) <= MOST_FOR_EQUALITIES else []
    given = [row.terms for initial in model.initial for row in initial.rows]
    return [*goals, *both, *map(_negated, both), *given]


class Template:
    """`terms[i]` is exact. `matrix[i]` is the same on states divided by `scales`, where its largest entry is 1.

    Directions 2i and 2i + 1 are `x_i` and `−x_i`.
    """

    def __init__(self, scales: list[Fraction], named: list[Terms]) -> None:
        self.scales, self.float_scales = scales, vector_of(scales)
        self.terms: list[Terms] = []
        self.matrix = np.zeros((0, len(scales)))
        for terms in (*(((state, sign),) for state in range(len(scales)) for sign in (ONE, -ONE)), *named):
            self._add(terms)

    def _add(self, terms: Terms) -> None:
        terms = tuple(term for term in terms if term[0] < len(self.scales))
        largest = max((abs(value) * self.scales[state] for state, value in terms), default=ONE)
        terms = tuple((state, value / largest) for state, value in terms)
        vector = matrix_of([terms], len(self.scales))[0] * self.float_scales
        if terms and self.gap(vector) > NOISE:
            self.terms.append(terms)
            self.matrix = np.vstack([self.matrix, vector])

    def gap(self, vector: Array) -> float:
        """The distance to the nearest direction."""
        return float(np.abs(self.matrix - vector).max(axis=1).min(initial=np.inf))

    def add_floats(self, vector: Array) -> None:
        """Add a direction on the scaled states: the simple one that it seems to be, or else a rounded one."""
        values = [Fraction(value).limit_denominator(SIMPLE_DENOMINATOR) for value in vector.tolist()]
        if np.abs(vector_of(values) - vector).max() > PRODUCT_ROUNDING:
            values = [round(Fraction(value), DIRECTION_PLACES) for value in vector.tolist()]
        self._add(terms_of([value / scale for value, scale in zip(values, self.scales, strict=True)]))
