"""The `ticks` proof: derive a discrete model that has an unsafe run if a flow with periodic jumps has one."""

from collections.abc import Iterator
from copy import copy
from itertools import count
from itertools import product as choices
from typing import Any, NamedTuple

from .arithmetic import SparseMatrix, times
from .flows import due, skips_a_jump
from .linear import IntegerRow
from .meter import CountedStack, held
from .model import IntegerModel, IntegerTransition, numbered
from .rational import ONE, ZERO, Fraction, ceiling, constant_row, magnitudes, mixed, plus, quotient
from .reading import array, fields, index, text
from .refusals import require
from .substitution import kept, on_one_scale, spelt, substituted, variable, without_inputs
from .ticks import Tick, drawn

Map = tuple[list[IntegerRow], dict[int, IntegerRow]]
"""A guard and new values, in the states and in further variables that range over [-1, 1]."""


class Event(NamedTuple):
    """The alternatives of a periodic jump, or a tick, at a time within the lap."""

    time: Fraction
    maps: list[Map]
    tick: Tick | None = None


class Passage(NamedTuple):
    """A way from a station to just before `event`. Its guards and states are functions of the station's states."""

    event: int
    time: Fraction
    guards: list[IntegerRow]
    states: dict[int, IntegerRow]
    inputs: int


def _jump_map(model: IntegerModel, jump: IntegerTransition) -> Map:
    values = drawn(model, count(len(model.states)))
    new = {
        i: kept(substituted(IntegerRow(f, jump.scale, False), values)) for i, f in jump.update.rows.items()
    }
    return [kept(substituted(row, values)) for row in jump.rows], new


def _events(model: IntegerModel, lap: list[Tick]) -> tuple[list[Event], Fraction]:
    """Those of a lap, and its length."""
    maps: dict[int, list[Map]] = {position: [] for position in model.periods}
    for jump in model.jumps:
        maps[jump.position].append(_jump_map(model, jump))
    events, time = [], ZERO
    for tick in lap:
        require(not skips_a_jump(model, 0, time, tick.length), "lap", "a tick passes over a jump")
        events += held([Event(time, maps[jump]) for jump in due(model, 0, time)])
        events.append(Event(time, [([], tick.next)], tick))
        time = plus(time, tick.length)
    require(bool(lap) and due(model, 0, time) == list(maps), "lap", "a period does not divide the lap")
    return events, time


