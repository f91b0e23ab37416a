"""Multipliers on a list of rows, which every safety proof uses."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

from .arithmetic import Form, Ratio, added, common_denominator, scaled, times
from .linear import IntegerBox, IntegerRow, bounding_box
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


def combination(weights: RowWeights, rows: list[IntegerRow]) -> IntegerRow:
    """The sum of `y·slack`. It holds wherever the rows all do."""
    form: Form = {}
    for position, weight in weights.pairs:
        form = added(form, scaled(rows[position].form, weight))
    return IntegerRow(form, weights.scale, weights.strict)


def implied_box(rows: list[IntegerRow], implied: Any) -> IntegerBox:
    """The box that the rows, and these combinations of them, imply."""
    combined = (combination(read_multipliers(given, rows), rows) for given in array(implied, "implied"))
    return bounding_box(chain(rows, combined))
