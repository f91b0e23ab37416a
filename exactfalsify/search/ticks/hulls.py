"""Hulls: functions of a tick's first state, of which one is not negative if a row holds somewhere in a span."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, pairwise

import numpy as np

from exactfalsify.exact.rational import ONE, ZERO
from exactfalsify.model.core import Affine, Row, terms_of
from exactfalsify.proof.box import Box
from exactfalsify.proof.flow_kinds import RowHull, SetHull
from exactfalsify.search.shared.floats import Array, matrix_of
from exactfalsify.search.task import GaveUp
from exactfalsify.search.ticks.adjoint import Adjoint, raised
from exactfalsify.search.ticks.plant import Plant, decimal_near, mixed, on_interval
from exactfalsify.search.tuning import (
    FRACTIONS_COST,
    LINK_GROWTH,
    MOST_HULL_DEGREE,
    MOST_SPANS,
    ROUNDING_COST,
    SHORTEST_SPAN,
    TINY,
)

Span = tuple[Affine, ...]


def _slack(row: Row) -> Affine:
    return Affine(tuple((state, -a) for state, a in row.terms), row.bound)


def _bernstein(powers: Sequence[Affine], degree: int) -> list[Affine]:
    weights = (
        [Fraction(math.comb(j, k), math.comb(degree, k)) for k in range(len(powers))]
        for j in range(degree + 1)
    )
    return [mixed(row, powers) for row in weights]


def _exact(plant: Plant, row: Row, lengths: Sequence[Fraction]) -> tuple[Span, ...]:
    """For a slack that is a polynomial in time. It has no residual, and so needs no magnitudes."""
    (weights, forcing), inputs = plant.series(_slack(row).terms), Box.of_inputs(plant.model)
    while forcing and forcing[-1] == Affine(()):
        forcing.pop()
    degree, constant, spans = max(len(weights) - 1, len(forcing), 1), row.bound, []
    for start, length in zip(accumulate(lengths, initial=ZERO), lengths, strict=False):
        plant.task.spend(FRACTIONS_COST(products=10 * degree**2 * len(weights)))
        span = []
        rates = _bernstein(on_interval(forcing, start, length), degree - 1)
        for W, rate in zip(_bernstein(on_interval(weights, start, length), degree)[1:], rates, strict=True):
            constant += length / degree * ((inputs.supremum(rate.terms) or ZERO) + rate.constant)
            span.append(Affine(W.terms, constant))
        spans.append(tuple(span))
    return tuple(spans)


class _Fitted:
    """The hull of any other row, a span at a time. Each span may add about `tolerance` to the slack."""

    def __init__(self, adjoint: Adjoint, row: Row, tick: Fraction, tolerance: float) -> None:
        self.adjoint, self.plant, self.tolerance = adjoint, adjoint.plant, tolerance
        self.last, self.spans = _slack(row), list[Span]()
        seen = self.plant.depends[:, [state for state, _ in row.terms]].any(axis=1) & self.plant.sized
        # What is rounded in a short span is carried into the long ones, so it is weighed by the whole tick.
        rooms = tolerance / (2 * seen.sum() * adjoint.weights(tick, MOST_HULL_DEGREE) + TINY)
        self._rooms = {state: float(rooms[state]) for state in np.flatnonzero(seen).tolist()}

    @property
    def _first(self) -> Array:
        return matrix_of([self.last.terms], self.plant.size)

    def polynomial(self, length: Fraction) -> Array | None:
        """That of the least degree that is within the tolerance."""
        first = self._first
        for degree in range(1, MOST_HULL_DEGREE + 1):
            link = self.adjoint.given(length, self.adjoint.fitted(length, first, degree))
            if link.charge[0] <= self.tolerance + link.noise[0]:
                return link.W
        return None

    def add(self, length: Fraction, proposed: Array) -> None:
        """The constants' derivative, of one degree less, must stay above the forcing and the residual."""
        plant, degree = self.plant, len(proposed) - 1
        plant.task.spend(ROUNDING_COST(values=proposed.size))
        rounded = ({i: decimal_near(W[0, i], room) for i, room in self._rooms.items()} for W in proposed[1:])
        terms = [terms_of(dict(self.last.terms) | changed) for changed in rounded]
        W = matrix_of([self.last.terms, *terms], plant.size)[:, None]
        needed = float(length) * plant.most(W @ plant.forcing) + self.adjoint.residuals(length, W)
        needed = needed[:, 0] + 2 * self.adjoint.given(length, W).noise[0]
        rates = np.linalg.lstsq(raised(degree), needed, rcond=None)[0]
        rates += (needed - raised(degree) @ rates).max()
        room, span = self.tolerance / (10 * degree), []
        for own, rate in zip(terms, rates.tolist(), strict=True):
            self.last = Affine(own, self.last.constant + decimal_near(rate / degree + room, room))
            span.append(self.last)
        self.spans.append(tuple(span))


def _spans(rows: Sequence[_Fitted], ends: Sequence[Fraction]) -> list[Fraction]:
    """Those between these ends, divided where a row needs it. They grow again as a fast motion dies."""
    lengths, stride = list[Fraction](), ONE
    for start, end in pairwise(ends):
        left, stride = end - start, stride if lengths else end - start
        while left:
            stride = min(stride * LINK_GROWTH, end - start)
            while len(
                found := [W for row in rows if (W := row.polynomial(min(stride, left))) is not None]
            ) < len(rows):
                stride /= 2
                if stride < SHORTEST_SPAN * ends[-1]:
                    raise GaveUp("floats cannot follow an unsafe set from one jump to the next")
            lengths.append(min(stride, left))
            left -= lengths[-1]
            for row, W in zip(rows, found, strict=True):
                row.add(lengths[-1], W)
            if len(lengths) > MOST_SPANS:
                raise GaveUp(f"the plant is so fast that a tick needs more than {MOST_SPANS} spans")
    return lengths


def hull_of(
    adjoint: Adjoint, rows: dict[int, Row], tolerances: dict[int, float], ends: Sequence[Fraction]
) -> SetHull:
    """For some rows, by their numbers. Spans end at least at `ends`, which go from 0 to the tick's length."""
    plant = adjoint.plant
    fitted = {
        number: _Fitted(adjoint, row, ends[-1], tolerances[number] / (len(ends) - 1))
        for number, row in rows.items()
        if not plant.is_exact(row)
    }
    lengths = _spans(list(fitted.values()), ends)
    hulls = (
        RowHull(number, tuple(fitted[number].spans) if number in fitted else _exact(plant, row, lengths))
        for number, row in rows.items()
    )
    return SetHull(tuple(lengths), tuple(hulls))
