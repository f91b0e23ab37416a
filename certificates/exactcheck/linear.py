"""Affine forms, rows and boxes in integers. Variables are numbered: states first, then inputs."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from .reading import Ratio, bits, integers
from .refusals import Meter

CONSTANT = -1
"""The variable whose value is 1. In a list of values it is the last."""

Form = dict[int, int]
"""Coefficients by variable, the constant among them."""


def value_of(form: Form, values: Sequence[int]) -> int:
    total = 0
    for variable, coefficient in form.items():
        total += coefficient * values[variable]
    return total


def add_multiple(total: Form, factor: int, form: Form) -> None:
    for variable, coefficient in form.items():
        total[variable] = total.get(variable, 0) + factor * coefficient


@dataclass(frozen=True)
class Row:
    """`form / scale >= 0`, or `> 0` when strict. The row `a·v <= b` has `form / scale = b - a·v`."""

    form: Form
    scale: int
    strict: bool

    @cached_property
    def bits(self) -> int:
        return bits([self.scale, *self.form.values()])

    @cached_property
    def negated(self) -> "Row":
        return Row({variable: -value for variable, value in self.form.items()}, self.scale, not self.strict)


@dataclass(frozen=True)
class Box:
    """An interval for each variable, in multiples of `1 / scale`. A missing end is infinite.

    `open_above` holds the variables whose upper end is left out.
    """

    low: dict[int, int]
    high: dict[int, int]
    scale: int
    open_above: frozenset[int] = frozenset()

    @cached_property
    def bits(self) -> int:
        return bits([self.scale, *self.low.values(), *self.high.values()])

    def supremum(self, form: Form) -> int | None:
        """`scale` times the supremum of the form; None if there is none."""
        total = 0
        for variable, coefficient in form.items():
            if variable == CONSTANT:
                total += coefficient * self.scale
            elif coefficient:
                end = (self.high if coefficient > 0 else self.low).get(variable)
                if end is None:
                    return None
                total += coefficient * end
        return total


def scores(form: Form, strict: bool, boxes: list[Box], meter: Meter) -> list[int] | None:
    """For each box, four times the supremum, less one if `strict`, less one if it is not attained.

    A score is negative exactly when no point of the box has `form >= 0`, or `form > 0` if strict. Scores of
    two boxes on one scale can be added, if at most one is strict. None if some supremum is infinite.
    """
    longest, longest_end = bits(form.values()), max((box.bits for box in boxes), default=0)
    meter.spend((len(boxes) + 1) * (10 + 2 * len(form)), longest, longest_end)
    meter.room(len(boxes), longest + longest_end)
    rising = {variable for variable, coefficient in form.items() if coefficient > 0}
    result = []
    for box in boxes:
        top = box.supremum(form)
        if top is None:
            return None
        result.append(4 * top - strict - (not rising.isdisjoint(box.open_above)))
    return result


def not_ruled_out(form: Form, strict: bool, boxes: list[Box], meter: Meter) -> list[Box]:
    """The boxes in which `form >= 0`, or `form > 0` if strict, may hold."""
    found = scores(form, strict, boxes, meter)
    return boxes if found is None else [box for box, score in zip(boxes, found, strict=True) if score >= 0]


def box_of(low: dict[int, Ratio], high: dict[int, Ratio], meter: Meter) -> Box:
    ends, scale = integers([*low.values(), *high.values()], meter)
    lows, highs = ends[: len(low)], ends[len(low) :]
    return Box(dict(zip(low, lows, strict=True)), dict(zip(high, highs, strict=True)), scale)


def bounding_box(rows: list[Row], meter: Meter) -> Box:
    """The closed box that the rows in a single variable imply."""
    low: dict[int, Fraction] = {}
    high: dict[int, Fraction] = {}
    longest = max((row.bits for row in rows), default=0)
    for row in rows:
        meter.spend(40 + len(row.form), row.bits, longest)
        terms = [(variable, value) for variable, value in row.form.items() if value and variable != CONSTANT]
        if len(terms) == 1:
            ((variable, coefficient),) = terms
            end = Fraction(-row.form.get(CONSTANT, 0), coefficient)
            side, tighter = (low, max) if coefficient > 0 else (high, min)
            side[variable] = tighter(end, side.get(variable, end))
    lows, highs = ({v: end.as_integer_ratio() for v, end in side.items()} for side in (low, high))
    return box_of(lows, highs, meter)
