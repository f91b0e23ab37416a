"""How long a claim holds, and when a run is unsafe. Continuous time is in the model's own unit, which is not named."""

from fractions import Fraction

from exactfalsify.api.certificates import Certificate
from exactfalsify.model.core import Model
from exactfalsify.model.messages import counted
from exactfalsify.report.text.numbers import number_text


def steps_text(horizon: int | None) -> str:
    return "of any length" if horizon is None else f"of at most {counted(horizon, 'step')}"


def instants_text(duration: Fraction | None, which: str = "any") -> str:
    return (
        f"at {which} instant, for all time"
        if duration is None
        else f"at {which} instant up to time {number_text(duration)}"
    )


def runs_text(model: Model) -> str:
    """Which runs a claim is about, to follow the word `runs`."""
    if not model.flows:
        return steps_text(model.horizon)
    return "of any duration" if model.duration is None else f"up to time {number_text(model.duration)}"


def no_run_text(model: Model, start: str = "") -> str:
    """A claim of safety, to follow the word `no`. `start` says where the runs come from."""
    if model.flows:
        return f"run{start} is in an unsafe set {instants_text(model.duration)}"
    return f"run {steps_text(model.horizon)}{start} reaches an unsafe set"


def arrival_text(certificate: Certificate) -> str:
    """When a counterexample is unsafe, as in `after 3 steps` or `at time 0.25`."""
    if certificate.time is not None:
        return f"at time {number_text(certificate.time)}"
    return f"after {counted(certificate.steps or 0, 'step')}"
