"""The shifts and products that chains and runs need. Each operation pays for itself before it runs.

Python spends longer on starting a short multiplication than on making it. So each column of a dense matrix is
packed into one long integer, with a lane for each row, and one multiplication serves the whole column.
"""

from collections.abc import Collection, Iterable, Set
from functools import cached_property
from operator import mul
from struct import Struct

from .arithmetic import Form, SparseMatrix, bits, common_divisor, divide, divide_down, divided, times
from .meter import charge, hold, rounds

_LONGEST_PACKED = 300
"""A lane is as long as a product, so packing squares the cost of the values' bits. Beyond this many it loses."""

_USES_UNPACKED = 4
"""Packing takes about as long as this many plain products."""


def divide_up(numerator: int, denominator: int) -> int:
    return -divide(-numerator, denominator)[0]


def shift(value: int, places: int) -> int:
    """`⌊value · 2^places⌋`, for `places` of either sign."""
    charge(6, 1, value.bit_length() + max(places, 0), 0, 1)
    return value << places if places >= 0 else value >> -places


def collected(entries: Iterable[tuple[int, int]]) -> Form:
    """The form with these entries, which must fit in memory as they come."""
    form = {}
    for variable, value in entries:
        form[variable] = value
        charge(6, 2, value.bit_length(), 0, 4 * len(form))
    return form


def shifted(form: Form, places: int) -> Form:
    """Each entry times `2^places`, rounded down."""
    charge(15 + len(form), len(form), bits(form.values()) + max(places, 0), 0, len(form))
    if places >= 0:
        return {variable: value << places for variable, value in form.items()}
    return {variable: value >> -places for variable, value in form.items()}


def rounded_up(form: Form, places: int) -> Form:
    """Each entry over `2^places`, rounded up."""
    charge(15 + len(form), 2 * len(form), bits(form.values()), 0, len(form))
    return {variable: -(-value >> places) for variable, value in form.items()}


def total(values: Collection[int]) -> int:
    charge(10, len(values), bits(values))
    return sum(values)


def summed(forms: list[Form], variables: Collection[int]) -> Form:
    """The sum of some forms, at least one, on variables that each of them has."""
    sums = [sum(values) for values in zip(*(map(f.__getitem__, variables) for f in forms), strict=True)]
    charge(20 + 5 * len(forms) + 2 * len(sums), len(forms) * len(sums) // 2, bits(sums))
    return dict(zip(variables, sums, strict=True))


def summed_magnitudes(forms: list[Form], variables: Collection[int]) -> Form:
    sums = {v: sum([abs(form[v]) for form in forms]) for v in variables}
    charge(20 + 6 * len(sums), len(forms) * len(sums), bits(sums.values()))
    return sums


class PackedMatrix(SparseMatrix):
    """A matrix for many products. Its lanes are `width` bytes wide, and are widened when values need it."""

    def __init__(self, rows: Iterable[tuple[int, Form]]) -> None:
        super().__init__(rows)
        self.is_dense = len(self.rows) > 2 and 2 * self.entries > len(self.rows) * len(self.columns) > 24
        self.uses = self.width = 0

    @cached_property
    def magnitudes(self) -> "PackedMatrix":
        return PackedMatrix((i, {j: abs(value) for j, value in row.items()}) for i, row in self.rows.items())

    @cached_property
    def transposed(self) -> "PackedMatrix":
        result: dict[int, Form] = {j: {} for j in self.columns}
        charge(2 * self.entries)
        for i, row in self.rows.items():
            for j, value in row.items():
                result[j][i] = value
        return PackedMatrix(result.items())

    def kept(self) -> "PackedMatrix":
        """The same, counted as memory that stays in use, with the copies that products make of it."""
        hold(2000 + 4 * (self.entries + 4 * len(self.rows)) * (80 + self.bits // 7))
        return self

    def rows_without(self, variables: Set[int]) -> list[int]:
        """The rows that mention none of these variables."""
        charge(8 + len(self.rows) + self.entries // 4)
        return [i for i, row in self.rows.items() if variables.isdisjoint(row)]

    def _pack(self, width: int) -> None:
        rows = self.rows.values()
        charge(50, 3 * len(rows) * (len(self.columns) + 1), 8 * width)
        hold(2 * (width - self.width) * len(rows) * (len(self.columns) + 1))
        self.width, self._lanes = width, Struct(f"{width}s" * len(rows))
        self._half = half = 1 << 8 * width - 1
        self._halves = int.from_bytes(half.to_bytes(width) * len(rows))
        raised = (b"".join([(row.get(j, 0) + half).to_bytes(width) for row in rows]) for j in self.columns)
        self._packed = [int.from_bytes(column) - self._halves for column in raised]

    def _by_lanes(self, values: Form, longest: int) -> list[int]:
        # No lane overflows: each row's sum is below `2^size <= half` in magnitude. So each `sum + half` is
        # a digit in base `256^width`, and an integer has only one list of digits.
        size = longest + self.bits + len(self.columns).bit_length()
        if size >= 8 * self.width:
            self._pack(size // 8 + 2)
        charge(2 * len(self.rows), 2 * len(self.columns), longest, 4 * self._lanes.size)
        products = map(mul, map(values.__getitem__, self.columns), self._packed)
        digits = sum(products, self._halves).to_bytes(self._lanes.size)
        return [digit - self._half for digit in map(int.from_bytes, self._lanes.unpack(digits))]

    def apply(self, values: Form, divisor: int = 1) -> Form:
        """`⌊M·values / divisor⌋`. There must be a value for each variable that a row mentions."""
        longest, count, self.uses = bits(values.values()), len(self.rows), self.uses + 1
        charge(20 + 2 * count + len(values) // 2)
        if self.is_dense and longest <= _LONGEST_PACKED and self.uses > _USES_UNPACKED:
            return divided(dict(zip(self.rows, self._by_lanes(values, longest), strict=True)), divisor)
        charge(0, self.entries, longest, self.bits, count)
        if divides := divisor > 1:
            charge(0, 2 * count, max(longest + self.bits - divisor.bit_length(), 0), divisor.bit_length())
        result = {}
        for i, row in self.pairs.items():
            value = 0
            for j, coefficient in row:
                value += coefficient * values[j]
            result[i] = value // divisor if divides else value
        return result

    def series(self, start: Form, first: Form, divisor: int, degree: int) -> list[Form]:
        """Taylor's terms `c_0 ... c_(degree + 1)` from the first two: `c_k = ⌊M·c_(k-1) / (divisor·k)⌋`."""
        terms = [start, first]
        for k in rounds(degree):
            terms.append(self.apply(terms[-1], times(divisor, k + 2)))
            charge(len(first) // 2, 0, bits(terms[-1].values()), 0, 2 * len(terms) * (len(first) + 2))
        return terms


def in_lowest_terms(rows: dict[int, Form], scale: int) -> tuple[PackedMatrix, int]:
    """The matrix `rows / scale` over its own least denominator."""
    common = common_divisor(scale, (value for row in rows.values() for value in row.values()))
    return PackedMatrix((i, divided(row, common)) for i, row in rows.items()), divide_down(scale, common)
