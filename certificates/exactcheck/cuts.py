"""The cut: a Farkas combination of the rows along a path, pulled back to the path's first state."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from .arithmetic import Form, Ratio, common_denominator, scaled, times
from .linear import AffineSum, IntegerRow
from .model import IntegerModel
from .paths import SymbolicPath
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


def combination(model: IntegerModel, weights: RowWeights, rows: list[IntegerRow]) -> IntegerRow:
    """The sum of `y·slack` over rows at one state. It holds wherever they all do."""
    total = AffineSum({}, model.inputs)
    for position, weight in weights.pairs:
        total.add(weight, rows[position])
    return IntegerRow(total.form, weights.scale, weights.strict)


def pull_back(
    model: IntegerModel, path: SymbolicPath, weights: RowWeights, direction: Form
) -> tuple[Form, int]:
    """A form `w` and a factor `k > 0` with `k·direction(x_end) <= w(x_start)` on each run of the path.

    Slacks are not negative on such a run, so adding them raises the sum; so does replacing an input's term
    by its maximum. The inequality is strict if the weights are.
    """
    at_place: dict[int, list[tuple[int, IntegerRow]]] = {}
    for position, weight in weights.pairs:
        at_place.setdefault(path.places[position], []).append((weight, path.rows[position]))
    places = {len(path.moves), *at_place} if direction else at_place  # after the last, the sum is 0

    total = AffineSum(scaled(direction, weights.scale) if direction else {}, model.inputs)
    for place, earlier in pairwise([*sorted(places, reverse=True), 0]):
        for weight, row in at_place.get(place, ()):
            total.add(weight, row)
        for update, scale in path.maps_back(place, earlier):
            total.maximise_over_inputs()  # those of the move after this one
            if update.rows:
                total.substitute(update, scale)
    total.maximise_over_inputs()
    form, denominator = total.as_ratio()
    return form, times(denominator, weights.scale)
