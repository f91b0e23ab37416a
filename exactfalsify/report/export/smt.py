"""SMT-LIB 2 terms and commands. Users' names appear only in comments, in ASCII."""

import json
from collections.abc import Iterable, Sequence
from fractions import Fraction

from exactfalsify.exact.rational import ZERO, to_text
from exactfalsify.model.core import Row, Terms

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


def compared(sign: str, first: Fraction | int, second: Fraction | int) -> str:
    return f"({sign} {number(first)} {number(second)})"


def let(bindings: Sequence[tuple[str, str]], body: str) -> str:
    """Each binding sees those before it."""
    return "".join(f"(let (({name} {term})) " for name, term in bindings) + body + ")" * len(bindings)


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
