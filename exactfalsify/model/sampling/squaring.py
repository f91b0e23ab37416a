"""The exponential of a block by balancing, scaling and squaring, in fixed point with a bound on the error.

Arb's exponential is not used, since python-flint keeps its precision in one setting that all threads share.
Matrices of whole numbers need no setting. Norms are largest row sums, and errors count in the last place.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from exactfalsify.model.sampling.block import Block, Enclosure, Progress

Rows = list[list[Any]]
"""A matrix in fixed point: whole numbers that stand for multiples of `2^-bits`."""

_ATTEMPTS = 7
# Any balancing is exact, so one that converges slowly is cut short.
_BALANCING_SWEEPS = 40
# The error of `_taylor`, in truncations of a whole row.
_TAYLOR_ERROR = 64
_SPARE_BITS = 8


@dataclass(frozen=True)
class _Scaled:
    """The block `D⁻¹ M D / 2^squarings`, of norm at most 1/2, where `D` has the diagonal `2^shifts`."""

    block: Block
    shifts: list[int]
    squarings: int

    @property
    def spread(self) -> int:
        """The most bits by which `D` changes an entry."""
        return max(self.shifts) - min(self.shifts)


def by_squaring(block: Block, places: int, ceiling: int, progress: Progress) -> Enclosure | None:
    """The exponential, or None if an entry passes `ceiling` or the precision cannot be raised far enough."""
    scaled, unit = _scaled(block), 10**places
    needed = unit.bit_length() + scaled.spread
    # A squaring multiplies the error by twice the norm, which for a rotation is up to √width.
    bits = needed + scaled.squarings * (2 + block.width.bit_length() // 2) + _SPARE_BITS
    bits += (_TAYLOR_ERROR * block.width).bit_length()
    for _ in range(_ATTEMPTS):
        rows, error = _taylor(scaled.block, bits, progress), _TAYLOR_ERROR * block.width
        for done in range(scaled.squarings):
            progress(f"squaring {done + 1} of {scaled.squarings}")
            norm = max(1 << bits, *(int(sum(map(abs, row))) for row in rows))
            if (norm - error) >> (bits + scaled.spread) > ceiling * block.width:
                return None
            if error > norm:
                bits *= 2
                break
            # ‖X̃² - X²‖ ≤ ‖X̃ - X‖ (‖X̃‖ + ‖X‖), and each entry is truncated once.
            rows, error = _squared(rows, bits), (error * (2 * norm + error) >> bits) + 1 + block.width
        else:
            if error.bit_length() + needed <= bits:
                found = _unbalanced(rows, scaled.shifts, unit, bits)
                largest = max(max(map(abs, row.values())) for row in found)
                return found if largest <= ceiling * unit else None
            bits = error.bit_length() + needed + _SPARE_BITS
    return None


def _scaled(block: Block) -> _Scaled:
    shifts = _balancing(block)
    rows = [[(j, _doubled(v, shifts[j] - shifts[i])) for j, v in row] for i, row in enumerate(block.rows)]
    # Each entry is rounded up to a multiple of 1/width, since sums of fractions are slow.
    norm = max(sum(abs(v.numerator) * block.width // v.denominator + 1 for _, v in row) for row in rows)
    squarings = (2 * norm // block.width).bit_length()
    halved = tuple(tuple((j, _doubled(v, -squarings)) for j, v in row) for row in rows)
    return _Scaled(Block(halved, block.width), shifts, squarings)


def _doubled(value: Fraction, times: int) -> Fraction:
    return value * (1 << times) if times > 0 else value / (1 << -times) if times else value


def _balancing(block: Block) -> list[int]:
    """Osborne's balancing: powers of two that bring each row's largest entry close to its column's.

    Entries below 1 count as 1. Without it, odd units would cost many squarings and many bits in each.
    """
    rows: list[list[tuple[int, int]]] = [[] for _ in range(block.width)]
    columns: list[list[tuple[int, int]]] = [[] for _ in range(block.width)]
    for i, row in enumerate(block.rows):
        for j, value in row:
            if i != j:
                length = value.numerator.bit_length() - value.denominator.bit_length()
                rows[i].append((j, length))
                columns[j].append((i, length))
    shifts = [0] * block.width
    for _ in range(_BALANCING_SWEEPS):
        before = shifts.copy()
        for i in range(block.width):
            in_row = max([0, *(length + shifts[j] - shifts[i] for j, length in rows[i])])
            in_column = max([0, *(length + shifts[i] - shifts[j] for j, length in columns[i])])
            shifts[i] += math.trunc((in_row - in_column) / 2)
        if shifts == before:
            break
    return shifts


def _taylor(block: Block, bits: int, progress: Progress) -> Rows:
    """`[I 0] + φ(A) [A B]`, with `φ(A) = Σ A^k / (k+1)!` evaluated by Paterson and Stockmeyer's scheme.

    Let δ be the norm of one truncation, `width` units. As the norm of the block is at most 1/2, each power
    is within 4δ, and each group of terms within 10δ. A step of Horner's rule shrinks the error so far to
    0.6 of it and adds at most 19δ, so that φ is within 49δ with its tail, and the result within 33δ.
    """
    from flint import fmpz_mat

    size, one = len(block.rows), 1 << bits
    rows = [[0] * block.width for _ in range(size)]
    for row, terms in zip(rows, block.rows, strict=True):
        for j, value in terms:
            row[j] = (value.numerator << bits) // value.denominator
    coefficients = [one]
    while coefficients[-1] >> (len(coefficients) - 1):
        coefficients.append(coefficients[-1] // (len(coefficients) + 1))
    stride = math.isqrt(len(coefficients))
    powers = [fmpz_mat(size, size), fmpz_mat([row[:size] for row in rows])]
    for i in range(size):
        powers[0][i, i] = one
    while len(powers) <= stride:
        progress(f"power {len(powers)} of {stride}")
        powers.append(fmpz_mat(_truncated(powers[-1] * powers[1], bits)))
    total = fmpz_mat(size, size)
    for start in reversed(range(0, len(coefficients), stride)):
        progress(f"{start + stride} terms of the series to go")
        total = powers[stride] * total
        for power, coefficient in zip(powers, coefficients[start : start + stride], strict=False):
            total += power * coefficient
        total = fmpz_mat(_truncated(total, bits))
    rows = _truncated(total * fmpz_mat(rows), bits)
    for i in range(size):
        rows[i][i] += one
    return rows


def _squared(rows: Rows, bits: int) -> Rows:
    """The upper part `[X² XY+Y]` of the square of `[X Y; 0 I]`."""
    from flint import fmpz_mat

    size = len(rows)
    product = _truncated(fmpz_mat([row[:size] for row in rows]) * fmpz_mat(rows), bits)
    for new, old in zip(product, rows, strict=True):
        new[size:] = [a + b for a, b in zip(new[size:], old[size:], strict=True)]
    return product


def _truncated(matrix: Any, bits: int) -> Rows:
    return [[value >> bits for value in row] for row in matrix.tolist()]


def _unbalanced(rows: Rows, shifts: list[int], unit: int, bits: int) -> Enclosure:
    return [
        {j: int(value) * unit >> (bits + shifts[j] - shifts[i]) for j, value in enumerate(row)}
        for i, row in enumerate(rows)
    ]
