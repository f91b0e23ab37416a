"""Numbers, taken exactly as they are written."""

import re
import sys
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from numbers import Rational, Real
from typing import Any

from exactfalsify.errors import InputError
from exactfalsify.limits import Limits
from exactfalsify.model.messages import described, quoted

UNSIGNED = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
DECIMAL = re.compile(rf"[+-]?{UNSIGNED}")

# The minus sign, and the hyphens and dashes that typesetting puts in its place.
DASHES = "−‐‑‒–﹣－"

_ENTRIES_PER_MEGABYTE = 1_000


@dataclass(frozen=True)
class Written:
    """A number in a TOML or JSON file, kept as text so that no float ever stands for it."""

    text: str

    def __float__(self) -> float:
        return float(self.text)


def require_room(entries: int, place: str, limits: Limits) -> None:
    """Refuse more exact coefficients than the memory limit has room for."""
    limits.require("memory", entries // _ENTRIES_PER_MEGABYTE, place)


def require_short(value: Fraction, place: str, limits: Limits) -> Fraction:
    """`value`, if its numerator and denominator keep to the limit on digits."""
    bits = max(value.numerator.bit_length(), value.denominator.bit_length())
    if bits > 3 * limits.digits:
        limits.require("digits", (bits - 1) * 30102 // 100000 + 1, place)
    return value


def from_decimal(text: str, place: str, limits: Limits) -> Fraction:
    """The value of a decimal such as `-1.5e-3`. Its size is checked before any arithmetic is done."""
    if not DECIMAL.fullmatch(text):
        finite = text.lstrip("+-").lower() not in ("inf", "infinity", "nan")
        raise InputError(f"{place}: {quoted(text)} is not a {'' if finite else 'finite '}number")
    mantissa, _, power = text.lower().partition("e")
    whole, _, decimals = mantissa.partition(".")
    limits.require("digits", len(whole.lstrip("+-")) + len(decimals), place)
    size = int(power.lstrip("+-").lstrip("0")[:18] or 0)
    limits.require("exponent", size, place)
    shift = (-size if power.startswith("-") else size) - len(decimals)
    limits.require("digits", abs(shift), place)
    # `int` refuses long texts, and `Decimal` does not.
    top = int(whole + decimals) if len(mantissa) < 600 else int(Decimal(whole + decimals))
    return Fraction(top * 10**shift) if shift >= 0 else Fraction(top, 10**-shift)


def sympy_decimal(value: Any) -> str:
    """A sympy float as text. One that came from a Python float is read like that float."""
    is_double = value._prec == sys.float_info.mant_dig and type(value)(float(value)) == value
    return repr(float(value)) if is_double else str(value)


def from_value(value: object, place: str, limits: Limits) -> Fraction:
    """The value of anything but text. A binary float means the shortest decimal that reads back as it."""
    if isinstance(value, Written):
        return from_decimal(value.text.replace("_", ""), place, limits)
    if isinstance(value, Rational) and not isinstance(value, bool):
        return require_short(Fraction(int(value.numerator), int(value.denominator)), place, limits)
    if isinstance(value, float):
        return from_decimal(float.__repr__(value), place, limits)
    if type(value).__module__ == "numpy" and isinstance(value, Real):
        import numpy as np

        # Unlike `str`, this does not depend on numpy's print options.
        return from_decimal(np.format_float_scientific(value, unique=True), place, limits)  # type: ignore
    if getattr(value, "is_Float", False):
        return from_decimal(sympy_decimal(value), place, limits)
    if isinstance(value, Decimal):
        return from_decimal(str(value), place, limits)
    found = "a complex number" if "complex" in type(value).__name__ else described(value)
    if getattr(value, "is_Atom", None) is not None:
        found = quoted(str(value))
    raise InputError(f"{place}: expected a real number, found {found}")
