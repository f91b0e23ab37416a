"""Rationals as text, and short rationals near a given number."""

import math
from collections.abc import Iterable
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction

Vector = tuple[Fraction, ...]

ZERO = Fraction(0)
ONE = Fraction(1)

# `int` to and from `str` stops at 4,300 digits, and lifting that is global state. `Decimal` has no such stop.
_PLAIN_BITS = 2000


def _digits(value: int) -> str:
    return str(value) if value.bit_length() < _PLAIN_BITS else str(Decimal(value))


def to_text(value: Fraction | int) -> str:
    """`p/q` in lowest terms, or `p`: the form of a number in a certificate."""
    top = _digits(value.numerator)
    return top if value.denominator == 1 else f"{top}/{_digits(value.denominator)}"


def from_text(text: str) -> Fraction:
    """The value of a number in a certificate that the checker has accepted."""
    top, _, bottom = text.partition("/")
    value = Fraction(Decimal(top))
    return value / Fraction(Decimal(bottom)) if bottom else value


def _rounded(value: Fraction, digits: int, rounding: str) -> Decimal:
    context = Context(prec=digits, rounding=rounding, Emax=10**9, Emin=-(10**9))
    return context.divide(Decimal(value.numerator), Decimal(value.denominator))


def to_decimal(value: Fraction, digits: int = 6) -> str:
    """`value` to at most `digits` significant digits, for people to read."""
    rounded = _rounded(value, digits, ROUND_HALF_EVEN)
    if not -7 < rounded.adjusted() < max(digits, 12):
        mantissa, exponent = f"{rounded:e}".split("e")
        return f"{mantissa.rstrip('0').rstrip('.') if '.' in mantissa else mantissa}e{int(exponent)}"
    text = f"{rounded:f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def to_readable(value: Fraction) -> str:
    """The exact value: a decimal where one of 30 digits is exact, else `p/q`."""
    exact = Fraction(_rounded(value, 30, ROUND_HALF_EVEN)) == value
    return to_decimal(value, 30) if exact else to_text(value)


def to_float(value: Fraction | int) -> float:
    """The nearest float; infinite beyond the range of floats."""
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def round_up(value: Fraction, digits: int) -> Fraction:
    """The least decimal of `digits` significant digits that is not below `value`."""
    return Fraction(_rounded(value, digits, ROUND_CEILING))


def round_down(value: Fraction, digits: int) -> Fraction:
    """The greatest decimal of `digits` significant digits that is not above `value`."""
    return Fraction(_rounded(value, digits, ROUND_FLOOR))


def shorten(value: float, digits: int = 15) -> Fraction:
    """The decimal of `digits` significant digits nearest to a finite float."""
    return Fraction(Decimal(f"{value:.{digits - 1}e}"))


def simplest_between(low: Fraction, high: Fraction) -> Fraction:
    """The rational of least denominator in [low, high], by continued fractions."""
    if low <= 0 <= high:
        return ZERO
    if high < 0:
        return -simplest_between(-high, -low)
    p0, q0, p1, q1 = 0, 1, 1, 0
    while math.ceil(low) > high:
        whole = math.floor(low)
        p0, q0, p1, q1 = p1, q1, whole * p1 + p0, whole * q1 + q0
        low, high = 1 / (high - whole), 1 / (low - whole)
    return Fraction(math.ceil(low) * p1 + p0, math.ceil(low) * q1 + q0)


def simplest_decimal(low: Fraction, high: Fraction) -> Fraction:
    """The multiple of the largest power of ten in [low, high], where `low < high`."""
    if low <= 0 <= high:
        return ZERO
    unit = Fraction(10) ** (_rounded(max(-low, high), 1, ROUND_FLOOR).adjusted() + 1)
    while math.ceil(low / unit) * unit > high:
        unit /= 10
    return math.ceil(low / unit) * unit


def clear_denominators(values: Iterable[Fraction | int]) -> tuple[list[int], int]:
    """Integers `k` and the least positive `scale` with `values = k / scale`."""
    listed = list(values)
    scale = math.lcm(*(value.denominator for value in listed))
    return [value.numerator * (scale // value.denominator) for value in listed], scale
