"""The cut: a Farkas combination of the rows along a path, pulled back to the path's first state."""

from itertools import pairwise

from .arithmetic import Form, scaled, times
from .linear import IntegerRow
from .model import IntegerModel
from .multipliers import RowWeights
from .paths import AffineSum, SymbolicPath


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
