"""Polynomials on [0, 1] by their Bernstein coefficients, in integers. Each operation pays for itself."""

from collections.abc import Collection, Iterator
from itertools import accumulate
from math import factorial
from operator import add
from typing import NamedTuple

from .arithmetic import Form, bits, common_denominator, times
from .linear import CONSTANT, IntegerBox
from .meter import charge
from .packed import shift
from .rational import Fraction, Number, quotient
from .refusals import require


class Values(NamedTuple):
    """The numbers `numerator / scale`."""

    numerators: list[int]
    scale: int

    @property
    def largest(self) -> Fraction:
        return quotient(max(self.numerators), self.scale)

    @property
    def mean(self) -> Fraction:
        return quotient(sum(self.numerators), times(self.scale, len(self.numerators)))

    @property
    def partial_sums(self) -> "Values":
        """Those of none, one, and so on to all of them."""
        return Values(list(accumulate(self.numerators, initial=0)), self.scale)

    def at(self, position: int) -> Fraction:
        return quotient(self.numerators[position], self.scale)


def weighted(*parts: tuple[Number, Values]) -> Values:
    """`Σ weight · values`, entry by entry."""
    weights, scale = common_denominator((w.numerator, times(w.denominator, v.scale)) for w, v in parts)
    result = [0] * len(parts[0][1].numerators)
    for weight, (_, values) in zip(weights, parts, strict=True):
        charge(10, 2 * len(result), weight.bit_length(), bits(values.numerators), len(result))
        result = [total + weight * value for total, value in zip(result, values.numerators, strict=True)]
    return Values(result, scale)


class Polynomial(NamedTuple):
    """A form that depends on time. Each variable that is not always 0 has `degree + 1` coefficients, over `scale`.

    No coefficient has more than `bits` bits.
    """

    coefficients: dict[int, list[int]]
    degree: int
    scale: int
    bits: int

    @classmethod
    def of(cls, powers: list[Form], variables: Collection[int], degree: int, scale: int) -> "Polynomial":
        """`Σ powers[k]·θ^k / scale` on these variables, at a degree that is not below its own.

        The k-th difference of the Bernstein coefficients, at the first one, is `powers[k] / C(degree, k)`.
        """
        count, growth = degree + 1, (degree + 1) * (degree.bit_length() + 1)
        charge(30 + 2 * count * (2 + len(variables)), 3 * count, growth, growth, count)
        weights = [factorial(k) * factorial(degree - k) for k in range(count)]
        coefficients, longest = dict[int, list[int]](), 0
        for variable in variables:
            given = [power.get(variable, 0) for power in powers] + [0] * (count - len(powers))
            if size := bits(given):
                longest = max(longest, size + growth)
                charge(6 * count, count, size, growth, count * (1 + len(coefficients)))
                charge(0, count * count // 4, size + growth)
                sums: list[int] = []
                for weight, value in zip(reversed(weights), reversed(given), strict=True):
                    sums = list(accumulate(sums, initial=weight * value))
                coefficients[variable] = sums
        return cls(coefficients, degree, times(scale, weights[0]), longest)

    @property
    def keeps_signs(self) -> bool:
        """Whether no variable has both a positive and a negative coefficient."""
        charge(5 + (self.degree + 3) * len(self.coefficients))
        return all(min(c) >= 0 or max(c) <= 0 for v, c in self.coefficients.items() if v != CONSTANT)

    def halves(self) -> list["Polynomial"]:
        """De Casteljau's algorithm."""
        degree, count = self.degree, len(self.coefficients) * (self.degree + 1)
        charge(30 + 8 * count, count * (degree + 2) // 4, self.bits + degree, 0, 64 * count)
        first, second = ({v: [0] * (degree + 1) for v in self.coefficients} for _ in range(2))
        for variable, sums in self.coefficients.items():
            for k in range(degree + 1):
                first[variable][k] = sums[0] << degree - k
                second[variable][degree - k] = sums[-1] << degree - k
                sums = list(map(add, sums, sums[1:]))
        scale = shift(self.scale, degree)
        return [Polynomial(half, degree, scale, self.bits + degree) for half in (first, second)]

    def pieces(self, halvings: int) -> Iterator["Polynomial"]:
        """The polynomial on each of `2^halvings` equal parts of its interval, in order."""
        for half in self.halves() if halvings else ():
            yield from half.pieces(halvings - 1)
        if not halvings:
            yield self

    def maxima(self, box: IntegerBox, obligation: str, sign: int = 1) -> Values:
        """The supremum over the box of `sign` times each coefficient."""
        count = self.degree + 1
        charge(
            20 + count + 8 * len(self.coefficients), 2 * count * len(self.coefficients), self.bits, box.bits
        )
        totals = [0] * count
        for v, given in self.coefficients.items():
            is_bounded = v == CONSTANT or (v in box.low and v in box.high)
            require(is_bounded, obligation, "a state that matters has no bound")
            low, high = (box.scale, box.scale) if v == CONSTANT else (box.low[v], box.high[v])
            low, high = (low, high) if sign > 0 else (-high, -low)
            totals = [t + a * (high if a > 0 else low) for t, a in zip(totals, given, strict=True)]
        return Values(totals, times(self.scale, box.scale))

    def coefficient(self, position: int) -> Form:
        charge(5 + len(self.coefficients))
        return {variable: given[position] for variable, given in self.coefficients.items()}
