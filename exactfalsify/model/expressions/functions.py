"""Calls of functions. A call on numbers is a number, and any other is a signal."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import NoReturn, cast

from exactfalsify.exact.rational import ONE, ZERO, to_decimal
from exactfalsify.model.core import Affine, Function, Row, Signal
from exactfalsify.model.expressions.elementary import ELEMENTARY, exact_value, rounded_value
from exactfalsify.model.expressions.scope import Scope
from exactfalsify.model.signals import mentioned_by, pieces_of, weighted_sum

Argument = Affine | list[Row] | tuple[Affine, ...]
"""An expression, a constraint, or a list in square brackets."""

_USAGE: dict[str, tuple[str, tuple[type, ...]]] = {
    "abs": ("abs(e)", (Affine,)),
    "relu": ("relu(e)", (Affine,)),
    "min": ("min(a, b, ...)", (Affine, Affine)),
    "max": ("max(a, b, ...)", (Affine, Affine)),
    "sat": ("sat(e, low, high)", (Affine, Affine, Affine)),
    "deadzone": ("deadzone(e, low, high)", (Affine, Affine, Affine)),
    "interp": ("interp(e, [x1, x2, ...], [y1, y2, ...])", (Affine, tuple, tuple)),
    "ifelse": ("ifelse(condition, a, b), with a condition such as x >= 0", (list, Affine, Affine)),
    **{name: (f"{name}(number)", (Affine,)) for name in ELEMENTARY},
}
FUNCTIONS = tuple(_USAGE)

_LOG_OF_TEN = Fraction(2303, 1000)


def usage(function: str) -> str:
    return _USAGE[function][0]


@dataclass(frozen=True)
class Call:
    """One call, as it is `written` at a place. `fail` blames it for a cause."""

    function: str
    written: str
    scope: Scope
    place: str
    fail: Callable[[str], NoReturn]

    def value(self, arguments: Sequence[Argument]) -> Affine:
        if self.function == "pi":
            return self._rounded(ZERO)
        kinds = _USAGE[self.function][1]
        if self.function in ("min", "max"):
            kinds += (Affine,) * (len(arguments) - 2)
        if tuple(map(type, arguments)) != kinds:
            self.fail(f"has the wrong arguments; write {usage(self.function)}")
        expressions = [argument for argument in arguments if isinstance(argument, Affine)]
        if self.function in ELEMENTARY:
            return self._elementary(*expressions)
        if self.function in ("sat", "deadzone"):
            return self._limited(*expressions)
        if self.function == "interp":
            return self._table(expressions[0], *(entry for entry in arguments if isinstance(entry, tuple)))
        if isinstance(condition := arguments[0], list):
            return self._choice(condition, *expressions)
        return self._signal(Signal("", cast(Function, self.function), tuple(expressions)))

    def _number(self, expression: Affine) -> Fraction | None:
        expanded = self.scope.expanded(expression, self.place)
        return None if expanded.terms else expanded.constant

    def _signal(self, signal: Signal) -> Affine:
        if mentioned_by(signal):
            # Each piece of `min`, `max` and `ifelse` has a row for each argument or condition.
            self.scope.reserve((len(signal.arguments) + len(signal.condition)) ** 2, self.place)
            table = self.scope.signals
            self.scope.limits.require("dimension", table.first + len(table.entries) + 1, self.place)
            return self.scope.add_signal(signal, self.place)
        if signal.function in ("min", "max"):
            return (min if signal.function == "min" else max)(signal.arguments, key=lambda e: e.constant)
        value = next(piece.value for piece in pieces_of(signal) if all(row.holds(()) for row in piece.rows))
        return Affine((), self.scope.computed(value.constant, self.place))

    def _limited(self, e: Affine, lower: Affine, upper: Affine) -> Affine:
        low, high = self._number(lower), self._number(upper)
        if (width := self._number(weighted_sum(((ONE, upper), (-ONE, lower))))) is not None and width < 0:
            self.fail("has its lower limit above its upper one; write the lower one first")
        if low is not None and high is not None:
            return self._signal(Signal("", cast(Function, self.function), (e,), (low, high)))
        clipped = self._signal(Signal("", "min", (self._signal(Signal("", "max", (e, lower))), upper)))
        return clipped if self.function == "sat" else weighted_sum(((ONE, e), (-ONE, clipped)))

    def _table(self, e: Affine, *lists: tuple[Affine, ...]) -> Affine:
        breaks, values = (tuple(x for x in map(self._number, entries) if x is not None) for entries in lists)
        if len(breaks) + len(values) < sum(map(len, lists)):
            self.fail("has a variable in its table; the points must be numbers")
        if len(breaks) != len(values) or len(breaks) < 2:
            sizes = f"{len(breaks)} and {len(values)}"
            self.fail(f"needs two lists of one length, with at least two points; their lengths are {sizes}")
        for earlier, later in pairwise(breaks):
            if earlier >= later:
                order = f"{to_decimal(later, 17)} follows {to_decimal(earlier, 17)}"
                self.fail(f"needs a first list that rises strictly, but {order}; for a jump, use ifelse")
        return self._signal(Signal("", "interp", (e,), breaks, values))

    def _choice(self, condition: list[Row], then: Affine, otherwise: Affine) -> Affine:
        if not all(row.terms or row.holds(()) for row in condition):
            return otherwise
        rows = tuple(row for row in condition if row.terms)
        return self._signal(Signal("", "ifelse", (then, otherwise), condition=rows)) if rows else then

    def _elementary(self, e: Affine) -> Affine:
        if (number := self._number(e)) is None:
            advice = "approximate the curve with interp(e, [x1, ...], [y1, ...]), and its error with an input"
            self.fail(f"depends on a variable, but {self.function} takes only numbers; {advice}")
        if self.function == "sqrt" and number < 0:
            self.fail("is the square root of a negative number")
        if self.function == "log" and number <= 0:
            self.fail("is the logarithm of a number that is not positive")
        if self.function == "exp":
            for limit in ("exponent", "digits"):
                self.scope.limits.require(limit, abs(number) // _LOG_OF_TEN, self.place)
        exact = exact_value(self.function, self.scope.computed(number, self.place))
        return self._rounded(number) if exact is None else Affine((), exact)

    def _rounded(self, argument: Fraction) -> Affine:
        value = rounded_value(self.function, argument, lambda work: self.scope.spend(work, self.place))
        self.scope.rounded.append(self.written)
        return Affine((), self.scope.computed(value, self.place))
