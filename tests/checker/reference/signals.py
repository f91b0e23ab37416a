"""The pieces and the bounds of signals."""

from collections import namedtuple
from fractions import Fraction
from itertools import pairwise

from tests.checker.reference.linear import Row, combined, form_of, negation, rows_of, substituted

Piece = namedtuple("Piece", "rows value")
Signal = namedtuple("Signal", "pieces bounds")


def minus(p, q):
    return combined([(1, p), (-1, q)])


def below(p, q, strict=False):
    return Row(minus(q, p), strict)


def extreme(name, arguments, is_max):
    def beats(p, q, strict=False):
        return below(q, p, strict) if is_max else below(p, q, strict)

    pieces = [
        Piece([beats(a, other, j < i) for j, other in enumerate(arguments) if j != i], a)
        for i, a in enumerate(arguments)
    ]
    return Signal(pieces, [beats({name: Fraction(1)}, a) for a in arguments])


def between_breaks(e, breaks, values):
    ends = [below(e, {1: x}, strict=i == 0) for i, x in enumerate(breaks)]
    lefts, rights = [[], *([negation(end)] for end in ends)], [*([end] for end in ends), []]
    return Signal([Piece(a + b, value) for a, b, value in zip(lefts, rights, values, strict=True)], [])


def lines(e, breaks, heights):
    """By Lagrange's formula."""
    return [
        combined([(y0 / (x0 - x1), minus(e, {1: x1})), (y1 / (x1 - x0), minus(e, {1: x0}))])
        for (x0, y0), (x1, y1) in pairwise(zip(breaks, heights, strict=True))
    ]


def signal_of(given):
    of = [form_of(a["terms"], a["constant"]) for a in given["of"]]
    e, name, breaks = of[0], given["name"], [Fraction(x) for x in given.get("breaks", [])]
    match given["function"]:
        case "affine":
            return Signal([Piece([], e)], [])
        case "max" | "min":
            return extreme(name, of, given["function"] == "max")
        case "abs":
            return extreme(name, [e, minus({}, e)], True)
        case "relu":
            return extreme(name, [e, {}], True)
        case "sat":
            return between_breaks(e, breaks, [{1: breaks[0]}, e, {1: breaks[1]}])
        case "deadzone":
            return between_breaks(e, breaks, [minus(e, {1: breaks[0]}), {}, minus(e, {1: breaks[1]})])
        case "interp":
            heights = [Fraction(y) for y in given["values"]]
            return between_breaks(e, breaks, [{1: heights[0]}, *lines(e, breaks, heights), {1: heights[-1]}])
        case "ifelse":
            rows = rows_of(given["if"])
            others = [Piece([*rows[:i], negation(row)], of[1]) for i, row in enumerate(rows)]
            return Signal([Piece(rows, e), *others], [])
    raise ValueError(given["function"])


def replaced(form, values, signals):
    """The form without the signals that have values. One pass does it, as a value mentions only earlier ones."""
    for name in reversed(signals):
        if name in values and name in form:
            form = substituted(form, {name: values[name]})
    return form


def signals_of(model):
    return {given["name"]: signal_of(given) for given in model.written.get("signals", [])}
