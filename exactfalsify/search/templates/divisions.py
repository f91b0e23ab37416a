"""The ways to divide each mode into locations: by clocks, by the last few moves, or by hyperplanes."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from math import inf

from exactfalsify.model.core import Model, Row, Terms
from exactfalsify.search.shared.clocks import Clocks, Readings
from exactfalsify.search.tuning import MOST_HISTORIES, MOST_PLANES, REMEMBERED


@dataclass(frozen=True)
class Division:
    """By the readings of `clocks`, the last `memory` moves that changed the state, and each mode's `planes`."""

    planes: tuple[tuple[Row, ...], ...]
    memory: int = 0
    clocks: tuple[int, ...] = ()


def _tests(model: Model) -> list[Row]:
    guards = [row for move in model.transitions for row in move.rows]
    return guards + [row for mode in model.modes for row in mode.invariant]


class Ticks(Clocks):
    """Clocks whose readings are all alike beyond the constants that they are set to and compared with."""

    def __init__(self, model: Model, among: tuple[int, ...]) -> None:
        super().__init__(model, among)
        deadlines, self._ranges = self.deadlines(_tests(model)), list[tuple[float, float]]()
        for clock in range(len(self.states)):
            # A deadline tells the readings up to its mark from those above.
            marks = [d.threshold if d.sign > 0 else -d.threshold - 1 for d in deadlines if d.clock == clock]
            given = [end for readings in self.initial for end in readings[clock]]
            given += [updates[clock][1] for updates in self.updates.values() if not updates[clock][0]]
            self._ranges.append(
                (min([*given, min(marks) + 1]), max([*given, *marks])) if marks else (-inf, inf)
            )

    def count(self, clock: int) -> float:
        """About how many readings a clock has."""
        shifts = [abs(updates[clock][1]) for updates in self.updates.values() if updates[clock][0]]
        first, last = self._ranges[clock]
        return inf if last == inf else (last - first) // min(filter(None, shifts), default=last - first or 1)

    def widened(self, readings: Readings) -> Readings:
        return tuple(
            (-inf if low < first else min(low, last + 1), inf if high > last else max(high, first - 1))
            for (low, high), (first, last) in zip(readings, self._ranges, strict=True)
        )


def tested_clocks(model: Model) -> tuple[int, ...]:
    """The clocks that some guard or invariant reads, those with the fewest readings first."""
    read = {state for row in _tests(model) for state, _ in row.terms if state < len(model.states)}
    ticks = Ticks(model, tuple(sorted(read)))
    return tuple(ticks.states[clock] for clock in sorted(range(len(ticks.states)), key=ticks.count))


def _plane(row: Row) -> tuple[Terms, Fraction]:
    first = row.terms[0][1]
    return tuple((state, value / first) for state, value in row.terms), row.bound / first


def _hyperplanes(model: Model, mode: int) -> tuple[Row, ...]:
    """The first few rows on states alone that enclose an unsafe set or decide which move is taken."""
    rows = [row for unsafe in model.unsafe_in(mode) for row in unsafe.rows if len(unsafe.rows) > 1]
    rows += [row for move in model.leaving(mode) for row in move.rows]
    planes: dict[tuple[Terms, Fraction], Row] = {}
    for row in rows:
        if row.terms and row.terms[-1][0] < len(model.states):
            planes.setdefault(_plane(row), row)
    return tuple(planes.values())[:MOST_PLANES]


def divisions(model: Model) -> Iterator[Division]:
    """By the readings of clocks; not at all; by the last few moves; by guards and unsafe rows."""
    whole = ((),) * len(model.modes)
    if clocks := tested_clocks(model):
        yield Division(whole, clocks=clocks)
    yield Division(whole)
    choices = sum(not move.keeps_state for move in model.transitions)
    for memory in range(1, REMEMBERED + 1):
        if choices > 1 and choices**memory <= MOST_HISTORIES:
            yield Division(whole, memory)
        if memory == 1 and any(planes := tuple(_hyperplanes(model, mode) for mode in range(len(whole)))):
            yield Division(planes)
