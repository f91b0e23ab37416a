"""The envelope: a crude bound on the states of `x' = Ax + Bu + c`, by repeated squaring.

Numbers here are multiples of 2^-precision. It bounds the rounding errors and the tail of a chain.
"""

from dataclasses import dataclass

from .arithmetic import Form, added, times
from .meter import rounds
from .packed import rounded_up, shift
from .refusals import require
from .rounded import RoundedMatrix


@dataclass(frozen=True)
class RoundedPower:
    """For some k, `power` is `A^k`, and k steps add at most `v` to `A^k x`."""

    power: RoundedMatrix
    v: Form

    def image(self, z: Form) -> Form:
        """`F(z) = ⌈|P|z + e·max(z)⌉ + v`. If z bounds `|x|` now, this bounds it k steps later."""
        power = self.power
        spill = dict.fromkeys(z, times(power.e, max(z.values(), default=0)))
        return added(rounded_up(added(power.P.magnitudes.apply(z), spill), power.precision), self.v)

    def squared(self) -> "RoundedPower":
        """The same for 2k steps."""
        return RoundedPower(self.power.after(self.power), self.image(self.v))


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
