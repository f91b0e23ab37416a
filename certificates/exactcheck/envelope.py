"""The envelope: a crude bound on the states of `x' = Ax + Bu + c`, by repeated squaring.

Numbers here are multiples of 2^-precision. It bounds the rounding errors and the tail of a chain.
"""

from dataclasses import dataclass

from .arithmetic import Form, SparseMatrix, added, rounded_up, shift, shifted, times, total
from .meter import rounds, within
from .refusals import require


@dataclass(frozen=True)
class RoundedPower:
    """For some k, `P` is within `e` of `A^k` in the infinity norm, and k steps add at most `v` to `A^k x`."""

    P: SparseMatrix
    e: int
    v: Form
    precision: int

    def image(self, z: Form) -> Form:
        """`F(z) = ⌈|P|z + e·max(z)⌉ + v`. If z bounds `|x|` now, this bounds it k steps later."""
        spill = dict.fromkeys(z, times(self.e, max(z.values(), default=0)))
        return added(rounded_up(added(self.P.magnitudes.apply(z), spill), self.precision), self.v)

    def _row_of_square(self, row: Form, one: int) -> Form:
        exact = self.P.combine(row)
        return shifted({j: value for j, value in exact.items() if abs(value) >= one}, -self.precision)

    def squared(self) -> "RoundedPower":
        """The same for 2k steps."""
        v, one = self.image(self.v), shift(1, self.precision)
        norm = max((total(row.values()) for row in self.P.magnitudes.rows.values()), default=0)
        within("digits", max(norm, self.e).bit_length() // 3)
        square = SparseMatrix((i, self._row_of_square(row, one)) for i, row in self.P.rows.items())
        e = -shift(-times(self.e, norm + norm + self.e), -self.precision) + len(self.P.rows)
        return RoundedPower(square, e, v, self.precision)


def _larger(first: Form, second: Form) -> Form:
    return {state: max(value, second[state]) for state, value in first.items()}


def envelope(power: RoundedPower, b: Form, guess: Form, squarings: int, last: int | None) -> Form:
    """A bound on `|x|` at all times up to `last`, from the power for one step and `|x_0| <= b`."""
    for _ in rounds(squarings):
        b, power = _larger(b, power.image(b)), power.squared()
    b = _larger(b, guess)
    for _ in range(1 if last is None else shift(last, -squarings)):
        grown = _larger(b, power.image(b))
        if grown == b:
            return b
        b = grown
    require(last is not None, "envelope", "the box is not mapped into itself")
    return b
