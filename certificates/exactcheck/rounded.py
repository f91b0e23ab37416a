"""Square matrices in fixed point, with a bound on their error. Numbers are multiples of `ε = 2^-precision`."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from .arithmetic import Form, divided, times
from .meter import within
from .packed import PackedMatrix, shift, shifted, total


@dataclass(frozen=True)
class RoundedMatrix:
    """A matrix `M` with `‖M - P‖ <= e` in the infinity norm. `P` has a row for each of its variables."""

    P: PackedMatrix
    e: int
    precision: int

    @classmethod
    def of(cls, rows: Iterable[tuple[int, Form]], scale: int, precision: int) -> "RoundedMatrix":
        """`rows / scale`. Each entry of a row loses less than ε."""
        P = PackedMatrix((i, divided(shifted(row, precision), scale)) for i, row in rows)
        return cls(P, len(P.rows), precision)

    @cached_property
    def norm(self) -> int:
        """`‖P‖`."""
        return max((total(list(map(abs, row.values()))) for row in self.P.rows.values()), default=0)

    def _row_times(self, row: Form, one: int) -> Form:
        """`⌊row·P⌋`, without the entries below ε in magnitude."""
        P = self.P
        exact = P.transposed.apply(dict.fromkeys(P.rows, 0) | row) if P.is_dense else P.combine(row)
        return shifted({j: value for j, value in exact.items() if abs(value) >= one}, -self.precision)

    def after(self, first: "RoundedMatrix") -> "RoundedMatrix":
        """The product `M·M₁`. Its error is `P·E₁ + E·P₁ + E·E₁`, and less than ε for each entry of a row."""
        within("digits", max(self.norm, self.e).bit_length() // 3)
        one = shift(1, self.precision)
        P = PackedMatrix((i, first._row_times(row, one)) for i, row in self.P.rows.items())
        spread = times(self.norm, first.e) + times(self.e, first.norm + first.e)
        return RoundedMatrix(P, len(P.rows) - shift(-spread, -self.precision), self.precision)
