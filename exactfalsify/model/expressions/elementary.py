"""`sqrt`, `exp`, `log`, `sin`, `cos`, `tan` and `pi`, correctly rounded.

A rational value stays exact. Any other is irrational, so it is no tie between two decimals, and enclosures of
rising precision decide its rounding in the end (Ziv's strategy).
"""

import math
from collections.abc import Callable
from decimal import MAX_EMAX, MIN_EMIN, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction
from typing import Any

from exactfalsify.exact.rational import ONE, ZERO

DIGITS = 30
ELEMENTARY = ("sqrt", "exp", "log", "sin", "cos", "tan")

_FIRST_BITS = 192
_WORK_PER_SQUARED_WORD = 10
_RATIONAL_AT = {"exp": (0, ONE), "log": (1, ZERO), "sin": (0, ZERO), "cos": (0, ONE), "tan": (0, ZERO)}


def exact_value(function: str, argument: Fraction) -> Fraction | None:
    """The value, if it is rational. The argument must be in the function's domain."""
    if function == "sqrt":
        top, bottom = math.isqrt(argument.numerator), math.isqrt(argument.denominator)
        is_square = (top * top, bottom * bottom) == (argument.numerator, argument.denominator)
        return Fraction(top, bottom) if is_square else None
    point, value = _RATIONAL_AT[function]
    return value if argument == point else None


def rounded_value(function: str, argument: Fraction, spend: Callable[[int], None]) -> Fraction:
    """An irrational value to `DIGITS` significant digits. `spend` is told the work of each attempt before it."""
    bits = _FIRST_BITS
    while True:
        spend(_WORK_PER_SQUARED_WORD * (bits // 64) ** 2)
        ends = _enclosure(function, argument, bits)
        if ends is not None and (value := _nearest(ends[0])) == _nearest(ends[1]):
            return value
        bits *= 2


def _enclosure(function: str, argument: Fraction, bits: int) -> tuple[Fraction, Fraction] | None:
    """Two numbers around the value, if this precision brings them close."""
    import flint

    before, flint.ctx.prec = flint.ctx.prec, bits
    try:
        given = flint.arb(flint.fmpq(argument.numerator, argument.denominator))
        ball = flint.arb.pi() if function == "pi" else getattr(given, function)()
    finally:
        flint.ctx.prec = before
    if not ball.is_finite() or ball.rel_accuracy_bits() < 3 * DIGITS:
        return None
    middle, radius = _dyadic(ball.mid()), _dyadic(ball.rad())
    return middle - radius, middle + radius


def _dyadic(point: Any) -> Fraction:
    mantissa, exponent = map(int, point.man_exp())
    return mantissa * Fraction(2) ** exponent


def _nearest(value: Fraction) -> Fraction:
    context = Context(prec=DIGITS, rounding=ROUND_HALF_EVEN, Emax=MAX_EMAX, Emin=MIN_EMIN)
    return Fraction(context.divide(Decimal(value.numerator), Decimal(value.denominator)))
