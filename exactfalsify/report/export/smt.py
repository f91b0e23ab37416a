"""SMT-LIB 2 terms, and a model as definitions. Users' names appear only in comments, in ASCII."""

import json
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

from exactfalsify.exact.rational import ONE, ZERO, to_text
from exactfalsify.model.core import Model, Row, Terms, Transition
from exactfalsify.report.text.caveats import caveats

Symbols = Sequence[str]


def comment(text: str) -> str:
    """One line, whatever the text holds."""
    return "; " + "".join(sign if " " <= sign <= "~" else json.dumps(sign)[1:-1] for sign in text)


def number(value: Fraction | int) -> str:
    top = f"{to_text(abs(value.numerator))}.0"
    size = top if value.denominator == 1 else f"(/ {top} {to_text(value.denominator)}.0)"
    return f"(- {size})" if value < 0 else size


def _joined(operator: str, parts: Iterable[str], neutral: str) -> str:
    listed = [part for part in parts if part != neutral]
    return f"({operator} {' '.join(listed)})" if len(listed) > 1 else listed[0] if listed else neutral


def every(parts: Iterable[str]) -> str:
    return _joined("and", parts, "true")


def some(parts: Iterable[str]) -> str:
    return _joined("or", parts, "false")


def total(parts: Iterable[str]) -> str:
    return _joined("+", parts, "0.0")


def call(function: str, *arguments: Symbols) -> str:
    flat = [argument for group in arguments for argument in group]
    return f"({function} {' '.join(flat)})" if flat else function


def symbols(prefix: str, count: int) -> list[str]:
    return [f"{prefix}_{position}" for position in range(count)]


def linear(terms: Terms, values: Symbols, constant: Fraction = ZERO) -> str:
    products = (values[i] if a == 1 else f"(* {number(a)} {values[i]})" for i, a in terms)
    return total([*products, number(constant)])


def holds(rows: Iterable[Row], values: Symbols) -> str:
    return every(f"({'<' if r.strict else '<='} {linear(r.terms, values)} {number(r.bound)})" for r in rows)


def declare(*groups: Symbols) -> str:
    return " ".join(f"(declare-const {symbol} Real)" for group in groups for symbol in group)


def sorted_variables(*groups: Symbols) -> str:
    return f"({' '.join(f'({symbol} Real)' for group in groups for symbol in group)})"


def define(name: str, parameters: Symbols, body: str, sort: str = "Bool") -> str:
    return f"(define-fun {name} {sorted_variables(parameters)} {sort} {body})"


def obligation(name: str, goal: str, *given: str) -> str:
    """A query that is `unsat` exactly when the goal follows from `given` and the assertions in force."""
    assertions = "".join(f" (assert {fact})" for fact in (*given, f"(not {goal})"))
    return f'(echo "{name}")\n(push 1){assertions} (check-sat) (pop 1)'


def legend(model: Model, gain: Fraction = ONE) -> Iterator[str]:
    """Comments with the caveats on a claim at this gain, and that tie symbols and numbers to the model's names."""
    yield from (comment(f"Note: {text}.") for text in caveats(model, gain))
    yield comment(f"model {json.dumps(model.name)}")
    yield from (comment(f"x_{at} is the state {json.dumps(name)}") for at, name in enumerate(model.states))
    for at, u in enumerate(model.at_gain(gain).inputs):
        yield comment(f"u_{at} is the input {json.dumps(u.name)}, in [{to_text(u.low)}, {to_text(u.high)}]")
    yield from (comment(f"mode {at} is {json.dumps(mode.name)}") for at, mode in enumerate(model.modes))


def inputs_allowed(model: Model, u: Symbols) -> str:
    return every(f"(<= {number(i.low)} {v} {number(i.high)})" for i, v in zip(model.inputs, u, strict=True))


def next_values(transition: Transition, x: Symbols, u: Symbols) -> list[str]:
    values = [*x, *u]
    return [linear(new.terms, values, new.constant) for new in transition.update]


def moves(model: Model, transition: Transition, x: Symbols, u: Symbols, y: Symbols) -> str:
    """That the transition takes `x` to `y`, with inputs `u`, and `y` satisfies its mode's invariant."""
    allowed = inputs_allowed(model, u) if transition.is_step else "true"
    updates = (f"(= {new} {value})" for new, value in zip(y, next_values(transition, x, u), strict=True))
    invariant = holds(model.modes[transition.target].invariant, y)
    return every([allowed, holds(transition.rows, [*x, *u]), *updates, invariant])


def is_unsafe(model: Model, mode: int, x: Symbols) -> str:
    return some(holds(unsafe.rows, x) for unsafe in model.unsafe_in(mode))
