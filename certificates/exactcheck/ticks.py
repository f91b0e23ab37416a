"""A tick: an affine map with inputs that holds all that a flow can do in one length of time."""

from bisect import bisect_left
from collections.abc import Iterator
from functools import reduce
from itertools import count, pairwise
from typing import Any

from .arithmetic import times
from .bernstein import Polynomial
from .flows import derivative
from .linear import IntegerRow
from .links import Adjoint, Link, read_denominator
from .model import IntegerModel
from .packed import shift
from .rational import (
    ZERO,
    Fraction,
    below,
    constant_row,
    fraction,
    greatest,
    magnitudes,
    mixed,
    plus,
    positive,
    product,
    quotient,
    supremum,
)
from .reading import array, fields, index, lookup, mapping, one_each
from .refusals import Malformed, require
from .substitution import function_of, kept, on_one_scale, substituted, variable

Span = tuple[Fraction, list[list[IntegerRow]]]
"""When a span starts, and for each named row the rows of which one holds if that row does within the span."""


def between(low: Fraction, high: Fraction, number: int) -> IntegerRow:
    """`centre + radius·v`, where `v` is the variable with this number."""
    radius = quotient(plus(high, -low), 2)
    return mixed((1, constant_row(plus(low, radius))), (radius, variable(number)))


def drawn(model: IntegerModel, numbers: Iterator[int]) -> dict[int, IntegerRow]:
    """A value for each input of the model, in new variables that range over [-1, 1]."""
    box = model.inputs
    ends = {v: (quotient(box.low[v], box.scale), quotient(box.high[v], box.scale)) for v in sorted(box.low)}
    return {v: kept(between(*interval, next(numbers))) for v, interval in ends.items()}


