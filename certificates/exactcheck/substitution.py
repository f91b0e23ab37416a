"""Replacing variables by affine functions. A row stands here for the function `form / scale`."""

from collections.abc import Iterable

from .arithmetic import (
    Form,
    Ratio,
    bits,
    common_denominator,
    common_divisor,
    divide_down,
    divided,
    scaled,
    times,
)
from .linear import CONSTANT, IntegerBox, IntegerRow
from .meter import charge, hold


def variable(number: int) -> IntegerRow:
    return IntegerRow({number: 1}, 1, False)


def constant(value: Ratio) -> IntegerRow:
    return IntegerRow({CONSTANT: value[0]}, value[1], False)


def pinned(box: IntegerBox) -> dict[int, IntegerRow]:
    """The value of each variable whose interval is a single point."""
    charge(5 + 15 * len(box.low), len(box.low), box.bits)
    return {v: constant((low, box.scale)) for v, low in box.low.items() if low == box.high.get(v)}


def kept(row: IntegerRow) -> IntegerRow:
    """The same row, counted as memory that stays in use."""
    charge(5)
    hold(400 + len(row.form) * (100 + row.bits // 7))
    return row


def reserve_matrix(rows: list[IntegerRow], weight_bits: int) -> None:
    """Require room to eliminate in a symmetric matrix on the variables of these rows, summed with weights."""
    size = len(set().union(*[row.form for row in rows]))
    charge(
        len(rows), 0, size * (weight_bits + 2 * max([0] + [row.bits for row in rows])) // 4, 0, size * size
    )


def weighted_sum(parts: Iterable[tuple[Ratio, IntegerRow]], strict: bool = False) -> IntegerRow:
    """`Σ weight · row` in lowest terms. It has a constant, and no other term that is zero."""
    listed = list(parts)
    weights, scale = common_denominator((top, times(bottom, row.scale)) for (top, bottom), row in listed)
    form: Form = {CONSTANT: 0}
    longest = bits(weights) + max((row.bits for _, row in listed), default=0)
    for weight, (_, row) in zip(weights, listed, strict=True):
        charge(15, 2 * len(row.form), longest, 0, len(form) + len(row.form))
        charge(0, len(row.form), weight.bit_length(), row.bits)
        for number, coefficient in row.form.items():
            form[number] = form.get(number, 0) + weight * coefficient
    form = {number: value for number, value in form.items() if value or number == CONSTANT}
    common = common_divisor(scale, form.values())
    return IntegerRow(divided(form, common), divide_down(scale, common), strict)


def substituted(row: IntegerRow, values: dict[int, IntegerRow]) -> IntegerRow:
    """The row with each variable that has a value replaced by it, all at once."""
    rest = IntegerRow({v: a for v, a in row.form.items() if v not in values}, row.scale, False)
    parts = (((a, row.scale), values[v]) for v, a in row.form.items() if v in values)
    return weighted_sum([((1, 1), rest), *parts], row.strict)


def function_of(ratios: dict[int, Ratio]) -> IntegerRow:
    """The affine function with these coefficients."""
    return weighted_sum((ratio, variable(number)) for number, ratio in ratios.items())


def on_one_scale(rows: list[IntegerRow]) -> tuple[list[Form], int]:
    """The rows' forms, without zeros, over one denominator."""
    factors, scale = common_denominator((1, row.scale) for row in rows)
    forms = []
    for row, factor in zip(rows, factors, strict=True):
        forms.append({v: a for v, a in scaled(row.form, factor).items() if a})
        charge(len(row.form), 0, row.bits, factor.bit_length(), len(forms) * len(row.form))
    return forms, scale


def without_inputs(row: IntegerRow, first: int) -> IntegerRow:
    """The row's maximum when each variable from `first` on ranges over [-1, 1]."""
    return substituted(row, {v: constant((1 if a > 0 else -1, 1)) for v, a in row.form.items() if v >= first})


def spelt(rows: list[IntegerRow]) -> str:
    """Text that is equal for equal rows in lowest terms. A file could choose integers whose hashes collide."""
    charge(20)
    for row in rows:
        charge(20 + len(row.form) * (6 + row.bits // 64))
        hold(len(row.form) * (10 + row.bits // 4))
    return str([(r.strict, hex(r.scale), [(v, hex(a)) for v, a in sorted(r.form.items())]) for r in rows])
