"""Rows that follow from others: by a move, or by a weighted sum."""

from collections.abc import Sequence
from fractions import Fraction
from math import lcm
from operator import mul

from exactfalsify.exact.rational import ZERO
from exactfalsify.model.core import Affine, Row, Transition, terms_of
from exactfalsify.proof.kinds import Multipliers


class IntegerUpdate:
    """An affine map `v ↦ Mv + c` of these variables, over the one denominator `scale`.

    Pulling a direction back through many moves in fractions would spend its time in gcd.
    """

    def __init__(self, update: Sequence[Affine], variables: Sequence[int]) -> None:
        rows = [(*new.terms, (-1, new.constant)) if new.constant else new.terms for new in update]
        self.scale = lcm(*{value.denominator for row in rows for _, value in row})
        columns: dict[int, tuple[list[int], list[int]]] = {
            variable: ([], []) for variable in (*variables, -1)
        }
        for position, row in enumerate(rows):
            for variable, value in row:
                columns[variable][0].append(position)
                columns[variable][1].append(value.numerator * (self.scale // value.denominator))
        self._columns = list(columns.values())

    def pulled_back(self, weights: Sequence[int]) -> list[int]:
        """`scale · weights·M`, followed by `scale · weights·c`."""
        weight = weights.__getitem__
        return [sum(map(mul, values, map(weight, positions))) for positions, values in self._columns]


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
