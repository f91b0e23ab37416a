"""Numbers, affine expressions and constraints, read from text."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from exactfalsify.errors import InputError
from exactfalsify.model.core import Affine, Model, Row
from exactfalsify.model.expressions.elementary import DIGITS
from exactfalsify.model.expressions.grammar import Parser
from exactfalsify.model.expressions.numbers import from_value, require_room
from exactfalsify.model.expressions.scope import Part, Scope
from exactfalsify.model.expressions.tokens import LETTER, in_backticks
from exactfalsify.model.messages import listed, quoted


def parse_expression(model: Model, text: str) -> tuple[Model, Affine]:
    """An expression in a model's names, and the model with the signals that the expression adds."""
    scope = Scope.of(model)
    try:
        expression = read_affine(text, scope, "expression")
    except InputError:
        if (plain := _without_spare_outputs(model, text)) is None:
            raise
        return model, plain
    signals = scope.signals.named(scope.kinds)
    model = replace(model, cautions=tuple(dict.fromkeys(model.cautions + rounding_cautions(scope))))
    return replace(model, signals=signals) if model.signals else replace(
        model, spare_signals=signals
    ), expression


def _without_spare_outputs(model: Model, text: str) -> Affine | None:
    """A basic reading in the other names: an unused output `e` through D must not put `2x` in doubt."""
    spare = [signal.name for signal in model.spare_signals]
    if not spare or any(name in text for name in spare if len(name) > 1):
        return None
    size = len(model.states)
    outputs = tuple(pair for pair in model.outputs + model.aliases if all(v < size for v, _ in pair[1].terms))
    scope = Scope.of(replace(model, outputs=outputs, aliases=(), spare_signals=()))
    with suppress(InputError):
        parser = _only_reading(text, scope, "expression", "other", Parser.expression)
        expression = parser.expression()
        return expression if parser.is_basic else None
    return None


def rounding_cautions(scope: Scope) -> tuple[str, ...]:
    """What to say about the numbers that were rounded in reading."""
    if not (texts := list(dict.fromkeys(scope.rounded))):
        return ()
    verb, noun = ("is", "number") if len(texts) == 1 else ("are", "numbers")
    return (f"{listed(texts)} {verb} rounded to {DIGITS} digits; the verdict is about the rounded {noun}",)


def parse_number(value: object, place: str) -> Fraction:
    """The exact value of a number, or of text such as `1/3`. A float means its shortest decimal."""
    return read_number(value, Scope(), place)


def read_number(value: object, scope: Scope, place: str) -> Fraction:
    """A number, or text that computes one from numbers and parameters."""
    if not isinstance(value, str):
        return from_value(value, place, scope.limits)
    signals = len(scope.signals.entries)
    affine = scope.expanded(read_affine(value, scope, place), place)
    scope.signals.forget_calls_after(signals)
    if affine.terms:
        raise InputError(f"{place}: {quoted(value)} depends on a variable; a number is expected here")
    return affine.constant


def read_affine(value: object, scope: Scope, place: str, part: Part = "other") -> Affine:
    """An expression, which is affine in the variables and signals, or a bare number."""
    if not isinstance(value, str):
        return Affine((), from_value(value, place, scope.limits))
    return _only_reading(value, scope, place, part, Parser.expression).expression()


def read_rows(text: str, scope: Scope, place: str, part: Part = "other") -> tuple[list[Row], set[int]]:
    """The rows of a constraint, and the variables that it mentions."""
    if (known := scope.constraints.get((text, part))) is None:
        counted = scope.coefficients, scope.work
        parser = _only_reading(text, scope, place, part, Parser.constraints)
        known = parser.constraints(), parser.mentioned
        if counted == (scope.coefficients, scope.work):  # else each copy must count against the limits
            scope.constraints[text, part] = known
    return list(known[0]), set(known[1])


def _only_reading(
    text: str, scope: Scope, place: str, part: Part, read: Callable[[Parser], object]
) -> Parser:
    """A parser for `text`, in which a name such as `x-dot` needs backticks only if it also reads as arithmetic.

    Of two readings a basic one wins, since it was the only one before functions and inputs could stand here.
    An output that needs either had no reading then, and so does not lose to arithmetic.
    """
    scope.limits.require("bytes", len(text), place)
    require_room(len(text), place, scope.limits)

    def tried(spelling: str) -> Parser | None:
        parser = Parser(spelling, scope, place, part)
        with scope.trial(), suppress(InputError):
            read(parser)
            return parser
        return None

    spelt = _with_backticks(text, scope)
    if spelt == text or (as_arithmetic := tried(text)) is None:
        return Parser(spelt, scope, place, part)
    if (as_name := tried(spelt)) is None:
        return Parser(text, scope, place, part)
    if as_name.is_basic and not as_arithmetic.is_basic:
        return Parser(spelt, scope, place, part)
    signals = (variable for variable in as_name.mentioned if variable >= scope.signals.first)
    if (
        as_arithmetic.is_basic
        and not as_name.is_basic
        and scope.signals.dependences.keys().isdisjoint(signals)
    ):
        return Parser(text, scope, place, part)
    advice = f"write {quoted(spelt)} for the name, or space or bracket the arithmetic differently"
    raise InputError(f"{place}: {quoted(text)} has two readings; {advice}")


def _with_backticks(text: str, scope: Scope) -> str:
    names = sorted((name for name in scope.odd if name in text), key=len, reverse=True)
    if not names:
        return text
    pattern = rf"(`(?:[^`]|``)+`)|(?<!{LETTER})(?:{'|'.join(map(re.escape, names))})(?!{LETTER})"
    return re.sub(pattern, lambda match: match[1] or in_backticks(match[0]), text)
