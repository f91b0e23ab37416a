"""A discrete model that has only runs of the continuous one: inputs are held, and unsafe sets are tested at instants.

Its coefficients are rounded, so a run that only just satisfies a row is moved away from it if it can be.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import count, groupby

import numpy as np

from exactfalsify.exact.rational import ZERO, Vector
from exactfalsify.model.core import Model, Row, StateSet, Transition
from exactfalsify.proof.kinds import Move, Trace
from exactfalsify.proof.laps import Approach, Event, Hazard, Laps, Leg, Passage, with_due_jumps
from exactfalsify.proof.rows import row_before
from exactfalsify.search.shared.floats import Array
from exactfalsify.search.shared.flow_runs import simulated
from exactfalsify.search.shared.runs import run_along
from exactfalsify.search.task import GaveUp
from exactfalsify.search.ticks.composing import counter, margin, reached, values_along
from exactfalsify.search.ticks.plant import Plant
from exactfalsify.search.ticks.shape import clock_name, last_stretch, stations_of
from exactfalsify.search.tuning import (
    CLEAR_RUN,
    FRACTIONS_COST,
    INVARIANT_LOOKS,
    MOST_TICK_SETS,
    MOST_TURN_INSTANTS,
)


@dataclass(frozen=True)
class _Instant(Hazard):
    """An unsafe set, `delay` into a hold with these inputs."""

    inputs: Vector = ()


def _fixed(rows: Iterable[Row], size: int, values: Vector) -> tuple[Row, ...]:
    """The rows with these values for their inputs."""
    return tuple(
        Row(
            tuple(term for term in row.terms if term[0] < size),
            row.bound - sum(a * values[v - size] for v, a in row.terms if v >= size),
            row.strict,
        )
        for row in rows
    )


def _corner(rows: Iterable[Row], model: Model) -> Vector:
    """The ends of the inputs that help the rows most, if each row counts the same."""
    pull, size = [ZERO] * len(model.inputs), len(model.states)
    for row in rows:
        own = {v - size: a * model.inputs[v - size].radius for v, a in row.terms if v >= size}
        for at, a in own.items():
            pull[at] -= a / (sum(map(abs, own.values())) or 1)
    return tuple(
        u.high if x > 0 else u.low if x < 0 else u.centre for u, x in zip(model.inputs, pull, strict=True)
    )


def _merged(moves: Iterable[Move]) -> Iterator[Move]:
    """Equal flow moves in a row become a few, of lengths that double. Each length costs the checker an exponential."""
    for move, same in groupby(moves):
        repeats = len(list(same))
        if move.transition.kind != "flow":
            yield from [move] * repeats
        else:
            bits = (bit for bit in range(repeats.bit_length()) if repeats >> bit & 1)
            yield from (replace(move, duration=move.duration * (1 << bit)) for bit in bits)


class Inner:
    """Each `level` halves the holds, and the time between the instants."""

    def __init__(self, plant: Plant, level: int, is_dense: bool, has_clock: bool = False) -> None:
        self.plant, self.task, self.model = plant, plant.task, plant.model
        model, self._maps = plant.model, dict[Fraction, Transition]()
        parts = 1 << level * bool(model.jumps)
        holds, self._instants = (parts, 2) if plant.is_driven else (1, 2 * parts)
        lap = plant.lap(level)
        if len(lap) * parts * 2 * len(model.unsafe) > MOST_TICK_SETS:
            raise GaveUp("finer ticks would give too many unsafe sets")
        self._end = last_stretch(model, [h / holds for h in lap for _ in range(holds)]) if has_clock else None
        self._at_once = tuple(Hazard(unsafe.rows, unsafe=at) for at, unsafe in enumerate(model.unsafe))
        first, later = ({h: self._hold(h / holds, is_first) for h in set(lap)} for is_first in (True, False))
        stretches = (event for h in lap for event in (first[h], *[later[h]] * (holds - 1)))
        jumps = tuple(replace(jump, rows=jump.rows + self._invariant_after(jump)) for jump in model.jumps)
        events = with_due_jumps(replace(model, jumps=jumps), stretches, self._at_once)
        clock = clock_name(model) if has_clock else None
        self.laps = Laps(model, events, stations_of(events, is_dense), clock, counter(self.task))
        self._sets: dict[StateSet, Approach] = {}
        for approach in self.laps.approaches:
            self._sets.setdefault(self.laps.unsafe_set(approach, self.laps.corner(approach)), approach)
        self.discrete = self.laps.discrete(self._sets)

    def _map(self, length: Fraction) -> Transition:
        if length not in self._maps:
            self._maps[length] = replace(self.model.flows[0], update=self.plant.held(length))
        return self._maps[length]

    def _invariant_after(self, move: Transition) -> tuple[Row, ...]:
        return tuple(row_before(row, move) for row in self.model.modes[0].invariant)

    def _delays(self, length: Fraction, is_first: bool) -> list[Fraction]:
        """Evenly spread, often enough for an oscillation; and just after a jump, down to the fastest motion."""
        parts = self._instants * min(
            max(math.ceil(float(length) * self.plant.frequency), 1), MOST_TURN_INSTANTS
        )
        delays = {length * k / parts for k in range(1, parts + 1)}
        early = length / parts
        while is_first and float(early) * self.plant.radius > 1:
            delays |= {early * k / (2 * self._instants) for k in range(self._instants, 2 * self._instants)}
            early /= 2
        return sorted(delays | ({self._end[1]} if self._end and self._end[0] == length else set()))

    def _hold(self, length: Fraction, is_first: bool) -> Event:
        model, hazards, guards = self.model, list(self._at_once), tuple[Row, ...]()
        for delay in self._delays(length, is_first):
            guards += self._invariant_after(move := self._map(delay))
            for at, unsafe in enumerate(model.unsafe if delay < length else ()):
                rows = tuple(row_before(row, move) for row in unsafe.rows)
                inputs = _corner(rows, model)
                hazards.append(
                    _Instant(_fixed(guards + rows, self.plant.size, inputs), delay, False, at, inputs)
                )
        way = replace(self._map(length), rows=guards)
        return Event((way,), tuple((u.low, u.high) for u in model.inputs), tuple(hazards), length)

    def _moves(self, passage: Passage, values: Iterable[Fraction | int]) -> Iterator[Move]:
        model, drawn = self.model, iter(values)

        def move(leg: Leg) -> Move:
            signs = dict(zip(leg.drawn, drawn, strict=False))
            inputs = tuple(u.centre + signs.get(at, ZERO) * u.radius for at, u in enumerate(model.inputs))
            if leg.event.length:
                return Move(model.flows[0], inputs, leg.event.length)
            jump = model.jumps[leg.way.index]
            return Move(jump, inputs if jump.has_inputs else ())

        return map(move, passage.legs)

    def _lifted(self, run: Trace, unsafe: StateSet) -> Trace:
        approach = self._sets[unsafe]
        moves, known = list[Move](), dict[Move, list[Move]]()
        for step in run.moves:
            self.task.spend(FRACTIONS_COST(products=2 + len(step.inputs)))
            if (same := known.get(step)) is None:
                same = known[step] = list(
                    self._moves(self.laps.passages[step.transition.index][0], step.inputs)
                )
            moves += same
        moves += self._moves(approach.passage, self.laps.corner(approach))
        if isinstance(instant := approach.hazard, _Instant):
            moves.append(Move(self.model.flows[0], instant.inputs, instant.delay))
        return Trace(0, run.state[: self.plant.size], tuple(_merged(moves)))

    def _keeps_invariant(self, run: Trace) -> bool:
        """Also between the instants at which the engines saw it."""
        if not (invariant := self.model.modes[0].invariant):
            return True
        look = max(self._maps) / (self._instants * INVARIANT_LOOKS)
        points = simulated(self.model, run, (look * k for k in count()), self.task.spend)
        return margin(invariant, np.array([point.values for point in points])) > -CLEAR_RUN

    def _with_room(self, run: Trace, values: Array, unsafe: StateSet) -> Trace:
        steps = np.array([move.transition.index for move in run.moves], dtype=np.intp)
        guards = (margin(step.rows, values[:-1][steps == step.index]) for step in self.discrete.steps)
        if min(margin(unsafe.rows, values[-1]), *guards) > CLEAR_RUN:
            return run
        start = next(s for s in self.discrete.initial if all(row.holds(run.state) for row in s.rows))
        task, path = replace(self.task, model=self.discrete), [move.transition for move in run.moves]
        return run_along(task, start, path, unsafe.rows) or run

    def _is_in_doubt(self, unsafe: StateSet, end: Array) -> bool:
        """Whether only rounding may have let a run in. A row on polynomial states may tie, since those can be exact."""
        written = self.model.unsafe[self._sets[unsafe].hazard.unsafe or 0].rows
        rows = unsafe.rows[: len(unsafe.rows) - (self.laps.clock is not None)]
        pairs = zip(reversed(written), reversed(rows), strict=False)
        # The bound of the composed row may be what is left of a cancellation, and so hide the size of its rounding.
        tighter = [
            replace(row, bound=row.bound - abs(own.bound) * Fraction(CLEAR_RUN))
            for own, row in pairs
            if not self.plant.is_exact(own)
        ]
        return margin(tighter, end) < CLEAR_RUN

    def lift(self, run: Trace) -> Trace | None:
        """The run of the continuous model, with no enclosure yet. Without a clock, it may pass the duration."""
        values = values_along(self.task, self.discrete, run)
        unsafe = reached(self.discrete, run, values[-1])
        if (roomy := self._with_room(run, values, unsafe)) is not run:
            values = values_along(self.task, self.discrete, roomy)
        lifted = self._lifted(roomy, unsafe)
        is_in_doubt = lifted.time and self._is_in_doubt(unsafe, values[-1])
        return None if is_in_doubt or not self._keeps_invariant(lifted) else lifted
