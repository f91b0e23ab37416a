"""A recursive-descent parser of expressions and constraints. Nothing is ever evaluated as code.

conjunction = comparison {("&" | "and") comparison}
comparison  = sum {("<=" | "<" | ">=" | ">" | "==") sum}
sum         = product {("+" | "-") product}
product     = signed {["*" | "/"] signed}          the sign may be left out only after a number
signed      = {"+" | "-"} atom ["^" signed]
atom        = number | name | "(" conjunction ")" | function "(" argument {"," argument} ")"
argument    = conjunction | "[" sum {"," sum} "]"
"""

import re
from fractions import Fraction
from functools import partial

from exactfalsify.errors import InputError
from exactfalsify.exact.rational import ONE, ZERO
from exactfalsify.model.core import Affine, Row, terms_of
from exactfalsify.model.expressions import advice
from exactfalsify.model.expressions.cursor import Cursor
from exactfalsify.model.expressions.functions import FUNCTIONS, Argument, Call
from exactfalsify.model.expressions.numbers import from_decimal
from exactfalsify.model.expressions.scope import Part, Scope
from exactfalsify.model.expressions.tokens import Token
from exactfalsify.model.messages import quoted

Form = dict[int, Fraction]
"""Coefficients by variable, with the constant under `_CONSTANT`. Its one owner may change it."""

_CONSTANT = -1
_RELATIONS = ("<=", "<", ">=", ">", "==")
# Older print writes 0·5 for 0.5, while 2·10^3 is surely a product.
_RAISED_POINT = re.compile(r"[·⋅∙](?!10\s*(?:\^|\*\*))[0-9]+")


def _is_constant(form: Form) -> bool:
    return not any(value for variable, value in form.items() if variable != _CONSTANT)


def _affine(form: Form) -> Affine:
    constant = form.pop(_CONSTANT, ZERO)
    return Affine(terms_of(form), constant)


def _form(value: Affine) -> Form:
    return {**dict(value.terms), _CONSTANT: value.constant} if value.constant else dict(value.terms)


class Parser(Cursor):
    """One reading of one text. `mentioned` gathers the variables that it names.

    `is_basic` says that it calls no function, and mentions no input outside a step.
    """

    def __init__(self, text: str, scope: Scope, place: str, part: Part) -> None:
        super().__init__(text, scope, place)
        self.part = part
        self.mentioned: set[int] = set()
        self.is_basic = True

    def expression(self) -> Affine:
        value = self._whole()
        if isinstance(value, list):
            self._fail("is a constraint; an expression is expected here")
        return _affine(value)

    def constraints(self) -> list[Row]:
        return self._as_rows(self._whole(), 0)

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
        is_known = token.text in self.scope.values or self._is_function(self.position)
        if token.kind == "name" and (not is_known or self._at_and()):
            return False
        plain = all(earlier.kind in ("number", "+", "-") for earlier in self.tokens[first : self.position])
        return plain and not self.scope.has_exponent_name

    def _expanded(self, form: Form) -> Form:
        """The form without affine signals, whose variables may cancel and leave a number."""
        return form if _is_constant(form) else _form(self.scope.expanded(_affine(dict(form)), self.place))

    def _multiplied(self, left: Form, right: Form, start: int) -> Form:
        if not _is_constant(left) and not _is_constant(right):
            left, right = self._expanded(left), self._expanded(right)
        if _is_constant(left):
            return self._scaled(right, left.get(_CONSTANT, ZERO))
        if not _is_constant(right):
            self._fail(advice.PRODUCT, start)
        return self._scaled(left, right.get(_CONSTANT, ZERO))

    def _divided(self, left: Form, right: Form, start: int) -> Form:
        if not _is_constant(right := self._expanded(right)):
            self._fail("divides by a variable; dynamics and constraints must be piecewise affine", start)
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
        base, exponent = self._expanded(base), self._expanded(exponent)
        power, number = exponent.get(_CONSTANT, ZERO), base.get(_CONSTANT, ZERO)
        if not _is_constant(exponent) or not (_is_constant(base) or power == 1):
            self._fail("has a variable in a power; dynamics and constraints must be piecewise affine", start)
        if power == 1:
            return base
        if power.denominator != 1:
            self._fail("has a power that is not a whole number; use sqrt, or exp and log", start)
        if power < 0 and not number:
            self._fail("divides by zero", start)
        bits = max(number.numerator.bit_length(), number.denominator.bit_length()) - 1
        self.scope.limits.require("exponent", abs(power.numerator), self.place)
        self.scope.limits.require("digits", bits * abs(power.numerator) * 3 // 10, self.place)
        return {_CONSTANT: self._short(number**power.numerator)}

    def _atom(self) -> Form | list[Row]:
        if self._next.kind not in ("number", "name", "("):
            self._unexpected()
        if self._is_function(self.position):
            return self._call(self._take())
        token = self._take()
        if token.kind != "(":
            return self._number(token) if token.kind == "number" else self._name(token.text)
        self._descend()
        value = self._conjunction()
        self._close(token)
        return value

    def _call(self, token: Token) -> Form:
        if (name := self._names_around.get(token.start)) is not None:
            hint = "use it only below its declaration, and between backticks if it follows a number"
            self._fail(f"holds the name {quoted(name)}; {hint}")
        self.is_basic, is_pi = False, token.text not in FUNCTIONS
        arguments = [] if is_pi else self._listed(self._argument)
        written = self.text[token.start : self.tokens[self.position - 1].end]
        fail = partial(self._fail, start=token.start)
        return _form(
            Call("pi" if is_pi else token.text, written, self.scope, self.place, fail).value(arguments)
        )

    def _argument(self) -> Argument:
        start = self._next.start
        if self._next.kind == "[":
            return tuple(self._listed(lambda: _affine(self._as_form(self._sum(), start))))
        value = self._conjunction()
        return value if isinstance(value, list) else _affine(value)

    def _number(self, token: Token) -> Form:
        if raised := _RAISED_POINT.match(self.text, token.end):
            written = self.text[token.start : raised.end()]
            hint = 'write a decimal with "." and a product with "*"'
            raise InputError(f"{self.place}: {quoted(written)} has two readings; {hint}")
        tail = re.search("[eE][0-9]+$", token.text) if self.scope.has_exponent_name else None
        if tail and tail[0] in self.scope.values:
            head, name = token.text[: tail.start()], tail[0]
            number, product = quoted(f"{head}e+{name[1:]}"), quoted(f"{head}*{name}")
            self._fail(f"has two readings; write {number} or {product}", token.start)
        return {_CONSTANT: from_decimal(token.text, self.place, self.scope.limits)}

    def _name(self, name: str) -> Form:
        if name not in self.scope.values:
            hint = advice.about_unknown(name, self._next.kind == "(", self.scope)
            raise InputError(f"{self.place}: unknown name {quoted(name)}; {hint}")
        self.scope.used.add(name)
        value, dependences = self.scope.values[name], self.scope.signals.dependences
        if len(value.terms) > 1:
            self.scope.reserve(len(value.terms), self.place)
        for variable, _ in value.terms:
            self.mentioned.add(variable)
            if self.part != "step" and variable in dependences:
                self.is_basic = False
                if self.part == "region" and (varying := dependences[variable].varying):
                    raise InputError(f"{self.place}: {advice.about_varying(name, varying)}")
        return _form(value)
