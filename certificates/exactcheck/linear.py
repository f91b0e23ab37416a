"""Rows, boxes and sums of rows, in integers. Each operation pays for itself before it runs.

Variables are numbered: states first, then inputs. A point is a form whose `CONSTANT` is its denominator.
"""

from collections.abc import Iterable
from functools import cached_property

from .arithmetic import Form, Ratio, SparseMatrix, bits, common_denominator, lowest_terms, times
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


class AffineSum:
    """The affine function `(form + maxima / inputs.scale) / scale`, changed in place.

    `maxima` is what has replaced the inputs' terms. Kept apart, it spares the other numbers the inputs' scale.
    """

    def __init__(self, form: Form, inputs: IntegerBox) -> None:
        self.form, self.inputs = dict(form), inputs
        self.maxima, self.scale = 0, 1
        self.bits = bits(form.values()) + 1  # no less than those of `scale` or any coefficient, carries aside

    def add(self, weight: int, row: IntegerRow) -> None:
        """Add `weight · row.form`."""
        form, weight = self.form, times(weight, self.scale)
        self.bits = max(self.bits, weight.bit_length() + row.bits)
        count = len(row.form)
        charge(10 + count * (1 + self.bits // 1024), count, weight.bit_length(), row.bits, len(form) + count)
        for variable, coefficient in row.form.items():
            form[variable] = form.get(variable, 0) + weight * coefficient

    def maximise_over_inputs(self) -> None:
        """Replace each input's term by its maximum."""
        form, inputs = self.form, self.inputs
        if not inputs.low:
            return
        count = min(len(form), len(inputs.low))
        charge(5 + 2 * count, count, self.bits, inputs.bits)
        for variable in inputs.low.keys() & form.keys():
            coefficient = form.pop(variable)
            self.maxima += coefficient * (inputs.high if coefficient > 0 else inputs.low)[variable]

    def substitute(self, update: SparseMatrix, scale: int) -> None:
        """Replace each variable that has a row in `update` by that row over `scale`."""
        rows = update.pairs
        longest = max(update.bits, scale.bit_length())
        count, size = update.entries + len(self.form), self.bits + self.inputs.bits
        charge(15 + 2 * len(self.form), count + 2, size, longest, len(update.columns) + len(self.form))
        result: Form = {}
        for variable, weight in self.form.items():
            for other, coefficient in rows.get(variable, ((variable, scale),)):
                if other in result:
                    result[other] += weight * coefficient
                else:
                    result[other] = weight * coefficient
        self.bits += longest + len(self.form).bit_length()
        self.form, self.maxima, self.scale = result, self.maxima * scale, self.scale * scale

    def as_ratio(self) -> tuple[Form, int]:
        """The function as one form and its denominator."""
        unit = self.inputs.scale
        charge(50 + len(self.form), len(self.form) + 1, self.bits, self.inputs.bits, len(self.form))
        form = {variable: coefficient * unit for variable, coefficient in self.form.items()}
        form[CONSTANT] = form.get(CONSTANT, 0) + self.maxima
        return form, self.scale * unit
