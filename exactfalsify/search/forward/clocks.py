"""Clocks: states that are only ever shifted or set. Their bounds tie by design, so they are kept exactly."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import ceil, floor, lcm

from exactfalsify.exact.rational import ONE
from exactfalsify.model.core import Model, Row, Transition
from exactfalsify.search.runs.condensed import single_bounds

Readings = tuple[tuple[int, int], ...]
"""An interval for each clock, in multiples of `1 / Clocks.scale`. Guards never narrow it."""


@dataclass(frozen=True)
class Alarm:
    """Row `row` of a gate fails on the whole interval of a clock if `sign · interval[end] > threshold`."""

    row: int
    clock: int
    end: int
    sign: int
    threshold: int

    def rings(self, readings: Readings) -> bool:
        return self.sign * readings[self.clock][self.end] > self.threshold


class Clocks:
    """The states that start bounded and that each transition maps to `x + c` or to `c`."""

    def __init__(self, model: Model) -> None:
        size = len(model.states)
        starts = [single_bounds(s.rows + model.modes[s.mode or 0].invariant, size) for s in model.initial]
        self.states = [
            i
            for i in range(size)
            if all(move.update[i].terms in ((), ((i, ONE),)) for move in model.transitions)
            and all(side[i] is not None for box in starts for side in box)
        ]
        numbers = [move.update[i].constant for move in model.transitions for i in self.states]
        numbers += [side[i] or ONE for box in starts for side in box for i in self.states]
        self.scale = lcm(*(number.denominator for number in numbers))
        self.initial: list[Readings] = [
            tuple((self._whole(low[i]), self._whole(high[i])) for i in self.states) for low, high in starts
        ]
        self._updates = {
            move: [(len(move.update[i].terms), self._whole(move.update[i].constant)) for i in self.states]
            for move in model.transitions
        }

    def _whole(self, value: Fraction | None) -> int:
        return int((value or 0) * self.scale)

    def after(self, readings: Readings, move: Transition) -> Readings:
        pairs = zip(readings, self._updates[move], strict=True)
        return tuple([(kept * low + shift, kept * high + shift) for (low, high), (kept, shift) in pairs])

    def alarms(self, rows: Sequence[Row]) -> tuple[Alarm, ...]:
        """An alarm for each row in one clock alone."""
        alarms = []
        for position, row in enumerate(rows):
            if len(row.terms) == 1 and row.terms[0][0] in self.states:
                ((state, slope),) = row.terms
                limit = row.bound * self.scale / abs(slope)
                threshold = ceil(limit) - 1 if row.strict else floor(limit)
                alarms.append(
                    Alarm(position, self.states.index(state), slope < 0, 1 if slope > 0 else -1, threshold)
                )
        return tuple(alarms)

    def rows(self, readings: Readings) -> list[Row]:
        """The intervals as the rows of a region."""
        rows = []
        for state, (low, high) in zip(self.states, readings, strict=True):
            rows.append(Row(((state, -ONE),), Fraction(-low, self.scale)))
            rows.append(Row(((state, ONE),), Fraction(high, self.scale)))
        return rows


def hull(readings: Iterable[Readings]) -> Readings:
    return tuple((min(a for a, _ in ends), max(b for _, b in ends)) for ends in zip(*readings, strict=True))
