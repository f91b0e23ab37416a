"""Integers, sparse vectors and sparse matrices. Each operation pays for itself before it runs.

A product costs the product of its factors' lengths. A quotient costs twice that of its own length and the
divisor's, and a common divisor three times that of the two numbers'.
"""

from collections.abc import Iterable
from functools import cached_property
from itertools import chain
from math import gcd, lcm

from .meter import charge, hold

Ratio = tuple[int, int]
"""A numerator and a positive denominator."""

Form = dict[int, int]
"""A sparse vector: coefficients, or values, by variable."""

_SHORT = 1 << 256
"""An operation on integers below this takes no longer than it did to read them."""


def bits(values: Iterable[int]) -> int:
    """The size of the longest of some integers. The widths of packed lanes rely on it."""
    longest = 0
    for value in values:  # faster than `max`, and every operation asks
        if (size := value.bit_length()) > longest:
            longest = size
    return longest


def times(first: int, second: int) -> int:
    charge(6, 1, first.bit_length(), second.bit_length())
    return first * second


def divide(numerator: int, denominator: int) -> tuple[int, int]:
    """The quotient, rounded down, and the remainder."""
    size = denominator.bit_length()
    charge(6, 2, max(numerator.bit_length() - size, 0), size)
    return divmod(numerator, denominator)


def divide_down(numerator: int, denominator: int) -> int:
    return divide(numerator, denominator)[0]


def common_divisor(first: int, others: Iterable[int]) -> int:
    """The greatest common divisor of a positive integer and some others."""
    for other in others:
        if first == 1:
            break
        charge(7, 3, first.bit_length(), other.bit_length())
        first = gcd(first, other)
    return first


def lowest_terms(numerator: int, denominator: int) -> Ratio:
    common = common_divisor(denominator, [numerator])
    return divide_down(numerator, common), divide_down(denominator, common)


def common_denominator(ratios: Iterable[Ratio]) -> tuple[list[int], int]:
    """The numerators over the least common multiple of the denominators, and that multiple."""
    listed, scale = [], 1
    for ratio in ratios:
        listed.append(ratio)
        denominator = ratio[1]
        if scale > _SHORT or denominator > _SHORT:
            charge(2, 6, scale.bit_length(), denominator.bit_length(), len(listed))
        if scale % denominator:
            scale = lcm(scale, denominator)
    longest = bits(chain.from_iterable(listed))
    charge(30 + 2 * len(listed), 3 * len(listed), scale.bit_length(), longest)
    hold(len(listed) * scale.bit_length() // 7)  # what they can grow by
    return [numerator * (scale // denominator) for numerator, denominator in listed], scale


def scaled(form: Form, factor: int) -> Form:
    charge(15 + len(form), len(form), bits(form.values()), factor.bit_length(), len(form))
    return {variable: value * factor for variable, value in form.items()}


def divided(form: Form, divisor: int) -> Form:
    """Each entry divided, and rounded down."""
    if divisor == 1:
        return form
    size = divisor.bit_length()
    charge(15, 2 * len(form), max(bits(form.values()) - size, 0), size, len(form))
    return {variable: value // divisor for variable, value in form.items()}


def added(first: Form, second: Form) -> Form:
    count = len(first) + len(second)
    charge(20 + count // 2, len(second), max(bits(first.values()), bits(second.values())), 0, count)
    return first | {variable: first.get(variable, 0) + value for variable, value in second.items()}


class SparseMatrix:
    """A form for each of some variables. `bits` is the size of its longest entry, and no estimate."""

    def __init__(self, rows: Iterable[tuple[int, Form]]) -> None:
        self.rows: dict[int, Form] = {}
        self.entries = self.bits = size = 0
        for variable, row in rows:
            self.rows[variable] = row
            longest = bits(row.values())
            self.entries += len(row)
            self.bits = max(self.bits, longest)
            size += len(row) * longest
            charge(15 + 2 * len(row), 0, size // (self.entries + 1), 0, 2 * self.entries)

    @cached_property
    def columns(self) -> list[int]:
        """The variables that its rows mention."""
        return list(dict.fromkeys(chain.from_iterable(self.rows.values())))

    @cached_property
    def pairs(self) -> dict[int, list[tuple[int, int]]]:
        """The rows as lists, which are faster to walk."""
        return {i: list(row.items()) for i, row in self.rows.items()}

    def combine(self, weights: Form) -> Form:
        """`weights·M`: a weighted sum of the rows."""
        count = sum(len(self.rows[i]) for i in weights)
        charge(
            15 + 3 * len(weights), 2 * count, bits(weights.values()), self.bits, min(count, len(self.columns))
        )
        result: Form = {}
        for i, weight in weights.items():
            for j, coefficient in self.rows[i].items():
                if j in result:
                    result[j] += weight * coefficient
                else:
                    result[j] = weight * coefficient
        return result
