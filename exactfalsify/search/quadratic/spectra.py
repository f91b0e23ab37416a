"""What the characteristic polynomial of a rational matrix tells, exactly."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from exactfalsify.exact.matrices import Matrix, echelon, null_space, product
from exactfalsify.exact.rational import Vector


def _polynomial(matrix: Matrix) -> Any:
    from flint import fmpq, fmpq_mat

    return fmpq_mat(
        [[fmpq(value.numerator, value.denominator) for value in row] for row in matrix]
    ).charpoly()


def is_semidefinite(matrix: Matrix) -> bool:
    """A symmetric matrix has no negative eigenvalue exactly if the signs of its polynomial alternate."""
    return all(value * (-1) ** i >= 0 for i, value in enumerate(reversed(_polynomial(matrix).coeffs())))


def invariant_subspaces(matrix: Matrix) -> Iterator[list[Vector]]:
    """For each irreducible factor f of the polynomial, an echelon basis of the rows that `f(matrix)` sends to 0."""
    size = len(matrix)
    for factor, _ in _polynomial(matrix).factor()[1]:
        value: list[Vector] = [(Fraction(0),) * size] * size
        for coefficient in reversed(factor.coeffs()):
            added, rows = Fraction(int(coefficient.p), int(coefficient.q)), enumerate(product(value, matrix))
            value = [(*row[:i], row[i] + added, *row[i + 1 :]) for i, row in rows]
        yield echelon(null_space(list(zip(*value, strict=True)), size))
