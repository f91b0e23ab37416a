"""Paths and cuts. Rows are numbered as a certificate numbers them: in the order in which they come into scope."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import gcd, lcm

from exactfalsify.exact.rational import ZERO, Vector, clear_denominators
from exactfalsify.model.core import Affine, Model, Row, Terms, Transition, dense, terms_of
from exactfalsify.proof.kinds import Move, Multipliers, Trace
from exactfalsify.proof.rows import IntegerUpdate, combine


@dataclass(frozen=True)
class Path:
    """The runs that make `moves`, end in `mode` and satisfy `rows`; `rows[i]` holds after `places[i]` moves.

    A path's *unknowns* are its first state, and then the inputs of each move that has any.
    """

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

    @property
    def draws(self) -> int:
        """How many of the moves have inputs."""
        return sum(move.has_inputs for move in self.moves)

    @property
    def first_mode(self) -> int:
        return self.moves[0].source if self.moves else self.mode

    def unknowns(self, model: Model) -> int:
        return len(model.states) + len(model.inputs) * self.draws

    def only(self, numbers: Sequence[int]) -> "Path":
        """The path with the same moves and only these rows."""
        rows, places = tuple(self.rows[i] for i in numbers), tuple(self.places[i] for i in numbers)
        return Path(self.mode, self.moves, rows, places)

    def assuming(self, rows: Iterable[Row], at_start: bool = False) -> "Path":
        """The runs whose last state, or first, also satisfies `rows`."""
        added = tuple(rows)
        places = (0 if at_start else len(self.moves),) * len(added)
        return Path(self.mode, self.moves, self.rows + added, self.places + places)

    def then(self, model: Model, *transitions: Transition) -> "Path":
        """The runs that go on through some transitions."""
        mode, rows, places = self.mode, list(self.rows), list(self.places)
        for place, move in enumerate(transitions, len(self.moves)):
            mode, entered = move.target, model.modes[move.target].invariant
            rows += move.rows + entered
            places += [place] * len(move.rows) + [place + 1] * len(entered)
        return Path(mode, self.moves + transitions, tuple(rows), tuple(places))

    def trace(self, model: Model, unknowns: Vector) -> Trace:
        """The run that these values give."""
        moves, first = [], len(model.states)
        for move in self.moves:
            moves.append(Move(move, unknowns[first : (first := first + len(model.inputs) * move.has_inputs)]))
        return Trace(self.first_mode, unknowns[: len(model.states)], tuple(moves))


def on_unknowns(model: Model, path: Path, multipliers: Multipliers, direction: Terms = ()) -> Affine:
    """`direction · x_end + Σ multiplier · slack`, as a function of the path's unknowns."""
    size, width = len(model.states), len(model.states) + len(model.inputs)
    at_place: dict[int, list[tuple[int, Fraction]]] = {}
    for pair in multipliers:
        at_place.setdefault(path.places[pair[0]], []).append(pair)
    last = len(path.moves) if direction else max(at_place, default=0)
    updates = {m: IntegerUpdate(m.update, range(width)) for m in set(path.moves[:last]) if not m.keeps_state}
    form, scale = clear_denominators((*dense(direction, range(width)), ZERO))
    terms: dict[int, Fraction] = {}
    first_input = size + (width - size) * sum(move.has_inputs for move in path.moves[:last])
    for place in range(last, -1, -1):
        if place in at_place:
            row = combine(path.rows, tuple(at_place[place]))
            (*left, bound), below = clear_denominators((*dense(row.terms, range(width)), row.bound))
            own, other = (common := lcm(scale, below)) // scale, common // below
            form, scale = [own * a - other * b for a, b in zip(form, (*left, -bound), strict=True)], common
        terms |= {i: Fraction(a, scale) for i, a in enumerate(form[size:width], first_input) if a}
        if place and (update := updates.get(path.moves[place - 1])):
            constant, form = form[-1], update.pulled_back(form)
            form[-1] += constant * update.scale
            common = gcd(update.scale, *form)
            form, scale = [a // common for a in form], scale * (update.scale // common)
        else:
            form[size:width] = [0] * (width - size)
        if place and path.moves[place - 1].has_inputs:
            first_input -= width - size
    terms |= {state: Fraction(a, scale) for state, a in enumerate(form[:size]) if a}
    return Affine(terms_of(terms), Fraction(form[-1], scale))


def pull_back(model: Model, path: Path, multipliers: Multipliers, direction: Terms = ()) -> Affine:
    """The right side of a cut, which is a Farkas combination of the rows along a path.

    `direction · x_end <= result(x_start)` on every run along the path, strictly if a strict row has a multiplier.
    """
    form, size = on_unknowns(model, path, multipliers, direction), len(model.states)
    constant = form.constant
    for unknown, weight in form.terms:
        if unknown >= size:
            interval = model.inputs[(unknown - size) % len(model.inputs)]
            constant += weight * (interval.high if weight > 0 else interval.low)
    return Affine(tuple(term for term in form.terms if term[0] < size), constant)
