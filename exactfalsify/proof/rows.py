"""Rows that follow from others: by a move, or by a weighted sum."""

from collections.abc import Sequence
from fractions import Fraction

from exactfalsify.exact.rational import ZERO
from exactfalsify.model.core import Row, Transition, terms_of
from exactfalsify.proof.kinds import Multipliers


def row_before(row: Row, move: Transition) -> Row:
    """The row on a state and inputs that says that `row` holds after the move."""
    terms, bound = dict[int, Fraction](), row.bound
    for state, weight in row.terms:
        bound -= weight * move.update[state].constant
        for variable, value in move.update[state].terms:
            terms[variable] = terms.get(variable, ZERO) + weight * value
    return Row(terms_of(terms), bound, row.strict)


def combine(rows: Sequence[Row], multipliers: Multipliers) -> Row:
    """The weighted sum of some rows."""
    terms: dict[int, Fraction] = {}
    for position, weight in multipliers:
        for state, value in rows[position].terms:
            terms[state] = terms.get(state, ZERO) + weight * value
    bound = sum((weight * rows[position].bound for position, weight in multipliers), ZERO)
    return Row(terms_of(terms), bound, any(rows[position].strict for position, _ in multipliers))
