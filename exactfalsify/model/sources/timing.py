"""How a model counts time: in steps up to a horizon, or continuously up to a duration."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from exactfalsify.errors import InputError
from exactfalsify.exact.rational import ONE, to_decimal
from exactfalsify.model.expressions import read_number
from exactfalsify.model.expressions.numbers import Written
from exactfalsify.model.expressions.scope import Scope
from exactfalsify.model.sources import fields

_NOT_WITH_FLOWS = {
    "steps": "time is either discrete or continuous; write what happens at each tick as a jump with `every`",
    "sample_time": "a flow is followed at every instant; give a controller's period as `every` in its jump",
    "horizon": "a horizon counts steps; bound the time with `duration`",
}


@dataclass(frozen=True)
class Timing:
    """The keys of a model that concern time. Each is None where it is left out or sets no bound."""

    horizon: int | None = None
    sample_time: Fraction | None = None
    duration: Fraction | None = None


def is_continuous(document: Mapping[str, Any]) -> bool:
    return fields.has_entries(document, "flows")


def read_timing(document: Mapping[str, Any], scope: Scope, horizon: int | None, duration: object) -> Timing:
    """`horizon` and `duration` replace the document's own, unless they are None."""
    if is_continuous(document):
        return _of_flows(document, scope, horizon, duration)
    advice = "so it has no duration; bound the number of its steps with a horizon"
    if "duration" in document:
        raise InputError(f"duration: this model has no [[flows]], {advice}")
    if duration is not None:
        raise InputError(f"a duration was given, but this model has no [[flows]], {advice}")
    own = Timing(
        horizon=read_horizon(document["horizon"], scope) if "horizon" in document else None,
        sample_time=_sample_time(document["sample_time"], scope) if "sample_time" in document else None,
    )
    return own if horizon is None else replace(own, horizon=horizon)


def _of_flows(document: Mapping[str, Any], scope: Scope, horizon: int | None, duration: object) -> Timing:
    for key, reason in _NOT_WITH_FLOWS.items():
        if fields.has_entries(document, key) if key == "steps" else key in document:
            raise InputError(f"{key}: this does not go with [[flows]], since {reason}")
    if horizon is not None:
        advice = "so it has no steps to count; bound its time with a duration"
        raise InputError(f"a horizon was given, but this model has [[flows]], {advice}")
    own = _duration(document.get("duration", math.inf), scope, "duration")
    return Timing(duration=own if duration is None else _duration(duration, scope, "the duration given"))


def read_horizon(value: object, scope: Scope) -> int:
    horizon = fields.whole_number(value, scope, "horizon", 0)
    if horizon >= 10**18:
        raise InputError("horizon: is too large to count to; leave it out to verify for all time")
    return horizon


def _sample_time(value: object, scope: Scope) -> Fraction:
    sample_time = read_number(value, scope, "sample_time")
    if sample_time <= 0:
        raise InputError("sample_time: must be positive; leave it out for a discrete-time model")
    return sample_time


def _duration(value: object, scope: Scope, place: str) -> Fraction | None:
    if _is_endless(value, scope):
        return None
    if (duration := read_number(value, scope, place)) < 0:
        found = to_decimal(duration, 17)
        raise InputError(f"{place}: expected a time of 0 or more, or inf for all time, found {found}")
    return duration


def _is_endless(value: object, scope: Scope) -> bool:
    """Whether `value` is positive infinity. A name that the model declares wins, even if it is `inf`."""
    if isinstance(value, str) and value.strip() in scope.values:
        return False
    text = value.text if isinstance(value, Written) else value
    if isinstance(text, str):
        return text.strip().removeprefix("+").lower() in ("inf", "infinity", "∞")
    return fields.is_infinity(value, ONE)


def read_period(value: Any, scope: Scope, place: str) -> Fraction:
    if fields.is_list(value) and len(value) == 2:
        advice = "for jitter, keep a clock in a state, and bound it by a guard and an invariant"
        raise InputError(f"{place}: a period is one number, not an interval; {advice}")
    if (period := read_number(value, scope, place)) <= 0:
        raise InputError(f"{place}: a period must be positive, but this is {to_decimal(period, 17)}")
    return period
