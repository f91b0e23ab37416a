"""The powers `A, A², A⁴, ...` on the moving states in fixed point, from which the envelope is built."""

from collections.abc import Sequence
from dataclasses import dataclass

from exactfalsify.model.core import Affine

Sizes = dict[int, int]
"""A whole number for each of some states."""


def rounded_down(update: Sequence[Affine], states: Sequence[int], places: int) -> dict[int, Sizes]:
    """The rows of A on these states, in multiples of `2^-places`."""
    kept = set(states)
    return {
        i: {j: (a.numerator << places) // a.denominator for j, a in update[i].terms if j in kept}
        for i in states
    }


def squared_row(power: dict[int, Sizes], state: int, places: int) -> Sizes:
    """One row of the square, rounded down. An entry below one unit is dropped."""
    total: Sizes = {}
    for via, first in power[state].items():
        for j, second in power[via].items():
            total[j] = total.get(j, 0) + first * second
    return {j: a >> places for j, a in total.items() if abs(a) >> places}


@dataclass(frozen=True)
class Leap:
    """2^s steps take x to within `error · max|x| + drive` of `power · x`. The unit is 2^-precision."""

    power: dict[int, Sizes]
    error: int
    drive: Sizes
    precision: int

    @property
    def norm(self) -> int:
        return max((sum(map(abs, row.values())) for row in self.power.values()), default=0)

    def image(self, sizes: Sizes) -> Sizes:
        """A bound on the magnitudes after the leap, from one before it."""
        spill = self.error * max(sizes.values(), default=0)
        sums = {i: sum(abs(a) * sizes[j] for j, a in row.items()) for i, row in self.power.items()}
        return {i: self.drive[i] - (-(value + spill) >> self.precision) for i, value in sums.items()}

    def squared(self) -> "Leap":
        power = {state: squared_row(self.power, state, self.precision) for state in self.power}
        error = len(power) - (-self.error * (2 * self.norm + self.error) >> self.precision)
        return Leap(power, error, self.image(self.drive), self.precision)
