"""Rationals as short text that stays true."""

from fractions import Fraction

from exactfalsify.exact.rational import round_down, round_up, to_decimal, to_readable

_LONGEST_EXACT = 24


def at_least(value: Fraction, digits: int = 6) -> str:
    """A decimal that is not below `value`."""
    return to_decimal(round_up(value, digits), digits)


def at_most(value: Fraction, digits: int = 6) -> str:
    """A decimal that is not above `value`."""
    return to_decimal(round_down(value, digits), digits)


def number_text(value: Fraction) -> str:
    """Exact where that is short, with a decimal beside a fraction. A gain near 1 is never shown as 1."""
    exact, about = to_readable(value), to_decimal(value)
    if about == "1":
        about = at_most(value) if value < 1 else at_least(value)
    if len(exact) > _LONGEST_EXACT:
        return f"about {about}"
    return f"{exact} (about {about})" if "/" in exact else exact


def short_number(value: Fraction) -> str:
    """Exact where that is very short, and otherwise rounded and marked with `~`."""
    exact = to_readable(value)
    return exact if len(exact) <= _LONGEST_EXACT // 2 else f"~{to_decimal(value)}"
