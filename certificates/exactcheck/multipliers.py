"""Multipliers on a list of rows, which every safety proof uses."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from .arithmetic import Ratio, common_denominator, times
from .linear import IntegerRow
from .reading import array, index, number
from .refusals import require


class RowWeights(NamedTuple):
    """Multipliers in integers: `scale · Σ y·slack` is the sum of `weight · rows[position].form`."""

    pairs: list[tuple[int, int]]
    scale: int
    strict: bool


def read_multipliers(value: Any, rows: Sequence[IntegerRow]) -> RowWeights:
    """The obligation `cut`: each row exists, and each multiplier is positive."""
    positions = []

    def ratios() -> Iterator[Ratio]:
        for pair in array(value, "multipliers"):
            position, multiplier = array(pair, "a row and its multiplier", 2)
            positions.append(index(position, len(rows), "cut", "row"))
            numerator, denominator = number(multiplier)
            require(numerator > 0, "cut", "a multiplier is not positive")
            yield numerator, times(denominator, rows[position].scale)

    weights, scale = common_denominator(ratios())
    strict = any(rows[position].strict for position in positions)
    return RowWeights(list(zip(positions, weights, strict=True)), scale, strict)
