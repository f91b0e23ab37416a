"""A flow that is followed for some time with its inputs held, as an affine map."""

from dataclasses import replace

from .arithmetic import SparseMatrix, added, divide_down, scaled, times
from .flows import derivative
from .linear import IntegerRow
from .meter import rounds
from .model import IntegerTransition
from .packed import PackedMatrix, shift
from .rational import Fraction, ceiling, mixed, product, quotient
from .refusals import require
from .rounded import RoundedMatrix
from .substitution import on_one_scale, variable

_HALVINGS = 16
"""The series is summed for a matrix whose norm is at most 2 to the minus this, so each term gains as many bits."""


def _polynomial_rows(flow: IntegerTransition, duration: Fraction) -> dict[int, IntegerRow]:
    """The exact new values of the states from which no cycle can be reached."""
    left, linear, rows = set(flow.states), PackedMatrix(flow.linear.rows.items()), {}
    while found := left.intersection(linear.rows_without(left)):
        left -= found
        for state in found:
            terms = [variable(state)]
            while any(terms[-1].form.values()):
                terms.append(mixed((quotient(duration, len(terms)), derivative(flow, terms[-1]))))
            rows[state] = mixed(*((1, term) for term in terms))
    return rows


def _series(flow: IntegerTransition, duration: Fraction, precision: int) -> RoundedMatrix:
    """`e^(hM)`, by scaling and squaring."""
    rows = {
        v: scaled(flow.update.rows.get(v, {}), duration.numerator)
        for v in (*flow.states, *flow.update.columns)
    }
    scale, one = times(flow.scale, duration.denominator), shift(1, precision)
    norm = quotient(RoundedMatrix.of(rows.items(), 1, 0).norm, scale)
    squarings = max(ceiling(product(norm, shift(1, _HALVINGS))) - 1, 0).bit_length()
    # Each later term is at most half of the one before, so those beyond the last add up to less than 2^-precision.
    power = RoundedMatrix(PackedMatrix((v, {v: one}) for v in rows), 0, precision)
    for k in reversed(rounds(divide_down(precision, _HALVINGS) + 1)):
        term = RoundedMatrix.of(rows.items(), shift(times(scale, k + 1), squarings), precision).after(power)
        power = replace(term, P=PackedMatrix((v, added(row, {v: one})) for v, row in term.P.rows.items()))
    power = replace(power, e=power.e + 1)
    for _ in rounds(squarings):
        power = power.after(power)
    return power


def exponential(flow: IntegerTransition, duration: Fraction, precision: int | None) -> IntegerTransition:
    """The map of a flow move. It is exact if there is no `precision`."""
    rows, error = _polynomial_rows(flow, duration), IntegerRow({}, 1, False)
    rounded = frozenset(state for state in flow.states if state not in rows)
    require(precision is not None or not rounded, "precision", f"{flow.name} needs an enclosure")
    if rounded and precision:
        power, one = _series(flow, duration, precision), shift(1, precision)
        rows |= {state: IntegerRow(power.P.rows[state], one, False) for state in rounded}
        error = IntegerRow({0: power.e}, one, False)
    (*forms, bound), scale = on_one_scale([*(rows[state] for state in flow.states), error])
    update = SparseMatrix(enumerate(forms))
    PackedMatrix(update.rows.items()).kept()
    return replace(flow, update=update, scale=scale, rounded=rounded, error=bound.get(0, 0))
