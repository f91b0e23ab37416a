"""One sympy expression without cases, spelt as in a model file."""

from fractions import Fraction
from typing import Any

import sympy

from exactfalsify.errors import InputError
from exactfalsify.exact.rational import to_text
from exactfalsify.model.expressions.numbers import sympy_decimal
from exactfalsify.model.expressions.tokens import in_backticks
from exactfalsify.model.messages import quoted

INFINITIES = (-sympy.oo, sympy.oo)


def spelt(value: Any, place: str) -> str:
    if value.is_Symbol:
        return in_backticks(value.name)
    if value.is_Rational:
        return f"({to_text(Fraction(value.p, value.q))})"
    if value.is_Float:
        return f"({sympy_decimal(value)})"
    if value.is_Add or value.is_Mul or value.is_Pow:
        sign = " + " if value.is_Add else "*" if value.is_Mul else "^"
        return f"({sign.join(spelt(part, place) for part in value.args)})"
    if value in (*INFINITIES, sympy.zoo, sympy.nan):
        cause = "is not a finite number; only a whole side of an inequality may be infinite"
    else:
        cause = "is not rational; give it as a decimal" if value.is_number else "is not affine"
    raise InputError(f"{place}: {quoted(str(value))} {cause}")
