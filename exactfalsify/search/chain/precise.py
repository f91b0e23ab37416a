"""The chain in the checker's own fixed point, for gaps and sizes that are beyond floats."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from operator import mul

from exactfalsify.exact.rational import ZERO, clear_denominators
from exactfalsify.model.core import Row, terms_of
from exactfalsify.proof.kinds import ChainRange, Move, Multipliers, Trace
from exactfalsify.proof.rows import combine
from exactfalsify.search.chain.envelope import Envelope, from_log2
from exactfalsify.search.chain.goal import Goal
from exactfalsify.search.chain.sizing import link_time
from exactfalsify.search.chain.target import Target
from exactfalsify.search.chain.witness import first_state, replayed

End = Fraction | None


@dataclass(frozen=True)
class _Box:
    """Bounds in multiples of `1 / scale`."""

    low: list[int | None]
    high: list[int | None]
    scale: int

    @classmethod
    def of(cls, ends: list[tuple[End, End]]) -> "_Box":
        scale = math.lcm(*(end.denominator for pair in ends for end in pair if end is not None))
        low, high = (
            [None if e[side] is None else int(scale * (e[side] or 0)) for e in ends] for side in (0, 1)
        )
        return cls(low, high, scale)

    def supremum(self, weights: list[int], constant: int) -> int | None:
        """`scale` times the supremum of `weights·x + constant`."""
        total = constant * self.scale
        for weight, low, high in zip(weights, self.low, self.high, strict=True):
            if weight:
                if (end := high if weight > 0 else low) is None:
                    return None
                total += weight * end
        return total


@dataclass
class _Column:
    positions: list[int] = field(default_factory=list)
    values: list[int] = field(default_factory=list)


class Walk:
    """After `time` links, `2^precision · D · slack <= weights·x + constant / unit`, as in the checker.

    The envelope holds up to time `last`. It is at least the checker's, so whatever is ruled out here is
    ruled out there.
    """

    def __init__(self, goal: Goal, envelope: Envelope, precision: int, last: int | None) -> None:
        self.goal, self.envelope, self.precision, self.last = goal, envelope, precision, last
        setting, start, self._states = goal.setting, goal.start, goal.part.states
        plant, inputs, self._one = setting.plant, setting.task.model.inputs, goal.denominator << precision
        setting.task.spend(50 + goal.part.entries + 20 * len(self._states))
        columns = {variable: _Column() for variable in (*self._states, *range(plant.size, plant.width))}
        for position, state in enumerate(self._states):
            for variable, value in (
                *plant.update[state].terms,
                (plant.width - 1, plant.update[state].constant),
            ):
                columns[variable].positions.append(position)
                columns[variable].values.append(value.numerator * (plant.scale // value.denominator))
        self._columns = list(columns.values())
        ends, scale = clear_denominators(end for u in inputs for end in (u.low, u.high))
        self._inputs = [*zip(ends[::2], ends[1::2], strict=True), (scale, scale)]
        self._unit, self._rounding = plant.scale * scale, math.ceil(from_log2(envelope.rounding))
        self._rounding += bool(self._rounding)
        sides = [(start.low.get(state), start.high.get(state)) for state in self._states]
        self._start = _Box.of(
            [(low.value if low else None, high.value if high else None) for low, high in sides]
        )
        self._reach = _Box.of(self._reach_box())
        terms = dict(goal.row.terms)
        self._weights = [int(-self._one * terms.get(state, ZERO)) for state in self._states]
        self._constant = int(self._one * goal.row.bound) * self._unit
        self._signs: list[tuple[bool, ...]] = []
        self._initial: list[tuple[int, Multipliers]] = []
        self.has_tail = False
        self.is_certain = False
        """Whether more precision cannot rule out the time at which the walk stopped."""

    def _reach_box(self) -> list[tuple[End, End]]:
        one, sizes = 1 << self.precision, map(from_log2, self.envelope.sizes.tolist())
        ends: list[tuple[End, End]] = [(-size, size) for size in sizes]
        ends += [self.goal.setting.lasting(self.goal.start, state) for state in self.goal.part.held]
        return [
            (low and Fraction(math.floor(low * one), one), high and Fraction(math.ceil(high * one), one))
            for low, high in ends
        ]

    @property
    def time(self) -> int:
        return len(self._signs)

    @property
    def plan(self) -> ChainRange:
        squarings, terms = self.envelope.squarings, self.envelope.terms(self.goal.part)
        return ChainRange(
            self.last,
            self.goal.multipliers,
            self.time,
            self.precision,
            squarings,
            terms,
            tuple(self._initial),
        )

    @property
    def _offset(self) -> int:
        return -(-self._constant // self._unit)

    @property
    def _doubt(self) -> int:
        """By how much the rounding may have raised the bound."""
        return 2 * self._rounding * self.time + (self._constant % self._unit > 0)

    def _is_below(self, top: int | Fraction | None, strict: bool = False) -> bool:
        return top is not None and (top < 0 or (top == 0 and (strict or self.goal.row.strict)))

    def _is_clear(self) -> bool:
        start, top = self.goal.start, self._start.supremum(self._weights, self._offset)
        if self._is_below(top):
            return True
        least = None if top is None else Fraction(top, self._start.scale)
        if start.coupled or (top == 0 and not start.is_box):
            direction = {i: Fraction(w, self._one) for i, w in zip(self._states, self._weights, strict=True)}
            if (found := start.maximise(self.goal.setting.task, direction)) is not None:
                row = combine(start.rows, found)
                if self._is_below(least := row.bound * self._one + self._offset, row.strict):
                    self._initial.append((self.time, found))
                    return True
        self.is_certain = least is None or least >= self._doubt
        return False

    def _link(self) -> None:
        weights, size, scale = self._weights, len(self._states), self.goal.setting.plant.scale
        sums = [sum(map(mul, c.values, map(weights.__getitem__, c.positions))) for c in self._columns]
        self._signs.append(tuple(value > 0 for value in sums[size:-1]))
        self._constant += self._rounding * self._unit
        self._constant += sum(v * ends[v > 0] for v, ends in zip(sums[size:], self._inputs, strict=True))
        self._weights = [value // scale for value in sums[:size]]

    def go(self, first: int, until: int) -> None:
        """Stop at `until`, where the tail is ruled out, or at a time from `first` on that is not clear."""
        task, next_tail = self.goal.setting.task, self.time
        while self.time < until:
            if self.time >= next_tail:
                next_tail += 1 + self.time // 64
                if self._is_below(self._reach.supremum(self._weights, self._offset)):
                    self.has_tail = True
                    return
            if self.time >= first and not self._is_clear():
                return
            task.spend(link_time(self.goal, max(map(int.bit_length, self._weights), default=0)))
            self._link()

    def _corner(self) -> tuple[Fraction, ...]:
        start, weights = self.goal.start, dict(zip(self._states, self._weights, strict=True))
        point = []
        for state in range(self.goal.setting.plant.size):
            low, high = start.low.get(state), start.high.get(state)
            side = high or low if weights.get(state, 0) > 0 else low or high
            point.append(side.value if side else ZERO)
        return tuple(point)

    def run(self, target: Target) -> Trace | None:
        """The extreme run for the time at which the walk stopped, if it is unsafe."""
        model, start = self.goal.setting.task.model, self.goal.start
        made = {
            signs: Move(
                model.steps[0],
                tuple(u.high if up else u.low for u, up in zip(model.inputs, signs, strict=True)),
            )
            for signs in set(self._signs)
        }
        moves = tuple(made[signs] for signs in reversed(self._signs))
        if start.is_box and (run := replayed(target, Trace(0, self._corner(), moves))) is not None:
            return run
        if self.is_certain and not (start.is_box and start.box.is_bounded):
            terms = terms_of(
                {i: Fraction(-w, self._one) for i, w in zip(self._states, self._weights, strict=True)}
            )
            row = Row(terms, Fraction(self._offset - self._doubt, self._one), self.goal.row.strict)
            if (found := first_state(target, [row])) is not None:
                return replayed(target, Trace(0, found, moves))
        return None
