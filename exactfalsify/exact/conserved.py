"""Quadratic forms that `x' = Ax` keeps exactly, and exact sums of squares."""

from fractions import Fraction
from typing import Any

from exactfalsify.exact.matrices import Matrix, from_flint, to_flint
from exactfalsify.exact.rational import Vector


def _at(polynomial: Any, matrix: Any) -> Any:
    one, value = matrix**0, matrix * 0
    for coefficient in reversed(polynomial.coeffs()):
        value = value * matrix + one * coefficient
    return value


def time_average(A: Matrix, Q: Matrix) -> tuple[list[Vector], list[Vector]] | None:
    """The mean of `xᵀQx` over all time along the undamped motions, and the projector onto the others.

    Those motions belong to `g`, the factor of the minimal polynomial whose roots come in pairs ±λ. With the
    Bézoutian `(g(x) - g(-y))/(x + y) = Σ h_k(x)·(-y)^k`, the mean is `Σ h_k(Aᵀ)·Q·(-A)^k / g'(-A)`.
    None if there is no such motion, or one that grows like a power of the time.
    """
    from flint import fmpq_poly

    flow, minus = to_flint(A), fmpq_poly([0, -1])
    whole = flow.minpoly()
    g = whole.gcd(whole(minus))
    shared, inverse, _ = g.derivative()(minus).xgcd(g)
    common, part, _ = (whole // g).xgcd(g)
    if g.degree() < 1 or shared != 1 or common != 1:
        return None
    projector = _at(part * (whole // g), flow)
    power, total = projector.transpose() * to_flint(Q) * projector, flow * 0
    for k in range(1, g.degree() + 1):
        total += _at(fmpq_poly(g.coeffs()[k:]), flow.transpose()) * power
        power = power * -flow
    return from_flint(total * _at(inverse, flow)), from_flint(flow**0 - projector)


def as_squares(matrix: Matrix) -> list[tuple[Fraction, Vector]] | None:
    """Weights `y > 0` and rows `l` with `Σ y·l·lᵀ` equal to a symmetric matrix; None unless it is semidefinite."""
    rest, found = [list(row) for row in matrix], []
    for k in range(len(rest)):
        row = rest[k]
        if row[k] < 0 or (not row[k] and any(row)):
            return None
        if row[k]:
            line = tuple(value / row[k] for value in row)
            found.append((row[k], line))
            rest = [
                [a - old[k] * b for a, b in zip(old, line, strict=True)] if old[k] else old for old in rest
            ]
    return found
