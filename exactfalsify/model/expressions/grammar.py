"""A recursive-descent parser of affine expressions and constraints. Nothing is ever evaluated as code.

conjunction = comparison {("&" | "and") comparison}
comparison  = sum {("<=" | "<" | ">=" | ">" | "==") sum}
sum         = product {("+" | "-") product}
product     = signed {["*" | "/"] signed}          the sign may be left out only after a number
signed      = {"+" | "-"} atom ["^" signed]
atom        = number | name | "(" conjunction ")"
"""

import re
from fractions import Fraction
from typing import NoReturn

from exactfalsify.errors import InputError
from exactfalsify.exact.rational import ONE, ZERO
from exactfalsify.model.core import Affine, Row, terms_of
from exactfalsify.model.expressions.numbers import from_decimal
from exactfalsify.model.expressions.scope import INPUT, Scope
from exactfalsify.model.expressions.tokens import Token, tokens_of
from exactfalsify.model.messages import quoted, suggestion

Form = dict[int, Fraction]
"""Coefficients by variable, with the constant under `_CONSTANT`. Its one owner may change it."""

_CONSTANT = -1
_RELATIONS = ("<=", "<", ">=", ">", "==")
# Older print writes 0·5 for 0.5, while 2·10^3 is surely a product.
_RAISED_POINT = re.compile(r"[·⋅∙](?!10\s*(?:\^|\*\*))[0-9]+")
_UNION = "write each alternative as an entry of its own, such as a second [[unsafe]]"
_ABSOLUTE = 'for an absolute value write a chain, such as "-1 <= x <= 1"'
_ADVICE = {
    ",": "write decimals with a point and no thousands separator, and each constraint as a text of its own",
    ";": "write each constraint as a text of its own",
    "|": f"{_ABSOLUTE}; for a union, {_UNION}",
    "or": _UNION,
    "!=": f"use < and >, and {_UNION}",
    # Windows saves ≤ and ≥ as = in its code pages, so = is never taken for an equality.
    "=": 'did you mean "==", "<=" or ">="?',
    "=<": 'did you mean "<="?',
    "=>": 'did you mean ">="?',
    "[": "group with round brackets",
    "{": "group with round brackets",
    "in": 'write an interval as a chain, such as "0 <= x <= 1"',
    "∈": 'write an interval as a chain, such as "0 <= x <= 1"',
}


def _is_constant(form: Form) -> bool:
    return not any(value for variable, value in form.items() if variable != _CONSTANT)


def _affine(form: Form) -> Affine:
    constant = form.pop(_CONSTANT, ZERO)
    return Affine(terms_of(form), constant)


