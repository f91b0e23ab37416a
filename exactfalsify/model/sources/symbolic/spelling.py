"""One sympy expression without cases, spelt as in a model file."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from exactfalsify.errors import InputError
from exactfalsify.exact.rational import to_text
from exactfalsify.model.expressions.functions import FUNCTIONS
from exactfalsify.model.expressions.numbers import sympy_decimal
from exactfalsify.model.expressions.tokens import in_backticks
from exactfalsify.model.messages import described, quoted

INFINITIES = (-sympy.oo, sympy.oo)
_OF_NUMBERS = (sympy.exp, sympy.log, sympy.sin, sympy.cos, sympy.tan)

Calls = Callable[[Any, str], str | None] | None
"""What spells a piecewise function as a call, if such functions are kept."""


def spelt(value: Any, place: str, calls: Calls = None) -> str:
    if not isinstance(value, sympy.Basic):
        raise InputError(f"{place}: expected an expression, found {described(value)}")
    if value.is_Symbol:
        return in_backticks(value.name)
    if value.is_Rational:
        return f"({to_text(Fraction(value.p, value.q))})"
    if value.is_Float:
        return f"({sympy_decimal(value)})"
    if value is sympy.pi or value is sympy.E:
        return "pi" if value is sympy.pi else "exp(1)"
    if isinstance(value, _OF_NUMBERS) and value.is_number and len(value.args) == 1:
        return f"{value.func.__name__}({spelt(value.args[0], place, calls)})"
    if value.is_Pow and value.is_number and value.exp.is_Rational and value.exp.q == 2:
        return f"(sqrt({spelt(value.base, place, calls)})^{spelt(2 * value.exp, place)})"
    if calls is not None and (text := calls(value, place)) is not None:
        return text
    if value.is_Add or value.is_Mul or value.is_Pow:
        sign = " + " if value.is_Add else "*" if value.is_Mul else "^"
        return f"({sign.join(spelt(part, place, calls) for part in value.args)})"
    if value in (*INFINITIES, sympy.zoo, sympy.nan):
        cause = "is not a finite number; only a whole side of an inequality may be infinite"
    elif isinstance(value, sympy.Abs | sympy.Min | sympy.Max | sympy.Piecewise) or (
        isinstance(value, AppliedUndef) and value.func.__name__ in FUNCTIONS
    ):
        cause = "is not affine; pass keep_functions=True to keep it as a function"
    else:
        cause = "is not rational; give it as a decimal" if value.is_number else "is not affine"
    raise InputError(f"{place}: {quoted(str(value))} {cause}")
