"""Clocks: states that are only ever shifted or set. Their bounds tie by design, so they are kept exactly."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import ceil, floor, inf, lcm
from typing import TYPE_CHECKING

from exactfalsify.exact.rational import ONE
from exactfalsify.model.core import Model, Row, Transition
from exactfalsify.proof.box import Box
from exactfalsify.search.tuning import LP_CLEAR, LP_TOLERANCE

if TYPE_CHECKING:  # numpy takes longer to import than a small model to verify
    from exactfalsify.search.shared.floats import Array

Readings = tuple[tuple[float, float], ...]
"""An interval for each clock. Its ends are whole multiples of `1 / Clocks.scale`, or infinite."""


@dataclass(frozen=True)
class Deadline:
    """Row `row` fails on the whole interval of a clock if `sign · interval[end] > threshold`."""

    row: int
    clock: int
    end: int
    sign: int
    threshold: int

    def passed(self, readings: Readings) -> bool:
        return self.sign * readings[self.clock][self.end] > self.threshold

    def is_met(self, readings: Readings) -> bool:
        """Whether the row holds on the whole interval."""
        return self.sign * readings[self.clock][1 - self.end] <= self.threshold


class Clocks:
    """The states, of those `among` which to look, that start bounded and that each move maps to `x + c` or `c`.

    `initial` has the readings of each initial set. Guards never narrow them.
    """

    def __init__(self, model: Model, among: Collection[int] | None = None) -> None:
        starts = [Box.of_rows(s.rows + model.modes[s.mode or 0].invariant) for s in model.initial]
        self.states = [
            i
            for i in (range(len(model.states)) if among is None else among)
            if all(move.update[i].terms in ((), ((i, ONE),)) for move in model.transitions)
            and not any(box.missing([i]) for box in starts)
        ]
        numbers = [move.update[i].constant for move in model.transitions for i in self.states]
        numbers += [side[i] for box in starts for side in (box.low, box.high) for i in self.states]
        self.scale = scale = lcm(*(number.denominator for number in numbers))
        self.initial: list[Readings] = [
            tuple((int(box.low[i] * scale), int(box.high[i] * scale)) for i in self.states) for box in starts
        ]
        self.updates = {
            move: [(bool(move.update[i].terms), int(move.update[i].constant * scale)) for i in self.states]
            for move in model.transitions
        }
        """For each clock whether a move keeps its value, and what it adds."""

    def after(self, readings: Readings, move: Transition) -> Readings:
        pairs = zip(readings, self.updates[move], strict=True)
        return tuple([(low + c, high + c) if kept else (c, c) for (low, high), (kept, c) in pairs])

    def deadlines(self, rows: Sequence[Row]) -> tuple[Deadline, ...]:
        """A deadline for each row in one clock alone."""
        found = []
        for number, row in enumerate(rows):
            if len(row.terms) == 1 and row.terms[0][0] in self.states:
                ((state, slope),) = row.terms
                limit = row.bound * self.scale / abs(slope)
                threshold = ceil(limit) - 1 if row.strict else floor(limit)
                found.append(
                    Deadline(number, self.states.index(state), slope < 0, 1 if slope > 0 else -1, threshold)
                )
        return tuple(found)

    def rows(self, readings: Readings) -> list[Row]:
        """The intervals as the rows of a region."""
        return [
            Row(((state, sign * ONE),), Fraction(int(sign * end), self.scale))
            for state, ends in zip(self.states, readings, strict=True)
            for sign, end in zip((-1, 1), ends, strict=True)
            if abs(end) != inf
        ]

    def snap(self, points: "Array") -> None:
        """Take the rounding errors out of simulated states, or a countdown would miss 0."""
        if self.states and self.scale * LP_TOLERANCE < 1:
            ticks = points[:, self.states] * self.scale
            whole = ticks.round()
            near = abs(ticks - whole) < LP_CLEAR
            ticks[near] = whole[near]
            points[:, self.states] = ticks / self.scale


def hull(readings: Iterable[Readings]) -> Readings:
    return tuple((min(a for a, _ in ends), max(b for _, b in ends)) for ends in zip(*readings, strict=True))
