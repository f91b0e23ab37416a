"""Rigorous enclosures of the exponential of a block of flows.

A block is the upper part `[A B]` of the square matrix `M = [A B; 0 0]`, and so is its exponential.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from exactfalsify.errors import InputError
from exactfalsify.limits import Limits
from exactfalsify.model.core import Terms

Enclosure = list[dict[int, int]]
"""Rows of whole numbers, each within `RADIUS` of an entry times a power of ten. One left out is zero."""

RADIUS = 2

# The ball exponential of n rows takes about as long as this many times n³ products in the series.
_DENSE_COST = 2
_SMALL = 40
_LONGEST_SERIES = 500
_DOUBLINGS = 7


@dataclass(frozen=True)
class Block:
    """`rows` are those of `[A B]`, which has `width` columns."""

    rows: tuple[Terms, ...]
    width: int


def enclose(block: Block, places: int, place: str, limits: Limits) -> Enclosure:
    """The exponential to `places` decimal places, by whichever way is quicker."""
    size = len(block.rows)
    dense_cost, allowed = _DENSE_COST * size**3, limits.work // 10
    if size > _SMALL and (rows := by_series(block, places, min(dense_cost, allowed))) is not None:
        return rows
    limits.require("work", 10 * dense_cost, f"{place}: sampling {size} coupled states")
    return by_balls(block, places, place, limits)


def by_balls(block: Block, places: int, place: str, limits: Limits) -> Enclosure:
    """Arb's dense exponential, at a precision that is doubled until every ball is small enough."""
    from flint import arb, ctx

    largest = max(abs(value) for row in block.rows for _, value in row)
    bits = 10 * places // 3 + 2 * math.ceil(largest).bit_length() + 20
    for doubling in range(_DOUBLINGS):
        with ctx.workprec(bits << doubling):
            scale = arb(10**places)
            rows = [[ball * scale for ball in row] for row in _ball_rows(block)]
            ceiling = scale * arb(10) ** limits.exponent
            if any(abs(ball) > ceiling for row in rows for ball in row):
                break
            if all(ball.is_finite() and ball.rad() < 1 for row in rows for ball in row):
                return [{j: _floor(*ball.mid().man_exp()) for j, ball in enumerate(row)} for row in rows]
    cause = "the flow grows past the `exponent` limit in one tick, or is too stiff to sample"
    raise InputError(f"{place}: {cause}; check its signs and units, or shorten sample_time")


def _floor(mantissa: Any, exponent: Any) -> int:
    """`mantissa · 2^exponent` rounded down. A fast decay gives exponents that no shift could take."""
    whole, shift = int(mantissa), int(exponent)
    return whole << shift if shift >= 0 else whole >> min(-shift, whole.bit_length())


def _ball_rows(block: Block) -> Any:
    from flint import arb_mat, fmpq

    size, held = len(block.rows), block.width - len(block.rows)
    is_wide = held > size
    order = size + min(size, held)
    square, b = arb_mat(order, order), arb_mat(size, held)
    for i, row in enumerate(block.rows):
        for j, value in row:
            matrix, column = (b, j - size) if is_wide and j >= size else (square, j)
            matrix[i, column] = fmpq(value.numerator, value.denominator)
        if is_wide:
            square[i, size + i] = 1
    rows = square.exp().tolist()[:size]
    if not is_wide:
        return rows
    # The identity stood in for B, to keep the square small. Its columns now hold the integral of exp(At).
    integrated = (arb_mat([row[size:] for row in rows]) * b).tolist()
    return [row[:size] + more for row, more in zip(rows, integrated, strict=True)]


def by_series(block: Block, places: int, budget: int) -> Enclosure | None:
    """Taylor's series row by row in whole numbers, or None if that takes more than `budget` products.

    Each product leads to at most one truncation, by less than 1, and the rest of the series multiplies
    that error by at most `exp(‖A‖)(1 + ‖B‖)` in the row-sum norm. Terms that reach zero are dropped, so
    a banded matrix costs time in proportion to its size.
    """
    size = len(block.rows)
    norm_a = math.ceil(max(sum((abs(v) for j, v in row if j < size), Fraction()) for row in block.rows))
    norm_b = math.ceil(max(sum((abs(v) for j, v in row if j >= size), Fraction()) for row in block.rows))
    if norm_a > _LONGEST_SERIES:
        return None
    slack = 3**norm_a * (1 + norm_b) * (budget + 1)
    denominator = math.lcm(*{value.denominator for row in block.rows for _, value in row})
    whole = [[(j, v.numerator * (denominator // v.denominator)) for j, v in row] for row in block.rows]
    whole += [[]] * (block.width - size)
    rows, spent = [], 0
    for i in range(size):
        term = {i: 10**places * slack}
        total: dict[int, int] = defaultdict(int, term)
        divisor = 0
        while term:
            product: dict[int, int] = defaultdict(int)
            for k, factor in term.items():
                spent += len(whole[k])
                for j, value in whole[k]:
                    product[j] += factor * value
            if spent * size > budget * (i + 1):
                return None
            divisor += denominator
            term = {j: v // divisor for j, v in product.items() if abs(v) >= divisor}
            for j, value in term.items():
                total[j] += value
        rows.append({j: value // slack for j, value in total.items()})
    return rows
