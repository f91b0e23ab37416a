"""Equations, signals and constraints as MathML, typeset by sympy. Nothing is parsed or evaluated.

Browsers do not break a formula across lines, so each term is a `<math>` element of its own.
"""

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import sympy
from sympy.printing.mathml import MathMLPresentationPrinter

from exactfalsify.exact.rational import round_up, to_decimal
from exactfalsify.model.core import Affine, Signal
from exactfalsify.model.describe import Endpoint, Relation, name_text, relations
from exactfalsify.report.page.markup import text

_EXACT_DIGITS = 12
_ROUNDED_DIGITS = 6
_INDEXED = re.compile(r"([^\W\d_]+)([0-9]+)")
_MINUS = "<mo>−</mo>"
_COMMA = '<mo form="infix" lspace="0" rspace="0.3em">,</mo>'
_AND = '<mo form="infix" lspace="0.4em" rspace="0.4em">and</mo>'


class _Printer(MathMLPresentationPrinter):  # type: ignore[misc]
    def _print_Symbol(self, sym: Any, style: str = "plain") -> Any:
        """Sympy's own rule escapes nothing, and prints `x_1` like `x1` and `lambda` like `λ`."""

        def leaf(tag: str, content: str) -> Any:
            element = self.dom.createElement(tag)
            element.appendChild(self.dom.createTextNode(text(content)))
            return element

        shown = name_text(sym.name)
        if indexed := _INDEXED.fullmatch(shown):
            subscripted = self.dom.createElement("msub")
            subscripted.appendChild(leaf("mi", indexed[1]))
            subscripted.appendChild(leaf("mn", indexed[2]))
            return subscripted
        return leaf("mi", shown)


def math(*parts: str) -> str:
    return f"<math>{''.join(parts)}</math>"


def operator(sign: str) -> str:
    return f'<mo form="infix">{sign}</mo>'


def _compared(end: Endpoint, signs: Sequence[str] = ("≤", "&lt;")) -> str:
    return operator(signs[end.strict])


def _equation(left: str, pieces: Sequence[str]) -> str:
    return "<wbr>".join(map(math, [left + operator("=") + pieces[0], *pieces[1:]]))


def _separated(entries: Sequence[list[str]], separator: str) -> list[str]:
    ended = ([*pieces[:-1], pieces[-1] + separator] for pieces in entries[:-1])
    return [piece for pieces in (*ended, *entries[-1:]) for piece in pieces]


def _bracketed(pieces: Sequence[str], brackets: str) -> list[str]:
    opening, closing = (f'<mo stretchy="false">{bracket}</mo>' for bracket in brackets)
    first = [opening + pieces[0], *pieces[1:]]
    return [*first[:-1], first[-1] + closing]


