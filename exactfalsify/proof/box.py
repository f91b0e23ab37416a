"""Boxes: the bounds that rows in one variable give, and suprema over them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import lcm

from exactfalsify.exact.rational import ONE
from exactfalsify.model.core import Model, Row

Side = tuple[int, bool]
"""A variable, and whether its upper bound is meant."""


def tightest_rows(rows: Sequence[Row]) -> dict[Side, int]:
    """For each side, the position of the tightest row in that variable alone. Of equal rows, a strict one wins."""
    best: dict[Side, tuple[Fraction, bool, int]] = {}
    for position, row in enumerate(rows):
        if len(row.terms) == 1:
            ((variable, slope),) = row.terms
            side, option = (variable, slope > 0), (row.bound / abs(slope), not row.strict, position)
            best[side] = min(best.get(side, option), option)
    return {side: position for side, (_, _, position) in best.items()}


@dataclass(frozen=True)
class Box:
    """`low[i] <= v_i <= high[i]`. A variable that is missing has no bound on that side."""

    low: Mapping[int, Fraction]
    high: Mapping[int, Fraction]

    @classmethod
    def of_rows(cls, rows: Sequence[Row]) -> "Box":
        """The closed box that the rows in one variable imply."""
        ends: tuple[dict[int, Fraction], dict[int, Fraction]] = {}, {}
        for (variable, is_upper), position in sorted(tightest_rows(rows).items()):
            ends[is_upper][variable] = rows[position].bound / rows[position].terms[0][1]
        return cls(*ends)

    @classmethod
    def of_inputs(cls, model: Model) -> "Box":
        """The inputs' intervals, under their numbers as variables."""
        inputs = dict(enumerate(model.inputs, len(model.states)))
        return cls({i: u.low for i, u in inputs.items()}, {i: u.high for i, u in inputs.items()})

    def end(self, variable: int, is_upper: bool) -> Fraction | None:
        return (self.high if is_upper else self.low).get(variable)

    def missing(self, variables: Iterable[int]) -> list[Side]:
        """The sides of these variables that have no bound."""
        return [
            (i, is_upper) for i in variables for is_upper in (False, True) if self.end(i, is_upper) is None
        ]

    def magnitude(self, variable: int) -> Fraction:
        """The largest absolute value of a variable that is bounded on both sides."""
        return max(-self.low[variable], self.high[variable], Fraction(0))

    @property
    def is_empty(self) -> bool:
        return any(low > self.high.get(variable, low) for variable, low in self.low.items())

    @property
    def rows(self) -> tuple[Row, ...]:
        """The lower and then the upper bound of each variable in turn."""
        ends = [(i, -ONE, low) for i, low in self.low.items()] + [(i, ONE, b) for i, b in self.high.items()]
        return tuple(Row(((variable, sign),), sign * end) for variable, sign, end in sorted(ends))

    @cached_property
    def _whole(self) -> tuple[dict[int, int], dict[int, int], int]:
        """The ends over one denominator, so that whole coefficients need no fractions."""
        scale = lcm(*(end.denominator for side in (self.low, self.high) for end in side.values()))
        low, high = (
            {i: end.numerator * (scale // end.denominator) for i, end in side.items()}
            for side in (self.low, self.high)
        )
        return low, high, scale

    def supremum(self, terms: Iterable[tuple[int, Fraction | int]]) -> Fraction | None:
        """The greatest `terms · v`, taken term by term; None if a side that it needs is missing."""
        low, high, scale = self._whole
        try:
            return Fraction(sum([a * (high[i] if a > 0 else low[i]) for i, a in terms if a]), scale)
        except KeyError:
            return None

    def implies(self, row: Row) -> bool:
        """Whether a row holds on the whole box."""
        most = self.supremum(row.terms)
        return most is not None and (most < row.bound if row.strict else most <= row.bound)
