"""The envelope and the links that a `chain` proof stands for, derived as certificates/FORMAT.md prescribes.

A certificate holds only the recipe. The export and the plot of a bound need the numbers.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import ceil, floor, lcm

from exactfalsify.exact.rational import ONE, ZERO, clear_denominators
from exactfalsify.model.core import Model, Row, Terms
from exactfalsify.proof.kinds import Chain, ChainRange
from exactfalsify.proof.rows import combine
from exactfalsify.search.runs.condensed import single_bounds

Sizes = dict[int, int]
"""A whole number for each of some states."""


@dataclass(frozen=True)
class Box:
    """Closed bounds on some of the variables."""

    low: dict[int, Fraction]
    high: dict[int, Fraction]

    @classmethod
    def implied_by(cls, rows: Sequence[Row], size: int) -> "Box":
        """The bounds given by the rows that have one term."""
        low, high = (
            {state: end for state, end in enumerate(ends) if end is not None}
            for ends in single_bounds(rows, size)
        )
        return cls(low, high)

    def supremum(self, terms: Terms) -> Fraction | None:
        """The greatest `terms · v`; None if there is no bound."""
        try:
            return sum((a * (self.high if a > 0 else self.low)[i] for i, a in terms), ZERO)
        except KeyError:
            return None


@dataclass(frozen=True)
class Leap:
    """2^s steps take x to within `error · max|x| + drive` of `power · x`. The unit is 2^-precision."""

    power: dict[int, Sizes]
    error: int
    drive: Sizes
    precision: int

    @property
    def norm(self) -> int:
        return max((sum(map(abs, row.values())) for row in self.power.values()), default=0)

    def image(self, sizes: Sizes) -> Sizes:
        """A bound on the magnitudes after the leap, from one before it."""
        spill = self.error * max(sizes.values(), default=0)
        sums = {i: sum(abs(a) * sizes[j] for j, a in row.items()) for i, row in self.power.items()}
        return {i: self.drive[i] - (-(value + spill) >> self.precision) for i, value in sums.items()}

    def squared(self) -> "Leap":
        power = {}
        for state, row in self.power.items():
            total: Sizes = {}
            for via, first in row.items():
                for j, second in self.power[via].items():
                    total[j] = total.get(j, 0) + first * second
            power[state] = {j: a >> self.precision for j, a in total.items() if abs(a) >> self.precision}
        error = len(power) - (-self.error * (2 * self.norm + self.error) >> self.precision)
        return Leap(power, error, self.image(self.drive), self.precision)


@dataclass(frozen=True)
class Link:
    """At link j, `scale · (the goal's slack at time t) <= weights · (x at time t - j) + constant`."""

    weights: Sizes
    constant: Fraction


def _larger(first: Sizes, second: Sizes) -> Sizes:
    return {state: max(value, second.get(state, 0)) for state, value in first.items()}


class Links:
    """One range of a chain: the times from `first` on, for one initial set and one unsafe set.

    `leaps[s]` stands for 2^s steps. `boxes[0]` bounds the moving states at time 0, and `boxes[i + 1]` adds
    what `leap_after(i)` reaches from `boxes[i]`. `held` bounds the clocks and parameters, and `reach` both.
    `is_closed` says that the last box is meant to be mapped into itself.
    """

    def __init__(
        self, model: Model, initial: int, unsafe: int, start: Box, first: int, span: ChainRange
    ) -> None:
        self.model, self.initial, self.unsafe = model, initial, unsafe
        self.start, self.first, self.span, self.one = start, first, span, 1 << span.precision
        size, rows, self.update = len(model.states), model.unsafe[unsafe].rows, model.steps[0].update
        self.goal = combine(rows, span.unsafe)
        self.scale = self.one * lcm(
            *(
                y.denominator * clear_denominators([rows[at].bound, *(a for _, a in rows[at].terms)])[1]
                for at, y in span.unsafe
            )
        )
        inputs = dict(enumerate(model.inputs, size))
        self._inputs = Box({i: u.low for i, u in inputs.items()}, {i: u.high for i, u in inputs.items()})
        self.states, read = [state for state, _ in self.goal.terms], set[int]()
        known = set(self.states)
        for state in self.states:  # the list grows to hold all that can affect the goal
            others = {j for j, _ in self.update[state].terms if j < size and j != state}
            self.states += sorted(others - known)
            known |= others
            read |= others
        self.states.sort()
        self.held, self.moving = Box({}, {}), list[int]()
        for state in self.states:
            self._classify(state, state in read)
        constants = {state: self._magnitude(state) for state in read.difference(self.moving)}
        self._enclose(constants)
        last = {state: Fraction(value, self.one) for state, value in self.boxes[-1].items()}
        self.reach = Box(self.held.low | {i: -value for i, value in last.items()}, self.held.high | last)
        self._rounding = ceil(Fraction(sum(self.boxes[-1].values()) + sum(constants.values()), self.one))

    def _increments(self, state: int) -> tuple[Fraction, Fraction]:
        """The least and the greatest `Bu + c`."""
        new = self.update[state]
        forced = tuple((i, a) for i, a in new.terms if i in self._inputs.low)
        down, up = (self._inputs.supremum(tuple((i, s * a) for i, a in forced)) or ZERO for s in (-1, 1))
        return new.constant - down, new.constant + up

    def _classify(self, state: int, is_read: bool) -> None:
        least, most = self._increments(state)
        own = [term for term in self.update[state].terms if term[0] not in self._inputs.low]
        if own != [(state, ONE)] or (is_read and (least or most)):
            self.moving.append(state)
            return
        if least >= 0 and state in self.start.low:
            self.held.low[state] = Fraction(floor(self.start.low[state] * self.one), self.one)
        if most <= 0 and state in self.start.high:
            self.held.high[state] = Fraction(ceil(self.start.high[state] * self.one), self.one)

    def _magnitude(self, state: int) -> int:
        return ceil(max(-self.start.low[state], self.start.high[state], ZERO) * self.one)

    def leap_after(self, box: int) -> int:
        return min(box, self.span.squarings)

    def _enclose(self, constants: Sizes) -> None:
        span, box = self.span, {state: self._magnitude(state) for state in self.moving}
        power = {i: {j: floor(a * self.one) for j, a in self.update[i].terms if j in box} for i in box}
        drive = {
            i: ceil(
                max(map(abs, self._increments(i))) * self.one
                + sum(abs(a) * constants[j] for j, a in self.update[i].terms if j in constants)
            )
            for i in box
        }
        self.leaps, self.boxes = [Leap(power, len(box), drive, span.precision)], [box]
        for _ in range(span.squarings):
            self.boxes.append(_larger(self.boxes[-1], self.leaps[-1].image(self.boxes[-1])))
            self.leaps.append(self.leaps[-1].squared())
        self.boxes[-1] = _larger(self.boxes[-1], {i: floor(value * self.one) for i, value in span.envelope})
        self.is_closed = span.last is None
        for _ in range(0 if span.last is None else span.last >> span.squarings):
            grown = _larger(self.boxes[-1], self.leaps[-1].image(self.boxes[-1]))
            if grown == self.boxes[-1]:
                self.is_closed = True
                break
            self.boxes.append(grown)

    @property
    def has_tail(self) -> bool:
        return self.span.last is None or self.span.length <= self.span.last

    def __iter__(self) -> Iterator[Link]:
        """The links from 0 to the range's length."""
        flat, divisor = clear_denominators(
            value
            for i in self.states
            for value in (self.update[i].constant, *(a for _, a in self.update[i].terms))
        )
        supply, size = iter(flat), len(self.model.states)
        rows = {i: (next(supply), [(j, next(supply)) for j, _ in self.update[i].terms]) for i in self.states}
        weights = {state: int(-value * self.scale) for state, value in self.goal.terms}
        constant = self.goal.bound * self.scale
        for _ in range(self.span.length + 1):
            yield Link(weights, constant)
            sums, offset = [0] * len(self.model.variables), 0
            for state, weight in weights.items():
                offset += weight * rows[state][0]
                for variable, value in rows[state][1]:
                    sums[variable] += weight * value
            forced = self._inputs.supremum(tuple((i, Fraction(sums[i])) for i in range(size, len(sums))))
            constant += (offset + (forced or ZERO)) / divisor + self._rounding
            weights = {state: sums[state] // divisor for state in self.states}


def ranges_of(model: Model, proof: Chain, only: int | None = None) -> Iterator[Links]:
    """Every range of a chain, or those for one unsafe set. The model's inputs must be at the claimed gain."""
    for initial, (given, entry) in enumerate(zip(model.initial, proof.initial, strict=True)):
        start = Box.implied_by(
            [*given.rows, *(combine(given.rows, m) for m in entry.implied)], len(model.states)
        )
        for unsafe in range(len(model.unsafe)) if only is None else [only]:
            first = 0
            for span in entry.unsafe[unsafe]:
                yield Links(model, initial, unsafe, start, first, span)
                first = (span.last or 0) + 1