class Typesetter:
    """Shows at most `most_terms` terms of a sum. It remembers whether it has rounded or left out anything."""

    def __init__(self, names: Sequence[str], most_terms: int) -> None:
        self.names, self.most_terms = names, most_terms
        self.has_rounded = self.has_abridged = False
        self._printer = _Printer()

    def variable(self, position: int) -> str:
        return str(self._printer.doprint(sympy.Symbol(self.names[position])))

    def number(self, value: Fraction, digits: int = _EXACT_DIGITS) -> str:
        """Exact if it is a decimal or a fraction of this many digits; otherwise rounded, and marked so."""
        size, marking = abs(value), ""
        if size.denominator == 1 and size < 10**digits:
            shown = sympy.Integer(size.numerator)
        elif round_up(size, digits) == size:
            shown = sympy.Float(to_decimal(size, digits), digits + 3)
        elif size.numerator * size.denominator < 10**digits:
            shown = sympy.Rational(size.numerator, size.denominator)
        else:
            shown, marking = sympy.Float(to_decimal(size, _ROUNDED_DIGITS)), ' class="rounded"'
            self.has_rounded = True
        typeset = self._printer.doprint(shown).replace("<mn>-", "<mn>−")
        return f"<mrow>{_MINUS * (value < 0)}<mrow{marking}>{typeset}</mrow></mrow>"

    def _bound(self, end: Endpoint) -> str:
        # The last digits of a limit can decide the verdict.
        return self.number(end.value, 3 * _EXACT_DIGITS)

    def _sum(self, affine: Affine) -> list[str]:
        pieces: list[str] = []

        def add(value: Fraction, shown: str) -> None:
            sign = operator("−" if value < 0 else "+") if pieces else _MINUS * (value < 0)
            pieces.append(f"{sign}{shown}" if pieces else f"<mrow>{sign}{shown}</mrow>")

        hidden = len(affine.terms) - self.most_terms
        for position, (variable, value) in enumerate(affine.terms):
            if hidden < 2 or position < self.most_terms - 1 or position == len(affine.terms) - 1:
                factor = (
                    "" if abs(value) == 1 else f'{self.number(abs(value))}<mspace width="0.17em"></mspace>'
                )
                add(value, factor + self.variable(variable))
            elif position == self.most_terms - 1:
                pieces.append(f'{operator("+")}<mtext class="omitted">({hidden} more terms)</mtext>')
                self.has_abridged = True
        if affine.constant or not pieces:
            add(affine.constant, self.number(abs(affine.constant)))
        return pieces

    def equation(self, state: int, value: Affine) -> str:
        """`x⁺ = ...`."""
        return _equation(f"<msup>{self.variable(state)}<mo>+</mo></msup>", self._sum(value))

    def derivative(self, state: int, value: Affine) -> str:
        """`dx/dt = ...`."""
        d = '<mi mathvariant="normal">d</mi>'
        gap = '<mspace width="0.17em"></mspace>' * (len(self.names[state].rstrip("0123456789")) > 1)
        return _equation(f"{d}{gap}{self.variable(state)}<mo>/</mo>{d}<mi>t</mi>", self._sum(value))

    def _abridged(self, entries: list[list[str]], separator: str = _COMMA) -> list[str]:
        if (hidden := len(entries) - self.most_terms) > 1:
            self.has_abridged = True
            entries = [*entries[: self.most_terms], [f'<mtext class="omitted">({hidden} more)</mtext>']]
        return _separated(entries, separator)

    def definition(self, variable: int, signal: Signal) -> str:
        """A signal as its function is written, as in `u = sat(2x, −1, 1)`."""
        parts = [self._abridged([self._sum(argument) for argument in signal.arguments])]
        if signal.function == "affine":
            return _equation(self.variable(variable), parts[0])
        if signal.function == "ifelse":
            condition = [self._relation(relation) for relation in relations(signal.condition)]
            parts.insert(0, self._abridged(condition, _AND) or ["<mtext>true</mtext>"])
        elif signal.function == "interp":
            tables = ([[self.number(entry)] for entry in table] for table in (signal.breaks, signal.values))
            parts += [_bracketed(self._abridged(table), "[]") for table in tables]
        else:
            parts += [[self._bound(Endpoint(limit, False))] for limit in signal.breaks]
        first, *rest = _bracketed(_separated(parts, _COMMA), "()")
        return _equation(
            self.variable(variable), [f'<mtext class="function">{signal.function}</mtext>{first}', *rest]
        )

    def relation(self, relation: Relation, last: int | None = None) -> str:
        """With `last`, the relation holds of each state from its own up to that one."""
        return "<wbr>".join(map(math, self._relation(relation, last)))

    def _relation(self, relation: Relation, last: int | None = None) -> list[str]:
        pieces, low, high = self._sum(Affine(relation.terms)), relation.low, relation.high
        if last is not None:
            pieces[-1] += f"<mo>,</mo><mi>…</mi><mo>,</mo>{self.variable(last)}"
        if high is not None:
            if low is not None and not relation.is_equality:
                pieces[0] = self._bound(low) + _compared(low) + pieces[0]
            pieces[-1] += (operator("=") if relation.is_equality else _compared(high)) + self._bound(high)
        elif low is not None:
            pieces[-1] += _compared(low, ("≥", "&gt;")) + self._bound(low)
        return pieces
