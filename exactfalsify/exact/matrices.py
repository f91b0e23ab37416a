"""Exact linear algebra: the border at which rationals become python-flint's, and come back."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from exactfalsify.exact.rational import ZERO, Vector, clear_denominators

Matrix = Sequence[Sequence[Fraction]]
"""A list of rows."""


def to_flint(matrix: Matrix) -> Any:
    from flint import fmpq, fmpq_mat

    return fmpq_mat([[fmpq(value.numerator, value.denominator) for value in row] for row in matrix])


def from_flint(matrix: Any) -> list[Vector]:
    return [tuple(Fraction(int(value.p), int(value.q)) for value in row) for row in matrix.tolist()]


def product(left: Matrix, right: Matrix) -> list[Vector]:
    """The product of two matrices, neither of them empty."""
    return from_flint(to_flint(left) * to_flint(right))


def echelon(matrix: Matrix) -> list[Vector]:
    """The non-zero rows of the reduced row echelon form. Their number is the rank."""
    from flint import fmpz_mat

    if not matrix or not matrix[0]:
        return []
    reduced, scale, rank = fmpz_mat([clear_denominators(row)[0] for row in matrix]).rref()
    rows = reduced.tolist()[:rank]
    return [tuple(Fraction(int(value), int(scale)) if value else ZERO for value in row) for row in rows]


def pivot(row: Sequence[Fraction]) -> int:
    """The position of the first entry that is not zero."""
    return next(position for position, value in enumerate(row) if value)


def spanning_columns(matrix: Matrix) -> list[int]:
    """The positions of the earliest columns of which all others are combinations."""
    return [pivot(row) for row in echelon(matrix)]


def solve(columns: Matrix, target: Sequence[Fraction]) -> Vector | None:
    """Weights that combine the columns into the target, using the earliest columns that suffice."""
    weights = [ZERO] * len(columns)
    for row in echelon([[*(column[i] for column in columns), value] for i, value in enumerate(target)]):
        if (position := pivot(row)) == len(columns):
            return None
        weights[position] = row[-1]
    return tuple(weights)


def null_space(matrix: Matrix, size: int) -> list[Vector]:
    """A basis of the vectors of this size that the matrix sends to zero."""
    reduced = {pivot(row): row for row in echelon(matrix)}
    return [
        tuple(-reduced[i][free] if i in reduced else Fraction(i == free) for i in range(size))
        for free in range(size)
        if free not in reduced
    ]


def pseudo_inverse(matrix: Matrix) -> list[Vector]:
    """`G⁺ = G'(GG')⁻¹`, for a matrix G of full row rank."""
    given = to_flint(matrix)
    return from_flint(given.transpose() * (given * given.transpose()).inv())
