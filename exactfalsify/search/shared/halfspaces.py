"""Rows as the half-spaces of `exact.polyhedra`, and back."""

from collections.abc import Sequence
from fractions import Fraction

from exactfalsify.exact.polyhedra import Halfspace, eliminate
from exactfalsify.exact.rational import clear_denominators
from exactfalsify.model.core import Row, dense
from exactfalsify.search.task import Spend, ignore
from exactfalsify.search.tuning import MOST_HALFSPACES


def halfspaces_of(rows: Sequence[Row], variables: Sequence[int], first: int = 0) -> list[Halfspace]:
    """Rows on these variables, labelled from `first` on."""
    result = []
    for label, row in enumerate(rows, first):
        (*left, bound), scale = clear_denominators((*dense(row.terms, variables), row.bound))
        result.append(Halfspace((*[-value for value in left], bound), row.strict, {label: scale}))
    return result


def row_of(halfspace: Halfspace) -> Row:
    *left, bound = halfspace.form
    return Row(tuple((i, Fraction(-a)) for i, a in enumerate(left) if a), Fraction(bound), halfspace.strict)


def without_inputs(
    halfspaces: list[Halfspace], states: int, inputs: int, spend: Spend = ignore
) -> list[Halfspace] | None:
    """The projection onto the states, by Fourier-Motzkin elimination. None if it grows too much."""
    for done in range(inputs):
        if len(halfspaces) > MOST_HALFSPACES:
            return None
        spend(len(halfspaces) ** 2)
        halfspaces = eliminate(halfspaces, states, done + 2)
    return halfspaces
