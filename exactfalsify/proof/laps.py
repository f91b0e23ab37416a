"""Events that repeat lap after lap, composed into the steps of a discrete model. See certificates/FLOWS.md."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate
from math import gcd, lcm

from exactfalsify.exact.rational import ONE, ZERO
from exactfalsify.model.core import Affine, Input, Interval, Mode, Model, Row, StateSet, Terms, Transition
from exactfalsify.proof.flow_kinds import input_name

_CONSTANT = -1

_Form = tuple[dict[int, int], int]
"""An affine function, in whole numbers over one denominator. Fractions would spend their time in gcd."""

_Limit = tuple[_Form, bool]
"""A row: a function that is at most 0, and whether it is below."""


@dataclass(frozen=True)
class Hazard:
    """States, just before an event, that are unsafe at once or, if `is_ahead`, more than `delay` later.

    It stands for the model's unsafe set with the number `unsafe`, if for any.
    """

    rows: tuple[Row, ...]
    delay: Fraction = ZERO
    is_ahead: bool = False
    unsafe: int | None = None


@dataclass(frozen=True, eq=False)
class Event:
    """A periodic jump or a stretch of time. Each of its `ways` is on the states and the event's own `inputs`."""

    ways: tuple[Transition, ...]
    inputs: tuple[Interval, ...]
    hazards: tuple[Hazard, ...]
    length: Fraction = ZERO


@dataclass(frozen=True)
class Leg:
    """One way through an event. The event's inputs that are `drawn` become the passage's next ones."""

    event: Event
    way: Transition
    drawn: tuple[int, ...]


@dataclass(frozen=True)
class Passage:
    """The runs that leave `mode` along these legs. `guards` and `state` are on its first state and its inputs."""

    mode: int
    state: tuple[_Form, ...]
    legs: tuple[Leg, ...] = ()
    guards: tuple[_Limit, ...] = ()
    inputs: int = 0
    time: Fraction = ZERO


@dataclass(frozen=True)
class Approach:
    """A passage that comes to a hazard, whose `rows` are here on the passage's first state and its inputs."""

    passage: Passage
    hazard: Hazard
    rows: tuple[_Limit, ...]


