"""Which engines `auto` runs, when each starts, and what share of the work it gets."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from exactfalsify.model.core import Model
from exactfalsify.search.tuning import (
    FEW_COUPLED_STATES,
    LATE_SHARE,
    LONG_BITS,
    MANY_PIECES,
    MOST_GRID_STATES,
    MOST_QUADRATIC_STATES,
    SECOND,
)


@dataclass(frozen=True)
class Entry:
    """By the time `t`, which is counted in work, this engine has done `share · (t − start)` work.

    Beyond `patience` work it is unlikely to win, and goes on at a part of its share.
    """

    engine: str
    start: float = 0
    share: float = 1
    patience: float = math.inf

    def allowance(self, time: float) -> float:
        full = self.share * (time - self.start)
        return full if full <= self.patience else self.patience + (full - self.patience) * LATE_SHARE


Plan = tuple[Entry, ...]


def round_ends() -> Iterator[float]:
    """Rounds grow with the time so far, since a change of turn costs a little and a long turn delays others."""
    time = 0.0
    while True:
        time += min(max(0.02 * SECOND, time / 10), 0.1 * SECOND)
        yield time


def is_linear(model: Model) -> bool:
    """Whether the model has one mode, one step and no jumps."""
    return len(model.modes) == 1 and len(model.steps) == 1 and not model.jumps


def _has_long_numbers(model: Model) -> bool:
    """Whether the steps have coefficients of many digits, as sampling gives."""
    terms = (term for step in model.steps for new in step.update for term in new.terms)
    return any(value.denominator.bit_length() > LONG_BITS for _, value in terms)


def _defeats_polyhedra(model: Model) -> bool:
    """Whether it is sampled, or has many states or pieces. Such a loop needs many linear rows, and has long runs."""
    is_sampled = model.sampling is not None or _has_long_numbers(model)
    return is_sampled or len(model.states) > MOST_GRID_STATES or len(model.steps) > MANY_PIECES


def _quadratic(start: float, smooth: bool, linear: bool, bounded: bool) -> Entry:
    """It wins soon or not at all, but loading its solver takes longer than the other engines need for easy models."""
    if smooth:
        return Entry("quadratic", start, 30, 10 * SECOND)
    if bounded:
        return Entry("quadratic", start + 0.2 * SECOND, 1 if linear else 3, 3 * SECOND)
    return Entry("quadratic", start + (0.035 if linear else 0.145) * SECOND, 10, 1.5 * SECOND)


def _for_flows(model: Model) -> Plan:
    """Without jumps, ticks are there for what defeats the polynomial chain, such as an invariant."""
    if model.jumps:
        return Entry("ticks", 0, 6), Entry("tick runs", 0, 3, 3 * SECOND)
    share = 1 if len(model.states) <= MOST_QUADRATIC_STATES else 0.2
    if len(model.states) > FEW_COUPLED_STATES and not any(mode.invariant for mode in model.modes):
        return (Entry("polynomials", 0, 8),)  # a tick would make a large plant dense
    return Entry("polynomials", 0, 8), Entry("ticks", SECOND, 2 * share), Entry("tick runs", SECOND, share)


def plan_for(model: Model) -> Plan:
    """The cheapest engine starts alone; the one made for this shape of model gets the largest share."""
    if model.flows:
        return _for_flows(model)
    states, linear, bounded = len(model.states), is_linear(model), model.horizon is not None
    # `backward` imports no numerical library, and settles most small models before the others could load.
    alone = 0 if states > 6 else (0.04 if linear or states > 2 else 0.08) * SECOND
    specialist = linear or (bounded and states > 3)
    later = alone + (0.5 if states > 6 else 0.03 if linear else 0.1) * SECOND * specialist
    # With long numbers, the engines that work in exact arithmetic throughout win soon or not at all.
    exact = 0.2 * SECOND if _has_long_numbers(model) else math.inf
    plan = []
    if states <= 12:
        plan.append(Entry("backward", 0, 1 if states <= 4 else 0.5 if alone else 0.1, exact))
    free = linear and not model.modes[0].invariant and not model.steps[0].rows
    smooth = not linear and not bounded and _defeats_polyhedra(model)
    if smooth:
        plan.append(Entry("bang-bang", alone, 12, 0.3 * SECOND))
    elif not free:  # otherwise `chain` finds the extreme run itself
        plan.append(Entry("bang-bang", later if linear else alone, 1, SECOND))
    if states <= MOST_QUADRATIC_STATES:
        plan.append(_quadratic(alone if smooth else later, smooth, linear, bounded))
    if linear:
        plan.append(Entry("chain", alone, (8 if states > 6 else 4) if free else 2))
    if bounded:
        plan.append(Entry("forward", later if linear else alone, 1 if linear else 2 if states <= 3 else 8))
    plan += [
        Entry("swarm", later, 0.5),
        Entry("templates", later, 0.5 if states > 12 else 2 if specialist else 3),
    ]
    if states <= 8:
        plan.append(Entry("fenced", later + 0.04 * SECOND, 1 if states <= 5 else 0.3, exact))
    if not bounded:
        plan.append(Entry("forward", later + 0.1 * SECOND, 0.3))
    if states <= 6:
        plan.append(Entry("mixed", later + 0.2 * SECOND, 0.7 if states <= 3 else 0.3, exact))
    return tuple(plan)


def ladders_for(model: Model) -> Plan:
    """A small share for the easier questions whose answers an unsettled result reports."""
    shorter = "shorter durations" if model.flows else "shorter horizons"
    extra = [] if 0 in (model.horizon, model.duration) else [Entry(shorter, 0.2 * SECOND, 0.7)]
    if any(entry.radius for entry in model.inputs):
        extra.append(Entry("lower gains", 0.3 * SECOND, 0.4))
    return tuple(extra)


def favouring(plan: Plan, engines: set[str]) -> Plan:
    """Engines that settled a similar task start at once, with a larger share."""
    first = [
        replace(e, start=0, share=max(e.share, 2), patience=math.inf) for e in plan if e.engine in engines
    ]
    rest = [e for e in plan if e.engine not in engines]
    return (*first, *rest)
