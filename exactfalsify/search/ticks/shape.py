"""The models that ticks apply to, and the lap after which their jumps repeat."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from math import lcm

from exactfalsify.model.core import Model
from exactfalsify.proof.laps import Event
from exactfalsify.search.task import GaveUp, NotApplicable, require_at_most
from exactfalsify.search.tuning import MOST_LAP_TICKS, MOST_PASSAGES, MOST_TICK_STATES


def require_periodic(model: Model) -> None:
    """Raises `NotApplicable` unless there is one mode with a flow, and every jump is periodic."""
    if len(model.modes) != 1 or len(model.flows) != 1:
        raise NotApplicable("continuous time is supported for one mode only")
    if any(jump.timer is None for jump in model.jumps):
        raise NotApplicable("in continuous time, only jumps with `every` are supported")


def require_shape(model: Model) -> None:
    require_periodic(model)
    require_at_most(MOST_TICK_STATES, model, "a tick is a dense matrix")


def intervals(model: Model) -> list[Fraction]:
    """The times from each instant at which jumps are due to the next, until they repeat."""
    scale = lcm(*(timer.every.denominator for timer in model.timers))
    periods = {int(timer.every * scale) for timer in model.timers}
    lap = lcm(*periods)
    if lap > MOST_LAP_TICKS * min(periods):
        raise GaveUp(f"the periods repeat only after more than {MOST_LAP_TICKS} jumps")
    instants = sorted({time for period in periods for time in range(0, lap + 1, period)})
    return [Fraction(end - start, scale) for start, end in pairwise(instants)]


def last_stretch(model: Model, lengths: Sequence[Fraction]) -> tuple[Fraction, Fraction] | None:
    """Of these lengths of time, which repeat, the one within which the duration ends; and how far into it."""
    if model.duration is None:
        return None
    left = model.duration % sum(lengths)
    for length in lengths:
        if 0 < left < length:
            return length, left
        left -= length
    return None


def clock_name(model: Model) -> str:
    """A name that no state has."""
    name = "time"
    while name in model.states:
        name += "'"
    return name


def is_piecewise(model: Model) -> bool:
    """Whether some periodic jump has a guard."""
    return any(jump.rows for jump in model.jumps)


def stations_of(events: Sequence[Event], is_dense: bool) -> tuple[int, ...]:
    """Before each stretch of time if `is_dense`, or else at the lap's start; and wherever pieces would multiply."""
    stations, passages = [], 1
    for position, event in enumerate(events):
        is_wanted = bool(event.length) if is_dense else position == 0
        if is_wanted or (passages > 1 and passages * len(event.ways) > MOST_PASSAGES):
            stations.append(position)
            passages = 1
        passages *= len(event.ways)
    return tuple(stations)
