"""The discrete model that a `ticks` proof is about, as certificates/FLOWS.md derives it."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import accumulate, product

from exactfalsify.exact.rational import ONE, ZERO
from exactfalsify.model.core import Affine, Model, Row, StateSet, Transition, terms_of
from exactfalsify.proof.flow_kinds import SetHull, Tick, Timetable
from exactfalsify.proof.laps import Approach, Event, Hazard, Laps, with_due_jumps


def _not_negative(function: Affine, strict: bool) -> Row:
    return Row(tuple((state, -a) for state, a in function.terms), function.constant, strict)


def _within_spans(rows: tuple[Row, ...], hull: SetHull, unsafe: int) -> Iterator[Hazard]:
    """A run that satisfies the rows within the tick starts it in one of these sets."""
    firsts = [rows[entry.row] for entry in hull.rows]
    for span, delay in enumerate(accumulate(hull.lengths[:-1], initial=ZERO)):
        choices = [
            (first, *(_not_negative(function, first.strict) for function in entry.hull[span]))
            for first, entry in zip(firsts, hull.rows, strict=True)
        ]
        yield from (Hazard(chosen, delay, True, unsafe) for chosen in product(*choices))
        firsts = [listed[-1] for listed in choices]


def _beyond_magnitudes(tick: Tick) -> tuple[Hazard, ...]:
    """The states for which the tick does not hold."""
    rows = (Row(((state, sign),), -most, True) for state, most in tick.before for sign in (-ONE, ONE))
    return tuple(Hazard((row,), ZERO, True) for row in rows)


def _event(model: Model, tick: Tick, unsafe: tuple[Hazard, ...]) -> Event:
    size, inputs, knots = len(model.states), len(model.inputs), tick.knots
    weights = [(b - a) / 2 for a, b in zip((ZERO, *knots[:-1]), (*knots[1:], tick.length), strict=True)]
    update = []
    for state, new in enumerate(tick.next):
        terms = dict(new.terms) | {size + len(knots) * inputs + state: ONE}
        for knot, (weight, kernel) in enumerate(zip(weights, new.kernel, strict=True)):
            terms |= {variable + knot * inputs: weight * a for variable, a in kernel}
        update.append(Affine(terms_of(terms)))
    intervals = [(u.low, u.high) for u in model.inputs] * len(knots) + [new.error for new in tick.next]
    hazards = [*unsafe, *_beyond_magnitudes(tick)]
    for number, (given, hull) in enumerate(zip(model.unsafe, tick.unsafe, strict=True)):
        hazards += _within_spans(given.rows + model.modes[0].invariant, hull, number)
    way = Transition("step", 0, 0, 0, (), tuple(update))
    return Event((way,), tuple(intervals), tuple(hazards), tick.length)


def events_of(model: Model, timetable: Timetable) -> list[Event]:
    """Those of a lap, for a plain model with its inputs as they stand."""
    unsafe = tuple(Hazard(given.rows, unsafe=number) for number, given in enumerate(model.unsafe))
    ticks = [_event(model, tick, unsafe) for tick in timetable.ticks]
    return with_due_jumps(model, (ticks[position] for position in timetable.lap), unsafe)


def laps_of(model: Model, timetable: Timetable) -> Laps:
    return Laps(model, events_of(model, timetable), timetable.stations, timetable.clock)


def unsafe_sets(laps: Laps) -> dict[StateSet, Approach]:
    """Those of the discrete model, in order, each with the first approach that gives it."""
    found: dict[StateSet, Approach] = {}
    for approach in laps.approaches:
        found.setdefault(laps.unsafe_set(approach), approach)
    return found


def discrete_model(model: Model, timetable: Timetable, gain: Fraction = ONE) -> Model:
    """It has an unsafe run if the plain model has one at this gain. Its own inputs are not to be scaled."""
    laps = laps_of(model.at_gain(gain), timetable)
    return laps.discrete(unsafe_sets(laps))