class Timetable:
    """It collects the discrete model's steps and unsafe sets."""

    def __init__(self, model: IntegerModel, events: list[Event], stations: list[int], clock: bool) -> None:
        self.model, self.events, self.stations, self.clock = model, events, set(stations), clock
        self.modes = {event: mode for mode, event in enumerate(sorted({0, *stations}))}
        self.own = len(model.states)  # also the number of the clock
        self.size, self.inputs = self.own + clock, 0
        self.steps: list[IntegerTransition] = []
        self.unsafe = [dict[str, list[IntegerRow]]() for _ in self.modes]
        for event, mode in self.modes.items():
            self._follow(event, mode)

    def _sets(self, event: Event) -> Iterator[tuple[Fraction | None, list[IntegerRow]]]:
        """What no state may satisfy before the event. A set with a time matters only if a run goes on beyond it."""
        yield from ((None, rows) for rows in self.model.unsafe[0])
        for i, size in sorted(event.tick.before.items()) if event.tick else ():
            for sign in (1, -1):
                yield ZERO, [mixed((1, constant_row(size)), (-sign, variable(i))).negated]
        for start, hulls in event.tick.spans if event.tick else ():
            yield from ((start, list(rows)) for rows in choices(*hulls))

    def _add_sets(self, mode: int, at: Passage) -> None:
        for start, own in self._sets(self.events[at.event]):
            rows = at.guards + [substituted(row, at.states) for row in own]
            if self.clock and self.model.duration is not None:
                left = plus(self.model.duration, -at.time, -(start or ZERO))
                beyond = mixed((1, variable(self.own)), (-1, constant_row(left)))
                rows.append(IntegerRow(beyond.negated.form, beyond.scale, start is not None))
            rows = [kept(without_inputs(row, self.size)) for row in rows]
            self.unsafe[mode].setdefault(spelt(rows), rows)

    def _after(self, at: Passage, guard: list[IntegerRow], new: dict[int, IntegerRow]) -> Passage:
        own = sorted({v for row in (*guard, *new.values()) for v in row.form if v >= self.own})
        values = at.states | {v: variable(number) for number, v in enumerate(own, self.size + at.inputs)}
        guards = at.guards + [kept(substituted(row, values)) for row in guard]
        states = at.states | {i: kept(substituted(row, values)) for i, row in new.items()}
        tick, self.inputs = self.events[at.event].tick, max(self.inputs, at.inputs + len(own))
        following = at.event + 1 if at.event + 1 < len(self.events) else 0
        return Passage(
            following, plus(at.time, tick.length if tick else 0), guards, states, at.inputs + len(own)
        )

    def _step(self, mode: int, at: Passage) -> IntegerTransition:
        clock = [mixed((1, variable(self.own)), (1, constant_row(at.time)))] if self.clock else []
        forms, scale = on_one_scale([kept(at.states[i]) for i in range(self.own)] + clock)
        ends, update = (mode, self.modes[at.event]), SparseMatrix(enumerate(forms))
        name = f"step {len(self.steps)}"
        return IntegerTransition(name, True, *ends, at.guards, update, scale, range(self.size), True)

    def _follow(self, event: int, mode: int) -> None:
        first = Passage(event, ZERO, [], {i: kept(variable(i)) for i in range(self.own)}, 0)
        pending = CountedStack(first, lambda at: times(len(at.guards) + len(at.states) + 8, 256))
        while pending:
            at = pending.pop()
            if at is not first and at.event in self.stations:
                self.steps.append(self._step(mode, at))
                continue
            self._add_sets(mode, at)
            for guard, new in reversed(self.events[at.event].maps):
                pending.push(self._after(at, guard, new))


def sample_by_ticks(model: IntegerModel, proof: Any) -> tuple[IntegerModel, Any]:
    """The discrete model, and the proof that must show it safe."""
    is_periodic = len(model.periods) == len(model.written_jumps)
    require(
        len(model.modes) == 1 and is_periodic, "shape", "ticks need one mode, and no jumps but periodic ones"
    )
    keys = ("kind", "ticks", "lap", "stations", "clock", "then")
    _, given, lap, stations, clock, then = fields(proof, "the proof", *keys)
    ticks = [Tick(model, tick) for tick in array(given, "ticks")]
    events, length = _events(model, [ticks[index(at, len(ticks), "lap", "tick")] for at in array(lap, "lap")])
    stations = [index(event, len(events), "lap", "event") for event in array(stations, "stations")]
    require(
        bool(stations) and stations == sorted(set(stations)),
        "lap",
        "the stations are missing or out of order",
    )
    clocks = [] if clock is None else [text(clock, "the clock")]
    require(not clocks or model.duration is not None, "lap", "a clock needs a duration")
    table = Timetable(model, events, stations, bool(clocks))

    discrete, names = copy(model), [*model.states, *clocks]
    discrete.states = numbered(names, "state")
    discrete.variables = numbered(names + [f"#{number}" for number in range(table.inputs)], "variable")
    discrete.inputs = magnitudes(dict.fromkeys(range(table.size, len(discrete.variables)), ONE))
    discrete.modes = {str(event): mode for event, mode in table.modes.items()}
    discrete.invariants = [model.invariants[0] for _ in table.modes]
    at_zero = [mixed((sign, variable(table.own))) for sign in (-1, 1) if table.clock]
    discrete.initial = [(0, rows + at_zero) for _, rows in model.initial]
    discrete.unsafe, discrete.flows = [list(sets.values()) for sets in table.unsafe], []
    discrete.connect(table.steps, [])
    if model.duration is not None:
        laps = (1 - ceiling(quotient(plus(events[at].time, -model.duration), length)) for at in stations)
        discrete.horizon = ceiling(plus(*laps)) - (0 in table.stations)
    return discrete, then
