"""Numbers, affine expressions and constraints, read from text."""

import re
from collections.abc import Callable
from fractions import Fraction
from typing import TypeVar

from exactfalsify.errors import InputError
from exactfalsify.model.core import Affine, Model, Row
from exactfalsify.model.expressions.grammar import Parser
from exactfalsify.model.expressions.numbers import from_value, require_room
from exactfalsify.model.expressions.scope import Scope
from exactfalsify.model.expressions.tokens import LETTER, in_backticks
from exactfalsify.model.messages import quoted

T = TypeVar("T")


def parse_expression(model: Model, text: str) -> Affine:
    """An affine expression in a model's states, outputs and parameters."""
    return read_affine(text, Scope.of(model), "expression")


def parse_number(value: object, place: str) -> Fraction:
    """The exact value of a number, or of text such as `1/3`. A float means its shortest decimal."""
    return read_number(value, Scope(), place)


def read_number(value: object, scope: Scope, place: str) -> Fraction:
    """A number, or text that computes one from numbers and parameters."""
    if not isinstance(value, str):
        return from_value(value, place, scope.limits)
    affine = read_affine(value, scope, place)
    if affine.terms:
        raise InputError(f"{place}: {quoted(value)} depends on a variable; a number is expected here")
    return affine.constant


def read_affine(value: object, scope: Scope, place: str, with_inputs: bool = False) -> Affine:
    """An affine expression, or a bare number."""
    if not isinstance(value, str):
        return Affine((), from_value(value, place, scope.limits))
    return _only_reading(
        value, scope, place, lambda text: Parser(text, scope, place, with_inputs).expression()
    )


def read_rows(text: str, scope: Scope, place: str, with_inputs: bool = False) -> tuple[list[Row], set[int]]:
    """The rows of a constraint, and the variables that it mentions."""

    def read(spelling: str) -> tuple[list[Row], set[int]]:
        parser = Parser(spelling, scope, place, with_inputs)
        return parser.constraints(), parser.mentioned

    if (known := scope.constraints.get((text, with_inputs))) is None:
        counted = scope.coefficients, scope.work
        known = _only_reading(text, scope, place, read)
        if counted == (scope.coefficients, scope.work):  # else each copy must count against the limits
            scope.constraints[text, with_inputs] = known
    return list(known[0]), set(known[1])


def _only_reading(text: str, scope: Scope, place: str, read: Callable[[str], T]) -> T:
    """Read `text`, in which a name such as `x-dot` needs backticks only if it also reads as arithmetic."""
    scope.limits.require("bytes", len(text), place)
    require_room(len(text), place, scope.limits)
    spelt = _with_backticks(text, scope)
    if spelt == text:
        return read(text)
    try:
        as_arithmetic = read(text)
    except InputError:
        return read(spelt)
    try:
        read(spelt)
    except InputError:
        return as_arithmetic
    advice = f"write {quoted(spelt)} for the name, or space or bracket the arithmetic differently"
    raise InputError(f"{place}: {quoted(text)} has two readings; {advice}")


def _with_backticks(text: str, scope: Scope) -> str:
    names = sorted((name for name in scope.odd if name in text), key=len, reverse=True)
    if not names:
        return text
    pattern = rf"(`(?:[^`]|``)+`)|(?<!{LETTER})(?:{'|'.join(map(re.escape, names))})(?!{LETTER})"
    return re.sub(pattern, lambda match: match[1] or in_backticks(match[0]), text)