class Tick:
    """From within `before`, state `i` becomes `next[i]`. Its variables beyond the states range over [-1, 1]."""

    def __init__(self, model: IntegerModel, value: Any) -> None:
        keys = ("knots", "before", "during", "denominator", "next", "unsafe")
        knots, before, during, unit, given, unsafe = fields(value, "a tick", *keys)
        self.model, self.knots = model, list(map(fraction, array(knots, "knots")))
        self.gaps = [plus(end, -start) for start, end in pairwise(self.knots)]
        if not self.gaps or self.knots[0] or any(gap <= 0 for gap in self.gaps):
            raise Malformed("a tick needs at least two knots, which increase from 0")
        self.length, self.unit = self.knots[-1], read_denominator(unit)
        self.before, self.during = self._sizes(before), self._sizes(during)
        self.start_box, self.box = magnitudes(self.before), magnitudes(self.during)
        if mapping(given, "next").keys() != model.states.keys():
            raise Malformed("a tick's `next` must name every state")
        numbers = count(len(model.states))
        self.draws = [drawn(model, numbers) for _ in self.knots]
        self.next = {i: kept(self._next(i, given[name], next(numbers))) for name, i in model.states.items()}
        hulls = zip(one_each(unsafe, len(model.unsafe[0]), "tick", "hulls"), model.unsafe[0], strict=True)
        self.spans = [span for hull, rows in hulls for span in self._spans(hull, rows + model.invariants[0])]

    def _sizes(self, value: Any) -> dict[int, Fraction]:
        pairs = mapping(value, "magnitudes").items()
        return {lookup(self.model.states, x, "state"): positive(b, "a magnitude", True) for x, b in pairs}

    def _unexplained(self, link: Link, start: Fraction, kernel: list[IntegerRow]) -> Polynomial:
        """The link's forcing, less the broken line through the kernel. The link starts within the tick."""
        end = plus(start, link.length)
        j = bisect_left(self.knots, True, key=lambda knot: not below(knot, end)) - 1
        require(j < len(self.gaps) and self.knots[j] <= start, "tick", "a link passes over a knot")
        slope = mixed((quotient(1, self.gaps[j]), kernel[j + 1]), (quotient(-1, self.gaps[j]), kernel[j]))
        scale = times(self.unit, self.model.flows[0].scale)
        first, second, *rest = (IntegerRow(form, scale, False) for form in [*link.forcing, {}])
        first = mixed((1, first), (-1, kernel[j]), (plus(self.knots[j], -start), slope))
        forms, scale = on_one_scale([first, mixed((1, second), (-link.length, slope)), *rest[:-1]])
        return Polynomial.of(forms, {v for form in forms for v in form}, len(forms) - 1, scale)

    def _extent(self, adjoint: Adjoint, link: Link) -> tuple[Fraction, Fraction]:
        """Bounds on `|W·x|` from within `before`, and on the magnitude of the forcing's integral over the link."""
        degree, inputs = max(len(link.powers) - 1, 1), self.model.inputs
        W = Polynomial.of(link.powers, adjoint.relevant, degree, self.unit)
        forcing = Polynomial.of(link.forcing, adjoint.forcing.rows, degree, times(self.unit, adjoint.scale))
        carried = greatest(p.maxima(self.start_box, "during").largest for p in W.pieces(link.halvings))
        pushed = (
            p.maxima(inputs, "during", s).largest for p in forcing.pieces(link.halvings) for s in (1, -1)
        )
        return carried, product(link.length, greatest(pushed))

    def _next(self, state: int, value: Any, error_number: int) -> IntegerRow:
        model, names = self.model, self.model.varying
        links, terms, given, error = fields(value, "a next state", "links", "terms", "kernel", "error")
        linear = function_of(model.terms(terms, model.states))
        kernel = [function_of(model.terms(g, names)) for g in array(given, "kernel", len(self.knots))]
        adjoint = Adjoint(model, variable(state), self.unit, self.box)
        time = charged = forced = ZERO
        ends = {-1: ZERO, 1: ZERO}  # `-L` and `U`
        for link in adjoint.links(links):
            rest = self._unexplained(link, time, kernel)
            time, charged = plus(time, link.length), plus(charged, link.jump, link.residual)
            for sign in ends:
                means = (p.maxima(model.inputs, "error", sign).mean for p in rest.pieces(link.halvings))
                each = quotient(link.length, shift(1, link.halvings))
                ends[sign] = plus(ends[sign], product(reduce(plus, means), each))
            if state in self.during:
                carried, pushed = self._extent(adjoint, link)
                forced = plus(forced, pushed)
                is_inside = below(plus(carried, forced, charged), self.during[state])
                require(is_inside, "during", "a state may exceed its magnitude within a tick")
        require(time == self.length, "tick", "a state's links do not add up to the tick's length")
        left = mixed((1, IntegerRow(adjoint.w, self.unit, False)), (-1, linear))
        charged = plus(charged, supremum(self.start_box, left.form, left.scale, "error"))
        low, high = map(fraction, array(error, "error", 2))
        holds = plus(low, ends[-1], charged) <= 0 <= plus(high, -ends[1], -charged)
        require(holds, "error", "a state's error interval is too narrow")
        weights = (quotient(plus(*beside), 2) for beside in pairwise([ZERO, *self.gaps, ZERO]))
        forcing = zip(weights, map(substituted, kernel, self.draws), strict=True)
        return mixed((1, linear), *forcing, (1, between(low, high, error_number)))

    def _hull(
        self, value: Any, lengths: list[Fraction], rows: list[IntegerRow]
    ) -> Iterator[list[IntegerRow]]:
        """For each span, functions of the tick's first state, whose maximum is at least a row's slack."""
        model, (position, hull) = self.model, fields(value, "a row's hull", "row", "hull")
        f = [row := rows[index(position, len(rows), "tick", "row")]]
        for length, given in zip(lengths, array(hull, "hull", len(lengths)), strict=True):
            f = f[-1:] + [kept(function_of(model.affine(g, model.states))) for g in array(given, "a span")]
            if len(f) < 2:
                raise Malformed("a span of a hull has no function")
            for k, own in enumerate(f):
                up, down = quotient(len(f) - 1 - k, length), quotient(k, length)
                beside = (-up, f[min(k + 1, len(f) - 1)]), (down, f[max(k - 1, 0)])
                excess = mixed((1, derivative(model.flows[0], own)), (plus(up, -down), own), *beside)
                on_states = {v: a for v, a in excess.form.items() if v in model.flows[0].states}
                on_inputs = {v: a for v, a in excess.form.items() if v not in on_states}
                worst = plus(
                    supremum(self.box, on_states, 1, "hull"), supremum(model.inputs, on_inputs, 1, "hull")
                )
                require(worst <= 0, "hull", "a hull does not keep up with the flow")
            yield [IntegerRow(own.form, own.scale, row.strict) for own in f]

    def _spans(self, value: Any, rows: list[IntegerRow]) -> Iterator[Span]:
        given, named = fields(value, "a set's hull", "lengths", "rows")
        lengths, start = [positive(length, "a span's length") for length in array(given, "lengths")], ZERO
        require(plus(*lengths) == self.length, "tick", "the spans do not add up to the tick's length")
        hulls = [list(self._hull(entry, lengths, rows)) for entry in array(named, "rows")]
        for at, length in enumerate(lengths):
            yield start, [hull[at] for hull in hulls]
            start = plus(start, length)
