"""Paths and cuts. Rows are numbered as a certificate numbers them: in the order in which they come into scope."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from exactfalsify.exact.rational import ZERO
from exactfalsify.model.core import Affine, Model, Row, Terms, Transition, terms_of
from exactfalsify.proof.kinds import Multipliers


@dataclass(frozen=True)
class Path:
    """The runs that make `moves`, end in `mode` and satisfy `rows`; `rows[i]` holds after `places[i]` moves."""

    mode: int
    moves: tuple[Transition, ...] = ()
    rows: tuple[Row, ...] = ()
    places: tuple[int, ...] = ()

    @classmethod
    def from_root(cls, model: Model, mode: int, rows: Iterable[Row]) -> "Path":
        """The path of no moves from an initial set or a region."""
        return cls(mode).assuming((*rows, *model.modes[mode].invariant))

    @property
    def steps(self) -> int:
        return sum(move.is_step for move in self.moves)

    def assuming(self, rows: Iterable[Row], at_start: bool = False) -> "Path":
        """The runs whose last state, or first, also satisfies `rows`."""
        added = tuple(rows)
        places = (0 if at_start else len(self.moves),) * len(added)
        return Path(self.mode, self.moves, self.rows + added, self.places + places)

    def then(self, model: Model, transition: Transition) -> "Path":
        """The runs that go on through a transition."""
        enabled = self.assuming(transition.rows)
        moved = Path(transition.target, (*self.moves, transition), enabled.rows, enabled.places)
        return moved.assuming(model.modes[transition.target].invariant)


def pull_back(model: Model, path: Path, multipliers: Multipliers, direction: Terms = ()) -> Affine:
    """The cut's right side: `direction · x_end <= result(x_start)` on every run along the path.

    The inequality is strict if a strict row has a multiplier. The inputs range over the model's own box.
    """
    size = len(model.states)
    at_place: dict[int, list[tuple[Fraction, Row]]] = {}
    for position, multiplier in multipliers:
        at_place.setdefault(path.places[position], []).append((multiplier, path.rows[position]))
    weights, constant = dict(direction), ZERO
    for place in range(len(path.moves), -1, -1):
        for multiplier, row in at_place.get(place, ()):
            constant += multiplier * row.bound
            for variable, value in row.terms:
                weights[variable] = weights.get(variable, ZERO) - multiplier * value
        for variable in [variable for variable in weights if variable >= size]:
            weight, interval = weights.pop(variable), model.inputs[variable - size]
            constant += weight * (interval.high if weight > 0 else interval.low)
        if place and not (move := path.moves[place - 1]).keeps_state:
            after, weights = weights, {}
            for state, weight in after.items():
                constant += weight * move.update[state].constant
                for variable, value in move.update[state].terms:
                    weights[variable] = weights.get(variable, ZERO) + weight * value
    return Affine(terms_of(weights), constant)
