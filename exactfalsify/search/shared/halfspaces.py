"""Rows as the half-spaces of `exact.polyhedra`, and back."""

from collections.abc import Sequence
from fractions import Fraction

from exactfalsify.exact.polyhedra import Halfspace
from exactfalsify.exact.rational import clear_denominators
from exactfalsify.model.core import Row, dense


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
