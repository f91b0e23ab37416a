"""Rows and boxes, in integers. Each operation pays for itself before it runs.

Variables are numbered: states first, then inputs. A point is a form whose `CONSTANT` is its denominator.
"""

from collections.abc import Iterable
from functools import cached_property

from .arithmetic import Form, Ratio, bits, common_denominator, lowest_terms, times
from .meter import charge

CONSTANT = -1
"""The variable whose value is 1."""


class IntegerRow:
    """`form / scale >= 0`, or `> 0` when strict. The row `a·v <= b` has the slack `form / scale = b - a·v`."""

    def __init__(self, form: Form, scale: int, strict: bool) -> None:
        self.form, self.scale, self.strict = form, scale, strict
        self.bits = bits([scale, *form.values()])

    @cached_property
    def negated(self) -> "IntegerRow":
        charge(20 + len(self.form), len(self.form), self.bits)
        return IntegerRow({v: -value for v, value in self.form.items()}, self.scale, not self.strict)


def all_hold(rows: list[IntegerRow], point: Form) -> bool:
    longest = bits(point.values()) if rows else 0
    charge(6 + len(point) // 2)
    for row in rows:
        charge(12, len(row.form), longest, row.bits)
        slack = sum([coefficient * point[variable] for variable, coefficient in row.form.items()])
        if slack < 0 or (slack == 0 and row.strict):
            return False
    return True


class IntegerBox:
    """An interval for each variable, in multiples of `1 / scale`. A missing end is infinite.

    `open_above` holds the variables whose upper end is left out.
    """

    def __init__(self, low: Form, high: Form, scale: int, open_above: frozenset[int] = frozenset()) -> None:
        self.low, self.high, self.scale, self.open_above = low, high, scale, open_above
        self.bits = bits([scale, *low.values(), *high.values()])

    def contains(self, point: Form) -> bool:
        """Whether the point lies in this box, which must be closed and bounded."""
        charge(25 + 2 * len(point), 3 * len(self.low), bits(point.values()), self.bits)
        unit = point[CONSTANT]
        return all(self.low[v] * unit <= point[v] * self.scale <= self.high[v] * unit for v in self.low)

    def maximum(self, form: Form) -> int:
        """`scale` times the supremum of a form in variables that the box bounds."""
        charge(15 + len(form), len(form), bits(form.values()), self.bits)
        return _supremum(form, self)


def _supremum(form: Form, box: IntegerBox) -> int:
    """`box.scale` times the supremum, term by term. Raises `KeyError` if it needs an infinite end."""
    low, high = box.low, box.high
    terms = [a * (high[v] if a > 0 else low[v]) for v, a in form.items() if a and v != CONSTANT]
    return sum(terms, form.get(CONSTANT, 0) * box.scale)


def scores(form: Form, strict: bool, boxes: list[IntegerBox]) -> list[int] | None:
    """For each box, four times the supremum, less one if `strict`, less one if it is not attained.

    A score is negative exactly when no point of the box has `form >= 0`, or `form > 0` if strict. Scores of
    two boxes on one scale can be added, if at most one is strict. None if some supremum is infinite.
    """
    count, longest_end = len(boxes), max([0] + [box.bits for box in boxes])
    units = 30 + 2 * len(form) + count * (5 + len(form))
    charge(units, count * (2 + len(form)), bits(form.values()), longest_end, count)
    rising = {v for v, a in form.items() if a > 0} if any(box.open_above for box in boxes) else set()
    try:
        return [4 * _supremum(form, box) - strict - (not rising.isdisjoint(box.open_above)) for box in boxes]
    except KeyError:
        return None


def not_ruled_out(form: Form, strict: bool, boxes: list[IntegerBox]) -> list[IntegerBox]:
    """The boxes in which `form >= 0`, or `form > 0` if strict, may hold."""
    found = scores(form, strict, boxes)
    return boxes if found is None else [box for box, score in zip(boxes, found, strict=True) if score >= 0]


def box_of(low: dict[int, Ratio], high: dict[int, Ratio]) -> IntegerBox:
    ends, scale = common_denominator([*low.values(), *high.values()])
    lows, highs = ends[: len(low)], ends[len(low) :]
    return IntegerBox(dict(zip(low, lows, strict=True)), dict(zip(high, highs, strict=True)), scale)


def bounding_box(rows: Iterable[IntegerRow]) -> IntegerBox:
    """The closed box that the rows in a single variable imply."""
    below: dict[int, Ratio] = {}  # the least bound on `-x`
    above: dict[int, Ratio] = {}
    for row in rows:
        charge(10 + len(row.form))
        terms = [(variable, value) for variable, value in row.form.items() if value and variable != CONSTANT]
        if len(terms) == 1:
            charge(10, 0, row.bits, row.bits, len(below) + len(above))
            ((variable, coefficient),) = terms
            side = below if coefficient > 0 else above
            new, old = lowest_terms(row.form[CONSTANT], abs(coefficient)), side.get(variable)
            if old is None or times(new[0], old[1]) < times(old[0], new[1]):
                side[variable] = new
    return box_of({variable: (-top, bottom) for variable, (top, bottom) in below.items()}, above)