def _substituted(terms: Terms, constant: Fraction, values: Sequence[_Form]) -> _Form:
    scale = lcm(constant.denominator, *(a.denominator * values[v][1] for v, a in terms))
    total = {_CONSTANT: constant.numerator * (scale // constant.denominator)}
    for variable, a in terms:
        form, below = values[variable]
        factor = a.numerator * (scale // (a.denominator * below))
        for key, value in form.items():
            total[key] = total.get(key, 0) + factor * value
    common = gcd(scale, *total.values())
    return {key: value // common for key, value in total.items() if value}, scale // common


def _affine(form: _Form) -> Affine:
    values, scale = form
    terms = tuple((v, Fraction(a, scale)) for v, a in sorted(values.items()) if v != _CONSTANT)
    return Affine(terms, Fraction(values.get(_CONSTANT, 0), scale))


def _limits(rows: Iterable[Row], values: Sequence[_Form]) -> tuple[_Limit, ...]:
    return tuple((_substituted(row.terms, -row.bound, values), row.strict) for row in rows)


def _row(limit: _Limit) -> Row:
    left = _affine(limit[0])
    return Row(left.terms, -left.constant, limit[1])


class Laps:
    """The discrete model has its states at the `stations`, which are positions among the events of a lap."""

    def __init__(
        self,
        model: Model,
        events: Sequence[Event],
        stations: Sequence[int],
        clock: str | None = None,
        poll: Callable[[Passage], None] = lambda _: None,
    ) -> None:
        self.model, self.events, self.stations, self.clock = model, events, stations, clock
        self.size = len(model.states) + (clock is not None)
        self.modes = sorted({0, *stations})
        self.passages: list[tuple[Passage, int]] = []
        """One for each step, with the mode that it leads to."""
        self.approaches: list[Approach] = []
        self._poll, self._inputs = poll, 0
        for mode, first in enumerate(self.modes):
            self._follow(Passage(mode, tuple(({i: 1}, 1) for i in range(len(model.states)))), first)

    def _follow(self, start: Passage, first: int) -> None:
        waiting, stations = [start], set(self.stations)
        while waiting:
            passage = waiting.pop()
            self._poll(passage)
            self._inputs = max(self._inputs, passage.inputs)
            position = (first + len(passage.legs)) % len(self.events)
            if passage.legs and position in stations:
                self.passages.append((passage, self.modes.index(position)))
                continue
            event = self.events[position]
            self.approaches += (
                Approach(passage, hazard, _limits(hazard.rows, passage.state)) for hazard in event.hazards
            )
            waiting += (self._through(passage, event, way) for way in reversed(event.ways))

    def _through(self, passage: Passage, event: Event, way: Transition) -> Passage:
        forms = (*(row.terms for row in way.rows), *(new.terms for new in way.update))
        mentioned = {variable - len(passage.state) for terms in forms for variable, _ in terms}
        values, drawn = list(passage.state), list[int]()
        for number, (low, high) in enumerate(event.inputs):
            is_drawn = low != high and number in mentioned
            own = ({self.size + passage.inputs + len(drawn): 1}, 1)
            values.append(_substituted(((0, (high - low) / 2),) * is_drawn, (low + high) / 2, [own]))
            drawn += [number] * is_drawn
        return Passage(
            passage.mode,
            tuple(_substituted(new.terms, new.constant, values) for new in way.update),
            (*passage.legs, Leg(event, way, tuple(drawn))),
            passage.guards + _limits(way.rows, values),
            passage.inputs + len(drawn),
            passage.time + event.length,
        )

    def _steps(self) -> Iterator[Transition]:
        for index, (passage, target) in enumerate(self.passages):
            update = tuple(map(_affine, passage.state))
            update += (Affine(((self.size - 1, ONE),), passage.time),) * (self.clock is not None)
            yield Transition("step", index, passage.mode, target, tuple(map(_row, passage.guards)), update)

    @property
    def horizon(self) -> int | None:
        """How many stations the laps come to within the duration."""
        if (duration := self.model.duration) is None:
            return None
        *times, lap = accumulate((event.length for event in self.events), initial=ZERO)
        visits = sum((duration - times[station]) // lap + 1 for station in self.stations)
        return visits - (0 in self.stations)

    def state_after(self, passage: Passage, first: Sequence[float]) -> list[float]:
        """Where a passage takes a state, with its inputs at their centres."""
        values = dict(enumerate(first[: self.size])) | {_CONSTANT: 1.0}
        return [sum(a / scale * values.get(v, 0) for v, a in form.items()) for form, scale in passage.state]

    def corner(self, approach: Approach) -> list[int]:
        """The signs of the passage's inputs that help the hazard's rows most, if each row counts the same."""
        pull = [0.0] * approach.passage.inputs
        for (form, _), _ in approach.rows:
            total = sum(abs(a) for variable, a in form.items() if variable >= self.size)
            for variable, a in form.items():
                if variable >= self.size:
                    pull[variable - self.size] -= a / total
        return [(value > 0) - (value < 0) for value in pull]

    def unsafe_set(self, approach: Approach, signs: Sequence[int] | None = None) -> StateSet:
        """The first states that come to the hazard in time, with these inputs or else with the best for each row."""
        passage, hazard, rows = approach.passage, approach.hazard, []
        self._poll(passage)
        for (form, scale), strict in passage.guards + approach.rows:
            pushes = (
                -abs(a) if signs is None else a * signs[v - self.size]
                for v, a in form.items()
                if v >= self.size
            )
            own = {v: a for v, a in form.items() if v < self.size} | {
                _CONSTANT: form.get(_CONSTANT, 0) + sum(pushes)
            }
            rows.append(_row(((own, scale), strict)))
        if self.clock is not None and self.model.duration is not None:
            left = self.model.duration - passage.time - hazard.delay
            rows.append(Row(((self.size - 1, ONE),), left, hazard.is_ahead))
        return StateSet(passage.mode, tuple(rows))

    def discrete(self, unsafe: Iterable[StateSet]) -> Model:
        """The discrete model with these unsafe sets."""
        model, clock = self.model, self.size - 1
        at_zero = (Row(((clock, ONE),), ZERO), Row(((clock, -ONE),), ZERO)) * (self.clock is not None)
        return Model(
            name=model.name,
            states=model.states if self.clock is None else (*model.states, self.clock),
            inputs=tuple(Input(input_name(number), -ONE, ONE) for number in range(self._inputs)),
            modes=tuple(Mode(str(event), model.modes[0].invariant) for event in self.modes),
            steps=tuple(self._steps()),
            jumps=(),
            initial=tuple(replace(start, mode=0, rows=start.rows + at_zero) for start in model.initial),
            unsafe=tuple(unsafe),
            horizon=self.horizon,
        )


def with_due_jumps(model: Model, stretches: Iterable[Event], hazards: tuple[Hazard, ...]) -> list[Event]:
    """The events of a lap: for each stretch of time, the jumps that are due at its start, and then itself."""
    inputs = tuple((u.low, u.high) for u in model.inputs)
    jumps = {
        timer: Event(tuple(jump for jump in model.jumps if jump.timer == timer), inputs, hazards)
        for timer in model.timers
    }
    events, time = [], ZERO
    for stretch in stretches:
        events += [*(jump for timer, jump in jumps.items() if time % timer.every == 0), stretch]
        time += stretch.length
    return events
