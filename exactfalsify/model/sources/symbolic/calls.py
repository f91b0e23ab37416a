"""sympy's piecewise functions, kept as the calls of a model file."""

from typing import Any

import sympy
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from exactfalsify.errors import InputError
from exactfalsify.limits import Limits
from exactfalsify.model.expressions.functions import FUNCTIONS
from exactfalsify.model.expressions.numbers import require_room
from exactfalsify.model.messages import quoted
from exactfalsify.model.sources.symbolic.cases import all_of
from exactfalsify.model.sources.symbolic.spelling import spelt

_NAMES = {sympy.Abs: "abs", sympy.Min: "min", sympy.Max: "max"}


def call_text(value: Any, place: str) -> str | None:
    """The text of `value`, if it is a call."""
    name = value.func.__name__ if isinstance(value, AppliedUndef) else _NAMES.get(value.func)
    if isinstance(value, sympy.Piecewise):
        if value.args[-1].cond is not sympy.true:
            advice = "end it with (value, True), or leave out keep_functions"
            raise InputError(f"{place}: {quoted(str(value))} may have no value; {advice}")
        return _choice([(case.cond, case.expr) for case in value.args[:-1]], value.args[-1].expr, place)
    if name == "ifelse" and len(value.args) == 3 and _is_condition(value.args[0]):
        return _choice([value.args[:2]], value.args[2], place)
    if name not in FUNCTIONS:
        return None
    return f"{name}({', '.join(_argument(argument, place) for argument in value.args)})"


def _is_condition(value: Any) -> bool:
    return isinstance(value, Boolean) and not isinstance(value, sympy.Symbol)


def _argument(value: Any, place: str) -> str:
    if isinstance(value, list | sympy.Tuple):
        return f"[{', '.join(_argument(entry, place) for entry in value)}]"
    return spelt(value, place, call_text)


def _choice(cases: list[tuple[Any, Any]], otherwise: Any, place: str) -> str:
    """An `ifelse` for each conjunction of each condition."""
    text = spelt(otherwise, place, call_text)
    for condition, choice in reversed(cases):
        then = spelt(choice, place, call_text)
        for rows in reversed(all_of([(condition, True)], place, call_text)):
            text = f"ifelse({' & '.join(rows)}, {then}, {text})" if rows else then
            require_room(len(text), place, Limits())
    return text
