"""Paths and the one proof rule, the cut.

A path carries the rows that are in scope on it. A cut can name no others, so that a row assumed for one
obligation cannot leak into another.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .linear import CONSTANT, Form, Row, add_multiple
from .model import Model, Transition
from .reading import array, bits, index, integers, number
from .refusals import Meter, require


@dataclass(frozen=True)
class Path:
    """The runs that make `moves` and satisfy `rows`. `rows[i]` holds after `places[i]` of the moves."""

    moves: tuple[Transition, ...] = ()
    rows: tuple[Row, ...] = ()
    places: tuple[int, ...] = ()

    def assuming(self, rows: list[Row], meter: Meter, at_start: bool = False) -> "Path":
        meter.spend(40 + (len(rows) + len(self.rows) + len(self.moves)) // 4)
        place = 0 if at_start else len(self.moves)
        return Path(self.moves, (*self.rows, *rows), self.places + (place,) * len(rows))

    def then(self, transition: Transition, model: Model) -> "Path":
        enabled = self.assuming(transition.rows, model.meter)
        moved = Path((*self.moves, transition), enabled.rows, enabled.places)
        return moved.assuming(model.invariants[transition.target], model.meter)


def read_multipliers(value: Any, rows: Sequence[Row], meter: Meter) -> tuple[list[tuple[int, int]], int]:
    """Pairs of a row's number and a positive integer weight for its `form`, and the weights' denominator."""
    positions, ratios = [], []
    for pair in array(value, "multipliers"):
        position, multiplier = array(pair, "a row and its multiplier", 2)
        positions.append(index(position, len(rows), "cut", "row"))
        numerator, denominator = number(multiplier, meter)
        require(numerator > 0, "cut", "a multiplier is not positive")
        meter.spend(20, denominator.bit_length(), rows[position].bits)
        meter.hold(rows[position].scale.bit_length() // 7)
        ratios.append((numerator, denominator * rows[position].scale))
    weights, scale = integers(ratios, meter)
    return list(zip(positions, weights, strict=True)), scale


def _charge_walk(model: Model, moves: Sequence[Transition], rows: list[Row], terms: int, given: int) -> None:
    """Charge for `pull_back` from `terms` numbers of `given` bits. Each move may lengthen the numbers."""
    meter, size = model.meter, len(model.variables)
    terms += sum(len(row.form) + 5 for row in rows)
    factor = given + max((row.bits for row in rows), default=0) + model.inputs.bits
    length = factor + sum(move.bits + size.bit_length() for move in moves)
    meter.room(3 * size, length)
    meter.spend(2 * terms + 100, length, factor)
    products = sum(move.size + 4 * size + 20 for move in moves)
    meter.spend(products, (factor + length) // 2, max([model.inputs.bits, *(move.bits for move in moves)]))


def pull_back(model: Model, path: Path, multipliers: Any, direction: Form) -> tuple[Form, int, bool]:
    """A form `w`, a factor `k > 0` and a flag: `k·direction(x_end) <= w(x_start)` on each run of the path.

    The flag says that the inequality is strict. Each row is non-negative on such a run, so adding a positive
    multiple of it raises the sum; so does replacing the inputs' part by its maximum.
    """
    meter, inputs = model.meter, model.inputs
    weights, scale = read_multipliers(multipliers, path.rows, meter)
    at_place: dict[int, list[tuple[int, Row]]] = {}
    for position, weight in weights:
        at_place.setdefault(path.places[position], []).append((weight, path.rows[position]))
    first = len(path.moves) if direction else max(at_place, default=0)  # after it, the sum is 0

    named = [path.rows[position] for position, _ in weights]
    longest = bits([scale, *(weight for _, weight in weights)]) + bits(direction.values())
    _charge_walk(model, path.moves[:first], named, len(direction), longest)

    total = {variable: scale * coefficient for variable, coefficient in direction.items()}
    grown = 1  # the product of the denominators cleared so far
    from_inputs = 0  # in multiples of 1 / inputs.scale
    for place in range(first, -1, -1):
        for weight, row in at_place.get(place, ()):
            add_multiple(total, weight * grown, row.form)
        for variable in inputs.low.keys() & total.keys():
            coefficient = total.pop(variable)
            from_inputs += coefficient * (inputs.high if coefficient > 0 else inputs.low)[variable]
        if place and (move := path.moves[place - 1]).update:
            after, total = total, {}
            for variable, coefficient in after.items():
                add_multiple(total, coefficient, move.new_value(variable))
            grown, from_inputs = grown * move.scale, from_inputs * move.scale

    form = {variable: coefficient * inputs.scale for variable, coefficient in total.items()}
    add_multiple(form, from_inputs, {CONSTANT: 1})
    return form, scale * grown * inputs.scale, any(row.strict for row in named)
