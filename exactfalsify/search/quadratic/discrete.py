"""Discrete states: clocks, counters and flags, whose few values are followed exactly."""

from collections.abc import Collection, Iterable
from fractions import Fraction
from math import floor, lcm

from exactfalsify.exact.rational import ONE
from exactfalsify.model.core import Interval, Model, Row, Transition
from exactfalsify.proof.box import Box

Values = tuple[Interval, ...]
"""An interval for each discrete state. It is a single point, unless the state is a timer."""


def all_rows(model: Model) -> list[Row]:
    """The rows that decide what a run may do, and whether it is unsafe."""
    lists = (*(move.rows for move in model.transitions), *(mode.invariant for mode in model.modes))
    return [row for rows in (*lists, *(unsafe.rows for unsafe in model.unsafe)) for row in rows]


def pinned(box: Box) -> dict[int, Fraction]:
    """The states that a box allows one value."""
    return {state: low for state, low in box.low.items() if box.high.get(state) == low}


def _read_by(model: Model, state: int) -> set[int]:
    return {variable for move in model.transitions for variable, _ in move.update[state].terms}


def _relevant(model: Model) -> set[int]:
    """The states on which some row depends, now or later."""
    size, found = len(model.states), set[int]()
    new = {variable for row in all_rows(model) for variable, _ in row.terms if variable < size}
    while new:
        found |= new
        new = {variable for state in new for variable in _read_by(model, state) if variable < size} - found
    return found


def _timers(model: Model, relevant: set[int]) -> set[int]:
    """The states that are only ever shifted or set, that no other reads, and that share no row with another."""
    shared = {variable for row in all_rows(model) if len(row.terms) > 1 for variable, _ in row.terms}
    read = {variable for state in relevant for variable in _read_by(model, state) - {state}}
    alone = relevant - shared - read
    return {i for i in alone if all(move.update[i].terms in ((), ((i, ONE),)) for move in model.transitions)}


def _cap(model: Model, timer: int, starts: list[Box]) -> Fraction:
    """A timer's first value past every bound that a row puts on it."""
    numbers = [move.update[timer].constant for move in model.transitions] + [box.low[timer] for box in starts]
    scale = lcm(*(number.denominator for number in numbers))
    last = max(row.bound / a for row in all_rows(model) for state, a in row.terms if state == timer)
    return Fraction(floor(last * scale) + 1, scale)


class Discrete:
    """The relevant states that start at one value and become whole combinations of each other, plus a constant.

    A timer may also start in an interval, if no unsafe set mentions it. One that never falls but by being set is not
    followed beyond its cap, and that value stands for all from there on.
    """

    def __init__(self, model: Model, without: Collection[int] = ()) -> None:
        starts = [Box.of_rows(s.rows + model.modes[s.mode or 0].invariant) for s in model.initial]
        relevant, moves = _relevant(model), model.transitions
        timers = _timers(model, relevant)
        loose = timers - {state for unsafe in model.unsafe for row in unsafe.rows for state, _ in row.terms}
        states = {
            i
            for i in relevant.difference(without)
            if all(not box.missing([i]) and (i in loose or box.low[i] == box.high[i]) for box in starts)
            and all(a.denominator == 1 for move in moves for _, a in move.update[i].terms)
        }
        while reading_others := {state for state in states if not _read_by(model, state) <= states}:
            states -= reading_others
        self.states = sorted(states)
        rising = (
            i for i in timers & states if all(m.update[i].constant >= 0 for m in moves if m.update[i].terms)
        )
        self._caps = {state: _cap(model, state, starts) for state in rising}
        self.initial = [tuple((box.low[i], box.high[i]) for i in self.states) for box in starts]

    def capped(self, values: Iterable[Interval]) -> Values:
        caps = (self._caps.get(state) for state in self.states)
        pairs = zip(values, caps, strict=True)
        return tuple(ends if cap is None else (min(ends[0], cap), min(ends[1], cap)) for ends, cap in pairs)

    def by_state(self, values: Values, end: int = 0) -> dict[int, Fraction]:
        """The low end of each interval, or the high one."""
        return {state: ends[end] for state, ends in zip(self.states, values, strict=True)}

    def after(self, values: Values, move: Transition) -> Values:
        updates = [move.update[state] for state in self.states]
        low, high = (
            [sum((a * known[i] for i, a in new.terms), new.constant) for new in updates]
            for known in (self.by_state(values), self.by_state(values, 1))
        )
        return self.capped(zip(low, high, strict=True))

    def decides(self, row: Row) -> bool:
        """Whether the row mentions only discrete states."""
        return all(variable in self.states for variable, _ in row.terms)

    def breaks(self, values: Values, row: Row) -> bool:
        """Whether a row that they decide fails at all these values."""
        least = sum(a * values[self.states.index(state)][a < 0] for state, a in row.terms)
        return least >= row.bound if row.strict else least > row.bound

    def rows(self, values: Values) -> tuple[Row, ...]:
        """The values as the rows of a region."""
        high = {i: value for i, value in self.by_state(values, 1).items() if value != self._caps.get(i)}
        return Box(self.by_state(values), high).rows
