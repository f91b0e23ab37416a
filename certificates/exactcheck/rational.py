"""Single rational numbers, such as times, and their meeting with rows and boxes. Each operation pays for itself."""

from collections.abc import Iterable, Mapping
from fractions import Fraction as Fraction
from math import isqrt
from typing import Any

from .arithmetic import Form, bits, divide
from .linear import CONSTANT, IntegerBox, IntegerRow, box_of
from .meter import charge, hold, within
from .reading import number
from .refusals import Failed, Malformed
from .substitution import weighted_sum

ZERO, ONE = Fraction(0), Fraction(1)

Number = Fraction | int


def _pay(first: Number, second: Number) -> None:
    charge(30, 12, bits(first.as_integer_ratio()), bits(second.as_integer_ratio()))


def plus(*terms: Number) -> Fraction:
    result = ZERO
    for term in terms:
        _pay(term, result)
        result += term
    return result


def product(*factors: Number) -> Fraction:
    result = ONE
    for factor in factors:
        _pay(factor, result)
        result *= factor
    return result


def quotient(numerator: Number, denominator: Number) -> Fraction:
    _pay(numerator, denominator)
    return Fraction(numerator, denominator)


def below(first: Fraction, second: Fraction) -> bool:
    """`first < second`, for a comparison that is made again and again: it multiplies."""
    _pay(first, second)
    return first < second


def greatest(values: Iterable[Fraction]) -> Fraction:
    """The largest of the values and 0."""
    result = ZERO
    for value in values:
        _pay(value, result)
        result = max(result, value)
    return result


def ceiling(value: Fraction) -> int:
    return -divide(-value.numerator, value.denominator)[0]


def above_exponential(rate: Fraction, time: Fraction) -> int:
    """`E(rate, time)`, a power of two that is at least 1, and at least `e^(rate·time)` since `e² < 2³`."""
    power = max(ceiling(product(Fraction(3, 2), rate, time)), 0)
    within("digits", power // 3)
    charge(5 + power // 64)
    return 1 << power


def above_root(value: Fraction) -> int:
    """The least whole number whose square exceeds a value that is not negative."""
    _pay(value, value)
    return isqrt(value.numerator // value.denominator) + 1


def fraction(value: Any) -> Fraction:
    return quotient(*number(value))


def positive(value: Any, what: str, or_zero: bool = False) -> Fraction:
    if (found := fraction(value)) < 0 or (found == 0 and not or_zero):
        raise Malformed(f"{what} must {'not be negative' if or_zero else 'be positive'}")
    return found


def mixed(*parts: tuple[Number, IntegerRow]) -> IntegerRow:
    """`Σ weight · row`."""
    return weighted_sum((weight.as_integer_ratio(), row) for weight, row in parts)


def box_between(low: Mapping[int, Fraction], high: Mapping[int, Fraction]) -> IntegerBox:
    box = box_of(*({v: end.as_integer_ratio() for v, end in ends.items()} for ends in (low, high)))
    hold((len(low) + len(high)) * (100 + box.bits // 7))
    return box


def magnitudes(sizes: Mapping[int, Fraction]) -> IntegerBox:
    """The box `|x| <= sizes`."""
    return box_between({v: -size for v, size in sizes.items()}, sizes)


def supremum(box: IntegerBox, form: Form, scale: int, obligation: str) -> Fraction:
    """That of `form / scale` over the box. The obligation fails if it needs an end that the box lacks."""
    try:
        return quotient(box.maximum(form), product(scale, box.scale))
    except KeyError:
        raise Failed(obligation, "a state that matters has no bound") from None


def constant_row(value: Fraction) -> IntegerRow:
    return IntegerRow({CONSTANT: value.numerator}, value.denominator, False)