class Parser:
    """One reading of one text. `mentioned` gathers the variables it names, directly or through outputs."""

    def __init__(self, text: str, scope: Scope, place: str, with_inputs: bool) -> None:
        self.text, self.scope, self.place, self.with_inputs = text, scope, place, with_inputs
        self.tokens = tokens_of(text)
        self.position = self.depth = 0
        self.mentioned: set[int] = set()

    def expression(self) -> Affine:
        value = self._whole()
        if isinstance(value, list):
            self._fail("is a constraint; an expression is expected here")
        return _affine(value)

    def constraints(self) -> list[Row]:
        return self._as_rows(self._whole(), 0)

    @property
    def _next(self) -> Token:
        return self.tokens[self.position]

    def _take(self) -> Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def _fail(self, cause: str, start: int | None = None) -> NoReturn:
        """Blame the text from `start` to the last token taken, or all of it."""
        part = self.text if start is None else self.text[start : self.tokens[self.position - 1].end]
        raise InputError(f"{self.place}: {quoted(part)} {cause}")

    def _unexpected(self) -> NoReturn:
        token = self._next
        if token.kind == "end":
            self._fail("ends too soon" if self.position else "is empty")
        advice = _ADVICE.get(token.text) or _ADVICE.get(token.kind)
        if advice is None and token.kind in ("number", "name", "("):
            advice = 'an operator such as "*" is missing before it'
        where = f"has an unexpected {quoted(token.text)} at character {token.start + 1}"
        self._fail(f"{where}; {advice}" if advice else where)

    def _at_and(self) -> bool:
        return self._next.kind == "&" or (self._next.kind == "name" and self._next.text in ("and", "AND"))

    def _as_form(self, value: Form | list[Row], start: int) -> Form:
        if isinstance(value, list):
            self._fail("uses a constraint as a number", start)
        return value

    def _as_rows(self, value: Form | list[Row], start: int) -> list[Row]:
        if not isinstance(value, list):
            self._fail("is not a constraint; compare it with <=, <, >=, > or ==", start)
        return value

    def _short(self, value: Fraction) -> Fraction:
        return self.scope.computed(value, self.place)

    def _add(self, form: Form, other: Form, negated: bool) -> Form:
        for variable, value in other.items():
            signed = -value if negated else value
            form[variable] = self._short(form[variable] + signed) if variable in form else signed
        return form

    def _scaled(self, form: Form, factor: Fraction) -> Form:
        return {v: factor if value is ONE else self._short(value * factor) for v, value in form.items()}

    def _whole(self) -> Form | list[Row]:
        try:
            value = self._conjunction()
        except RecursionError:
            self._fail("has deeper nesting than can be read")
        if self._next.kind != "end":
            self._unexpected()
        return value

    def _conjunction(self) -> Form | list[Row]:
        start = self._next.start
        value = self._comparison()
        while self._at_and():
            value = self._as_rows(value, start)
            self._take()
            start = self._next.start
            value += self._as_rows(self._comparison(), start)
        return value

    def _comparison(self) -> Form | list[Row]:
        start = self._next.start
        left = self._sum()
        rows = []
        while self._next.kind in _RELATIONS:
            relation = self._take().kind
            right = self._as_form(self._sum(), start)
            left = self._as_form(left, start)
            if relation[0] in "<=":
                rows.append(self._row(left, right, relation == "<"))
            if relation[0] in ">=":
                rows.append(self._row(right, left, relation == ">"))
            left = right
        return rows or left

    def _row(self, lesser: Form, greater: Form, strict: bool) -> Row:
        difference = _affine(self._add(dict(lesser), greater, negated=True))
        return Row(difference.terms, -difference.constant, strict)

    def _sum(self) -> Form | list[Row]:
        start = self._next.start
        value = self._product()
        while self._next.kind in ("+", "-"):
            negated = self._take().kind == "-"
            other = self._as_form(self._product(), start)
            value = self._add(self._as_form(value, start), other, negated)
        return value

    def _product(self) -> Form | list[Row]:
        first, start = self.position, self._next.start
        value = self._signed()
        while self._next.kind in ("*", "/") or self._at_implied_product(first):
            divides = self._next.kind in ("*", "/") and self._take().kind == "/"
            other = self._as_form(self._signed(), start)
            value = self._as_form(value, start)
            value = self._divided(value, other, start) if divides else self._multiplied(value, other, start)
        return value

    def _at_implied_product(self, first: int) -> bool:
        """Whether a factor follows a number, as in `2x`. After `/` or `^`, as in `1/2x`, it is in doubt."""
        token = self._next
        if token.kind not in ("(", "name") or self.tokens[self.position - 1].kind != "number":
            return False
        if token.kind == "name" and (token.text not in self.scope.values or self._at_and()):
            return False
        plain = all(earlier.kind in ("number", "+", "-") for earlier in self.tokens[first : self.position])
        return plain and not self.scope.has_exponent_name

    def _multiplied(self, left: Form, right: Form, start: int) -> Form:
        if _is_constant(left):
            return self._scaled(right, left.get(_CONSTANT, ZERO))
        if not _is_constant(right):
            self._fail("multiplies two variables; dynamics and constraints must be affine", start)
        return self._scaled(left, right.get(_CONSTANT, ZERO))

    def _divided(self, left: Form, right: Form, start: int) -> Form:
        if not _is_constant(right):
            self._fail("divides by a variable; dynamics and constraints must be affine", start)
        if not right.get(_CONSTANT):
            self._fail("divides by zero", start)
        return self._scaled(left, 1 / right[_CONSTANT])

    def _signed(self) -> Form | list[Row]:
        negated = False
        while self._next.kind in ("+", "-"):
            negated ^= self._take().kind == "-"
        start = self._next.start
        value = self._atom()
        if self._next.kind == "^":
            self._take()
            self._descend()
            exponent = self._as_form(self._signed(), start)
            self.depth -= 1
            value = self._power(self._as_form(value, start), exponent, start)
        return self._add({}, self._as_form(value, start), negated=True) if negated else value

    def _power(self, base: Form, exponent: Form, start: int) -> Form:
        power, number = exponent.get(_CONSTANT, ZERO), base.get(_CONSTANT, ZERO)
        if not _is_constant(exponent) or not (_is_constant(base) or power == 1):
            self._fail("has a variable in a power; dynamics and constraints must be affine", start)
        if power == 1:
            return base
        if power.denominator != 1:
            self._fail("has a power that is not a whole number; write its value as a decimal", start)
        if power < 0 and not number:
            self._fail("divides by zero", start)
        bits = max(number.numerator.bit_length(), number.denominator.bit_length()) - 1
        self.scope.limits.require("exponent", abs(power.numerator), self.place)
        self.scope.limits.require("digits", bits * abs(power.numerator) * 3 // 10, self.place)
        return {_CONSTANT: self._short(number**power.numerator)}

    def _descend(self) -> None:
        self.depth += 1
        self.scope.limits.require("nesting", self.depth, self.place)

    def _atom(self) -> Form | list[Row]:
        if self._next.kind not in ("number", "name", "("):
            self._unexpected()
        token = self._take()
        if token.kind != "(":
            return self._number(token) if token.kind == "number" else self._name(token.text)
        self._descend()
        value = self._conjunction()
        self.depth -= 1
        if self._next.kind == "end":
            self._fail(f"does not close the bracket at character {token.start + 1}")
        if self._next.kind != ")":
            self._unexpected()
        self._take()
        return value

    def _number(self, token: Token) -> Form:
        if raised := _RAISED_POINT.match(self.text, token.end):
            written = self.text[token.start : raised.end()]
            advice = 'write a decimal with "." and a product with "*"'
            raise InputError(f"{self.place}: {quoted(written)} has two readings; {advice}")
        tail = re.search("[eE][0-9]+$", token.text) if self.scope.has_exponent_name else None
        if tail and tail[0] in self.scope.values:
            head, name = token.text[: tail.start()], tail[0]
            number, product = quoted(f"{head}e+{name[1:]}"), quoted(f"{head}*{name}")
            self._fail(f"has two readings; write {number} or {product}", token.start)
        return {_CONSTANT: from_decimal(token.text, self.place, self.scope.limits)}

    def _name(self, name: str) -> Form:
        if name not in self.scope.values:
            raise InputError(f"{self.place}: unknown name {quoted(name)}; {self._about_unknown(name)}")
        if self.scope.kinds[name] == INPUT and not self.with_inputs:
            raise InputError(f"{self.place}: {quoted(name)} is an input; only steps may mention inputs")
        self.scope.used.add(name)
        value = self.scope.values[name]
        if len(value.terms) > 1:
            self.scope.reserve(len(value.terms), self.place)
        form = dict(value.terms)
        self.mentioned.update(form)
        return {**form, _CONSTANT: value.constant} if value.constant else form

    def _about_unknown(self, name: str) -> str:
        if self._next.kind == "(":
            return (
                _ABSOLUTE if name.lower() == "abs" else "there are no functions: expressions must be affine"
            )
        if name.lower() in ("inf", "infinity", "∞", "nan"):
            return "numbers must be finite; leave out a bound that does not apply"
        if name in ("pi", "π"):
            return "numbers are rational; give it a value under [parameters]"
        if not self.scope.values:
            return "a number is expected here"
        return suggestion(name, self.scope.values, "names known here")
