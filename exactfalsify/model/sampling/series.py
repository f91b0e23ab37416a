"""The exponential of a large sparse block, by Taylor's series."""

import math
from collections import defaultdict
from fractions import Fraction

from exactfalsify.model.sampling.block import Block, Enclosure, Progress

_LONGEST_SERIES = 500


def by_series(block: Block, places: int, budget: int, progress: Progress) -> Enclosure | None:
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
        progress(f"row {i + 1} of {size}")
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
