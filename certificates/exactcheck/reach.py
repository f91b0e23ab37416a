"""A crude bound on the states of a flow, from a quadratic norm. It bounds the residuals and the tail of a chain."""

from typing import Any

from .arithmetic import scaled, times
from .flows import derivative
from .linear import CONSTANT, IntegerBox, IntegerRow
from .model import IntegerModel
from .norms import Norm
from .rational import (
    ZERO,
    Fraction,
    above_exponential,
    box_between,
    constant_row,
    greatest,
    magnitudes,
    mixed,
    plus,
    positive,
    product,
    quotient,
    supremum,
)
from .reading import fields
from .refusals import require

Ends = dict[int, Fraction]


def _ends(box: IntegerBox) -> list[Ends]:
    return [{v: quotient(end, box.scale) for v, end in ends.items()} for ends in (box.low, box.high)]


def _magnitude(box: IntegerBox, row: IntegerRow) -> Fraction:
    return greatest(supremum(box, scaled(row.form, sign), row.scale, "bounded") for sign in (1, -1))


class Reach:
    """Up to time `last`, a run from `start` keeps `N(x - centre) <= radius`, within `box`, and within `sizes`."""

    def __init__(self, model: IntegerModel, start: IntegerBox, value: Any) -> None:
        last, norm, centre, growth = fields(value, "a bound", "last", "norm", "centre", "growth")
        self.last = None if last is None else positive(last, "a bound's last time", or_zero=True)
        self.model, self.norm, flow = model, Norm(model, norm), model.flows[0]
        given, growth = self.norm.vector(centre), positive(growth, "growth", or_zero=True)
        at = {i: quotient(given.form.get(i, 0), given.scale) for i in self.norm.widths}
        self.centre = box_between(at, at)
        self.norm.require_rate(flow)
        spare = plus(growth, -self.norm.rate)
        require(spare >= 0 and (self.last is not None or not growth), "bounded", "the growth does not fit")

        low, high = (self._held(ends, sign) for ends, sign in zip(_ends(start), (-1, 1), strict=True))
        least, most = _ends(model.inputs)
        around = box_between(low | least | at, high | most | at)
        at_first = self.norm.size(lambda line: _magnitude(start, self._from_centre(line)))
        require(at_first <= 1, "bounded", "the initial box is not within the norm's unit ball")
        pushed = self.norm.size(lambda line: _magnitude(around, derivative(flow, line)))
        require(pushed <= product(spare, spare), "bounded", "the inputs push harder than the norm allows")

        self.radius = above_exponential(growth, self.last or ZERO)
        for i, width in self.norm.widths.items():
            low[i], high[i] = (plus(at[i], product(sign, self.radius, width)) for sign in (-1, 1))
        self.box = box_between(low, high)
        self.sizes = magnitudes({i: greatest([-low[i], high[i]]) for i in low if i in high})

    def _held(self, start: Ends, sign: int) -> Ends:
        """The upper ends of the held states, or with `sign = -1` the lower ones."""
        flow, ends = self.model.flows[0], {}
        for i, end in start.items():
            if i not in self.norm.widths and not flow.linear.rows[i]:
                speed = supremum(self.model.inputs, scaled(flow.update.rows[i], sign), flow.scale, "bounded")
                if speed <= 0:
                    ends[i] = end
                elif self.last is not None:
                    ends[i] = plus(end, product(sign, speed, self.last))
        return ends

    def _from_centre(self, line: IntegerRow) -> IntegerRow:
        """`l·(x - centre)`."""
        return mixed((1, line), (-1, constant_row(supremum(self.centre, line.form, line.scale, "bounded"))))

    def tail(self, value: Any) -> tuple[Fraction, IntegerRow]:
        """The weight `λ`, and `radius - pᵀP(x - centre)`, which no run makes negative if `V(p) <= 1`."""
        weight, point = fields(value, "a tail", "weight", "point")
        p, norm = self.norm.vector(point), self.norm
        normal = IntegerRow(norm.P.combine(p.form), times(p.scale, norm.scale), False)
        value_at_p = plus(*(product(a, normal.form[i]) for i, a in p.form.items()))
        require(value_at_p <= times(p.scale, normal.scale), "tail", "the point is not within the unit ball")
        radius = IntegerRow({CONSTANT: self.radius}, 1, False)
        return positive(weight, "a tail's weight", or_zero=True), mixed(
            (1, radius), (-1, self._from_centre(normal))
        )
