"""How large may the inputs be?"""

from collections.abc import Mapping
from fractions import Fraction

from exactfalsify.api.bracket import Bracket, read_tolerance
from exactfalsify.api.certificates import Certificate
from exactfalsify.api.inquiry import Inquiry, Progress, require_unsafe_set
from exactfalsify.api.results import Margin
from exactfalsify.api.vacuity import vacuity_warnings
from exactfalsify.exact.rational import ONE, ZERO, round_up, to_readable
from exactfalsify.model.core import Model
from exactfalsify.proof.kinds import Trace
from exactfalsify.search.task import Finding, Task

_LARGEST_GAIN = Fraction(1_000_000)


def _gain_of(model: Model, run: Trace) -> Fraction:
    """The least gain at which the run's inputs are allowed."""
    given = (run.last_inputs, *(move.inputs for move in run.moves))
    used = {pair for inputs in given for pair in enumerate(inputs) if model.inputs[pair[0]].radius}
    return max((abs(u - model.inputs[i].centre) / model.inputs[i].radius for i, u in used), default=ZERO)


class _Gains(Bracket):
    unsafe_side = 1

    def question(self, value: Fraction) -> Model:
        return self.model.at_gain(value)

    def record(self, value: Fraction, finding: Finding) -> Certificate:
        if isinstance(finding.proof, Trace):
            gain = min(value, round_up(_gain_of(self.model, finding.proof), 6))
            self.unsafe, self.high = self.inquiry.certify(self.model, finding.proof, gain), gain
            return self.unsafe
        gain = value * finding.gain
        certificate = self.inquiry.certify(self.model, finding.proof, gain)
        if self.low is None or gain > self.low:
            self.safe, self.low = certificate, gain
        return certificate

    def estimate(self, task: Task) -> float | None:
        if task.model.flows:
            from exactfalsify.search.polynomials.estimate import critical_gain
        else:
            from exactfalsify.search.chain.estimate import critical_gain

        return critical_gain(task)

    def is_open_at(self, value: Fraction) -> bool:
        return value >= 0 and super().is_open_at(value)

    def outwards(self, marks: list[Fraction], hard: int) -> Fraction | None:
        if not marks:
            return ONE
        if self.low is None and marks[0] > 0:
            return Fraction(1, 2) if marks[0] > Fraction(1, 2) else ZERO
        if self.high is None and marks[-1] < _LARGEST_GAIN and hard < 3:
            return min(max(ONE, marks[-1] * max(2 * ONE, min(marks[-1], Fraction(100)))), _LARGEST_GAIN)
        return None


def _reason(gains: _Gains) -> str:
    if gains.closed:
        return ""
    if gains.high == 0:
        return "the model is unsafe even at gain 0, with every input at the centre of its interval"
    if gains.low is not None and gains.high is None and gains.low >= _LARGEST_GAIN:
        return f"the model is safe at every gain tried, up to {to_readable(gains.low)}"
    return gains.inquiry.stopped or "no engine could settle the gains that are left"


def margin(
    model: Model,
    *,
    tolerance: Fraction | float | str | None = None,
    timeout: float | None = 60.0,
    limits: Mapping[str, int] | None = None,
    progress: Progress | None = None,
) -> Margin:
    """Bracket the critical input gain to within `tolerance` (default 0.01), with a certificate on each side.

    After `timeout` seconds or on Ctrl-C, the bracket certified so far is returned.
    """
    require_unsafe_set(model)
    inquiry = Inquiry(timeout, limits, progress)
    gains = _Gains(inquiry, model, read_tolerance(tolerance, Fraction(1, 100)))
    with inquiry.until_stopped():
        gains.close()
    reason, at_margin = _reason(gains), model.at_gain(ONE if gains.low is None else max(gains.low, ONE))
    warnings = vacuity_warnings(inquiry, at_margin, follow_runs=gains.high is None)
    return Margin(
        safe_gain=gains.low,
        unsafe_gain=gains.high,
        safe=gains.safe,
        unsafe=gains.unsafe,
        closed=gains.closed or gains.high == 0 or gains.low == _LARGEST_GAIN,
        horizon=model.horizon,
        duration=model.duration,
        time=None if gains.unsafe is None else gains.unsafe.time,
        reason=reason,
        warnings=(*warnings, *gains.faults[:3]),
        search_seconds=inquiry.search_seconds,
        check_seconds=inquiry.check_seconds,
    )
