"""A timetable, whose discrete model holds every run; and a better one, when that model has an unsafe run."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from exactfalsify.exact.rational import round_up
from exactfalsify.model.core import Row, StateSet, terms_of
from exactfalsify.proof.flow_kinds import GivenLink, Tick, Timetable
from exactfalsify.proof.kinds import Trace
from exactfalsify.proof.laps import Laps
from exactfalsify.proof.ticks import events_of, unsafe_sets
from exactfalsify.search.shared.floats import Array, FloatModel, FloatRows
from exactfalsify.search.task import FAMILY, GaveUp
from exactfalsify.search.ticks.composing import counter, margins, reached, values_along
from exactfalsify.search.ticks.hulls import hull_of
from exactfalsify.search.ticks.next_states import TickBuilder
from exactfalsify.search.ticks.plant import Plant
from exactfalsify.search.ticks.shape import clock_name, last_stretch, stations_of
from exactfalsify.search.tuning import (
    ARRAY_COST,
    CONJUNCTION_ACCURACY,
    DIVERGENCE,
    FADED,
    FEW_MAGNITUDES,
    FLAT,
    HULL_ACCURACY,
    HULL_GAP_SHARE,
    MAGNITUDE_ROOM,
    MOST_MAGNITUDE_ROOM,
    MOST_RAISES,
    MOST_SQUARINGS,
    MOST_TICK_LEVEL,
    MOST_TICK_SETS,
    TICK_ACCURACY,
)


@dataclass(frozen=True, eq=False)
class Resolution:
    """The choices behind a timetable. Each `level` doubles the knots and the spans, and quarters the errors.

    `sizes` guesses the states' magnitudes from the simulated `cloud`. `named` has the rows in each unsafe set's hull.
    `growth` is about the factor by which an unstable loop multiplies an early error within the duration.
    The magnitudes are `room` times the sizes.
    """

    cloud: Array
    sizes: Array
    named: tuple[tuple[int, ...], ...]
    growth: float
    room: Array
    level: int = 0
    has_clock: bool = False
    raises: int = 0


def _rows(plant: Plant, unsafe: StateSet) -> tuple[Row, ...]:
    return unsafe.rows + plant.model.modes[0].invariant


def _telling_rows(plant: Plant, unsafe: StateSet, cloud: Array) -> tuple[int, ...]:
    """Few rows of which each simulated state clearly breaks one. The sets of a span multiply with each row."""
    if len(unsafe.rows) == 1:
        return (0,)
    rows, chosen = FloatRows.of(unsafe.rows, plant.size), list[int]()
    excess = rows.excess(cloud, np.ptp(cloud, axis=0))
    is_clear = excess >= excess.max(axis=1, initial=0).min() / 2
    while is_clear.any():
        chosen.append(int(is_clear.sum(axis=0).argmax()))
        is_clear = is_clear[~is_clear[:, chosen[-1]]]
    return tuple(sorted(chosen))


def _sizes(plant: Plant, cloud: Array) -> Array:
    """A state that simulation hardly moved still gets the errors of those that it reads."""
    sizes, tick = np.abs(cloud).max(axis=0), float(max(plant.lap(0)))
    sizes = np.maximum(
        sizes, FLAT * np.abs(plant.A) @ sizes / np.maximum(1 / tick, np.abs(plant.A.diagonal()))
    )
    is_seen = sizes > FADED * sizes.max()
    return np.where(is_seen, sizes, FLAT * sizes[is_seen].min() if is_seen.any() else 1)


def first_resolution(plant: Plant, cloud: Array) -> Resolution:
    sizes = _sizes(plant, cloud)
    named = tuple(_telling_rows(plant, unsafe, cloud) for unsafe in plant.model.unsafe)
    early, growth = np.abs(cloud[: len(cloud) // 2 + 1]).max(axis=0), 1.0
    if plant.model.duration is not None:
        growth = (sizes / (early + FLAT**2 * sizes))[plant.sized].max(initial=1) ** 2
    elif (plant.sized & (sizes > DIVERGENCE * early.max())).any() and early.any():
        raise GaveUp("simulated runs diverge, so a proof needs a duration")
    return Resolution(cloud, sizes, named, growth, np.full(plant.size, float(MAGNITUDE_ROOM)))


class Outer:
    """`discrete` is what the checker derives from `timetable`."""

    def __init__(self, plant: Plant, resolution: Resolution, is_dense: bool) -> None:
        self.plant, self.resolution, self.task, model = plant, resolution, plant.task, plant.model
        lap = plant.lap(resolution.level)
        self._end = last_stretch(model, lap) if resolution.has_clock else None
        lengths = list(dict.fromkeys(lap))
        clock = clock_name(model) if resolution.has_clock else None
        timetable = Timetable(tuple(map(self._tick, lengths)), tuple(map(lengths.index, lap)), (), clock)
        if sum(self._sets_in(timetable.ticks[at]) for at in timetable.lap) > MOST_TICK_SETS:
            raise GaveUp("the ticks would give too many unsafe sets")
        events = events_of(model, timetable)
        self.timetable = replace(timetable, stations=stations_of(events, is_dense))
        self._laps = Laps(model, events, self.timetable.stations, clock, counter(self.task))
        self._sets = unsafe_sets(self._laps)
        families = (f"{FAMILY}{approach.hazard.unsafe}" for approach in self._sets.values())
        self.discrete = self._laps.discrete(
            replace(s, name=name) for s, name in zip(self._sets, families, strict=True)
        )

    @staticmethod
    def _sets_in(tick: Tick) -> int:
        return sum(
            math.prod(len(row.hull[span]) + 1 for row in hull.rows)
            for hull in tick.unsafe
            for span in range(len(hull.lengths))
        )

    def _tolerance(self, row: Row, rows: int) -> float:
        """A part of the row's spread, or of its distance from the simulated states."""
        floats, given = FloatRows.of([row], self.plant.size), self.resolution
        size, values = float(np.abs(floats.matrix[0]) @ given.sizes), given.cloud @ floats.matrix[0]
        spread = size if given.raises else max(float(np.ptp(values)), FLAT * size)
        coarsest = max(
            spread * (HULL_ACCURACY if rows == 1 else CONJUNCTION_ACCURACY),
            float(values.min() - floats.bounds[0]) * HULL_GAP_SHARE,
        )
        return coarsest / (4.0 if rows == 1 else 2.0) ** given.level

    def _tick(self, length: Fraction) -> Tick:
        plant, given = self.plant, self.resolution
        parts = 1 << given.level * bool(plant.model.jumps)
        sized = np.flatnonzero(plant.sized).tolist()
        before = terms_of({i: round_up(Fraction(given.room[i] * given.sizes[i]), 1) for i in sized})
        tolerance = given.sizes * TICK_ACCURACY / (4**given.level * given.growth)
        builder = TickBuilder(plant, length, parts if plant.is_driven else 1, before, tolerance)
        ends = {length * k / parts for k in range(parts + 1)}
        ends |= {self._end[1]} if self._end and self._end[0] == length else set()
        hulls = []
        for unsafe, named in zip(plant.model.unsafe, given.named, strict=True):
            rows = {number: _rows(plant, unsafe)[number] for number in named}
            tolerances = {number: self._tolerance(row, len(rows)) for number, row in rows.items()}
            hulls.append(hull_of(builder.adjoint, rows, tolerances, sorted(ends)))
        return replace(builder.tick(), unsafe=tuple(hulls))

    def roomier(self) -> Resolution | None:
        """For `chain` and many states: magnitudes above the chain's own crude envelope, so that they need no links."""
        given, discrete, size = self.resolution, self.discrete, self.plant.size
        if self.plant.sized.sum() <= FEW_MAGNITUDES:
            return None
        step = FloatModel(discrete, self.task.spend).update(discrete.steps[0])
        power, drive = step.states[:size, :size], step.terms(np.zeros(len(discrete.states)))[:size]
        box = np.abs(given.cloud[:1]).max(axis=0)
        for _ in range(MOST_SQUARINGS if discrete.horizon is None else discrete.horizon.bit_length()):
            self.task.spend(ARRAY_COST(entries=size**3 / 20))
            if (np.abs(power) @ drive <= drive / 2)[self.plant.sized].all():
                break
            box = np.maximum(box, np.abs(power) @ box + drive)
            drive, power = np.abs(power) @ drive + drive, power @ power
        room = np.where(self.plant.sized, MAGNITUDE_ROOM * (box + drive) / given.sizes, 0)
        is_stiff = any(
            isinstance(link, GivenLink)
            for i in self.plant.rounded
            for link in self.timetable.ticks[0].next[i].links
        )
        most = MOST_MAGNITUDE_ROOM ** (0.5 if is_stiff else 1)
        return replace(given, room=np.maximum(room, MAGNITUDE_ROOM)) if room.max() <= most else None

    def _more_rows(self, unsafe: int, state: Array) -> tuple[tuple[int, ...], ...]:
        """The hull also names the row that this state breaks most, if it breaks one."""
        named = list(self.resolution.named)
        slacks = margins(_rows(self.plant, self.plant.model.unsafe[unsafe]), state)
        slacks[list(named[unsafe])] = 0
        if slacks.min(initial=0) < 0:
            named[unsafe] = tuple(sorted((*named[unsafe], int(slacks.argmin()))))
        return tuple(named)

    def refined(self, run: Trace) -> Resolution:
        """A resolution at which this unsafe run of the discrete model may be gone. Raises `GaveUp`."""
        given, model, size = self.resolution, self.plant.model, self.plant.size
        states = values_along(self.task, self.discrete, run)
        approach = self._sets[replace(reached(self.discrete, run, states[-1]), name="")]
        hazard, passage = approach.hazard, approach.passage
        if model.duration is not None and not given.has_clock and run.steps == self.discrete.horizon:
            return replace(given, has_clock=True)
        if hazard.unsafe is None:
            ((state, _),) = hazard.rows[0].terms
            if given.raises == MOST_RAISES:
                raise GaveUp(f"{model.states[state]} seems to have no bound, and a tick needs one")
            sizes = np.fmax(given.sizes, np.abs(states[:, :size]).max(axis=0))
            sizes[state] = max(sizes[state], given.room[state] * given.sizes[state]) * 2**given.raises
            growth = given.growth * (1 if model.duration is None else sizes[state] / given.sizes[state])
            return replace(given, sizes=sizes, growth=growth, raises=given.raises + 1)
        if hazard.is_ahead:
            state_then = np.array(self._laps.state_after(passage, states[-1].tolist()))
            if (named := self._more_rows(hazard.unsafe, state_then)) != given.named:
                return replace(given, named=named)
        if given.level == MOST_TICK_LEVEL:
            raise GaveUp("the finest ticks still allow an unsafe run")
        return replace(given, level=given.level + 1)
